"""Telling rows that were copied from rows that are alike by chance."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ric._table.column import Column

_FEWEST_ROWS = 100
# Of n rows, this many times the root of n hold about 36 pairs of copies if a quarter are copies.
_ROWS_PER_ROOT = 12
# Copies must be this many times as common as chance would make them.
_SURPLUS = 10


def share_of_copies(columns: Sequence[Column], least: float) -> float:
    """The share of rows that repeat an earlier one; 0 if under `least`, or if it may be chance.

    The last column is the target. A few rows are tried first, which clears most tables.
    """
    n_rows = len(columns[0])
    if n_rows < _FEWEST_ROWS:
        return 0.0
    n_few = min(n_rows, int(_ROWS_PER_ROOT * math.sqrt(n_rows)))
    few = np.random.default_rng(0).choice(n_rows, n_few, replace=False)
    if not _surplus(columns, few, least * n_few**2 / n_rows / 4):
        return 0.0
    return _surplus(columns, np.arange(n_rows), least * n_rows) / n_rows


def _surplus(columns: Sequence[Column], rows: np.ndarray, fewest: float) -> int:
    codes, groups = [], np.zeros(len(rows), np.int64)
    for column in columns:
        codes.append(Column(column.values, column.codes[rows]).distinct().codes)
        groups = _split(groups, codes[-1])
        if (n_copies := len(rows) - int(groups.max()) - 1) < fewest:
            return 0
    # For each column, the chance that two rows agree in it.
    agreements = np.array([np.square(np.bincount(own) / len(rows)).sum() for own in codes])
    if n_copies < _SURPLUS * len(rows) ** 2 / 2 * agreements.prod():
        return 0
    # Columns that go together make rows alike, but then many also differ in just one column.
    for left_out in {int(agreements[:-1].argmin()), len(codes) - 1}:
        near = np.zeros(len(rows), np.int64)
        for own in codes[:left_out] + codes[left_out + 1 :]:
            near = _split(near, own)
        n_near, agreement = int(groups.max() - near.max()), agreements[left_out]
        if n_near * max(_SURPLUS * agreement, 1) > n_copies * (1 - agreement):
            return 0
    return n_copies


def _split(groups: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return pd.factorize(groups * (int(codes.max()) + 1) + codes)[0]
