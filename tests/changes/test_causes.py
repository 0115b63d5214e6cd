"""One cause gives one alarm, under its own name, and what is usual gives none."""

import numpy as np
import pandas as pd
import pytest

import ric
from tests.changes.logs import START, make_log, only

LOG = make_log()
X, LATER, PAIR = LOG.X, LOG.is_later, LOG.pair
DAY = pd.Timedelta(days=1)


def test_a_change_of_rate_has_the_figures_of_its_rows():
    log = LOG.with_rate(PAIR & LATER, 0.55)
    change, y = only(log.changes()), pd.Series(log.y)
    assert change["items"] == (("os", "ios"), ("country", "C"))
    assert (change["kind"], change["label"], change["start"]) == ("rate", True, START)
    assert (
        change["time"] in log.time and change["time"] < START + 2 * DAY and pd.isna(change["stop"])
    )
    window = LATER & (log.time <= change["time"])
    before, after = y[PAIR & ~LATER].mean(), y[PAIR & window].mean()
    elsewhere = y[~PAIR & window].mean() - y[~PAIR & ~LATER].mean()
    expected = [before, after, elsewhere, (after - before) * (PAIR & window).sum()]
    assert change[["before", "after", "elsewhere", "excess"]].tolist() == pytest.approx(expected)


