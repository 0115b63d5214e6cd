"""Read text as numbers, with either decimal mark and with marks between thousands."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_GROUP_MARKS = {".": "[, '\u2019]", ",": "[. '\u2019]"}
_INFINITY = "^[-+]?(?i:inf|infinity)$"
# A float would lose the leading zero or the last digits; `12e4567` is a hash.
_CODE = r"^[-+]?(0\d|\d{16,}$|\d+[eE]\d{3})"
_LEAST_WITH_DIGITS = np.array([0, 0, *(10**power for power in range(1, 15))])


def parse_numbers(cells: pa.Array, decimal: str) -> pa.Array:
    """Return integers if that is exact, else floats; null for what is no number."""
    point, group = rf"\{decimal}", _GROUP_MARKS[decimal]
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+"
    if decimal == ".":
        whole += r"|[1-9]\d?(,\d\d)+,\d{3}"  # As in India: 12,34,567.
    number = rf"^[-+]?(({whole})({point}\d*)?|{point}\d+)([eE][-+]?\d+)?$|{_INFINITY}"
    text = pc.if_else(pc.match_substring_regex(cells, number), cells, None)
    if pc.any(pc.match_substring_regex(text, rf"{group}|^\+")).as_py():
        text = pc.replace_substring_regex(text, rf"{group}|^\+", "")
    if decimal == ",":
        text = pc.replace_substring(text, ",", ".")
    if not pc.any(pc.match_substring_regex(text, r"[^-\d]")).as_py():
        for integer in (pa.int64(), pa.uint64()):
            try:
                return text.cast(integer)
            except pa.ArrowInvalid:
                continue
    return text.cast(pa.float64())


def plain_integers(cells: pa.Array) -> pa.Array | None:
    """Read the commonest numbers the quick way: digits alone, and none that `is_code`."""
    if not pa.types.is_string(cells.type) or not pc.all(pc.ascii_is_decimal(cells)).as_py():
        return None
    lengths = pc.binary_length(cells)
    if pc.max(lengths).as_py() > 15:
        return None
    integers = cells.cast(pa.int64())
    digits, values = (array.drop_null().to_numpy() for array in (lengths, integers))
    return integers if (values >= _LEAST_WITH_DIGITS[digits]).all() else None


def is_code(cells: pa.Array) -> pa.Array:
    """Flag what would not survive as a number: `007`, or a very long identifier."""
    return pc.match_substring_regex(cells, _CODE)
