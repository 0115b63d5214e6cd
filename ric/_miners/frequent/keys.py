"""Many patterns as one array: a row of rising item keys for each, padded with -1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ric._encoding.sample import Coding
from ric._patterns.queries import Pattern

NO_ITEM = -1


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


def patterns_of(keys: np.ndarray, codings: Sequence[Coding]) -> list[Pattern]:
    rows = keys.tolist()
    items = {
        key: (key >> 32, codings[key >> 32].value_of([key & 0xFFFFFFFF]))
        for key in set().union(*rows) - {NO_ITEM}
    }
    return [tuple([items[key] for key in row if key >= 0]) for row in rows]


def keys_of(
    patterns: Sequence[Pattern], codings: Sequence[Coding]
) -> tuple[np.ndarray, np.ndarray]:
    """Which patterns are made of single levels, as keys must be, and the keys of those."""
    found = {}
    for number, pattern in enumerate(patterns):
        coded = [(column, codings[column].codes_of(value) or []) for column, value in pattern]
        if all(len(codes) == 1 for _, codes in coded):
            found[number] = [column << 32 | codes[0] for column, codes in coded]
    keys = np.full((len(found), max(map(len, found.values()), default=1)), NO_ITEM, np.int64)
    for row, items in zip(keys, found.values(), strict=True):
        row[: len(items)] = items
    return np.array(list(found), np.int64), keys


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
