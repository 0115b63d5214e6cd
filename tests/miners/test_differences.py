import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.special import expit
from scipy.stats import ttest_ind

import ric
from tests.helpers import holds

N = 12_000
rng = np.random.default_rng(0)
X = pd.DataFrame({name: rng.choice(list("abcd"), N) for name in ("plan", "shop", "page")})
X["age"] = rng.integers(18, 80, N)
LATER, DRAWS = rng.random(N) < 0.5, rng.random(N)
RATES = np.where(X["plan"] == "a", 0.6, 0.1)
INSIDE = ((X["shop"] == "b") & (X["age"] > 60)).to_numpy()
Y = DRAWS < RATES + 0.35 * (INSIDE & LATER)
AMOUNTS = RATES * rng.lognormal(3, 1, N) * np.where(INSIDE & LATER, 3, 1)


def finder(**parameters):
    return ric.DifferenceFinder(**{"random_state": 0, "n_jobs": 1, **parameters})


def listed(model):
    return list(zip(model.patterns_["pattern"], model.patterns_["label"], strict=True))


def assert_same(ours, theirs):
    for name in "patterns_", "breakdown_":
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name))
    pd.testing.assert_series_equal(ours.overall_, theirs.overall_)


@pytest.mark.parametrize("metric", ["mean", "sum"])
@pytest.mark.parametrize("y", [Y, AMOUNTS], ids=["rate", "amounts"])
@pytest.mark.parametrize("weights", [np.ones(N), rng.integers(1, 3, N), rng.uniform(1, 2, N)])
def test_the_figures_are_those_that_pandas_gives(y, metric, weights):
    model = finder(metric=metric, weight_type="auto").fit(X, y, LATER, weights)

    def figures(rows):
        counts, sums = (
            [x[rows & side].sum() for side in (~LATER, LATER)] for x in (weights, weights * y)
        )
        values = np.divide(sums, 1 if metric == "sum" else counts)
        return [*counts, *values, values[1] - values[0]]

    names = ["count_reference", "count_compared", "value_reference", "value_compared", "difference"]
    assert model.overall_[names].tolist() == pytest.approx(figures(np.ones(N, bool)))
    assert listed(model)[0] == ("shop=b & age > 60", "higher")
    for _, row in model.patterns_.iterrows():
        rows = holds(X, row["items"])
        assert row[names].tolist() == pytest.approx(figures(rows))
        assert row["elsewhere"] == pytest.approx(figures(~rows)[-1])
        assert row["difference_low"] < row["difference"] < row["difference_high"]
    parts, free = model.breakdown_, np.ones(N, bool)
    for _, row in parts.iterrows():
        rows = free & holds(X, row["items"]) if row["items"] else free
        assert row[names[:4]].tolist() == pytest.approx(figures(rows)[:4])
        free = free & ~rows
    assert (parts["mix"] + parts["rate"]).tolist() == pytest.approx(parts["contribution"].tolist())
    assert parts["contribution"].sum() == pytest.approx(model.overall_["difference"])


@pytest.mark.parametrize(
    "later",
    [RATES, 0.6 * RATES, RATES + 0.2, 1 - 0.7 * (1 - RATES)],
    ids=["none", "a ratio", "points", "a ratio of the misses"],
)
def test_an_even_change_is_told_and_lists_nothing(later):
    y = np.where(LATER, later, RATES) > DRAWS
    model = finder().fit(X, y, LATER)
    assert model.patterns_.empty
    peer = ttest_ind(*(y[side].astype(float) for side in (LATER, ~LATER)), equal_var=False)
    ends = model.overall_[["difference_low", "difference_high"]].tolist()
    assert ends == pytest.approx(list(peer.confidence_interval()), abs=1e-4)
    assert model.breakdown_["pattern"].tolist() == ["(all other rows)"]


