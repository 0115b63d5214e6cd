"""What a group-by shows is listed, whatever the search adjusts for. An even change is not."""

import numpy as np
import pandas as pd
import pytest

import ric

OUTCOMES = {
    "rate": lambda rng, m: {"y": rng.random(len(m)) < 0.1 * m},
    "amount": lambda rng, m: {"y": m * rng.lognormal(size=len(m))},
    "negative": lambda rng, m: {"y": -rng.gamma(4, 1 / m)},
    "mostly zero": lambda rng, m: {"y": rng.lognormal(size=len(m)) * (rng.random(len(m)) < m / 8)},
    "events": lambda rng, m: {
        "exposure": (days := rng.lognormal(size=len(m))),
        "y": rng.poisson(0.1 * m * days),
    },
    "weighted": lambda rng, m: {
        "y": rng.random(len(m)) < 0.1 * m,
        "sample_weight": rng.uniform(0.2, 2, len(m)),
    },
    "grouped": lambda rng, m: {
        "groups": (users := rng.integers(300, size=len(m))),
        "y": m * rng.gamma(2, rng.uniform(0.5, 1.5, 300)[users]),
    },
}


def first_of(finder, *labels):
    return finder.patterns_.loc[finder.patterns_["label"].isin(labels), "pattern"].iloc[0]


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize(("n_columns", "order"), [(1, 1), (2, 2), (20, 1), (20, 2)])
def test_a_value_or_a_pair_is_listed_first(outcome, n_columns, order):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.choice(list("abcd"), (12_000, n_columns))).add_prefix("c")
    inside, later = (X.iloc[:, :order] == "b").all(axis=1).to_numpy(), rng.random(len(X)) < 0.5
    expected = " & ".join(f"c{at}=b" for at in range(order))
    finder = ric.SubgroupFinder(random_state=0).fit(X, **OUTCOMES[outcome](rng, 1 + 4 * inside))
    assert first_of(finder, True, "high") == expected
    given = OUTCOMES[outcome](rng, 1 + 5 * (inside & later))
    assert (
        first_of(ric.DifferenceFinder(random_state=0).fit(X, cohort=later, **given), "higher")
        == expected
    )


@pytest.mark.parametrize("share_of_new", [0.5, 0.95])
def test_harm_that_a_new_value_does_in_one_segment_is_named(share_of_new):
    rng = np.random.default_rng(0)
    later = rng.random(20_000) < 0.5
    X = pd.DataFrame({"os": rng.choice(["ios", "android", "web"], 20_000)})
    X["build"] = np.where(later & (rng.random(20_000) < share_of_new), "v8", "v7")
    y = rng.random(20_000) < np.where((X["build"] == "v8") & (X["os"] == "android"), 0.02, 0.2)
    assert first_of(ric.DifferenceFinder(random_state=0).fit(X, y, later), "lower") == "os=android"


def test_a_value_that_holds_most_of_the_events_is_listed_with_groups():
    """Its rates differ far more between the states than those of the other values do."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        [
            (state, disease, year)
            for state in range(50)
            for disease in "ABCDE"
            for year in range(20)
        ],
        columns=["state", "disease", "year"],
    )
    people = rng.lognormal(14, 1, 50)[X["state"]]
    rates = np.where(X["disease"] == "A", 30 * rng.lognormal(0, 0.7, 50)[X["state"]], 1) * 1e-4
    cases = rng.poisson(people * rates * rng.lognormal(0, 1, len(X)))
    finder = ric.SubgroupFinder(random_state=0)
    for y, more in (cases, {"exposure": people}), (cases / people, {"sample_weight": people}):
        finder.fit(X[["disease", "year"]], y, groups=X["state"], **more)
        assert first_of(finder, "high") == "disease=A"


@pytest.mark.parametrize("n_rows", [2, 10, 200])
def test_a_value_of_one_summed_row_is_listed(n_rows):
    rng = np.random.default_rng(0)
    X, people = pd.DataFrame({"land": [f"c{at}" for at in range(n_rows)]}), np.full(n_rows, 1e5)
    deaths = rng.poisson(people * np.where(X["land"] == "c1", 0.007, 0.002))
    finder = ric.SubgroupFinder(random_state=0).fit(X, deaths, exposure=people)
    assert first_of(finder, "high") == "land=c1"


@pytest.mark.parametrize("shift", [0, -10, -50], ids=["positive", "both signs", "negative"])
def test_a_change_by_one_ratio_lists_nothing_whatever_the_sign(shift):
    rng = np.random.default_rng(3)
    X, later = pd.DataFrame({"land": rng.choice(list("ABCDEF"), 12_000)}), rng.random(12_000) < 0.5
    y = (rng.uniform(0, 15, 12_000) * np.where(X["land"] == "A", 3, 1) + shift) * (1 - 0.4 * later)
    assert ric.DifferenceFinder(random_state=0).fit(X, y, later).patterns_.empty


@pytest.mark.parametrize("curve", [np.positive, np.tanh, np.square])
def test_a_number_that_only_shifted_is_seldom_a_change_of_a_rate(curve):
    n_listing = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        later = rng.random(6000) < 0.5
        X = pd.DataFrame({"x": rng.normal(later), "b": rng.integers(2, size=6000)})
        finder = ric.DifferenceFinder(random_state=0).fit(X, rng.normal(curve(X["x"]), 0.1), later)
        n_listing += finder.patterns_["label"].isin(["higher", "lower"]).any()
    assert n_listing <= 1


def test_no_rows_are_in_the_first_of_both_lists():
    """A rate that falls steeply, and whose spread falls with it."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"year": np.tile(np.arange(1930, 2000), 50)})
    people = rng.lognormal(14, 1, len(X))
    rates = 4e-3 * np.exp(-0.2 * (X["year"] - 1962).clip(0)) * rng.gamma(1, size=len(X))
    table = ric.SubgroupFinder(random_state=0).fit(X, rates, people).patterns_
    high, low = (dict(table[table["label"] == x]["items"].iloc[0])["year"] for x in ("high", "low"))
    assert not high.overlaps(low)


@pytest.mark.parametrize("in_pair", [True, False])
def test_a_rare_rate_that_jumps_is_named_by_just_the_items_that_it_needs(in_pair):
    """The reference has too few events for a ratio to tell a pair from the rest of its value."""
    for rng in map(np.random.default_rng, range(4)):
        X = pd.DataFrame(rng.integers([8, 2], size=(20_000, 2)), columns=["a", "b"]).astype(str)
        inside = (X["a"] == "3") & ((X["b"] == "1") | (not in_pair))
        later = rng.random(20_000) < 0.5
        y = rng.random(20_000) < np.where(inside & later, 0.13, 0.01)
        finder = ric.DifferenceFinder(random_state=0).fit(X, y, later)
        assert first_of(finder, "higher") == "a=3" + " & b=1" * in_pair
