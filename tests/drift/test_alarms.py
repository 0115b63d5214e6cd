import numpy as np
import pandas as pd
import pytest

import ric
from ric._engine.access import engine_of
from tests.helpers import assert_same_patterns, holds

START = pd.Timestamp("2024-01-01")


def days(inside, outside=0.05, size=2000, seed=0):
    """A day for each rate of plan a."""
    rng, rates = np.random.default_rng(seed), np.broadcast_arrays(inside, outside)
    day = np.arange(len(rates[0])).repeat(size)
    X = pd.DataFrame({"plan": rng.choice(list("abcde"), len(day))})
    y = rng.random(len(day)) < np.where(X["plan"] == "a", rates[0][day], rates[1][day])
    return X, y, START + pd.to_timedelta(day, "D")


def new_stream(refresh_every="auto", **more):
    return ric.PatternStream(ric.SubgroupFinder(random_state=0, **more), refresh_every)


def flags_by_day(stream, X, y, size=2000):
    parts = (slice(first, first + size) for first in range(0, len(y), size))
    return [stream.partial_fit(X[part], y[part]).patterns_["drifting"].any() for part in parts]


def test_a_change_is_on_record_with_its_date_and_the_rates_of_its_windows():
    X, y, when = days([0.4] * 6 + [0.15] * 2)
    stream = new_stream().partial_fit(X, y, time=when)
    assert list(stream.changes_)[:6] == ["pattern", "label", "row", "time", "before", "after"]
    [change] = engine_of(stream).changes_frame().query("label").itertuples()
    held = pd.Series(y)[X["plan"] == "a"]
    assert (change.pattern, change.time) == ("plan=a", pd.Timestamp("2024-01-07"))
    assert change.before == pytest.approx(
        held.loc[change.before_start : change.before_stop - 1].mean()
    )
    assert change.after == pytest.approx(held.loc[change.after_start : change.row - 1].mean())
    assert abs(change.after_start - 12_000) < 300


def test_a_change_is_seen_even_if_a_refresh_drops_its_pattern_first(tmp_path):
    X, y, _ = days([0.4] * 5 + [0.05] * 3)
    stream = new_stream(10**6, half_life=2000).fit(X[:2000], y[:2000])
    stream.partial_fit(X[2000:10_000], y[2000:10_000])
    stream.estimator_.set_params(alpha=1e-300)
    assert stream.partial_fit(X[10_000:10_050], y[10_000:10_050]).refresh().patterns_.empty
    stream.save(tmp_path / "stream.ric")
    changes = ric.load(tmp_path / "stream.ric").partial_fit(X[10_050:], y[10_050:]).changes_
    assert changes.query("label")["pattern"].tolist() == ["plan=a"]


def test_a_change_right_after_a_pattern_was_listed_is_seen():
    X, y, _ = days([0.4] * 4 + [0.1])
    stream = new_stream().fit(X[:8000], y[:8000], time=np.arange(8000))
    fresh = ric.PatternStream(ric.SubgroupFinder().fit(X[:8000], y[:8000]))
    assert "plan=a" in set(fresh.partial_fit(X[8000:], y[8000:]).changes_["pattern"])
    stream.partial_fit(X[8000:], y[8000:], time=np.arange(8000, 10_000))
    assert (stream.changes_["time"] == stream.changes_["row"] - 1).all()


def test_the_flag_outlives_a_refresh_but_not_weeks():
    X, y, _ = days([0.4] * 7 + [0.2] * 10)
    stream = new_stream()
    flags = flags_by_day(stream, X, y)
    assert flags[7]  # A refresh falls at the end of this day.
    assert not any(flags[:7] + flags[10:])
    assert len(stream.changes_)


def test_a_shift_that_all_rows_share_is_one_alarm():
    X, y, _ = days([0.4] * 8 + [0.2] * 8, [0.2] * 8 + [0.1] * 8)
    stream = new_stream().partial_fit(X, y)
    assert stream.changes_["pattern"].tolist() == ["(all rows)"]
    assert stream.patterns_.query("label")["confidence"].item() == pytest.approx(0.2, abs=0.02)


def test_a_cycle_becomes_usual():
    X, y, _ = days(np.tile([0.25] * 5 + [0.45] * 2, 6))
    assert not any(flags_by_day(new_stream(), X, y)[-14:])


def test_intervals_widen_with_the_ups_and_downs_and_only_then():
    def width(spread):
        rates = 0.4 + np.random.default_rng(1).normal(0, spread, 40)
        row = new_stream(10**6).fit(*days([0.4])[:2]).partial_fit(*days(rates)[:2]).patterns_
        row = row.query("label").iloc[0]
        return (row["confidence_high"] - row["confidence_low"]) * row["count"] ** 0.5

    assert width(0) == pytest.approx(2 * 1.96 * 0.24**0.5, rel=0.02)
    assert 1.7 < width(0.06) / width(0) < 4  # In theory 2.6.


