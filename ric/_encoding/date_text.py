"""Recognising dates that are written as text, and putting them in order."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

_DATE = re.compile(
    r"(\d{4}([-/.])[01]?\d\2[0-3]?\d|[0-3]?\d([-/])[0-3]?\d\3(\d\d){1,2}|[0-3]?\d\.[01]?\d\.\d{4}"
    r"|[0-3]?\d[- ][A-Za-z]{3,9}[- ]\d{4}|[A-Za-z]{3,9} [0-3]?\d,? \d{4})([T ]\d.*)?"
)
_NUMBER, _NAME = re.compile(r"\d+"), re.compile(r"[a-z]{3}")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def is_date_text(value: Any) -> bool:
    return isinstance(value, str) and bool(_DATE.fullmatch(value))


def order_of_dates(values: Sequence[Any]) -> np.ndarray:
    """The positions of the values that are dates as text, earliest first. Zones are ignored."""
    dates = {
        at: (match[1].lower(), (match[5] or "").lower())
        for at, value in enumerate(values)
        if isinstance(value, str) and (match := _DATE.fullmatch(value))
    }
    days = {day: _numbers_in(day) for day, _ in dates.values()}
    # Only the whole column shows whether 01/02/2024 starts with the day or with the month.
    is_day_first = any(12 < numbers[0] <= 31 for numbers in days.values())
    for day, numbers in days.items():
        if name := _NAME.search(day):
            days[day] = [numbers[1], _MONTHS.find(name[0]) // 4 + 1, numbers[0]]
        elif not day[:4].isdigit():
            days[day] = numbers[::-1] if is_day_first else [numbers[2], *numbers[:2]]
    moments = {at: days[day] + _time_of_day(time) for at, (day, time) in dates.items()}
    return np.array(sorted(moments, key=moments.__getitem__), np.intp)


def _numbers_in(text: str) -> list[int]:
    # The cut keeps a stray run of digits within what `int` accepts.
    return [int(number[:9]) for number in _NUMBER.findall(text)]


def _time_of_day(text: str) -> list[int]:
    numbers = _numbers_in(text)
    if text.endswith(("am", "pm")):
        numbers[0] = numbers[0] % 12 + 12 * text.endswith("pm")
    return numbers
