"""The classes seen so far, and how many rows each had."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ric import _core
from ric._limits import MAX_CLASSES


@dataclass(frozen=True)
class ClassTotals:
    """Classes are numbered in order of arrival, so a new one renumbers nothing."""

    labels: tuple[Any, ...] = ()
    counts: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    # The sum of the weights. Under a half-life it is decayed, as of the class's last row.
    sums: np.ndarray = field(default_factory=lambda: np.zeros(0))
    last_seen: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    # The weighted sum of a continuous target, decayed alike. NaN if an older file lacked it.
    amounts: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def number(self, labels: Sequence[Any]) -> tuple["ClassTotals", np.ndarray]:
        """Totals that know these labels too, and the labels' numbers."""
        number_of = {label: number for number, label in enumerate(self.labels)}
        numbers = [number_of.setdefault(label, len(number_of)) for label in labels]
        if len(number_of) == len(self.labels):
            return self, np.array(numbers, np.uint16)
        if len(number_of) > MAX_CLASSES:
            raise ValueError(
                f"y has {len(number_of):,} classes and the limit is {MAX_CLASSES:,}; pool the "
                "rare ones, or set target_type='continuous' if y is a quantity"
            )

        def padded(array: np.ndarray) -> np.ndarray:
            return np.concatenate([array, np.zeros(len(number_of) - len(array), array.dtype)])

        arrays = self.counts, self.sums, self.last_seen, self.amounts
        totals = ClassTotals(tuple(number_of), *map(padded, arrays))
        return totals, np.array(numbers, np.uint16)

    def add(
        self,
        classes: np.ndarray,
        weights: np.ndarray | None,
        first: int,
        half_life: float | None,
        targets: np.ndarray | None = None,
    ) -> "ClassTotals":
        added = _core.count_codes(classes, len(self.labels))
        sums, last_seen = self.sums.copy(), self.last_seen.copy()
        amounts = self.amounts
        if targets is not None:
            with np.errstate(over="ignore"):  # Readers pass over a sum that is not finite.
                amounts, terms = amounts.copy(), targets if weights is None else targets * weights
            _core.add_weights(amounts, last_seen.copy(), first, classes, half_life or 0, terms)
        # Fractions are added row by row, so that they round alike however the rows are split.
        if half_life is None and weights is None and (sums == self.counts).all():
            sums += added
        else:
            _core.add_weights(sums, last_seen, first, classes, half_life or 0, weights)
        return ClassTotals(self.labels, self.counts + added, sums, last_seen, amounts)

    def weights(self, clock: int, half_life: float | None) -> np.ndarray:
        """The totals after `clock` rows, of which the newest counts fully."""
        return self.faded(self.sums, clock, half_life)

    def faded(self, sums: np.ndarray, clock: int, half_life: float | None) -> np.ndarray:
        if half_life is None:
            return sums.copy()
        return sums * np.exp2((self.last_seen - (clock - 1)) / half_life)

    def merge(
        self, clock: int, other: "ClassTotals", other_clock: int, half_life: float | None
    ) -> tuple["ClassTotals", np.ndarray]:
        """The totals of two streams that both end now, and the new numbers of `other`'s classes."""
        totals, numbers = self.number(other.labels)
        counts = totals.counts.copy()
        counts[numbers] += other.counts
        sums = totals.weights(clock, half_life)
        sums[numbers] += other.weights(other_clock, half_life)
        amounts = totals.faded(totals.amounts, clock, half_life)
        amounts[numbers] += other.faded(other.amounts, other_clock, half_life)
        last_seen = np.full_like(counts, clock - 1)
        return ClassTotals(totals.labels, counts, sums, last_seen, amounts), numbers
