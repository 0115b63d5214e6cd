import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric
from tests.helpers import assert_same_patterns, miner, mixed_table, skewed_codes

X, Y = mixed_table(500)
COUNTS = np.random.default_rng(0).integers(5, size=500)


@pytest.mark.parametrize(
    ("model", "table", "y"),
    [
        (miner(min_count=4), X, Y),
        (miner(prune=False), X, None),
        (miner(prune=True), X, X["price"].fillna(0.5)),
        (miner(), sparse.csr_matrix(skewed_codes(500, 6)), skewed_codes(500, 6)[:, :2].all(axis=1)),
        (ric.RuleClassifier(), X, Y),
    ],
)
@pytest.mark.filterwarnings("ignore:.*exact copies")
def test_whole_weights_give_what_repeated_rows_give(model, table, y):
    rows = np.repeat(np.arange(500), COUNTS)
    repeated = table[rows] if sparse.issparse(table) else table.iloc[rows]
    expected = model.fit(repeated, y if y is None else np.asarray(y)[rows]).patterns_
    assert len(expected) > 5
    pd.testing.assert_frame_equal(model.fit(table, y, COUNTS).patterns_, expected)


@pytest.mark.parametrize("kind", [ric.BoostedIntersectionChains, ric.SubgroupFinder])
def test_a_search_finds_in_a_table_of_counts_what_it_finds_in_the_rows(kind):
    table, y = ric.datasets.clicks(40_000)
    table = table[["app", "banner", "device", "country"]]
    counts = table.assign(y=y).value_counts().reset_index()
    from_rows = kind(random_state=0).fit(table, y).patterns_.iloc[0]
    from_counts = (
        kind(random_state=0)
        .fit(counts[table.columns], counts["y"], counts["count"])
        .patterns_.iloc[0]
    )
    assert from_counts["pattern"] == from_rows["pattern"] == "app=games & banner=1"
    assert from_counts["confidence_low"] == pytest.approx(from_rows["confidence_low"])
    assert from_counts.get("gain", 0) == pytest.approx(from_rows.get("gain", 0), rel=0.1)


@pytest.mark.parametrize("half_life", [None, 150])
def test_any_split_of_weighted_rows_equals_one_fit(tmp_path, half_life):
    weights = np.random.default_rng(0).lognormal(size=500) * (COUNTS > 0)
    weights[100:200] = 1
    model = miner(sample_size=40, half_life=half_life, prune=True)
    for rows in np.split(np.arange(500), [100, 200, 203]):
        model.partial_fit(X.iloc[rows], Y[rows], weights[rows]).save(tmp_path / "m.ric")
        model = ric.load(tmp_path / "m.ric")
    assert_same_patterns(
        model, miner(sample_size=40, half_life=half_life, prune=True).fit(X, Y, weights)
    )


def test_rows_of_weight_zero_are_as_if_absent_and_weights_of_one_as_none():
    used = COUNTS > 0
    expected = miner(sample_size=30).fit(X[used], Y[used])
    assert_same_patterns(miner(sample_size=30).fit(X, np.where(used, Y, 7), used), expected)


@pytest.mark.parametrize("how", ["stream", "merge", "half-life", "chains"])
def test_a_small_sample_of_weighted_rows_is_unbiased_and_knows_its_error(how):
    estimates, covered = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        flags = rng.random(2000) < 0.5
        weights = np.where(flags, rng.geometric(0.05, 2000), rng.integers(1, 4, 2000))
        decay = 2.0 ** (-np.arange(2000)[::-1] / 500) if how == "half-life" else 1
        settings = {"sample_size": 200, "random_state": seed, "recount": how != "chains"}
        model = miner(**settings, half_life=500 if how == "half-life" else None)
        model.partial_fit(flags[:1500, None], None, weights[:1500])
        rest = flags[1500:, None], None, weights[1500:]
        model.merge(
            miner(**settings, stream_id=1).partial_fit(*rest)
        ) if how == "merge" else model.partial_fit(*rest)
        row, truth = (
            model.estimate([{0: False}]).iloc[0],
            np.average(~flags, weights=weights * decay),
        )
        estimates.append(row["frequency"] - truth)
        covered.append(row["frequency_low"] <= truth <= row["frequency_high"])
    assert abs(np.mean(estimates)) < 3 * np.std(estimates) / np.sqrt(60)
    assert np.mean(covered) > 0.87


def test_threads_change_no_sum_of_fractions():
    codes, weights = skewed_codes(150_000, 8), np.random.default_rng(0).random(150_000)
    y = codes[:, 0] == codes[:, 1]
    assert_same_patterns(*(miner(n_jobs=n, n_frequent=300).fit(codes, y, weights) for n in (1, 3)))


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
@pytest.mark.parametrize(
    "bad",
    [
        -COUNTS,
        0 * COUNTS,
        COUNTS[:9],
        COUNTS + np.inf,
        [None] * 500,
        ["a"] * 500,
        np.ones((500, 2)),
    ],
)
def test_bad_weights_are_named_and_change_nothing(method, bad):
    model = miner().fit(X, Y)
    with pytest.raises(ValueError, match="sample_weight"):
        getattr(model, method)(X, Y, sample_weight=bad)
    assert_same_patterns(model, miner().fit(X, Y))
