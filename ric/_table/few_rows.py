"""Reading a few rows of a frame, where a column's fixed cost is all that counts.

Each cell keeps a value of its own. Equal ones are found later, for many batches at once.
"""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ric._table.column import Column
from ric._table.packed import PackedText
from ric._table.values import Values, is_text

FEW_ROWS = 255
_CODES = np.arange(FEW_ROWS, dtype=np.uint8)
_TEXT = pa.large_string()


# The batches of a stream mostly share their categories, which pandas never changes in place.
_categories: dict[int, tuple[pd.Index, Values]] = {}
_MOST_REMEMBERED = 256


def read_few(array: Any) -> Column | None:
    """A pandas column that shares no memory with the caller's, or None if it is not so plain."""
    if type(array) is np.ndarray:
        if array.dtype.kind == "i":
            return Column(Values(array.astype(np.int64)), _CODES[: len(array)].copy())
        return Column.of(array) if array.dtype.kind == "f" else None
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        texts = array.__arrow_array__()
        return _of_texts(texts) if texts.type == _TEXT else None
    return _of_categories(array) if isinstance(array, pd.Categorical) else None


def _of_texts(texts: Any) -> Column | None:
    packed = pa.concat_arrays(texts.chunks)  # A copy, since a slice would keep its whole frame.
    n_rows = len(packed)
    codes = _CODES[:n_rows].copy()
    if packed.null_count:
        validity, *buffers = packed.buffers()
        present = np.unpackbits(np.frombuffer(validity, np.uint8), count=n_rows, bitorder="little")
        codes[present == 0] = n_rows
        packed = pa.LargeStringArray.from_buffers(n_rows, *buffers)
    try:
        packed.validate(full=True)
    except pa.ArrowInvalid:
        return None
    return Column(PackedText(packed), codes)


def _of_categories(array: pd.Categorical) -> Column | None:
    categories = array.categories
    if len(categories) >= FEW_ROWS // 2:
        return None
    if (known := _categories.get(id(categories))) is None:
        if not is_text(listed := np.array(categories)):
            return None
        if len(_categories) >= _MOST_REMEMBERED:
            _categories.clear()
        known = _categories[id(categories)] = categories, Values(listed)
    # Unsigned, the -1 of a missing cell is past the last value.
    return Column(known[1], array.codes.astype(np.uint8))
