"""What the readers of every format hand on: a table that comes in blocks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


@dataclass(frozen=True)
class Spelling:
    """How a column's numbers and dates are written. None means that it is not known."""

    decimal: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Block:
    """Some rows of one file. An empty cell is null."""

    file: str
    cells: Mapping[str, pa.Array]
    lines: NDArray[np.int64]
    spellings: Mapping[str, Spelling]
    typed: bool = False  # Parquet declares its types; in other files all is text.
    has_lines: bool = True  # If not, `lines` numbers rows.
    n_blank: int = 0  # Rows with nothing in them that were dropped from among these.
    # Some columns again, in a type that says more: ordered categories, periods or intervals.
    categories: Mapping[str, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.file}, {'line' if self.has_lines else 'row'} {self.lines[row]}"

    def spelling(self, column: str) -> Spelling:
        return self.spellings.get(column, Spelling())

    def filter(self, keep: NDArray[np.bool_]) -> "Block":
        if keep.all():
            return self
        mask = pa.array(keep)
        cells = {name: column.filter(mask) for name, column in self.cells.items()}
        categories = {name: column.filter(mask) for name, column in self.categories.items()}
        return replace(self, cells=cells, categories=categories, lines=self.lines[keep])


@dataclass(frozen=True)
class TableFile:
    file: str
    columns: list[str]
    read: Callable[[Sequence[str]], Iterator[Block]]  # Takes the columns wanted.
    omits_missing: bool = False  # Whether a column that it lacks may be one with no values.


def as_mask(flags: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))
