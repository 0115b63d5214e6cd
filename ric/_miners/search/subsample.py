"""The rows that one round works on: all with large residuals, and a few of the rest.

This is minimal variance sampling (Ibragimov and Gusev, 2019).
"""

from dataclasses import dataclass

import numpy as np

from ric import _core
from ric._miners.search import tuning
from ric._miners.search.bins import BinnedSample


@dataclass
class Rows:
    """What a search needs of its rows: their index, and the residual and hessian of each."""

    index: _core.BinIndex
    moments: np.ndarray
    mask: np.ndarray | None = None  # A bitset of the rows that a pattern may cover, if not all.


class Subsample(Rows):
    """Rows drawn in proportion to their residuals, and weighted back.

    They are sorted by hessian. A few long segments of rows then each have about one hessian,
    and a weighted Gram matrix is a few popcounts per entry.
    """

    def __init__(
        self,
        sample: BinnedSample,
        residuals: np.ndarray,
        hessians: np.ndarray,
        dispersion: float,
        max_rows: int,
        rng: np.random.Generator,
    ) -> None:
        chances = _chances(residuals, hessians * dispersion**0.5, max_rows)
        kept = rng.random(len(chances)) < chances
        kept[chances.argmax()] = True
        rows = np.flatnonzero(kept)

        weights = hessians[rows] / chances[rows]
        n_segments = tuning.MAX_WEIGHTED_SEGMENTS if sample.is_weighted else tuning.MAX_SEGMENTS
        bounds = weights.max() / tuning.SEGMENT_RATIO ** np.arange(1, n_segments)
        levels = (weights <= bounds[:, None]).sum(axis=0, dtype=np.uint16)
        # Rows of one length go together, so that the processor foresees where each one ends.
        order = np.argsort(32 * levels + sample.short_lengths[rows], kind="stable")
        rows, weights = rows[order], weights[order]
        self.rows, self.chances, self._is_weighted = rows, chances[rows], sample.is_weighted
        self.index = _core.BinIndex(sample.layout, sample.by_row[rows])
        self.moments = np.column_stack([residuals[rows] / chances[rows], weights])

        word_levels = levels[order[::64]].astype(np.int64)
        firsts = np.flatnonzero(np.diff(word_levels, prepend=-1))
        self._edges = np.append(firsts, len(word_levels)).astype(np.int64)
        sizes = np.diff(64 * firsts, append=len(rows))
        self._weights = np.add.reduceat(weights, 64 * firsts) / sizes

    def gram(self, patterns: np.ndarray, first: int) -> np.ndarray:
        """The lower triangle of the hessian that each two patterns share, from row `first`."""
        bitsets = self.index.bitsets(patterns)
        if not self._is_weighted or len(self.rows) > tuning.FEW_ROWS:
            return _core.weighted_gram(bitsets, self._edges, self._weights, first)
        # A few rows of unlike weights would not fill their segments.
        gram, hessians = np.zeros((len(bitsets) - first, len(bitsets))), self.moments[:, 1].copy()
        for row, products in enumerate(gram, first):
            products[: row + 1] = _core.sum_over_bitsets(
                bitsets[: row + 1] & bitsets[row], hessians
            )
        return gram


def _chances(residuals: np.ndarray, floors: np.ndarray, max_rows: int) -> np.ndarray:
    sizes = np.maximum(np.abs(residuals), floors)
    # Keeping every row of a typical size or more adds about a quarter to a sum's variance.
    typical = np.square(sizes).sum() / sizes.sum() * min(1, len(sizes) / tuning.FEW_ROWS)
    chances = np.clip(sizes / typical, tuning.LEAST_CHANCE, 1)
    return chances * min(1, max_rows / chances.sum())
