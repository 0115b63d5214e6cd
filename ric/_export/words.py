"""Items, classes and figures in everyday words."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import pandas as pd

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Presence, is_left_out
from ric._export.subject import Subject
from ric._patterns.text import item_text, name_text, number_text, percent_text, range_text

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


def conditions_of(subject: Subject, items: tuple) -> list[Condition]:
    pattern = subject.pattern_of(items)
    return [condition_of(subject.names[at], value, subject.codings[at]) for at, value in pattern]


def outcome_text(subject: Subject, label: Any) -> str:
    """What the rows of a class have."""
    target = subject.target
    if isinstance(label, pd.Interval) and subject.overall_mean is not None:
        return range_text(target, label) if len(subject.priors) > 1 else f"any {target}"
    if subject.split is not None and subject.split.is_high_and_low:
        side = "above" if label == "high" else "at most"
        return f"{target} {side} {amount_text(subject.split.cuts[0])}"
    return f"{target} = {shortened(label)}"


def amount_text(number: float) -> str:
    if not math.isfinite(number):
        return "-"
    return number_text(number) if number else "0"


def short_text(number: float, sign: str = "") -> str:
    """A large total, in four digits and a letter."""
    size, letter = next(unit for unit in _LARGE_UNITS if abs(number) >= 0.99995 * unit[0])
    return f"{number / size:{sign}#.4g}{letter}"


def signed_text(number: float) -> str:
    if 100 <= abs(number) < 1e7:
        return f"{number:+,.0f}"
    return f"{number:+.2f}" if 0.1 <= abs(number) < 100 else f"{number:+.2g}"


def figure_text(subject: Subject, value: float, figure: str | None = None) -> str:
    if (figure or subject.figure) != "mean":
        return percent_text(value)
    # A mean of zeros that was summed around a centre comes out as a speck.
    is_speck = subject.split is not None and abs(value) < 1e-12 * abs(subject.split.center)
    return amount_text(0 if is_speck else value)


def gap_text(gap: float, figure: str, unit: str = " points") -> str:
    """A difference between two rates is in percentage points, never in per cent."""
    if not math.isfinite(gap):
        return "-"
    if figure == "mean":
        return f"{'+' if gap > 0 else ''}{amount_text(gap)}"
    return f"{100 * gap:+z.{2 if 1e-12 < abs(gap) < 0.001 else 1}f}{unit}"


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


def unit_text(subject: Subject) -> str:
    """What a `count` is a sum of."""
    return subject.per[1] if subject.per else "rows" if subject.counts_rows else "weight"


def weight_name(subject: Subject) -> str:
    return subject.per[1] if subject.per else "weight"


def closest_text(subject: Subject, count: float, figure: str, p_value: float) -> str:
    share = f"{percent_text(count / subject.total)} of the {weight_name(subject)}"
    return (
        "The closest, which is unproven and may well be chance: "
        f"{shortened(subject.remarks['closest'], 400)} "
        f"({count_text(count) if subject.counts_rows else share}), where {figure} "
        f"(p-value {p_value_text(p_value)})."
    )


def figure_name(subject: Subject, mean: str = "mean") -> str:
    if subject.per:
        return "rate"
    return {"mean": mean, "confidence": "rate", "support": "share"}[subject.figure]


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
    if is_left_out(coding):
        return "left out, as the warning above says"
    if isinstance(coding, Bins):
        text, count = str(coding.scale), count_text(coding.n_ordered, "range")
    else:
        text, count = "categories", count_text(len(coding.values), "value")
        count += ", with the rare ones pooled" * coding.has_other
    return f"{text} ({count}{'; some missing' * coding.has_missing})" if is_whole else text
