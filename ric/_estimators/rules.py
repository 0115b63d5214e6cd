"""The paper's Best-Rule classifier."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from ric._estimators.chain_state import ChainState
from ric._estimators.docstrings import documented
from ric._estimators.growing import ChainEstimator
from ric._estimators.state import State
from ric._lazy import lazy
from ric._patterns.findings import Findings, label_array
from ric._patterns.output import Output
from ric._selection.evidence import confidence_matrix
from ric._selection.keys import NumberedPatterns
from ric._table.tables import Table, open_table
from ric._table.target import Target, read_target
from ric._table.values import object_array

_NO_RULE = -1


class RuleState(ChainState):
    def _select(self) -> Findings:
        findings = super()._select()
        keys = self.keys_of(findings.patterns)[1]
        tallies = self.tally(NumberedPatterns.from_keys(keys))
        confidences = confidence_matrix(tallies, self.classes, len(keys), self.settings["recount"])
        return replace(findings, class_confidences=confidences)

    @lazy
    def ranking(self) -> np.ndarray:
        """The rules' rows, most confident first, and of those the most widely supported."""
        figures = self.findings.figures
        return np.lexsort((-figures["support"], -figures["confidence"]))

    @lazy
    def output(self) -> Output:
        return Output(self.findings, [self.findings.patterns[row] for row in self.ranking])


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

    Examples
    --------
    >>> import ric
    >>> X, y = ric.datasets.tic_tac_toe()
    >>> ric.RuleClassifier(min_frequency=0.05, random_state=0).fit(X, y).score(X, y) > 0.98
    True
    """

    _state_type = RuleState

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
        prune: bool = True,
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

    def partial_fit(self, X: Any, y: Any = None, classes: Any = None) -> Self:
        """Add a batch of any size. `classes` is optional, and lists labels that are yet to come."""
        state = self._absorb(getattr(self, "_state", None), open_table(X), y, classes is not None)
        if classes is not None:
            declared = read_target(classes, len(classes)).column.values.objects()
            totals = state.sample.totals
            if unlisted := [label for label in totals.labels if label not in declared]:
                raise ValueError(f"classes does not list the label {unlisted[0]!r}")
            sample = replace(state.sample, target_kind="classes", totals=totals.number(declared)[0])
            state = state.following(sample=sample)
        self._state = state
        return self

    def _start(
        self, unfed: State | None, settings: dict[str, Any], table: Table, target: Target | None
    ) -> State:
        if target is None:
            raise ValueError("RuleClassifier requires y to be passed, but the target y is None")
        state = super()._start(unfed, settings, table, target)
        if state.sample.target_kind == "continuous":
            raise ValueError(
                "Unknown label type: continuous. RuleClassifier needs classes; if y holds them, "
                "set target_type='classes'"
            )
        return state

    def predict_proba(self, X: Any) -> np.ndarray:
        """The deciding rule's confidence in each class, or the priors if no rule matches."""
        state = self._fitted
        return self._probabilities(state, self._decide(state, X))

    def predict(self, X: Any) -> np.ndarray:
        """The class with the largest `predict_proba`."""
        state = self._fitted
        return self._labels(state, self._decide(state, X))

    def explain(self, X: Any) -> Any:
        """A DataFrame that shows which rule decided each row.

        `rule` is the rule's row in `patterns_` and `pattern` its text, or -1 and None if no rule
        matched. `prediction` is the predicted class and `probability` its probability.
        """
        state = self._fitted
        rules = self._decide(state, X)
        texts = object_array([*state.findings.texts, None])[rules]
        explanation = {
            "rule": rules,
            "pattern": pd.Series(texts, dtype=object),
            "prediction": self._labels(state, rules),
            "probability": self._probabilities(state, rules).max(axis=1),
        }
        frame = pd.DataFrame(explanation)
        return frame.set_axis(X.index) if isinstance(X, pd.DataFrame) else frame

    def _decide(self, state: RuleState, X: Any) -> np.ndarray:
        if state.sample.n_rows_seen == 0:
            raise ValueError("the classifier has seen no rows yet")
        matches = state.output.transform(self._open(state, X), bool, self._workers())
        rules = np.full(matches.shape[0], _NO_RULE)
        matched = np.diff(matches.indptr) > 0
        rules[matched] = state.ranking[matches.indices[matches.indptr[:-1][matched]]]
        return rules

    @staticmethod
    def _probabilities(state: RuleState, rules: np.ndarray) -> np.ndarray:
        # The priors come last, which is where _NO_RULE points.
        findings: Any = state.findings
        return np.vstack([findings.class_confidences, findings.priors])[rules]

    def _labels(self, state: RuleState, rules: np.ndarray) -> np.ndarray:
        return label_array(state.findings.labels)[self._probabilities(state, rules).argmax(axis=1)]
