"""What a reader of the SQL sees, and what is written for engines that cannot be run here."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import sqlglot
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import ric
from ric._export.sql import dialects, sums
from tests.export import cases
from tests.helpers import miner

NAMING = [name for name, dialect in dialects.DIALECTS.items() if dialect.naming]


@cache
def shop(n_classes):
    """A model whose effect for the town 東京 is in each of its sums."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"town": rng.choice(["東京", "Oslo", "o'neil"], 900), "x": rng.random(900)})
    score = (X["town"] == "東京") + X["x"] + rng.normal(0, 0.3, 900)
    X.loc[::9, "x"] = np.nan
    y = pd.qcut(score, n_classes, False)
    return ric.PatternClassifier(n_patterns=0, random_state=0).fit(X, y)


def output_names(query, dialect):
    return sqlglot.parse_one(query, read=dialect).named_selects


@pytest.mark.parametrize("name", ["three classes", "poisson", "rules", "subgroups"])
def test_each_pattern_stands_under_its_text(name):
    model = cases.case(name).model
    lines = [line.strip() for line in model.to_sql("t").splitlines()]
    for text in model.patterns_["pattern"]:
        comment = f"-- {text}" + " ." * text.endswith("\\")
        assert "WHEN " in lines[lines.index(comment) + 1]


@pytest.mark.parametrize("dialect", [*dialects.DIALECTS, "doris", "starrocks"])
@pytest.mark.parametrize("keep", [None, ["id", "town"]])
def test_a_dialect_parses_and_has_each_sum_once_if_it_can(dialect, keep):
    query = shop(4).to_sql("shop.orders", dialect, keep)
    if dialect != "oracle":  # sqlglot does not read its IS NAN.
        names = [*(keep or ["*"]), *(f"probability_{label}" for label in range(4))]
        assert output_names(query, dialect)[1:] == names[1:]
        tables = sqlglot.parse_one(query, read=dialect).find_all(sqlglot.exp.Table)
        assert ("shop", "orders") in [(table.db, table.name) for table in tables]
    if keep or dialect in NAMING:
        assert query.count("'東京'") == 4
        assert shop(2).to_sql("t", dialect, keep).count("'東京'") == 1


@pytest.mark.parametrize(
    ("dialect", "wanted"),
    [
        ("bigquery", "IS_NAN(t.`x`)"),
        ("trino", 'IS_NAN(CAST(t."x" AS DOUBLE))'),
        ("redshift", "t.\"x\" = 'NaN'::float8"),
        ("snowflake", "t.\"x\" = 'NaN'::DOUBLE"),
        ("oracle", 't."x" IS NAN'),
        ("tsql", "t.[town] COLLATE Latin1_General_100_BIN2"),
        ("tsql", "WHEN N'東京' THEN"),
        ("PostgreSQL", "OFFSET 0"),
    ],
)
def test_an_engines_own_words_are_used(dialect, wanted):
    assert wanted in shop(2).to_sql("t", dialect)


def test_output_names_are_allowed_and_stay_apart():
    values = [f"{'é' * 200} ({at}.5) ${{x}}" for at in range(3)] + ["a, b", "a; b", "😀"]
    model = miner(main_effects=True).fit(pd.DataFrame({"a": values * 50, "b": range(300)}))
    for dialect, most in {"bigquery": 300, "mysql": 64, "postgres": 63, "tsql": 128}.items():
        names = output_names(model.to_sql("t", dialect), dialect)[1:]
        assert len(set(names)) == len(model.get_feature_names_out())
        assert max(len(name.encode()) for name in names) <= most
    names = "".join(output_names(model.to_sql("t", "bigquery"), "bigquery")[1:])
    assert not set(names) & set('!"$()*,./;?@[\\]^`{}~≤') and "b <= " in names
    assert "${" not in model.to_sql("t", "spark")


