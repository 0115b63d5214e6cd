"""Keeping any estimator going on a stream."""

import copy
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import has_fit_parameter

from ric._estimators.base import PatternEstimator
from ric._estimators.display import is_on_display
from ric._estimators.state import State
from ric._estimators.stream_state import Moment, StreamState
from ric._limits import check_integer
from ric._patterns.fixed import FixedPatterns
from ric._patterns.output import Output
from ric._patterns.slots import Slots, changed_slots
from ric._storage.checks import expect, expect_array
from ric._storage.container import write_file
from ric._storage.counts import dump_counts, load_counts
from ric._storage.patterns import dump_patterns, load_slots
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


class PatternStream(MetaEstimatorMixin, BaseEstimator):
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

    Attributes
    ----------
    patterns_ : DataFrame
        The estimator's table. A pattern's figures come from the `n_counted` rows since it was
        chosen, once those give the narrower interval. `drifting` says that its confidence or mean
        has surely changed since the last refresh, and that its counts have started again.
    changed_columns_ : array of int
        The output columns whose meaning differs from when they were last used.
    estimator_ : estimator
        The copy that learns, with the patterns in place.

    References
    ----------
    Jaehyeok Shin, Aaditya Ramdas and Alessandro Rinaldo, "E-detectors" (2023).

    Examples
    --------
    >>> import ric
    >>> stream = ric.PatternStream(ric.SubgroupFinder(random_state=0))
    >>> for seed in range(5):
    ...     stream = stream.partial_fit(*ric.datasets.clicks(4000, seed))
    >>> stream.patterns_.loc[0, "pattern"]
    'app=games & banner=1'
    """

    _stream: StreamState
    # The output's columns as they were handed out before the last batch, and since.
    _slots: tuple[Slots, Slots | None]

    def __init__(self, estimator: Any, refresh_every: int | str = "auto") -> None:
        self.estimator = estimator
        self.refresh_every = refresh_every

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, baseline: Any = None
    ) -> Self:
        """Stream a table from the start, and end with a refresh."""
        batch = self._read(X, y, sample_weight, baseline)
        batch.require_rows()
        stream = self._started(clone(self.estimator), batch).refresh()
        self.__dict__.update(_stream=stream, _slots=((), stream.learner._output().slots))
        return self

    def partial_fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        baseline: Any = None,
        classes: Any = None,
    ) -> Self:
        """Add a batch of any size. Any split of the rows gives the same result.

        `baseline` is for a `SubgroupFinder`, and `classes` for a classifier.
        """
        batch = with_classes(self._read(X, y, sample_weight, baseline), classes)
        if not self.__sklearn_is_fitted__():
            return self._become(self._started(copy.deepcopy(self.estimator), batch))
        if self._stream.position == 0:
            return self._become(self._started(copy.copy(self._stream.learner), batch))
        return self._become(self._stream.add(batch, self._rows_between()))

    def refresh(self) -> Self:
        """Bring the patterns up to date now. It does not move the refreshes to come."""
        self._fitted.require_rows()
        return self._become(self._stream.refresh())

    def _read(self, X: Any, y: Any, sample_weight: Any, baseline: Any) -> Batch:
        if not isinstance(self.estimator, PatternEstimator):
            raise TypeError(
                f"estimator must be one of ric's estimators, such as ric.SubgroupFinder(), "
                f"not {self.estimator!r}"
            )
        if baseline is not None and not has_fit_parameter(self.estimator, "baseline"):
            raise TypeError(f"a {type(self.estimator).__name__} takes no baseline")
        return read_batch(X, y, sample_weight, baseline)

    def _rows_between(self) -> int | None:
        if isinstance(self.refresh_every, str):
            if self.refresh_every != "auto":
                raise ValueError(
                    f"refresh_every must be 'auto' or a number of rows, not {self.refresh_every!r}"
                )
            return None
        return check_integer("refresh_every", self.refresh_every, 1, _MOST_ROWS)

    def _started(self, learner: PatternEstimator, batch: Batch) -> StreamState:
        if not getattr(learner, "n_samples_seen_", 0):
            if batch.target is not None and len(batch):
                # The whole batch settles the kind of target, though refreshes cut it up.
                kind = batch.target.kind(learner.get_params()["target_type"])
                batch = replace(batch, target=replace(batch.target, settled_kind=kind))
            learner._partial_fit(batch.take(np.zeros(0, np.int64)))
        return StreamState.start(learner, self._rows_between()).add(batch, self._rows_between())

    def _become(self, stream: StreamState) -> Self:
        earlier, handed_out = getattr(self, "_slots", ((), None))
        # One step, which neither Ctrl-C nor another thread can split.
        self.__dict__.update(
            _stream=stream, _slots=(earlier if handed_out is None else handed_out, None)
        )
        return self

    def _hand_out(self) -> None:
        slots = self._output().slots
        if self._slots[1] is None and not is_on_display():
            self._slots = self._slots[0], slots

    @property
    def estimator_(self) -> Any:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                "This PatternStream is not fitted yet; call fit or partial_fit first"
            )
        return self._stream.learner

    @property
    def patterns_(self) -> pd.DataFrame:
        return replace(self._output().found, figures=self._stream.figures()).frame()

    @property
    def changed_columns_(self) -> np.ndarray:
        if not hasattr(self.estimator, "transform"):
            raise AttributeError("changed_columns_ exists only if the estimator is a transformer")
        self._hand_out()
        return changed_slots(self._output().slots, self._slots[0])

    transform = _passed_on("transform")
    get_feature_names_out = _passed_on("get_feature_names_out")
    estimate = _passed_on("estimate")
    predict = _passed_on("predict")
    predict_proba = _passed_on("predict_proba")
    decision_function = _passed_on("decision_function")
    score = _passed_on("score")
    explain = _passed_on("explain")
    contributions = _passed_on("contributions")
    to_sql = _passed_on("to_sql")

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
            learner = copy.copy(self._stream.learner).set_params(**running)
            self._stream = replace(self._stream, learner=learner)
        return self

    def __getattr__(self, name: str) -> Any:
        if name.endswith("_") and not name.startswith("_") and name != "estimator_":
            return getattr(self.estimator_, name)
        return object.__getattribute__(self, name)

    def save(self, path: str | os.PathLike[str], sample: bool = True) -> None:
        """Write the stream to one file, which `ric.load` opens, ready to go on.

        The file holds sampled rows of your data. With `sample=False` it holds none, and the
        stream can then only show and apply its patterns.
        """
        learner, stream, schema = self.estimator_, self._stream, self._fitted.reservoir.schema
        document = {
            "estimator": "PatternStream",
            "refresh_every": self._rows_between(),
            "learner": learner._document(sample),
            "counts": dump_counts(stream.counts),
            "refreshed": stream.refreshed,
            "due": stream.due,
            "step": stream.step,
            "history": [
                [own.position, own.pattern, own.label, own.drifted] for own in stream.history
            ],
            "history_figures": np.reshape([own[3:6] for own in stream.history], (-1, 3)),
            "slots": [None if own is None else dump_patterns(own, schema) for own in self._slots],
        }
        write_file(path, document)

    @classmethod
    def _from_document(cls, document: dict[str, Any], learner: PatternEstimator) -> Self:
        loaded = cls(clone(learner), document["refresh_every"] or "auto")
        loaded._rows_between()
        reservoir = learner._fitted.reservoir
        expect(learner._fitted.result.output is not None, "the patterns in place")
        found, refreshed = learner._output().found, document["refreshed"]
        n_classes = len(found.labels if found.split else reservoir.totals.labels)
        has_numbers = reservoir.target_kind == "continuous" or reservoir.has_baseline
        counts = load_counts(
            document["counts"], len(found.patterns), n_classes, has_numbers, reservoir.half_life
        )
        expect(counts.position == reservoir.n_rows_seen, "counts of all rows")
        expect((refreshed is None) == (counts.watches is None), "drift watches after a refresh")
        expect("mean" not in found.figures or has_numbers, "sums of the target")
        figures = expect_array(
            document["history_figures"], "a history", np.float64, len(document["history"]), 3
        )
        history = tuple(
            Moment(
                check_integer("position", at, 0, _MOST_ROWS),
                str(text),
                str(label),
                ends[0],
                ends[1],
                ends[2],
                check_integer("drifted", drifted, 0, _MOST_ROWS),
            )
            for (at, text, label, drifted), ends in zip(
                document["history"], figures.tolist(), strict=True
            )
        )
        loaded._stream = StreamState(
            learner,
            FixedPatterns.of_model(found, found.patterns),
            counts,
            None
            if refreshed is None
            else check_integer("refreshed", refreshed, 0, counts.position),
            check_integer("due", document["due"], counts.position + 1, 2 * _MOST_ROWS),
            history,
            check_integer("step", document["step"], 1, _MOST_ROWS),
        )
        earlier, handed_out = document["slots"]
        loaded._slots = (
            load_slots(earlier, reservoir.schema),
            None if handed_out is None else load_slots(handed_out, reservoir.schema),
        )
        return loaded

    def _history(self) -> pd.DataFrame:
        """The top patterns' main figures, from the first refresh until now."""
        stream = self.estimator_ and self._stream
        earlier = [own for own in stream.history if own.position < stream.position]
        history = pd.DataFrame([*earlier, *stream.moments()], columns=list(Moment._fields))
        history.attrs["figure"] = stream.main_figure
        return history

    def _output(self) -> Output:
        return self.estimator_._output()

    @property
    def _fitted(self) -> State:
        return self.estimator_._fitted

    def __sklearn_is_fitted__(self) -> bool:
        return "_stream" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        return copy.deepcopy(get_tags(self.estimator))
