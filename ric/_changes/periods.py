"""Cutting a log into periods, by time or by rows."""

import math
import re
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ric._changes.tuning import FEWEST_PERIODS
from ric._limits import check_integer, check_number
from ric._table.scales import Scale
from ric._table.times import DURATION_TYPES, check_duration, microseconds_of

Unit = Literal["rows", "steps", "microseconds", "months"]

SECOND, MINUTE, HOUR, DAY = 1e6, 60e6, 3600e6, 86_400e6
_WEEK, _MONTH = 7 * DAY, 30.436875 * DAY
_FIRST_MONDAY = 4 * DAY
_LONGEST_CYCLE = 168
# Floats cannot tell later periods apart, so this one never ends.
_LAST_PERIOD = 2**51
_MONTHS = re.compile(r"P?(\d*)\s*(MS|ME|M|[Mm]onths?|QS|QE|Q|[Qq]uarters?|YS|YE|Y|[Yy]ears?)")
_WEEKS = re.compile(r"(\d*)\s*(W|[Ww]eeks?)")
_MONTHS_IN = {"m": 1, "q": 3, "y": 12}
_MONTH_UNITS = {"year": 12.0, "month": 1.0}
_TIME_UNITS = {"week": _WEEK, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND}

# A period of "auto" has so many rows if there is no time.
AUTO_ROWS = 1000
# It is shorter than a day only if it then has the first of these, and else has the second.
_ROWS_WITHIN_A_DAY, _ROWS_FROM_A_DAY = 2000, 10
# Numbers that are this large are taken for seconds since 1970, or a thousandth part of those.
_EPOCH_SECONDS = 1e8
# The first rows span so many periods.
_N_FIRST = FEWEST_PERIODS + 1


