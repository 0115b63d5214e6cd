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


def redundant(parents: np.ndarray, order: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Which patterns have a proper sub-pattern of at least their quality."""
    best_below, best_within = np.full(len(quality), -np.inf), np.append(quality, -np.inf)
    for size in range(2, int(order.max(initial=0)) + 1):
        rows = np.flatnonzero(order == size)
        best_below[rows] = best_within[parents[rows]].max(axis=1)
        best_within[rows] = np.maximum(quality[rows], best_below[rows])
    return best_below >= quality - _ROUNDING * np.abs(quality)


def least_evidence(n_candidates: int) -> float:
    """The log likelihood ratio z^2 / 2 that a pattern must beat, by Bonferroni's rule."""
    return ndtri(_ALPHA / max(n_candidates, 1)) ** 2 / 2


def significant(parents: np.ndarray, statistics: Statistics, eligible: np.ndarray) -> np.ndarray:
    """Of the eligible patterns, those that beat every sub-pattern by more than chance."""
    least, kept = least_evidence(len(parents)), eligible.copy()
    longer = shorter = np.flatnonzero(eligible)
    while len(longer):
        pairs = longer[:, None] * len(parents) + parents[shorter]
        longer, shorter = np.divmod(np.unique(pairs[parents[shorter] != NO_ITEM]), len(parents))
        kept[longer[~(_evidence(statistics, longer, shorter) > least)]] = False
        longer, shorter = longer[kept[longer]], shorter[kept[longer]]
    return kept


def _evidence(statistics: Statistics, longer: np.ndarray, shorter: np.ndarray) -> np.ndarray:
    """For one confidence in a pattern's rows and another in its sub-pattern's other rows."""
    in_class = statistics.support * statistics.confidence
    shares = np.array([in_class, statistics.support - in_class])
    sizes = np.array([statistics.class_size, statistics.rest_size])[:, shorter]
    with np.errstate(invalid="ignore", divide="ignore"):
        inside, whole = (np.maximum(shares[:, rows] * sizes, 0) for rows in (longer, shorter))
        return log_likelihood_ratio(inside, np.maximum(whole - inside, 0))


def log_likelihood_ratio(inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Half the G statistic of two by two counts. Each side has a row of hits and one of misses."""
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
