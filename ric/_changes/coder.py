"""Coding a run of rows block by block, while the columns learn the values that those bring."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ric import _core
from ric._changes.columns import FIRST_VALUE, UNLISTED, WatchedColumn, hashed_codes
from ric._changes.rows import CodedRows, ReadRows, take_numbers
from ric._changes.tallier import Tallier
from ric._changes.tuning import MOST_ITEMS, MOST_VALUES
from ric._table.column import Column
from ric._table.values import plain
from ric._threads import Workers


def most_values_among(n_columns: int) -> int:
    """The values that one column may list, so that its codes are a power of two."""
    return min(MOST_VALUES, 1 << (MOST_ITEMS // max(n_columns, 1)).bit_length() - 1) - FIRST_VALUE


class Coder:
    """`rows` has the cells of the watched columns, in their order, or a whole sparse matrix."""

    def __init__(
        self,
        rows: ReadRows,
        columns: Sequence[WatchedColumn],
        names: Sequence[Hashable],
        workers: Workers,
    ) -> None:
        self._rows, self._columns = rows, columns
        # For each column that has values which are not listed: its cells, and their values' codes.
        self._unlisted: dict[int, tuple[Column, np.ndarray]] = {}
        self._codes: list[np.ndarray] = []
        if isinstance(cells := rows.cells, list):
            self._codes = workers.for_cells(rows.n_rows * len(cells)).map(
                lambda at: self._code(at, cells[at], names[columns[at].position]), range(len(cells))
            )

    def _code(self, at: int, cells: Column, name: Hashable) -> np.ndarray:
        column = self._columns[at]
        if column.bins is None and cells.n_values > 2 * column.room:
            cells = cells.distinct()
        lookup = column.lookup(cells, name)
        if not lookup.all():
            cells = cells.distinct()
            lookup = column.lookup(cells, name)
        if not lookup.all() or not column.is_complete:
            self._unlisted[at] = cells, lookup
        return _core.recode(cells.codes, lookup.astype(np.min_scalar_type(column.room)))

    @property
    def is_settled(self) -> bool:
        """Whether there is nothing to learn, so that any block can be coded at any time."""
        return not self._unlisted

    def block(self, span: slice) -> CodedRows:
        """With the values that are listed now."""
        numbers, cells = take_numbers(self._rows.numbers, span), self._rows.cells
        codes = np.zeros((len(self._columns), span.stop - span.start), np.uint16)
        if not isinstance(cells, list):
            present = cells[span][:, [column.position for column in self._columns]].tocoo()
            codes[present.col, present.row] = FIRST_VALUE
        for at, coded in enumerate(self._codes):
            codes[at] = coded[span]
        for at, (column, lookup) in self._unlisted.items():
            codes[at] = _core.recode(column.codes[span], lookup)
        return CodedRows(codes, numbers)

    def hash_unlisted(self, codes: np.ndarray, rows: np.ndarray) -> None:
        """In the codes of some sampled rows, so that a value can be found once it is listed."""
        for at, (column, _) in self._unlisted.items():
            if len(unlisted := np.flatnonzero(codes[at] == UNLISTED)):
                codes[at, unlisted] = hashed_codes(column.values.take(column.codes[rows[unlisted]]))

    def learn(self, span: slice, tallier: Tallier) -> list[tuple[int, int]]:
        """List the block's new values. Returns the columns and codes that lost their old ones."""
        taken, most = [], most_values_among(len(self._columns))
        for at in sorted(self._unlisted):
            (cells, lookup), column = self._unlisted[at], tallier.segments.columns[at]
            codes = cells.codes[span]
            unlisted = codes[_core.recode(codes, lookup) == UNLISTED]
            if column.is_complete and not len(unlisted):
                continue
            places, new = pd.factorize(unlisted)
            has_room = column.is_complete and len(column.values) + len(new) <= most
            # A fraction is a measurement, and seldom comes again.
            if has_room and float not in map(type, map(plain, cells.values.take(new).objects())):
                lookup[new] = column.n_codes + np.arange(len(new))
                column = column.with_values(cells.values.take(new).objects())
                tallier.change_segments(tallier.segments.with_column(at, column))
                continue
            counts = np.bincount(places, minlength=1)
            column, is_common = replace(column, is_complete=False).after_newcomer(
                int(counts.max()), len(codes)
            )
            tallier.change_segments(tallier.segments.with_column(at, column))
            if is_common:
                newcomer = new[counts.argmax()]
                code = tallier.admit(at, cells.values.take([newcomer]).objects()[0], most)
                if code is not None:
                    lookup[lookup == code] = UNLISTED
                    taken.append((at, code))
                lookup[newcomer] = column.n_codes if code is None else code
        return taken
