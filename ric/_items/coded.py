"""The sample as the miners see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ric import _core

# In fewer rows, values may all differ by chance.
_FEWEST_IDENTIFIERS = 100


@dataclass(frozen=True)
class CodedSample:
    """Rows are grouped by class, and keep their stream order within one."""

    # One contiguous array of narrow codes for each column, or a binary CSR matrix in which a
    # non-zero is the code 1.
    codes: Any
    n_levels: np.ndarray
    n_ordered: np.ndarray  # 0 if categorical. Else the number of bins; the next code is missing.
    class_starts: np.ndarray
    row_weights: np.ndarray  # For each class, the weight of a row that restores the priors.
    targets: np.ndarray | None = None  # For each row, if the target is continuous.

    @property
    def is_sparse(self) -> bool:
        return bool(sparse.issparse(self.codes))

    @property
    def n_classes(self) -> int:
        return len(self.class_starts) - 1

    def class_rows(self, label: int) -> slice:
        return slice(int(self.class_starts[label]), int(self.class_starts[label + 1]))

    def usable_columns(self) -> np.ndarray:
        """A column belongs in no pattern if it is constant, or if each value names one row."""
        if not self.is_sparse:
            n_rows = self.class_starts[-1]
            is_identifier = (self.n_levels == n_rows) & (self.n_ordered == 0)
            return (self.n_levels > 1) & ~(is_identifier & (n_rows >= _FEWEST_IDENTIFIERS))
        return self.count_columns(slice(0, self.codes.shape[0])) < self.codes.shape[0]

    def count_columns(self, rows: slice) -> np.ndarray:
        """How many of these rows of a sparse sample hold each column."""
        starts = self.codes.indptr
        present = self.codes.indices[starts[rows.start] : starts[rows.stop]]
        return _core.count_codes(
            present.astype(np.int32, copy=False).view(np.uint32), len(self.n_levels)
        )
