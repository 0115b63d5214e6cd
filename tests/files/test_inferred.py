import math
from datetime import UTC, datetime, timedelta

import pytest


@pytest.fixture
def column(read):
    def column(cells, separator=";", **flags):
        rows = "".join(f'"{cell}"{separator}k\n' for cell in cells)
        return read(f"x{separator}key\n{rows}", infer=True, **flags)["x"]

    return column


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "-2", "+3", "", "0"], [1, -2, 3, None, 0]),
        (["1.5", ".5", "2.", "1.2E+02", "-inf"], [1.5, 0.5, 2, 120, -math.inf]),
        (["1,5", "1.234,5", "1.234", "1\xa0234,5"], [1.5, 1234.5, 1234, 1234.5]),
        (["1,234.5", "1,234", "12,34,567", "1'234"], [1234.5, 1234, 1234567, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1", "NA", "?", "n/a", "NaN", "#DIV/0!"], [1, None, None, None, None, None]),
        (["TRUE", "false", "True", "NA"], [True, False, True, None]),
        (["12:30:00", "1 days 00:00:01"], [timedelta(hours=12.5), timedelta(1, 1)]),
    ],
)
def test_numbers_and_booleans_are_read_as_people_write_them(column, cells, values):
    assert column(cells) == values


@pytest.mark.parametrize(
    "cells",
    [
        ["007", "7"],
        ["NA", "EU"],
        ["NA", "None"],
        ["10000169349117863715", "10000169349117863716"],
        ["9007199254740993", "1"],
        ["0x1F", "12"],
        ["12e45678", "12345678"],
        ["1.2.3", "10.0.0.1"],
        ["1,2,3", "4"],
        ["true", "maybe"],
        ["0000-01-01", "2024-02-28"],
        ["2024-02-30", "2024-02-28"],
        ["2024-01-01T10:00", "2024-01-01T10:00Z"],
        ["16:9", "4:30"],
    ],
)
def test_codes_and_words_stay_as_written(column, cells):
    assert column(cells) == cells


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31 15:04",
        "2024-01-31T15:04:00.000000000",
        "2024/1/31 15:04",
        "31.01.2024 15:04",
        "31/01/2024 15:04:00",
        "1/31/2024 3:04 PM",
        "31 Jan 2024 15:04",
        "January 31, 2024 3:04pm",
    ],
)
def test_dates_are_read_as_people_write_them(column, cell):
    assert column([cell]) == [datetime(2024, 1, 31, 15, 4)]


def test_midnight_noon_and_far_dates_are_right(column):
    assert column(["1/31/2024 12:30 AM", "1/2/2024 12:30 PM", "9999-12-31"]) == [
        datetime(2024, 1, 31, 0, 30),
        datetime(2024, 1, 2, 12, 30),
        datetime(9999, 12, 31),
    ]


def test_time_zones_are_brought_to_utc(column):
    cells = ["2024-01-31T12:00:00+02:00", "2024-01-31 10:00:00 UTC", "2024-01-31T10:00Z"]
    assert column(cells) == [datetime(2024, 1, 31, 10, tzinfo=UTC)] * 3


@pytest.mark.parametrize(
    ("cell", "separator", "flag", "way", "value"),
    [
        ("1.234", ";", "decimal", ",", 1234),
        ("1,234", ";", "decimal", ",", 1.234),
        ("1,234", "\t", "decimal", ".", 1234),
        ("01/02/2024", ",", "date_order", "dmy", datetime(2024, 2, 1)),
        ("01/02/2024", ",", "date_order", "mdy", datetime(2024, 1, 2)),
    ],
)
def test_what_could_mean_two_things_needs_a_flag(column, cell, separator, flag, way, value):
    with pytest.raises(ValueError, match=f"line 3: column 'x' has '{cell}'.* --{flag[:4]}"):
        column(["", cell], separator)
    assert column([cell], separator, **{flag: way}) == [value]


def test_commas_as_separators_imply_a_decimal_point(column):
    assert column(["1.234", "1,234"], ",") == [1.234, 1234]


def test_one_column_settles_the_spelling_of_another(read):
    assert read("a;b\n1,5;1.234\n", infer=True) == {"a": [1.5], "b": [1234]}


@pytest.mark.parametrize("block", [10, 1 << 20])
def test_the_spelling_does_not_depend_on_the_blocks(column, small_chunks, block):
    small_chunks(block)
    assert column(["1.234"] * 500 + ["2,5"]) == [1234] * 500 + [2.5]


@pytest.mark.parametrize(
    "cells", [["about 3", *map(str, range(20))], [f"{number}.50 kg" for number in range(20)]]
)
def test_numbers_that_had_to_be_read_as_text_are_reported(column, cells):
    with pytest.warns(UserWarning, match="line 2: column 'x' has .* read as text"):
        assert column(cells) == cells
