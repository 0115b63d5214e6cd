"""Work out from its cells what a column holds, when no model says so yet.

The first values suggest a kind. If later ones contradict it, the column falls back to
text and is marked `stale`: the rows before were read another way and must be read
again. So the outcome is what a look at all rows at once would give.
"""

import warnings
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ric._encoding.vocabulary import MOST_NUMBER_CATEGORIES
from ric._files.blocks import Block, as_mask
from ric._files.cells import Cells, Kind, as_text, kind_of
from ric._files.numbers import (
    has_units,
    is_code,
    parse_numbers,
    plain_integers,
    units_of,
    without_units,
)

_GUESSES = (Kind.NUMBER, Kind.BOOLEAN, Kind.DATE, Kind.ZONED_DATE, Kind.DURATION)
_LETTER = r"[A-Za-z\x{c0}-\x{ffff}]"  # Roughly: \pL takes milliseconds to compile.
_AMOUNT = rf"[-+(]?[$€£¥]? ?-?\p{{Nd}}[\p{{Nd}}.,\x{{ff0e}} ]*\)? ?([%$€£¥]| {_LETTER}{{1,4}})?"
_TIME = r"\d{1,3}(:[0-5]\d){1,2}( ?[AaPp][Mm])?"
_DATE = rf"\d{{1,4}}[-/. ](\d\d?|{_LETTER}{{3,9}})[-/. ]\d{{1,4}}([T ].*)?"


class InferredReader:
    def __init__(self, name: str, kind: Kind | None = None, *, plain_only: bool = False) -> None:
        self._plain_only = plain_only
        self.name = name
        self.kind = kind
        self.stale: str | None = None  # The place and cause, if so.
        self.stray: str | None = None  # The cell that made text of numbers or dates.
        self._unit: str | None = None  # The sign that all numbers have, which may be "".
        self._saw_gaps = False  # Such as "NA", handed on as text while alone.

    def read(self, block: Block) -> pa.Array:
        cells = block.cells[self.name]
        if cells.null_count == len(cells):
            return pa.nulls(len(cells))
        if self.kind is Kind.TEXT and kind_of(cells.type) is Kind.OTHER:
            return cells  # Bytes are categories as they are.
        if (
            self.kind in (None, Kind.OTHER)
            and self.name in block.categories
            and not self._plain_only
        ):
            self.kind = Kind.OTHER
            return block.categories[self.name]
        if self.kind is Kind.TEXT:
            return as_text(block, self.name)
        if block.typed:
            kind = kind_of(cells.type)
            cause = f"{block.file}: column {self.name!r} holds {kind.value}"
            self._become(kind if self.kind in (None, kind) else Kind.TEXT, cause)
            return as_text(block, self.name) if self.kind is Kind.TEXT else cells
        if (
            self.kind is Kind.NUMBER
            and self._unit == ""
            and (integers := plain_integers(cells)) is not None
        ):
            return integers
        values = self._parse(Cells(block, self.name, plain_only=self._plain_only))
        return cells if values is None else values

    def _parse(self, cells: Cells) -> pa.Array | None:
        if self.kind is None and cells.is_gap.all():
            self._saw_gaps = True
            return None
        misfits = []
        for kind in _GUESSES:
            if self.kind not in (None, kind):
                continue
            values = cells.parse(kind, keep_codes=True)
            unit = None
            if kind is Kind.NUMBER:
                values, unit = self._of_one_unit(cells, values)
            misfits.append(cells.misfits(values))
            if not misfits[-1].any():
                if self.kind is None:
                    self._become(kind, cells.describe(~cells.is_gap))
                self._unit = unit
                return values.take(cells.codes)
        strays = min(misfits, key=np.count_nonzero, default=~cells.is_gap)
        cause = cells.describe(strays)
        has_words = (strays & ~as_mask(is_code(cells.narrow))).any()
        if has_words and (self.kind is not None or _looks_measured(cells)):
            first = without_units(cells.narrow.filter(strays)[:1])
            is_amount = any(parse_numbers(first, mark)[0].is_valid for mark in ".,")
            is_amount &= bool(self._unit) or has_units(cells.narrow)
            fault = (
                "whose unit is not that of the rest"
                if is_amount
                else "which is no plain number or date"
            )
            self.stray = f"{cause}, {fault}"
            warnings.warn(f"{self.stray}, so the whole column was read as text", stacklevel=1)
        self._become(Kind.TEXT, cause)
        return None

    def _of_one_unit(self, cells: Cells, numbers: pa.Array) -> tuple[pa.Array, str | None]:
        """Dollars beside euros, or beside bare numbers, are not on one scale."""
        if numbers.null_count == len(numbers):
            return numbers, self._unit
        if not self._unit and not has_units(cells.narrow):
            return numbers, ""
        units, unit = units_of(cells.narrow), self._unit
        if unit is None:
            unit = Counter(units.filter(numbers.is_valid()).to_pylist()).most_common(1)[0][0]
        return pc.if_else(pc.equal(units, unit), numbers, None), unit

    def _become(self, kind: Kind, cause: str) -> None:
        so_far = self.kind or (Kind.TEXT if self._saw_gaps else kind)
        if kind is not so_far:
            self.stale = f"{cause} after rows of {so_far.value}"
        self.kind = kind


def _looks_measured(cells: Cells) -> bool:
    """Tell whether the user will have expected ranges of this column."""
    like = as_mask(pc.match_substring_regex(cells.distinct, f"^({_AMOUNT}|{_DATE}|{_TIME})$"))
    return bool(like.sum() > MOST_NUMBER_CATEGORIES and like.mean() > 0.5)
