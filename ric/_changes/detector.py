"""A log whose periods and columns are settled: tallying its blocks, and judging each period."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ric import _core
from ric._changes.channels import BINOMIAL, Channels, with_shares
from ric._changes.coder import Coder, most_values_among
from ric._changes.columns import WatchedColumn, watched_column
from ric._changes.episodes import Episode, Narrator
from ric._changes.explaining import Footprint
from ric._changes.ledger import Ledger
from ric._changes.periods import Calendar
from ric._changes.record import Change
from ric._changes.rows import CodedRows, ReadRows
from ric._changes.sample import Period
from ric._changes.scanner import Reach, Scanner
from ric._changes.segments import Segments
from ric._changes.tallier import Tallier
from ric._changes.tuning import BLOCK_CELLS, BLOCK_ROWS, MOST_CLASSES, MOST_COLUMNS, REVIEW_PERIODS
from ric._table.schema import Schema
from ric._table.values import Values, object_array, sorting_order
from ric._threads import ONE_THREAD, Workers


class Options(NamedTuple):
    period: Any = "auto"  # As `check_period` gives it.
    max_order: int = 3
    run_length: float = 1000.0
    min_support: float = 0.0
    n_bins: int = 8
    seed: int = 0


class Block(NamedTuple):
    span: slice
    next_period: int  # The one that is open after it.


class Counted(NamedTuple):
    rows: CodedRows
    tallies: np.ndarray
    segments: Segments
    channels: Channels

    @classmethod
    def of(cls, rows: CodedRows, segments: Segments, channels: Channels) -> "Counted":
        rows = rows._replace(numbers=with_shares(rows.numbers))
        return cls(rows, channels.tally(rows, segments.layout), segments, channels)

    def is_by(self, segments: Segments, channels: Channels) -> bool:
        return self.segments.layout is segments.layout and self.channels is channels


@dataclass
class Detector:
    """It is changed in place, so work on a `copy`."""

    options: Options
    names: Sequence[Hashable]
    calendar: Calendar
    tallier: Tallier
    first_period: int
    n_rows: int = 0  # The number of the next row to be tallied.
    labels: tuple[Any, ...] = ()  # By the numbers that rows have for their classes.
    seen: tuple[int, ...] = ()  # The classes that have had rows, by their first.
    episodes: tuple[Episode, ...] = ()
    heard: tuple[Change, ...] = ()  # The monitor's.

    @classmethod
    def for_rows(
        cls,
        rows: ReadRows,
        schema: Schema,
        calendar: Calendar,
        options: Options,
        is_relative: bool,
        first_row: int = 0,
    ) -> "Detector":
        """One that has tallied nothing, from a log's first rows and all their columns."""
        positions = (
            first_row + np.arange(rows.n_rows) if calendar.unit == "rows" else rows.numbers["times"]
        )
        periods = calendar.numbers(np.maximum.accumulate(positions).astype(np.float64))
        columns = _columns_of(rows, schema, periods, options.n_bins)
        segments, first = Segments(tuple(columns)), int(periods[0])
        channels = Channels.for_rows(rows.numbers, is_relative)
        n_usual = rows.n_rows
        if "weights" in rows.numbers and not is_relative:
            n_usual = rows.numbers["weights"].sum()
        n_usual /= periods[-1] - first + 1
        shape = len(channels.gauges), len(channels.names)
        scanner = Scanner.blank(
            *(shape, np.zeros(segments.n_items, np.int64), segments.orders, first),
            *(calendar.warm_up, Reach.for_periods_of(n_usual, calendar.cycles)),
        )
        scanner.since[0, 0] += 1  # The first period may be only a part of one.
        blank = np.zeros((shape[1], segments.n_items)), np.zeros(0, np.uint32)
        tallier = Tallier(segments, channels, scanner, options.max_order > 1, options.seed, *blank)
        detector = cls(options, schema.names, calendar, tallier, first, first_row)
        coded = Coder(detector.watched(rows), columns, schema.names, ONE_THREAD)
        counts = channels.tally(coded.block(slice(0, rows.n_rows)), segments.layout)[0]
        n_classes = min(len(np.unique(rows.numbers.get("classes", ()))), MOST_CLASSES)
        most_pairs = tallier.most_pairs_for(len(channels.watching(range(n_classes)).names))
        tallier.change_segments(segments.with_pairs(counts, counts, most_pairs))
        return detector

    def copy(self) -> "Detector":
        return replace(self, tallier=self.tallier.copy())

    @property
    def positions(self) -> list[int]:
        return [column.position for column in self.tallier.segments.columns]

    def watched(self, rows: ReadRows) -> ReadRows:
        """From rows that have every column."""
        cells = rows.cells
        return (
            rows._replace(cells=[cells[at] for at in self.positions])
            if isinstance(cells, list)
            else rows
        )

    @property
    def block_rows(self) -> int:
        return min(BLOCK_ROWS, BLOCK_CELLS // max(len(self.tallier.segments.columns), 1))

    @property
    def end(self) -> float:
        """The position at which the open period is over."""
        return self.calendar.start_of(self.tallier.scanner.now + 1)

    def completes_block(self, n_rows: int, latest: float) -> bool:
        """Whether so many rows beyond those tallied do, if this is the latest of their times."""
        is_over = (
            self.n_rows + n_rows >= self.end if self.calendar.unit == "rows" else latest >= self.end
        )
        return is_over or n_rows >= self.block_rows

    def add(self, rows: ReadRows, workers: Workers) -> int:
        """Tally the whole blocks that some rows begin with. Returns how many rows that was.

        A block ends with its period or at a fixed size, so it does not depend on the batches.
        """
        coder = Coder(rows, self.tallier.segments.columns, self.names, workers)
        blocks = list(self._blocks(rows))
        runs = [blocks[at : at + REVIEW_PERIODS] for at in range(0, len(blocks), REVIEW_PERIODS)]
        # While one run of blocks is judged, another thread can count the next.
        looks_ahead = (
            coder.is_settled and workers.for_cells(rows.n_rows * len(self.names)).n_threads > 1
        )
        counted: dict[int, Counted] = {}
        for run, later in pairwise([*runs, []]):
            tasks = [partial(self._add_run, coder, run, counted)]
            if looks_ahead and later:
                tasks.append(
                    partial(_count, coder, later, self.tallier.segments, self.tallier.channels)
                )
            counted = Workers(len(tasks)).map(lambda task: task(), tasks)[-1]
        return blocks[-1].span.stop if blocks else 0

    def as_if_closed(self, rows: ReadRows | None) -> "Detector":
        """A copy that has judged the open period as it stands, with some rows short of a block."""
        early = self.copy()
        if rows is not None:
            coder = Coder(rows, self.tallier.segments.columns, self.names, ONE_THREAD)
            early._add_block(coder, slice(0, rows.n_rows), None)
        if early.tallier.open_period is not None:
            early.close(early.tallier.scanner.now + 1)
        return early

    def _blocks(self, rows: ReadRows) -> Iterator[Block]:
        times, by_rows = rows.numbers.get("times"), self.calendar.unit == "rows"
        clock = None if by_rows or times is None else _running_maximum(times)
        first, period, most = 0, self.tallier.scanner.now, self.block_rows
        while first < rows.n_rows:
            end = self.calendar.start_of(period + 1)
            stop = int(end) - self.n_rows if clock is None else int(clock.searchsorted(end))
            is_over = stop < rows.n_rows + by_rows and stop - first <= most
            stop = stop if is_over else first + most
            if stop > rows.n_rows:
                return
            if is_over:
                period = period + 1 if clock is None else self.calendar.number(clock[stop])
            yield Block(slice(first, stop), period)
            first = stop

    def _add_run(
        self, coder: Coder, run: list[Block], counted: dict[int, Counted]
    ) -> dict[int, Counted]:
        for span, next_period in run:
            if span.stop > span.start:
                self._add_block(coder, span, counted.get(span.start))
            self.close(next_period)
        return {}

    def learn_values(self, coder: Coder, span: slice) -> None:
        segments = self.tallier.segments
        for at, code in coder.learn(span, self.tallier):
            self._forget(at, code)
        self._carry_footprints(segments)

    def _add_block(self, coder: Coder, span: slice, counted: Counted | None) -> None:
        tallier = self.tallier
        self.learn_values(coder, span)
        block = coder.block(span) if counted is None else counted.rows
        places = np.arange(block.n_rows)
        self.meet_classes(block.numbers.get("classes"))
        first_row, self.n_rows = self.n_rows, self.n_rows + block.n_rows
        times = block.numbers.get("times")
        ends = (math.nan, math.nan) if times is None else (float(times.min()), float(times.max()))
        on_time: np.ndarray | slice = slice(None)
        if self.calendar.unit != "rows" and ends[0] < self.calendar.start_of(tallier.scanner.now):
            periods = self.calendar.numbers(block.numbers["times"])
            is_late = periods < tallier.scanner.now
            tallier.add_late(block.take(places[is_late]), periods[is_late])
            block, counted = block.take(on_time := places[~is_late]), None
        if not block.n_rows:
            return
        if counted is None or not counted.is_by(tallier.segments, tallier.channels):
            counted = Counted.of(block, tallier.segments, tallier.channels)
        block = counted.rows
        chosen, ranks = tallier.sampled_places(block.n_rows)
        sample = block.take(places[: block.n_rows][chosen])
        coder.hash_unlisted(sample.codes, span.start + places[on_time][chosen])
        sample = sample._replace(numbers={k: x for k, x in sample.numbers.items() if k != "times"})
        part = Period(tallier.scanner.now, first_row, block.n_rows, *ends, sample)
        tallier.add(part, counted.tallies, ranks)

    def _forget(self, at: int, code: int) -> None:
        self.episodes = tuple(
            episode._replace(segment=None, footprint=None)
            if any(column == at and code in codes for column, codes in episode.segment or ())
            else episode
            for episode in self.episodes
        )

    def meet_classes(self, classes: np.ndarray | None) -> None:
        """Of two classes the second is watched, and of more all, up to a limit."""
        if classes is None or len(self.seen) == len(self.labels):
            return
        present = np.flatnonzero(_core.count_codes(classes, len(self.labels))).tolist()
        if not (new := [number for number in present if number not in self.seen]):
            return
        watched = self.tallier.channels.classes
        implied = (
            next((x for x in self.seen if x not in watched), None) if len(self.seen) < 3 else None
        )
        self.seen += tuple(self._sorted(new))
        chosen = self._sorted(self.seen[:MOST_CLASSES])
        chosen = chosen[1:] if len(chosen) < 3 else chosen
        if tuple(chosen) != watched:
            self.tallier.watch_classes(chosen, implied)
            if self.tallier.scanner.now > self.tallier.scanner.first_start:
                self._set_limits()

    def _sorted(self, numbers: Sequence[int]) -> list[int]:
        order = sorting_order(Values(object_array([self.labels[number] for number in numbers])))
        return [numbers[at] for at in order]

    def close(self, next_period: int) -> None:
        """Judge the open period, and the empty ones up to the next that has rows."""
        tallier, scanner = self.tallier, self.tallier.scanner
        # After so many empty periods, nothing is left that more of them could change.
        for _ in range(min(next_period - scanner.now, scanner.reach.n_kept)):
            has_rows = tallier.open_period is not None
            tallier.close()
            if scanner.now <= scanner.first_start:
                continue
            if scanner.is_review_due(scanner.now) and tallier.periods:
                self._review()
            signals = []
            for number, gauge in enumerate(tallier.channels.gauges[: None if has_rows else 1]):
                if has_rows and gauge.family == BINOMIAL:
                    signals.append(scanner.newcomers(number, gauge, tallier.segments.item_columns))
                signals.append(scanner.scan(number, gauge, has_rows))
            signals = [found for found in signals if len(found.segments)]
            if signals and tallier.periods:
                ledger = self.ledger()
                ledger.settle(signals)
                self.episodes = tuple(ledger.episodes)
        if scanner.now < next_period:
            narrator = self.narrator()
            self.episodes = tuple(narrator.after_silence(x, next_period) for x in self.episodes)
            self.first_period += next_period - scanner.now + self.calendar.warm_up
            scanner.now, tallier.periods = next_period, ()
            scanner.first_start = next_period + self.calendar.warm_up
            scanner.since[:] = next_period

    def _review(self) -> None:
        narrator = self.narrator()
        first = self.tallier.scanner.first
        segments = self.tallier.segments
        self.episodes = tuple(
            narrator.followed(x) if max(x.edge, x.moved) >= first else x._replace(footprint=None)
            for x in self.episodes
        )
        self.tallier.review_pairs()
        self._carry_footprints(segments)
        self._set_limits()

    def _carry_footprints(self, old: Segments) -> None:
        """To the segments that are tallied now, of which the new ones are looked up afresh."""
        if old.layout is self.tallier.segments.layout:
            return
        scene, episodes = self.tallier.scene, list(self.episodes)
        sources = old.find(scene.segments.keys)
        are_new = sources < 0
        has_new_pairs = bool(scene.periods) and (scene.segments.orders[are_new] == 2).any()
        for place, episode in enumerate(episodes):
            segment, footprint = episode.segment, episode.footprint
            if footprint is None or segment is None:
                continue
            fresh = np.zeros(len(sources))
            if has_new_pairs:
                fresh = Footprint.of(scene, segment, segment, episode.start).overlaps
            overlaps = np.where(are_new, fresh, footprint.overlaps[sources])
            episodes[place] = episode._replace(footprint=footprint._replace(overlaps=overlaps))
        self.episodes = tuple(episodes)

    def _set_limits(self) -> None:
        gauges = self.tallier.channels.gauges
        is_watched = np.ones((len(gauges), 3), bool)
        is_watched[0, 0] = self.calendar.unit != "rows"
        self.tallier.scanner.review(gauges, self.options.run_length, is_watched)

    def narrator(self) -> Narrator:
        return Narrator(self.tallier.scene, self.calendar, self.names, self.labels)

    def ledger(self) -> Ledger:
        options = self.options
        return Ledger(
            self.narrator(), list(self.episodes), options.max_order, options.min_support, self.heard
        )


def _count(
    coder: Coder, run: list[Block], segments: Segments, channels: Channels
) -> dict[int, Counted]:
    """By each block's first row."""
    spans = (span for span, _ in run if span.stop > span.start)
    return {span.start: Counted.of(coder.block(span), segments, channels) for span in spans}


def _running_maximum(times: np.ndarray) -> np.ndarray:
    return times if (times[1:] >= times[:-1]).all() else np.maximum.accumulate(times)


def _columns_of(
    rows: ReadRows, schema: Schema, periods: np.ndarray, n_bins: int
) -> list[WatchedColumn]:
    """Of a sparse matrix, the commonest. Those come first, since the first columns are paired."""
    if not isinstance(rows.cells, list):
        counts = np.bincount(rows.cells.indices, minlength=len(schema.names))
        commonest = np.argsort(-counts, kind="stable")[:MOST_COLUMNS].tolist()
        return [WatchedColumn(at, values=(True,), is_flag=True) for at in commonest]
    cells = rows.cells[:MOST_COLUMNS]
    n_values = most_values_among(len(cells))
    columns = (
        watched_column(x, at, schema, periods, n_bins, n_values) for at, x in enumerate(cells)
    )
    return [column for column in columns if column is not None]
