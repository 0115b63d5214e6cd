"""Read text as numbers: with either decimal mark, marks between thousands, and a unit."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_GROUP_MARKS = {".": "[, '\u2019]", ",": "[. '\u2019]"}
_INFINITY = "^[-+]?(?i:inf|infinity)$"
# A float would lose the leading zero or the last digits; `12e4567` is a hash.
_CODE = r"^[-+]?(0\d|\d{16,}$|\d+[eE]\d{3})"
_CURRENCY = r"(?:[A-Z]{1,2})?\p{Sc}"
# Each becomes a sign and digits. Accountants put a loss in brackets.
_AMOUNTS = [
    (rf"^\((?:{_CURRENCY} ?([\d.,].*)|(.*\d) ?{_CURRENCY})\)$", r"-\1\2"),
    (rf"^{_CURRENCY} ?\((.*)\)$", r"-\1"),
    (rf"^([-+]?){_CURRENCY} ?([-\d.,].*\d|\d)$", r"\1\2"),
    (rf"^([-+]?[\d.,].*?) ?{_CURRENCY}$", r"\1"),
    (r"^([-+]?[\d.,][^eE]*?) ?%$", r"\1e-2"),
]
_UNIT = rf"(?P<unit>{_CURRENCY}|%)"
# Full-width forms, and the typographer's minus. Unicode's NFKC would also make 102 of 10 squared.
_NARROW = str.maketrans("\uffe0\uffe1\uffe5\uffe6\u2212", "\xa2\xa3\xa5\u20a9-") | {
    code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)
}
_LEAST_WITH_DIGITS = np.array([0, 0, *(10**power for power in range(1, 15))])


def narrowed(cells: pa.Array) -> pa.Array:
    """Write the full-width digits and signs of East Asian keyboards as ASCII's."""
    if not pc.any(pc.match_substring_regex(cells, "[\uff01-\uffe6\u2212]")).as_py():
        return cells
    return pa.array([text and text.translate(_NARROW) for text in cells.to_pylist()], pa.string())


def units_of(cells: pa.Array) -> pa.Array:
    """Each cell's currency or percent sign, or "" if it has none."""
    return pc.struct_field(pc.extract_regex(cells, _UNIT), "unit").fill_null("")


def has_units(cells: pa.Array) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, r"[%\p{Sc}]")).as_py())


def without_units(cells: pa.Array) -> pa.Array:
    """Rewrite `$1,234.50` as `1,234.50`, and `12%` as twelve hundredths."""
    if not has_units(cells):
        return cells
    once = pc.equal(pc.count_substring_regex(cells, _UNIT), 1)
    bare = cells
    for pattern, replacement in _AMOUNTS:
        bare = pc.replace_substring_regex(bare, pattern, replacement)
    return pc.if_else(once, bare, cells)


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
