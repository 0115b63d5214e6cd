"""Algorithms 2 and 5: frequencies from chains, and the most frequent subsets of their tails."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ric import _core
from ric._chains.arguments import checked_pattern
from ric._chains.record import Chains
from ric._limits import MAX_CANDIDATES, check_integer


def tally_pattern(chains: Chains, pattern: Any) -> tuple[int, int]:
    """Algorithm 2's K and K + I for one pattern of any order."""
    items = checked_pattern(chains, pattern)
    if len(chains) == 0:
        raise ValueError("there are no chains to estimate from; call add_chains first")
    runs = chains.lengths
    for column, code in items.items():
        if chains.is_sparse:
            runs = np.minimum(runs, chains.counts[:, [column]].toarray()[:, 0])
        else:
            runs = np.minimum(runs, chains.counts[:, column] * (chains.heads[:, column] == code))
    hits = int(runs.sum(dtype=np.int64))
    # Compare with each chain's own length: an early stop is not a failure.
    return hits, hits + int(np.count_nonzero(runs < chains.lengths))


def standard_error(hits: Any, trials: Any) -> Any:
    frequency = hits / trials
    return np.sqrt(frequency * (1 - frequency) / trials)


def index_chains(chains: Chains, columns: np.ndarray, codes: np.ndarray) -> _core.ChainIndex:
    """An index over distinct items, which are sorted by column and then by code."""
    if chains.is_sparse:
        return _core.ChainIndex(chains.counts[:, columns].tocsc(), chains.lengths)
    used, firsts = np.unique(columns, return_index=True)
    # Filled a column at a time, since Ctrl-C cannot stop one step over every cell.
    rows, runs = (np.empty(len(used) * len(chains), np.int32) for _ in range(2))
    starts = np.zeros(len(codes) + 1, np.int64)
    for column, first, own in zip(used, firsts, np.split(codes, firsts[1:]), strict=False):
        places = _places_among(own.astype(np.uint64), chains.heads[:, column])
        stops = starts[first] + np.bincount(places, minlength=len(own))[: len(own)].cumsum()
        starts[first + 1 : first + 1 + len(own)] = stops
        matching = places.argsort(kind="stable")[: stops[-1] - starts[first]]
        rows[starts[first] : stops[-1]] = matching
        runs[starts[first] : stops[-1]] = chains.counts[matching, column]
    entries = runs[: starts[-1]], rows[: starts[-1]], starts
    return _core.ChainIndex(sparse.csc_matrix(entries, (len(chains), len(codes))), chains.lengths)


def _places_among(codes: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Where each head is in the sorted codes, or their number if it is absent."""
    largest = int(codes[-1])
    if largest < 4 * len(heads) and heads.itemsize <= 4:
        lookup = np.full(largest + 2, len(codes), np.min_scalar_type(len(codes)))
        lookup[codes] = np.arange(len(codes))
        return _core.recode(np.ascontiguousarray(heads), lookup)
    places = codes.searchsorted(heads).clip(max=len(codes) - 1)
    return np.where(codes[places] == heads, places, len(codes))


def count_subsets(sizes: np.ndarray, max_order: int) -> int:
    """How many non-empty subsets of at most `max_order` items some sets have between them."""
    distinct, repeats = np.unique(sizes, return_counts=True)
    return sum(
        times * math.comb(size, order)
        for size, times in zip(distinct.tolist(), repeats.tolist(), strict=True)
        for order in range(1, max_order + 1)
    )


def frequent_subsets(
    chains: Chains, k: int, usable: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Items' columns and codes, patterns as rows of those items, and the patterns' estimates."""
    found = [_distinct_items(*block[1:]) for block in chains.tail_blocks()]
    columns, codes = _distinct_items(*map(np.concatenate, zip(*found, strict=True)))
    if usable is not None:
        columns, codes = columns[usable[columns]], codes[usable[columns]]
    index = index_chains(chains, columns, codes)
    hits, trials = index.tally(np.arange(len(codes), dtype=np.int32)[:, None])
    best = _core.most_frequent(index, columns, hits / trials, k, chains.settings.max_order)
    return columns, codes, *best


def _distinct_items(columns: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.lexsort((codes, columns))
    columns, codes = columns[order].astype(np.int64), codes[order]
    is_new = np.ones(len(order), bool)
    is_new[1:] = (columns[1:] != columns[:-1]) | (codes[1:] != codes[:-1])
    return columns[is_new], codes[is_new]


def frequent_patterns(chains: Chains, k: Any) -> list[tuple[dict[int, int], float]]:
    k = check_integer("k", k, 0, 2**63 - 1)
    if k > MAX_CANDIDATES:
        k = min(k, count_subsets(np.bincount(chains.tail_items()[0]), chains.settings.max_order))
        check_integer("k", k, 0, MAX_CANDIDATES)
    if len(chains) == 0:
        return []
    columns, codes, patterns, estimates = frequent_subsets(chains, k)
    items = list(zip(columns.tolist(), codes.tolist(), strict=True))
    return [
        (dict(items[item] for item in pattern if item >= 0), estimate)
        for pattern, estimate in zip(patterns.tolist(), estimates.tolist(), strict=True)
    ]
