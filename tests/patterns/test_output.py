from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import ric
from ric._patterns import matching
from tests.helpers import holds, miner, mixed_table, skewed_codes


@pytest.mark.parametrize("n_confident", [5, 35, 90])
def test_transform_marks_the_rows_that_hold_each_distinct_pattern(instructions, n_confident):
    model = miner(min_count=8, n_confident=n_confident, prune=False).fit(*mixed_table())
    X, _ = mixed_table(60, seed=1)
    X.loc[::7, "app"] = "unseen"
    patterns = dict.fromkeys(model.patterns_["items"])
    expected = np.column_stack([holds(X, items, model) for items in patterns])
    found = model.transform(X)
    assert (found.format, found.dtype, found.has_canonical_format) == ("csr", np.float32, True)
    assert (found.toarray() == expected).all()
    assert len(model.get_feature_names_out()) == len(patterns)


def test_one_row_is_transformed_as_it_is_among_many():
    X, y = mixed_table()
    model = miner(min_count=8).fit(X, y)
    whole = model.transform(X[:40]).toarray()
    for frame in X, X.astype("category"), X.convert_dtypes(), pl.from_pandas(X):
        rows = [model.transform(frame[row : row + 1]) for row in range(40)]
        assert (sparse.vstack(rows).toarray() == whole).all()
    assert model.transform(X[:0]).shape == (0, whole.shape[1])


CONTAINERS = {
    "pandas": lambda X: X,
    "objects": lambda X: X.astype(object),
    "categories": lambda X: X.astype("category"),
    "nullable": lambda X: X.convert_dtypes(),
    "arrow-backed": lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.from_pandas,
    "arrow": lambda X: pa.Table.from_pandas(X, preserve_index=False),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("has_dates", [False, True])
def test_a_small_batch_is_transformed_as_it_is_in_a_large_one(container, has_dates):
    X, y = mixed_table()
    X["size"] = np.where(y == 1, np.nan, y + np.linspace(0, 1, len(X))).astype(np.float32)
    X["visits"] = np.arange(len(X)) % 20 + 20 * y
    if has_dates:
        X["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(X["visits"], unit="D")
    model = miner(min_count=8, prune=False).fit(X, y)
    X.loc[::7, "app"] = "unseen"
    X.loc[[3, 4], "size"] = np.float32([np.inf, -np.inf])
    whole = model.transform(X).toarray()
    for rows in slice(0, 50), slice(50, 52), slice(100, 228):
        found = model.transform(CONTAINERS[container](X[rows]))
        assert (found.dtype, found.has_canonical_format) == (np.float32, True)
        assert (found.toarray() == whole[rows]).all()


def test_unseen_values_are_other_only_if_rare_values_are():
    X = pd.DataFrame({"site": ["a"] * 5 + ["b", "c"]})
    unseen = pd.DataFrame({"site": ["z", "b", None]})
    pooled = miner(min_count=2).fit(X)
    assert pooled.patterns_["items"].tolist() == [(("site", "a"),), (("site", ric.OTHER),)]
    assert pooled.transform(unseen).toarray().tolist() == [[0, 1], [0, 1], [0, 0]]
    assert miner().fit(X).transform(unseen).toarray().tolist() == [[0, 0, 0], [0, 1, 0], [0, 0, 0]]


def test_main_effects_come_first_and_are_one_hot():
    X, y = mixed_table(200)
    model = miner(main_effects=True, sparse_output=False, dtype=np.uint8).fit(X, y)
    singles = [
        {name: level} for name, levels in model.columns_["levels"].items() for level in levels
    ]
    found = model.transform(X)
    assert found.dtype == np.uint8
    assert (found[:, : len(singles)] == np.column_stack([holds(X, item) for item in singles])).all()
    assert (found[:, len(singles) :] == miner().fit(X, y).transform(X).toarray()).all()
    assert len(set(model.get_feature_names_out())) == found.shape[1]


def test_products_multiply_raw_numbers_once_for_each_distinct_product():
    X, y = mixed_table(300)
    X["size"] = np.linspace(-3, 3, 300)
    model = miner(products=True, prune=True, dtype=np.float64).fit(X, y)
    expected = {}
    for items in model.patterns_["items"]:
        factors = tuple(at for at, value in items if at in ("price", "size") and value is not None)
        others = tuple(item for item in items if item[0] not in factors)
        expected[factors, others] = X[list(factors)].fillna(0).prod(axis=1) * holds(X, others)
    np.testing.assert_allclose(
        model.transform(X).toarray(), np.column_stack(list(expected.values()))
    )
    assert "price * size" in " ".join(model.get_feature_names_out())
    assert len(expected) < model.patterns_["items"].nunique()


def test_a_pattern_that_stays_keeps_its_column():
    model = miner(
        n_columns=12, n_confident=8, half_life=300, prune=True, categorical_features="all"
    )
    X, y = mixed_table(2000)
    X = X[["app", "banner", "member"]]
    assert model.partial_fit(X[:0], y[:0]).transform(X).shape == (2000, 12)
    before, n_moves = model.get_feature_names_out(), 0
    for start in range(0, 2000, 250):
        model.partial_fit(X[start : start + 250], (y[start : start + 250] + start // 1000) % 3)
        names, table = model.get_feature_names_out(), model.patterns_
        assert model.changed_columns_.tolist() == np.flatnonzero(names != before).tolist()
        assert all(
            before.tolist().index(name) == at for at, name in enumerate(names) if name in before
        )
        assert set(table.groupby("label").head(2)["pattern"]) <= set(names)
        items_of = dict(zip(table["pattern"], table["items"], strict=True))
        for name, column in zip(names, model.transform(X[:50]).toarray().T, strict=True):
            assert (column == (name in items_of and holds(X[:50], items_of[name]))).all()
        n_moves += len(model.changed_columns_)
        before = names
    assert 12 < n_moves < 8 * 12
    assert model.partial_fit(X[:0], y[:0]).changed_columns_.size == 0


def test_threads_neither_change_the_output_nor_disturb_each_other(monkeypatch):
    monkeypatch.setattr(matching, "_PAIRS_IN_HAND", 1_000_000)
    X = skewed_codes(80_000, 8)
    model = miner(n_jobs=3, n_confident=20).fit(X, X[:, 0] == X[:, 1])
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(model.transform, [X] * 4))
    columns = [
        np.logical_and.reduce([X[:, at] == value for at, value in items])
        for items in dict.fromkeys(model.patterns_["items"])
    ]
    assert all((result.toarray() == np.column_stack(columns)).all() for result in results)


def test_an_output_too_large_for_32_bit_indices_gets_wider_ones(monkeypatch):
    X, y = mixed_table()
    model = miner().fit(X, y)
    expected = model.transform(X)
    monkeypatch.setattr(matching, "MAX_INT32", 100)
    assert expected.nnz > 100
    assert (model.transform(X) != expected).nnz == 0


def test_a_product_that_the_dtype_cannot_hold_is_refused():
    X = pd.DataFrame({"size": np.arange(50) * 1e40})
    model = miner(products=True).fit(X)
    with pytest.raises(ValueError, match="which float32 cannot hold"):
        model.transform(X)
    with pytest.raises(ValueError, match="needs a float dtype"):
        model.set_params(dtype=int).transform(X)
    assert model.set_params(dtype=float).transform(X).max() == X["size"].max()
