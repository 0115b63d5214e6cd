"""A model's patterns as CSV or as JSON, and writing a result out."""

import json
import math
import sys
from typing import Any

import numpy as np
import pandas as pd

from ric._encoding.vocabulary import OTHER
from ric._files.safe_text import for_spreadsheet, for_terminal
from ric._table.scales import open_ends, scale_of_value


def write_out(text: str, form: str) -> None:
    """Programs get UTF-8 whatever the locale; people get what their screen can show."""
    encoding = sys.stdout.encoding if form == "table" or sys.stdout.isatty() else "utf-8"
    sys.stdout.buffer.write(text.encode(encoding, "backslashreplace"))
    sys.stdout.buffer.flush()


def as_csv(patterns: pd.DataFrame) -> str:
    cells = patterns.drop(columns="items").astype(object).map(_csv_cell)
    return cells.to_csv(index=False, lineterminator="\n")


def _csv_cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else str(value)
    return for_spreadsheet(for_terminal("" if value is None else str(value)))


def as_json(patterns: pd.DataFrame) -> str:
    """Write an array with one pattern to a line."""
    lines = []
    for row in patterns.to_dict("records"):
        record = {
            key: list(map(_json_item, value)) if key == "items" else _json_value(value)
            for key, value in row.items()
        }
        lines.append(json.dumps(record, allow_nan=False))
    return "[\n" + ",\n".join(lines) + "\n]\n" if lines else "[]\n"


def _json_item(item: tuple[Any, Any]) -> dict[str, Any]:
    return {"column": _json_value(item[0]), "value": _json_value(item[1])}


def _json_value(value: Any) -> Any:
    if value is OTHER:
        return {"other": True}
    if isinstance(value, pd.Interval):
        low, high = (None if _is_open(end) else end for end in (value.left, value.right))
        return {"low": _json_value(low), "high": _json_value(high), "closed": value.closed}
    if isinstance(value, frozenset):
        return sorted(map(_json_value, value), key=json.dumps)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _is_open(end: Any) -> bool:
    return end in open_ends(scale_of_value(end) or "numbers")
