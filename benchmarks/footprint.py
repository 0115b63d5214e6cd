"""Import time, peak memory, how soon Ctrl-C works, and leaks."""

import copy
import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ric
from benchmarks.common import (
    best_times,
    hardware,
    in_own_process,
    integer_codes,
    load,
    memory_mb,
    report,
)


def import_times() -> list[dict]:
    statements = [
        "pass",
        "import ric",
        "from ric import RandomIntersectionChains",
        "import pandas, sklearn.base",
    ]
    runs = (
        partial(subprocess.run, [sys.executable, "-c", code], check=True) for code in statements
    )
    bare, *others = best_times(*runs, repeats=3)
    return [
        {"statement": f"`{code}`", "s": own - bare}
        for code, own in zip(statements[1:], others, strict=True)
    ]


def memory_of_a_fit(codes: np.ndarray, classes: np.ndarray, recount: bool) -> dict:
    model = ric.RandomIntersectionChains(recount=recount, random_state=0)
    Path("/proc/self/clear_refs").write_text("5")  # Starts the peak afresh.
    before = memory_mb()
    model.fit(codes, classes)
    return {
        "census": f"recount={recount}",
        "input MB": codes.nbytes / 1e6,
        "peak MB above it": memory_mb() - before,
    }


def measure() -> list[list[dict]]:
    X, y = load("census")
    table = integer_codes(X), pd.factorize(y)[0]
    return [
        import_times(),
        [in_own_process(memory_of_a_fit, *table, flag) for flag in (True, False)],
    ]


def interrupt_delay(call: Callable[[], Any]) -> float:
    """The longest wait after Ctrl-C, over presses at several points of a long call."""
    delays = []
    for after in (0.1, 0.3, 0.7, 1.5, 3.0):
        timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
        started = time.perf_counter()
        try:
            timer.start()
            call()
            timer.cancel()
        except KeyboardInterrupt:
            delays.append(time.perf_counter() - started - after)
    return max(delays)


def interrupts() -> list[dict]:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rng = np.random.default_rng(0)
    X, y = rng.integers(2, size=(2_000_000, 60), dtype=np.uint8), rng.integers(2, size=2_000_000)
    miner = ric.RandomIntersectionChains
    many = miner(n_confident=None, prune=False, n_frequent=300).fit(X[:1000], y[:1000])
    calls = {
        "drawing 3 million chains": lambda: miner(n_chains=3 * 10**6, recount=False).fit(X[:9999]),
        "searching for a million patterns": lambda: miner(n_frequent=10**6).fit(X, y),
        "boosting": lambda: ric.BoostedIntersectionChains().fit(X, X[:, :9].sum(axis=1) > 4),
        "transforming 2 million rows": lambda: many.transform(X),
    }
    return [
        {"call": name, "longest wait, s": interrupt_delay(call)} for name, call in calls.items()
    ]


def leaks(n_rounds: int = 10_000) -> list[dict]:
    X, rows = np.random.default_rng(0).integers(3, size=(200, 4)), []
    with tempfile.TemporaryDirectory() as folder:
        for done in range(1, n_rounds + 1):
            model = ric.RandomIntersectionChains(n_chains=50, n_frequent=20, recount=done % 2 == 0)
            copy.deepcopy(model.fit(X, X[:, 0] > 0).grow(n_chains=100)).save(Path(folder, "model"))
            ric.load(Path(folder, "model")).transform(X)
            if done in (n_rounds // 10, n_rounds // 2, n_rounds):
                gc.collect()
                rows.append(
                    {
                        "rounds": done,
                        "MB": f"{memory_mb('VmRSS'):.1f}",
                        "blocks": sys.getallocatedblocks(),
                    }
                )
    return rows


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    for rows in [*measure(), interrupts(), in_own_process(leaks)]:
        report(rows)
