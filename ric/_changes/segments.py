"""The segments that are tallied: all rows, each item, and each pair of the paired items."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ric._changes.channels import Layout
from ric._changes.columns import MISSING, UNLISTED, WatchedColumn
from ric._changes.tuning import MOST_PAIRED_COLUMNS, PAIRED_SHARE
from ric._lazy import lazy
from ric._patterns.text import item_text

ALL_ROWS = "(all rows)"
_MOST_REMEMBERED = 4096

# Some codes of a watched column, which is given by its place among them.
Condition = tuple[int, tuple[int, ...]]
Segment = tuple[Condition, ...]


@dataclass(frozen=True)
class Segments:
    """An item's number is that of its own segment."""

    columns: tuple[WatchedColumn, ...]
    paired: tuple[tuple[int, ...], ...] = ()  # The paired codes of each of the first columns.

    @lazy
    def layout(self) -> Layout:
        firsts, slots, n_paired = Layout.unpaired([column.room for column in self.columns])
        for at, codes in enumerate(self.paired):
            n_paired[at] = slots[firsts[at] : firsts[at + 1]] = len(codes)
            slots[firsts[at] + np.array(codes)] = np.arange(len(codes))
        return Layout(firsts, slots, n_paired)

    @property
    def n_items(self) -> int:
        """With one for all rows."""
        return len(self.layout.slots)

    @property
    def n_segments(self) -> int:
        sizes = list(map(len, self.paired))
        return self.n_items + (sum(sizes) ** 2 - sum(size**2 for size in sizes)) // 2

    @lazy
    def item_columns(self) -> np.ndarray:
        return np.append(-1, np.arange(len(self.columns)).repeat(np.diff(self.layout.firsts)))

    @lazy
    def item_codes(self) -> np.ndarray:
        return np.arange(self.n_items) - np.append(self.layout.firsts[:-1], 0)[self.item_columns]

    @lazy
    def items(self) -> np.ndarray:
        """Each segment's two items, of which the first is in the earlier column. 0 is none."""
        singles = np.arange(self.n_items)
        parts = [np.column_stack([singles, 0 * singles])]
        paired = [self.layout.firsts[at] + np.array(x) for at, x in enumerate(self.paired)]
        for at, later in enumerate(paired):
            parts += [
                np.column_stack([np.tile(earlier, len(later)), later.repeat(len(earlier))])
                for earlier in paired[:at]
            ]
        return np.concatenate(parts)

    @lazy
    def orders(self) -> np.ndarray:
        """Unlisted values are tallied, but are no segment that anyone could name."""
        orders = np.count_nonzero(self.items, axis=1)
        orders[1 : self.n_items][self.item_codes[1:] == UNLISTED] = -1
        return orders

    @lazy
    def parents(self) -> np.ndarray:
        return np.where(self.items[:, 1:] > 0, self.items, -1)

    @lazy
    def keys(self) -> np.ndarray:
        """A number for each segment, which it keeps whatever others come or go."""
        of_items = (self.item_columns + 1 << 16 | self.item_codes)[self.items]
        return of_items[:, 0] << 32 | of_items[:, 1]

    @lazy
    def _sorter(self) -> np.ndarray:
        return self.keys.argsort()

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The segments with these keys, or -1."""
        places = self.keys.searchsorted(keys, sorter=self._sorter).clip(max=len(self.keys) - 1)
        found = self._sorter[places]
        return np.where(self.keys[found] == keys, found, -1)

    def segment(self, number: int) -> Segment:
        items = [item for item in self.items[number].tolist() if item]
        return tuple((int(self.item_columns[x]), (int(self.item_codes[x]),)) for x in items)

    def cells(self, segment: Segment) -> np.ndarray | None:
        """The tallied segments that make it up, if there are such."""
        if len(segment) > 2:
            return None
        if segment not in self._known_cells:
            if len(self._known_cells) > _MOST_REMEMBERED:
                self._known_cells.clear()
            found = self._grid(segment).ravel()
            self._known_cells[segment] = None if (found < 0).any() else found
        return self._known_cells.get(segment)

    def tallied_cells(self, segment: Segment) -> np.ndarray:
        """Those of one that is known to have them."""
        if (cells := self.cells(segment)) is None:
            raise ValueError("expected a segment that is tallied")
        return cells

    @lazy
    def _known_cells(self) -> dict[Segment, np.ndarray | None]:
        return {}

    def cells_by_code(self, rest: Segment, at: int) -> np.ndarray:
        """The same, or -1, for each code of a column beside at most one other condition."""
        grid = self._grid(tuple(sorted([*rest, (at, tuple(range(self.columns[at].n_codes)))])))
        return grid.T if rest and rest[0][0] < at else grid

    def _grid(self, segment: Segment) -> np.ndarray:
        none = [np.zeros(1, np.int64)] * 2
        first, second = [*(at + 1 << 16 | np.array(x, np.int64) for at, x in segment), *none][:2]
        return self.find(first[:, None] << 32 | second)

    def named_items(self, segment: Segment, names: Sequence[Hashable]) -> tuple[Any, ...]:
        columns = [(self.columns[at], codes) for at, codes in segment]
        return tuple((names[column.position], column.value_of(codes)) for column, codes in columns)

    def text(self, segment: Segment, names: Sequence[Hashable]) -> str:
        items = zip(self.named_items(segment, names), segment, strict=True)
        texts = [item_text(name, x, self.columns[at].coding) for (name, x), (at, _) in items]
        return " & ".join(texts) or ALL_ROWS

    def with_column(self, at: int, column: WatchedColumn) -> "Segments":
        columns = (*self.columns[:at], column, *self.columns[at + 1 :])
        new = replace(self, columns=columns)
        if column.room == self.columns[at].room:  # What has been worked out still holds.
            vars(new).update(vars(self), columns=columns)
        return new

    def with_pairs(self, lately: np.ndarray, ever: np.ndarray, most_pairs: int) -> "Segments":
        """Pair the items that have become common, the commonest first, while there is room.

        `lately` and `ever` have each item's rows. One that has long had none loses its place.
        """
        n_columns = min(len(self.columns), MOST_PAIRED_COLUMNS)
        if n_columns < 2 or not most_pairs:
            return self
        firsts = self.layout.firsts
        # New classes leave room for fewer pairs, which are then chosen anew.
        kept = self.paired if self.n_segments - self.n_items <= 2 * most_pairs else ()
        paired = [
            [code for code in codes if ever[firsts[at] + code] > 0] or [codes[0]]
            for at, codes in enumerate(kept)
        ] or [
            [MISSING + int(lately[firsts[at] + MISSING : firsts[at + 1]].argmax())]
            for at in range(n_columns)
        ]
        is_common = (lately > PAIRED_SHARE * lately[0]) & (self.orders[: self.n_items] == 1)
        common = np.flatnonzero(is_common[: firsts[n_columns]])
        n_items = sum(map(len, paired))
        n_pairs = (n_items**2 - sum(len(codes) ** 2 for codes in paired)) // 2
        for item in common[np.argsort(-lately[common], kind="stable")].tolist():
            codes, code = paired[self.item_columns[item]], int(self.item_codes[item])
            if code not in codes and n_pairs + n_items - len(codes) <= most_pairs:
                n_pairs, n_items = n_pairs + n_items - len(codes), n_items + 1
                codes.append(code)
        chosen = tuple(tuple(sorted(codes)) for codes in paired)
        return self if chosen == self.paired else replace(self, paired=chosen)


def holds(codes: np.ndarray, segment: Segment) -> np.ndarray:
    """Which of some coded rows are in a segment."""
    held = np.ones(codes.shape[1], bool)
    for at, members in segment:
        held &= reduce(np.logical_or, (codes[at] == code for code in members))
    return held
