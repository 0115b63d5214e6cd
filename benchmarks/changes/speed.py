"""The finder's time beside DuckDB's for counting the same pairs, and its memory.

python -m benchmarks.changes.speed
"""

import itertools
import time
import warnings

import numpy as np
import pandas as pd

import ric
from benchmarks.changes.logs import flights
from benchmarks.common import best_times, comparison, hardware, in_own_process, memory_mb, report

WIDTHS = [2, 3, 4, 5, 8, 10, 12, 20, 30, 50]
FIRST_DAY = np.datetime64("2024-01-01", "s")


def generated(n_rows: int, n_days: float, widths: list[int], seed: int = 0) -> tuple:
    """Values whose shares fall off as in Zipf's law, in the days after those of earlier seeds."""
    rng, columns = np.random.default_rng(seed), {}
    for at, width in enumerate(widths):
        shares = 1 / np.arange(1, width + 1)
        codes = rng.choice(width, n_rows, p=shares / shares.sum())
        columns[f"c{at}"] = pd.Categorical.from_codes(codes, [f"v{code}" for code in range(width)])
    seconds = (seed + np.sort(rng.random(n_rows))) * n_days * 86_400
    return pd.DataFrame(columns), rng.random(n_rows) < 0.1, FIRST_DAY + seconds.astype("m8[s]")


def with_incidents() -> tuple:
    X, y, when = generated(3_000_000, 365, WIDTHS)
    rng = np.random.default_rng(1)
    for number, day in enumerate(range(30, 360, 30)):
        is_then = (when - FIRST_DAY).astype("m8[D]").astype(int) // 5 == day // 5
        inside = (X[f"c{number % 5}"] == "v1") & (X[f"c{5 + number % 4}"] == "v1")
        y |= is_then & inside.to_numpy() & (rng.random(len(y)) < 0.5)
    return X, y, when


def flights_nine_times() -> tuple:
    """A real log, with its weather and its changes of schedule."""
    log = flights()
    rows = np.arange(len(log.y)).repeat(9)
    return log.X.astype("category").iloc[rows], log.y[rows], log.time[rows]


def beside_duckdb(work: str, X: pd.DataFrame, y: np.ndarray, when: np.ndarray) -> dict:
    """DuckDB has the rows in its own storage, with their day, and keeps its result there."""
    import duckdb

    connection = duckdb.connect()
    connection.register("frame", X.assign(y=y.astype(np.int8), log_day=when.astype("M8[D]")))
    connection.execute("CREATE TABLE log AS SELECT * FROM frame")
    pairs = ", ".join(f"(log_day, {a}, {b})" for a, b in itertools.combinations(X.columns, 2))
    query = (
        f"CREATE OR REPLACE TABLE pairs AS SELECT log_day, {', '.join(X.columns)}, "
        f"count(*), sum(y) FROM log GROUP BY GROUPING SETS ({pairs})"
    )
    times = best_times(
        lambda: ric.ChangeFinder().fit(X, y, time=when).changes_,
        lambda: connection.execute(query),
        repeats=3,
    )
    return comparison(work, "DuckDB", *times)


def streamed(n_batches: int, n_rows: int, n_days: float, widths: list[int]) -> dict:
    finder, seconds, held = ric.ChangeFinder("1D"), 0.0, []
    for seed in range(n_batches):
        X, y, when = generated(n_rows, n_days, widths, seed)
        started = time.perf_counter()
        finder.partial_fit(X, y, time=when)
        seconds += time.perf_counter() - started
        held.append(memory_mb())
    sizes = {"rows": n_batches * n_rows, "periods": int(n_batches * n_days)}
    sizes |= {"columns": len(widths), "most values": max(widths), "seconds": seconds}
    return sizes | {"peak MB at a tenth": held[n_batches // 10 - 1], "at the end": held[-1]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report(
        [
            beside_duckdb("steady rows", *generated(3_000_000, 365, WIDTHS)),
            beside_duckdb("eleven incidents", *with_incidents()),
            beside_duckdb("flights, each nine times", *flights_nine_times()),
        ]
    )
    shapes = [
        (100, 400_000, 40, WIDTHS),
        (100, 50_000, 1000, WIDTHS[:4]),
        (10, 400_000, 40, [*WIDTHS[:8], 10**6, 10**6]),
        (20, 10_000, 10, [10] * 1000),
    ]
    report([in_own_process(streamed, *shape) for shape in shapes])
