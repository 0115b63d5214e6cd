"""Each class's pool of frequent patterns, best first, as keys.

Every pool holds all the sub-patterns of its members.
"""

from itertools import chain, combinations

import numpy as np

from ric import _core
from ric._chains.estimates import count_subsets, frequent_subsets
from ric._chains.record import Chains
from ric._items.coded import CodedSample
from ric._limits import MAX_CANDIDATES
from ric._selection.counting import index_rows
from ric._selection.keys import NO_ITEM, NumberedPatterns, item_keys, rank_rows


def check_pool_size(n_candidates: int) -> None:
    if n_candidates > MAX_CANDIDATES:
        raise ValueError(
            f"there would be up to {n_candidates:,} candidate patterns and the limit is "
            f"{MAX_CANDIDATES:,}; set n_frequent to a smaller number, or lower max_order"
        )


def frequent_in_rows(
    sample: CodedSample, label: int, usable: np.ndarray, k: int, max_order: int
) -> np.ndarray:
    """Algorithm 5's search on exact counts: the true top k of the class's sample."""
    span = sample.class_rows(label)
    if span.start == span.stop or not usable.any():
        return np.zeros((0, max_order), np.int64)
    columns, codes, counts = _count_items(sample, span, usable)
    # An item in one of the top k patterns is itself among the top k items.
    least = np.partition(counts, -k)[-k] if len(counts) > k else 1
    best = np.flatnonzero(counts >= max(least, 1))
    best = np.sort(best[np.argsort(-counts[best], kind="stable")[:k]])
    columns, codes, frequencies = (
        columns[best],
        codes[best],
        counts[best] / (span.stop - span.start),
    )
    index = index_rows(sample, span, columns, codes)
    patterns, _ = _core.most_frequent(index, columns, frequencies, k, max_order)
    return NumberedPatterns(columns, codes, patterns).keys()


def _count_items(
    sample: CodedSample, span: slice, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if sample.is_sparse:
        counts = sample.count_columns(span) * usable
        columns = np.flatnonzero(counts)
        return columns, np.ones_like(columns), counts[columns]
    columns = np.flatnonzero(usable)
    sizes = sample.n_levels[columns]
    counts = np.concatenate(
        [
            _core.count_codes(sample.codes[column][span], size)
            for column, size in zip(columns.tolist(), sizes.tolist(), strict=True)
        ]
    )
    codes = np.arange(len(counts)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.repeat(columns, sizes), codes, counts


def frequent_in_chains(chains: Chains, usable: np.ndarray, k: int) -> np.ndarray:
    """Algorithm 5: the k subsets of tails with the highest estimates."""
    if len(chains) == 0:
        return np.zeros((0, chains.settings.max_order), np.int64)
    return NumberedPatterns(*frequent_subsets(chains, k, usable)[:3]).keys()


def distinct_tails(chains: Chains, usable: np.ndarray) -> list[np.ndarray]:
    """An array of keys for each size of tail."""
    owners, columns, codes = chains.tail_items()
    owners, keys = owners[usable[columns]], item_keys(columns, codes)[usable[columns]]
    sizes = np.bincount(owners)[owners]
    return [np.unique(keys[sizes == size].reshape(-1, size), axis=0) for size in np.unique(sizes)]


def count_tail_subsets(tails: list[np.ndarray], max_order: int) -> int:
    return sum(len(group) * count_subsets(np.array(group.shape[1:]), max_order) for group in tails)


def subsets_of_tails(tails: list[np.ndarray], max_order: int) -> np.ndarray:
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
