"""How time and memory follow the rows, the columns and the non-zeros, and degenerate tables.

python -m benchmarks.scale [paper] [others]
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import ric
from benchmarks.common import best_times, hardware, in_own_process, memory_mb, peak_mb, report


def dense_table(n_rows: int, n_columns: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return rng.geometric(0.5, (n_rows, n_columns)).astype(np.uint8), rng.integers(2, size=n_rows)


def sparse_table(n_rows: int, per_row: int, skewed: bool = True) -> tuple[Any, np.ndarray]:
    rng, width = np.random.default_rng(0), 1_000_000
    shares = rng.random(n_rows * per_row)
    # Skewed columns are as common as words are: the nth about 1 / n of the first.
    columns = (width**shares - 1 if skewed else width * shares).astype(np.int32)
    entries = np.ones(len(columns), np.float32), columns, np.arange(n_rows + 1) * per_row
    return sparse.csr_matrix(entries, (n_rows, width)), rng.integers(2, size=n_rows)


def fit(X: Any, y: Any, **settings: Any) -> Any:
    return ric.RandomIntersectionChains(random_state=0, **settings).fit(X, y).patterns_


def tenfold(what: str, small: tuple[Any, Any], large: tuple[Any, Any]) -> dict:
    runs = [partial(fit, *table, sample_size=None) for table in (small, large)]
    (seconds, more_seconds), (memory, more_memory) = best_times(*runs), map(peak_mb, runs)
    ratios = {"times the time": more_seconds / seconds, "times the memory": more_memory / memory}
    return {"ten times the": what, "s": more_seconds, "MB": more_memory} | ratios


def planted_table(n_rows: int, n_columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Three pairs raise the rate, so that a search has the same to find at each size."""
    X, _ = dense_table(n_rows, n_columns)
    n_causes = ((X[:, 0:6:2] == 1) & (X[:, 1:6:2] == 2)).sum(axis=1)
    return X, np.random.default_rng(1).random(n_rows) < 0.1 + 0.25 * n_causes


def stream_batches(X: np.ndarray, y: np.ndarray) -> Any:
    stream = ric.PatternStream(ric.SubgroupFinder(**WHOLE))
    for first in range(0, len(y), 1000):
        stream.partial_fit(X[first : first + 1000], y[first : first + 1000])
    return stream.refresh()


# With no cap on the sample, which would hide the cost of rows.
WHOLE = {"sample_size": None, "n_jobs": 1, "random_state": 0}
PAIRS = [{first: 1, second: 2} for first in range(10) for second in range(first + 1, 10)]
OTHERS: dict[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    "SubgroupFinder": ric.SubgroupFinder(**WHOLE).fit,
    # Ten times the rows are also ten times the groups.
    "SubgroupFinder, groups of 10": lambda X, y: ric.SubgroupFinder(**WHOLE).fit(
        X, y, groups=np.arange(len(y)) // 10
    ),
    "DifferenceFinder": lambda X, y: ric.DifferenceFinder(**WHOLE).fit(X, y, np.arange(len(y)) % 2),
    "PatternClassifier": ric.PatternClassifier(**WHOLE).fit,
    "PatternRegressor": ric.PatternRegressor(**WHOLE).fit,
    "PatternCounter": ric.PatternCounter(PAIRS, n_jobs=1).fit,
    "PatternStream": stream_batches,
}


def cpu_and_memory(run: Callable[[], Any]) -> np.ndarray:
    memory, started = peak_mb(run), time.process_time()
    run()
    return np.array([time.process_time() - started, memory])


def tenfold_of_other(name: str) -> dict:
    """From 20,000 rows by 20 columns, in CPU time on one thread."""
    shapes = (20_000, 20), (200_000, 20), (20_000, 200)
    small, *large = (cpu_and_memory(partial(OTHERS[name], *planted_table(*own))) for own in shapes)
    row = {"class": name, "s": small[0], "MB": small[1]}
    for what, (seconds, memory) in zip(("rows", "columns"), large / small, strict=True):
        row |= {f"{what}: times the time": seconds, f"{what}: times the memory": memory}
    return row


def wide_sparse(skewed: bool, recount: bool) -> dict:
    table = sparse_table(100_000, 50, skewed)
    [seconds] = best_times(partial(fit, *table, recount=recount), repeats=1)
    kind = {"columns": "skewed" if skewed else "uniform", "recount": recount}
    return kind | {"s": seconds, "peak MB of the process": memory_mb()}


def degenerate(recount: bool) -> dict:
    X, y = dense_table(50_000, 40)
    tables = {
        "ordinary": (X, y),
        "30 constant columns": (X * (np.arange(40) >= 30), y),
        "a class of one row": (X, np.append(2, y[1:])),
        "identical rows": (np.ones_like(X), y),
    }
    times = best_times(*(partial(fit, *table, recount=recount) for table in tables.values()))
    return {"recount": recount} | dict(zip(tables, times, strict=True))


def report_paper() -> None:
    report(
        [
            tenfold("rows, to 2,000,000", dense_table(200_000, 30), dense_table(2_000_000, 30)),
            tenfold("columns, to 2,000", dense_table(20_000, 200), dense_table(20_000, 2000)),
            tenfold("non-zeros, by rows", sparse_table(20_000, 50), sparse_table(200_000, 50)),
            tenfold("non-zeros, in a row", sparse_table(20_000, 50), sparse_table(20_000, 500)),
        ]
    )
    report(
        [
            in_own_process(wide_sparse, skewed, recount)
            for skewed in (1, 0)
            for recount in (True, False)
        ]
    )
    report([degenerate(recount) for recount in (True, False)])


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    parts = sys.argv[1:] or ["paper", "others"]
    if "paper" in parts:
        report_paper()
    if "others" in parts:
        report([tenfold_of_other(name) for name in OTHERS])
