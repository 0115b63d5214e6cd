"""Time each step of a partitioned fit on one core, and scale it to a billion rows on 100 workers.

    python -m benchmarks.cluster_cost

The steps are the public calls that `ric.dask.fit` and `ric.spark.fit` make. Times are CPU time.
"""

import math
import pickle
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import ric
from benchmarks import common

ALL_ROWS, WORKERS, FAN_IN = 10**9, 100, 8
BATCH_ROWS, N_BATCHES = 1_000_000, 10
LINK_BYTES_PER_SECOND = 125e6  # One gigabit a second.


def timed(run: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return run(), time.process_time() - started


def resampled_census() -> tuple[pa.Table, np.ndarray]:
    X, y = common.load("census")
    rows = np.random.default_rng(0).integers(len(X), size=BATCH_ROWS)
    return pa.Table.from_pandas(X).take(rows), y.factorize()[0][rows]


def estimator(stream_id: int) -> Any:
    return ric.RandomIntersectionChains(n_jobs=1, random_state=0, stream_id=stream_id)


def sampled(X: pa.Table, y: np.ndarray, stream_id: int, n_batches: int) -> Any:
    model = estimator(stream_id)
    for _ in range(n_batches):
        model.partial_fit(X, y)
    return model


def measure() -> dict[str, float]:
    X, y = resampled_census()
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(X, Path(folder, "rows.parquet"))
        _, read = timed(lambda: pq.read_table(Path(folder, "rows.parquet"), use_threads=False))
    _, short = timed(lambda: sampled(X, y, 0, 1))
    first, long = timed(lambda: sampled(X, y, 0, N_BATCHES))
    second = sampled(X, y, 1, N_BATCHES)
    sent, packing = timed(lambda: pickle.dumps(first))
    merged, merging = timed(lambda: pickle.loads(sent).merge(second))
    sent_on = pickle.dumps(merged)
    return {
        "Columns": X.num_columns,
        "A million rows in Arrow, MB": X.nbytes / 1e6,
        "Reading a million rows of Parquet, s": read,
        "Sampling a partition of 1 million rows, s": short,
        "Sampling a partition of 10 million rows, s": long,
        "A full sample, pickled, MB": max(len(sent), len(sent_on)) / 1e6,
        "Pickling, unpickling and merging one, s": packing + merging,
        "Mining the merged sample, s": timed(lambda: merged.patterns_)[1],
        "Peak while sampling, MB": common.peak_mb(lambda: sampled(X, y, 2, N_BATCHES)),
        "Peak while merging, MB": common.peak_mb(lambda: pickle.loads(sent).merge(second)),
        "Peak while mining, MB": common.peak_mb(lambda: pickle.loads(sent_on).patterns_),
    }


def estimate(measured: dict[str, float], millions: int) -> dict[str, Any]:
    """Each worker has one core, and each level of the tree waits for the one below."""
    n_models = n_partitions = ALL_ROWS // (millions * 10**6)
    rounds = n_partitions / WORKERS
    megabytes = measured["A full sample, pickled, MB"]
    hop = megabytes * 1e6 / LINK_BYTES_PER_SECOND
    hop += measured["Pickling, unpickling and merging one, s"]
    n_sent, hops_in_turn = 1, 1  # The last sample goes to the driver.
    while n_models > 1:
        n_groups = math.ceil(n_models / FAN_IN)
        n_sent += n_models
        hops_in_turn += math.ceil(n_groups / WORKERS) * min(n_models, FAN_IN)
        n_models = n_groups
    seconds = {
        "read, s": rounds * millions * measured["Reading a million rows of Parquet, s"],
        "sample, s": rounds * measured[f"Sampling a partition of {millions} million rows, s"],
        "send and merge, s": hops_in_turn * hop,
        "mine, s": measured["Mining the merged sample, s"],
    }
    return {
        "partitions": n_partitions,
        **seconds,
        "total, s": sum(seconds.values()),
        "samples sent": n_sent,
        "traffic, GB": n_sent * megabytes / 1e3,
    }


if __name__ == "__main__":
    print(common.hardware(), end="\n\n")
    figures = measure()
    common.report([{"measured": name, "value": value} for name, value in figures.items()])
    print("Estimated, not measured: a billion rows on 100 workers\n")
    common.report([estimate(figures, 10), estimate(figures, 1)])
