import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import ric
from tests.helpers import assert_same_patterns, holds, mixed_table

CAUSES = {"app=games & banner=1", "device=tablet & hour > 19", "app=news & country=DE & age > 55"}
X, Y = ric.datasets.clicks(20_000)
GAMES = ((X["app"] == "games") & (X["banner"] == 1)).to_numpy()


def finder(**parameters):
    return ric.SubgroupFinder(**{"random_state": 0, **parameters})


def listed(model, label):
    return model.patterns_.loc[model.patterns_["label"] == label, "pattern"].tolist()


def noise(n_rows, n_columns=6, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({f"n{i}": rng.choice(list("abcd"), n_rows) for i in range(n_columns)}), rng


def test_each_cause_is_listed_once_and_the_other_class_repeats_none():
    assert set(finder().fit(*ric.datasets.clicks(60_000)).patterns_["pattern"]) == CAUSES


def test_tic_tac_toe_gives_all_sixteen_lines_and_nothing_else():
    table = finder().fit(*ric.datasets.tic_tac_toe()).patterns_
    assert (len(table), set(table["order"]), set(table["confidence"])) == (16, {3}, {1})
    assert {len({value for _, value in items}) for items in table["items"]} == {1}


def test_the_titanic_reads_as_an_analyst_would_write_it(public_table):
    model = finder().fit(*public_table("titanic"))
    assert listed(model, 1)[0] == "Pclass <= 2 & Sex=female"
    assert any(text.startswith("Age <=") for text in listed(model, 1))
    assert not model.patterns_["pattern"].str.contains("PassengerId|Ticket").any()


@pytest.mark.parametrize("has_baseline", [False, True])
@pytest.mark.parametrize("is_continuous", [False, True])
def test_the_figures_are_those_that_pandas_gives(is_continuous, has_baseline):
    rng = np.random.default_rng(0)
    y = Y + rng.normal(size=len(Y)) / 4 if is_continuous else Y
    weights, baseline = rng.integers(3, size=len(y)), rng.uniform(0.02, 0.05, len(y))
    model = finder().fit(X, y, weights, baseline if has_baseline else None)
    assert len(model.patterns_) >= 3
    assert ("expected" in model.patterns_) == has_baseline
    for row in model.patterns_.itertuples():
        rows = holds(X, row.items)
        flips = not is_continuous and row.label == 0
        target, usual = (1 - y, 1 - baseline) if flips else (y, baseline)
        usual = usual if has_baseline else np.average(target, weights=weights)
        assert row.count == weights[rows].sum()
        assert row.excess == pytest.approx((weights * (target - usual))[rows].sum())
        assert (row.excess < 0) == (row.label == "low")
        mean = np.average(target[rows], weights=weights[rows])
        assert (row.mean if is_continuous else row.confidence) == pytest.approx(mean)
        assert not is_continuous or row.mean_low < mean < row.mean_high
        assert row.p_value <= 0.05


def test_counts_are_for_all_rows_when_the_sample_holds_few():
    for y in Y, Y + 0.5:
        row = finder(sample_size=4000).fit(X, y).patterns_.iloc[0]
        assert row["count"] == pytest.approx(holds(X, row["items"]).sum(), rel=0.2)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.random(600) < 0.1,
        lambda rng: rng.integers(5, size=600),
        lambda rng: rng.lognormal(0, 2, 600) * (rng.random(600) < 0.1),
    ],
)
def test_noise_seldom_lists_anything(draw):
    runs = (finder().fit(X[:600], draw(np.random.default_rng(seed))) for seed in range(20))
    assert sum(len(model.patterns_) > 0 for model in runs) <= 2


def test_a_group_that_is_only_more_spread_is_not_listed():
    table, rng = noise(20_000)
    assert (
        finder()
        .fit(table, rng.normal(size=20_000) * np.where(table["n0"] == "a", 8, 1))
        .patterns_.empty
    )


@pytest.mark.filterwarnings("ignore:.*mostly numbers")
def test_thirty_rows_of_many_are_a_finding():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"shop": rng.integers(300, size=300_000).astype(str), "x": rng.random(300_000)}
    )
    y = rng.random(300_000) < 0.01
    y[(table["shop"] == "7") & (table["x"] < 0.03)] = True
    y[table["x"].nlargest(30).index] = True
    counts = finder().fit(table, y).patterns_["count"]
    assert len(counts) == 2
    assert counts.between(20, 60).all()


