"""Where to cut a numeric column into bins. Cut i falls after distinct value i."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from ric._encoding.classes import Classes

# Beyond this many distinct values, only evenly filled steps are tried as cuts.
_MOST_CANDIDATES = 1024
# A small sample gets fewer bins: more bounds would only be more ways to fit its noise.
_ROWS_PER_BIN = 32
_ALWAYS_ALLOWED = 32
# Fewer rows could hardly prove anything.
_FEWEST_IN_A_TAIL = 8


@dataclass(frozen=True)
class RankedColumn:
    """A numeric column of the sample, by the ranks of its distinct values."""

    ranks: np.ndarray  # For each sampled row; `len(counts)` where it is missing.
    counts: np.ndarray  # Rows, or their weights, for each distinct value.
    classes: Classes


CutRule = Callable[[RankedColumn, int], np.ndarray]


def informative_cuts(column: RankedColumn, n_bins: int) -> np.ndarray:
    """Cut by information gain (Fayyad and Irani, 1993), or evenly if there is one class."""
    n_values, classes = len(column.counts), column.classes
    if n_values <= n_bins:
        return np.arange(n_values - 1)
    ranks, n_classes = column.ranks[classes.order], len(classes.labels)
    weights = column.counts
    if not classes.is_whole:
        row_weights = classes.row_weights[classes.of_rows] * (
            1 if classes.counts is None else classes.counts
        )
        weights = np.bincount(ranks, row_weights, n_values + 1)[:-1]
    if np.count_nonzero(classes.sizes) == 1:
        return even_cuts(weights, n_bins)
    forced = _isolating_cuts(weights, n_bins)
    candidates, step_of = np.arange(n_values - 1), np.arange(n_values + 1)
    if n_values > _MOST_CANDIDATES:
        candidates = np.union1d(_quantile_cuts(weights, _MOST_CANDIDATES), forced).astype(np.int64)
        step_of = np.append(candidates.searchsorted(np.arange(n_values)), len(candidates) + 1)
    cells = step_of[ranks] * n_classes + classes.of_rows
    table = np.bincount(cells, classes.counts, (len(candidates) + 2) * n_classes).reshape(
        -1, n_classes
    )
    below = np.zeros(table.shape)
    np.cumsum(table[:-1], axis=0, out=below[1:])
    edges = [0, *(candidates.searchsorted(forced) + 1).tolist(), len(candidates) + 1]
    # Weights average 1, so that a gain can be judged against the number of rows behind it.
    below *= classes.row_weights / np.average(classes.row_weights, weights=classes.sizes)
    return candidates[_split_greedily(below, edges, n_bins)]


def _split_greedily(below: np.ndarray, edges: list[int], n_bins: int) -> np.ndarray:
    """`below[e]` is each class's weight before edge e. Returns the inner edges, less one."""
    offers = {ends: _best_split(below, *ends) for ends in pairwise(edges)}
    while len(offers) < n_bins:
        first, last = max(offers, key=offers.__getitem__)
        edge = offers[first, last][-1]
        if edge < 0:
            break
        del offers[first, last]
        offers |= {ends: _best_split(below, *ends) for ends in [(first, edge), (edge, last)]}
    return np.array(sorted(first - 1 for first, _ in offers if first), np.int64)


def _best_split(below: np.ndarray, first: int, last: int) -> tuple[float, float, int]:
    """The gain, the bin's weight and the edge. Where nothing is gained, the edge halves it.

    The best of many cuts gains about the logarithm of their number by chance, mostly by slicing
    off a sliver. A column that matters only together with others is better served by halves.
    """
    if last - first < 2:
        return -1.0, 0.0, -1
    whole = below[last] - below[first]
    left = below[first + 1 : last] - below[first]
    gains = _entropy(whole) - _entropy(left) - _entropy(below[last] - below[first + 1 : last])
    best, weight = int(gains.argmax()), float(whole.sum())
    if gains[best] > np.log(len(gains)) + np.count_nonzero(whole):
        return float(gains[best]), weight, first + 1 + best
    return 0.0, weight, first + 1 + int(np.abs(left.sum(axis=1) - weight / 2).argmin())


