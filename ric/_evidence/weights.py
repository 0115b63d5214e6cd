"""What each row of a weighted sample stands for.

A row that is heavier than its class's threshold was sure to be kept, and stands for its own
weight. The others stand for the threshold, which is set so that the class's total comes out
exact, as in VarOpt (Cohen and others, 2009).
"""

from typing import NamedTuple

import numpy as np

from ric._reservoir.bottom_k import group_by_class
from ric._reservoir.chunk import Chunk
from ric._reservoir.reservoir import Reservoir

_ROWS_FOR_VARIANCES = 4000
_SHARES_OF_A = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.98, 0.995, 0.999])
_PROOF_OF_A = 9.0  # Twice a log likelihood ratio.
_LIGHT_SHARE = 0.25  # Of all exposure.


class RowWeights(NamedTuple):
    # How many independent rows each is worth: its weight, in a class that was kept whole.
    counts: np.ndarray
    # The variance that each brings, over that of so many rows; 1 on average within a class.
    variances: np.ndarray
    # The rows of the stream that each is in itself: its weight if that is a count, and else 1.
    draws: np.ndarray


def row_weights(reservoir: Reservoir) -> RowWeights | None:
    """For a compacted reservoir; None if every row's weight is 1."""
    chunk = next(iter(reservoir.chunks), None)
    if chunk is None:
        return None
    if "exposures" in chunk.numbers and reservoir.half_life is None:
        return _weights_by_exposure(reservoir, chunk)
    if (given := chunk.numbers.get("weights")) is None or (given == 1).all():
        return None
    if reservoir.weight_type == "relative":
        return _relative_weights(reservoir, chunk, given)
    decayed = given
    if reservoir.half_life is not None:
        # Under a half-life no row of weight 1 or less is sure to be kept.
        ages = np.minimum(chunk.numbers["arrivals"] + reservoir.cutoff, 0)
        decayed = np.where(given > 1, given * np.exp2(ages), 0)
    totals = reservoir.totals.weights(reservoir.clock, reservoir.half_life)
    counts, variances = given.copy(), np.ones(len(given))
    order, starts = group_by_class(chunk.classes, len(totals))
    for label, rows in enumerate(np.split(order, starts[1:-1])):
        if len(rows) and (reservoir.half_life or len(rows) < reservoir.totals.counts[label]):
            weights = np.maximum(decayed[rows], _threshold(decayed[rows], totals[label]))
            # The stream's own noise, and that of standing in for rows that were not kept.
            noise = 1 + np.maximum(weights - given[rows], 0)
            unit = np.average(noise, weights=weights)
            counts[rows], variances[rows] = weights / unit, noise / unit
    return _on_a_grid(counts, variances, np.maximum(given, 1))


def weight_units(reservoir: Reservoir, weights: RowWeights | None) -> np.ndarray:
    """For each class, the variance of its total weight over that total: 1 for counts."""
    n_classes, chunk = len(reservoir.totals.labels), next(iter(reservoir.chunks), None)
    if reservoir.weight_type == "count" or chunk is None or "weights" not in chunk.numbers:
        return np.ones(n_classes)
    counts = np.ones(len(chunk)) if weights is None else weights.counts
    sums = np.bincount(chunk.classes, counts * chunk.numbers["weights"], n_classes)
    sizes = np.bincount(chunk.classes, counts, n_classes)
    return np.divide(sums, sizes, np.ones(n_classes), where=sizes > 0)


def _relative_weights(reservoir: Reservoir, chunk: Chunk, given: np.ndarray) -> RowWeights | None:
    """Within a class, the counts add up to Kish's (1965) effective sample size."""
    totals = reservoir.totals.weights(reservoir.clock, reservoir.half_life)
    counts, variances = np.ones((2, len(given)))
    order, starts = group_by_class(chunk.classes, len(totals))
    for label, rows in enumerate(np.split(order, starts[1:-1])):
        if not len(rows) or (given[rows] == given[rows[0]]).all():
            continue
        weights = given[rows]
        if reservoir.favours_heavy_rows and len(rows) < reservoir.totals.counts[label]:
            weights = np.maximum(weights, _threshold(weights, totals[label]))
        noise = weights = weights / weights.max()
        if "targets" in chunk.numbers and "exposures" not in chunk.numbers:
            errors = chunk.numbers["targets"][rows] / 2
            if "baselines" in chunk.numbers:
                errors = errors - chunk.numbers["baselines"][rows] / 2
            noise = weights * variances_of_means(errors, given[rows], weights)
        unit = np.average(noise, weights=weights)
        counts[rows], variances[rows] = weights / unit, noise / unit
    return None if (counts == 1).all() else _on_a_grid(counts, variances, np.ones(len(given)))


