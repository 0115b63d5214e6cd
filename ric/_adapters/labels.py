"""Deciding once, for all partitions, whether a target holds classes or is continuous."""

from decimal import Decimal
from itertools import filterfalse, islice
from numbers import Integral, Real
from typing import Any

# This many distinct whole numbers make `target_type="auto"` read a target as continuous.
ENOUGH = 51


def first_labels(column: Any) -> set[Any]:
    """The distinct values of a pandas column, or enough of them to show that they are many."""
    labels = column.dropna().unique()
    # One text among any count of numbers makes them all classes.
    texts = filterfalse(_is_number, labels) if column.dtype == object else ()
    return {*labels[:ENOUGH].tolist(), *islice(texts, 1)}


def settle_target_type(labels: set[Any]) -> str:
    """The `target_type` with which any partition reads its labels as one machine reads them all."""
    numbers = list(filter(_is_number, labels))
    if len(numbers) < ENOUGH and not any(map(_has_fraction, numbers)):
        return "auto"
    return "continuous" if len(numbers) == len(labels) else "classes"


def _is_number(label: Any) -> bool:
    return isinstance(label, Real | Decimal)


def _has_fraction(number: Any) -> bool:
    return not isinstance(number, Integral) and not float(number).is_integer()
