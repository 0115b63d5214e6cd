import datetime
import pickle
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import ric
from tests.adapters.support import ESTIMATORS, clicks, require, split

require("river", "river")
from river import checks, compose, linear_model, metrics, preprocessing  # noqa: E402

paper = ESTIMATORS["paper"]


def examples(table):
    X, y = split(table)
    return list(zip(X.to_dict("records"), y, strict=True))


def taught(estimator, rows, **options):
    chains = ric.river.IntersectionChains(estimator, **options)
    for x, y in rows:
        chains.learn_one(x, y)
    return chains


def assert_agrees_with_transform(chains, rows):
    model = chains.estimator_
    names = model.feature_names_in_
    cells = {name: pd.Series([row.get(name) for row in rows], dtype=object) for name in names}
    matrix, outputs = model.transform(pd.DataFrame(cells)), model.get_feature_names_out()
    assert matrix.nnz
    for row, line in zip(rows, matrix.toarray(), strict=True):
        expected = dict(zip(outputs[line != 0], line[line != 0].tolist(), strict=True))
        found = chains.transform_one(row)
        assert found == expected or found == pytest.approx(expected, rel=1e-6)


def mixed_rows(n_rows, seed, n_shops=60):
    """Every kind of column, with each value and each missing cell spelled in several ways."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2024-01-01")

    def pick(*options):
        return options[rng.integers(len(options))]

    for _ in range(n_rows):
        day, hours = start + pd.Timedelta(days=int(rng.integers(40))), int(rng.integers(24))
        size, level = float(rng.integers(-20, 20)) / 2, int(rng.integers(3))
        row = {
            "app": pick("games", "news", "a,b", "a b", "a_b", "None"),
            "shop": pick("big", "huge", f"shop {rng.integers(n_shops)}"),
            "level": pick(level, float(level), np.int8(level), level == 1, "1"),
            "size": pick(size, size, np.float32(size), Decimal(size), int(size), -np.inf, np.inf),
            "age": int(rng.integers(90)),
            "day": pick(day, day.date(), day.to_pydatetime(), day.to_datetime64()),
            "sent": day.tz_localize(pick("UTC", "Asia/Tokyo")),
            "wait": pick(datetime.timedelta(hours=hours), np.timedelta64(hours, "h")),
            "clock": datetime.time(hours),
            "holiday": pick("none", datetime.date(2024, 5, 1), pd.Timestamp("2024-05-01")),
            "tags": pick(frozenset("ab"), frozenset("c"), pd.Interval(0, 1), ("a", 1)),
        }
        signs = [size > 3, level == 1, day.day < 12, hours > 15, row["app"] in ("news", "a,b")]
        label = sum(signs) + (row["age"] > 50 and row["shop"].startswith("shop")) >= 3
        for name in list(row):
            if rng.random() < 0.2:
                row[name] = pick(None, float("nan"), np.float32("nan"), pd.NA, pd.NaT)
                if rng.random() < 0.3:
                    del row[name]
        yield row, label


@pytest.mark.parametrize("refresh_every", [1000, 45])
@pytest.mark.filterwarnings("ignore:the key")
def test_rivers_own_checks_pass(refresh_every):
    estimator = ric.RandomIntersectionChains(n_chains=100, n_frequent=50, n_confident=5)
    estimator = None if refresh_every == 1000 else estimator
    checks.check_estimator(ric.river.IntersectionChains(estimator, refresh_every))


@pytest.mark.parametrize(
    "options",
    [{}, {"main_effects": True}, {"products": True}, {"main_effects": True, "products": True}],
    ids=str,
)
def test_transform_one_agrees_with_transform_on_every_kind_of_item(options):
    estimator = ric.RandomIntersectionChains(
        n_chains=500, n_frequent=300, n_confident=None, prune=False, min_count=12, **options
    )
    chains = taught(estimator, mixed_rows(600, 0), refresh_every=600, seed=0)
    items = {item for items in chains.estimator_.patterns_["items"] for item in items}
    assert {("shop", ric.OTHER), ("age", None), ("tags", frozenset("ab"))} <= items
    assert len({column for column, _ in items}) == 11
    assert_agrees_with_transform(chains, [row for row, _ in mixed_rows(200, 1, n_shops=200)])


@pytest.mark.parametrize(
    "options", [{}, {"products": True}, {"main_effects": True}, {"n_columns": 15}], ids=str
)
def test_transform_one_agrees_with_transform_on_sets_and_runs_of_bins(options):
    estimator = ric.BoostedIntersectionChains(n_patterns=30, min_count=30, **options)

    def label(row):
        row = {name: cell for name, cell in row.items() if pd.notna(cell)}
        app, day = row.get("app"), pd.Timestamp(row.get("day", "2030")).day_of_year
        return (app in ("news", "games", None)) != (20 < row.get("age", 0) < 60) or 5 < day < 12

    rows = [(row, label(row)) for row, _ in mixed_rows(1500, 0)]
    chains = taught(estimator, rows, refresh_every=1500, seed=0)
    levels = chains.estimator_.columns_["levels"]
    items = {item for items in chains.estimator_.patterns_["items"] for item in items}
    joined = {type(value) for column, value in items if value not in levels[column]}
    assert joined == {frozenset, pd.Interval}
    assert_agrees_with_transform(chains, [row for row, _ in mixed_rows(300, 1, n_shops=200)])


def test_transform_one_agrees_with_transform_at_a_fixed_width_as_patterns_come_and_go():
    estimator = ric.RandomIntersectionChains(
        n_chains=500, n_frequent=300, prune=False, half_life=200, n_columns=60
    )
    chains = ric.river.IntersectionChains(estimator, refresh_every=200, seed=0)
    for seed in range(3):
        for row, label in mixed_rows(200, seed):
            chains.learn_one(row, label)
        assert_agrees_with_transform(chains, [row for row, _ in mixed_rows(60, 9)])
        assert len(chains.estimator_.changed_columns_)


@pytest.mark.parametrize("options", [{}, {"n_columns": 9}], ids=str)
def test_patterns_whose_names_clash_keep_their_own(options):
    rows = [({"a": value}, 0) for value in ["x,y", "x;y", "x;y", "p q", "p_q", "p_q", "p_q"]]
    chains = taught(paper(**options), rows, refresh_every=7, seed=0)
    assert sum(name.endswith("#2") for name in chains.estimator_.get_feature_names_out()) == 2
    assert_agrees_with_transform(chains, [row for row, _ in rows])


def test_a_classifier_puts_out_the_rules_that_a_row_holds():
    rows = examples(clicks(500))
    chains = taught(ESTIMATORS["rules"](numeric_features=[]), rows, refresh_every=500, seed=0)
    explained = chains.estimator_.explain(pd.DataFrame([x for x, _ in rows]).sort_index(axis=1))
    assert explained["pattern"].notna().any()
    for (x, _), rule in zip(rows, explained["pattern"], strict=True):
        output = chains.transform_one(x)
        assert rule in output if rule else not output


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


def test_no_pattern_gives_no_output():
    assert taught(paper(), [({"a": 1}, 0)], refresh_every=1).transform_one({"a": 1}) == {}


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


def test_transform_one_names_a_cell_that_it_cannot_read():
    chains = taught(paper(main_effects=True), examples(clicks(100)), refresh_every=100)
    with pytest.raises(ValueError, match="column 'price' was read as numbers but holds 'free'"):
        chains.transform_one({"price": "free"})
    with pytest.raises(TypeError, match="column 'app' holds a list"):
        chains.transform_one({"app": []})
    with pytest.raises(TypeError, match="x must be a dict"):
        chains.transform_one(["games"])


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


def test_parameters_set_after_a_fit_do_not_change_the_output():
    table = clicks(300)
    model = paper().fit(*split(table)).set_params(main_effects=True, products=True)
    assert_agrees_with_transform(
        ric.river.IntersectionChains(model), [x for x, _ in examples(table[:30])]
    )


@pytest.mark.parametrize("as_frame", [pd.DataFrame.copy, pl.from_pandas, pa.table])
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_mini_batches_give_what_single_rows_give(kind, as_frame):
    table, weights = clicks(700), 1 + np.arange(700) % 2
    options = {"refresh_every": 300, "seed": 0, "drop_zeros": False}
    by_row, by_batch = (ric.river.IntersectionChains(ESTIMATORS[kind](), **options) for _ in "ab")
    for (x, y), w in zip(examples(table), weights, strict=True):
        by_row.learn_one(x, y, w)
    X, y = split(table)
    for rows in (slice(0), slice(50), slice(50, 700)):
        by_batch.learn_many(as_frame(X[rows]), y[rows], weights[rows])
    pd.testing.assert_frame_equal(by_batch.stream_.patterns_, by_row.stream_.patterns_)
    for rows in table[:40], table[:40].drop(columns="device"), table[:1].drop(columns="price"):
        output = by_batch.transform_many(frame := as_frame(rows))
        assert type(output) is type(frame)
        expected = [by_row.transform_one(x) for x in rows.to_dict("records")]
        assert pa.table(output).to_pylist() == expected
    assert any(1 in by_row.transform_one(x).values() for x in X.to_dict("records"))


def test_pipelines_and_unions_take_mini_batches_from_the_first():
    X, y = split(clicks(2000).set_axis(np.arange(2000)[::-1]))
    chains = ric.river.IntersectionChains(paper(), refresh_every=300, seed=0)
    pipeline = (chains + compose.Select("price")) | linear_model.LogisticRegression()
    for first in range(0, 2000, 200):
        pipeline.learn_many(X.iloc[first : first + 200], y.iloc[first : first + 200] == 1)
    assert "app=games & banner=1" in pipeline[-1].weights
    assert pipeline.predict_many(X).index.equals(X.index)
    output = (compose.Select(*X) | pipeline[0]["IntersectionChains"]).transform_many(X)
    assert output["app=games & banner=1"].eq((X["app"] == "games") & (X["banner"] == 1)).all()


def test_a_refused_mini_batch_changes_nothing():
    X, y = split(clicks(50))
    chains = taught(paper(), examples(clicks(30)), refresh_every=20)
    untouched = pickle.loads(pickle.dumps(chains))
    for arguments, error, message in [
        ((X, y.where(y.index != 45)), ValueError, "(?s)y is missing.*row 45"),
        ((X, y[1:]), ValueError, "y has 49 values, but X has 50 rows"),
        ((X, y, -y), ValueError, "w must lie"),
        ((X, 1), ValueError, "y must have one value for each row"),
        ((X.to_numpy(), y), TypeError, "X must be a data frame"),
    ]:
        with pytest.raises(error, match=message):
            chains.learn_many(*arguments)
    chains.learn_many(X, y)
    untouched.learn_many(X, y)
    assert chains.estimator_.n_samples_seen_ == 80
    pd.testing.assert_frame_equal(chains.stream_.patterns_, untouched.stream_.patterns_)


def test_a_row_refused_at_a_refresh_costs_a_mini_batch_no_other_row():
    X, y = split(clicks(60).astype({"price": object}))
    X.loc[7, "price"] = "free"
    chains = ric.river.IntersectionChains(paper(numeric_features=["price"]), 20)
    with pytest.raises(ValueError, match="holds 'free'"):
        chains.learn_many(X, y)
    assert chains.estimator_.n_samples_seen_ == 59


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
