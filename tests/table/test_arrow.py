"""Arrow's rarer types are read as their plain twins are."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import ric
from ric._table.tables import open_table

WORDS = ["a", "a", None, "b", "b", "a"]
TIMES = [datetime.time(0, 0, 1), None, datetime.time(0, 0, 2)] * 2
NANOSECONDS = pa.array([10**9 + 1, None, 2 * 10**9 + 999] * 2, pa.time64("ns"))
MONTHS = pd.array(["2020-01", None, "2020-03"] * 2, "period[M]")
SPANS = pd.arrays.IntervalArray.from_tuples([(0, 1.5), None, (1.5, 4)] * 2)


def cells_of(array):
    return [None if pd.isna(cell) else cell for cell in array]


def listed(values):
    return pa.DictionaryArray.from_arrays([0, 0, None, 1, 1, 0], values)


CASES = {
    "string view": (pa.array(WORDS, pa.string_view()), WORDS),
    "binary view": (pa.array([b"x", b"y"] * 3, pa.binary_view()), [b"x", b"y"] * 3),
    "listed views": (listed(pa.array(["a", "b"], pa.string_view())), WORDS),
    "runs": (pc.run_end_encode(pa.array(WORDS)), WORDS),
    "sliced runs": (pc.run_end_encode(pa.array([7, 1, 1, 1, 2, 2, 3]))[1:], [1, 1, 1, 2, 2, 3]),
    "runs of times": (pc.run_end_encode(NANOSECONDS), TIMES),
    "nanoseconds": (NANOSECONDS, TIMES),
    "listed nanoseconds": (NANOSECONDS.dictionary_encode(), TIMES),
    "periods": (pa.array(MONTHS), cells_of(MONTHS)),
    "intervals": (pa.array(SPANS), cells_of(SPANS)),
    "cut": (pa.array(pd.Categorical(SPANS)), cells_of(SPANS)),
}


@pytest.mark.parametrize(("array", "cells"), CASES.values(), ids=CASES)
def test_a_column_keeps_its_meaning_whole_in_part_and_row_by_row(array, cells):
    X = pa.table({"c": pa.chunked_array([array[:2], array[2:2], array[2:]])})
    assert open_table(X).column(0).cells() == cells
    assert open_table(X).column(0, np.array([1, 3, 5])).cells() == cells[1::2]
    twin = pd.DataFrame({"c": pd.Series(cells, dtype=object)})
    model = ric.RandomIntersectionChains(sparse_output=False, n_chains=20).fit(twin)
    by_row = [model.transform(X[row : row + 1])[0] for row in range(len(cells))]
    assert np.array_equal(by_row, model.transform(twin))
    assert np.sum(by_row, axis=1).tolist() == [1] * len(cells)


def test_polars_times_lose_only_their_nanoseconds():
    assert open_table(pl.DataFrame({"t": pl.Series(NANOSECONDS)})).column(0).cells() == TIMES


def test_one_row_of_periods_from_polars_is_read_as_many_are():
    try:
        X = pl.from_arrow(pa.table({"month": pa.array(MONTHS)}))
    except pl.exceptions.ComputeError:
        pytest.skip("this Polars holds no extension types")
    model = ric.RandomIntersectionChains(sparse_output=False, n_chains=20).fit(X)
    assert model.transform(X[:1]).tolist() == model.transform(X)[:1].tolist()


def test_periods_are_saved(tmp_path):
    X = pd.DataFrame({"month": MONTHS})
    model = ric.RandomIntersectionChains(n_chains=20).fit(pa.Table.from_pandas(X))
    model.save(tmp_path / "model.ric")
    loaded = ric.load(tmp_path / "model.ric")
    assert "month=2020-03" in loaded.get_feature_names_out()
    assert loaded.transform(X).sum() == len(X)
