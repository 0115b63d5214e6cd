"""Finding the level of a single cell, as `transform` does for a whole column."""

import datetime
from bisect import bisect_left
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

import ric


def is_missing(cell: Any) -> bool:
    return cell is None or (pd.api.types.is_scalar(cell) and bool(pd.isna(cell)))


def _comparable(cell: Any) -> Any:
    """A spelling that equals the level which the cell belongs to; None if it is missing."""
    if is_missing(cell):
        return None
    if isinstance(cell, datetime.date | np.datetime64):
        return pd.Timestamp(cell)
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(cell)
    return cell.item() if isinstance(cell, np.generic) else cell


class Categories:
    """A cell's code is its place in `levels`, or `len(levels)` if it has none."""

    def __init__(self, name: Hashable, levels: list[Any]) -> None:
        self.name, self.n_levels = name, len(levels)
        self.code_of = {None: len(levels)} | {level: code for code, level in enumerate(levels)}
        self.unseen = self.code_of.get(ric.OTHER, len(levels))

    def code(self, cell: Any) -> int:
        if type(cell) not in (str, int):
            check_hashable(self.name, cell)
            cell = _comparable(cell)
        return self.code_of.get(cell, self.unseen)

    def codes_of(self, value: Any) -> list[int]:
        """The codes that an item's value covers."""
        members = [value] if value in self.code_of else value
        return [self.code_of[member] for member in members]


class Ranges:
    """The same for a numeric column, whose levels are right-closed intervals and then None."""

    def __init__(self, name: Hashable, levels: list[Any]) -> None:
        self.name, self.n_levels = name, len(levels)
        ends = [level.right for level in levels if level is not None]
        self.scale, self.missing = _scale(ends[-1]), len(ends)
        self.edges = [_comparable(edge) for edge in [levels[0].left, *ends]]
        self.cuts = self.edges[1:-1]

    def code(self, cell: Any) -> int:
        if type(cell) in (float, int) and cell == cell and self.scale == "numbers":
            return bisect_left(self.cuts, cell)
        position = _comparable(cell)
        if position is None:
            return self.missing
        if isinstance(cell, datetime.time):
            since_midnight = datetime.datetime.combine(datetime.date.min, cell, None)
            position = pd.Timedelta(since_midnight - datetime.datetime.min)
        if _scale(position) != self.scale:
            raise ValueError(
                f"column {self.name!r} was read as {self.scale} but holds {cell!r}; make that "
                "value missing, or list the column in categorical_features"
            )
        return bisect_left(self.cuts, float(cell) if isinstance(cell, Decimal) else position)

    def codes_of(self, value: Any) -> list[int]:
        if value is None:
            return [self.missing]
        return list(range(self.edges.index(value.left), self.edges.index(value.right)))


def _scale(value: Any) -> str | None:
    if isinstance(value, pd.Timestamp):
        return "dates" if value.tzinfo is None else "dates with a time zone"
    if isinstance(value, pd.Timedelta):
        return "durations"
    return "numbers" if isinstance(value, Real | Decimal) else None


def check_hashable(name: Hashable, cell: Any) -> None:
    try:
        hash(cell)
    except TypeError:
        raise TypeError(
            f"column {name!r} holds a {type(cell).__name__}, which cannot be a category; a value "
            "must be text, a number or another hashable value"
        ) from None
