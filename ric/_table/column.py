"""A column as narrow codes into an array of values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ric import _core
from ric._table.values import Values, object_array, settled, sorting_order, standard_values


def code_type(largest: int) -> np.dtype:
    return np.min_scalar_type(largest)


def code_lookup(n_values: int, used: np.ndarray, places: np.ndarray, n_places: int) -> np.ndarray:
    """Sends the `used` codes to `places`, and the rest, missing among them, past the last place."""
    lookup = np.full(n_values + 1, n_places, code_type(n_places))
    lookup[used] = places
    return lookup


@dataclass(frozen=True)
class Column:
    """A cell holds `values[code]`, or is missing if its code is past the last value.

    Until `distinct` is called, values may repeat or be unused: reading does the least it can.
    """

    values: Values
    codes: np.ndarray

    @classmethod
    def of(cls, array: np.ndarray, codes: np.ndarray | None = None, utc: bool = False) -> "Column":
        """From values in any spelling. Without codes, there is a value for each cell."""
        values, present = standard_values(array, utc)
        n_values = len(values)
        if present is None:
            if codes is None:
                codes = np.arange(n_values, dtype=code_type(n_values))
            return cls(values, codes)
        lookup = np.full(len(array) + 1, n_values, code_type(n_values))
        lookup[:-1][present] = np.arange(n_values)
        return cls(values, lookup[:-1] if codes is None else _core.recode(codes, lookup))

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def n_values(self) -> int:
        return len(self.values)

    def counts(self) -> np.ndarray:
        """The number of cells with each value, and last the number that are missing."""
        return _core.count_codes(self.codes, self.n_values + 1)

    def cells(self) -> list[Any]:
        objects = [*self.values.objects(), None]
        return [objects[min(code, self.n_values)] for code in self.codes.tolist()]

    def detached(self) -> "Column":
        """A copy that shares no memory with the caller's data, and is no larger than its cells."""
        if self.n_values > len(self):
            return self.distinct()
        # A reader takes the caller's codes as a view, if at all.
        return Column(self.values.copy(), np.require(self.codes, requirements="O"))

    def distinct(self) -> "Column":
        """The same cells, with each value that they use listed once."""
        values, lookup = self.distinct_values(self.counts())
        return Column(values, _core.recode(self.codes, lookup))

    def sorted(self) -> "Column":
        values, lookup = self.distinct_values(self.counts(), sort=True)
        return Column(values, _core.recode(self.codes, lookup))

    def distinct_values(self, counts: np.ndarray, sort: bool = False) -> tuple[Values, np.ndarray]:
        """The values in use, and a lookup from the present codes to places among them."""
        used = counts[:-1].nonzero()[0]
        values = settled(self.values.take(used))
        places = np.arange(len(used))
        array = values.array
        if array.dtype == object or not (array[1:] > array[:-1]).all():
            if sort and array.dtype != object:
                array, places = np.unique(array, return_inverse=True)
                values = Values(array, values.utc)
            else:
                values, places = deduplicate(values)
            if sort and array.dtype == object:
                order = sorting_order(values)
                ranks = np.empty_like(order)
                ranks[order] = np.arange(len(order))
                values, places = values.take(order), ranks[places]
        return values, code_lookup(self.n_values, used, places, len(values))


def deduplicate(values: Values) -> tuple[Values, np.ndarray]:
    if values.array.dtype == object:
        places, objects = _core.factorize_objects(values.array)
        return Values(object_array(objects)), places
    places, array = pd.factorize(values.array)
    return Values(array, values.utc), places
