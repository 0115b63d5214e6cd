"""A bottom-k reservoir (Cohen and Kaplan, 2007): each class's rows of lowest random score.

A row's score depends on its position in the stream alone, so the sample is the same however
the stream is cut into batches. A half-life favours new rows by forward decay (Cormode and
others, 2009), and weights favour heavy ones by priority sampling (Duffield and others, 2007).
New rows wait in chunks, which are compacted only now and then, so a batch costs about as much
as reading the rows that it contributes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ric import _core
from ric._lazy import changed
from ric._limits import check_memory
from ric._reservoir.bottom_k import lowest_scores
from ric._reservoir.chunk import NUMBERS, Chunk, join
from ric._reservoir.fading import FadingTotals
from ric._reservoir.timeline import EventClock, Timeline, require_dates
from ric._reservoir.totals import ClassTotals
from ric._sparse import CSR
from ric._table.batch import Batch, WeightType
from ric._table.column import Column
from ric._table.few_rows import FEW_ROWS
from ric._table.roles import ROLES, check_range
from ric._table.scales import Scale, find_stray, scale_of
from ric._table.schema import Schema
from ric._table.tables import Table
from ric._table.target import MOST_NUMBER_CLASSES, Target, TargetKind, looks_continuous
from ric._table.times import duration_of, microseconds_of
from ric._threads import Workers

_CHUNKS_PER_TIER = 16
_FEWEST_ROWS_TO_COMPACT = 4096
_BYTES_PER_ROW = 26
_BYTES_PER_CELL = 4


@dataclass(frozen=True)
class Reservoir:
    """Immutable: each change makes a new sample, so a failed one leaves the old as it was."""

    schema: Schema
    target_kind: TargetKind
    size: int | None
    half_life: float | None  # In rows or, if `fading` is there, in microseconds.
    key: int
    roles: frozenset[str] = frozenset()  # Those of `SETTLED_ROLES` that its rows have.
    clock: int = 0  # The position of this stream's next row. A merge leaves it alone.
    totals: ClassTotals = field(default_factory=ClassTotals)
    chunks: tuple[Chunk, ...] = ()  # The first is compacted, and the rest are waiting.
    thresholds: np.ndarray = field(default_factory=lambda: np.zeros(0))  # Never too low.
    weight_type: WeightType = "count"
    timeline: Timeline | None = None  # Only if rows have times.
    fading: FadingTotals | None = None  # Only if they fade by those. It gives `totals` its weights.
    target_name: str | None = None
    exposure_name: str | None = None

    @classmethod
    def for_rows_like(cls, batch: Batch, schema: Schema, kind: TargetKind, **more: Any) -> Self:
        """An empty one, which will take only batches that have the roles of this."""
        target = batch.target
        return cls(
            schema,
            kind,
            half_life=None,
            roles=batch.settled_roles,
            timeline=None if batch.times is None else Timeline(),
            target_name=target.name if target else None,
            exposure_name=target.per if target else None,
            **more,
        )

    @property
    def has_cohorts(self) -> bool:
        """If so, each cohort's classes are sampled apart, and a label is (cohort, label)."""
        return "cohorts" in self.roles

    def with_half_life(self, half_life: float | pd.Timedelta | None) -> "Reservoir":
        """For one that has seen no rows."""
        if not isinstance(half_life, pd.Timedelta):
            return changed(self, half_life=half_life)
        span = microseconds_of(half_life)
        return changed(self, half_life=span, fading=FadingTotals(EventClock(span)))

    @property
    def half_life_given(self) -> float | pd.Timedelta | None:
        return self.half_life if self.fading is None else duration_of(self.fading.clock.half_life)

    @property
    def n_rows_seen(self) -> int:
        return int(self.totals.counts.sum())

    @property
    def total(self) -> float:
        """The weight of all rows seen, decayed under a half-life."""
        return float(self.totals.weights(self.clock, self.half_life).sum())

    @property
    def total_size(self) -> float:
        """The denominator of the mean of all rows seen: their exposure, or else their weight."""
        if "exposures" not in self.roles:
            return self.total
        return float(self.totals.faded(self.totals.exposures, self.clock, self.half_life).sum())

    @property
    def favours_heavy_rows(self) -> bool:
        """Under a half-life a weight sets a row's chance outright, so it must be a count."""
        return self.weight_type == "count" or self.half_life is None

    def priorities(self, numbers: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """What each row's chance of being kept is in proportion to; None if all are alike."""
        weights = numbers.get("weights") if self.favours_heavy_rows else None
        if "exposures" not in numbers or self.half_life is not None:
            return weights
        # A row of no exposure still adds its target, so it needs a chance too.
        exposures = np.where(numbers["exposures"] > 0, numbers["exposures"], 1)
        return np.maximum(exposures * (1 if weights is None else weights), 1e-100)

    def add(self, batch: Batch, workers: Workers) -> "Reservoir":
        grown = self._with_rows(batch, workers)
        if batch.classes is None:
            return grown
        if unlisted := [label for label in grown.totals.labels if label not in batch.classes]:
            raise ValueError(f"classes does not list the label {unlisted[0]!r}")
        return replace(grown, target_kind="classes", totals=grown.totals.number(batch.classes)[0])

    def check_arguments(self, batch: Batch) -> None:
        if self.fading is not None and len(batch):
            require_dates(batch.times, self.fading.clock.half_life)
        check_given("y", batch.target is not None, self.target_kind != "none", "labels")
        # A batch of no rows needs no times.
        for name in sorted(self.roles ^ batch.settled_roles):
            if len(batch) or name != "times":
                check_given(ROLES[name].argument, name in batch.roles, name in self.roles, name)

    def _with_rows(self, batch: Batch, workers: Workers) -> "Reservoir":
        self.check_arguments(batch)
        if len(batch) == 0:
            return self
        totals, classes, targets = self.classify(batch)
        if "baselines" in batch.roles and targets is None:
            baselines = batch.numbers("baselines")
            check_range("baseline", baselines, 0, 1, "for classes it is a probability")
        grown = self.tallied(batch, totals, classes, targets)
        times = None if self.fading is None or batch.times is None else batch.times.positions
        priorities = self.priorities(batch.roles)
        rows, scores, thresholds = grown._admit(self.clock, classes, priorities, times)
        if len(rows) == 0:
            return replace(grown, thresholds=thresholds)
        numbers = {} if targets is None else {"targets": targets[rows]}
        numbers |= {name: batch.numbers(name, rows) for name in NUMBERS if name in batch.roles}
        if batch.weights is not None and self.half_life is not None:
            arrivals = self.clock + rows if times is None else times[rows]
            numbers["arrivals"] = arrivals / self.half_life
        cells = self._read(batch.table, batch.table_rows(rows), workers)
        chunks = [*self.chunks, Chunk(cells, classes[rows], scores, numbers)]
        return grown._with_chunks(chunks, thresholds, workers)

    def tallied(
        self, batch: Batch, totals: ClassTotals, classes: np.ndarray, targets: np.ndarray | None
    ) -> "Reservoir":
        clock, timeline, fading, times = self.clock + len(batch), None, self.fading, batch.times
        if self.timeline is not None and times is not None:
            timeline = self.timeline.with_times(times)
        terms = batch.weights, targets, batch.roles.get("exposures")
        if fading is None or times is None:
            totals = totals.add(classes, self.clock, self.half_life, *terms)
        else:
            fading = fading.add(len(totals.labels), classes, times.positions, *terms)
            fading.clock.warn_of_waiting(times.positions, times.scale)
            counts = totals.counts + _core.count_codes(classes, len(totals.labels))
            totals = fading.as_of_now(replace(totals, counts=counts), clock)
        return changed(self, clock=clock, totals=totals, timeline=timeline, fading=fading)

    def classify(self, batch: Batch) -> tuple[ClassTotals, np.ndarray, np.ndarray | None]:
        """Totals that know the batch's labels, each row's class, and any continuous target."""
        target = batch.target
        if target is not None and "cohorts" in batch.roles:
            return self._classify_by_cohort(target, batch.roles["cohorts"].column)
        if target is None or self.target_kind == "continuous":
            targets = None if target is None else target.numbers()
            return self.totals.number([None])[0], np.zeros(len(batch), np.uint16), targets
        labels = target.column.values.objects()
        self.check_labels(labels)
        totals, numbers = self.totals.number(labels)
        return totals, _core.recode(target.column.codes, numbers), None

    def _classify_by_cohort(
        self, target: Target, cohorts: Column
    ) -> tuple[ClassTotals, np.ndarray, np.ndarray | None]:
        is_continuous = self.target_kind == "continuous"
        labels = [None] if is_continuous else target.column.values.objects()
        pairs = [(cohort, label) for cohort in cohorts.values.objects() for label in labels]
        codes = cohorts.codes.astype(np.uint32) * np.uint32(len(labels))
        totals, numbers = self.totals.number(pairs)
        if is_continuous:
            return totals, _core.recode(codes, numbers), target.numbers()
        return totals, _core.recode(codes + target.column.codes, numbers), None

    def check_labels(self, labels: Sequence[Any]) -> None:
        """Refuse labels that would have made the target continuous had they come first."""
        if self.target_kind == "whole numbers" and looks_continuous({*self.totals.labels, *labels}):
            raise ValueError(
                f"y was read as classes, but now has a fraction or over {MOST_NUMBER_CLASSES} "
                "distinct values; set target_type to 'classes' or 'continuous' and start again"
            )

    def _admit(
        self, first: int, classes: np.ndarray, weights: np.ndarray | None, times: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        n_classes, cutoff = len(self.totals.labels), self.cutoff
        if self.fading is not None:
            cutoff = -self.fading.clock.reached / self.fading.clock.half_life
        thresholds = np.full(n_classes, cutoff)
        thresholds[: len(self.thresholds)] = np.minimum(self.thresholds, cutoff)
        rows, scores = _core.admit_rows(
            self.key, first, classes, thresholds, self.half_life or 0, weights, times
        )
        keep, of_batch = lowest_scores(scores, classes[rows], n_classes, self.size, np.inf)
        if keep is not None:
            rows, scores = rows[keep], scores[keep]
        # That cutoff only falls, so it can stand in a threshold.
        return rows, scores.copy(), np.minimum(thresholds, of_batch)

    @property
    def cutoff(self) -> float:
        """A row is below this with chance 2 ** (-age / half_life), even in a roomy sample."""
        if self.half_life is None:
            return np.inf
        now = self.clock - 1 if self.fading is None else self.fading.clock.now
        return -now / self.half_life

    def _read(self, table: Table, rows: np.ndarray, workers: Workers) -> list[Column] | CSR:
        wanted = None if len(rows) == table.n_rows else rows
        if self.schema.sparse:
            return table.binary_rows(wanted)
        width = len(self.schema.names)
        n_rows = len(rows) + sum([len(chunk.scores) for chunk in self.chunks])
        check_memory(
            n_rows * (_BYTES_PER_ROW + _BYTES_PER_CELL * width),
            f"a sample of {n_rows:,} rows by {width:,} columns",
            "lower sample_size",
        )
        if wanted is None and table.n_rows <= FEW_ROWS:
            columns = table.few_rows_to_keep()
        else:
            columns = table.columns_to_keep(wanted, workers.for_cells(table.n_rows * width))
        for position in sorted(self.schema.numeric):
            stray = find_stray(columns[position], self.scale(position))
            if stray:
                raise ValueError(
                    f"column {self.schema.names[position]!r} is listed in numeric_features but "
                    f"holds {stray[1]!r} in row {rows[stray[0]]}; make that value missing or take "
                    "the column off the list"
                )
        return columns

    def blanked(self) -> "Reservoir":
        """The same rows with every cell missing, in which there is nothing to find."""
        chunks, width = [], len(self.schema.names)
        for chunk in self.chunks:
            missing = Column.of(np.zeros(0, np.int64), np.zeros(len(chunk), np.uint8))
            cells = (
                CSR((len(chunk), width), dtype=bool) if self.schema.sparse else [missing] * width
            )
            chunks.append(replace(chunk, cells=cells))
        return changed(self, chunks=tuple(chunks))

    def scale(self, position: int) -> Scale | None:
        """What a column that was declared numeric measures, once it has held a value."""
        columns: list[Column] = [chunk.cells[position] for chunk in self.chunks]
        filled = (column for column in columns if column.n_values)
        return next((scale_of(column.values) for column in filled), None)

    def _with_chunks(
        self, chunks: list[Chunk], thresholds: np.ndarray, workers: Workers
    ) -> "Reservoir":
        waiting = sum([len(chunk.scores) for chunk in chunks[1:]])
        if waiting > max(len(chunks[0]) // 2, _FEWEST_ROWS_TO_COMPACT):
            return changed(self, chunks=tuple(chunks), thresholds=thresholds).compacted(workers)
        # Tiny batches are joined in tiers, so that each row is copied only a few times.
        while len(chunks) > _CHUNKS_PER_TIER and chunks[-_CHUNKS_PER_TIER].tier <= chunks[-1].tier:
            recent = chunks[-_CHUNKS_PER_TIER:]
            chunks[-_CHUNKS_PER_TIER:] = [join(recent, None, workers, chunks[-1].tier + 1)]
        return changed(self, chunks=tuple(chunks), thresholds=thresholds)

    def compacted(self, workers: Workers) -> "Reservoir":
        """The same sample in at most one chunk, which holds exactly the rows that belong."""
        if not self.chunks:
            return self
        keep, thresholds = lowest_scores(
            np.concatenate([chunk.scores for chunk in self.chunks]),
            np.concatenate([chunk.classes for chunk in self.chunks]),
            len(self.totals.labels),
            self.size,
            self.cutoff,
        )
        if keep is None and len(self.chunks) == 1:
            return self
        return changed(self, chunks=(join(self.chunks, keep, workers, 0),), thresholds=thresholds)


def check_given(name: str, is_given: bool, was_given: bool, what: str) -> None:
    if is_given != was_given:
        now, before = ("given", "no ") if is_given else ("missing", "")
        raise ValueError(f"{name} is {now}, but earlier batches had {before}{what}")
