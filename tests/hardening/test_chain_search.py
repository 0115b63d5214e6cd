"""The search over chains, on random sets and on arguments that are wrong."""

import numpy as np
import pytest
from scipy import sparse

import ric
from ric import _core
from tests.helpers import FUZZ_ROUNDS


def random_chains(rng):
    n_rows, n_columns = rng.integers(1, 60), rng.integers(1, 70)
    X = rng.geometric(rng.uniform(0.05, 0.95, n_columns), (n_rows, n_columns)) - 1
    X = [X, X.astype(np.uint64) << np.uint64(56), sparse.csr_matrix(X == 0)][rng.integers(3)]
    shape = int(rng.choice([1, 3, 500])), int(rng.choice([1, 2, 4, 16])), rng.random() < 0.5
    chains = ric.ChainSet(n_columns, *shape, seed=0)
    draw = chains.update if rng.random() < 0.3 else chains.add_chains
    for _ in range(2):
        draw(X, rng.integers(1, 40))
    return chains


@pytest.mark.parametrize("candidates", ["tails", "all"])
def test_any_list_is_in_order_and_has_the_chains_estimates(candidates):
    rng = np.random.default_rng(0)
    for _ in range(FUZZ_ROUNDS // 2):
        chains, k = random_chains(rng), int(rng.choice([0, 1, 20, 300]))
        found = chains.frequent(k, candidates)
        ranks = [(-estimate, len(pattern), list(pattern.items())) for pattern, estimate in found]
        assert ranks == sorted(ranks)
        assert found == chains.frequent(k + 200, candidates)[:k]
        for pattern, estimate in found[::25]:
            assert 0 < estimate == pytest.approx(chains.frequency(pattern))


@pytest.mark.parametrize("width", [1, 3, 16])
def test_parents_are_those_that_a_dict_finds(width):
    rng = np.random.default_rng(0)
    patterns = [tuple(np.flatnonzero(row)[:width].tolist()) for row in rng.random((300, 6)) < 0.4]
    pool = list({(int(rng.integers(3)), pattern) for pattern in patterns if pattern})
    row_of = {entry: row for row, entry in enumerate(pool)}
    keys, expected = np.full((2, len(pool), width), -1)
    for (label, pattern), row in row_of.items():
        for at, item in enumerate(pattern):
            keys[row, at] = item << 32 | 1
            expected[row, at] = row_of.get((label, pattern[:at] + pattern[at + 1 :]), -1)
    assert (_core.parent_rows(keys, np.array([label for label, _ in pool])) == expected).all()


@pytest.mark.parametrize(("shape", "n_labels"), [((3, 0), 3), ((3, 17), 3), ((3, 2), 2)])
def test_parents_are_refused_for_keys_of_the_wrong_shape(shape, n_labels):
    with pytest.raises(ValueError, match="a label and a few keys a row"):
        _core.parent_rows(np.zeros(shape, np.int64), np.zeros(n_labels, np.int64))
