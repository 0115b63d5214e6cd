"""A stream of 40 million rows by 22 columns, one of them an ever-new identifier."""

import io
import time

import numpy as np
import pandas as pd
import pyarrow as pa

import ric
from benchmarks.common import best_times, hardware, in_own_process, memory_mb, report

BATCH_ROWS = 100_000
# About the numbers of values in the columns of a click log.
SIZES = [2, 4, 4, 5, 7, 7, 8, 9, 26, 36, 60, 68, 170, 240, 430, 560, 2600, 4700, 7700, 8200, 8500]


def click_log() -> tuple[pd.DataFrame, np.ndarray]:
    """Rows for batches to be cut from, as eight-character strings."""
    rng = np.random.default_rng(0)
    columns = {}
    for number, size in enumerate(SIZES):
        words = pa.array([f"{word:08x}" for word in rng.integers(2**32, size=size)])
        codes = (rng.zipf(1.5, 2 * BATCH_ROWS) - 1) % size
        columns[f"c{number}"] = pd.array(words.take(codes), "string[pyarrow]")
    return pd.DataFrame(columns), rng.random(2 * BATCH_ROWS) < 0.17


def batch_of(log: tuple[pd.DataFrame, np.ndarray], number: int) -> tuple[pd.DataFrame, np.ndarray]:
    start = number * 7919 % BATCH_ROWS
    X, y = (part[start : start + BATCH_ROWS] for part in log)
    identifiers = pa.array(10**15 + number * BATCH_ROWS + np.arange(BATCH_ROWS)).cast(pa.string())
    return X.assign(id=pd.array(identifiers, "string[pyarrow]")), y


def run_stream(n_rows: int) -> dict:
    log, model, seconds = click_log(), ric.RandomIntersectionChains(categorical_features="all"), []
    for number in range(n_rows // BATCH_ROWS):
        X, y = batch_of(log, number)
        started = time.perf_counter()
        model.partial_fit(X, y)
        seconds.append(time.perf_counter() - started)
    [mining] = best_times(lambda: model.patterns_, repeats=1)
    peak, text = memory_mb(), X.to_csv(index=False).encode()
    [reading] = best_times(lambda: pd.read_csv(io.BytesIO(text)), repeats=3)
    # The rarer class fills its sample after 12 batches. Means include the weeding out.
    once_full = np.mean(seconds[12:])
    return {
        "rows": f"{n_rows:,}",
        "peak MB": peak,
        "all batches, s": sum(seconds),
        "a batch once full, s": once_full,
        "read_csv, s": reading,
        "share of read_csv": once_full / reading,
        "patterns_, s": mining,
    }


def doubling() -> dict:
    X, y = click_log()
    settings = {"recount": False, "categorical_features": "all", "random_state": 0}
    times = []
    for _ in range(3):
        models = [ric.RandomIntersectionChains(**settings).fit(X, y) for _ in range(2)]
        models[0].grow(n_chains=200_000)
        runs = (lambda model=model: model.grow(n_chains=400_000) for model in models)
        times.append(best_times(*runs, repeats=1))
    from_half, from_few = np.min(times, axis=0)
    return {"grow 200,000 to 400,000, s": from_half, "grow 10,000 to 400,000, s": from_few}


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    report([in_own_process(run_stream, n_rows) for n_rows in (4_000_000, 40_000_000)])
    report([doubling()])
