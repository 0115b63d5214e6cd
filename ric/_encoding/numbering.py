"""Telling a column that only numbers the rows from a measure whose values happen to differ."""

import re
from collections.abc import Hashable

import numpy as np

from ric._table.values import Values

# Values within this many steps of one another show how often a measure would have tied.
_NEAR = 8
# With so many ties expected, a measure has none about one time in a thousand.
_FEWEST_TIES = 7
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# A table may have a row for each of these, and still be about them.
_MEASURES = {"age", "date", "day", "hour", "month", "quarter", "time", "week", "year", "yr"}


def words_of(name: Hashable) -> list[str]:
    return [word.lower() for word in _WORD.findall(str(name))]


def is_named_as_a_measure(name: Hashable) -> bool:
    return any(word.removesuffix("s") in _MEASURES for word in words_of(name))


def numbers_the_rows(values: Values, n_rows: int, name: Hashable) -> bool:
    """For a column's sorted, distinct values: whole numbers too close to all differ by chance.

    Of values drawn from any smooth distribution, about half as many pairs tie as lie any one small
    distance apart. That holds in any order of the rows, and however many were left out.
    """
    array = values.array
    if array.dtype.kind != "i" or len(array) != n_rows or n_rows <= _NEAR:
        return False
    gaps = np.diff(array).view(np.uint64)
    places = np.cumsum(np.minimum(gaps // np.gcd.reduce(gaps), _NEAR + 1))
    n_near = (places.searchsorted(places + _NEAR, "right") - np.arange(1, n_rows)).sum()
    return n_near / (2 * _NEAR) >= _FEWEST_TIES and not is_named_as_a_measure(name)
