"""Whether weights count rows, or only say how much each row matters beside the others."""

import numpy as np

from ric._table.batch import Batch, WeightType
from ric._table.target import TargetKind

# Standard errors by which the spread must fall with the weight, for the target to be a mean.
_PLAINLY = 4.0
# A number that no other row has is not seen this many times over.
_MANY_REPEATS = 10


def weight_type_of(batch: Batch, declared: str, kind: TargetKind) -> WeightType:
    """What a first batch says that its weights are."""
    if batch.settled_weight_type is not None:
        return batch.settled_weight_type
    if declared != "auto":
        return "count" if declared == "count" else "relative"
    weights, target = batch.weights, batch.target
    if weights is None:
        return "count"
    if (weights != np.floor(weights)).any():
        return "relative"
    if target is None or (weights == weights[:1]).all():
        return "count"
    if kind == "continuous":
        return "relative" if _are_means(target.numbers(), weights) else "count"
    of_class = np.zeros(target.column.n_values)
    of_class[target.column.codes] = weights
    return "relative" if (weights == of_class[target.column.codes]).all() else "count"


def _are_means(targets: np.ndarray, weights: np.ndarray) -> bool:
    """Whether each target sums up its weight's worth of rows, rather than being repeated."""
    targets = targets / max(np.abs(targets).max() / 2**40, 1)
    is_fraction = targets != np.floor(targets)
    values, ranks, repeats = np.unique(targets, return_inverse=True, return_counts=True)
    sums = (targets * weights)[is_fraction]
    if is_fraction.any() and (np.abs(sums - np.round(sums)) < 1e-6 * np.abs(sums) + 1e-9).all():
        return True
    if np.median(weights) >= _MANY_REPEATS and 2 * len(values) > len(targets):
        return True
    # Means of more rows lie nearer the middle.
    places = (np.cumsum(repeats) - repeats / 2)[ranks] / len(targets)
    distances, sizes = np.abs(places - 0.5), np.log(weights)
    if not is_fraction.any() or np.ptp(distances) < 1e-9:
        return False
    return bool(np.corrcoef(distances, sizes)[0, 1] * len(targets) ** 0.5 < -_PLAINLY)
