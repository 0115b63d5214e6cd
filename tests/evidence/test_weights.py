import numpy as np
import pandas as pd
import pytest

import ric

N = 2000
rng = np.random.default_rng(0)
X = pd.DataFrame({"plan": rng.choice(list("abcd"), N), "age": rng.integers(18, 80, N)})
INSIDE = ((X["plan"] == "a") & (X["age"] > 60)).to_numpy()
HITS = rng.random(N) < np.where(INSIDE, 0.6, 0.1)
FEW, TRIALS = rng.integers(1, 5, N), np.ceil(50 * rng.lognormal(0, 1.5, N)).astype(int)


def finder(**parameters):
    return ric.SubgroupFinder(**{"random_state": 0, "n_jobs": 1, **parameters})


@pytest.mark.parametrize(
    ("y", "weights", "kind"),
    [
        (HITS, None, "count"),
        (HITS, FEW, "count"),
        (HITS, np.full(N, 3), "count"),
        (rng.normal(size=N), FEW, "count"),
        (rng.integers(5, size=N) / 7, TRIALS, "count"),
        (HITS, FEW / 3, "relative"),
        (HITS, np.where(HITS, 1, 100), "relative"),
        (rng.binomial(FEW, 0.4) / FEW, FEW, "relative"),
        ((rng.binomial(TRIALS, 0.3) / TRIALS).round(2), TRIALS, "relative"),
        (rng.normal(size=N) / np.sqrt(FEW), FEW, "relative"),
        (rng.normal(size=N), TRIALS, "relative"),
    ],
)
def test_the_first_batch_says_what_the_weights_are(y, weights, kind):
    assert finder().partial_fit(X, y, weights).weight_type_ == kind
    for declared in "count", "relative":
        assert finder(weight_type=declared).partial_fit(X, y, weights).weight_type_ == declared


@pytest.mark.parametrize("parameters", [{}, {"sample_size": 700}, {"half_life": 1500}])
@pytest.mark.parametrize("y", [HITS, HITS + rng.normal(size=N) / 2])
def test_the_unit_of_relative_weights_changes_only_counts_and_excesses(y, parameters):
    small, large = (
        finder(weight_type="relative", **parameters).fit(X, y, FEW * unit).patterns_
        for unit in (2.0**-20, 2.0**10)
    )
    assert len(small)
    small[["count", "excess"]] *= 2.0**30
    pd.testing.assert_frame_equal(small, large)


def test_downsampled_misses_give_the_true_rate_and_the_sureness_of_the_rows_kept():
    plain, weighted = (
        finder().fit(X, HITS, given).patterns_.query("label").iloc[0]
        for given in (None, np.where(HITS, 1, 100))
    )
    n_hits = HITS[INSIDE].sum()
    assert weighted["confidence"] == pytest.approx(
        n_hits / (n_hits + 100 * (INSIDE.sum() - n_hits))
    )
    assert (weighted["pattern"], weighted["p_value"]) == (plain["pattern"], plain["p_value"])
    assert weighted["confidence_high"] > 1.25 * weighted["confidence"]


def rates(rng, chance):
    return {"y": rng.binomial(TRIALS, chance) / TRIALS, "sample_weight": TRIALS}


def with_true_means(draw):
    means = np.exp(X["age"].to_numpy() / 15 - 4)
    return {"y": draw(means).astype(float) + 1e-9, "baseline": means}


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rates(rng, 0.05),
        lambda rng: rates(rng, 0.002),
        lambda rng: {"y": rng.random(N) < 0.2, "sample_weight": 900 * rng.lognormal(0, 1, N)},
        lambda rng: {"y": (y := rng.random(N) < 0.4), "sample_weight": np.where(y, 1, 100)},
        lambda rng: with_true_means(rng.exponential),
        lambda rng: with_true_means(rng.poisson),
    ],
    ids=["rates", "rare rates", "survey", "downsampled", "amounts", "counts"],
)
def test_noise_seldom_lists_anything(draw):
    models = (finder().fit(X, **draw(np.random.default_rng(seed))) for seed in range(12))
    assert sum(len(model.patterns_) > 0 for model in models) <= 1


def test_a_rate_is_a_ratio_of_sums_with_an_interval_that_covers():
    n_covered = 0
    for seed in range(30):
        given = rates(np.random.default_rng(seed), np.where(INSIDE, 0.08, 0.05))
        row = finder().partial_fit(X, **given).estimate([{"plan": "b"}]).iloc[0]
        n_covered += row["mean_low"] < 0.05 < row["mean_high"] < 0.0535
    first = finder().fit(X, **given).patterns_.iloc[0]
    assert n_covered >= 26
    assert first["pattern"] == "plan=a & age > 60"
    assert first["mean"] == pytest.approx(
        (given["y"] * TRIALS)[INSIDE].sum() / TRIALS[INSIDE].sum()
    )


def test_two_rows_that_agree_have_an_interval_with_a_width():
    table, y = (
        pd.DataFrame({"shop": np.arange(60) // 2}).astype("category"),
        np.arange(60) // 2 / 100,
    )
    row = finder().fit(table, y, np.full(60, 10.5) + np.arange(60)).estimate([{"shop": 10}]).iloc[0]
    assert row["mean_low"] < 0.05 < 0.15 < row["mean_high"]


def test_a_shard_that_rules_out_counts_does_so_for_the_merged_model():
    counted, relative = (finder().fit(X, HITS, weights) for weights in (FEW, FEW / 2))
    assert counted.merge(relative).weight_type_ == "relative"


def test_whole_survey_weights_are_doubted_but_a_table_of_counts_is_not(recwarn):
    table = X.assign(income=rng.integers(10_000, size=N) / 7)
    with pytest.warns(UserWarning, match="If they are survey weights"):
        finder().fit(table, HITS, 500 + TRIALS)
    recwarn.clear()
    finder(weight_type="count").fit(table, HITS, 500 + TRIALS)
    finder().fit(pd.concat([table] * 2), np.repeat([0, 1], N), np.r_[500 + TRIALS, 500 + FEW])
    assert not recwarn
