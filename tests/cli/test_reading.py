"""Files without a header, Parquet's richer types, notes in terms of flags, and the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ric


def test_without_a_header_columns_are_numbered_and_no_row_is_lost(run, shop):
    shop.to_csv("bare.csv", index=False, header=False)
    shop.set_axis([f"x{at}" for at in range(7)], axis=1).to_csv("named.csv", index=False)
    bare = run("explain", "bare.csv", "--no-header", "--target", "x6", "--save", "model.ric")
    assert bare == run("explain", "named.csv", "--target", "x6")
    assert bare.out.startswith("400 rows")
    rows = run("transform", "model.ric", "bare.csv", "--no-header")
    assert rows == run("transform", "model.ric", "named.csv")


@pytest.mark.parametrize(
    ("content", "is_data"),
    [
        ("5.1,3.5,setosa\n4.9,3.0,virginica\n", True),
        ("x,o,x\no,o,x\nx,x,o\n", True),
        ("Ann,2024-01-31,$5\nBob,2024-02-01,$7\n", True),
        ("country,2019,2020\nPeru,4,5\nChad,6,7\n", False),
        ("name,yes,age\nname,yes,3\nAnn,no,4\n", False),
        ("0,1,2\n5,6,7\n", False),
    ],
)
def test_no_header_is_suggested_when_the_first_row_looks_like_data(run, content, is_data):
    assert ("--no-header" in run("mine", stdin=content.encode()).err) == is_data


def test_the_suggestion_comes_with_an_error_too(run):
    assert "--no-header" in run("explain", "--target", "x1", stdin=b"1,2\n3,4\n").error
    assert "most rows have 2" in run("mine", "--no-header", stdin=b"1,2\n3,4\n5\n").error


def test_parquet_keeps_ordered_categories_and_periods(run):
    n = np.arange(600)
    sizes = pd.Categorical.from_codes(n % 5, ["XS", "S", "M", "L", "XL"], ordered=True)
    months = pd.period_range("2020-01", periods=3, freq="M")[n % 3]
    y = (sizes >= "L") & (months == "2020-02")
    pd.DataFrame({"size": sizes, "month": months, "y": y}).to_parquet(
        "a.parquet", row_group_size=99
    )
    result = run("explain", "a.parquet", "--target", "y", "--class", "true", "--save", "model.ric")
    assert "  size >= L & month=2020-02\n" in result.out
    assert run("transform", "model.ric", "a.parquet", "--output", "out.csv").status == 0
    assert pd.read_csv("out.csv")["size >= L & month=2020-02"].tolist() == y.tolist()


def test_a_model_of_amounts_reads_them_again(run):
    rows = "".join(f"${n % 50},{n % 3 * 5}%,{n % 50 > 29 and n % 3 == 1}\n" for n in range(600))
    Path("a.csv").write_text("price,off,y\n" + rows)
    result = run("explain", "a.csv", "--target", "y", "--save", "model.ric")
    assert "price > 29 & off=0.05" in result.out
    run("transform", "model.ric", "a.csv", "--output", "out.csv")
    assert pd.read_csv("out.csv")["price > 29 & off=0.05"].sum() == rows.count("True")


def test_a_file_of_booleans_is_baskets(run):
    Path("a.csv").write_text("tea,jam\n" + "true,true\ntrue,\nfalse,false\n" * 5)
    result = run("mine", "a.csv", "--save", "model.ric")
    assert "tea=True & jam=True" in result.out
    assert "False" not in result.out
    assert run("transform", "model.ric", "a.csv").out.splitlines()[1:4] == [
        "1,1,1",
        "1,0,0",
        "0,0,0",
    ]


def test_the_note_on_counts_names_the_flag(run):
    rng = np.random.default_rng(0)
    pd.DataFrame({"a": rng.random(500), "y": rng.poisson(1.5, 500)}).to_csv("a.csv", index=False)
    assert "--target-type continuous" in run("explain", "a.csv", "--target", "y").err


@pytest.mark.parametrize("command", ["explain", "mine"])
def test_html_is_the_models_report_beside_the_usual_output(run, shop, command):
    usual = command, "shop.csv", "--target", "y"
    assert run(*usual, "--html", "page.html", "--save", "model.ric") == run(*usual)
    ric.report(ric.load("model.ric"), "twin.html", target="y")
    assert "member" in Path("page.html").read_text("utf-8")
    assert Path("page.html").read_bytes() == Path("twin.html").read_bytes()


def test_a_report_that_cannot_be_written_is_refused_before_any_row_is_read(run):
    Path("bad.csv").write_text("a,y\n1,2\n3\n")
    usual = "explain", "bad.csv", "--target", "y", "--html"
    assert "no folder" in run(*usual, "nowhere/page.html").error
    assert "overwrite the input" in run(*usual, "bad.csv").error
    assert "both name" in run(*usual, "same", "--save", "same").error


@pytest.mark.parametrize(
    ("last_rows", "is_noted"),
    [
        ("Total,30", True),
        ("GRAND TOTAL:,30", True),
        ("Total,", False),  # It has no target, so it is skipped.
        ("Total,0\nTotal,1", False),
        ("Totalled,1", False),
    ],
)
def test_a_row_of_totals_that_is_read_as_data_is_noted(run, last_rows, is_noted):
    rows = "a,y\n" + "".join(f"v{n % 3},{n % 2}\n" for n in range(60)) + last_rows
    notes = run("explain", "--target", "y", stdin=rows.encode()).err
    assert ("line 62 looks like a row of totals" in notes) == is_noted
    assert ("totals" in notes) == is_noted


def test_a_target_that_is_an_identifier_is_noted(run):
    rows = "a,y\n" + "".join(f"{n % 3},id{n}\n" for n in range(60))
    assert "60 classes in 60 rows" in run("explain", "--target", "y", stdin=rows.encode()).err
