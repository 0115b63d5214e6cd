import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from ric import ChainSet
from tests.helpers import assert_same_chains, skewed_codes

X = skewed_codes(100, 6)


def drawn(n=30, rows=X, **settings):
    chains = ChainSet(6, **{"seed": 0, "max_length": 5, **settings})
    chains.add_chains(rows, n)
    return chains


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.add_chains(X[:0], 1), ValueError, "no rows"),
        (lambda c: c.add_chains(X[:, :5], 1), ValueError, "5 columns"),
        (lambda c: c.add_chains(X[0], 1), ValueError, "2 dimensions"),
        (lambda c: c.add_chains(X - 1, 1), ValueError, "negative code -1"),
        (lambda c: c.add_chains(X / 2, 1), TypeError, "integer codes"),
        (lambda c: c.add_chains(sparse.csr_matrix(X), 1), ValueError, "dense"),
        (lambda c: c.add_chains(X, -1), ValueError, "n must"),
        (lambda c: c.add_chains(X, 2**40), ValueError, "n must"),
        (lambda c: c.extend(X, 4), ValueError, "max_length"),
        (lambda c: c.merge(c), ValueError, "seed 0"),
        (lambda c: c.merge(drawn(5)), ValueError, "seed 0"),
        (lambda c: c.merge(drawn(seed=1, max_order=2)), ValueError, "max_order"),
        (lambda c: c.merge(None), TypeError, "ChainSet"),
        (lambda c: c.frequency({6: 0}), ValueError, "column"),
        (lambda c: c.frequency({-1: 0}), ValueError, "column"),
        (lambda c: c.frequency({0: -1}), ValueError, "negative"),
        (lambda c: c.frequency({0: "a"}), TypeError, "integer code"),
        (lambda c: c.frequency(((0, 1), (0, 2))), ValueError, "twice"),
        (lambda c: c.frequent(-1), ValueError, "k must"),
    ],
)
def test_a_bad_call_is_refused_and_changes_nothing(call, error, message):
    chains = drawn()
    with pytest.raises(error, match=message):
        call(chains)
    chains.add_chains(X, 10)
    assert_same_chains(chains, drawn(40))


@pytest.mark.parametrize(
    "settings", [{"n_features": 0}, {"max_length": 2**31}, {"max_order": 17}, {"seed": -1}]
)
def test_a_setting_out_of_range_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        ChainSet(**{"n_features": 3, **settings})


def test_chains_that_cannot_fit_in_memory_are_refused_at_once():
    with pytest.raises(ValueError, match=r"GB.*lower n"):
        ChainSet(100_000).add_chains(np.zeros((2, 100_000), int), 2 * 10**9)


def test_an_empty_set_has_no_estimates():
    chains = ChainSet(6)
    assert (len(chains), chains.heads.shape, chains.tails(), chains.frequent(3)) == (
        0,
        (0, 6),
        [],
        [],
    )
    with pytest.raises(ValueError, match="no chains"):
        chains.frequency({0: 0})


def test_a_code_that_no_head_could_hold_has_frequency_zero():
    assert drawn().frequency({0: 256}) == drawn().frequency({0: 2**70}) == 0


def test_an_empty_set_that_took_in_its_own_seed_draws_on_from_there():
    chains = ChainSet(6, max_length=5, seed=0)
    chains.merge(drawn(30))
    chains.add_chains(X, 10)
    assert_same_chains(chains, drawn(40))


def test_arrays_are_read_only_and_outlive_changes():
    chains = drawn()
    arrays = chains.heads, chains.counts, chains.lengths
    copies = [array.copy() for array in arrays]
    chains.extend(X, 50)
    chains.add_chains(X, 5000)
    del chains
    for array, expected in zip(arrays, copies, strict=True):
        assert (array == expected).all()
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


@pytest.mark.parametrize("rows", [X, sparse.csr_matrix(X < 1)])
@pytest.mark.parametrize("how", [copy.copy, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))])
def test_a_copy_goes_on_like_the_original(rows, how):
    original = drawn(rows=rows, max_length=2, max_order=1)
    twin = how(original)
    twin.add_chains(rows, 10)
    twin.extend(rows, 9)
    assert_same_chains(twin, drawn(40, rows, max_length=9, max_order=1))
    assert len(original) == 30


def test_threads_that_change_one_set_get_a_right_result_or_an_error():
    chains = drawn(0)

    def add(_):
        try:
            chains.add_chains(X, 2000)
        except RuntimeError:
            return 0
        return 2000

    with ThreadPoolExecutor(4) as pool:
        n_added = sum(pool.map(add, range(24)))
    assert_same_chains(chains, drawn(n_added))


@pytest.mark.parametrize("rows", [X, X.astype(np.uint8), sparse.csr_matrix(X < 1)])
def test_many_small_calls_equal_one_and_seldom_move_the_chains(rows):
    chains, places = drawn(0, rows), set()
    for _ in range(200):
        chains.add_chains(rows, 3)
        places.add(chains.lengths.ctypes.data)
    assert_same_chains(chains, drawn(600, rows))
    assert len(places) <= 12


def test_a_set_and_its_copy_do_not_write_to_the_same_room():
    chains = drawn(30)
    chains.add_chains(X, 1)
    twin = copy.copy(chains)
    chains.add_chains(X, 9)
    twin.add_chains(X[::-1], 9)
    assert_same_chains(chains, drawn(40))
    assert (twin.heads[31:] != chains.heads[31:]).any()
