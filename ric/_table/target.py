"""Reading the target, and telling classes from a continuous one."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from ric._sklearn import conversion_warning
from ric._table.column import Column
from ric._table.few_rows import FEW_ROWS
from ric._table.scales import numbers_of, scale_of
from ric._table.tables import ArrayTable, SeriesTable, Table, as_array, open_table

# "whole numbers" are classes that were guessed from numbers, which later batches can disprove.
TargetKind = Literal["none", "classes", "whole numbers", "continuous"]

MOST_NUMBER_CLASSES = 50


@dataclass(frozen=True)
class Target:
    column: Column
    is_category: bool
    settled_kind: TargetKind | None = None  # If this is a part of the batch that settles it.
    name: str | None = None
    per: str | None = None  # The name of the exposure, if there is one.

    def take(self, rows: np.ndarray) -> "Target":
        return replace(self, column=Column(self.column.values, self.column.codes[rows]).distinct())

    def kind(self, target_type: str) -> TargetKind:
        """What a first batch says that the target is."""
        if self.per is not None:
            if target_type == "classes":
                raise ValueError(
                    "exposure makes y a number, whose sum is divided by its own, so it does not "
                    "go with target_type='classes'"
                )
            return "continuous"
        if self.settled_kind is not None:
            return self.settled_kind
        if target_type != "auto":
            return "classes" if target_type == "classes" else "continuous"
        values = self.column.values
        if self.is_category or values.array.dtype == bool or scale_of(values) != "numbers":
            return "classes"
        enough = values.take(slice(MOST_NUMBER_CLASSES + 1)).objects()
        return "continuous" if looks_continuous(enough) else "whole numbers"

    def numbers(self) -> np.ndarray:
        cure = "drop that row" + ", or set target_type='classes'" * (self.per is None)
        return numbers_of(self.column, "y is read as continuous but", cure)


def looks_continuous(labels: Collection[Any]) -> bool:
    """The rule of `target_type="auto"`: distinct numbers with a fraction, or too many of them."""
    if not all(isinstance(label, Real | Decimal) for label in labels):
        return False
    return len(labels) > MOST_NUMBER_CLASSES or any(label != label // 1 for label in labels)


def read_column(name: str, given: Any, n_rows: int) -> Column:
    """An argument that has a cell for each row of X."""
    return _one_column(name, given, n_rows).column(0)


def _one_column(name: str, given: Any, n_rows: int) -> Table:
    table = as_table(name, given)
    if len(table.names) != 1:
        raise ValueError(f"{name} must be one column, not {len(table.names)}")
    if table.n_rows != n_rows:
        raise ValueError(f"X has {n_rows} rows but {name} has {table.n_rows}")
    table.names = (name,)
    return table


def read_target(y: Any, n_rows: int) -> Target:
    table = _one_column("y", y, n_rows)
    column = table.column(0)
    counts, values = column.counts(), column.values.array
    # Booleans and integers are mostly read as a rising run of values that are all in use.
    is_run = values.dtype.kind in "bi" and 0 < len(values) <= FEW_ROWS and counts[:-1].all()
    if not (is_run and (values[1:] > values[:-1]).all()):
        column = column.distinct()
    if counts[-1]:
        row = int(column.codes.argmax())
        raise ValueError(f"y is missing (None or NaN) in row {row}; drop the rows with no label")
    name = getattr(y, "name", None)
    is_category = not isinstance(table, ArrayTable) and table.holds_categories(0)
    return Target(column, is_category, name=str(name) if isinstance(name, str) and name else None)


def as_table(name: str, y: Any) -> Table:
    if type(y) is np.ndarray and y.ndim == 1:
        return ArrayTable(y.reshape(len(y), 1))
    if sparse.issparse(y):
        raise TypeError(f"{name} must be dense, not a sparse matrix")
    if isinstance(y, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return SeriesTable(y)
    if isinstance(y, pa.Array | pa.ChunkedArray):
        return open_table(pa.table({name: y}))
    native = nw.from_native(y, allow_series=True, pass_through=True)
    if isinstance(native, nw.Series):
        return open_table(native.alias(name).to_frame().to_native())
    if isinstance(native, nw.DataFrame):
        return open_table((native.rename({native.columns[0]: name})).to_native())
    array = as_array(y)
    if array.ndim == 0:
        raise TypeError(f"{name} must hold a value for each row, not be {y!r}")
    if array.ndim == 2 and array.shape[1] == 1:
        warnings.warn(
            conversion_warning(
                f"A column-vector {name} was passed when a 1d array was expected. "
                f"Pass {name}.ravel()."
            ),
            stacklevel=2,
        )
    elif array.ndim > 1:
        raise ValueError(f"{name} must be one column, not of shape {array.shape}")
    return ArrayTable(array.reshape(len(array), 1))
