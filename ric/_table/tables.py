"""One interface over every kind of table. Cells are read only when asked for."""

import datetime
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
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
    is_flags,
    pandas_array,
    pandas_order,
    read_array,
    read_integer_matrix,
    read_pandas_array,
)
from ric._table.arrow import arrow_order, is_plain, read_arrow
from ric._table.column import Column
from ric._table.few_rows import FEW_ROWS, read_few
from ric._table.values import object_array
from ric._threads import ONE_THREAD, Workers

_BASKETS = (
    "If its rows are baskets, pass a frame with a column of booleans for each item, such as "
    "pandas.Series(baskets).map(list).str.join('|').str.get_dummies().astype(bool), or the sparse "
    "matrix of scikit-learn's MultiLabelBinarizer(sparse_output=True)"
)


class Table(ABC):
    """`names` is a range when the columns have none."""

    names: Sequence[Hashable]
    n_rows: int
    is_for_baskets = False
    _kept: list[Column] | None = None

    @abstractmethod
    def _read(self, position: int, rows: Rows) -> Column: ...

    @abstractmethod
    def to_numpy(self) -> np.ndarray: ...

    def holds_categories(self, position: int) -> bool:
        """Whether the column's type alone says that it is categorical."""
        return False

    def holds_flags(self, position: int) -> bool:
        """Whether a frame's column, by its type, says only if something is present."""
        return False

    def order_of(self, position: int) -> Column | None:
        """The categories of a column whose type gives them an order."""
        return None

    def with_periods_as_numbers(self) -> "Table":
        """As the first file format's models read Arrow."""
        return self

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

    def columns_to_keep(self, rows: Rows, workers: Workers) -> list[Column]:
        """Every column, sharing no memory with the caller's data."""
        return [column.detached() for column in self.columns(range(len(self.names)), rows, workers)]

    def few_rows_to_keep(self) -> list[Column]:
        """The same of a whole small table. It is read once, however many keep it."""
        if self._kept is None:
            self._kept = self.columns_to_keep(None, ONE_THREAD)
        return self._kept

    def binary_rows(self, rows: Rows = None) -> CSR:
        """The rows as a model that was fitted on a sparse matrix, or on baskets, reads them."""
        if self.is_for_baskets or all(map(self.holds_flags, range(len(self.names)))):
            return self._basket_rows(rows)
        array = self.to_numpy()
        try:
            array = array if array.dtype.kind in "biu" else array.astype(np.float64)
        except (TypeError, ValueError):
            raise ValueError(
                "the model was fitted on a sparse matrix, so X must be sparse or hold only numbers"
            ) from None
        return binary_rows(sparse.csr_matrix(array if rows is None else array[rows]))

    def _basket_rows(self, rows: Rows) -> CSR:
        """A column at a time. A missing cell is no item."""
        present = [self._present(position, rows) for position in range(len(self.names))]
        indices, starts = np.concatenate(present), np.cumsum([0, *map(len, present)])
        shape = self.n_rows if rows is None else len(rows), len(present)
        return sparse.csc_matrix((np.ones(len(indices), bool), indices, starts), shape).tocsr()

    def _present(self, position: int, rows: Rows) -> np.ndarray:
        column = self.column(position, rows)
        if column.values.array.dtype.kind in "bif":
            flags = column.values.array != 0
        else:
            column = column.distinct()
            flags = np.array([self._flag(position, cell) for cell in column.values.objects()], bool)
        return np.flatnonzero(np.append(flags, False).take(column.codes, mode="clip"))

    def _flag(self, position: int, cell: Any) -> bool:
        if isinstance(cell, Real | Decimal):
            return bool(cell)
        if (word := str(cell).lower()) in ("true", "1", "false", "0"):
            return word in ("true", "1")
        raise ValueError(
            f"column {self.names[position]!r} holds {cell!r}, but the model was fitted on baskets, "
            "so a cell must be a boolean or a number"
        )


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
        self.names = _names_of(frame.columns)

    def columns_to_keep(self, rows: Rows, workers: Workers) -> list[Column]:
        if not 0 < (self.n_rows if rows is None else len(rows)) <= FEW_ROWS:
            return super().columns_to_keep(rows, workers)
        columns = []
        for position in range(len(self.names)):
            array = pandas_array(self.frame, position)
            few = read_few(array) if rows is None else None
            if rows is not None and type(array) is np.ndarray:
                few = read_few(array[rows])
            columns.append(self.column(position, rows).detached() if few is None else few)
        return columns

    def _read(self, position: int, rows: Rows) -> Column:
        return read_pandas_array(pandas_array(self.frame, position), rows)

    def first_row(self, positions: Iterable[int]) -> list[Any] | None:
        return [pandas_array(self.frame, position)[0] for position in positions]

    def to_numpy(self) -> np.ndarray:
        return self.frame.to_numpy()

    def holds_categories(self, position: int) -> bool:
        return is_category(pandas_array(self.frame, position).dtype)

    def holds_flags(self, position: int) -> bool:
        return is_flags(pandas_array(self.frame, position).dtype)

    def order_of(self, position: int) -> Column | None:
        return pandas_order(pandas_array(self.frame, position))

    def _present(self, position: int, rows: Rows) -> np.ndarray:
        array = pandas_array(self.frame, position)
        is_sparse = isinstance(array, pd.arrays.SparseArray) and is_flags(array.dtype)
        if not is_sparse or pd.isna(array.fill_value) or array.fill_value:
            return super()._present(position, rows)
        present = array.sp_index.to_int_index().indices[np.nan_to_num(array.sp_values) != 0]
        return present if rows is None else rows.searchsorted(present[np.isin(present, rows)])


