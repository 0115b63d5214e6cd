"""Held-out loss with boosted patterns over that without, where there is little or nothing to find.

python -m benchmarks.no_harm
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import ric
from benchmarks.common import hardware, load, report
from benchmarks.lift_measure import MOST_ROWS, Split, load_task
from benchmarks.planted import draw_labels


def additive_table(n_rows: int, n_columns: int, scale: float) -> tuple[pd.DataFrame, np.ndarray]:
    """Single columns say all that there is."""
    rng = np.random.default_rng(0)
    codes, effects = rng.integers(4, size=(n_rows, n_columns)), rng.normal(0, scale, (n_columns, 4))
    logits = effects[np.arange(n_columns), codes].sum(axis=1)
    return pd.DataFrame(codes), draw_labels(logits - logits.mean(), rng)


def tasks() -> Iterator[tuple[str, pd.DataFrame, np.ndarray, int]]:
    X, y = load("avazu_10k", dtype=str)
    yield "avazu_10k", X, y.to_numpy(), MOST_ROWS
    for name in "adult", "connect4", "elec2":
        yield f"{name}, 900 rows", *load_task(name), 900
    yield "additive, 900 rows, weak", *additive_table(900, 20, 0.3), MOST_ROWS
    yield "additive, 900 rows, strong", *additive_table(900, 20, 1.0), MOST_ROWS
    yield "additive, 3,000 rows, very strong", *additive_table(3000, 10, 3.0), MOST_ROWS
    yield "additive, 3,000 rows, 100 columns", *additive_table(3000, 100, 0.3), MOST_ROWS


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    rows = []
    for name, X, y, most_rows in tasks():
        counts, ratios = [], []
        for seed in range(3):
            split = Split.of(X, y, seed, most_rows)
            model = ric.BoostedIntersectionChains(random_state=seed).fit(*split.train)
            counts.append(len(model.patterns_))
            ratios.append(split.linear_loss(model.transform(split.X)) / split.base_loss)
        rows.append(
            {"data": name, "patterns": counts, "mean": np.mean(ratios), "worst": max(ratios)}
        )
    report(rows)
