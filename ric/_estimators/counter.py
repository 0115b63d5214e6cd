"""Counting every row against fixed patterns."""

import copy
import os
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from ric._encoding.continuous import TargetSplit
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import Presence, presences
from ric._estimators.parameters import (
    check_half_life,
    check_target_type,
    check_weight_type,
    workers_for,
)
from ric._estimators.update import encoded
from ric._limits import check_flag
from ric._patterns.fixed import FixedPatterns
from ric._patterns.pattern_set import PatternSet, label_array
from ric._patterns.running import Rows, RunningCounts
from ric._patterns.statistics import FIGURES
from ric._reservoir.merging import merge_reservoirs
from ric._reservoir.reservoir import Reservoir, check_given
from ric._storage.checks import expect
from ric._storage.container import write_file
from ric._storage.counts import dump_counts, load_counts
from ric._storage.patterns import (
    dump_coding,
    dump_patterns,
    dump_split,
    expect_items,
    load_coding,
    load_pattern,
    load_split,
)
from ric._storage.reservoir import dump_names, dump_reservoir, load_names, load_reservoir
from ric._table.batch import read_batch
from ric._table.schema import Schema
from ric._table.values import Values, object_array, sorting_order
from ric._threads import ONE_THREAD


class _Counted(NamedTuple):
    tally: Reservoir  # It keeps no row, but knows the kind of target and the labels.
    counts: RunningCounts