def test_a_kept_column_keeps_its_name():
    query = shop(2).to_sql("t", keep=pd.Index(["Probability_1"]))
    assert output_names(query, "duckdb") == ["Probability_1", "probability_0", "probability_1 #2"]
    assert output_names(shop(2).to_sql("t", keep=[]), "duckdb")[0] == "probability_0"


@pytest.mark.parametrize("keep", ["id", [1], [""], {"id"}, 3, ["id", "id"]])
def test_keep_must_be_a_list_of_distinct_names(keep):
    with pytest.raises((TypeError, ValueError), match=r"^keep (must be a list|names 'id')"):
        shop(2).to_sql("t", keep=keep)


def test_a_query_that_is_too_long_is_refused_unless_a_setting_allows_it(monkeypatch):
    for name in ("bigquery", "clickhouse"):
        short = replace(dialects.DIALECTS[name], most_query_bytes=500)
        monkeypatch.setitem(dialects.DIALECTS, name, short)
    with pytest.raises(ValueError, match="bytes, and bigquery takes 500; fit with fewer"):
        shop(2).to_sql("t", "bigquery")
    with pytest.warns(UserWarning, match="raise its max_query_size"):
        shop(2).to_sql("t", "clickhouse")


@pytest.mark.parametrize(
    ("columns", "dialect", "message"),
    [
        ({"a": ["x\0", "y"]}, "duckdb", "cannot hold the value 'x\\x00' of column 'a'"),
        ({"a": ["x", 1]}, "duckdb", "column 'a', whose values are of several types"),
        ({"a": ["x", "y"], "A": ["x", "y"]}, "duckdb", "cannot tell the columns 'a' and 'A'"),
        ({"é": ["x", "y"], "É": ["x", "y"]}, "spark", "cannot tell the columns 'é' and 'É'"),
        ({"${a}": ["x", "y"]}, "spark", "the name '${a}', which it would read as a variable"),
        ({"a.b": ["x", "y"]}, "bigquery", "the name 'a.b', which has '.'"),
        ({"a": ["x", "x "]}, "tsql", "cannot tell 'x' from 'x ' in column 'a'"),
        ({"a": ["x", ""]}, "oracle", "the value '' of column 'a'"),
        ({"a": [1.0, np.inf]}, "mysql", "the value inf of column 'a'"),
        ({"a": pd.to_datetime(["2020", "2021"])}, "trino", "column 'a' holds dates"),
    ],
)
def test_what_an_engine_cannot_hold_is_named(columns, dialect, message):
    model = miner(main_effects=True).fit(pd.concat([pd.DataFrame(columns)] * 9))
    with pytest.raises(ValueError, match=re.escape(message)):
        model.to_sql("t", dialect)


def test_names_may_differ_in_case_where_the_engine_heeds_it():
    model = miner(main_effects=True).fit(pd.DataFrame({"a": list("xy") * 9, "A": list("yx") * 9}))
    assert "t.\"A\" = 'x'" in model.to_sql("t", "postgres")


def test_wrong_arguments_are_named():
    with pytest.raises(NotFittedError):
        miner().to_sql("t")
    with pytest.raises(ValueError, match=r"dialect must be one of .*duckdb.*not 'excel'"):
        shop(2).to_sql("t", "excel")
    with pytest.raises(ValueError, match="table must have one to three parts"):
        shop(2).to_sql("a..b", "duckdb")


@given(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9), st.floats(1e-9, 1e18))
def test_a_rounded_line_never_passes_its_end(start, stop, width):
    end = start + sums._slope(start, stop, width) * width
    assert min(start, stop) <= end <= max(start, stop)
    assert end == pytest.approx(stop, abs=1e-10 * max(abs(start), abs(stop), 1e-200))


def test_knots_on_a_straight_stretch_are_left_out():
    knots, values = [0.0, 1, 3, 4, 6, 9], [0.0, 0.1, 0.3, 0.5, 0.5, 0.5]
    assert sums._corners(knots, values) == [(0, 0), (3, 0.3), (4, 0.5), (9, 0.5)]
    assert sums._corners([2.0], [1.0]) == [(2, 1)]
