"""The series of a stream's listed patterns, and of all rows, with a block of rows for a period."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ric import _core
from ric._changes.channels import Channels, Gauge
from ric._changes.history import History
from ric._changes.scanner import Reach, Scanner, Signals
from ric._changes.tuning import FEWEST_PERIODS, WINDOWS
from ric._drift.blocks import terms_of
from ric._drift.tuning import PATTERNS_PER_RUN, REVIEW_BLOCKS, RUN_GROWTH_BLOCKS, RUN_LENGTH
from ric._drift.variation import STRIDES, Variation
from ric._lazy import lazy
from ric._patterns.rows import MatchedRows

REACH = Reach(WINDOWS[0])


@dataclass
class Watcher:
    """The patterns' watches come first, and then those of all rows. Change only a `copy`."""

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

    @classmethod
    def blank(cls, channels: Channels, block_rows: int, position: int, now: int = 0) -> "Watcher":
        none = np.zeros(0, np.int64)
        scanner = Scanner.blank((1, len(channels.names)), none, none, now, FEWEST_PERIODS, REACH)
        coarse, edges = (scanner.history.sums,) * len(STRIDES), np.array([[position, math.nan]])
        return cls(scanner, channels, none, 0, 0, block_rows, edges, coarse, np.zeros(0))

    def copy(self) -> "Watcher":
        return replace(self, scanner=self.scanner.copy(), n_held=self.n_held.copy())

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

    def beside_all(self, watch: int) -> np.ndarray:
        """The running sums of a pattern and of all rows, or of all rows alone."""
        whole = self.scanner.wholes[watch]
        return self.scanner.history.sums[:, :, [watch, whole] if watch != whole else [whole]]

    def places(self, watch: int, start: int) -> tuple[int, int]:
        """In those sums: where its regime began, and where a block starts."""
        scanner = self.scanner
        return max(int(scanner.since[0, watch]) - scanner.first, 0), start - scanner.first

    def carried_over(
        self, sources: np.ndarray, labels: np.ndarray, n_patterns: int, second: int
    ) -> "Watcher":
        """New watches, each from its place here, or blank if that is -1."""
        new, of_all = self.copy(), labels[n_patterns:]
        wholes = n_patterns + (labels[:, None] == of_all).argmax(axis=1)
        wholes[n_patterns:] = np.arange(n_patterns, len(labels))
        orders = (np.arange(len(labels)) < n_patterns).astype(np.int64)
        if len(of_all) == 2:  # Of two classes, one tells all.
            orders[n_patterns:][of_all != second] = -1
        new.scanner.carry_over(sources, wholes, np.full((len(labels), 2), -1), orders)
        padded = (np.dstack([sums, np.zeros(sums.shape[:2])]) for sums in self.coarse)
        new.coarse = tuple(sums.take(sources, axis=2) for sums in padded)
        new.labels, new.n_patterns, new.second = labels, n_patterns, second
        new.n_held = np.append(self.n_held, 0)[sources]
        new.inherited = self.inherited and self.inherited.take(sources)
        new._review()
        return new

    @property
    def _histories(self) -> list[np.ndarray]:
        return [self.scanner.history.sums, *self.coarse]

    def _set_histories(self, histories: list[np.ndarray]) -> None:
        self.scanner.history, self.coarse = History.of(histories[0]), tuple(histories[1:])

    def with_past_of(self, past: "Watcher", ours: np.ndarray, theirs: np.ndarray) -> "Watcher":
        """Some watches take over those of one that has watched the latest of the same blocks."""
        new, histories = self.copy(), [sums.copy() for sums in self._histories]
        for sums, known in zip(histories, past._histories, strict=True):
            places = np.arange(len(known) - len(sums), len(known)).clip(0)
            sums[:, :, ours] = known[places][:, :, theirs]
        new._set_histories(histories)
        new.scanner.since[0, ours] = past.scanner.since[0, theirs]
        return new

    def block_sums(self, rows: MatchedRows, offsets: np.ndarray) -> np.ndarray:
        """By block, channel and watch."""
        blocks = 0 if rows.groups is None else np.arange(len(offsets) - 1).repeat(np.diff(offsets))
        terms = terms_of(rows, self.channels, blocks, self.second)
        inputs = rows.matches, self.n_patterns, self.labels, rows.classes
        return _core.sum_by_match(*inputs, terms, offsets).transpose(0, 2, 1)

    def scan_blocks(self, rows: MatchedRows, ends: np.ndarray) -> Iterator[Signals]:
        """Go through the next rows in blocks with these ends, pausing at each with signals."""
        offsets, n_old = np.append(self.position, ends) - self.position, len(self.edges)
        sums, scanner, gauge = self.block_sums(rows, offsets), self.scanner, self.gauge
        times = np.full(len(ends), math.nan) if rows.times is None else rows.times[offsets[1:] - 1]
        edges = np.vstack([self.edges, np.column_stack([ends, times])])
        if rows.times is not None:  # Rows from the sample have none.
            edges[:n_old, 1][np.isnan(edges[:n_old, 1])] = rows.times[0]
        held = sums[:, self.channels.gauges[0].shown_amount]
        if self.channels.is_relative:  # Such weights count as rows of the mean weight.
            held = held * (np.diff(offsets) / np.maximum(held[:, -1], 1e-300))[:, None]
        for at, tallies in enumerate(sums):
            scanner.append(tallies)
            if rows.times is not None:  # Until now, that edge had the time of the row before it.
                edges[n_old + at - 1, 1] = rows.times[offsets[at]]
            self.edges = edges[n_old + at - scanner.history.n_periods : n_old + at + 1]
            self.n_held += held[at]
            if scanner.now % STRIDES[0] == 0:
                self._keep_coarse_sums()
            if scanner.now > scanner.first_start and len(
                (found := scanner.scan(0, gauge)).segments
            ):
                yield found
        self.edges = self.edges.copy()

    def _keep_coarse_sums(self) -> None:
        now, last = self.scanner.now, self.scanner.history.sums[-1:]
        self.coarse = tuple(
            sums if now % stride else np.vstack([sums[-REACH.n_kept :], last])
            for stride, sums in zip(STRIDES, self.coarse, strict=True)
        )
        if now >= REACH.n_kept:
            self.inherited = None
        if now % REVIEW_BLOCKS == 0 or now < REVIEW_BLOCKS:
            self._review()

    def _review(self) -> None:
        run_length = RUN_LENGTH * (1 + max(self.scanner.now, 0) / RUN_GROWTH_BLOCKS)
        run_length *= max(self.n_patterns / PATTERNS_PER_RUN, 1)
        self.scanner.review([self.gauge], run_length, np.ones((1, 3), bool), is_for_each=True)

    def begin_regimes(self, watches: np.ndarray, start: int) -> None:
        """A pattern's level before the last is forgotten, so that its step is not taken as usual.

        A short spell is a part of the ups and downs, and stays.
        """
        since, now = self.scanner.since[0], self.scanner.now
        are_long = (watches < self.n_patterns) & (start - since[watches] >= REACH.longest_window)
        histories = [sums.copy() for sums in self._histories]
        for stride, sums in zip((1, *STRIDES), histories, strict=True):
            for watch in watches[are_long].tolist():
                n_since = now // stride - math.ceil(since[watch] / stride)
                oldest = min(max(len(sums) - 1 - n_since, 0), len(sums) - 1)
                sums[:oldest, :, watch] = sums[oldest, :, watch]
        self._set_histories(histories)
        since[watches] = np.maximum(since[watches], start)
