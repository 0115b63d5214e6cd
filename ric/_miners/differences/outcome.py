"""The outcome "its difference between the cohorts is higher than that of the other rows"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ric._encoding.cohorts import Cohorts
from ric._evidence.group_sums import GroupProducts
from ric._evidence.variance import gap_in_groups, student_evidence
from ric._miners.differences.adjustment import Adjusted, centred
from ric._miners.subgroups.outcomes import Reference, TermOutcome, shapes_of

# A histogram has these sums for each cohort. First those of the sizes, of the residuals and of the
# predictions. Then those behind a variance: of squared sizes, of their products with the residuals,
# and of squared residuals.
_SIZE, _RESIDUAL, _PREDICTION, _SQUARES, _SQUARES_1, _SQUARES_2 = range(6)
_N_SUMS = 6
# A shift of the mix explains a plain gap, unless this share of it and this much evidence are left.
_LEAST_LEFT, _LEAST_EVIDENCE = 0.5, 3.0
# About the evidence that a pattern of two items needs to be listed.
_PROVEN = 15.0


class _Cells(NamedTuple):
    """By side (a part, the rest), then by part, and then by cohort."""

    sizes: np.ndarray
    means: np.ndarray  # Had both cohorts the side's own mix of rows.
    offsets: np.ndarray  # The part of those that was predicted.
    squares: np.ndarray
    centres: np.ndarray  # The residuals' mean and variance, weighted by the rows' squares.
    variances: np.ndarray

    @property
    def gaps(self) -> np.ndarray:
        """Each part's difference, less that of its rest."""
        return np.subtract(*(self.means[..., 1] - self.means[..., 0]))


class _Line(NamedTuple):
    """An even change: on both sides, `compared = offset + slope * reference`."""

    slope: np.ndarray
    levels: np.ndarray | float = 1.0  # What each side's departure from it is divided by.
    slope_variance: float = 0.0  # If the slope does not come from the cells' own means.


