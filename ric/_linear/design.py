"""The design matrix of a linear model, held as bin codes and bitsets and never written out."""

from dataclasses import dataclass, replace

import numpy as np

from ric import _core
from ric._sparse import CSR

# The kinds of feature. Those of one kind in one column share a prior.
INTERCEPT, LINE, CURVE, LEVEL, PATTERN = range(5)


@dataclass(frozen=True)
class Design:
    """The intercept, the columns' effects and then patterns. Arrays have a row for each output."""

    effects: _core.BinnedFeatures
    bitsets: np.ndarray  # The rows of each pattern.
    kinds: np.ndarray
    columns: np.ndarray  # That each of the effects' features belongs to.

    @classmethod
    def of(
        cls, rows: CSR, levels: CSR, slopes: np.ndarray, kinds: np.ndarray, columns: np.ndarray
    ) -> "Design":
        """The first three are as in `BinnedFeatures`. The last two leave out the intercept."""
        no_patterns = np.zeros((0, -(-rows.shape[0] // 64)), np.uint64)
        effects = _core.BinnedFeatures(rows, levels, slopes)
        return cls(effects, no_patterns, np.append(INTERCEPT, kinds), np.append(-1, columns))

    @classmethod
    def of_levels(
        cls, rows: CSR, bins: np.ndarray, features: np.ndarray, columns: np.ndarray
    ) -> "Design":
        """Features that are 1 in some bins, given as pairs of a bin and a feature."""
        fractions = np.zeros(rows.nnz, np.float32)
        levels = CSR((np.ones(len(bins)), (bins, features + 1)), (rows.shape[1], len(columns) + 1))
        rows = CSR((fractions, rows.indices, rows.indptr), rows.shape)
        return cls.of(rows, levels, np.zeros(len(bins)), np.full(len(columns), LEVEL), columns)

    @classmethod
    def empty(cls, n_rows: int) -> "Design":
        return cls.of_levels(CSR((n_rows, 1)), *np.zeros((3, 0), np.intp))

    @property
    def n_effects(self) -> int:
        return len(self.columns)

    def with_patterns(self, bitsets: np.ndarray) -> "Design":
        kinds = np.append(self.kinds[: self.n_effects], np.full(len(bitsets), PATTERN))
        return replace(self, bitsets=bitsets, kinds=kinds)

    def margins(self, weights: np.ndarray) -> np.ndarray:
        margins = np.empty((len(weights), self.effects.n_rows))
        for sums, row in zip(margins, np.ascontiguousarray(weights), strict=True):
            sums[:] = self.effects.margins(row[: self.n_effects])
            if len(self.bitsets):
                sums += _core.combine_bitsets(self.bitsets, row[self.n_effects :], len(sums))
        return margins

    def sums(self, values: np.ndarray, of_squares: bool = False) -> np.ndarray:
        """For each output and feature, the sum over rows of their product."""
        sums = np.empty((len(values), len(self.kinds)))
        for by_feature, by_row in zip(sums, values, strict=True):
            by_feature[: self.n_effects] = self.effects.sums(by_row, of_squares)
            if len(self.bitsets):
                by_feature[self.n_effects :] = _core.sum_over_bitsets(self.bitsets, by_row)
        return sums
