"""The sample's rows, grouped by class."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ric import _core
from ric._encoding.split import TargetSplit
from ric._evidence.weights import RowWeights, row_weights, weight_units
from ric._lazy import lazy
from ric._reservoir.bottom_k import group_by_class
from ric._reservoir.reservoir import Reservoir
from ric._table.values import Values, object_array, sorting_order


@dataclass(frozen=True)
class Classes:
    """Class c has the sampled rows `order[starts[c]:starts[c + 1]]`, which may be none."""

    labels: list[Any]  # Sorted.
    totals: np.ndarray  # How many of the stream's rows each class stands for.
    order: np.ndarray
    starts: np.ndarray
    units: np.ndarray  # The weight of one independent row of the stream: 1 for counts.
    weights: RowWeights | None = None  # In that order.
    split: TargetSplit | None = None  # If the target is continuous.
    amounts: np.ndarray | None = None  # For cohorts: each one's exact sum of such a target,
    exposures: np.ndarray | None = None  # and of its exposures.

    @classmethod
    def of(
        cls,
        labels: list[Any],
        numbers: np.ndarray,
        weights: RowWeights | None,
        totals: np.ndarray | None = None,
        units: np.ndarray | None = None,
    ) -> "Classes":
        """From each row's class. Without totals, the rows stand for themselves."""
        order, starts = group_by_class(numbers, len(labels))
        if totals is None:
            totals = np.bincount(numbers, weights and weights.counts, len(labels)).astype(float)
        units = np.ones(len(labels)) if units is None else units
        weights = weights and RowWeights(*(of_rows[order] for of_rows in weights))
        return cls(labels, totals, order, starts, units, weights)

    @property
    def counts(self) -> np.ndarray | None:
        """How many independent rows each is worth; None if that is 1 throughout."""
        return None if self.weights is None else self.weights.counts

    @lazy
    def sizes(self) -> np.ndarray:
        """How many independent rows each class is worth."""
        if self.counts is None:
            return np.diff(self.starts)
        return np.bincount(self.of_rows, self.counts, len(self.labels))

    @lazy
    def of_rows(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.labels)), np.diff(self.starts))

    @lazy
    def row_weights(self) -> np.ndarray:
        """The stream's rows that one such row stands for: 1 in a class that is sampled whole."""
        return np.divide(self.totals, self.sizes, np.zeros(len(self.sizes)), where=self.sizes > 0)

    def numbered_by(self, place: int) -> np.ndarray:
        """Where labels are pairs: a number for each row's cohort (0), or for its own label (1)."""
        numbers: dict[Any, int] = {}
        of_classes = [numbers.setdefault(label[place], len(numbers)) for label in self.labels]
        return np.array(of_classes, np.int64)[self.of_rows]

    @property
    def has_cohorts(self) -> bool:
        return self.amounts is not None

    @property
    def is_whole(self) -> bool:
        return bool((self.totals == self.sizes).all())

    @property
    def priors(self) -> np.ndarray:
        return self.totals / (self.totals.sum() or 1)


def labelled_classes(reservoir: Reservoir) -> Classes:
    """The classes of a compacted reservoir whose target is not continuous, or that has cohorts."""
    labels = reservoir.totals.labels
    order = sorting_order(Values(object_array(labels)))
    numbers = np.empty(0, np.uint16)
    if reservoir.chunks:
        numbers = _core.recode(reservoir.chunks[0].classes, np.argsort(order).astype(np.uint16))
    totals = reservoir.totals.weights(reservoir.clock, reservoir.half_life)
    weights = row_weights(reservoir)
    units = weight_units(reservoir, weights)[order]
    classes = Classes.of([labels[i] for i in order], numbers, weights, totals[order], units)
    if not reservoir.has_cohorts:
        return classes
    amounts, exposures = (
        reservoir.totals.faded(sums, reservoir.clock, reservoir.half_life)[order]
        for sums in (reservoir.totals.amounts, reservoir.totals.exposures)
    )
    return replace(classes, amounts=amounts, exposures=exposures)
