"""A `ChangeFinder` on Dask and Spark gives the changes of one machine, from tallies."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import ric
from ric._adapters import log_passes
from ric._adapters.arguments import FrameColumns
from ric._adapters.logs import fit_log
from ric._changes import opening, plan, tallier

START = pd.Timestamp("2025-03-01")
# Empty at both ends and in the middle, one of a single row, and too many for one merge.
UNEVEN = (0, 1, 40, 40, 3000, 3100, 9000, 15_000, 24_000)
ARGUMENTS = {"target": "y", "weight": "sample_weight"}
on_dask_alone = pytest.mark.parametrize("engine", ["dask"], indirect=True)


def log(n_rows=24_000, n_days=60, seed=0):
    """A pair's rate rises on day 25, a value comes on day 35, and a column goes on day 45."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.uniform(0, n_days, n_rows))
    table = pd.DataFrame(
        {
            "app": rng.choice(["games", "news", "shop"], n_rows),
            "banner": rng.integers(0, 3, n_rows),
            "device": rng.choice(["phone", "tablet"], n_rows),
            "price": rng.uniform(0, 10, n_rows).round(2),
            "when": (START + pd.to_timedelta((days * 86_400).astype(int), "s")).as_unit("us"),
        }
    )
    planted = (days > 25) & (table["app"] == "games") & (table["banner"] == 1)
    table["click"] = (rng.random(n_rows) < np.where(planted, 0.6, 0.1)).astype(int)
    table.loc[(days > 35) & (rng.random(n_rows) < 0.05), "device"] = "watch"
    table.loc[days > 45, "price"] = np.nan
    return table


def day_of(table):
    return (table["when"] - START).dt.days


def shuffled(table):
    return table.sample(frac=1, random_state=0, ignore_index=True)


def alone(finder, table, method="fit", **roles):
    given = {ARGUMENTS.get(role, role): table[name] for role, name in roles.items()}
    return getattr(finder, method)(table.drop(columns=list(roles.values())), **given)


def assert_same_changes(model, expected):
    assert len(expected.changes_)
    pd.testing.assert_frame_equal(model.changes_, expected.changes_, rtol=1e-6)
    assert (model.period_, model.n_samples_seen_) == (expected.period_, expected.n_samples_seen_)


def compare(engine, table, cuts=UNEVEN, parameters=(), **roles):
    model = engine.adapter.fit(
        ric.ChangeFinder(**dict(parameters)), engine.frame(table, cuts), **roles
    )
    assert_same_changes(model, alone(ric.ChangeFinder(**dict(parameters)), table, **roles))
    return model


class InProcess:
    """An engine that hands over small batches, as Spark does, and notes what each worker sends."""

    def __init__(self, table, n_partitions, **roles):
        self.table, self.sent = table, np.zeros(n_partitions)
        self.roles = FrameColumns(list(table), roles.pop("target", None), **roles)

    def part(self, rows):
        return self.roles.split(rows[self.roles.features], rows.__getitem__)

    def run(self, job, with_features):
        results = []
        for number, rows in enumerate(np.array_split(np.arange(len(self.table)), len(self.sent))):
            batches = (self.part(self.table.iloc[x]) for x in np.array_split(rows, 3))
            results.append(pickle.dumps(job.fit(number, batches)))
        self.sent += [len(result) for result in results]
        return job.finish(job.merge(map(pickle.loads, results)))

    def fit(self, **parameters):
        finder = ric.ChangeFinder(**parameters)
        return fit_log(finder, self.part(self.table[:0]), None, None, self.run)


def test_shuffled_rows_give_the_changes_of_one_machine(engine):
    table = log()
    labels = table["click"].map({0: "no", 1: "yes"})
    table["click"] = labels.mask((day_of(table) >= 40) & (table.index % 12 == 0), "error")
    model = compare(engine, shuffled(table), target="click", time="when")
    found = set(model.changes_["pattern"])
    assert {"app=games & banner=1", "device=watch"} <= found
    assert any("price" in pattern for pattern in found)
    assert "error" in set(model.changes_["label"])
    assert model.classes_.tolist() == ["error", "no", "yes"]


