"""Users' values as JSON. Text, integers, booleans and None are themselves; the rest is tagged."""

import base64
import datetime
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ric._encoding.vocabulary import OTHER
from ric._table.values import Values, object_array, plain


def dump_value(value: Any, where: str) -> Any:
    if isinstance(value, np.generic | datetime.date | datetime.timedelta):
        value = plain(value)
    kind = type(value)
    if value is None or kind in (str, bool):
        return value
    if kind is int:
        return value if abs(value) < 2**64 else ["int", hex(value)]
    if kind is float:
        return ["float", value.hex()]
    if value is OTHER:
        return ["other"]
    if kind is bytes:
        return ["bytes", base64.b64encode(value).decode()]
    if kind is Decimal:
        return ["decimal", str(value)]
    if kind is datetime.time:
        return ["time", value.isoformat()]
    if kind is pd.Timestamp:
        return ["timestamp", int(value.asm8.view(np.int64)), value.unit, value.tzinfo is not None]
    if kind is pd.Timedelta:
        return ["duration", int(value.asm8.view(np.int64)), value.unit]
    if kind is pd.Period:
        return ["period", value.ordinal, value.freqstr]
    if kind is pd.Interval:
        return [
            "interval",
            dump_value(value.left, where),
            dump_value(value.right, where),
            value.closed,
        ]
    raise TypeError(
        f"cannot save {where}: it holds a {kind.__name__}, and a saved model holds only text, "
        "bytes, booleans, numbers, decimals, dates, times, durations, periods and intervals"
    )


def dump_item_value(value: Any, where: str) -> Any:
    if isinstance(value, frozenset):
        return ["set", sorted((dump_value(member, where) for member in value), key=repr)]
    return dump_value(value, where)


def dump_name(name: Any) -> Any:
    if isinstance(name, tuple):
        return ["tuple", list(map(dump_name, name))]
    return dump_value(name, f"the column name {name!r}")


def _timestamp(ticks: int, unit: str, utc: bool) -> Any:
    moment = pd.Timestamp(np.int64(ticks).view(f"M8[{_UNITS[unit]}]"))
    return moment.tz_localize("UTC") if utc else moment


_UNITS = {unit: unit for unit in ("s", "ms", "us", "ns")}
_READERS: dict[str, Callable[..., Any]] = {
    "bytes": base64.b64decode,
    "decimal": lambda text: plain(Decimal(text)),
    "duration": lambda ticks, unit: pd.Timedelta(np.int64(ticks).view(f"m8[{_UNITS[unit]}]")),
    "float": float.fromhex,
    "int": lambda text: int(text, 16),
    "interval": lambda low, high, closed: pd.Interval(load_value(low), load_value(high), closed),
    "other": lambda: OTHER,
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "set": lambda members: frozenset(map(load_value, members)),
    "time": datetime.time.fromisoformat,
    "timestamp": _timestamp,
    "tuple": lambda members: tuple(map(load_value, members)),
}


def load_value(node: Any) -> Any:
    if node is None or isinstance(node, str | int):
        return node
    if not isinstance(node, list) or node[0] not in _READERS:
        raise ValueError(f"expected a value, found {node!r:.60}")
    return _READERS[node[0]](*node[1:])


def dump_values(values: Values, where: str) -> dict[str, Any]:
    array: Any = values.array
    if array.dtype == object:
        objects = array.tolist()
        all_text = set(map(type, objects)) <= {str}
        array = objects if all_text else [dump_value(value, where) for value in objects]
    return {"values": array, "utc": values.utc}


def load_values(node: dict[str, Any]) -> Values:
    array = node["values"]
    if isinstance(array, list):
        if set(map(type, array)) <= {str}:
            return Values(object_array(array))
        objects = list(map(load_value, array))
        if any(value is None or value is pd.NaT for value in objects):
            raise ValueError("expected values that are present, found a missing one")
        return Values(object_array(objects))
    if array.ndim != 1 or (array.dtype.kind not in "bfMm" and array.dtype != np.int64):
        raise ValueError(f"expected a list of values, found {array.dtype} of shape {array.shape}")
    if (array != array).any():
        raise ValueError("expected values that are present, found a missing one")
    return Values(array, array.dtype.kind == "M" and bool(node["utc"]))
