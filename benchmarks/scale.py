"""How time and memory follow the rows, the columns and the non-zeros, and degenerate tables."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import ric
from benchmarks.common import best_times, hardware, in_own_process, memory_mb, report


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


def cost(table: tuple[Any, Any]) -> tuple[float, float]:
    [seconds] = best_times(partial(fit, *table, sample_size=None), repeats=3)
    tracemalloc.start()
    fit(*table, sample_size=None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def tenfold(what: str, small: tuple[Any, Any], large: tuple[Any, Any]) -> dict:
    (seconds, memory), (more_seconds, more_memory) = cost(small), cost(large)
    ratios = {"times the time": more_seconds / seconds, "times the memory": more_memory / memory}
    return {"ten times the": what, "s": more_seconds, "MB": more_memory} | ratios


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


if __name__ == "__main__":
    print(hardware(), end="\n\n")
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
