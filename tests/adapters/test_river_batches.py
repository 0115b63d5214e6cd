"""The river step on mini-batches."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ric
from tests.adapters.river_support import examples, taught
from tests.adapters.support import ESTIMATORS, clicks, require, split

require("river", "river")
from river import compose, linear_model  # noqa: E402

paper = ESTIMATORS["paper"]


@pytest.mark.parametrize("as_frame", [pd.DataFrame.copy, pl.from_pandas, pa.table])
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_mini_batches_give_what_single_rows_give(kind, as_frame):
    table, weights = clicks(700), 1 + np.arange(700) % 2
    options = {"refresh_every": 300, "seed": 0, "drop_zeros": False}
    by_row, by_batch = (ric.river.IntersectionChains(ESTIMATORS[kind](), **options) for _ in "ab")
    for (x, y), w in zip(examples(table), weights, strict=True):
        by_row.learn_one(x, y, w)
    X, y = split(table)
    for rows in (slice(0), slice(50), slice(50, 700)):
        by_batch.learn_many(as_frame(X[rows]), y[rows], weights[rows])
    pd.testing.assert_frame_equal(by_batch.stream_.patterns_, by_row.stream_.patterns_)
    for rows in table[:40], table[:40].drop(columns="device"), table[:1].drop(columns="price"):
        output = by_batch.transform_many(frame := as_frame(rows))
        assert type(output) is type(frame)
        expected = [by_row.transform_one(x) for x in rows.to_dict("records")]
        assert pa.table(output).to_pylist() == expected
    assert any(1 in by_row.transform_one(x).values() for x in X.to_dict("records"))


def test_pipelines_and_unions_take_mini_batches_from_the_first():
    X, y = split(clicks(2000).set_axis(np.arange(2000)[::-1]))
    chains = ric.river.IntersectionChains(paper(), refresh_every=300, seed=0)
    pipeline = (chains + compose.Select("price")) | linear_model.LogisticRegression()
    for first in range(0, 2000, 200):
        pipeline.learn_many(X.iloc[first : first + 200], y.iloc[first : first + 200] == 1)
    assert "app=games & banner=1" in pipeline[-1].weights
    assert pipeline.predict_many(X).index.equals(X.index)
    output = (compose.Select(*X) | pipeline[0]["IntersectionChains"]).transform_many(X)
    assert output["app=games & banner=1"].eq((X["app"] == "games") & (X["banner"] == 1)).all()


def test_a_refused_mini_batch_changes_nothing():
    X, y = split(clicks(50))
    chains = taught(paper(), examples(clicks(30)), refresh_every=20)
    untouched = pickle.loads(pickle.dumps(chains))
    for arguments, error, message in [
        ((X, y.where(y.index != 45)), ValueError, "(?s)y is missing.*row 45"),
        ((X, y[1:]), ValueError, "y has 49 values, but X has 50 rows"),
        ((X, y, -y), ValueError, "w must lie"),
        ((X, 1), ValueError, "y must have one value for each row"),
        ((X.to_numpy(), y), TypeError, "X must be a data frame"),
    ]:
        with pytest.raises(error, match=message):
            chains.learn_many(*arguments)
    chains.learn_many(X, y)
    untouched.learn_many(X, y)
    assert chains.estimator_.n_samples_seen_ == 80
    pd.testing.assert_frame_equal(chains.stream_.patterns_, untouched.stream_.patterns_)


def test_a_row_refused_at_a_refresh_costs_a_mini_batch_no_other_row():
    X, y = split(clicks(60).astype({"price": object}))
    X.loc[7, "price"] = "free"
    chains = ric.river.IntersectionChains(paper(numeric_features=["price"]), 20)
    with pytest.raises(ValueError, match="holds 'free'"):
        chains.learn_many(X, y)
    assert chains.estimator_.n_samples_seen_ == 59
