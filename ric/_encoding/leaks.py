"""Finding columns that give the target away."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ric._encoding.copies import Ranks
from ric._encoding.sample import EncodedSample

_FEWEST_ROWS = 50
_ROWS_LOOKED_AT = 2000

# A leak leaves no more than this share of the variance of a class, or of a target's ranks.
_LEFT_OF_CLASSES, _LEFT_OF_RANKS = 0.04, 0.01
_FEWEST_OF_A_CLASS = 20

# A value of the target with this share of the rows is set against all its other values.
_COMMON = 0.25
# A column's value marks one side of such a split if the rows there that lack it are at most the
# first share of the smaller side, and at most the second share of the other side holds it.
_MOST_EXCEPTIONS, _MOST_ELSEWHERE = 0.01, 0.2
# This is strict, because every column is tried on both sides of every split.
_CHANCE = 1e-8


def find_leaks(
    sample: EncodedSample, columns: Sequence[Ranks], groups: np.ndarray | None
) -> list[int]:
    """The columns that all but settle the target alone, or whether it has one of its values."""
    rows, classes = np.arange(sample.n_rows), sample.classes
    labels = classes.numbered_by(1) if classes.has_cohorts else classes.of_rows
    target = labels if sample.targets is None else sample.targets
    if groups is not None:
        # A trait of a group settles a target that the whole group shares, and is no leak.
        one_each = np.zeros(int(groups.max()) + 1, np.int64)
        one_each[groups] = rows
        if np.mean(target == target[one_each[groups]]) > 0.95:
            rows = np.flatnonzero(one_each[groups] == rows)
    if len(rows) < _FEWEST_ROWS:
        return []
    leaks = set(_explaining_columns(sample, rows, target))
    for is_inside in _splits(target[rows]):
        sides = classes.order[rows[is_inside]], classes.order[rows[~is_inside]]
        leaks.update(_marking_columns(sample, columns, sides))
    return sorted(leaks)


def _explaining_columns(
    sample: EncodedSample, rows: np.ndarray, target: np.ndarray
) -> Iterator[int]:
    """The columns whose bins or categories leave almost none of the target's variance."""
    by_class = np.split(rows, rows.searchsorted(sample.classes.starts[1:-1]))
    by_class = [rows for rows in by_class if len(rows) >= _FEWEST_OF_A_CLASS]
    if len(by_class) < 2 or sum(map(len, by_class)) < max(_FEWEST_ROWS, 0.9 * len(rows)):
        return
    most = max(_ROWS_LOOKED_AT // len(by_class), _FEWEST_OF_A_CLASS)
    rows = np.concatenate([_thinned(rows, most) for rows in by_class])
    if sample.targets is None:
        target, limit = target[rows], _LEFT_OF_CLASSES
    else:
        target, limit = pd.Series(target[rows]).rank().to_numpy(), _LEFT_OF_RANKS
    whole = _squares_within(np.zeros(len(rows), np.uint8), target) / (len(rows) - 1)
    for at in np.flatnonzero(sample.usable_columns).tolist():
        codes = sample.codes[at][rows]
        freedom = len(rows) - np.count_nonzero(np.bincount(codes))
        if (
            whole > 0
            and 3 * freedom > len(rows)
            and _squares_within(codes, target) <= limit * whole * freedom
        ):
            yield at


def _thinned(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[:: 1 + len(rows) // most]


def _squares_within(codes: np.ndarray, target: np.ndarray) -> float:
    """The sum of squares about each code's mean; for classes, that of their indicators."""
    sizes = np.maximum(np.bincount(codes), 1)
    if target.dtype.kind == "f":
        return np.square(target).sum() - (np.square(np.bincount(codes, target)) / sizes).sum()
    cells = pd.factorize(codes.astype(np.int64) * (target.max() + 1) + target)[0]
    return len(target) - (np.bincount(cells)[cells] / sizes[codes]).sum()


def _splits(target: np.ndarray) -> Iterator[np.ndarray]:
    """Which rows hold each common value of the target, and zero if the target is continuous."""
    values, counts = np.unique(_thinned(target, _ROWS_LOOKED_AT), return_counts=True)
    common = set(values[counts >= _COMMON * counts.sum()].tolist())
    for value in sorted(common | ({0} if target.dtype.kind == "f" else set())):
        is_inside = target == value
        if is_inside.any() and len(others := target[~is_inside]):
            yield is_inside
            if others.min() == others.max():  # The other value would give the same split.
                return


def _marking_columns(
    sample: EncodedSample, columns: Sequence[Ranks], sides: tuple[np.ndarray, np.ndarray]
) -> Iterator[int]:
    """The columns with one value in all the rows of one side, and in few of the other.

    An amount that is zero or missing until the event happens is one. It can leave much of the
    variance, and a bin can mix zero with small amounts, so this test reads the values themselves.
    """
    first, second = (_thinned(rows, _ROWS_LOOKED_AT // 2) for rows in sides)
    rows, sizes = np.concatenate([first, second]), [len(rows) for rows in sides]
    for at in np.flatnonzero(sample.usable_columns).tolist():
        column = columns[at]
        ranks = column.of_codes.take(column.codes.take(rows), mode="clip")
        parts = ranks[: len(first)], ranks[len(first) :]
        if _marks(column, *parts, *sizes) or _marks(column, *parts[::-1], *sizes[::-1]):
            yield at


def _marks(column: Ranks, here: np.ndarray, there: np.ndarray, n_here: int, n_there: int) -> bool:
    """`here` and `there` are the ranks in some of the `n_here` and `n_there` rows of two sides."""
    # A value that nearly all the rows hold is almost surely the median of any three.
    value = sorted([here[0], here[len(here) // 2], here[-1]])[1]
    n_held = int(np.count_nonzero(here == value))
    if (1 - n_held / len(here)) * n_here > _MOST_EXCEPTIONS * min(n_here, n_there):
        return False
    n_elsewhere = int(np.count_nonzero(there == value))
    if n_elsewhere > _MOST_ELSEWHERE * len(there):
        return False
    # A rare class may well lie inside one ordinary category, which then says little about a row.
    if n_elsewhere / len(there) * n_there > n_here and column.counts[value] < column.counts.max():
        return False
    # Fisher's probability of this table: that rows drawn at random would hold the value so often.
    ways = _log_choose(len(here), n_held) + _log_choose(len(there), n_elsewhere)
    return ways - _log_choose(len(here) + len(there), n_held + n_elsewhere) <= math.log(_CHANCE)


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
