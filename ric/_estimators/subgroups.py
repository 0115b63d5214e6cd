"""Subgroup discovery as a transformer."""

from typing import Any, Self

import numpy as np

from ric._engine.methods.subgroups import SUBGROUPS
from ric._estimators.docstrings import documented
from ric._estimators.transformer import SupervisedTransformer
from ric._table.batch import read_batch


@documented
class SubgroupFinder(SupervisedTransformer):
    """List the groups of rows in which the target is unusually high or low.

    There is a list for each class, of where it is commoner, or for a continuous target the lists
    "high" and "low". Each subgroup says something that those above it do not, and each of its
    items is needed. Where there is nothing to find, the lists are empty.

    Parameters
    ----------
    n_patterns : int, default=10
        The most subgroups in each list.
    max_order : int, default=4
        The most items in a subgroup, up to 16.
    alpha : float, default=0.05
        The greatest chance that anything is listed for a target of pure noise.
    min_support : float, default=0
        The least that a subgroup covers: a share of the rows if below 1, and else their number.
    {input_parameters}
    {output_parameters}
    {running_parameters}

    Attributes
    ----------
    {attributes}
    {output_attributes}

    Notes
    -----
    `patterns_` also has `count`, the rows covered; `excess`, the events or the sum of the target
    above what was expected; and a `p_value` that allows for the search, as the intervals do. A
    continuous target adds `mean`, `mean_low` and `mean_high`, and a baseline adds its mean,
    `expected`.

    References
    ----------
    Stefan Wrobel, "An Algorithm for Multi-relational Discovery of Subgroups" (1997).

    Examples
    --------
    >>> import ric
    >>> X, y = ric.datasets.clicks(50_000)
    >>> ric.SubgroupFinder(random_state=0).fit(X, y).patterns_.loc[0, "pattern"]
    'app=games & banner=1'
    """

    _method = SUBGROUPS

    def __init__(
        self,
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
        sample_weight: Any = None,
        baseline: Any = None,
        groups: Any = None,
        time: Any = None,
        *,
        exposure: Any = None,
    ) -> Self:
        """Find the subgroups of a table, forgetting any earlier rows.

        Parameters
        ----------
        X : pandas, Polars or Arrow frame, array or sparse matrix of shape (n_rows, n_columns)
        y : array-like of shape (n_rows,)
            Classes or a continuous target.
        sample_weight : array-like of shape (n_rows,), optional
            How much each row counts. See `weight_type`.
        baseline : array-like of shape (n_rows,), optional
            Each row's expected target or, for two classes, the probability of the second. The
            subgroups are then where the target departs from it.
        groups : array-like of shape (n_rows,), optional
            Each row's user, visit or day. Groups are independent, and the rows of one need not be.
        time : array-like of shape (n_rows,), optional
            Each row's date or number, by which it fades if `half_life` is a duration.
        exposure : array-like of shape (n_rows,), optional
            Each row's time at risk, views or orders. A `mean` is then the sum of `y` over the sum
            of this, and `count` is that sum. `y` is read as a number, even if it is 0 or 1.

        Returns
        -------
        self
        """
        roles = {"baseline": baseline, "groups": groups, "time": time, "exposure": exposure}
        return self._fit(read_batch(X, y, sample_weight, **roles))

    def partial_fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        baseline: Any = None,
        groups: Any = None,
        time: Any = None,
        *,
        exposure: Any = None,
    ) -> Self:
        """Add a batch of any size. Any split of the rows gives the same subgroups as one `fit`."""
        roles = {"baseline": baseline, "groups": groups, "time": time, "exposure": exposure}
        return self._partial_fit(read_batch(X, y, sample_weight, **roles))
