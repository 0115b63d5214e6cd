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
    exposures: np.ndarray = field(default_factory=lambda: np.zeros(0))  # Their weighted sum, alike.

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

        arrays = self.counts, self.sums, self.last_seen, self.amounts, self.exposures
        totals = ClassTotals(tuple(number_of), *map(padded, arrays))
        return totals, np.array(numbers, np.uint16)

    def add(
        self,
        classes: np.ndarray,
        first: int = 0,
        half_life: float | None = None,
        weights: np.ndarray | None = None,
        targets: np.ndarray | None = None,
        exposures: np.ndarray | None = None,
    ) -> "ClassTotals":
        def plus(earlier: np.ndarray, numbers: np.ndarray | None) -> np.ndarray:
            if numbers is None:
                return earlier
            with np.errstate(over="ignore"):  # Readers pass over a sum that is not finite.
                later, terms = earlier.copy(), numbers if weights is None else numbers * weights
            _core.add_weights(later, self.last_seen.copy(), first, classes, half_life or 0, terms)
            return later

        added = _core.count_codes(classes, len(self.labels))
        sums, last_seen = self.sums.copy(), self.last_seen.copy()
        more = plus(self.amounts, targets), plus(self.exposures, exposures)
        # Fractions are added row by row, so that they round alike however the rows are split.
        if half_life is None and weights is None and (sums == self.counts).all():
            sums += added
        else:
            _core.add_weights(sums, last_seen, first, classes, half_life or 0, weights)
        return ClassTotals(self.labels, self.counts + added, sums, last_seen, *more)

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
        joint = {}
        for name in "sums", "amounts", "exposures":
            joint[name] = totals.faded(getattr(totals, name), clock, half_life)
            joint[name][numbers] += other.faded(getattr(other, name), other_clock, half_life)
        last_seen = np.full_like(counts, clock - 1)
        return ClassTotals(totals.labels, counts, last_seen=last_seen, **joint), numbers