class PatternCounter:
    """Count every row of a stream exactly against fixed patterns, in memory that does not grow.

    The rows played no part in choosing the patterns, so the intervals are not flattered.

    Parameters
    ----------
    patterns : list of dict or of tuples of items, or a fitted model
        A model gives its patterns as they are now, and its way of reading a continuous target.
    half_life : float, optional
        Rows after which a row counts half.
    target_type : "auto", "classes" or "continuous", default="auto"
        "auto" follows the model, or else the first batch.
    n_jobs : int, default=-1
        Threads; -1 is all cores. It never changes a result.

    Attributes
    ----------
    patterns_ : DataFrame
        A row for each pattern and class, with the figures of `estimate` and `count`, the rows
        that hold the pattern. A continuous target adds `mean`, `mean_low` and `mean_high`.
    classes_, class_prior_ : array of shape (n_classes,)
    n_samples_seen_ : int

    Examples
    --------
    >>> import ric
    >>> counter = ric.PatternCounter([{"app": "games", "banner": 1}])
    >>> for seed in range(3):
    ...     counter = counter.partial_fit(*ric.datasets.clicks(50_000, seed))
    >>> counter.patterns_["confidence"].round(1).tolist()
    [0.7, 0.3]
    """

    _fixed: FixedPatterns

    def __init__(
        self,
        patterns: Any,
        half_life: float | None = None,
        *,
        target_type: str = "auto",
        n_jobs: int | None = -1,
        weight_type: str = "auto",
    ) -> None:
        self.weight_type = check_weight_type("weight_type", weight_type)
        self.half_life = None if half_life is None else check_half_life("half_life", half_life)
        self.target_type, self.n_jobs = check_target_type("target_type", target_type), n_jobs
        workers_for(n_jobs, 0)
        self._split: TargetSplit | None = None
        self._counted: _Counted | None = None
        if isinstance(patterns, PatternCounter):
            self._fixed, self._split = patterns._fixed, patterns._split
        elif hasattr(patterns, "_output"):
            self._follow(patterns)
        else:
            self._fixed = FixedPatterns.of_user(patterns)

    def _follow(self, model: Any) -> None:
        found, state = model._output().found, model._fitted
        self._fixed = FixedPatterns.of_model(found, list(dict.fromkeys(found.patterns)))
        kind = state.reservoir.target_kind
        if self.target_type == "auto" and kind != "none":
            self.target_type = "continuous" if kind == "continuous" else "classes"
        if kind == self.target_type == "continuous":
            # A file of the first format has the target's cuts only in its sample.
            lacks_split = found.split is None and state.has_rows
            self._split = encoded(state, ONE_THREAD).classes.split if lacks_split else found.split

    @property
    def patterns(self) -> list[dict[Any, Any]]:
        """The patterns that are counted."""
        return [{self._fixed.names[at]: value for at, value in own} for own in self._fixed.patterns]

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Count a table, forgetting any earlier rows."""
        self._counted = self.__sklearn_clone__().partial_fit(X, y, sample_weight)._counted
        return self

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Count a batch. `X` needs only the columns that the patterns use."""
        batch, workers = read_batch(X, y, sample_weight), workers_for(self.n_jobs, 0)
        if self._counted is None or self._counted.tally.n_rows_seen == 0:
            kind = "none" if batch.target is None else batch.target.kind(self.target_type)
            tally = Reservoir(Schema(range(1)), kind, None, None, 0)
            counts = RunningCounts.empty(
                len(self._fixed.patterns), kind == "continuous", self.half_life
            )
        else:
            tally, counts = self._counted
        check_given("y", batch.target is not None, tally.target_kind != "none", "labels")
        matches = self._fixed.match(batch, workers)
        if len(batch):
            totals, classes, targets = tally.classify(batch.target, len(batch))
            tally = replace(tally, totals=totals.add(classes, None, 0, None))
            if targets is not None and self._split is not None:
                classes = self._split.classify(targets)
            rows = Rows.of(batch, matches, classes, targets, self._split)
            counts = counts.add(rows, len(self._labels(tally)), workers.for_cells(8 * len(batch)))
        self._counted = _Counted(tally, counts)
        return self

    def merge(self, other: "PatternCounter") -> Self:
        """Add the counts of a counter of the same patterns. Under a half-life both end now."""
        if not isinstance(other, PatternCounter):
            raise TypeError(f"other must be a PatternCounter, not {type(other).__name__}")
        if other is self:
            raise ValueError("cannot merge a counter with itself, which would count each row twice")
        for name, ours, theirs in [
            ("patterns", self.patterns, other.patterns),
            ("half_life", self.half_life, other.half_life),
            (
                "ranges of the target",
                *(own and (own.labels, *own[2:]) for own in (self._split, other._split)),
            ),
        ]:
            if ours != theirs:
                raise ValueError(f"cannot merge counters that differ in their {name}")
        if not other._n_rows or not self._n_rows:
            self._counted = self._counted if self._n_rows else other._counted or self._counted
            return self
        tally = merge_reservoirs(self._fitted.tally, other._fitted.tally, ONE_THREAD)
        labels = self._labels(tally)
        numbers = np.array([labels.index(label) for label in other._labels(other._fitted.tally)])
        self._counted = _Counted(
            tally, self._fitted.counts.merge(other._fitted.counts, numbers, len(labels))
        )
        return self

    @property
    def patterns_(self) -> pd.DataFrame:
        (tally, counts), fixed = self._fitted, self._fixed
        labels, order = self._sorted_labels()
        patterns, classes = np.divmod(
            np.arange(len(fixed.patterns) * len(labels)), len(labels) or 1
        )
        figures = counts.with_classes(len(labels)).figures(patterns, order[classes], self._split)
        shown = [*FIGURES, "count"] + ["mean", "mean_low", "mean_high"] * (
            tally.target_kind == "continuous"
        )
        rows = [fixed.patterns[number] for number in patterns.tolist()]
        figures = {name: figures[name] for name in shown}
        return PatternSet(
            fixed.names, fixed.codings, labels, self.class_prior_, rows, classes, figures
        ).frame()

    @property
    def classes_(self) -> np.ndarray:
        return label_array(self._sorted_labels()[0])

    @property
    def class_prior_(self) -> np.ndarray:
        order = self._sorted_labels()[1]
        totals = self._fitted.counts.with_classes(len(order)).sums[-1, order, :2].sum(axis=1)
        return totals / (totals.sum() or 1)

    @property
    def n_samples_seen_(self) -> int:
        return self._fitted.tally.n_rows_seen

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the counter to one file, which `ric.load` opens. It holds no row of your data."""
        fixed, counted = self._fixed, self._counted
        is_sparse = any(isinstance(own, Presence) for own in fixed.codings[:1])
        pairs = zip(fixed.codings, fixed.names, strict=True)
        document = {
            "estimator": "PatternCounter",
            "parameters": {
                "half_life": self.half_life,
                "target_type": self.target_type,
                "weight_type": self.weight_type,
                "n_jobs": self.n_jobs and int(self.n_jobs),
            },
            "columns": dump_names(fixed.names),
            "knows_all_columns": fixed.knows_all_columns,
            "codings": None
            if is_sparse
            else [dump_coding(own, f"column {name!r}") for own, name in pairs],
            "patterns": dump_patterns(fixed.patterns, Schema(fixed.names)),
            "split": dump_split(self._split),
            "tally": counted and dump_reservoir(counted.tally),
            "counts": counted and dump_counts(counted.counts),
        }
        write_file(path, document)

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        counter = cls([], **document["parameters"])
        names = load_names(document["columns"]) if document["columns"] != [] else ()
        codings: list[Coding] = [*presences(names)]
        if document["codings"] is not None:
            codings = list(map(load_coding, document["codings"]))
        expect(len(codings) == len(names), f"{len(names)} columns")
        patterns = [load_pattern(node, Schema(names)) for node in document["patterns"]]
        expect_items(patterns, codings)
        knows_all_columns = check_flag("knows_all_columns", document["knows_all_columns"])
        counter._fixed = FixedPatterns(names, codings, patterns, knows_all_columns)
        counter._split = load_split(document["split"])
        if document["tally"] is not None:
            tally = load_reservoir(document["tally"], None, None)
            shape = len(patterns), len(counter._labels(tally)), tally.target_kind == "continuous"
            counts = load_counts(document["counts"], *shape, counter.half_life)
            expect(counts.since is None, "counts that all started together")
            counter._counted = _Counted(tally, counts)
        return counter

    def _labels(self, tally: Reservoir) -> list[Any]:
        is_split = self._split is not None and tally.target_kind == "continuous"
        return self._split.labels if self._split and is_split else list(tally.totals.labels)

    def _sorted_labels(self) -> tuple[list[Any], np.ndarray]:
        labels = self._labels(self._fitted.tally)
        order = sorting_order(Values(object_array(labels)))
        return [labels[number] for number in order.tolist()], order

    @property
    def _n_rows(self) -> int:
        return 0 if self._counted is None else self._counted.tally.n_rows_seen

    @property
    def _fitted(self) -> _Counted:
        if self._counted is None:
            raise NotFittedError(
                "This PatternCounter is not fitted yet; call fit or partial_fit first"
            )
        return self._counted

    def __sklearn_is_fitted__(self) -> bool:
        return self._counted is not None

    def __sklearn_clone__(self) -> Self:
        """One of the same patterns that has counted nothing."""
        blank = copy.copy(self)
        blank._counted = None
        return blank

    def __repr__(self) -> str:
        return f"<PatternCounter: {len(self._fixed.patterns)} patterns, {self._n_rows:,} rows>"
