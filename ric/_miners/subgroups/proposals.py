"""The best pattern among some rows: found on a subsample, then polished on all of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ric._miners.search.bins import Packed
from ric._miners.search.climbing import Scoring, Search, best_first
from ric._miners.search.pairs import pair_seeds
from ric._miners.search.subsample import Rows, Subsample
from ric._miners.search.tuning import MAX_SUBSAMPLED_ROWS, SET_POWER
from ric._miners.search.variants import (
    joined,
    openings_of,
    parents_of,
    roundings_of,
    shortenings_of,
)
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Reference
from ric._miners.subgroups.scoring import Scorer
from ric._patterns.counting import as_bitset, as_flags
from ric._threads import Workers


class Proposer:
    def __init__(
        self,
        scorer: Scorer,
        reference: Reference,
        max_order: int,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self._scorer, self._max_order, self._rng = scorer, max_order, rng
        self._sample, self._outcome = scorer.sample, scorer.outcome
        moments = self._moments(reference, slice(None))
        self._subsample = Subsample(
            self._sample,
            moments[:, 0],
            moments[:, 1],
            tuning.SUBGROUP_DISPERSION,
            MAX_SUBSAMPLED_ROWS,
            rng,
        )
        scoring = Scoring(1.0, 0.0, self._outcome.dispersion, SET_POWER, reference.shapes)
        self._on_all = Search(Rows(self._sample.index, moments), scoring, max_order, rng, workers)
        self._known: list[Packed] = []  # Runners-up, whose turn may come.

    def best_among(self, free: np.ndarray, is_thorough: bool) -> Packed:
        """The pattern whose free rows stand out most from all rows; empty if none does."""
        exact = _masked(self._on_all, free)
        rough = self._subsampled(exact)
        seen = rough.beam(tuning.BEAM_WIDTH, tuning.BEAM_CHILDREN)
        starts = best_first(seen)[: tuning.BEAM_CHILDREN] + self._known[: tuning.BEAM_WIDTH]
        if is_thorough and self._max_order > 1:
            residuals = exact.rows.moments[:, 0] * as_flags(free, self._sample.index.n_rows)
            seeds = pair_seeds(self._sample, residuals, self._rng)
            grown = rough.children_of(seeds + rough.draw_starts(tuning.SUBGROUP_CHAINS))
            seeds += best_first(grown)[: 2 * tuning.BEAM_WIDTH]
            starts += self._ranked(seeds, free, self._scorer.overall)[: tuning.BEAM_WIDTH]
        ends, passed = rough.climb(starts)
        finalists = [*ends, *best_first(seen + passed)[: tuning.FINALISTS], *self._known]
        ranked = self._ranked(finalists, free, self._scorer.overall)
        self._known = ranked[: 2 * tuning.FINALISTS]
        return self._polished(ranked[0], exact, self._scorer.overall) if ranked else ()

    def parts_of(self, pattern: Packed, own: np.ndarray) -> Iterator[Packed]:
        """Further conditions under which a subgroup's own rows are highest.

        The best comes first, and then the best among its rows, in case it is not sharp enough.
        """
        more: Packed = ()
        for _ in range(2):
            n_items = self._max_order - len(joined(pattern, more, self._sample))
            further = self._best_within(own, max(1, n_items))
            if not further or not (more := joined(more, further, self._sample)):
                return
            yield more
            own = own & self._scorer.rows_of([more])[0]

    def _best_within(self, own: np.ndarray, max_order: int) -> Packed:
        whole = self._outcome.histograms(own)
        if (reference := self._outcome.reference(whole[0])) is None:
            return ()
        rows = np.flatnonzero(as_flags(own, self._sample.index.n_rows))
        moments = np.zeros((self._sample.index.n_rows, 2))
        moments[rows] = self._moments(reference, rows)
        exact = replace(
            self._on_all,
            rows=Rows(self._sample.index, moments, own),
            scoring=self._on_all.scoring._replace(shapes=reference.shapes),
            max_order=max_order,
        )
        seen = self._subsampled(exact).beam(tuning.BEAM_WIDTH // 2, tuning.BEAM_CHILDREN)
        ranked = self._ranked(best_first(seen)[: tuning.FINALISTS], own, whole)
        return self._polished(ranked[0], exact, whole) if ranked else ()

    def _moments(self, reference: Reference, rows: np.ndarray | slice) -> np.ndarray:
        levels, weights = self._outcome.levels[rows], self._outcome.weights[rows]
        return reference.moments.take(levels, axis=0) * weights[:, None]

    def _subsampled(self, exact: Search) -> Search:
        drawn, mask = self._subsample, exact.rows.mask
        moments = drawn.moments
        if exact.rows.moments is not self._on_all.rows.moments:
            moments = exact.rows.moments.take(drawn.rows, axis=0) / drawn.chances[:, None]
        if mask is not None:
            mask = as_bitset(as_flags(mask, self._sample.index.n_rows)[drawn.rows])
        return replace(exact, rows=Rows(drawn.index, moments, mask))

    def _ranked(self, patterns: list[Packed], scope: np.ndarray, whole: np.ndarray) -> list[Packed]:
        patterns = list(dict.fromkeys(filter(None, patterns)))
        merits = self._scorer.merits(patterns, scope, whole)
        return [patterns[at] for at in np.argsort(-merits, kind="stable")]

    def _polished(self, pattern: Packed, search: Search, whole: np.ndarray) -> Packed:
        """Climb on exact merits, and drop items until each earns its place."""
        scorer, scope = self._scorer, np.asarray(search.rows.mask)
        tried: set[Packed] = set()
        while pattern:
            if pattern not in tried:
                tried.add(pattern)
                pattern = self._ranked(
                    [pattern, *self._neighbours(pattern, search, whole)], scope, whole
                )[0]
                continue
            if (weakest := scorer.weakest_item(pattern, scope)) is None:
                rounded = self._rounded(pattern, scope, whole)
                return rounded if scorer.weakest_item(rounded, scope) is None else pattern
            pattern = parents_of(pattern)[weakest]
            search = replace(search, max_order=len(pattern))
        return pattern

    def _neighbours(self, pattern: Packed, search: Search, whole: np.ndarray) -> list[Packed]:
        # The kernel knows only penalties that add, so the items' share is turned into one.
        evidence = float(self._scorer.evidence([pattern], np.asarray(search.rows.mask), whole)[0])
        penalty = search.scoring.penalty * (1 + evidence * tuning.ITEM_SHARE / 5)
        search = replace(search, scoring=search.scoring._replace(penalty=penalty))
        children = search.best_children([pattern, *parents_of(pattern)], tuning.BEAM_CHILDREN)
        simpler = shortenings_of(pattern, self._sample) + openings_of(pattern, self._sample)
        return simpler + [child for _, child in children]

    def _rounded(self, pattern: Packed, scope: np.ndarray, whole: np.ndarray) -> Packed:
        best = float(self._scorer.evidence([pattern], scope, whole)[0])
        least = best - max(tuning.ROUNDING_LOSS, tuning.ROUNDING_SHARE * best)
        for place in range(len(pattern)):
            for is_upper in (False, True):
                rounder = roundings_of(pattern, place, is_upper, self._sample)
                fits = self._scorer.evidence(rounder, scope, whole) >= least if rounder else ()
                pattern = next((own for own, ok in zip(rounder, fits, strict=True) if ok), pattern)
        return pattern


def _masked(search: Search, mask: np.ndarray) -> Search:
    return replace(search, rows=replace(search.rows, mask=mask))