def test_skewed_amounts_in_a_small_cohort_seldom_list_anything():
    n_listing = 0
    for rng in map(np.random.default_rng, range(10)):
        later = rng.random(N) < 0.05
        y = RATES * rng.lognormal(0, 1.5, N) * np.where(later, 0.8, 1)
        n_listing += len(finder().fit(X, y, later).patterns_) > 0
    assert n_listing <= 1


def test_cohorts_of_whole_users_differ_only_without_groups():
    n_listing = np.zeros(2)
    for rng in map(np.random.default_rng, range(4)):
        users = rng.integers(300, size=N)
        y = rng.random(N) < expit(rng.normal(size=300)[users])
        table, later = X.iloc[users], (rng.random(300) < 0.5)[users]
        n_listing += [
            len(finder().fit(table, y, later, groups=g).patterns_) > 0 for g in (users, None)
        ]
    assert n_listing.tolist() == [0, 4]
    with_groups = finder().fit(X, Y, LATER, groups=users)
    assert listed(with_groups) == [("shop=b & age > 60", "higher")]
    assert with_groups.patterns_["n_groups"].tolist() == [len(set(users[INSIDE]))]


def test_a_shift_of_the_mix_is_no_change_of_a_rate_and_counts_only_if_it_matters():
    y, draws = DRAWS < RATES, np.random.default_rng(1).random(N)
    for shifted, expected in [(X["plan"] == "a", [("plan=a", "grew")]), (X["page"] == "a", [])]:
        kept = ~LATER | shifted | (draws < 0.25)
        model = finder().fit(X[kept], y[kept], LATER[kept])
        assert listed(model)[:1] == expected
        assert not model.patterns_["label"].isin(["higher", "lower"]).any()
        assert abs(model.breakdown_["rate"].sum()) < 0.03
    assert listed(finder(metric="sum").fit(X[kept], y[kept], LATER[kept]))[0] == ("page=a", "grew")


def test_simpsons_paradox_at_berkeley_is_all_mix():
    """Bickel, Hammel and O'Connell (1975): men and then women, admitted and then rejected."""
    counts = [512, 353, 120, 138, 53, 22, 313, 207, 205, 279, 138, 351]
    counts += [89, 17, 202, 131, 94, 24, 19, 8, 391, 244, 299, 317]
    table, admitted = pd.DataFrame({"dept": list("ABCDEF") * 4}), np.repeat([1, 0, 1, 0], 6)
    model = finder(reference="men").fit(table, admitted, np.repeat(["men", "women"], 12), counts)
    assert model.overall_["difference"] == pytest.approx(557 / 1835 - 1198 / 2691)
    assert ("dept in {A, B}", "shrank") in listed(model)
    assert "lower" not in model.patterns_["label"].tolist()
    assert model.breakdown_["mix"].sum() < -0.14 < 0 < model.breakdown_["rate"].sum()


@pytest.mark.parametrize("form", ["dates", "names", "sparse"])
def test_a_column_that_restates_the_cohort_is_left_out(form):
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(LATER * 31 + X["age"] % 28, "D")
    table = X.assign(when=days if form == "dates" else days.dt.day_name() + days.dt.month_name())
    if form == "sparse":
        table = sparse.csr_matrix(np.column_stack([INSIDE, X["plan"] == "a", LATER]))
    with pytest.warns(UserWarning, match="column ('when'|2) only tells the two cohorts apart"):
        model = finder().fit(table, Y, LATER)
    assert model.patterns_["label"].tolist() == ["higher"]


