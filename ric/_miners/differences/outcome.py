"""The outcome "its difference between the cohorts is higher than that of the other rows"."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ric import _core
from ric._encoding.cohorts import Cohorts
from ric._evidence.groups import GroupProducts, GroupSums, student_evidence
from ric._miners.differences.adjustment import Adjusted, centred
from ric._miners.subgroups.outcomes import Outcome, Reference, shapes_of
from ric._miners.subgroups.targets import levels_of, spaced_evenly

# A histogram has these sums for each cohort: of the weights, with the residuals and with the
# predictions; and of the squares, which rows add to a variance, with the residuals' powers.
_WEIGHT, _RESIDUAL, _PREDICTION, _SQUARES, _SQUARES_1, _SQUARES_2 = range(6)
_N_SUMS = 6


class _Cells(NamedTuple):
    """By side (a part, the rest), then by part, and then by cohort."""

    weights: np.ndarray
    means: np.ndarray  # Had both cohorts the side's own mix of rows.
    offsets: np.ndarray  # The part of those that was predicted.
    squares: np.ndarray
    centres: np.ndarray  # The residuals' mean and variance, weighted by the rows' squares.
    variances: np.ndarray


class DifferenceOutcome(Outcome):
    """With `sign` -1 it is lower.

    A part must stand out on every scale on which a change could be even: in points, as a ratio, and
    for a rate also as a ratio of the misses. What the columns predict is first taken out of each
    row (Lin, 2013), which leaves less noise and less of any shift in the mix.
    """

    def __init__(self, cohorts: Cohorts, rows: Adjusted, sign: int) -> None:
        design, self._cohorts, self._rows, self._sign = cohorts.sample.design, cohorts, rows, sign
        # A ratio is measured from where the target ends.
        self._ends = [0.0] * bool(cohorts.values.min() >= 0) + [1.0] * cohorts.is_rate
        weights, residuals, is_compared = rows.weights, rows.residuals, cohorts.of_rows == 1
        if design.groups is not None:
            sides = ~is_compared, is_compared
            terms = [x * side for side in sides for x in (weights * residuals, weights)]
            self.group_sums = GroupSums(design.groups, *terms)
        self._squares = np.square(weights) / design.draws
        self._levels = (2 * levels_of(spaced_evenly(residuals, weights)) + is_compared).astype(
            np.uint16
        )
        self._n_levels = (int(self._levels.max()) | 1) + 1

        def by_level(terms: np.ndarray, of_rows: np.ndarray) -> np.ndarray:
            sums, sizes = (
                np.bincount(self._levels, x, self._n_levels) for x in (terms * of_rows, of_rows)
            )
            return (sums / np.maximum(sizes, 1e-300)).reshape(-1, 2).T

        self._means = by_level(residuals, weights)
        self._powers = [by_level(residuals**power, self._squares) for power in (1, 2)]
        self._are_plain = bool((weights == self._squares).all())
        self._predictions = weights * rows.predictions

    def histograms(self, bitsets: np.ndarray) -> np.ndarray:
        bitsets = np.atleast_2d(bitsets)

        def by_level(terms: np.ndarray) -> np.ndarray:
            sums = _core.sum_by_level(bitsets, self._levels, terms, self._n_levels)
            return sums.reshape(len(bitsets), -1, 2).swapaxes(1, 2).copy()

        weights = by_level(self._rows.weights)
        squares = weights if self._are_plain else by_level(self._squares)
        terms = [weights, weights * self._means, squares, *(squares * x for x in self._powers)]
        sums = [term.sum(axis=-1) for term in terms]
        # Only the predictions of both cohorts together are used, so each gets half.
        sums.insert(
            _PREDICTION, np.outer(_core.sum_over_bitsets(bitsets, self._predictions), [0.5, 0.5])
        )
        return np.stack(sums, axis=-1).reshape(len(bitsets), -1)

    def _cells(self, parts: np.ndarray, wholes: np.ndarray) -> _Cells:
        sides = np.stack([parts, wholes - parts]).reshape(2, len(parts), 2, _N_SUMS)
        sums = np.moveaxis(sides, -1, 0)
        # What subtraction leaves of an empty side is no weight.
        weights = np.where(sums[_WEIGHT] > 1e-9 * sums[_WEIGHT].sum(axis=0), sums[_WEIGHT], np.nan)
        offsets = (sums[_PREDICTION].sum(axis=-1) / weights.sum(axis=-1))[
            ..., None
        ] * self._rows.slopes
        centres = sums[_SQUARES_1] / sums[_SQUARES]
        variances = np.maximum(sums[_SQUARES_2] / sums[_SQUARES] - np.square(centres), 0)
        means = sums[_RESIDUAL] / weights + offsets
        return _Cells(weights, means, offsets, sums[_SQUARES], centres, variances)

    def sizes(self, histograms: np.ndarray) -> np.ndarray:
        return histograms[:, _WEIGHT::_N_SUMS].sum(axis=1)

    @np.errstate(divide="ignore", invalid="ignore")
    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        cells = self._cells(parts, wholes)
        scores = np.min([self._score(cells, end, products) for end in (None, *self._ends)], axis=0)
        evidence = -log_ndtr(-np.nan_to_num(scores, posinf=0).clip(min=0)) - np.log(2)
        return evidence if products is None else student_evidence(evidence, products.n_groups - 1.0)

    def _score(
        self, cells: _Cells, end: float | None, products: GroupProducts | None
    ) -> np.ndarray:
        """A z-score on one scale: of points, or else of the ratio of the distances from `end`.

        If the change were even, both sides would have `compared = offset + slope * reference`. Each
        side's departure from that line is taken over its level, and the two are set against each
        other. Variances are about the means that an even change would give, so that a few rows
        cannot prove much by agreeing with one another.
        """
        weights, means = cells.weights, cells.means
        shares = weights.sum(axis=-1, keepdims=True)
        overall = (shares * means).sum(axis=0) / shares.sum(axis=0)
        slope, levels = np.ones(len(overall)), np.ones(means.shape[:2])
        if end is not None:
            slope = (overall[:, 1] - end) / (overall[:, 0] - end)
            distances = np.maximum((means - end) * (1 - 2 * end), 0)
            levels = distances[..., 1] + slope * distances[..., 0]
        factors = np.column_stack([-slope, np.ones(len(slope))])
        departures = ((means - overall) * factors).sum(axis=-1)
        looseness = cells.squares * np.square(factors / weights)
        pulls = looseness / looseness.sum(axis=-1, keepdims=True)
        even = means - cells.offsets - departures[..., None] * pulls / factors
        spreads = cells.variances + np.square(cells.centres - even)
        # A small cohort may have missed the long tail that the other shows.
        spreads = np.maximum(spreads, (spreads * (1 - pulls)).sum(axis=-1, keepdims=True))
        variance = ((looseness * spreads).sum(axis=-1) / np.square(levels)).sum(axis=0)
        if products is not None:
            scales = factors / weights / levels[..., None] * np.array([1, -1])[:, None, None]
            terms = np.stack([scales, -scales * even], axis=-1)
            variance = np.fmax(variance, products.spread(*terms.swapaxes(0, 1).reshape(-1, 8).T))
        scores = self._sign * np.subtract(*(departures / levels)) / np.sqrt(variance)
        # A cohort with no events at all has no ratio, so only the other scales judge.
        return np.where((slope <= 0) | np.isinf(slope), np.inf, scores)

    def reference(self, histogram: np.ndarray, rows: np.ndarray | slice) -> Reference | None:
        """Rows pull up by their residuals in the compared cohort, and down in the reference."""
        sizes, weights = histogram[_WEIGHT::_N_SUMS], self._rows.weights[rows]
        if not sizes.all():
            return None
        scales = (self._sign * np.array([-1, 1]) / sizes * sizes.min())[self._cohorts.of_rows[rows]]
        residuals = centred(self._rows.residuals[rows], weights, self._cohorts.of_rows[rows])
        if not (spread := np.sqrt(np.average(np.square(residuals), weights=weights))) > 1e-12:
            return None
        residuals = residuals / spread
        # Half of each row's variance is its own, so that noisy segments do not lead the search.
        hessians = self._squares[rows] * np.square(scales) * (1 + np.square(residuals)) / 2
        pulls = weights * scales * residuals
        steepest = np.full((2, 1), 4 * np.abs(pulls).sum() / hessians.sum())
        return Reference(np.column_stack([pulls, hessians]), shapes_of(steepest, steepest))

    @np.errstate(divide="ignore", invalid="ignore")
    def is_surely_high(self, rows: np.ndarray) -> bool:
        """On the figures of the table, which are neither balanced nor tamed."""
        cohorts, weights = self._cohorts, self._cohorts.sample.weights[rows]
        of_rows = cohorts.of_rows[rows]
        counts, sums = (
            np.bincount(of_rows, x, 2) for x in (weights, weights * cohorts.values[rows])
        )
        inside, outside = sums / counts, (cohorts.sums - sums) / (cohorts.counts - counts)
        gaps = [np.diff(inside)[0] - np.diff(outside)[0]]
        if self._ends and cohorts.sums.all():
            gaps.append(inside[1] * outside[0] - outside[1] * inside[0])
        return all(self._sign * gap > 0 for gap in gaps)
