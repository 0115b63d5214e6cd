"""Thread pools that live for one call, so that a forked child inherits none."""

import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import joblib
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# Below this many cells, starting threads costs more than they save.
_CELLS_WORTH_THREADS = 500_000

_worker = threading.local()
_blas = functools.cache(ThreadpoolController)  # Finding the libraries takes milliseconds.
_blas_turns: dict[int, threading.RLock] = {}


def count_threads(n_jobs: int | None) -> int:
    """A positive `n_jobs` is obeyed. A negative one counts back from what the process may use.

    None follows `joblib.parallel_config`, as in scikit-learn, and without one is 1.
    """
    if n_jobs is not None and n_jobs > 0:
        return n_jobs
    n_cores = _count_cores(os.environ.get("LOKY_MAX_CPU_COUNT"))
    # This is how joblib and Dask tell a worker process its share of the cores.
    share = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if share.isdecimal() and int(share):
        n_cores = min(n_cores, int(share))
    configured = joblib.parallel.get_active_backend()[1]
    if not configured:
        return 1 if n_jobs is None else max(1, n_cores + 1 + n_jobs)
    allowed = configured if configured > 0 else max(1, n_cores + 1 + configured)
    return allowed if n_jobs is None else max(1, min(allowed, n_cores + 1 + n_jobs))


@functools.cache
def _count_cores(joblibs_limit: str | None) -> int:
    """joblib honours its limit, a container's and affinity, but reads files to do so."""
    return int(joblib.cpu_count())


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Callers take turns: OpenBLAS has one setting, which the first to leave would undo for all."""
    # A lock for each process, since a forked child could inherit its parent's held.
    turn = _blas_turns.setdefault(os.getpid(), threading.RLock())
    with turn, _blas().limit(limits=1, user_api="blas"):
        yield


def raise_if_cancelled() -> None:
    """Let a worker give up once its caller has: only the main thread sees Ctrl-C."""
    if any(event.is_set() for event in getattr(_worker, "cancellers", ())):
        raise CancelledError


def map_threads(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    n_threads: int,
    progress: str | None = None,
) -> list[Result]:
    """Apply `function` to each item, in order, under a progress bar if it is given a title."""
    items = list(items)
    n_threads = min(n_threads, len(items))
    if n_threads <= 1:
        return list(with_progress(map(function, items), len(items), progress))
    cancelled = threading.Event()
    cancellers = (cancelled, *getattr(_worker, "cancellers", ()))
    pool = ThreadPoolExecutor(n_threads - 1, "ric", setattr, (_worker, "cancellers", cancellers))
    try:
        return list(with_progress(_work_beside(pool, function, items), len(items), progress))
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def _work_beside(
    pool: ThreadPoolExecutor, function: Callable[[Item], Result], items: list[Item]
) -> Iterator[Result]:
    """Take whatever the pool has not begun: a caller that only waits leaves its core idle a while.

    Results and errors come in the order of the items, whichever thread met them.
    """
    begun: deque[Future[Result]] = deque()
    for item, future in [(item, pool.submit(function, item)) for item in items]:
        if future.cancel():
            future = Future()
            try:
                future.set_result(function(item))
            except Exception as error:
                future.set_exception(error)
        begun.append(future)
        while begun and begun[0].done():
            yield begun.popleft().result()
    yield from (future.result() for future in begun)


def with_progress(steps: Iterable[Item], total: int, title: str | None) -> Iterable[Item]:
    if title is None:
        return steps
    from tqdm.auto import tqdm

    return tqdm(steps, desc=title, total=total)


def spans(start: int, stop: int, size: int) -> list[slice]:
    """Cut a range into consecutive slices of at most `size`."""
    return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]


@dataclass(frozen=True)
class Workers:
    """How a call may spend the machine and whether it shows progress. Never changes a result."""

    n_threads: int = 1
    verbose: bool = False

    def for_cells(self, n_cells: int) -> "Workers":
        return self if n_cells >= _CELLS_WORTH_THREADS else Workers(1, self.verbose)

    def for_each_of(self, n_jobs: int) -> "Workers":
        """What is left for each of some jobs that run side by side."""
        return Workers(max(1, self.n_threads // n_jobs))

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], title: str | None = None
    ) -> list[Result]:
        return map_threads(function, items, self.n_threads, title if self.verbose else None)


ONE_THREAD = Workers()
