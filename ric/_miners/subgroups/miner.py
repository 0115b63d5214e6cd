"""Subgroups from end to end: a list for each class, or for each side of a continuous target."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._evidence.intervals import Z_95
from ric._miners.search.bins import BinnedSample, Packed, bin_sample
from ric._miners.subgroups import tuning
from ric._miners.subgroups.covering import Covering, Subgroup, is_complement
from ric._miners.subgroups.figures import describe, remarks_of
from ric._miners.subgroups.floor import Shortlist
from ric._miners.subgroups.outcomes import Outcome
from ric._miners.subgroups.proposals import Proposer
from ric._miners.subgroups.scoring import Scorer
from ric._miners.subgroups.targets import outcome_of
from ric._miners.task import Task
from ric._patterns.counting import count_in_own_class
from ric._patterns.pattern_set import PatternSet
from ric._threads import Workers


class Lists(NamedTuple):
    subgroups: list[list[Subgroup]]
    closest: tuple[int, Subgroup] | None  # If all are empty: the best candidate, and its list.


def mine_subgroups(sample: EncodedSample, task: Task) -> PatternSet:
    binned = bin_sample(sample, keeps_heavy_values=True) if sample.n_rows else None
    lists = Lists([], None)
    if binned:
        in_place = task.incumbents.keys if task.incumbents else []
        incumbents = [
            binned.adopt(pattern for pattern, its_label in in_place if its_label == label)
            for label in sample.classes.labels
        ]
        # A dominant class goes last, since its list may be only the others' complement.
        is_last = (sample.classes.priors > tuning.DOMINANT_PRIOR) & (sample.targets is None)
        stages = [np.flatnonzero(is_last == last).tolist() for last in (False, True)]
        lists = find_lists(sample, binned, task, partial(outcome_of, sample), stages, incumbents)

    def table(entries: list[tuple[int, Subgroup]]) -> PatternSet:
        labels = np.array([label for label, _ in entries], np.int64)
        patterns = [binned.decode(subgroup.pattern) for _, subgroup in entries if binned]
        z = widened_z([subgroup for _, subgroup in entries])
        found = PatternSet.of(
            sample, patterns, labels, count_in_own_class(sample, patterns, labels), z
        )
        return describe(sample, found, z, p_value=np.array([s.p_value for _, s in entries]))

    found = table([(label, s) for label, listed in enumerate(lists.subgroups) for s in listed])
    found.remarks.update(remarks_of(sample, found, lists.closest and table([lists.closest])))
    return found


def widened_z(subgroups: Sequence[Subgroup]) -> np.ndarray:
    """The side that a subgroup was chosen for gets more room, the more it was chosen from.

    A bound for all patterns at once would add twice the log multiplicity. Patterns overlap and so
    share their optimism, and half of that is enough in simulations.
    """
    return np.sqrt(Z_95**2 + np.array([s.log_multiplicity for s in subgroups]))


def find_lists(
    sample: EncodedSample,
    binned: BinnedSample,
    task: Task,
    outcomes: Callable[[int], Outcome | None],
    stages: list[list[int]],
    incumbents: Sequence[list[Packed]] = (),
    n_lists: int = 0,
    n_chains: int = tuning.SUBGROUP_CHAINS,
) -> Lists:
    """A list for each outcome. Those of one stage are searched side by side.

    `alpha` is shared among `n_lists` lists, which by default are these.
    """
    workers, settings = task.workers.for_cells(8 * binned.index.n_entries), task.settings
    labels, least = range(sum(map(len, stages))), settings.get("min_support", 0)
    n_lists = n_lists or len(labels)
    support = sample.sizes if least < 1 else sample.rows_stood_for
    least_share = least if least < 1 else least / support.sum()
    lists: dict[int, list[Subgroup]] = {}
    closest: dict[int, Subgroup] = {}
    kept: dict[int, Scorer] = {}

    def scorer_of(label: int) -> Scorer | None:
        outcome = outcomes(label)
        return None if outcome is None else Scorer(binned, outcome, support, least_share)

    def rivals_of(label: int) -> list[Subgroup]:
        return [other for at, listed in lists.items() if at != label for other in listed]

    def cover(label: int, workers: Workers) -> list[Subgroup]:
        scorer = scorer_of(label)
        reference = scorer and scorer.outcome.reference(scorer.overall[0], slice(None))
        if not scorer or not reference:
            return []
        if len(labels) <= 2:  # Of many classes, each scorer's rows would add up.
            kept[label] = scorer
        rng = np.random.default_rng(_core.derive_key(task.seed, label))
        proposer = Proposer(scorer, reference, settings["max_order"], rng, workers, n_chains)
        covering, rivals = Covering(scorer, proposer, settings, n_lists), rivals_of(label)
        if (outcome := scorer.outcome.plain) is not None:
            plain = Scorer(binned, outcome(), support, least_share)
            shortlist = Shortlist(plain, settings["max_order"], rng.spawn(1)[0], workers)
            proposer.entrants += shortlist.runners_up[: tuning.BEAM_CHILDREN]
        listed = covering.run(rivals, incumbents[label] if incumbents else [])
        if listed and (sharp := scorer.outcome.sharp):
            listed = covering.narrowed(Scorer(binned, sharp, support, least_share), proposer)
        if outcome is not None and shortlist.runners_up:
            shortlist.follow(subgroup.pattern for subgroup in listed)
            floor = Covering(plain, shortlist, settings, n_lists, covering)
            # Lists are set against each other on the search's own scale, where that sees them.
            listed = listed + [
                s._replace(divergence=scorer.divergence(s.rows) or s.divergence)
                for s in floor.run(rivals, [])
            ]
        if not listed and (candidate := covering.closest()):
            closest[label] = candidate
        return listed

    def without_complements(label: int) -> list[Subgroup]:
        rivals = rivals_of(label)
        if not (lists[label] and rivals and (scorer := kept.get(label) or scorer_of(label))):
            return lists[label]
        return [s for s in lists[label] if not is_complement(s, rivals, scorer, settings["alpha"])]

    for stage in filter(None, stages):
        covered = partial(cover, workers=workers.for_each_of(len(stage)))
        lists.update(zip(stage, workers.map(covered, stage, "Searching"), strict=True))
    subgroups = list(map(without_complements, labels))
    best = max(sorted(closest.items()), key=lambda entry: entry[1].quality, default=None)
    return Lists(subgroups, None if any(subgroups) else best)
