"""Numbers, dates, times and durations as positions on a line, so that they can be binned."""

import datetime
import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from ric._table.column import Column
from ric._table.values import Values, is_number

Scale = Literal["numbers", "dates", "dates with a time zone", "durations"]


def scale_of(values: Values) -> Scale | None:
    """What the values measure, if they all measure the same thing. Booleans are numbers."""
    kind = values.array.dtype.kind
    if kind == "M":
        return "dates with a time zone" if values.utc else "dates"
    if kind != "O":
        return "durations" if kind == "m" else "numbers"
    scales = map(scale_of_value, values.array)
    first: Any = next(scales, "numbers")
    return first if first and all(scale == first for scale in scales) else None


def scale_of_value(value: Any) -> Scale | None:
    if isinstance(value, bool) or is_number(value):
        return "numbers"
    if isinstance(value, pd.Timestamp):
        return "dates" if value.tzinfo is None else "dates with a time zone"
    return "durations" if isinstance(value, pd.Timedelta | datetime.time) else None


def positions_of(values: Values) -> np.ndarray:
    """Numbers as int64 or float64; times in microseconds, rounded up so that `<=` still holds."""
    array = values.array
    if array.dtype.kind in "Mm":
        ticks = array.view(np.int64)
        return -(-ticks // 1000) if np.datetime_data(array.dtype)[0] == "ns" else ticks
    if array.dtype != object:
        return array.astype(np.int64) if array.dtype == bool else array
    dtype = np.float64 if scale_of(values) == "numbers" else np.int64
    return np.array([position_of_value(value) for value in array], dtype)


def position_of_value(value: Any) -> float:
    if isinstance(value, datetime.time):
        return ((value.hour * 60 + value.minute) * 60 + value.second) * 10**6 + value.microsecond
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        ticks = int(value.asm8.view(np.int64))
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[value.unit]
        return -(-ticks * 10**6 // per_second)
    if isinstance(value, int) and abs(value) < 2**63:
        return value
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def value_at(position: float, scale: Scale) -> Any:
    if scale == "numbers":
        return position
    if scale == "durations":
        return pd.Timedelta(np.timedelta64(int(position), "us"))
    moment = pd.Timestamp(np.datetime64(int(position), "us"))
    return moment if scale == "dates" else moment.tz_localize("UTC")


def open_ends(scale: Scale) -> tuple[Any, Any]:
    """What stands for no bound. An interval of times cannot hold an infinity."""
    if scale == "numbers":
        return -math.inf, math.inf
    if scale == "durations":
        return value_at(-(2**62), scale), value_at(2**62, scale)
    # The first and last days that Python's own dates can name.
    return value_at(-62135596800 * 10**6, scale), value_at(253402300800 * 10**6 - 1, scale)


def find_stray(column: Column, scale: Scale | None) -> tuple[int, Any] | None:
    """The first row, and its value, that is off the scale: by default that of the first value."""
    found = scale_of(column.values)
    if found is not None and scale in (None, found):
        return None
    for row, value in enumerate(column.cells()):
        if value is not None:
            scale = scale or scale_of_value(value)
            if scale is None or scale_of_value(value) != scale:
                return row, value
    return None


def numbers_of(column: Column, claim: str, cure: str = "mend or drop that row") -> np.ndarray:
    """Each cell as a float. Any other is refused, in a message that starts with `claim`."""
    stray = find_stray(column, "numbers")
    if stray is None:
        by_code = np.append(positions_of(column.values).astype(np.float64), np.nan)
        numbers = by_code.take(column.codes, mode="clip")
        if np.isfinite(numbers).all():
            return numbers
        row = int(np.isfinite(numbers).argmin())
        stray = row, float(numbers[row])
    raise ValueError(f"{claim} holds {stray[1]!r} in row {stray[0]}; {cure}")
