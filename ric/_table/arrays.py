"""Reading NumPy arrays and pandas columns."""

from typing import Any

import numpy as np
import pandas as pd

from ric import _core
from ric._table.arrow import arrow_order, read_arrow
from ric._table.column import Column, code_type
from ric._table.values import Values, object_array, plain
from ric._threads import Workers, spans

# The rows to read, in rising order; None for all.
Rows = np.ndarray | None

_LARGEST_SPAN = 2**16 - 2


def read_array(array: np.ndarray, rows: Rows = None) -> Column:
    if rows is not None:
        array = array[rows]
    kind = array.dtype.kind
    if kind == "b":
        return Column(Values(np.array([False, True])), array.astype(np.uint8))
    if kind in "iu" and len(array):
        low, high = int(array.min()), int(array.max())
        if _is_short(low, high, len(array)):
            return _offset_column(array, low, high)
    if kind in "iufcMm":
        return Column.of(array)
    try:
        codes, objects = _core.factorize_objects(array.astype(object, copy=False))
    except TypeError:
        # Some spellings refuse to be compared, such as a Decimal with a NumPy integer.
        codes, objects = _core.factorize_objects(object_array(list(map(plain, array))))
    return Column.of(object_array(objects), codes.astype(code_type(len(objects))))


def _is_short(low: int, high: int, n_rows: int) -> bool:
    return high - low <= min(_LARGEST_SPAN, 256 + n_rows) and high < 2**63 - 1


def _offset_column(low_bits: np.ndarray, low: int, high: int) -> Column:
    """Integers in a short span are their own codes. Only their low bits are looked at."""
    dtype = code_type(high - low + 1)
    codes = low_bits.astype(dtype)
    if low:
        codes -= dtype.type(low % 2 ** (8 * dtype.itemsize))
    return Column(Values(np.arange(low, high + 1, dtype=np.int64)), codes)


def read_integer_matrix(matrix: np.ndarray, rows: Rows, workers: Workers) -> list[Column]:
    """Every column of a row-major matrix in one pass, rather than a strided pass for each."""
    picked = np.arange(len(matrix), dtype=np.int64) if rows is None else rows
    low_bits = np.empty((matrix.shape[1], len(picked)), np.uint16)
    workers = workers.for_cells(low_bits.size // 8)
    ranges = workers.map(
        lambda span: _core.split_integers(matrix, picked[span], low_bits[:, span]),
        spans(0, len(picked), -(-len(picked) // workers.n_threads)),
    )
    lows, highs = np.min(ranges, axis=0)[0].tolist(), np.max(ranges, axis=0)[1].tolist()
    return [
        _offset_column(low_bits[position], low, high)
        if _is_short(low, high, len(picked))
        else read_array(matrix[:, position], rows)
        for position, (low, high) in enumerate(zip(lows, highs, strict=True))
    ]


def pandas_array(frame: Any, position: int) -> Any:
    """A column's NumPy or extension array. Going through a Series takes twenty times as long."""
    if hasattr(type(frame), "_get_column_array"):
        return frame._get_column_array(position)
    return frame.iloc[:, position].array


def read_pandas_array(array: Any, rows: Rows = None) -> Column:
    if isinstance(array.dtype, np.dtype):
        return read_array(np.asarray(array), rows)
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        return read_arrow(array.__arrow_array__(), rows)
    if rows is not None:
        array = array.take(rows)
    if isinstance(array.dtype, pd.DatetimeTZDtype):
        return Column.of(array.tz_convert(None).to_numpy(), utc=True)
    if isinstance(array.dtype, pd.StringDtype):
        return read_array(np.asarray(array, object))
    if isinstance(array, pd.Categorical) and len(array.categories) <= 256 + len(array):
        codes, values = array.codes, array.categories
    else:
        codes, values = array.factorize()
        codes = codes.astype(np.int32)
    # Unsigned, the -1 of a missing cell is past the last value.
    unsigned = np.ascontiguousarray(codes).view(f"u{codes.itemsize}")
    return Column.of(np.asarray(values), unsigned)


def pandas_order(array: Any) -> Column | None:
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        return arrow_order(array.__arrow_array__())
    is_ordered = isinstance(array, pd.Categorical) and array.ordered
    return read_pandas_array(array.categories.array) if is_ordered else None


def is_flags(dtype: Any) -> bool:
    """Whether a type holds booleans, or is sparse around zero."""
    if isinstance(dtype, pd.SparseDtype) and dtype.subtype.kind in "iuf":
        return bool(pd.notna(dtype.fill_value) and dtype.fill_value == 0)
    return bool(dtype.kind == "b")


def is_category(dtype: Any) -> bool:
    if isinstance(dtype, pd.ArrowDtype):
        return hasattr(dtype.pyarrow_dtype, "index_type")
    return isinstance(dtype, pd.CategoricalDtype)
