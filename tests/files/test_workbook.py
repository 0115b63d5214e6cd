import datetime
import io
import sys

import pytest

from ric._cli.main import main
from tests.adapters.support import require

openpyxl = require("openpyxl", "test")
require("python_calamine", "excel")


def workbook(hidden=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_cells_keep_their_types(read):
    day, noon = datetime.datetime(2024, 2, 1), datetime.datetime(2024, 2, 3, 12, 30)
    wait = datetime.timedelta(days=1, hours=2)
    rows = [
        ["n", "x", "ok", "at", "wait", "zip", "typed", 2024],
        [1, 1.234, True, day.date(), wait, "007", "1,5", "two\nlines"],
        ["#N/A", 2, False, noon, datetime.time(3), "010", "2,25", None],
    ]
    assert read(workbook(data=rows), infer=True) == {
        "n": [1, None],
        "x": [1.234, 2],
        "ok": [True, False],
        "at": [day, noon],
        "wait": [wait, datetime.timedelta(hours=3)],
        "zip": ["007", "010"],
        "typed": [1.5, 2.25],
        "2024": ["two\nlines", None],
    }


def test_numbers_typed_as_text_stand_beside_true_ones(read):
    rows = [["comma", "point"], [1.234, 1.234], ["1.200,5", "1,200.5"], [7, 7]]
    assert read(workbook(data=rows), infer=True) == {key: [1.234, 1200.5, 7] for key in rows[0]}


def test_a_title_and_empty_rows_and_columns_are_skipped(read):
    rows = [[], [None, "Sales"], [], [None, *"abc"], [None, 1, 2, 3], [], [None, 4, 5, 6]]
    with pytest.warns(UserWarning, match="4 as the header"):
        assert read(workbook(data=rows), infer=True) == {"a": [1, 4], "b": [2, 5], "c": [3, 6]}


def test_the_sheet_is_the_first_visible_one_with_the_target(read):
    sheets = {"old": [["y"], [0]], "notes": [["about"], ["this"]], "data": [["y"], [1]]}
    with pytest.warns(UserWarning, match="read only the sheet 'data', of 2"):
        assert read(workbook(["old"], **sheets), target="y") == {"y": ["1"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(), "book is empty"),
        (workbook(data=[["a", "y"]]), "book has a header but no rows"),
        (workbook(data=[["a", "y"], [1, 0], ["x", 1]]), "book, row 3: column 'a' has 'x'"),
        (workbook(data=[["a", "y"]])[:-200], "cut short or damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "book is damaged, has a password or is no workbook"),
    ],
    ids=["empty", "no rows", "word", "cut short", "no workbook"],
)
def test_a_fault_is_one_line(tmp_path, capsys, content, message):
    (tmp_path / "book").write_bytes(content)
    assert main(["explain", "book", "--target", "y", "--numeric", "a"]) == 1
    assert message in capsys.readouterr().err


def test_without_the_extra_the_error_names_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ValueError, match="needs python-calamine, which ric's 'excel' extra"):
        read(workbook(data=[["a"], [1]]))
