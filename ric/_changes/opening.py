"""Settling a log's periods and columns when its earliest rows are spread over partitions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ric._changes.detector import Detector
from ric._changes.monitor import MOST_FIRST_ROWS, Monitor
from ric._changes.periods import AUTO_ROWS, Calendar, choose_calendar, first_rows
from ric._changes.rows import ReadRows

# So many rows may be sent as they are. Of more, only a sample is.
FEW_ROWS = 50_000
# A run of times holds about one row for every so many before it.
_PRECISION = 256
# Numbers that have no unit show their period only after eight periods of `AUTO_ROWS`.
_FEWEST_FETCHED = 9 * AUTO_ROWS


class EarlyTimes(NamedTuple):
    """A quantile sketch of the earliest times: rising runs of rows, each under its median time."""

    times: np.ndarray
    counts: np.ndarray
    weights: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["EarlyTimes"]) -> "EarlyTimes":
        times, counts, weights = map(np.concatenate, zip(*parts, strict=True))
        times, places = np.unique(times, return_inverse=True)
        counts, weights = np.bincount(places, counts), np.bincount(places, weights)
        stops = counts.cumsum()
        ranks = stops - counts
        ranks = ranks[ranks <= MOST_FIRST_ROWS]
        runs = np.floor(_PRECISION * np.log1p(ranks / (_PRECISION - 1)))
        starts = np.flatnonzero(np.diff(runs, prepend=-1))
        counts, weights = (np.add.reduceat(x[: len(ranks)], starts) for x in (counts, weights))
        return cls(times[stops.searchsorted(ranks[starts] + counts / 2)], counts, weights)

    def rows(self, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
        """A time and a weight for each of the first rows."""
        stops = self.counts.cumsum().clip(max=n_rows)
        counts = np.diff(stops, prepend=0).astype(np.int64)
        return self.times.repeat(counts), (self.weights / self.counts).repeat(counts)


class Opening(NamedTuple):
    """Which of a log's first rows to fetch, and what the sketch says of its periods."""

    calendar: Calendar
    earliest: float  # The position of the first row.
    last_settling: float  # That of the last row that settles the columns.
    last_fetched: float  # A little later, since the sketch is not exact.
    share: float  # Of the rows up to there.
    is_whole: bool  # Whether that is every row of the log.

    @classmethod
    def of(cls, monitor: Monitor, early: EarlyTimes | None, n_rows: int) -> "Opening":
        """Without `early`, the rows have no times, and their positions are their numbers."""
        n_known = min(n_rows, monitor.most_first_rows)
        if early is None:
            early = EarlyTimes(np.arange(float(n_known)), np.ones(n_known), np.ones(n_known))
        times, weights = early.rows(n_known)
        found = _first_periods(monitor, times, weights, is_final=True)
        assert found is not None
        calendar, n_first = found
        n_wanted = n_first + n_first // 16 + 1
        if monitor.calendar is None and monitor.scale == "numbers":
            n_wanted = max(n_wanted, _FEWEST_FETCHED)
        last = times[min(n_wanted, n_known) - 1]
        n_fetched = early.counts[early.times <= last].sum()
        share = min(FEW_ROWS / n_fetched, 1.0)
        is_whole = n_fetched == n_rows <= FEW_ROWS
        last = np.inf if is_whole else last
        return cls(calendar, times[0], times[n_first - 1], last, share, is_whole)

    def fetched(self, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Which of some rows are. The earliest always is, since the detector starts with it."""
        is_fetched = positions <= self.last_fetched
        is_fetched[is_fetched] = rng.random(np.count_nonzero(is_fetched)) < self.share
        is_fetched[positions.argmin()] |= positions.min() == self.earliest
        return np.flatnonzero(is_fetched)

    def detector(self, monitor: Monitor, rows: ReadRows, positions: np.ndarray) -> Detector | None:
        """From the fetched rows, in order. None if they are the whole log and settle nothing."""
        found = None
        if self.share == 1:
            most = monitor.most_first_rows
            weights = rows.numbers.get("weights", np.ones(rows.n_rows))
            found = _first_periods(monitor, positions[:most], weights[:most], rows.n_rows >= most)
        if found is None and self.is_whole:
            return None
        n_settling = max(int(positions.searchsorted(self.last_settling, "right")), 1)
        calendar, n_first = found or (self.calendar, n_settling)
        first = rows.take(slice(n_first))
        if calendar.unit == "rows" and self.share < 1:
            # The columns are judged by period, and a sampled period has fewer rows.
            shorter = calendar._replace(length=max(round(calendar.length * self.share), 1))
            detector = _for_rows(monitor, first, shorter)
            detector.calendar = calendar
            return detector
        return _for_rows(monitor, first, calendar)


def _for_rows(monitor: Monitor, rows: ReadRows, calendar: Calendar) -> Detector:
    return Detector.for_rows(rows, monitor.schema, calendar, monitor.options, monitor.is_relative)


def _first_periods(
    monitor: Monitor, times: np.ndarray, weights: np.ndarray, is_final: bool
) -> tuple[Calendar, int] | None:
    """The calendar, and how many of these rows settle the columns. None if it takes more."""
    if (calendar := monitor.calendar) is None:
        sizes = np.ones(len(times)) if monitor.is_relative else weights
        return choose_calendar(times, sizes, monitor.scale or "numbers", is_final)
    n_first: int | None = (calendar.warm_up + 1) * int(calendar.length)
    if calendar.unit != "rows":
        n_first = first_rows(calendar, times)
    if n_first is not None and n_first <= len(times):
        return calendar, n_first
    return (calendar, len(times)) if is_final else None
