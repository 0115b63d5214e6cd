import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ric import _core
from ric._table.arrow import read_arrow

WIDTHS = [np.uint8, np.uint16, np.uint32]


@pytest.mark.parametrize("dtype", WIDTHS)
@pytest.mark.parametrize("n_codes", [1, 7, 2000])
def test_counting_and_recoding_read_high_codes_as_the_last(dtype, n_codes):
    rng = np.random.default_rng(0)
    codes, rows = rng.integers(250, size=1003).astype(dtype), rng.integers(1003, size=50)
    clamped = np.minimum(codes.astype(int), n_codes - 1)
    assert (_core.count_codes(codes, n_codes) == np.bincount(clamped, minlength=n_codes)).all()
    for width in WIDTHS:
        lookup = rng.integers(200, size=n_codes).astype(width)
        assert (_core.recode(codes, lookup) == lookup[clamped]).all()
        assert (_core.recode(codes, lookup, rows) == lookup[clamped[rows]]).all()


@given(st.lists(st.none() | st.integers(-2, 2) | st.text("a\0\ud800", max_size=3)))
def test_objects_are_factorized_as_a_dict_would(cells):
    codes, distinct = _core.factorize_objects(np.array(cells, object)[::-1])
    assert distinct == list(dict.fromkeys(cells[::-1]))
    assert [distinct[code] for code in codes] == cells[::-1]


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.string_view()])
def test_arrow_text_is_told_apart_by_every_byte(kind):
    cells = [None, "", "\0", "é"] + [str(number) for number in range(3000)]
    cells += ["x" * at + "y" + "x" * (size - at) for size in range(40) for at in range(size + 1)]
    cells = cells * 3
    whole = pa.array(["skipped", *cells], kind)[1:]
    rows = np.arange(1, len(cells), 3)
    for array in whole, pa.chunked_array([whole[:5000], whole[:0], whole[5000:]]):
        assert read_arrow(array).cells() == cells
        assert read_arrow(array, rows).cells() == cells[1::3]
    assert read_arrow(whole).n_values == len(set(cells)) - 1


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.int64, np.uint8, np.uint32])
def test_splitting_integers_transposes_their_low_bits(dtype):
    limits, rng = np.iinfo(dtype), np.random.default_rng(0)
    matrix = rng.integers(limits.min, limits.max, (300, 5), dtype)
    rows, low_bits = np.arange(0, 300, 2), np.empty((5, 150), np.uint16)
    lows, highs = _core.split_integers(matrix, rows, low_bits)
    assert (low_bits == matrix[rows].T.astype(np.uint16)).all()
    assert (lows == matrix[rows].min(axis=0)).all()
    assert (highs == matrix[rows].max(axis=0)).all()


def test_rows_hash_alike_just_when_their_ranks_are_alike():
    codes = np.random.default_rng(0).integers(6, size=(3, 400), dtype=np.uint8)
    ranks, hashes = np.array([2, 0, 2, 1], np.uint32), np.zeros(400, np.uint64)
    for key, own in enumerate(codes):
        _core.add_hashes(hashes, own, ranks, key)
    rows = ranks.take(codes.T, mode="clip")
    np.testing.assert_array_equal(hashes[:, None] == hashes, (rows[:, None] == rows).all(axis=2))
