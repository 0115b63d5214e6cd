"""Values that arrive as another kind than the model holds, such as "True" for True."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import Any, Literal

import pandas as pd

from ric._table.scales import Scale, scale_of, scale_of_value
from ric._table.values import Values, is_text, plain

# "codes" are text, some of which a number cannot stand for: 7 may have been "007".
ValueKind = Literal[Scale, "text", "codes"]

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_PADDED_NUMBER = re.compile(r"\n(\+[0-9.]+|-?0[0-9][0-9.]*|-?[0-9]*\.[0-9]*0)\n")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.]*(Z|[-+][\d:]+)?)?")
_BOOLEANS = {"true": True, "false": False}
_LONGEST_NUMBER = 100


def kind_of_values(values: Values) -> ValueKind | None:
    """None if there are no values, or they are of several kinds."""
    if len(values) == 0:
        return None
    if not is_text(values.array):
        return scale_of(values)
    lines = "\n".join(["", *values.array.tolist(), ""])
    return "codes" if _PADDED_NUMBER.search(lines) else "text"


def is_of_kind(value: Any, kind: ValueKind) -> bool:
    return isinstance(value, str) if kind in ("text", "codes") else scale_of_value(value) == kind


def are_of_kind(values: Values, kind: ValueKind) -> bool:
    return is_text(values.array) if kind in ("text", "codes") else scale_of(values) == kind


def spellings(value: Any, kind: ValueKind) -> list[Any]:
    """How a column of this kind would hold a value of another; empty if that is unclear."""
    if isinstance(value, str):
        found = _read(value.strip())
        return [found] if is_of_kind(found, kind) else []
    if kind not in ("text", "codes"):
        return []
    if isinstance(value, bool):
        return [str(value), str(value).lower(), str(value).upper()]
    if isinstance(value, pd.Timestamp) and value.tzinfo is None:
        return [str(value).removesuffix(" 00:00:00"), str(value), value.isoformat()]
    is_number = scale_of_value(value) == "numbers"
    return [str(plain(value))] if is_number and kind == "text" else []


def _read(text: str) -> Any:
    if len(text) <= _LONGEST_NUMBER and _NUMBER.fullmatch(text):
        number = plain(Decimal(text))
        return number if isinstance(number, int) else float(number)
    if _ISO_DATE.fullmatch(text):
        with suppress(ValueError):
            return plain(pd.Timestamp(text))
    return _BOOLEANS.get(text.lower())
