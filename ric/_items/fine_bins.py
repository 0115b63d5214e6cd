"""The many narrow bins from which boosted patterns make their ranges."""

import numpy as np

# A small sample gets fewer bins: more bounds would only be more ways to fit its noise.
_ROWS_PER_BIN = 32
_ALWAYS_ALLOWED = 32


def fine_cuts(counts: np.ndarray, n_bins: int) -> np.ndarray:
    """Cut sorted distinct values, seen `counts` times each; `i` means a cut after value `i`.

    Rows and distinct values have an equal say, so a column that is mostly one value keeps the
    detail of its tail.
    """
    n_values, n_rows = len(counts), int(counts.sum())
    n_bins = min(n_bins, max(_ALWAYS_ALLOWED, n_rows // _ROWS_PER_BIN))
    if n_values <= n_bins:
        return np.arange(max(n_values - 1, 0))
    positions = (np.cumsum(counts) / n_rows + np.arange(1, n_values + 1) / n_values) / 2
    # A value that spans several bins is cut off on both sides.
    shares = np.arange(1, n_bins) / n_bins
    after = np.searchsorted(positions, shares - 1e-12)
    repeated = np.flatnonzero(np.diff(after) == 0)
    after[repeated] -= 1
    return np.unique(np.clip(after, 0, n_values - 2))


def octile_cuts(counts: np.ndarray) -> np.ndarray:
    """The cuts, among fine bins with these counts, that a user's own main effects might have."""
    running = np.cumsum(counts)
    after = np.searchsorted(running, running[-1] * np.arange(1, 8) / 8)
    return np.unique(np.minimum(after, len(counts) - 2)) if len(counts) > 1 else after[:0]