def test_every_role_is_read_as_on_one_machine(engine):
    table, rng = log(), np.random.default_rng(1)
    table["hours"] = rng.uniform(0.5, 2, len(table))
    table["click"] = rng.poisson(table["hours"] * (0.3 + 2 * table["click"]))
    table = table.assign(
        expected=0.5 * table["hours"],
        size=rng.integers(0, 4, len(table)),
        user=rng.integers(0, 900, len(table)),
    ).sort_values("user", ignore_index=True)
    roles = {"weight": "size", "baseline": "expected", "groups": "user", "exposure": "hours"}
    cuts = table["user"].searchsorted([300, 600])
    compare(engine, table, cuts, target="click", time="when", **roles)


@on_dask_alone
@pytest.mark.parametrize("case", ["no target", "amounts", "baseline", "relative", "steps", "text"])
def test_other_targets_and_times_give_the_changes_of_one_machine(engine, case):
    table, roles = log(), {"target": "click", "time": "when"}
    noise = np.random.default_rng(2).uniform(0.05, 0.15, len(table))
    if case == "no target":
        del roles["target"]
    elif case == "amounts":
        table["click"] += noise
    elif case in ("baseline", "relative"):
        table["more"], roles["baseline" if case == "baseline" else "weight"] = noise, "more"
    else:
        table["when"] = day_of(table) if case == "steps" else table["when"].astype(str)
    parameters = {"period": "2D"} if case == "text" else {}
    compare(engine, table[::-1], [7000, 15_000], parameters, **roles)


@on_dask_alone
@pytest.mark.parametrize("period", [400, 700])
def test_without_time_dask_takes_the_rows_in_the_frames_order(engine, period):
    table = log().drop(columns="when")
    model = compare(engine, table, parameters={"period": period}, target="click")
    expected = alone(ric.ChangeFinder(period), table, target="click")
    assert model._finder.monitor.n_judged == expected._finder.monitor.n_judged


