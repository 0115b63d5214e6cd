"""How a round divides its search, and which of the patterns it saw become candidates."""

from dataclasses import replace
from itertools import chain, islice, zip_longest
from math import ceil
from typing import NamedTuple, TypeVar

import numpy as np

from ric._selection.boosted.bins import BinnedSample, Pattern
from ric._selection.boosted.model import LinearModel
from ric._selection.boosted.prices import Prices
from ric._selection.boosted.search import Scored, Search, best_first
from ric._selection.boosted.subsample import AllRows, Subsample
from ric._selection.boosted.variants import parents_of
from ric._threads import Workers

# Per round, for one output and up to a hundred patterns.
_CANDIDATES = 150
_CLIMBERS = 10
_REVISED = 30
_REFINED = 30
_SINGLE_ITEMS = 8
_LEADS = 128
_LEAD_PRICE = 8
# Scouting tries many starts, so it can afford few rows.
_SCOUTED_ROWS = 2048

Option = TypeVar("Option")


class _Haul(NamedTuple):
    likely: list[Pattern]
    seen: list[Scored]  # on the way


class Proposer:
    def __init__(
        self,
        sample: BinnedSample,
        model: LinearModel,
        max_order: int,
        effort: float,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self._sample, self._model, self._max_order = sample, model, max_order
        self._effort, self._rng, self._workers = effort, rng, workers
        self._leads: list[list[Pattern]] = []

    def note_leads(self, prices: Prices) -> None:
        """Before main effects hide them, note the items that matter alone.

        Among very many columns, they are the only hint of where to look for interactions.
        """
        # At this price a lead is one value: a set would water down the interaction behind it.
        prices = replace(prices, unit=_LEAD_PRICE * prices.unit)
        for output in range(self._model.n_outputs):
            rows = AllRows(self._sample, self._model.fit, output)
            search = self._search(rows, prices, self._rng, self._workers)
            self._leads.append(best_first(search.single_items(_LEADS)))

    def propose(
        self, subsamples: list[Subsample], prices: Prices, n_chains: int, runners_up: list[Pattern]
    ) -> list[Pattern]:
        """Patterns that are not in the model, likeliest first. With chains, the round scouts."""
        n_jobs = 2 * len(subsamples)
        rngs = self._rng.spawn(n_jobs)

        def look(job: int) -> _Haul:
            output, is_afield = divmod(job, 2)
            workers = self._workers.for_each_of(n_jobs)
            search = self._search(subsamples[output], prices, rngs[job], workers)
            return (self._look_afield if is_afield else self._look_near)(output, search, n_chains)

        hauls = self._workers.map(look, range(n_jobs))
        found = [
            [*near.likely, *far.likely, *best_first(near.seen + far.seen)]
            for near, far in zip(hauls[::2], hauls[1::2], strict=True)
        ]
        in_turns = (pattern for group in zip_longest(*found) for pattern in group if pattern)
        return self.unused([*runners_up, *in_turns], ceil(_CANDIDATES * self._effort))

    def unused(self, patterns: list[Pattern], limit: int) -> list[Pattern]:
        used, useful = set(self._model.columns), self._sample.says_more_than_main_effects
        return list(
            islice((p for p in dict.fromkeys(patterns) if p not in used and useful(p)), limit)
        )

    def _look_near(self, output: int, search: Search, n_chains: int) -> _Haul:
        """Refine the model's patterns and, when scouting, the items that stand out."""
        patterns = (self._model.columns[j] for j in self._looked_after(output))
        relatives = chain(*([pattern, *parents_of(pattern)] for pattern in patterns))
        parents = [p for p in dict.fromkeys(relatives) if 0 < len(p) < self._max_order]
        parents = self._pick(parents, _REFINED, search.rng)
        if n_chains:
            commonest = np.argsort(-self._sample.main_sizes, kind="stable")[: 2 * _LEADS]
            parents += self._leads[output][: self._share(_LEADS)]
            parents += self._sample.main_effects(self._pick(commonest.tolist(), _LEADS, search.rng))
        seen = search.children_of(parents) + search.single_items(_SINGLE_ITEMS)
        if n_chains:
            # Among many columns, a third item is what tells a real pair from the lucky ones.
            n_pairs = self._share(min(_LEADS, self._sample.layout.n_columns // 4))
            seen += search.children_of(best_first(seen)[:n_pairs])
        n_climbers = self._share(2 * _CLIMBERS if n_chains else _CLIMBERS)
        ends, passed = search.climb(best_first(seen)[:n_climbers])
        return _Haul(ends, seen + passed)

    def _look_afield(self, output: int, search: Search, n_chains: int) -> _Haul:
        """Climb from chains, and search again where a pattern of the model is taken out."""
        model = self._model
        picked = self._pick(self._looked_after(output), _REVISED, search.rng)
        undone = (model.weights[output] * model.novelties[output])[picked]
        revised = search.revise([model.columns[j] for j in picked], undone) if picked else []
        starts = search.draw_starts(self._share(_CLIMBERS))
        if n_chains:
            starts += self._scout(output, search, n_chains)[: self._share(2 * _CLIMBERS)]
        ends, passed = search.climb(starts)
        return _Haul(ends + revised, passed)

    def _scout(self, output: int, search: Search, n_chains: int) -> list[Pattern]:
        """Extend many starts once each, to find interactions of which no part gives a hint."""
        few_rows = Subsample(self._sample, self._model.fit, output, _SCOUTED_ROWS, search.rng)
        scout = replace(search, rows=few_rows)
        starts = scout.draw_starts(ceil(n_chains / self._model.n_outputs))
        return best_first(scout.children_of(starts))

    def _looked_after(self, output: int) -> list[int]:
        """The model's patterns that weigh most in this output."""
        strongest = np.abs(self._model.weights).argmax(axis=0)
        return [j for j in range(self._model.n_fixed, len(strongest)) if strongest[j] == output]

    def _search(
        self, rows: AllRows | Subsample, prices: Prices, rng: np.random.Generator, workers: Workers
    ) -> Search:
        return Search(rows, prices, self._model.ridge, self._max_order, rng, workers)

    def _share(self, count: int) -> int:
        """Many outputs search more in all than one does, but less each."""
        return ceil(count * self._effort / self._model.n_outputs**0.5)

    def _pick(self, options: list[Option], count: int, rng: np.random.Generator) -> list[Option]:
        return [options[i] for i in rng.permutation(len(options))[: self._share(count)]]
