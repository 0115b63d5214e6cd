from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone

import ric
from ric import _core
from tests.helpers import (
    assert_same_chains,
    assert_same_patterns,
    holds,
    miner,
    mixed_table,
    skewed_codes,
)

X, Y = mixed_table()
ALL = {"recount": False, "candidates": "all"}
# Copies leave a chain together, so no tail holds any of them.
COPIES = np.repeat(skewed_codes(1500, 4), 5, axis=1)


@pytest.mark.parametrize("settings", [{}, {"recount": False}, {"n_frequent": None}, ALL])
def test_growing_equals_a_fresh_fit_and_lasts(settings):
    settings = {"max_order": 2, **settings}
    model = miner(n_chains=50, max_length=2, **settings).fit(X[:400], Y[:400])
    assert len(model.chains_[0]) == 50
    assert model.grow(n_chains=120).grow(max_length=9) is model
    fresh = miner(n_chains=120, max_length=9, **settings).fit(X[:400], Y[:400])
    assert_same_patterns(model, fresh)
    for label in range(3):
        assert_same_chains(model.chains_[label], fresh.chains_[label])
    assert_same_patterns(model.partial_fit(X[400:], Y[400:]), fresh.fit(X, Y))
    assert (model.n_chains_, model.max_length_, model.n_chains, model.max_length) == (120, 9, 50, 2)
    assert model.fit(X, Y).n_chains_ == 50


def test_doubling_draws_only_the_new_half(monkeypatch):
    model = miner(recount=False).fit(X, Y)
    grown_chains, drawn = _core.grown_chains, []

    def spy(chains, rows, n_chains, *more):
        drawn.append((len(chains), n_chains))
        return grown_chains(chains, rows, n_chains, *more)

    monkeypatch.setattr(_core, "grown_chains", spy)
    assert not model.grow(n_chains=600).patterns_.empty
    assert drawn == [(300, 600)] * 3


@pytest.mark.parametrize("recount", [False, True])
def test_a_tolerance_is_met_without_much_overshoot(recount):
    model = miner(recount=recount, n_frequent=30, n_confident=None, prune=False)
    model.fit(skewed_codes(500, 8), np.arange(500) % 2).grow(tol=0.005)
    chains = model.chains_
    errors = [chains[row.label].standard_error(row.items) for row in model.patterns_.itertuples()]
    assert 0.004 < max(errors) < 0.005


def test_a_tolerance_is_met_without_much_overshoot_by_patterns_that_never_miss():
    y = np.arange(100) % 2
    model = miner(recount=False).fit(np.column_stack([y, y]), y).grow(tol=1e-4)
    assert 0.8e-4 < model.chains_[1].standard_error({0: 1}) < 1e-4


def test_in_theory_a_pattern_that_every_row_holds_has_no_error():
    y = np.arange(100) % 2
    frame = ric.convergence(miner(), np.column_stack([y, y]), y, [50], n_repeats=1)
    assert frame.attrs["theory"] == frame["frequency_rmse"][0] == 0


@pytest.mark.parametrize(
    "request_", [{"n_chains": 299}, {"max_length": 5}, {"tol": 0}, {"tol": 1e-9}]
)
def test_an_impossible_growth_is_refused_and_changes_nothing(request_):
    model = miner().fit(X, Y)
    with pytest.raises(ValueError, match=next(iter(request_))):
        model.grow(**request_)
    assert model.n_chains_ == 300


def test_changing_the_chains_that_were_handed_out_leaves_the_model_alone():
    model = miner().fit(X, Y)
    model.chains_[0].add_chains(np.zeros((1, 6), int), 5)
    assert len(model.chains_[0]) == 300


def test_the_error_falls_with_the_square_root_of_the_chains():
    codes, estimator = skewed_codes(2000, 12), miner(n_frequent=200)
    frame = ric.convergence(estimator, codes, np.arange(2000) % 2, [3200, 200, 800], n_repeats=4)
    assert " ".join(frame) == (
        "n_chains repeat seconds jaccard frequency_rmse confidence_rmse coverage recall"
    )
    means = frame.groupby("n_chains").mean()
    assert np.polyfit(np.log(means.index), np.log(means["frequency_rmse"]), 1)[0] == pytest.approx(
        -0.5, abs=0.1
    )
    assert means["frequency_rmse"][200] == pytest.approx(frame.attrs["theory"] / 200**0.5, rel=0.2)
    assert means["jaccard"].is_monotonic_increasing
    assert means["jaccard"][3200] == 1
    assert means["coverage"].between(0.88, 0.99).all()
    assert not hasattr(estimator, "patterns_")


