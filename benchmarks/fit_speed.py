"""`fit` against exact miners that are told the threshold which yields 1,000 patterns."""

import warnings
from functools import partial
from typing import Any

import fim
import numpy as np
import pandas as pd

import ric
from benchmarks.common import best_times, comparison, hardware, integer_codes, load, report
from benchmarks.exact import MAX_ORDER, count_at_the_cut, mine, transactions, true_share

TABLES = ["census", "adult", "connect4", "avazu_10k", "mushroom"]


def fit(X: Any, y: Any, **options: Any) -> Any:
    options = {"random_state": 0, "prune": True} | options
    return ric.RandomIntersectionChains(**options).fit(X, y).patterns_


def run_pyfim(miner: Any, codes: np.ndarray, classes: np.ndarray, cuts: list[int]) -> list:
    return [mine(miner, *task) for task in zip(transactions(codes, classes), cuts, strict=True)]


def run_mlxtend(codes: np.ndarray, classes: np.ndarray, cuts: list[int]) -> list:
    from mlxtend.frequent_patterns import fpgrowth

    found = []
    for label, cut in enumerate(cuts):
        # Only frequent items are one-hot encoded, which spares mlxtend most of its work.
        rows = codes[classes == label]
        flags = [
            column == code
            for column in rows.T
            for code in np.flatnonzero(np.bincount(column) >= cut)
        ]
        frame = pd.DataFrame(np.column_stack(flags))
        found.append(fpgrowth(frame, min_support=(cut - 0.5) / len(rows), max_len=MAX_ORDER))
    return found


def against_miners(name: str, codes: np.ndarray, classes: np.ndarray) -> list[dict]:
    large = len(codes) > 1_000_000
    cuts = [count_at_the_cut(rows) for rows in transactions(codes, classes)]
    peers = [partial(run_pyfim, miner, codes, classes, cuts) for miner in (fim.eclat, fim.fpgrowth)]
    pyfim = min(best_times(*peers, repeats=1 if large else 3))
    variants = {}, {"recount": False, "candidates": "all"}, {"prune": "significant"}
    ours, chains, tested = best_times(
        *(partial(fit, codes, classes, **options) for options in variants), repeats=7
    )
    rows = [comparison(f"fit, {name}", "PyFIM", ours, pyfim)]
    rows[0]["true top"] = true_share(codes, classes, cuts)
    if not large:
        rows.append(comparison(f"fit, {name}, default prune", "prune=True", tested, ours))
        [mlxtend] = best_times(partial(run_mlxtend, codes, classes, cuts), repeats=1)
        rows.append(comparison(f"fit, {name}", "mlxtend", ours, mlxtend))
        rows.append(comparison(f"fit, {name}, chains of all patterns", "PyFIM", chains, pyfim))
        rows[-1]["true top"] = true_share(codes, classes, cuts, **variants[1])
    return rows


def against_factorize() -> list[dict]:
    X, y = load("census", dtype=str)
    rows = []
    for storage, frame in {
        "Arrow": X.astype("string[pyarrow]"),
        "object": X.astype(object),
    }.items():
        ours, theirs = best_times(
            partial(fit, frame, y, categorical_features="all"),
            lambda frame=frame: [pd.factorize(frame[name]) for name in frame],
        )
        work = f"fit, census as {storage} strings"
        rows.append(comparison(work, "pandas.factorize", ours, theirs))
    return rows


def chains_on_a_wide_table() -> dict:
    rng = np.random.default_rng(0)
    X, y = rng.integers(2, size=(10_000, 1000), dtype=np.uint8), rng.integers(2, size=10_000)
    runs = (
        partial(fit, X, y, max_order=6, n_chains=20_000, recount=flag) for flag in (False, True)
    )
    times = best_times(*runs, repeats=3)
    return comparison("fit, 1,000 binary columns, recount=False", "recount=True", *times)


def measure() -> list[dict]:
    rows = []
    for name in TABLES:
        X, y = load(name)
        codes, classes = integer_codes(X), pd.factorize(y, sort=True)[0]
        rows += against_miners(name, codes, classes)
        if name == "census":
            picks = np.random.default_rng(0).integers(len(codes), size=2_000_000)
            rows += against_miners("census at 2 million rows", codes[picks], classes[picks])
    return [*rows, chains_on_a_wide_table(), *against_factorize()]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report(measure())
