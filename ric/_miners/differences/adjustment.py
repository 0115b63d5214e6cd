"""The rows as the search for differences sees them: plain, or less what their columns predict."""

from dataclasses import dataclass

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.cohorts import Cohorts
from ric._encoding.continuous import winsorised
from ric._encoding.sample import EncodedSample
from ric._evidence.group_sums import GroupSums
from ric._evidence.variance import Intraclass, intraclass_of
from ric._lazy import lazy
from ric._miners.differences.balance import coarse_codes
from ric._table.scales import positions_of

_ROUNDS = 2
# An effect is shrunk as if so many more rows had none, and there is a column for each so many rows.
_PRIOR_ROWS = 30
_ROWS_PER_COLUMN = 400


@dataclass(frozen=True)
class Adjusted:
    """Each array has what a row adds to a sum, so its weight is in it. Weights average 1."""

    cohorts: Cohorts
    weights: np.ndarray
    residuals: np.ndarray  # The target, less the prediction times the slope of the row's cohort.
    predictions: np.ndarray
    slopes: np.ndarray

    @lazy
    def sizes(self) -> np.ndarray:
        return self.weights * self.cohorts.exposures

    @lazy
    def noises(self) -> np.ndarray:
        """The variance of each residual, up to a common factor."""
        return self.weights * self.sizes * self.cohorts.sample.design.variances

    @lazy
    def terms(self) -> np.ndarray:
        """The sums of a `DifferenceOutcome`. Each row has zeros for the other cohort."""
        sizes, residuals, draws = self.sizes, self.residuals, self.cohorts.sample.design.draws
        squares = np.square(sizes), sizes * residuals, np.square(residuals)
        terms = np.zeros((len(sizes), 2, 6))
        terms[np.arange(len(sizes)), self.cohorts.of_rows] = np.column_stack(
            [sizes, residuals, self.predictions, *(x / draws for x in squares)]
        )
        return terms.reshape(len(sizes), -1)

    @lazy
    def group_sums(self) -> GroupSums | None:
        if (groups := self.cohorts.sample.groups) is None:
            return None
        sides = (self.cohorts.of_rows == cohort for cohort in (0, 1))
        return GroupSums(
            groups, *(x * side for side in sides for x in (self.residuals, self.sizes))
        )

    @lazy
    def intraclass(self) -> Intraclass:
        design = self.cohorts.sample.design
        assert design.groups is not None
        errors = centred(self.residuals, self.sizes, self.cohorts.of_rows)
        variances = self.noises * (np.square(errors) / design.draws).sum() / self.noises.sum()
        return intraclass_of(design.groups, errors, self.sizes, variances, design.draws)


def unadjusted(cohorts: Cohorts) -> Adjusted:
    weights = cohorts.sample.design.shares
    amounts = weights * (cohorts.values / cohorts.unit)
    return Adjusted(cohorts, weights, amounts, np.zeros(len(weights)), np.zeros(2))


def adjusted(cohorts: Cohorts, weights: np.ndarray, has_shifts: bool) -> Adjusted:
    """Each group is weighted by what it is worth, so that no large one drowns the rest."""
    sample, of_rows, weights = cohorts.sample, cohorts.of_rows, weights / weights.mean()
    values, sizes = cohorts.values / cohorts.unit, weights * cohorts.exposures
    if not cohorts.is_rate and sample.exposures is None:
        values = winsorised(values, sample.counts)
    amounts = weights * values
    predictions = _predictions(cohorts, amounts, sizes, has_shifts)
    deviations = centred(sizes * predictions, sizes, of_rows) / np.maximum(sizes, 1e-100)
    products, squares = (
        np.bincount(of_rows, deviations * x) for x in (amounts, sizes * deviations)
    )
    slopes = np.divide(products, squares, np.zeros(2), where=squares > 1e-20)
    predictions *= sizes
    rows = Adjusted(cohorts, weights, amounts - slopes[of_rows] * predictions, predictions, slopes)
    if sample.groups is None:
        return rows
    shares = 1 / rows.intraclass.design_effects[sample.groups]
    return Adjusted(
        cohorts, weights * shares, rows.residuals * shares, predictions * shares, slopes
    )


def centred(amounts: np.ndarray, sizes: np.ndarray, of_rows: np.ndarray) -> np.ndarray:
    """Less what the mean of each row's cohort gives a row of its size."""
    sums, totals = (np.bincount(of_rows, x, 2) for x in (amounts, sizes))
    return amounts - (sums / np.maximum(totals, 1e-100))[of_rows] * sizes


def _predictions(
    cohorts: Cohorts, amounts: np.ndarray, sizes: np.ndarray, has_shifts: bool
) -> np.ndarray:
    """The columns' effects on each row's mean, by backfitting. Both cohorts share them.

    A number that shifted differs between the cohorts even within a range, so it gets a slope there.
    """
    sample, residuals = cohorts.sample, centred(amounts, sizes, cohorts.of_rows)
    n_columns = 0 if sample.schema.sparse else sample.n_rows // _ROWS_PER_COLUMN
    predictions = np.zeros(len(amounts))

    def effects_of(codes: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, float]:
        sums = np.bincount(codes, residuals)
        effects = sums / (totals + _PRIOR_ROWS)
        return effects, float((effects * sums).sum())

    def gain_of(column: int) -> float:
        codes = coarse_codes(sample, column)
        return effects_of(codes, np.bincount(codes, sizes))[1]

    columns = np.flatnonzero(sample.usable_columns).tolist() if n_columns else []
    if len(columns) > n_columns:
        columns = sorted(columns, key=lambda at: -gain_of(at))[:n_columns]
    for at in columns * _ROUNDS:
        codes = coarse_codes(sample, at)
        totals = np.bincount(codes, sizes)
        added = effects_of(codes, totals)[0][codes]
        if has_shifts and isinstance(sample.codings[at], Bins):
            added += _slopes_in_ranges(_numbers(sample, at), codes, residuals, sizes, totals)
        predictions += added
        residuals -= added * sizes
        if has_shifts:  # The column goes with the cohort, whose own level must not take its effect.
            residuals = centred(residuals, sizes, cohorts.of_rows)
    return predictions


def _numbers(sample: EncodedSample, column: int) -> np.ndarray:
    """Each row's, from -1 to 1. One that is missing or infinite is 0."""
    cells = sample.cells[column]
    positions = np.nan_to_num(positions_of(cells.values).astype(float), posinf=0, neginf=0)
    scaled = np.append(positions / (np.abs(positions).max(initial=0) or 1), 0)
    return scaled.take(cells.codes[sample.classes.order], mode="clip")


def _slopes_in_ranges(
    numbers: np.ndarray,
    codes: np.ndarray,
    residuals: np.ndarray,
    sizes: np.ndarray,
    totals: np.ndarray,
) -> np.ndarray:
    """What a straight line within each range adds to each row's mean."""
    distances = numbers - (np.bincount(codes, sizes * numbers) / np.maximum(totals, 1e-100))[codes]
    products, squares = (np.bincount(codes, distances * x) for x in (residuals, sizes * distances))
    slopes = np.divide(products, squares, np.zeros(len(totals)), where=squares > 1e-20)
    return (slopes * totals / (totals + _PRIOR_ROWS))[codes] * distances
