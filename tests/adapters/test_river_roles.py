"""Rows whose keys hold their time and their group."""

import datetime

import numpy as np
import pandas as pd
import pytest

import ric
from tests.adapters.support import ESTIMATORS, clicks, require, split

linear_model = require("river.linear_model", "river")
START = datetime.datetime(2025, 1, 1)


def fading():
    return ESTIMATORS["paper"](half_life="2D", random_state=0)


def log(n_rows=600):
    X, y = split(clicks(n_rows))
    times = [START + datetime.timedelta(hours=hour) for hour in range(n_rows)]
    return X[sorted(X)].assign(at=times, user=np.arange(n_rows) % 70), y


def step(**more):
    return ric.river.IntersectionChains(fading(), 300, groups="user", time="at", **more)


def test_a_pipeline_learns_what_a_stream_does_with_times_and_groups():
    (X, y), chains = log(), step()
    pipeline = chains | linear_model.LogisticRegression()
    for row, label in zip(X.to_dict("records"), y, strict=True):
        pipeline.learn_one(row, label)
    stream = ric.PatternStream(fading(), 300)
    stream.fit(X.drop(columns=["at", "user"]), y, groups=X["user"], time=X["at"])
    assert "n_groups" in stream.patterns_
    pd.testing.assert_frame_equal(chains.stream_.patterns_, stream.patterns_)
    in_batches = chains.clone()
    in_batches.learn_many(X, y)
    pd.testing.assert_frame_equal(in_batches.stream_.patterns_, stream.patterns_)


def test_an_exposure_is_a_key_but_no_feature():
    X, y = split(clicks(3000))
    X, finder = X[sorted(X)], ric.SubgroupFinder(random_state=0)
    views = 1.0 + np.arange(3000) % 3
    chains = ric.river.IntersectionChains(finder, 1500, exposure="views")
    for row, label in zip(X.assign(views=views).to_dict("records"), y, strict=True):
        chains.learn_one(row, label)
    stream = ric.PatternStream(finder, 1500).fit(X, y, exposure=views)
    assert len(stream.patterns_)
    pd.testing.assert_frame_equal(chains.stream_.patterns_, stream.patterns_)


@pytest.mark.parametrize("key", ["at", "user"])
def test_a_row_without_its_time_or_group_is_refused_at_once(key):
    with pytest.raises(ValueError, match=f"is the key '{key}', for which this row has no value"):
        step().learn_one({"app": "games", "at": START, "user": 1} | {key: None}, 1)


def test_a_time_of_another_kind_costs_only_its_row():
    (X, y), chains = log(), step()
    X = X.astype({"at": object})
    X.loc[400, "at"] = 17
    with pytest.raises(ValueError, match="time holds"):
        chains.learn_many(X, y)
    assert chains.estimator_.n_samples_seen_ == 599


def test_keys_that_do_not_suit_the_estimator_are_refused_at_once():
    X, y = log()
    with pytest.raises(ValueError, match="half_life is a duration"):
        ric.river.IntersectionChains(fading())
    with pytest.raises(TypeError, match="time must be a key of the rows, not a Series"):
        ric.river.IntersectionChains(time=X["at"])
    with pytest.raises(ValueError, match="fitted with groups, so groups must name a key"):
        ric.river.IntersectionChains(ESTIMATORS["paper"]().fit(X, y, groups=X["user"]))
