"""The search's linear model: fitted effects as an offset, their strongest steps, and patterns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ric import _core
from ric._limits import check_memory
from ric._linear.design import Design
from ric._linear.losses import Fit, Loss
from ric._linear.solver import ROUGH, Covariance, LinearModel, invert, solve
from ric._miners.search.bins import BinnedSample, Packed, as_array
from ric._miners.search.subsample import Subsample
from ric._miners.search.tuning import MAX_SUBSAMPLED_ROWS
from ric._threads import Workers


def main_effects_of(sample: BinnedSample) -> Design:
    """Levels, and the steps of numbers at their octiles."""
    firsts, stops = sample.main_spans.T
    features = np.repeat(np.arange(len(firsts)), stops - firsts)
    bins = np.arange(len(features)) - (np.cumsum(stops - firsts) - stops)[features]
    return Design.of_levels(sample.by_row, bins, features, sample.main_columns)


class Quadratic(NamedTuple):
    """A model's objective to second order, in its features and then some candidates."""

    patterns: list[Packed]  # The model's, and then the candidates.
    bitsets: np.ndarray
    grams: np.ndarray  # For each output, the lower triangle of its Hessian.
    systems: np.ndarray  # The patterns' part of each, once the model's features are swept in.


@dataclass(frozen=True)
class PatternModel:
    """Every feature is a bitset, so that a Gram matrix is made of popcounts."""

    sample: BinnedSample
    linear: LinearModel
    workers: Workers
    fixed: list[Packed]  # The intercept, and the main effects that move along with the patterns.
    patterns: list[Packed]

    @classmethod
    def beside(
        cls, effects: LinearModel, sample: BinnedSample, n_fixed: int, workers: Workers
    ) -> "PatternModel":
        """At the margins of the effects."""
        flat = LinearModel.constant(main_effects_of(sample), effects.loss, 1.0)
        sizes = flat.design.sums(flat.fit.hessians.mean(axis=0, keepdims=True))[0] + 1
        strengths = (np.square(flat.descent).sum(axis=0) / sizes)[1:]
        fixed = sample.main_effects(np.sort(np.argsort(-strengths, kind="stable")[:n_fixed]))
        linear = LinearModel.constant(Design.empty(sample.index.n_rows), effects.loss, 1.0)
        model = cls(sample, replace(linear, fit=effects.fit), workers, [(), *fixed], [])
        bitsets = sample.index.bitsets(as_array(fixed))
        return replace(model, linear=model.linear.with_patterns(bitsets, model.ridge))

    @property
    def fit(self) -> Fit:
        return self.linear.fit

    @property
    def weights(self) -> np.ndarray:
        return self.linear.weights[:, len(self.fixed) :]

    @property
    def noise(self) -> float:
        """The variance of a residual, for each unit of its hessian."""
        return max(self.fit.dispersion, 1e-3) if self.linear.loss.is_continuous else 1.0

    @property
    def ridge(self) -> float:
        """That of a default logistic regression, whose hessians are at most a quarter."""
        return 4 * self.noise if self.linear.loss.is_continuous else 1.0

    def at(self, fit: Fit, loss: Loss | None = None) -> "PatternModel":
        return replace(self, linear=replace(self.linear, fit=fit, loss=loss or self.linear.loss))

    def subsample(
        self, output: int, rng: np.random.Generator, n_rows: int = MAX_SUBSAMPLED_ROWS
    ) -> Subsample:
        moments = self.fit.residuals[output], self.fit.hessians[output]
        return Subsample(self.sample, *moments, self.fit.dispersion, n_rows, rng)

    def subsamples(self, rng: np.random.Generator) -> list[Subsample]:
        jobs = enumerate(rng.spawn(len(self.linear.weights)))
        return self.workers.map(lambda job: self.subsample(*job), jobs)

    def approximate(self, candidates: list[Packed], subsamples: list[Subsample]) -> Quadratic:
        linear, patterns, first = self.linear, self.patterns + candidates, len(self.fixed)
        items, descent = as_array(self.fixed + patterns), linear.descent
        n, n_in, n_outputs = len(items), len(linear.ridges), len(subsamples)
        needed = n * (16 * n * n_outputs + self.sample.index.n_rows / 4)
        check_memory(needed, "the boosted model", "lower n_patterns or sample_size")
        added = self.sample.index.bitsets(items[n_in:])
        ridges = np.append(linear.ridges, np.full(len(added), self.ridge))
        # The gradient is a last row.
        grams, systems = (np.zeros((n_outputs, size + 1, size + 1)) for size in (n, n - first))

        def sweep(output: int) -> None:
            """Sweeping in A turns [[A, .], [B, C]] into [[-1/A, .], [B/A, C - B/A B']]."""
            gram, system, n_swept = grams[output], systems[output], n_in - first
            np.multiply(subsamples[output].gram(items, 0), linear.loss.coupling, out=gram[:n, :n])
            gram[np.diag_indices(n)] += ridges
            gram[n, :n_in] = descent[output]
            gram[n, n_in:n] = _core.sum_over_bitsets(added, self.fit.residuals[output])
            inverse, below = invert(gram[:n_in, :n_in]), gram[n_in:, :n_in]
            regressions = below @ inverse
            system[:n_swept, :n_swept] = -inverse[first:, first:]
            system[n_swept:, :n_swept] = regressions[:, first:]
            system[n_swept:, n_swept:] = gram[n_in:, n_in:] - regressions @ below.T
            system[-1, :n_swept] += self.weights[output]

        self.workers.map(sweep, range(n_outputs))
        bitsets = np.concatenate([linear.design.bitsets[first - 1 :], added])
        return Quadratic(patterns, bitsets, grams, systems)

    def adopting(
        self, quadratic: Quadratic, chosen: np.ndarray, n_steps: int = 2
    ) -> "PatternModel":
        """With the chosen patterns alone, and some steps nearer to the optimum."""
        first, is_kept = len(self.fixed), np.append(np.ones(len(self.fixed), bool), chosen)
        kept, dropped = np.flatnonzero(is_kept), np.flatnonzero(~is_kept[: len(self.linear.ridges)])
        blocks = np.array(
            self.workers.map(lambda gram: invert(gram[kept][:, kept]), quadratic.grams)
        )
        linear = self.linear.with_patterns(quadratic.bitsets[len(self.patterns) :], self.ridge)
        linear = linear.keeping(np.union1d(kept, dropped))
        places = np.union1d(kept, dropped).searchsorted(kept)
        if len(dropped):
            # A dropped pattern hands its weight to the features that best stand in for it.
            shared = quadratic.grams[
                :, np.maximum.outer(kept, dropped), np.minimum.outer(kept, dropped)
            ]
            step = -linear.weights
            step[:, places] = (blocks @ (shared @ self.linear.weights[:, dropped, None]))[..., 0]
            linear = linear.moved(step).keeping(places)
        linear = linear.with_ridges(np.append(linear.ridges[:first], [self.ridge] * chosen.sum()))
        linear = solve(
            linear, Covariance(np.arange(len(kept)), blocks, 0 * linear.weights), ROUGH, n_steps
        )
        return replace(
            self, linear=linear, patterns=[quadratic.patterns[j - first] for j in kept[first:]]
        )

    def adding(self, patterns: list[Packed], rng: np.random.Generator) -> "PatternModel":
        quadratic = self.approximate(patterns, self.subsamples(rng))
        return self.adopting(quadratic, np.ones(len(quadratic.patterns), bool), 4)
