"""An ordered category gives ranges, wherever an item can be one."""

import sqlite3

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ric
from tests.helpers import dense

GRADES = [f"g{number}" for number in range(20)]
rng = np.random.default_rng(0)
CODES = rng.choice([code for code in range(20) if code != 15], 1500)
X = pd.DataFrame(
    {
        "shop": rng.choice(["a", "b"], 1500),
        "grade": pd.Categorical.from_codes(CODES, GRADES, ordered=True),
    }
)
IN_A = (X["shop"] == "a").to_numpy()
Y = IN_A & (CODES >= 11)
TOP = "shop=a & grade >= g11"


def found(X, y, **parameters):
    table = ric.SubgroupFinder(random_state=0, **parameters).fit(X, y).patterns_
    return table.loc[table["label"], "pattern"].tolist()


@pytest.mark.parametrize(
    ("y", "text"),
    [(Y, TOP), (CODES <= 3, "grade <= g3"), ((CODES > 6) & (CODES < 13), "g7 <= grade <= g12")],
)
def test_a_range_is_written_with_its_ends(y, text):
    assert found(X, y) == [text]


def test_boosting_finds_one_range_and_not_many_sets():
    y = np.random.default_rng(1).random(len(Y)) < np.where(Y, 0.8, 0.2)
    model = ric.BoostedIntersectionChains(random_state=0).fit(X, y)
    assert model.patterns_["pattern"].tolist() == [TOP]


def test_every_container_keeps_the_order():
    enum = pl.from_pandas(X.astype(str)).with_columns(pl.col("grade").cast(pl.Enum(GRADES)))
    arrow = pa.Table.from_pandas(X)
    for table in enum, arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype):
        assert found(table, Y) == [TOP]


def test_the_order_is_the_types_and_not_the_values():
    backwards = pd.Categorical(CODES, range(19, -1, -1), ordered=True)
    model = ric.SubgroupFinder(random_state=0).fit(X.assign(grade=backwards), Y)
    column = list(model.get_feature_names_out()).index("shop=a & grade ≤ 11")
    assert dense(model.transform(X.assign(grade=CODES)))[:, column].tolist() == Y.tolist()


def test_the_ranges_of_pandas_cut_are_written_as_numbers():
    bands = pd.cut(CODES, [-1, 3, 7, 10, 14, 19])
    assert found(X.assign(grade=bands), Y) == ["shop=a & grade > 10"]


def test_a_listed_column_and_the_papers_class_have_no_order():
    assert not any(">=" in text for text in found(X, Y, categorical_features=["grade"]))
    paper = ric.RandomIntersectionChains(n_chains=50).fit(X, Y)
    assert paper.columns_["kind"]["grade"] == "categorical"


def test_a_value_outside_the_order_ends_it():
    model = ric.SubgroupFinder().partial_fit(X, Y).partial_fit(X[:1].assign(grade="new"), Y[:1])
    assert model.columns_["kind"]["grade"] == "categorical"


def test_a_saved_range_holds_categories_that_the_sample_lacked(tmp_path):
    model = ric.SubgroupFinder(random_state=0).fit(X[:700], Y[:700])
    model.merge(ric.SubgroupFinder(random_state=1).fit(X[700:1400], Y[700:1400]))
    model.save(tmp_path / "whole.ric")
    model = ric.load(tmp_path / "whole.ric").partial_fit(X[1400:], Y[1400:])
    model.save(tmp_path / "small.ric", sample=False)
    small = ric.load(tmp_path / "small.ric")
    column = list(small.get_feature_names_out()).index(TOP)
    new = pd.DataFrame({"shop": "a", "grade": ["g15", "g10", "g2", "other", None]})
    assert dense(small.transform(new))[:, column].tolist() == [1, 0, 0, 0, 0]
    assert small.transform(new[:1])[0, column] == 1
    ric.PatternCounter(small).fit(X, Y).save(tmp_path / "counter.ric")
    counted = ric.load(tmp_path / "counter.ric").patterns_
    assert set(counted.loc[counted["pattern"] == TOP, "count"]) == {Y.sum()}


def test_a_stream_keeps_its_range():
    stream = ric.PatternStream(ric.SubgroupFinder(random_state=0), refresh_every=500).fit(X, Y)
    assert stream.patterns_.set_index("pattern")["n_counted"][TOP] == 1000


@pytest.mark.parametrize("kind", [ric.PatternClassifier, ric.PatternRegressor])
def test_a_predictor_has_ranges_and_an_effect_for_each_category(kind, tmp_path):
    pytest.importorskip("sqlglot")
    is_regressor = kind is ric.PatternRegressor
    y = 5.0 * Y + (CODES == 2) if is_regressor else Y
    kind(random_state=0).fit(X, y).save(tmp_path / "model.ric")
    model = ric.load(tmp_path / "model.ric")
    assert model.patterns_["pattern"].str.contains("grade >= g11|grade <= g10").any()
    assert model.effects_["grade"]["level"].tolist() == GRADES
    assert model.score(X, y) > 0.999
    database = sqlite3.connect(":memory:")
    database.create_function("EXP", 1, np.exp)
    X.astype(str).to_sql("rows", database, index=False)
    answers = pd.read_sql(model.to_sql("rows", "sqlite"), database).iloc[:, -1]
    database.close()
    expected = model.predict(X) if is_regressor else model.predict_proba(X)[:, 1]
    assert answers.to_numpy() == pytest.approx(expected)