def test_a_sharp_part_of_a_broad_subgroup_is_listed_after_it():
    table, rng = noise(20_000)
    broad = table["n0"] == "a"
    sharp = broad & (table["n1"] == "b") & (table["n2"] == "c")
    y = rng.random(20_000) < np.select([sharp, broad], [0.9, 0.35], 0.1)
    assert listed(finder().fit(table, y), True) == ["n0=a", "n0=a & n1=b & n2=c"]


def test_a_set_is_used_where_its_values_are_alike():
    table, rng = noise(10_000)
    y = rng.random(10_000) < np.where(table["n0"].isin(["a", "c"]) & (table["n1"] == "b"), 0.6, 0.1)
    assert listed(finder().fit(table, y), True) == ["n0 in {a, c} & n1=b"]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_columns_that_act_together_are_found_though_none_differs_alone(form):
    rng = np.random.default_rng(0)
    table, y = rng.random((4000, 150)) < 0.5, np.arange(4000) % 2
    rows = np.flatnonzero(y & (rng.random(4000) < 0.4))
    table[rows, 10:16] = rng.random((len(rows), 1)) < 0.5
    items = finder(max_order=6).fit(form(table), y).patterns_["items"]
    assert tuple((column, True) for column in range(10, 16)) in set(items)


def test_a_baseline_leaves_only_what_it_misses():
    rng = np.random.default_rng(1)
    known = np.where(X["device"] == "tablet", 0.3, 0.05) * (0.5 + X["age"] / 100)
    y = rng.random(len(X)) < np.where(GAMES, 0.5, known)
    assert finder().fit(X, y, baseline=known).patterns_["pattern"].tolist() == [
        "app=games & banner=1"
    ]
    assert finder().fit(X, rng.random(len(X)) < known, baseline=known).patterns_.empty
    # What has gone back to normal is news too.
    calm = finder().fit(X, rng.random(len(X)) < 0.05, baseline=np.where(GAMES, 0.3, 0.05))
    assert listed(calm, False) == ["app=games & banner=1"]


def test_yesterdays_noisy_rates_as_a_baseline_seldom_raise_an_alarm():
    n_alarms = 0
    for seed in range(12):
        table, rng = noise(3000, 4, seed)
        table = table.drop_duplicates()
        today, yesterday = rng.binomial(400, 0.05, len(table)), rng.binomial(100, 0.05, len(table))
        model = finder().fit(
            pd.concat([table, table]),
            np.repeat([1, 0], len(table)),
            np.concatenate([today, 400 - today]),
            np.tile(yesterday / 100, 2),
        )
        n_alarms += len(model.patterns_) > 0
    assert n_alarms <= 2


def test_many_classes_each_get_their_own_list():
    table, rng = noise(9000)
    y = np.where(table["n0"] == table["n1"], table["n0"], rng.choice(list("abcd"), 9000))
    model = finder().fit(table, y)
    assert [listed(model, value)[0] for value in "abcd"] == [f"n0={v} & n1={v}" for v in "abcd"]


def test_the_bounds_of_the_other_parameters_hold():
    table = finder(n_patterns=2, max_order=2).fit(*mixed_table(3000)).patterns_
    assert (table["order"].max(), table.groupby("label").size().max()) == (2, 2)


def test_splits_threads_containers_merges_and_files_change_nothing(tmp_path):
    baseline, weights = np.full(len(X), 0.04), np.arange(len(X)) % 3 / 2
    whole = finder(n_jobs=1).fit(X, Y, weights, baseline)
    parts = [
        (X[rows], Y[rows], weights[rows], baseline[rows])
        for rows in (slice(7000), slice(7000, None))
    ]
    finder().partial_fit(*parts[0]).save(tmp_path / "m.ric")
    assert_same_patterns(whole, ric.load(tmp_path / "m.ric").partial_fit(*parts[1]))
    assert_same_patterns(
        whole, finder().partial_fit(*parts[0]).merge(finder(stream_id=1).partial_fit(*parts[1]))
    )
    assert_same_patterns(
        whole, finder(n_jobs=3).fit(pl.from_pandas(X), pl.Series(Y), pl.Series(weights), baseline)
    )
    whole.save(tmp_path / "m.ric", sample=False)
    assert (ric.load(tmp_path / "m.ric").transform(X) != whole.transform(X)).nnz == 0


def test_a_value_of_a_number_column_matches_that_value_alone():
    model = finder().fit(X, Y)
    column = model.patterns_["pattern"].tolist().index("app=games & banner=1")
    rows = X[GAMES][:4].assign(banner=[1, 0.99, 1.5, None])
    assert model.transform(rows).toarray()[:, column].tolist() == [1, 0, 0, 0]
    assert model.estimate([{"app": "games", "banner": 1}])["count"].tolist() == [GAMES.sum()] * 2


