"""Fitting effects under ridges that suit their sizes, by empirical Bayes."""

import numpy as np
from scipy.special import chdtrc

from ric._encoding.sample import EncodedSample
from ric._linear.design import CURVE, LEVEL, LINE
from ric._linear.groups import GroupNoise
from ric._linear.solver import HELD, ROUGH, Covariance, Hessian, LinearModel, solve_with_signs
from ric._threads import Workers

# The precisions of the priors start here and stay in this range, which keeps separable classes
# finite.
FIRST_RIDGE = 2.0
RIDGE_RANGE = 1e-3, 1e6
# They have settled once a round changes them by less than this ratio.
SETTLED_RATIO = 1.4
MOST_ROUNDS = 6
# Degrees of freedom by which a column's ridge leans to that of its kind. Few let idle ones fade.
POOLED_FREEDOM = 0.3
# With groups, a column of this design effect mostly tells groups apart, and a few groups' luck can
# cost much. It is used only if it is significant at this level, over all columns.
BETWEEN_GROUPS = 2.0
ALPHA = 0.01


class Fitter:
    """Fits the models of one design's effects, with any patterns beside them."""

    def __init__(self, rng: np.random.Generator, workers: Workers) -> None:
        self._rng, self._workers = rng, workers
        self._inflations: np.ndarray | float = 1.0  # Of the effects' ridges.

    def spawn(self) -> "Fitter":
        """A twin whose draws leave this one's as they are."""
        twin = Fitter(self._rng.spawn(1)[0], self._workers)
        twin._inflations = self._inflations
        return twin

    def hessian(self, model: LinearModel) -> Hessian:
        return Hessian.of(model, self._rng, self._workers)

    def fit_effects(self, constant: LinearModel, sample: EncodedSample) -> LinearModel:
        model = constant
        if sample.groups is not None:
            is_proven = np.zeros(model.design.n_effects, bool)
            # The second pass sees past what the first one's columns explain.
            for n_rounds in 2, MOST_ROUNDS:
                effects = GroupNoise(sample, model.fit).of_features(model.design, self._rng)
                is_proven |= _in_significant_column(model, effects)
                is_between = np.isin(
                    model.design.columns, model.design.columns[effects > BETWEEN_GROUPS]
                )
                self._inflations = np.where(
                    is_proven | (~is_between & is_proven.any()), effects, 1e12
                )
                self._inflations[0] = 1
                model = self.adapt(
                    constant.with_ridges(constant.ridges * self._inflations), n_rounds
                )
            return model
        return self.adapt(model, MOST_ROUNDS)

    def adapt(self, model: LinearModel, n_rounds: int, tolerance: float = ROUGH) -> LinearModel:
        """Fit the weights and update the ridges in turns."""
        hessian = self.hessian(model)
        for number in range(n_rounds):
            hessian = self.hessian(model) if number else hessian
            model, ratio = self._with_new_ridges(*solve_with_signs(model, hessian, ROUGH))
            if ratio < SETTLED_RATIO:
                break
        return solve_with_signs(model, hessian, tolerance)[0]

    def _with_new_ridges(
        self, model: LinearModel, covariance: Covariance
    ) -> tuple[LinearModel, float]:
        """MacKay's (1992) update, and the factor by which it moved the ridges on average.

        A weight uses `1 - ridge * variance` degrees of freedom. For weights that share a prior, the
        likeliest ridge is the noise's variance, times their freedom, over their sum of squares.
        """
        design, n, variances = model.design, model.design.n_effects, covariance.variances
        freedoms = ((1 - model.ridges * variances) * (variances > 2 / HELD)).clip(0).sum(axis=0)
        freedoms, noise = freedoms / model.loss.coupling + 1e-9, 1.0
        if model.loss.is_continuous:
            left = max(1 - freedoms.sum() / model.loss.counts.sum(), 0.1)
            noise = max(model.fit.dispersion / left, 1e-6)
        squares, ridges = np.square(model.weights).sum(axis=0) + 1e-12, model.ridges.copy()
        for kind in LINE, CURVE, LEVEL:
            if len(features := np.flatnonzero(design.kinds == kind)):
                columns = np.unique(design.columns[features], return_inverse=True)[1]
                freedom, square = (np.bincount(columns, x[features]) for x in (freedoms, squares))
                usual = freedom.sum() / square.sum()
                precisions = (freedom + POOLED_FREEDOM) / (square + POOLED_FREEDOM / usual)
                ridges[features] = noise * precisions.clip(*RIDGE_RANGE)[columns]
        ridges[:n] *= self._inflations
        ratio = np.exp(np.average(np.abs(np.log(ridges / model.ridges))[:n], weights=freedoms[:n]))
        return model.with_ridges(ridges), float(ratio)


def _in_significant_column(model: LinearModel, design_effects: np.ndarray) -> np.ndarray:
    """By score tests of each feature alone, and of each column's levels together."""
    design, fit, n_outputs = model.design, model.fit, len(model.weights)
    sums, squares = design.sums(fit.hessians), design.sums(fit.hessians, of_squares=True)
    gradients, means = design.sums(fit.residuals), sums / sums[:, :1]
    variances = (
        (squares - means * sums)
        * design_effects
        * (fit.dispersion if model.loss.is_continuous else 1)
    )
    scores = (np.square(gradients - means * gradients[:, :1]) / (variances + 1e-6)).sum(axis=0)
    columns, is_level = design.columns + 1, design.kinds == LEVEL
    alone = chdtrc(n_outputs, scores) * np.bincount(columns)[columns].clip(
        max=design.kinds.size * is_level + 3
    )
    together = chdtrc(
        n_outputs * np.bincount(columns, is_level) + 1, np.bincount(columns, scores * is_level)
    )
    is_small = np.minimum(alone, together[columns]) * len(np.unique(columns)) < ALPHA
    return np.isin(columns, columns[is_small])
