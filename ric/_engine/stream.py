"""A stream at one row: its model, the patterns in place, and what has become of them.

Everything happens at row positions and never at the end of a batch, so any split of the rows gives
the same bits.
"""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ric._changes.monitor import Monitor
from ric._changes.record import COLUMNS, Change, frame_of
from ric._changes.rows import Numbers, take_numbers
from ric._changes.tuning import MOST_CHANGES
from ric._drift.telling import with_alarm
from ric._drift.tuning import BLOCK_ROWS, MONITOR_OPTIONS
from ric._engine.finder import target_numbers
from ric._engine.handover import count_classes, first_tracker, handed_over, watched_classes
from ric._engine.model import Model
from ric._engine.state import Result
from ric._engine.stream_figures import overall_of, sampled_overall, stream_figures
from ric._engine.tracker import Tracker
from ric._engine.update import update
from ric._lazy import changed
from ric._patterns.pattern_set import PatternSet
from ric._patterns.rows import MatchedRows
from ric._patterns.running_figures import Overall
from ric._patterns.slots import Slots, changed_slots
from ric._reservoir.timeline import require_dates
from ric._table.batch import Batch
from ric._table.scales import Scale
from ric._table.times import shown_times
from ric._threads import Workers

FIRST_REFRESH = 1000
# Refreshes that time brings on are at least this many rows apart.
_FEWEST_ROWS_BETWEEN = 100
# When the history has this many moments, every other one goes, and they are taken half as often.
MOST_MOMENTS = 64
_PATTERNS_PER_MOMENT = 24
_FIRST_COLUMNS = ["pattern", "label", "row", "time", "before", "after"]
CHANGE_COLUMNS = [*_FIRST_COLUMNS, *(name for name in COLUMNS if name not in _FIRST_COLUMNS)]


class Moment(NamedTuple):
    """A pattern's main figure at one position, and the window that it is of."""

    position: int
    pattern: str
    label: str
    value: float
    low: float
    high: float
    drifted: int  # Where it last drifted; 0 if it never has.
    start_row: int
    stop_row: int
    overall: float
    time: float


class Refresh(NamedTuple):
    """The rows that the patterns in place were chosen on."""

    position: int
    time: float  # That of the last.
    total: float
    mean: float


@dataclass
class Handouts:
    """The output's columns as they were handed out before the last batch, and since."""

    earlier: Slots = ()
    latest: Slots | None = None


