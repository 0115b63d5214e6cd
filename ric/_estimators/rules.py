"""The paper's Best-Rule classifier."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from ric._engine.methods.frequent import RULES
from ric._estimators.docstrings import documented
from ric._estimators.growing import ChainEstimator
from ric._patterns.pattern_set import PatternSet, label_array
from ric._table.batch import read_batch, with_classes
from ric._table.values import object_array

_NO_RULE = -1


@documented
class RuleClassifier(ClassifierMixin, ChainEstimator):
    """Classify a row by the most confident rule that it matches: the paper's Best-Rule.

    The rules are the patterns in `patterns_`. A row that matches none gets the class priors.

    Parameters
    ----------
    min_frequency : float, default=0.1
        A rule's frequency in its class must exceed this.
    {mining_parameters}
    {input_parameters}
    {running_parameters}

    Attributes
    ----------
    {attributes}
    {chain_attributes}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import ric
    >>> X, y = ric.datasets.tic_tac_toe()
    >>> ric.RuleClassifier(min_frequency=0.05, random_state=0).fit(X, y).score(X, y) > 0.98
    True
    """

    _method = RULES

    def __init__(
        self,
        *,
        min_frequency: float = 0.1,
        n_chains: int = 10_000,
        max_length: int = 100_000,
        max_order: int = 4,
        min_order: int = 1,
        early_stop: bool = True,
        n_frequent: int | None = 1000,
        n_confident: int | None = 50,
        min_confidence: float = 0.0,
        recount: bool = True,
        prune: bool | str = "significant",
        categorical_features: Any = "auto",
        numeric_features: Any = None,
        n_bins: int = 5,
        min_count: int = 1,
        target_type: str = "auto",
        sample_size: int | None = 200_000,
        half_life: float | None = None,
        stream_id: int = 0,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: int = 0,
        weight_type: str = "auto",
        candidates: str = "tails",
    ) -> None:
        self.min_frequency = min_frequency
        self.n_chains = n_chains
        self.max_length = max_length
        self.max_order = max_order
        self.min_order = min_order
        self.early_stop = early_stop
        self.n_frequent = n_frequent
        self.n_confident = n_confident
        self.min_confidence = min_confidence
        self.recount = recount
        self.prune = prune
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
        self.candidates = candidates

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

    def predict_proba(self, X: Any) -> np.ndarray:
        """The deciding rule's confidence in each class, or the priors if no rule matches."""
        return _probabilities(*self._decide(X))

    def predict(self, X: Any) -> np.ndarray:
        """The class with the largest `predict_proba`."""
        return _labels(*self._decide(X))

    def explain(self, X: Any) -> pd.DataFrame:
        """A DataFrame that shows which rule decided each row.

        `rule` is the rule's row in `patterns_` and `pattern` its text, or -1 and None if no rule
        matched. `prediction` is the predicted class and `probability` its probability.
        """
        found, rules = self._decide(X)
        texts = object_array([*found.texts, None])[rules]
        explanation = {
            "rule": rules,
            "pattern": pd.Series(texts, dtype=object),
            "prediction": _labels(found, rules),
            "probability": _probabilities(found, rules).max(axis=1),
        }
        frame = pd.DataFrame(explanation)
        return frame.set_axis(X.index) if isinstance(X, pd.DataFrame) else frame

    def _decide(self, X: Any) -> tuple[PatternSet, np.ndarray]:
        if self.n_samples_seen_ == 0:
            raise ValueError("the classifier has seen no rows yet")
        output = self._output()
        matches = output.transform(self._open(X), bool, self._workers())
        rules = np.full(matches.shape[0], _NO_RULE)
        matched = np.diff(matches.indptr) > 0
        rules[matched] = output.found.ranking()[matches.indices[matches.indptr[:-1][matched]]]
        return output.found, rules


def _probabilities(found: PatternSet, rules: np.ndarray) -> np.ndarray:
    # The priors come last, which is where _NO_RULE points.
    return np.vstack([np.asarray(found.class_confidences), found.priors])[rules]


def _labels(found: PatternSet, rules: np.ndarray) -> np.ndarray:
    return label_array(found.labels)[_probabilities(found, rules).argmax(axis=1)]
