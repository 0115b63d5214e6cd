"""What every estimator shares: fitting, streaming, merging, saving, and reading the result."""

import os
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from ric._engine import reporting
from ric._engine.method import Method
from ric._engine.model import Model
from ric._engine.parameters import workers_for
from ric._engine.state import State
from ric._estimators.display import ShowsSummary, is_on_display
from ric._patterns.output import Output
from ric._patterns.pattern_set import label_array
from ric._sklearn import unfitted_error
from ric._storage.files import save
from ric._table.batch import Batch, read_batch
from ric._table.tables import Table
from ric._threads import Workers


class PatternEstimator(ShowsSummary, BaseEstimator):
    """scikit-learn's face on a `Model`. Each call replaces the state as its last step."""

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
        self._state = self._engine.fit(batch).state
        return self

    def partial_fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, groups: Any = None, time: Any = None
    ) -> Self:
        """Add a batch of any size. Patterns are brought up to date when they are next read.

        Any split of the rows into batches gives the same patterns as one `fit`.
        """
        return self._partial_fit(read_batch(X, y, sample_weight, groups=groups, time=time))

    def _partial_fit(self, batch: Batch) -> Self:
        self._state = self._engine.add(batch).state
        return self

    def merge(self, other: Self) -> Self:
        """Absorb a model with the same parameters that was fitted on other rows.

        `random_state`, `stream_id`, `n_jobs`, `verbose` and the output's type may differ.
        `other` is left as it was.
        """
        if not isinstance(other, PatternEstimator):
            raise TypeError(f"other must be a {type(self).__name__}, not {type(other).__name__}")
        if other is self:
            raise ValueError("cannot merge a model with itself, which would count each row twice")
        self._state = self._engine.merge(other._engine).state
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
        return self._engine.estimate(patterns).frame()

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
            Any that sqlglot writes. "clickhouse", "duckdb", "mysql" (on MariaDB), "postgres",
            "spark" and "sqlite" are tested.
        keep : list of str, optional
            The table's columns to pass through, such as its key. By default all are.

        Returns
        -------
        str
        """
        from ric._export.sql import to_sql

        return to_sql(self._hand_out(), table, dialect, keep)

    def summary(self, target: str | None = None, label: Any = None) -> str:
        """The text that the commands print, which a notebook shows as tables.

        `target` is what to call the target, and `label` picks one class's list.
        """
        return reporting.summary(self, target, label)

    def save(self, path: str | os.PathLike[str], sample: bool = True) -> None:
        """Write the model to one file, which `ric.load` opens. An old file is replaced whole.

        The file holds sampled rows of your data. With `sample=False` it holds none, and the
        model can then only apply its patterns.
        """
        save(self._engine, path, sample)

    @property
    def patterns_(self) -> pd.DataFrame:
        """A DataFrame with a row per class and pattern, best first within a class."""
        return self._output().found.frame()

    @property
    def columns_(self) -> pd.DataFrame:
        """A DataFrame of how each column was read: its `kind`, and its `levels` by code."""
        return self._engine.columns()

    @property
    def classes_(self) -> np.ndarray:
        """The sorted labels; intervals for a continuous target, and [None] for no target."""
        return label_array(self._engine.classes.labels)

    @property
    def class_prior_(self) -> np.ndarray:
        """Each class's share of all rows seen, decayed under a half-life."""
        return np.array(self._engine.classes.priors)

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

    @property
    def _engine(self) -> Model:
        # Not `get_params`, which in a user's subclass may list only some of them.
        defaults = self._method.defaults
        given = self.__dict__
        parameters = {
            name: given[name] if name in given else getattr(self, name, default)
            for name, default in defaults.items()
        }
        container = getattr(self, "_sklearn_output_config", {}).get("transform")
        state = getattr(self, "_state", None)
        return Model(self._method, parameters, type(self).__name__, state, container)

    def __ric_engine__(self) -> Model:
        return self._engine

    def _output(self) -> Output:
        return self._fitted.result.output or self._engine.output

    def _hand_out(self) -> Output:
        """The output, to a caller who may come to rely on its columns."""
        result = self._fitted.result
        if result.is_handed_out or is_on_display():
            return self._output()
        return self._engine.hand_out()

    @property
    def _fitted(self) -> State:
        if not self.__sklearn_is_fitted__():
            raise unfitted_error(type(self).__name__)
        return self._state

    def _workers(self) -> Workers:
        return workers_for(self.n_jobs, self.verbose)

    def _open(self, X: Any) -> Table:
        return self._fitted.open(X, type(self).__name__)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.categorical = True
        tags.input_tags.sparse = True
        return tags


Estimator = TypeVar("Estimator", bound=PatternEstimator)


def holding(estimator: Estimator, model: Model) -> Estimator:
    """A shallow copy of an estimator, which has learned what the model has."""
    twin = object.__new__(type(estimator))
    twin.__dict__.update(vars(estimator), _state=model.state)
    return twin