@dataclass(frozen=True, eq=False)
class Stream:
    model: Model  # Its reservoir is up to date, and its output is that of the last refresh.
    position: int
    due: int  # The position of the next refresh,
    due_time: float = math.inf  # unless the clock gets here first.
    refresh_every: int | None = None  # None is "auto".
    last_refresh: Refresh | None = None
    tracker: Tracker | None = None  # From the first refresh on.
    history: tuple[Moment, ...] = ()
    step: int = FIRST_REFRESH  # The rows between moments.
    first_time: float = math.nan  # Those of the first and the last row.
    last_time: float = math.nan
    handouts: Handouts = field(default_factory=Handouts)
    watch: str = "all"
    monitor: Monitor | None = None  # Of all segments, from the first row on, if those are watched.
    told: tuple[Change, ...] = ()  # The changes on record that are not the monitor's.

    @classmethod
    def start(cls, model: Model, batch: Batch, refresh_every: int | None, watch: str) -> Self:
        """From a model that may be fitted, and its first batch as a stream."""
        if not model.method.can_stream:
            raise TypeError(f"a PatternStream cannot hold a {model.name}; use its partial_fit")
        if not model.n_rows_seen:
            batch = model.settled(batch)  # The whole batch does, though refreshes cut it up.
            model = model.add(batch.take(np.zeros(0, np.int64)))
        stream = cls(model, model.n_rows_seen, 0, refresh_every=refresh_every, watch=watch)
        if stream.position:
            if (timeline := model.reservoir.timeline) is not None:
                stream = changed(stream, first_time=timeline.earliest, last_time=timeline.latest)
            stream = stream._with_patterns()
        return stream._scheduled().add(batch)

    @property
    def found(self) -> PatternSet:
        return self.model.found

    @property
    def refreshed(self) -> int | None:
        return None if self.last_refresh is None else self.last_refresh.position

    @property
    def time_scale(self) -> Scale | None:
        timeline = self.model.reservoir.timeline
        return None if timeline is None else timeline.scale

    def add(self, batch: Batch) -> Self:
        stream, first, clocks = self.unused(), 0, self._clocks(batch)
        while True:
            due = first + stream.due - stream.position
            if clocks is not None and stream.refreshed is not None:
                earliest = first + max(stream.refreshed + _FEWEST_ROWS_BETWEEN - stream.position, 1)
                due = min(due, max(int(clocks.searchsorted(stream.due_time)) + 1, earliest))
            stop = min(len(batch), due)
            part = batch if stop - first == len(batch) else batch.take(np.arange(first, stop))
            stream = stream._learn(part, None if clocks is None else clocks[first:stop])
            if stop == due:
                stream = stream.refresh()._scheduled()
            if (first := stop) == len(batch):
                _warn_if_sorted(batch)
                return stream

    def watching(self, watch: str) -> Self:
        """A monitor that is no longer wanted leaves its changes on record."""
        if watch == self.watch:
            return self
        return changed(self, watch=watch, monitor=None, told=tuple(self.changes))

    def unused(self) -> Self:
        """The same stream, with an output that has not been handed out yet."""
        earlier, latest = self.handouts.earlier, self.handouts.latest
        return changed(self, handouts=Handouts(earlier if latest is None else latest))

    def _clocks(self, batch: Batch) -> np.ndarray | None:
        """If rows fade by time, the clock after each."""
        fading = self.model.reservoir.fading
        if fading is None or not len(batch):
            return None
        passage = fading.clock.advanced(require_dates(batch.times, fading.clock.half_life))[1]
        return passage.clocks[len(fading.clock.waiting) :]

    def _scheduled(self) -> Self:
        if self.refresh_every is not None:
            return changed(self, due=self.position + self.refresh_every, due_time=math.inf)
        due, reservoir = (
            FIRST_REFRESH << (self.position // FIRST_REFRESH).bit_length(),
            self.model.reservoir,
        )
        if reservoir.fading is not None:
            clock = reservoir.fading.clock
            due_time = clock.now + clock.half_life if self.position else math.inf
            return changed(self, due=due, due_time=due_time)
        if reservoir.half_life is not None:
            due = min(due, self.position + max(1, int(reservoir.half_life)))
        return changed(self, due=due)

    def _learn(self, batch: Batch, clocks: np.ndarray | None) -> Self:
        shown, state = self.model.state.result.output, self.model.add(batch).state
        workers = self.model.workers
        if self.tracker is None or shown is None:
            # No pattern yet, but the classes and their priors.
            blank = replace(state, reservoir=state.reservoir.blanked(), result=Result())
            state.result = Result(output=update(blank, workers))
        else:
            state.earlier_slots, state.result = shown.slots, Result(output=shown)
        stream = changed(self, model=self.model.with_state(state))
        if not len(batch):
            return stream
        times = None if batch.times is None else batch.times.positions
        if times is not None and clocks is not None:
            times = np.where(np.isfinite(clocks), np.minimum(times, clocks), times)
        if times is not None and not self.position:
            stream = changed(stream, first_time=float(times[0]))
        _, classes, targets = state.reservoir.classify(batch)
        if self.tracker is not None:
            matches = self.tracker.fixed.match(batch, workers)
            rows = MatchedRows.of(batch, matches, classes, targets)._replace(times=times)
            stream = stream._count(rows, self.tracker, workers)
        else:
            last_time = math.nan if times is None else float(times[-1])
            stream = changed(stream, position=self.position + len(batch), last_time=last_time)
        if times is not None and batch.times is not None and clocks is not None:
            batch = replace(
                batch, roles={**batch.roles, "times": replace(batch.times, positions=times)}
            )
        return stream._watched(batch, target_numbers(state.reservoir, classes, targets), workers)

    def _watched(self, batch: Batch, numbers: Numbers, workers: Workers) -> Self:
        """The monitor takes the rows that were just counted, and stops at each of their alarms."""
        if self.watch == "listed":
            return self._with_alarms(self.position)
        reservoir, start, first = self.model.reservoir, self.position - len(batch), 0
        stream = self
        if (table := reservoir.schema.view(batch.table)) is not batch.table:
            batch = replace(batch, table=table)
        monitor = self.monitor or Monitor(
            *(MONITOR_OPTIONS, reservoir.schema),
            *(reservoir.weight_type == "relative", self.time_scale),
            first_row=start,
        )
        alarms = () if self.tracker is None else self.tracker.alarms
        for stop in sorted({*(change.row - start for change, _ in alarms), len(batch)}):
            if stop > first:
                part = batch if stop - first == len(batch) else batch.take(np.arange(first, stop))
                monitor = monitor.add(
                    part,
                    take_numbers(numbers, slice(first, stop)),
                    reservoir.totals.labels,
                    workers,
                )
            stream, first = (
                changed(stream, monitor=monitor)._with_alarms(start + stop),
                max(stop, 0),
            )
            monitor = stream.monitor or monitor
        return stream

    def _with_alarms(self, stop: int) -> Self:
        """With those up to a row on record."""
        if self.tracker is None or not self.tracker.alarms:
            return self
        told, monitor, alarms = self.told, self.monitor, self.tracker.alarms
        for change, is_echo in alarms:
            if change.row <= stop:
                told, monitor = with_alarm(told, monitor, change, is_echo)
        later = tuple(alarm for alarm in alarms if alarm[0].row > stop)
        return changed(
            self, told=told, monitor=monitor, tracker=replace(self.tracker, alarms=later)
        )

    def _count(self, rows: MatchedRows, tracker: Tracker, workers: Workers) -> Self:
        n_classes, times = count_classes(self.model), rows.times
        stream, first = self, 0
        while first < rows.n_rows:
            stop = min(rows.n_rows, first + stream.step - stream.position % stream.step)
            part = rows if stop - first == rows.n_rows else rows.take(slice(first, stop))
            tracker, position = tracker.add(part, n_classes, workers), self.position + stop
            last_time = math.nan if times is None else float(times[stop - 1])
            stream = changed(stream, position=position, tracker=tracker, last_time=last_time)
            stream, first = stream if position % stream.step else stream._remembered(), stop
        return stream

    def refresh(self) -> Self:
        if self.position in (0, self.refreshed):
            return self
        earlier = None if self.last_refresh is None else self.found
        state = replace(self.model.state, result=Result())
        update(state, self.model.workers, earlier)
        return changed(self, model=self.model.with_state(state))._with_patterns()

    def _with_patterns(self) -> Self:
        model = self.model
        model.state.compacted(model.workers)
        old = self.tracker.at_block_end(model.workers) if self.tracker else first_tracker(model)
        mean = sampled_overall(self).mean
        refresh = Refresh(
            self.position,
            self.last_time,
            model.reservoir.total_size,
            math.nan if mean is None else mean,
        )
        stream = changed(self, tracker=handed_over(old, model), last_refresh=refresh)
        return stream._with_alarms(self.position)

    def class_numbers(self) -> np.ndarray:
        """Those of the patterns' labels, in the counts."""
        found = self.found
        if found.split is not None:
            return np.arange(len(found.labels))
        return watched_classes(self.model, found.labels)

    def overall(self) -> Overall:
        return overall_of(self)

    @property
    def main_figure(self) -> str:
        if "mean" in self.found.figures:
            return "mean"
        return "frequency" if self.model.reservoir.target_kind == "none" else "confidence"

    def moments(self) -> tuple[Moment, ...]:
        """Of the top patterns now, with the classes taking turns."""
        if self.tracker is None:
            return ()
        found, name, figures = self.found, self.main_figure, stream_figures(self, is_tested=False)
        figures["drifted"], rows = (
            self.tracker.marks.drifted,
            found.in_turns()[:_PATTERNS_PER_MOMENT],
        )
        names = name, f"{name}_low", f"{name}_high", "drifted", "start_row", "stop_row", "overall"
        texts = [found.texts[row] for row in rows.tolist()]
        labels = [str(found.labels[number]) for number in found.classes[rows].tolist()]
        columns = zip(texts, labels, *(figures[name][rows].tolist() for name in names), strict=True)
        return tuple(Moment._make([self.position, *row, self.last_time]) for row in columns)

    def _remembered(self) -> Self:
        step = self.step * (2 if self.position >= MOST_MOMENTS * self.step else 1)
        history = (
            moment for moment in (*self.history, *self.moments()) if not moment.position % step
        )
        return changed(self, step=step, history=tuple(history))

    def hand_out(self) -> None:
        self.handouts.latest = self.model.output.slots

    def changed_columns(self) -> np.ndarray:
        return changed_slots(self.model.output.slots, self.handouts.earlier)

    def table(self) -> pd.DataFrame:
        figures = stream_figures(self)
        times = {name: figures.pop(name) for name in ("start_time", "stop_time")}
        table = replace(self.found, figures=figures).frame()
        if (scale := self.time_scale) is None:
            return table
        return table.assign(**{name: shown_times(x, scale) for name, x in times.items()})

    def history_frame(self) -> pd.DataFrame:
        """The top patterns' main figures, from the first refresh until now."""
        earlier = [moment for moment in self.history if moment.position < self.position]
        history = pd.DataFrame([*earlier, *self.moments()], columns=list(Moment._fields))
        history["time"] = shown_times(history["time"], self.time_scale)
        history.attrs["figure"] = self.main_figure
        return history

    @property
    def changes(self) -> list[Change]:
        """Oldest first."""
        found = [] if self.monitor is None else self.monitor.changes
        return sorted([*self.told, *found], key=lambda change: change.row)[-MOST_CHANGES:]

    def changes_frame(self) -> pd.DataFrame:
        """With the `CHANGE_COLUMNS`, and then the windows of `before` and `after`."""
        frame = frame_of(self.changes, self.time_scale)
        frame = frame[[*CHANGE_COLUMNS, *frame.columns.difference(CHANGE_COLUMNS, sort=False)]]
        if self.time_scale is None:
            frame = frame.assign(time=shown_times(frame["time"], None))
        is_continuous = self.model.reservoir.target_kind == "continuous"
        frame.attrs["figure"] = "mean" if is_continuous else "confidence"
        return frame


def _warn_if_sorted(batch: Batch) -> None:
    """Such a batch looks like a rate that swings from nothing to everything."""
    if batch.target is None or len(batch) < 2 * BLOCK_ROWS:
        return
    column = batch.target.column
    n_runs = 1 + np.count_nonzero(column.codes[1:] != column.codes[:-1])
    if 1 < column.n_values == n_runs <= 50 and np.sort(column.counts())[-2] >= 10:
        warnings.warn(
            "the rows of this batch are sorted by y, but a stream takes their order for that of "
            "time, so its figures and alarms may be wrong. Pass them as they came, or shuffled.",
            stacklevel=4,
        )
