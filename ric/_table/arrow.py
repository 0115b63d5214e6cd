"""Reading Arrow arrays, which also back Polars and pandas' strings."""

from typing import Any

import numpy as np
import pyarrow as pa

from ric import _core
from ric._table.column import Column, code_type, concatenate
from ric._table.values import object_array


def read_arrow(array: Any, rows: np.ndarray | None = None) -> Column:
    if isinstance(array, pa.Array):
        array = pa.chunked_array([array])
    if pa.types.is_string_view(array.type):
        array = array.cast(pa.large_string())
    elif pa.types.is_binary_view(array.type):
        array = array.cast(pa.large_binary())
    if rows is None:
        return _read_chunks(array)
    # Copying text costs about as much as encoding it.
    if 2 * len(rows) > len(array):
        return _read_chunks(array).take(rows)
    return _read_chunks(array.take(rows))


def _read_chunks(array: Any) -> Column:
    kind = array.type
    if len(array) == array.null_count:
        return Column.of(np.empty(0, np.int64), np.zeros(len(array), np.uint8))
    if pa.types.is_dictionary(kind):
        return concatenate([_read_dictionary(chunk) for chunk in array.chunks])
    if pa.types.is_floating(kind) or pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        return Column.of(array.to_numpy(), utc=getattr(kind, "tz", None) is not None)
    try:
        encoded = array.dictionary_encode()
    except pa.ArrowNotImplementedError:
        codes, objects = _core.factorize_objects(object_array(array.to_pylist()))
        return Column.of(object_array(objects), codes)
    return _read_dictionary(encoded.combine_chunks())


def _read_dictionary(array: Any) -> Column:
    dictionary, indices = array.dictionary, array.indices
    if indices.null_count:
        indices = indices.cast(pa.int64()).fill_null(len(dictionary))
    codes = indices.to_numpy().astype(code_type(len(dictionary)))
    if dictionary.null_count or pa.types.is_nested(dictionary.type):
        return Column.of(object_array(dictionary.to_pylist()), codes)
    utc = getattr(dictionary.type, "tz", None) is not None
    return Column.of(dictionary.to_numpy(zero_copy_only=False), codes, utc)
