"""Classes for a continuous target, derived from the sample so that no batch fixes them."""

from typing import Any

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.cuts import even_cuts
from ric._encoding.split import TargetSplit

N_QUANTILE_CLASSES = 5
# Up to so many values are wild, if they lie this many times further out than all the others.
_MOST_WILD = 5
_WILD = 10
_FEWEST_TO_WINSORISE = 30


def quantile_classes(targets: np.ndarray, counts: np.ndarray | None) -> TargetSplit:
    values, ranks = np.unique(targets, return_inverse=True)
    places = even_cuts(np.bincount(ranks, counts), N_QUANTILE_CLASSES)
    return TargetSplit(
        Bins.between(values, places, "numbers").cuts, False, *_scale(targets, counts)
    )


def median_classes(targets: np.ndarray, counts: np.ndarray | None) -> TargetSplit:
    median = np.median(targets) if counts is None else quantile(targets, counts, 0.5)
    cut = median if median < targets.max() else np.nextafter(median, -np.inf)
    return TargetSplit(np.array([cut]), True, *_scale(targets, counts))


def _scale(targets: np.ndarray, counts: np.ndarray | None) -> tuple[float, float]:
    # Dividing first keeps the squares of huge targets finite.
    unit = float(np.abs(targets).max()) or 1.0
    mean = np.average(targets / unit, weights=counts)
    spread = np.sqrt(np.average(np.square(targets / unit - mean), weights=counts))
    return float(unit * mean), float(unit * spread) or unit


def quantile(values: np.ndarray, weights: np.ndarray, share: Any) -> Any:
    """The least value with at least this share of the weight at or below it, for each share."""
    order = np.argsort(values, kind="stable")
    running = np.cumsum(weights[order])
    return values[order[running.searchsorted(share * running[-1])]]


def winsorised(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """With the few wild values moved in, such as a 99,999 that stands for "unknown"."""
    if len(values) < _FEWEST_TO_WINSORISE:
        return values
    middle = np.median(values[:: 1 + len(values) // 1000])
    distances = np.abs(values - middle)
    reach = _WILD * np.partition(distances, -_MOST_WILD - 1)[-_MOST_WILD - 1]
    is_wild = distances > reach
    if not reach or (weights is not None and weights[is_wild].sum() > 2 * _MOST_WILD):
        return values
    return np.where(is_wild, values.clip(middle - reach, middle + reach), values)
