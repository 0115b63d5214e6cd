"""Algorithms 4 and 5, second half: the most confident patterns of each class's pool."""

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.frequent.keys import NO_ITEM, keys_of, orders
from ric._miners.frequent.pruning import first_spellings, parent_rows, redundant, significant
from ric._miners.task import Task
from ric._patterns.pattern_set import PatternSet
from ric._patterns.statistics import Statistics, wilson_interval

# A stream's pattern in place is ranked as if it were this many standard errors better.
_INCUMBENT_ERRORS = 2.0


def select_confident(
    sample: EncodedSample,
    keys: np.ndarray,
    labels: np.ndarray,
    statistics: Statistics,
    task: Task,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are kept, best first within a class, and the keys that spell them."""
    settings, order, confidence = task.settings, orders(keys), statistics.confidence
    if sample.schema.is_baskets and settings["prune"] == "significant":
        settings = settings.copy()
        settings["prune"] = False  # That jam never comes without tea is a finding.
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
    by_rank = np.arange(len(chosen))
    if task.incumbents is not None:
        by_rank = _with_head_start(
            sample, task.incumbents, keys[spellings], labels[chosen], statistics.take(chosen)
        )
    place_in_class = np.arange(len(chosen)) - labels[chosen].searchsorted(labels[chosen])
    kept = np.sort(by_rank[place_in_class < (settings["n_confident"] or len(chosen))])
    return chosen[kept], keys[spellings[kept]]


def _with_head_start(
    sample: EncodedSample,
    incumbents: PatternSet,
    keys: np.ndarray,
    labels: np.ndarray,
    statistics: Statistics,
) -> np.ndarray:
    """The order of the rows within each class, if a stream's patterns in place are favoured."""
    numbers, own_keys = keys_of(incumbents.patterns, sample.codings)
    own_labels = [incumbents.labels[at] for at in incumbents.classes[numbers].tolist()]
    in_place = {
        (frozenset(row) - {NO_ITEM}, label)
        for row, label in zip(own_keys.tolist(), own_labels, strict=True)
    }
    rows = zip(keys.tolist(), labels.tolist(), strict=True)
    stays = [
        (frozenset(row) - {NO_ITEM}, sample.classes.labels[at]) in in_place for row, at in rows
    ]
    merit, size = statistics[2:4] if sample.has_labels else statistics[:2]
    raised = wilson_interval(merit, size, _INCUMBENT_ERRORS)[1]
    return np.lexsort([np.logical_not(stays), -np.where(stays, raised, merit), labels])
