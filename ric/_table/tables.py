"""One interface over every kind of table. Cells are read only when asked for."""

import datetime
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from ric._sparse import CSR, binary_rows, checked_csr
from ric._table.arrays import (
    Rows,
    is_category,
    pandas_array,
    read_array,
    read_integer_matrix,
    read_pandas_array,
)
from ric._table.arrow import read_arrow
from ric._table.column import Column
from ric._table.values import object_array
from ric._threads import ONE_THREAD, Workers


class Table(ABC):
    """`names` is a range when the columns have none."""

    names: Sequence[Hashable]
    n_rows: int

    @abstractmethod
    def _read(self, position: int, rows: Rows) -> Column: ...

    @abstractmethod
    def to_numpy(self) -> np.ndarray: ...

    def holds_categories(self, position: int) -> bool:
        """Whether the column's type alone says that it is categorical."""
        return False

    def first_row(self, positions: Iterable[int]) -> list[Any] | None:
        """Some cells of the first row, if they can be had faster than their columns."""
        return None

    def column(self, position: int, rows: Rows = None) -> Column:
        try:
            return self._read(position, rows)
        except TypeError as error:
            if "hash" not in str(error):
                raise
            raise TypeError(
                f"column {self.names[position]!r} holds a cell that cannot be a category "
                f"({error}); each argument must be a string, a number or another hashable value"
            ) from None
        except (ValueError, OverflowError) as error:
            raise ValueError(f"column {self.names[position]!r} cannot be read: {error}") from None

    def columns(
        self, positions: Sequence[int], rows: Rows = None, workers: Workers = ONE_THREAD
    ) -> list[Column]:
        return workers.map(lambda position: self.column(position, rows), positions)

    def binary_rows(self, rows: Rows = None) -> CSR:
        """The rows as a model that was fitted on a sparse matrix reads them."""
        array = self.to_numpy()
        try:
            array = array if array.dtype.kind in "biu" else array.astype(np.float64)
        except (TypeError, ValueError):
            raise ValueError(
                "the model was fitted on a sparse matrix, so X must be sparse or hold only numbers"
            ) from None
        return binary_rows(sparse.csr_matrix(array if rows is None else array[rows]))


class ArrayTable(Table):
    def __init__(self, array: np.ndarray) -> None:
        if array.ndim != 2:
            raise ValueError(
                f"X must have 2 dimensions, not {array.ndim}. Reshape your data with "
                "X.reshape(-1, 1) for one column or X.reshape(1, -1) for one row."
            )
        if array.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        self.array, self.n_rows, self.names = array, len(array), range(array.shape[1])

    def _read(self, position: int, rows: Rows) -> Column:
        return read_array(self.array[:, position], rows)

    def first_row(self, positions: Iterable[int]) -> list[Any] | None:
        row = self.array[0] if self.array.dtype.kind in "Mm" else self.array[0].tolist()
        return [row[position] for position in positions]

    def to_numpy(self) -> np.ndarray:
        return self.array

    def holds_categories(self, position: int) -> bool:
        return self.array.dtype.kind in "iu"

    def columns(
        self, positions: Sequence[int], rows: Rows = None, workers: Workers = ONE_THREAD
    ) -> list[Column]:
        array = self.array
        fits_int64 = array.dtype.kind in "iu" and np.can_cast(array.dtype, np.int64)
        by_rows = abs(array.strides[1]) < abs(array.strides[0])
        has_rows = len(array if rows is None else rows) > 0
        plain_memory = array.dtype.isnative and array.flags.aligned
        wants_many = 4 * len(positions) > len(self.names)
        if fits_int64 and by_rows and has_rows and plain_memory and wants_many:
            every_column = read_integer_matrix(array, rows, workers)
            return [every_column[position] for position in positions]
        return super().columns(positions, rows, workers)


