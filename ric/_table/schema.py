"""What the first batch settles about the columns, and checking later tables against it."""

import copy
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from ric._lazy import lazy
from ric._table.tables import PandasTable, SparseTable, Table

# An ordered column with more categories than this is read like any other.
MOST_ORDERED = 1000


@dataclass(frozen=True)
class Schema:
    """Columns that are in neither set are read by what the sample holds."""

    names: Sequence[Hashable]
    sparse: bool = False
    categorical: frozenset[int] = frozenset()
    numeric: frozenset[int] = frozenset()
    # The categories of each ordered column, from the least up.
    orders: Mapping[int, tuple[Any, ...]] = field(default_factory=dict)
    # A model from the first file format converts no values, and reads Arrow's periods as numbers.
    is_format_1: bool = False
    # One from the first two searches columns that only number the rows.
    keeps_numberings: bool = False

    @classmethod
    def of(
        cls, table: Table, categorical_features: Any, numeric_features: Any, has_labels: bool
    ) -> "Schema":
        names = table.names
        if len(names) == 0:
            raise ValueError(
                f"X has 0 feature(s) (shape=({table.n_rows}, 0)) while a minimum of 1 is required."
            )
        plain = cls(names)
        numeric = plain.listed("numeric_features", numeric_features)
        rule = categorical_features if isinstance(categorical_features, str) else None
        listed = plain.listed("categorical_features", None if rule else categorical_features)
        if listed & numeric:
            raise ValueError(
                f"column {names[min(listed & numeric)]!r} is listed in both "
                "categorical_features and numeric_features"
            )
        if isinstance(table, SparseTable):
            if numeric:
                raise ValueError("numeric_features cannot be used with a sparse X, which is binary")
            return cls(names, sparse=True)
        if rule == "all":
            listed = frozenset(range(len(names)))
        if not (has_labels or listed or numeric) and all(map(table.holds_flags, range(len(names)))):
            return cls(names, sparse=True)
        typed = set(filter(table.holds_categories, range(len(names)))) - listed - numeric
        orders = {at: order for at in sorted(typed) if (order := _order_of(table, at))}
        return cls(names, False, (listed | typed) - numeric, numeric, orders)

    @property
    def is_baskets(self) -> bool:
        """Whether present items have names, which those of a sparse matrix cannot."""
        return self.sparse and not isinstance(self.names, range)

    def view(self, table: Table) -> Table:
        """A table as this model reads it."""
        if self.is_baskets:
            table = copy.copy(table)
            table.is_for_baskets = True
        return table.with_periods_as_numbers() if self.is_format_1 else table

    @lazy
    def has_text_names(self) -> bool:
        return _are_text(self.names)

    @lazy
    def _positions(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self.names)}

    def position(self, name: Any) -> int | None:
        if isinstance(self.names, range):
            known = isinstance(name, Integral) and 0 <= int(name) < len(self.names)
            return int(name) if known else None
        return self._positions.get(name)

    def listed(self, parameter: str, columns: Iterable[Any] | None) -> frozenset[int]:
        """Positions from names, positions or a boolean mask. A name wins over a position."""
        columns = [] if columns is None else list(columns)
        width = len(self.names)
        if columns and all(isinstance(flag, bool | np.bool_) for flag in columns):
            if len(columns) != width:
                raise ValueError(f"{parameter} is a mask of {len(columns)} for {width} columns")
            return frozenset(np.flatnonzero(columns).tolist())
        positions = set()
        for column in columns:
            position = self.position(column)
            if position is None and self.has_text_names and isinstance(column, Integral):
                position = int(column) if 0 <= int(column) < width else None
            if position is None:
                raise ValueError(f"{parameter} lists {column!r}, which is not a column of X")
            positions.add(position)
        return frozenset(positions)

    def check(self, table: Table, owner: str) -> None:
        """Refuse a table whose columns could be misread, in scikit-learn's words."""
        if isinstance(table, SparseTable) and not self.sparse:
            raise ValueError(
                f"X is a sparse matrix, but {owner} was fitted on a dense table, where zeros are "
                "values too; pass X.toarray()"
            )
        if table.names == self.names:
            return
        # A frame's 0, 1, 2 are names too, to a model whose columns are numbers in another order.
        numbered = isinstance(table, PandasTable) and not self.has_text_names
        unnamed = isinstance(table.names, range) and not (
            numbered and isinstance(self.names, tuple)
        )
        gained_text = isinstance(self.names, range) and _are_text(table.names)
        if not unnamed and not gained_text:
            raise ValueError(describe_difference(self.names, table.names))
        if len(table.names) != len(self.names):
            raise ValueError(
                f"X has {len(table.names)} features, but {owner} is expecting "
                f"{len(self.names)} features as input"
            )
        warnings.warn(
            f"X has feature names, but {owner} was fitted without feature names"
            if gained_text
            else f"X does not have valid feature names, but {owner} was fitted with feature names",
            stacklevel=4,
        )


def _order_of(table: Table, position: int) -> tuple[Any, ...]:
    """Empty unless an order gives ranges that single values do not."""
    listed = table.order_of(position)
    if listed is None or not 2 < len(listed) <= MOST_ORDERED:
        return ()
    return tuple(dict.fromkeys(cell for cell in listed.distinct().cells() if cell is not None))


def _are_text(names: Sequence[Hashable]) -> bool:
    return all(isinstance(name, str) for name in names)


def describe_difference(fitted: Sequence[Hashable], given: Sequence[Hashable]) -> str:
    lines = ["The feature names should match those that were passed during fit."]
    for heading, names in [
        ("Feature names unseen at fit time:", set(given) - set(fitted)),
        ("Feature names seen at fit time, yet now missing:", set(fitted) - set(given)),
    ]:
        if names:
            lines += [heading, *(f"- {name}" for name in sorted(map(str, names))[:5])]
            lines += ["- ..."] * (len(names) > 5)
    if len(lines) == 1:
        lines.append("Feature names must be in the same order as they were in fit.")
    return "\n".join(lines) + "\n"
