"""Algorithms 4 and 5, second half: the most confident patterns of each class's pool."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ric._selection.evidence import Evidence
from ric._selection.keys import NumberedPatterns, orders, rank_rows
from ric._selection.pruning import redundant

# Takes distinct patterns, and for each entry its pattern's row among them and its class.
Weigh = Callable[[NumberedPatterns, np.ndarray, np.ndarray], Evidence]


@dataclass(frozen=True)
class Thresholds:
    n_confident: int | None
    min_confidence: float
    min_frequency: float | None  # Exclusive.
    min_order: int
    prune: bool


def weigh_keys(keys: np.ndarray, labels: np.ndarray, weigh: Weigh) -> Evidence:
    """Evidence for each row of keys in its class, tallying each distinct pattern once."""
    numbered = NumberedPatterns.from_keys(keys)
    places, ranks = rank_rows(numbered.patterns)
    return weigh(numbered._replace(patterns=numbered.patterns[places]), ranks, labels)


def select_confident(
    pools: list[np.ndarray], weigh: Weigh, thresholds: Thresholds, has_labels: bool
) -> tuple[np.ndarray, np.ndarray, Evidence]:
    """The chosen patterns' keys, classes and evidence, best first within a class."""
    keys = np.concatenate(pools)
    labels = np.repeat(np.arange(len(pools)), [len(pool) for pool in pools])
    evidence = weigh_keys(keys, labels, weigh)
    order = orders(keys)
    eligible = (order >= thresholds.min_order) & (evidence.confidence >= thresholds.min_confidence)
    if thresholds.min_frequency is not None:
        eligible &= evidence.frequency > thresholds.min_frequency
    if thresholds.prune:
        # A sub-pattern on the same rows is as confident, and is no more frequent.
        merit = evidence.confidence if has_labels else -evidence.frequency
        eligible &= ~redundant(NumberedPatterns.from_keys(keys).patterns, labels, merit)
    chosen = np.flatnonzero(eligible)
    # The sort is stable, so remaining ties keep the pool's fixed order.
    ranking = order, -evidence.frequency, -evidence.confidence, labels
    chosen = chosen[np.lexsort([field[chosen] for field in ranking])]
    if thresholds.n_confident is not None:
        place_in_class = np.arange(len(chosen)) - labels[chosen].searchsorted(labels[chosen])
        chosen = chosen[place_in_class < thresholds.n_confident]
    return keys[chosen], labels[chosen], evidence.take(chosen)
