"""Classes that stand for a continuous target."""

from typing import Any, NamedTuple

import numpy as np

from ric._encoding.bins import Bins

# A stream keeps its classes until a cut is this share of the rows away from where it would be.
_MOST_SHIFT = 0.05


def row_rates(targets: np.ndarray, exposures: np.ndarray | None) -> np.ndarray:
    """Each target over its exposure. A row of no exposure has 0, or else the extreme rate."""
    if exposures is None:
        return targets
    with np.errstate(all="ignore"):
        return np.nan_to_num(targets / exposures)


class TargetSplit(NamedTuple):
    """Classes that are ranges (low, high] of the target, over its exposure if it has one."""

    cuts: np.ndarray
    is_high_and_low: bool
    center: float  # The mean and the standard deviation, for sums that keep their precision.
    spread: float

    @property
    def labels(self) -> list[Any]:
        return ["high", "low"] if self.is_high_and_low else Bins(self.cuts, "numbers").levels

    def classify(self, targets: np.ndarray, exposures: np.ndarray | None = None) -> np.ndarray:
        ranges = self.cuts.searchsorted(row_rates(targets, exposures)).astype(np.uint16)
        return 1 - ranges if self.is_high_and_low else ranges

    def is_near(self, other: "TargetSplit", targets: np.ndarray, counts: np.ndarray | None) -> bool:
        if len(self.cuts) != len(other.cuts):
            return False
        pairs = zip(self.cuts, other.cuts, strict=True)
        between = ((targets <= ours) != (targets <= theirs) for ours, theirs in pairs)
        return all(np.average(rows, weights=counts) <= _MOST_SHIFT for rows in between)
