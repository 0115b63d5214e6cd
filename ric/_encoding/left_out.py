"""Columns that are left out: those that only number the rows, or restate a cohort."""

import re
from collections.abc import Hashable

import numpy as np

from ric import _core
from ric._encoding.classes import Classes
from ric._encoding.copies import Ranks
from ric._sparse import CSR
from ric._table.values import Values

NUMBERING_NOTE = (
    "column {name!r} only numbers the rows, so it is left out. To use it, list it in "
    "numeric_features."
)
COHORT_NOTE = "column {name!r} only tells the two cohorts apart, so it is left out."

# A column restates the cohort if it tells apart this share of the rows, with so many to a value.
_TOLD_APART = 0.98
_ROWS_PER_VALUE = 3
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


def restates_cohort(column: Ranks, classes: Classes, is_ordered: bool) -> bool:
    """Whether one bound, or which values a row has, says which cohort it is in."""
    ranks, cohorts = (
        _core.recode(column.codes, column.of_codes, classes.order),
        classes.numbered_by(0),
    )
    if not len(ranks) or cohorts.min() == cohorts.max():
        return False
    counts = np.bincount(2 * ranks.astype(np.int64) + cohorts, minlength=2 * len(column.counts))
    shares = counts.reshape(-1, 2) / np.bincount(cohorts)
    gaps = shares[:, 1] - shares[:, 0]
    if is_ordered and np.abs(np.cumsum(gaps)).max() >= _TOLD_APART:
        return True
    are_repeated = np.count_nonzero(column.counts) * _ROWS_PER_VALUE <= len(ranks)
    return bool(are_repeated and np.abs(gaps).sum() / 2 >= _TOLD_APART)


def without_marks_of_cohort(matrix: CSR, classes: Classes) -> tuple[CSR, list[int]]:
    """With the sparse columns that restate the cohort emptied, and which those are."""
    if not classes.has_cohorts or not (cohorts := classes.numbered_by(0)).any() or cohorts.all():
        return matrix, []
    is_mark = np.abs(matrix.T @ (np.array([-1, 1]) / np.bincount(cohorts))[cohorts]) >= _TOLD_APART
    matrix = matrix.copy()
    matrix.data[is_mark[matrix.indices]] = False
    matrix.eliminate_zeros()
    return matrix, np.flatnonzero(is_mark).tolist()
