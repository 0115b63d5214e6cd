"""Public data, timing and reporting for the benchmarks.

Data is looked for in the folder named by RIC_DATA, by default ../shared/data beside the checkout.
"""

import multiprocessing
import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

DATA = Path(os.environ.get("RIC_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

# For each table: its file, its target, and the columns that are no features.
TABLES = {
    "adult": ("adult", "income", ["fnlwgt"]),
    "avazu_10k": ("avazu_10k", "click", ["id", "hour"]),
    "census": ("census_income_kdd_train", "income", ["instance_weight"]),
    "census_test": ("census_income_kdd_test", "income", ["instance_weight"]),
    "connect4": ("connect4", "class", []),
    "elec2": ("elec2", "class", ["date"]),
    "kr_vs_kp": ("kr_vs_kp", "class", []),
    "mushroom": ("mushroom", "class", ["veil-type"]),
    "splice": ("splice", "Class", []),
    "titanic": ("titanic", "Survived", []),
    "cells": ("cells", "class", []),
    "cps1988": ("cps1988", "wage", []),
    "hotel_rates": ("hotel_rates", "avg_price_per_room", ["arrival_date"]),
    "hpc_data": ("hpc_data", "class", []),
    "nmes1988": ("nmes1988", "visits", ["nvisits", "ovisits", "novisits", "emergency", "hospital"]),
    "phoneme": ("phoneme", "class", []),
    "segment": ("segment", "class", []),
    "texture": ("texture", "class", []),
    "tic_tac_toe": ("tic_tac_toe", "Class", []),
}


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        raise FileNotFoundError(
            f"{DATA / name} is missing; docs/benchmarks.md says where to get it, and RIC_DATA "
            "names another folder"
        )
    return DATA / name


def read_csv(stem: str, **options: Any) -> pd.DataFrame:
    return pd.read_csv(data_file(f"{stem}.csv.xz"), keep_default_na=False, na_values="?", **options)


def load(name: str, every_column: bool = False, **options: Any) -> tuple[pd.DataFrame, pd.Series]:
    stem, target, unused = TABLES[name]
    frame = read_csv(stem, **options)
    return frame.drop(columns=[target] if every_column else [target, *unused]), frame[target]


def integer_codes(frame: pd.DataFrame) -> np.ndarray:
    """Every column label-encoded, as in the paper."""
    return np.column_stack([pd.factorize(frame[name], use_na_sentinel=False)[0] for name in frame])


def best_times(*runs: Callable[[], Any], repeats: int = 5) -> list[float]:
    """The least seconds of each run. They take turns, so that a busy spell hits all alike."""
    times = np.empty((repeats, len(runs)))
    for repeat in range(repeats):
        for number, run in enumerate(runs):
            started = time.perf_counter()
            result = run()
            times[repeat, number] = time.perf_counter() - started
            del result
    return times.min(axis=0).tolist()


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor()
    software = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {software}"


def _digits(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def report(rows: list[dict[str, Any]]) -> None:
    """Print rows as a Markdown table, ready for the docs."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[row.get(name, "") for name in names] for row in rows]
    for line in [names, ["---"] * len(names), *cells]:
        texts = (_digits(cell) if isinstance(cell, float) else str(cell) for cell in line)
        print(f"| {' | '.join(texts)} |")
    print(flush=True)


def comparison(work: str, against: str, ours: float, theirs: float, *_: Any) -> dict:
    """A row of the speed table. The ratio is how many times faster ric is."""
    row = {"work": work, "against": against, "ric, ms": 1e3 * ours, "peer, ms": 1e3 * theirs}
    return row | {"ratio": theirs / ours}


def in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh interpreter, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_mb(run: Callable[[], Any]) -> float:
    """What Python and NumPy allocate. Arrow's own buffers are not traced."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def memory_mb(field: str = "VmHWM") -> float:
    """This process's peak resident memory, or with "VmRSS" its present one. Linux only."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6
