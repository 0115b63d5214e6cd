"""Rows as the running counts and the alarms see them: matched, and without their cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ric._table.batch import Batch


class MatchedRows(NamedTuple):
    matches: np.ndarray  # A bit for each pattern.
    classes: np.ndarray  # uint16. All 0 for a continuous target, which is cut when it is counted.
    targets: np.ndarray | None = None
    # The numbers of each role. No stream or counter has cohorts.
    exposures: np.ndarray | None = None
    baselines: np.ndarray | None = None
    weights: np.ndarray | None = None
    groups: np.ndarray | None = None  # Their keys.
    times: np.ndarray | None = None

    @classmethod
    def of(
        cls, batch: Batch, matches: np.ndarray, classes: np.ndarray, targets: np.ndarray | None
    ) -> "MatchedRows":
        return cls(matches, classes, targets, **{name: batch.numbers(name) for name in batch.roles})

    @classmethod
    def joined(cls, parts: Sequence["MatchedRows"]) -> "MatchedRows":
        """Only weights can be in some parts and not in others."""
        parts = [part for part in parts if part.n_rows] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        if any(part.weights is not None for part in parts):
            parts = [part._replace(weights=part.every_weight()) for part in parts]
        fields = zip(*parts, strict=True)
        return cls._make(None if arrays[0] is None else np.concatenate(arrays) for arrays in fields)

    @property
    def n_rows(self) -> int:
        return len(self.classes)

    def every_weight(self) -> np.ndarray:
        return np.ones(self.n_rows) if self.weights is None else self.weights

    def sizes(self) -> np.ndarray:
        """What each adds to the denominator of a mean or a rate."""
        return self.every_weight() * (1 if self.exposures is None else self.exposures)

    def take(self, rows: slice | np.ndarray) -> "MatchedRows":
        return MatchedRows._make(None if array is None else array[rows] for array in self)

    def copy(self) -> "MatchedRows":
        return MatchedRows._make(None if array is None else array.copy() for array in self)

    def holds(self, pattern: int) -> np.ndarray:
        return (self.matches[:, pattern // 64] >> np.uint64(pattern % 64) & np.uint64(1)) > 0

    def of_patterns(self, sources: np.ndarray) -> "MatchedRows":
        """With the bits of these patterns, in this order. A source of -1 matches no row."""
        bits = np.unpackbits(self.matches.view(np.uint8), axis=1, bitorder="little")
        chosen = np.zeros((self.n_rows, 64 * n_words_for(len(sources))), np.uint8)
        chosen[:, : len(sources)] = bits.take(sources, axis=1) * (sources >= 0)
        matches = np.packbits(chosen, axis=1, bitorder="little").view(np.uint64)
        return self._replace(matches=matches)


def n_words_for(n_patterns: int) -> int:
    return -(-max(n_patterns, 1) // 64)
