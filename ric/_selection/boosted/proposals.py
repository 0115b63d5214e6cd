"""How a round divides its search, and which of the patterns it saw become candidates."""

from collections.abc import Sequence
from itertools import chain, islice, zip_longest
from math import ceil

import numpy as np

from ric._selection.boosted.bins import BinnedSample, Pattern
from ric._selection.boosted.model import LinearModel
from ric._selection.boosted.prices import Prices
from ric._selection.boosted.search import Search, best_first
from ric._selection.boosted.subsample import Subsample
from ric._selection.boosted.variants import parents_of
from ric._threads import Workers

# Per round, for one output and up to a hundred patterns.
_CANDIDATES = 150
_CLIMBERS = 20
_REVISED = 30
_REFINED = 30
_SINGLE_ITEMS = 8
_LEADS = 128
# Scouting tries many starts, so it can afford few rows.
_SCOUTED_ROWS = 2048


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

    def note_leads(self, subsamples: list[Subsample], prices: Prices) -> None:
        """Before main effects hide them, note the items that matter alone.

        Among very many columns, they are the only hint of where to look for interactions.
        """
        searches = (self._search(subsample, prices) for subsample in subsamples)
        self._leads = [best_first(search.single_items(_LEADS)) for search in searches]

    def propose(
        self, subsamples: list[Subsample], prices: Prices, n_chains: int, runners_up: list[Pattern]
    ) -> list[Pattern]:
        """Patterns that are not in the model, likeliest first. With chains, the round scouts."""
        found = [
            self._for_output(output, self._search(subsample, prices), prices, n_chains)
            for output, subsample in enumerate(subsamples)
        ]
        in_turns = (pattern for group in zip_longest(*found) for pattern in group if pattern)
        return self.unused([*runners_up, *in_turns], ceil(_CANDIDATES * self._effort))

    def unused(self, patterns: list[Pattern], limit: int) -> list[Pattern]:
        used, useful = set(self._model.columns), self._sample.says_more_than_main_effects
        return list(
            islice((p for p in dict.fromkeys(patterns) if p not in used and useful(p)), limit)
        )

    def _for_output(
        self, output: int, search: Search, prices: Prices, n_chains: int
    ) -> list[Pattern]:
        model, n_climbers = self._model, self._share(_CLIMBERS)
        # A pattern is looked after by the output in which it weighs most.
        strongest = np.abs(model.weights).argmax(axis=0)
        own = [j for j in range(model.n_fixed, len(strongest)) if strongest[j] == output]

        picked = [own[i] for i in self._pick(own, _REVISED)]
        undone = (model.weights[output] * model.novelties[output])[picked]
        revised = search.revise([model.columns[j] for j in picked], undone) if picked else []

        relatives = ([model.columns[j], *parents_of(model.columns[j])] for j in own)
        parents = [p for p in dict.fromkeys(chain(*relatives)) if 0 < len(p) < self._max_order]
        parents = [parents[i] for i in self._pick(parents, _REFINED)]
        if n_chains:
            parents += self._leads[output][: self._share(_LEADS)] + self._common_items()
        seen = search.children_of(parents) + search.single_items(_SINGLE_ITEMS)

        starts = best_first(seen)[
            : n_climbers if n_chains else n_climbers // 2
        ] + search.draw_starts(ceil(n_climbers / 2))
        scouted = self._scout(output, prices, n_chains)[: self._share(_CLIMBERS)]
        ends, passed = search.climb(starts + scouted)
        return [*ends, *revised, *best_first(seen + passed)]

    def _common_items(self) -> list[Pattern]:
        commonest = np.argsort(-self._sample.main_sizes, kind="stable")[: 2 * _LEADS]
        return self._sample.main_effects(self._rng.permutation(commonest)[: self._share(_LEADS)])

    def _scout(self, output: int, prices: Prices, n_chains: int) -> list[Pattern]:
        """Extend many starts once each, to find interactions of which no part gives a hint."""
        if not n_chains:
            return []
        few_rows = Subsample(self._sample, self._model.fit, output, _SCOUTED_ROWS, self._rng)
        search = self._search(few_rows, prices)
        starts = search.draw_starts(ceil(n_chains / self._model.n_outputs))
        return best_first(search.children_of(starts))

    def _search(self, subsample: Subsample, prices: Prices) -> Search:
        ridge = self._model.ridge
        return Search(subsample, prices, ridge, self._max_order, self._rng, self._workers)

    def _share(self, count: int) -> int:
        """Many outputs search more in all than one does, but less each."""
        return ceil(count * self._effort / self._model.n_outputs**0.5)

    def _pick(self, options: Sequence[object], count: int) -> list[int]:
        return self._rng.permutation(len(options))[: self._share(count)].tolist()
