"""Positions along a log in words, at the grain of its periods."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ric._changes.periods import DAY, MINUTE, SECOND, Calendar
from ric._export.results.dataset import Dataset
from ric._export.words import count_text
from ric._table.scales import Scale, position_of_value, value_at

# Each grain, and the letters of an ISO date that show it.
_GRAINS = (DAY, 10), (MINUTE, 16), (SECOND, 19), (1.0, 26)


@dataclass(frozen=True)
class Dates:
    """Without a scale, a position is the number of rows that came before it."""

    scale: Scale | None
    calendar: Calendar | None
    dataset: Dataset

    @property
    def are_periods_timed(self) -> bool:
        return self.calendar is not None and self.calendar.unit != "rows"

    @property
    def are_rows(self) -> bool:
        return self.scale is None or self.is_unordered

    @property
    def is_unordered(self) -> bool:
        """Periods are of so many rows, in spite of their times, if those come in no order."""
        return self.scale is not None and self.calendar is not None and not self.are_periods_timed

    def at(self, position: float) -> str:
        calendar = self.calendar
        if self.scale is None or self.is_unordered:
            return f"row {int(position) + 1:,}"
        if calendar is None:
            return self.dataset.time(value_at(position, self.scale))
        if self.scale == "numbers":
            return self._number(position, calendar.length)
        if calendar.unit == "months":
            time = value_at(position, self.scale)
            return f"{time.month_name()} {time.year}" if calendar.length % 12 else str(time.year)
        grain, width = next((x for x in _GRAINS if not calendar.length % x[0]), _GRAINS[-1])
        time = value_at(position - position % grain, self.scale)
        if isinstance(time, pd.Timedelta):
            return f"time {time}".removesuffix(" 00:00:00")
        zone = " UTC" * (time.tzinfo is not None and grain < DAY)
        return f"{time.isoformat(' ', 'microseconds')[:width]}{zone}"

    def _number(self, position: float, step: float) -> str:
        """Numbers that may well be years read best with no word before them."""
        text = f"{round(position, max(2 - math.floor(math.log10(step)), 0)):.15g}"
        first, last = self.dataset.span or (0, 0)
        return text if 1000 <= first <= last < 3000 else f"time {text}"

    def extent(self) -> str | None:
        """From the log's earliest time to its latest."""
        if (span := self.dataset.span) is None:
            return None
        if self.is_unordered:
            return self.dataset.period(*span)
        return " to ".join(dict.fromkeys(self.at(position_of_value(end)) for end in span))

    def are_periods(self, edges: np.ndarray) -> bool:
        """Whether these are the calendar's. A stream's listed patterns go by blocks of rows."""
        if self.calendar is None or not self.are_periods_timed:
            return False
        periods = self.calendar.number(edges[0]) + np.arange(len(edges))
        return bool((self.calendar.starts(periods) == edges).all())

    def end(self, edges: np.ndarray) -> str:
        """The last moment that some periods hold."""
        if self.scale == "numbers":
            # Times that are whole periods, as years are, name those periods.
            is_whole = self.are_periods(edges) and self._has_whole_times
            return self.at(edges[-2 if is_whole else -1])
        # Far from 1970, a float cannot hold a step of one microsecond.
        tick = max(1.0, abs(float(np.spacing(edges[-1]))))
        return self.at(edges[-1] - tick * (self.scale is None or self.are_periods(edges)))

    @property
    def _has_whole_times(self) -> bool:
        step = self.calendar.length if self.calendar else 1
        return not any(end % step for end in self.dataset.span or ())

    @property
    def period(self) -> str:
        """What follows "per", such as "day"."""
        count, _, name = str(self.calendar and self.calendar.text).partition(" ")
        return name if count == "1" and name else "period"

    def periods(self, count: int) -> str:
        """Such as "30 periods of 1 day"."""
        text, calendar = count_text(count, "period"), self.calendar
        if calendar is None:
            return text
        if calendar.unit == "steps":
            return f"{text} of length {calendar.length:.15g}"
        length = count_text(calendar.length) if calendar.unit == "rows" else calendar.text
        return f"{text} of {length}"