class PandasTable(Table):
    def __init__(self, frame: Any) -> None:
        self.frame, self.n_rows = frame, len(frame)
        self.names = distinct_names(frame.columns.tolist())

    def _read(self, position: int, rows: Rows) -> Column:
        return read_pandas_array(pandas_array(self.frame, position), rows)

    def first_row(self, positions: Iterable[int]) -> list[Any] | None:
        return [pandas_array(self.frame, position)[0] for position in positions]

    def to_numpy(self) -> np.ndarray:
        return self.frame.to_numpy()

    def holds_categories(self, position: int) -> bool:
        return is_category(pandas_array(self.frame, position).dtype)


class NarwhalsTable(Table):
    """Polars, Arrow, and any other frame that can hand a column to Arrow."""

    def __init__(self, frame: Any) -> None:
        self.frame, self.n_rows = frame, len(frame)
        self.names = distinct_names(frame.columns)

    def _read(self, position: int, rows: Rows) -> Column:
        return read_narwhals(self.frame.get_column(self.names[position]), rows)

    def first_row(self, positions: Iterable[int]) -> list[Any] | None:
        row = self.frame.row(0)
        cells = [row[position] for position in positions]
        # Python's own times have no nanoseconds.
        has_times = any(isinstance(cell, datetime.date | datetime.timedelta) for cell in cells)
        return None if has_times else cells

    def to_numpy(self) -> np.ndarray:
        return self.frame.to_numpy()

    def holds_categories(self, position: int) -> bool:
        return self.frame.get_column(self.names[position]).dtype in (nw.Categorical, nw.Enum)


class SparseTable(Table):
    def __init__(self, matrix: Any) -> None:
        self.matrix = checked_csr(matrix)
        self.n_rows, self.names = matrix.shape[0], range(matrix.shape[1])

    def _read(self, position: int, rows: Rows) -> Column:
        raise NotImplementedError("a sparse matrix is read by rows")

    def to_numpy(self) -> np.ndarray:
        raise NotImplementedError("a sparse matrix is never made dense")

    def binary_rows(self, rows: Rows = None) -> CSR:
        return binary_rows(self.matrix, rows)


def read_narwhals(series: Any, rows: Rows = None) -> Column:
    if series.implementation.is_pyarrow():
        return read_arrow(series.to_native(), rows)
    if rows is not None:
        series = series[rows]
    if series.dtype in (nw.Object, nw.Int128, nw.UInt128):
        return read_array(object_array(series.to_list()))
    return read_arrow(series.to_arrow())


def as_array(data: Any) -> np.ndarray:
    """An array in which no cell has changed: NumPy alone would turn [1, "a"] into text."""
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.array(None), data.data.astype(object))
    array = np.asarray(data)
    if isinstance(data, list | tuple) and array.dtype.kind not in "biuc":
        return np.array(data, object)
    return array


def open_table(X: Any) -> Table:
    if isinstance(X, pd.DataFrame):
        return PandasTable(X)
    if sparse.issparse(X):
        return SparseTable(X)
    if isinstance(X, np.ndarray):
        return PandasTable(pd.DataFrame(X)) if X.dtype.names else ArrayTable(as_array(X))
    if isinstance(X, pa.RecordBatch):
        X = pa.Table.from_batches([X])
    if isinstance(X, pa.Table):
        distinct_names(X.column_names)
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        return NarwhalsTable(frame)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("X is a lazy frame; collect it first, or use ric.dask or ric.spark")
    if isinstance(X, Mapping | str | bytes) or not (
        hasattr(X, "__len__") or hasattr(X, "__array__")
    ):
        raise TypeError(f"X must be a data frame, an array or a sparse matrix, not {type(X)}")
    return ArrayTable(as_array(X))


def distinct_names(names: Sequence[Hashable], owner: str = "X") -> Sequence[Hashable]:
    if len(set(names)) < len(names):
        repeated = next(name for name, count in Counter(names).items() if count > 1)
        raise ValueError(f"{owner} has more than one column named {repeated!r}; rename or drop one")
    if all(type(name) is int and name == position for position, name in enumerate(names)):
        return range(len(names))
    return tuple(names)
