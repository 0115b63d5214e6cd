"""Patterns as readable text, and as column names that other libraries accept."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from numbers import Integral
from typing import Any

import pandas as pd

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Flag, OrderedVocabulary, Presence, Vocabulary
from ric._table.scales import open_ends, scale_of_value
from ric._table.values import Values, object_array, sorting_order

_AMBIGUOUS_VALUE = re.compile(r'^$|^\s|\s$|^[{"<>!~]|^\(other\)$|[&=]')
_BOUND = re.compile("[<>]")
_AMBIGUOUS_NAME = re.compile(r'^$|^\s|\s$|^"|[&=<>*]| is | in ')

# LightGBM refuses , : " [ ] { } and control characters, and XGBoost refuses [ ] <.
_SAFE_CHARACTERS = str.maketrans(
    {",": ";", ":": ".", '"': "'", "[": "(", "]": ")", "{": "(", "}": ")", "<": "\u2039"}
)


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    visible = (char if char.isprintable() else ascii(char)[1:-1] for char in escaped)
    return f'"{"".join(visible)}"'


def percent_text(share: float) -> str:
    return f"{share:.{2 if 0 < share < 0.001 else 1}%}" if math.isfinite(share) else "-"


def number_text(number: float) -> str:
    """About four digits."""
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e12 else f"{number:#.4g}".removesuffix(".")


def name_text(name: Hashable) -> str:
    if isinstance(name, Integral):
        return f"x{name}"
    text = str(name)
    return _quoted(text) if _AMBIGUOUS_NAME.search(text) or not text.isprintable() else text


def _value_text(value: Any, quote_text: bool = False, in_set: bool = False) -> str:
    if value is None or value is OTHER:
        return "(missing)" if value is None else "(other)"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, pd.Timestamp):
        text = str(value.tz_localize(None)).removesuffix(" 00:00:00")
        return text if value.tzinfo is None else f"{text} UTC"
    if isinstance(value, pd.Timedelta):
        return str(value).removeprefix("0 days ").replace(" days 00:00:00", " days")
    text = str(value)
    unclear = _AMBIGUOUS_VALUE.search(text) or not text.isprintable()
    unclear_in_set = in_set and ("," in text or "}" in text or text == "(missing)")
    if unclear or unclear_in_set or (quote_text and isinstance(value, str)):
        return _quoted(text)
    return text


def range_text(name: str, interval: pd.Interval) -> str:
    lowest, highest = open_ends(scale_of_value(interval.left) or "numbers")
    low, high = _value_text(interval.left), _value_text(interval.right)
    from_low, to_high = (
        "<=" if on else "<" for on in (interval.closed_left, interval.closed_right)
    )
    if interval.left == lowest:
        return f"{name} is present" if interval.right == highest else f"{name} {to_high} {high}"
    if interval.right == highest:
        return f"{name} {from_low.replace('<', '>')} {low}"
    return f"{low} {from_low} {name} {to_high} {high}"


def _ordered_text(name: str, coding: OrderedVocabulary, first: int, last: int) -> str:
    low, high = coding.levels[first], coding.levels[last]
    from_start, to_end = first == 0, last == coding.n_ordered - 1
    if isinstance(low, pd.Interval) and isinstance(high, pd.Interval) and low.left < high.right:
        # What `pandas.cut` made reads best in the numbers that it was made of.
        lowest, highest = open_ends(scale_of_value(low.left) or "numbers")
        ends = lowest if from_start else low.left, highest if to_end else high.right
        return range_text(name, pd.Interval(*ends, low.closed))
    low, high = (_value_text(end, bool(_BOUND.search(str(end)))) for end in (low, high))
    if from_start:
        return f"{name} is present" if to_end else f"{name} <= {high}"
    return f"{name} >= {low}" if to_end else f"{low} <= {name} <= {high}"


def item_text(column: Hashable, value: Any, coding: Coding) -> str:
    name = name_text(column)
    if isinstance(coding, Presence):
        return f"{name}=True" if isinstance(coding, Flag) else name
    if value is None:
        return f"{name} is missing"
    if isinstance(value, pd.Interval) and (
        isinstance(coding, Bins) or coding.codes_of(value) is None
    ):
        return range_text(name, value)
    mixed = isinstance(coding, Vocabulary) and coding.is_mixed
    if not isinstance(value, frozenset):
        return f"{name}={_value_text(value, mixed)}"
    if isinstance(coding, OrderedVocabulary) and (ends := coding.ends_of(value)):
        return _ordered_text(name, coding, *ends)
    members = object_array(list(value - {None, OTHER}))
    ordered = [*members[sorting_order(Values(members))], *(x for x in (OTHER, None) if x in value)]
    return f"{name} in {{{', '.join(_value_text(member, mixed, True) for member in ordered)}}}"


def pattern_texts(
    patterns: Iterable[Sequence[tuple[int, Any]]],
    names: Sequence[Hashable],
    codings: Sequence[Coding],
) -> list[str]:
    known: dict[tuple[int, Any], str] = {}

    def text(item: tuple[int, Any]) -> str:
        if item not in known:
            known[item] = item_text(names[item[0]], item[1], codings[item[0]])
        return known[item]

    return [" & ".join(map(text, pattern)) for pattern in patterns]


def feature_names(texts: Iterable[str]) -> list[str]:
    """Unique and safe names. LightGBM reads a space as an underscore, so those count as equal."""
    safe = (text.replace(" <= ", " \u2264 ").translate(_SAFE_CHARACTERS) for text in texts)
    return unique_names(safe, lambda name: name.replace(" ", "_"))


def unique_names(
    wanted: Iterable[str], key: Callable[[str], str], existing: Iterable[str] = ()
) -> list[str]:
    """With a number after any name whose key is taken."""
    names, taken = [], set(map(key, existing))
    for base in wanted:
        name, copy = base, 1
        while key(name) in taken:
            copy += 1
            name = f"{base} #{copy}"
        taken.add(key(name))
        names.append(name)
    return names
