"""Rows of a log: as they were read, and once their cells are coded."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ric._sparse import CSR
from ric._table.column import Column
from ric._table.joining import join_columns

Numbers = Mapping[str, np.ndarray]  # "classes" or "targets", and each role's, by its name.
Index = slice | np.ndarray


def take_numbers(numbers: Numbers, rows: Index) -> Numbers:
    return {name: array[rows] for name, array in numbers.items()}


def join_numbers(parts: Sequence[Numbers], lengths: Sequence[int]) -> Numbers:
    """Only weights can be in some parts and not in others."""
    return {
        name: np.concatenate(
            [
                part[name] if name in part else np.ones(n_rows)
                for part, n_rows in zip(parts, lengths, strict=True)
            ]
        )
        for name in sorted(set().union(*parts))
    }


class ReadRows(NamedTuple):
    cells: list[Column] | CSR
    numbers: Numbers
    n_rows: int
    owns_cells: bool = False

    @classmethod
    def joined(cls, parts: Sequence["ReadRows"]) -> "ReadRows":
        if len(parts) == 1:
            return parts[0]
        if isinstance(parts[0].cells, list):
            cells = list(map(join_columns, zip(*(part.cells for part in parts), strict=True)))
        else:
            cells = sparse.vstack([part.cells for part in parts], format="csr")
        lengths = [part.n_rows for part in parts]
        return cls(cells, join_numbers([part.numbers for part in parts], lengths), sum(lengths))

    def take(self, rows: Index) -> "ReadRows":
        n_rows = len(range(self.n_rows)[rows]) if isinstance(rows, slice) else len(rows)
        if isinstance(self.cells, list):
            cells = [Column(column.values, column.codes[rows]) for column in self.cells]
        else:
            cells = self.cells[rows]
        return ReadRows(cells, take_numbers(self.numbers, rows), n_rows)

    def detached(self) -> "ReadRows":
        """In arrays of its own, so that the caller may reuse theirs and a large batch is let go."""
        cells = self.cells
        if isinstance(cells, list) and not self.owns_cells:
            cells = [column.detached() for column in cells]
        numbers = {name: array.copy() for name, array in self.numbers.items()}
        return ReadRows(cells, numbers, self.n_rows)


class CodedRows(NamedTuple):
    codes: np.ndarray  # uint16, with a row for each watched column.
    numbers: Numbers

    @classmethod
    def joined(cls, parts: Sequence["CodedRows"]) -> "CodedRows":
        if len(parts) == 1:
            return parts[0]
        numbers = join_numbers([part.numbers for part in parts], [part.n_rows for part in parts])
        return cls(np.concatenate([part.codes for part in parts], axis=1), numbers)

    @property
    def n_rows(self) -> int:
        return self.codes.shape[1]

    def take(self, rows: Index) -> "CodedRows":
        codes = self.codes[:, rows] if isinstance(rows, slice) else self.codes.take(rows, axis=1)
        return CodedRows(codes, take_numbers(self.numbers, rows))