def _entropy(weights: np.ndarray) -> np.ndarray:
    totals = weights.sum(axis=-1)
    return xlogy(totals, totals) - xlogy(weights, weights).sum(axis=-1)


def even_cuts(weights: np.ndarray, n_bins: int) -> np.ndarray:
    """Bins of about equal weight, between the values that get a bin to themselves."""
    if len(weights) <= n_bins:
        return np.arange(len(weights) - 1)
    forced = _isolating_cuts(weights, n_bins)
    starts = np.array([0, *(forced + 1)])
    runs = np.split(weights, starts[1:])
    totals, room = np.add.reduceat(weights, starts), np.array([len(run) for run in runs])
    shares = np.ones(len(runs), np.int64)
    for _ in range(n_bins - len(runs)):
        shares[np.where(shares < room, totals / shares, -1).argmax()] += 1
    inner = [starts[i] + _quantile_cuts(run, shares[i]) for i, run in enumerate(runs)]
    return np.unique(np.concatenate([forced, *inner]))


def _quantile_cuts(weights: np.ndarray, n_bins: int) -> np.ndarray:
    cumulative = np.cumsum(weights)
    middles = cumulative - weights / 2
    cuts = middles.searchsorted(cumulative[-1] * np.arange(1, n_bins) / n_bins) - 1
    return np.unique(cuts.clip(0, len(weights) - 2)) if len(weights) > 1 else cuts[:0]


def _isolating_cuts(weights: np.ndarray, n_bins: int) -> np.ndarray:
    """Cuts around the values that fill a bin's share alone, heaviest first while bins last."""
    heavy = np.flatnonzero(weights * n_bins >= weights.sum())
    cuts: set[int] = set()
    for value in heavy[np.argsort(-weights[heavy], kind="stable")].tolist():
        more = cuts | {cut for cut in (value - 1, value) if 0 <= cut < len(weights) - 1}
        if len(more) < n_bins:
            cuts = more
    return np.array(sorted(cuts), np.int64)


def fine_cuts(column: RankedColumn, n_bins: int) -> np.ndarray:
    """The many narrow bins from which a search makes its ranges.

    Rows and distinct values have an equal say, so a column that is mostly one value keeps the
    detail of its tail.
    """
    counts = column.counts
    n_values, n_rows = len(counts), counts.sum()
    n_bins = min(n_bins, max(_ALWAYS_ALLOWED, int(n_rows // _ROWS_PER_BIN)))
    if n_values <= n_bins:
        return np.arange(max(n_values - 1, 0))
    positions = (np.cumsum(counts) / n_rows + np.arange(1, n_values + 1) / n_values) / 2
    # A value that spans several bins is cut off on both sides.
    shares = np.arange(1, n_bins) / n_bins
    after = np.searchsorted(positions, shares - 1e-12)
    repeated = np.flatnonzero(np.diff(after) == 0)
    after[repeated] -= 1
    return np.unique(np.clip(after, 0, n_values - 2))


def tail_cuts(column: RankedColumn, n_bins: int) -> np.ndarray:
    """Fine cuts, and as far as bins last, more that close in on both ends by halves."""
    counts, running = column.counts, np.cumsum(column.counts)
    n_halvings = int(np.log2(max(running[-1] / (n_bins * _FEWEST_IN_A_TAIL), 1)))
    n_halvings = min(n_halvings, n_bins // 16) if len(counts) > n_bins else 0
    sizes = running[-1] / n_bins / 2.0 ** np.arange(1, n_halvings + 1)
    ends = running.searchsorted([*sizes, *(running[-1] - sizes)]).clip(0, len(counts) - 2)
    return np.union1d(fine_cuts(column, n_bins - 2 * n_halvings), ends).astype(np.int64)


def octile_cuts(counts: np.ndarray) -> np.ndarray:
    """The cuts, among fine bins with these counts, that a user's own main effects might have."""
    running = np.cumsum(counts)
    after = np.searchsorted(running, running[-1] * np.arange(1, 8) / 8)
    return np.unique(np.minimum(after, len(counts) - 2)) if len(counts) > 1 else after[:0]
