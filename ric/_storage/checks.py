"""Checking what a file says. A checksum shows damage, but anyone can write a matching one."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ric._table.roles import ROLES, SETTLED_ROLES


def expect(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"expected {what}, found something else")


def expect_array(node: Any, what: str, dtype: Any, *shape: int) -> np.ndarray:
    if not isinstance(node, np.ndarray) or node.dtype != dtype or node.shape != shape:
        found = (
            f"{node.dtype} {node.shape}" if isinstance(node, np.ndarray) else type(node).__name__
        )
        raise ValueError(f"expected {what} as {np.dtype(dtype)} {shape}, found {found}")
    return node


def expect_indices(node: Any, what: str, stop: int) -> list[int]:
    expect(all(type(index) is int and 0 <= index < stop for index in node), f"{what} below {stop}")
    return list(node)


def expect_finite(node: Any, what: str, *shape: int) -> np.ndarray:
    expect(np.isfinite(expect_array(node, what, np.float64, *shape)).all(), f"finite {what}")
    return node


def expect_numbers(
    numbers: Mapping[str, Any], n_rows: int, roles: Collection[str], is_continuous: bool
) -> None:
    """What some rows carry beside their cells, in a model whose rows keep these `roles`."""
    expect(("targets" in numbers) == is_continuous, "targets if they are continuous")
    for name in sorted(SETTLED_ROLES):
        expect((name in numbers) == (name in roles), f"{name} if the model has them")
    for name, array in numbers.items():
        expect_finite(array, name, n_rows)
        if role := ROLES.get(name):
            expect(((array >= role.least) & (array <= role.most)).all(), f"{name} in range")
    expect(np.all(numbers.get("weights", 1)), "weights above zero")
