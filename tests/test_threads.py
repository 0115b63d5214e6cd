import threading
import time

import pytest

from ric._threads import map_threads, raise_if_cancelled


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
