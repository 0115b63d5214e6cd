"""Algorithms 4 and 5, second half: the most confident patterns of each class's pool."""

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.frequent.keys import orders
from ric._miners.frequent.pruning import first_spellings, parent_rows, redundant, significant
from ric._miners.task import Settings
from ric._patterns.statistics import Statistics


def select_confident(
    sample: EncodedSample,
    keys: np.ndarray,
    labels: np.ndarray,
    statistics: Statistics,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are kept, best first within a class, and the keys that spell them."""
    order, confidence = orders(keys), statistics.confidence
    eligible = (order >= settings["min_order"]) & (confidence >= settings["min_confidence"])
    if "min_frequency" in settings:
        eligible &= statistics.frequency > settings["min_frequency"]
    if settings["prune"]:
        parents = parent_rows(keys, labels)
        # A sub-pattern on the same rows is as confident, and is no more frequent.
        merit = confidence if sample.has_labels else -statistics.frequency
        eligible &= ~redundant(parents, order, merit)
        if settings["prune"] == "significant" and sample.has_labels:
            eligible = significant(parents, statistics, eligible)
    chosen = np.flatnonzero(eligible)
    # The sort is stable, so remaining ties keep the pool's fixed order.
    ranking = order, -statistics.frequency, -confidence, labels
    spellings = chosen = chosen[np.lexsort([field[chosen] for field in ranking])]
    if settings["prune"] == "significant":
        spellings = chosen[first_spellings(sample, keys[chosen], statistics.support[chosen])]
        firsts = np.sort(np.unique(labels[chosen] * len(keys) + spellings, return_index=True)[1])
        chosen, spellings = chosen[firsts], spellings[firsts]
    place_in_class = np.arange(len(chosen)) - labels[chosen].searchsorted(labels[chosen])
    kept = place_in_class < (settings["n_confident"] or len(chosen))
    return chosen[kept], keys[spellings[kept]]
