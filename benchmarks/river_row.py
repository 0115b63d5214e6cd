"""river's `transform_one` against a plain Python loop over the same 100 patterns.

python -m benchmarks.river_row
"""

import math
from typing import Any

import pandas as pd

import ric
from benchmarks import common

N_ROWS = 5000


def plain_loop(model: Any) -> Any:
    """What a user would write: each pattern's items in turn, up to the first that fails."""
    names, distinct = model.get_feature_names_out(), dict.fromkeys(model.patterns_["items"])
    patterns = []
    for name, items in zip(names, distinct, strict=True):
        ranges = [(at, own.left, own.right) for at, own in items if isinstance(own, pd.Interval)]
        values = [(at, own) for at, own in items if not isinstance(own, pd.Interval)]
        patterns.append((name, values, ranges))

    def transform_one(row: dict[str, Any]) -> dict[str, int]:
        output = {}
        for name, values, ranges in patterns:
            for column, value in values:
                if row[column] != value:
                    break
            else:
                for column, low, high in ranges:
                    if not low < row[column] <= high:
                        break
                else:
                    output[name] = 1
        return output

    return transform_one


def measure() -> list[dict[str, Any]]:
    X, y = common.load("census")
    model = ric.RandomIntersectionChains(n_confident=50, random_state=0).fit(X, y)
    rows = [
        {name: None if isinstance(cell, float) and math.isnan(cell) else cell for name, cell in row}
        for row in map(dict.items, X[:N_ROWS].to_dict("records"))
    ]
    ours, peer = ric.river.IntersectionChains(model).transform_one, plain_loop(model)
    if list(map(ours, rows)) != list(map(peer, rows)):
        raise RuntimeError("transform_one and the plain loop disagree")
    ric_seconds, peer_seconds = common.best_times(
        lambda: list(map(ours, rows)), lambda: list(map(peer, rows)), repeats=15
    )
    times = ric_seconds / N_ROWS, peer_seconds / N_ROWS
    return [common.comparison("river's transform_one", "a loop", *times, 1)]


if __name__ == "__main__":
    print(common.hardware(), end="\n\n")
    common.report(measure())
