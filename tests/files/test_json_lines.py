import datetime
import gzip
import json
import subprocess
import sys

import pandas as pd
import pytest

import ric
from ric._cli.main import main
from ric._files import json_lines
from tests.helpers import ROOT


def as_lines(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


@pytest.fixture(params=["arrow", "json"])
def parser(request, monkeypatch):
    """Either must give the same cells."""
    unused = {"arrow": "_by_line", "json": "_by_arrow"}[request.param]
    monkeypatch.setattr(json_lines._PageReader, unused, lambda *_: None)


def test_types_nested_objects_and_absent_keys(read, parser):
    first = {"n": 1, "x": 1.234, "ok": True, "at": "2024-03-01T10:00:00+02:00", "zip": "007"}
    second = {"x": 2.0, "user": {"home": {"town": " Oslo"}, "born": "1990-01-31"}, "zip": None}
    moment = datetime.datetime(2024, 3, 1, 8, tzinfo=datetime.UTC)
    assert read(as_lines(first | {"user": None}, second), infer=True) == {
        "n": [1, None],
        "x": [1.234, 2.0],
        "ok": [True, None],
        "at": [moment, None],
        "zip": ["007", None],
        "user.home.town": [None, "Oslo"],
        "user.born": [None, datetime.datetime(1990, 1, 31)],
    }


def test_a_number_keeps_its_point_among_text_with_decimal_commas(read, parser):
    rows = as_lines({"x": 1.234, "typed": "1,5"}, {"x": 2.345, "typed": "2,25"})
    assert read(rows, infer=True) == {"x": [1.234, 2.345], "typed": [1.5, 2.25]}


def test_lists_are_left_out_with_a_note(read, parser):
    with pytest.warns(UserWarning, match="left out the lists under 'tags'"):
        assert read(as_lines({"a": "x", "tags": None}, {"a": "y", "tags": [1]})) == {
            "a": ["x", "y"]
        }


def test_mixed_types_nan_long_numbers_and_blank_lines(read):
    rows = as_lines({"a": 1, "id": 2**70 + 1}, {"a": "NA"}) + "\n" + as_lines({"a": float("nan")})
    assert read(rows, infer=True) == {"a": [1, None, None], "id": [str(2**70 + 1), None, None]}
    assert read(as_lines({"id": 2**70 + 1})) == {"id": [str(2**70 + 1)]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_any_encoding_line_end_and_compression(read, encoding):
    content = '{"a": "é"}\r\n{"a": "b"}'.encode(encoding)
    assert read(content) == read(gzip.compress(content)) == {"a": ["é", "b"]}


def test_a_key_that_comes_after_the_first_page_is_noted(read, small_chunks):
    small_chunks()
    with pytest.warns(UserWarning, match="left out 'late', which none of the first"):
        assert read(as_lines(*[{"a": "x"}] * 500, {"late": 1})) == {"a": ["x"] * 500 + [None]}


@pytest.mark.parametrize("line", ['{"a": 1', "null", '{"a": 1} {"a": 2}', '{"a.b":1,"a":{"b":2}}'])
def test_a_faulty_line_is_named(read, small_chunks, line):
    small_chunks()
    with pytest.raises(ValueError, match="data, line 501: "):
        read(as_lines(*[{"a": 1}] * 500) + line)


def test_the_commands_find_what_they_find_in_csv(capsys):
    X, y = ric.datasets.clicks(3000)
    table = X.assign(click=y)
    table.loc[2900:, "device"] = None
    table.to_csv("all.csv", index=False)
    table[:2900].to_json("1.jsonl", orient="records", lines=True)
    # Spark writes no key for a null.
    table[2900:].drop(columns="device").to_json("2.jsonl", orient="records", lines=True)
    for name, files in {"csv": ["all.csv"], "json": ["1.jsonl", "2.jsonl"]}.items():
        assert main(["explain", *files, "--target", "click", "--save", f"{name}.ric"]) == 0
    found = [ric.load(f"{name}.ric").patterns_ for name in ("csv", "json")]
    assert len(found[0])
    pd.testing.assert_frame_equal(*found)


def test_no_other_formats_reader_is_imported_for_csv():
    code = "import sys, ric._files.opening, ric._files.writers; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"pyarrow.parquet", "pyarrow.json", "python_calamine"} & set(modules)
