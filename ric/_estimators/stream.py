"""Keeping any estimator going on a stream."""

import copy
import os
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if

from ric._engine import reporting
from ric._engine.access import model_of
from ric._engine.stream import CHANGE_COLUMNS, Stream
from ric._estimators.base import PatternEstimator, holding
from ric._estimators.display import ShowsSummary, is_on_display
from ric._lazy import changed
from ric._limits import check_integer
from ric._sklearn import unfitted_error
from ric._storage.files import save
from ric._table.batch import Batch, read_batch, with_classes

_MOST_ROWS = 2**62


def _has(name: str) -> Callable[["PatternStream"], bool]:
    return lambda stream: hasattr(stream.estimator, name)


def _passed_on(name: str) -> Any:
    """A method of the estimator, if it has one of this name."""

    def method(self: "PatternStream", *arguments: Any, **keywords: Any) -> Any:
        if name in ("transform", "get_feature_names_out"):
            self._hand_out()
        return getattr(self.estimator_, name)(*arguments, **keywords)

    method.__name__, method.__doc__ = name, f"The estimator's `{name}`, with the patterns in place."
    return available_if(_has(name))(method)


class PatternStream(ShowsSummary, MetaEstimatorMixin, BaseEstimator):
    """Keep an estimator going on a stream, with patterns that hold still and figures that converge.

    Each batch goes to a copy of the estimator, and is counted against the patterns in place.
    Those change only at a refresh, where one that still earns its place keeps its bounds, its
    name, its column and its counts. The estimator's other methods and attributes are passed on.

    Parameters
    ----------
    estimator : one of ric's estimators
        It is copied. `partial_fit` carries on from a fitted one.
    refresh_every : int or "auto", default="auto"
        The rows between refreshes. "auto" has one at 1,000 rows, one at each doubling, and at
        least one in each half-life.
    watch : "all" or "listed", default="all"
        "all" watches every value and pair of values, as a `ChangeFinder` does, beside the listed
        patterns, and records one change for each cause. "listed" watches only the rates of the
        listed patterns and of all rows, and records each of their alarms.

    Attributes
    ----------
    patterns_ : DataFrame
        The estimator's table. The figures in a row are all of the rows from `start_row` up to
        `stop_row`: the `n_counted` since the pattern was chosen or last changed, or else the
        sample at the last refresh. `total` and `overall` are the weight, and the rate or mean, of
        all rows in that window. `drifting` says that the pattern changed lately.
    changes_ : DataFrame
        The latest thousand alarms: the `pattern` and `label`, the `row` and `time` of the alarm,
        the level `before` and `after`, and the other columns of a `ChangeFinder`'s. A change is
        what exceeds the stream's usual variation. One that all rows share has the pattern
        "(all rows)".
    changed_columns_ : array of int
        The output columns whose meaning differs from when they were last used.
    estimator_ : estimator
        The copy that learns, with the patterns in place.

    Examples
    --------
    >>> import ric
    >>> stream = ric.PatternStream(ric.SubgroupFinder(random_state=0))
    >>> for seed in range(5):
    ...     stream = stream.partial_fit(*ric.datasets.clicks(4000, seed))
    >>> stream.patterns_.loc[0, "pattern"]
    'app=games & banner=1'
    """

    _stream: Stream
    _learner: PatternEstimator  # The public face of its model, whose parameters count.

    def __init__(
        self, estimator: Any, refresh_every: int | str = "auto", *, watch: str = "all"
    ) -> None:
        self.estimator = estimator
        self.refresh_every = refresh_every
        self.watch = watch

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        baseline: Any = None,
        groups: Any = None,
        time: Any = None,
        exposure: Any = None,
    ) -> Self:
        """Stream a table from the start, and end with a refresh."""
        roles = {"baseline": baseline, "groups": groups, "time": time, "exposure": exposure}
        batch = self._read(X, y, sample_weight, **roles)
        batch.require_rows()
        learner = clone(self.estimator)
        stream = Stream.start(
            model_of(learner), batch, self._rows_between(), self._watch()
        ).refresh()
        stream.hand_out()
        return self._become(stream, learner)

    def partial_fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        baseline: Any = None,
        classes: Any = None,
        groups: Any = None,
        time: Any = None,
        exposure: Any = None,
    ) -> Self:
        """Add a batch of any size. Any split of the rows gives the same result.

        `baseline` is for a `SubgroupFinder`, and `classes` for a classifier. `groups` names each
        row's user, visit or day. `time` is each row's date or number, in which alarms and reports
        then speak. `exposure` is for a `SubgroupFinder` or a Poisson `PatternRegressor`.
        """
        roles = {"baseline": baseline, "groups": groups, "time": time, "exposure": exposure}
        batch = with_classes(self._read(X, y, sample_weight, **roles), classes)
        learner = self._learner if self.__sklearn_is_fitted__() else copy.deepcopy(self.estimator)
        if self.__sklearn_is_fitted__() and self._stream.position:
            stream = self._engine.add(batch)
        else:
            stream = Stream.start(model_of(learner), batch, self._rows_between(), self._watch())
        return self._become(stream, learner)

    def refresh(self) -> Self:
        """Bring the patterns up to date now. It does not move the refreshes to come."""
        stream = self._engine
        stream.model.state.require_rows()
        return self._become(stream.unused().refresh(), self._learner)

    def _read(self, X: Any, y: Any, sample_weight: Any, **roles: Any) -> Batch:
        if not isinstance(self.estimator, PatternEstimator):
            raise TypeError(
                f"estimator must be one of ric's estimators, such as ric.SubgroupFinder(), "
                f"not {self.estimator!r}"
            )
        return read_batch(X, y, sample_weight, **roles)

    def _rows_between(self) -> int | None:
        if isinstance(self.refresh_every, str):
            if self.refresh_every != "auto":
                raise ValueError(
                    f"refresh_every must be 'auto' or a number of rows, not {self.refresh_every!r}"
                )
            return None
        return check_integer("refresh_every", self.refresh_every, 1, _MOST_ROWS)

    def _watch(self) -> str:
        if not isinstance(self.watch, str) or self.watch not in ("all", "listed"):
            raise ValueError(f"watch must be 'all' or 'listed', not {self.watch!r}")
        return self.watch

    def _become(self, stream: Stream, learner: PatternEstimator) -> Self:
        # One step, which neither Ctrl-C nor another thread can split.
        self.__dict__.update(_stream=stream, _learner=holding(learner, stream.model))
        return self

    @property
    def _engine(self) -> Stream:
        model = model_of(self.estimator_)
        stream = changed(self._stream, model=model, refresh_every=self._rows_between())
        return stream.watching(self._watch())

    def __ric_engine__(self) -> Stream:
        return self._engine

    @classmethod
    def __ric_from_engine__(cls, stream: Stream, learner: PatternEstimator) -> Self:
        return cls(clone(learner), stream.refresh_every or "auto", watch=stream.watch)._become(
            stream, learner
        )

    def _hand_out(self) -> None:
        stream = self.estimator_ and self._stream
        if stream.handouts.latest is None and not is_on_display():
            stream.hand_out()

    @property
    def estimator_(self) -> Any:
        if not self.__sklearn_is_fitted__():
            raise unfitted_error("PatternStream")
        return self._learner

    @property
    def patterns_(self) -> pd.DataFrame:
        return self._engine.table()

    @property
    def changes_(self) -> pd.DataFrame:
        return self._engine.changes_frame()[CHANGE_COLUMNS]

    @property
    def changed_columns_(self) -> np.ndarray:
        if not hasattr(self.estimator, "transform"):
            raise AttributeError("changed_columns_ exists only if the estimator is a transformer")
        self._hand_out()
        return self._stream.changed_columns()

    transform = _passed_on("transform")
    get_feature_names_out = _passed_on("get_feature_names_out")
    estimate = _passed_on("estimate")
    predict = _passed_on("predict")
    predict_proba = _passed_on("predict_proba")
    decision_function = _passed_on("decision_function")
    explain = _passed_on("explain")
    contributions = _passed_on("contributions")
    to_sql = _passed_on("to_sql")

    @available_if(_has("score"))
    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The estimator's `score`, with the patterns in place."""
        return float(self.estimator_.score(X, y, sample_weight))

    @available_if(_has("transform"))
    def fit_transform(self, X: Any, y: Any = None, **more: Any) -> Any:
        """`fit`, and then `transform`."""
        return self.fit(X, y, **more).transform(X)

    @available_if(_has("set_output"))
    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that `transform` returns, as in scikit-learn."""
        for estimator in (self.estimator, getattr(self, "estimator_", self.estimator)):
            estimator.set_output(transform=transform)
        return self

    def set_params(self, **parameters: Any) -> Self:
        """As in scikit-learn. Of the estimator's, `n_jobs` and `verbose` reach a running stream.

        Its others wait for the next `fit`.
        """
        super().set_params(**parameters)
        running = {
            name: parameters[f"estimator__{name}"]
            for name in ("n_jobs", "verbose")
            if f"estimator__{name}" in parameters
        }
        if running and self.__sklearn_is_fitted__():
            self._learner = copy.copy(self._learner).set_params(**running)
        return self

    def __getattr__(self, name: str) -> Any:
        if name.endswith("_") and not name.startswith("_") and name != "estimator_":
            return getattr(self.estimator_, name)
        return object.__getattribute__(self, name)

    def summary(self, target: str | None = None, label: Any = None) -> str:
        """The text that the commands print, which a notebook shows as tables.

        `target` is what to call the target, and `label` picks one class's list.
        """
        return reporting.summary(self, target, label)

    def save(self, path: str | os.PathLike[str], sample: bool = True) -> None:
        """Write the stream to one file, which `ric.load` opens, ready to go on.

        The file holds sampled rows of your data. With `sample=False` it holds none, and the
        stream can then only show and apply its patterns.
        """
        save(self._engine, path, sample)

    def __sklearn_is_fitted__(self) -> bool:
        return "_stream" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        return copy.deepcopy(get_tags(self.estimator))
