import numpy as np
import pandas as pd
import pytest

import ric
from tests.helpers import holds, miner, mixed_table


def assert_figures_are_counts(table, X, y, model):
    for row in table.itertuples():
        matches, own = holds(X, row.items, model), y == row.label
        assert row.order == len(row.items)
        assert row.frequency == matches[own].mean()
        assert row.confidence == own[matches].mean()
        assert row.support == pytest.approx(matches.mean())
        assert row.lift == pytest.approx(row.confidence / own.mean())
        assert 0 <= row.frequency_low <= row.frequency <= row.frequency_high <= 1
        assert 0 <= row.confidence_low <= row.confidence <= row.confidence_high <= 1
        assert row.frequency_low < row.frequency_high
        assert row.confidence_low < row.confidence_high


def test_reported_figures_equal_a_count():
    X, y = mixed_table()
    model = miner(min_count=5, n_confident=25).fit(X, y)
    assert " ".join(model.patterns_) == (
        "pattern items order label frequency frequency_low frequency_high confidence "
        "confidence_low confidence_high support lift"
    )
    assert_figures_are_counts(model.patterns_, X, y, model)


def test_estimate_counts_any_kind_of_item_in_the_order_given():
    X, y = mixed_table()
    model = miner(min_count=5).fit(X, y)
    patterns = [
        {"app": "games", "banner": 1.0},
        (("price", pd.Interval(17.25, 21.5)), ("member", True)),
        {"app": np.nan},
        {"app": {"news", None}, "banner": pd.Interval(0, 1, "both")},
        {"site": ric.OTHER},
        {"site": X["site"].value_counts().index[-1]},
        {"day": pd.Interval(pd.Timestamp("2024-02-01"), pd.Timestamp("2024-03-01"), "left")},
    ]
    table = model.estimate(patterns)
    assert table["label"].tolist() == [0, 1, 2] * len(patterns)
    assert table["pattern"][:4:3].tolist() == [
        "app=games & banner=1",
        "17.25 < price <= 21.5 & member=True",
    ]
    assert_figures_are_counts(table, X, y, model)
    assert model.estimate([]).empty
    for single in patterns[:2]:
        pd.testing.assert_frame_equal(model.estimate(single), model.estimate([single]))


@pytest.mark.parametrize("recount", [False, True])
def test_estimate_agrees_with_the_table_of_patterns(recount):
    model = miner(recount=recount).fit(*mixed_table())
    table = model.patterns_
    own_class = 3 * np.arange(len(table)) + table["label"]
    pd.testing.assert_frame_equal(
        model.estimate(table["items"]).iloc[own_class].reset_index(drop=True), table
    )


def test_a_pattern_that_never_occurs_has_no_confidence():
    row = miner().fit(*mixed_table()).estimate([{"app": "never"}]).iloc[0]
    assert (row.frequency, row.support, row.confidence_low, row.confidence_high) == (0, 0, 0, 1)
    assert np.isnan(row.confidence)
    assert 0 < row.frequency_high < 0.02


@pytest.mark.parametrize(
    ("pattern", "error", "message"),
    [
        ({"nowhere": 1}, ValueError, "'nowhere'"),
        ({}, ValueError, "1 to 16 items"),
        ((("app", 1), ("app", 2)), ValueError, "'app' twice"),
        ({"app": ["games"]}, TypeError, "'app'"),
        ({"app": pd.Interval(0, 1)}, ValueError, "'app'"),
        ("app=games", TypeError, "dict"),
    ],
)
def test_a_bad_pattern_is_named(pattern, error, message):
    with pytest.raises(error, match=message):
        miner().fit(*mixed_table()).estimate([pattern])


@pytest.mark.parametrize("settings", [{}, {"sample_size": 300}, {"recount": False}])
def test_intervals_cover_the_population_95_percent_of_the_time(settings):
    rng = np.random.default_rng(0)
    priors, chances = np.array([0.7, 0.3]), rng.uniform(0.3, 0.8, (2, 24))
    patterns = [{column: 1, column + 1: 1} for column in range(0, 24, 2)]
    frequency = (chances[:, ::2] * chances[:, 1::2]).T
    truths = {
        "frequency": frequency.ravel(),
        "confidence": ric.confidence(frequency, priors).ravel(),
    }
    covered = {name: [] for name in truths}
    for seed in range(120):
        y = (rng.random(1500) < priors[1]).astype(int)
        X = (rng.random((1500, 24)) < chances[y]).astype(int)
        table = (
            miner(random_state=seed, n_frequent=1, **settings).partial_fit(X, y).estimate(patterns)
        )
        for name, truth in truths.items():
            covered[name].append((table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"]))
    for name in truths:
        assert 0.93 <= np.mean(covered[name]) <= 0.97, name


def test_a_set_of_ranges_covers_their_union():
    model = miner().fit(pd.DataFrame({"age": [*range(99), None]}))
    either = {pd.Interval(0, 10), pd.Interval(50, 70), None}
    assert model.estimate([{"age": either}])["support"][0] == pytest.approx(0.31)


def test_one_pattern_may_name_columns_that_are_tuples():
    model = miner().fit(pd.DataFrame({("a", "x"): [0, 0, 0, 1], ("a", "y"): [0, 0, 1, 1]}))
    assert model.estimate(((("a", "x"), 0), (("a", "y"), 0)))["support"].tolist() == [0.5]
    with pytest.raises(TypeError, match="unhashable value"):
        model.estimate({("a", "x"): ([0],)})
