"""Each row's time, as a position on a line."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ric._table.column import Column
from ric._table.groups import read_whole_column
from ric._table.scales import Scale, find_stray, positions_of, scale_of, value_at
from ric._table.values import Values, is_text

DURATION_TYPES = (str, datetime.timedelta, np.timedelta64, pd.DateOffset)


@dataclass(frozen=True)
class Times:
    scale: Scale
    positions: np.ndarray  # Floats: the numbers themselves, or microseconds.

    def take(self, rows: np.ndarray) -> "Times":
        return Times(self.scale, self.positions[rows])

    def numbers(self) -> np.ndarray:
        return self.positions


def read_times(time: Any, n_rows: int) -> Times:
    column = read_whole_column("time", time, n_rows, "give that row a time, or drop it")
    if column.values.array.dtype == object:
        column = _as_dates(column.distinct())
    if (stray := find_stray(column, None)) is not None:
        raise ValueError(
            f"time holds {stray[1]!r} in row {stray[0]}, but must hold only dates of one kind, "
            "only durations or only numbers"
        )
    positions = positions_of(column.values).astype(np.float64)[column.codes]
    if not np.isfinite(positions).all():
        raise ValueError(f"time is infinite in row {np.isfinite(positions).argmin()}")
    return Times(scale_of(column.values) or "numbers", positions)


def _as_dates(column: Column) -> Column:
    """Periods by their starts, and text if it is in ISO 8601."""
    array = column.values.array
    if pd.api.types.infer_dtype(array) == "period":
        return Column.of(np.array([period.start_time for period in array], object), column.codes)
    if not is_text(array):
        return column
    dates = pd.to_datetime(array, format="ISO8601", utc=True, errors="coerce")
    if (are_unread := np.asarray(dates.isna())).any():
        row = int(are_unread[column.codes].argmax())
        raise ValueError(
            f"time holds {array[column.codes[row]]!r} in row {row}, which is no date in ISO 8601; "
            "convert the column with pandas.to_datetime"
        )
    has_zone = pd.Timestamp(array[0]).tzinfo is not None
    return Column(Values(dates.tz_localize(None).as_unit("us").to_numpy(), has_zone), column.codes)


def shown_times(positions: Any, scale: Scale | None) -> pd.Series:
    """As users see them. NaN is a missing time, and without a scale all are."""
    positions = np.asarray(positions, np.float64)
    if scale is None:
        return pd.Series([None] * len(positions), dtype=object)
    if scale == "numbers":
        return pd.Series(positions)
    ticks = np.nan_to_num(positions).clip(-(2.0**62), 2.0**62).astype(np.int64)
    times = pd.Series(ticks.view("m8[us]" if scale == "durations" else "M8[us]"))
    times = times.mask(np.isnan(positions))
    return times.dt.tz_localize("UTC") if scale == "dates with a time zone" else times


def check_duration(name: str, value: Any) -> pd.Timedelta:
    try:
        is_days = isinstance(value, pd.offsets.Day)  # No longer a fixed duration in pandas 3.
        duration = pd.Timedelta(days=value.n) if is_days else pd.Timedelta(value)
    except (OverflowError, TypeError, ValueError):
        duration = pd.NaT
    if duration is pd.NaT or duration < pd.Timedelta(1, "ms"):
        raise ValueError(
            f"{name} must be a number of rows, or a duration of at least a millisecond such as "
            f"'7D' or '12h', not {value!r}"
        )
    return duration


def microseconds_of(duration: pd.Timedelta) -> float:
    return duration / pd.Timedelta(1, "us")


def duration_of(microseconds: float) -> pd.Timedelta:
    return value_at(microseconds, "durations")
