import numpy as np
import pytest
from scipy import sparse

from ric import _core
from tests.helpers import count_every_pattern, ranked, skewed_codes


def random_patterns(rng, n_items):
    patterns = np.full((200, 4), -1, np.int32)
    for row in patterns:
        order = rng.integers(1, 5)
        row[:order] = rng.choice(n_items, order, replace=False)
    return patterns


@pytest.mark.parametrize("n_rows", [1, 63, 64, 65, 2048, 5001])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint32])
def test_bitsets_and_row_lists_count_like_numpy(instructions, n_rows, dtype):
    # The later codes are rare enough to be kept as lists of rows.
    rows = skewed_codes(n_rows, 4, n_codes=8)
    columns, codes = np.divmod(np.arange(32), 8)
    flags = rows[:, columns] == codes
    patterns = random_patterns(np.random.default_rng(1), 32)
    expected = [flags[:, pattern[pattern >= 0]].all(axis=1).sum() for pattern in patterns]
    for index in (
        _core.DenseRowIndex(list(rows.T.astype(dtype, order="C")), n_rows, columns, codes),
        _core.SparseRowIndex(sparse.csc_matrix(flags)),
    ):
        hits, trials = index.tally(patterns)
        assert hits.tolist() == expected
        assert (trials == n_rows).all()


@pytest.mark.parametrize("k", [0, 1, 17, 400, 10_000])
@pytest.mark.parametrize("max_order", [1, 3, 6])
def test_the_search_equals_brute_force_ties_included(instructions, k, max_order):
    rows = skewed_codes(70, 6, seed=k)
    counts = count_every_pattern(rows, max_order)
    items = sorted(pattern[0] for pattern in counts if len(pattern) == 1)
    columns, codes = np.array(items).T.copy()
    index = _core.DenseRowIndex(list(rows.T.astype(np.uint8, order="C")), 70, columns, codes)
    singles = np.array([counts[item,] for item in items]) / 70
    patterns, frequencies = _core.most_frequent(index, columns, singles, k, max_order)
    found = [tuple(items[item] for item in row if item >= 0) for row in patterns]
    assert found == ranked(counts)[:k]
    assert frequencies.tolist() == [counts[pattern] / 70 for pattern in found]


def test_indices_out_of_range_are_refused():
    column, zero = np.zeros(4, np.uint8), np.zeros(1, np.int64)
    index = _core.DenseRowIndex([column], 4, zero, zero)
    for call in [
        lambda: index.tally(np.array([[1]], np.int32)),
        lambda: index.tally(np.array([[-1]], np.int32)),
        lambda: _core.DenseRowIndex([column], 5, zero, zero),
        lambda: _core.DenseRowIndex([column], 4, zero + 1, zero),
        lambda: _core.recode(column, column, zero + 4),
        lambda: _core.recode(column, column, zero - 1),
        lambda: _core.factorize_text(np.array([0, 9]), column, zero),
    ]:
        with pytest.raises(ValueError, match="expected"):
            call()
