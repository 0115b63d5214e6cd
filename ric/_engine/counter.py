"""Counting every row against fixed patterns."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ric._encoding.continuous import TargetSplit
from ric._engine.model import Model
from ric._engine.parameters import (
    check_half_life,
    check_target_type,
    check_weight_type,
    workers_for,
)
from ric._patterns.fixed import FixedPatterns
from ric._patterns.pattern_set import PatternSet
from ric._patterns.running import Rows, RunningCounts
from ric._patterns.statistics import FIGURES
from ric._reservoir.merging import merge_reservoirs
from ric._reservoir.reservoir import Reservoir, check_given
from ric._sklearn import unfitted_error
from ric._table.batch import Batch
from ric._table.schema import Schema
from ric._table.values import Values, object_array, sorting_order
from ric._threads import ONE_THREAD


class Counted(NamedTuple):
    tally: Reservoir  # It keeps no row, but knows the kind of target and the labels.
    counts: RunningCounts


@dataclass(frozen=True, eq=False)
class Counter:
    """A `PatternCounter` as a value. Each step returns a new one."""

    fixed: FixedPatterns
    split: TargetSplit | None = None
    half_life: float | None = None
    target_type: str = "auto"
    weight_type: str = "auto"
    n_jobs: int | None = -1
    counted: Counted | None = None

    def checked(self) -> Self:
        workers_for(self.n_jobs, 0)
        check_target_type("target_type", self.target_type)
        check_weight_type("weight_type", self.weight_type)
        if self.half_life is None:
            return self
        return replace(self, half_life=check_half_life("half_life", self.half_life))

    @classmethod
    def following(cls, model: Model, target_type: str) -> Self:
        """Of a model's patterns, with its way of reading a continuous target."""
        found, kind, split = model.found, model.reservoir.target_kind, None
        fixed = FixedPatterns.of_model(found, list(dict.fromkeys(found.patterns)))
        if target_type == "auto" and kind != "none":
            target_type = "continuous" if kind == "continuous" else "classes"
        if kind == target_type == "continuous":
            # A file of the first format has the target's cuts only in its sample.
            lacks_split = found.split is None and model.state.has_rows
            split = model.sample.classes.split if lacks_split else found.split
        return cls(fixed, split, target_type=target_type)

    def add(self, batch: Batch) -> Self:
        workers = workers_for(self.n_jobs, 0)
        if self.n_rows_seen == 0:
            kind = "none" if batch.target is None else batch.target.kind(self.target_type)
            tally = Reservoir(Schema(range(1)), kind, None, None, 0)
            counts = RunningCounts.empty(
                len(self.fixed.patterns), kind == "continuous", self.half_life
            )
        else:
            tally, counts = self.state
        check_given("y", batch.target is not None, tally.target_kind != "none", "labels")
        matches = self.fixed.match(batch, workers)
        if len(batch):
            totals, classes, targets = tally.classify(batch.target, len(batch))
            tally = replace(tally, totals=totals.add(classes, None, 0, None))
            if targets is not None and self.split is not None:
                classes = self.split.classify(targets)
            rows = Rows.of(batch, matches, classes, targets, self.split)
            counts = counts.add(rows, len(self.labels(tally)), workers.for_cells(8 * len(batch)))
        return replace(self, counted=Counted(tally, counts))

    def merge(self, other: "Counter") -> Self:
        for name, ours, theirs in [
            ("patterns", self.patterns, other.patterns),
            ("half_life", self.half_life, other.half_life),
            (
                "ranges of the target",
                *(split and (split.labels, *split[2:]) for split in (self.split, other.split)),
            ),
        ]:
            if ours != theirs:
                raise ValueError(f"cannot merge counters that differ in their {name}")
        if not other.n_rows_seen or not self.n_rows_seen:
            counted = self.counted if self.n_rows_seen else other.counted or self.counted
            return replace(self, counted=counted)
        tally = merge_reservoirs(self.state.tally, other.state.tally, ONE_THREAD)
        labels = self.labels(tally)
        numbers = np.array([labels.index(label) for label in other.labels(other.state.tally)])
        counts = self.state.counts.merge(other.state.counts, numbers, len(labels))
        return replace(self, counted=Counted(tally, counts))

    @property
    def state(self) -> Counted:
        if self.counted is None:
            raise unfitted_error("PatternCounter")
        return self.counted

    @property
    def n_rows_seen(self) -> int:
        return 0 if self.counted is None else self.counted.tally.n_rows_seen

    @property
    def patterns(self) -> list[dict[Any, Any]]:
        names = self.fixed.names
        return [{names[at]: value for at, value in items} for items in self.fixed.patterns]

    @property
    def found(self) -> PatternSet:
        (tally, counts), fixed = self.state, self.fixed
        labels, order = self.sorted_labels()
        patterns, classes = np.divmod(
            np.arange(len(fixed.patterns) * len(labels)), len(labels) or 1
        )
        figures = counts.with_classes(len(labels)).figures(patterns, order[classes], self.split)
        shown = [*FIGURES, "count"] + ["mean", "mean_low", "mean_high"] * (
            tally.target_kind == "continuous"
        )
        rows = [fixed.patterns[number] for number in patterns.tolist()]
        figures = {name: figures[name] for name in shown}
        return PatternSet(fixed.names, fixed.codings, labels, self.priors, rows, classes, figures)

    @property
    def priors(self) -> np.ndarray:
        order = self.sorted_labels()[1]
        totals = self.state.counts.with_classes(len(order)).sums[-1, order, :2].sum(axis=1)
        return totals / (totals.sum() or 1)

    def labels(self, tally: Reservoir) -> list[Any]:
        """As the counts number them."""
        is_split = self.split is not None and tally.target_kind == "continuous"
        return self.split.labels if self.split and is_split else list(tally.totals.labels)

    def sorted_labels(self) -> tuple[list[Any], np.ndarray]:
        labels = self.labels(self.state.tally)
        order = sorting_order(Values(object_array(labels)))
        return [labels[number] for number in order.tolist()], order
