"""A log as it comes: reading each batch, and holding its rows until they make up a block."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ric._changes.detector import Detector, Options
from ric._changes.hearsay import explains
from ric._changes.periods import Calendar, choose_calendar, first_rows, given_calendar
from ric._changes.record import Change
from ric._changes.rows import Numbers, ReadRows, take_numbers
from ric._changes.tuning import BLOCK_CELLS, MOST_COLUMNS
from ric._lazy import changed
from ric._table.batch import Batch
from ric._table.few_rows import FEW_ROWS
from ric._table.scales import Scale
from ric._table.schema import Schema
from ric._threads import Workers, spans, with_progress

# Periods and columns are settled on at most so many rows.
MOST_FIRST_ROWS = 500_000
# A table is read so many cells at a time.
_CELLS_READ = 2 * BLOCK_CELLS
# Waiting batches are joined when so many small ones have come.
_MOST_PARTS = 128
_MOST_HEARD = 32


@dataclass(frozen=True)
class Monitor:
    """Rows wait with every column until the detector is there, and then with the watched ones."""

    options: Options
    schema: Schema
    is_relative: bool
    scale: Scale | None
    detector: Detector | None = None
    waiting: tuple[ReadRows, ...] = ()
    n_waiting: int = 0
    latest: float = -math.inf  # Of all times.
    first_row: int = 0
    labels: tuple[Any, ...] = ()
    heard: tuple[Change, ...] = ()  # The latest changes that another watch has on record.

    def add(
        self,
        batch: Batch,
        numbers: Numbers,
        labels: tuple[Any, ...],
        workers: Workers,
        sorts: bool = False,
    ) -> Self:
        """`numbers` has each row's class, by its place among the `labels`, or its target."""
        numbers = {**numbers, **{name: batch.numbers(name) for name in batch.roles}}
        times, order = numbers.get("times"), None
        if sorts and times is not None and (times[1:] < times[:-1]).any():
            order = times.argsort(kind="stable")
        monitor, size = self, _CELLS_READ // min(len(self.schema.names), MOST_COLUMNS)
        if order is None and len(batch) <= size:
            is_own = (
                batch.rows is None
                and len(batch) <= FEW_ROWS
                and len(self.schema.names) <= MOST_COLUMNS
            )
            rows = ReadRows(self._cells(batch, batch.rows, workers), numbers, len(batch), is_own)
            return self.with_rows(rows, labels, workers)
        parts = spans(0, len(batch), size)
        for span in with_progress(parts, len(parts), "Watching" if workers.verbose else None):
            # A table gives its rows only in their own order.
            places = np.arange(span.start, span.stop) if order is None else np.sort(order[span])
            cells = monitor._cells(batch, batch.table_rows(places), workers)
            rows = ReadRows(cells, take_numbers(numbers, places), len(places))
            rows = rows if order is None else rows.take(places.searchsorted(order[span]))
            monitor = monitor.with_rows(rows, labels, workers)
        return monitor

    def _cells(self, batch: Batch, rows: np.ndarray | None, workers: Workers) -> Any:
        if self.schema.sparse:
            return batch.table.binary_rows(rows)
        n_columns = min(len(self.schema.names), MOST_COLUMNS)
        positions = range(n_columns) if self.detector is None else self.detector.positions
        if rows is None and len(batch) <= FEW_ROWS and n_columns == len(self.schema.names):
            every_column = batch.table.few_rows_to_keep()
            return [every_column[at] for at in positions]
        return batch.table.columns(positions, rows, workers.for_cells(len(batch) * len(positions)))

    def with_rows(self, rows: ReadRows, labels: tuple[Any, ...], workers: Workers) -> Self:
        times = rows.numbers.get("times")
        latest = self.latest if times is None else max(self.latest, float(times.max()))
        monitor = changed(self, latest=latest, labels=labels)
        if (detector := self.detector) is None:
            if (detector := self._settled(rows)) is None:
                return monitor._holding(rows)
            monitor = changed(monitor, waiting=tuple(map(detector.watched, self.waiting)))
            rows = detector.watched(rows)
        elif not detector.completes_block(self.n_waiting + rows.n_rows, latest):
            return monitor._holding(rows)
        detector = replace(detector.copy(), labels=labels, heard=self.heard)
        if monitor.waiting:
            # Only as many of the new rows are joined to the waiting ones as their block can need.
            n_joined = min(rows.n_rows, detector.block_rows + 1)
            head = ReadRows.joined([*monitor.waiting, rows.take(slice(n_joined))])
            n_used = detector.add(head, workers)
            if n_joined == rows.n_rows:
                rest = head.take(slice(n_used, None))
                return changed(monitor, detector=detector, waiting=(), n_waiting=0)._holding(rest)
            rows = rows.take(slice(n_used - self.n_waiting, None))
        rest = rows.take(slice(detector.add(rows, workers), None))
        return changed(monitor, detector=detector, waiting=(), n_waiting=0)._holding(rest)

    def _holding(self, rows: ReadRows) -> Self:
        if not rows.n_rows:
            return self
        waiting = (*self.waiting, rows.detached())
        if len(waiting) > _MOST_PARTS and waiting[-_MOST_PARTS].n_rows < self.n_waiting // 16:
            waiting = (*waiting[:-_MOST_PARTS], ReadRows.joined(waiting[-_MOST_PARTS:]))
        return changed(self, waiting=waiting, n_waiting=self.n_waiting + rows.n_rows)

    @property
    def most_first_rows(self) -> int:
        return min(MOST_FIRST_ROWS, BLOCK_CELLS // min(len(self.schema.names), MOST_COLUMNS))

    @property
    def can_hold_its_rows(self) -> bool:
        if self.detector is None:
            return self.n_waiting < self.most_first_rows
        return not self.detector.completes_block(self.n_waiting, self.latest)

    def _settled(self, rows: ReadRows) -> Detector | None:
        """From the first periods, once there are enough for the first alarm to be near."""
        most = self.most_first_rows
        parts = [*self.waiting, rows.take(slice(most - self.n_waiting))]
        n_rows = sum(x.n_rows for x in parts)
        calendar = given_calendar(self.options.period, self.scale)
        n_first: int | None
        if self.scale is None and calendar is not None:
            n_first = min((calendar.warm_up + 1) * int(calendar.length), most)
            n_first = n_first if n_rows >= n_first else None
        else:
            times = np.concatenate([part.numbers["times"] for part in parts])
            calendar, n_first = self._first_periods(calendar, parts, times, n_rows == most)
        if calendar is None or n_first is None:
            return None
        parts[-1] = parts[-1].take(slice(max(n_first - self.n_waiting, 0)))
        first = ReadRows.joined(parts).take(slice(n_first))
        return Detector.for_rows(
            first, self.schema, calendar, self.options, self.is_relative, self.first_row
        )

    def _first_periods(
        self, calendar: Calendar | None, parts: list[ReadRows], times: np.ndarray, is_final: bool
    ) -> tuple[Calendar | None, int | None]:
        if calendar is not None:
            n_first = first_rows(calendar, np.maximum.accumulate(times))
            return calendar, len(times) if n_first is None and is_final else n_first
        sizes = np.ones(len(times))
        if not self.is_relative:
            sizes = np.concatenate([x.numbers.get("weights", np.ones(x.n_rows)) for x in parts])
        return choose_calendar(times, sizes, self.scale or "numbers", is_final) or (None, None)

    @property
    def calendar(self) -> Calendar | None:
        if self.detector is not None:
            return self.detector.calendar
        return given_calendar(self.options.period, self.scale)

    @property
    def n_judged(self) -> int:
        """The periods that have been."""
        if (detector := self.detector) is None:
            return 0
        n_closed = detector.tallier.scanner.now - detector.first_period
        return max(n_closed - detector.calendar.warm_up, 0)

    @property
    def changes(self) -> list[Change]:
        """Oldest first, with all that is known by now of their ends."""
        if self.detector is None or not self.detector.episodes:
            return []
        episodes = map(self.detector.narrator().followed, self.detector.episodes)
        return sorted((x.change for x in episodes if x.is_told), key=lambda x: (x.row, x.time))

    def knowing(self, change: Change) -> Self:
        """One that will not tell again of what another watch has put on record."""
        return changed(self, heard=(*self.heard, change._replace(trace=None))[-_MOST_HEARD:])

    def accounts_for(self, change: Change) -> bool:
        """Whether a change on record explains another watch's, or one that the open period shows.

        One that is yet to be recorded gives way if the other's is as good a name for it.
        """
        if self.detector is None:
            return False
        detector = replace(self.detector, labels=self.labels, heard=self.heard)
        early = detector.as_if_closed(ReadRows.joined(self.waiting) if self.waiting else None)
        scene, names, now = early.tallier.scene, self.schema.names, detector.tallier.scanner.now
        known = {episode.change.id for episode in detector.episodes[-_MOST_HEARD:]}
        return bool(scene.periods) and any(
            explains(scene, names, episode.change, change)
            and (episode.change.id in known or not explains(scene, names, change, episode.change))
            for episode in early.episodes[-_MOST_HEARD:]
            if episode.is_told and episode.start <= now
        )
