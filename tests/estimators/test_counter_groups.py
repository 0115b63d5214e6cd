import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GroupKFold, cross_validate

import ric
from tests.helpers import assert_same_patterns


def panel(n_groups, seed, n_rows=4000):
    """Each group has an intercept and a size of its own. The true rate is a half."""
    rng = np.random.default_rng(seed)
    sizes = rng.lognormal(size=n_groups)
    groups = rng.choice(n_groups, n_rows, p=sizes / sizes.sum())
    X = np.column_stack([rng.integers(2, size=n_groups)[groups], rng.integers(2, size=n_rows)])
    return X, rng.normal(size=n_groups)[groups] + rng.normal(size=n_rows), groups


def counter(**more):
    return ric.PatternCounter([{0: 1}, {1: 1}], **more)


@pytest.mark.parametrize("n_groups", [40, 1000])
@pytest.mark.parametrize(("figure", "truth"), [("confidence", 0.5), ("mean", 0)])
def test_intervals_cover_the_truth_of_groups(n_groups, figure, truth):
    tables = []
    for seed in range(100):
        X, y, groups = panel(n_groups, seed)
        y = y if figure == "mean" else y > 0
        tables.append(counter().fit(X, y, groups=groups + 1000 * seed).patterns_)
    table = pd.concat(tables)
    assert ((table[f"{figure}_low"] < truth) & (truth < table[f"{figure}_high"])).mean() > 0.92
    errors = (table[f"{figure}_high"] - table[f"{figure}_low"]) / 4
    assert errors.mean() < 1.5 * table[figure].std()


def test_groups_may_span_batches_and_shards_and_change_no_rate():
    X, y, groups = panel(300, 0)
    names, y = np.char.add("user", groups.astype(str)), y > 0
    whole, merged = counter().fit(X, y, groups=names), counter()
    for rows in np.array_split(np.arange(4000)[::-1], 3):
        merged.merge(counter().fit(X[rows], y[rows], groups=names[rows]))
    assert_same_patterns(merged, whole)
    assert whole.patterns_["confidence"].equals(counter().fit(X, y).patterns_["confidence"])
    assert whole.patterns_["n_groups"][0] == pytest.approx(len(set(groups[X[:, 0] == 1])), rel=0.06)


def test_one_group_proves_nothing_and_many_take_no_more_room():
    X, y, _ = panel(10, 0, 100_000)
    one, many = (counter().fit(X, y > 0, groups=g) for g in (np.zeros(len(y)), np.arange(len(y))))
    assert one.patterns_.loc[0, ["confidence_low", "confidence_high"]].tolist() == [0, 1]
    assert many.patterns_["n_groups"][2] == pytest.approx(50_000, rel=0.1)
    assert len(pickle.dumps(many)) == len(pickle.dumps(one))
    with pytest.raises(ValueError, match="groups is missing, but earlier"):
        many.partial_fit(X, y > 0)


@pytest.mark.parametrize(
    "make", [counter, lambda: ric.PatternStream(ric.SubgroupFinder(random_state=0))]
)
@pytest.mark.parametrize("is_continuous", [False, True])
def test_the_unit_of_relative_weights_changes_only_the_sums(make, is_continuous):
    X, y, _ = panel(4000, 0, 7000)
    y, weights = y + X[:, 1], np.random.default_rng(0).uniform(0.5, 3, len(y))
    y = y if is_continuous else y > 0
    small, large = (make().partial_fit(X, y, weights * unit) for unit in (2.0**-20, 2.0**20))
    assert small.weight_type_ == "relative"
    small, large = (model.patterns_.select_dtypes(float) for model in (small, large))
    sums = small.columns.intersection(["count", "excess", "total"])
    pd.testing.assert_frame_equal(small.drop(columns=sums), large.drop(columns=sums))
    np.testing.assert_allclose(small[sums] * 2.0**40, large[sums])


def test_a_downsampled_class_is_as_sure_as_its_rows():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        y = np.arange(rng.poisson(400) + (n_hits := rng.poisson(200))) < n_hits
        found.append(
            counter().fit(np.ones((len(y), 2), int), y, np.where(y, 1, 100)).patterns_[1:2]
        )
    table = pd.concat(found)
    errors = (table["confidence_high"] - table["confidence_low"]) / (2 * 1.96)
    assert errors.mean() == pytest.approx(table["confidence"].std(), rel=0.2)


def test_the_whole_first_batch_says_what_a_streams_weights_are():
    X, y, _ = panel(10, 0)
    weights = np.where(np.arange(4000) < 3999, 2, 0.5)
    assert ric.PatternStream(ric.SubgroupFinder()).fit(X, y > 0, weights).weight_type_ == "relative"


def test_shards_that_read_their_weights_differently_merge_only_if_one_had_none():
    X, y, _ = panel(10, 0)
    weights = np.where(np.arange(4000) < 2000, 1, 0.5)
    merged = counter().fit(X[:2000], y[:2000]).merge(counter().fit(X[2000:], y[2000:], 0.5))
    assert_same_patterns(merged, counter().fit(X, y, weights))
    with pytest.raises(ValueError, match="set weight_type in both"):
        merged.merge(counter().fit(X, y, 2))


@pytest.mark.parametrize("wrap", [lambda model: model, ric.PatternStream])
def test_scikit_learn_routes_groups_times_and_the_weights_of_a_score(wrap):
    X, y, groups = panel(50, 0, 600)
    y, when = y > 1, pd.date_range("2024", periods=600, freq="h").to_numpy()
    given = {"groups": groups, "time": when, "sample_weight": 1.0 + 99 * y}
    with sklearn.config_context(enable_metadata_routing=True):
        model = wrap(ric.PatternClassifier(n_patterns=0, half_life="90D", random_state=0))
        model.set_fit_request(groups=True, time=True, sample_weight=False)
        model.set_score_request(sample_weight=True)
        options = {"cv": GroupKFold(2), "return_estimator": True, "error_score": "raise"}
        found = cross_validate(model, X, y, params=given, **options)
    assert found["test_score"].max() < 0.3
    with pytest.raises(ValueError, match="groups is missing"):
        found["estimator"][0].partial_fit(X, y, time=when)
