"""Algorithms 4 to 6, first half: each class's pool of frequent patterns, best first, as keys.

Every pool holds all the sub-patterns of its members.
"""

from collections.abc import Callable
from functools import partial
from itertools import chain, combinations

import numpy as np

from ric import _core
from ric._core import ChainSet, count_subsets
from ric._encoding.sample import EncodedSample
from ric._limits import MAX_CANDIDATES
from ric._miners.frequent.keys import NO_ITEM, NumberedPatterns, item_keys, rank_rows
from ric._miners.frequent.tallies import BITS_PER_CELL, index_rows
from ric._miners.frequent.universal import universal_codes
from ric._miners.task import Task

# Which items, given as columns and codes, may be in a pattern.
Usable = Callable[[np.ndarray, np.ndarray], np.ndarray]


def frequent_pools(sample: EncodedSample, task: Task) -> list[np.ndarray]:
    k, max_order = task.settings["n_frequent"], task.settings["max_order"]
    skipped, workers = universal_codes(sample, task.settings), task.workers

    def usable(columns: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return sample.usable_columns[columns] & (codes != skipped[columns])

    if k is None:
        tails = [_distinct_tails(chains, usable) for chains in task.chains]
        groups = [group for of_class in tails for group in of_class]
        _check_size(sum(len(g) * count_subsets(np.array(g.shape[1:]), max_order) for g in groups))
        return workers.map(partial(_subsets_of_tails, max_order=max_order), tails, "Searching")
    per_row = count_subsets(np.array([np.count_nonzero(sample.usable_columns)]), max_order)
    _check_size(sum(min(k, size * per_row) for size in np.diff(sample.classes.starts).tolist()))
    if not task.settings["recount"]:
        search = partial(
            _top_of_chains, usable=usable, k=k, tails_only=task.settings["candidates"] == "tails"
        )
        return workers.map(search, task.chains, "Searching")
    return workers.for_cells(k * sample.n_rows // BITS_PER_CELL).map(
        lambda label: _top_of_rows(sample, label, usable, k, max_order),
        range(sample.n_classes),
        "Searching",
    )


def _check_size(n_candidates: int) -> None:
    if n_candidates > MAX_CANDIDATES:
        raise ValueError(
            f"there would be up to {n_candidates:,} candidate patterns and the limit is "
            f"{MAX_CANDIDATES:,}; set n_frequent to a smaller number, or lower max_order"
        )


def _top_of_rows(
    sample: EncodedSample, label: int, usable: Usable, k: int, max_order: int
) -> np.ndarray:
    """Algorithm 5's search on exact counts: the true top k of the class's sample."""
    span = sample.class_rows(label)
    if span.start == span.stop or not sample.usable_columns.any():
        return np.zeros((0, max_order), np.int64)
    columns, codes, counts = _count_items(sample, span, sample.usable_columns)
    counts = counts * usable(columns, codes)
    # An item in one of the top k patterns is itself among the top k items.
    least = np.partition(counts, -k)[-k] if len(counts) > k else 0
    best = np.flatnonzero((counts >= least) & (counts > 0))
    best = np.sort(best[np.argsort(-counts[best], kind="stable")[:k]])
    columns, codes = columns[best], codes[best]
    frequencies = counts[best] / sample.classes.sizes[label]
    index = index_rows(sample, span, columns, codes)
    patterns, _ = _core.most_frequent(index, columns, frequencies, k, max_order)
    return NumberedPatterns(columns, codes, patterns).keys()


def _count_items(
    sample: EncodedSample, span: slice, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if sample.schema.sparse:
        counts = sample.count_columns(span) * usable
        columns = np.flatnonzero(counts)
        return columns, np.ones_like(columns), counts[columns]
    columns = np.flatnonzero(usable)
    by_column = [sample.count_levels(column, span) for column in columns.tolist()]
    counts, sizes = np.concatenate(by_column), list(map(len, by_column))
    codes = np.arange(len(counts)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.repeat(columns, sizes), codes, counts


def _top_of_chains(chains: ChainSet, usable: Usable, k: int, tails_only: bool) -> np.ndarray:
    """Algorithm 5: the k patterns, or the k subsets of tails, with the highest estimates."""
    if len(chains) == 0:
        return np.zeros((0, chains.max_order), np.int64)
    return NumberedPatterns(*_core.frequent_in_chains(chains, k, tails_only, usable)[:3]).keys()


def _distinct_tails(chains: ChainSet, usable: Usable) -> list[np.ndarray]:
    """An array of keys for each size of tail."""
    owners, columns, codes = _core.tail_items(chains)
    kept = usable(columns, codes)
    owners, keys = owners[kept], item_keys(columns, codes)[kept]
    sizes = np.bincount(owners)[owners]
    return [np.unique(keys[sizes == size].reshape(-1, size), axis=0) for size in np.unique(sizes)]


def _subsets_of_tails(tails: list[np.ndarray], max_order: int) -> np.ndarray:
    """Algorithm 4's candidates: every subset, lower orders first."""
    found = [np.zeros((0, max_order), np.int64)]
    for order in range(1, max_order + 1):
        subsets = [np.zeros((0, order), np.int64)]
        for group in tails:
            picks = np.fromiter(
                chain.from_iterable(combinations(range(group.shape[1]), order)), int
            )
            subsets.append(group[:, picks].reshape(-1, order))
        keys = np.concatenate(subsets)
        keys = keys[rank_rows(NumberedPatterns.from_keys(keys).patterns)[0]]
        found.append(np.pad(keys, ((0, 0), (0, max_order - order)), constant_values=NO_ITEM))
    return np.concatenate(found)
