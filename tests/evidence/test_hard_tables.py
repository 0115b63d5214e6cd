"""Tables on which a textbook's interval or p-value fails: few events, a small arm, a sample."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import ric


def overall(y, cohort, metric="mean", sample_size=None, **more):
    finder = ric.DifferenceFinder(metric, sample_size=sample_size, random_state=0, n_jobs=1)
    return finder.fit(np.zeros((len(y), 1)), y, cohort, **more).overall_


def test_a_small_holdout_of_revenue_seldom_differs_by_chance():
    rng, p_values = np.random.default_rng(0), []
    for _ in range(200):
        revenue = rng.lognormal(3, 1, 5000) * (rng.random(5000) < 0.02)
        p_values.append(overall(revenue, rng.random(5000) < 0.04)["p_value"])
    assert np.mean(np.less(p_values, 0.05)) <= 0.075
    assert np.mean(np.less(p_values, 0.005)) <= 0.015


@pytest.mark.parametrize("alpha", [0.05, 0.001])
def test_few_events_give_a_small_p_value_no_more_often_than_it_says(alpha):
    cohort, chance = np.repeat([0, 1], [8000, 400]), 0
    for events in range(12):
        y = np.r_[np.arange(8000) < 40, np.arange(400) < events]
        chance += binom.pmf(events, 400, 0.005) * (overall(y, cohort)["p_value"] < alpha)
    assert 0 < chance < 1.5 * alpha


def test_totals_of_sampled_groups_have_an_interval_that_holds():
    rng, held = np.random.default_rng(0), []
    for _ in range(40):
        shop = rng.integers(50, size=20_000)
        sales = rng.lognormal(size=50)[shop] * rng.random(20_000)
        row = overall(sales, rng.random(20_000) < 0.5, "sum", 1000, groups=shop)
        held.append(row["difference_low"] < 0 < row["difference_high"])
    assert sum(held) >= 37


def test_after_sampling_a_subgroup_and_the_other_rows_both_come_from_the_sample():
    rng = np.random.default_rng(0)
    later, is_free = rng.random((2, 100_000)) < [[0.5], [0.03]]
    revenue = rng.lognormal(3, 1.5, 100_000) * np.where(is_free, 0.05, 1)
    finder = ric.DifferenceFinder(sample_size=10_000, random_state=0)
    row = finder.fit(pd.DataFrame({"free": is_free}), revenue, later).estimate([{"free": False}])
    row, count = row.iloc[0], (~later).sum()
    assert row["elsewhere_reference"] == pytest.approx(revenue[is_free & ~later].mean(), rel=0.4)
    inside = row["count_reference"] * row["value_reference"]
    outside = (count - row["count_reference"]) * row["elsewhere_reference"]
    assert inside + outside == pytest.approx(revenue[~later].sum())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ["finder", "counter"])
def test_the_interval_of_a_target_of_one_sign_keeps_that_sign(sign, kind):
    X, y = pd.DataFrame({"few": np.arange(400) < 4}), np.r_[0, 0, 0.1, 90, np.linspace(0, 2, 396)]
    if kind == "finder":
        row = ric.SubgroupFinder().partial_fit(X, sign * y).estimate([{"few": True}]).iloc[0]
    else:
        row = ric.PatternCounter([{"few": True}]).fit(X, sign * y).patterns_.iloc[0]
    near, far = sorted(sign * row[["mean_low", "mean_high"]])
    assert 0 <= near < y[:4].mean() < 90 < far


@pytest.mark.parametrize("n_rows", [1, 2, 3])
def test_rows_that_are_too_few_to_judge_have_no_narrow_interval(n_rows):
    y = np.r_[np.full(n_rows, 5.0), np.random.default_rng(0).normal(size=300)]
    row = overall(y, np.arange(len(y)) < n_rows)
    assert not row["difference_high"] - row["difference_low"] < 2 * 1.96 / np.sqrt(n_rows) / 2


@pytest.mark.filterwarnings("ignore:.*leak")
def test_light_misses_do_not_widen_the_interval_of_heavy_hits():
    """In a survey of crashes, the rare grave ones are all kept and the rest stand for many."""
    rng = np.random.default_rng(0)
    is_grave = np.arange(6000) < 600
    y = rng.random(6000) < np.where(is_grave, 0.97, 0.001)
    weights = rng.lognormal(np.where(is_grave, 0, 4), 0.5)
    X = pd.DataFrame({"grave": is_grave})
    finder = ric.SubgroupFinder(random_state=0).fit(X, y, weights)
    assert finder.patterns_["pattern"].tolist() == ["grave=True"]
    row = finder.estimate([{"grave": True}]).iloc[-1]
    assert 0.92 < row["confidence_low"] < row["confidence"] < row["confidence_high"] < 0.98
    counted = ric.PatternCounter([{"grave": True}]).fit(X, y, weights).patterns_.iloc[-1]
    ends = [f"{name}_{end}" for name in ("confidence", "frequency") for end in ("low", "high")]
    assert row[ends].tolist() == pytest.approx(counted[ends].tolist(), abs=0.02)


def test_a_stream_judges_a_subgroup_beyond_the_overall_gap_from_its_baseline():
    def rows(seed, n_rows, extra):
        rng = np.random.default_rng(seed)
        X = pd.DataFrame({"a": rng.choice(list("pqrs"), n_rows)})
        y = rng.random(n_rows) < 0.2 + extra * (X["a"] == "p")
        return {"X": X, "y": y, "baseline": np.full(n_rows, 0.1)}

    finder = ric.SubgroupFinder(random_state=0).fit(**rows(0, 3000, 0.2))
    for extra, is_proven in (0, False), (0.1, True):
        stream = ric.PatternStream(finder, 10**9).partial_fit(**rows(1, 8000, extra))
        row = stream.patterns_.query("pattern == 'a=p' and label").iloc[0]
        assert row["gap_low"] > 0.05
        assert (row["p_value"] < 0.001) == is_proven