class DifferenceOutcome(TermOutcome):
    """With `sign` -1 it is lower.

    A part must stand out on every scale on which a change could be even: in points, as a ratio, and
    for a rate also as a ratio of the misses. What the columns predict may first be taken out of
    each row (Lin, 2013), which leaves less noise and less of any shift in the mix. An outcome on
    the plain rows has such adjusted ones as `judges` of whether a shift explains a part.
    """

    def __init__(
        self,
        cohorts: Cohorts,
        rows: Adjusted,
        sign: int,
        judges: Sequence["DifferenceOutcome"] = (),
    ) -> None:
        self._cohorts, self._rows, self._sign, self._judges = cohorts, rows, sign, judges
        self.terms, self.group_sums = rows.terms, rows.group_sums

    def _cells(self, parts: np.ndarray, wholes: np.ndarray) -> _Cells:
        sides = np.stack([parts, wholes - parts]).reshape(2, len(parts), 2, _N_SUMS)
        sums = np.moveaxis(sides, -1, 0)
        # What subtraction leaves of an empty side is no size.
        sizes = np.where(sums[_SIZE] > 1e-9 * sums[_SIZE].sum(axis=0), sums[_SIZE], np.nan)
        predicted = sums[_PREDICTION].sum(axis=-1) / sizes.sum(axis=-1)
        offsets = predicted[..., None] * self._rows.slopes
        centres = sums[_SQUARES_1] / sums[_SQUARES]
        variances = np.maximum(sums[_SQUARES_2] / sums[_SQUARES] - np.square(centres), 0)
        means = sums[_RESIDUAL] / sizes + offsets
        return _Cells(sizes, means, offsets, sums[_SQUARES], centres, variances)

    def sizes(self, histograms: np.ndarray) -> np.ndarray:
        return histograms[:, _SIZE::_N_SUMS].sum(axis=1)

    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        return self._by_scale(parts, wholes, products).min(axis=0)

    def merit(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        """Once every scale leaves no doubt, points decide. A ratio favours the worst-hit part."""
        by_scale = self._by_scale(parts, wholes, products)
        least = by_scale.min(axis=0)
        return np.minimum(by_scale[0], least * np.maximum(least / _PROVEN, 1))

    @np.errstate(divide="ignore", invalid="ignore")
    def _by_scale(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None
    ) -> np.ndarray:
        """The evidence against each kind of even change. That in points comes first."""
        cells = self._cells(parts, wholes)
        shares = cells.sizes.sum(axis=-1, keepdims=True)
        overall = (shares * cells.means).sum(axis=0) / shares.sum(axis=0)
        lines = self._lines(cells, overall)
        return np.array([self._evidence(cells, overall, line, products) for line in lines])

    def _lines(self, cells: _Cells, overall: np.ndarray) -> list[_Line]:
        """A ratio is measured from where the target ends. One of both signs has no such end."""
        ones, cohorts = np.ones(len(overall)), self._cohorts
        lines = [_Line(ones)]
        if not cohorts.ends:
            ratio, variance = cohorts.ratio_of_magnitudes
            lines.append(_Line(ratio * ones, 1.0, variance))
        for end, direction in cohorts.ends:
            slope = (overall[:, 1] - end) / (overall[:, 0] - end)
            distances = np.maximum((cells.means - end) * direction, 0)
            lines.append(_Line(slope, distances[..., 1] + slope * distances[..., 0]))
        return lines

    def _evidence(
        self, cells: _Cells, overall: np.ndarray, line: _Line, products: GroupProducts | None
    ) -> np.ndarray:
        """Against one kind of even change, by a score test.

        The two sides' departures from the line are set against each other. Variances are about the
        means that an even change would give, so that a few rows prove little by agreeing.
        """
        sizes, means, (slope, levels, slope_variance) = cells.sizes, cells.means, line
        levels = np.broadcast_to(levels, means.shape[:2])[..., None]
        factors = np.column_stack([-slope, np.ones(len(slope))])
        departures = ((means - overall) * factors).sum(axis=-1, keepdims=True)
        noises = cells.squares * np.square(factors / sizes)
        shares = noises / noises.sum(axis=-1, keepdims=True)
        even = means - cells.offsets - departures * shares / factors
        spreads = cells.variances + np.square(cells.centres - even)
        # A small cohort may have missed the long tail that the other shows, so they are pooled too.
        # A variance grows as the mean if events get commoner, and as its square if amounts grow.
        counts, variances = np.square(sizes) / cells.squares, [(noises * spreads).sum(axis=-1)]
        for power in 1, 2:
            growths = np.column_stack([np.ones(len(slope)), np.abs(slope) ** power])
            pooled = (counts * spreads).sum(axis=-1) / (counts * growths).sum(axis=-1)
            variances.append(pooled * (noises * growths).sum(axis=-1))
        variance = (np.max(variances, axis=0) / np.square(levels[..., 0])).sum(axis=0)
        if products is not None:
            signed = factors / levels * np.array([1, -1])[:, None, None]
            effect, freedom = gap_in_groups(
                products.gram,
                _by_cell(even),
                _by_cell(sizes),
                _by_cell(cells.squares / np.square(sizes)),
                variance,
                self._rows.intraclass.correlation,
                _by_cell(signed),
            )
            variance = variance * np.maximum(effect, 1)
        variance = variance + slope_variance * np.square(means[0, :, 0] - means[1, :, 0])
        scores = self._sign * np.subtract(*(departures / levels))[:, 0] / np.sqrt(variance)
        evidence = -log_ndtr(-np.nan_to_num(scores, posinf=0).clip(min=0)) - np.log(2)
        if products is not None:
            evidence = student_evidence(evidence, freedom)
        # Events that all stopped fell by one ratio. Those that all are new have none to judge by.
        return np.select([slope == 0, (slope < 0) | np.isinf(slope)], [0, np.inf], evidence)

    @np.errstate(divide="ignore", invalid="ignore")
    def confirms(self, bitsets: np.ndarray) -> np.ndarray:
        if not self._judges:
            return np.ones(len(bitsets), bool)

        def sums_of(outcome: DifferenceOutcome) -> tuple[np.ndarray, np.ndarray]:
            return outcome.histograms(bitsets), outcome.terms.sum(axis=0, keepdims=True)

        least, verdicts = _LEAST_LEFT * self._sign * self._cells(*sums_of(self)).gaps, []
        for judge in self._judges:
            sums = sums_of(judge)
            is_left = self._sign * judge._cells(*sums).gaps > least
            verdicts.append(is_left & (judge.evidence(*sums) > _LEAST_EVIDENCE))
        return np.any(verdicts, axis=0)

    def reference(self, histogram: np.ndarray, rows: np.ndarray | slice) -> Reference | None:
        """Rows pull up by their residuals in the compared cohort, and down in the reference."""
        totals, of_rows = histogram[_SIZE::_N_SUMS], self._cohorts.of_rows[rows]
        if not totals.all():
            return None
        sizes, draws = self._rows.sizes[rows], self._cohorts.sample.design.draws[rows]
        scales = (self._sign * np.array([-1, 1]) / totals * totals.min())[of_rows]
        residuals = centred(self._rows.residuals[rows], sizes, of_rows)
        noises, squares = self._rows.noises[rows], np.square(residuals) / draws
        if not (variance := squares.sum() / noises.sum()) > 1e-24:
            return None
        # Half of each row's variance is its own, so that noisy segments do not lead the search.
        hessians = np.square(scales) * (noises + squares / variance) / 2
        influences = scales * residuals / np.sqrt(variance)
        steepest = np.full((2, 1), 4 * np.abs(influences).sum() / hessians.sum())
        return Reference(np.column_stack([influences, hessians]), shapes_of(steepest, steepest))

    @np.errstate(divide="ignore", invalid="ignore")
    def is_surely_high(self, rows: np.ndarray) -> bool:
        """On the figures of the table, which are neither balanced nor winsorised."""
        cohorts = self._cohorts
        counts, sums = cohorts.sums_of(rows)
        inside, outside = sums / counts, (cohorts.sums - sums) / (cohorts.counts - counts)
        gaps = [np.diff(inside)[0] - np.diff(outside)[0]]
        if cohorts.ends and cohorts.sums.all():
            gaps.append((inside[1] * outside[0] - outside[1] * inside[0]) * cohorts.ends[0][1])
        return all(self._sign * gap > 0 for gap in gaps)


class PointsOutcome(DifferenceOutcome):
    """In points alone. A ratio rests on the reference's few events, and so says less of where."""

    def _lines(self, cells: _Cells, overall: np.ndarray) -> list[_Line]:
        return [_Line(np.ones(len(overall)))]


def _by_cell(figures: np.ndarray) -> np.ndarray:
    """From side, part and cohort, to a row for each side and cohort."""
    return figures.swapaxes(1, 2).reshape(4, -1)
