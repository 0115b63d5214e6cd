"""Where two cohorts differ, as a transformer."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ric._encoding.cohorts import event_of, order_cohorts
from ric._engine.methods.differences import DIFFERENCES
from ric._estimators.docstrings import documented
from ric._estimators.transformer import SupervisedTransformer
from ric._miners.differences.miner import describe
from ric._patterns.differences import LABELS, breakdown_of, overall_of
from ric._patterns.queries import read_patterns
from ric._table.batch import read_batch


@documented
class DifferenceFinder(SupervisedTransformer):
    """Find where a metric changed between two cohorts, or for whom a treatment worked.

    It lists subgroups whose difference is "higher" or "lower" than that of the other rows, both in
    points and as a ratio, and those whose share of the rows "grew" or "shrank" enough to move the
    metric. An even change lists nothing.

    Parameters
    ----------
    metric : "mean" or "sum", default="mean"
        Compare rates or means, or else totals.
    reference : a value of `cohort`, optional
        The cohort to compare with. By default it is False, or the lower number, date or ordered
        category. Text must be named.
    n_patterns : int, default=10
        The most subgroups in each list.
    max_order : int, default=4
        The most items in a subgroup, up to 16.
    alpha : float, default=0.05
        The greatest chance that anything is listed if the change is even, or there is none.
    min_support : float, default=0
        The least that a subgroup covers: a share of the rows if below 1, and else their number.
    {input_parameters}
    {output_parameters}
    {running_parameters}

    Attributes
    ----------
    overall_ : Series
        Each cohort's count and value, and their `difference` with its 95% interval.
    patterns_ : DataFrame
        The same for each subgroup, with `elsewhere`, the difference in the other rows, and a
        `p_value` that allows for the search.
    breakdown_ : DataFrame
        What each subgroup, without the rows of those above it, adds to the overall difference.
    reference_, compared_
        The two values of `cohort`.
    event_
        The class whose rate is compared, which is the second; None if `y` is a number.
    {output_attributes}

    Examples
    --------
    >>> import ric
    >>> X, y = ric.datasets.clicks(60_000)
    >>> is_later = X.index >= 30_000
    >>> y = y & ~(is_later & (X["app"] == "games"))
    >>> ric.DifferenceFinder(random_state=0).fit(X, y, is_later).patterns_.loc[0, "label"]
    'lower'
    """

    _method = DIFFERENCES

    def __init__(
        self,
        metric: str = "mean",
        reference: Any = None,
        *,
        n_patterns: int = 10,
        max_order: int = 4,
        alpha: float = 0.05,
        categorical_features: Any = "auto",
        numeric_features: Any = None,
        n_bins: int = 255,
        min_count: int = 1,
        target_type: str = "auto",
        sample_size: int | None = 200_000,
        half_life: float | None = None,
        stream_id: int = 0,
        main_effects: bool = False,
        products: bool | str = False,
        n_columns: int | None = None,
        sparse_output: bool = True,
        dtype: Any = np.float32,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: int = 0,
        weight_type: str = "auto",
        min_support: float = 0,
    ) -> None:
        self.metric = metric
        self.reference = reference
        self.n_patterns = n_patterns
        self.max_order = max_order
        self.alpha = alpha
        self.min_support = min_support
        self.categorical_features = categorical_features
        self.numeric_features = numeric_features
        self.n_bins = n_bins
        self.min_count = min_count
        self.target_type = target_type
        self.sample_size = sample_size
        self.half_life = half_life
        self.stream_id = stream_id
        self.main_effects = main_effects
        self.products = products
        self.n_columns = n_columns
        self.sparse_output = sparse_output
        self.dtype = dtype
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.weight_type = weight_type

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any = None,
        cohort: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
        time: Any = None,
        *,
        exposure: Any = None,
    ) -> Self:
        """Compare the cohorts of a table, forgetting any earlier rows.

        Parameters
        ----------
        X : pandas, Polars or Arrow frame, array or sparse matrix of shape (n_rows, n_columns)
        y : array-like of shape (n_rows,)
            Two classes, or a number.
        cohort : array-like of shape (n_rows,)
            Each row's period or arm: one of two values.
        sample_weight, groups, time, exposure : array-like of shape (n_rows,), optional
            As for `SubgroupFinder`. A group may have rows in both cohorts.

        Returns
        -------
        self
        """
        roles = {"cohort": cohort, "groups": groups, "time": time, "exposure": exposure}
        return self._fit(read_batch(X, y, sample_weight, **roles))

    def partial_fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any = None,
        cohort: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
        time: Any = None,
        *,
        exposure: Any = None,
    ) -> Self:
        """Add a batch of any size, which may be of one cohort alone."""
        roles = {"cohort": cohort, "groups": groups, "time": time, "exposure": exposure}
        return self._partial_fit(read_batch(X, y, sample_weight, **roles))

    def estimate(self, patterns: Any) -> pd.DataFrame:
        """The figures of `patterns_`, but for `p_value`, for patterns of your own."""
        model = self._engine
        asked = read_patterns(patterns, model.reservoir.schema)
        return describe(model.sample, asked, model.state.settings).frame()

    @property
    def overall_(self) -> pd.Series:
        return overall_of(self._engine.found)

    @property
    def breakdown_(self) -> pd.DataFrame:
        return breakdown_of(self._engine.found)

    @property
    def reference_(self) -> Any:
        return self._cohort_names()[0]

    @property
    def compared_(self) -> Any:
        return self._cohort_names()[1]

    @property
    def event_(self) -> Any:
        return event_of(self._engine.reservoir.totals.labels)

    @property
    def classes_(self) -> np.ndarray:
        """The labels of the four lists."""
        return np.array(LABELS if self._engine.state else (), object)

    @property
    def class_prior_(self) -> np.ndarray:
        raise AttributeError("a DifferenceFinder has no class_prior_; see overall_")

    def _cohort_names(self) -> list[Any]:
        state = self._engine.state
        return order_cohorts(state.reservoir.totals.labels, state.settings["reference"])
