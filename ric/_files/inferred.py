"""Work out from its cells what a column holds, when no model says so yet.

The first values suggest a kind. If later ones contradict it, the column falls back to
text and is marked `stale`: the rows before were read another way and must be read
again. So the outcome is what a look at all rows at once would give.
"""

import warnings

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ric._encoding.encoder import MOST_NUMBER_CATEGORIES
from ric._files.blocks import Block, as_mask
from ric._files.cells import Cells, Kind, as_text, kind_of
from ric._files.numbers import is_code, plain_integers

_GUESSES = (Kind.NUMBER, Kind.BOOLEAN, Kind.DATE, Kind.ZONED_DATE, Kind.DURATION)
_AMOUNT = r"[-+(]?[$€£¥]? ?-?\p{Nd}[\p{Nd}.,\x{ff0e} ]*\)? ?([%$€£¥]| \pL{1,4})?"
_DATE = r"\d{1,4}[-/. ](\d\d?|\pL{3,9})[-/. ]\d{1,4}([T ].*)?"


class InferredReader:
    def __init__(self, name: str, kind: Kind | None = None) -> None:
        self.name = name
        self.kind = kind
        self.stale: str | None = None  # The place and cause, if so.
        self.stray: str | None = None  # The cell that made text of numbers or dates.
        self._saw_gaps = False  # Such as "NA", handed on as text while alone.

    def read(self, block: Block) -> pa.Array:
        cells = block.cells[self.name]
        if cells.null_count == len(cells):
            return pa.nulls(len(cells))
        if self.kind is Kind.TEXT and kind_of(cells.type) is Kind.OTHER:
            return cells  # Bytes are categories as they are.
        if self.kind is Kind.TEXT:
            return as_text(block, self.name)
        if block.typed:
            kind = kind_of(cells.type)
            cause = f"{block.file}: column {self.name!r} holds {kind.value}"
            self._become(kind if self.kind in (None, kind) else Kind.TEXT, cause)
            return as_text(block, self.name) if self.kind is Kind.TEXT else cells
        if self.kind is Kind.NUMBER and (integers := plain_integers(cells)) is not None:
            return integers
        values = self._parse(Cells(block, self.name))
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
            misfits.append(cells.misfits(values))
            if not misfits[-1].any():
                if self.kind is None:
                    self._become(kind, cells.describe(~cells.is_gap))
                return values.take(cells.codes)
        strays = min(misfits, key=np.count_nonzero, default=~cells.is_gap)
        cause = cells.describe(strays)
        has_words = (strays & ~as_mask(is_code(cells.distinct))).any()
        if has_words and (self.kind is not None or _looks_measured(cells)):
            self.stray = f"{cause}, which is no plain number or date"
            warnings.warn(f"{self.stray}, so the whole column was read as text", stacklevel=1)
        self._become(Kind.TEXT, cause)
        return None

    def _become(self, kind: Kind, cause: str) -> None:
        so_far = self.kind or (Kind.TEXT if self._saw_gaps else kind)
        if kind is not so_far:
            self.stale = f"{cause} after rows of {so_far.value}"
        self.kind = kind


def _looks_measured(cells: Cells) -> bool:
    """Tell whether the user will have expected ranges of this column."""
    like = as_mask(pc.match_substring_regex(cells.distinct, f"^({_AMOUNT}|{_DATE})$"))
    return bool(like.sum() > MOST_NUMBER_CATEGORIES and like.mean() > 0.5)
