"""Sums by segment and by matched pattern, against group-bys."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from ric import _core

# For each column: its number of codes, and those that are paired, in the order of their slots.
LAYOUTS = {
    "no columns": [],
    "nothing paired": [(3, []), (1, [])],
    "one paired column": [(3, [1, 2]), (4, [])],
    "some paired": [(4, [3, 1]), (3, [0, 1, 2]), (5, [2]), (6, []), (2, [])],
    "more than three at a time": [(3, [1, 2]), (4, [1, 2, 3]), (2, [1])] * 2 + [(3, [2, 0])] * 2,
}


def layout_of(columns):
    slots = [0]
    for n_codes, paired in columns:
        slots += [paired.index(x) if x in paired else len(paired) for x in range(n_codes)]
    firsts = np.cumsum([1, *(n_codes for n_codes, _ in columns)], dtype=np.int64)
    return firsts, np.array(slots, np.uint16), np.array([len(x) for _, x in columns], np.int64)


def random_codes(columns, n_rows, rng):
    """A view of a larger table, with codes past each column's last."""
    table = np.zeros((2 * len(columns), n_rows + 5), np.uint16)
    codes = table[::-2, 3:-2]
    for row, (n_codes, _) in zip(codes, columns, strict=True):
        row[:] = rng.choice([*range(n_codes + 1), 2**16 - 1], n_rows)
    return codes


def grouped_sums(columns, codes, numbers, groups=None):
    """By channel and segment. With `groups`, the sum of the squares of their sums."""
    listed = [np.where(x < n_codes, x, 0) for x, (n_codes, _) in zip(codes, columns, strict=True)]
    parts = [(np.zeros(len(numbers), int), [0])]
    parts += [(x, range(n_codes)) for x, (n_codes, _) in zip(listed, columns, strict=True)]
    for at, (_, later) in enumerate(columns):
        for other, (_, earlier) in enumerate(columns[:at]):
            if wanted := [10_000 * x + y for x in later for y in earlier]:
                parts.append((10_000 * listed[at].astype(int) + listed[other], wanted))
    frame, tables = pd.DataFrame(numbers, dtype=float), []
    for keys, wanted in parts:
        if groups is None:
            sums = frame.groupby(keys).sum()
        else:
            sums = (frame.groupby([keys, groups]).sum() ** 2).groupby(level=0).sum()
        tables.append(sums.reindex(wanted, fill_value=0).to_numpy())
    return np.concatenate(tables).T


def indicators(classes, n_classes):
    return (classes[:, None] == np.arange(n_classes)) | (np.arange(n_classes) == 0)


@pytest.mark.parametrize(("n_rows", "n_classes"), [(0, 2), (1, 1), (2048, 2), (4500, 5)])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_counts_by_segment_are_those_of_a_group_by(layout, n_rows, n_classes):
    columns, rng = LAYOUTS[layout], np.random.default_rng(0)
    codes, classes = random_codes(columns, n_rows, rng), rng.integers(n_classes, size=n_rows)
    counts = _core.count_by_segment(codes, *layout_of(columns), classes.astype("u2"), n_classes)
    wanted = grouped_sums(columns, codes, indicators(classes, n_classes))
    np.testing.assert_array_equal(counts, wanted)


def test_the_last_slot_of_the_widest_column_keeps_the_last_class_apart():
    columns, rng = [(1024, list(range(1, 1024))), (3, [1, 2])], np.random.default_rng(0)
    codes = np.array([rng.choice([0, 1, 1022, 1023], 500), rng.integers(3, size=500)], np.uint16)
    classes = rng.choice([0, 1, 63], 500).astype(np.uint16)
    counts = _core.count_by_segment(codes, *layout_of(columns), classes, 64)
    np.testing.assert_array_equal(counts, grouped_sums(columns, codes, indicators(classes, 64)))


@pytest.mark.parametrize(("n_paired", "n_classes"), [(1024, 64), (1023, 65)])
def test_more_slots_and_classes_than_fit_in_16_bits_are_refused(n_paired, n_classes):
    layout = layout_of([(1025, list(range(n_paired))), (3, [1, 2])])
    with pytest.raises(ValueError, match=r"1,024 paired items|a class for each row"):
        _core.count_by_segment(np.zeros((2, 1), "u2"), *layout, np.zeros(1, "u2"), n_classes)


def test_more_paired_items_than_a_column_has_codes_are_refused():
    firsts, slots, n_paired = layout_of([(2, [0, 1]), (2, [0, 1])])
    with pytest.raises(ValueError, match="no more paired items than codes"):
        _core.count_by_segment(
            np.zeros((2, 1), "u2"), firsts, slots, n_paired + 1, np.zeros(1, "u2"), 1
        )


def test_codes_that_are_not_adjacent_in_a_column_are_refused():
    codes, layout = np.zeros((2, 10), "u2")[:, ::2], layout_of(LAYOUTS["nothing paired"])
    with pytest.raises(ValueError, match="adjacent codes"):
        _core.count_by_segment(codes, *layout, np.zeros(5, "u2"), 1)
    with pytest.raises(ValueError, match="adjacent codes"):
        _core.sum_by_segment(codes, *layout, np.ones((5, 1)), None, 0)


@pytest.mark.parametrize(("n_rows", "n_squared"), [(0, 0), (2500, 0), (300, 2), (300, 3)])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_sums_and_squares_of_group_sums_are_those_of_a_group_by(layout, n_rows, n_squared):
    columns, rng, n_plain = LAYOUTS[layout], np.random.default_rng(0), 3 - n_squared
    codes, numbers = random_codes(columns, n_rows, rng), rng.normal(size=(n_rows, 3))
    # A group's rows are adjacent, but the groups are in no order.
    groups = rng.permutation(40)[np.sort(rng.integers(40, size=n_rows))] if n_squared else None
    sums = _core.sum_by_segment(codes, *layout_of(columns), numbers, groups, n_squared)
    plain = grouped_sums(columns, codes, numbers)
    squared = grouped_sums(columns, codes, numbers, groups) if n_squared else plain
    np.testing.assert_allclose(sums, [*plain[:n_plain], *squared[n_plain:]], atol=1e-9)


@pytest.mark.parametrize("edges", [[0], [0, 90], [5, 5, 6, 40, 40, 80]])
@pytest.mark.parametrize(("n_patterns", "n_whole"), [(0, 2), (3, 0), (64, 1), (70, 2), (128, 0)])
def test_sums_by_match_are_those_of_each_watchs_own_rows(n_patterns, n_whole, edges):
    rng = np.random.default_rng(0)
    bits = rng.random((90, 128)) < 0.4  # Those past the last pattern must not count.
    matches = np.packbits(bits, axis=1, bitorder="little").view("<u8")
    labels, classes = rng.integers(-1, 3, n_patterns + n_whole), rng.integers(3, size=90)
    terms = rng.normal(size=(2, 90, 3))
    sums = _core.sum_by_match(
        matches, n_patterns, labels, classes.astype("u2"), terms, np.array(edges)
    )
    holds = np.column_stack([bits[:, :n_patterns], np.ones((90, n_whole))])
    is_event = classes[:, None] == labels
    added = holds[..., None] * np.where(is_event[..., None], terms[1, :, None], terms[0, :, None])
    assert sums.shape == (len(edges) - 1, len(labels), 3)
    for block, (first, stop) in zip(sums, pairwise(edges), strict=True):
        np.testing.assert_allclose(block, added[first:stop].sum(axis=0), atol=1e-12)
