"""Algorithms 4 and 5, second half: the most confident patterns of each class's pool."""

from functools import cache, partial

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._evidence.intervals import wilson_interval
from ric._miners.frequent.design_effects import Contrasts, has_design
from ric._miners.frequent.keys import NO_ITEM, keys_of, orders, patterns_of
from ric._miners.frequent.pruning import (
    first_spellings,
    least_evidence,
    redundant,
    significant,
)
from ric._miners.task import Settings, Task
from ric._patterns.pattern_set import PatternSet
from ric._patterns.statistics import Statistics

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
    if sample.schema.is_baskets and task.settings["prune"] == "significant":
        # That jam never comes without tea is a finding.
        task = task._replace(settings=task.settings | {"prune": False})
    eligible = _eligible(sample, keys, labels, statistics, task.settings)
    is_tested = task.settings["prune"] == "significant" and sample.has_labels
    in_doubt = (orders(keys) > 1) & (is_tested and has_design(sample))
    contrasts, least = cache(partial(Contrasts, sample)), least_evidence(len(keys))
    while True:
        chosen, spellings = _best(sample, keys, labels, statistics, task, eligible)
        rows = np.union1d(chosen, spellings) if in_doubt.any() else chosen
        rows = rows[in_doubt[rows]]
        for label in set(labels[rows].tolist()):
            of_class = rows[labels[rows] == label]
            patterns = patterns_of(keys[of_class], sample.codings)
            eligible[of_class] = contrasts(label).least_evidence(patterns) > least
        if eligible[rows].all():
            return chosen, keys[spellings]
        in_doubt[rows] = False


def _eligible(
    sample: EncodedSample,
    keys: np.ndarray,
    labels: np.ndarray,
    statistics: Statistics,
    settings: Settings,
) -> np.ndarray:
    order, confidence = orders(keys), statistics.confidence
    eligible = (order >= settings["min_order"]) & (confidence >= settings["min_confidence"])
    if "min_frequency" in settings:
        eligible &= statistics.frequency > settings["min_frequency"]
    if settings["prune"]:
        parents = _core.parent_rows(keys, labels)
        # A sub-pattern on the same rows is as confident, and is no more frequent.
        quality = confidence if sample.has_labels else -statistics.frequency
        eligible &= ~redundant(parents, order, quality)
        if settings["prune"] == "significant" and sample.has_labels:
            eligible = significant(parents, statistics, eligible)
    return eligible


def _best(
    sample: EncodedSample,
    keys: np.ndarray,
    labels: np.ndarray,
    statistics: Statistics,
    task: Task,
    eligible: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each class's best eligible rows, and for each the row with its shortest spelling."""
    settings, chosen = task.settings, np.flatnonzero(eligible)
    # The sort is stable, so remaining ties keep the pool's fixed order.
    ranking = orders(keys), -statistics.frequency, -statistics.confidence, labels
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
    return chosen[kept], spellings[kept]


def _with_head_start(
    sample: EncodedSample,
    incumbents: PatternSet,
    keys: np.ndarray,
    labels: np.ndarray,
    statistics: Statistics,
) -> np.ndarray:
    """The order of the rows within each class, if a stream's patterns in place are favoured."""
    numbers, their_keys = keys_of(incumbents.patterns, sample.codings)
    their_labels = [incumbents.labels[at] for at in incumbents.classes[numbers].tolist()]
    in_place = {
        (frozenset(row) - {NO_ITEM}, label)
        for row, label in zip(their_keys.tolist(), their_labels, strict=True)
    }
    rows = zip(keys.tolist(), labels.tolist(), strict=True)
    stays = [
        (frozenset(row) - {NO_ITEM}, sample.classes.labels[at]) in in_place for row, at in rows
    ]
    quality, size = statistics[2:4] if sample.has_labels else statistics[:2]
    raised = wilson_interval(quality, size, z_high=_INCUMBENT_ERRORS)[1]
    return np.lexsort([np.logical_not(stays), -np.where(stays, raised, quality), labels])
