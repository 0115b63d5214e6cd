"""Generated tables, and slow but plain versions of what the library does."""

import os
import subprocess
import sys
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import ric

ROOT = Path(__file__).resolve().parents[1]
# Raise it for a long run on a sanitized build.
FUZZ_ROUNDS = int(os.environ.get("RIC_FUZZ_ROUNDS", "150"))


def miner(**parameters):
    return ric.RandomIntersectionChains(**{"random_state": 0, "n_chains": 300, **parameters})


def skewed_codes(n_rows, n_columns, seed=0, n_codes=3):
    chances = 0.4 ** np.arange(n_codes)
    rng = np.random.default_rng(seed)
    return rng.choice(n_codes, (n_rows, n_columns), p=chances / chances.sum())


def mixed_table(n_rows=600, seed=0):
    """Text, numbers, gaps, booleans and dates, and three classes that depend on them."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "app": rng.choice(["games", "news", "maps", None], n_rows, p=[0.5, 0.3, 0.1, 0.1]),
            "banner": rng.integers(3, size=n_rows),
            "price": np.where(rng.random(n_rows) < 0.1, np.nan, rng.normal(20, 5, n_rows)),
            "member": rng.random(n_rows) < 0.6,
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(90, size=n_rows), "D"),
            "site": [f"s{number}" for number in rng.zipf(1.6, n_rows)],
        }
    )
    signal = 2 * ((X["app"] == "games") & (X["banner"] == 1)) + (X["price"] > 22)
    return X, pd.cut(
        signal + rng.normal(0, 0.5, n_rows), [-9, 0.5, 1.5, 9], labels=False
    ).to_numpy()


def holds(X, items, model=None):
    """Which rows hold a pattern, cell by cell."""
    frame = pd.DataFrame(X)

    def cell_holds(cell, column, value):
        if isinstance(value, frozenset):
            return any(cell_holds(cell, column, member) for member in value)
        if value is None or pd.isna(cell):
            return value is None and pd.isna(cell)
        if value is ric.OTHER:
            return cell not in model.columns_.loc[column, "levels"]
        if isinstance(value, pd.Interval) and not isinstance(cell, pd.Interval):
            return cell in value or cell == value.left == -np.inf
        return cell == value

    found = np.ones(len(frame), bool)
    for column, value in dict(items).items():
        found &= np.array([cell_holds(cell, column, value) for cell in frame[column]], bool)
    return found


def subsets(items, max_order):
    return [subset for order in range(1, max_order + 1) for subset in combinations(items, order)]


def ranked(scores):
    """Patterns by falling score, then by order, then by their items."""
    return sorted(scores, key=lambda pattern: (-scores[pattern], len(pattern), pattern))


def count_every_pattern(rows, max_order, columns=None):
    columns = range(rows.shape[1]) if columns is None else columns
    return Counter(
        subset
        for row in rows.tolist()
        for subset in subsets([(column, row[column]) for column in columns], max_order)
    )


def assert_same_patterns(first, second):
    pd.testing.assert_frame_equal(first.patterns_, second.patterns_, check_exact=True)


def assert_same_chains(first, second):
    for name in ("heads", "counts", "lengths"):
        np.testing.assert_array_equal(dense(getattr(first, name)), dense(getattr(second, name)))


def dense(matrix):
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def run_python(code, *arguments, **options):
    """The output of a script in a process of its own."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
