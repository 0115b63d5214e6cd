"""Thread pools that live for one call, so that a forked child inherits none."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Below this many cells, starting threads costs more than they save.
_CELLS_WORTH_THREADS = 500_000

_worker = threading.local()


def raise_if_cancelled() -> None:
    """Let a worker give up once its caller has: only the main thread sees Ctrl-C."""
    cancelled = getattr(_worker, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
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
        return _collect(map(function, items), len(items), progress)
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(n_threads, "ric", setattr, (_worker, "cancelled", cancelled))
    try:
        return _collect(pool.map(function, items), len(items), progress)
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def _collect(results: Iterable[Result], total: int, progress: str | None) -> list[Result]:
    if progress is None:
        return list(results)
    from tqdm.auto import tqdm

    return list(tqdm(results, desc=progress, total=total))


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

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], title: str | None = None
    ) -> list[Result]:
        return map_threads(function, items, self.n_threads, title if self.verbose else None)


ONE_THREAD = Workers()
