"""Class totals in which rows fade by their time, in whatever order they come."""

from dataclasses import dataclass, field, replace

import numpy as np

from ric import _core
from ric._reservoir.timeline import EventClock, Passage
from ric._reservoir.totals import ClassTotals


@dataclass(frozen=True)
class FadingTotals:
    clock: EventClock
    # For each class: its sums of weights, targets and exposures as of its latest row; that time.
    sums: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))
    # For each row that waits on the clock: the same three terms, and its class.
    waiting: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))

    def add(
        self,
        n_classes: int,
        classes: np.ndarray,
        times: np.ndarray,
        weights: np.ndarray | None,
        targets: np.ndarray | None,
        exposures: np.ndarray | None,
    ) -> "FadingTotals":
        rows = np.zeros((len(classes), 4))
        rows[:, 0], rows[:, -1] = 1 if weights is None else weights, classes
        for place, numbers in enumerate([targets, exposures], 1):
            if numbers is not None:
                with np.errstate(over="ignore"):
                    rows[:, place] = rows[:, 0] * numbers
        return self._passed(self._sums_of(n_classes), rows, times, *self.clock.advanced(times))

    def merge(self, other: "FadingTotals", numbers: np.ndarray, n_classes: int) -> "FadingTotals":
        """`numbers` are the other's classes here."""
        sums, theirs = self._sums_of(n_classes), other._sums_of(len(numbers))
        has_rows = theirs[:, 0] > 0
        terms, times = theirs[has_rows, :-1], theirs[has_rows, -1]
        _core.add_timed(sums, numbers[has_rows], terms, times, self.clock.half_life)
        rows = other.waiting.copy()
        rows[:, -1] = numbers[rows[:, -1].astype(np.int64)]
        return self._passed(sums, rows, other.clock.waiting, *self.clock.merge(other.clock))

    def _passed(
        self,
        sums: np.ndarray,
        rows: np.ndarray,
        times: np.ndarray,
        clock: EventClock,
        passage: Passage,
    ) -> "FadingTotals":
        rows, times = np.vstack([self.waiting, rows]), np.concatenate([self.clock.waiting, times])
        _add_rows(sums, rows[passage.counted], times[passage.counted], clock)
        return FadingTotals(clock, sums, rows[passage.waiting])

    def _sums_of(self, n_classes: int) -> np.ndarray:
        sums = np.zeros((n_classes, 4))
        sums[: len(self.sums)] = self.sums
        return sums

    def as_of_now(self, totals: ClassTotals, position: int) -> ClassTotals:
        """The totals with these weights, as if each class's last row were the stream's."""
        sums, clock = self._sums_of(len(totals.labels)), self.clock
        _add_rows(sums, self.waiting, np.minimum(clock.waiting, clock.now), clock)
        shares = np.exp2(np.minimum(sums[:, -1] - clock.now, 0) / clock.half_life)
        last_seen = np.full(len(sums), position - 1)
        weights, amounts, exposures = sums[:, :-1].T * shares
        return replace(
            totals, sums=weights, amounts=amounts, exposures=exposures, last_seen=last_seen
        )


def _add_rows(sums: np.ndarray, rows: np.ndarray, times: np.ndarray, clock: EventClock) -> None:
    _core.add_timed(sums, rows[:, -1].astype(np.uint16), rows[:, :-1], times, clock.half_life)
