"""Whether boosting finds planted patterns and a parity, and nothing where there is nothing.

python -m benchmarks.planted
"""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

import ric
from benchmarks.common import hardware, load, report

N_ROWS = 40_000
N_PLANTED = 8


def draw_labels(logits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.random(len(logits)) < 1 / (1 + np.exp(-logits))


def planted_table(
    n_rows: int, n_columns: int, n_values: int, seed: int
) -> tuple[pd.DataFrame, np.ndarray, set[tuple[Any, ...]]]:
    """Eight patterns of order 3 add 2 to the logit, beside nearly constant and heavy tails."""
    rng = np.random.default_rng(seed)
    columns = {f"c{i}": rng.integers(n_values, size=n_rows) for i in range(n_columns - 12)}
    planted = {
        tuple((f"c{3 * i + j}", int(rng.integers(n_values))) for j in range(3))
        for i in range(N_PLANTED)
    }
    for i in range(4):
        columns[f"rare{i}"] = rng.random(n_rows) < 0.05 / 4**i
        columns[f"tag{i}"] = pd.Categorical(rng.zipf(1.5, n_rows))
        columns[f"amount{i}"] = rng.lognormal(0, 2, n_rows)
    matches = [np.all([columns[name] == v for name, v in items], axis=0) for items in planted]
    return pd.DataFrame(columns), draw_labels(2.0 * np.sum(matches, axis=0) - 2, rng), planted


def parity_table(n_rows: int, seed: int) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Among 30 binary columns, the parity of three adds 2 to the logit."""
    rng = np.random.default_rng(seed)
    X, columns = rng.integers(2, size=(n_rows, 30)), sorted(rng.permutation(30)[:3].tolist())
    return X, draw_labels(2.0 * (X[:, columns].sum(axis=1) % 2) - 1, rng), columns


def find_planted(n_columns: int, n_values: int, seeds: range) -> dict[str, Any]:
    found, others, seconds = [], [], []
    for seed in seeds:
        X, y, planted = planted_table(N_ROWS, n_columns, n_values, seed)
        started = time.process_time()
        items = set(ric.BoostedIntersectionChains(random_state=seed).fit(X, y).patterns_["items"])
        seconds.append(time.process_time() - started)
        found.append(len(items & planted))
        others.append(len(items - planted))
    table = {"columns": n_columns, "values": n_values}
    return table | {"found of 8": found, "others": others, "CPU s": float(np.mean(seconds))}


def find_parity(n_rows: int, seeds: range) -> dict[str, Any]:
    found, others = [], []
    for seed in seeds:
        X, y, columns = parity_table(n_rows, seed)
        items = ric.BoostedIntersectionChains(random_state=seed).fit(X, y).patterns_["items"]
        found.append(sum([column for column, _ in pattern] == columns for pattern in items))
        others.append(len(items) - found[-1])
    return {"rows": n_rows, "patterns on the three columns": found, "others": others}


def count_on_shuffled(name: str, seeds: range) -> dict[str, Any]:
    X, y = load(name, every_column=True)
    counts = []
    for seed in seeds:
        shuffled = np.random.default_rng(seed).permutation(y)
        counts.append(
            len(ric.BoostedIntersectionChains(random_state=seed).fit(X, shuffled).patterns_)
        )
    return {"data": name, "patterns on shuffled labels": counts}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    narrow = [find_planted(40, n_values, range(3)) for n_values in (2, 3, 4, 5)]
    report(narrow + [find_planted(1000, n_values, range(1)) for n_values in (2, 3, 4, 5)])
    report([find_parity(n_rows, range(5)) for n_rows in (2000, N_ROWS)])
    tables = "adult", "avazu_10k", "elec2", "kr_vs_kp", "mushroom", "splice"
    report([count_on_shuffled(name, range(5)) for name in tables])
