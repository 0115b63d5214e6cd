"""Items, classes and figures in everyday words."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Presence
from ric._export.report.subject import Subject
from ric._patterns.text import item_text, name_text, number_text, percent_text, range_text

_LONGEST_NAME, _LONGEST_VALUE = 80, 160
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
    """Without its middle, since long names often differ only at the end. Controls are spelt out."""
    whole, half = str(text), longest // 2
    kept = whole if len(whole) <= longest else f"{whole[:half]}\u2026{whole[1 - half :]}"
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in kept)


def condition_of(column: Hashable, value: Any, coding: Coding) -> Condition:
    """An item's text with words for its signs, so that values are spelt as everywhere else."""
    name = shortened(name_text(column))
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


def outcome_text(subject: Subject, target: str, label: Any) -> str:
    """What the rows of a class have."""
    if isinstance(label, pd.Interval) and subject.overall_mean is not None:
        return range_text(target, label)
    if subject.split is not None and subject.split.is_high_and_low:
        side = "above" if label == "high" else "at most"
        return f"{target} {side} {amount_text(subject.split.cuts[0])}"
    return f"{target} = {shortened(label)}"


def amount_text(number: float) -> str:
    return number_text(number) if math.isfinite(number) and number else f"{number:g}"


def signed_text(number: float) -> str:
    if 100 <= abs(number) < 1e7:
        return f"{number:+,.0f}"
    return f"{number:+.2f}" if 0.1 <= abs(number) < 100 else f"{number:+.2g}"


def figure_text(value: float, figure: str) -> str:
    return amount_text(value) if figure == "mean" else percent_text(value)


def count_text(count: float, noun: str = "row") -> str:
    shown = f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
    return f"{shown} {noun}{'' if shown == '1' else 's'}"


def level_text(level: Any) -> str:
    if level is None or level is OTHER:
        return "(missing)" if level is None else "(rare values)"
    if isinstance(level, pd.Timestamp):
        return f"{level.isoformat(' ', 'minutes')[:16]}".removesuffix(" 00:00")
    return f"{level:.6g}" if isinstance(level, float) else shortened(level, 60)


def reading_text(coding: Coding, is_whole: bool) -> str:
    """How a column was read. A model without its sample may have forgotten the unused values."""
    if isinstance(coding, Presence):
        return "present or absent"
    if isinstance(coding, Bins):
        text, count = str(coding.scale), count_text(coding.n_ordered, "range")
    else:
        text, count = "categories", count_text(len(coding.values), "value")
        count += ", with the rare ones pooled" * coding.has_other
    return f"{text} ({count}{'; some missing' * coding.has_missing})" if is_whole else text
