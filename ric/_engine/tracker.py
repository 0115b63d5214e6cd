"""A stream's patterns between refreshes: their counts and their watches."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ric._changes.record import Change
from ric._drift.alarms import Alarm, advanced
from ric._drift.blocks import block_ends
from ric._drift.recent import Recent
from ric._drift.tuning import RECENT_ROWS, RETIREMENT_ROWS
from ric._drift.watcher import Watcher
from ric._lazy import lazy
from ric._patterns.fixed import FixedPatterns
from ric._patterns.rows import MatchedRows
from ric._patterns.running import RunningCounts
from ric._threads import ONE_THREAD, Workers


class Marks(NamedTuple):
    """Where things happened to each pattern. A time is NaN until it is known."""

    started: np.ndarray  # The first row that it counts.
    start_time: np.ndarray
    is_stale: np.ndarray  # Whether the sample holds rows from before a change of its level.
    drifted: np.ndarray  # The row of its last alarm, or 0.
    drift_time: np.ndarray
    dropped: np.ndarray  # The row at which it left the list, or 0.

    @classmethod
    def fresh(cls, n_patterns: int, position: int) -> "Marks":
        started, never = np.full(n_patterns, position, np.int64), np.zeros(n_patterns, np.int64)
        unknown = np.full(n_patterns, np.nan)
        return cls(started, unknown, never > 0, never, unknown, never)

    def changed(self, patterns: np.ndarray | int, **values: Any) -> "Marks":
        arrays = {name: getattr(self, name).copy() for name in values}
        for name, array in arrays.items():
            array[patterns] = values[name]
        return self._replace(**arrays)


@dataclass(frozen=True)
class Tracker:
    """The listed patterns come first, and then some that have left the list.

    Rows are counted and watched a block at a time. Until then they only wait in `recent`.
    """

    fixed: FixedPatterns
    # For each watch: the patterns' and then those of all rows.
    texts: list[str]
    labels: list[Any]
    marks: Marks
    counts: RunningCounts
    watcher: Watcher
    recent: Recent
    n_classes: int = 0  # As the counts number them.
    # Alarms that the stream has yet to put on record, each with whether it echoes another.
    alarms: tuple[tuple[Change, bool], ...] = ()

    def add(self, rows: MatchedRows, n_classes: int, workers: Workers) -> "Tracker":
        tracker = replace(self, recent=self.recent.extended(rows), n_classes=n_classes)
        ends = block_ends(tracker.recent, self.watcher.position, self.watcher.block_rows)
        return tracker._past(ends, workers) if len(ends) else tracker

    def at_block_end(self, workers: Workers) -> "Tracker":
        """With the waiting rows as a short block."""
        if self.recent.stop == self.watcher.position:
            return self
        return self._past(np.array([self.recent.stop]), workers)

    @lazy
    def up_to_date(self) -> "Tracker":
        """With the waiting rows counted, for reading."""
        return self._counted_to(self.recent.stop, ONE_THREAD)

    def _past(self, ends: np.ndarray, workers: Workers) -> "Tracker":
        n_listed = int((self.marks.dropped == 0).sum())
        watcher, alarms = advanced(self.watcher, self.recent, ends, n_listed)
        tracker = self
        for alarm in alarms:
            tracker = tracker._counted_to(alarm.row, workers)._after(alarm, workers)
        tracker, recent = tracker._counted_to(watcher.position, workers), self.recent
        if watcher.position - recent.start > 2 * RECENT_ROWS:
            recent = recent.since(watcher.position - RECENT_ROWS)
        return replace(tracker, watcher=watcher, recent=recent)

    def _counted_to(self, stop: int, workers: Workers) -> "Tracker":
        start, marks = self.counts.position, self.marks
        if stop == start:
            return self
        rows = self.recent.between(start, stop)
        if rows.times is not None and (are_new := marks.started == start).any():
            marks = marks.changed(are_new, start_time=rows.times[0])
        counts = self.counts.add(rows, self.n_classes, workers.for_cells(8 * rows.n_rows))
        return replace(self, marks=marks, counts=counts)

    def _after(self, alarm: Alarm, workers: Workers) -> "Tracker":
        """Record a change, and count again from where it began."""
        watch, row, marks = alarm.watch, alarm.row, self.marks
        times = self.recent.between(row - 1, row).times
        time = np.nan if times is None else float(times[0])
        if watch >= self.watcher.n_patterns:
            patterns = np.arange(self.watcher.n_patterns)
        elif 0 < marks.dropped[watch] < row - RETIREMENT_ROWS:
            return self.counted_again(np.array([watch]), alarm.after_start, workers)
        else:
            patterns, marks = np.array([watch]), marks.changed(watch, drifted=row, drift_time=time)
        pattern = self.fixed.patterns[watch] if watch < self.watcher.n_patterns else ()
        change = Change(
            kind="rate",
            pattern=self.texts[watch],
            items=tuple((self.fixed.names[at], value) for at, value in pattern),
            label=self.labels[watch],
            time=row - 1.0 if times is None else time,
            stop=np.nan,
            row=row,
            after_start=alarm.after_start,
            **alarm.fields,
        )
        tracker = replace(self, marks=marks, alarms=(*self.alarms, (change, alarm.is_echo)))
        return tracker.counted_again(patterns, alarm.after_start, workers)

    def counted_again(self, patterns: np.ndarray, start: int, workers: Workers) -> "Tracker":
        """From a row on, or from as near it as the recent rows go."""
        stop, marks = self.counts.position, self.marks.changed(patterns, is_stale=True)
        start = max(start, self.recent.start, stop - RECENT_ROWS)
        patterns = patterns[marks.started[patterns] < start]
        if not len(patterns) or start >= stop:
            return replace(self, marks=marks)
        rows = self.recent.between(start, stop)
        time = np.nan if rows.times is None else rows.times[0]
        counts = self.counts.started_again(patterns, rows, self.n_classes, workers)
        marks = marks.changed(patterns, started=start, start_time=time)
        return replace(self, marks=marks, counts=counts)
