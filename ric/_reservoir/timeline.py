"""The times that rows came with, and the clock by which they fade.

The present is the latest time that can be believed. One row from the year 2999 would otherwise
make all others ancient. So a row that is far ahead of the clock waits, and counts as of the present
meanwhile. The clock goes there once enough rows have, or by small steps. Where it ends up depends
on the times alone, and not on their order.
"""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ric import _core
from ric._lazy import lazy
from ric._table.scales import Scale, value_at
from ric._table.times import Times, duration_of

# In half-lives. A step of this size leaves earlier rows a sixty-fourth of their weight.
LONGEST_STEP = 6
# So many rows are believed, however far ahead they are.
ROWS_FOR_A_LEAP = 20
# The start of 2100. Later dates stand for "never", and there can be any number of them.
_LAST_TIME = 4_102_444_800e6


class Passage(NamedTuple):
    """What became of the waiting rows and a batch's, which are numbered in that order."""

    counted: np.ndarray  # In the order in which the clock reached them.
    waiting: np.ndarray
    clocks: np.ndarray  # The clock after each.


@dataclass(frozen=True)
class EventClock:
    half_life: float  # In microseconds, as the times are.
    reached: float = -math.inf  # It never goes back.
    waiting: np.ndarray = field(default_factory=lambda: np.zeros(0))  # The times beyond it.
    n_rows: int = 0

    def advanced(self, times: np.ndarray) -> tuple["EventClock", Passage]:
        pool = np.concatenate([self.waiting, times])
        step = LONGEST_STEP * self.half_life
        passage = Passage(*_core.advance_clock(pool, self.reached, step, ROWS_FOR_A_LEAP))
        reached = float(passage.clocks[-1]) if len(pool) else self.reached
        if reached >= _LAST_TIME:
            raise ValueError(
                f"time has {ROWS_FOR_A_LEAP} or more rows as late as {value_at(reached, 'dates')}, "
                "by which all earlier rows would be forgotten; mend or drop those rows"
            )
        clock = EventClock(self.half_life, reached, pool[passage.waiting], self.n_rows + len(times))
        return clock, passage

    def merge(self, other: "EventClock") -> tuple["EventClock", Passage]:
        joint = replace(self, reached=max(self.reached, other.reached))
        clock, passage = joint.advanced(other.waiting)
        return replace(clock, n_rows=self.n_rows + other.n_rows), passage

    @lazy
    def now(self) -> float:
        """Among few rows, a tenth of them are enough for a leap, but one row never is."""
        if not len(self.waiting):
            return self.reached
        n_needed = min(max(-(-self.n_rows // 10), 2), ROWS_FOR_A_LEAP, self.n_rows)
        times, step = (
            np.sort(self.waiting[self.waiting < _LAST_TIME]),
            LONGEST_STEP * self.half_life,
        )
        now = self.reached
        for place, time in enumerate(times.tolist()):
            if len(times) - place >= n_needed or time <= now + step or now == -math.inf:
                now = time
        return now if now > -math.inf else float(self.waiting.min())

    def warn_of_waiting(self, times: np.ndarray, scale: Scale) -> None:
        if len(self.waiting) and len(times) and times.max() > self.now:
            warnings.warn(
                f"time holds {value_at(times.max(), scale)}, over {LONGEST_STEP} half-lives after "
                f"the other rows. Until {ROWS_FOR_A_LEAP} rows are that late, they count as of "
                f"{value_at(self.now, scale)}.",
                stacklevel=2,
            )


@dataclass(frozen=True)
class Timeline:
    scale: Scale | None = None  # Unknown before the first row.
    earliest: float = math.inf
    latest: float = -math.inf

    def with_times(self, times: Times) -> "Timeline":
        return self.merge(Timeline(times.scale, times.positions.min(), times.positions.max()))

    def merge(self, other: "Timeline") -> "Timeline":
        if self.scale not in (None, other.scale):
            raise ValueError(f"time holds {other.scale}, but earlier rows had {self.scale}")
        ends = min(self.earliest, other.earliest), max(self.latest, other.latest)
        return Timeline(other.scale, *map(float, ends))

    def span(self) -> tuple[Any, Any] | None:
        """The earliest and the latest time, as users see them."""
        if self.scale is None:
            return None
        return value_at(self.earliest, self.scale), value_at(self.latest, self.scale)


def require_dates(times: Times | None, half_life: float) -> np.ndarray:
    """The times of a batch whose rows fade by them."""
    need = f"half_life is a duration, {duration_of(half_life)}, so each row needs a date"
    if times is None:
        raise ValueError(f"{need}; pass time, or give half_life as a number of rows")
    if times.scale == "numbers" and len(times.positions):
        raise ValueError(
            f"{need}, but time holds numbers, which have no unit; convert them, as by "
            "pandas.to_datetime(time, unit='s')"
        )
    return times.positions
