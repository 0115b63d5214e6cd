import datetime
import os
import pickle
import signal
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric
from tests.helpers import ROOT, assert_same_patterns, dense, miner, mixed_table, skewed_codes

X, Y = mixed_table(300)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.ric"


def reloaded(model, path, **options):
    model.save(path, **options)
    return ric.load(path)


@pytest.mark.parametrize("sample", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {"min_count": 4, "categorical_features": ["day"], "dtype": np.int8},
        {"main_effects": True, "products": True, "numeric_features": ["banner"]},
        {"n_columns": 7, "half_life": 100, "recount": False, "sparse_output": False},
    ],
)
def test_a_loaded_model_is_the_same_model(path, settings, sample):
    model = miner(**settings).fit(X[:200], Y[:200]).grow(n_chains=400).partial_fit(X[200:], Y[200:])
    loaded = reloaded(model, path, sample=sample)
    assert_same_patterns(loaded, model)
    assert loaded.get_params() == model.get_params()
    assert (loaded.n_chains_, loaded.n_samples_seen_) == (400, 300)
    assert (loaded.class_prior_ == model.class_prior_).all()
    assert (loaded.get_feature_names_out() == model.get_feature_names_out()).all()
    np.testing.assert_array_equal(dense(loaded.transform(X)), dense(model.transform(X)))
    assert_same_patterns(reloaded(loaded, path), model)


def test_saving_does_not_disturb_the_fixed_columns(path):
    saved, unsaved = miner(n_columns=9), miner(n_columns=9)
    for number, start in enumerate(range(0, 300, 50)):
        for model in saved, unsaved:
            model.partial_fit(X[start : start + 50], Y[start : start + 50])
        saved = reloaded(saved, path)
        if number % 2:
            assert (saved.get_feature_names_out() == unsaved.get_feature_names_out()).all()
            assert (saved.changed_columns_ == unsaved.changed_columns_).all()


def test_classifiers_sparse_input_and_output_settings_are_saved(path):
    rows = sparse.csr_matrix(skewed_codes(300, 9))
    for table in X, rows:
        rules = ric.RuleClassifier().fit(table, Y)
        for sample in False, True:
            assert (
                reloaded(rules, path, sample=sample).predict_proba(table)
                == rules.predict_proba(table)
            ).all()
    model = miner(sparse_output=False, random_state=np.random.RandomState(0)).set_output(
        transform="pandas"
    )
    pd.testing.assert_frame_equal(
        reloaded(model.fit(X, Y + 0.5), path).transform(X), model.transform(X)
    )


def test_a_model_without_its_sample_holds_no_identifiers_and_only_transforms(path):
    model = miner(n_confident=5).fit(X.assign(user=[f"secret{row}" for row in range(300)]), Y)
    small = reloaded(model, path, sample=False)
    assert b"secret" not in path.read_bytes()
    for call in [
        lambda: small.partial_fit(X.assign(user=""), Y),
        lambda: small.estimate([{"banner": 1}]),
        lambda: small.grow(n_chains=500),
        lambda: model.merge(small),
    ]:
        with pytest.raises(ValueError, match="sample=False"):
            call()


def test_every_supported_value_comes_back_as_it_was(path):
    values = [
        *("é\ud800\0", b"\xff", 10**30, -0.1, float("inf"), Decimal("1.10"), True, None),
        *(datetime.time(1, 2, 3, 4), pd.Timedelta(1), pd.Interval(0, 1.5, "left")),
        *(pd.Timestamp("2024-01-01 00:00:00.000000001"), pd.Timestamp("1500-01-01", tz="UTC")),
    ]
    frame = pd.DataFrame({("odd", 1): pd.Series(values * 2, dtype=object)})
    model = miner().fit(frame, [b"a", Decimal("0.5")] * len(values))
    loaded = reloaded(model, path)
    assert repr(loaded.columns_["levels"].iloc[0]) == repr(model.columns_["levels"].iloc[0])
    assert_same_patterns(loaded, model)
    assert (loaded.transform(frame) != model.transform(frame)).nnz == 0


def test_any_other_type_is_refused_by_name_and_the_old_file_stays(path):
    miner().fit(X, Y).save(path)
    before = path.read_bytes()
    with pytest.raises(TypeError, match=r"column 'pair'.*tuple"):
        miner().fit(X.assign(pair=[(1, 2)] * 300), Y).save(path)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and permissions")
def test_a_process_killed_during_save_leaves_the_old_file_whole(path):
    miner().fit(X, Y).save(path)
    before = path.read_bytes()
    code = """
import os, signal, sys, ric
os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)
ric.RandomIntersectionChains().fit([[1], [2]]).save(sys.argv[1])
"""
    assert (
        subprocess.run([sys.executable, "-c", code, path], cwd=ROOT).returncode == -signal.SIGKILL
    )
    assert path.read_bytes() == before
    path.chmod(0o600)
    miner().fit(X, Y).save(path)
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(os.name == "nt", reason="needs named pipes")
def test_only_a_regular_file_is_replaced(path):
    os.mkfifo(path)
    with pytest.raises(ValueError, match="not a regular file"):
        miner().fit(X, Y).save(path)
    assert path.is_fifo()


def test_a_missing_folder_is_reported_by_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"model\.ric"):
        miner().fit(X, Y).save(tmp_path / "nowhere" / "model.ric")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a ric model"),
        (lambda data: pickle.dumps(miner()), "not a ric model"),
        (lambda data: data[:12], "truncated"),
        (lambda data: data[:-1], "truncated"),
        (lambda data: data + b"\n", "too long"),
        (lambda data: data[:8] + b"\x05" + data[9:], "version 1 to 4, found 5"),
        (lambda data: data[:12] + b"\xff" * 8 + data[20:], "truncated"),
        (lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:], "checksum"),
    ],
)
def test_a_bad_file_says_what_was_expected_and_what_was_found(path, damage, message):
    miner().fit(X, Y).save(path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match=message) as caught:
        ric.load(path)
    assert caught.match("expected .*found")


def test_interval_cells_keep_their_names(tmp_path):
    model = miner().fit(pd.DataFrame({"g": pd.cut(np.arange(60) % 6, [-1.0, 2.0, 3.5, 9.0])}))
    model.save(tmp_path / "model")
    assert_same_patterns(ric.load(tmp_path / "model"), model)


def test_only_an_older_file_can_lack_its_patterns_and_says_so(tmp_path, recwarn, monkeypatch):
    """The release wrote the older one straight after `partial_fit` on 60 rows."""
    ric.SubgroupFinder().partial_fit(*ric.datasets.clicks(5000)).save(tmp_path / "unread.ric")
    with monkeypatch.context() as later:
        later.setattr("ric._miners.subgroups.miner.find_lists", None)
        assert len(ric.load(tmp_path / "unread.ric").patterns_)
    assert not recwarn
    with pytest.warns(UserWarning, match="found by today's search"):
        older = ric.load(Path(__file__).parent / "fixtures" / "unread" / "v3.ric")
    assert older.n_samples_seen_ == 60
