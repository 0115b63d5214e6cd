"""Weights under which two cohorts have the same mix, by raking (Deming and Stephan, 1940)."""

import numpy as np
from scipy.special import chdtrc

from ric._encoding.cohorts import Cohorts
from ric._encoding.sample import EncodedSample

# A column is balanced in its commonest values, or in so many ranges.
_MOST_VALUES, _RANGES = 40, 16
# The columns that are balanced differ beyond this chance; of more, those that differ most.
_CHANCE, _MOST_COLUMNS = 1e-4, 8
_ROUNDS = 3


def balanced_weights(cohorts: Cohorts, shifts: list[np.ndarray]) -> np.ndarray:
    """In the subgroups that shifted, whose rows are flagged, and in the columns that differ."""
    sample = cohorts.sample
    weights, cells = sample.weights, np.zeros(sample.n_rows, np.int64)
    if not shifts:
        return weights
    for flags in shifts:
        cells = np.unique(2 * cells + flags, return_inverse=True)[1]
    weights = _balanced(weights, 2 * cells + cohorts.of_rows)
    # Only what the shifts leave unexplained, or every column that goes with one would be taken.
    columns = [] if sample.schema.sparse else np.flatnonzero(sample.usable_columns).tolist()
    chances = sorted((_chance(cohorts, weights, _places(cohorts, at)), at) for at in columns)
    margins = [_places(cohorts, at) for chance, at in chances[:_MOST_COLUMNS] if chance < _CHANCE]
    for places in [*margins, 2 * cells + cohorts.of_rows] * _ROUNDS if margins else ():
        weights = _balanced(weights, places)
    return weights


def _places(cohorts: Cohorts, column: int) -> np.ndarray:
    return 2 * coarse_codes(cohorts.sample, column) + cohorts.of_rows


def coarse_codes(sample: EncodedSample, column: int) -> np.ndarray:
    """Each row's value if that is common, or its range."""
    counts, n_ordered = sample.count_levels(column), sample.codings[column].n_ordered
    cells = np.minimum(np.argsort(np.argsort(-counts, kind="stable")), _MOST_VALUES)
    if n_ordered:
        middles = (np.cumsum(counts) - counts / 2) / counts.sum()
        cells = np.where(np.arange(len(counts)) < n_ordered, middles * _RANGES, _RANGES + 1)
    return cells.astype(np.int64)[sample.codes[column]]


def _sums(weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.bincount(places, weights, (places.max() | 1) + 1).reshape(-1, 2)


def _chance(cohorts: Cohorts, weights: np.ndarray, places: np.ndarray) -> float:
    """Of shares that differ so much between cohorts that are alike."""
    weights = weights / np.bincount(cohorts.of_rows, weights)[cohorts.of_rows]
    variances = _sums(np.square(weights) / cohorts.sample.design.draws, places).sum(axis=1)
    gaps = np.diff(_sums(weights, places))[variances > 0, 0]
    return float(chdtrc(len(gaps), (np.square(gaps) / variances[variances > 0]).sum()))


def _balanced(weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each cell gets the harmonic mean of its two shares, so one that a cohort lacks fades out."""
    shares = _sums(weights, places)
    shares /= shares.sum(axis=0)
    factors = 2 * shares[:, ::-1] / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    return weights * np.maximum(factors.ravel(), 1e-6)[places]