@pytest.mark.parametrize("form", [np.asarray, lambda X: sparse.csr_matrix(X < 1)])
def test_each_pool_of_all_patterns_is_the_top_of_its_class_s_chains(form):
    model = miner(n_frequent=40, n_confident=None, prune=False, **ALL)
    table = model.fit(form(skewed_codes(600, 9)), np.arange(600) % 2).patterns_
    for label, chains in model.chains_.items():
        rows = table[table["label"] == label]
        listed = {tuple(items.items()): estimate for items, estimate in chains.frequent(40, "all")}
        assert dict(zip(rows["items"], rows["frequency"], strict=True)) == listed


def test_the_recount_is_the_same_for_both_kinds_of_candidates():
    assert_same_patterns(miner(candidates="all").fit(X, Y), miner().fit(X, Y))


@pytest.mark.filterwarnings("ignore:.*exact copies")
@pytest.mark.parametrize("kind", [ric.RandomIntersectionChains, ric.RuleClassifier])
def test_grow_switches_the_candidates_and_a_file_keeps_them(kind, tmp_path):
    make = partial(kind, recount=False, n_chains=200, n_frequent=60, prune=False, random_state=0)
    y = COPIES[:, 0] == 0
    model, fresh = make().fit(COPIES[:900], y[:900]), make(candidates="all")
    assert not model.patterns_.equals(fresh.fit(COPIES[:900], y[:900]).patterns_)
    assert_same_patterns(model.grow(candidates="all"), fresh)
    model.save(tmp_path / "model.ric")
    loaded = ric.load(tmp_path / "model.ric").partial_fit(COPIES[900:], y[900:])
    assert loaded.candidates == "all"
    assert_same_patterns(loaded, fresh.fit(COPIES, y))


def test_a_stream_finds_among_all_patterns_what_no_tail_holds():
    def n_patterns(candidates):
        learner = miner(recount=False, candidates=candidates, prune=False, n_confident=20)
        stream = ric.PatternStream(learner)
        for start in range(0, 1500, 500):
            stream.partial_fit(COPIES[start : start + 500])
        return len(stream.patterns_)

    assert (n_patterns("tails"), n_patterns("all")) == (0, 20)


@pytest.mark.parametrize(
    ("candidates", "n_frequent", "message"),
    [("heads", 10, "candidates must be one of"), ("all", None, "needs a number for n_frequent")],
)
def test_impossible_candidates_are_refused_everywhere(candidates, n_frequent, message):
    model = miner(n_frequent=n_frequent, max_order=2).fit(X, Y)
    for call in (
        lambda: miner(n_frequent=n_frequent, candidates=candidates).fit(X, Y),
        lambda: model.grow(n_chains=400, candidates=candidates),
        lambda: ric.convergence(model, X, Y, candidates=["tails", candidates]),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert (model.candidates, model.n_chains_) == ("tails", 300)


def test_recall_is_the_share_of_the_exact_pool_that_was_found():
    codes, y = np.hstack([COPIES[:, :10], skewed_codes(1500, 9)[:, 4:]]), np.arange(1500) % 2
    estimator = miner(n_frequent=80, n_confident=None, prune=False)
    frame = ric.convergence(estimator, codes, y, [10, 4000], 1, candidates=["tails", "all"])
    exact = clone(estimator).fit(codes, y)
    least = exact.patterns_.groupby("label")["frequency"].min()
    for run in frame.itertuples():
        model = clone(estimator).set_params(
            recount=False,
            n_chains=run.n_chains,
            candidates=run.candidates,
            random_state=_core.derive_key(estimator.random_state, 0),
        )
        n_right = sum(
            holds(pd.DataFrame(codes[y == row.label]), row.items).mean() >= least[row.label]
            for row in model.fit(codes, y).patterns_.itertuples()
        )
        assert run.recall == n_right / 160
    recall = frame[frame["n_chains"] == 4000].set_index("candidates")["recall"]
    assert recall["tails"] < 0.5 < 0.95 < recall["all"]


def test_there_is_no_recall_without_an_exact_pool():
    frame = ric.convergence(miner(n_frequent=None, max_order=2), X, Y, [20], n_repeats=1)
    assert frame["recall"].isna().all()
