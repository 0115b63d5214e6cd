"""A time or a fractional number is named if it is a key, and not if it is a measure."""

import numpy as np
import pandas as pd
import pytest

from ric._encoding.date_text import order_of_dates
from tests.encoding.test_suspects import notes

START = pd.Timestamp("2023-01-01")
FORMS = {
    "dates": lambda times: times,
    "zoned": lambda times: times.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "durations": lambda times: times - START,
    "ISO text": lambda times: times.strftime("%Y-%m-%d %H:%M:%S"),
    "day first": lambda times: times.strftime("%d/%m/%Y %H:%M"),
    "month named": lambda times: times.strftime("%b %d, %Y %I:%M %p"),
    "whole seconds": lambda times: (times - START) // pd.Timedelta("1s") + 1_672_531_200,
    "fractional seconds": lambda times: (times - START).total_seconds() + 1_672_531_200.25,
}


def table(name, form, seconds):
    values = FORMS[form](START + pd.to_timedelta(seconds, unit="s"))
    return pd.DataFrame({name: values, "noise": np.random.default_rng(1).random(len(seconds))})


def incidents(rng):
    which = np.repeat(np.arange(400), rng.integers(1, 8, 400))
    return which, np.sort(rng.integers(10**8, size=400))[which]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["opened", "start_time"])
@pytest.mark.parametrize("sign", ["runs", "traits", "shared target"])
def test_the_time_of_an_incident_is_named_as_its_key(form, name, sign):
    rng = np.random.default_rng(0)
    which, seconds = incidents(rng)
    X = table(name, form, seconds)
    rates = rng.integers(2, size=400) if sign == "shared target" else rng.beta(0.5, 0.5, 400)
    y = rng.random(len(X)) < rates[which]
    if sign == "traits":
        X[["a", "b"]] = rng.integers(5, size=(400, 2))[which]
    rows = np.arange(len(X)) if sign == "runs" else rng.permutation(len(X))
    assert f"groups=X[{name!r}]" in notes(X.iloc[rows], y[rows])
    assert "key" not in notes(X, rng.random(len(X)) < 0.5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "rate",
    [
        lambda day: day / 300,
        lambda day: 0.35 + 0.3 * day / 300,
        lambda day: day > 100,
        lambda day: np.where(day % 7 < 2, 0.7, 0.2),
    ],
    ids=["steep", "gentle", "step", "weekly"],
)
def test_a_date_with_a_trend_or_a_cycle_is_no_key(form, rate):
    days = np.repeat(np.arange(300), 25)
    y = np.random.default_rng(0).random(len(days)) < rate(days)
    assert "key" not in notes(table("opened", form, days * 86_400), y)


def test_a_key_is_named_before_a_fractional_trait_with_a_few_more_values():
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(100), 20)
    size = rng.random(100)[firm] + (np.arange(2000) < 10)
    y = rng.random(2000) < rng.beta(1, 1, 100)[firm]
    assert "'k' looks like a key" in notes(pd.DataFrame({"size": size, "k": firm}), y)


@pytest.mark.parametrize(
    "spelling", ["%Y/%m/%d", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%m-%d-%Y %I:%M %p"]
)
def test_dates_as_text_are_put_in_order_of_time(spelling):
    times = pd.date_range(START, periods=900, freq="11h" if "%I" in spelling else "D")
    texts = times.strftime(spelling).tolist()
    values = [*sorted(texts), "unknown", 7]
    assert [values[at] for at in order_of_dates(values)] == texts


def test_a_fractional_measure_is_no_key_for_its_name_or_for_a_few_ties():
    rng = np.random.default_rng(0)
    which = rng.permutation(np.concatenate([np.arange(600), np.repeat(np.arange(60), 5)]))
    X = pd.DataFrame({"cost": rng.random(600)[which]})
    assert "key" not in notes(
        X.assign(a=X["cost"] ** 2, b=-X["cost"]), (rng.random(600) < 0.5)[which]
    )
    which = rng.integers(100, size=2000)
    X = pd.DataFrame({"cost_per_visit": rng.random(100)[which]})
    assert "key" not in notes(X, rng.random(2000) < rng.random(100)[which])


@pytest.mark.parametrize(("n_codes", "dtype"), [(30, int), (80, "category")])
def test_a_numbered_code_that_settles_the_target_is_a_leak_and_no_key(n_codes, dtype):
    rng = np.random.default_rng(0)
    codes = rng.integers(n_codes, size=3000)
    y = (rng.random(n_codes) < 0.5)[codes]
    said = notes(pd.DataFrame({"reason": codes}).astype(dtype), y)
    assert "leak" in said
    assert "key" not in said
