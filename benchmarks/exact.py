"""The true most frequent patterns, by PyFIM."""

from typing import Any

import fim
import numpy as np

import ric

POOL, MAX_ORDER = 1000, 4


def transactions(codes: np.ndarray, classes: np.ndarray) -> list[list[list[int]]]:
    """For each class, its rows as the lists of item numbers that PyFIM needs."""
    sizes = codes.max(axis=0) + 1
    items = codes + (np.cumsum(sizes) - sizes)
    return [items[classes == label].tolist() for label in range(classes.max() + 1)]


def mine(miner: Any, rows: list[list[int]], least_count: int) -> list:
    return miner(rows, target="s", supp=-least_count, zmax=MAX_ORDER, report="a")


def count_at_the_cut(rows: list[list[int]]) -> int:
    """The count of the 1,000th most frequent pattern."""
    least = len(rows)
    while True:
        least = max(1, int(least * 0.85))
        # PyFIM leaves out patterns that are in every row, unless some row is empty.
        counts = sorted((count for _, count in mine(fim.eclat, [*rows, []], least)), reverse=True)
        if len(counts) >= POOL or least == 1:
            return counts[:POOL][-1]


def true_share(codes: np.ndarray, classes: np.ndarray, cuts: list[int], **options: Any) -> float:
    """The least share, over the classes, of a pool that is truly in the top 1,000."""
    model = ric.RandomIntersectionChains(n_confident=None, prune=False, random_state=0, **options)
    table, columns, shares = model.fit(codes, classes).patterns_, codes.T.copy(), []
    for label, cut in enumerate(cuts):
        of_class = columns[:, classes == label]
        counts = [
            np.logical_and.reduce([of_class[column] == value for column, value in items]).sum()
            for items in table.loc[table["label"] == label, "items"]
        ]
        shares.append(np.count_nonzero(np.array(counts) >= cut) / POOL)
    return min(shares)
