"""What it costs to add chains a few at a time: `python -m benchmarks.chain_growth`."""

from functools import partial

import numpy as np

import ric
from benchmarks.common import best_times, comparison, hardware, report

PATTERN = {0: 0, 1: 0}


def draw(X: np.ndarray, n_calls: int, n_chains: int) -> ric.ChainSet:
    chains = ric.ChainSet(X.shape[1], seed=0)
    for _ in range(n_calls):
        chains.add_chains(X, n_chains)
    return chains


def scan(heads: np.ndarray, counts: np.ndarray) -> int:
    return np.minimum(counts[:, 0] * (heads[:, 0] == 0), counts[:, 1] * (heads[:, 1] == 0)).sum()


def measure() -> list[dict]:
    rows = []
    for n_rows, dtype in [
        (1000, "int64"),
        (10_000, "uint8"),
        (10_000, "int64"),
        (100_000, "uint8"),
    ]:
        X = np.random.default_rng(0).choice(3, (n_rows, 20), p=[0.6, 0.3, 0.1]).astype(dtype)
        shapes = (4000, 100), (400, 100), (1, 400_000)
        many, few, one = best_times(*(partial(draw, X, *shape) for shape in shapes), repeats=3)
        work = f"4,000 calls of 100 chains, on {n_rows:,} by 20 {dtype}"
        rows += [
            comparison(work, "400 calls", many, few),
            comparison(work, "one call", many, one),
        ]
    chains = draw(X, 1, 400_000)
    times = best_times(
        partial(chains.frequency, PATTERN), partial(scan, chains.heads, chains.counts)
    )
    return [*rows, comparison("frequency, 400,000 chains", "one NumPy scan", *times)]


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    report(measure())
