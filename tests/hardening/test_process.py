"""Interrupts, forks, leaks, failed allocations and very long streams."""

import copy
import gc
import os
import shutil
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import ric
from tests.helpers import ROOT, miner, run_python, skewed_codes

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs fork and signals")


@posix_only
def test_ctrl_c_stops_calls_that_would_run_for_hours_and_loses_nothing():
    # Two rows in 100,000 differ, so each chain runs for tens of thousands of steps.
    code = """
import os, signal, threading, numpy as np, ric
X = np.zeros((100_000, 8), np.uint8)
X[:2] = 1
chains = ric.ChainSet(8, max_length=10**9, seed=0)
model = ric.RandomIntersectionChains(n_chains=2, max_length=10**9, n_jobs=2, recount=False).fit(X)
signal.signal(signal.SIGINT, signal.default_int_handler)
for call in [lambda: chains.add_chains(X, 10**6), lambda: model.grow(n_chains=10**6)]:
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        call()
    except KeyboardInterrupt:
        print("stopped")
chains.add_chains(X, 1)
print(len(chains), model.n_chains_)
"""
    assert run_python(code).split() == ["stopped", "stopped", "1", "2"]


@posix_only
def test_a_fit_works_in_a_forked_child():
    code = """
import os, ric
from tests.helpers import miner, skewed_codes
X = skewed_codes(100_000, 8)
fit = lambda: miner(n_jobs=2, recount=False).fit(X, X[:, 0]).patterns_
expected = fit()
if os.fork() == 0:
    os._exit(0 if fit().equals(expected) else 1)
print(os.wait()[1])
"""
    assert run_python(code).strip() == "0"


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan reserves terabytes")
def test_a_failed_allocation_raises_memory_error_and_loses_nothing():
    code = """
import resource, numpy as np, ric
from ric import _core
X = np.eye(50, dtype=np.uint8)
chains, none = ric.ChainSet(50, seed=0), np.zeros(0, np.int64)
chains.add_chains(X, 5)
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 10**8, -1))
in_a_kernel = lambda: _core.DenseRowIndex([], 2**31, none, none)
for call in [lambda: chains.add_chains(X, 10**6), in_a_kernel]:
    try:
        call()
    except MemoryError:
        print("refused")
print(len(chains))
"""
    assert run_python(code).split() == ["refused", "refused", "5"]


def test_rounds_of_fit_grow_copy_and_load_leak_nothing(tmp_path):
    X = skewed_codes(2000, 5)

    def traced_after(n_rounds):
        for _ in range(n_rounds):
            for recount in False, True:
                model = miner(recount=recount, n_confident=2).fit(X).grow(n_chains=400)
                copy.deepcopy(model).save(tmp_path / "model.ric")
                ric.load(tmp_path / "model.ric").transform(X)
        gc.collect()
        # The kernels allocate through Python, which charges it to the line that called them.
        ours = tracemalloc.Filter(True, os.path.join(os.path.dirname(ric.__file__), "*"))
        traces = tracemalloc.take_snapshot().filter_traces([ours]).traces
        return sum(trace.size for trace in traces if trace.size > 200)

    tracemalloc.start()
    try:
        before = traced_after(3)
        assert traced_after(12) - before < 2000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("half_life", [None, 1e12])
def test_rows_are_counted_past_32_bits(tmp_path, half_life):
    X, n_seen = skewed_codes(100, 3), 2**40
    model = miner(half_life=half_life).partial_fit(X, ["a"] * 100)
    sample = model._state.reservoir
    seen = np.array([n_seen])
    totals = replace(sample.totals, counts=seen, sums=seen * 1.0, last_seen=seen - 1)
    model._state = model._state.following(reservoir=replace(sample, clock=n_seen, totals=totals))
    model.partial_fit(X, ["b"] * 100).save(tmp_path / "model.ric")
    loaded = ric.load(tmp_path / "model.ric")
    assert loaded.n_samples_seen_ == n_seen + 100
    assert loaded.class_prior_[1] == pytest.approx(100 / n_seen)


def test_importing_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(ROOT / "ric", tmp_path / "ric", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    code = """
import sys
sys.path.insert(0, sys.argv[1])
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
try:
    import ric
except ImportError as error:
    print(error)
"""
    assert "pip install -e ." in run_python(code, tmp_path)
