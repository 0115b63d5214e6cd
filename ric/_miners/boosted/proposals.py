"""Where a round looks for candidates."""

from dataclasses import replace
from itertools import chain, zip_longest
from math import ceil
from typing import NamedTuple

import numpy as np

from ric._miners import tuning
from ric._miners.boosted.model import PatternModel
from ric._miners.boosted.penalties import Penalties
from ric._miners.search.bins import Packed
from ric._miners.search.climbing import Scoring, Search, best_first
from ric._miners.search.subsample import Rows, Subsample
from ric._miners.search.variants import parents_of


def seeds_of(model: PatternModel, rng: np.random.Generator) -> list[Packed]:
    """Items that matter alone, which among very many columns are the only hint, and common ones."""
    sample, flat, seen = model.sample, model.linear.loss.flat_fit(), []
    scoring = Scoring(model.ridge, tuning.SKEW, tuning.SEED_PENALTY)
    for moments in np.dstack([flat.residuals, flat.hessians])[: tuning.OUTPUTS_PER_ROUND]:
        search = Search(Rows(sample.index, moments), scoring, 1, rng, model.workers)
        seen += search.single_items(2 * tuning.SEED_ITEMS)
    commonest = np.argsort(-sample.main_sizes, kind="stable")[: tuning.SEED_ITEMS]
    return list(dict.fromkeys(best_first(seen) + sample.main_effects(commonest)))


class Proposer(NamedTuple):
    max_order: int
    effort: float
    seeds: list[Packed]

    def propose(
        self,
        penalties: Penalties,
        subsamples: list[Subsample],
        n_chains: int,
        rng: np.random.Generator,
    ) -> list[Packed]:
        """Patterns, likeliest first. With chains, the round restarts."""
        model = penalties.model
        scoring = Scoring(model.ridge, penalties.skew, tuning.COST_SHARE * penalties.unit)
        errors = np.abs(model.fit.residuals).sum(axis=1) + 1e-9
        outputs = np.argsort(rng.exponential(size=len(errors)) / errors)[: tuning.OUTPUTS_PER_ROUND]
        share = self._replace(effort=self.effort / len(outputs) ** 0.5)
        workers, n_chains = model.workers.for_each_of(len(outputs)), ceil(n_chains / len(outputs))

        def look(job: tuple[int, np.random.Generator]) -> list[Packed]:
            search = Search(subsamples[job[0]], scoring, self.max_order, job[1], workers)
            return share.look(model, job[0], search, n_chains)

        found = model.workers.map(look, zip(outputs.tolist(), rng.spawn(len(outputs)), strict=True))
        return [pattern for turn in zip_longest(*found) for pattern in turn if pattern]

    def look(self, model: PatternModel, output: int, search: Search, n_chains: int) -> list[Packed]:
        """Refine the model's patterns, and climb from the best that come of it and from chains."""
        n_refined, n_climbers = (ceil(n * self.effort) for n in (tuning.REFINED, tuning.CLIMBERS))
        numbers = search.rng.permutation(
            np.flatnonzero(np.abs(model.weights).argmax(axis=0) == output)
        )
        patterns = [model.patterns[j] for j in numbers]
        relatives = dict.fromkeys(chain(*([p, *parents_of(p)] for p in reversed(patterns))))
        parents = [p for p in relatives if 0 < len(p) < self.max_order][:n_refined]
        n_pairs = min(2 * tuning.SEED_ITEMS, model.sample.layout.n_columns // 4)
        if n_chains:
            parents += self.seeds[: ceil(max(tuning.SEED_ITEMS, n_pairs) * self.effort)]
        seen = search.children_of(parents) + search.single_items(n_climbers)
        starts = search.draw_starts(n_climbers)
        if n_chains:
            # Among many columns, a third item is what tells a real pair from the lucky ones.
            seen += search.children_of(best_first(seen)[: ceil(n_pairs * self.effort)])
            # Extending many starts once each finds interactions of which no part gives a hint.
            restart = replace(search, rows=model.subsample(output, search.rng, tuning.RESTART_ROWS))
            starts += best_first(restart.children_of(restart.draw_starts(n_chains)))[
                : 2 * n_climbers
            ]
        ends, passed = search.climb(best_first(seen)[:n_climbers] + starts)
        undone = tuning.UNDONE * model.weights[output, numbers[:n_refined]]
        revised = search.revise(patterns[:n_refined], undone) if patterns else []
        return [*ends, *revised, *best_first(seen + passed)]
