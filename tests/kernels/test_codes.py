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
@pytest.mark.parametrize("n_rows", [13, 1003, 9001])
def test_counting_and_recoding_read_high_codes_as_the_last(dtype, n_codes, n_rows):
    rng = np.random.default_rng(0)
    codes, rows = rng.integers(256, size=n_rows).astype(dtype), rng.integers(n_rows, size=50)
    clamped = np.minimum(codes.astype(int), n_codes - 1)
    assert (_core.count_codes(codes, n_codes) == np.bincount(clamped, minlength=n_codes)).all()
    for width in WIDTHS:
        lookup = rng.integers(200, size=n_codes).astype(width)
        assert (_core.recode(codes, lookup) == lookup[clamped]).all()
        assert (_core.recode(codes, lookup, rows) == lookup[clamped[rows]]).all()


@pytest.mark.parametrize("n_codes", [1, 2, 30, 57, 58])
def test_few_codes_are_counted_alike_in_long_runs_and_in_a_mix(instructions, n_codes):
    mixed = np.random.default_rng(0).integers(n_codes + 1, size=9000)
    codes = np.concatenate([np.zeros(5000, int), mixed, np.full(9000, 255)]).astype(np.uint8)
    expected = np.bincount(np.minimum(codes[1:], n_codes - 1), minlength=n_codes)
    assert (_core.count_codes(codes[1:], n_codes) == expected).all()


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 1])
@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_matches_are_listed_without_writing_past_their_share(share, dtype):
    flags = np.random.default_rng(0).random((40, 128)) < share
    bits, n_set = np.packbits(flags, axis=1, bitorder="little").view(np.uint64), flags.sum()
    ends, indices = np.empty(40, dtype), np.full(n_set + 16, -1, dtype)
    _core.list_matches(bits, 7, ends, indices[:n_set])
    assert indices.tolist() == [*np.nonzero(flags)[1], *[-1] * 16]
    assert (ends == 7 + flags.sum(axis=1).cumsum()).all()


@pytest.mark.parametrize("dtype", [np.int64, np.int32, np.uint32, np.int16])
@pytest.mark.parametrize("stray", [7, -1, 2**15 - 1, 2**15, 2**16, 2**32])
def test_a_matrix_is_split_alike_whether_or_not_its_codes_are_small(dtype, stray):
    matrix = np.random.default_rng(0).integers(3, 300, (600, 19))
    matrix[200, 3] = matrix[401, 12] = stray
    matrix, rows = matrix.astype(dtype), np.delete(np.arange(600), [5, 300, 301])
    low_bits = np.empty((19, len(rows)), np.uint16)
    lows, highs = _core.split_integers(matrix, rows, low_bits)
    assert (low_bits == matrix[rows].T.astype(np.uint16)).all()
    assert (lows == matrix[rows].min(axis=0)).all()
    assert (highs == matrix[rows].max(axis=0)).all()


@pytest.mark.parametrize("place", [0, 11, 18])
@pytest.mark.parametrize("row", [-1, 5])
def test_recoding_refuses_a_row_out_of_range(place, row):
    codes, rows = np.zeros(5, np.uint8), np.zeros(19, np.int64)
    rows[place] = row
    with pytest.raises(ValueError, match="rows in range"):
        _core.recode(codes, codes, rows)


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
@pytest.mark.parametrize("step", [1, 2, -1])
def test_splitting_integers_transposes_their_low_bits(dtype, step):
    limits, rng = np.iinfo(dtype), np.random.default_rng(0)
    matrix = rng.integers(limits.min, limits.max, (600, 10), dtype)[:, ::step][:, :5]
    rows, low_bits = np.arange(0, 600, 2), np.empty((5, 300), np.uint16)
    lows, highs = _core.split_integers(matrix, rows, low_bits)
    assert (low_bits == matrix[rows].T.astype(np.uint16)).all()
    assert (lows == matrix[rows].min(axis=0)).all()
    assert (highs == matrix[rows].max(axis=0)).all()


def test_rows_hash_alike_just_when_their_ranks_are_alike():
    codes = np.random.default_rng(0).integers(6, size=(3, 403), dtype=np.uint8)
    ranks, hashes = np.array([2, 0, 2, 1], np.uint32), np.zeros(403, np.uint32)
    for key, column in enumerate(codes):
        _core.add_hashes(hashes, column, ranks, key)
    rows = ranks.take(codes.T, mode="clip")
    np.testing.assert_array_equal(hashes[:, None] == hashes, (rows[:, None] == rows).all(axis=2))


@pytest.mark.parametrize("n_ranks", [1, 5, 256, 300])
def test_a_hash_depends_on_the_rank_alone(instructions, n_ranks):
    codes = np.random.default_rng(0).integers(256, size=1003).astype(np.uint8)
    ranks, (direct, by_table) = np.arange(n_ranks, dtype=np.uint32), np.ones((2, 1003), np.uint32)
    _core.add_hashes(direct, codes, ranks, 3)
    _core.add_hashes(by_table, ranks[::-1].take(codes, mode="clip"), ranks[::-1].copy(), 3)
    assert (direct == by_table).all()
    assert len(set(direct)) == len(set(ranks.take(codes, mode="clip")))