@pytest.mark.parametrize(
    "y", [np.zeros(50), np.full(50, 0.5), np.arange(50) * 1e300, np.arange(50) == 0]
)
@pytest.mark.filterwarnings("error")
def test_a_target_that_says_nothing_gives_an_empty_table_with_its_columns(y):
    table = finder().fit(noise(50)[0], y).patterns_
    assert table.empty
    assert {"count", "excess", "p_value"} <= set(table)


@pytest.mark.parametrize(
    ("y", "baseline", "message"),
    [
        (Y, np.zeros(5), "baseline has 5"),
        (Y, np.full(len(Y), 1.5), "baseline holds 1.5 in row 0"),
        (Y, np.full(len(Y), np.nan), "baseline must hold finite"),
        (Y + 0.5, np.full(len(Y), np.inf), "baseline must hold finite"),
        (X["banner"], np.zeros(len(Y)), "baseline needs two classes"),
        (None, None, "requires y"),
    ],
)
def test_a_bad_baseline_is_named_and_changes_nothing(y, baseline, message):
    model = finder().fit(X[:3000], Y[:3000])
    before = model.patterns_
    with pytest.raises(ValueError, match=message):
        model.fit(X, y, baseline=baseline)
    with pytest.raises(ValueError, match="baseline is given, but earlier batches had no"):
        model.partial_fit(X, Y, baseline=0.5)
    pd.testing.assert_frame_equal(model.patterns_, before)


@pytest.mark.parametrize("kind", [float, "datetime64[s]"])
def test_a_value_whose_presence_alone_matters_gets_no_bound(kind):
    table, rng = noise(8000, 2)
    table["coupon"] = pd.Series(rng.integers(10**6, size=8000).astype(kind)).where(
        rng.random(8000) < 0.2
    )
    inside = table["coupon"].notna() & (table["n0"] == "a")
    model = finder().fit(table, rng.random(8000) < np.where(inside, 0.6, 0.08))
    assert listed(model, True) == ["n0=a & coupon is present"]
    assert (model.transform(table).toarray()[:, -1] == inside).all()


@pytest.mark.parametrize("least", [0.045, 900])
def test_min_support_is_a_share_or_a_number_of_rows(least):
    table = finder(min_support=least).fit(X, Y).patterns_
    assert table["count"].min() >= 900 > finder().fit(X, Y).patterns_["count"].min()
    assert table["pattern"][0] == "app=games & banner=1"
    assert finder(min_support=len(X) + 1).fit(X, Y).patterns_.empty


@pytest.mark.parametrize("wild", [99_999, -99_999])
def test_one_wild_target_is_named_and_hides_no_subgroup(wild):
    y = 50 + 20 * GAMES[:5000] + np.random.default_rng(0).normal(0, 5, 5000)
    y[np.flatnonzero(~GAMES)[0]] = wild
    with pytest.warns(UserWarning, match=f"the target holds {wild}"):
        assert listed(finder().fit(X[:5000], y), "high") == ["app=games & banner=1"]


def test_the_rows_outside_the_causes_are_no_subgroups_when_the_classes_are_sampled_apart():
    table = finder(sample_size=12_000).fit(*ric.datasets.clicks(200_000)).patterns_
    assert table["label"].tolist() == [1, 1, 1]


def test_a_broad_subgroup_is_not_hidden_by_small_extreme_ones():
    table, rng = noise(10_000, 3)
    extreme = (table["n0"] == "a") & (table["n1"] == "a")
    y = rng.normal(size=10_000) + 9 * extreme + 0.4 * (table["n2"] == "b")
    assert listed(finder().fit(table, y), "high") == ["n0=a & n1=a", "n2=b"]


def test_the_gap_from_a_baseline_has_an_interval_of_its_own():
    rng = np.random.default_rng(0)
    known = 30 * rng.normal(size=len(X))
    y = known + GAMES + rng.normal(size=len(X))
    row = finder().fit(X, y, baseline=known).patterns_.iloc[0]
    assert row["gap"] == pytest.approx((y - known)[GAMES].mean())
    assert 0.7 < row["gap_low"] < 1 < row["gap_high"] < 1.2
    assert row["mean_low"] < row["expected"]


def test_a_steep_fall_is_cut_at_one_place_and_not_listed_in_ever_wider_forms():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"year": np.tile(np.arange(1930, 2000), 50)})
    rates = 400 * np.exp(-0.2 * (table["year"] - 1962).clip(0)) * rng.gamma(1, size=len(table))
    model = finder().fit(table, rng.poisson(rates), exposure=np.ones(len(table)))
    assert len(listed(model, "high")) == 1
