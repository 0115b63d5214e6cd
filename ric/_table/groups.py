"""Each row's group, as a key that depends on the group's value alone."""

from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd

from ric._table.column import Column
from ric._table.target import as_table, read_column
from ric._table.values import Values, is_text, object_array, settled, standard_values

# A float holds so many bits exactly. Two of ten million groups share a key one time in a hundred.
KEY_BITS = 52


@dataclass(frozen=True)
class Groups:
    column: Column

    def take(self, rows: np.ndarray) -> "Groups":
        return Groups(Column(self.column.values, self.column.codes[rows]))

    def numbers(self) -> np.ndarray:
        """Each row's key: a whole number that is the same in every batch and process."""
        values, codes = self.column.values, self.column.codes
        if len(values) > len(codes):
            return keys_of(values.take(codes))
        return keys_of(values)[codes]


@dataclass(frozen=True)
class RowCohorts:
    column: Column  # It has no value that no row uses.

    def take(self, rows: np.ndarray) -> "RowCohorts":
        return RowCohorts(Column(self.column.values, self.column.codes[rows]).distinct())


def read_groups(groups: Any, n_rows: int) -> Groups:
    return Groups(read_whole_column("groups", groups, n_rows, "give that row a group, or drop it"))


def read_cohorts(cohort: Any, n_rows: int) -> RowCohorts:
    """An ordered category is held as its place and its name, since a batch may have only one."""
    column = read_whole_column("cohort", cohort, n_rows, "drop that row").distinct()
    if (order := order_of("cohort", cohort)) is None:
        return RowCohorts(column)
    places = {name: place for place, name in enumerate(order.cells())}
    pairs = [(places[name], name) for name in column.values.objects()]
    return RowCohorts(Column(Values(object_array(pairs)), column.codes))


def order_of(name: str, given: Any) -> Column | None:
    return (
        as_table(name, given).order_of(0)
        if hasattr(given, "dtype") or hasattr(given, "type")
        else None
    )


def read_whole_column(name: str, given: Any, n_rows: int, cure: str) -> Column:
    """An argument in which no cell may be missing."""
    if isinstance(given, str):
        raise TypeError(
            f"{name} must hold a value for each row, not be {given!r}; pass the column itself"
        )
    column = read_column(name, given, n_rows)
    if n_rows and column.codes.max() >= column.n_values:
        row = int((column.codes >= column.n_values).argmax())
        raise ValueError(f"{name} is missing (None or NaN) in row {row}; {cure}")
    return column


def keys_of(values: Values) -> np.ndarray:
    return (_hashes(settled(values).array) >> np.uint64(64 - KEY_BITS)).astype(np.float64)


def _hashes(array: np.ndarray) -> np.ndarray:
    """A value has one hash, whatever the type that its neighbours force on the array."""
    kind = array.dtype.kind
    if kind in "bi":
        return pd.util.hash_array(array.astype(np.int64))
    if kind == "f":
        is_whole = (array == np.floor(array)) & (np.abs(array) < 2**63)
        wholes = np.where(is_whole, array, 0).astype(np.int64)
        return pd.util.hash_array(np.where(is_whole, wholes, array.view(np.int64)))
    if kind in "Mm":
        # As nanoseconds, which may wrap around.
        per_tick = 1 if np.datetime_data(array.dtype)[0] == "ns" else 1000
        return pd.util.hash_array(array.view(np.int64) * per_tick)
    if is_text(array):
        try:
            return pd.util.hash_array(array, categorize=False)
        except UnicodeEncodeError:
            pass
    return np.array([_hash_of(array[at : at + 1]) for at in range(len(array))], np.uint64)


def _hash_of(cell: np.ndarray) -> int:
    alone, value = standard_values(cell)[0].array, cell[0]
    is_valid_text = isinstance(value, str) and value.encode(errors="replace").decode() == value
    if alone.dtype != object or is_valid_text:
        return int(_hashes(alone)[0])
    return int.from_bytes(blake2b(ascii(value).encode(), digest_size=8).digest())
