"""A regressor that a person can read."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from ric._engine.methods.predictors import REGRESSOR
from ric._estimators.docstrings import documented
from ric._estimators.predicting import PatternPredictor
from ric._table.batch import read_batch


@documented
class PatternRegressor(RegressorMixin, PatternPredictor):
    """Predict by an intercept, plus an effect for each column, plus a weight for each pattern.

    Penalties are chosen inside. The target is always read as continuous. For claims or deaths, set
    `loss="poisson"` and pass each row's `exposure` to `fit`.

    Parameters
    ----------
    n_patterns : int, default=100
        The most patterns. The list is the shortest that does about as well as the best on held-out
        rows, and 0 leaves the effects alone.
    max_order : int, default=4
        The most items in a pattern, up to 16.
    loss : "squared_error" or "poisson", default="squared_error"
        With "poisson" the sum is the logarithm of the prediction, and `y` cannot be negative.
    monotonic_cst : dict or list, optional
        By column, 1 if the prediction may only rise with it, -1 if it may only fall, and 0 for
        either. It holds for the whole sum, patterns included.
    {input_parameters}
    {running_parameters}

    Attributes
    ----------
    effects_ : dict
        For each column, a DataFrame of its knots or levels, their effects and their counts of rows.
    feature_importances_ : ndarray of shape (n_features_in_,)
        Each column's share in the predictions, with its part in patterns.
    validation_loss_ : Series
        The held-out loss of a constant, of the effects alone and of the whole model.
    {attributes}

    References
    ----------
    Jerome Friedman and Bogdan Popescu, "Predictive Learning via Rule Ensembles" (2008).

    Examples
    --------
    >>> import ric
    >>> X, y = ric.datasets.clicks(20_000)
    >>> model = ric.PatternRegressor(loss="poisson", random_state=0).fit(X, y)
    >>> bool(model.predict(X).min() > 0)
    True
    """

    _method = REGRESSOR

    def __init__(
        self,
        *,
        n_patterns: int = 100,
        max_order: int = 4,
        loss: str = "squared_error",
        categorical_features: Any = "auto",
        numeric_features: Any = None,
        n_bins: int = 255,
        min_count: int = 1,
        target_type: str = "auto",
        sample_size: int | None = 200_000,
        half_life: float | None = None,
        stream_id: int = 0,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: int = 0,
        weight_type: str = "auto",
        monotonic_cst: Any = None,
    ) -> None:
        self.n_patterns = n_patterns
        self.max_order = max_order
        self.loss = loss
        self.categorical_features = categorical_features
        self.numeric_features = numeric_features
        self.n_bins = n_bins
        self.min_count = min_count
        self.target_type = target_type
        self.sample_size = sample_size
        self.half_life = half_life
        self.stream_id = stream_id
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.weight_type = weight_type
        self.monotonic_cst = monotonic_cst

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
        """Fit a table, forgetting any earlier rows.

        Parameters
        ----------
        X : pandas, Polars or Arrow frame, array or sparse matrix of shape (n_rows, n_columns)
        y : array-like of shape (n_rows,)
        sample_weight, groups, time : array-like of shape (n_rows,), optional
            As for `SubgroupFinder`.
        exposure : array-like of shape (n_rows,), optional
            With `loss="poisson"`: a row's expected target is this times its predicted rate.

        Returns
        -------
        self
        """
        batch = read_batch(X, y, sample_weight, groups=groups, time=time, exposure=exposure)
        return self._fit(batch)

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
        """Add a batch of any size. Any split of the rows gives the same model as one `fit`."""
        batch = read_batch(X, y, sample_weight, groups=groups, time=time, exposure=exposure)
        return self._partial_fit(batch)

    def predict(self, X: Any) -> np.ndarray:
        """The expected target of each row or, if it was fitted with exposures, that of one unit."""
        return self._model().predictions(self._margins(X))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags
