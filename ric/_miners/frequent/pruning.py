"""Finding the patterns that a shorter one makes redundant."""

import numpy as np

from ric._miners.frequent.keys import orders, rank_rows

# Equal ratios of different weighted counts can differ in their last bits.
_ROUNDING = 1e-12


def redundant(patterns: np.ndarray, labels: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Which patterns have a proper sub-pattern of at least their merit in the same class.

    `patterns` are numbered, and must include all their sub-patterns for each class.
    """
    order = orders(patterns)
    best_below = np.full(len(patterns), -np.inf)
    for size in range(2, int(order.max(initial=0)) + 1):
        shorter, longer = np.flatnonzero(order == size - 1), np.flatnonzero(order == size)
        known = np.column_stack([labels[shorter], patterns[shorter, : size - 1]])
        whole = np.column_stack([labels[longer], patterns[longer, :size]])
        parents = [np.delete(whole, dropped, axis=1) for dropped in range(1, size + 1)]
        places, ranks = rank_rows(np.concatenate([known, *parents]))
        best_within = np.full(len(places), -np.inf)
        best_within[ranks[: len(known)]] = np.maximum(merit[shorter], best_below[shorter])
        best_below[longer] = best_within[ranks[len(known) :]].reshape(size, -1).max(axis=0)
    return best_below >= merit - _ROUNDING * np.abs(merit)
