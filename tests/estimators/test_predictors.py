import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.datasets import load_digits
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split

import ric
from tests.helpers import holds, mixed_table


def classifier(**parameters):
    return ric.PatternClassifier(**{"random_state": 0, "n_patterns": 10, **parameters})


def regressor(**parameters):
    return ric.PatternRegressor(**{"random_state": 0, "n_patterns": 10, **parameters})


def categories(n_rows, seed=0, n_values=4):
    rng = np.random.default_rng(seed)
    values = [f"v{number}" for number in range(n_values)]
    return pd.DataFrame(rng.choice(values, (n_rows, 5)), columns=list("abcde")), rng


@pytest.fixture(scope="module")
def three_classes():
    X, y = mixed_table(1500)
    return classifier().fit(X, y), mixed_table(200, seed=1)[0]


def test_contributions_sum_to_the_decision_function(three_classes):
    model, X = three_classes
    for label in model.classes_:
        terms = model.contributions(X, label)
        assert list(terms) == ["intercept", *X, *model.patterns_["pattern"]]
        np.testing.assert_allclose(terms.sum(axis=1), model.decision_function(X)[:, label])
    with pytest.raises(ValueError, match="label must be one of the classes"):
        model.contributions(X)


@pytest.mark.parametrize(("loss", "link"), [("squared_error", np.asarray), ("poisson", np.exp)])
def test_a_prediction_can_be_worked_out_from_the_tables(loss, link):
    (X, y), new = mixed_table(1500), mixed_table(100, seed=1)[0]
    model = regressor(loss=loss).fit(X, y)
    terms = model.contributions(new)
    np.testing.assert_allclose(link(terms.sum(axis=1)), model.predict(new))
    curve, levels = model.effects_["price"].dropna(), model.effects_["banner"]
    known = new["price"].notna()
    by_hand = np.interp(new["price"][known], curve["knot"].astype(float), curve["effect"])
    np.testing.assert_allclose(terms["price"][known], by_hand, atol=1e-12)
    np.testing.assert_allclose(
        terms["banner"], new["banner"].map(levels.set_index("knot")["effect"])
    )
    assert len(model.patterns_)
    for row in model.patterns_.itertuples():
        expected = holds(new, row.items, model) * abs(row.weight)
        np.testing.assert_allclose(terms[row.pattern].abs(), expected)


def test_a_saved_model_predicts_alike_and_goes_on_learning(three_classes, tmp_path):
    model, X = three_classes
    model.save(tmp_path / "model.ric")
    loaded = ric.load(tmp_path / "model.ric")
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    pd.testing.assert_frame_equal(loaded.effects_["day"], model.effects_["day"])
    assert loaded.partial_fit(*mixed_table(300, seed=2)).n_samples_seen_ == 1800


def test_threads_do_not_change_the_model():
    X, y = ric.datasets.clicks(20_000)
    one, two = (classifier(n_jobs=n).fit(X, y).predict_proba(X) for n in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_a_curve_is_smooth_and_an_idle_column_has_no_effect():
    X = pd.DataFrame(np.random.default_rng(0).uniform(-3, 3, (3000, 2)), columns=["x", "idle"])
    model = regressor().fit(X, np.sin(X["x"]) + np.random.default_rng(1).normal(0, 0.3, 3000))
    assert np.abs(model.predict(X) - np.sin(X["x"])).mean() < 0.03
    assert model.effects_["idle"]["effect"].abs().max() < 0.03


def test_patterns_of_noise_do_no_harm():
    X, rng = categories(6000)
    y = rng.random(6000) < expit(2.0 * (X["a"] == "v0") - 1)
    losses = [
        log_loss(y[1500:], classifier(n_patterns=n).fit(X[:1500], y[:1500]).predict_proba(X[1500:]))
        for n in (0, 100)
    ]
    assert losses[1] < 1.01 * losses[0]


def test_a_rare_class_has_its_rule_and_true_probabilities_from_a_part_of_the_rows():
    X, rng = categories(100_000, n_values=8)
    is_rule = (X[["a", "b", "c"]] == "v1").all(axis=1)
    y = rng.random(len(X)) < np.where(is_rule, 0.8, 0.0004)
    model = classifier(sample_size=10_000).fit(X, y)
    assert model.patterns_.loc[0, "pattern"] == "a=v1 & b=v1 & c=v1"
    chances = model.predict_proba(X)[:, 1]
    assert chances[is_rule].mean() == pytest.approx(0.8, abs=0.15)
    assert chances.mean() == pytest.approx(y.mean(), rel=0.25)


def test_a_column_of_80_values_decides_the_label():
    X, rng = categories(4000)
    X["shop"] = pd.Categorical(rng.integers(80, size=4000))
    y = rng.integers(3, size=80)[X["shop"].astype(int)]
    assert classifier().fit(X[:3000], y[:3000]).score(X[3000:], y[3000:]) > 0.99


def test_digits():
    X, new, y, truth = train_test_split(*load_digits(return_X_y=True), random_state=0)
    assert classifier().fit(X, y).score(new, truth) >= 0.94


@pytest.mark.parametrize("unit", [1, 365])
def test_claim_rates_are_learnt_from_any_unit_of_exposure(unit):
    X, rng = categories(20_000)
    is_risky = (X["a"] == "v0") & (X["b"] == "v1")
    rates, exposure = np.where(is_risky, 0.5, 0.1) / unit, rng.uniform(0.05, 1, len(X)) * unit
    claims = rng.poisson(rates * exposure)
    model = regressor(loss="poisson", n_patterns=100)
    model.fit(X, claims / exposure, sample_weight=exposure)
    assert model.patterns_.loc[0, "pattern"] == "a=v0 & b=v1"
    assert model.predict(X) @ exposure == pytest.approx(claims.sum(), rel=0.01)
    assert np.abs(model.predict(X) / rates - 1).mean() < 0.12


@pytest.mark.filterwarnings("ignore:.*exact copies")
def test_weights_agree_with_repeated_rows_within_noise():
    X, y = ric.datasets.clicks(8000)
    counts = np.random.default_rng(0).integers(4, size=len(X))
    rows = np.repeat(np.arange(len(X)), counts)
    weighted = classifier(n_patterns=0).fit(X, y, sample_weight=counts)
    repeated = classifier(n_patterns=0).fit(X.iloc[rows], np.asarray(y)[rows])
    assert np.abs(weighted.predict_proba(X) - repeated.predict_proba(X)).mean() < 0.002


def test_sparse_rows_have_effects_and_patterns():
    X = sparse.random(3000, 30, density=0.3, format="csr", random_state=0)
    held = X.toarray() > 0
    y = (held[:, 0] & held[:, 1]) | held[:, 2]
    model = classifier().fit(X, y)
    assert model.score(X, y) == 1
    np.testing.assert_allclose(model.contributions(X).sum(axis=1), model.decision_function(X))


def test_bad_targets_are_named_and_leave_the_model_as_it_was():
    X, y = mixed_table(300)
    with pytest.raises(ValueError, match="one class"):
        classifier().fit(X, np.ones(300))
    model = regressor(loss="poisson").fit(X, y)
    before = model.predict(X)
    with pytest.raises(ValueError, match="y is negative in row 7"):
        model.partial_fit(X, np.where(np.arange(300) == 7, -1, y))
    np.testing.assert_array_equal(model.predict(X), before)
    with pytest.raises(ValueError, match="loss"):
        regressor(loss="gamma").fit(X, y)
