"""Subgroups from end to end: a list for each class, or for each side of a continuous target."""

from functools import partial

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._miners.search.bins import BinnedSample, bin_sample
from ric._miners.subgroups import tuning
from ric._miners.subgroups.covering import Covering, Subgroup, is_shadow
from ric._miners.subgroups.figures import describe
from ric._miners.subgroups.outcomes import outcome_of
from ric._miners.subgroups.proposals import Proposer
from ric._miners.subgroups.scoring import Scorer
from ric._miners.task import Task
from ric._patterns.counting import count_in_own_class
from ric._patterns.pattern_set import PatternSet
from ric._patterns.statistics import Z_95
from ric._threads import Workers


def mine_subgroups(sample: EncodedSample, task: Task) -> PatternSet:
    binned = bin_sample(sample) if sample.n_rows else None
    lists = _find_lists(sample, binned, task) if binned else []
    labels = np.repeat(np.arange(len(lists)), [len(own) for own in lists]).astype(np.int64)
    subgroups = [subgroup for own in lists for subgroup in own]
    patterns = [binned.decode(own.pattern) for own in subgroups if binned]
    statistics = count_in_own_class(sample, patterns, labels)
    # The side that a subgroup was chosen for gets more room, the more it was chosen from. A bound
    # for all patterns at once would add twice the cost, but the flattery is shared among them.
    z = np.sqrt(Z_95**2 + np.array([own.cost for own in subgroups]))
    found = PatternSet.of(sample, patterns, labels, statistics, z)
    return describe(sample, found, z, p_value=np.array([own.p_value for own in subgroups]))


def _find_lists(sample: EncodedSample, binned: BinnedSample, task: Task) -> list[list[Subgroup]]:
    workers, labels = task.workers.for_cells(8 * binned.index.n_entries), range(sample.n_classes)
    lists: dict[int, list[Subgroup]] = {}

    in_place = task.incumbents.keys if task.incumbents else []
    incumbents = [
        binned.adopt(pattern for pattern, own in in_place if own == label)
        for label in sample.classes.labels
    ]

    def rivals_of(label: int) -> list[Subgroup]:
        return [other for at, own in lists.items() if at != label for other in own]

    def cover(label: int, workers: Workers) -> list[Subgroup]:
        outcome = outcome_of(sample, label)
        scorer = outcome and Scorer(binned, outcome)
        if not scorer or (reference := scorer.outcome.reference(scorer.overall[0])) is None:
            return []
        rng = np.random.default_rng(_core.derive_key(task.seed, label))
        proposer = Proposer(scorer, reference, task.settings["max_order"], rng, workers)
        return Covering(scorer, proposer, task.settings, sample.n_classes).run(
            rivals_of(label), incumbents[label]
        )

    def without_shadows(label: int) -> list[Subgroup]:
        if not lists[label] or not (outcome := outcome_of(sample, label)):
            return []
        scorer, rivals, alpha = Scorer(binned, outcome), rivals_of(label), task.settings["alpha"]
        return [own for own in lists[label] if not is_shadow(own, rivals, scorer, alpha)]

    # A dominant class goes last, since its list may end at once in the others' shadows.
    is_last = (sample.classes.priors > tuning.DOMINANT_PRIOR) & (sample.targets is None)
    waves = [[label for label in labels if is_last[label] == last] for last in (False, True)]
    for wave in filter(None, waves):
        found = workers.map(
            partial(cover, workers=workers.for_each_of(len(wave))), wave, "Searching"
        )
        lists.update(zip(wave, found, strict=True))
    return list(map(without_shadows, labels))
