"""The kernels against the hardware: a bare popcount loop, and a second thread."""

import ctypes
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ric
from benchmarks.common import best_times, comparison, hardware, integer_codes, load, report
from ric._miners.frequent.chains import draw_by_class
from ric._miners.frequent.keys import NumberedPatterns, rank_rows
from ric._miners.frequent.pools import frequent_pools
from ric._miners.frequent.tallies import tally_rows
from ric._threads import Workers

BARE_LOOP = """
#include <stdint.h>
int64_t bare(const uint64_t *a, const uint64_t *b, int64_t n_words, int64_t n_rounds) {
    int64_t total = 0;
    while (n_rounds--) {
        __asm__ volatile("" ::: "memory");
        for (int64_t i = 0; i < n_words; i++) total += __builtin_popcountll(a[i] & b[i]);
    }
    return total;
}
"""
WORDS = 1024  # Both operands stay in the first-level cache.


def bare_loop() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "bare.so")
        flags = ["-O3", "-march=native", "-funroll-loops", "-shared", "-fPIC"]
        subprocess.run(
            ["cc", *flags, "-xc", "-", "-o", library], input=BARE_LOOP.encode(), check=True
        )
        return ctypes.CDLL(str(library))


def measure() -> list[dict]:
    X, y = load("census")
    model = ric.RandomIntersectionChains(n_frequent=10_000, random_state=0)
    state = model.fit(integer_codes(X), pd.factorize(y)[0])._state
    sample, task = state.result.sample, state.task(Workers(2))
    numbered = NumberedPatterns.from_keys(np.concatenate(frequent_pools(sample, task)))
    numbered = numbered._replace(patterns=numbered.patterns[rank_rows(numbered.patterns)[0]])

    def count(n_threads: int) -> None:
        list(tally_rows(sample, numbered, Workers(n_threads)))

    def draw(n_threads: int) -> None:
        settings = task.settings | {"n_chains": 100_000}
        draw_by_class(sample, task._replace(settings=settings, workers=Workers(n_threads)))

    # One word for every 64 rows of every pattern, however many items it has.
    n_rounds, library = len(numbered.patterns) * len(X) // 64 // WORDS, bare_loop()
    words = np.random.default_rng(0).integers(2**63, size=(2, WORDS))
    operands = [ctypes.c_void_p(row.ctypes.data) for row in words]

    def loop(n_threads: int) -> None:
        sizes = ctypes.c_int64(WORDS), ctypes.c_int64(n_rounds // n_threads)
        Workers(n_threads).map(lambda _: library.bare(*operands, *sizes), range(n_threads))

    runs = (partial(work, n_threads) for work in (count, loop) for n_threads in (1, 2))
    one, two, bare, bare_two = best_times(*runs, repeats=25)
    drawing = best_times(lambda: draw(2), lambda: draw(1), repeats=9)
    return [
        comparison(f"counting {len(numbered.patterns):,} patterns", "a bare loop", one, bare),
        comparison("counting, two threads", "one thread", two, one),
        comparison("drawing 200,000 chains, two threads", "one thread", *drawing),
        comparison("the bare loop itself, two threads", "one thread", bare_two, bare),
    ]


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    report(measure())
