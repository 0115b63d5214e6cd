"""One spelling for each value, whatever container it came in.

Values live in the narrowest of bool, int64, float64, datetime64, timedelta64 and object that
holds them exactly. Dates with a time zone are kept in UTC, under a flag.
"""

import datetime
import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

_INT64_END = 2**63
_EXACT_IN_FLOAT = 2**53


class Values:
    """Values of one column, none of them missing."""

    def __init__(self, array: np.ndarray, utc: bool = False) -> None:
        self.array, self.utc = array, utc

    def __len__(self) -> int:
        return len(self.array)

    def take(self, indices: Any) -> "Values":
        return Values(self.array[indices], self.utc)

    def copy(self) -> "Values":
        return Values(self.array.copy(), self.utc)

    def objects(self) -> list[Any]:
        """The values as users see them."""
        if self.array.dtype.kind == "M":
            return list(pd.DatetimeIndex(self.array, tz="UTC" if self.utc else None))
        if self.array.dtype.kind == "m":
            return list(pd.TimedeltaIndex(self.array))
        return self.array.tolist()


def object_array(objects: Sequence[Any]) -> np.ndarray:
    # np.array would unpack tuples.
    return np.fromiter(objects, object, len(objects))


def plain(value: Any) -> Any:
    """The standard spelling of one value; None for every kind of missing."""
    kind = type(value)
    if kind is str or kind is int or kind is bool or value is None:
        return value
    if isinstance(value, float | np.floating):
        number = float(value)
        if math.isnan(number):
            return None
        return int(number) if number.is_integer() and abs(number) < _INT64_END else number
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date | np.datetime64):
        moment = pd.Timestamp(value)
        if moment is pd.NaT:
            return None
        return moment if moment.tzinfo is None else moment.tz_convert("UTC")
    if isinstance(value, datetime.timedelta | np.timedelta64):
        duration = pd.Timedelta(value)
        return None if duration is pd.NaT else duration
    if isinstance(value, Decimal):
        if not value.is_finite():
            return None if value.is_nan() else float(value)
        return int(value) if value == value.to_integral_value() else value
    if kind is pd.Interval:
        return pd.Interval(plain(value.left), plain(value.right), value.closed)
    if isinstance(value, np.bool_ | np.str_ | np.bytes_):
        return value.item()
    return int(value) if isinstance(value, Integral) else value


def is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def is_text(array: np.ndarray) -> bool:
    return array.dtype == object and pd.api.types.infer_dtype(array, skipna=False) == "string"


def standard_values(array: np.ndarray, utc: bool = False) -> tuple[Values, np.ndarray | None]:
    """The values that are present, and which those are if some are missing."""
    kind = array.dtype.kind
    if kind == "c":
        raise ValueError("Complex data not supported")
    if kind == "b" or is_text(array):
        return Values(array), None
    if kind == "i" or (kind == "u" and array.max(initial=0) < _INT64_END):
        return Values(array.astype(np.int64, copy=False)), None
    if kind not in "fMm":
        objects = [plain(value) for value in array.tolist()]
        found = [value for value in objects if value is not None]
        if len(found) == len(objects):
            return _narrowest(found), None
        return _narrowest(found), np.array([value is not None for value in objects])
    present = ~np.isnan(array)
    whole = present.all()
    if not whole:
        array = array[present]
    # Adding zero turns -0.0 into 0.0.
    array = np.add(array, 0.0, dtype=np.float64) if kind == "f" else _standard_unit(array)
    return Values(array, utc), None if whole else present


def settled(values: Values) -> Values:
    """The same values in a type that depends on them alone, and not on their history."""
    array = values.array
    if len(array) == 0:
        return Values(np.empty(0, np.int64))
    if array.dtype.kind != "f":
        return standard_values(array, values.utc)[0]
    if np.abs(array).max() < _INT64_END and (array == np.floor(array)).all():
        return Values(array.astype(np.int64))
    return values


def _standard_unit(times: np.ndarray) -> np.ndarray:
    """Microseconds, which span all calendar years, unless nanoseconds are needed."""
    coarse = times.astype(f"{times.dtype.kind}8[us]", copy=False)
    if np.datetime_data(times.dtype)[0] in ("ns", "ps", "fs", "as") and (coarse != times).any():
        return times.astype(f"{times.dtype.kind}8[ns]", copy=False)
    return coarse


def _narrowest(objects: list[Any]) -> Values:
    kinds = set(map(type, objects))
    if kinds == {bool}:
        return Values(np.array(objects, bool))
    if kinds <= {int, bool} and all(-_INT64_END <= value < _INT64_END for value in objects):
        return Values(np.array(objects, np.int64))
    if kinds <= {int, bool, float} and all(map(_is_exact_as_float, objects)):
        return Values(np.array(objects, np.float64))
    if kinds in ({pd.Timestamp}, {pd.Timedelta}):
        zones = {getattr(value, "tzinfo", None) is not None for value in objects}
        # Nanoseconds span too few years to hold every other unit.
        coarse = all(value.unit != "ns" for value in objects)
        if len(zones) == 1 and (coarse or all(map(_fits_nanoseconds, objects))):
            return Values(_standard_unit(np.array([value.asm8 for value in objects])), zones.pop())
    return Values(object_array(objects))


def _is_exact_as_float(number: float) -> bool:
    return isinstance(number, float) or abs(number) <= _EXACT_IN_FLOAT


def _fits_nanoseconds(time: Any) -> bool:
    try:
        time.as_unit("ns")
    except (ValueError, OverflowError):
        return False
    return True


def comparable(parts: Sequence[Values]) -> list[Values]:
    """The parts in one type that holds them all exactly."""
    filled = [part for part in parts if len(part)] or [parts[0]]
    types = {(part.array.dtype, part.utc) for part in filled}
    if len(types) == 1:
        empty = Values(filled[0].array[:0], filled[0].utc)
        return [part if len(part) else empty for part in parts]
    kinds = {dtype.kind for dtype, _ in types}
    integers = [part.array for part in filled if part.array.dtype.kind == "i"]
    if kinds <= set("bif") and all(
        array.min() >= -_EXACT_IN_FLOAT and array.max() <= _EXACT_IN_FLOAT for array in integers
    ):
        return [Values(part.array.astype(np.float64, copy=False)) for part in parts]
    return [
        part if part.array.dtype == object else Values(object_array(part.objects()))
        for part in parts
    ]


def sorting_order(values: Values) -> np.ndarray:
    """An order for any mix of types, the same in every process."""
    if values.array.dtype != object:
        return np.argsort(values.array)
    objects = values.array.tolist()
    keys = objects if is_text(values.array) else [_sort_key(value) for value in objects]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)


def _sort_key(value: Any) -> tuple[str, Any]:
    if isinstance(value, Real | Decimal):
        return "", value
    if isinstance(value, pd.Interval):
        return "Interval", (_sort_key(value.left), _sort_key(value.right), value.closed)
    if isinstance(value, pd.Timestamp | datetime.time):
        return f"{type(value).__name__} {value.tzinfo is None}", value
    if isinstance(value, str | bytes | pd.Timedelta):
        return type(value).__name__, value
    if isinstance(value, frozenset):
        return "frozenset", sorted(map(_sort_key, value))
    return type(value).__name__, repr(value)
