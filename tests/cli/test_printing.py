import csv
import io
from pathlib import Path

import pandas as pd

import ric

AWKWARD = "=sum,y\n" + '"=1+1",@cmd\n"\x1b[31mred\x9b\u202e\nx",-x\n' * 30


def test_the_table_shows_each_class_with_its_patterns(run):
    result = run("mine", "--target", "Y", stdin=b"x,y\n" + b"a,1\n" * 30 + b"b,0\n" * 10)
    lines = result.out.splitlines()
    assert lines[0] == "40 rows, 2 patterns"
    start = lines.index("y = 1 (75.0% of rows)")
    assert lines[start + 1].split()[0] == "confidence"
    confidence, _, frequency, lift, pattern = lines[start + 2].split()
    assert (confidence, frequency, lift, pattern) == ("100.0%", "100.0%", "1.33", "x=a")
    assert result.err == ""


def test_without_a_target_the_table_shows_frequencies(run):
    out = run("mine", stdin=b"x,k\n" + b"a,c\n" * 30 + b"b,d\n" * 10).out
    assert "confidence" not in out
    assert out.splitlines()[3].split()[0] == "75.0%"


def test_csv_holds_the_figures_in_full(mine, shop):
    text = mine("shop.csv", "--format", "csv", "--save", "model").out
    found = pd.read_csv(io.StringIO(text))
    expected = ric.load("model").patterns_.drop(columns="items")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12)


def test_csv_holds_no_formula(mine):
    rows = list(csv.reader(io.StringIO(mine("--format", "csv", stdin=AWKWARD.encode()).out)))
    cells = {cell for row in rows for cell in row}
    assert {"'@cmd", "'-x"} <= cells
    assert not any(cell.startswith(("=", "@", "-", "+")) for cell in cells)


def test_negative_labels_stay_numbers_in_csv(mine):
    out = mine("--format", "csv", stdin=b"x,y\n" + b"a,-1\nb,1\n" * 9).out
    assert set(pd.read_csv(io.StringIO(out))["label"]) == {-1, 1}


def test_no_control_code_is_printed(mine):
    Path("a.csv").write_bytes(AWKWARD.replace("@cmd", "\x1b]0;title\x07").encode())
    for form in ["table", "csv", "json"]:
        out = mine("a.csv", "--format", form).out
        assert "red" in out
        assert out.replace("\n", "").isprintable()
    assert mine("\x1b[2Jabsent.csv").error.isprintable()


def test_json_spells_out_ranges_and_missing_values(mine):
    days = pd.date_range("2024-01-01", periods=100)
    rows = [f"{i},{days[i]:%F},{'a' if i % 2 else ''},{i >= 50}\n" for i in range(100)]
    flags = ["--n-bins", "2", "--max-order", "1", "--prune", "true"]
    patterns = mine(*flags, stdin=("x,day,k,y\n" + "".join(rows)).encode()).patterns
    items = [item for pattern in patterns if pattern["label"] for item in pattern["items"]]
    values = {item["column"]: item["value"] for item in reversed(items)}
    assert 49 <= values["x"]["low"] <= 50
    assert values["day"]["low"].startswith("2024-02-")
    assert values["x"]["high"] is values["day"]["high"] is None
    assert {"column": "k", "value": None} in items
