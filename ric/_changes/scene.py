"""A view of the tallies and the sample at the end of one period, from which any segment is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ric import _core
from ric._changes.channels import Channels, Gauge, Layout
from ric._changes.rows import CodedRows
from ric._changes.sample import Period
from ric._changes.scanner import Scanner
from ric._changes.segments import Segment, Segments, holds
from ric._lazy import lazy

# Overlaps are taken from a window and at most so many periods before it.
_OVERLAP_PERIODS = 16
_FEW_ROWS = 1000


@dataclass(frozen=True)
class Shifts:
    """Some series in a window and before it. The last axis has six sums of a kernel's `Stretch`."""

    family: int
    window: np.ndarray
    earlier: np.ndarray

    @classmethod
    def of(cls, gauge: Gauge, *sides: tuple[np.ndarray, Any]) -> "Shifts":
        """Each side has sums with channels last, and the size of what a volume is a share of."""
        stretches = [sums.take([*gauge[2:7], gauge.size], axis=-1) for sums, _ in sides]
        for stretch, (_, total) in zip(stretches, sides, strict=True):
            stretch[..., 2] *= gauge.expected >= 0
            if gauge.is_volume:
                stretch[..., 1] = total
        return cls(gauge.family, *stretches)

    @property
    def deviances(self) -> np.ndarray:
        """With the shifts' signs."""
        return _core.shift_deviances(self.window, self.earlier, self.family)

    @property
    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        return self.window[..., 1], self.earlier[..., 1]

    @lazy
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """Less any baseline. A side that has no rows takes the other's."""
        sides = self.window, self.earlier
        after, before = ((x[..., 0] - x[..., 2]) / np.maximum(x[..., 1], 1e-100) for x in sides)
        has_after, has_before = (size > 0 for size in self.sizes)
        return np.where(has_after, after, before), np.where(has_before, before, after)

    @property
    def moves(self) -> np.ndarray:
        return np.subtract(*self.levels)

    def take(self, series: Any) -> "Shifts":
        return Shifts(self.family, self.window[series], self.earlier[series])


@dataclass(frozen=True)
class Scene:
    scanner: Scanner
    segments: Segments
    channels: Channels
    periods: tuple[Period, ...]

    def places(self, periods: Any) -> Any:
        """In the running sums. A period that has left the history counts as its first."""
        return np.maximum(periods - self.scanner.first, 0)

    def shifts(self, gauge: Gauge, sums: np.ndarray, series: Any, since: Any, start: Any) -> Shifts:
        """Of some series of the running `sums`, from `start` on against `since` up to there."""
        since, start = self.places(since), self.places(start)
        rows = self.scanner.history.sums[:, gauge.size, 0]
        base = sums[since, :, series]
        cut = sums[start, :, series]
        last = sums[-1 + 0 * start, :, series]
        sides = (last - cut, rows[-1] - rows[start]), (cut - base, rows[start] - rows[since])
        return Shifts.of(gauge, *sides)

    def running_sums(self, segment: Segment) -> np.ndarray:
        """By period and channel: exact if it is made of tallied segments, and else estimated."""
        if (cells := self.segments.cells(segment)) is not None:
            return self.scanner.history.sums[:, :, cells].sum(axis=2)
        rows, lengths = _rows_in(segment, [period.sample for period in self.periods])
        n_periods = self.scanner.history.n_periods
        places = np.array([x.number - self.scanner.first for x in self.periods], np.uint16)
        by_period = CodedRows(places.repeat(lengths)[None], rows.numbers)
        sums = self.channels.tally(by_period, Layout.unpaired([n_periods])).T
        sums[0] = 0
        for period in self.periods:
            sums[period.number - self.scanner.first + 1] *= period.scale
        return sums.cumsum(axis=0)

    def beside_all(self, segment: Segment) -> np.ndarray:
        """The running sums of a segment and then of all rows, or of all rows alone."""
        whole = self.scanner.history.sums[:, :, 0]
        return np.stack([self.running_sums(segment), whole] if segment else [whole], axis=2)

    def beside_parents(self, segment: Segment) -> np.ndarray:
        """The same, but a pair has those of its two items in between."""
        parts = [segment, segment[:1], segment[1:], ()]
        if len(segment) != 2:
            return self.beside_all(segment)
        return np.stack([self.running_sums(part) for part in parts], axis=2)

    def sampled(self, first: int, stop: int) -> list[CodedRows]:
        return [period.sample for period in self.periods if first <= period.number < stop]

    def sampled_in(self, segment: Segment, first: int, stop: int) -> CodedRows:
        """There must be a period with rows, though it need not be among these."""
        if (segment, first, stop) not in self._known_rows:
            parts = self.sampled(first, stop) or [self.periods[0].sample.take(slice(0))]
            self._known_rows[segment, first, stop] = _rows_in(segment, parts)[0]
        return self._known_rows[segment, first, stop]

    @lazy
    def _known_rows(self) -> dict[tuple[Segment, int, int], CodedRows]:
        return {}

    def sampled_near(self, segment: Segment, start: int) -> CodedRows:
        """Its rows in a window and a little before."""
        return self.sampled_in(segment, start - _OVERLAP_PERIODS, self.scanner.now)

    def overlaps(self, segment: Segment, start: int) -> tuple[np.ndarray, int]:
        """The share of a segment's rows that each tallied one holds, and how many rows say so."""
        rows = self.sampled_near(segment, start)
        if not rows.n_rows:
            return np.zeros(len(self.segments.orders)), 0
        tallies = self.channels.tally(rows, self.segments.layout)[0]
        return tallies / tallies[0], rows.n_rows

    def shares(self, start: int) -> np.ndarray:
        """The share of all rows that each tallied segment holds, over the same periods."""
        sums = self.scanner.history.sums
        rows = sums[-1, 0] - sums[self.places(start - _OVERLAP_PERIODS), 0]
        return rows / max(rows[0], 1e-300)


def _rows_in(segment: Segment, parts: list[CodedRows]) -> tuple[CodedRows, np.ndarray]:
    """And how many each part has. Small parts are quicker to search once they are joined."""
    lengths = [part.n_rows for part in parts]
    if sum(lengths) > _FEW_ROWS * len(parts):
        parts = [part.take(np.flatnonzero(holds(part.codes, segment))) for part in parts]
        return CodedRows.joined(parts), np.array([part.n_rows for part in parts])
    rows = CodedRows.joined(parts)
    held = np.flatnonzero(holds(rows.codes, segment))
    return rows.take(held), np.diff(held.searchsorted(np.cumsum([0, *lengths])))
