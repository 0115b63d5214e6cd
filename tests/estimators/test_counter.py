import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import ric
from tests.helpers import assert_same_patterns, holds, miner, mixed_table, skewed_codes

X, Y = mixed_table(900)
WEIGHTS = np.random.default_rng(0).random(900) * 3
PATTERNS = [
    {"app": "games", "banner": 1},
    {"price": pd.Interval(18, 22.5, "left"), "app": {"news", None}},
    {"price": None},
    {"banner": pd.Interval(-np.inf, 1), "day": pd.Interval(X["day"][0], X["day"].max(), "both")},
    {"site": "never seen"},
]


@pytest.mark.parametrize("half_life", [None, 3.0, 400])
@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_every_figure_equals_a_plain_count(weights, half_life):
    counter = ric.PatternCounter(PATTERNS, half_life)
    for rows in np.split(np.arange(900), [0, 1, 500]):
        counter.partial_fit(X.iloc[rows], Y[rows], None if weights is None else weights[rows])
    own = (np.ones(900) if weights is None else weights) * 0.5 ** (
        np.arange(900)[::-1] / (half_life or np.inf)
    )
    table = counter.patterns_
    assert table["label"].tolist() == [0, 1, 2] * 5
    np.testing.assert_allclose(counter.class_prior_, np.bincount(Y, own) / own.sum())
    for row in table[:-3].itertuples():
        rows, hits = holds(X, row.items), row.label == Y
        assert row.count == pytest.approx(own[rows].sum())
        assert row.confidence == pytest.approx(own[rows & hits].sum() / own[rows].sum())
        assert row.frequency == pytest.approx(own[rows & hits].sum() / own[hits].sum())
    assert table["count"].iloc[-1] == 0


@pytest.mark.parametrize("y", [Y, X["price"].fillna(0.5)])
@pytest.mark.parametrize("kind", [ric.RandomIntersectionChains, ric.SubgroupFinder])
def test_on_a_models_own_rows_it_gives_what_estimate_gives(kind, y):
    model = kind(min_count=9, random_state=0).fit(X, y)
    table = ric.PatternCounter(model).fit(X, y).patterns_
    expected = model.estimate(model.patterns_["items"].drop_duplicates())
    shared = [name for name in expected if name in table and not name.startswith("mean_")]
    assert len(table)
    pd.testing.assert_frame_equal(table[shared], expected[shared])


def test_it_reads_only_its_columns_from_any_kind_of_table():
    expected = ric.PatternCounter(PATTERNS[:1]).fit(X, Y)
    for table in X[["banner", "app"]], X.assign(site=[[]] * 900), pa.table(X):
        assert_same_patterns(ric.PatternCounter(PATTERNS[:1]).fit(table, Y), expected)
    codes = skewed_codes(300, 5) > 0
    dense = ric.PatternCounter([{4: True, 1: True}]).fit(codes, codes[:, 0])
    from_sparse = ric.PatternCounter([{4: True, 1: True}]).fit(
        sparse.csr_matrix(codes), codes[:, 0]
    )
    assert_same_patterns(dense, from_sparse)
    model = miner().fit(sparse.csr_matrix(codes))
    assert (
        ric.PatternCounter(model)
        .fit(codes)
        .patterns_["frequency"]
        .equals(model.patterns_["frequency"])
    )


@pytest.mark.parametrize("y", [Y, Y * 1.1 + WEIGHTS])
@pytest.mark.parametrize("weights", [np.ones(900), WEIGHTS])
def test_merged_counters_equal_one_exactly_across_files_and_pickles(tmp_path, y, weights):
    order = np.argsort(-Y, kind="stable")  # So that shards meet the classes in different orders.
    shards = [
        ric.PatternCounter(PATTERNS).fit(X.iloc[at], y[at], weights[at])
        for at in np.split(order, 3)
    ]
    shards[1].save(tmp_path / "c.ric")
    merged = ric.PatternCounter(PATTERNS).merge(shards[0]).merge(ric.load(tmp_path / "c.ric"))
    merged.merge(pickle.loads(pickle.dumps(shards[2])))
    assert_same_patterns(merged, ric.PatternCounter(PATTERNS).fit(X, y, weights))
    assert (merged.n_samples_seen_, shards[0].n_samples_seen_) == (900, 300)


def test_under_a_half_life_merged_streams_both_end_now():
    ones, zeros = (ric.PatternCounter([{0: 1}], 5).fit(np.full((n, 1), n % 2)) for n in (333, 1000))
    assert ones.merge(zeros).patterns_["frequency"][0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.partial_fit(X[["app"]], Y), ValueError, "lacks the column 'banner'"),
        (lambda c: c.partial_fit(X), ValueError, "y is missing"),
        (lambda c: c.partial_fit(X.assign(price="free"), Y), ValueError, "column 'price'"),
        (lambda c: c.partial_fit(X, Y, -WEIGHTS), ValueError, "sample_weight"),
        (lambda c: c.merge(c), ValueError, "itself"),
        (lambda c: c.merge(ric.PatternCounter(PATTERNS[:2])), ValueError, "patterns"),
        (lambda c: c.merge(ric.PatternCounter(PATTERNS, 5)), ValueError, "half_life"),
        (lambda c: c.merge(ric.PatternCounter(PATTERNS).fit(X)), ValueError, "no labels"),
        (lambda c: ric.PatternCounter([{"app": ric.OTHER}]), ValueError, "pass the model"),
        (lambda c: ric.PatternCounter([{"a": "b"}, {"a": pd.Interval(0, 1)}]), ValueError, "'a'"),
        (lambda c: ric.PatternCounter("app=games"), TypeError, "patterns must"),
        (lambda c: ric.PatternCounter(miner()), ValueError, "not fitted"),
    ],
)
def test_a_bad_call_is_named_and_changes_nothing(call, error, message):
    counter = ric.PatternCounter(PATTERNS).fit(X, Y)
    with pytest.raises(error, match=message):
        call(counter)
    assert_same_patterns(counter, ric.PatternCounter(PATTERNS).fit(X, Y))