class Calendar(NamedTuple):
    """Period k is the positions from `start_of(k)` up to `start_of(k + 1)`."""

    unit: Unit
    length: float

    @property
    def _origin(self) -> float:
        return _FIRST_MONDAY if self.unit == "microseconds" and not self.length % _WEEK else 0

    def starts(self, periods: np.ndarray) -> np.ndarray:
        if self.unit != "months":
            return self._origin + periods * float(self.length)
        months = (periods * int(self.length)).astype(np.int64).view("M8[M]")
        return months.astype("M8[us]").view(np.int64).astype(np.float64)

    def start_of(self, period: int) -> float:
        if period > _LAST_PERIOD:
            return math.inf
        if self.unit != "months":
            return self._origin + period * float(self.length)
        return float(self.starts(np.array([period]))[0])

    def numbers(self, positions: np.ndarray) -> np.ndarray:
        if self.unit == "months":
            ticks = positions.clip(-(2.0**62), 2.0**62).astype(np.int64)
            return ticks.view("M8[us]").astype("M8[M]").view(np.int64) // int(self.length)
        periods = np.floor((positions - self._origin) / self.length).clip(
            -_LAST_PERIOD, _LAST_PERIOD
        )
        # The division may have rounded across a period's start.
        periods += positions >= self._origin + (periods + 1) * self.length
        periods -= positions < self._origin + periods * self.length
        return periods.astype(np.int64).clip(-_LAST_PERIOD, _LAST_PERIOD)

    def number(self, position: float) -> int:
        guess = (position - self._origin) / self.length
        period = math.floor(guess) if self.unit != "months" and abs(guess) < _LAST_PERIOD else 0
        if self.start_of(period) <= position < self.start_of(period + 1):
            return period
        return int(self.numbers(np.array([position], np.float64))[0])

    @property
    def duration(self) -> float:
        """In microseconds or in the units of the positions. Months have their mean length."""
        return self.length * (_MONTH if self.unit == "months" else 1)

    @property
    def cycles(self) -> tuple[int, ...]:
        """In periods, the longest first. Numbered periods may well be days."""
        if self.unit in ("rows", "steps"):
            return (7,) if self.unit == "steps" else ()
        spans = [12.0] if self.unit == "months" else [_WEEK, DAY]
        lengths = [52.0] if self.length == _WEEK else [span / self.length for span in spans]
        return tuple(int(n) for n in lengths if n.is_integer() and 1 < n <= _LONGEST_CYCLE)

    @property
    def warm_up(self) -> int:
        return max(FEWEST_PERIODS, min((n for n in self.cycles if n <= 24), default=0))

    @property
    def shown(self) -> Any:
        """As `period` takes it."""
        if self.unit == "months":
            return pd.DateOffset(months=int(self.length))
        if self.unit == "microseconds":
            return pd.Timedelta(microseconds=self.length)
        return int(self.length) if float(self.length).is_integer() else self.length

    @property
    def text(self) -> Any:
        """The same, with a duration in words, such as "6 hours"."""
        if self.unit in ("rows", "steps"):
            return self.shown
        units = _MONTH_UNITS if self.unit == "months" else _TIME_UNITS
        name = next((name for name, size in units.items() if not self.length % size), "microsecond")
        count = int(self.length // units.get(name, 1))
        return f"{count} {name}{'s' * (count != 1)}"


_SHORT = [Calendar("microseconds", length) for length in (HOUR, MINUTE, SECOND)]
_LONG = [Calendar("microseconds", DAY), Calendar("microseconds", _WEEK)]
_LONG += [Calendar("months", length) for length in (1, 3, 12)]


def check_period(name: str, value: Any) -> Any:
    """A duration becomes a `Calendar`. A number, and "auto", stay as they are."""
    if isinstance(value, str) and value == "auto":
        return value
    if not isinstance(value, DURATION_TYPES):
        return check_number(name, value, 0, strict=True) and value
    if isinstance(value, str) and (found := _MONTHS.fullmatch(value.strip())):
        n_months = int(found[1] or 1) * _MONTHS_IN[found[2][0].lower()]
        return Calendar("months", check_integer(f"{name}'s months", n_months, 1, 12_000))
    if isinstance(value, str) and (found := _WEEKS.fullmatch(value.strip())):
        return check_period(name, f"{7 * int(found[1] or 1)} days")
    offset: Any = value
    if type(offset) is pd.DateOffset and offset.kwds and offset.kwds.keys() <= {"months", "years"}:
        n_months = offset.n * (offset.kwds.get("months", 0) + 12 * offset.kwds.get("years", 0))
        return check_period(name, f"{n_months} months")
    try:
        is_bare = isinstance(value, str) and value.isalpha()
        duration = check_duration(name, f"1{value}" if is_bare else value)
    except ValueError:
        raise ValueError(
            f"{name} must be 'auto', a number, or a duration of at least a millisecond such as "
            f"'1D', '6h' or '1 month', not {value!r}"
        ) from None
    return Calendar("microseconds", microseconds_of(duration))


def given_calendar(period: Any, scale: Scale | None) -> Calendar | None:
    """From a checked `period` and what `time` holds. None if the rows must decide."""
    if isinstance(period, str):
        return Calendar("rows", AUTO_ROWS) if scale is None else None
    if isinstance(period, Calendar):
        if scale in (None, "numbers") or (scale == "durations" and period.unit == "months"):
            held = "there is no time" if scale is None else f"time holds {scale}"
            raise ValueError(
                f"period is a duration, but {held}; pass each row's date as time, or give period "
                "as a number"
            )
        return period
    if scale == "numbers":
        return Calendar("steps", float(period))
    if scale is not None:
        raise ValueError(
            f"period is the number {period}, but time holds {scale}; give a duration such as '1D', "
            "or leave out time to count periods in rows"
        )
    if not isinstance(period, Integral):
        raise ValueError(f"without time, period is a whole number of rows, not {period!r}")
    return Calendar("rows", check_integer("period", period, 1, 2**52))


def first_rows(calendar: Calendar, clock: np.ndarray) -> int | None:
    """How many rows lie in the first periods that have any, once a later one has come."""
    steps = np.flatnonzero(np.diff(calendar.numbers(clock)))
    return int(steps[_N_FIRST - 1]) + 1 if len(steps) >= _N_FIRST else None


def choose_calendar(
    times: np.ndarray, sizes: np.ndarray, scale: Scale, is_final: bool
) -> tuple[Calendar, int] | None:
    """The period for a log's first rows, and how many of them showed it. None if it needs more.

    It is the one that is first to have eight well filled periods in a row. No alarm could have
    come sooner, and the choice does not depend on how many more rows are at hand.
    """
    clock = np.maximum.accumulate(times)
    best, n_rows = None, len(times)
    for calendar, n_needed in _candidates(clock, scale):
        found = _filled_at(calendar, clock[: n_rows + (best is not None)], sizes, n_needed)
        if found is not None and (best is None or found < n_rows):
            best, n_rows = calendar, found
    n_looked_at = 2 * AUTO_ROWS
    if n_rows >= n_looked_at:
        lateness = np.median(clock[:n_looked_at] - times[:n_looked_at])
        if lateness > (0 if scale == "numbers" else 2 * DAY):
            return Calendar("rows", AUTO_ROWS), n_looked_at  # These rows are in no order of time.
    if best is None and is_final:
        best = calendar_for(clock, scale, len(clock) / _ROWS_WITHIN_A_DAY)
    return None if best is None else (best, n_rows)


def _candidates(clock: np.ndarray, scale: Scale) -> list[tuple[Calendar, int]]:
    """Each with the rows that a period of it needs."""
    if scale != "numbers":
        long = _LONG if scale != "durations" else _LONG[:2]
        return [(x, _ROWS_FROM_A_DAY) for x in long] + [(x, _ROWS_WITHIN_A_DAY) for x in _SHORT]
    if abs(clock[0]) >= _EPOCH_SECONDS:
        tick = SECOND / 1000 ** math.floor(math.log(abs(clock[0]) / _EPOCH_SECONDS, 1000))
        pairs = _candidates(clock, "durations")
        return [(Calendar("steps", x.length / tick), n_needed) for x, n_needed in pairs]
    # Numbers that rows share, such as years, are periods as they stand.
    starts = np.flatnonzero(np.diff(clock))[:_N_FIRST]
    is_year = 1000 <= clock[0] < 3000 and clock[0].is_integer()
    if len(starts) == _N_FIRST and (starts[-1] + 1 >= 2 * _N_FIRST or is_year):
        step = np.median(clock[starts + 1] - clock[starts])
        return [(Calendar("steps", float(f"{step:.12g}")), 0)]
    if len(clock) <= _N_FIRST * AUTO_ROWS:
        return []
    return [(calendar_for(clock[: _N_FIRST * AUTO_ROWS], scale, _N_FIRST), AUTO_ROWS // 4)]


def _filled_at(calendar: Calendar, clock: np.ndarray, sizes: np.ndarray, need: int) -> int | None:
    """The first row that follows eight periods of which most have enough rows.

    From a day up, a period is also full if all its rows have one time, as in a table of totals.
    Sparse rows of a log wait a while, since many logs begin with a trickle.
    """
    if len(clock) < _N_FIRST or clock[-1] - clock[0] < (_N_FIRST - 1.5) * calendar.duration:
        return None
    periods = calendar.numbers(clock)
    stops = np.flatnonzero(np.diff(periods)) + 1
    if not len(stops):
        return None
    starts = np.append(0, stops[:-1])
    is_full = np.add.reduceat(sizes[: stops[-1]], starts) >= need
    if need == _ROWS_FROM_A_DAY:
        is_full &= (stops >= AUTO_ROWS) | (calendar.duration <= DAY)
        is_full |= _are_regular(calendar, clock[starts]) & (clock[starts] == clock[stops - 1])
    n_full, numbers = np.append(0, np.cumsum(is_full)), periods[starts]
    n_lately = n_full[1:] - n_full[numbers.searchsorted(numbers - _N_FIRST, "right")]
    is_settled = (2 * n_lately > _N_FIRST) & (periods[stops] - periods[0] >= _N_FIRST)
    return int(stops[is_settled.argmax()]) if is_settled.any() else None


def _are_regular(calendar: Calendar, times: np.ndarray) -> np.ndarray:
    """Whether each comes one period after the last."""
    slack = 3 * DAY if calendar.unit == "months" else calendar.duration / 24
    return np.abs(np.diff(times, prepend=-np.inf) - calendar.duration) <= slack


def calendar_for(clock: np.ndarray, scale: Scale, n_periods: float) -> Calendar:
    """The shortest round period that cuts these rows into at most so many, and parts no ties."""
    gaps = np.diff(clock)
    if (gaps > 0).any():
        least = max(float(gaps[gaps > 0].min()), (clock[-1] - clock[0]) / max(n_periods, 1))
    elif scale == "numbers":
        least = 1.0
    else:
        least = next((length for length in (DAY, HOUR, MINUTE) if not clock[0] % length), SECOND)
    if scale == "numbers":
        power = 10.0 ** math.floor(math.log10(least))
        return Calendar("steps", next(n * power for n in (1, 2, 5, 10) if n * power >= least))
    ladder = [*_SHORT[::-1], *(_LONG if scale != "durations" else _LONG[:2])]
    return next((x for x in ladder if x.duration >= 0.9 * least), ladder[-1])
