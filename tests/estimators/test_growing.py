import numpy as np
import pytest

import ric
from ric import _core
from tests.helpers import assert_same_chains, assert_same_patterns, miner, mixed_table, skewed_codes

X, Y = mixed_table()


@pytest.mark.parametrize("settings", [{}, {"recount": False}, {"n_frequent": None}])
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
    assert (
        " ".join(frame) == "n_chains repeat seconds jaccard frequency_rmse confidence_rmse coverage"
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
