"""Watching some patterns, and all rows, for changes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ric import _core
from ric._drift import verdicts
from ric._drift.recent import Recent
from ric._drift.state import AMOUNT, N_ROWS, WATCH_SIZE, WEIGHT, begin_regime, fields_of
from ric._drift.tuning import BLOCK_ROWS, HINT_Z, KERNEL_CONSTANTS, RECENT_ROWS
from ric._drift.verdicts import Reading
from ric._encoding.split import row_rates
from ric._patterns.rows import MatchedRows

# In blocks. Rows of one time are kept together, unless they are more than this.
_LONGEST_TIE = 40
# An odd number, which spreads keys over all 64 bits.
_SPREADER = 0x5851F42D4C957F2D


class Alarm(NamedTuple):
    """`before` is of the rows from `before_start` to `before_stop`, and `after` from there on."""

    watch: int
    row: int
    before: float
    after: float
    before_start: int
    before_stop: int
    after_start: int


@dataclass(frozen=True)
class Watcher:
    """The patterns' watches come first, and then those of all rows."""

    states: np.ndarray
    labels: np.ndarray  # The class whose rate each watches; 0 for a continuous target.
    starts: np.ndarray  # The row at which its regime began.
    directions: np.ndarray  # That of its last alarm, or 0.
    n_patterns: int
    position: int  # The end of the last block.
    n_blocks: int
    block_rows: int
    is_relative: bool
    units: tuple[float, float] | None  # A continuous target's center and spread.

    @classmethod
    def blank(
        cls, position: int, block_rows: int, is_relative: bool, units: tuple[float, float] | None
    ) -> "Watcher":
        states, none = np.zeros((0, WATCH_SIZE)), np.zeros(0, np.int64)
        return cls(states, none, none, none, 0, position, 0, block_rows, is_relative, units)

    def carried_over(self, sources: np.ndarray, labels: np.ndarray, n_patterns: int) -> "Watcher":
        """New watches, each from its place here, or blank if that is -1."""
        states = np.vstack([self.states, np.zeros(WATCH_SIZE)])[sources]
        starts = np.append(self.starts, self.position)[sources]
        directions = np.append(self.directions, 0)[sources]
        return replace(
            self,
            states=states,
            labels=labels,
            starts=starts,
            directions=directions,
            n_patterns=n_patterns,
        )

    def block_ends(self, recent: Recent) -> np.ndarray:
        """Those that the recent rows have reached. They do not depend on how rows were batched."""
        size = self.block_rows
        first = self.position - self.position % size + size
        if size == BLOCK_ROWS or recent.stop < first or recent.parts[-1].times is None:
            return np.arange(first, recent.stop + 1, size)
        # A table of counts has few rows for each time, and no part of them is a fair sample.
        times = recent.between(self.position, recent.stop).times
        steps = self.position + 1 + np.flatnonzero(np.diff(np.asarray(times)))
        longest = _LONGEST_TIE * size
        steps = np.union1d(steps, np.arange(first + -first % longest, recent.stop + 1, longest))
        return steps[np.diff(steps // size, prepend=self.position // size) > 0]

    def advanced(
        self, recent: Recent, ends: np.ndarray, n_classes: int
    ) -> tuple["Watcher", list[Alarm]]:
        """Past the blocks with these ends."""
        rows, edges = recent.between(self.position, int(ends[-1])), np.append(self.position, ends)
        edges -= self.position
        inputs = rows.matches, rows.classes, self._values(rows), self._weights(rows, edges)
        # These copies are changed in place, and nobody else has them yet.
        arrays = {name: getattr(self, name).copy() for name in ("states", "starts", "directions")}
        new = replace(self, **arrays, position=int(ends[-1]), n_blocks=self.n_blocks + len(ends))
        readings, alarms, n_closed = np.zeros((len(self.states), len(Reading._fields))), [], 0
        while n_closed < len(ends):
            n_closed += _core.watch_blocks(
                *(new.states, self.labels, self.n_patterns, n_classes, *inputs, edges[n_closed:]),
                *(self.n_blocks + n_closed, self.is_relative, KERNEL_CONSTANTS, readings),
            )
            if readings[:, 0].max(initial=0) > 1:
                alarms += new._judge(readings, recent, int(ends[n_closed - 1]))
        return new, alarms

    def _values(self, rows: MatchedRows) -> np.ndarray | None:
        if rows.targets is None or self.units is None:
            return None
        rates = row_rates(rows.targets, rows.exposures).clip(-1e300, 1e300)
        if rows.exposures is not None:  # A row of no exposure has no weight in an alarm.
            rates = np.where(rows.exposures > 0, rates, self.units[0])
        return np.clip((rates - self.units[0]) / self.units[1], -1e100, 1e100)

    def _weights(self, rows: MatchedRows, edges: np.ndarray) -> np.ndarray | None:
        """Each row's weight, its analysis weight, and the variance of that.

        In a block, the rows of one group share the analysis weight of one row. So no group raises
        an alarm alone.
        """
        if rows.weights is None and rows.groups is None and rows.exposures is None:
            return None
        weights, shares = rows.sizes(), 1.0
        if rows.groups is not None:
            blocks = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
            cells = pd.factorize(rows.groups.astype(np.int64) * _SPREADER + blocks)[0]
            shares = 1 / np.bincount(cells)[cells]
        analysed = weights * shares
        return np.column_stack(
            [weights, analysed, analysed * (analysed if self.is_relative else shares)]
        )

    def _judge(self, readings: np.ndarray, recent: Recent, row: int) -> list[Alarm]:
        zero = None if self.units is None else -self.units[0] / self.units[1]
        high = {at: Reading(*readings[at]) for at in np.flatnonzero(readings[:, 0] > 1).tolist()}
        patterns, wholes = np.split(np.arange(len(readings)), [self.n_patterns])
        changed = [
            at
            for at, reading in high.items()
            if at < self.n_patterns and verdicts.are_own_changes(self.states[[at]], reading, zero)
        ]
        if changed:
            alarms = [self._alarm(at, high[at], recent, row) for at in changed]
            are_returns = [self._mark(alarm) for alarm in alarms]
            # All rows have moved with these, which is no news of its own.
            self._begin_regimes(wholes, row, all(are_returns))
            return alarms
        at = int(wholes[readings[wholes, 0].argmax()])
        if at not in high:
            return []
        alike = patterns if len(wholes) == 1 else patterns[self.labels[patterns] == self.labels[at]]
        if not verdicts.is_shared(self.states[alike], high[at], zero is None):
            return []
        alarm = self._alarm(at, high[at], recent, row)
        # A pattern that may have a change of its own as well keeps its earlier rows, to prove it.
        plain = high[at]._replace(score=0.0, usual_relative=1.0)
        following = patterns[~verdicts.are_own_changes(self.states[patterns], plain, zero, HINT_Z)]
        self._begin_regimes(np.append(following, wholes), row, self._mark(alarm))
        return [alarm]

    def _mark(self, alarm: Alarm) -> bool:
        """Begin a regime. Returns whether the change undoes the last, as those of a cycle do."""
        direction = 1 if alarm.after > alarm.before else -1
        is_return = bool(self.directions[alarm.watch] == -direction)
        self.directions[alarm.watch] = direction
        fields_of(self.states)["n_held"][alarm.watch] = 0
        self._begin_regimes(alarm.watch, alarm.row, is_return)
        return is_return

    def _begin_regimes(self, watches: np.ndarray | int, row: int, is_usual: bool) -> None:
        begin_regime(self.states, watches, is_usual)
        self.starts[watches] = row

    def _alarm(self, watch: int, reading: Reading, recent: Recent, row: int) -> Alarm:
        (window,), (earlier,) = verdicts.windows_of(self.states[watch : watch + 1], reading)
        before, after = (sums[AMOUNT] / sums[WEIGHT] for sums in (earlier, window))
        first = start = row - int(window[N_ROWS])
        if max(recent.start, row - RECENT_ROWS) <= first < row:
            offset, after = self._change_point(watch, recent.between(first, row), before, after)
            start += offset
        if self.units is not None:
            before, after = (self.units[0] + self.units[1] * x for x in (before, after))
        return Alarm(watch, row, float(before), float(after), int(self.starts[watch]), first, start)

    def _change_point(
        self, watch: int, rows: MatchedRows, before: float, after: float
    ) -> tuple[int, float]:
        """The likeliest first row of the new level in a window, and the mean from there on."""
        held = np.flatnonzero(rows.holds(watch)) if watch < self.n_patterns else None
        places = np.arange(rows.n_rows) if held is None else held
        if self.block_rows < BLOCK_ROWS or not len(places):
            return 0, after  # A table of counts is not cut within a block.
        rows = rows.take(places)
        values = self._values(rows)
        values = rows.classes == self.labels[watch] if values is None else values
        weights = np.maximum(rows.sizes(), 1e-100)
        totals, amounts = (np.cumsum(x[::-1])[::-1] for x in (weights, weights * values))
        evidence = np.sign(after - before) * (amounts - before * totals) / np.sqrt(totals)
        best = int(evidence[: len(places) - len(places) // 4].argmax())
        return int(places[best]), amounts[best] / totals[best]