def test_a_mean_is_watched_however_far_out_but_one_outlier_is_no_change():
    X, _, _ = days([0] * 8)
    is_a, later = (X["plan"] == "a").to_numpy(), np.arange(len(X)) >= 12_000
    y = np.random.default_rng(0).normal(100, 1, len(X)) + 500 * is_a * (1 + later)
    y[np.flatnonzero(is_a)[1000]] = 3000
    changes = new_stream(10**6).fit(X[:2000], y[:2000]).partial_fit(X[2000:], y[2000:]).changes_
    assert changes["pattern"].tolist() == ["plan=a"]
    assert changes.loc[0, ["before", "after"]].tolist() == pytest.approx([600, 1100], rel=0.01)


@pytest.mark.parametrize("has_time", [False, True])
def test_a_table_of_counts_is_steady_until_it_changes(has_time):
    X, y, when = days([0.4] * 60 + [0.1] * 40, size=1000)
    table = X.assign(y=y, when=when).groupby(["when", "plan", "y"]).size().reset_index(name="n")

    def given(rows):
        return {"X": rows[["plan"]], "y": rows["y"], "sample_weight": rows["n"]} | (
            {"time": rows["when"]} if has_time else {}
        )

    stream = new_stream(10**6).fit(**given(table[:50])).partial_fit(**given(table[50:600]))
    assert stream.changes_.empty
    assert "plan=a" in set(stream.partial_fit(**given(table[600:])).changes_["pattern"])


