"""The boosting loop: look where the model is wrong, exchange patterns, and refit."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np

from ric import _core
from ric._limits import check_memory
from ric._selection.boosted.bins import BinnedSample, Pattern, as_array
from ric._selection.boosted.losses import Loss
from ric._selection.boosted.model import LinearModel, Quadratic
from ric._selection.boosted.prices import Prices
from ric._selection.boosted.proposals import Proposer
from ric._selection.boosted.subsample import Subsample
from ric._selection.boosted.variants import mirrors_of, shortenings_of
from ric._threads import Workers

_MAX_ROUNDS = 16
_MAX_RIDGE_ROUNDS = 6
_MAX_SUBSAMPLED_ROWS = 100_000
# Per round, for up to a hundred patterns.
_MOVES = 30
_RUNNERS_UP = 30
_MIRRORS = 40
# A round is slack if it earns less than these shares of what all have, and of the loss left.
_SLACK_OF_EARNED = 0.04
_SLACK_OF_LOSS = 0.005
# A longer list is no set of exact rules, and its mirrors would take long to try.
_MOST_PATTERNS_MIRRORED = 24
# Once no row's residual is larger than this, the classes are told apart.
_SEPARATED = 0.1
_STRONG_GAIN = 10
# As shares of the errors of always guessing the commonest class: the most that a target without
# noise leaves, as where its bound falls inside a bin, and how many more a shorter list may make.
_NOISELESS_ERRORS = 0.03
_EXTRA_ERRORS = 0.007


@dataclass(frozen=True)
class BoostedPattern:
    items: tuple[tuple[int, tuple[int, ...]], ...]  # a column and its codes, for each
    gain: float  # its squared z-score, given the main effects and the stronger patterns
    weight_toward: Callable[[int], float]  # a class, in log-odds or in the target's unit


class Booster:
    """Starts as a model of the main effects, under a heavy ridge."""

    def __init__(
        self,
        sample: BinnedSample,
        loss: Loss,
        n_patterns: int,
        max_order: int,
        n_chains: int,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self._sample, self._n_patterns, self._n_chains = sample, n_patterns, n_chains
        self._rng, self._workers = rng, workers.for_cells(sample.index.n_entries * 8)
        # A longer list needs more and larger rounds, as far as the rows could support one.
        self._effort = max(1.0, min(n_patterns, sample.index.n_rows / 10) / 100) ** 0.5
        self._rounds_left = ceil(_MAX_ROUNDS * self._effort)
        self._runners_up: list[Pattern] = []
        self.lenient = True
        self.model = LinearModel(sample, loss, self._workers)
        self._errors_of_a_guess = self.model.fit.n_errors
        self._proposer = Proposer(sample, self.model, max_order, self._effort, rng, self._workers)
        self._proposer.note_leads(self._prices())
        self.model.add_main_effects()
        self._refit(self.model)
        self._refit(self.model)
        self._main_effects_only = copy(self.model)

    def settle_main_effects(self, model: LinearModel) -> None:
        """Ease the ridge of a model without patterns, until it suits the size of the effects."""
        for _ in range(_MAX_RIDGE_ROUNDS):
            if not model.ease_main_ridge():
                break
            self._refit(model)
        if model is self.model:
            self._main_effects_only = copy(model)

    def switch_loss(self, loss: Loss) -> None:
        self.model.switch_loss(loss)
        self._main_effects_only.switch_loss(loss)

    def boost(self, most_rounds: int = _MAX_ROUNDS) -> None:
        """Scout in the first round and after a slack one. Two slack rounds in a row end it."""
        total, was_slack = 0.0, False
        for number in self._rounds(min(ceil(most_rounds * self._effort), self._rounds_left)):
            self._rounds_left -= 1
            subsamples, prices = self._subsamples(self.model), self._prices()
            n_scouts = self._n_chains if number == 0 or was_slack else 0
            candidates = self._proposer.propose(subsamples, prices, n_scouts, self._runners_up)
            earned = self._exchange(candidates, subsamples, prices)
            total += earned
            is_slack = earned <= min(_SLACK_OF_EARNED * total, _SLACK_OF_LOSS * self.model.fit.loss)
            if (is_slack and was_slack) or self._is_separated():
                break
            was_slack = is_slack

    def finish(self) -> list[BoostedPattern]:
        """The patterns, simplified, by falling gain."""
        self._simplify()
        if exact := self._exact_rule():
            self.model, self.lenient = exact, False
            self._simplify()
        model, found = self.model, []
        if not model.patterns:
            return []
        for j, gain in enumerate(self._with_patterns(model.patterns)[1], model.n_fixed):
            toward = partial(model.loss.toward, weights=model.weights[:, j])
            found.append(BoostedPattern(self._sample.decode(model.columns[j]), gain, toward))
        return sorted(found, key=lambda pattern: (-pattern.gain, pattern.items))

    def _with_patterns(self, patterns: list[Pattern]) -> tuple[Quadratic, list[float]]:
        """Add patterns to the main effects, best first, and give the gain of each as it comes in.

        Judged by what is lost without it, a strong pattern would hide behind its refinements.
        """
        baseline = self._main_effects_only
        quadratic = baseline.approximate(patterns, self._subsamples(baseline))
        prices, n_fixed = Prices.for_round(baseline, lenient=False), baseline.n_fixed
        free = np.zeros(len(quadratic.columns))
        gains = _core.Exchange(quadratic.systems, n_fixed, free, prices.skew, 0.0).rank()
        return quadratic, (gains[n_fixed:] / prices.unit).tolist()

    def _exact_rule(self) -> LinearModel | None:
        """A model of the strong patterns alone, if the target has no noise and they spell it out.

        Any others then only make the model surer of what it has right.
        """
        patterns, n_errors = self.model.patterns, self.model.fit.n_errors
        has_noise = n_errors > _NOISELESS_ERRORS * self._errors_of_a_guess
        if self.model.loss.is_continuous or has_noise or not patterns:
            return None
        gains = self._with_patterns(patterns)[1]
        strong = [own for own, gain in zip(patterns, gains, strict=True) if gain >= _STRONG_GAIN]
        if not 0 < len(strong) < len(patterns):
            return None
        model, (quadratic, _) = copy(self._main_effects_only), self._with_patterns(strong)
        model.adopt(quadratic, np.ones(len(quadratic.columns), bool))
        self._refit(model)
        self._refit(model)
        allowed = n_errors + _EXTRA_ERRORS * self._errors_of_a_guess
        return model if model.fit.n_errors <= allowed else None

    def _rounds(self, n_rounds: int) -> Iterable[int]:
        if not self._workers.verbose:
            return range(n_rounds)
        from tqdm.auto import tqdm

        return tqdm(range(n_rounds), desc="Boosting")

    def _refit(self, model: LinearModel) -> None:
        quadratic = model.approximate([], self._subsamples(model))
        model.adopt(quadratic, np.ones(len(model.columns), bool))

    def _is_separated(self) -> bool:
        model = self.model
        return not model.loss.is_continuous and np.abs(model.fit.residuals).max() < _SEPARATED

    def _simplify(self) -> None:
        """Offer shorter patterns in the place of longer, so that no item is there for nothing."""
        seen: set[Pattern] = set()
        while new := [pattern for pattern in self.model.patterns if pattern not in seen]:
            seen.update(new)
            variants = [v for pattern in new for v in shortenings_of(pattern, self._sample)]
            mirrors = [v for pattern in new for v in mirrors_of(pattern, self._sample)]
            if len(self.model.patterns) <= _MOST_PATTERNS_MIRRORED:
                variants += mirrors
            used = set(self.model.columns)
            candidates = [variant for variant in dict.fromkeys(variants) if variant not in used]
            self._exchange(candidates, self._subsamples(self.model), self._prices())

    def _exchange(
        self, candidates: list[Pattern], subsamples: list[Subsample], prices: Prices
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
        asked = prices.of_patterns(costs, quadratic.bitsets)
        asked[self._needless(quadratic, costs)] = np.inf
        exchange = _core.Exchange(quadratic.systems, model.n_fixed, asked, prices.skew, prices.fee)
        n_moves = ceil(_MOVES * self._effort)
        chosen, gains, earned = exchange.run(self._n_patterns, n_moves, prices.swap_margin)
        model.adopt(quadratic, chosen)

        left_out = np.flatnonzero(~chosen)
        nearest = left_out[np.argsort((asked - gains)[left_out], kind="stable")[:_RUNNERS_UP]]
        newcomers = n_before + np.flatnonzero(chosen[n_before:])
        strongest = newcomers[np.argsort(-gains[newcomers], kind="stable")]
        mirrors = [m for j in strongest for m in mirrors_of(quadratic.columns[j], self._sample)]
        self._runners_up = [quadratic.columns[j] for j in nearest]
        self._runners_up += self._proposer.unused(mirrors, _MIRRORS)
        return earned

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
            return Subsample(self._sample, model.fit, job[0], _MAX_SUBSAMPLED_ROWS, job[1])

        return self._workers.map(draw, enumerate(self._rng.spawn(model.n_outputs)))

    def _prices(self) -> Prices:
        return Prices.for_round(self.model, self.lenient)