class SeriesTable(Table):
    """One pandas column, without the cost of a frame around it."""

    def __init__(self, series: Any) -> None:
        self._array = series.array if isinstance(series, pd.Series) else pd.Series(series).array
        self.n_rows, self.names = len(series), range(1)

    def _read(self, position: int, rows: Rows) -> Column:
        is_wrapped = type(self._array) is pd.arrays.NumpyExtensionArray
        return read_pandas_array(np.asarray(self._array) if is_wrapped else self._array, rows)

    def to_numpy(self) -> np.ndarray:
        return np.asarray(self._array).reshape(self.n_rows, 1)

    def holds_categories(self, position: int) -> bool:
        return is_category(self._array.dtype)

    def order_of(self, position: int) -> Column | None:
        return pandas_order(self._array)


class NarwhalsTable(Table):
    """Polars, Arrow, and any other frame that can hand a column to Arrow."""

    def __init__(self, frame: Any, has_periods: bool = True) -> None:
        self.frame, self.n_rows, self._has_periods = frame, len(frame), has_periods
        self.names = distinct_names(frame.columns)

    def _read(self, position: int, rows: Rows) -> Column:
        column = read_narwhals(self.frame.get_column(self.names[position]), rows)
        if self._has_periods or pd.api.types.infer_dtype(column.values.array) != "period":
            return column
        return Column.of(pd.PeriodIndex(column.values.array).asi8, column.codes)

    def first_row(self, positions: Iterable[int]) -> list[Any] | None:
        if self.frame.implementation.is_pyarrow():
            table = self.frame.to_native()
            columns = [table.column(position) for position in positions]
            are_plain = all(is_plain(column.type) for column in columns)
            return [column[0].as_py() for column in columns] if are_plain else None
        # Polars would give a period as its number.
        if any(
            type(dtype).__name__ == "Extension"
            for dtype in getattr(self.frame.to_native(), "dtypes", ())
        ):
            return None
        row = self.frame.row(0)
        cells = [row[position] for position in positions]
        # Python's own times have no nanoseconds.
        has_times = any(isinstance(cell, datetime.date | datetime.timedelta) for cell in cells)
        return None if has_times else cells

    def to_numpy(self) -> np.ndarray:
        return self.frame.to_numpy()

    def holds_categories(self, position: int) -> bool:
        return self.frame.get_column(self.names[position]).dtype in (nw.Categorical, nw.Enum)

    def holds_flags(self, position: int) -> bool:
        return self.frame.get_column(self.names[position]).dtype == nw.Boolean

    def order_of(self, position: int) -> Column | None:
        series = self.frame.get_column(self.names[position])
        if series.implementation.is_pyarrow():
            return arrow_order(series.to_native())
        return Column.of(object_array(series.dtype.categories)) if series.dtype == nw.Enum else None

    def with_periods_as_numbers(self) -> Table:
        return NarwhalsTable(self.frame, has_periods=False)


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
    if isinstance(X, list | tuple | pd.Series):
        _refuse_baskets(X)
    return ArrayTable(as_array(X))


def _refuse_baskets(rows: Any) -> None:
    if not all(isinstance(row, list | tuple | set | frozenset | np.ndarray) for row in rows):
        return
    if any(isinstance(row, set | frozenset) for row in rows):
        raise ValueError(f"X has sets for rows, which have no columns. {_BASKETS}")
    if len(lengths := {row.size if isinstance(row, np.ndarray) else len(row) for row in rows}) > 1:
        raise ValueError(f"X has rows of {min(lengths)} to {max(lengths)} cells. {_BASKETS}")


def _names_of(columns: pd.Index) -> Sequence[Hashable]:
    # An index of Arrow's text lists itself by way of NumPy, which takes five times as long.
    array = columns.array if isinstance(columns.dtype, pd.StringDtype) else None
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        texts = array.__arrow_array__()
        if not texts.null_count:
            return distinct_names(texts.to_pylist())
    return distinct_names(columns.tolist())


def distinct_names(names: Sequence[Hashable], owner: str = "X") -> Sequence[Hashable]:
    if len(set(names)) < len(names):
        repeated = next(name for name, count in Counter(names).items() if count > 1)
        raise ValueError(f"{owner} has more than one column named {repeated!r}; rename or drop one")
    if all(type(name) is int and name == position for position, name in enumerate(names)):
        return range(len(names))
    return tuple(names)
