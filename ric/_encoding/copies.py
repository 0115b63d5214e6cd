"""Telling rows that were copied from rows that are alike by chance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ric import _core

_FEWEST_ROWS = 100
# Copies must be this many times as common as chance would make them.
_SURPLUS = 10


class Ranks(NamedTuple):
    """A column whose cells are alike where `of_codes[codes]` is."""

    codes: np.ndarray
    of_codes: np.ndarray
    counts: np.ndarray  # Of each rank.


def share_of_copies(columns: Sequence[Ranks], least: float) -> float:
    """The share of rows that repeat an earlier one; 0 if under `least`, or if it may be chance.

    The last column is the target.
    """
    n_rows = len(columns[0].codes)
    if n_rows < _FEWEST_ROWS or any(
        len(column.counts) > (1 - least) * n_rows + 1 for column in columns
    ):
        return 0.0
    # For each column, the chance that two rows agree in it.
    agreements = np.array([np.square(column.counts).sum() for column in columns]) / n_rows**2
    fewest = max(least * n_rows, _SURPLUS * n_rows**2 / 2 * agreements.prod())
    if fewest >= n_rows:
        return 0.0

    whole = _hashes(columns, range(len(columns)))
    if (n_copies := _count_repeats(whole)) < fewest:
        return 0.0
    # Columns that go together make rows alike, but then many also differ in just one column.
    for left_out in {int(agreements[:-1].argmin()), len(columns) - 1}:
        n_near = _count_repeats(whole - _hashes(columns, [left_out])) - n_copies
        agreement = agreements[left_out]
        if n_near * max(_SURPLUS * agreement, 1) > n_copies * (1 - agreement):
            return 0.0
    return n_copies / n_rows


def share_of_twins(columns: Sequence[Ranks]) -> float:
    """The share of rows that repeat an earlier one in these columns, by chance or not."""
    return _count_repeats(_hashes(columns, range(len(columns)))) / len(columns[0].codes)


def _hashes(columns: Sequence[Ranks], positions: Sequence[int]) -> np.ndarray:
    # So few bits make under one false copy in a thousand, up to eight million rows.
    hashes = np.zeros(len(columns[0].codes), np.uint32)
    for at in positions:
        _core.add_hashes(hashes, columns[at].codes, columns[at].of_codes.astype(np.uint32), at)
    return hashes


def _count_repeats(hashes: np.ndarray) -> int:
    ordered = np.sort(hashes)
    return int(np.count_nonzero(ordered[1:] == ordered[:-1]))
