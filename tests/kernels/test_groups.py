import numpy as np
import pytest
from scipy import sparse

from ric import _core
from ric._evidence.group_sums import GroupSums
from ric._patterns.counting import as_bitset


def gram_by_hand(groups, terms, part, whole):
    sides = [
        np.column_stack([np.bincount(groups, term * side) for term in terms])
        for side in (part, whole & ~part)
    ]
    return np.hstack(sides).T @ np.hstack(sides)


@pytest.mark.parametrize("n_terms", [1, 2, 3, 4])
@pytest.mark.parametrize("n_rows", [1, 64, 333])
def test_products_are_those_of_the_groups_sums(n_rows, n_terms):
    rng = np.random.default_rng(n_rows)
    groups, terms = rng.integers(1 + n_rows // 5, size=n_rows), rng.normal(size=(n_terms, n_rows))
    whole = rng.random(n_rows) < 0.8
    parts = whole & (rng.random((4, n_rows)) < [[0], [0.1], [0.6], [1]])
    found = GroupSums(groups, *terms).products(np.array([*map(as_bitset, parts)]), as_bitset(whole))
    expected = [gram_by_hand(groups, terms, part, whole) for part in parts]
    np.testing.assert_allclose(found.gram, expected, atol=1e-9)
    assert found.n_groups.tolist() == [len(set(groups[part])) for part in parts]


@pytest.mark.parametrize(
    "call",
    [
        lambda: _core.GroupedTerms([0, -1], np.ones((2, 2))),
        lambda: _core.GroupedTerms([0, 2], np.ones((2, 2))),
        lambda: _core.GroupedTerms([0], np.ones((2, 2))),
        lambda: _core.GroupedTerms([0, 1], np.ones((2, 5))),
        lambda: _core.GroupedTerms([0, 1], np.ones((2, 2))).sums(np.ones(2, np.uint64)),
        lambda: _core.GroupedTerms([0, 1], np.ones((2, 2))).products(
            np.ones((1, 1), np.uint64), np.ones((1, 2)), np.ones((2, 2))
        ),
        lambda: _core.sum_terms(np.ones((1, 2), np.uint64), np.ones((64, 1))),
        lambda: _core.sum_terms(np.ones((1, 1), np.uint64), np.ones((64, 17))),
        lambda: _core.sum_terms_by_bin(np.int32([0, 1]), np.int32([3]), np.ones((1, 1)), 3),
        lambda: _core.sum_terms_by_bin(np.int32([0, 2]), np.int32([0]), np.ones((1, 1)), 3),
        lambda: _core.sum_terms_by_bin(np.int32([0, 1]), np.int32([0]), np.ones((2, 1)), 3),
    ],
)
def test_shapes_and_groups_are_checked(call):
    with pytest.raises(ValueError, match="expected"):
        call()


@pytest.mark.parametrize("n_terms", [1, 5, 8, 12, 16])
@pytest.mark.parametrize("n_rows", [1, 64, 333])
def test_terms_are_summed_as_by_a_matrix_product(n_rows, n_terms):
    rng = np.random.default_rng(n_rows)
    terms, sets = rng.normal(size=(n_rows, n_terms)), rng.random((3, n_rows)) < [[0], [0.4], [1]]
    bitsets = np.array([*map(as_bitset, sets)])
    bitsets[2] = np.iinfo(np.uint64).max  # Bits past the last row count for nothing.
    np.testing.assert_allclose(_core.sum_terms(bitsets, terms), sets @ terms, atol=1e-12)
    by_row = sparse.csr_matrix(sets.T)
    by_bin = _core.sum_terms_by_bin(by_row.indptr, by_row.indices, terms, 3)
    np.testing.assert_allclose(by_bin, sets @ terms, atol=1e-12)


def test_an_index_of_many_bins_finds_each_ones_rows():
    codes = np.random.default_rng(0).integers(50, size=(130, 200))
    layout = _core.BinLayout(np.arange(201) * 50, [50] * 200, *np.zeros((4, 200)))
    listed = np.zeros((130, 10_000), bool)
    listed[np.arange(130)[:, None], codes + 50 * np.arange(200)] = codes > 0
    index = _core.BinIndex(layout, sparse.csr_matrix(listed))
    items = np.array([[layout.item_of(at, list(range(at % 7, 20)))] for at in range(200)])
    expected = [as_bitset((codes[:, at] >= at % 7) & (codes[:, at] < 20)) for at in range(200)]
    np.testing.assert_array_equal(index.bitsets(items), expected)
