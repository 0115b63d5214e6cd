"""Ctrl-C, forks and threads, for the subgroups, the predictors, the counter and the stream."""

import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ric
from ric import _core, _threads
from tests.helpers import assert_same_patterns, dense, run_python

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs fork and signals")

X, Y = ric.datasets.clicks(3000)
MODELS = {
    "subgroups": lambda n_jobs: ric.SubgroupFinder(n_patterns=2, n_jobs=n_jobs, random_state=0),
    "classifier": lambda n_jobs: ric.PatternClassifier(n_patterns=3, n_jobs=n_jobs, random_state=0),
    "regressor": lambda n_jobs: ric.PatternRegressor(n_patterns=3, n_jobs=n_jobs, random_state=0),
    "counter": lambda n_jobs: ric.PatternCounter([{"app": "games", "banner": 1}], n_jobs=n_jobs),
    "stream": lambda n_jobs: ric.PatternStream(MODELS["subgroups"](n_jobs), 2000),
}


@pytest.fixture(autouse=True)
def threads_for_small_tables(monkeypatch):
    monkeypatch.setattr(_threads, "_CELLS_WORTH_THREADS", 0)


@pytest.fixture
def ctrl_c():
    """Python's usual handler, which a process that was started in the background lacks."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def shown(model):
    name = next(
        (own for own in ("predict_proba", "predict", "transform") if hasattr(model, own)), 0
    )
    return model.patterns_.to_csv(), name and dense(getattr(model, name)(X)).tobytes()


@pytest.mark.parametrize("kind", MODELS)
def test_ctrl_c_at_any_stage_of_a_fit_leaves_the_model_and_no_thread(monkeypatch, ctrl_c, kind):
    model, n_threads = MODELS[kind](2).fit(X[:1500], Y[:1500]), threading.active_count()
    twin, map_threads, stages, stop = pickle.loads(pickle.dumps(model)), _threads.map_threads, [], 0

    def counted(*arguments):
        if threading.current_thread() is threading.main_thread():
            stages.append(1)
            if len(stages) == stop:
                signal.raise_signal(signal.SIGINT)
        return map_threads(*arguments)

    monkeypatch.setattr(_threads, "map_threads", counted)
    MODELS[kind](2).fit(X, Y)
    # The caller's share of nested stages varies from run to run, so the last are left out.
    for stop in {1, len(stages) // 3 + 1, len(stages) // 2 + 1}:  # noqa: B007
        stages.clear()
        with pytest.raises(KeyboardInterrupt):
            model.fit(X, Y)
        assert threading.active_count() <= n_threads
    monkeypatch.setattr(_threads, "map_threads", map_threads)
    rest = X[1500:], Y[1500:]
    assert shown(model.partial_fit(*rest)) == shown(twin.partial_fit(*rest))


@posix_only
def test_ctrl_c_stops_an_update_of_chains_and_loses_nothing(ctrl_c):
    rows = np.zeros((100_000, 8), np.uint8)
    rows[:2] = 1  # So each chain runs for tens of thousands of steps.
    chains = ric.ChainSet(8, max_length=10**9, seed=0)
    chains.update(1 - rows, 2)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        chains.update(rows, 10**6)
    assert (len(chains), chains.frequency({0: 1})) == (2, 1)


@posix_only
def test_ctrl_c_stops_the_counting_kernel_midway(ctrl_c):
    # Each row starts a new epoch, and so rescales every sum: minutes of work.
    n_rows, sums = 10**6, np.zeros((2, 10_000, 4))
    classes = (np.arange(n_rows) == n_rows - 1).astype(np.uint32)
    matches, ages = np.ones((n_rows, 1), np.uint64), 1000.0 * np.arange(n_rows)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        _core.count_matches(matches, classes, None, np.zeros(2, np.uint8), sums, None, ages, 0)
    assert not sums[:, 1].any()


@posix_only
def test_fits_work_in_a_forked_child():
    code = """
import os, ric
from tests.hardening.test_concurrency import MODELS, X, Y, shown
ric._threads._CELLS_WORTH_THREADS = 0
fit = lambda: [shown(make(2).fit(X, Y)) for make in MODELS.values()]
expected = fit()
if os.fork() == 0:
    os._exit(0 if fit() == expected else 1)
print(os.wait()[1])
"""
    assert run_python(code).strip() == "0"


@pytest.mark.parametrize("kind", MODELS)
def test_threads_change_no_result_and_many_may_read_one_model(kind):
    alone, shared = (MODELS[kind](n_jobs).partial_fit(X, Y) for n_jobs in (1, 3))
    all_began = threading.Barrier(3, timeout=60)

    def read(_):
        all_began.wait()
        return shown(shared)

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(read, range(3))) == [shown(alone)] * 3
    assert_same_patterns(shared, alone)
