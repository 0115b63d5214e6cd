import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

import ric
from tests.helpers import assert_same_patterns, miner, mixed_table

X, Y = mixed_table(400)


def test_merging_whole_samples_equals_one_fit():
    order = np.argsort(-Y, kind="stable")
    rows, labels = X.iloc[order], Y[order]
    merged = miner().partial_fit(rows[:0], labels[:0])
    for number, part in enumerate([slice(0, 30), slice(30, 30), slice(30, 400)]):
        shard = miner(stream_id=number).partial_fit(rows[part], labels[part])
        assert merged.merge(shard) is merged
        assert shard.n_samples_seen_ == len(labels[part])
    assert_same_patterns(merged, miner().fit(rows, labels))
    assert merged.n_samples_seen_ == 400


def test_eight_unequal_shards_are_as_good_as_one_stream():
    sizes, frequencies = [50, 100, 200, 400, 800, 1600, 3200, 150], np.linspace(0.1, 0.9, 8)
    shards = [
        (np.arange(size) < size * frequency).astype(int)[:, None]
        for size, frequency in zip(sizes, frequencies, strict=True)
    ]
    truth, errors = np.vstack(shards).mean(), []
    for seed in range(150):
        merged, *others = (
            miner(sample_size=200, random_state=seed, stream_id=number).partial_fit(shard)
            for number, shard in enumerate(shards)
        )
        for other in others:
            merged.merge(other)
        errors.append(merged.estimate([{0: 1}])["frequency"][0] - truth)
    one_stream = np.sqrt(truth * (1 - truth) / 200)
    assert abs(np.mean(errors)) < 3 * one_stream / np.sqrt(150)
    assert np.std(errors) < 1.15 * one_stream


def test_under_a_half_life_both_streams_end_now():
    long = miner(half_life=2000).fit(np.zeros((40_000, 1), int), ["a"] * 40_000)
    short = miner(half_life=2000, stream_id=1).fit(np.ones((2000, 1), int), ["a"] * 2000)
    # The short stream has lasted one half-life, so it weighs half as much as the long one.
    assert short.merge(long).estimate([{0: 1}])["frequency"][0] == pytest.approx(1 / 3, abs=0.025)
    short.partial_fit(np.ones((2000, 1), int), ["b"] * 2000)
    assert short.class_prior_ == pytest.approx([0.6, 0.4], abs=1e-4)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: miner(max_order=2).fit(X, Y), "max_order"),
        (lambda: miner(half_life=9).fit(X, Y), "half_life"),
        (lambda: miner().fit(X.drop(columns="day"), Y), "day"),
        (lambda: miner().fit(X[X.columns[::-1]], Y), "order"),
        (lambda: miner().fit(X), "no labels"),
        (lambda: miner().fit(X, Y + 0.5), "target_type"),
        (lambda: miner().fit(X.astype({"price": "category"}), Y), "'price'"),
        (lambda: ric.RuleClassifier().fit(X, Y), "RuleClassifier"),
    ],
)
def test_models_that_do_not_fit_together_name_the_difference(other, message):
    model = miner().fit(X, Y)
    with pytest.raises(ValueError, match=message):
        model.merge(other())
    assert_same_patterns(model, miner().fit(X, Y))


def test_text_merges_with_a_category_of_it():
    typed = miner().fit(X[200:].astype({"app": "category"}), Y[200:])
    assert_same_patterns(miner().fit(X[:200], Y[:200]).merge(typed), miner().fit(X, Y))


def test_merging_needs_another_fitted_model():
    model = miner().fit(X, Y)
    for other, error in [
        (model, ValueError),
        (miner(), NotFittedError),
        (pd.DataFrame(), TypeError),
    ]:
        with pytest.raises(error):
            model.merge(other)


def test_columns_may_be_listed_in_another_order():
    X = np.eye(3)
    first, second = (miner(categorical_features=own).fit(X) for own in ([0, 2], [2, 0]))
    assert first.merge(second).n_samples_seen_ == 6
