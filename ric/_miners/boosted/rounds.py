"""The boosting loop: look where the model is wrong, select stepwise, and refit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from math import ceil

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._linear.groups import GroupNoise
from ric._linear.held_out import HeldOut
from ric._miners import tuning
from ric._miners.boosted.model import PatternModel
from ric._miners.boosted.penalties import Penalties, design_effects
from ric._miners.boosted.proposals import Proposer, seeds_of
from ric._miners.search.bins import Packed, as_array
from ric._miners.search.subsample import Subsample
from ric._miners.search.tuning import SET_POWER
from ric._miners.search.variants import equivalents_of, mirrors_of, shortenings_of
from ric._miners.task import Task
from ric._threads import with_progress

PenaltyRule = Callable[[PatternModel], Penalties]


class Booster:
    """The steps of a search, each from one `PatternModel` to the next.

    `sign_of` gives the sign that a pattern's weight must have: 0 for either, and None to bar it.
    """

    def __init__(
        self,
        sample: EncodedSample,
        plain: PatternModel,
        task: Task,
        rng: np.random.Generator,
        sign_of: Callable[[Packed], int | None] = lambda pattern: 0,
        breadth: float = 1.0,
        heavy_ridge: float = tuning.HEAVY_RIDGE,
    ) -> None:
        self.plain, self.rng, self.sign_of = plain, rng, cache(sign_of)
        self._sample, self.capacity = sample, task.settings["n_patterns"]
        self._heavy_ridge = heavy_ridge
        self._n_chains = task.settings.get("n_chains", tuning.PREDICTOR_CHAINS)
        # A longer list needs more and larger rounds, as far as the rows could support one.
        self._effort = max(1.0, min(self.capacity, plain.fit.counts.sum() / 10) / 100) ** 0.5
        self._breadth, seeds = breadth * self._effort, seeds_of(plain, rng)
        self._proposer = Proposer(task.settings["max_order"], self._breadth, seeds)
        says_more = plain.sample.says_more_than_main_effects
        self._is_useful = cache(lambda p: says_more(p) and self.sign_of(p) is not None)
        in_place = plain.sample.adopt(task.incumbents.patterns) if task.incumbents else []
        self.incumbents = dict.fromkeys(self._unused(plain, in_place)[: self.capacity])
        self._forms_of = cache(partial(equivalents_of, sample=plain.sample))

    def rounds(
        self, model: PatternModel, penalties_of: PenaltyRule, is_first: bool = True
    ) -> Iterator[PatternModel]:
        """Restart in the first round and after one that stalls. Two stalls in a row end it."""
        total, had_stalled, n_rounds = 0.0, False, ceil(tuning.MAX_ROUNDS * self._effort)
        mirrors: list[Packed] = []
        title = "Boosting" if model.workers.verbose else None
        for number in with_progress(range(n_rounds), n_rounds, title):
            penalties, before, searched = penalties_of(model), set(model.patterns), model
            if self._sample.groups is not None and number % 2 == 0:
                # The groups' intercepts would crowd out the patterns within groups.
                searched = model.at(GroupNoise(self._sample, model.fit).within_groups(model.fit))
            subsamples = searched.subsamples(self.rng)
            n_chains = self._n_chains if (is_first and number == 0) or had_stalled else 0
            found = mirrors + self._proposer.propose(penalties, subsamples, n_chains, self.rng)
            candidates = self._unused(model, found, ceil(tuning.CANDIDATES * self._breadth))
            model, net_gain = self.select(penalties, candidates, subsamples)
            yield model
            newcomers = (mirrors_of(p, model.sample) for p in model.patterns if p not in before)
            mirrors = [*islice(chain.from_iterable(newcomers), tuning.MIRRORS)]
            total += net_gain
            little = min(tuning.STALL_OF_GAIN * total, tuning.STALL_OF_LOSS * model.fit.loss)
            is_settled = self.incumbents and net_gain <= tuning.STALL_OF_LOSS * model.fit.loss
            if is_settled or (had_stalled and net_gain <= little):
                return
            had_stalled = net_gain <= little

    def lenient_start(self, patterns: Iterable[Packed]) -> PatternModel:
        start, loss = self.plain, self.plain.linear.loss
        if not loss.is_continuous:
            flat = loss.intercepts[:, None]
            start = start.at(
                loss.evaluate(flat + tuning.EFFECTS_SHARE * (start.fit.margins - flat))
            )
        linear = start.linear.with_ridges(self._heavy_ridge * start.linear.ridges)
        return replace(start, linear=linear).adding([*patterns], self.rng)

    def search(self, held_out: HeldOut, leniency: PenaltyRule) -> tuple[PatternModel, np.ndarray]:
        """Boost while held-out rows gain, and say what each of them saved at best."""
        effects, patience = self.plain.fit.margins, ceil(tuning.PATIENCE * self._effort**0.5)
        history = [held_out.losses(effects)]
        for model in self.rounds(self.lenient_start(self.incumbents), leniency):
            blends = (a * effects + b * model.fit.margins for a, b in tuning.BLENDS)
            history.append(min(map(held_out.losses, blends), key=np.sum))
            totals = np.sum(history, axis=1)
            if totals.min() >= (1 - tuning.LEAST_PROGRESS) * totals[:-patience].min(initial=np.inf):
                break
        return model, history[0] - min(history, key=np.sum)

    def select(
        self, penalties: Penalties, rivals: Iterable[Packed], rows: list[Subsample] | None = None
    ) -> tuple[PatternModel, float]:
        """Let rivals compete with the model's patterns. Also returns the net gain."""
        model, terms = penalties.model, (penalties.skew, penalties.per_output, tuning.TO_STAY)
        rows = rows or model.subsamples(self.rng)
        quadratic = model.approximate(self._unused(model, rivals), rows)
        patterns, bitsets, _, systems = quadratic
        min_gains = penalties.of_costs(model.sample.layout.costs(as_array(patterns)))
        min_gains *= design_effects(model, self.plain, bitsets, self._sample)
        min_gains[[pattern in self.incumbents for pattern in patterns]] *= tuning.INCUMBENT_PENALTY
        min_gains[systems[0, -1, :-1] * list(map(self.sign_of, patterns)) < 0] = np.inf
        # A pattern that says what a cheaper one does could still gain, by sharing its ridge.
        cheapest: dict[bytes | Packed, int] = {}
        for j in np.argsort(min_gains, kind="stable").tolist():
            keys = bitsets[j].tobytes(), min(self._forms_of(patterns[j]))
            if any(cheapest.setdefault(key, j) != j for key in keys):
                min_gains[j] = np.inf
        margin = tuning.SWAP_MARGIN * penalties.unit
        if self.incumbents:
            margin = tuning.ENTRY_PENALTY * penalties.unit + tuning.SWAP_OF_LOSS * model.fit.loss
        stepwise = _core.Stepwise(systems, 0, min_gains, *terms)
        chosen, _, net_gain = stepwise.run(self.capacity, ceil(tuning.MOVES * self._effort), margin)
        has_any = chosen.any() or model.patterns
        return model.adopting(quadratic, chosen) if has_any else model, net_gain

    def simplified(self, model: PatternModel, penalties_of: PenaltyRule) -> PatternModel:
        """Offer shorter patterns in the place of longer, so that no item is there for nothing."""
        seen = set(self.incumbents)
        while new := [pattern for pattern in model.patterns if pattern not in seen]:
            seen.update(new)
            kinds = [shortenings_of, mirrors_of][: 1 + (len(model.patterns) <= tuning.SHORT_LIST)]
            variants = chain(*(kind(pattern, model.sample) for kind in kinds for pattern in new))
            model = self.select(penalties_of(model), variants)[0]
            if len(model.patterns) > tuning.SHORT_LIST:
                break
        return model

    def ranked(self, patterns: list[Packed]) -> dict[Packed, float]:
        """Reworded and best first, each with its gain beside the effects and those before it.

        Judged by what is lost without it, a strong pattern would hide behind its refinements.
        """
        if not patterns:
            return {}
        plain, patterns = self.plain, self._reworded(patterns)
        _, bitsets, _, systems = plain.approximate(patterns, plain.subsamples(self.rng))
        stepwise = _core.Stepwise(systems, 0, np.zeros(len(patterns)), Penalties(plain).skew, 0.0)
        gains = stepwise.rank() / plain.noise
        if self._sample.groups is not None:
            gains /= design_effects(plain, plain, bitsets, self._sample)
        return {patterns[j]: float(gains[j]) for j in np.argsort(-gains, kind="stable")}

    def _reworded(self, patterns: list[Packed]) -> list[Packed]:
        """Of the forms that differ only by main effects, keep the one that stands out alone."""
        sample, flat = self.plain.sample, self.plain.linear.loss.flat_fit()
        forms = [
            [p] if p in self.incumbents or self.sign_of(p) else self._forms_of(p) for p in patterns
        ]
        rivals = [form for group in forms if len(group) > 1 for form in group]
        rows = sample.index.bitsets(as_array(rivals))
        sizes, *sums = (_core.sum_over_bitsets(rows, x) for x in (flat.counts, *flat.residuals))
        n_values = [1 + sum(sample.details_of(item)[0] for item in form) for form in rivals]
        scores = np.square(sums).sum(axis=0) / (sizes + 1) / np.power(n_values, SET_POWER)
        score_of = dict(zip(rivals, scores.tolist(), strict=True))
        return list(dict.fromkeys(max(group, key=lambda p: score_of.get(p, 0)) for group in forms))

    def _unused(
        self, model: PatternModel, patterns: Iterable[Packed], limit: int | None = None
    ) -> list[Packed]:
        used = set(model.patterns)
        new = (p for p in dict.fromkeys(patterns) if p not in used and self._is_useful(p))
        return list(islice(new, limit))
