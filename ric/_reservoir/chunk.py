"""A run of sampled rows, in stream order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from ric._sparse import CSR
from ric._table.column import Column
from ric._table.joining import join_columns
from ric._table.roles import ROLES
from ric._threads import Workers

# What a row may carry beside its cells, with the value for a chunk that lacks it. The target is
# there only if it is continuous. A weighted row's arrival is its position over the half-life.
NUMBERS = {"targets": np.nan, "arrivals": 0.0} | {
    name: role.default for name, role in ROLES.items() if role.is_sampled
}


@dataclass(frozen=True)
class Chunk:
    cells: list[Column] | CSR
    classes: np.ndarray  # uint16, numbered as in ClassTotals.
    scores: np.ndarray  # A class keeps its rows of lowest score.
    numbers: dict[str, np.ndarray]  # Any of `NUMBERS`, for each row.
    tier: int = 0  # How many rounds of joining made this chunk.

    @property
    def matrix(self) -> CSR:
        """The cells of sparse rows."""
        return self.cells

    def __len__(self) -> int:
        return len(self.scores)


def join(chunks: Sequence[Chunk], keep: np.ndarray | None, workers: Workers, tier: int) -> Chunk:
    """The chunks as one, with only the rows numbered in `keep` and the values that those use."""
    rows = slice(None) if keep is None else keep
    first = chunks[0]
    if sparse.issparse(first.cells):
        cells = sparse.vstack([chunk.cells for chunk in chunks], format="csr")
        cells = cells if keep is None else cells[keep]
    else:
        starts, kept = np.cumsum([0, *map(len, chunks)]), None
        if keep is not None:
            kept = [
                keep[low:high] - start
                for start, (low, high) in zip(
                    starts, pairwise(keep.searchsorted(starts)), strict=False
                )
            ]
        cells = workers.for_cells(starts[-1] * len(first.cells)).map(
            lambda parts: join_columns(parts, kept),
            zip(*(chunk.cells for chunk in chunks), strict=True),
        )

    def joined(name: str) -> np.ndarray:
        parts = [chunk.numbers.get(name, np.full(len(chunk), NUMBERS[name])) for chunk in chunks]
        return np.concatenate(parts)[rows]

    numbers = {name: joined(name) for name in NUMBERS if any(name in c.numbers for c in chunks)}
    classes = np.concatenate([chunk.classes for chunk in chunks])[rows]
    scores = np.concatenate([chunk.scores for chunk in chunks])[rows]
    return Chunk(cells, classes, scores, numbers, tier)