@pytest.mark.parametrize(
    ("first", "second", "reference", "wrap"),
    [
        (False, True, None, np.asarray),
        (9, 10, None, pl.Series),
        (10, 9, 10, np.asarray),
        ("old", "new", "old", pd.Series),
        (*pd.to_datetime(["2024-01-01", "2024-02-01"]), None, pd.Series),
        (*pd.to_datetime(["2024-02-01", "2024-01-01"]), "2024-02-01", pd.Series),
        ("May", "June", None, lambda x: pd.Categorical(x, ["April", "May", "June"], ordered=True)),
    ],
)
def test_cohorts_may_come_apart_in_batches_shards_and_files(
    first, second, reference, wrap, tmp_path
):
    order = np.argsort(~LATER, kind="stable")
    table, y, n_later = X.iloc[order], Y[order], LATER.sum()
    cohorts = [second] * n_later + [first] * (N - n_later)
    whole = finder(reference=reference).fit(table, y, wrap(cohorts))
    assert (whole.reference_, whole.compared_, whole.event_) == (first, second, True)
    assert listed(whole) == [("shop=b & age > 60", "higher")]
    parts = [
        (table[rows], y[rows], wrap(cohorts[rows])) for rows in (slice(n_later), slice(n_later, N))
    ]
    started = finder(reference=reference).partial_fit(*parts[0])
    assert started.patterns_.empty
    assert np.isnan(started.overall_["difference"])
    started.save(tmp_path / "m.ric")
    assert_same(whole, ric.load(tmp_path / "m.ric").partial_fit(*parts[1]))
    assert_same(whole, started.merge(finder(reference=reference).partial_fit(*parts[1])))
    whole.save(tmp_path / "m.ric", sample=False)
    assert_same(whole, ric.load(tmp_path / "m.ric"))


@pytest.mark.parametrize("y", [Y, AMOUNTS], ids=["rate", "amounts"])
def test_a_small_cohort_is_kept_whole_and_the_totals_are_exact(y):
    later = LATER & (np.arange(N) % 8 == 0)
    model = finder(metric="sum", sample_size=1000).fit(X, y, later)
    assert model.overall_["difference"] == pytest.approx(float(y[later].sum()) - y[~later].sum())
    assert model.breakdown_["contribution"].sum() == pytest.approx(model.overall_["difference"])
    row = model.estimate([{"shop": "b"}]).iloc[0]
    assert row["count_compared"] == (later & (X["shop"] == "b")).sum()


@pytest.mark.parametrize(
    ("y", "cohort", "reference", "message"),
    [
        (Y, None, None, "requires cohort"),
        (None, LATER, None, "requires y"),
        (Y, X["age"] % 3, None, "cohort has 3 values"),
        (Y, np.zeros(N), None, "cohort is 0 in every row"),
        (Y, LATER[:5], None, "cohort has 5"),
        (Y, np.where(LATER, 1, np.nan), None, "cohort is missing"),
        (Y, np.where(LATER, "b", "a"), None, "reference='a'"),
        (Y, LATER, "c", "reference is 'c', but the cohorts are"),
        (X["plan"], LATER, None, "y has 4 classes"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(y, cohort, reference, message):
    model = finder().fit(X[:500], Y[:500], LATER[:500])
    before = model.overall_
    with pytest.raises(ValueError, match=message):
        model.set_params(reference=reference).fit(X, y, cohort)
    pd.testing.assert_series_equal(model.overall_, before)


@pytest.mark.parametrize(
    "y", [np.zeros(N), np.full(N, 0.5), AMOUNTS * 1e150, LATER, X["age"] % 5 - 2]
)
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
def test_an_odd_target_still_adds_up(y):
    model = finder().fit(X, y, LATER)
    expected = np.mean(y[LATER]) - np.mean(y[~LATER])
    assert model.breakdown_["contribution"].sum() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:the rows are in only")
def test_a_cohort_of_one_group_proves_nothing():
    overall = finder().fit(X, Y, LATER, groups=np.where(LATER, -1, X["age"])).overall_
    assert overall[["difference_low", "difference_high", "p_value"]].tolist() == [-1, 1, 1]


def test_totals_do_not_fade():
    with pytest.raises(ValueError, match="half_life cannot be used with metric='sum'"):
        finder(metric="sum", half_life=1000).fit(X, AMOUNTS, LATER)
