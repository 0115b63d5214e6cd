"""What every estimator shares: fitting, streaming, merging, saving, and reading the result."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from ric import _core
from ric._encoding.classes import Classes
from ric._estimators.display import is_on_display
from ric._estimators.parameters import SAMPLING, checked_settings, draw_seed, workers_for
from ric._estimators.saving import dump_estimator
from ric._estimators.state import Method, State
from ric._estimators.update import encoded, update, with_chains
from ric._evidence.weight_type import weight_type_of
from ric._miners.frequent.miner import estimate_patterns
from ric._miners.task import Settings
from ric._patterns.output import Output
from ric._patterns.pattern_set import PatternSet, columns_frame, label_array
from ric._patterns.queries import read_patterns
from ric._reservoir.merging import merge_reservoirs
from ric._reservoir.reservoir import Reservoir
from ric._storage.container import write_file
from ric._table.batch import Batch, read_batch
from ric._table.schema import Schema
from ric._table.tables import Table, open_table
from ric._threads import Workers

# Tells the sample's random key apart from those of the classes' chains.
_SAMPLE_KEY = 2**63


class PatternEstimator(BaseEstimator):
    """All that is learned lives in one `State`, which each call replaces as its last step."""

    _method: ClassVar[Method]
    _state: State
    n_jobs: int | None
    random_state: Any
    verbose: int

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, groups: Any = None, time: Any = None
    ) -> Self:
        """Find the patterns of a table, forgetting any earlier rows.

        Parameters
        ----------
        X : pandas, Polars or Arrow frame, array or sparse matrix of shape (n_rows, n_columns)
        y : array-like of shape (n_rows,), optional
            Classes or a continuous target. Without it all rows form one class.
        sample_weight : array-like of shape (n_rows,), optional
            How much each row counts. See `weight_type`.
        groups : array-like of shape (n_rows,), optional
            Each row's user, visit or day. Groups are independent, and the rows of one need not be.
        time : array-like of shape (n_rows,), optional
            Each row's date or number, by which it fades if `half_life` is a duration.

        Returns
        -------
        self
        """
        return self._fit(read_batch(X, y, sample_weight, groups=groups, time=time))

    def _fit(self, batch: Batch) -> Self:
        batch.require_rows()
        state = self._absorb(None, batch)
        update(state, self._workers())
        state.result.is_handed_out = True
        self._state = state
        return self

    def partial_fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, groups: Any = None, time: Any = None
    ) -> Self:
        """Add a batch of any size. Patterns are brought up to date when they are next read.

        Any split of the rows into batches gives the same patterns as one `fit`.
        """
        return self._partial_fit(read_batch(X, y, sample_weight, groups=groups, time=time))

    def _partial_fit(self, batch: Batch) -> Self:
        self._state = self._absorb(getattr(self, "_state", None), batch)
        return self

    def _absorb(self, state: State | None, batch: Batch) -> State:
        settings = checked_settings(self.get_params(deep=False))
        if state is not None:
            state.reservoir.schema.check(batch.table, type(self).__name__)
            _check_same(
                state.settings, settings, SAMPLING, "within a stream; call fit to start anew"
            )
        if state is None or state.reservoir.n_rows_seen == 0:
            state = self._start(state, settings, batch)
        state.require_rows()
        batch = replace(batch, table=state.reservoir.schema.view(batch.table))
        reservoir = state.reservoir.add(batch, self._workers())
        return state.following(settings=settings, reservoir=reservoir)

    def _start(self, unfed: State | None, settings: Settings, batch: Batch) -> State:
        """The state before any row. Only a batch with rows settles how data is read."""
        seed = draw_seed(self.random_state) if unfed is None else unfed.seed
        listed = settings["categorical_features"], settings["numeric_features"]
        kind = "none" if batch.target is None else batch.target.kind(settings["target_type"])
        reservoir = Reservoir(
            Schema.of(batch.table, *listed, has_labels=batch.target is not None),
            kind,
            settings["sample_size"],
            settings["half_life"],
            _core.derive_key(seed, _SAMPLE_KEY, settings["stream_id"]),
            batch.baselines is not None,
            has_groups=batch.groups is not None,
            weight_type=weight_type_of(batch, settings["weight_type"], kind),
            has_cohorts=batch.target is not None and batch.target.cohorts is not None,
        )
        if unfed is not None and batch.target is not None:
            reservoir = replace(reservoir, totals=unfed.reservoir.totals)
        return State(self._method, settings, seed, reservoir)

    def merge(self, other: Self) -> Self:
        """Absorb a model with the same parameters that was fitted on other rows.

        `random_state`, `stream_id`, `n_jobs`, `verbose` and the output's type may differ.
        `other` is left as it was.
        """
        if not isinstance(other, PatternEstimator):
            raise TypeError(f"other must be a {type(self).__name__}, not {type(other).__name__}")
        if other._method is not self._method:
            raise ValueError(f"cannot merge a {type(self).__name__} with a {type(other).__name__}")
        if other is self:
            raise ValueError("cannot merge a model with itself, which would count each row twice")
        ours, theirs = self._fitted, other._fitted
        ours.require_rows()
        theirs.require_rows()
        # What the targets and weights turned out to be is compared with the samples.
        free = ("stream_id", "target_type", "weight_type")
        shared = [name for name in ours.settings if name not in free]
        _check_same(ours.settings, theirs.settings, shared, "between models that are merged")
        reservoir = merge_reservoirs(ours.reservoir, theirs.reservoir, self._workers())
        self._state = ours.following(reservoir=reservoir)
        return self

    def estimate(self, patterns: Any) -> pd.DataFrame:
        """The figures of `patterns_` for patterns of your own, a row per pattern and class.

        Parameters
        ----------
        patterns : list of dict or of tuples of items
            A value may be a cell, None, `ric.OTHER`, a `pandas.Interval` or a set.

        Returns
        -------
        DataFrame
        """
        state, workers = self._fitted, self._workers()
        asked, sample = read_patterns(patterns, state.reservoir.schema), encoded(state, workers)
        is_exact = state.settings.get("recount", True)
        task = state.task(workers) if is_exact else with_chains(state, workers)
        rows = [pattern for pattern in asked for _ in range(sample.n_classes)]
        labels = np.tile(np.arange(sample.n_classes), len(asked))
        found = PatternSet.of(sample, rows, labels, estimate_patterns(sample, task, asked))
        return state.method.describe(sample, found).frame()

    def to_sql(
        self, table: str | tuple[str, ...], dialect: str = "duckdb", keep: Any = None
    ) -> str:
        """A `SELECT` of the table's columns, and then the model's. Needs the `sql` extra.

        Those are `prediction`, a `probability_` for each class, or a transformer's output columns.

        Parameters
        ----------
        table : str or tuple of str
            A name such as "schema.table", or its parts if one of them holds a dot.
        dialect : str, default="duckdb"
            Any that sqlglot writes. "duckdb", "postgres", "spark" and "sqlite" are tested.
        keep : list of str, optional
            The table's columns to pass through, such as its key. By default all are.

        Returns
        -------
        str
        """
        from ric._export.sql import to_sql

        return to_sql(self._hand_out(), table, dialect, keep)

    def save(self, path: str | os.PathLike[str], sample: bool = True) -> None:
        """Write the model to one file, which `ric.load` opens. An old file is replaced whole.

        The file holds sampled rows of your data. With `sample=False` it holds none, and the
        model can then only apply its patterns.
        """
        write_file(path, self._document(sample))

    def _document(self, with_rows: bool) -> dict[str, Any]:
        return dump_estimator(self, self._fitted, with_rows, self._workers())

    @property
    def patterns_(self) -> pd.DataFrame:
        """A DataFrame with a row per class and pattern, best first within a class."""
        return self._output().found.frame()

    @property
    def columns_(self) -> pd.DataFrame:
        """A DataFrame of how each column was read: its `kind`, and its `levels` by code."""
        state = self._fitted
        output = state.result.output
        source = output.found if output else encoded(state, self._workers())
        return columns_frame(state.reservoir.schema.names, source.codings)

    @property
    def classes_(self) -> np.ndarray:
        """The sorted labels; intervals for a continuous target, and [None] for no target."""
        return label_array(self._classes().labels)

    @property
    def class_prior_(self) -> np.ndarray:
        """Each class's share of all rows seen, decayed under a half-life."""
        return np.array(self._classes().priors)

    @property
    def n_samples_seen_(self) -> int:
        return int(self._fitted.reservoir.n_rows_seen)

    @property
    def weight_type_(self) -> str:
        """How the weights were read: "count" or "relative"."""
        return self._fitted.reservoir.weight_type

    @property
    def n_features_in_(self) -> int:
        return len(self._fitted.reservoir.schema.names)

    @property
    def feature_names_in_(self) -> np.ndarray:
        schema = self._fitted.reservoir.schema
        if not schema.has_text_names:
            raise AttributeError("feature_names_in_ exists only if X had text for column names")
        return np.array(schema.names, object)

    def _classes(self) -> PatternSet | Classes:
        state = self._fitted
        if output := state.result.output:
            return output.found
        return state.method.encoding.classes_of(state.compacted(self._workers()))

    def _output(self) -> Output:
        return update(self._fitted, self._workers())

    def _hand_out(self) -> Output:
        """The output, to a caller who may come to rely on its columns."""
        state = self._fitted
        output = update(state, self._workers())
        state.result.is_handed_out = state.result.is_handed_out or not is_on_display()
        return output

    def _without_rows(self) -> Self:
        """A shallow copy that can only apply its patterns."""
        light = copy.copy(self)
        light._state = self._fitted.without_rows(self._output())
        return light

    @property
    def _fitted(self) -> State:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet; call fit or partial_fit first"
            )
        return self._state

    def _workers(self) -> Workers:
        return workers_for(self.n_jobs, self.verbose)

    def _open(self, X: Any) -> Table:
        table, schema = open_table(X), self._fitted.reservoir.schema
        schema.check(table, type(self).__name__)
        return schema.view(table)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.categorical = True
        tags.input_tags.sparse = True
        return tags


def _check_same(
    ours: Mapping[str, object], theirs: Mapping[str, object], names: Iterable[str], where: str
) -> None:
    for name in names:
        if ours.get(name) != theirs.get(name):
            raise ValueError(
                f"{name} is {ours[name]!r} and {theirs[name]!r}, but cannot differ {where}"
            )
