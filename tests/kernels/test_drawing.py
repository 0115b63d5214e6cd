import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from ric import ChainSet
from tests.helpers import assert_same_chains, dense, skewed_codes

MASK = 2**64 - 1


def mix(word):
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & MASK
    word = (word ^ word >> 27) * 0x94D049BB133111EB & MASK
    return word ^ word >> 31


def random_bits(key, counter):
    return mix(key + (counter + 1) * 0x9E3779B97F4A7C15 & MASK)


def plain_chain(X, key, max_length, stop_order, is_sparse):
    """Algorithm 1, a row at a time."""

    def node(step):
        return X[int(((random_bits(key, step) >> 12) + 0.5) / 2**52 * len(X))]

    varies, head = (X[0] != X).any(axis=0), node(0)
    alive = head != 0 if is_sparse else np.ones(len(head), bool)
    counts, length = alive.astype(int), 1
    while length < max_length and (alive & varies).sum() > stop_order:
        alive &= node(length) == head
        counts += alive
        length += 1
    return head, counts, length


def drawn(X, n, **settings):
    chains = ChainSet(X.shape[1], **{"seed": 7, **settings})
    chains.add_chains(X, n)
    return chains


@st.composite
def tables(draw):
    shape = draw(st.integers(1, 30)), draw(st.integers(1, 21))
    X = skewed_codes(*shape, seed=draw(st.integers(0, 99)))
    X[:, : draw(st.integers(0, 3))] = 1
    if draw(st.booleans()):
        return sparse.csr_matrix(X < 2)
    return X * draw(st.sampled_from([1, 256, 2**16, 2**40]))


@given(tables(), st.integers(1, 25), st.integers(1, 4), st.booleans())
def test_chains_equal_their_plain_twin(X, max_length, max_order, early_stop):
    chains = drawn(X, 20, max_length=max_length, max_order=max_order, early_stop=early_stop)
    stop_order = max_order if early_stop else -1
    twins = [
        plain_chain(
            dense(X), random_bits(mix(7), number), max_length, stop_order, sparse.issparse(X)
        )
        for number in range(20)
    ]
    for found, expected in zip(
        (chains.heads, chains.counts, chains.lengths), zip(*twins, strict=True), strict=True
    ):
        np.testing.assert_array_equal(dense(found), expected)
    assert chains.tails() == [
        {column: head[column] for column in np.flatnonzero(counts == length)}
        for head, counts, length in twins
    ]


@given(tables(), st.integers(0, 60), st.integers(1, 6), st.booleans())
def test_adding_and_extending_equal_drawing_at_once(X, n_first, first_cap, early_stop):
    grown = drawn(X, n_first, max_length=first_cap, max_order=2, early_stop=early_stop)
    grown.extend(X, 8)
    grown.add_chains(X, 60 - n_first)
    grown.extend(X, 30)
    assert_same_chains(grown, drawn(X, 60, max_length=30, max_order=2, early_stop=early_stop))


@given(tables())
def test_merged_chains_extend_as_they_would_have_apart(X):
    first, second = drawn(X, 10, max_length=2, seed=1), drawn(X, 15, max_length=2, seed=2)
    first.merge(second)
    first.extend(X, 20)
    expected = drawn(X, 10, max_length=20, seed=1)
    expected.merge(drawn(X, 15, max_length=20, seed=2))
    assert_same_chains(first, expected)
    assert second.max_length == 2


def test_constant_columns_do_not_hold_a_chain_open():
    X = skewed_codes(500, 8)
    with_constants = drawn(np.hstack([X, np.full((500, 30), 5)]), 200)
    assert (with_constants.lengths == drawn(X, 200).lengths).all()
    assert (drawn(np.ones((1, 40), int), 50).lengths == 1).all()


def test_a_later_batch_may_have_wider_or_narrower_codes():
    X = skewed_codes(200, 9)
    chains = drawn(X, 50, max_length=1)
    chains.extend(X + 256, 10)
    assert (chains.counts == 1).all()
    chains.add_chains(X + 2**20, 5)
    assert (chains.heads[:50] == drawn(X, 50).heads).all()
    assert chains.heads[50:].min() >= 2**20


def test_runs_are_summed_past_32_bits():
    chains = drawn(np.zeros((3, 2), int), 10, max_length=2**31 - 1, early_stop=False)
    assert chains.counts.sum(dtype=np.int64) > 2**35
    assert chains.frequency({0: 0}) == 1
    assert chains.frequent(1) == [({0: 0}, 1)]
