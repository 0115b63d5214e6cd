"""The SQL gives Python's numbers on every engine that can be run here."""

from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import ric
from ric._engine.access import model_of
from ric._export.sql import to_sql
from tests.export import cases, engines
from tests.helpers import FUZZ_ROUNDS, dense, miner

pytestmark = pytest.mark.filterwarnings("ignore:.*may be a leak")
ENGINES = ["duckdb", "sqlite", "postgres", "clickhouse", "mariadb"]


@pytest.fixture(scope="module", params=ENGINES)
def run(request):
    with getattr(engines, f"{request.param}_engine")() as engine:

        def run_model(model, rows, table=engines.TABLE, keep=None):
            return engine(rows, model.to_sql(table, request.param, keep))

        run_model.engine, run_model.query = request.param, engine
        yield run_model


def check_on(run, model, X, expected):
    rows = pa.table({"id": range(expected.shape[0]), **X})
    cases.check(cases.Case(model, rows, dense(expected)), run(model, rows))


@pytest.mark.parametrize("name", cases.NAMES)
def test_an_engine_gives_pythons_numbers(run, name):
    case = cases.case(name)
    cases.check(case, run(case.model, case.rows))


@pytest.mark.parametrize("name", ["three classes", "two classes"])
def test_a_view_is_scored_as_its_table_is(run, name):
    case = cases.case(name)
    cases.check(case, run(case.model, case.rows, engines.VIEW))


@pytest.mark.parametrize("name", ["three classes", "poisson", "subgroups"])
def test_keep_names_the_columns_that_pass(run, name):
    case, keep = cases.case(name), ["id", cases.HOSTILE_NAME]
    result = run(case.model, case.rows, engines.VIEW, keep)
    cases.check(case._replace(rows=case.rows.select(keep)), result)
    assert [row[1] for row in sorted(result)] == case.rows[keep[1]].to_pylist()


