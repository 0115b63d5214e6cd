"""The boosted search's kernels, against comparisons on a plain table of bins."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from ric import _core
from ric._miners.search.bins import NO_ITEM, as_array

# Two values, five values, and 40 ordered bins with one more for missing.
SIZES, N_ORDERED, DEFAULTS = [2, 5, 41], [0, 0, 40], [0, 3, 17]
STARTS = np.cumsum([0, *SIZES])
LAYOUT = _core.BinLayout(STARTS, N_ORDERED, DEFAULTS, [0, 0, 0], [1, 2, 3], [0.1, 0.2, 0.3])
BINS = np.random.default_rng(0).integers(SIZES, size=(1500, 3))
ONE_HOT = np.hstack(
    [np.eye(size, dtype=bool)[own] for size, own in zip(SIZES, BINS.T, strict=True)]
)
LISTED = ONE_HOT & ~np.isin(np.arange(STARTS[-1]), STARTS[:-1] + DEFAULTS)
INDEX = _core.BinIndex(LAYOUT, sparse.csr_matrix(LISTED))
ITEMS = [
    *(LAYOUT.item_of(0, [value]) for value in range(2)),
    *(LAYOUT.item_of(1, list(own)) for n in range(1, 5) for own in combinations(range(5), n)),
    *(LAYOUT.item_of(2, list(range(*bounds))) for bounds in combinations(range(41), 2)),
    LAYOUT.item_of(2, [40]),
]


def rows_of(pattern):
    rows = np.ones(len(BINS), bool)
    for column, bins in (_core.unpack_item(item) for item in pattern if item != NO_ITEM):
        rows &= np.isin(BINS[:, column], bins)
    return rows


def test_bitsets_mark_the_rows_of_values_sets_and_ranges():
    patterns = [(), *((item,) for item in ITEMS), *zip(ITEMS[:32], ITEMS[40::20], strict=False)]
    bits = np.unpackbits(INDEX.bitsets(as_array(patterns)).view(np.uint8), 1, bitorder="little")
    np.testing.assert_array_equal(bits[:, : len(BINS)], list(map(rows_of, patterns)))
    assert not bits[:, len(BINS) :].any()


def test_an_item_costs_more_for_each_further_value_or_bound():
    items = [(1, [2]), (1, [0, 2, 4]), (2, [0, 1]), (2, [5, 6])]
    costs = LAYOUT.costs(as_array([(LAYOUT.item_of(*item),) for item in items]))
    np.testing.assert_allclose(costs, [2, 2.4, 3, 3.3])


@pytest.mark.parametrize("within_parent", [False, True])
@pytest.mark.parametrize(
    "planted", [(1, [3]), (1, [0, 4]), (2, [40]), (2, list(range(25))), (2, list(range(12, 20)))]
)
def test_the_best_item_scores_what_brute_force_gives(planted, within_parent):
    rng, parent = np.random.default_rng(0), (ITEMS[1],)
    g = rng.normal(0, 0.3, len(BINS)) + rows_of([*parent, LAYOUT.item_of(*planted)])
    g, h = g - g.mean(), rng.uniform(0.1, 0.25, len(BINS))
    against = rows_of(parent) if within_parent else rows_of(())

    def score(item):
        rows, pattern = rows_of([*parent, item]), as_array([(*parent, item)])
        share = h[rows].sum() / h[against].sum()
        excess = g[rows].sum() - g[against].sum() * share
        variance = h[rows].sum() * (1 - share) + 1 + abs(excess) / 3
        return excess**2 / variance - 2 * LAYOUT.costs(pattern)[0]

    nothing_lifted = np.array([NO_ITEM]), np.zeros(1)
    _, items, scores = _core.extend_patterns(
        INDEX,
        np.column_stack([g, h]),
        as_array([parent]),
        *nothing_lifted,
        3,
        within_parent,
        1,
        1 / 3,
        2,
    )
    assert scores[0, :2] == pytest.approx(list(map(score, items[0, :2].tolist())))
    assert scores[0, 0] == pytest.approx(max(map(score, ITEMS[2:])))
    assert items[0, 2] == NO_ITEM  # The parent has the third column.


def test_a_pattern_taken_out_of_the_model_is_found_again():
    moments = np.column_stack([np.zeros(len(BINS)), np.full(len(BINS), 0.25)])
    lifted = np.array([LAYOUT.item_of(2, list(range(30, 40)))])
    _, items, _ = _core.extend_patterns(
        INDEX, moments, as_array([(ITEMS[0],)]), lifted, np.ones(1), 1, False, 1, 0, 0
    )
    assert items[0] == lifted


def test_both_rows_of_a_chain_hold_its_start():
    pairs = np.random.default_rng(0).integers(len(BINS), size=(200, 2))
    starts = _core.intersect_rows(INDEX, pairs, 2, 0)
    assert all(rows_of(own)[pair].all() for own, pair in zip(starts.tolist(), pairs, strict=True))
    assert 0.5 < (starts != NO_ITEM).mean() < 1


@pytest.mark.parametrize("item", [-2, 3 << 47, 2, (2 << 47) | (9 << 23) | 8])
def test_an_item_outside_the_layout_is_refused(item):
    with pytest.raises(ValueError, match="known"):
        INDEX.bitsets(np.array([[item]]))
