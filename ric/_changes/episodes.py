"""Describing a change, and following it to its end."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ric._changes.channels import Gauge
from ric._changes.explaining import Cause, Footprint
from ric._changes.periods import Calendar
from ric._changes.record import Change, Trace, figures_of
from ric._changes.scanner import Scanner
from ric._changes.scene import Scene
from ric._changes.segments import Segment
from ric._changes.tuning import RETURN_SCORE, TRACED_PERIODS
from ric._lazy import lazy


class Episode(NamedTuple):
    """A change, and what it takes to follow it. Its moments are periods."""

    change: Change
    segment: Segment | None  # None once its items have gone.
    number: int | None  # The class whose rate it is, -1 for an amount, or None for a volume.
    start: int
    moved: int  # When it last went further.
    stop: int | None
    before: float  # Its levels, as they are tested.
    after: float
    tallied: Segment = ()  # The segment, less any item that only the sample could add.
    footprint: Footprint | None = None  # Kept for as long as the history shows the change.
    is_told: bool = True  # Not if another watch had it on record first.

    @property
    def edge(self) -> int:
        return self.start if self.stop is None else self.stop

    def as_cause(self, footprint: Footprint, gauge: Gauge, now: int) -> Cause:
        reach = 0 if self.number is None else 2 * abs(self.after - self.before)
        reach = math.inf if self.number == number_of(gauge) else reach
        return Cause(
            self.tallied, footprint, self.start, now if self.stop is None else self.stop, reach
        )

    def has_returned_to(self, level: float) -> bool:
        return abs(level - self.before) < abs(self.after - self.before) / 3


def number_of(gauge: Gauge) -> int | None:
    return None if gauge.is_volume else gauge.number


def level_of(gauge: Gauge, sums: np.ndarray, first: int, stop: int) -> float:
    """As it is tested, between two places in the running sums of a segment and of all rows."""
    part = sums[stop] - sums[first]
    size = part[gauge.size, -1 if gauge.is_volume else 0]
    size = stop - first if gauge.is_volume and sums.shape[2] == 1 else size
    amount = part[gauge.amount, 0] - (part[gauge.expected, 0] if gauge.expected >= 0 else 0)
    return float(amount / size) if size > 0 else math.nan


def return_of(
    episode: Episode, scanner: Scanner, number: int, gauge: Gauge, sums: np.ndarray
) -> int | None:
    """The period from which it was back at its earlier level, if it is."""
    verdict = scanner.judge_apart(number, gauge, sums, episode.start, shortest_reference=1)
    if verdict["score"] * np.sign(episode.before - episode.after) < RETURN_SCORE:
        return None
    first, cut = max(episode.start - scanner.first, 0), int(verdict["start"]) - scanner.first
    during = episode._replace(after=level_of(gauge, sums, first, cut))
    is_back = during.has_returned_to(level_of(gauge, sums, cut, len(sums) - 1))
    return int(verdict["start"]) if is_back else None


@dataclass(frozen=True)
class Narrator:
    """Puts what a scene shows into users' terms."""

    scene: Scene
    calendar: Calendar
    names: Sequence[Hashable]
    labels: Sequence[Any]

    def change(
        self, segment: Segment, gauge: Gauge, since: int, start: int, verdict: np.void
    ) -> Change:
        """A window that is a part of a cycle is set beside the same part of earlier ones."""
        scene, sums, now = self.scene, self.scene.beside_all(segment), self.scene.scanner.now
        first, cut, trace = scene.places(since), scene.places(start), self._trace(gauge, sums)
        sides = (first, cut), (cut, len(sums))
        earlier, window = (trace.between(*side) for side in sides)
        if now - start < verdict["cycle"]:
            earlier = earlier.matched(now - start, int(verdict["cycle"]))
        figures = figures_of(earlier, window, gauge.is_volume)
        if gauge.is_volume and segment and len(scene.channels.gauges) == 2:
            rates = self._trace(scene.channels.gauges[1], sums).between(
                *sides[figures["excess"] > 0]
            )
            figures |= {"target_inside": rates.level, "target_outside": rates.other_level}
        last = scene.periods[-1]
        time = last.stop_row - 1.0 if math.isnan(last.last_time) else last.last_time
        return Change(
            kind="volume" if gauge.is_volume else "rate",
            pattern=scene.segments.text(segment, self.names),
            items=scene.segments.named_items(segment, self.names),
            label=self.labels[gauge.number] if gauge.number >= 0 else None,
            start=self._position(start),
            time=time if last.number == now - 1 else self._position(now - 1),
            stop=math.nan,
            score=math.sqrt(abs(verdict["score"])),
            row=last.stop_row,
            before_start=self._row(since),
            before_stop=self._row(start),
            after_start=self._row(start),
            trace=trace.between(scene.places(start - TRACED_PERIODS), len(sums)),
            **figures,
        )

    def followed(self, episode: Episode) -> Episode:
        """With its end if that has come, and with the latest periods in its trace."""
        scanner, gauges = self.scene.scanner, self.scene.channels.gauges
        numbers = [number_of(gauge) for gauge in gauges]
        if episode.segment is None or episode.number not in numbers or not self.scene.periods:
            return episode
        is_past = episode.stop is not None and episode.stop < scanner.now - TRACED_PERIODS
        if episode.start < scanner.first or is_past:
            return episode
        number, sums = numbers.index(episode.number), self.scene.beside_all(episode.segment)
        if episode.stop is None:
            episode = self.ended(episode, return_of(episode, scanner, number, gauges[number], sums))
        if (trace := episode.change.trace) is not None:
            trace = trace.extended(self._trace(gauges[number], sums))
        return episode._replace(change=episode.change._replace(trace=trace))

    def after_silence(self, episode: Episode, period: int) -> Episode:
        """Rows have come again, after so long that no history is left."""
        if (episode.segment, episode.number, episode.stop, episode.after) != ((), None, None, 0):
            return episode._replace(footprint=None)
        change = episode.change._replace(stop=self.calendar.start_of(period))
        return episode._replace(change=change, stop=period, footprint=None)

    def ended(self, episode: Episode, stop: int | None) -> Episode:
        if stop is None:
            return episode
        change = episode.change._replace(stop=self._position(stop))
        return episode._replace(stop=stop, change=change)

    def _row(self, period: int) -> int:
        periods = self.scene.periods
        return next((x.first_row for x in periods if x.number >= period), periods[-1].stop_row)

    def _position(self, period: int) -> float:
        return float(self._edges[self.scene.places(period)])

    @lazy
    def _edges(self) -> np.ndarray:
        """Periods of so many rows speak in those rows' times, if they have any."""
        scanner, periods = self.scene.scanner, self.scene.periods
        if self.calendar.unit == "rows" and not math.isnan(periods[-1].last_time):
            times = [*(x.first_time for x in periods), periods[-1].last_time]
            return np.maximum.accumulate(times)
        return self.calendar.starts(np.arange(scanner.first, scanner.now + 1))

    def _trace(self, gauge: Gauge, sums: np.ndarray) -> Trace:
        return Trace.of(self.scene.channels, gauge, sums, self._edges)
