"""Algorithms 4 and 5 from end to end: a pool of frequent patterns, then the confident ones."""

from dataclasses import replace

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.frequent.confident import select_confident
from ric._miners.frequent.design_effects import has_design, with_chain_noise
from ric._miners.frequent.keys import NumberedPatterns, keys_of, patterns_of
from ric._miners.frequent.pools import frequent_pools
from ric._miners.frequent.tallies import count_keys, tally
from ric._miners.task import Task
from ric._patterns.counting import count_in_own_class, count_patterns
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern
from ric._patterns.statistics import Statistics, confidence_matrix


def mine_frequent(sample: EncodedSample, task: Task) -> PatternSet:
    pools = frequent_pools(sample, task)
    keys = np.concatenate([np.zeros((0, task.settings["max_order"]), np.int64), *pools])
    labels = np.repeat(np.arange(len(pools), dtype=np.int64), [len(pool) for pool in pools])
    statistics = count_keys(sample, task, keys, labels)
    chosen, keys = select_confident(sample, keys, labels, statistics, task)
    patterns = patterns_of(keys, sample.codings)
    labels, statistics = labels[chosen], statistics.take(chosen)
    if not task.settings["recount"]:
        statistics = _allow_for_design(sample, task, keys, labels, statistics)
    elif sample.classes.weights is not None or sample.groups is not None:
        # The pools' tallies take the rows of a class to be independent and equally noisy.
        statistics = count_in_own_class(sample, patterns, labels)
    return PatternSet.of(sample, patterns, labels, statistics)


def mine_rules(sample: EncodedSample, task: Task) -> PatternSet:
    """The same, with each pattern's confidence in every class."""
    found = mine_frequent(sample, task)
    keys = keys_of(found.patterns, sample.codings)[1]
    tallies = tally(sample, task, NumberedPatterns.from_keys(keys))
    confidences = confidence_matrix(tallies, sample.classes, len(keys), task.settings["recount"])
    return replace(found, class_confidences=confidences)


def estimate_patterns(sample: EncodedSample, task: Task, patterns: list[Pattern]) -> Statistics:
    """`count_patterns`, but without the recount chains estimate the patterns that they can."""
    statistics, n_classes = count_patterns(sample, patterns), sample.n_classes
    if n_classes and not task.settings.get("recount", True):
        numbers, keys = keys_of(patterns, sample.codings)
        labels = np.tile(np.arange(n_classes), len(keys))
        keys = keys.repeat(n_classes, axis=0)
        estimated = count_keys(sample, task, keys, labels)
        estimated = _allow_for_design(sample, task, keys, labels, estimated)
        for field, values in zip(statistics, estimated, strict=True):
            field[numbers.repeat(n_classes) * n_classes + labels] = values
    return statistics


def _allow_for_design(
    sample: EncodedSample, task: Task, keys: np.ndarray, labels: np.ndarray, estimated: Statistics
) -> Statistics:
    """The chains' estimates, which are no surer than the rows that they were drawn from."""
    if not has_design(sample):
        return estimated
    plain = count_keys(
        sample, task._replace(settings=task.settings | {"recount": True}), keys, labels
    )
    counted = count_in_own_class(sample, patterns_of(keys, sample.codings), labels)
    return with_chain_noise(estimated, plain, counted)
