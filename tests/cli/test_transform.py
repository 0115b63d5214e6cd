import datetime
import gzip
import io
import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ric
from ric._cli import transform


@pytest.fixture
def model(shop):
    model = ric.RandomIntersectionChains(n_chains=200, random_state=0)
    model.fit(shop.drop(columns="y"), shop["y"]).save("model")
    return model


def written(result):
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out))


def test_the_output_is_that_of_transform_in_python(run, shop, model, small_chunks, monkeypatch):
    small_chunks()
    monkeypatch.setattr(transform, "BATCH_CELLS", 500)
    shop.iloc[:, ::-1].to_csv("reversed.csv", index=False)
    output = written(run("transform", "model", "reversed.csv"))
    assert output.columns.tolist() == model.get_feature_names_out().tolist()
    np.testing.assert_array_equal(output, model.transform(shop.drop(columns="y")).toarray())


def test_a_row_alone_is_read_as_among_the_others(run, shop, model):
    row = shop[(shop["code"] == "7") & (shop["city"] == "NA")][:1].drop(columns="y")
    output = written(run("transform", "model", stdin=row.to_csv(index=False).encode()))
    np.testing.assert_array_equal(output, model.transform(row).toarray())


@pytest.mark.parametrize(
    "values",
    [
        ["1", "2"],
        ["True", "False"],
        [" padded", "other "],
        ["", "x"],
        [1, "a"],
        [1.0, None],
        [True, False],
        [2**62, 2**62 + 1],
        [2**63 + 1, 2**63 + 2],
        np.array([0.1, 0.2], np.float32),
        [Decimal("0.1"), Decimal("0.2")],
        [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)],
        [datetime.time(9, 30), datetime.time(10)],
        pd.date_range("2024-01-01", periods=30, tz="Europe/Paris"),
        pd.to_timedelta(range(30), "h"),
        [datetime.time(9, minute) for minute in range(30)],
    ],
    ids=lambda values: repr(values[0]),
)
def test_a_model_from_python_recognises_its_values_in_text(run, values):
    rows = np.arange(60) % len(values)
    X = pd.DataFrame({"x": pd.Series(values).take(rows), "k": ["p"] * 30 + ["q"] * 30})
    model = ric.RandomIntersectionChains(n_chains=100, main_effects=True, random_state=0)
    model.fit(X, rows < len(values) // 2).save("model", sample=False)
    X.to_csv("x.csv", index=False)
    output = written(run("transform", "model", "x.csv"))
    np.testing.assert_array_equal(output, model.transform(X).toarray())


def test_a_model_without_column_names_goes_by_position(run):
    X = np.random.default_rng(0).integers(0, 3, (50, 3))
    model = ric.RandomIntersectionChains(n_chains=100).fit(X, X[:, 0] == X[:, 1])
    model.save("model")
    pd.DataFrame(X, columns=list("abc")).to_csv("x.csv", index_label="id")
    output = written(run("transform", "model", "x.csv", "--keep", "id"))
    np.testing.assert_array_equal(output.iloc[:, 1:], model.transform(X).toarray())
    assert "by position" in run("transform", "model", "x.csv").error


@pytest.mark.parametrize("name", ["o.csv", "o.TSV", "o.csv.gz", "o.csv.bz2", "o.csv.xz"])
def test_the_name_of_the_output_sets_its_format(run, model, name):
    assert run("transform", "model", "shop.csv", "--output", name).out == ""
    output = pd.read_csv(name, sep="\t" if "TSV" in name else ",")
    pd.testing.assert_frame_equal(output, written(run("transform", "model", "shop.csv")))


def test_parquet_and_zstd_are_written_too(run, model):
    result = run("transform", "model", "shop.csv")
    run("transform", "model", "shop.csv", "--output", "o.parquet")
    run("transform", "model", "shop.csv", "--output", "o.csv.zst")
    assert pd.read_parquet("o.parquet").to_dict() == written(result).to_dict()
    assert pa.input_stream("o.csv.zst").read().decode() == result.out


def test_kept_columns_are_copied_as_text_and_never_as_formulas(run, shop, model):
    shop[:4].assign(id=["007", "=1+1", "-3", 'a,"b"']).to_csv("new.csv", index=False)
    out = run("transform", "model", "new.csv", "--keep", "id").out
    assert pd.read_csv(io.StringIO(out))["id"].tolist() == ["007", "'=1+1", "-3", 'a,"b"']


def test_a_file_without_rows_gives_a_header(run, shop, model):
    output = written(run("transform", "model", stdin=shop[:0].to_csv(index=False).encode()))
    assert output.shape == (0, len(model.get_feature_names_out()))


@pytest.mark.parametrize("output", [[], ["--output", "o.csv"], ["--output", "new.parquet"]])
def test_a_late_fault_leaves_no_output(run, shop, model, small_chunks, monkeypatch, output):
    small_chunks()
    monkeypatch.setattr("ric._files.spelling.HEAD_ROWS", 10)
    Path("o.csv").write_text("old")
    Path("cut.csv").write_bytes(gzip.compress(Path("shop.csv").read_bytes() + b"Paris,00"))
    before = os.listdir()
    assert "line 402" in run("transform", "model", "cut.csv", *output).error
    assert os.listdir() == before
    assert Path("o.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("shop.csv", "would overwrite the input"),
        ("model", "would overwrite the input"),
        ("absent/o.csv", "there is no folder"),
        (".", "not the folder"),
        ("o.xlsx", "expected a name that ends in"),
    ],
)
def test_a_bad_destination_is_refused(run, model, output, message):
    assert message in run("transform", "model", "shop.csv", "--output", output).error


def test_a_missing_column_is_named(run, shop, model):
    content = shop.drop(columns="price").to_csv(index=False).encode()
    assert "no column 'price' for the model" in run("transform", "model", stdin=content).error


def test_empty_rows_that_shift_the_output_are_reported(run, model):
    content = Path("shop.csv").read_bytes().replace(b"\n", b"\n,,,,,,\n", 1)
    result = run("transform", "model", stdin=content)
    assert result.out == run("transform", "model", "shop.csv").out
    assert "empty rows" in result.err


@pytest.mark.parametrize(
    ("values", "cell", "note"),
    [
        (["a", None], "NA", "read as a new value"),
        ([7, 8], "007", "leading zeros were dropped"),
        ([7, 8], "many", "kept as text"),
    ],
)
def test_a_cell_that_the_model_may_mean_otherwise_is_reported(run, values, cell, note):
    X = pd.DataFrame({"x": values * 10})
    ric.RandomIntersectionChains(n_chains=100).fit(X, [0, 1] * 10).save("model")
    result = run("transform", "model", stdin=f"x\n{cell}\n".encode())
    assert written(result).to_numpy().sum() == (cell == "007")
    assert f"line 2: column 'x' has '{cell}'" in result.err
    assert note in result.err
