"""Deciding once, for all partitions, whether a target holds classes or is continuous."""

from decimal import Decimal
from numbers import Integral, Real
from typing import Any

# This many distinct whole numbers make `target_type="auto"` read a target as continuous.
ENOUGH = 51


def first_labels(column: Any) -> set[Any]:
    """The distinct values of a pandas column, or enough of them to show that they are many."""
    return set(column.dropna().unique()[:ENOUGH].tolist())


def settle_target_type(labels: set[Any]) -> str:
    """The `target_type` with which any partition reads its labels as one machine reads them all."""
    numbers = [label for label in labels if isinstance(label, Real | Decimal)]
    if len(numbers) < ENOUGH and not any(map(_has_fraction, numbers)):
        return "auto"
    return "continuous" if len(numbers) == len(labels) else "classes"


def _has_fraction(number: Any) -> bool:
    return not isinstance(number, Integral) and not float(number).is_integer()
