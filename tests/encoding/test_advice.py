"""Warnings come for the tables that need them, and for no others."""

import warnings

import numpy as np
import pandas as pd
import pytest

import ric

rng = np.random.default_rng(0)
N = 2000
RICH = pd.DataFrame(rng.integers(0, 10, (N, 8)))
COIN = rng.random(N) < 0.5


def advice(X, y, kind=ric.RandomIntersectionChains, **parameters):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        kind(max_order=1, n_chains=10, **parameters).fit(X, y)
    return " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y %H:%M", "%m/%d/%y", "%b %d, %Y"])
def test_dates_as_text_are_named(form):
    X = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=N).strftime(form)})
    assert "column 'day' holds dates as text" in advice(X, COIN)
    assert advice(X, COIN, categorical_features=["day"]) == ""


def test_versions_and_addresses_are_no_dates():
    parts = RICH.astype(str)
    versions = parts[0] + "." + parts[1] + "." + parts[2]
    assert advice(pd.DataFrame({"version": versions, "host": "10." + versions}), COIN) == ""


@pytest.mark.parametrize("y", [rng.poisson(0.7, N), rng.poisson(5, N), rng.geometric(0.3, N)])
def test_counts_that_are_read_as_classes_are_named(y):
    assert "looks like counts" in advice(RICH, y)
    assert advice(RICH, y, target_type="classes") == advice(RICH, y, ric.RuleClassifier) == ""


@pytest.mark.parametrize(
    "shares",
    [[1] * 10, [4, 5, 9, 22, 60], [60, 22, 9, 5, 4], [36, 49, 6, 0.5, 1.6, 3, 3.5], [90, 9, 1]],
    ids=["digits", "stars", "severities", "kinds of forest", "three"],
)
def test_numbered_classes_are_no_counts(shares):
    y = np.repeat(np.arange(len(shares)), np.multiply(shares, 20).astype(int))
    assert advice(rng.random((len(y), 1)), y) == ""


@pytest.mark.parametrize("y", [COIN, rng.random(N) < 0.02, rng.random(N)])
def test_copied_rows_are_named(y):
    rows = rng.permutation(np.tile(np.arange(N), 3))
    assert "over 65% of the rows are exact copies" in advice(RICH.iloc[rows], y[rows])
    assert advice(RICH.iloc[rows], None) == advice(RICH, y) == ""


def test_rows_that_are_alike_by_nature_are_no_copies():
    assert advice(RICH[[0, 1, 2]], COIN) == ""
    customers = RICH.iloc[rng.integers(0, 300, N)]
    assert advice(customers, COIN) == advice(customers, rng.random(N) < 0.05) == ""
    assert advice(customers.assign(day=rng.integers(0, 12, N)), customers[0] > 4) == ""
