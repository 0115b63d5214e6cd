"""Amounts, times of day and full-width digits are read as such where a whole column agrees."""

from datetime import datetime, timedelta

import pytest


def column(*cells):
    return "v;w\n" + "".join(f"{cell};x\n" for cell in cells)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$1,234.50", "-$5", "$-6", "($7.25)", "$ 8", "NA"], [1234.5, -5, -6, -7.25, 8, None]),
        (["1.234,50 €", "-3 €", "0,5€"], [1234.5, -3, 0.5]),
        (["R$ 2,50", "R$ 10"], [2.5, 10]),
        (["12%", "7 %", "-0.5%", "1,000.0%"], [0.12, 0.07, -0.005, 10]),
        (["12,5%", "3%"], [0.125, 0.03]),
        (["１２", "３．５", "－４", "−5"], [12, 3.5, -4, -5]),
        (["５０％"], [0.5]),
        (["２０２４／０１／３１"], [datetime(2024, 1, 31)]),
        (["22:15", "0:05", "07:00:30"], [timedelta(minutes=n) for n in (1335, 5, 420.5)]),
        (["10:15 PM", "12:05 am", "12:00PM"], [timedelta(minutes=n) for n in (1335, 5, 720)]),
    ],
)
def test_a_column_that_agrees_is_read_as_what_it_is(read, cells, values):
    assert read(column(*cells), infer=True)["v"] == values


@pytest.mark.parametrize(
    "cells",
    [
        ["$5", "€5"],
        ["12%", "12"],
        ["$5%"],
        ["$", "$$"],
        ["45:10", "3:20"],
        ["16:9"],
        ["13:00 PM"],
        ["００７", "８"],
        ["10²"],
        ["Ａ", "Ｂ"],
    ],
)
def test_any_other_stays_as_written(read, cells):
    assert read(column(*cells), infer=True)["v"] == cells


def test_the_cell_that_disagrees_is_named(read):
    with pytest.warns(UserWarning, match="line 22: column 'v' has '€5', whose unit"):
        read(column(*(f"${n}" for n in range(20)), "€5"), infer=True)
    with pytest.warns(UserWarning, match="line 26: column 'v' has '24:10'"):
        read(column(*(f"{n}:10" for n in range(30))), infer=True)


@pytest.mark.parametrize(("first", "last"), [("$5", "5"), ("5", "$5"), ("$5", "£5")])
def test_a_unit_must_hold_to_the_end_of_a_long_file(read, first, last):
    with pytest.warns(UserWarning, match="whose unit"):
        assert (
            read(column(*[first] * 12_000) + " " * 2**24 + f"{last};x\n", infer=True)["v"][-1]
            == last
        )


def test_an_amount_with_two_meanings_is_refused(read):
    with pytest.raises(ValueError, match=r"'\$1,234', which can be read in two ways"):
        read(column("$1,234"), infer=True)
