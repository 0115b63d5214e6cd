"""Matching one row or a few, cell by cell, without the fixed cost of arrays."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from numbers import Real
from operator import and_, methodcaller
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.conversion import is_of_kind
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import Presence, Vocabulary
from ric._table.cells import Cells, NotPlainError, as_list
from ric._table.values import plain

Result = TypeVar("Result")

# Values that no pattern names are looked up once, unless they are so many as to be identifiers.
_MOST_REMEMBERED = 1000


def code_of_cell(name: Hashable, cell: Any, coding: Coding) -> int:
    """The cell's place among the coding's levels, or `n_levels` if it has none."""
    if isinstance(coding, Presence):
        return int(not is_in_basket(name, cell))
    check_hashable(name, cell)
    if not isinstance(coding, Bins):
        return coding.code_cell(plain(cell), name)
    if (code := coding.code_cell(plain(cell))) is None:
        raise coding.refusal(name, cell)
    return code


def is_in_basket(name: Hashable, cell: Any) -> bool:
    check_hashable(name, cell)
    if not isinstance(value := plain(cell), Real | Decimal | None):
        raise ValueError(
            f"column {name!r} holds {cell!r}, but the model was fitted on baskets, so a cell must "
            "be a boolean or a number"
        )
    return bool(value)


def check_hashable(name: Hashable, cell: Any) -> None:
    try:
        hash(cell)
    except TypeError:
        raise TypeError(
            f"column {name!r} holds a {type(cell).__name__}, which cannot be a category; a value "
            "must be text, a number or another hashable value"
        ) from None


class _ValueColumn(NamedTuple):
    name: Hashable
    known: dict[Any, int]  # The mask of each value that has been met.
    masks: list[int]
    vocabulary: Vocabulary

    def mask_of(self, cell: Any) -> int:
        mask = self.masks[code_of_cell(self.name, cell, self.vocabulary)]
        if type(cell) in (str, int, type(None)) and len(self.known) < _MOST_REMEMBERED:
            self.known[cell] = mask
        return mask

    def masks_of(self, cells: Cells) -> Iterable[int]:
        cells = as_list(cells)
        try:
            return list(map(self.known.__getitem__, cells))
        except KeyError:
            unknown = set(cells).difference(self.known)
        kind, values = self.vocabulary.value_kind, set(map(plain, unknown)) - {None}
        if kind and not all(is_of_kind(value, kind) for value in values):
            raise NotPlainError  # Whether a conversion calls for a warning depends on all cells.
        found = {cell: self.mask_of(cell) for cell in unknown}
        return map(self.known.get, cells, map(found.get, cells))  # type: ignore[arg-type]


class _NumberColumn(NamedTuple):
    name: Hashable
    cuts: list[float] | None  # None for times.
    masks: list[int]
    bins: Bins
    float_cuts: np.ndarray  # These end with infinity, so that NaN sorts into the missing code.

    def masks_of(self, cells: Cells) -> Iterable[int]:
        if (cuts := self.cuts) is None:
            raise NotPlainError
        if isinstance(cells, np.ndarray):
            edges = self.float_cuts if cells.dtype.kind == "f" else self.bins.cuts
            return map(self.masks.__getitem__, edges.searchsorted(cells).tolist())
        return [
            self.masks[bisect_left(cuts, cell)]
            if type(cell) is int or (type(cell) is float and cell == cell)
            else self.masks[code_of_cell(self.name, cell, self.bins)]
            for cell in cells
        ]


class RowMatcher:
    """A `Matcher`'s tables with Python integers for masks."""

    def __init__(
        self, everything: np.ndarray, columns: Iterable[tuple[Hashable, Coding, np.ndarray]]
    ) -> None:
        self._everything, self._n_words = _as_integer(everything), len(everything)
        self._columns: list[_ValueColumn | _NumberColumn] = []
        for name, coding, table in columns:
            masks = list(map(_as_integer, table))
            if isinstance(coding, Bins):
                cuts = coding.cuts.tolist() if coding.scale == "numbers" else None
                float_cuts = np.append(coding.cuts, np.inf)
                self._columns.append(_NumberColumn(name, cuts, masks, coding, float_cuts))
            else:
                known = dict(zip(coding.levels, masks, strict=False))
                self._columns.append(_ValueColumn(name, known, masks, coding))
        # Plain tuples unpack faster than named ones.
        self._by_value = [(c.name, c.known, c) for c in self._columns if type(c) is _ValueColumn]
        self._by_number = [c[:4] for c in self._columns if type(c) is _NumberColumn]
        self._bits = [1 << bit for bit in range(self._everything.bit_length())]

    def match(self, cell_of: Callable[[Hashable], Any], outputs: Sequence[Result]) -> list[Result]:
        """Of `outputs`, which has an entry for each pattern, those that a row holds."""
        held = self._everything
        for name, known, column in self._by_value:
            try:
                held &= known[cell_of(name)]
            except (KeyError, TypeError):
                held &= column.mask_of(cell_of(name))
        for name, cuts, masks, bins in self._by_number:
            cell = cell_of(name)
            if cuts is not None and (type(cell) is int or (type(cell) is float and cell == cell)):
                held &= masks[bisect_left(cuts, cell)]
            else:
                held &= masks[code_of_cell(name, cell, bins)]
        found, bits = [], self._bits
        while held:
            found.append(outputs[bit := held.bit_length() - 1])
            held ^= bits[bit]
        return found[::-1]

    def match_bits(self, cells_by_column: Sequence[Cells], n_rows: int) -> np.ndarray:
        """A row of bits for each row. The loops over cells all run inside `map`."""
        held = [self._everything] * n_rows
        for column, cells in zip(self._columns, cells_by_column, strict=True):
            held = list(map(and_, held, column.masks_of(cells)))
        rows = map(methodcaller("to_bytes", 8 * self._n_words, "little"), held)
        return np.frombuffer(bytearray().join(rows), np.uint64).reshape(n_rows, self._n_words)


def _as_integer(mask: np.ndarray) -> int:
    return int.from_bytes(mask.tobytes(), "little")
