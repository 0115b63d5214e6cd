"""Starts for a search from every pair of plain items, where neither item alone gives a hint."""

import numpy as np

from ric import _core
from ric._miners.search import tuning
from ric._miners.search.bins import NO_ITEM, BinnedSample, Packed
from ric._threads import spans

# Rows that are added to a pair's own when its noise is judged, so that two or three prove little.
_PRIOR_ROWS = 2
_ROWS_AT_ONCE = 128


def pair_seeds(
    sample: BinnedSample, residuals: np.ndarray, rng: np.random.Generator
) -> list[Packed]:
    """The pairs whose items go together most differently in high rows and in low ones.

    Rows are drawn by their residuals, so that each counts once and a pair costs a popcount.
    """
    items = sample.plain_items
    if len(items) < 2 or not residuals.min() < 0 < residuals.max():
        return []
    most_rows = 64 * tuning.PAIR_WORDS // len(items) ** 2
    # Past a few times the rarer side, more of the commoner adds little.
    most_rows = min(most_rows, 4 * min(int((residuals > 0).sum()), int((residuals < 0).sum())))
    # Matrices over the items are most of a fit's memory, so they are changed in place.
    covariances, shares, sizes = [], [], []
    for sizes_of_side in (np.maximum(residuals, 0), np.maximum(-residuals, 0)):
        scale = min(
            most_rows / sizes_of_side.sum(), 1 / np.median(sizes_of_side[sizes_of_side > 0])
        )
        rows = np.flatnonzero(rng.random(len(residuals)) < sizes_of_side * scale)
        if not len(rows):
            return []
        bitsets = _core.BinIndex(sample.layout, sample.by_row[rows]).bitsets(
            np.array(items)[:, None]
        )
        edges = np.array([0, bitsets.shape[1]])
        together = _core.weighted_gram(bitsets, edges, np.array([1 / len(rows)]), 0)
        shares.append(share := together.diagonal().copy())
        for band in spans(0, len(items), _ROWS_AT_ONCE):
            together[band] -= np.outer(share[band], share)
        covariances.append(together)
        sizes.append(len(rows))
    spreads = np.average(shares, axis=0) * (1 - np.average(shares, axis=0))
    columns = np.array([_core.unpack_item(item)[0] for item in items])
    scores, strengths = covariances
    scores -= strengths
    for band in spans(0, len(items), _ROWS_AT_ONCE):
        products = np.outer(spreads[band], spreads)
        variances = sum(products / size + _PRIOR_ROWS / size**2 for size in sizes)
        is_apart = columns[band, None] != columns
        scores[band] = np.tril(scores[band] / np.sqrt(variances), band.start - 1) * is_apart
    # At least so many pairs reach the best of that many rows, and most are far below it.
    np.abs(scores, out=strengths)
    floor = np.sort(strengths.max(axis=1))[-min(tuning.PAIR_SEEDS, len(items))]
    least = np.sort(strengths[strengths >= floor])[-tuning.PAIR_SEEDS :][0]
    seeds = []
    for first, second in np.argwhere(strengths > least).tolist():
        one, other = items[first], items[second]
        not_one, not_other = sample.opposite(one), sample.opposite(other)
        is_together = scores[first, second] > 0
        seeds += (
            [(one, other), (not_one, not_other)]
            if is_together
            else [(one, not_other), (not_one, other)]
        )
    return [tuple(sorted(seed)) for seed in seeds if NO_ITEM not in seed]
