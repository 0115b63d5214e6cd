"""Text that stays in Arrow's buffers until its values are looked at.

A stream's identifiers mostly leave the sample unseen, and making a Python string of each would
cost more than all the rest of a batch.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ric import _core
from ric._lazy import lazy
from ric._table.values import Values, is_text

TEXT_OFFSETS = {pa.string(): np.int32, pa.large_string(): np.int64}


class PackedText(Values):
    """Over an Arrow array of `large_string` with no nulls."""

    def __init__(self, packed: Any) -> None:
        self.packed, self.utc = packed, False

    @lazy
    def array(self) -> np.ndarray:
        return self.packed.to_numpy(zero_copy_only=False)

    def __len__(self) -> int:
        return len(self.packed)

    def take(self, indices: np.ndarray) -> "PackedText":
        return PackedText(self.packed.take(indices))

    def copy(self) -> "PackedText":
        return self  # Arrow's arrays never change.


def factorize_text(array: Any, rows: np.ndarray) -> tuple[PackedText, np.ndarray]:
    """The distinct texts of some rows that are not null, and each row's place among them."""
    _, offset_bytes, text_bytes = array.buffers()
    offsets = np.frombuffer(offset_bytes, TEXT_OFFSETS[array.type], array.offset + len(array) + 1)
    offsets = np.require(offsets[array.offset :], requirements=["A"])
    codes, *buffers = _core.factorize_text(
        offsets, np.frombuffer(text_bytes or b"", np.uint8), rows
    )
    distinct = pa.LargeStringArray.from_buffers(len(buffers[0]) - 1, *map(pa.py_buffer, buffers))
    distinct.validate(full=True)  # Text that is not UTF-8 must fail now, and not when it is read.
    return PackedText(distinct), codes


def join_packed(parts: Sequence[Values]) -> Any:
    """The parts as one Arrow array, or None unless some are packed and the rest can be."""
    loose = [part for part in parts if type(part) is not PackedText]
    if not loose:
        return pa.concat_arrays([part.packed for part in parts])  # type: ignore[attr-defined]
    if len(loose) == len(parts) or not all(is_text(part.array) for part in loose if len(part)):
        return None
    try:
        return pa.concat_arrays(
            [
                part.packed
                if isinstance(part, PackedText)
                else pa.array(part.objects(), pa.large_string())
                for part in parts
            ]
        )
    except UnicodeError:  # Python's text may hold lone surrogates.
        return None
