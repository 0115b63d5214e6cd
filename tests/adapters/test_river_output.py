"""What the river step puts out for one row."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import ric
from tests.adapters.river_support import assert_agrees_with_transform, examples, taught
from tests.adapters.support import ESTIMATORS, clicks, require, split

require("river", "river")

paper = ESTIMATORS["paper"]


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


def test_no_pattern_gives_no_output():
    assert taught(paper(), [({"a": 1}, 0)], refresh_every=1).transform_one({"a": 1}) == {}


def test_transform_one_names_a_cell_that_it_cannot_read():
    chains = taught(paper(main_effects=True), examples(clicks(100)), refresh_every=100)
    with pytest.raises(ValueError, match="column 'price' was read as numbers but holds 'free'"):
        chains.transform_one({"price": "free"})
    with pytest.raises(TypeError, match="column 'app' holds a list"):
        chains.transform_one({"app": []})
    with pytest.raises(TypeError, match="x must be a dict"):
        chains.transform_one(["games"])


def test_parameters_set_after_a_fit_do_not_change_the_output():
    table = clicks(300)
    model = paper().fit(*split(table)).set_params(main_effects=True, products=True)
    assert_agrees_with_transform(
        ric.river.IntersectionChains(model), [x for x, _ in examples(table[:30])]
    )
