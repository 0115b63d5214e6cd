import threading
import time

import joblib
import pytest
from threadpoolctl import threadpool_info

import ric
from ric import _threads
from ric._threads import count_threads, map_threads, one_blas_thread, raise_if_cancelled
from tests.helpers import miner, skewed_codes


def test_results_come_in_order_and_the_caller_takes_part():
    both_began = threading.Barrier(2, timeout=30)

    def work(item):
        both_began.wait()
        return item, threading.get_ident()

    items, threads = zip(*map_threads(work, range(6), 2), strict=True)
    assert items == tuple(range(6)) and threading.get_ident() in threads


def test_the_error_is_the_first_items_even_if_a_later_one_failed_sooner():
    def fail(item):
        time.sleep(0.05 if item == 0 else 0)
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        map_threads(fail, range(4), 2)


def test_an_interrupt_reaches_the_threads_of_a_nested_call():
    all_began, caller, finished = threading.Barrier(3, timeout=30), threading.get_ident(), []

    def spin(item):
        all_began.wait()
        for _ in range(10_000):
            raise_if_cancelled()
            time.sleep(0.001)
        finished.append(item)

    def work(item):
        if threading.get_ident() != caller:
            return map_threads(spin, range(2), 2)
        all_began.wait()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        map_threads(work, range(2), 2)
    assert finished == []


@pytest.mark.parametrize(
    ("share", "configured", "expected"),
    [
        ("", None, [1, 8, 7, 12]),
        ("3", None, [1, 3, 2, 12]),
        ("1,4", None, [1, 1, 1, 12]),
        ("many", None, [1, 8, 7, 12]),
        ("", 2, [2, 2, 2, 12]),
        ("", -3, [6, 6, 6, 12]),
    ],
)
def test_only_a_positive_n_jobs_overrules_joblib(monkeypatch, share, configured, expected):
    monkeypatch.setattr(_threads, "_count_cores", lambda limit: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", share)
    with joblib.parallel_config(n_jobs=configured):
        assert [count_threads(n_jobs) for n_jobs in (None, -1, -2, 12)] == expected


def test_joblibs_limit_on_cores_is_read_afresh(monkeypatch):
    count_threads(-1)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert count_threads(-1) == 1


@pytest.mark.parametrize("is_stream", [False, True])
def test_n_jobs_that_is_set_after_a_batch_is_used_for_the_work_still_to_do(monkeypatch, is_stream):
    model, X, used = miner(n_jobs=3), skewed_codes(200, 4), set()
    model = (ric.PatternStream(model) if is_stream else model).partial_fit(X, X[:, 0])
    model.set_params(**{"estimator__n_jobs" if is_stream else "n_jobs": 5})

    def spy(function, items, n_threads, progress):
        used.add(n_threads)
        return map_threads(function, items, 1)

    monkeypatch.setattr(_threads, "_CELLS_WORTH_THREADS", 0)
    monkeypatch.setattr(_threads, "map_threads", spy)
    assert len((model.refresh() if is_stream else model).patterns_)
    assert max(used) == 5


def test_blas_keeps_to_one_thread_for_callers_that_overlap_and_is_then_restored():
    def n_threads():
        return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}

    def work(delay):
        with one_blas_thread():
            time.sleep(delay)
            return n_threads()

    before = n_threads()
    assert set().union(*map_threads(work, [0.02, 0.1], 2)) <= {1}
    assert n_threads() == before