def test_a_change_of_volume_has_the_figures_of_its_rows():
    log = LOG.take(~(PAIR & LATER & (LOG.spare < 0.9)))
    change = only(ric.ChangeFinder().fit(log.X, time=log.time).changes_)
    window = log.is_later & (log.time <= change["time"])
    before, after = log.pair[~log.is_later].mean(), log.pair[window].mean()
    assert (change["kind"], change["pattern"], change["label"]) == (
        "volume",
        "os=ios & country=C",
        None,
    )
    expected = [before, after, (after - before) * window.sum()]
    assert change[["before", "after", "excess"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rows", "pattern"),
    [
        (X["plan"] == "pro", "plan=pro"),
        ((X["os"] == "ios") & (X["plan"] == "pro") & X["flag"], "os=ios & plan=pro & flag=True"),
        ((X["age"] > 50) & (X["os"] == "web"), "os=web & age > 50"),
        (X["country"].isin(["A", "B"]), "country in {A, B}"),
        (X["age"] > 0, "(all rows)"),
    ],
)
def test_a_rate_is_named_by_neither_its_parents_nor_its_parts(rows, pattern):
    assert only(LOG.with_rate(rows & LATER, 0.6).changes())["pattern"] == pattern


def test_max_order_and_min_support_limit_the_names():
    log = LOG.with_rate(PAIR & LATER, 0.9)
    assert log.changes(max_order=1)["items"].map(len).max() == 1
    assert "os=ios & country=C" not in set(log.changes(min_support=0.1)["pattern"])
    assert only(log.changes(min_support=0.02))["pattern"] == "os=ios & country=C"


def test_two_causes_at_once_are_two_alarms():
    other = ((X["plan"] == "pro") & (X["country"] == "F")).to_numpy()
    changes = LOG.with_rate((PAIR | other) & LATER, 0.55).changes()
    assert set(changes["pattern"]) == {"os=ios & country=C", "country=F & plan=pro"}


@pytest.mark.parametrize("n_days", [1, 5])
def test_an_episode_is_one_alarm_with_its_end(n_days):
    change = only(LOG.with_rate(PAIR & LATER & (LOG.time < START + n_days * DAY), 0.7).changes())
    assert (change["start"], change["stop"]) == (START, START + n_days * DAY)


def test_a_second_episode_is_news_again():
    changes = LOG.with_rate(PAIR & np.isin(LOG.day, [15, 28]), 0.8).changes()
    assert (changes["stop"] - changes["start"]).tolist() == [DAY, DAY]


@pytest.mark.parametrize(
    ("log", "pattern", "before"),
    [
        (
            LOG.with_cells("plan", LATER & (LOG.spare < 0.02), "new").with_rate(
                LATER & (LOG.spare < 0.02), 1
            ),
            "plan=new",
            0,
        ),
        (LOG.with_cells("plan", LATER & (X["plan"] == "pro"), "pro2"), "plan=pro2", 0),
        (LOG.with_cells("os", LATER, None), "os is missing", 0),
        (LOG.with_cells("age", LATER & (LOG.spare < 0.3), np.nan), "age is missing", 0),
        (LOG.take(~(LATER & (X["os"] == "ios"))), "os=ios", 0.3),
        (LOG.take(~(LATER & X["flag"] & (LOG.spare < 0.5))), "flag=True", 0.5),
        (LOG.take(~(LATER & (LOG.spare < 0.3))), "(all rows)", 1500),
    ],
)
def test_a_volume_is_named_and_not_the_shares_and_rates_that_move_with_it(log, pattern, before):
    change = only(log.changes())
    assert (change["kind"], change["pattern"], change["start"]) == ("volume", pattern, START)
    assert change["before"] == pytest.approx(before, rel=0.05)
    assert change["time"] < START + DAY


@pytest.mark.parametrize("n_days", [3, 900])
def test_days_without_rows_are_an_episode(n_days):
    change = only(LOG._replace(time=LOG.time + LATER * n_days * DAY).changes())
    assert change[["pattern", "after", "start"]].tolist() == ["(all rows)", 0, START]
    assert change["stop"] == START + n_days * DAY


def test_a_new_value_is_named_among_very_many():
    users = np.random.default_rng(1).integers(10**6, size=len(X)).astype(str).astype(object)
    users[LATER & (LOG.spare < 0.02)] = "robot"
    change = only(LOG._replace(X=X.assign(user=users)).changes())
    assert change["pattern"] == "user=robot" and change["before"] < 1e-3


def test_visitors_who_come_once_are_no_new_values():
    visitors = (np.arange(len(X)) // 100).astype(str)
    assert LOG._replace(X=X.assign(visitor=visitors)).changes().empty


@pytest.mark.parametrize("is_missing", [False, True])
def test_a_new_class_is_named_even_after_another_change(is_missing):
    log = LOG.with_cells("os", is_missing & (LOG.day >= 23), None)
    y = np.where(LATER & (LOG.spare < 0.02), "timeout", np.where(LOG.y, "fail", "ok"))
    change = only(ric.ChangeFinder().fit(log.X, y, time=LOG.time).changes_.query("kind == 'rate'"))
    assert change[["pattern", "label", "before", "start"]].tolist() == [
        "(all rows)",
        "timeout",
        0,
        START,
    ]


def test_the_first_event_ever_is_watched():
    assert only(LOG.with_rate(~(PAIR & LATER), 0).changes())["pattern"] == "os=ios & country=C"


def test_a_weekly_cycle_is_usual_and_hides_no_change():
    is_weekend = LOG.day % 7 >= 5
    log = LOG.with_rate(is_weekend & (X["plan"] == "pro"), 0.3)
    is_kept = ~(is_weekend & (LOG.spare < np.where(X["os"] == "web", 0.8, 0.5)))
    assert log.take(is_kept).changes().empty
    is_lost = (LOG.day >= 26) & (np.random.default_rng(2).random(len(X)) < 0.25)
    change = only(log.take(is_kept & ~is_lost).changes())
    # It began on a Saturday, and is set beside earlier Saturdays.
    assert change["after"] / change["before"] == pytest.approx(0.75, abs=0.06)


def test_columns_that_tell_the_time_raise_nothing():
    clock = {
        "row": np.arange(len(X)),
        "weekday": LOG.day % 7,
        "month": LOG.time.month,
        "at": LOG.time,
    }
    assert LOG._replace(X=X.assign(**clock)).changes().empty


def test_swings_that_all_rows_share_are_usual():
    factors = np.exp(np.random.default_rng(4).normal(0, 0.3, 36))[LOG.day]
    log = LOG._replace(rates=LOG.rates * factors)
    assert log.changes().empty
    assert only(log.with_rate(PAIR & LATER, 0.7).changes())["pattern"] == "os=ios & country=C"


def test_false_alarms_are_as_rare_as_the_run_length_says():
    log = make_log(n_days=1000, size=100)
    n_alarms = [len(log.changes(run_length=length)) for length in (20, 2000)]
    assert 5 <= n_alarms[0] <= 1000 / 20 and n_alarms[1] <= 2


def test_a_mean_is_watched_though_one_value_is_wild():
    y = np.random.default_rng(0).normal(20, 5, len(X)) + 10 * (PAIR & LATER)
    y[np.flatnonzero(PAIR)[[300, 1000]]] = 99_999, 1e200
    assert only(ric.ChangeFinder().fit(X, y, time=LOG.time).changes_)["start"] == START


def test_events_are_counted_per_exposure_and_rows_by_their_weights():
    rng = np.random.default_rng(0)
    exposure, weights = rng.uniform(0, 2, len(X)) * (1 + LATER), rng.lognormal(0, 0.5, len(X))
    y = rng.poisson(exposure * LOG.rates * (1 + 3 * (PAIR & LATER)))
    change = only(ric.ChangeFinder().fit(X, y, weights, time=LOG.time, exposure=exposure).changes_)
    rows = PAIR & LATER & (LOG.time <= change["time"])
    assert change["after"] == pytest.approx(
        (weights * y)[rows].sum() / (weights * exposure)[rows].sum()
    )


def test_a_table_of_counts_gives_the_changes_of_its_rows():
    log = LOG.with_rate(PAIR & LATER, 0.55)
    rows = X.drop(columns="age").assign(y=log.y, day=log.time.floor("D"))
    table = rows.value_counts().reset_index(name="n")
    changes = [
        ric.ChangeFinder().fit(x.iloc[:, :4], x["y"], x.get("n"), time=x["day"]).changes_
        for x in (rows, table)
    ]
    pd.testing.assert_frame_equal(*(x.drop(columns="id") for x in changes))
    assert len(changes[0]) == 1


def test_with_a_baseline_only_the_gap_is_watched():
    baseline = LOG.rates + 0.3 * (PAIR & LATER)

    def changes(rates):
        return (
            ric.ChangeFinder().fit(X, LOG.draws < rates, time=LOG.time, baseline=baseline).changes_
        )

    assert changes(baseline + 0.05).empty
    change = only(changes(LOG.rates))
    assert change[["before", "after"]].tolist() == pytest.approx([0, -0.3], abs=0.08)


def test_one_group_raises_no_alarm_but_many_do():
    log, users = (
        LOG.with_rate(PAIR & LATER, 0.9),
        np.random.default_rng(0).integers(9000, size=len(X)),
    )

    def changes(groups):
        return ric.ChangeFinder().fit(X, log.y, time=log.time, groups=groups).changes_

    assert changes(np.where(PAIR & LATER, -1, users)).query("kind == 'rate'").empty
    change = only(changes(users))
    assert change["after"] == pytest.approx(
        log.y[PAIR & LATER & (log.time <= change["time"])].mean()
    )


def test_a_short_table_of_monthly_totals_is_watched_through_its_seasons():
    months, rng = np.arange(120).repeat(2), np.random.default_rng(0)
    seats = pd.DataFrame({"seat": ["front", "rear"] * 120})
    usual = np.where(seats["seat"] == "front", 800 - 200 * (months >= 97), 400)
    y = rng.normal(usual * (1 + 0.2 * np.sin(months * np.pi / 6)), 25).round()
    finder = ric.ChangeFinder().fit(
        seats, y, time=pd.date_range("1975", periods=120, freq="MS")[months]
    )
    assert finder.period_ == pd.DateOffset(months=1)
    assert only(finder.changes_)[["pattern", "start"]].tolist() == [
        "seat=front",
        pd.Timestamp("1983-02"),
    ]