def test_one_group_makes_no_alarm_but_many_do():
    X, y, _ = days([0.2] * 6 + [0.9] + [0.2] * 3)
    users = np.random.default_rng(0).integers(5000, size=len(y))
    is_burst = (X["plan"] == "a") & (np.arange(len(y)) // 2000 == 6)
    assert new_stream().partial_fit(X, y, groups=np.where(is_burst, -1, users)).changes_.empty
    assert len(new_stream().partial_fit(X, y, groups=users).changes_)


def test_a_batch_that_is_sorted_by_its_labels_gets_a_warning():
    X, y, _ = days([0.4])
    with pytest.warns(UserWarning, match="sorted by y"):
        new_stream().partial_fit(X.iloc[np.argsort(y)], np.sort(y))


@pytest.mark.parametrize("kind", ["rate", "mean", "baseline"])
def test_all_figures_in_a_row_are_of_the_window_that_it_names(kind):
    X, y, when = days([0.4] * 5 + [0.2] * 2)
    y, weights = y * 2.5 if kind == "mean" else y, 1 + np.arange(len(y)) % 3
    baseline = 0.1 + np.arange(len(y)) % 5 / 100 if kind == "baseline" else None
    stream = new_stream().partial_fit(X, y, weights, baseline=baseline, time=when)
    assert stream.patterns_["start_row"].max() > 9000
    for row in stream.patterns_.itertuples():
        span = slice(row.start_row, row.stop_row)
        values = y[span] if kind == "mean" else y[span] == row.label
        held, figure = holds(X[span], row.items), row.mean if kind == "mean" else row.confidence
        assert (row.count, row.total) == pytest.approx(
            (weights[span][held].sum(), weights[span].sum())
        )
        assert figure == pytest.approx(np.average(values[held], weights=weights[span][held]))
        assert row.overall == pytest.approx(np.average(values, weights=weights[span]))
        assert (row.start_time, row.stop_time) == (when[span][0], when[span][-1])
        usual = row.expected if kind == "baseline" else row.overall
        assert row.excess == pytest.approx(row.count * (figure - usual))
        assert kind != "baseline" or row.gap_low < row.gap == pytest.approx(figure - usual)


@pytest.mark.parametrize("half_life", [None, "2D"])
@pytest.mark.parametrize("is_continuous", [False, True])
def test_any_split_gives_the_same_changes_across_files(tmp_path, half_life, is_continuous):
    X, y, when = days([0.5] * 5 + [0.2] * 3, size=1000)
    rng, y = np.random.default_rng(0), y + np.arange(len(y)) % 7 / 9 if is_continuous else y
    more = {"sample_weight": rng.uniform(0.5, 2, len(y)), "groups": rng.integers(900, size=len(y))}
    more["time"] = when - pd.to_timedelta(rng.integers(30, size=len(y)), "h")
    whole, stream = (new_stream(half_life=half_life) for _ in range(2))
    for rows in np.split(np.arange(len(y)), [30, 999, 1130, 5100, 5101, 5333, 5750, 7777]):
        stream.partial_fit(X.iloc[rows], y[rows], **{key: x[rows] for key, x in more.items()})
        stream.save(tmp_path / "stream.ric")
        stream = ric.load(tmp_path / "stream.ric")
    assert_same_patterns(stream, whole.partial_fit(X, y, **more))
    assert len(whole.changes_)
    assert stream.changes_.equals(whole.changes_)
    assert engine_of(stream).history_frame().equals(engine_of(whole).history_frame())
    stream.save(tmp_path / "small.ric", sample=False)
    assert_same_patterns(ric.load(tmp_path / "small.ric"), whole)
    assert ric.load(tmp_path / "small.ric").changes_.equals(whole.changes_)


def clicks_by_day(n_days=24):
    """Only plan a stands out, so that no pattern of the sites is listed."""
    X, y, when = days([0.4] * n_days)
    X["site"] = np.random.default_rng(1).choice(list("uvwxyz"), len(X))
    return X, y, when, when >= START + pd.Timedelta(days=17)


@pytest.mark.parametrize("has_time", [False, True])
def test_a_change_where_no_pattern_is_listed_is_named_and_nothing_else_is_blamed(has_time):
    X, y, when, is_later = clicks_by_day()
    y |= is_later & (X["plan"] == "c") & (X["site"] == "u")
    more = {"time": when} if has_time else {}
    assert new_stream().partial_fit(X, y, **more).changes_["pattern"].tolist() == [
        "plan=c & site=u"
    ]
    listed = ric.PatternStream(ric.SubgroupFinder(random_state=0), watch="listed")
    assert "plan=c & site=u" not in set(listed.partial_fit(X, y, **more).changes_["pattern"])


def test_a_listed_pattern_is_told_once_and_within_its_day():
    X, y, when, is_later = clicks_by_day()
    y &= ~(is_later & (X["plan"] == "a") & (when < START + pd.Timedelta(days=20)))
    [change] = new_stream().partial_fit(X, y, time=when).changes_.itertuples()
    assert (change.pattern, change.items, change.kind) == ("plan=a", (("plan", "a"),), "rate")
    assert 34_000 < change.row < 35_000
    assert (change.stop - change.start).days == 3


def test_a_listed_pattern_that_vanishes_is_a_change_of_volume_beside_which_labels_still_pick_rows():
    X, y, when, is_later = clicks_by_day()
    y |= (when >= START + pd.Timedelta(days=10)) & (X["site"] == "u")
    kept = ~(is_later & (X["plan"] == "a"))
    changes = new_stream().partial_fit(X[kept], y[kept], time=when[kept]).changes_
    assert changes.query("kind == 'volume'")["pattern"].tolist() == ["plan=a"]
    assert changes.query("label")["pattern"].tolist() == ["site=u"]


def test_a_new_class_is_told_under_its_own_name():
    X, y, _, is_later = clicks_by_day()
    y = np.where(is_later & (np.arange(len(y)) % 5 == 0), "timeout", np.where(y, "fail", "ok"))
    assert new_stream().partial_fit(X, y).changes_["label"].tolist() == ["timeout"]


@pytest.mark.parametrize("watch", ["all", "listed"])
def test_a_rise_that_the_baseline_foresaw_is_no_change(watch):
    X, y, _ = days([0.3] * 8 + [0.5] * 4)
    is_foreseen = (X["plan"] == "a") & (np.arange(len(y)) >= 16_000)

    def changes(baseline):
        stream = ric.PatternStream(ric.SubgroupFinder(random_state=0), watch=watch)
        return stream.partial_fit(X, y, baseline=baseline).changes_.query("label")

    assert changes(0.05 + 0.2 * is_foreseen).empty
    gaps = changes(np.full(len(y), 0.05))[["before", "after"]].to_numpy().ravel()
    assert gaps == pytest.approx([0.25, 0.45], abs=0.07)


def test_one_wild_value_does_not_blind_the_watch():
    X, _, _ = days([0] * 12)
    is_a = (X["plan"] == "a").to_numpy()
    y = np.random.default_rng(0).normal(20, 5, len(X)) + 20 * is_a * (np.arange(len(X)) < 18_000)
    y[np.flatnonzero(is_a)[1500]] = 99_999
    with pytest.warns(UserWarning, match="far from all its other values"):
        changes = new_stream().partial_fit(X, y).changes_
    assert changes["row"].between(18_000, 19_000).tolist() == [True]


def test_a_wrong_watch_is_refused_and_a_new_one_keeps_the_record():
    X, y, when, is_later = clicks_by_day()
    stream = new_stream().partial_fit(X, y | is_later & (X["site"] == "u"), time=when)
    changes = stream.changes_
    assert len(changes) and stream.set_params(watch="listed").changes_.equals(changes)
    with pytest.raises(ValueError, match="watch must be 'all' or 'listed', not 'some'"):
        stream.set_params(watch="some").partial_fit(X, y, time=when)
