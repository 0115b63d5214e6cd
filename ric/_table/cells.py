"""A small table's cells as they are, which spares it the fixed cost of making `Column`s."""

from collections.abc import Iterable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from ric._table.arrays import pandas_array
from ric._table.arrow import is_plain
from ric._table.packed import TEXT_OFFSETS
from ric._table.tables import ArrayTable, NarwhalsTable, PandasTable, Table

# An array of numbers, or a list of any values.
Cells = np.ndarray | list[Any]

_MOST_CATEGORIES = 256
_MASKED = pd.arrays.BooleanArray, pd.arrays.IntegerArray, pd.arrays.FloatingArray
_PLAIN_TYPES = {nw.String, nw.Categorical, nw.Enum, nw.Boolean, nw.Float32, nw.Float64}


class NotPlainError(TypeError):
    """A column, such as one of dates, has to be read as a `Column`."""


def plain_cells(table: Table, positions: Iterable[int]) -> list[Cells]:
    if isinstance(table, PandasTable):
        return [_of_pandas(pandas_array(table.frame, at)) for at in positions]
    if isinstance(table, ArrayTable):
        return [_of_numpy(table.array[:, at]) for at in positions]
    if not isinstance(table, NarwhalsTable):
        raise NotPlainError
    if table.frame.implementation.is_pyarrow():
        native = table.frame.to_native()
        return [_of_arrow(native.column(at)) for at in positions]
    return [_of_narwhals(table.frame.get_column(table.names[at])) for at in positions]


def as_list(cells: Cells) -> list[Any]:
    return cells if isinstance(cells, list) else cells.tolist()


def _of_numpy(array: np.ndarray) -> Cells:
    if array.dtype.kind in "bif" and array.itemsize <= 8:
        return array
    if array.dtype.kind in "uOU":
        return array.tolist()
    raise NotPlainError


def _of_arrow(array: Any) -> Cells:
    if not is_plain(kind := array.type):
        raise NotPlainError
    if isinstance(kind, pa.DictionaryType) and kind.value_type in TEXT_OFFSETS:
        array = array.cast(kind.value_type)  # Which is listed many times as fast.
    return array.to_pylist()


def _of_pandas(array: Any) -> Cells:
    if isinstance(array, np.ndarray):
        return _of_numpy(array)
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        return _of_arrow(array.__arrow_array__())
    if (
        isinstance(array, pd.Categorical)
        and len(listed := array.categories.values) <= _MOST_CATEGORIES
    ):
        # The code of a missing cell is -1.
        return list(map([*as_list(_of_pandas(listed)), None].__getitem__, array.codes.tolist()))
    if isinstance(array, (pd.arrays.StringArray, *_MASKED)):
        return array.to_numpy(object, na_value=None).tolist()
    raise NotPlainError


def _of_narwhals(series: Any) -> Cells:
    if type(dtype := series.dtype) not in _PLAIN_TYPES and not dtype.is_integer():
        raise NotPlainError
    return series.to_list()
