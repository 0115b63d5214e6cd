import copy
import os
import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ric
from ric._reservoir import reservoir
from ric._table import joining
from tests.helpers import assert_same_patterns, miner, mixed_table, run_python, skewed_codes

X, Y = mixed_table(400)
TARGETS = {
    "classes": Y,
    "none": None,
    "continuous": X["banner"].to_numpy() + np.arange(400) % 7 / 8 + 0.01,
}


@given(
    cuts=st.lists(st.integers(0, 400), max_size=8),
    target=st.sampled_from(list(TARGETS)),
    settings=st.fixed_dictionaries(
        {
            "sample_size": st.sampled_from([None, 1, 50]),
            "half_life": st.sampled_from([None, 60.5]),
            "recount": st.booleans(),
            "min_count": st.sampled_from([1, 3]),
        }
    ),
    pauses=st.lists(
        st.sampled_from(["", "read", "pickle", "copy", "save"]), min_size=9, max_size=9
    ),
)
def test_any_split_into_batches_equals_one_fit(tmp_path_factory, cuts, target, settings, pauses):
    y, model, path = TARGETS[target], miner(**settings), tmp_path_factory.mktemp("split") / "m.ric"
    for (start, stop), pause in zip(pairwise([0, *sorted(cuts), 400]), pauses, strict=False):
        model.partial_fit(X[start:stop], None if y is None else y[start:stop])
        if pause == "read":
            model.transform(X[:3])
        elif pause == "save":
            model.save(path)
            model = ric.load(path)
        elif pause:
            model = copy.deepcopy(model) if pause == "copy" else pickle.loads(pickle.dumps(model))
    whole = miner(**settings).fit(X, y)
    assert_same_patterns(model, whole)
    assert model.n_samples_seen_ == 400
    assert (model.class_prior_ == whole.class_prior_).all()


@pytest.mark.parametrize("fewest_to_compact", [5, 4096])
def test_one_row_at_a_time_equals_one_fit(monkeypatch, fewest_to_compact):
    monkeypatch.setattr(joining, "_MOST_OBJECTS_TO_HASH", 10)
    monkeypatch.setattr(reservoir, "_FEWEST_ROWS_TO_COMPACT", fewest_to_compact)
    model, n_chunks = miner(sample_size=100), []
    for row in range(400):
        model.partial_fit(X[row : row + 1], Y[row : row + 1])
        n_chunks.append(len(model._state.reservoir.chunks))
    assert_same_patterns(model, miner(sample_size=100).fit(X, Y))
    assert max(n_chunks) < 40


@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_a_stream_goes_on_in_another_process(tmp_path, hash_seed):
    miner(sample_size=50, recount=False).partial_fit(X[:150], Y[:150]).save(tmp_path / "m.ric")
    code = """
import sys, ric
from ric._table import joining
from tests.helpers import mixed_table
X, y = mixed_table(400)
model = ric.load(sys.argv[1]).partial_fit(X[150:], y[150:])
model.patterns_
model.save(sys.argv[1])
"""
    run_python(code, tmp_path / "m.ric", env=os.environ | {"PYTHONHASHSEED": hash_seed})
    assert_same_patterns(
        ric.load(tmp_path / "m.ric"), miner(sample_size=50, recount=False).fit(X, Y)
    )


@pytest.mark.parametrize("recount", [False, True])
def test_threads_change_no_result(recount):
    codes = skewed_codes(150_000, 8)
    models = [miner(n_jobs=n, recount=recount, n_chains=3000) for n in (1, 3)]
    assert_same_patterns(*(model.fit(codes, codes[:, 0] == codes[:, 1]) for model in models))


def flags(frequency, n_rows):
    return (np.arange(n_rows) % 10 < 10 * frequency).astype(int)[:, None]


def frequency_of_one(model):
    return model.estimate([{0: 1}])["frequency"].to_numpy()


