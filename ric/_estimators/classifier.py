"""A classifier that a person can read."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin

from ric._engine.methods.predictors import CLASSIFIER
from ric._estimators.docstrings import documented
from ric._estimators.predicting import PatternPredictor
from ric._table.batch import read_batch, with_classes


@documented
class PatternClassifier(ClassifierMixin, PatternPredictor):
    """Classify by an intercept, plus an effect for each column, plus a weight for each pattern.

    The sum is the log-odds, or with many classes a score for each. Penalties are chosen inside,
    and probabilities are for the classes' true shares, however they were sampled.

    Parameters
    ----------
    n_patterns : int, default=100
        The most patterns. The list is the shortest that does about as well as the best on held-out
        rows, and 0 leaves the effects alone.
    max_order : int, default=4
        The most items in a pattern, up to 16.
    monotonic_cst : dict or list, optional
        By column, 1 if the chance of the second of two classes may only rise with it, -1 if
        it may only fall, and 0 for either. It holds for the whole sum, patterns included.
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
    >>> model = ric.PatternClassifier(random_state=0).fit(X, y)
    >>> model.patterns_.loc[0, "pattern"]
    'app=games & banner=1'
    """

    _method = CLASSIFIER

    def __init__(
        self,
        *,
        n_patterns: int = 100,
        max_order: int = 4,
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

    # `classes` comes third, as in scikit-learn's classifiers.
    def partial_fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any = None,
        classes: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
        time: Any = None,
    ) -> Self:
        """Add a batch of any size. `classes` is optional, and lists labels that are yet to come."""
        batch = read_batch(X, y, sample_weight, groups=groups, time=time)
        return self._partial_fit(with_classes(batch, classes))

    def decision_function(self, X: Any) -> np.ndarray:
        """The log-odds of the second class or, with many classes, a score for each."""
        margins = self._margins(X)
        return margins[:, 0] if self._model().link == "logit" else margins

    def predict_proba(self, X: Any) -> np.ndarray:
        """A probability for each row and class, in the order of `classes_`."""
        return self._model().predictions(self._margins(X))

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest class."""
        scores = self.decision_function(X)
        return self.classes_[
            scores.argmax(axis=1) if scores.ndim == 2 else (scores > 0).astype(int)
        ]
