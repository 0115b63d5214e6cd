"""The stated limits, and checks of single arguments."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

MAX_CLASSES = 1000
MAX_ORDER = 16
MAX_CANDIDATES = 10_000_000
MAX_INT32 = 2**31 - 1


def check_integer(name: str, value: Any, low: int, high: int = MAX_INT32) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be between {low:,} and {high:,}, not {value}")
    return int(value)


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, *, strict: bool = False
) -> float:
    """Check that a number lies in [low, high], or in (low, high) if `strict`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (low < number < high if strict else low <= number <= high):
        bounds = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
        raise ValueError(f"{name} must lie in {bounds}, not {value}")
    return number


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse before allocating: the system may grant the memory and kill the process later."""
    available = _memory_limit()
    if n_bytes > available:
        raise ValueError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB and this machine or container has "
            f"{available / 1e9:,.1f} GB; {remedy}"
        )


@functools.cache
def _memory_limit(root: Path = Path("/")) -> int:
    limits = [_physical_memory()]
    for file in _cgroup_limit_files(root):
        with suppress(OSError, ValueError):  # It is absent, or says "max".
            limits.append(int(file.read_bytes()))
    return min(limits)


def _cgroup_limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's control group and of each above it, in Linux's two layouts.

    A container may see its own group as the top one, under a name that only the host can follow.
    """
    try:
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        group = PurePosixPath(name.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield root / "sys/fs/cgroup" / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield root / "sys/fs/cgroup/memory" / folder / "memory.limit_in_bytes"


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        # Windows has no sysconf, but it does not overcommit either: MemoryError is prompt.
        return 2**40


def missing_extra(feature: str, package: str, extra: str) -> ImportError:
    return ImportError(
        f"{feature} needs {package}, which ric's {extra!r} extra installs. In ric's checkout run "
        f'pip install ".[{extra}]", or with the URL of its repository run '
        f'pip install "random-intersection-chains[{extra}] @ git+URL"'
    )
