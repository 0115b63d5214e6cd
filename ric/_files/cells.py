"""The kinds of value that a column can hold, and how its text is read as one."""

from collections.abc import Callable
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ric._files.blocks import Block, as_mask
from ric._files.dates import parse_dates, parse_durations, with_seconds
from ric._files.names import quote
from ric._files.numbers import is_code, narrowed, parse_numbers, without_units
from ric._lazy import lazy

# Missing among numbers, dates and booleans. Among words they are values like any other.
_GAP = (
    r"(?i)^(na|n/a|n\.a\.|-?nan|nat|null|none|nil|<na>|\\n|\?|\.|--?|"
    r"#(n/a|div/0!|value!|ref!|num!|name\?|null!))$"
)


class Kind(Enum):
    NUMBER = "numbers"
    BOOLEAN = "true or false"
    DATE = "dates without a time zone"
    ZONED_DATE = "dates with a time zone"
    DURATION = "times or durations"
    TEXT = "text"
    OTHER = "bytes"


def kind_of(declared: pa.DataType) -> Kind:
    types = pa.types
    numbers = (types.is_integer, types.is_floating, types.is_decimal)
    if any(is_a(declared) for is_a in numbers):
        return Kind.NUMBER
    if types.is_boolean(declared):
        return Kind.BOOLEAN
    if types.is_date(declared):
        return Kind.DATE
    if types.is_timestamp(declared):
        return Kind.ZONED_DATE if declared.tz else Kind.DATE
    if types.is_time(declared) or types.is_duration(declared):
        return Kind.DURATION
    return Kind.TEXT if types.is_string(declared) else Kind.OTHER


def as_text(block: Block, column: str) -> pa.Array:
    cells = block.cells[column]
    try:
        return cells.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise ValueError(
            f"{block.file}: column {column!r} holds {cells.type}, which is not text"
        ) from None


class Cells:
    """One column of one block. Each distinct text is looked at only once."""

    def __init__(self, block: Block, column: str, *, plain_only: bool = False) -> None:
        """With `plain_only`, `22:15`, `12%` and full-width digits are text."""
        self._plain_only = plain_only
        self._block = block
        self._column = column
        encoded = as_text(block, column).dictionary_encode()
        self.distinct: pa.Array = encoded.dictionary
        self.codes: pa.Array = encoded.indices

    @lazy
    def narrow(self) -> pa.Array:
        return self.distinct if self._plain_only else narrowed(self.distinct)

    @lazy
    def is_gap(self) -> NDArray[np.bool_]:
        return as_mask(pc.match_substring_regex(self.distinct, _GAP))

    def parse(self, kind: Kind, *, keep_codes: bool = False) -> pa.Array:
        """Read each distinct text as `kind`, or as null if it is something else."""
        text = self.narrow
        spelling = self._block.spelling(self._column)
        if kind is Kind.BOOLEAN:
            words = pa.array(["false", "true"])
            return pc.index_in(pc.ascii_lower(text), words).cast(pa.bool_())
        if kind is Kind.DURATION:
            return parse_durations(text if self._plain_only else with_seconds(text))
        if kind is Kind.NUMBER:
            if keep_codes:
                text = pc.if_else(is_code(text), None, text)
            text = text if self._plain_only else without_units(text)
            return self._one_way(
                text,
                lambda mark: parse_numbers(text, mark),
                [spelling.decimal] if spelling.decimal else [".", ","],
                "--decimal",
            )
        return self._one_way(
            text,
            lambda order: parse_dates(text, order, zoned=kind is Kind.ZONED_DATE),
            [spelling.date_order] if spelling.date_order else ["dmy", "mdy"],
            "--date-order",
        )

    def misfits(self, values: pa.Array) -> NDArray[np.bool_]:
        """Flag the distinct texts that are neither among `values` nor missing."""
        unread = as_mask(values.is_null())
        return unread & ~self.is_gap if unread.any() else unread

    def describe(self, flags: NDArray[np.bool_]) -> str:
        """Say where the first flagged text is, as the start of a message."""
        code = int(flags.argmax())
        place = self._block.place(pc.index(self.codes, code).as_py())
        text = quote(self.distinct[code].as_py())
        return f"{place}: column {self._column!r} has {text}"

    def _one_way(
        self, text: pa.Array, parse: Callable[[str], pa.Array], ways: list[str], flag: str
    ) -> pa.Array:
        """Parse in each way that is still open, and refuse if the ways disagree."""
        if len(ways) == 1 or not _has_marks(text):
            return parse(ways[0])
        first, second = map(parse, ways)
        if first.type != second.type:
            first, second = (v.cast(pa.float64(), safe=False) for v in (first, second))
        values = pc.coalesce(first, second)
        differs = as_mask(pc.not_equal(first, second))
        if differs.any() and not self.misfits(values).any():
            raise ValueError(
                f"{self.describe(differs)}, which can be read in two ways; "
                f"say which with {flag} {ways[0]!r} or {flag} {ways[1]!r}"
            )
        return values


def _has_marks(text: pa.Array) -> bool:
    marks = r"^[-+]?[\d '\x{2019}]*[.,]|^\d\d?[-/]\d"
    return bool(pc.any(pc.match_substring_regex(text, marks)).as_py())
