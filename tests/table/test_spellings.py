"""The same data gives the same patterns however it is spelled."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.helpers import assert_same_patterns, miner, mixed_table, skewed_codes

TEXT = ["app", "site"]
SPELLINGS = {
    "object": lambda X: X.astype(object),
    "python strings": lambda X: X.astype(dict.fromkeys(TEXT, "string[python]")),
    "arrow strings": lambda X: X.astype(dict.fromkeys(TEXT, "string[pyarrow]")),
    "nullable": lambda X: X.convert_dtypes(),
    "arrow backed": lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
    "category": lambda X: X.assign(
        app=pd.Categorical(X["app"], ["unused", "news", "maps", "games"], ordered=True)
    ),
    "floats": lambda X: X.astype({"banner": np.float32}),
    "sparse column": lambda X: X.astype({"banner": pd.SparseDtype(int, 0)}),
    "decimals": lambda X: X.assign(banner=X["banner"].map(Decimal)),
    "nanoseconds": lambda X: X.astype({"day": "M8[ns]"}),
    "dates": lambda X: X.assign(day=X["day"].dt.date),
    "odd index": lambda X: X.set_axis(["same"] * len(X)),
    "polars": pl.from_pandas,
    "polars types": lambda X: pl.from_pandas(X).cast(
        {"app": pl.Categorical, "banner": pl.UInt8, "day": pl.Date}
    ),
    "arrow": pa.Table.from_pandas,
    "arrow batch": pa.RecordBatch.from_pandas,
    "arrow chunks": lambda X: pa.concat_tables(
        pa.Table.from_pandas(part.astype({"app": "category"})) for part in (X[:99], X[99:])
    ),
}


@pytest.mark.parametrize("sample_size", [None, 70])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_container_gives_the_same_model(spelling, sample_size):
    X, y = mixed_table(400)
    expected, respelled = miner(sample_size=sample_size).fit(X, y), SPELLINGS[spelling](X)
    found = miner(sample_size=sample_size).fit(respelled, y)
    assert_same_patterns(found, expected)
    pd.testing.assert_frame_equal(found.columns_, expected.columns_)
    assert (expected.transform(respelled) != expected.transform(X)).nnz == 0


def test_each_batch_may_have_its_own_spelling():
    X, y = mixed_table(120 * len(SPELLINGS))
    model = miner()
    for number, respell in enumerate(SPELLINGS.values()):
        rows = slice(120 * number, 120 * number + 120)
        model.partial_fit(respell(X[rows]), y[rows])
    assert_same_patterns(model, miner().fit(X, y))


@pytest.mark.parametrize(
    "respell",
    [
        np.asfortranarray,
        lambda X: X.astype(np.int8),
        lambda X: X.astype(">i4"),
        lambda X: X.astype(float),
        lambda X: X.astype(object),
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: X[::-1].copy()[::-1],
        lambda X: np.frombuffer(b"." + X.tobytes(), X.dtype, offset=1).reshape(X.shape),
        np.ndarray.tolist,
        pd.DataFrame,
    ],
)
def test_every_layout_of_an_array_gives_the_same_model(respell):
    X = skewed_codes(200, 5) - 1
    y = X[:, 0] == X[:, 1]
    assert_same_patterns(miner().fit(respell(X), y), miner().fit(X, y))


@pytest.mark.parametrize(
    "respell",
    [
        list,
        pd.Series,
        pd.Categorical,
        pd.Index,
        pl.Series,
        pa.array,
        lambda y: pd.DataFrame({"t": y}),
        lambda y: pl.DataFrame({"t": y}),
    ],
)
@pytest.mark.filterwarnings("ignore:A column-vector")
def test_every_container_of_labels_gives_the_same_model(respell):
    X, y = mixed_table(200)
    y = np.array(["b", "c", "a"])[y]
    assert_same_patterns(miner().fit(X, respell(y)), miner().fit(X, y))


def frequencies(*batches, **settings):
    model = miner(n_confident=None, n_frequent=10**6, **settings)
    for cells in batches:
        model.partial_fit(cells if hasattr(cells, "columns") else pd.DataFrame({"x": cells}))
    table = model.patterns_
    counts = np.rint(table["frequency"] * model.n_samples_seen_).astype(int)
    return {items[0][1]: count for items, count in zip(table["items"], counts, strict=True)}


def test_all_spellings_of_missing_are_one_item_apart_from_the_text():
    gaps = [None, np.nan, float("nan"), pd.NA, pd.NaT, np.datetime64("NaT", "s"), Decimal("NaN")]
    cells = pd.Series([*gaps, "None", "nan"], dtype=object)
    assert frequencies(cells) == {None: 7, "None": 1, "nan": 1}


def test_a_masked_cell_is_missing():
    X = np.ma.masked_equal([[1], [2], [2]], 2)
    assert miner().fit(X).columns_["levels"][0] == [1, None]


def test_integers_that_become_floats_in_a_batch_with_a_gap_are_the_same_values():
    found = frequencies([1, 2], [1.0, np.nan], [-0.0, 0.0], [None, None])
    assert found == {1: 2, 2: 1, 0: 2, None: 3}
    assert {type(value) for value in found} == {int, type(None)}


def test_arrow_text_may_meet_other_types_and_gaps_in_later_batches():
    text, loose = pa.table({"x": ["a", "b"]}), pd.Series(["a", "\ud800", 1], dtype=object)
    assert frequencies(text, [None], loose) == {"a": 2, "b": 1, "\ud800": 1, 1: 1, None: 1}
    assert frequencies(text, [None], loose[:2]) == {"a": 2, "b": 1, "\ud800": 1, None: 1}


def test_mixed_types_stay_apart():
    cells = [Decimal(1), 1.0, np.int8(1), "1", b"1", 1.5, (1, 2), datetime.time(1)]
    expected = {1: 3, "1": 1, b"1": 1, 1.5: 1, (1, 2): 1, datetime.time(1): 1}
    assert frequencies(pd.Series(cells, dtype=object)) == expected


@pytest.mark.parametrize("large", [2**53, 2**63 - 2, 2**64 - 2, 10**30])
def test_large_identifiers_stay_apart(large):
    batches = pd.Series([large, large + 1]), [0.5], pd.Series([large + 1, None], dtype=object)
    found = frequencies(*batches, categorical_features="all")
    assert found == {large: 1, large + 1: 2, 0.5: 1, None: 1}


def test_large_identifiers_beside_nulls_stay_apart():
    cells = [2**60, 2**60 + 1, None]
    for frame in (
        pl.DataFrame({"x": cells}),
        pa.table({"x": cells}),
        pd.DataFrame({"x": pd.array(cells)}),
    ):
        model = miner().fit(frame)
        assert model.columns_["levels"]["x"] == cells
        assert (model.transform(frame).toarray() == np.eye(3)).all()


@pytest.mark.parametrize("n_values", [255, 256, 257, 65_535, 65_536, 65_537])
def test_more_values_than_a_narrow_code_holds(n_values):
    X = np.append(np.arange(n_values), [n_values - 1] * 2)[:, None].repeat(2, axis=1)
    for table in X, pd.DataFrame(X.astype(str)):
        model = miner(n_frequent=1, categorical_features="all").fit(table)
        assert len(model.columns_["levels"][0]) == n_values
        assert model.transform(table).nonzero()[0].tolist() == [
            n_values - 1,
            n_values,
            n_values + 1,
        ]


def test_one_moment_in_two_time_zones_is_one_value():
    moments = pd.date_range("2024-01-01", periods=2, tz="UTC")
    found = frequencies(moments, moments.tz_convert("Asia/Tokyo"), categorical_features="all")
    assert found == dict.fromkeys(moments, 2)


def test_intervals_and_periods_can_be_categories():
    for cells in (
        pd.cut([1, 1, 7], [0, 5, 10]),
        pd.PeriodIndex(["2024-01", "2024-01", "2024-02"], freq="M"),
    ):
        frame = pd.DataFrame({"x": cells})
        assert frequencies(frame) == {cells[0]: 2, cells[2]: 1}
        assert miner().fit(frame).transform(frame).toarray().tolist() == [[1, 0], [1, 0], [0, 1]]


def test_the_callers_data_is_neither_changed_nor_kept():
    X, y = mixed_table()
    X["code"] = pd.Categorical(y)
    given, labels = X.copy(deep=True), y.copy()
    model = miner().partial_fit(given, labels)
    pd.testing.assert_frame_equal(given, X)
    given.iloc[:] = given.iloc[::-1].to_numpy()
    labels[:] = 0
    assert_same_patterns(model, miner().fit(X, y))
