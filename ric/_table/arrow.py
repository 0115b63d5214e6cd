"""Reading Arrow arrays, which also back Polars and pandas' strings."""

from typing import Any

import numpy as np
import pyarrow as pa

from ric import _core
from ric._table.column import Column, code_type
from ric._table.joining import join_columns
from ric._table.packed import TEXT_OFFSETS, factorize_text
from ric._table.values import object_array

# Each chunk has its chosen values, so small chunks cost less once they are joined.
_FEWEST_ROWS_PER_CHUNK = 4096
_NOT_FOR_NUMPY = ("time64[ns]", "string_view", "binary_view")


def read_arrow(array: Any, rows: np.ndarray | None = None) -> Column:
    if isinstance(array, pa.Array):
        array = pa.chunked_array([array])
    if len(array) == array.null_count or (rows is not None and len(rows) == 0):
        n_rows = len(array if rows is None else rows)
        return Column.of(np.empty(0, np.int64), np.zeros(n_rows, np.uint8))
    if pa.types.is_run_end_encoded(array.type):
        runs = _joined([_read_runs(chunk) for chunk in array.chunks if len(chunk)])
        return runs if rows is None else Column(runs.values, runs.codes[rows])
    if pa.types.is_time64(array.type):
        array = array.cast(pa.time64("us"), safe=False)  # Python's times have no nanoseconds.
    elif pa.types.is_string_view(array.type):
        array = array.cast(pa.large_string())
    elif pa.types.is_binary_view(array.type):
        array = array.cast(pa.large_binary())
    if array.type in TEXT_OFFSETS:
        return _read_text(array, rows)
    array = array if rows is None else array.take(rows)
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _joined([_read_dictionary(chunk) for chunk in array.chunks])
    if is_of_pandas(kind):
        codes, values = kind.to_pandas_dtype().__from_arrow__(array).factorize()
        return Column.of(np.asarray(values, object), codes.astype(np.uint32))
    if pa.types.is_floating(kind) or pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        return Column.of(array.to_numpy(), utc=getattr(kind, "tz", None) is not None)
    try:
        encoded = array.dictionary_encode()
    except pa.ArrowNotImplementedError:
        codes, objects = _core.factorize_objects(object_array(array.to_pylist()))
        return Column.of(object_array(objects), codes)
    return _read_dictionary(encoded.combine_chunks())


def is_of_pandas(kind: Any) -> bool:
    """Whether a type is one of those in which pandas hands over periods and intervals."""
    return getattr(kind, "extension_name", None) in ("pandas.period", "pandas.interval")


def is_plain(kind: Any) -> bool:
    """Whether a cell of this type, as Python has it, is what `read_arrow` would make of it."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if kind in TEXT_OFFSETS or pa.types.is_string_view(kind):
        return True
    return bool(pa.types.is_primitive(kind) and not pa.types.is_temporal(kind))


def arrow_order(array: Any) -> Column | None:
    """The categories of an ordered dictionary, if all its chunks list the same."""
    if not pa.types.is_dictionary(array.type) or not array.type.ordered:
        return None
    chunks = [array] if isinstance(array, pa.Array) else array.chunks
    lists = [chunk.dictionary for chunk in chunks if len(chunk.dictionary)]
    return read_arrow(lists[0]) if lists and all(map(lists[0].equals, lists[1:])) else None


def _read_runs(array: Any) -> Column:
    runs = read_arrow(array.values)
    rows = np.arange(array.offset, array.offset + len(array))
    return Column(runs.values, runs.codes[array.run_ends.to_numpy().searchsorted(rows, "right")])


def _read_text(array: Any, rows: np.ndarray | None) -> Column:
    if array.num_chunks > 1 + len(array) // _FEWEST_ROWS_PER_CHUNK:
        array = pa.chunked_array([array.cast(pa.large_string()).combine_chunks()])
    parts, first = [], 0
    for chunk in array.chunks:
        if rows is None:
            chosen = np.arange(len(chunk), dtype=np.int64)
        else:
            chosen = rows[slice(*rows.searchsorted([first, first + len(chunk)]))] - first
        first += len(chunk)
        if len(chosen):
            parts.append(_read_text_chunk(chunk, chosen))
    return _joined(parts)


def _joined(parts: list[Column]) -> Column:
    return parts[0] if len(parts) == 1 else join_columns(parts)


def _read_text_chunk(chunk: Any, rows: np.ndarray) -> Column:
    if chunk.null_count == 0:
        texts, found = factorize_text(chunk, rows)
        return Column(texts, found.astype(code_type(len(texts)), copy=False))
    present = np.asarray(chunk.is_valid())[rows]
    texts, found = factorize_text(chunk, rows[present])
    codes = np.full(len(rows), len(texts), code_type(len(texts)))
    codes[present] = found
    return Column(texts, codes)


def _read_dictionary(array: Any) -> Column:
    dictionary, indices = array.dictionary, array.indices
    if indices.null_count:
        indices = indices.cast(pa.int64()).fill_null(len(dictionary))
    codes = indices.to_numpy().astype(code_type(len(dictionary)))
    if is_of_pandas(dictionary.type) or str(dictionary.type) in _NOT_FOR_NUMPY:
        listed = read_arrow(dictionary)
        lookup = np.append(listed.codes, listed.n_values).astype(code_type(listed.n_values))
        return Column(listed.values, lookup[codes])
    if dictionary.null_count or pa.types.is_nested(dictionary.type):
        return Column.of(object_array(dictionary.to_pylist()), codes)
    utc = getattr(dictionary.type, "tz", None) is not None
    return Column.of(dictionary.to_numpy(zero_copy_only=False), codes, utc)
