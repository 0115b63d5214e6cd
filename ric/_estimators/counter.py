"""The public counter."""

import copy
import os
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ric._engine import reporting
from ric._engine.access import engine_of, model_of
from ric._engine.counter import PARAMETERS, Counter
from ric._estimators.display import summary_html
from ric._patterns.fixed import FixedPatterns
from ric._patterns.pattern_set import label_array
from ric._storage.files import save
from ric._table.batch import read_batch


class PatternCounter:
    """Count every row of a stream exactly against fixed patterns, in memory that does not grow.

    The rows played no part in choosing the patterns, so the intervals are not flattered.

    Parameters
    ----------
    patterns : list of dict or of tuples of items, or a fitted model
        A model gives its patterns as they are now, and its way of reading a continuous target.
    half_life : float or duration, optional
        The rows after which a row counts half. With a duration such as "7D", rows fade by their
        `time`, and the order of batches and shards does not matter.
    target_type : "auto", "classes" or "continuous", default="auto"
        "auto" follows the model, or else the first batch.
    n_jobs : int, default=-1
        Threads; -1 is all cores. It never changes a result.
    weight_type : "auto", "count" or "relative", default="auto"
        As for the estimators: a weight is so many rows, or has no unit.

    Attributes
    ----------
    patterns_ : DataFrame
        A row for each pattern and class, with the figures of `estimate` and `count`, the rows
        that hold the pattern. A continuous target adds `mean`, `mean_low` and `mean_high`, and
        groups add an estimate of `n_groups`.
    classes_, class_prior_ : array of shape (n_classes,)
    n_samples_seen_ : int
    weight_type_ : "count" or "relative"

    Examples
    --------
    >>> import ric
    >>> counter = ric.PatternCounter([{"app": "games", "banner": 1}])
    >>> for seed in range(3):
    ...     counter = counter.partial_fit(*ric.datasets.clicks(50_000, seed))
    >>> counter.patterns_["confidence"].round(1).tolist()
    [0.7, 0.3]
    """

    _counter: Counter

    def __init__(
        self,
        patterns: Any,
        half_life: Any = None,
        *,
        target_type: str = "auto",
        n_jobs: int | None = -1,
        weight_type: str = "auto",
    ) -> None:
        if isinstance(patterns, PatternCounter):
            counter = replace(patterns._engine, target_type=target_type, counted=None)
        elif engine_of(patterns) is not None:
            counter = Counter.following(model_of(patterns), target_type)
        else:
            counter = Counter(FixedPatterns.of_user(patterns), target_type=target_type)
        self._hold(replace(counter, half_life=half_life, weight_type=weight_type, n_jobs=n_jobs))

    def _hold(self, counter: Counter) -> None:
        self._counter = counter = counter.checked()
        self.half_life, self.n_jobs = counter.half_life, counter.n_jobs
        self.target_type, self.weight_type = counter.target_type, counter.weight_type

    @property
    def _engine(self) -> Counter:
        return replace(self._counter, **{name: getattr(self, name) for name in PARAMETERS})

    def __ric_engine__(self) -> Counter:
        return self._engine

    @classmethod
    def __ric_from_engine__(cls, counter: Counter) -> Self:
        public = cls([])
        public._hold(counter)
        return public

    @property
    def patterns(self) -> list[dict[Any, Any]]:
        """The patterns that are counted."""
        return self._counter.patterns

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
        time: Any = None,
        *,
        exposure: Any = None,
    ) -> Self:
        """Count a table, forgetting any earlier rows."""
        batch = read_batch(X, y, sample_weight, groups=groups, time=time, exposure=exposure)
        self._counter = replace(self._engine, counted=None).add(batch)
        return self

    def partial_fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
        time: Any = None,
        *,
        exposure: Any = None,
    ) -> Self:
        """Count a batch. `X` needs only the columns that the patterns use.

        `groups` names each row's user, visit or day, and a group may span batches and shards.
        `time` is each row's date, by which it fades if `half_life` is a duration. With
        `exposure`, a `mean` is the sum of `y` over the sum of that.
        """
        batch = read_batch(X, y, sample_weight, groups=groups, time=time, exposure=exposure)
        self._counter = self._engine.add(batch)
        return self

    def merge(self, other: "PatternCounter") -> Self:
        """Add the counts of a counter of the same patterns.

        Under a half-life of so many rows, both are taken to end now.
        """
        if not isinstance(other, PatternCounter):
            raise TypeError(f"other must be a PatternCounter, not {type(other).__name__}")
        if other is self:
            raise ValueError("cannot merge a counter with itself, which would count each row twice")
        self._counter = self._engine.merge(other._engine)
        return self

    @property
    def patterns_(self) -> pd.DataFrame:
        return self._counter.found.frame()

    @property
    def classes_(self) -> np.ndarray:
        return label_array(self._counter.sorted_labels()[0])

    @property
    def class_prior_(self) -> np.ndarray:
        return self._counter.priors

    @property
    def n_samples_seen_(self) -> int:
        return self._counter.state.tally.n_rows_seen

    @property
    def weight_type_(self) -> str:
        return self._counter.state.tally.weight_type

    def summary(self, target: str | None = None, label: Any = None) -> str:
        """The text that the commands print, which a notebook shows as tables.

        `target` is what to call the target, and `label` picks one class's list.
        """
        return reporting.summary(self, target, label)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the counter to one file, which `ric.load` opens. It holds no row of your data."""
        save(self._engine, path)

    def __sklearn_is_fitted__(self) -> bool:
        return self._counter.counted is not None

    def __sklearn_clone__(self) -> Self:
        """One of the same patterns that has counted nothing."""
        blank = copy.copy(self)
        blank._counter = replace(self._counter, counted=None)
        return blank

    def _repr_html_(self) -> str | None:
        return summary_html(self) or None

    def __repr__(self) -> str:
        n_patterns, n_rows = len(self._counter.fixed.patterns), self._counter.n_rows_seen
        return f"<PatternCounter: {n_patterns} patterns, {n_rows:,} rows>"
