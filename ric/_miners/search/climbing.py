"""Hill climbing on one subsample, from the intersections of two-row chains (Algorithm 1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ric import _core
from ric._miners.search import tuning
from ric._miners.search.bins import NO_ITEM, Packed, as_array
from ric._miners.search.subsample import Rows
from ric._miners.search.variants import parents_of
from ric._patterns.counting import as_flags
from ric._threads import Workers, spans

Scored = tuple[float, Packed]


def best_first(scored: Sequence[Scored]) -> list[Packed]:
    return list(dict.fromkeys(pattern for _, pattern in sorted(scored, reverse=True)))


class Scoring(NamedTuple):
    ridge: float
    skew: float
    penalty: float  # Of a unit of an item's cost.
    set_power: float = 0.0  # A set's gain is divided by this power of its size.
    shapes: np.ndarray | None = None  # Rate functions, to look for high rows only.


@dataclass(frozen=True)
class Extension:
    """A parent's own score, and the best patterns that have one more item."""

    score: float
    children: list[Scored]


@dataclass(frozen=True)
class Search:
    """Scores here are rough: they know a pattern's own rows, but not what the model overlaps."""

    rows: Rows
    scoring: Scoring
    max_order: int
    rng: np.random.Generator
    workers: Workers
    least_hessian: float = 0.0  # Of a pattern's rows, when looking for high ones.

    def draw_starts(self, n_chains: int) -> list[Packed]:
        """Intersect rows that the model gets wrong the same way, the worse the likelier."""
        residuals, pairs = self.rows.moments[:, 0], []
        if self.rows.mask is not None:
            residuals = residuals * as_flags(self.rows.mask, len(residuals))
        n_low = n_chains // 2 if self.scoring.shapes is None else 0
        for sign, n in [(1, n_chains - n_low), (-1, n_low)]:
            running = np.cumsum(np.maximum(sign * residuals, 0))
            pairs.append(np.searchsorted(running, running[-1] * self.rng.random((n, 2))))
        starts = _core.intersect_rows(
            self.rows.index,
            np.concatenate(pairs, dtype=np.int64),
            max(1, min(tuning.START_ORDER, self.max_order - 1)),
            int(self.rng.integers(2**63)),
        )
        rows = np.sort(starts).tolist()
        return list(dict.fromkeys(tuple(item for item in row if item != NO_ITEM) for row in rows))

    def single_items(self, n_items: int) -> list[Scored]:
        """The best item of each of the best columns."""
        return self._extend([()], n_children=n_items)[0].children

    def children_of(self, parents: list[Packed]) -> list[Scored]:
        """The items that best split each parent's rows."""
        short = [parent for parent in dict.fromkeys(parents) if len(parent) < self.max_order]
        extensions = self._extend(short, within_parent=True)
        return [child for extension in extensions for child in extension.children]

    def best_children(self, parents: list[Packed], n_children: int) -> list[Scored]:
        """The parents' best extensions, judged against all other rows."""
        short = [parent for parent in dict.fromkeys(parents) if len(parent) < self.max_order]
        extensions = self._extend(short, n_children=n_children)
        return [child for extension in extensions for child in extension.children]

    def beam(self, width: int, n_children: int) -> list[Scored]:
        """All that a beam search sees."""
        seen = level = self.single_items(width)
        for _ in range(1, self.max_order):
            level = self.best_children(best_first(level)[:width], n_children)
            seen = seen + level
        return seen

    def revise(self, patterns: list[Packed], weights: np.ndarray) -> list[Packed]:
        """Take each pattern out of the model, and look for a better last item, or for none."""
        places = self.rng.integers([len(pattern) for pattern in patterns]).tolist()
        parents = [p[:i] + p[i + 1 :] for p, i in zip(patterns, places, strict=True)]
        lifted = [pattern[i] for pattern, i in zip(patterns, places, strict=True)]
        extensions = self._extend(parents, lifts=(np.array(lifted, np.int64), weights))
        return [child for extension in extensions for _, child in extension.children] + parents

    def climb(self, starts: list[Packed]) -> tuple[list[Packed], list[Scored]]:
        """Move each start to its best neighbour, by adding, swapping or dropping an item.

        Returns where the climbers ended, and all that they saw on the way.
        """
        extended: dict[Packed, Extension] = {}
        climbers = dict.fromkeys(starts, -np.inf)
        for _ in range(tuning.CLIMB_STEPS):
            steps = (self._next_parent(pattern, extended) for pattern in climbers)
            parents = list(dict.fromkeys(step for step in steps if step is not None))
            extended.update(zip(parents, self._extend(parents), strict=True))
            moves = (_best_neighbour(score, p, extended) for p, score in climbers.items())
            climbers = {pattern: score for score, pattern in moves}
        seen = [(extension.score, parent) for parent, extension in extended.items()]
        seen += [child for extension in extended.values() for child in extension.children]
        return list(climbers), seen

    def _next_parent(self, pattern: Packed, extended: dict[Packed, Extension]) -> Packed | None:
        if len(pattern) < self.max_order and pattern not in extended:
            return pattern
        untried = [parent for parent in parents_of(pattern) if parent not in extended]
        return untried[self.rng.integers(len(untried))] if untried else None

    def _extend(
        self,
        parents: list[Packed],
        *,
        n_children: int = tuning.CHILDREN,
        within_parent: bool = False,
        lifts: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> list[Extension]:
        index, n_parents = self.rows.index, len(parents)
        lifted, weights = lifts or (np.full(n_parents, NO_ITEM, np.int64), np.zeros(n_parents))

        def extend(part: slice) -> list[Extension]:
            results = _core.extend_patterns(
                index,
                self.rows.moments,
                as_array(parents[part]),
                lifted[part],
                weights[part],
                n_children,
                within_parent,
                *self.scoring,
                self.rows.mask,
                self.least_hessian,
            )
            rows = zip(parents[part], *(result.tolist() for result in results), strict=True)
            return [_extension(*row) for row in rows]

        workers = self.workers.for_cells(n_parents * (index.n_entries + 4 * index.layout.n_bins))
        parts = spans(0, n_parents, min(n_parents // workers.n_threads + 1, 1024))
        return [extension for part in workers.map(extend, parts) for extension in part]


def _extension(parent: Packed, score: float, items: list[int], scores: list[float]) -> Extension:
    pairs = zip(items, scores, strict=True)
    return Extension(score, [(s, tuple(sorted((*parent, i)))) for i, s in pairs if i != NO_ITEM])


def _best_neighbour(score: float, pattern: Packed, extended: dict[Packed, Extension]) -> Scored:
    options = [(score, pattern)]
    for parent in [pattern, *parents_of(pattern)]:
        if parent in extended:
            options += extended[parent].children[:1]
            if len(parent) > 1:
                options.append((extended[parent].score, parent))
    return max(options)
