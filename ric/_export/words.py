"""Items, numbers and times in everyday words."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import pandas as pd

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Presence, is_left_out
from ric._patterns.text import item_text, name_text, number_text

_LONGEST_NAME, _LONGEST_VALUE = 80, 160
_LARGE_UNITS = (1e12, "T"), (1e9, "B"), (1e6, "M")
_VERBS = {
    "=": "is",
    " <= ": "is at most",
    " < ": "is under",
    " >= ": "is at least",
    " > ": "is over",
    " in ": "is one of",
    " is ": "is",
}


class Condition(NamedTuple):
    column: str
    verb: str
    value: str


def shortened(text: object, longest: int = _LONGEST_NAME) -> str:
    """Cut out the middle, since long names often differ only at the end. Escape control codes."""
    whole, half = str(text), longest // 2
    kept = whole if len(whole) <= longest else f"{whole[:half]}\u2026{whole[1 - half :]}"
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in kept)


def column_text(name: Hashable) -> str:
    return shortened(name_text(name))


def condition_of(column: Hashable, value: Any, coding: Coding) -> Condition:
    """An item's text with words for its signs, so that values are spelt as everywhere else."""
    name = column_text(column)
    if isinstance(coding, Presence):
        return Condition(name, "is", "present")
    text = item_text("\0", value, coding)
    low, _, rest = text.partition(name_text("\0"))
    sign = next(sign for sign in _VERBS if rest.startswith(sign))
    verb, shown = _VERBS[sign], rest.removeprefix(sign)
    if low:
        bound, low_sign, _ = low.rsplit(" ", 2)
        shown = f"{bound} and {verb.removeprefix('is ')} {shown}"
        verb = "is over" if low_sign == "<" else "is at least"
    if sign == " in ":
        shown = shown[1:-1]
        if len(shown) > _LONGEST_VALUE:
            verb = f"is one of {len(value):,} values,"
        elif len(value) == 2 and shown.count(", ") == 1:
            verb, shown = "is", shown.replace(", ", " or ")
    shown = "a rare value" if value is OTHER else shortened(shown, _LONGEST_VALUE)
    return Condition(name, verb, shown)


def amount_text(number: float) -> str:
    if not math.isfinite(number):
        return "-"
    return number_text(number) if number else "0"


def signed_amount_text(number: float) -> str:
    return f"{'+' if 0 < number < math.inf else ''}{amount_text(number)}"


def short_text(number: float, sign: str = "") -> str:
    """A large total, in four digits and a letter."""
    size, letter = next(unit for unit in _LARGE_UNITS if abs(number) >= 0.99995 * unit[0])
    return f"{number / size:{sign}#.4g}{letter}"


def signed_text(number: float) -> str:
    if 100 <= abs(number) < 1e7:
        return f"{number:+,.0f}"
    return f"{number:+.2f}" if 0.1 <= abs(number) < 100 else f"{number:+.2g}"


def interval_text(low: float, high: float, show: Callable[[float], str]) -> str:
    return f"{show(low)} to {show(high)}" if math.isfinite(low) and math.isfinite(high) else "-"


def p_value_text(p_value: float) -> str:
    return f"{p_value:.1g}" if p_value >= 1e-9 else "<1e-09"


def size_text(size: float, sign: str = "") -> str:
    """A count or a sum, which weights can make small."""
    if not math.isfinite(size):
        return "-"
    return f"{size:{sign},.0f}" if 10 <= abs(size) < 1e15 else f"{size:{sign}.2g}"


def count_text(count: float, noun: str = "row") -> str:
    shown = size_text(count)
    return f"{shown} {noun}{'' if shown == '1' else 's'}"


def part_text(part: float, whole: float) -> str:
    return f"{size_text(part)} of the {size_text(whole)}"


def excess_text(excess: float, less: str = "less") -> str:
    return f"{size_text(abs(excess))} {'more' if excess >= 0 else less}"


def level_text(level: Any) -> str:
    if level is None or level is OTHER:
        return "(missing)" if level is None else "(rare values)"
    if isinstance(level, pd.Timestamp):
        return f"{level.isoformat(' ', 'minutes')[:16]}".removesuffix(" 00:00")
    return f"{level:.6g}" if isinstance(level, float) else shortened(level, 60)


def duration_text(span: pd.Timedelta) -> str:
    for unit in ("day", "hour", "minute"):
        if not span % pd.Timedelta(1, unit):
            return count_text(span / pd.Timedelta(1, unit), unit)
    return f"{span.total_seconds():g} seconds"


def rows_text(start: int, stop: int) -> str:
    """People count from 1, and include both ends."""
    return f"rows {start + 1:,} to {stop:,}"


def reading_text(coding: Coding, is_whole: bool) -> str:
    """How a column was read. A model without its sample may have forgotten the unused values."""
    if isinstance(coding, Presence):
        return "present or absent"
    if is_left_out(coding):
        return "left out, as the warning above says"
    if isinstance(coding, Bins):
        text, count = str(coding.scale), count_text(coding.n_ordered, "range")
    else:
        text, count = "categories", count_text(len(coding.values), "value")
        count += ", with the rare ones pooled" * coding.has_other
    return f"{text} ({count}{'; some missing' * coding.has_missing})" if is_whole else text