@pytest.mark.parametrize(
    "settings", [{}, {"sample_size": 5000}, {"recount": False, "n_chains": 20_000}]
)
def test_drift_brings_no_bias(settings):
    model = miner(**settings).partial_fit(flags(0.9, 20_000)).partial_fit(flags(0.1, 20_000))
    assert frequency_of_one(model) == pytest.approx(0.5, abs=0.02 if settings else 0)


@pytest.mark.parametrize("sample_size", [None, 2000])
def test_a_half_life_follows_the_weighted_truth(sample_size):
    model = miner(half_life=10_000, sample_size=sample_size)
    cells, labels = np.empty(0), np.empty(0)
    for frequency, share in [(0.9, 0.2), (0.1, 0.6), (0.5, 0.8)]:
        batch, y = flags(frequency, 12_000), np.arange(12_000) // 10 % 10 < 10 * share
        model.partial_fit(batch, y)
        cells, labels = np.append(cells, batch), np.append(labels, y)
        weights = 2.0 ** (-np.arange(len(cells))[::-1] / 10_000)
        truth = [np.average(cells, weights=weights * (labels == label)) for label in (0, 1)]
        assert frequency_of_one(model) == pytest.approx(truth, abs=0.03)
        assert model.class_prior_[1] == pytest.approx(np.average(labels, weights=weights))
    assert model.n_samples_seen_ == 36_000


@pytest.mark.parametrize("recount", [False, True])
def test_a_class_whose_rows_have_all_gone_has_no_part(recount):
    model = miner(half_life=20, recount=recount).partial_fit(flags(0.5, 50), ["old"] * 50)
    model.partial_fit(flags(0.5, 2000), ["new"] * 2000)
    assert model.classes_.tolist() == ["new", "old"]
    assert set(model.patterns_["label"]) == {"new"}
    assert (model.patterns_["confidence"] == 1).all()
    assert len(model.chains_["old"]) == 0


def test_values_that_left_the_sample_are_forgotten():
    model, sizes = miner(sample_size=500), []
    for batch in range(60):
        model.partial_fit(pd.DataFrame({"id": [f"id {batch} {row}" for row in range(2000)]}))
        sizes.append(len(pickle.dumps(model)))
    assert len(model.columns_["levels"]["id"]) == 500
    assert max(sizes) < 40 * (500 + 4096 + 500)


def test_an_overflowing_class_is_weighted_back_to_its_prior():
    y = np.arange(50_000) % 50 == 0
    cells = np.where(y, 1, np.random.default_rng(0).random(50_000) < 0.1)[:, None]
    row = miner(sample_size=5000).fit(cells, y).estimate([{0: 1}]).iloc[1]
    assert row.confidence_low < y[cells[:, 0] == 1].mean() < row.confidence_high < 0.2


def test_a_failed_batch_leaves_the_model_as_it_was():
    class Interrupting:
        def __hash__(self):
            raise KeyboardInterrupt

    model = miner().partial_fit(X[:200], Y[:200])
    for batch, labels, error in [
        (X[X.columns[::-1]], Y, ValueError),
        (X.drop(columns="app"), Y, ValueError),
        (X.rename(columns={"app": "other"}), Y, ValueError),
        (X, None, ValueError),
        (X.assign(site=[[]] * 400), Y + 5, TypeError),
        (X.assign(site=Interrupting()), Y + 5, KeyboardInterrupt),
    ]:
        with pytest.raises(error):
            model.partial_fit(batch, labels)
    with pytest.raises(ValueError, match="no rows"):
        model.fit(X[:0], Y[:0])
    assert_same_patterns(model.partial_fit(X[200:], Y[200:]), miner().fit(X, Y))
    assert model.classes_.tolist() == [0, 1, 2]


def test_mining_parameters_may_change_within_a_stream_but_sampling_ones_not():
    model = miner().partial_fit(X[:200], Y[:200]).set_params(n_confident=3)
    assert_same_patterns(model.partial_fit(X[200:], Y[200:]), miner(n_confident=3).fit(X, Y))
    with pytest.raises(ValueError, match="sample_size"):
        model.set_params(sample_size=10).partial_fit(X, Y)
