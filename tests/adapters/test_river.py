"""The river step as it learns row by row, alone and in pipelines."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric
from tests.adapters.river_support import assert_agrees_with_transform, examples, taught
from tests.adapters.support import ESTIMATORS, clicks, require, split

require("river", "river")
from river import checks, compose, linear_model, metrics, preprocessing  # noqa: E402

paper = ESTIMATORS["paper"]


@pytest.mark.parametrize("refresh_every", [1000, 45])
@pytest.mark.filterwarnings("ignore:the key")
def test_rivers_own_checks_pass(refresh_every):
    estimator = ric.RandomIntersectionChains(n_chains=100, n_frequent=50, n_confident=5)
    estimator = None if refresh_every == 1000 else estimator
    checks.check_estimator(ric.river.IntersectionChains(estimator, refresh_every))


def test_the_patterns_are_those_of_a_stream_on_the_refreshed_rows():
    table = clicks(1100).sort_index(axis=1)
    estimator = paper(sample_size=200)
    chains = taught(estimator, examples(table), refresh_every=250, seed=3)
    alone = ric.PatternStream(paper(sample_size=200, random_state=3), 250).fit(*split(table[:1000]))
    pd.testing.assert_frame_equal(chains.stream_.patterns_, alone.patterns_, check_exact=True)
    assert estimator.random_state is None
    assert not hasattr(estimator, "patterns_")


def test_a_pipeline_predicts_from_the_first_row_and_gains_from_the_patterns():
    rng = np.random.default_rng(0)
    rows = [({"a": a, "b": b}, bool(a == b)) for a, b in rng.choice(list("xy"), (1000, 2))]

    def accuracy(features):
        pipeline, score = features | linear_model.LogisticRegression(), metrics.Accuracy()
        for x, y in rows:
            score.update(y, pipeline.predict_one(x))
            pipeline.learn_one(x, y)
        return score.get()

    chains = ric.river.IntersectionChains(paper(), refresh_every=100, seed=0)
    assert chains.transform_one(rows[0][0]) == {}
    assert accuracy(preprocessing.OneHotEncoder()) < 0.7
    assert accuracy(chains.clone()) > 0.9
    assert accuracy(compose.TransformerUnion(preprocessing.OneHotEncoder(), chains)) > 0.9


def test_an_absent_key_is_missing_and_a_late_key_warns_once():
    chains = taught(paper(), [({"a": 1}, 0), ({"b": 2**62 + 1}, 1)], refresh_every=2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chains.learn_one({"a": 1, "late": 1}, 0)
        chains.learn_one({"a": 1, "later": []}, 0)
    assert [str(warning.message)[:14] for warning in caught] == ["the key 'late'"]
    levels = chains.estimator_.columns_["levels"].to_dict()
    assert levels == {"a": [1, None], "b": [2**62 + 1, None]}


def test_rows_need_no_labels():
    with pytest.warns(UserWarning, match="has no label") as caught:
        chains = taught(paper(), [({"a": a}, None) for a in "xxy"], refresh_every=3)
    assert len(caught) == 1
    assert chains.transform_one({"a": "x"}) == {"a=x": 1}
    with pytest.raises(ValueError, match="earlier rows had no labels"):
        chains.learn_one({"a": "x"}, 1)


def test_a_fitted_estimator_is_carried_on_from():
    table = clicks(500)
    model = paper().fit(*split(table))
    chains = ric.river.IntersectionChains(model, refresh_every=10)
    assert_agrees_with_transform(chains, [x for x, _ in examples(table[:30])])
    with pytest.raises(ValueError, match="y is missing"):
        chains.learn_one({"app": "games"})
    for x, y in examples(table[:10]):
        chains.learn_one(x, y)
    assert (model.n_samples_seen_, chains.estimator_.n_samples_seen_) == (500, 510)


def test_a_pickled_step_goes_on_as_the_original_does():
    rows = examples(clicks(400))
    chains = taught(paper(sample_size=50), rows[:250], refresh_every=100)
    chains.transform_one(rows[0][0])
    twin = pickle.loads(pickle.dumps(chains))
    for x, y in rows[250:]:
        assert twin.transform_one(x) == chains.transform_one(x)
        chains.learn_one(x, y)
        twin.learn_one(x, y)


@pytest.mark.parametrize(
    ("x", "y", "error", "message"),
    [
        ({"app": ["games"]}, 0, TypeError, "column 'app' holds a list"),
        ({"app": "games"}, [0], TypeError, "column 'y' holds a list"),
        ({"app": "games"}, None, ValueError, "y is missing"),
        ({"app": "games"}, float("nan"), ValueError, "y is missing"),
        ("games", 0, TypeError, "x must be a dict"),
    ],
)
def test_a_bad_row_is_refused_and_changes_nothing(x, y, error, message):
    chains = taught(paper(), examples(clicks(30)), refresh_every=20)
    before = pickle.dumps(chains)
    with pytest.raises(error, match=message):
        chains.learn_one(x, y)
    assert pickle.dumps(chains) == before


def test_a_row_refused_at_a_refresh_costs_no_other_row():
    rows = examples(clicks(40))
    rows[7][0]["price"] = "free"
    chains = taught(paper(numeric_features=["price"]), rows[:19], refresh_every=20)
    with pytest.raises(ValueError, match=r"(?s)column 'price' .* holds 'free'.*1 of the last 20"):
        chains.learn_one(*rows[19])
    for x, y in rows[20:]:
        chains.learn_one(x, y)
    assert chains.estimator_.n_samples_seen_ == 39


def test_a_refused_row_does_not_let_a_few_rows_settle_the_targets_type():
    rows = [({"price": "free" if row == 10 else row % 20}, 3 * row) for row in range(200)]
    chains = taught(paper(numeric_features=["price"]), rows[:-1], refresh_every=200)
    with pytest.raises(ValueError, match="1 of the last 200"):
        chains.learn_one(*rows[-1])
    assert (chains.estimator_.n_samples_seen_, len(chains.estimator_.classes_)) == (199, 5)


@pytest.mark.parametrize(
    ("options", "n_learned", "message"),
    [({"numeric_features": ["typo"]}, 29, "typo"), ({}, 59, "target_type")],
)
def test_a_fault_that_is_no_rows_own_drops_none(options, n_learned, message):
    rows = [({"a": row % 2}, row) for row in range(60)]
    chains = taught(paper(**options), rows[:n_learned], refresh_every=30)
    before = pickle.dumps(chains)
    with pytest.raises(ValueError, match=message):
        chains.learn_one(*rows[n_learned])
    assert pickle.dumps(chains) == before


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("estimator", "boosted", TypeError),
        ("refresh_every", 0, ValueError),
        ("refresh_every", 1.5, TypeError),
        ("seed", -1, ValueError),
        ("drop_zeros", "no", TypeError),
        ("supervised", None, TypeError),
    ],
)
def test_bad_parameters_are_refused_by_name(name, value, error):
    with pytest.raises(error, match=name):
        ric.river.IntersectionChains(**{name: value})


def test_an_estimator_that_could_never_learn_is_refused_at_once():
    with pytest.raises(ValueError, match="max_order"):
        ric.river.IntersectionChains(ric.RandomIntersectionChains(max_order=99))
    with pytest.raises(ValueError, match="sparse"):
        ric.river.IntersectionChains(paper().fit(sparse.eye(3, format="csr")))


def test_a_weight_counts_as_rows():
    table, weights = clicks(300).sort_index(axis=1), np.arange(300) % 3
    chains = ric.river.IntersectionChains(ric.SubgroupFinder(), refresh_every=200, seed=0)
    for (x, y), w in zip(examples(table), weights, strict=True):
        chains.learn_one(x, y, w=w)
    alone = ric.SubgroupFinder(random_state=0).fit(*split(table), weights)
    pd.testing.assert_frame_equal(chains.estimator_.patterns_, alone.patterns_)
    assert_agrees_with_transform(chains, [x for x, _ in examples(table)])
    with pytest.raises(ValueError, match="w must lie"):
        chains.learn_one({}, 0, w=-1)


@pytest.mark.filterwarnings("error")
def test_an_unsupervised_step_ignores_labels_without_a_warning():
    chains = taught(paper(), examples(clicks(20)), refresh_every=20, supervised=False)
    assert chains.estimator_.classes_.tolist() == [None]
    with pytest.raises(ValueError, match="fitted with labels"):
        ric.river.IntersectionChains(paper().fit(*split(clicks(20))), supervised=False)


def test_a_step_for_each_group_gets_the_labels_or_warns():
    step = ric.river.IntersectionChains(paper(), refresh_every=20, seed=0)

    def classes(grouper):
        pipeline = grouper | linear_model.LogisticRegression()
        for x, y in examples(clicks(100)):
            pipeline.learn_one(x, y)
        return [own.estimator_.classes_.tolist() for own in grouper.transformers.values()]

    assert classes(step * "device") == classes((["device"] * step).clone()) == [[0, 1]] * 2
    with pytest.warns(UserWarning, match="Grouper passes on no labels"):
        assert classes(compose.Grouper(step, "device")) == [[None]] * 2


def test_a_scaler_learns_only_if_it_sees_the_zeros():
    def accuracy(drop_zeros):
        chains = ric.river.IntersectionChains(paper(), 100, seed=0, drop_zeros=drop_zeros)
        pipeline = chains | preprocessing.StandardScaler() | linear_model.LogisticRegression()
        score = metrics.Accuracy()
        for a, b in np.random.default_rng(0).choice(list("xy"), (1000, 2)):
            score.update(a == b, pipeline.predict_one({"a": a, "b": b}))
            pipeline.learn_one({"a": a, "b": b}, a == b)
        return score.get()

    assert accuracy(True) < 0.6 < 0.9 < accuracy(False)


@pytest.mark.parametrize("options", [{}, {"main_effects": True}, {"n_columns": 20}], ids=str)
def test_a_model_of_baskets_is_carried_on_from(options):
    baskets = pd.DataFrame(np.random.default_rng(0).random((200, 4)) < 0.5, columns=list("abcd"))
    chains = ric.river.IntersectionChains(paper(**options).fit(baskets), 50, supervised=False)
    for row in baskets[:50].to_dict("records"):
        chains.learn_one({item: 1 for item in row if row[item]})
    assert chains.estimator_.n_samples_seen_ == 250
    assert_agrees_with_transform(chains, [*baskets[:30].to_dict("records"), {"a": 2, "b": np.nan}])
    expected = chains.estimator_.transform(baskets.assign(d=False)).toarray()
    np.testing.assert_array_equal(chains.transform_many(baskets[["c", "b", "a"]]), expected)
    with pytest.raises(ValueError, match="column 'a' holds 'tea'"):
        chains.transform_one({"a": "tea"})
