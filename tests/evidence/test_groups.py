import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.special import expit

import ric
from tests.helpers import assert_same_patterns, holds

pytestmark = pytest.mark.filterwarnings("ignore:.*looks like a key")


def finder(**parameters):
    return ric.SubgroupFinder(**{"random_state": 0, "n_jobs": 1, **parameters})


def panel(seed, n_users=150, uneven=False):
    """Users with traits and an intercept of their own, and a column that varies within each."""
    rng = np.random.default_rng(seed)
    sizes = np.ceil(8 * rng.lognormal(0, 1.5, n_users)).astype(int) if uneven else 20
    users = np.repeat(np.arange(n_users), sizes)
    traits = {"age": rng.integers(18, 80, n_users), "region": rng.choice(list("NESW"), n_users)}
    X = pd.DataFrame(traits).iloc[users].reset_index(drop=True)
    return (
        X.assign(page=rng.choice(list("abcde"), len(X))),
        users,
        rng.normal(size=n_users)[users],
        rng,
    )


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("is_number", [False, True])
def test_users_intercepts_are_findings_only_without_groups(is_number, uneven):
    n_listing = np.zeros(2)
    for seed in range(6):
        X, users, intercepts, rng = panel(seed, uneven=uneven)
        y = (
            intercepts + rng.normal(size=len(X))
            if is_number
            else rng.random(len(X)) < expit(intercepts)
        )
        n_listing += [
            len(finder().fit(X, y, groups=given).patterns_) > 0 for given in (users, None)
        ]
    assert n_listing[0] == 0
    assert n_listing[1] >= 5


@pytest.mark.parametrize(
    ("pattern", "n_users"),
    [({"region": "N"}, 300), ({"page": "a"}, 30), ({"region": "N", "page": "a"}, 300)],
)
def test_a_subgroup_is_found_between_groups_and_within_them(pattern, n_users):
    X, users, intercepts, rng = panel(1, n_users, uneven=True)
    rows = holds(X, pattern.items())
    y = rng.random(len(X)) < expit(intercepts - 3 + 2.6 * rows)
    first = finder().fit(X, y, groups=users).patterns_.query("label").iloc[0]
    assert dict(first["items"]) == pattern
    assert (first["count"], first["n_groups"]) == (rows.sum(), len(set(users[rows])))
    assert first["confidence"] == pytest.approx(y[rows].mean())


def test_one_group_is_never_a_finding():
    X, users, _, rng = panel(0)
    X["name"], y = users.astype(str), rng.random(len(X)) < np.where(users == 7, 1, 0.02)
    weights = np.where(users == 7, 50, 1)
    model = finder(categorical_features=["name"], weight_type="count")
    assert "name=7" in model.fit(X, y, weights).patterns_["pattern"].tolist()
    assert model.fit(X, y, weights, groups=users).patterns_.empty
    alone = model.estimate([{"name": "7"}]).iloc[1]
    assert (alone["confidence_low"], alone["confidence"], alone["n_groups"]) == (0, 1, 1)


@pytest.mark.parametrize("is_number", [False, True])
def test_intervals_cover_the_truth_only_with_groups(is_number):
    n_covered, figure = np.zeros(2), "mean" if is_number else "confidence"
    for seed in range(25):
        X, users, intercepts, rng = panel(seed, 120)
        y = (
            0.5 + intercepts + rng.normal(size=len(X))
            if is_number
            else rng.random(len(X)) < expit(2 * intercepts)
        )
        for at, given in enumerate([users, None]):
            model = finder().partial_fit(X, y, groups=given)
            table = model.estimate([{"region": region} for region in "NESW"])[::2]
            n_covered[at] += (
                (table[f"{figure}_low"] < 0.5) & (table[f"{figure}_high"] > 0.5)
            ).sum()
    assert 90 <= n_covered[0] < 100
    assert n_covered[1] < 65


def test_groups_of_one_row_change_next_to_nothing():
    X, y = ric.datasets.clicks(20_000)
    plain, grouped = (finder().fit(X, y, groups=given).patterns_ for given in (None, X.index))
    assert plain["pattern"].tolist() == grouped["pattern"].tolist()
    np.testing.assert_allclose(plain["confidence_low"], grouped["confidence_low"], rtol=0.01)


@pytest.mark.parametrize(
    "spell",
    [
        lambda users: users.astype(float),
        lambda users: pd.Series(users).astype("category"),
        lambda users: pl.Series(users),
        lambda users: np.array([*users[:-1].tolist(), float(users[-1])], object),
    ],
)
def test_a_group_may_span_batches_shards_files_and_spellings(spell, tmp_path):
    X, users, intercepts, rng = panel(2)
    y = rng.random(len(X)) < expit(intercepts - 2 + 2 * (X["page"] == "a"))
    whole, first, second = finder().fit(X, y, groups=users), slice(1010), slice(1010, None)
    finder().partial_fit(X[first], y[first], groups=users[first]).save(tmp_path / "m.ric")
    later = X[second], y[second], None, None, spell(users[second])
    assert len(whole.patterns_)
    assert_same_patterns(whole, ric.load(tmp_path / "m.ric").partial_fit(*later))
    assert_same_patterns(whole, ric.load(tmp_path / "m.ric").merge(finder().partial_fit(*later)))


@pytest.mark.parametrize("odd", [2.5, "\ud800", b"x", (1, 2), 10**30])
@pytest.mark.parametrize("usual", [[1, 2], ["a", "b"], pd.to_datetime(["2020", "2021"]).tolist()])
@pytest.mark.filterwarnings("ignore:the rows are in only")
def test_a_group_is_the_same_whatever_its_neighbours(usual, odd):
    model = finder().partial_fit(np.ones((2, 1)), [0, 1], groups=usual)
    model.partial_fit(np.ones((3, 1)), [0, 1, 1], groups=pd.Series([*usual, odd], dtype=object))
    assert model.estimate([{0: 1}])["n_groups"].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("groups", "error", "message"),
    [
        ([1, 2], ValueError, "X has 4 rows but groups has 2"),
        ([1, None, 2, 2], ValueError, "groups is missing .* in row 1"),
        (np.array([1, 2, np.nan, 2]), ValueError, "groups is missing .* in row 2"),
        (pd.Series([[1], [2], [1], [3]]), TypeError, "'groups' holds a cell that cannot"),
        ("user", TypeError, "pass the column itself"),
        (None, ValueError, "groups is missing, but earlier batches had groups"),
    ],
)
def test_bad_groups_are_named_and_change_nothing(groups, error, message):
    X, y = np.ones((4, 1)), [0, 1, 0, 1]
    model = finder().partial_fit(X, y, groups=[1, 1, 2, 2])
    with pytest.raises(error, match=message):
        model.partial_fit(X, y, groups=groups)
    with pytest.raises(ValueError, match="has groups with one that has none"):
        model.merge(finder().partial_fit(X, y))
    assert model.n_samples_seen_ == 4


def test_too_few_groups_are_said_to_be():
    X, users, intercepts, _ = panel(0, 5)
    with pytest.warns(UserWarning, match="only 5 groups, too few"):
        finder().fit(X, intercepts > 0, groups=users)
