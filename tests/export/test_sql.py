import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import sqlglot
from scipy import sparse
from sklearn.exceptions import NotFittedError

import ric
from tests.export import cases, engines
from tests.helpers import FUZZ_ROUNDS, dense, miner


@pytest.fixture(scope="module", params=["duckdb", "sqlite", "postgres"])
def run(request):
    with getattr(engines, f"{request.param}_engine")() as engine:
        yield lambda model, rows: engine(rows, model.to_sql(engines.TABLE, request.param))


def check_on(run, model, X, expected):
    rows = pa.table({"id": range(expected.shape[0]), **X})
    cases.check(cases.Case(model, rows, dense(expected)), run(model, rows))


@pytest.mark.parametrize("name", cases.NAMES)
def test_an_engine_gives_pythons_numbers(run, name):
    case = cases.case(name)
    cases.check(case, run(case.model, case.rows))


@pytest.mark.parametrize("seed", range(1 + FUZZ_ROUNDS // 200))
def test_any_text_stays_text(run, seed):
    rng = np.random.default_rng(seed)
    pieces = [*"'\"`\\;%$?:{}[]\n\r\t é😀", "--", "/*", "*/", "$$", "\\x", "NULL"]
    texts = sorted({"".join(rng.choice(pieces, 4)) for _ in range(60)})
    X = pd.DataFrame({f"{name}!": rng.permutation(texts * 3) for name in texts[::12]})
    model = miner(main_effects=True).fit(X)
    assert len(model.get_feature_names_out()) > 5 * len(texts)
    check_on(run, model, dict(X), model.transform(X))


def test_nan_is_missing_and_times_keep_their_zone(run):
    rng = np.random.default_rng(0)
    x = np.where(rng.random(600) < 0.2, np.nan, rng.normal(size=600))
    hours = pd.to_timedelta(rng.integers(200, size=600), "h")
    X = pd.DataFrame({"x": x, "at": (pd.Timestamp("2024-03-28", tz="Europe/Oslo") + hours)})
    model = miner(main_effects=True).fit(X)
    rows = {"x": pa.array(x), "at": pa.array(X["at"].dt.as_unit("us"))}
    check_on(run, model, rows, model.transform(X))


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


@pytest.mark.parametrize("dialect", ["bigquery", "mysql", "snowflake", "PostgreSQL", "trino"])
def test_other_dialects_parse(dialect):
    X = pd.DataFrame({"a": list("xy'") * 100, "b": np.arange(300.0)})
    query = ric.PatternRegressor().fit(X, X["b"]).to_sql("shop.orders", dialect)
    parsed = sqlglot.parse_one(query, read=dialect.lower().replace("gresql", "gres"))
    assert parsed.named_selects == ["*", "prediction"]
    assert [part.name for part in parsed.find(sqlglot.exp.Table).parts] == ["shop", "orders"]


def test_what_sql_cannot_hold_is_named():
    with pytest.raises(NotFittedError):
        miner().to_sql("t")
    model = miner().fit(pd.DataFrame({"a": ["x\0", "y"] * 9}))
    with pytest.raises(ValueError, match=r"dialect must be one of .*duckdb.*not 'excel'"):
        model.to_sql("t", "excel")
    with pytest.raises(ValueError, match="table must have one to three parts"):
        model.to_sql("a..b", "duckdb")
    with pytest.raises(ValueError, match=r"cannot hold the value 'x\\x00' of column 'a'"):
        model.to_sql("t", "duckdb")
    with pytest.raises(ValueError, match="column 'a', whose values are of several types"):
        miner().fit(pd.DataFrame({"a": ["x", 1] * 9})).to_sql("t", "duckdb")
