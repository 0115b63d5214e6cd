"""Which rows of a table hold which patterns.

For each column, a table gives the patterns that each level leaves possible, as a mask of bits. A
row holds the patterns that all its cells leave possible. A kernel applies the tables to whole
columns, and `single_rows` to a few cells. Sparse rows count the items that they hold instead.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ric import _core
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import Presence
from ric._lazy import lazy
from ric._limits import MAX_INT32
from ric._patterns.queries import Pattern
from ric._patterns.single_rows import RowMatcher
from ric._sparse import CSR
from ric._table.arrays import Rows
from ric._table.cells import plain_cells
from ric._table.column import Column
from ric._table.tables import Table
from ric._threads import Workers, spans

# Matches are held for this many pairs of a row and a pattern at a time.
_PAIRS_IN_HAND = 20_000_000
# Up to this many rows, and words of bits in all, going cell by cell is quicker.
_FEW_ROWS, _FEW_WORDS = 128, 2048


def items_by_column(patterns: Sequence[Pattern | None]) -> dict[int, dict[Any, list[int]]]:
    """For each column in use and each of its items' values, the patterns that hold the item."""
    found: dict[int, dict[Any, list[int]]] = {}
    for number, pattern in enumerate(patterns):
        for column, value in pattern or ():
            found.setdefault(column, {}).setdefault(value, []).append(number)
    return dict(sorted(found.items()))


class Matches(NamedTuple):
    bits: np.ndarray  # A row of words for each row.
    shares: list[slice]  # Runs of rows, one for each task of a thread.
    counts: list[int]  # Of the bits that are set in each share.


