"""Reading the target, and telling classes from a continuous one."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse
from sklearn.exceptions import DataConversionWarning

from ric._table.column import Column
from ric._table.scales import find_stray, positions_of, scale_of
from ric._table.tables import ArrayTable, PandasTable, Table, as_array, open_table

# "whole numbers" are classes that were guessed from numbers, which later batches can disprove.
TargetKind = Literal["none", "classes", "whole numbers", "continuous"]

MOST_NUMBER_CLASSES = 50


@dataclass(frozen=True)
class Target:
    column: Column
    is_category: bool

    def kind(self, target_type: str) -> TargetKind:
        """What a first batch says that the target is."""
        if target_type != "auto":
            return "classes" if target_type == "classes" else "continuous"
        values = self.column.values
        if self.is_category or values.array.dtype == bool or scale_of(values) != "numbers":
            return "classes"
        enough = values.take(slice(MOST_NUMBER_CLASSES + 1)).objects()
        return "continuous" if looks_continuous(enough) else "whole numbers"

    def numbers(self) -> np.ndarray:
        stray = find_stray(self.column, "numbers")
        if stray is None:
            numbers = positions_of(self.column.values).astype(np.float64)[self.column.codes]
            if np.isfinite(numbers).all():
                return numbers
            row = int(np.isfinite(numbers).argmin())
            stray = row, float(numbers[row])
        raise ValueError(
            f"y is read as continuous but holds {stray[1]!r} in row {stray[0]}; drop that row, "
            "or set target_type='classes'"
        )


def looks_continuous(labels: Collection[Any]) -> bool:
    """The rule of `target_type="auto"`: distinct numbers with a fraction, or too many of them."""
    if not all(isinstance(label, Real | Decimal) for label in labels):
        return False
    return len(labels) > MOST_NUMBER_CLASSES or any(label != label // 1 for label in labels)


def read_target(y: Any, n_rows: int) -> Target:
    table = _as_table(y)
    if len(table.names) != 1:
        raise ValueError(f"y must be one column, not {len(table.names)}")
    if table.n_rows != n_rows:
        raise ValueError(f"X has {n_rows} rows but y has {table.n_rows}")
    table.names = ("y",)
    column = table.column(0).distinct()
    if n_rows and column.codes.max() >= column.n_values:
        row = int(column.codes.argmax())
        raise ValueError(f"y is missing (None or NaN) in row {row}; drop the rows with no label")
    return Target(column, not isinstance(table, ArrayTable) and table.holds_categories(0))


def _as_table(y: Any) -> Table:
    if sparse.issparse(y):
        raise TypeError("y must be dense, not a sparse matrix")
    if isinstance(y, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return PandasTable(pd.Series(y, copy=False).to_frame("y"))
    if isinstance(y, pa.Array | pa.ChunkedArray):
        return open_table(pa.table({"y": y}))
    native = nw.from_native(y, allow_series=True, pass_through=True)
    if isinstance(native, nw.Series):
        return open_table(native.alias("y").to_frame().to_native())
    if isinstance(native, nw.DataFrame):
        return open_table((native.rename({native.columns[0]: "y"})).to_native())
    array = as_array(y)
    if array.ndim == 0:
        raise TypeError(f"y must hold a label for each row, not be {y!r}")
    if array.ndim == 2 and array.shape[1] == 1:
        warnings.warn(
            "A column-vector y was passed when a 1d array was expected. Pass y.ravel().",
            DataConversionWarning,
            stacklevel=2,
        )
    elif array.ndim > 1:
        raise ValueError(f"y must be one column, not of shape {array.shape}")
    return ArrayTable(array.reshape(len(array), 1))