@pytest.mark.parametrize("seed", range(1 + FUZZ_ROUNDS // 200))
def test_any_text_stays_text(run, seed):
    rng = np.random.default_rng(seed)
    pieces = [*"'\"`\\;%$?:{}[]\n\r\t é😀", "--", "/*", "*/", "$$", "\\x", "NULL"]
    texts = sorted({"".join(rng.choice(pieces, 4)) for _ in range(60)})
    names = [f"{text.replace('😀', 'ü')}!" for text in texts[::12]]  # MariaDB's names lack it.
    X = pd.DataFrame({name: rng.permutation(texts * 3) for name in names})
    model = miner(main_effects=True).fit(X)
    assert len(model.get_feature_names_out()) > 5 * len(texts)
    check_on(run, model, dict(X), model.transform(X))


def test_case_accents_and_trailing_spaces_make_other_values(run):
    X = pd.DataFrame({"a": ["e", "E", "é", "e ", "😀", "😁"] * 50})
    model = ric.PatternRegressor(random_state=0).fit(X, np.arange(300) % 6)
    assert len(set(model.predict(X))) == 6
    check_on(run, model, dict(X), model.predict(X)[:, None])


def test_nan_is_missing_and_times_keep_their_zone(run):
    rng = np.random.default_rng(0)
    x = np.where(rng.random(600) < 0.2, np.nan, rng.normal(size=600))
    hours = pd.to_timedelta(rng.integers(200, size=600), "h")
    X = pd.DataFrame({"x": x, "at": (pd.Timestamp("2024-03-28", tz="Europe/Oslo") + hours)})
    X["level"] = np.sign(x)
    rows = {name: pa.array(X[name].to_numpy()) for name in ("x", "level")}
    rows["at"] = pa.array(X["at"].dt.as_unit("us"))
    model = miner(main_effects=True).fit(X)
    check_on(run, model, rows, model.transform(X))
    model = ric.PatternRegressor(random_state=0).fit(X, np.nan_to_num(x, nan=-9) + hours.days)
    check_on(run, model, rows, model.predict(X)[:, None])


def test_durations(run):
    X = pd.DataFrame({"wait": pd.to_timedelta(np.arange(300) * 1500, "ms").as_unit("us")})
    model = miner(main_effects=True).fit(X)
    if run.engine in ("sqlite", "clickhouse"):
        with pytest.raises(ValueError, match="column 'wait' holds durations"):
            model.to_sql("t", run.engine)
    else:
        check_on(run, model, dict(X), model.transform(X))


def test_rare_unseen_and_missing_levels_each_have_their_effect(run):
    levels = [*"abc" * 200, *[None] * 100, *map(str, range(100))]
    X = pd.DataFrame({"a": levels, "n": np.arange(800) % 3, "flag": np.arange(800) % 2 > 0})
    y = np.r_[[1, 2, 3] * 200, [9] * 100, [-9] * 100] + X["n"] + X["flag"]
    model = ric.PatternRegressor(random_state=0, min_count=5).fit(X, y)
    new = pd.DataFrame({"a": ["a", None, "7", "new"], "n": [0.0, 0.5, None, 2], "flag": True})
    check_on(run, model, dict(new), model.predict(new)[:, None])


def test_a_boolean_may_be_read_as_a_number(run):
    X = pd.DataFrame({"flag": np.arange(300) % 2 > 0})
    model = ric.PatternRegressor(numeric_features=["flag"], random_state=0).fit(X, X["flag"] * 2)
    X = X.astype(int) if run.engine == "postgres" else X
    check_on(run, model, dict(X), model.predict(X)[:, None])


def test_many_classes_on_many_rows_that_repeat(run):
    """PostgreSQL plans such a table otherwise, once it has been analyzed."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(30, size=(1500, 7))).add_prefix("c")
    X["t"], X["m"], X["value"], X["input"] = rng.integers(30, size=(4, 1500))
    model = ric.PatternClassifier(n_patterns=0, random_state=0).fit(
        X, pd.qcut(X.sum(axis=1), 5, False)
    )
    X = pd.concat([X] * 3, ignore_index=True)
    check_on(run, model, dict(X), model.predict_proba(X))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_unnamed_columns_are_x0_and_so_on(run, form):
    X = np.random.default_rng(0).integers(2, size=(500, 4))
    model = ric.PatternClassifier(random_state=0).fit(form(X), X[:, 0] & X[:, 1] | X[:, 2])
    columns = {f"x{at}": X[:, at] for at in range(4)}
    check_on(run, model, columns, model.predict_proba(form(X)))


def test_baskets_and_ordered_categories(run):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((300, 3)) < 0.5, columns=["tea", "jam", "oats"])
    model = miner().fit(X)
    check_on(run, model, dict(X), model.transform(X))
    X["grade"] = pd.Categorical.from_codes(rng.integers(9, size=300), list("zyxwvutsr"), True)
    model = ric.SubgroupFinder(random_state=0).fit(X, X["tea"] & (X["grade"] > "v"))
    assert "grade >" in model.patterns_.loc[0, "pattern"]
    check_on(run, model, dict(X.astype({"grade": str})), model.transform(X))


def test_a_number_is_present_unless_it_is_null_or_nan(run):
    x = np.where(np.arange(900) % 4, np.nan, np.random.default_rng(0).normal(size=900))
    model = ric.SubgroupFinder(random_state=0).fit(pd.DataFrame({"x": x}), ~np.isnan(x))
    assert "x is present" in model.patterns_["pattern"].tolist()
    new = pa.array([None, np.nan, -1e300, 0, 1e300], pa.float64())
    check_on(run, model, {"x": new}, model.transform(pa.table({"x": new})))


@pytest.mark.parametrize("scale", [1e-315, 1.7e308, np.inf])
def test_numbers_at_the_ends_of_what_a_double_holds(run, scale):
    if scale == np.inf and run.engine == "mariadb":
        pytest.skip("MariaDB holds no infinity")
    if scale < 1 and run.engine == "clickhouse" and version("chdb").startswith("4.0."):
        pytest.skip("this ClickHouse reads no subnormal literal")
    y = np.random.default_rng(0).uniform(-1, 1, 600)
    X = pd.DataFrame({"x": np.where(abs(y) > 0.9, y * scale, y) if scale == np.inf else y * scale})
    model = ric.PatternRegressor(n_patterns=0, random_state=0).fit(X, y)
    check_on(run, model, dict(X), model.predict(X)[:, None])


def test_margins_too_large_for_an_exponential(run):
    case = cases.case("three classes")
    output = model_of(case.model).output
    steep = replace(output.found.model, intercepts=np.array([2000.0, -2000.0, 1999.0]))
    output = replace(output, found=replace(output.found, model=steep))
    result = run.query(case.rows, to_sql(output, engines.TABLE, run.engine, []))
    chances = np.array(result, float)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert chances[:, 1].max() < 1e-300 and chances[:, 2].min() > 0


@pytest.mark.parametrize("kind", [ric.PatternClassifier, ric.PatternRegressor])
def test_a_monotone_column_never_moves_a_prediction_the_wrong_way(run, kind):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=3000), "a": rng.choice(list("pqr"), 3000)})
    y = np.sin(3 * X["x"]) - X["x"] * (1 + 2 * (X["a"] == "p")) + rng.normal(size=3000) > 0
    model = kind(monotonic_cst={"x": -1}, random_state=0).fit(X, y * 1)
    assert "x" in "".join(model.patterns_["pattern"])
    # At each knot and on either side of it, where rounding could show.
    knots = model_of(model).found.model.effects[0].knots
    steps = [knots, np.nextafter(knots, -9), np.nextafter(knots, 9), np.linspace(-9, 9, 300)]
    grid = np.sort(np.concatenate([*steps, [-1e300, 1e300]]))
    rows = {"id": range(3 * len(grid)), "x": np.tile(grid, 3), "a": np.repeat([*"pqr"], len(grid))}
    predictions = np.array([row[-1] for row in sorted(run(model, pa.table(rows)))]).reshape(3, -1)
    assert np.diff(predictions).max() <= 0 < np.ptp(predictions, axis=1).min()