class Matcher:
    """Output column i is `patterns[i]`: zero if that is None, and one if it has no items."""

    def __init__(
        self,
        patterns: Sequence[Pattern | None],
        names: Sequence[Hashable],
        codings: Sequence[Coding],
    ) -> None:
        self.width, self._patterns, self._names = len(patterns), patterns, names
        self.is_sparse = any(isinstance(coding, Presence) for coding in codings[:1])
        self._items = items_by_column(patterns)
        self.used = list(self._items)  # The positions of the columns that are read.
        self._codings = {
            at: codings[at] if self.is_sparse else codings[at].for_matching(items)
            for at, items in self._items.items()
        }
        self._everything = self._mask([i for i, found in enumerate(patterns) if found is not None])

    def _mask(self, numbers: list[int]) -> np.ndarray:
        bits = np.zeros(-(-max(self.width, 1) // 64) * 64, np.uint8)
        bits[numbers] = 1
        return np.packbits(bits, bitorder="little").view(np.uint64)

    @lazy
    def tables(self) -> dict[int, np.ndarray]:
        """For each level of a column, and last for no level: the patterns that stay possible."""
        tables = {}
        for at, coding in self._codings.items():
            table = np.zeros((coding.n_levels + 1, len(self._everything)), np.uint64)
            for value, numbers in self._items[at].items():
                table[0 if self.is_sparse else coding.codes_of(value)] |= self._mask(numbers)
            tables[at] = table | ~np.bitwise_or.reduce(table)
        return tables

    @lazy
    def by_row(self) -> RowMatcher:
        columns = [(self._names[at], self._codings[at], self.tables[at]) for at in self.used]
        return RowMatcher(self._everything, columns)

    def match(self, table: Table, dtype: DTypeLike, workers: Workers) -> CSR:
        """Of a table whose columns are those of `names`."""
        if self.is_sparse:
            return self.match_sparse(table.binary_rows(), dtype, workers)
        if table.n_rows == 1 and (cells := table.first_row(self.used)):
            row = {self._names[at]: cell for at, cell in zip(self.used, cells, strict=True)}
            with suppress(TypeError, ValueError):  # Whole columns have the better complaint.
                held = np.array(self.by_row.match(row.get, range(self.width)), np.int32)
                ends = np.array([0, len(held)], np.int32)
                return CSR((np.ones(len(held), dtype), held, ends), (1, self.width))
        return self.as_matrix(self.match_table(table, self.used, None, workers), dtype, workers)

    def match_table(
        self, table: Table, places: Sequence[int], rows: Rows, workers: Workers
    ) -> Matches:
        """Of a dense table that has the `used` columns at these places."""
        n_rows = table.n_rows if rows is None else len(rows)
        is_small = 0 < n_rows <= min(_FEW_ROWS, _FEW_WORDS // len(self._everything))
        if is_small and rows is None:
            with suppress(TypeError, ValueError):
                bits = self.by_row.match_bits(plain_cells(table, places), n_rows)
                return Matches(bits, [slice(0, n_rows)], [_count_bits(bits)])
        workers = workers.for_cells(n_rows * len(places))
        columns = dict(zip(self.used, table.columns(places, rows, workers), strict=True))
        return self.match_bits(columns, n_rows, workers)

    def match_bits(self, columns: Mapping[int, Column], n_rows: int, workers: Workers) -> Matches:
        """From at least the `used` columns."""
        lookups = workers.map(
            lambda at: self._codings[at].lookup(columns[at], self._names[at]), self.used
        )
        inputs = list(zip(self.used, lookups, self.tables.values(), strict=True))
        bits = np.empty((n_rows, len(self._everything)), np.uint64)
        size = min(-(-n_rows // workers.n_threads), _PAIRS_IN_HAND // max(self.width, 1))
        shares = spans(0, n_rows, max(size, 1))

        def match_share(span: slice) -> int:
            parts = [(columns[at].codes[span], lookup, table) for at, lookup, table in inputs]
            return _core.match_rows(parts, self._everything, bits[span])

        return Matches(bits, shares, workers.map(match_share, shares))

    def as_matrix(self, matches: Matches, dtype: DTypeLike, workers: Workers) -> CSR:
        bits, shares, counts = matches
        offsets = list(accumulate(counts, initial=0))
        index_type = np.int32 if offsets[-1] <= MAX_INT32 else np.int64
        indptr, indices = np.zeros(len(bits) + 1, index_type), np.empty(offsets[-1], index_type)
        ones = np.empty(offsets[-1], dtype)

        def list_share(share: int) -> None:
            span, entries = shares[share], slice(offsets[share], offsets[share + 1])
            _core.list_matches(bits[span], entries.start, indptr[1:][span], indices[entries])
            ones[entries] = 1

        workers.map(list_share, range(len(shares)))
        return CSR((ones, indices, indptr), (len(bits), self.width))

    @lazy
    def _incidence(self) -> tuple[CSR, np.ndarray]:
        """Which patterns hold the item of each used column, and how many items each has."""
        holders = [items[True] for items in self._items.values()]
        indices = np.array([number for numbers in holders for number in numbers], np.int64)
        entries = np.ones(len(indices), np.int8), indices, np.cumsum([0, *map(len, holders)])
        orders = np.array([len(pattern or ()) for pattern in self._patterns], np.int8)
        return CSR(entries, (len(holders), self.width)), orders

    def match_sparse(
        self, rows: CSR, dtype: DTypeLike, workers: Workers, places: Sequence[int] | None = None
    ) -> CSR:
        """A binary row holds a pattern if it holds as many of its items as the pattern has."""
        workers, (incidence, orders) = workers.for_cells(rows.nnz), self._incidence
        rows = rows[:, np.array(self.used if places is None else places, np.int64)].astype(np.int8)

        def match_share(span: slice) -> CSR:
            held = rows[span] @ incidence
            held.data = held.data == orders[held.indices]
            held.eliminate_zeros()
            held.sort_indices()
            return held.astype(dtype)

        shares = spans(0, rows.shape[0], max(1, _PAIRS_IN_HAND // max(self.width, 1)))
        return sparse.vstack(workers.map(match_share, shares or [slice(0)]), "csr")

    def sparse_bits(self, rows: CSR, places: Sequence[int], workers: Workers) -> np.ndarray:
        """The same as a row of words for each row."""
        held = self.match_sparse(rows, bool, workers, places).tocoo()
        bits = np.zeros((rows.shape[0], len(self._everything)), np.uint64)
        ones = np.uint64(1) << (held.col % 64).astype(np.uint64)
        np.bitwise_or.at(bits, (held.row, held.col // 64), ones)
        return bits


def _count_bits(words: np.ndarray) -> int:
    return int.from_bytes(words.tobytes(), "little").bit_count()
