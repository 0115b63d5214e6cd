"""The outcome "its difference between the cohorts is higher than that of the other rows"."""

from typing import NamedTuple

import numpy as np

from ric import _core
from ric._encoding.cohorts import Cohorts
from ric._encoding.continuous import tamed
from ric._evidence.groups import GroupProducts, GroupSums, likeness_of, student_evidence
from ric._miners.subgroups.outcomes import Outcome, Reference, shapes_of
from ric._miners.subgroups.targets import levels_of, spaced_evenly

# A histogram has these sums for each cohort. A row's square is what it adds to a variance.
_WEIGHT, _SUM, _SQUARES, _SQUARES_SUM, _SQUARES_SUM_2 = range(5)


class _Cells(NamedTuple):
    """By side (a part, the rest), then by part, and then by cohort."""

    weights: np.ndarray
    means: np.ndarray
    squares: np.ndarray
    centres: np.ndarray  # The mean and the variance of the rows, weighted by their squares.
    variances: np.ndarray

    @classmethod
    def of(cls, parts: np.ndarray, wholes: np.ndarray) -> "_Cells":
        sums = np.moveaxis(np.stack([parts, wholes - parts]).reshape(2, len(parts), 2, 5), -1, 0)
        # What subtraction leaves of an empty side is no weight.
        weights = np.where(sums[_WEIGHT] > 1e-9 * sums[_WEIGHT].sum(axis=0), sums[_WEIGHT], np.nan)
        centres = sums[_SQUARES_SUM] / sums[_SQUARES]
        variances = np.maximum(sums[_SQUARES_SUM_2] / sums[_SQUARES] - np.square(centres), 0)
        return cls(weights, sums[_SUM] / weights, sums[_SQUARES], centres, variances)


class DifferenceOutcome(Outcome):
    """With `sign` -1 it is lower. A part must stand out on every scale on which a change could be
    even: in points, as a ratio, and for a rate also as a ratio of the misses.
    """

    def __init__(self, cohorts: Cohorts, weights: np.ndarray, sign: int) -> None:
        design, self._cohorts, self._sign = cohorts.sample.design, cohorts, sign
        values = cohorts.values / (np.abs(cohorts.values).max() or 1)
        self._values = values = values if cohorts.is_rate else tamed(values, cohorts.sample.counts)
        # A ratio is measured from where the target ends.
        self._ends = [0.0] * bool(values.min() >= 0) + [1.0] * cohorts.is_rate
        weights, is_compared = weights / weights.mean(), cohorts.of_rows == 1
        if design.groups is not None:
            weights = weights / self._design_effects(design.groups, weights)[design.groups]
            terms = [
                x * side
                for side in (~is_compared, is_compared)
                for x in (weights * values, weights)
            ]
            self.group_sums = GroupSums(design.groups, *terms)
        self._weights, self._squares = weights, np.square(weights) / design.draws
        steps = (
            values.astype(np.int64)
            if cohorts.is_rate
            else levels_of(spaced_evenly(values, weights))
        )
        self._levels = (2 * steps + is_compared).astype(np.uint16)
        self._n_levels = 2 * (int(steps.max()) + 1)

        def by_level(terms: np.ndarray, of_rows: np.ndarray) -> np.ndarray:
            sums, sizes = (
                np.bincount(self._levels, x, self._n_levels) for x in (terms * of_rows, of_rows)
            )
            return (sums / np.maximum(sizes, 1e-300)).reshape(-1, 2)

        self._means = by_level(values, weights)
        self._powers = [by_level(values**power, self._squares) for power in (1, 2)]
        self._are_plain = bool((weights == self._squares).all())

    def _design_effects(self, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
        residuals, draws = self._residuals(slice(None), weights), self._cohorts.sample.design.draws
        variances = np.square(weights) / draws * np.average(np.square(residuals), weights=weights)
        return likeness_of(groups, weights * residuals, weights, variances, draws).design_effects

    def _residuals(self, rows: np.ndarray | slice, weights: np.ndarray) -> np.ndarray:
        """From the mean of each one's cohort among these rows."""
        values, of_rows = self._values[rows], self._cohorts.of_rows[rows]
        sums, sizes = (np.bincount(of_rows, x, 2) for x in (weights * values, weights))
        return values - (sums / sizes)[of_rows]

    def histograms(self, bitsets: np.ndarray) -> np.ndarray:
        bitsets = np.atleast_2d(bitsets)

        def by_level(terms: np.ndarray) -> np.ndarray:
            sums = _core.sum_by_level(bitsets, self._levels, terms, self._n_levels)
            return sums.reshape(len(bitsets), -1, 2)

        weights = by_level(self._weights)
        squares = weights if self._are_plain else by_level(self._squares)
        terms = [weights, weights * self._means, squares, *(squares * x for x in self._powers)]
        return np.stack([term.sum(axis=1) for term in terms], axis=-1).reshape(len(bitsets), -1)

    def sizes(self, histograms: np.ndarray) -> np.ndarray:
        return histograms[:, _WEIGHT::5].sum(axis=1)

    @np.errstate(divide="ignore", invalid="ignore")
    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        cells = _Cells.of(parts, wholes)
        scores = np.min([self._score(cells, end, products) for end in (None, *self._ends)], axis=0)
        evidence = np.square(np.nan_to_num(scores, posinf=0).clip(min=0)) / 2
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
        overall = (weights * means).sum(axis=0) / weights.sum(axis=0)
        slope, levels = np.ones(len(overall)), np.ones(means.shape[:2])
        if end is not None:
            slope = (overall[:, 1] - end) / (overall[:, 0] - end)
            levels = np.abs(means[..., 1] - end + slope * (means[..., 0] - end))
        factors = np.column_stack([-slope, np.ones(len(slope))])
        departures = ((means - overall) * factors).sum(axis=-1)
        looseness = cells.squares * np.square(factors / weights)
        pulls = looseness / looseness.sum(axis=-1, keepdims=True)
        even = means - departures[..., None] * pulls / factors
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
        return np.where((slope == 0) | np.isinf(slope), np.inf, scores)

    def reference(self, histogram: np.ndarray, rows: np.ndarray | slice) -> Reference | None:
        """Rows pull up by their residuals in the compared cohort, and down in the reference."""
        sizes, weights = histogram[_WEIGHT::5], self._weights[rows]
        if not sizes.all():
            return None
        scales = (self._sign * np.array([-1, 1]) / sizes * sizes.min())[self._cohorts.of_rows[rows]]
        residuals = self._residuals(rows, weights)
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
        cohorts, masses = self._cohorts, self._cohorts.sample.masses[rows]
        of_rows = cohorts.of_rows[rows]
        counts, sums = (np.bincount(of_rows, x, 2) for x in (masses, masses * cohorts.values[rows]))
        inside, outside = sums / counts, (cohorts.sums - sums) / (cohorts.counts - counts)
        gaps = [np.diff(inside)[0] - np.diff(outside)[0]]
        if self._ends and cohorts.sums.all():
            gaps.append(inside[1] * outside[0] - outside[1] * inside[0])
        return all(self._sign * gap > 0 for gap in gaps)
