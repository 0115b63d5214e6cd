"""Batches, files, periods and bad input."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.base import clone

import ric
from ric._changes import detector, monitor, tallier
from ric._engine.access import engine_of
from tests.changes.logs import FIRST_DAY, START, make_log, only

LOG = make_log(size=600)
CHANGED = LOG.with_rate(LOG.pair & LOG.is_later, 0.8)


def eventful(kind):
    """With a new value, a newcomer among many values, a gap and a rate that changes."""
    rng, n_rows = np.random.default_rng(0), len(LOG.day)
    users = np.where((LOG.day >= 20) & (LOG.spare < 0.05), -1, rng.integers(5000, size=n_rows))
    log = CHANGED.with_cells("plan", (LOG.day >= 14) & (LOG.spare > 0.9), "new")
    given = {"X": log.X.assign(user=users.astype(str)), "y": log.y}
    given["time"] = log.time + pd.to_timedelta(2 * (LOG.day > 30), "D")
    if kind == "classes":
        given["y"] = np.where(
            (LOG.day >= 17) & (rng.random(n_rows) < 0.1), "a", np.where(log.y, "c", "b")
        )
    if kind == "amounts":
        given |= {"y": log.y + rng.random(n_rows), "sample_weight": rng.uniform(0.5, 2, n_rows)}
        given["groups"] = rng.integers(3000, size=n_rows)
    if kind == "rows":
        del given["time"]
    return given


@pytest.mark.parametrize("kind", ["flags", "classes", "amounts", "rows"])
def test_any_split_gives_the_same_changes_across_files(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(detector, "BLOCK_ROWS", 250)
    given, finder = eventful(kind), ric.ChangeFinder(n_jobs=1)
    whole = ric.ChangeFinder().fit(**given)
    cuts = [0, 90, 91, 600, 4799, 4801, 8000, 8100, 8400, 12_345, 15_000, 15_001, 18_600, None]
    for rows in map(slice, cuts, cuts[1:]):
        finder.partial_fit(**{name: x[rows] for name, x in given.items()})
        finder.summary()  # Reading must change nothing.
        finder.save(tmp_path / "finder.ric")
        finder = ric.load(tmp_path / "finder.ric")
    assert len(whole.changes_) >= 3 and whole.changes_["id"].is_unique
    pd.testing.assert_frame_equal(finder.changes_, whole.changes_, check_exact=True)
    assert finder.summary() == whole.summary() and finder.n_jobs == 1


def test_threads_and_slices_of_a_large_table_change_nothing(monkeypatch):
    log = make_log(n_days=70, size=1500)
    log = log.with_rate(log.pair & log.is_later, 0.6)
    alone = log.changes(n_jobs=1)
    pd.testing.assert_frame_equal(log.changes(n_jobs=2), alone, check_exact=True)
    monkeypatch.setattr(monitor, "_CELLS_READ", 50_000)
    pd.testing.assert_frame_equal(log.changes(), alone, check_exact=True)


def test_a_log_may_come_in_any_order():
    shuffled = CHANGED.take(np.random.default_rng(0).permutation(len(LOG.day)))
    pd.testing.assert_frame_equal(shuffled.changes(), CHANGED.changes())


def test_a_late_row_counts_in_its_own_period():
    is_late = (LOG.day == 12) & (LOG.spare < 0.02)
    finder = ric.ChangeFinder()
    for rows in (LOG.day <= 15) & ~is_late, is_late, LOG.day > 15:
        part = CHANGED.take(rows)
        finder.partial_fit(part.X, part.y, time=part.time)
    assert only(finder.changes_)["before"] == pytest.approx(only(CHANGED.changes())["before"])


def test_copies_go_their_own_ways():
    early, steady, changed = (
        LOG.take(~LOG.is_later),
        LOG.take(LOG.is_later),
        CHANGED.take(LOG.is_later),
    )
    first = ric.ChangeFinder().fit(early.X, early.y, time=early.time)
    finders = [first, copy.copy(first), pickle.loads(pickle.dumps(first))]
    for day in range(25, 36):
        for finder, log in zip(finders, (steady, changed, changed), strict=True):
            part = log.take(log.day == day)
            finder.partial_fit(part.X, part.y, time=part.time)
    assert [len(finder.changes_) for finder in finders] == [0, 1, 1]
    assert not hasattr(clone(first), "changes_")


@pytest.mark.parametrize("n_rows", [100, 500])
def test_the_caller_may_reuse_a_batch(n_rows):
    codes = np.column_stack([CHANGED.X["os"] == "ios", CHANGED.X["country"] == "C"]).astype(float)
    finder, X, y = ric.ChangeFinder(), np.empty((n_rows, 2)), np.empty(n_rows)
    for first in range(0, 21_000, n_rows):
        X[:], y[:] = codes[first : first + n_rows], CHANGED.y[first : first + n_rows] + 0.5
        finder.partial_fit(X, y)
    assert finder.changes_.equals(
        ric.ChangeFinder().fit(codes[:21_000], CHANGED.y[:21_000] + 0.5).changes_
    )
    assert len(finder.changes_) == 1


@pytest.mark.parametrize(
    "convert", [pa.Table.from_pandas, pl.from_pandas, lambda X: X.astype({"os": "category"})]
)
def test_every_kind_of_frame_gives_the_same(convert):
    changes = ric.ChangeFinder().fit(convert(CHANGED.X), CHANGED.y, time=CHANGED.time).changes_
    pd.testing.assert_frame_equal(changes, CHANGED.changes())


def test_a_sparse_matrix_is_watched_by_its_entries(tmp_path):
    flags = pd.get_dummies(CHANGED.X[["os", "country"]])
    X, finder = sparse.csr_matrix(flags.to_numpy()), ric.ChangeFinder()
    finder.fit(X[:9100], CHANGED.y[:9100], time=CHANGED.time[:9100]).save(tmp_path / "sparse.ric")
    finder = ric.load(tmp_path / "sparse.ric").partial_fit(
        X[9100:], CHANGED.y[9100:], time=CHANGED.time[9100:]
    )
    assert {flags.columns[at] for at, _ in only(finder.changes_)["items"]} == {
        "os_ios",
        "country_C",
    }


@pytest.mark.parametrize(
    ("time", "period", "start"),
    [
        (LOG.time.floor("D"), pd.Timedelta(days=1), START),
        (LOG.time.astype(str), pd.Timedelta(days=1), START),
        (LOG.time.tz_localize("UTC"), pd.Timedelta(days=1), START.tz_localize("UTC")),
        (LOG.time - FIRST_DAY, pd.Timedelta(days=1), START - FIRST_DAY),
        (
            FIRST_DAY + pd.to_timedelta(7 * LOG.day, "D"),
            pd.Timedelta(weeks=1),
            pd.Timestamp("2024-06-24"),
        ),
        (LOG.day + 1950, 1, 1975),
        (LOG.time.as_unit("s").astype("int64"), 86_400, START.timestamp()),
        (None, 1000, 15_000),
    ],
)
def test_the_first_rows_choose_the_period(time, period, start):
    finder = ric.ChangeFinder().fit(CHANGED.X, CHANGED.y, time=time)
    assert (finder.period_, only(finder.changes_)["start"]) == (period, start)


def test_a_busy_log_has_hours_and_a_quiet_one_months():
    X = LOG.X[["os"]].iloc[np.arange(40_000) % 600]
    busy = ric.ChangeFinder().fit(X, time=pd.date_range("2024", periods=len(X), freq="s"))
    days = np.sort(np.random.default_rng(0).uniform(0, 4000, 2000))
    quiet = ric.ChangeFinder().fit(X[:2000], time=FIRST_DAY + pd.to_timedelta(days, "D"))
    assert (busy.period_, quiet.period_) == (pd.Timedelta(hours=1), pd.DateOffset(months=1))


@pytest.mark.parametrize(
    ("period", "shown"),
    [
        *((text, pd.DateOffset(months=1)) for text in ("1M", "MS", "P1M", "1 month")),
        (pd.DateOffset(years=1), pd.DateOffset(months=12)),
        ("W", pd.Timedelta(weeks=1)),
        ("6h", pd.Timedelta(hours=6)),
        (pd.Timedelta(days=2), pd.Timedelta(days=2)),
    ],
)
def test_a_period_is_read_as_it_was_meant_and_saved(period, shown, tmp_path):
    ric.ChangeFinder(period).partial_fit(LOG.X[:9], time=LOG.time[:9]).save(tmp_path / "finder.ric")
    assert ric.load(tmp_path / "finder.ric").period_ == shown


def test_too_few_periods_get_a_warning_whose_cure_works():
    with pytest.warns(UserWarning, match="too few periods of 1 month.* such as '1 day'"):
        finder = ric.ChangeFinder("1 month").fit(CHANGED.X, CHANGED.y, time=CHANGED.time)
    assert finder.changes_.empty and len(CHANGED.changes(period="1 day")) == 1


@pytest.mark.parametrize(
    ("parameters", "time", "message"),
    [
        ({"period": "1s"}, LOG.time, "too many to judge"),
        ({}, LOG.time.insert(0, pd.Timestamp("2200"))[:-1], "mend any stray times"),
        ({"period": "1D"}, None, "there is no time"),
        ({"period": "1D"}, LOG.day, "time holds numbers"),
        ({"period": 7}, LOG.time, "give a duration"),
        ({"period": 2.5}, None, "whole number of rows"),
        ({"period": "often"}, LOG.time, "period must be"),
        ({"run_length": 0}, LOG.time, "run_length"),
    ],
)
def test_a_period_that_cannot_work_is_refused(parameters, time, message):
    with pytest.raises(ValueError, match=message):
        ric.ChangeFinder(**parameters).fit(LOG.X, LOG.y, time=time)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda x: {"time": None}, "time is missing"),
        (lambda x: {"time": x.time.where(x.day != 30)}, "time is missing .* in row"),
        (lambda x: {"time": x.day}, "earlier rows had dates"),
        (lambda x: {"y": None}, "y is missing"),
        (lambda x: {"y": x.spare}, "y holds"),
        (lambda x: {"y": x.y.astype(str)}, "y holds"),
        (lambda x: {"X": x.X.drop(columns="os")}, "os"),
        (lambda x: {"groups": x.day}, "groups is given"),
    ],
)
def test_a_bad_batch_is_refused_and_loses_nothing(fault, message):
    early, late = CHANGED.take(slice(12_345)), CHANGED.take(slice(12_345, None))
    finder = ric.ChangeFinder().fit(early.X, early.y, time=early.time)
    given = {"X": late.X, "y": late.y, "time": late.time}
    with pytest.raises(ValueError, match=message):
        finder.partial_fit(**given | fault(late))
    pd.testing.assert_frame_equal(finder.partial_fit(**given).changes_, CHANGED.changes())


def test_an_interrupted_batch_loses_nothing(monkeypatch):
    early, late = CHANGED.take(slice(12_345)), CHANGED.take(slice(12_345, None))
    finder = ric.ChangeFinder().fit(early.X, early.y, time=early.time)
    with monkeypatch.context() as patch:
        patch.setattr(detector.Ledger, "enter", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            finder.partial_fit(late.X, ~late.y, time=late.time)
    finder.partial_fit(late.X, late.y, time=late.time)
    pd.testing.assert_frame_equal(finder.changes_, CHANGED.changes(), check_exact=True)


def test_text_among_numbers_counts_as_missing():
    log = LOG._replace(X=LOG.X.astype({"age": object})).with_cells(
        "age", LOG.is_later & LOG.pair, "n/a"
    )
    with pytest.warns(UserWarning, match="column 'age' was read as numbers.*'n/a'"):
        assert ("age", None) in log.changes().loc[0, "items"]


def test_an_empty_batch_settles_nothing():
    finder = ric.ChangeFinder("1D").partial_fit(LOG.X[:0], [], time=np.array([], str))
    assert finder.changes_.empty and finder.summary()
    assert len(finder.partial_fit(CHANGED.X, CHANGED.y, time=CHANGED.time).changes_) == 1


def test_what_is_kept_does_not_grow_with_the_periods():
    log, finder, sizes = make_log(n_days=2400, size=20), ric.ChangeFinder(run_length=1e9), []
    for first in range(0, 48_000, 16_000):
        part = log.take(slice(first, first + 16_000))
        sizes.append(
            len(pickle.dumps(finder.partial_fit(part.X[["os", "plan"]], part.y, time=part.time)))
        )
    assert sizes[2] < 1.05 * sizes[0]


@pytest.mark.parametrize("first_day", [0, 10])
def test_many_classes_leave_room_for_fewer_pairs(first_day, monkeypatch):
    monkeypatch.setattr(tallier, "MOST_SUMS", 200_000)

    def n_sums(y):
        finder = ric.ChangeFinder().fit(LOG.X, y, time=LOG.time)
        detector = engine_of(finder).monitor.detector
        return detector.tallier.scanner.history.sums[0].size

    many = np.where(LOG.day >= first_day, (12 * LOG.spare).astype(int), 0)
    assert n_sums(many) < 4 * n_sums(LOG.y)
