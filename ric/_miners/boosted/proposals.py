"""How a round divides its search, and which of the patterns it saw become candidates."""

from dataclasses import replace
from itertools import chain, islice, zip_longest
from math import ceil
from typing import NamedTuple, TypeVar

import numpy as np

from ric._miners import tuning
from ric._miners.boosted.model import LinearModel
from ric._miners.boosted.penalties import Penalties
from ric._miners.search.bins import BinnedSample, Packed
from ric._miners.search.climbing import Scored, Scoring, Search, best_first
from ric._miners.search.subsample import Rows, Subsample
from ric._miners.search.variants import parents_of
from ric._threads import Workers

Option = TypeVar("Option")


class _Candidates(NamedTuple):
    likely: list[Packed]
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
        self._seeds: list[list[Packed]] = []

    def note_seeds(self, penalties: Penalties) -> None:
        """Before main effects hide them, note the items that matter alone.

        Among very many columns, they are the only hint of where to look for interactions.
        """
        penalties = replace(penalties, unit=tuning.SEED_PENALTY * penalties.unit)
        fit = self._model.fit
        for output in range(self._model.n_outputs):
            rows = Rows(
                self._sample.index, np.column_stack([fit.residuals[output], fit.hessians[output]])
            )
            search = self._search(rows, penalties, self._rng, self._workers)
            self._seeds.append(best_first(search.single_items(tuning.SEED_ITEMS)))

    def propose(
        self,
        subsamples: list[Subsample],
        penalties: Penalties,
        n_chains: int,
        runners_up: list[Packed],
    ) -> list[Packed]:
        """Patterns that are not in the model, likeliest first. With chains, the round restarts."""
        n_jobs = 2 * len(subsamples)
        rngs = self._rng.spawn(n_jobs)

        def look(job: int) -> _Candidates:
            output, is_afield = divmod(job, 2)
            workers = self._workers.for_each_of(n_jobs)
            search = self._search(subsamples[output], penalties, rngs[job], workers)
            return (self._look_afield if is_afield else self._look_near)(output, search, n_chains)

        seen = self._workers.map(look, range(n_jobs))
        found = [
            [*near.likely, *far.likely, *best_first(near.seen + far.seen)]
            for near, far in zip(seen[::2], seen[1::2], strict=True)
        ]
        in_turns = (pattern for group in zip_longest(*found) for pattern in group if pattern)
        return self.unused([*runners_up, *in_turns], ceil(tuning.CANDIDATES * self._effort))

    def unused(self, patterns: list[Packed], limit: int) -> list[Packed]:
        used, useful = set(self._model.columns), self._sample.says_more_than_main_effects
        return list(
            islice((p for p in dict.fromkeys(patterns) if p not in used and useful(p)), limit)
        )

    def _look_near(self, output: int, search: Search, n_chains: int) -> _Candidates:
        """Refine the model's patterns and, on a restart, the items that stand out."""
        patterns = (self._model.columns[j] for j in self._looked_after(output))
        relatives = chain(*([pattern, *parents_of(pattern)] for pattern in patterns))
        parents = [p for p in dict.fromkeys(relatives) if 0 < len(p) < self._max_order]
        parents = self._pick(parents, tuning.PATTERNS_PER_STEP, search.rng)
        if n_chains:
            commonest = np.argsort(-self._sample.main_sizes, kind="stable")[: 2 * tuning.SEED_ITEMS]
            parents += self._seeds[output][: self._share(tuning.SEED_ITEMS)]
            parents += self._sample.main_effects(
                self._pick(commonest.tolist(), tuning.SEED_ITEMS, search.rng)
            )
        seen = search.children_of(parents) + search.single_items(tuning.SINGLE_ITEMS)
        if n_chains:
            # Among many columns, a third item is what tells a real pair from the lucky ones.
            n_pairs = self._share(min(tuning.SEED_ITEMS, self._sample.layout.n_columns // 4))
            seen += search.children_of(best_first(seen)[:n_pairs])
        n_climbers = self._share(2 * tuning.CLIMBERS if n_chains else tuning.CLIMBERS)
        ends, passed = search.climb(best_first(seen)[:n_climbers])
        return _Candidates(ends, seen + passed)

    def _look_afield(self, output: int, search: Search, n_chains: int) -> _Candidates:
        """Climb from chains, and search again where a pattern of the model is taken out."""
        model = self._model
        picked = self._pick(self._looked_after(output), tuning.PATTERNS_PER_STEP, search.rng)
        undone = (model.weights[output] * model.novelties[output])[picked]
        revised = search.revise([model.columns[j] for j in picked], undone) if picked else []
        starts = search.draw_starts(self._share(tuning.CLIMBERS))
        if n_chains:
            starts += self._restart(output, search, n_chains)[: self._share(2 * tuning.CLIMBERS)]
        ends, passed = search.climb(starts)
        return _Candidates(ends + revised, passed)

    def _restart(self, output: int, search: Search, n_chains: int) -> list[Packed]:
        """Extend many starts once each, to find interactions of which no part gives a hint."""
        few_rows = self._model.subsample(output, tuning.RESTART_ROWS, search.rng)
        restart = replace(search, rows=few_rows)
        starts = restart.draw_starts(ceil(n_chains / self._model.n_outputs))
        return best_first(restart.children_of(starts))

    def _looked_after(self, output: int) -> list[int]:
        """The model's patterns that weigh most in this output."""
        strongest = np.abs(self._model.weights).argmax(axis=0)
        return [j for j in range(self._model.n_fixed, len(strongest)) if strongest[j] == output]

    def _search(
        self, rows: Rows, penalties: Penalties, rng: np.random.Generator, workers: Workers
    ) -> Search:
        scoring = Scoring(self._model.ridge, penalties.skew, penalties.per_cost)
        return Search(rows, scoring, self._max_order, rng, workers)

    def _share(self, count: int) -> int:
        """Many outputs search more in all than one does, but less each."""
        return ceil(count * self._effort / self._model.n_outputs**0.5)

    def _pick(self, options: list[Option], count: int, rng: np.random.Generator) -> list[Option]:
        return [options[i] for i in rng.permutation(len(options))[: self._share(count)]]
