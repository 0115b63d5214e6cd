"""Fitting a table partition by partition, whichever engine holds it."""

import copy
import hashlib
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from ric._adapters.arguments import check_estimator
from ric._adapters.labels import settle_target_type

# How many models one task merges, and so how many samples it may hold at once.
FAN_IN = 8

Batch = tuple[Any, Any]  # Rows, and their labels or None.


class PartitionedFit:
    """What all partitions agree on, and the steps that tasks run.

    No step changes its arguments or draws a fresh random number, so a retried task repeats itself.
    `find_labels` scans the target, and is None if its type already shows that it holds classes.
    """

    def __init__(
        self, estimator: Any, no_rows: Batch, find_labels: Callable[[], set[Any]] | None
    ) -> None:
        check_estimator("estimator", estimator)
        # Bad parameters are refused here, before any task starts.
        self._result = clone(estimator).partial_fit(*no_rows)
        self._no_rows = no_rows
        target_type = estimator.target_type
        if target_type == "auto" and find_labels is not None:
            target_type = settle_target_type(find_labels())
        # The engine already runs a task on each core.
        self._template = clone(estimator).set_params(
            target_type=target_type, random_state=_one_seed(estimator), n_jobs=1, verbose=0
        )

    def fit(self, number: int, batches: Iterable[Batch]) -> Any:
        """The model of one partition."""
        model = self._start(_stream_id(self._template.stream_id, number))
        for X, y in batches:
            try:
                model.partial_fit(X, y)
            except (TypeError, ValueError) as error:
                kind = TypeError if isinstance(error, TypeError) else ValueError
                first = model.n_samples_seen_
                where = f"{number}, in the batch that starts at row {first}" if first else number
                raise kind(f"in partition {where}: {error}") from error
        return model

    def merge(self, models: Iterable[Any]) -> Any:
        merged = self._start(self._template.stream_id)
        for model in models:
            try:
                merged.merge(model)
            except ValueError as error:
                raise ValueError(f"in partitions taken together: {error}") from error
        return merged

    def finish(self, merged: Any) -> Any:
        """An estimator with the user's parameters, whose stream no partition has used."""
        if merged.n_samples_seen_ == 0:
            raise ValueError("frame has no rows; fit needs at least 1")
        model = copy.deepcopy(self._result).merge(merged)
        model.patterns_  # noqa: B018 - Mined now, so that `fit` is where any error shows.
        return model

    def _start(self, stream_id: int) -> Any:
        return clone(self._template).set_params(stream_id=stream_id).partial_fit(*self._no_rows)


def _one_seed(estimator: Any) -> int:
    source = copy.deepcopy(estimator.random_state)
    if isinstance(source, Integral):
        return int(source)
    if isinstance(source, np.random.Generator):
        return int(source.integers(2**63))
    # With no generator given, scikit-learn's convention is NumPy's global one.
    return int((source or np.random).randint(2**63, dtype=np.int64))


def _stream_id(own: int, partition: int) -> int:
    """Hashed rather than added, so that fits with neighbouring ids share no stream."""
    digest = hashlib.blake2b(f"{own} {partition}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")
