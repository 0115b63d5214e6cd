"""What is said of a log's changes is recomputed from its rows, with pandas."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ric
from ric._engine.access import engine_of
from ric._engine.results import Names, result_of
from ric._export.report.page import render
from ric._export.summary import Summary
from tests.export.logs import N_DAYS, RawLog, flights, percent
from tests.export.pages import Page, written_page

X, Y, TIMES, HIT = flights(days=range(30, 50))
DAYS, RNG = np.arange(len(X)) // 600, np.random.default_rng(1)
DRAWS = RNG.random(len(X))
EXPOSURES = RNG.uniform(0.5, 3, len(X))


def eventful_log():
    """Beside the late flights: a new carrier, an airport that closes, a lost gate, fewer rows."""
    is_new = (DAYS >= 60) & (DRAWS < 0.03)
    table = X.assign(carrier=X["carrier"].mask(is_new, "Z"), gate=X["gate"].mask(DAYS >= 90))
    kept = ~((X["origin"] == "BOS") & (DAYS >= 75)) & ~((DAYS >= 15) & (DRAWS > 0.7))
    return table[kept], Y.mask(is_new, 1)[kept], TIMES[kept], kept.to_numpy()


def plain(source):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub("</?b>", "", source))).split())


@pytest.mark.parametrize("case", ["rate", "amount", "exposure", "baseline", "counts", "relative"])
def test_every_number_of_a_change_is_that_of_its_rows(tmp_path, case):
    table, y, times, kept = eventful_log()
    roles = {
        "exposure": {"exposure": EXPOSURES[kept]},
        "baseline": {"baseline": np.where(table["carrier"] == "B", 0.1, 0.05)},
        "counts": {"sample_weight": np.where(EXPOSURES[kept] > 2.9, 2, 1)},
        "relative": {"sample_weight": EXPOSURES[kept]},
    }.get(case, {})
    y = y * 10.5 + DRAWS[kept] if case in ("amount", "exposure") else y
    finder = ric.ChangeFinder().fit(table, y, time=times, **roles)
    page, summary = written_page(finder, tmp_path / "page.html"), finder.summary()
    log, changes = RawLog(table, y, times, **roles), engine_of(finder).changes
    cards = re.findall("<article>.*?</article>", page.source, re.DOTALL)
    assert len(cards) == len(changes) >= 5
    for change in changes:
        (card,) = [card for card in cards if log.move(change) in plain(card)]
        text = plain(card)
        told = [log.move(change), *log.details(change, text), *log.ending(change, changes)]
        assert all(passage in summary for passage in told)
        for passage in [*told, log.chart(change, card)]:
            assert passage in text
            text = text.replace(passage, "", 1)
        assert not re.search(r"\d", text.replace("y = 1", "")), text
        assert ("the gap between" in text.partition(".")[0]) == (
            case == "baseline" and change.kind == "rate"
        )
    assert f"{N_DAYS - 8} periods of 1 day were judged" in summary
    assert "The latest period is judged only once a later row has come." in summary
    assert ("The share of the weight where" in summary) == (case == "relative")


def test_changes_have_plain_names_and_those_that_go_on_come_first_by_size():
    table, y, times, _ = eventful_log()
    finder = ric.ChangeFinder().fit(table, y, time=times)
    summary = finder.summary(target="late")
    starts = [
        "The number of rows per day fell from 600 to",
        "A column went missing. The share of rows where gate is missing rose from 0.0% to 100.0%",
        "A value stopped. The share of rows where origin is BOS fell",
        "A new value. The share of rows where carrier is Z rose from 0.0%",
        "Where carrier is A and origin is JFK, the rate of late = 1 rose",
    ]
    places = [summary.index(f"\n{start}") for start in starts]
    assert places == sorted(places)
    stops = finder.changes_["stop"]
    assert f"{len(stops)} changes on record, of which {stops.count()} ha" in summary
    assert re.search(r"carrier is Z .*\n.*late = 1 was 100.0% in these rows", summary)
    assert not re.search(r"origin is BOS .*\n.* in these rows", summary)
    assert starts[1] in finder._repr_html_()


def test_a_small_change_that_goes_on_comes_before_a_large_one_that_ended():
    table = X.assign(carrier=X["carrier"].mask((DAYS >= 95) & (DRAWS < 0.03), "Z"))
    summary = ric.ChangeFinder().fit(table, Y, time=TIMES).summary()
    assert summary.index("carrier is Z") < summary.index("carrier is A")


def test_a_new_class_is_called_one_and_label_picks_a_class():
    y = Y.map({0: "ok", 1: "late"}).mask((DAYS >= 70) & (DRAWS < 0.2), "lost")
    finder = ric.ChangeFinder().fit(X, y, time=TIMES)
    first = f"the rate of y = lost rose from 0.0% to {(y[DAYS == 70] == 'lost').mean():.1%}"
    assert f" class. Across all rows, {first}, starting around 2024-03-11." in finder.summary()
    assert len(re.findall("A new (or returning )?class", finder.summary())) == 1
    assert "carrier is A" in finder.summary()
    assert "carrier is A" not in finder.summary(label="lost")
    with pytest.raises(ValueError, match="label must be one of the classes"):
        finder.summary(label="early")


def test_a_value_that_may_have_been_seen_long_ago_is_not_called_new():
    days = np.arange(len(X)) // 100
    table = X.assign(gate=X["gate"].mask(((days < 2) | (days >= 590)) & (DRAWS < 0.3), "w"))
    summary = ric.ChangeFinder(period=1).fit(table, time=days).summary()
    assert "A new or returning value. The share of rows where gate is w" in summary
    assert "A new value" not in summary


@pytest.mark.parametrize(
    ("times", "period", "length", "start", "last", "stop"),
    [
        (None, 600, "600 rows", "row 18,001", "row 30,000", "row 30,001"),
        (1900 + DAYS, "auto", "length 1", "1930", "1949", "1950"),
        (DAYS + DRAWS, 1, "length 1", "time 30", "time 50", "time 50"),
        (pd.to_timedelta(DAYS, "D"), "auto", "1 day", *(f"time {x} days" for x in (30, 49, 50))),
        (
            pd.date_range("1980-01-01", periods=N_DAYS, freq="MS")[DAYS],
            *("auto", "1 month", "July 1982", "February 1984", "March 1984"),
        ),
        (
            pd.date_range("2024-01-01", periods=N_DAYS, freq="h", tz="Asia/Tokyo")[DAYS],
            *("1h", "1 hour", *(f"2024-01-0{x} UTC" for x in ("1 21:00", "2 16:59", "2 17:00"))),
        ),
    ],
    ids=["rows", "years", "numbers", "durations", "months", "zone"],
)
def test_dates_are_at_the_grain_of_the_period(tmp_path, times, period, length, start, last, stop):
    y = Y.mask(HIT & (DAYS >= 30) & (DAYS < 50), 1)
    finder = ric.ChangeFinder(period).fit(X, y, time=times)
    for text in finder.summary(), written_page(finder, tmp_path / "page.html").text:
        assert f" periods of {length} were judged" in text
        before = percent(y[HIT & (DAYS < 30)].mean())
        assert f"rose from {before} to 100.0%, starting around {start}." in text
        assert f"After that, up to {last}, the rate was 100.0%" in text
        assert f"It ended around {stop}," in text


@pytest.mark.parametrize(("period", "n_rows"), [("auto", 0), ("auto", 900), ("1D", 4800)])
def test_no_change_is_denied_before_a_period_has_been_judged(tmp_path, period, n_rows):
    finder = ric.ChangeFinder(period).partial_fit(X[:n_rows], Y[:n_rows], time=TIMES[:n_rows])
    for text in finder.summary(), written_page(finder, tmp_path / "page.html").text:
        assert "it needs more periods" in text
        assert "No change" not in text
    finder.partial_fit(X[n_rows:4801], Y[n_rows:4801], time=TIMES[n_rows:4801])
    assert "1 period of 1 day was judged" in finder.summary()
    assert "No change beyond the usual variation is on record." in finder.summary()


def test_times_in_no_order_date_nothing(tmp_path):
    finder, times = ric.ChangeFinder(), TIMES[DRAWS.argsort()]
    for rows in np.array_split(np.arange(len(X)), 1200):
        finder.partial_fit(X.iloc[rows], Y.iloc[rows], time=times[rows])
    for text in finder.summary(), written_page(finder, tmp_path / "page.html").text:
        assert "starting around row 18,001." in text
        assert "It has ended" in text
        assert re.findall(r"\d{4}-\d\d-\d\d", text) == ["2024-01-01", "2024-04-09"]


def test_a_column_that_goes_missing_within_a_period_is_said_to():
    summary = ric.ChangeFinder().fit(X.assign(gate=X["gate"].mask(X.index >= 50_700))).summary()
    assert "A column went missing. The share of rows where gate is missing rose from" in summary
    assert "0.0% to 30.0%" in summary


def test_what_is_not_watched_is_named(tmp_path):
    table = X.assign(date=TIMES.normalize(), user=RNG.integers(0, 9000, len(X)).astype(str))
    y = pd.Series(RNG.choice(list("abcdefghijklmnopqr"), len(X)))
    finder = ric.ChangeFinder().fit(table[:9000], y[:9000], time=TIMES[:9000])
    for text in finder.summary(), written_page(finder, tmp_path / "page.html").text:
        assert "Columns that only tell the time: date." in text
        assert "The rarer values of these columns: user." in text
        assert "Classes beyond the first 16: q, r." in text
        assert "lack of room" not in text
    assert "Combinations of values." in ric.ChangeFinder(max_order=1).fit(X).summary()


def test_columns_and_values_that_find_no_room_are_named():
    wide = pd.DataFrame(RNG.integers(0, 12, (1000, 1030)))
    summary = ric.ChangeFinder(100, categorical_features="all").fit(wide).summary()
    assert "6 columns beyond the first 1,024." in summary
    assert re.search(r"only one by one: x32, x33, .*, and 984 more\.", summary)
    assert re.search(r"for lack of room: x\d+=\d+, ", summary)


def test_markup_and_control_codes_stay_text(tmp_path):
    nasty = "<script>\x1b[2J\u202e"
    table = X.replace("A", nasty).rename(columns={"origin": "<i>\n"}).assign(**{nasty: DAYS})
    finder = ric.ChangeFinder().fit(table, Y.map({0: "", 1: nasty}).rename(nasty), time=TIMES)
    page, summary = written_page(finder, tmp_path / "page.html"), finder.summary()
    for text in page.source, summary._repr_html_():
        assert not re.search("<script|<i>|\x1b|\u202e", text)
    assert not re.search("\x1b|\u202e", summary)
    assert r'carrier is "<script>\x1b[2J\u202e"' in page.text


def with_changes(finder, changes):
    result = result_of(finder, Names())
    return replace(result, changes=replace(result.changes, changes=changes))


def test_a_thousand_changes_fit_on_a_page_with_the_largest_shown(tmp_path):
    finder = ric.ChangeFinder().fit(X, Y, time=TIMES)
    (change,) = engine_of(finder).changes
    changes = [change._replace(pattern=f"{n}-{'<' * 900}", excess=n + 1.0) for n in range(1000)]
    (tmp_path / "page.html").write_bytes(render(with_changes(finder, changes), None, ()))
    page = Page(tmp_path / "page.html")
    assert re.findall(r"<h3>Where <b>(\d+)-", page.source) == [*map(str, range(999, 959, -1))]
    assert "Not shown: 960 more changes." in page.text
    assert "Only the latest 1,000 are kept." in page.text


def test_a_change_from_an_older_file_is_told_without_what_it_lacks():
    finder = ric.ChangeFinder().fit(X, Y, time=TIMES, baseline=np.full(len(X), 0.08))
    unknown = dict.fromkeys(["start", "stop", "elsewhere", "excess", "score"], np.nan)
    (change,) = engine_of(finder).changes
    old = change._replace(items=None, trace=None, before=0.1, after=0.4, **unknown)
    assert (
        "Where carrier=A & origin=JFK, the rate of y = 1 rose from 10.0% (rows 1 to 18,000) to "
        f"40.0% (rows 18,001 to {old.row:,}).\nIt was noticed by {TIMES[old.row - 1]:%F}.\n"
    ) in Summary.of(with_changes(finder, [old]).summary())


def test_figures_that_come_from_a_sample_say_so():
    table, y, times, hit = flights(days=(), per_day=4000)
    hit = hit & (table["gate"] == "x") & (times >= "2024-03-01")
    summary = ric.ChangeFinder("1D").fit(table, y.mask(hit, 1), time=times).summary()
    assert re.search(r"and gate is x, .*\n.* may be estimated from a sample\.", summary)
    assert "sample" not in ric.ChangeFinder().fit(X, Y, time=TIMES).summary()
