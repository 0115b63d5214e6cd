"""Finding the patterns that a shorter one, or one on the same rows, makes redundant.

The test of significance is Webb's, in "Discovering Significant Patterns" (2007).
"""

import hashlib

import numpy as np
from scipy.special import ndtri, xlogy

from ric._encoding.sample import EncodedSample
from ric._miners.frequent.keys import NO_ITEM, NumberedPatterns, orders, patterns_of, rank_rows
from ric._patterns.counting import pattern_bitsets
from ric._patterns.statistics import Statistics
from ric._threads import spans

# Equal ratios of different weighted counts can differ in their last bits.
_ROUNDING = 1e-12
# The chance that any needless pattern of all the pools is kept.
_ALPHA = 0.05
_BITSETS_IN_HAND = 1024


def parent_rows(keys: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each pattern, the rows of its class that have one item fewer, padded with -1."""
    patterns, order = NumberedPatterns.from_keys(keys).patterns, orders(keys)
    parents = np.full(keys.shape, NO_ITEM)
    for size in range(2, int(order.max(initial=0)) + 1):
        shorter, longer = np.flatnonzero(order == size - 1), np.flatnonzero(order == size)
        known = np.column_stack([labels[shorter], patterns[shorter, : size - 1]])
        whole = np.column_stack([labels[longer], patterns[longer, :size]])
        wanted = [np.delete(whole, dropped, axis=1) for dropped in range(1, size + 1)]
        places, ranks = rank_rows(np.concatenate([known, *wanted]))
        row_of = np.full(len(places), NO_ITEM)
        row_of[ranks[: len(known)]] = shorter
        parents[longer, :size] = row_of[ranks[len(known) :]].reshape(size, -1).T
    return parents


def redundant(parents: np.ndarray, order: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Which patterns have a proper sub-pattern of at least their merit."""
    best_below, best_within = np.full(len(merit), -np.inf), np.append(merit, -np.inf)
    for size in range(2, int(order.max(initial=0)) + 1):
        rows = np.flatnonzero(order == size)
        best_below[rows] = best_within[parents[rows]].max(axis=1)
        best_within[rows] = np.maximum(merit[rows], best_below[rows])
    return best_below >= merit - _ROUNDING * np.abs(merit)


def significant(parents: np.ndarray, statistics: Statistics, eligible: np.ndarray) -> np.ndarray:
    """Of the eligible patterns, those that beat every sub-pattern by more than chance."""
    least = ndtri(_ALPHA / max(len(parents), 1)) ** 2 / 2
    kept = eligible.copy()
    longer = shorter = np.flatnonzero(eligible)
    while len(longer):
        pairs = longer[:, None] * len(parents) + parents[shorter]
        longer, shorter = np.divmod(np.unique(pairs[parents[shorter] != NO_ITEM]), len(parents))
        kept[longer[~(_log_likelihood_ratio(statistics, longer, shorter) > least)]] = False
        longer, shorter = longer[kept[longer]], shorter[kept[longer]]
    return kept


def _log_likelihood_ratio(
    statistics: Statistics, longer: np.ndarray, shorter: np.ndarray
) -> np.ndarray:
    """Of one confidence in a pattern's rows and another in its sub-pattern's other rows."""
    own = statistics.support * statistics.confidence
    masses = np.array([own, statistics.support - own])
    worths = np.array([statistics.own_worth, statistics.rest_worth])[:, shorter]
    with np.errstate(invalid="ignore", divide="ignore"):
        inside, whole = (np.maximum(masses[:, rows] * worths, 0) for rows in (longer, shorter))
        outside = np.maximum(whole - inside, 0)
        fits = [
            xlogy(n, n).sum(axis=0) - xlogy(n.sum(axis=0), n.sum(axis=0))
            for n in (inside, outside, inside + outside)
        ]
    return fits[0] + fits[1] - fits[2]


def first_spellings(sample: EncodedSample, keys: np.ndarray, support: np.ndarray) -> np.ndarray:
    """For each pattern, the place of the shortest and earliest that covers the same rows."""
    places, ranks = rank_rows(
        np.column_stack([orders(keys), NumberedPatterns.from_keys(keys).patterns])
    )
    # Only patterns of equal support need their rows compared.
    _, groups, sizes = np.unique(support[places], return_inverse=True, return_counts=True)
    suspects, firsts = np.flatnonzero(sizes[groups] > 1), places.copy()
    known: dict[bytes, int] = {}
    for span in spans(0, len(suspects), _BITSETS_IN_HAND):
        patterns = patterns_of(keys[places[suspects[span]]], sample.codings)
        for rank, rows in zip(suspects[span], pattern_bitsets(sample, patterns), strict=True):
            firsts[rank] = known.setdefault(hashlib.blake2b(rows).digest(), places[rank])
    return firsts[ranks]
