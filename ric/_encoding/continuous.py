"""Classes for a continuous target, derived from the sample so that no batch fixes them."""

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.classes import Classes
from ric._encoding.cuts import even_cuts
from ric._reservoir.weights import RowWeights

N_QUANTILE_CLASSES = 5


def quantile_classes(targets: np.ndarray, weights: RowWeights | None) -> Classes:
    values, ranks = np.unique(targets, return_inverse=True)
    places = even_cuts(np.bincount(ranks, weights and weights.counts), N_QUANTILE_CLASSES)
    bins = Bins.between(values, places, "numbers")
    return Classes.of(bins.levels, bins.cuts.searchsorted(targets).astype(np.uint16), weights)


def median_classes(targets: np.ndarray, weights: RowWeights | None) -> Classes:
    median = np.median(targets) if weights is None else quantile(targets, weights.counts, 0.5)
    is_low = targets <= median if median < targets.max() else targets < median
    return Classes.of(["high", "low"], is_low.astype(np.uint16), weights)


def quantile(values: np.ndarray, weights: np.ndarray, share: float) -> float:
    """The least value with at least this share of the weight at or below it."""
    order = np.argsort(values, kind="stable")
    running = np.cumsum(weights[order])
    return float(values[order[running.searchsorted(share * running[-1])]])
