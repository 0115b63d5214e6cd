"""Which rows hold which patterns."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ric import _core
from ric._encoding.sample import Coding
from ric._limits import MAX_INT32
from ric._patterns.pattern_set import Pattern
from ric._sparse import CSR
from ric._table.column import Column
from ric._threads import Workers, spans

# Partial matches of sparse rows are held for this many pairs of a row and a pattern at a time.
_PAIRS_IN_HAND = 20_000_000


def items_by_column(patterns: Sequence[Pattern | None]) -> dict[int, dict[Any, list[int]]]:
    """For each column in use and each of its items' values, the patterns that hold the item."""
    found: dict[int, dict[Any, list[int]]] = {}
    for number, pattern in enumerate(patterns):
        for column, value in pattern or ():
            found.setdefault(column, {}).setdefault(value, []).append(number)
    return dict(sorted(found.items()))


class DenseMatcher:
    """Output column i is `patterns[i]`: zero if that is None, and one if it has no items."""

    def __init__(
        self,
        patterns: Sequence[Pattern | None],
        names: Sequence[Hashable],
        codings: Sequence[Coding],
    ) -> None:
        self.width, self.names = len(patterns), names
        self.everything = self._mask([i for i, found in enumerate(patterns) if found is not None])
        self.codings: dict[int, Coding] = {}
        # For each level of a column, and last for no level: the patterns that stay possible.
        self.tables: dict[int, np.ndarray] = {}
        for column, users in items_by_column(patterns).items():
            coding = self.codings[column] = codings[column].for_matching(users)
            table = np.zeros((coding.n_levels + 1, len(self.everything)), np.uint64)
            for value, numbers in users.items():
                table[coding.codes_of(value)] |= self._mask(numbers)
            self.tables[column] = table | ~np.bitwise_or.reduce(table)

    def _mask(self, numbers: list[int]) -> np.ndarray:
        bits = np.zeros(-(-max(self.width, 1) // 64) * 64, np.uint8)
        bits[numbers] = 1
        return np.packbits(bits, bitorder="little").view(np.uint64)

    def match_bits(
        self, columns: Mapping[int, Column], n_rows: int, workers: Workers
    ) -> tuple[np.ndarray, list[slice], list[int]]:
        """A row of bits for each row, and some shares of the rows with their number of matches."""
        lookups = workers.map(
            lambda at: self.codings[at].lookup(columns[at], self.names[at]), self.tables
        )
        inputs = list(zip(self.tables, lookups, self.tables.values(), strict=True))
        matches = np.empty((n_rows, len(self.everything)), np.uint64)
        size = min(-(-n_rows // workers.n_threads), _PAIRS_IN_HAND // max(self.width, 1))
        shares = spans(0, n_rows, max(size, 1))

        def match_share(span: slice) -> int:
            parts = [(columns[at].codes[span], lookup, table) for at, lookup, table in inputs]
            return _core.match_rows(parts, self.everything, matches[span])

        return matches, shares, workers.map(match_share, shares)

    def match(
        self, columns: Mapping[int, Column], n_rows: int, dtype: DTypeLike, workers: Workers
    ) -> CSR:
        """From at least the columns in `tables`."""
        matches, shares, sizes = self.match_bits(columns, n_rows, workers)
        offsets = [0, *np.cumsum(sizes).tolist()]
        index_type = np.int32 if offsets[-1] <= MAX_INT32 else np.int64
        indptr, indices = np.zeros(n_rows + 1, index_type), np.empty(offsets[-1], index_type)
        ones = np.empty(offsets[-1], dtype)

        def list_share(share: int) -> None:
            span, entries = shares[share], slice(offsets[share], offsets[share + 1])
            _core.list_matches(matches[span], entries.start, indptr[1:][span], indices[entries])
            ones[entries] = 1

        workers.map(list_share, range(len(shares)))
        return sparse.csr_matrix((ones, indices, indptr), (n_rows, self.width))


class SparseMatcher:
    """The same for binary rows: a row holds a pattern if it holds as many items as its order."""

    def __init__(self, patterns: Sequence[Pattern | None]) -> None:
        users = {column: found[True] for column, found in items_by_column(patterns).items()}
        self.columns = np.array(list(users), np.int64)
        self.orders = np.array([len(pattern or ()) for pattern in patterns], np.int8)
        indices = np.array([number for numbers in users.values() for number in numbers], np.int64)
        indptr = np.cumsum([0, *map(len, users.values())])
        self.incidence = sparse.csr_matrix(
            (np.ones(len(indices), np.int8), indices, indptr), (len(users), len(patterns))
        )

    def match(self, rows: CSR, dtype: DTypeLike, workers: Workers) -> CSR:
        rows = rows[:, self.columns].astype(np.int8)

        def match_share(span: slice) -> CSR:
            held = rows[span] @ self.incidence
            held.data = held.data == self.orders[held.indices]
            held.eliminate_zeros()
            held.sort_indices()
            return held.astype(dtype)

        size = max(1, _PAIRS_IN_HAND // max(len(self.orders), 1))
        shares = spans(0, rows.shape[0], size) or [slice(0)]
        return sparse.vstack(workers.map(match_share, shares), "csr")

    def match_bits(self, rows: CSR, workers: Workers) -> np.ndarray:
        """A row of bits for each row."""
        held = self.match(rows, bool, workers).tocoo()
        matches = np.zeros((rows.shape[0], -(-max(len(self.orders), 1) // 64)), np.uint64)
        bits = np.uint64(1) << (held.col % 64).astype(np.uint64)
        np.bitwise_or.at(matches, (held.row, held.col // 64), bits)
        return matches
