"""The inner linear model: an intercept, the main effects, and the patterns chosen so far."""

from dataclasses import dataclass

import numpy as np

from ric import _core
from ric._miners import tuning
from ric._miners.boosted.losses import Loss
from ric._miners.search.bins import BinnedSample, Packed, as_array
from ric._miners.search.subsample import Subsample
from ric._threads import Workers


@dataclass(frozen=True)
class Quadratic:
    """The loss to second order, in the model's columns and then some candidates."""

    columns: list[Packed]
    bitsets: np.ndarray
    systems: np.ndarray  # one per output, with the model's columns swept in
    hessians: np.ndarray  # of each column on its own, per output


class LinearModel:
    """A step replaces the model's arrays and never changes them, so a shallow copy stays as it is.

    Sums avoid BLAS, whose rounding depends on how many threads it has.
    """

    def __init__(self, sample: BinnedSample, loss: Loss, workers: Workers) -> None:
        self._sample, self.loss, self._workers = sample, loss, workers
        self.n_outputs = len(loss.intercepts)
        self.fit = loss.evaluate(
            np.repeat(loss.intercepts[:, None], sample.index.n_rows, axis=1) + loss.offsets
        )
        self.columns: list[Packed] = [()]
        self.n_fixed = 1
        self.weights = loss.intercepts[:, None].copy()
        self.novelties = self._variances = np.ones_like(self.weights)
        self._main_ridge = tuning.MOST_MAIN_RIDGE
        self._bitsets = sample.index.bitsets(as_array(self.columns))
        self._minor_spans = sample.main_spans[:0]
        self._minor_weights = np.zeros((self.n_outputs, 0))

    @property
    def patterns(self) -> list[Packed]:
        return self.columns[self.n_fixed :]

    @property
    def ridge(self) -> float:
        return tuning.PATTERN_RIDGE * self._ridge_factor

    @property
    def _ridge_factor(self) -> float:
        if self.loss.is_continuous:
            return tuning.CONTINUOUS_RIDGE_FACTOR * max(self.fit.dispersion, 1e-3)
        return 1.0

    def add_main_effects(self) -> None:
        sample = self._sample
        joint = np.arange(len(sample.main_spans))
        weights = np.zeros((self.n_outputs, len(joint)))
        if len(joint) > tuning.MAX_JOINT_MAIN_EFFECTS:
            self._minor_spans, self._minor_weights = sample.main_spans, weights
            self._backfit()
            self._backfit()
            weights = self._minor_weights
            sizes = sample.main_sizes
            ranks = np.argsort(-np.square(weights).sum(axis=0) * sizes, kind="stable")
            joint = ranks[: tuning.MAX_JOINT_MAIN_EFFECTS]
            minor = np.sort(ranks[tuning.MAX_JOINT_MAIN_EFFECTS :])
            self._minor_spans = sample.main_spans[minor]
            self._minor_weights = weights.take(minor, axis=1)
        self.columns = [(), *sample.main_effects(joint)]
        self.n_fixed = len(self.columns)
        self.weights = np.hstack([self.weights, weights.take(joint, axis=1)])
        self._bitsets = sample.index.bitsets(as_array(self.columns))

    def subsample(self, output: int, max_rows: int, rng: np.random.Generator) -> Subsample:
        moments = self.fit.residuals[output], self.fit.hessians[output]
        return Subsample(self._sample, *moments, self.fit.dispersion, max_rows, rng)

    def approximate(self, candidates: list[Packed], subsamples: list[Subsample]) -> Quadratic:
        """Gradients are exact, so the subsamples' errors change the path and not the optimum."""
        columns = self.columns + candidates
        items, n, n_in = as_array(columns), len(columns), len(self.columns)
        bitsets = np.concatenate([self._bitsets, self._sample.index.bitsets(items[n_in:])])
        weights = np.pad(self.weights, [(0, 0), (0, len(candidates))])
        systems = np.zeros((self.n_outputs, n + 1, n + 1))

        # Rows of the triangle in bands of equal area, so that each thread has one.
        n_bands = self._workers.for_each_of(self.n_outputs).n_threads
        edges = np.round(n * np.sqrt(np.linspace(0, 1, n_bands + 1))).astype(int).tolist()

        def fill(job: int) -> None:
            output, band = divmod(job, n_bands)
            first, stop = edges[band : band + 2]
            systems[output, first:stop, :stop] = subsamples[output].gram(items[:stop], first)
            residuals = self.fit.residuals[output]
            systems[output, n, first:stop] = _core.sum_over_bitsets(bitsets[first:stop], residuals)

        def solve(output: int) -> np.ndarray:
            system, gram = systems[output], systems[output, :n, :n]
            gram *= self.loss.coupling
            system[n, :n] += _symmetric_product(gram, weights[output])
            gram[np.diag_indices(n)] += self._ridges(n)
            diagonal = gram.diagonal().copy()
            _core.sweep_in(system, n_in)
            return diagonal

        self._workers.map(fill, range(n_bands * self.n_outputs))
        hessians = np.array(self._workers.map(solve, range(self.n_outputs)))
        return Quadratic(columns, bitsets, systems, hessians)

    def adopt(self, quadratic: Quadratic, chosen: np.ndarray) -> None:
        """Keep the columns that are now swept into `quadratic`, and move to its optimum."""
        kept, dropped = np.flatnonzero(chosen), np.flatnonzero(~chosen[: len(self.columns)])
        weights = np.pad(self.weights, [(0, 0), (0, len(chosen) - len(self.columns))])
        if len(dropped):
            # A dropped pattern hands its weight to the columns that best stand in for it.
            below, above = np.maximum.outer(dropped, kept), np.minimum.outer(dropped, kept)
            lost = weights[:, dropped]
            handed = np.einsum("kd,kdj->kj", lost, quadratic.systems[:, below, above])
            weights[:, kept] += handed
            self._bitsets = quadratic.bitsets[np.append(kept, dropped)]
            shifts = self._combine(np.hstack([handed, -lost]))
            self.fit = self.loss.evaluate(self.fit.margins + shifts)
        self.columns = [quadratic.columns[j] for j in kept]
        self._bitsets, self.weights = quadratic.bitsets[kept], weights.take(kept, axis=1)
        self._descend(quadratic.systems[:, -1, kept] - self.weights)

        self._backfit()
        inverses = -quadratic.systems.take(kept, axis=1).take(kept, axis=2)
        self._newton_step(inverses)
        # The columns' variances say how much of each the others cannot stand in for.
        self._variances = inverses.diagonal(0, 1, 2)
        self.novelties = 1 / (self._variances * quadratic.hessians[:, kept])

    def ease_main_ridge(self) -> bool:
        """Suit the ridge to the size of the main effects, by empirical Bayes. True if it moved.

        Too heavy a ridge leaves part of them in the residuals, which any pattern then explains.
        """
        mains, before = slice(1, self.n_fixed), self._main_ridge
        freedom = (1 - before * self._ridge_factor * self._variances[:, mains]).sum()
        squares = np.square(self.weights[:, mains]).sum() + 1e-12
        scale = tuning.CONTINUOUS_RIDGE_FACTOR if self.loss.is_continuous else 1.0
        self._main_ridge = min(
            max(freedom / squares / scale, tuning.LEAST_MAIN_RIDGE), tuning.MOST_MAIN_RIDGE
        )
        return not 1 / tuning.SETTLED_RATIO < self._main_ridge / before < tuning.SETTLED_RATIO

    def switch_loss(self, loss: Loss) -> None:
        self.loss, self.fit = loss, loss.evaluate(self.fit.margins)

    def _newton_step(self, inverses: np.ndarray) -> None:
        ridges = self._ridges(len(self.columns))
        steps = [
            _symmetric_product(inverse, _core.sum_over_bitsets(self._bitsets, g) - ridges * weights)
            for inverse, g, weights in zip(inverses, self.fit.residuals, self.weights, strict=True)
        ]
        self._descend(np.array(steps))

    def _descend(self, steps: np.ndarray) -> None:
        ridges = self._ridges(steps.shape[1])
        self.weights = self._line_search(self.weights, steps, self._combine(steps), ridges)

    def _backfit(self) -> None:
        if not len(self._minor_spans):
            return
        ridge = tuning.MINOR_RIDGE_FACTOR * self._main_ridge * self._ridge_factor

        def one_pass(output: int) -> tuple[np.ndarray, np.ndarray]:
            return self._sample.index.backfit(
                self._minor_spans,
                self._minor_weights[output],
                self.fit.residuals[output],
                self.fit.hessians[output] * self.loss.coupling,
                ridge,
            )

        passes = self._workers.map(one_pass, range(self.n_outputs))
        steps, shifts = map(np.array, zip(*passes, strict=True))
        self._minor_weights = self._line_search(self._minor_weights, steps, shifts, ridge)

    def _line_search(
        self, weights: np.ndarray, steps: np.ndarray, shifts: np.ndarray, ridges: np.ndarray | float
    ) -> np.ndarray:
        """Halve a step until it helps, move the margins by as much, and return the weights."""
        before = self.fit.loss + (ridges * np.square(weights)).sum() / 2
        for size in 0.5 ** np.arange(tuning.MAX_HALVINGS):
            moved = weights + size * steps
            fit = self.loss.evaluate(self.fit.margins + size * shifts)
            if fit.loss + (ridges * np.square(moved)).sum() / 2 <= before:
                self.fit = fit
                return moved
        return weights

    def _combine(self, weights: np.ndarray) -> np.ndarray:
        n_rows, rows = self._sample.index.n_rows, np.ascontiguousarray(weights)
        return np.array([_core.combine_bitsets(self._bitsets, row, n_rows) for row in rows])

    def _ridges(self, n_columns: int) -> np.ndarray:
        ridges = np.full(n_columns, self.ridge)
        ridges[1 : self.n_fixed] = self._main_ridge * self._ridge_factor
        ridges[0] = 1e-6
        return ridges


def _symmetric_product(lower: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Multiply by a symmetric matrix, given with zeros above its diagonal."""
    both = np.einsum("ij,j->i", lower, vector) + np.einsum("ij,i->j", lower, vector)
    return both - lower.diagonal() * vector
