"""Counting every row against fixed patterns."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ric._encoding.split import TargetSplit
from ric._engine.model import Model
from ric._engine.parameters import (
    check_half_life,
    check_target_type,
    check_weight_type,
    workers_for,
)
from ric._evidence.buckets import count_distinct
from ric._evidence.weight_type import weight_type_of
from ric._lazy import lazy
from ric._patterns.fixed import FixedPatterns
from ric._patterns.pattern_set import PatternSet
from ric._patterns.rows import MatchedRows
from ric._patterns.running import Recipe, RunningCounts
from ric._patterns.running_figures import Overall, running_figures
from ric._patterns.statistics import FIGURES
from ric._reservoir.merging import MIXED_WEIGHTS, merge_reservoirs
from ric._reservoir.reservoir import Reservoir
from ric._reservoir.timeline import EventClock, Passage, require_dates
from ric._sklearn import unfitted_error
from ric._table.batch import Batch
from ric._table.roles import COMMON_ROLES
from ric._table.schema import Schema
from ric._table.values import Values, object_array, sorting_order
from ric._threads import ONE_THREAD, Workers

PARAMETERS = ("half_life", "target_type", "weight_type", "n_jobs")
COUNTER_ROLES = COMMON_ROLES | {"exposures"}


class Counted(NamedTuple):
    tally: Reservoir  # It keeps no row, but knows the kind of target and the labels.
    counts: RunningCounts
    is_weighted: bool = False
    # Only if rows fade by time: the clock, and the rows that it has not reached.
    clock: EventClock | None = None
    waiting: MatchedRows | None = None

    def passed(
        self,
        rows: MatchedRows,
        clock: EventClock,
        passage: Passage,
        n_classes: int,
        workers: Workers,
    ) -> "Counted":
        pool = rows if self.waiting is None else MatchedRows.joined([self.waiting, rows])
        counts = self.counts.add(pool.take(passage.counted), n_classes, workers)
        return self._replace(counts=counts, clock=clock, waiting=pool.take(passage.waiting))


@dataclass(frozen=True, eq=False)
class Counter:
    """A `PatternCounter` as a value. Each step returns a new one."""

    fixed: FixedPatterns
    split: TargetSplit | None = None
    half_life: Any = None  # As it was given.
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
        half_life = check_half_life("half_life", self.half_life)
        return self if isinstance(self.half_life, str) else replace(self, half_life=half_life)

    @property
    def span(self) -> float | pd.Timedelta | None:
        """The half-life in one spelling."""
        return None if self.half_life is None else check_half_life("half_life", self.half_life)

    def recipe(self, tally: Reservoir) -> Recipe:
        return Recipe.of(tally.with_half_life(self.span), self.split)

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
        counted = self.state if self.n_rows_seen else self._start(batch)
        tally, workers = counted.tally, workers_for(self.n_jobs, 0)
        if counted.clock is not None and len(batch):
            require_dates(batch.times, counted.clock.half_life)
        tally.check_arguments(batch)
        matches = self.fixed.match(batch, workers)
        if not len(batch):
            return replace(self, counted=counted)
        totals, classes, targets = tally.classify(batch)
        timeline = tally.timeline
        if timeline is not None and batch.times is not None:
            timeline = timeline.with_times(batch.times)
        tally = replace(tally, totals=totals.add(classes), timeline=timeline)
        is_weighted = counted.is_weighted or batch.weights is not None
        counted = counted._replace(tally=tally, is_weighted=is_weighted)
        rows, n_classes = MatchedRows.of(batch, matches, classes, targets), len(self.labels(tally))
        workers = workers.for_cells(8 * len(batch))
        if counted.clock is None or batch.times is None:
            counted = counted._replace(counts=counted.counts.add(rows, n_classes, workers))
        else:
            clock, passage = counted.clock.advanced(batch.times.positions)
            clock.warn_of_waiting(batch.times.positions, batch.times.scale)
            counted = counted.passed(rows, clock, passage, n_classes, workers)
        return replace(self, counted=counted)

    def _start(self, batch: Batch) -> Counted:
        kind = "none" if batch.target is None else batch.target.kind(self.target_type)
        weight_type = weight_type_of(batch, self.weight_type, kind)
        tally = Reservoir.for_rows_like(
            batch, Schema(range(1)), kind, size=None, key=0, weight_type=weight_type
        )
        recipe = self.recipe(tally)
        clock = EventClock(recipe.half_life) if recipe.fades_by_time and recipe.half_life else None
        return Counted(tally, RunningCounts.empty(recipe, len(self.fixed.patterns)), clock=clock)

    def merge(self, other: "Counter") -> Self:
        for name, ours, theirs in [
            ("patterns", self.patterns, other.patterns),
            ("half_life", self.span, other.span),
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
        return replace(self, counted=self._merged(self.state, other.state))

    def _merged(self, ours: Counted, theirs: Counted) -> Counted:
        tally = merge_reservoirs(ours.tally, theirs.tally, ONE_THREAD)
        labels = self.labels(tally)
        numbers = np.array([labels.index(label) for label in self.labels(theirs.tally)])
        here, there = (self._counts_like(side, tally) for side in (ours, theirs))
        merged = ours._replace(
            tally=tally,
            counts=here.merge(there, numbers, len(labels)),
            is_weighted=ours.is_weighted or theirs.is_weighted,
        )
        if ours.clock is None or theirs.clock is None or (rows := theirs.waiting) is None:
            return merged
        if rows.targets is None:
            rows = rows._replace(classes=numbers[rows.classes].astype(np.uint16))
        return merged.passed(rows, *ours.clock.merge(theirs.clock), len(labels), ONE_THREAD)

    def _counts_like(self, side: Counted, tally: Reservoir) -> RunningCounts:
        if side.tally.weight_type == tally.weight_type:
            return side.counts
        if side.is_weighted or (self.half_life is not None and side.counts.recipe.is_continuous):
            raise ValueError(MIXED_WEIGHTS)
        return side.counts.as_relative()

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

    @lazy
    def counts(self) -> RunningCounts:
        """Of all rows. One that waits on the clock counts as of now."""
        tally, counts, _, clock, rows = self.state
        if clock is None or rows is None:
            return counts
        rows = rows._replace(times=np.minimum(clock.waiting, clock.now))
        return counts.add(rows, len(self.labels(tally)), ONE_THREAD)

    @property
    def found(self) -> PatternSet:
        fixed, (labels, order), counts = self.fixed, self.sorted_labels(), self.counts
        patterns, classes = np.divmod(
            np.arange(len(fixed.patterns) * len(labels)), len(labels) or 1
        )
        figures = running_figures(counts, len(labels), patterns, order[classes])
        shown = [*FIGURES, "count", "mean", "mean_low", "mean_high", "n_groups"]
        figures = {name: figures[name] for name in shown if name in figures}
        rows = [fixed.patterns[number] for number in patterns.tolist()]
        return PatternSet(fixed.names, fixed.codings, labels, self.priors, rows, classes, figures)

    @property
    def priors(self) -> np.ndarray:
        return np.array(list(self.overall().priors.values()), float)

    def overall(self) -> Overall:
        (labels, order), recipe = self.sorted_labels(), self.counts.recipe
        every_row = self.counts.windows(np.array([-1]), len(labels))[1][0].sum(axis=1)[order]
        weights, mean = every_row[:, 0], None
        total = float(every_row[:, recipe.names.index(recipe.size_name)].sum())
        if recipe.is_continuous and total:
            center, unit = recipe.units
            mean = center + unit * float(every_row[:, recipe.names.index("wy")].sum()) / total
        priors = (weights / (weights.sum() or 1)).tolist()
        return Overall(dict(zip(labels, priors, strict=True)), mean, total)

    @property
    def is_weighted(self) -> bool:
        return self.state.is_weighted

    @property
    def n_groups(self) -> int | None:
        """An estimate."""
        registers = self.counts.registers
        return None if registers is None else int(count_distinct(registers[-1]))

    def labels(self, tally: Reservoir) -> list[Any]:
        """As the counts number them."""
        is_split = self.split is not None and tally.target_kind == "continuous"
        return self.split.labels if self.split and is_split else list(tally.totals.labels)

    def sorted_labels(self) -> tuple[list[Any], np.ndarray]:
        labels = self.labels(self.state.tally)
        order = sorting_order(Values(object_array(labels)))
        return [labels[number] for number in order.tolist()], order
