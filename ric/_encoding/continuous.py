"""Classes for a continuous target, derived from the sample so that no batch fixes them."""

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.classes import Classes
from ric._encoding.cuts import even_cuts

N_QUANTILE_CLASSES = 5


def quantile_classes(targets: np.ndarray) -> Classes:
    values, counts = np.unique(targets, return_counts=True)
    places = even_cuts(counts, N_QUANTILE_CLASSES)
    bins = Bins.between(values, places, "numbers")
    return Classes.of(bins.levels, bins.cuts.searchsorted(targets).astype(np.uint16))


def median_classes(targets: np.ndarray) -> Classes:
    median = np.median(targets)
    is_low = targets <= median if median < targets.max() else targets < median
    return Classes.of(["high", "low"], is_low.astype(np.uint16))
