"""What every search tests, whatever else it tries: each single item, and the best pairs.

They are found and tested on the plain target and on all rows of the sample, so no adjustment,
weighting or subsample can hide what a group-by would show.
"""

from collections.abc import Iterator

import numpy as np

from ric._miners.search.bins import Packed
from ric._miners.search.climbing import best_first
from ric._miners.search.pairs import pair_seeds
from ric._miners.search.variants import parents_of
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import TermOutcome
from ric._miners.subgroups.proposals import search_of
from ric._miners.subgroups.scoring import Scorer
from ric._threads import Workers


class Shortlist:
    """The best items and pairs for a plain outcome. It proposes those, and no others."""

    def __init__(
        self, scorer: Scorer, max_order: int, rng: np.random.Generator, workers: Workers
    ) -> None:
        self._scorer, outcome = scorer, scorer.outcome
        assert isinstance(outcome, TermOutcome)
        patterns = _best_items(scorer, outcome)
        if max_order > 1 and (reference := outcome.reference(scorer.overall[0], slice(None))):
            search = search_of(scorer, reference, max_order, rng, workers)
            children = search.best_children(patterns[: tuning.BEAM_CHILDREN], tuning.BEAM_CHILDREN)
            patterns += best_first(children)
            patterns += pair_seeds(scorer.sample, reference.moments[:, 0], rng)
        ranked = scorer.ranked(patterns, scorer.everything, False)[: tuning.FINALISTS]
        are_confirmed = outcome.confirms(scorer.rows_of(ranked)) if ranked else []
        self.runners_up = [p for p, is_kept in zip(ranked, are_confirmed, strict=True) if is_kept]

    def best_among(self, free: np.ndarray, is_thorough: bool) -> Packed:
        scorer = self._scorer
        pattern = next(iter(scorer.ranked(self.runners_up, free, False)), ())
        while pattern and (weakest := scorer.weakest_item(pattern, free)) is not None:
            pattern = parents_of(pattern)[weakest]
        return pattern

    def best_within(self, scope: np.ndarray, max_order: int) -> Packed:
        return ()

    def parts_of(self, pattern: Packed, rows: np.ndarray) -> Iterator[Packed]:
        return iter(())

    def polished(self, pattern: Packed, free: np.ndarray) -> Packed:
        return pattern


def _best_items(scorer: Scorer, outcome: TermOutcome) -> list[Packed]:
    """Of every value and every bound, the best of each column first, and then the next best."""
    items = scorer.sample.single_items
    qualities = outcome.evidence(items.sums(outcome.terms), scorer.overall) - items.costs
    # Neighbouring bounds cover nearly the same rows, so a column offers only its best bound.
    by_quality = np.argsort(-qualities, kind="stable")
    firsts = np.unique(items.columns[by_quality], return_index=True)[1]
    values = np.flatnonzero(items.are_values[by_quality])[: tuning.BEAM_WIDTH]
    best = by_quality[np.union1d(np.sort(firsts)[: tuning.FINALISTS], values)]
    return [(item,) for item in items.packed(best)]
