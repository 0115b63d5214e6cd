"""The classes seen so far, and how many rows each had."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ric import _core
from ric._limits import MAX_CLASSES


@dataclass(frozen=True)
class ClassTotals:
    """Classes are numbered in order of arrival, so a new one renumbers nothing."""

    labels: tuple[Any, ...] = ()
    counts: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    # Under a half-life: the decayed count as of the position of the class's last row.
    decayed: np.ndarray = field(default_factory=lambda: np.zeros(0))
    last_seen: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    def number(self, labels: Sequence[Any]) -> tuple["ClassTotals", np.ndarray]:
        """Totals that know these labels too, and the labels' numbers."""
        number_of = {label: number for number, label in enumerate(self.labels)}
        numbers = [number_of.setdefault(label, len(number_of)) for label in labels]
        if len(number_of) > MAX_CLASSES:
            raise ValueError(
                f"y has {len(number_of):,} classes and the limit is {MAX_CLASSES:,}; pool the "
                "rare ones, or set target_type='continuous' if y is a quantity"
            )

        def padded(array: np.ndarray) -> np.ndarray:
            return np.concatenate([array, np.zeros(len(number_of) - len(array), array.dtype)])

        totals = ClassTotals(
            tuple(number_of), padded(self.counts), padded(self.decayed), padded(self.last_seen)
        )
        return totals, np.array(numbers, np.uint16)

    def add(self, classes: np.ndarray, position: int, half_life: float | None) -> "ClassTotals":
        counts = self.counts + _core.count_codes(classes, len(self.labels))
        if half_life is None:
            return replace(self, counts=counts)
        decayed, last_seen = self.decayed.copy(), self.last_seen.copy()
        _core.add_decayed(decayed, last_seen, position, classes, half_life)
        return ClassTotals(self.labels, counts, decayed, last_seen)

    def weights(self, clock: int, half_life: float | None) -> np.ndarray:
        """The totals after `clock` rows, of which the newest counts fully."""
        if half_life is None:
            return self.counts.astype(np.float64)
        return self.decayed * np.exp2((self.last_seen - (clock - 1)) / half_life)

    def merge(
        self, clock: int, other: "ClassTotals", other_clock: int, half_life: float | None
    ) -> tuple["ClassTotals", np.ndarray]:
        """The totals of two streams that both end now, and the new numbers of `other`'s classes."""
        totals, numbers = self.number(other.labels)
        counts = totals.counts.copy()
        counts[numbers] += other.counts
        if half_life is None:
            return replace(totals, counts=counts), numbers
        decayed = totals.weights(clock, half_life)
        decayed[numbers] += other.weights(other_clock, half_life)
        return ClassTotals(totals.labels, counts, decayed, np.full_like(counts, clock - 1)), numbers
