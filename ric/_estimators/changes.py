"""Finding when and where a log changed."""

import os
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from ric._changes.record import COLUMNS
from ric._engine import reporting
from ric._engine.finder import NAME, Finder
from ric._estimators.display import ShowsSummary
from ric._patterns.pattern_set import label_array
from ric._sklearn import unfitted_error
from ric._storage.files import save
from ric._table.batch import read_batch


class ChangeFinder(ShowsSummary, BaseEstimator):
    """Find when and where a log changed, by watching every value and every pair of values.

    Rows are tallied by period. When a period ends, each segment's rate and its share of the rows
    are set against their past and their usual variation. One cause gives one alarm, under the name
    that accounts for it best. Memory does not grow with the rows or the periods.

    Parameters
    ----------
    period : "auto", duration or number, default="auto"
        A duration such as "1D", "6h" or "1 month". Without `time` it is a number of rows, and if
        `time` holds numbers it is in their unit. "auto" lets the first rows decide.
    max_order : int, default=3
        The most items in a change's pattern.
    run_length : float, default=1000
        The mean number of periods between false alarms on steady rows, at least.
    min_support : float, default=0
        The least that a segment covers: a share of the rows if below 1, and else their number.
    categorical_features : "auto", "all" or list, default="auto"
        Columns to read as plain categories whatever they hold, by name, position or mask.
    numeric_features : list, optional
        Columns to bin whatever they hold.
    n_bins : int, default=8
        The most bins of a numeric column. The first periods settle them.
    target_type : "auto", "classes" or "continuous", default="auto"
        "auto" takes numbers as continuous if the first batch has a fraction or over 50 values.
    weight_type : "auto", "count" or "relative", default="auto"
        A "count" is so many rows. A "relative" weight has no unit.
    n_jobs : int, default=-1
        Threads; -1 is all cores. It never changes a result.
    random_state : int, RandomState or Generator, optional
        Picks the rows that each period keeps as its sample. Every run agrees without it too.
    verbose : int, default=0
        Show a progress bar if above 0.

    Attributes
    ----------
    changes_ : DataFrame
        The latest thousand changes, oldest first. Each has an `id` that is the same in every run,
        a `kind` of "rate" or "volume", and its segment's `pattern`, `items` and `label`. `start`,
        `time` and `stop` say when it began, was noticed and was over. `before`, `after`,
        `elsewhere` and `excess` give its size, and `score` how far beyond the usual it was.
    period_ : Timedelta, DateOffset, number or None
        The period in use. It is None until enough rows have come for "auto" to decide.
    classes_ : array of shape (n_classes,)
        Only if `y` has classes.
    n_samples_seen_, n_features_in_ : int
    feature_names_in_ : array of shape (n_features_in_,)
        Only if `X` had text for column names.

    Examples
    --------
    >>> import pandas as pd
    >>> import ric
    >>> X, y = ric.datasets.clicks(60_000, seed=0)
    >>> when = pd.date_range("2025-03-01", periods=len(y), freq="min")
    >>> y[(when >= "2025-04-02") & (X["app"] == "games") & (X["banner"] == 1)] = 0
    >>> changes = ric.ChangeFinder().fit(X, y, time=when).changes_
    >>> changes.loc[0, "pattern"], str(changes.loc[0, "start"].date())
    ('app=games & banner=1', '2025-04-02')
    """

    _finder: Finder

    def __init__(
        self,
        period: Any = "auto",
        max_order: int = 3,
        run_length: float = 1000,
        min_support: float = 0,
        *,
        categorical_features: Any = "auto",
        numeric_features: Any = None,
        n_bins: int = 8,
        target_type: str = "auto",
        weight_type: str = "auto",
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.period = period
        self.max_order = max_order
        self.run_length = run_length
        self.min_support = min_support
        self.categorical_features = categorical_features
        self.numeric_features = numeric_features
        self.n_bins = n_bins
        self.target_type = target_type
        self.weight_type = weight_type
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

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
        """Read a whole log, in any order, and give the alarms that a stream of it would have given.

        Without `y`, only volumes are watched. Without `time`, the rows' order is that of time.
        """
        roles = {"baseline": baseline, "groups": groups, "time": time, "exposure": exposure}
        batch, parameters = read_batch(X, y, sample_weight, **roles), self.get_params()
        batch.require_rows()
        finder = Finder.start(parameters, batch).add(parameters, batch)
        finder.warn_if_short()
        self._finder = finder
        return self

    def partial_fit(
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
        """Add a batch of any size. A period is judged once a row of a later one has come.

        With `baseline`, changes are those of the gap from it. `groups` names each row's user or
        visit, so that none raises an alarm alone. With `exposure`, the rate is the sum of `y`
        over the sum of that.
        """
        roles = {"baseline": baseline, "groups": groups, "time": time, "exposure": exposure}
        batch, parameters = read_batch(X, y, sample_weight, **roles), self.get_params()
        has_rows = self.__sklearn_is_fitted__() and self._finder.tally.n_rows_seen
        start = Finder.start if len(batch) else Finder.before_rows
        finder = self._finder if has_rows else start(parameters, batch)
        self._finder = finder.add(parameters, batch)
        return self

    def __ric_engine__(self) -> Finder:
        if not self.__sklearn_is_fitted__():
            raise unfitted_error(NAME)
        return self._finder

    @classmethod
    def __ric_from_engine__(cls, finder: Finder) -> Self:
        public = cls(**finder.parameters)
        public._finder = finder
        return public

    @property
    def changes_(self) -> pd.DataFrame:
        return self.__ric_engine__().changes_frame()[COLUMNS]

    @property
    def period_(self) -> Any:
        calendar = self.__ric_engine__().calendar
        return None if calendar is None else calendar.shown

    @property
    def classes_(self) -> np.ndarray:
        if (labels := self.__ric_engine__().classes) is None:
            raise AttributeError("classes_ exists only if y has classes")
        return label_array(labels)

    @property
    def n_samples_seen_(self) -> int:
        return self.__ric_engine__().tally.n_rows_seen

    @property
    def n_features_in_(self) -> int:
        return len(self.__ric_engine__().tally.schema.names)

    @property
    def feature_names_in_(self) -> np.ndarray:
        if not (schema := self.__ric_engine__().tally.schema).has_text_names:
            raise AttributeError("feature_names_in_ exists only if X had text for column names")
        return np.array(schema.names, object)

    def summary(self, target: str | None = None, label: Any = None) -> str:
        """A sentence for each change, and what is not watched.

        `target` is what to call the target, and `label` picks one class's changes of rate.
        """
        return reporting.summary(self, target, label)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to one file, which `ric.load` opens, ready to go on.

        The file holds sampled rows of your data.
        """
        save(self.__ric_engine__(), path)

    def __sklearn_is_fitted__(self) -> bool:
        return "_finder" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.categorical = True
        tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags
