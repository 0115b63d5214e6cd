"""Streams of the second format, which had other counts and another test for drift.

The release wrote each file after `fit` on rows 0 to 1500 and `partial_fit` on rows 1500 to 4000.
`tables.json` is its `patterns_` then, and after rows 4000 to 5000.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import ric

FOLDER = Path(__file__).parent / "fixtures" / "streams"
NAMES = ["fading", "baseline", "regressor"]


def rows(name, start, stop, rate=60):
    """Made by arithmetic. Never alter these."""
    n = np.arange(start, stop)
    X = np.column_stack([n % 3, n // 3 % 2])
    y = n * n * 31 % 101 < np.where((X == 0).all(axis=1), rate, 10)
    more = {"baseline": 0.1 + n % 7 / 50} if name == "baseline" else {}
    return {"X": X, "y": y + n % 11 / 20 if name == "regressor" else y, **more}


@pytest.mark.parametrize("name", NAMES)
def test_its_counts_go_on_as_they_did(name, tmp_path):
    now, later = json.loads((FOLDER / "tables.json").read_text("utf-8"))[name]
    stream = ric.load(FOLDER / f"v2-{name}.ric")
    tables = [stream.patterns_]
    stream.save(tmp_path / "again.ric")
    tables.append(ric.load(tmp_path / "again.ric").partial_fit(**rows(name, 4000, 5000)).patterns_)
    for table, expected in zip(tables, (now, later), strict=True):
        assert len(table)
        for column, values in expected.items():
            assert table[column].tolist() == pytest.approx(values)


@pytest.mark.parametrize("name", NAMES)
def test_it_raises_alarms_and_can_be_refreshed(name):
    stream = ric.load(FOLDER / f"v2-{name}.ric").partial_fit(**rows(name, 4000, 8000))
    assert stream.changes_.empty
    stream.partial_fit(**rows(name, 8000, 11_000, rate=10))
    assert stream.changes_["row"].between(8000, 10_000).any()
    assert stream.refresh().n_samples_seen_ == 11_000
