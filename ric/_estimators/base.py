"""What every estimator shares: fitting, streaming, merging, saving, and reading the result."""

import os
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from ric import _core
from ric._estimators.parameters import SAMPLING, checked_settings, draw_seed, workers_for
from ric._estimators.saving import save_estimator
from ric._estimators.state import State
from ric._patterns.findings import columns_frame, label_array
from ric._patterns.queries import read_patterns
from ric._sample.merging import merge_samples
from ric._sample.sample import Sample
from ric._table.schema import Schema
from ric._table.tables import Table, open_table
from ric._table.target import Target, read_target
from ric._threads import Workers

# Tells the sample's random key apart from those of the classes' chains.
_SAMPLE_KEY = 2**63


class PatternEstimator(BaseEstimator):
    """All that is learned lives in one `State`, which each call replaces as its last step."""

    _state_type: ClassVar[type[State]]
    _state: Any
    n_jobs: int | None
    random_state: Any
    verbose: int

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the patterns of a table, forgetting any earlier rows.

        Parameters
        ----------
        X : pandas, Polars or Arrow frame, array or sparse matrix of shape (n_rows, n_columns)
        y : array-like of shape (n_rows,), optional
            Classes or a continuous target. Without it all rows form one class.
        """
        table = open_table(X)
        if table.n_rows == 0:
            raise ValueError(f"X has no rows (shape=(0, {len(table.names)})); fit needs at least 1")
        state = self._absorb(None, table, y)
        state.findings  # noqa: B018 - Mined now, so that `fit` is where any error shows.
        self._state = state
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add a batch of any size. Patterns are brought up to date when they are next read.

        Any split of the rows into batches gives the same patterns as one `fit`.
        """
        self._state = self._absorb(getattr(self, "_state", None), open_table(X), y)
        return self

    def _absorb(
        self, state: State | None, table: Table, y: Any, has_classes: bool = False
    ) -> State:
        settings, workers = checked_settings(self.get_params(deep=False)), self._workers()
        if state is not None:
            state.sample.schema.check(table, type(self).__name__)
            _check_same(
                state.settings, settings, SAMPLING, "within a stream; call fit to start anew"
            )
        target = None if y is None else read_target(y, table.n_rows)
        if target is not None and has_classes:
            target = replace(target, is_category=True)
        if state is None or state.sample.n_rows_seen == 0:
            state = self._start(state, settings, table, target)
        state.require_rows()
        sample = state.sample.add(table, target, workers)
        state = state.following(settings=settings, sample=sample, workers=workers)
        state.check_limits()
        return state

    def _start(
        self, unfed: State | None, settings: dict[str, Any], table: Table, target: Target | None
    ) -> State:
        """The state before any row. Only a batch with rows settles how data is read."""
        seed = draw_seed(self.random_state) if unfed is None else unfed.seed
        sample = Sample(
            Schema.of(table, settings["categorical_features"], settings["numeric_features"]),
            "none" if target is None else target.kind(settings["target_type"]),
            settings["sample_size"],
            settings["half_life"],
            _core.derive_key(seed, _SAMPLE_KEY, settings["stream_id"]),
        )
        if unfed is not None and target is not None:
            sample = replace(sample, totals=unfed.sample.totals)
        return self._state_type(settings, seed, sample, self._workers())

    def merge(self, other: Self) -> Self:
        """Absorb a model with the same parameters that was fitted on other rows.

        `random_state`, `stream_id`, `n_jobs`, `verbose` and the output's type may differ.
        `other` is left as it was.
        """
        if not isinstance(other, PatternEstimator):
            raise TypeError(f"other must be a {type(self).__name__}, not {type(other).__name__}")
        if other._state_type is not self._state_type:
            raise ValueError(f"cannot merge a {type(self).__name__} with a {type(other).__name__}")
        if other is self:
            raise ValueError("cannot merge a model with itself, which would count each row twice")
        ours, theirs, workers = self._fitted, other._fitted, self._workers()
        ours.require_rows()
        theirs.require_rows()
        # What the targets turned out to be is compared with the samples.
        shared = [name for name in ours.settings if name not in ("stream_id", "target_type")]
        _check_same(ours.settings, theirs.settings, shared, "between models that are merged")
        sample = merge_samples(ours.sample, theirs.sample, workers)
        state = ours.following(sample=sample, workers=workers)
        state.check_limits()
        self._state = state
        return self

    def estimate(self, patterns: Any) -> Any:
        """The figures of `patterns_` for patterns of your own, a row per pattern and class.

        Parameters
        ----------
        patterns : list of dict or of tuples of items
            A value may be a cell, None, `ric.OTHER`, a `pandas.Interval` or a set.
        """
        state = self._fitted
        return state.estimate(read_patterns(patterns, state.sample.schema)).frame()

    def save(self, path: str | os.PathLike[str], sample: bool = True) -> None:
        """Write the model to one file, which `ric.load` opens. An old file is replaced whole.

        The file holds sampled rows of your data. With `sample=False` it holds none, and the
        model can then only apply its patterns.
        """
        save_estimator(self, self._fitted, path, sample)

    @property
    def patterns_(self) -> Any:
        """A DataFrame with a row per class and pattern, best first within a class."""
        return self._fitted.findings.frame()

    @property
    def columns_(self) -> Any:
        """A DataFrame of how each column was read: its `kind`, and its `levels` by code."""
        state = self._fitted
        source = state.findings if state.is_mined else state.items
        return columns_frame(state.sample.schema.names, source.codings)

    @property
    def classes_(self) -> np.ndarray:
        """The sorted labels; intervals for a continuous target, and [None] for no target."""
        return label_array(self._classes.labels)

    @property
    def class_prior_(self) -> np.ndarray:
        """Each class's share of all rows seen, decayed under a half-life."""
        return np.array(self._classes.priors)

    @property
    def n_samples_seen_(self) -> int:
        return int(self._fitted.sample.n_rows_seen)

    @property
    def n_features_in_(self) -> int:
        return len(self._fitted.sample.schema.names)

    @property
    def feature_names_in_(self) -> np.ndarray:
        schema = self._fitted.sample.schema
        if not schema.has_text_names:
            raise AttributeError("feature_names_in_ exists only if X had text for column names")
        return np.array(schema.names, object)

    @property
    def _classes(self) -> Any:
        state = self._fitted
        return state.findings if state.is_mined else state.classes

    @property
    def _fitted(self) -> Any:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet; call fit or partial_fit first"
            )
        return self._state

    def _workers(self) -> Workers:
        return workers_for(self.n_jobs, self.verbose)

    def _open(self, state: State, X: Any) -> Table:
        table = open_table(X)
        state.sample.schema.check(table, type(self).__name__)
        return table

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.categorical = True
        tags.input_tags.sparse = True
        return tags


def _check_same(ours: dict[str, Any], theirs: dict[str, Any], names: Any, where: str) -> None:
    for name in names:
        if ours[name] != theirs[name]:
            raise ValueError(
                f"{name} is {ours[name]!r} and {theirs[name]!r}, but cannot differ {where}"
            )
