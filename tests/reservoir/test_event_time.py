import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ric
from tests.helpers import assert_same_patterns

RNG = np.random.default_rng(0)
X = pd.DataFrame({"plan": RNG.choice(list("abc"), 3000)})
DAYS = np.sort(RNG.uniform(0, 600, 3000)).round(2)
WHEN = pd.Series(pd.Timestamp("2023-01-01") + pd.to_timedelta(DAYS, "D")).dt.as_unit("us")
Y = RNG.random(3000) < np.where(X["plan"] == "a", DAYS / 700, 0.1)
FADED = 0.5 ** ((DAYS.max() - DAYS) / 7)
MODELS = {
    "estimator": lambda half_life="7D", **more: ric.SubgroupFinder(
        half_life=half_life, random_state=0, **more
    ),
    "counter": lambda half_life="7D", **_: ric.PatternCounter([{"plan": "a"}], half_life),
    "stream": lambda half_life="7D": ric.PatternStream(MODELS["estimator"](half_life)),
}


def feed(model, parts):
    for rows in parts:
        model.partial_fit(X.iloc[rows], Y[rows], time=WHEN.iloc[rows])
    return model


@pytest.mark.parametrize("kind", ["estimator", "counter"])
def test_late_rows_and_shards_of_other_periods_count_by_their_dates(kind):
    parts = np.split(np.arange(3000), [3, 400, 401, 2000, 2990])
    merged = feed(MODELS[kind](), parts[:1])
    for number in (5, 2, 4, 1, 3):
        merged.merge(feed(MODELS[kind](stream_id=number), [parts[number]]))
    for model in (merged, feed(MODELS[kind](), parts[::-1]), feed(MODELS[kind](), parts)):
        assert model.class_prior_[1] == pytest.approx(np.average(Y, weights=FADED), rel=1e-9)
        if kind == "counter":
            assert_same_patterns(model, feed(MODELS[kind](), [np.arange(3000)]))
            assert model.patterns_["count"][0] == pytest.approx(FADED[X["plan"] == "a"].sum())
        else:
            found = model.estimate([{"plan": "a"}]).iloc[1]
            assert 0.6 < found["confidence"] <= 1


def test_any_split_gives_an_estimator_the_same_bits(tmp_path):
    order, model = RNG.permutation(3000), MODELS["estimator"]("100D")
    for rows in np.split(order, [1, 7, 25, 1500]):
        feed(model, [rows]).save(tmp_path / "model.ric")
        model = ric.load(tmp_path / "model.ric")
    assert model.half_life == "100D"
    assert len(model.patterns_)
    assert_same_patterns(model, feed(MODELS["estimator"]("100D"), [order]))


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(("row", "year"), [(0, 2999), (1500, 2030), (2999, 2999)])
def test_a_wild_date_wipes_out_nothing(kind, row, year, tmp_path):
    when, model = WHEN.copy(), MODELS[kind]("100D")
    when[row] = pd.Timestamp(year, 1, 1)
    with pytest.warns(UserWarning, match=f"time holds {year}"):
        for rows in np.split(np.arange(3000), [2, 1500, 2999]):
            model.partial_fit(X.iloc[rows], Y[rows], time=when.iloc[rows]).save(tmp_path / "file")
            model = ric.load(tmp_path / "file")
    sound = feed(MODELS[kind]("100D"), [np.arange(3000)])
    assert model.class_prior_ == pytest.approx(sound.class_prior_, abs=0.01)
    assert model.patterns_["count"].iloc[0] == pytest.approx(
        sound.patterns_["count"].iloc[0], rel=0.1
    )


@pytest.mark.parametrize("kind", MODELS)
def test_after_a_long_pause_old_rows_are_gone(kind):
    model = feed(MODELS[kind](), [np.arange(3000)])
    later = np.full(1200, np.datetime64("2026-01-01"))
    assert model.partial_fit(X[:1200], np.arange(1200) % 2 > 0, time=later).class_prior_[1] == (
        pytest.approx(0.5, abs=0.01)
    )


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    ("time", "message"),
    [
        (None, "half_life is a duration.*pass time"),
        (DAYS[:30], "numbers, which have no unit"),
        (WHEN[:30].dt.tz_localize("UTC"), "time holds dates with a time zone, but earlier"),
        (WHEN[:30].shift(), "time is missing .* in row 0"),
        (["soon"] * 30, "'soon' in row 0"),
        (WHEN[:29], "30 rows but time has 29"),
        (np.full(30, np.datetime64("9999-12-31")), "20 or more rows as late as 9999"),
    ],
)
def test_bad_times_are_named_and_nothing_is_lost(kind, time, message):
    model = feed(MODELS[kind]("100D"), [np.arange(1200)])
    before = model.patterns_
    with pytest.raises(ValueError, match=message):
        model.partial_fit(X[:30], Y[:30], time=time)
    assert model.n_samples_seen_ == 1200
    assert model.patterns_.equals(before)


@pytest.mark.parametrize("half_life", ["7", "soon", "-1D", datetime.timedelta(0)])
def test_a_bad_duration_is_named(half_life):
    with pytest.raises(ValueError, match="half_life must be a number of rows, or a duration"):
        ric.PatternCounter([], half_life)


def test_dates_and_durations_may_be_spelled_in_any_way():
    expected = MODELS["counter"]().fit(X, Y, time=WHEN).patterns_
    for half_life, time in [
        (datetime.timedelta(7), WHEN.astype(str)),
        (np.timedelta64(7, "D"), pl.from_pandas(WHEN)),
        (pd.offsets.Day(7), WHEN - WHEN[0]),
        ("168h", list(WHEN.dt.tz_localize("Asia/Tokyo"))),
    ]:
        found = MODELS["counter"](half_life).fit(X, Y, time=time).patterns_
        np.testing.assert_allclose(found["count"], expected["count"])


def test_a_number_stays_a_count_of_rows():
    timed = MODELS["estimator"](500).fit(X, Y, time=WHEN[::-1].to_numpy())
    assert_same_patterns(timed, MODELS["estimator"](500).fit(X, Y))
