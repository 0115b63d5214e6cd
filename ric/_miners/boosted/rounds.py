"""The boosting loop: look where the model is wrong, select stepwise, and refit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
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
    ) -> None:
        self.plain, self.rng, self.sign_of = plain, rng, cache(sign_of)
        self._sample, self._capacity = sample, task.settings["n_patterns"]
        self._n_chains = task.settings.get("n_chains", tuning.PREDICTOR_CHAINS)
        # A longer list needs more and larger rounds, as far as the rows could support one.
        self._effort = max(1.0, min(self._capacity, plain.fit.counts.sum() / 10) / 100) ** 0.5
        self._proposer = Proposer(task.settings["max_order"], self._effort, seeds_of(plain, rng))
        says_more = plain.sample.says_more_than_main_effects
        self._is_useful = cache(lambda p: says_more(p) and self.sign_of(p) is not None)
        self._forms_of = cache(
            lambda p: [p] if self.sign_of(p) else equivalents_of(p, plain.sample)
        )
        in_place = plain.sample.adopt(task.incumbents.patterns) if task.incumbents else []
        self.incumbents = dict.fromkeys(self._unused(plain, in_place, self._capacity))

    def rounds(
        self,
        model: PatternModel,
        penalties_of: Callable[[PatternModel], Penalties],
        is_first: bool = True,
    ) -> Iterator[PatternModel]:
        """Restart in the first round and after one that stalls. Two stalls in a row end it."""
        total, had_stalled, mirrors = 0.0, bool(self.incumbents), []
        n_rounds, n_candidates = (
            ceil(n * self._effort) for n in (tuning.MAX_ROUNDS, tuning.CANDIDATES)
        )
        title = "Boosting" if model.workers.verbose else None
        for number in with_progress(range(n_rounds), n_rounds, title):
            penalties, before, searched = penalties_of(model), set(model.patterns), model
            if self._sample.groups is not None and number % 2 == 0:
                # The groups' leanings would crowd out the patterns within groups.
                searched = model.at(GroupNoise(self._sample, model.fit).within_groups(model.fit))
            subsamples = searched.subsamples(self.rng)
            n_chains = self._n_chains if (is_first and number == 0) or had_stalled else 0
            found = self._proposer.propose(
                penalties._replace(model=searched), subsamples, n_chains, self.rng
            )
            model, net_gain = self.select(
                penalties, self._unused(model, mirrors + found, n_candidates), subsamples
            )
            yield model
            newcomers = (mirrors_of(p, model.sample) for p in model.patterns if p not in before)
            mirrors, total = (
                list(islice(chain.from_iterable(newcomers), tuning.MIRRORS)),
                total + net_gain,
            )
            has_stalled = net_gain <= min(
                tuning.STALL_OF_GAIN * total, tuning.STALL_OF_LOSS * model.fit.loss
            )
            if has_stalled and had_stalled:
                return
            had_stalled = has_stalled

    def search_leniently(self, held_out: HeldOut, share: float) -> tuple[PatternModel, np.ndarray]:
        """Boost at a share of the penalties while held-out rows gain, and say what they saved."""
        linear, effects = self.plain.linear, self.plain.fit.margins
        if not linear.loss.is_continuous:
            flat = linear.loss.intercepts[:, None]
            linear = replace(
                linear, fit=linear.loss.evaluate(flat + tuning.EFFECTS_SHARE * (effects - flat))
            )
        start = replace(self.plain, linear=linear.with_ridges(tuning.HEAVY_RIDGE * linear.ridges))
        history = [held_out.losses(effects)]
        for model in self.rounds(
            start.adding([*self.incumbents], self.rng), lambda m: Penalties.lenient(m, share)
        ):
            blends = (a * effects + b * model.fit.margins for a, b in tuning.BLENDS)
            history.append(min(map(held_out.losses, blends), key=np.sum))
            totals = np.sum(history, axis=1)
            if totals.min() >= totals[: -tuning.PATIENCE].min(initial=np.inf) * (
                1 - tuning.LEAST_PROGRESS
            ):
                break
        return model, history[0] - min(history, key=np.sum)

    def select(
        self,
        penalties: Penalties,
        candidates: Iterable[Packed],
        subsamples: list[Subsample] | None = None,
    ) -> tuple[PatternModel, float]:
        """Let candidates compete with the model's patterns. Also returns the net gain."""
        model = penalties.model
        quadratic = model.approximate(
            self._unused(model, candidates), subsamples or model.subsamples(self.rng)
        )
        patterns, bitsets, _, systems = quadratic
        costs = model.sample.layout.costs(as_array(patterns))
        min_gains = penalties.of_costs(costs) * design_effects(
            model, self.plain, bitsets, self._sample
        )
        min_gains[[pattern in self.incumbents for pattern in patterns]] *= tuning.INCUMBENT_PENALTY
        min_gains[systems[0, -1, :-1] * list(map(self.sign_of, patterns)) < 0] = np.inf
        # A pattern that says what a cheaper one does could still gain, by sharing its ridge.
        cheapest: dict[bytes | Packed, int] = {}
        for j in np.argsort(min_gains, kind="stable").tolist():
            keys = bitsets[j].tobytes(), min(self._forms_of(patterns[j]))
            if any(cheapest.setdefault(key, j) != j for key in keys):
                min_gains[j] = np.inf
        stepwise = _core.Stepwise(
            systems, 0, min_gains, penalties.skew, penalties.per_output, tuning.TO_STAY
        )
        margin = tuning.SWAP_MARGIN * penalties.unit
        chosen, _, net_gain = stepwise.run(
            self._capacity, ceil(tuning.MOVES * self._effort), margin
        )
        return model.adopting(
            quadratic, chosen
        ) if chosen.any() or model.patterns else model, net_gain

    def simplified(
        self, model: PatternModel, penalties_of: Callable[[PatternModel], Penalties]
    ) -> PatternModel:
        """Offer shorter patterns in the place of longer, so that no item is there for nothing."""
        seen = set(self.incumbents)
        while new := [pattern for pattern in model.patterns if pattern not in seen]:
            seen.update(new)
            kinds = [shortenings_of, mirrors_of][: 1 + (len(model.patterns) <= tuning.SHORT_LIST)]
            model = self.select(
                penalties_of(model), chain(*(kind(p, model.sample) for kind in kinds for p in new))
            )[0]
            if len(model.patterns) > tuning.SHORT_LIST:
                break
        return model

    def ranked(self, patterns: list[Packed]) -> dict[Packed, float]:
        """Reworded and best first, each with its gain beside the effects and those before it.

        Judged by what is lost without it, a strong pattern would hide behind its refinements.
        """
        plain, patterns = self.plain, self._reworded(patterns)
        _, bitsets, _, systems = plain.approximate(patterns, plain.subsamples(self.rng))
        gains = _core.Stepwise(
            systems, 0, np.zeros(len(patterns)), Penalties(plain).skew, 0.0
        ).rank()
        gains /= plain.noise * (
            1
            if self._sample.groups is None
            else design_effects(plain, plain, bitsets, self._sample)
        )
        return {patterns[j]: float(gains[j]) for j in np.argsort(-gains, kind="stable")}

    def _reworded(self, patterns: list[Packed]) -> list[Packed]:
        """Of the forms that differ only by main effects, keep the one that stands out alone."""
        sample, flat = self.plain.sample, self.plain.linear.loss.flat_fit()
        forms = [[p] if p in self.incumbents else self._forms_of(p) for p in patterns]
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
        return list(
            islice(
                (p for p in dict.fromkeys(patterns) if p not in used and self._is_useful(p)), limit
            )
        )
