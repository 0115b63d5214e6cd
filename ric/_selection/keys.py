"""Many patterns as one array: a row of rising item keys for each, padded with -1."""

from typing import NamedTuple

import numpy as np

NO_ITEM = -1
# Items as (column, codes): a numeric range or a set of values has several codes.
CodedPattern = tuple[tuple[int, tuple[int, ...]], ...]


class NumberedPatterns(NamedTuple):
    """Patterns over items numbered from 0, as the kernels take them."""

    columns: np.ndarray
    codes: np.ndarray
    patterns: np.ndarray

    @classmethod
    def from_keys(cls, keys: np.ndarray) -> "NumberedPatterns":
        items = np.unique(keys[keys != NO_ITEM])
        numbers = np.where(keys == NO_ITEM, NO_ITEM, items.searchsorted(keys))
        return cls(items >> 32, items & 0xFFFFFFFF, numbers.astype(np.int32))

    def keys(self) -> np.ndarray:
        return np.append(item_keys(self.columns, self.codes), NO_ITEM)[self.patterns]


def item_keys(columns: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return columns.astype(np.int64) << 32 | codes.astype(np.int64)


def orders(keys: np.ndarray) -> np.ndarray:
    return np.count_nonzero(keys != NO_ITEM, axis=1)


def coded_patterns(keys: np.ndarray) -> list[CodedPattern]:
    return [
        tuple((key >> 32, (key & 0xFFFFFFFF,)) for key in row if key != NO_ITEM)
        for row in keys.tolist()
    ]


def rank_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row is, in sorted order, and each row's rank among those.

    Entries are from -1 to 2**31. As many columns as fit are packed into each key to be sorted.
    """
    base = int(matrix.max(initial=0)) + 2
    packed, bound = np.zeros(len(matrix), np.int64), 1
    for column in matrix.T:
        if bound * base >= 2**63:
            distinct, packed = np.unique(packed, return_inverse=True)
            bound = len(distinct)
        packed = packed * base + column + 1
        bound *= base
    distinct, ranks = np.unique(packed, return_inverse=True)
    places = np.empty(len(distinct), np.int64)
    places[ranks] = np.arange(len(matrix))
    return places, ranks
