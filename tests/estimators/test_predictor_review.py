"""What a predictor keeps, what it says of itself, and its effects at the edges."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import log_loss

import ric
from tests.estimators.test_predictors import categories, classifier, regressor

pytestmark = pytest.mark.filterwarnings("ignore:.*may be a leak")
FIXTURES = Path(__file__).parents[1] / "storage" / "fixtures"


@pytest.mark.parametrize("seed", range(4))
def test_where_effects_say_it_all_the_model_is_that_of_no_patterns(seed):
    X, rng = categories(3000, seed)
    X["x"] = rng.normal(size=3000)
    y = rng.random(3000) < expit(np.sin(2 * X["x"]) + (X["a"] == "v0") - (X["b"] == "v2"))
    model, plain = (classifier(n_patterns=n, random_state=seed).fit(X, y) for n in (100, 0))
    assert model.patterns_.empty
    np.testing.assert_array_equal(model.predict_proba(X), plain.predict_proba(X))


def test_noise_with_many_classes_keeps_no_pattern():
    X, rng = categories(1500)
    y = rng.integers(120, size=1500)
    assert classifier(n_patterns=100, target_type="classes").fit(X, y).patterns_.empty


def test_losses_importances_and_counts_are_those_of_the_rows_and_are_saved(tmp_path):
    X, rng = categories(8000)
    y = 30 * (X["a"] == "v0") + 40 * ((X["b"] == "v1") & (X["c"] == "v1")) + rng.normal(0, 10, 8000)
    regressor(n_patterns=100).fit(X, y).save(tmp_path / "model.ric")
    model = ric.load(tmp_path / "model.ric")
    expected = {"constant": y.var(), "effects": 100 + 1600 * (3 / 16) ** 2, "model": 100}
    assert model.validation_loss_.to_dict() == pytest.approx(expected, rel=0.1)
    assert model.patterns_["pattern"].tolist() == ["b=v1 & c=v1"]
    terms = model.contributions(X)
    spreads = terms[list(X)].add(np.outer(terms["b=v1 & c=v1"], [0, 0.5, 0.5, 0, 0])).std()
    np.testing.assert_allclose(model.feature_importances_, spreads / spreads.sum())
    assert dict(model.effects_["a"][["level", "count"]].values) == dict(X["a"].value_counts())


def test_the_held_out_loss_is_at_the_true_shares_of_sampled_classes():
    X, rng = categories(40_000)
    y = rng.random(40_000) < np.where(X["a"] == "v0", 0.1, 0.01)
    model = classifier(sample_size=2000).fit(X, y)
    expected = log_loss(y, model.predict_proba(X))
    assert model.validation_loss_["model"] == pytest.approx(expected, rel=0.08)
    assert model.effects_["a"]["count"].sum() == pytest.approx(40_000)


def test_an_older_regressor_has_no_review_until_it_goes_on_with_relative_weights():
    from tests.storage.test_released_formats import rows

    model, (X, y) = ric.load(FIXTURES / "v2-regressor.ric"), rows("regressor", 300, 340)
    assert model.validation_loss_.isna().all() and np.isnan(model.feature_importances_).all()
    assert model.effects_["price"]["count"].isna().all()
    assert model.partial_fit(X, y, sample_weight=np.full(40, 3)).weight_type_ == "relative"
    assert model.feature_importances_.sum() == pytest.approx(1)


def test_a_line_is_followed_to_both_ends_of_a_heavy_tail():
    x = np.random.default_rng(0).standard_t(2, 3000)
    y = 10 * x + np.random.default_rng(1).normal(size=3000)
    assert np.abs(regressor().fit(x[:, None], y).predict(x[:, None]) - 10 * x).max() < 3


def test_effects_average_zero_and_a_new_value_is_a_usual_one():
    X, rng = categories(2000)
    X["x"] = np.where(X["a"] == "v0", np.nan, rng.lognormal(size=2000))
    X["paid"] = rng.random(2000) < 0.2
    y = X["x"].fillna(-20) + 50 * X["paid"] + 9 * (X["b"] == "v3") + rng.normal(size=2000)
    model = regressor().fit(X, y)
    np.testing.assert_allclose(model.contributions(X)[list(X)].mean(), 0, atol=1e-9)
    assert not model.contributions(X[:1].assign(b="new", paid=None))[["b", "paid"]].to_numpy().any()


def test_infinite_cells_have_their_own_effects_and_large_finite_ones_do_not_share_them():
    x = np.append(np.linspace(0, 1, 5000), [np.inf, -np.inf] * 10)
    y = np.nan_to_num(x, posinf=-3, neginf=4) + np.random.default_rng(0).normal(0, 0.1, len(x))
    predicted = regressor().fit(x[:, None], y).predict([[-np.inf], [-1e300], [1e300], [np.inf]])
    np.testing.assert_allclose(predicted, [4, 0, 1, -3], atol=0.1)


@pytest.mark.parametrize("unit", [5e-324, 1e-310, 1.7e307])
def test_the_unit_of_a_column_does_not_matter(unit):
    steps = np.random.default_rng(0).integers(-10, 11, (1000, 1))
    y = np.abs(steps[:, 0]) + np.random.default_rng(1).normal(size=1000)
    plain, scaled = (regressor().fit(X, y).predict(X) for X in (steps * 1.0, steps * unit))
    np.testing.assert_allclose(scaled, plain, atol=0.5)


def test_a_rule_is_found_among_more_idle_numbers_than_rows():
    X = np.random.default_rng(0).normal(size=(800, 1000))
    model = classifier().fit(X, (X[:, 5] > 0) & (X[:, 700] < 0))
    assert list(dict(model.patterns_["items"][0])) == [5, 700]


@pytest.mark.parametrize("make", [classifier, regressor, ric.BoostedIntersectionChains])
def test_the_unit_of_relative_weights_does_not_matter(make):
    X, rng = categories(2000)
    y = rng.random(2000) < np.where((X["a"] == "v0") & (X["b"] == "v0"), 0.8, 0.1)
    weights = rng.uniform(0.5, 2, 2000)
    one, other = (make(random_state=0).fit(X, y, sample_weight=weights * u) for u in (1, 2**-20))
    assert len(one.patterns_)
    np.testing.assert_allclose(one.patterns_["weight"], other.patterns_["weight"], rtol=1e-6)


def test_a_count_of_little_over_one_is_not_both_trained_on_and_held_out():
    for seed in range(3):
        X, rng = categories(1000, seed, n_values=6)
        model = classifier(n_patterns=100, weight_type="count")
        assert model.fit(X, rng.random(1000) < 0.5, np.full(1000, 1.4)).patterns_.empty


def panel(n_groups, seed, slope=0.0):
    """Each group has an intercept, and columns of its own that say nothing about it."""
    rng = np.random.default_rng(seed)
    groups = rng.choice(n_groups, 5000, p=rng.dirichlet(np.ones(n_groups)))
    X = pd.DataFrame(rng.normal(size=(n_groups, 4))[groups]).add_prefix("trait")
    X["key"], X["region"] = pd.Categorical(groups), rng.choice(list("abcde"), n_groups)[groups]
    X["x"], X["z"] = rng.normal(size=(2, 5000))
    logits = rng.normal(size=n_groups)[groups] + slope * ((X["x"] > 0) & (X["z"] > 0))
    return X, rng.random(5000) < expit(logits - 1), groups


@pytest.mark.parametrize("n_groups", [50, 1000])
@pytest.mark.parametrize("seed", range(2))
def test_the_intercepts_of_groups_are_not_learnt(n_groups, seed):
    X, y, groups = panel(n_groups, seed)
    assert classifier(n_patterns=100).fit(X, y, groups=groups).decision_function(X).std() < 0.05
    assert regressor(n_patterns=100).fit(X, y, groups=groups).predict(X).std() < 0.01
    assert ric.BoostedIntersectionChains(random_state=0).fit(X, y, groups=groups).patterns_.empty


@pytest.mark.parametrize("make", [classifier, ric.BoostedIntersectionChains])
def test_a_pattern_within_groups_is_still_found(make):
    X, y, groups = panel(50, 0, slope=2.5)
    found = make(random_state=0).fit(X, y, groups=groups).patterns_["items"]
    assert list(dict(found[0])) == ["x", "z"]
