"""The boosting loop: look where the model is wrong, select stepwise, and refit."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np

from ric import _core
from ric._limits import check_memory
from ric._miners import tuning
from ric._miners.boosted.losses import Loss
from ric._miners.boosted.model import LinearModel, Quadratic
from ric._miners.boosted.penalties import Penalties
from ric._miners.boosted.proposals import Proposer
from ric._miners.search.bins import BinnedSample, Packed, as_array
from ric._miners.search.subsample import Subsample
from ric._miners.search.tuning import MAX_SUBSAMPLED_ROWS, SET_POWER
from ric._miners.search.variants import equivalents_of, mirrors_of, shortenings_of
from ric._miners.task import Task
from ric._threads import with_progress


@dataclass(frozen=True)
class BoostedPattern:
    items: Packed
    gain: float  # its squared z-score, given the main effects and the stronger patterns
    weight_toward: Callable[[int], float]  # a class, in log-odds or in the target's unit


class Booster:
    """Starts as a model of the main effects, under a heavy ridge."""

    def __init__(
        self, sample: BinnedSample, loss: Loss, task: Task, rng: np.random.Generator
    ) -> None:
        n_patterns, max_order = task.settings["n_patterns"], task.settings["max_order"]
        self._sample = sample
        self._n_patterns = n_patterns
        self._n_chains = task.settings["n_chains"]
        self._rng, self._workers = rng, task.workers.for_cells(sample.index.n_entries * 8)
        # A longer list needs more and larger rounds, as far as the rows could support one.
        self._effort = max(1.0, min(n_patterns, loss.counts.sum() / 10) / 100) ** 0.5
        self._rounds_left = ceil(tuning.MAX_ROUNDS * self._effort)
        self._runners_up: list[Packed] = []
        self._incumbents: set[Packed] = set()
        self._is_settled = False
        self.lenient, self.penalty_share = True, 1.0
        self.model = LinearModel(sample, loss, self._workers)
        self._errors_of_a_guess = self.model.fit.n_errors
        self._proposer = Proposer(sample, self.model, max_order, self._effort, rng, self._workers)
        self._proposer.note_seeds(self._penalties())
        self.model.add_main_effects()
        self._refit(self.model)
        self._refit(self.model)
        self._main_effects_only = copy(self.model)

    def settle_main_effects(self, model: LinearModel) -> None:
        """Ease the ridge of a model without patterns, until it suits the size of the effects."""
        for _ in range(tuning.MAX_RIDGE_ROUNDS):
            if not model.ease_main_ridge():
                break
            self._refit(model)
        if model is self.model:
            self._main_effects_only = copy(model)

    def resume(self, incumbents: list[Packed], novelty: float) -> None:
        """Put a stream's patterns back into the model."""
        self._incumbents = set(incumbents := self._proposer.unused(incumbents, self._n_patterns))
        self._is_settled = novelty < tuning.LITTLE_NOVELTY
        quadratic = self._with_patterns(incumbents)[0]
        self.model.adopt(quadratic, np.ones(len(quadratic.columns), bool))

    def switch_loss(self, loss: Loss) -> None:
        self.model.switch_loss(loss)
        self._main_effects_only.switch_loss(loss)

    def boost(
        self, most_rounds: int = tuning.MAX_ROUNDS, is_enough: Callable[[], bool] = lambda: False
    ) -> None:
        """Restart in the first round and after one that stalls. Two stalls in a row end it."""
        total, had_stalled = 0.0, False
        n_rounds = min(ceil(most_rounds * self._effort), self._rounds_left)
        title = "Boosting" if self._workers.verbose else None
        for number in with_progress(range(n_rounds), n_rounds, title):
            self._rounds_left -= 1
            subsamples, penalties = self._subsamples(self.model), self._penalties()
            n_restarts = self._n_chains if number == 0 or had_stalled else 0
            candidates = self._proposer.propose(subsamples, penalties, n_restarts, self._runners_up)
            net_gain = self._select_stepwise(candidates, subsamples, penalties)
            total += net_gain
            has_stalled = net_gain <= min(
                tuning.STALL_OF_GAIN * total, tuning.STALL_OF_LOSS * self.model.fit.loss
            )
            if self._is_settled and net_gain <= tuning.STALL_OF_LOSS * self.model.fit.loss:
                break
            if (has_stalled and had_stalled) or self._is_separated() or is_enough():
                break
            had_stalled = has_stalled

    def finish(self) -> list[BoostedPattern]:
        """The patterns, simplified, by falling gain."""
        self._simplify()
        self._reword()
        if not self._incumbents and (exact := self._exact_rule()):
            self.model, self.lenient = exact, False
            self._simplify()
        model, found = self.model, []
        if not model.patterns:
            return []
        for j, gain in enumerate(self._with_patterns(model.patterns)[1], model.n_fixed):
            toward = partial(model.loss.toward, weights=model.weights[:, j])
            found.append(BoostedPattern(model.columns[j], gain, toward))
        return sorted(
            found, key=lambda pattern: (-pattern.gain, self._sample.codes_of(pattern.items))
        )

    def _with_patterns(self, patterns: list[Packed]) -> tuple[Quadratic, list[float]]:
        """Add patterns to the main effects, best first, and give the gain of each as it comes in.

        Judged by what is lost without it, a strong pattern would hide behind its refinements.
        """
        baseline = self._main_effects_only
        quadratic = baseline.approximate(patterns, self._subsamples(baseline))
        penalties, n_fixed = Penalties.for_round(baseline, lenient=False), baseline.n_fixed
        free = np.zeros(len(quadratic.columns))
        gains = _core.Stepwise(quadratic.systems, n_fixed, free, penalties.skew, 0.0).rank()
        return quadratic, (gains[n_fixed:] / penalties.unit).tolist()

    def _exact_rule(self) -> LinearModel | None:
        """A model of the strong patterns alone, if the target has no noise and they spell it out.

        Any others then only make the model surer of what it has right.
        """
        patterns, n_errors = self.model.patterns, self.model.fit.n_errors
        has_noise = n_errors > tuning.NOISELESS_ERRORS * self._errors_of_a_guess
        if self.model.loss.is_continuous or has_noise or not patterns:
            return None
        gains = self._with_patterns(patterns)[1]
        strong = [
            own for own, gain in zip(patterns, gains, strict=True) if gain >= tuning.STRONG_GAIN
        ]
        if not 0 < len(strong) < len(patterns):
            return None
        model = self._model_of(strong)
        allowed = n_errors + tuning.EXTRA_ERRORS * self._errors_of_a_guess
        return model if model.fit.n_errors <= allowed else None

    def _refit(self, model: LinearModel) -> None:
        quadratic = model.approximate([], self._subsamples(model))
        model.adopt(quadratic, np.ones(len(model.columns), bool))

    def _is_separated(self) -> bool:
        model = self.model
        return not model.loss.is_continuous and model.fit.errors.max() < tuning.SEPARATED

    def _simplify(self) -> None:
        """Offer shorter patterns in the place of longer, so that no item is there for nothing."""
        seen = set(self._incumbents)
        while new := [pattern for pattern in self.model.patterns if pattern not in seen]:
            seen.update(new)
            variants = [v for pattern in new for v in shortenings_of(pattern, self._sample)]
            mirrors = [v for pattern in new for v in mirrors_of(pattern, self._sample)]
            if len(self.model.patterns) <= tuning.MOST_PATTERNS_MIRRORED:
                variants += mirrors
            used = set(self.model.columns)
            candidates = [variant for variant in dict.fromkeys(variants) if variant not in used]
            self._select_stepwise(candidates, self._subsamples(self.model), self._penalties())

    def _reword(self) -> None:
        """Of the forms that differ only by main effects, keep the one that stands out alone."""
        model, sample = self.model, self._sample
        flat = model.loss.evaluate(
            np.zeros_like(model.fit.margins) + model.loss.intercepts[:, None]
        )

        def standing(pattern: Packed) -> float:
            rows = sample.index.bitsets(as_array([pattern]))
            sums = [_core.sum_over_bitsets(rows, own)[0] for own in (flat.counts, *flat.residuals)]
            n_values = 1 + sum(sample.details_of(item)[0] for item in pattern)
            return np.square(sums[1:]).sum() / (sums[0] + 1) / n_values**SET_POWER

        patterns = [
            max(forms, key=standing) if len(forms := equivalents_of(own, sample)) > 1 else own
            for own in model.patterns
            if own not in self._incumbents
        ]
        patterns += [own for own in model.patterns if own in self._incumbents]
        if not set(patterns) <= set(model.patterns):
            self.model = self._model_of(list(dict.fromkeys(patterns)))

    def _model_of(self, patterns: list[Packed]) -> LinearModel:
        model, (quadratic, _) = copy(self._main_effects_only), self._with_patterns(patterns)
        model.adopt(quadratic, np.ones(len(quadratic.columns), bool))
        self._refit(model)
        self._refit(model)
        return model

    def _select_stepwise(
        self, candidates: list[Packed], subsamples: list[Subsample], penalties: Penalties
    ) -> float:
        """Let the candidates compete with the model's patterns. Returns the net gain."""
        model = self.model
        n_before = len(model.columns)
        n_columns = n_before + len(candidates)
        check_memory(
            n_columns * (16 * n_columns * model.n_outputs + self._sample.index.n_rows / 4),
            "the boosted model",
            "lower n_patterns or sample_size",
        )
        quadratic = model.approximate(candidates, subsamples)
        costs = self._sample.layout.costs(as_array(quadratic.columns))
        min_gains = penalties.of_patterns(costs, quadratic.bitsets)
        margin = penalties.swap_margin
        if self._incumbents:
            stays = [column in self._incumbents for column in quadratic.columns]
            min_gains[stays] *= tuning.INCUMBENT_PENALTY
            share = tuning.INCUMBENT_LOSS_SHARE * (tuning.STILLNESS if self._is_settled else 1)
            margin = 2 * share * model.fit.loss + tuning.ENTRY_PENALTY * penalties.unit
        min_gains[self._needless(quadratic, costs)] = np.inf
        stepwise = _core.Stepwise(
            quadratic.systems, model.n_fixed, min_gains, penalties.skew, penalties.output_penalty
        )
        n_moves = ceil(tuning.PATTERNS_PER_STEP * self._effort)
        chosen, gains, net_gain = stepwise.run(self._n_patterns, n_moves, margin)
        model.adopt(quadratic, chosen)

        left_out = np.flatnonzero(~chosen)
        nearest = left_out[
            np.argsort((min_gains - gains)[left_out], kind="stable")[: tuning.PATTERNS_PER_STEP]
        ]
        newcomers = n_before + np.flatnonzero(chosen[n_before:])
        strongest = newcomers[np.argsort(-gains[newcomers], kind="stable")]
        mirrors = [m for j in strongest for m in mirrors_of(quadratic.columns[j], self._sample)]
        self._runners_up = [quadratic.columns[j] for j in nearest]
        self._runners_up += self._proposer.unused(mirrors, tuning.MIRRORS)
        return net_gain

    def _needless(self, quadratic: Quadratic, costs: np.ndarray) -> list[int]:
        """Main effects, and patterns with the rows of a cheaper one.

        These could still gain a little, by sharing a weight and so easing its ridge.
        """
        cheapest: dict[bytes, int] = {}
        return [
            j
            for j in np.argsort(costs, kind="stable").tolist()
            if cheapest.setdefault(quadratic.bitsets[j].tobytes(), j) != j
            or not self._sample.says_more_than_main_effects(quadratic.columns[j])
        ]

    def _subsamples(self, model: LinearModel) -> list[Subsample]:
        def draw(job: tuple[int, np.random.Generator]) -> Subsample:
            return model.subsample(job[0], MAX_SUBSAMPLED_ROWS, job[1])

        return self._workers.map(draw, enumerate(self._rng.spawn(model.n_outputs)))

    def _penalties(self) -> Penalties:
        return Penalties.for_round(self.model, self.lenient, self.penalty_share)
