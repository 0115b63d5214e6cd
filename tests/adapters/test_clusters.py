"""What `ric.dask` and `ric.spark` both promise, on real clusters."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import ric
from tests.adapters.support import ESTIMATORS, clicks, split

# Empty at both ends and in the middle, one of a single row, and too many for one merge.
UNEVEN = (0, 1, 40, 40, 300, 310, 2500, 2600, 3000)
PLANTED = {"banner": 1, "app": "games"}
paper = ESTIMATORS["paper"]
# For what the two adapters do with the same code. A job takes Spark far longer.
on_dask_alone = pytest.mark.parametrize("engine", ["dask"], indirect=True)


def figures(model):
    table = model.patterns_.drop(columns="items")
    return table.sort_values(["label", "pattern"], ignore_index=True)


def test_a_roomy_sample_gives_the_patterns_of_one_machine(engine):
    table = clicks(3000)
    model = engine.fit(paper(random_state=0), table, cuts=UNEVEN)
    alone = paper(random_state=0).fit(*split(table))
    assert model.n_samples_seen_ == 3000
    pd.testing.assert_frame_equal(figures(model), figures(alone))


@on_dask_alone
def test_a_small_sample_agrees_with_one_machine_and_is_repeatable(engine):
    # Sorted, so that a merge which favoured some partition would be far off.
    table = clicks(3000).sort_values(["app", "banner"], ignore_index=True)
    frame = engine.frame(table, UNEVEN)
    model, again = (
        engine.adapter.fit(paper(sample_size=300, random_state=1), frame, "click") for _ in range(2)
    )
    pd.testing.assert_frame_equal(model.patterns_, again.patterns_, check_exact=True)
    patterns = [PLANTED, {"app": "games"}, {"app": "shop"}, {"banner": 0}]
    alone = paper().fit(*split(table))
    found, exact = model.estimate(patterns), alone.estimate(patterns)
    for figure in ("frequency", "confidence"):
        assert (found[f"{figure}_low"] <= exact[f"{figure}_high"]).all()
        assert (found[f"{figure}_high"] >= exact[f"{figure}_low"]).all()
    assert not found["frequency"].equals(exact["frequency"])
    np.testing.assert_allclose(model.class_prior_, alone.class_prior_)


def test_partitions_choose_their_rows_independently(engine):
    table = pd.DataFrame({"position": np.tile(np.arange(500), 2)})
    estimator = paper(sample_size=40, categorical_features="all", random_state=0)
    model = engine.fit(estimator, table, None, cuts=[500])
    # One stream for both would pick the same 20 positions twice.
    assert len(model.columns_.loc["position", "levels"]) > 30


@pytest.mark.parametrize("kind", ESTIMATORS)
@on_dask_alone
def test_the_result_has_the_users_parameters_and_goes_on_learning(engine, kind):
    estimator = ESTIMATORS[kind](stream_id=7, n_jobs=2, random_state=0)
    parameters = estimator.get_params()
    model = engine.fit(estimator, clicks(2000), cuts=[600])
    assert type(model) is type(estimator)
    assert model.get_params() == parameters == estimator.get_params()
    assert not hasattr(estimator, "patterns_")
    model.partial_fit(*split(clicks(500, seed=1)))
    assert model.n_samples_seen_ == 2500
    assert any(dict(items).keys() >= PLANTED.keys() for items in model.patterns_["items"])


@on_dask_alone
def test_a_target_is_continuous_even_where_a_partition_holds_few_whole_numbers(engine):
    table = clicks(600).assign(click=np.arange(600) // 10)
    model = engine.fit(paper(random_state=0), table, cuts=[20, 300])
    alone = paper(random_state=0).fit(*split(table))
    assert isinstance(model.classes_[0], pd.Interval)
    assert list(model.classes_) == list(alone.classes_)
    assert model.target_type == "auto"
    assert model.partial_fit(*split(table[:5])).n_samples_seen_ == 605


def test_every_type_is_read_as_on_one_machine(engine):
    rows = np.arange(400)
    day = pd.Timestamp("2024-03-01", tz="UTC") + pd.to_timedelta(rows % 30, "D")
    table = pd.DataFrame(
        {
            "user.id": pd.array([None if row == 3 else 2**62 + row % 2 for row in rows], "Int64"),
            "late": pd.array([None if row < 200 else "ab"[row % 2] for row in rows], "string"),
            "day": day.as_unit("us"),
            "wait": pd.to_timedelta(rows % 17, "s").as_unit("us"),
            "flag": pd.array([None if row % 7 == 0 else row % 3 == 0 for row in rows], "boolean"),
            "click": np.where(rows % 2 + rows % 30 // 20, "yes", "no"),
        }
    )
    frame = engine.frame(table, [100])
    model = engine.adapter.fit(paper(random_state=0), frame, "click")
    alone = paper(random_state=0).fit(*split(table))
    assert model.columns_.loc["user.id", "levels"] == [2**62, 2**62 + 1, None]
    pd.testing.assert_frame_equal(model.columns_, alone.columns_)
    output = engine.outputs(engine.adapter.transform(model, frame), table.shape[1])
    np.testing.assert_array_equal(output, model.transform(split(table)[0]).toarray())


@pytest.mark.parametrize(
    ("kind", "options"),
    [("boosted", {"dtype": np.uint8, "main_effects": True}), ("paper", {"products": True})],
)
def test_transform_agrees_with_the_model_as_it_was_at_the_call(engine, kind, options):
    table = clicks(1500)
    X, y = split(table)
    model = ESTIMATORS[kind](random_state=0, **options).fit(X, y)
    expected, parameters = model.transform(X).toarray(), model.get_params()
    lazy = engine.adapter.transform(model, engine.frame(table[table.columns[::-1]], [0, 900]))
    assert model.get_params() == parameters
    model.partial_fit(X, 1 - y)
    np.testing.assert_array_equal(engine.outputs(lazy, table.shape[1]), expected)


def test_transform_of_a_classifier_explains_each_row(engine):
    table = clicks(800)
    X, y = split(table)
    model = ESTIMATORS["rules"](random_state=0).fit(X, y.map({0: "no", 1: "yes"}))
    lazy = engine.adapter.transform(model, engine.frame(table, [300]))
    output, expected = engine.outputs(lazy, table.shape[1]), model.explain(X)
    for name in ("rule", "prediction", "probability"):
        assert output[name].tolist() == expected[name].tolist()
    assert output["pattern"].fillna("").tolist() == expected["pattern"].fillna("").tolist()


@pytest.mark.parametrize("kind", ["classifier", "regressor"])
def test_a_predictor_is_fitted_with_weights_and_applied_as_on_one_machine(engine, kind):
    table = clicks(1500).assign(n=np.arange(1500) % 3)
    if kind == "classifier":
        table["click"] = np.where(table["click"], "yes", np.where(table["price"] > 7, "far", "no"))
    X, y = split(table.drop(columns="n"))
    frame = engine.frame(table, [0, 600])
    model = engine.adapter.fit(ESTIMATORS[kind](random_state=0), frame, "click", "n")
    alone = ESTIMATORS[kind](random_state=0).fit(X, y, table["n"])
    assert model.n_samples_seen_ == alone.n_samples_seen_
    assert model.score(X, y) == pytest.approx(alone.score(X, y), abs=0.02)
    assert any(dict(items).keys() == PLANTED.keys() for items in model.patterns_["items"])
    # A stream is applied as its estimator is.
    stream = ric.PatternStream(model).partial_fit(X[:0], y[:0])
    output = engine.outputs(engine.adapter.transform(stream, frame), table.shape[1])
    assert output["prediction"].tolist() == model.predict(X).tolist()
    if kind == "classifier":
        assert output.columns[1:].tolist() == [f"probability_{own}" for own in model.classes_]
        np.testing.assert_array_equal(output.iloc[:, 1:], model.predict_proba(X))


def test_bad_rows_are_refused_with_their_partition(engine):
    table = clicks(100).astype({"click": "Int64"})
    table.loc[62, "click"] = None
    with pytest.raises(ValueError, match=r"in partition 1: y is missing .* in row 2"):
        engine.fit(paper(target_type="classes"), table, cuts=[60])
    with pytest.raises(ValueError, match="frame has no rows"):
        engine.adapter.fit(paper(), engine.from_parts([table[:0]], table), "click")


def test_bad_arguments_are_refused_by_name(engine):
    table = clicks(50)
    frame, adapter = engine.frame(table), engine.adapter
    with pytest.raises(ValueError, match="target is 'clicks'"):
        adapter.fit(paper(), frame, "clicks")
    with pytest.raises(TypeError, match="target must be a column's name"):
        adapter.fit(paper(), frame, frame["click"])
    with pytest.raises(TypeError, match=r"frame must be a .* not pandas"):
        adapter.fit(paper(), table, "click")
    with pytest.raises(TypeError, match="estimator must be one of ric's"):
        adapter.fit(ric.RandomIntersectionChains, frame, "click")
    with pytest.raises(TypeError, match="PatternStream, which needs its rows in order"):
        adapter.fit(ric.PatternStream(paper()), frame, "click")
    with pytest.raises(ValueError, match=r"^max_order"):
        adapter.fit(paper(max_order=0), frame, "click")
    with pytest.raises(NotFittedError):
        adapter.transform(paper(), frame)
    with pytest.raises(ValueError, match="frame lacks the column 'app'"):
        adapter.transform(paper().fit(*split(table)), frame[["banner", "device", "price"]])


def test_weights_and_a_baseline_are_columns_but_no_features(engine):
    table = clicks(1500).assign(n=np.repeat([0, 1, 2.5], 500), usual=0.1)
    frame = engine.frame(table, [500, 800])
    model = engine.adapter.fit(ric.SubgroupFinder(random_state=0), frame, "click", "n", "usual")
    X = table.drop(columns=["click", "n", "usual"])
    alone = ric.SubgroupFinder(random_state=0).fit(X, table["click"], table["n"], table["usual"])
    assert model.patterns_["pattern"][0] == "banner=1 & app=games"
    pd.testing.assert_frame_equal(model.patterns_, alone.patterns_)


@pytest.mark.parametrize(
    "learner", [ric.SubgroupFinder(random_state=0), ric.PatternCounter([{"app": "games"}])]
)
def test_an_exposure_is_a_column_but_no_feature(engine, learner):
    table = clicks(3000).assign(views=1.0 + np.arange(3000) % 3)
    model = engine.adapter.fit(learner, engine.frame(table, [500, 800]), "click", exposure="views")
    X = table.drop(columns=["click", "views"])
    alone = clone(learner).fit(X, table["click"], exposure=table["views"])
    assert len(alone.patterns_)
    pd.testing.assert_frame_equal(model.patterns_, alone.patterns_)


@pytest.mark.parametrize("target", ["click", "price"])
def test_a_counter_counts_a_whole_frame_exactly(engine, target):
    table = clicks(1500)
    counter = ric.PatternCounter([{"banner": 1, "app": "games"}, {"device": "phone"}])
    counted = engine.fit(counter, table, target, cuts=[0, 700])
    pd.testing.assert_frame_equal(
        counted.patterns_, counter.fit(*split(table, target)).patterns_, check_exact=True
    )


def panel(n_rows=3000):
    """In time order, with users whose rows lie in several partitions, and downsampled misses."""
    table = clicks(n_rows).drop(columns="price")
    return table.assign(
        user=np.arange(n_rows) % 150,
        at=pd.date_range("2025-01-01", periods=n_rows, freq="10min", tz="UTC", unit="us"),
        weight=np.where(table["click"], 1, 10),
    )


@pytest.mark.parametrize("kind", ["estimator", "counter"])
def test_groups_times_and_weights_give_the_figures_of_one_machine(engine, kind):
    def new():
        if kind == "counter":
            return ric.PatternCounter([PLANTED], half_life="7D")
        return paper(half_life="7D", random_state=0)

    # No partition shows that the weights go by class, or holds a period of its own.
    table = panel().sort_values("click", ignore_index=True)
    frame = engine.frame(table, [(table["click"] == 0).sum()])
    model = engine.adapter.fit(new(), frame, "click", "weight", groups="user", time="at")
    X, y = split(table.drop(columns=["user", "at", "weight"]))
    alone = new().fit(X, y, table["weight"], groups=table["user"], time=table["at"])
    assert model.weight_type_ == "relative" and "n_groups" in model.patterns_
    np.testing.assert_allclose(model.class_prior_, alone.class_prior_)
    if kind == "counter":  # Which faded rows a sample keeps is a matter of chance.
        pd.testing.assert_frame_equal(figures(model), figures(alone))


@on_dask_alone
def test_a_wrong_role_is_refused_by_name(engine):
    table = panel(100)
    table.loc[70, "at"] = None
    frame = engine.frame(table, [50])
    for estimator, roles, message in [
        (paper(), {"groups": "who"}, "groups is 'who', which is not a column"),
        (paper(), {"time": "at"}, "in partition 1: time is missing .* in row 20"),
        (paper(), {"weight": "app"}, "in partition .: sample_weight must hold finite numbers"),
        (paper(), {"cohort": "device"}, "cohort is given, but a RandomInter.* takes none"),
        (paper(half_life="7D"), {}, "half_life is a duration"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            engine.adapter.fit(estimator, frame, "click", **roles)


@pytest.mark.parametrize("target", ["click", "spend"])
def test_cohorts_that_lie_in_different_partitions_are_compared(engine, target):
    table = clicks(4000).assign(after=np.arange(4000) >= 2000)
    table.loc[table["after"] & (table["app"] == "shop"), "click"] = 1
    table[target] = table.pop("click") * (1 if target == "click" else table["price"])
    frame = engine.frame(table, [0, 2000])
    model = engine.adapter.fit(ric.DifferenceFinder(random_state=0), frame, target, cohort="after")
    X, y = split(table.drop(columns="after"), target)
    alone = ric.DifferenceFinder(random_state=0).fit(X, y, cohort=table["after"])
    pd.testing.assert_series_equal(model.overall_, alone.overall_)
    assert "app=shop" in model.patterns_.query("label == 'higher'")["pattern"].iloc[0]
