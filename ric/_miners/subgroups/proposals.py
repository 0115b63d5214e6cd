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
    shifts_of,
    shortenings_of,
)
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Reference
from ric._miners.subgroups.scoring import Scorer
from ric._patterns.counting import as_bitset, as_flags
from ric._threads import Workers


def search_of(
    scorer: Scorer, reference: Reference, max_order: int, rng: np.random.Generator, workers: Workers
) -> Search:
    """One for high rows, on all rows of the sample."""
    return Search(
        Rows(scorer.sample.index, reference.moments),
        Scoring(1.0, 0.0, scorer.outcome.dispersion, SET_POWER, reference.shapes),
        max_order,
        rng,
        workers,
        scorer.least_share * reference.moments[:, 1].sum(),
    )


class Proposer:
    def __init__(
        self,
        scorer: Scorer,
        reference: Reference,
        max_order: int,
        rng: np.random.Generator,
        workers: Workers,
        n_chains: int,
    ) -> None:
        self._scorer, self._max_order, self._rng = scorer, max_order, rng
        self._sample, self._outcome = scorer.sample, scorer.outcome
        self._subsample = self._drawn(reference.moments)
        self._on_all = search_of(scorer, reference, max_order, rng, workers)
        within = self._outcome.moments_within_groups()
        self._within_groups = None if within is None else self._drawn(within)
        effort = min(1.0, tuning.BINS_AT_FULL_EFFORT / self._sample.layout.n_bins)
        self._width = round(tuning.BEAM_WIDTH * max(effort, tuning.LEAST_EFFORT))
        self._n_chains = round(n_chains * effort**2)
        self.runners_up: list[Packed] = []  # The best that were not listed yet, best first.
        # These are judged in the next round whatever it finds: at first, the best single items.
        self.entrants = best_first(self._on_all.single_items(self._width))

    def _drawn(self, moments: np.ndarray) -> Subsample:
        (residuals, hessians), dispersion = moments.T, tuning.SUBGROUP_DISPERSION
        return Subsample(
            self._sample, residuals, hessians, dispersion, MAX_SUBSAMPLED_ROWS, self._rng
        )

    def best_among(self, free: np.ndarray, is_thorough: bool) -> Packed:
        """The pattern whose free rows stand out most from all rows; empty if none does."""
        exact = self._among(free)
        rough = self._subsampled(exact, self._subsample)
        seen = rough.beam(self._width, tuning.BEAM_CHILDREN)
        starts = (
            best_first(seen)[: min(tuning.BEAM_CHILDREN, self._width)]
            + self.runners_up[: self._width]
        )
        if is_thorough and self._max_order > 1:
            residuals = exact.rows.moments[:, 0] * as_flags(free, self._sample.index.n_rows)
            seeds = pair_seeds(self._sample, residuals, self._rng)
            if self._width < tuning.BEAM_WIDTH:
                seeds = self._scorer.ranked(seeds, free, False)[: 2 * self._width]
            grown = rough.children_of(seeds + rough.draw_starts(self._n_chains))
            seeds += best_first(grown)[: 2 * tuning.BEAM_WIDTH]
            starts += self._scorer.ranked(seeds, free, False)[: self._width]
        ends, passed = rough.climb(starts)
        finalists = [*ends, *best_first(seen + passed)[: tuning.FINALISTS], *self.runners_up]
        if is_thorough and self._within_groups is not None:
            within = self._subsampled(exact, self._within_groups)
            seen = within.beam(tuning.BEAM_CHILDREN, tuning.BEAM_CHILDREN)
            finalists += best_first(seen)[: tuning.BEAM_WIDTH]
        ranked, self.entrants = self._scorer.ranked(finalists + self.entrants, free, False), []
        self.runners_up = ranked[: 2 * tuning.FINALISTS]
        return self._best_polished(ranked, exact, False)

    def parts_of(self, pattern: Packed, rows: np.ndarray) -> Iterator[Packed]:
        """Further conditions under which some rows of a subgroup are highest.

        The best comes first, and then the best among its rows, in case it is not extreme enough.
        """
        more: Packed = ()
        for _ in range(2):
            n_items = self._max_order - len(joined(pattern, more, self._sample))
            further = self.best_within(rows, max(1, n_items))
            if not further or not (more := joined(more, further, self._sample)):
                return
            yield more
            rows = rows & self._scorer.rows_of([more])[0]

    def splits_of(self, pattern: Packed) -> list[Packed]:
        """With one more item, which best tells its higher rows from its others."""
        return best_first(self._on_all.children_of([pattern]))

    def polished(self, pattern: Packed, free: np.ndarray) -> Packed:
        return self._polished(pattern, self._among(free), False)

    def _among(self, free: np.ndarray) -> Search:
        return replace(self._on_all, rows=replace(self._on_all.rows, mask=free))

    def best_within(self, scope: np.ndarray, max_order: int) -> Packed:
        rows = np.flatnonzero(as_flags(scope, self._sample.index.n_rows))
        if (reference := self._outcome.reference(self._outcome.histograms(scope)[0], rows)) is None:
            return ()
        moments = np.zeros((self._sample.index.n_rows, 2))
        moments[rows] = reference.moments
        share = self._scorer.sizes([scope])[0] / self._outcome.sizes(self._scorer.overall)[0]
        exact = replace(
            self._on_all,
            rows=Rows(self._sample.index, moments, scope),
            scoring=self._on_all.scoring._replace(shapes=reference.shapes),
            max_order=max_order,
            least_hessian=self._scorer.least_share / share * reference.moments[:, 1].sum(),
        )
        rough = self._subsampled(exact, self._subsample)
        seen = rough.beam(self._width // 2, tuning.BEAM_CHILDREN)
        ranked = self._scorer.ranked(best_first(seen)[: tuning.FINALISTS], scope, True)
        return self._best_polished(ranked, exact, True)

    def _subsampled(self, exact: Search, drawn: Subsample) -> Search:
        mask, moments = exact.rows.mask, drawn.moments
        if exact.rows.moments is not self._on_all.rows.moments:
            moments = exact.rows.moments.take(drawn.rows, axis=0) / drawn.chances[:, None]
        if mask is not None:
            mask = as_bitset(as_flags(mask, self._sample.index.n_rows)[drawn.rows])
        return replace(exact, rows=Rows(drawn.index, moments, mask))

    def _best_polished(self, ranked: list[Packed], search: Search, is_part: bool) -> Packed:
        scope = np.asarray(search.rows.mask)
        if not ranked or self._scorer.qualities(ranked[:1], scope, is_part)[0] <= 0:
            return ()
        return self._polished(ranked[0], search, is_part)

    def _polished(self, pattern: Packed, search: Search, is_part: bool) -> Packed:
        """Climb on exact qualities, and drop items until each earns its place."""
        scorer, scope = self._scorer, np.asarray(search.rows.mask)
        tried: set[Packed] = set()
        while pattern:
            if pattern not in tried:
                tried.add(pattern)
                options = [pattern, *self._neighbours(pattern, search, is_part)]
                pattern = self._scorer.ranked(options, scope, is_part)[0]
                continue
            if (weakest := scorer.weakest_item(pattern, scope)) is None:
                rounded = self._rounded(pattern, scope, is_part)
                return rounded if scorer.weakest_item(rounded, scope) is None else pattern
            pattern = parents_of(pattern)[weakest]
            search = replace(search, max_order=len(pattern))
        return pattern

    def _neighbours(self, pattern: Packed, search: Search, is_part: bool) -> list[Packed]:
        # The kernel knows only penalties that add, so the items' share is turned into one.
        evidence = float(self._scorer.evidence([pattern], np.asarray(search.rows.mask), is_part)[0])
        penalty = search.scoring.penalty * (1 + evidence * tuning.ITEM_SHARE / 5)
        search = replace(search, scoring=search.scoring._replace(penalty=penalty))
        children = search.best_children([pattern, *parents_of(pattern)], tuning.BEAM_CHILDREN)
        simpler = shortenings_of(pattern, self._sample) + openings_of(pattern, self._sample)
        if len(pattern) == 1 and (search.rows.mask == self._scorer.everything).all():
            # The kernel's gains are rough, and would let the two lists cut a column at two places.
            simpler += shifts_of(pattern[0], self._sample)
        return simpler + [child for _, child in children]

    def _rounded(self, pattern: Packed, scope: np.ndarray, is_part: bool) -> Packed:
        scorer = self._scorer
        best = float(scorer.evidence([pattern], scope, is_part)[0])
        least = best - max(tuning.ROUNDING_LOSS, tuning.ROUNDING_SHARE * best)
        for place in range(len(pattern)):
            for is_upper in (False, True):
                if rounder := roundings_of(pattern, place, is_upper, self._sample):
                    fits = scorer.evidence(rounder, scope, is_part) >= least
                    fits &= scorer.are_supported(rounder)
                    pattern = rounder[fits.argmax()] if fits.any() else pattern
        return pattern
