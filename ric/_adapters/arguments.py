"""Checking what the adapters are given."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from pandas.api.types import is_scalar


def check_estimator(name: str, estimator: Any) -> None:
    methods = ("partial_fit", "merge", "estimate", "get_params")
    if isinstance(estimator, type) or not all(hasattr(estimator, method) for method in methods):
        raise TypeError(
            f"{name} must be one of ric's estimators, such as ric.RandomIntersectionChains(), "
            f"not {estimator!r}"
        )


def check_distinct(columns: Sequence[Hashable]) -> None:
    for name, count in Counter(columns).items():
        if count > 1:
            raise ValueError(f"frame has more than one column named {name!r}; rename or drop one")


def feature_columns(columns: Sequence[Hashable], target: Any) -> list[Any]:
    """Every column but the target."""
    check_distinct(columns)
    if not (isinstance(target, tuple) or is_scalar(target)):
        raise TypeError(f"target must be a column's name or None, not a {type(target).__name__}")
    if target is not None and target not in columns:
        raise ValueError(f"target is {target!r}, which is not a column of frame")
    return [name for name in columns if name != target]
