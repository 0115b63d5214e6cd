"""What each row of a weighted sample stands for.

A row that is heavier than its class's threshold was sure to be kept, and stands for its own
weight. The others stand for the threshold, which is set so that the class's total comes out
exact, as in VarOpt (Cohen and others, 2009).
"""

from typing import NamedTuple

import numpy as np

from ric._reservoir.bottom_k import group_by_class
from ric._reservoir.reservoir import Reservoir


class RowWeights(NamedTuple):
    # How many independent rows each is worth: its weight, in a class that was kept whole.
    counts: np.ndarray
    # The variance that each brings, over that of so many rows; 1 on average within a class.
    noises: np.ndarray


def row_weights(reservoir: Reservoir) -> RowWeights | None:
    """For a compacted reservoir; None if every row's weight is 1."""
    chunk = next(iter(reservoir.chunks), None)
    if chunk is None or (given := chunk.numbers.get("weights")) is None or (given == 1).all():
        return None
    decayed = given
    if reservoir.half_life is not None:
        # Under a half-life no row of weight 1 or less is sure to be kept.
        ages = np.minimum(chunk.numbers["arrivals"] + reservoir.cutoff, 0)
        decayed = np.where(given > 1, given * np.exp2(ages), 0)
    totals = reservoir.totals.weights(reservoir.clock, reservoir.half_life)
    counts, noises = given.copy(), np.ones(len(given))
    order, starts = group_by_class(chunk.classes, len(totals))
    for label, rows in enumerate(np.split(order, starts[1:-1])):
        if len(rows) and (reservoir.half_life or len(rows) < reservoir.totals.counts[label]):
            masses = np.maximum(decayed[rows], _threshold(decayed[rows], totals[label]))
            # The stream's own noise, and that of standing in for rows that were not kept.
            noise = 1 + np.maximum(masses - given[rows], 0)
            usual = np.average(noise, weights=masses)
            counts[rows], noises[rows] = masses / usual, noise / usual
    # On this grid every sum is exact, so that its order, and so the threads, cannot matter.
    step = 2.0 ** max(np.ceil(np.log2(counts.sum())) - 51, -1000)
    return RowWeights(np.maximum(np.round(counts / step), 1) * step, noises)


def _threshold(weights: np.ndarray, total: float) -> float:
    """The value to which the lighter weights must be raised for all to sum to the total."""
    falling = np.sort(weights)[::-1]
    shares = (total - np.cumsum(falling) + falling) / np.arange(len(falling), 0, -1)
    fitting = shares[shares >= falling]
    return max(fitting[0] if len(fitting) else falling[-1], np.finfo(float).tiny)