def _weights_by_exposure(reservoir: Reservoir, chunk: Chunk) -> RowWeights | None:
    """A row's chance of being kept is its priority times its class's highest score, up to 1."""
    given, priorities = chunk.numbers.get("weights"), reservoir.priorities(chunk.numbers)
    assert priorities is not None
    if given is None and len(chunk) == reservoir.n_rows_seen:
        return None
    given = np.ones(len(chunk)) if given is None else given
    draws = np.maximum(given, 1) if reservoir.weight_type == "count" else np.ones(len(chunk))
    counts, variances = np.ones((2, len(chunk)))
    order, starts = group_by_class(chunk.classes, len(reservoir.totals.labels))
    for label, rows in enumerate(np.split(order, starts[1:-1])):
        if not len(rows):
            continue
        weights = given[rows]
        if len(rows) < reservoir.totals.counts[label]:
            weights = weights / np.minimum(priorities[rows] * chunk.scores[rows].max(), 1)
        noise = 1 + weights - given[rows] if reservoir.weight_type == "count" else weights
        unit = np.average(noise, weights=weights * priorities[rows] / given[rows])
        counts[rows], variances[rows] = weights / unit, noise / unit
    return _on_a_grid(counts, variances, draws)


def variances_of_means(means: np.ndarray, sizes: np.ndarray, row_weights: np.ndarray) -> np.ndarray:
    """The variance of each of some means, over the weighted average of those variances.

    It is `a / size + b`: only `a` for the means of so many draws, and only `b` in a survey. The
    ratio is the likeliest on a grid, for normal errors.
    """
    inverses = np.median(sizes) / np.maximum(sizes, sizes.max() * 1e-100)
    few = slice(None, None, 1 + len(sizes) // _ROWS_FOR_VARIANCES)
    errors = means[few] / (np.abs(means[few]).max() or 1)
    squares = np.square(errors - np.average(errors, weights=row_weights[few]))
    options = _SHARES_OF_A[:, None] * inverses[few] + (1 - _SHARES_OF_A[:, None])
    with np.errstate(divide="ignore"):
        losses = np.log(options).mean(axis=1) + np.log((squares / options).mean(axis=1))
    # A fall with the weight must be proven, since it makes heavy rows surer.
    losses[1:] += _PROOF_OF_A / len(squares)
    share = _SHARES_OF_A[losses.argmin()]
    variances = share * inverses + (1 - share)
    return variances / np.average(variances, weights=row_weights)


def variances_per_exposure(
    rates: np.ndarray, exposures: np.ndarray, row_weights: np.ndarray
) -> np.ndarray:
    """The variance of each row's target for each unit of its exposure, with an average of 1.

    Light rows of a rare event agree by having none, so they get at least their pooled variance.
    """
    variances = exposures * variances_of_means(rates, exposures, row_weights)
    errors = rates / (np.abs(rates).max() or 1)
    squares = np.square(errors - np.average(errors, weights=row_weights)) * exposures
    order = np.argsort(exposures, kind="stable")
    light = order[
        : 1 + np.cumsum(row_weights[order]).searchsorted(_LIGHT_SHARE * row_weights.sum())
    ]
    least = np.average(squares[light], weights=row_weights[light])
    least /= np.average(squares, weights=row_weights) or 1
    variances = np.maximum(variances / np.average(variances, weights=row_weights), min(least, 1))
    return variances / np.average(variances, weights=row_weights)


def _on_a_grid(counts: np.ndarray, variances: np.ndarray, draws: np.ndarray) -> RowWeights:
    # On this grid every sum is exact, so that its order, and so the threads, cannot matter.
    step = 2.0 ** max(np.ceil(np.log2(counts.sum())) - 51, -1000)
    return RowWeights(np.maximum(np.round(counts / step), 1) * step, variances, draws)


def _threshold(weights: np.ndarray, total: float) -> float:
    """The value to which the lighter weights must be raised for all to sum to the total."""
    falling = np.sort(weights)[::-1]
    shares = (total - np.cumsum(falling) + falling) / np.arange(len(falling), 0, -1)
    fitting = shares[shares >= falling]
    return max(fitting[0] if len(fitting) else falling[-1], np.finfo(float).tiny)
