import copy
import pickle

import numpy as np
import pytest
from scipy import sparse

from ric import ChainSet

RNG = np.random.default_rng(0)
BATCHES = [
    RNG.random((size, 6)) < (rate, *[0.8] * 5) for size, rate in [(300, 0.9), (100, 0.1)] * 4
]
TRUTH = np.vstack(BATCHES)[:, 0].mean()


def updated(seed, n_chains, form=np.asarray, batches=BATCHES):
    chains = ChainSet(6, max_order=2, seed=seed)
    for batch in batches:
        chains.update(form(batch), n_chains)
    return chains


@pytest.mark.parametrize("n_chains", [5, 200])
def test_updates_are_unbiased_under_drift_and_know_their_error(n_chains):
    runs = [updated(seed, n_chains) for seed in range(400)]
    errors = np.array([chains.frequency({0: 1}) for chains in runs]) - TRUTH
    stated = np.sqrt(np.mean([chains.standard_error({0: 1}) ** 2 for chains in runs]))
    assert abs(errors.mean()) < 3 * errors.std() / 20
    assert stated == pytest.approx(errors.std(), rel=0.1)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_estimates_are_the_heads_weighted_by_their_batches_rows(form):
    chains = updated(0, 30, form)
    heads = chains.heads.toarray() if sparse.issparse(chains.heads) else chains.heads
    weights = np.repeat([len(batch) for batch in BATCHES], 30)
    found = chains.frequent(12)
    assert [estimate for _, estimate in found] == sorted(
        (share for _, share in found), reverse=True
    )
    for pattern, estimate in found:
        held = np.all([heads[:, column] == code for column, code in pattern.items()], axis=0)
        assert estimate == pytest.approx(np.average(held, weights=weights))
        assert estimate == pytest.approx(chains.frequency(pattern))


def test_batches_last_through_copies_pickles_and_merges():
    first, second = updated(0, 9, batches=BATCHES[:3]), updated(1, 7, batches=BATCHES[3:])
    merged = pickle.loads(pickle.dumps(copy.copy(first)))
    merged.merge(second)
    both = (700 * first.frequency({0: 1}) + 900 * second.frequency({0: 1})) / 1600
    assert merged.frequency({0: 1}) == pytest.approx(both)


def test_updates_do_not_mix_with_pooled_chains():
    pooled, chains = ChainSet(6, max_order=2, seed=1), updated(0, 1)
    pooled.add_chains(BATCHES[0], 5)
    for call in (
        lambda: pooled.update(BATCHES[0], 5),
        lambda: chains.add_chains(BATCHES[0], 5),
        lambda: chains.merge(pooled),
    ):
        with pytest.raises(ValueError, match="add_chains and of update"):
            call()
    with pytest.raises(ValueError, match="n must"):
        chains.update(BATCHES[0], 0)
    assert (len(chains), len(pooled)) == (8, 5)
