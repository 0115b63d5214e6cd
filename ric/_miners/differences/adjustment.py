"""The rows as the search for differences sees them: less what their columns predict."""

from typing import NamedTuple

import numpy as np

from ric._encoding.cohorts import Cohorts
from ric._encoding.continuous import tamed
from ric._evidence.groups import likeness_of
from ric._miners.differences.balance import coarse_codes

_ROUNDS = 2
# An effect is shrunk as if so many more rows had none, and there is a column for each so many rows.
_PRIOR_ROWS = 30
_ROWS_PER_COLUMN = 400


class Adjusted(NamedTuple):
    weights: np.ndarray
    residuals: np.ndarray  # The target, less the prediction times the slope of the row's cohort.
    predictions: np.ndarray
    slopes: np.ndarray


def adjusted(cohorts: Cohorts, weights: np.ndarray) -> Adjusted:
    """Each group is weighted by what it is worth, so that no large one drowns the rest."""
    sample, of_rows, weights = cohorts.sample, cohorts.of_rows, weights / weights.mean()
    values = cohorts.values / (np.abs(cohorts.values).max() or 1)
    values = values if cohorts.is_rate else tamed(values, sample.counts)
    predictions = _predictions(cohorts, centred(values, weights, of_rows), weights)
    deviations = centred(predictions, weights, of_rows)
    products, squares = (
        np.bincount(of_rows, weights * deviations * x) for x in (values, deviations)
    )
    slopes = np.divide(products, squares, np.zeros(2), where=squares > 1e-20)
    residuals = values - slopes[of_rows] * predictions
    if (groups := sample.groups) is not None:
        errors, draws = centred(residuals, weights, of_rows), sample.design.draws
        variances = np.square(weights) / draws * np.average(np.square(errors), weights=weights)
        likeness = likeness_of(groups, weights * errors, weights, variances, draws)
        weights = weights / likeness.design_effects[groups]
    return Adjusted(weights, residuals, predictions, slopes)


def centred(values: np.ndarray, weights: np.ndarray, of_rows: np.ndarray) -> np.ndarray:
    """Less the mean of each row's cohort."""
    sums, sizes = (np.bincount(of_rows, x, 2) for x in (weights * values, weights))
    return values - (sums / sizes)[of_rows]


def _predictions(cohorts: Cohorts, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The columns' effects, by backfitting. Both cohorts share them, so they hide no change."""
    sample, residuals = cohorts.sample, values.copy()
    n_columns = 0 if sample.schema.sparse else sample.n_rows // _ROWS_PER_COLUMN
    if not n_columns:
        return np.zeros(len(values))

    def effects_of(codes: np.ndarray) -> tuple[np.ndarray, float]:
        sums = np.bincount(codes, weights * residuals)
        effects = sums / (np.bincount(codes, weights) + _PRIOR_ROWS)
        return effects, float((effects * sums).sum())

    columns = np.flatnonzero(sample.usable_columns).tolist()
    if len(columns) > n_columns:
        columns = sorted(columns, key=lambda at: -effects_of(coarse_codes(sample, at))[1])[
            :n_columns
        ]
    for at in columns * _ROUNDS:
        codes = coarse_codes(sample, at)
        residuals -= effects_of(codes)[0][codes]
    return values - residuals
