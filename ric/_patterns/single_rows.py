"""Matching one row, without the cost of arrays."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._patterns.matching import DenseMatcher
from ric._table.values import plain

Result = TypeVar("Result")

# Values that no pattern names are looked up once, unless they are so many as to be identifiers.
_MOST_REMEMBERED = 1000


def code_of_cell(name: Hashable, cell: Any, coding: Coding) -> int:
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


class RowMatcher:
    """A matcher's tables as Python integers, with a short way for the commonest kinds of cell."""

    def __init__(self, matcher: DenseMatcher) -> None:
        self._everything = _as_integer(matcher.everything)
        self._bits = [1 << bit for bit in range(matcher.width)]
        self._by_value, self._by_number = [], []
        for position, coding in matcher.codings.items():
            name, masks = matcher.names[position], list(map(_as_integer, matcher.tables[position]))
            if isinstance(coding, Bins):
                cuts = coding.cuts.tolist() if coding.scale == "numbers" else None
                self._by_number.append((name, cuts, masks, coding))
            else:
                known = dict(zip(coding.levels, masks, strict=False))
                self._by_value.append((name, known, masks, coding))

    def match(self, cell_of: Callable[[Hashable], Any], outputs: Sequence[Result]) -> list[Result]:
        """Of `outputs`, which has an entry for each pattern, those that a row holds."""
        held = self._everything
        for name, known, masks, vocabulary in self._by_value:
            try:
                held &= known[cell_of(name)]
            except (KeyError, TypeError):
                held &= (mask := masks[code_of_cell(name, cell := cell_of(name), vocabulary)])
                if type(cell) in (str, int, type(None)) and len(known) < _MOST_REMEMBERED:
                    known[cell] = mask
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


def _as_integer(mask: np.ndarray) -> int:
    return int.from_bytes(mask.tobytes(), "little")
