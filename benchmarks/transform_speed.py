"""`transform` against what a user would write by hand."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import ric
from benchmarks.common import best_times, comparison, hardware, load, report


def by_numpy(frame: pd.DataFrame, patterns: list) -> Any:
    arrays = {name: frame[name].array for name in {name for items in patterns for name, _ in items}}

    def holds(name: str, value: Any) -> np.ndarray:
        array = arrays[name]
        return array.codes == (-1 if value is None else array.categories.get_loc(value))

    rows = []
    for first, *others in patterns:
        matches = holds(*first)
        for item in others:
            matches &= holds(*item)
        rows.append(np.flatnonzero(matches).astype(np.int32))
    starts = np.cumsum([0, *map(len, rows)])
    entries = np.ones(starts[-1], np.float32), np.concatenate(rows), starts
    return sparse.csc_matrix(entries, (len(frame), len(patterns))).tocsr()


def by_loop(row: dict, patterns: list) -> list[int]:
    found = []
    for items in patterns:
        for name, value in items:
            if row[name] != value:
                found.append(0)
                break
        else:
            found.append(1)
    return found


def measure() -> list[dict]:
    X, y = load("census")
    categories = X.astype("category")
    model = ric.RandomIntersectionChains(random_state=0).fit(categories, y)
    patterns = list(dict.fromkeys(model.patterns_["items"]))
    picks = np.random.default_rng(0).integers(len(X), size=1_000_000)
    frame = categories.iloc[picks].reset_index(drop=True)
    assert (model.transform(frame) != by_numpy(frame, patterns)).nnz == 0
    times = best_times(lambda: model.transform(frame), lambda: by_numpy(frame, patterns), repeats=7)
    rows = [comparison(f"transform, {len(patterns)} patterns, 1 million rows", "NumPy", *times)]

    as_dict = X.iloc[0].to_dict()
    for kind, one in {"category": frame.iloc[:1], "mixed": X.iloc[:1]}.items():
        times = best_times(
            lambda one=one: model.transform(one), lambda: by_loop(as_dict, patterns), repeats=500
        )
        rows.append(comparison(f"transform, one row of a {kind} frame", "a loop", *times))
    cells = X.to_numpy(object)
    unnamed = ric.RandomIntersectionChains(categorical_features="all").fit(cells, y)
    times = best_times(
        lambda: unnamed.transform(cells[:1]), lambda: by_loop(as_dict, patterns), repeats=500
    )
    return [*rows, comparison("transform, one row of an array", "a loop", *times)]


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    report(measure())
