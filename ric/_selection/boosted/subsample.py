"""The rows that one round works on: all that the model gets wrong, and a few of the rest."""

import numpy as np

from ric import _core
from ric._selection.boosted.bins import BinnedSample
from ric._selection.boosted.losses import Fit

# Below this many rows, subsampling saves too little to be worth its noise, and fades out.
_FEW_ROWS = 10_000
# Well-fitted rows say nothing about what to add, but show what a change would spoil.
_LEAST_CHANCE = 0.05
# Rows whose curvatures lie within this ratio share one weight in the Gram matrix.
_SEGMENT_RATIO = 2.25
_MAX_SEGMENTS = 5


class AllRows:
    """What a search needs of its rows: their index, and the residual and curvature of each."""

    def __init__(self, sample: BinnedSample, fit: Fit, output: int) -> None:
        self.index = sample.index
        self.moments = np.column_stack([fit.residuals[output], fit.curvatures[output]])


class Subsample:
    """Rows drawn in proportion to their residuals for one output, and weighted back.

    They are sorted by curvature. A few long segments of rows then each have about one curvature,
    and a weighted Gram matrix is a few popcounts per entry.
    """

    def __init__(
        self, sample: BinnedSample, fit: Fit, output: int, max_rows: int, rng: np.random.Generator
    ) -> None:
        residuals, curvatures = fit.residuals[output], fit.curvatures[output]
        chances = _chances(residuals, curvatures * fit.dispersion**0.5, max_rows)
        kept = rng.random(len(chances)) < chances
        kept[chances.argmax()] = True
        rows = np.flatnonzero(kept)

        weights = curvatures[rows] / chances[rows]
        bounds = weights.max() / _SEGMENT_RATIO ** np.arange(1, _MAX_SEGMENTS)
        levels = (weights <= bounds[:, None]).sum(axis=0, dtype=np.uint8)
        # Rows of one length go together, so that the processor foresees where each one ends.
        order = np.argsort(32 * levels + sample.short_lengths[rows], kind="stable")
        rows, weights = rows[order], weights[order]
        self.index = _core.BinIndex(sample.layout, sample.by_row[rows])
        self.moments = np.column_stack([residuals[rows] / chances[rows], weights])

        word_levels = levels[order[::64]].astype(np.int64)
        firsts = np.flatnonzero(np.diff(word_levels, prepend=-1))
        self._edges = np.append(firsts, len(word_levels)).astype(np.int64)
        sizes = np.diff(64 * firsts, append=len(rows))
        self._weights = np.add.reduceat(weights, 64 * firsts) / sizes

    def gram(self, patterns: np.ndarray, first: int) -> np.ndarray:
        """The lower triangle of the curvature that each two patterns share, from row `first`."""
        return _core.weighted_gram(self.index.bitsets(patterns), self._edges, self._weights, first)


def _chances(residuals: np.ndarray, floors: np.ndarray, max_rows: int) -> np.ndarray:
    sizes = np.maximum(np.abs(residuals), floors)
    # Keeping every row of a typical size or more adds about a quarter to a sum's variance.
    typical = np.square(sizes).sum() / sizes.sum() * min(1, len(sizes) / _FEW_ROWS)
    chances = np.clip(sizes / typical, _LEAST_CHANCE, 1)
    return chances * min(1, max_rows / chances.sum())
