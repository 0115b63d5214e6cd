"""Fitting a table partition by partition, whichever engine holds it."""

import copy
import hashlib
from collections.abc import Callable, Iterable
from itertools import filterfalse, islice
from typing import Any, Protocol, TypeAlias

import pandas as pd
from sklearn.base import clone

from ric._adapters.arguments import Part, check_arguments, check_estimator, in_partition
from ric._adapters.weights import WeightSurvey
from ric._engine.access import model_of
from ric._engine.parameters import draw_seed
from ric._estimators.base import PatternEstimator
from ric._estimators.counter import PatternCounter
from ric._estimators.stream import PatternStream
from ric._table.target import MOST_NUMBER_CLASSES, looks_continuous
from ric._table.values import is_number

# How many models one task merges, and so how many samples it may hold at once.
FAN_IN = 8

# Either kind merges only with its own, which no type can say.
Model: TypeAlias = Any

NO_ROWS = "frame has no rows, or its weights are all zero; fit needs at least 1"


class Job(Protocol):
    """One pass over a frame. An engine merges the partitions' results in their order."""

    def fit(self, number: int, batches: Iterable[Part], /) -> Any: ...

    def merge(self, results: Iterable[Any], /) -> Any: ...

    def finish(self, merged: Any, /) -> Any: ...


class PartitionedFit:
    """What all partitions agree on, and the steps that tasks run.

    No step changes its arguments or draws a fresh random number, so a retried task repeats itself.
    `find_labels` scans the target, and is None if its type already shows that it holds classes.
    `survey_weights` runs a `WeightSurvey` over all partitions, and is None if there are no weights.
    """

    def __init__(
        self,
        estimator: Model,
        no_rows: Part,
        find_labels: Callable[[], set[Any]] | None,
        survey_weights: Callable[[WeightSurvey], str] | None = None,
    ) -> None:
        if isinstance(estimator, PatternStream):
            raise TypeError(
                "estimator is a PatternStream, which needs its rows in order; fit its estimator "
                "here, and then start the stream from the result"
            )
        if not isinstance(estimator, PatternCounter):
            check_estimator("estimator", estimator)
        check_arguments(estimator, no_rows.more)
        # Bad parameters are refused here, before any task starts.
        self._result, self._no_rows = no_rows.teach(clone(estimator)), no_rows
        self._template = template = clone(estimator)
        # A method that reads all weights as relative says so before any row.
        takes_counts = self._result.weight_type_ == "count"
        settle_types(template, no_rows, find_labels, survey_weights if takes_counts else None)
        template.n_jobs = 1  # The engine already runs a task on each core.
        if isinstance(estimator, PatternEstimator):
            template.set_params(
                random_state=draw_seed(copy.deepcopy(estimator.random_state)), verbose=0
            )

    def fit(self, number: int, batches: Iterable[Part]) -> Model:
        """The model of one partition."""
        model = self._start(number)
        for batch in batches:
            with in_partition(number, model.n_samples_seen_):
                batch.teach(model)
        return model

    def merge(self, models: Iterable[Model]) -> Model:
        merged = self._start(None)
        for model in models:
            try:
                merged.merge(model)
            except ValueError as error:
                raise ValueError(f"in partitions taken together: {error}") from error
        return merged

    def finish(self, merged: Model) -> Model:
        """An estimator with the user's parameters, whose stream no partition has used."""
        if merged.n_samples_seen_ == 0:
            raise ValueError(NO_ROWS)
        model = copy.deepcopy(self._result).merge(merged)
        if isinstance(model, PatternEstimator):
            model_of(model).hand_out()  # Mined now, so that `fit` is where any error shows.
        return model

    def _start(self, partition: int | None) -> Model:
        model = clone(self._template)
        if partition is not None and isinstance(model, PatternEstimator):
            model.set_params(stream_id=_stream_id(model.stream_id, partition))
        return self._no_rows.teach(model)


def settle_types(
    template: Model,
    no_rows: Part,
    find_labels: Callable[[], set[Any]] | None,
    survey_weights: Callable[[WeightSurvey], str] | None,
) -> None:
    """Set those of `target_type` and `weight_type` that one partition could not decide."""
    if template.target_type == "auto" and "exposure" in no_rows.more:
        template.target_type = "continuous"
    elif template.target_type == "auto" and find_labels is not None:
        template.target_type = _settle_target_type(find_labels())
    if template.weight_type == "auto" and survey_weights is not None:
        is_continuous = no_rows.y is not None and template.target_type == "continuous"
        template.weight_type = survey_weights(WeightSurvey(is_continuous))


def first_labels(column: pd.Series) -> set[Any]:
    """A column's distinct values, or enough of them to show that they are many."""
    labels = column.dropna().unique()
    # One text among any count of numbers makes them all classes.
    texts = filterfalse(is_number, labels) if column.dtype == object else ()
    return {*labels[: MOST_NUMBER_CLASSES + 1].tolist(), *islice(texts, 1)}


def _settle_target_type(labels: set[Any]) -> str:
    """The `target_type` with which any partition reads its labels as one machine reads them all."""
    if looks_continuous(labels):
        return "continuous"
    return "classes" if looks_continuous(list(filter(is_number, labels))) else "auto"


def _stream_id(users_id: int, partition: int) -> int:
    """Hashed rather than added, so that fits with neighbouring ids share no stream."""
    digest = hashlib.blake2b(f"{users_id} {partition}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")
