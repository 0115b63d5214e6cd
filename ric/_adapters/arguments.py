"""Checking what the adapters are given."""

from collections.abc import Hashable, Sequence
from typing import Any

from pandas.api.types import is_scalar

from ric._estimators.base import PatternEstimator
from ric._table.tables import distinct_names


def check_estimator(name: str, estimator: Any) -> None:
    if not isinstance(estimator, PatternEstimator):
        raise TypeError(
            f"{name} must be one of ric's estimators, such as ric.RandomIntersectionChains(), "
            f"not {estimator!r}"
        )


def feature_columns(columns: Sequence[Hashable], target: Any) -> list[Any]:
    """Every column but the target."""
    distinct_names(columns, "frame")
    if not (isinstance(target, tuple) or is_scalar(target)):
        raise TypeError(f"target must be a column's name or None, not a {type(target).__name__}")
    if target is not None and target not in columns:
        raise ValueError(f"target is {target!r}, which is not a column of frame")
    return [name for name in columns if name != target]
