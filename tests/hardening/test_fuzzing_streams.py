"""Damaged files with groups, times and alarms get a ValueError and never a crash."""

import contextlib
import random

import numpy as np
import pandas as pd
import pytest

import ric
from tests.hardening.test_fuzzing import forged
from tests.helpers import FUZZ_ROUNDS

pytestmark = pytest.mark.filterwarnings("ignore")

FINDER = ric.SubgroupFinder(n_patterns=1, half_life="30D", sample_size=100, random_state=0)
MODELS = {
    "finder": lambda: ric.SubgroupFinder(**FINDER.get_params()),
    "counter": lambda: ric.PatternCounter([{0: 0}], "30D"),
    "stream": lambda: ric.PatternStream(FINDER, 2000),
    "stream of a number": lambda: ric.PatternStream(FINDER, 2000),
}


@pytest.mark.parametrize("kind", MODELS)
def test_a_forged_file_is_refused_or_is_safe_to_use(tmp_path, kind):
    rng, path, n_refused = np.random.default_rng(0), tmp_path / "model.ric", 0
    X = rng.integers(3, size=(6600, 1))
    y = rng.random(6600) < np.where((X[:, 0] == 0) & (np.arange(6600) < 5000), 0.8, 0.2)
    y = y + rng.random(6600) if "number" in kind else y
    when = pd.date_range("2024", periods=6600, freq="min", unit="us").to_numpy().copy()
    when[50] = np.datetime64("2999-01-01")
    given = {"X": X, "y": y, "sample_weight": rng.random(6600), "time": when}
    given["groups"] = rng.integers(500, size=6600)
    model = MODELS[kind]().partial_fit(**{name: x[:6300] for name, x in given.items()})
    assert len(getattr(model, "changes_", model.patterns_))
    model.save(path)
    data, chooser = path.read_bytes(), random.Random(0)
    for _ in range(FUZZ_ROUNDS):
        path.write_bytes(forged(data, chooser))
        try:
            loaded = ric.load(path)
        except ValueError:
            n_refused += 1
            continue
        with contextlib.suppress(ValueError):
            assert "pattern" in loaded.patterns_
            loaded.partial_fit(**{name: x[6300:] for name, x in given.items()})
            assert "pattern" in getattr(loaded, "changes_", loaded.patterns_)
            loaded.save(path)
    assert FUZZ_ROUNDS / 4 < n_refused < FUZZ_ROUNDS
