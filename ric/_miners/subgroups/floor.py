"""What every search tests, whatever else it tries: each single item, and the best pairs.

They are found and tested on the plain target and on all rows of the sample, so no adjustment,
weighting or subsample can hide what a group-by would show.
"""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from ric import _core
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
        patterns, leaders = _best_items(scorer, outcome)
        if max_order > 1 and (reference := outcome.reference(scorer.overall[0], slice(None))):
            search = search_of(scorer, reference, max_order, rng, workers)
            children = search.best_children(leaders, tuning.BEAM_CHILDREN)
            seeds = pair_seeds(scorer.sample, reference.moments[:, 0], rng)
            patterns += _promising(scorer, best_first(children) + seeds, reference.moments)
        ranked = scorer.ranked(patterns, scorer.everything, False)[: tuning.FINALISTS]
        self.runners_up: list[Packed] = []
        if ranked:
            are_kept = scorer.are_smaller(ranked, tuning.MOST_OF_FLOOR)
            are_kept &= outcome.confirms(scorer.rows_of(ranked))
            are_kept &= scorer.qualities(ranked, scorer.everything, False) > 0
            self.runners_up = list(compress(ranked, are_kept))
        self._unnamed: list[Packed] = []

    def follow(self, listed: Iterable[Packed]) -> None:
        """Of the very best, those that a list does not name are tried as parts of its subgroups."""
        named = {cell for pattern in listed for item in pattern for cell in _cells(item)}
        best = self.runners_up[: tuning.BEAM_CHILDREN]
        self._unnamed = [p for p in best if any(named.isdisjoint(_cells(item)) for item in p)]

    def best_among(self, free: np.ndarray, is_thorough: bool) -> Packed:
        scorer = self._scorer
        pattern = next(iter(scorer.ranked(self.runners_up, free, False)), ())
        while pattern and (weakest := scorer.weakest_item(pattern, free)) is not None:
            pattern = parents_of(pattern)[weakest]
        return pattern

    def best_within(self, scope: np.ndarray, max_order: int) -> Packed:
        return ()

    def parts_of(self, pattern: Packed, rows: np.ndarray) -> Iterator[Packed]:
        yield from self._scorer.ranked(self._unnamed, rows, True)[:1]

    def polished(self, pattern: Packed, free: np.ndarray) -> Packed:
        return pattern


def _cells(item: int) -> list[tuple[int, int]]:
    column, bins = _core.unpack_item(item)
    return [(column, at) for at in bins]


@np.errstate(divide="ignore", invalid="ignore")
def _promising(scorer: Scorer, pairs: list[Packed], moments: np.ndarray) -> list[Packed]:
    """The best by a normal score, of those with half of the evidence that they would need."""
    residuals, hessians = _core.sum_terms(scorer.rows_of(pairs), moments).T
    squares = residuals * abs(residuals) / (hessians * (1 - hessians / moments[:, 1].sum()))
    margins = np.nan_to_num(squares) - scorer.log_multiplicities(pairs)
    best = np.argsort(-margins, kind="stable")[: tuning.BEAM_WIDTH]
    return [pairs[at] for at in best if margins[at] > 0]


def _best_items(scorer: Scorer, outcome: TermOutcome) -> tuple[list[Packed], list[Packed]]:
    """The best values and bounds that would be proven in independent rows, and the few best."""
    items = scorer.sample.single_items
    evidence = outcome.evidence(items.sums(outcome.terms), scorer.overall)
    qualities = evidence - items.log_multiplicities
    # Neighbouring bounds cover nearly the same rows, so a column offers only its best bound.
    by_quality = np.argsort(-qualities, kind="stable")
    firsts = np.unique(items.columns[by_quality], return_index=True)[1]
    values = np.flatnonzero(items.are_values[by_quality])[: tuning.BEAM_WIDTH]
    best = by_quality[np.union1d(np.sort(firsts)[: tuning.FINALISTS], values)]
    patterns: list[Packed] = [(item,) for item in items.packed(best)]
    return list(compress(patterns, qualities[best] > 0)), patterns[: tuning.BEAM_CHILDREN]
