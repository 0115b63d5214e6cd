"""Algorithms 4 and 5, second half: the most confident patterns of each class's pool."""

import numpy as np

from ric._miners.frequent.keys import NumberedPatterns, orders
from ric._miners.frequent.pruning import redundant
from ric._miners.task import Settings
from ric._patterns.statistics import Statistics


def select_confident(
    keys: np.ndarray,
    labels: np.ndarray,
    statistics: Statistics,
    settings: Settings,
    has_labels: bool,
) -> np.ndarray:
    """The rows of `keys` that are kept, best first within a class."""
    order = orders(keys)
    eligible = (order >= settings["min_order"]) & (
        statistics.confidence >= settings["min_confidence"]
    )
    if "min_frequency" in settings:
        eligible &= statistics.frequency > settings["min_frequency"]
    if settings["prune"]:
        # A sub-pattern on the same rows is as confident, and is no more frequent.
        merit = statistics.confidence if has_labels else -statistics.frequency
        eligible &= ~redundant(NumberedPatterns.from_keys(keys).patterns, labels, merit)
    chosen = np.flatnonzero(eligible)
    # The sort is stable, so remaining ties keep the pool's fixed order.
    ranking = order, -statistics.frequency, -statistics.confidence, labels
    chosen = chosen[np.lexsort([field[chosen] for field in ranking])]
    if settings["n_confident"] is not None:
        place_in_class = np.arange(len(chosen)) - labels[chosen].searchsorted(labels[chosen])
        chosen = chosen[place_in_class < settings["n_confident"]]
    return chosen
