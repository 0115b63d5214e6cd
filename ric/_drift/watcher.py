"""Watching some patterns, and all rows, for changes of their rates in each block of rows."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ric._changes.channels import BINOMIAL, Channels, Gauge, is_mostly_one_group
from ric._changes.episodes import level_of
from ric._changes.explaining import EXPLAINED
from ric._changes.history import History
from ric._changes.record import Trace, figures_of
from ric._changes.scanner import Reach, Scanner, Signals
from ric._changes.scene import Shifts
from ric._changes.tuning import FEWEST_PERIODS, TRACED_PERIODS, WINDOWS
from ric._drift.blocks import block_sums, numbers_of, terms_of
from ric._drift.recent import Recent
from ric._drift.tuning import BLOCK_ROWS, RECENT_ROWS, RUN_GROWTH_BLOCKS, RUN_LENGTH
from ric._drift.variation import STRIDES, Variation
from ric._lazy import lazy
from ric._patterns.rows import MatchedRows

REACH = Reach(WINDOWS[0])
_REVIEW_BLOCKS = 64
# A list that is longer than this has no more false alarms than one of this length.
_PATTERNS_PER_RUN = 20
_STEEPEST = 100
_ECHO_SHARE = 0.8
# The other rows have moved if their squared score is this high.
_MOVED_SCORE = 6.0


class Alarm(NamedTuple):
    """`before` is of the rows from `before_start` to `before_stop`, and `after` from there on."""

    watch: int
    row: int
    before_start: int
    before_stop: int
    after_start: int
    start: float  # As a time, if rows have any.
    score: float
    figures: dict[str, Any]  # Those of a `Change`.
    trace: Trace
    is_echo: bool  # Whether another pattern's change accounts for it.


@dataclass
class Watcher:
    """The patterns' watches come first, and then those of all rows. Each block is a period."""

    scanner: Scanner
    channels: Channels
    labels: np.ndarray  # The class whose rate each watches; 0 for a continuous target.
    second: int  # The second of two classes.
    n_patterns: int
    block_rows: int
    edges: np.ndarray  # The row and the time at which each block in the history starts, or ends.
    coarse: tuple[np.ndarray, ...]  # The running sums at each of the `STRIDES`.
    n_held: np.ndarray  # The rows since its last alarm.
    # What an older file knew of the variation. It stands in until the history has filled.
    inherited: Variation | None = None
    n_listed: int = 0  # The other patterns have left the list.

    @classmethod
    def blank(cls, channels: Channels, block_rows: int, position: int, now: int = 0) -> "Watcher":
        none = np.zeros(0, np.int64)
        scanner = Scanner.blank((1, len(channels.names)), none, none, now, FEWEST_PERIODS, REACH)
        coarse, edges = (scanner.history.sums,) * len(STRIDES), np.array([[position, math.nan]])
        return cls(scanner, channels, none, 0, 0, block_rows, edges, coarse, np.zeros(0))

    @property
    def position(self) -> int:
        """The end of the last block."""
        return int(self.edges[-1, 0])

    @property
    def gauge(self) -> Gauge:
        return self.channels.gauges[1]

    @lazy
    def variation(self) -> Variation:
        return self.inherited or Variation.of(self.scanner, self.gauge, self.coarse)

    def carried_over(
        self, sources: np.ndarray, labels: np.ndarray, n_patterns: int, second: int
    ) -> "Watcher":
        """New watches, each from its place here, or blank if that is -1."""
        scanner, of_all = self.scanner.copy(), labels[n_patterns:]
        wholes = n_patterns + (labels[:, None] == of_all).argmax(axis=1)
        wholes[n_patterns:] = np.arange(n_patterns, len(labels))
        orders = (np.arange(len(labels)) < n_patterns).astype(np.int64)
        if len(of_all) == 2:  # Of two classes, one tells all.
            orders[n_patterns:][of_all != second] = -1
        scanner.carry_over(sources, wholes, np.full((len(labels), 2), -1), orders)
        coarse = tuple(
            np.dstack([x, np.zeros(x.shape[:2])]).take(sources, axis=2) for x in self.coarse
        )
        watcher = Watcher(
            *(scanner, self.channels, labels, second, n_patterns, self.block_rows, self.edges),
            *(
                coarse,
                np.append(self.n_held, 0)[sources],
                self.inherited and self.inherited.take(sources),
            ),
        )
        watcher._review()
        return watcher

    def with_past_of(self, past: "Watcher", ours: np.ndarray, theirs: np.ndarray) -> "Watcher":
        """Some watches take over those of one that has watched the latest of the same blocks."""
        scanner, histories = self.scanner.copy(), []
        for sums, known in zip(
            (scanner.history.sums, *self.coarse),
            (past.scanner.history.sums, *past.coarse),
            strict=True,
        ):
            places = np.arange(len(known) - len(sums), len(known)).clip(0)
            histories.append(sums := sums.copy())
            sums[:, :, ours] = known[places][:, :, theirs]
        scanner.history, scanner.since[0, ours] = (
            History.of(histories[0]),
            past.scanner.since[0, theirs],
        )
        return replace(self, scanner=scanner, coarse=tuple(histories[1:]))

    def advanced(
        self, recent: Recent, ends: np.ndarray, n_listed: int = 0
    ) -> tuple["Watcher", list[Alarm]]:
        """Past the blocks with these ends."""
        rows, first = recent.between(self.position, int(ends[-1])), self.position
        offsets = np.append(first, ends) - first
        sums = block_sums(rows, offsets, self.channels, self.labels, self.n_patterns, self.second)
        times = np.full(len(ends), math.nan) if rows.times is None else rows.times[offsets[1:] - 1]
        edges, n_old = np.vstack([self.edges, np.column_stack([ends, times])]), len(self.edges)
        if rows.times is not None:
            edges[:n_old, 1][np.isnan(edges[:n_old, 1])] = rows.times[0]
        # This copy is changed in place, and nobody else has it yet.
        new, alarms = replace(self, scanner=self.scanner.copy(), n_held=self.n_held.copy()), []
        new.n_listed = n_listed
        scanner, gauge, held = new.scanner, self.gauge, self._held(sums, offsets)
        for at, tallies in enumerate(sums):
            scanner.append(tallies)
            new.edges = edges[n_old + at - scanner.history.n_periods : n_old + at + 1]
            new.n_held += held[at]
            if scanner.now % STRIDES[0] == 0:
                new._keep_coarse_sums()
            if scanner.now > scanner.first_start and len(
                (signals := scanner.scan(0, gauge)).segments
            ):
                alarms += new._judge(signals, recent)
        new.edges = new.edges.copy()
        return new, alarms

    def _held(self, sums: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Each watch's rows in each block. Relative weights count as rows of the mean weight."""
        rows = sums[:, self.channels.gauges[0].shown_amount]
        if not self.channels.is_relative:
            return rows
        return rows * (np.diff(offsets) / np.maximum(rows[:, -1], 1e-300))[:, None]

    def _keep_coarse_sums(self) -> None:
        now, last = self.scanner.now, self.scanner.history.sums[-1:]
        self.coarse = tuple(
            sums if now % stride else np.vstack([sums[-REACH.n_kept :], last])
            for stride, sums in zip(STRIDES, self.coarse, strict=True)
        )
        if now >= REACH.n_kept:
            self.inherited = None
        if now % _REVIEW_BLOCKS == 0 or now < _REVIEW_BLOCKS:
            self._review()

    def _review(self) -> None:
        run_length = RUN_LENGTH * (1 + max(self.scanner.now, 0) / RUN_GROWTH_BLOCKS)
        run_length *= max(self.n_patterns / _PATTERNS_PER_RUN, 1)
        self.scanner.review([self.gauge], run_length, np.ones((1, 3), bool), is_for_each=True)

    def _beside_all(self, watch: int) -> np.ndarray:
        whole = self.scanner.wholes[watch]
        return self.scanner.history.sums[:, :, [watch, whole] if watch != whole else [whole]]

    def _places(self, watch: int, start: int) -> tuple[int, int]:
        scanner = self.scanner
        return max(int(scanner.since[0, watch]) - scanner.first, 0), start - scanner.first

    def _judge(self, signals: Signals, recent: Recent) -> list[Alarm]:
        """Patterns that moved by themselves come first. Failing those, it may be all rows."""
        signals = signals.take(np.argsort(-signals.strengths, kind="stable"))
        found = list(
            zip(signals.segments.tolist(), signals.starts.tolist(), signals.verdicts, strict=True)
        )
        wholes = np.arange(self.n_patterns, len(self.labels))
        found = [x for x in found if not self._is_one_groups(*x[:2], recent)]
        own = [x for x in found if x[0] < self.n_patterns and self._is_own_change(*x[:2])]
        shared = [x for x in found if x[0] >= self.n_patterns][:1]
        if not own and (not shared or self._is_one_patterns(*shared[0][:2])):
            return []
        alarms = [self._alarm(*x, recent) for x in own or shared]
        for watch, start, _ in own or shared:
            # All rows have moved with a pattern, and with all rows those patterns that followed.
            moved = (
                [watch]
                if own
                else [x for x in range(self.n_patterns) if not self._is_own_change(x, start)]
            )
            self.n_held[watch] = 0
            self._begin_regimes(np.append(moved, wholes).astype(np.int64), start)
        return alarms

    def _is_one_groups(self, watch: int, start: int, recent: Recent) -> bool:
        if "groups" not in self.channels.roles:
            return False
        first = int(self.edges[self._places(watch, start)[1], 0])
        rows = recent.between(max(first, recent.start, self.position - RECENT_ROWS), self.position)
        rows = rows.take(np.flatnonzero(rows.holds(watch))) if watch < self.n_patterns else rows
        return is_mostly_one_group(numbers_of(rows))

    def _moves(self, watch: int, first: int, cut: int) -> np.ndarray:
        """The levels of its rows and of the others, before a place in the history and after."""
        sums = self._beside_all(watch)[[first, cut, -1]]
        sums = np.dstack([sums[:, :, 0], sums[:, :, -1] - sums[:, :, 0]])
        return np.array(
            [
                [level_of(self.gauge, sums[:, :, [side]], at, at + 1) for at in (0, 1)]
                for side in (0, 1)
            ]
        )

    def _is_own_change(self, watch: int, start: int) -> bool:
        """Whether the other rows' move explains under half of its own, by points or by ratio."""
        first, cut = self._places(watch, start)
        (here, now), (there, later) = self._moves(watch, min(first, cut), cut)
        slopes = [1.0]
        if self.gauge.expected < 0:
            units = self.channels.units
            zero = -units.center / units.spread
            with np.errstate(all="ignore"):
                slopes.append((here - zero) / (there - zero))
                slopes += [(1 - here) / (1 - there)] * (self.channels.family == BINOMIAL)
        slope = min(np.nanmax(slopes), _STEEPEST)
        if not abs(now - here) > 0:
            return False
        share = np.nan_to_num((later - there) / (now - here))
        # Other rows with few events cannot show whether they moved by that ratio.
        return bool(
            share * slope < EXPLAINED
            or (share < EXPLAINED and not self._have_others_moved(watch, start))
        )

    def _have_others_moved(self, watch: int, start: int) -> bool:
        first, cut = self._places(watch, start)
        sums = self._beside_all(watch)[[min(first, cut), cut, -1]]
        sides = np.diff(sums[:, :, -1] - sums[:, :, 0], axis=0)[::-1, None]
        dispersion = max(
            self.scanner.dispersions[0, watch, (self.scanner.now - start).bit_length() - 1], 1
        )
        return bool(
            abs(Shifts.of(self.gauge, *((side, 0) for side in sides)).deviances[0])
            > _MOVED_SCORE * dispersion
        )

    def _is_one_patterns(self, whole: int, start: int) -> bool:
        """Whether the rows outside some pattern have moved under half as far as all rows."""
        first, cut = self._places(whole, start)
        move = np.diff(self._moves(whole, first, cut)[0])[0]
        patterns = np.flatnonzero(
            self.scanner.since[0, : self.n_patterns] <= self.scanner.first + first
        )
        sums = self.scanner.history.sums[[first, cut, -1]]
        for watch in patterns[self.labels[patterns] == self.labels[whole]].tolist():
            outside = (sums[:, :, whole] - sums[:, :, watch])[:, :, None]
            before, after = (level_of(self.gauge, outside, at, at + 1) for at in (0, 1))
            if (after - before) / move < EXPLAINED and not self._have_others_moved(watch, start):
                return True
        return False

    def _begin_regimes(self, watches: np.ndarray, start: int) -> None:
        """The level before the last is forgotten, so that its step is not taken as usual."""
        scanner, histories = self.scanner, []
        watches = watches[scanner.since[0, watches] < start]
        for stride, sums in zip((1, *STRIDES), (scanner.history.sums, *self.coarse), strict=True):
            oldest = len(sums) - 1 - (scanner.now // stride + scanner.since[0, watches] // -stride)
            # A short spell is a part of the ups and downs.
            oldest[start - scanner.since[0, watches] < REACH.longest_window] = 0
            places = np.maximum(np.arange(len(sums))[:, None], oldest.clip(0, len(sums) - 1))
            are_patterns = watches < self.n_patterns
            histories.append(sums := sums.copy())
            kept = sums[places[:, are_patterns], :, watches[are_patterns]]
            sums[:, :, watches[are_patterns]] = kept.transpose(0, 2, 1)
        scanner.history, self.coarse = History.of(histories[0]), tuple(histories[1:])
        scanner.since[0, watches] = start

    def _alarm(self, watch: int, start: int, verdict: np.void, recent: Recent) -> Alarm:
        (first, cut), row = self._places(watch, start), self.position
        sums, edges, last = self._beside_all(watch), self.edges, cut
        rows = recent.between(max(recent.start, row - RECENT_ROWS), row)
        if (n_window := row - int(edges[cut, 0])) <= rows.n_rows:
            window = rows.take(slice(rows.n_rows - n_window, None))
            sums, edges, cut = self._cut_at_change(watch, window, sums, first, cut)
        moments = edges[:, 0] if np.isnan(edges).any() else np.maximum.accumulate(edges[:, 1])
        trace = Trace.of(self.channels, self.gauge, sums, moments.copy())
        figures = figures_of(trace.between(first, last), trace.between(cut, len(edges)), False)
        return Alarm(
            *(watch, row, int(edges[first, 0]), int(edges[last, 0]), int(edges[cut, 0])),
            *(float(moments[cut]), math.sqrt(abs(verdict["score"])), figures),
            trace.between(max(cut - TRACED_PERIODS, 0), len(edges)),
            watch < self.n_patterns and self._is_echo(watch, start, rows),
        )

    def _cut_at_change(
        self, watch: int, window: MatchedRows, sums: np.ndarray, first: int, cut: int
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """The running sums and edges with one at the likeliest first row of the new level."""
        is_pattern, gauge = watch < self.n_patterns, self.gauge
        places = np.flatnonzero(window.holds(watch)) if is_pattern else np.arange(window.n_rows)
        if self.block_rows < BLOCK_ROWS or not len(places):
            return sums, self.edges, cut  # A table of counts is not cut within a block.
        rows = window.take(places)
        sides = (rows.classes == self.labels[watch]).astype(np.int64)
        terms = terms_of(rows, self.channels, 0, self.second)[sides, np.arange(len(places))]
        later = np.cumsum(terms[::-1], axis=0)[::-1]
        before = level_of(gauge, sums, first, cut)
        excesses = later[:, gauge.amount] - before * later[:, gauge.size]
        excesses -= later[:, gauge.expected] if gauge.expected >= 0 else 0
        evidence = (
            np.sign(excesses[0]) * excesses / np.sqrt(np.maximum(later[:, gauge.size], 1e-300))
        )
        offset = int(places[evidence[: len(places) - len(places) // 4].argmax()])
        row = self.edges[cut, 0] + offset
        place = int(self.edges[:, 0].searchsorted(row))
        if self.edges[place, 0] == row:
            return sums, self.edges, place
        part = window.take(slice(int(self.edges[place - 1, 0] - self.edges[cut, 0]), offset))
        more = block_sums(
            part,
            np.array([0, part.n_rows]),
            self.channels,
            self.labels,
            self.n_patterns,
            self.second,
        )
        watches = [watch, self.scanner.wholes[watch]][: sums.shape[2]]
        time = math.nan if window.times is None else window.times[offset]
        sums = np.insert(sums, place, sums[place - 1] + more[0][:, watches], axis=0)
        return sums, np.insert(self.edges, place, [row, time], axis=0), place

    def _is_echo(self, watch: int, start: int, rows: MatchedRows) -> bool:
        """Whether a pattern that moved more plainly explains its move, by the rows that they share.

        One that has left the list gives way to any listed one, and never the reverse.
        """
        (first, cut), held = self._places(watch, start), rows.holds(watch)
        sides = np.diff(self.scanner.history.sums[[first, cut, -1], :, : self.n_patterns], axis=0)
        shifts = Shifts.of(self.gauge, *((side.T, 0) for side in sides[::-1]))
        strengths, moves = np.abs(shifts.deviances), np.abs(shifts.moves)
        # Of one pattern under two classes, the second speaks.
        strengths *= 1 + 1e-6 * (self.labels[: self.n_patterns] == self.second)
        are_listed, are_plainer = (
            np.arange(self.n_patterns) < self.n_listed,
            strengths > strengths[watch] * (1 + 1e-7),
        )
        others = are_listed & are_plainer if are_listed[watch] else are_listed | are_plainer
        return any(
            (rows.holds(other) & held).sum() * moves[other]
            >= _ECHO_SHARE * held.sum() * moves[watch]
            for other in np.flatnonzero(others).tolist()
        )