def test_spark_fits_a_frame_that_is_repartitioned_by_its_groups(on_spark):
    table = log(12_000).assign(user=np.arange(12_000) % 500 // 2)
    table["when"] = table["when"].dt.tz_localize("UTC")
    roles = {"target": "click", "time": "when", "groups": "user"}
    frame = on_spark.frame(table, [5000]).repartition(2, "user")
    model = ric.spark.fit(ric.ChangeFinder(), frame, **roles)
    assert_same_changes(model, alone(ric.ChangeFinder(), table, **roles))


def test_without_time_spark_names_the_cure(on_spark):
    with pytest.raises(ValueError, match=r"no order; pass the name of a column .* as time"):
        on_spark.fit(ric.ChangeFinder(), log(100))


@on_dask_alone
def test_a_fitted_finder_is_left_alone_and_the_result_goes_on(engine):
    table, roles = log(), {"target": "click", "time": "when"}
    fitted = alone(ric.ChangeFinder(max_order=2), log(seed=5), **roles)
    before = fitted.changes_
    model = engine.adapter.fit(fitted, engine.frame(shuffled(table[:12_100]), [5000]), **roles)
    pd.testing.assert_frame_equal(fitted.changes_, before)
    assert model.get_params() == fitted.get_params()
    alone(pickle.loads(pickle.dumps(model)), table[12_100:], "partial_fit", **roles)
    alone(model, table[12_100:], "partial_fit", **roles)
    assert_same_changes(model, alone(ric.ChangeFinder(max_order=2), table, **roles))


@on_dask_alone
def test_a_short_log_warns_and_loses_no_row(engine):
    table, roles = log(), {"target": "click", "time": "when"}
    with pytest.warns(UserWarning, match="no period has been judged: the rows"):
        model = engine.adapter.fit(ric.ChangeFinder(), engine.frame(table[:1000], [300]), **roles)
    alone(model, table[1000:], "partial_fit", **roles)
    assert_same_changes(model, alone(ric.ChangeFinder(), table, **roles))


@on_dask_alone
def test_booleans_that_dask_turned_into_text_are_read_as_booleans(engine):
    table = log()
    table["banner"] = (table["banner"] == 1).astype(object).mask(table.index % 50 == 0)
    compare(engine, table, [9000], target="click", time="when")


def test_a_value_that_becomes_common_in_a_crowded_column_is_named():
    table, rng = log(), np.random.default_rng(3)
    is_new = (day_of(table) >= 30) & (rng.random(len(table)) < 0.06)
    table["page"] = np.where(is_new, "sale", rng.integers(0, 10**6, len(table)).astype(str))
    model = InProcess(shuffled(table), 4, target="click", time="when").fit()
    assert "page=sale" in set(model.changes_["pattern"])
    assert_same_changes(model, alone(ric.ChangeFinder(), table, target="click", time="when"))


def test_a_column_whose_values_come_in_thousands_of_bursts_hides_no_change():
    table = log(12_000).assign(visit=(np.arange(12_000) // 8).astype(str))
    model = InProcess(table, 3, target="click", time="when").fit()
    assert_same_changes(model, alone(ric.ChangeFinder(), table, target="click", time="when"))


def test_gaps_and_rows_that_come_in_several_chunks_change_nothing(monkeypatch):
    monkeypatch.setattr(log_passes, "_CELLS_GATHERED", 1000)
    table = log()
    table = shuffled(table[~day_of(table).isin([3, 20, 21, 22])])
    model = InProcess(table, 2, target="click", time="when").fit()
    assert_same_changes(model, alone(ric.ChangeFinder(), table, target="click", time="when"))


@pytest.mark.parametrize("parameters", [{"max_order": 1}, {"n_bins": 3, "random_state": 4}])
def test_the_finders_parameters_hold(parameters):
    table, roles = log(), {"target": "click", "time": "when"}
    model = InProcess(shuffled(table), 3, **roles).fit(**parameters)
    assert_same_changes(model, alone(ric.ChangeFinder(**parameters), table, **roles))


def test_pairs_that_the_workers_left_out_raise_no_alarm(monkeypatch):
    monkeypatch.setattr(plan, "_PAIRS_TO_SPARE", 0)
    table = log()
    model = InProcess(table, 2, target="click", time="when").fit()
    expected = alone(ric.ChangeFinder(), table, target="click", time="when")
    assert model.changes_["pattern"].tolist() == expected.changes_["pattern"].tolist()
    final = model._finder.monitor.detector.tallier
    assert type(final) is tallier.Tallier
    assert len(final.segments.paired[2]) == 2  # Without the new device.


def test_groups_that_span_partitions_get_a_warning():
    table = log().assign(user=np.arange(24_000) // 5)
    with warnings.catch_warnings(action="error"):
        InProcess(table, 7, time="when", groups="user").fit()
    with pytest.warns(UserWarning, match="Partition the frame by its groups"):
        InProcess(shuffled(table), 7, time="when", groups="user").fit()
    table["user"] = np.where(table.index % 10, table.index, -1)
    with pytest.warns(UserWarning, match="one group may raise an alarm alone"):
        InProcess(shuffled(table), 7, time="when", groups="user").fit()


def test_what_a_worker_sends_is_far_below_its_rows_and_does_not_grow_with_them():
    sent = []
    for n_rows in 600_000, 1_800_000:
        table = log(n_rows, n_days=30)
        engine = InProcess(table, 2, target="click", time="when")
        assert engine.fit(period="1D").changes_["pattern"].tolist() == ["app=games & banner=1"]
        sent.append(engine.sent.max())
    assert sent[1] < 1.1 * sent[0]
    # Under three bytes a row, where the time alone has eight.
    assert sent[1] < 3 * len(table) / 2


@pytest.mark.parametrize(
    ("limits", "most"), [({"_MOST_SAMPLED_ROWS": 3000}, 3000), ({"FEW_ROWS": 100}, 2400)]
)
def test_the_sample_is_bounded_over_all_periods_and_by_the_partition(monkeypatch, limits, most):
    for name, limit in limits.items():
        monkeypatch.setattr(plan, name, limit)
    model = InProcess(shuffled(log()), 3, target="click", time="when").fit()
    *closed, last = model._finder.monitor.detector.tallier.periods
    assert sum(period.sample.n_rows for period in closed) == pytest.approx(most, rel=0.05)
    assert last.sample.n_rows == last.n_rows
    assert "app=games & banner=1" in set(model.changes_["pattern"])


def test_a_sample_of_the_first_rows_starts_at_the_first_period(monkeypatch):
    monkeypatch.setattr(opening, "FEW_ROWS", 300)
    table = log().drop(columns="price")
    table.loc[0, "when"] -= pd.Timedelta(days=2)
    model = InProcess(shuffled(table), 3, target="click", time="when").fit(period="1D")
    expected = alone(ric.ChangeFinder("1D"), table, target="click", time="when")
    assert_same_changes(model, expected)
    assert model._finder.monitor.n_judged == expected._finder.monitor.n_judged


def test_a_frame_that_changes_between_passes_is_refused():
    class Shrinking(InProcess):
        def run(self, job, with_features):
            self.table = self.table[:-1]
            return super().run(job, with_features)

    with pytest.raises(ValueError, match="other rows when it was read again; persist"):
        Shrinking(log(6000), 2, time="when").fit()


def test_a_missing_time_is_refused_with_its_partition(engine):
    table = log(600)
    table.loc[450, "when"] = pd.NaT
    with pytest.raises(ValueError, match=r"in partition 1: time is missing .* in row 50"):
        engine.adapter.fit(ric.ChangeFinder(), engine.frame(table, [400]), "click", time="when")


@on_dask_alone
@pytest.mark.parametrize(
    ("parameters", "roles", "error", "message"),
    [
        ({"period": "1s"}, {}, ValueError, "periods for 600 rows: too many to judge"),
        ({"period": 5}, {}, ValueError, "period is the number 5, but time holds dates"),
        ({"period": "1D"}, {"time": None}, ValueError, "there is no time"),
        ({"max_order": 0}, {}, ValueError, "^max_order"),
        ({"numeric_features": ["age"]}, {}, ValueError, "^numeric_features lists 'age'"),
        ({}, {"time": "date"}, ValueError, "time is 'date', which is not a column"),
        ({}, {"cohort": "app"}, TypeError, "a ChangeFinder takes none"),
        ({}, {"weight": "zero"}, ValueError, "frame has no rows, or its weights are all zero"),
        ({}, {"target": "click", "exposure": "zero"}, ValueError, "exposure is zero in every"),
        ({}, {"target": "app", "baseline": "zero"}, ValueError, "baseline needs two classes"),
    ],
)
def test_bad_input_is_refused_as_on_one_machine(engine, parameters, roles, error, message):
    frame = engine.frame(log(600).assign(zero=0).sort_values("app"), [100])
    with pytest.raises(error, match=message):
        engine.adapter.fit(ric.ChangeFinder(**parameters), frame, **{"time": "when", **roles})


def test_spark_connect_gives_the_changes_of_one_machine(spark_connect):
    table, roles = log(), {"target": "click", "time": "when"}
    table["when"] = table["when"].dt.tz_localize("UTC")  # Spark's usual timestamps have a zone.
    model = ric.spark.fit(ric.ChangeFinder(), spark_connect.createDataFrame(table), **roles)
    assert "app=games & banner=1" in set(model.changes_["pattern"])
    assert_same_changes(model, alone(ric.ChangeFinder(), table, **roles))
