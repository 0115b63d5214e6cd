import numpy as np
import pandas as pd
import pytest

import ric
from tests.helpers import assert_same_patterns, holds, mixed_table

X, Y = mixed_table(300)


def test_the_most_confident_matching_rule_decides():
    model = ric.RuleClassifier(n_confident=4, min_frequency=0.15).fit(X, Y)
    rules, explanation, probabilities = model.patterns_, model.explain(X), model.predict_proba(X)
    matches = np.column_stack([holds(X, items) for items in rules["items"]])
    assert (rules["frequency"] > 0.15).all()
    assert 0 < (explanation["rule"] < 0).sum() < len(X)
    for row, rule in enumerate(explanation["rule"]):
        if rule < 0:
            assert not matches[row].any()
            assert (probabilities[row] == model.class_prior_).all()
        else:
            assert matches[row, rule]
            assert rules["confidence"][rule] == rules["confidence"][matches[row]].max()
            assert explanation["pattern"][row] == rules["pattern"][rule]
            covered = Y[matches[:, rule]]
            assert probabilities[row] == pytest.approx(
                np.bincount(covered, minlength=3) / len(covered)
            )
    assert (model.predict(X) == probabilities.argmax(axis=1)).all()
    assert (model.predict(X) == explanation["prediction"]).all()


def test_a_frequency_equal_to_the_minimum_does_not_exceed_it():
    cells = pd.DataFrame({"x": ["a"] * 9 + ["b"]})
    assert ric.RuleClassifier().fit(cells, [0] * 10).patterns_["pattern"].tolist() == ["x=a"]


def test_with_no_rule_every_row_gets_the_prior():
    model = ric.RuleClassifier(min_frequency=1).fit(X, Y)
    assert (model.predict_proba(X) == model.class_prior_).all()


def test_classes_can_be_named_before_their_rows_come():
    model = ric.RuleClassifier().partial_fit(X[:1], Y[:1], classes=[0, 1, 2])
    assert model.predict_proba(X[:1]).tolist() == [np.eye(3)[Y[0]].tolist()]
    assert_same_patterns(model.partial_fit(X[1:], Y[1:]), ric.RuleClassifier().fit(X, Y))
    with pytest.raises(ValueError, match="classes does not list the label 7"):
        model.partial_fit(X[:1], [7], classes=[0, 1, 2])
    assert model.n_samples_seen_ == 300


def test_a_continuous_target_is_refused():
    with pytest.raises(ValueError, match="continuous"):
        ric.RuleClassifier().fit(X, Y + 0.5)


@pytest.mark.filterwarnings("ignore:.*exact copies")
def test_listed_classes_are_classes_however_many():
    y = np.arange(120) % 60
    model = ric.RuleClassifier().partial_fit(y[:, None], y, classes=range(60))
    assert model.predict([[59]]).tolist() == [59]
