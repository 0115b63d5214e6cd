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
ALPHA = 0.002
# Beyond so many columns, and one for every four rows, idle ones would not fade but fit the noise.
MANY_COLUMNS = 200
FALSE_DISCOVERIES = 0.2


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
        """Where luck could cost much, a column is used only if it is significant."""
        model, columns, width = constant, constant.design.columns, len(sample.codings)
        is_used = np.ones(len(columns), bool)
        if not sample.schema.sparse and width > max(MANY_COLUMNS, constant.fit.counts.sum() / 4):
            # Benjamini and Hochberg's (1995) rule.
            p_values = _p_values(constant, 1.0)
            rising = np.sort(p_values[np.unique(columns, return_index=True)[1]])
            passing = rising[rising * len(rising) <= FALSE_DISCOVERIES * np.arange(len(rising))]
            is_used = p_values <= passing.max(initial=0)
        effects, is_proven = np.ones(len(columns)), np.zeros(len(columns), bool)
        # With groups, a second pass sees past what the first one's columns explain.
        for n_rounds in [MOST_ROUNDS] if sample.groups is None else [2, MOST_ROUNDS]:
            is_open = is_used
            if sample.groups is not None:
                effects = GroupNoise(sample, model.fit).of_features(model.design, self._rng)
                is_proven |= _p_values(model, effects) * width < ALPHA
                is_between = np.isin(columns, columns[effects > BETWEEN_GROUPS])
                is_open = is_used & (is_proven | (~is_between & is_proven.any()))
            self._inflations = np.where(columns < 0, 1, np.where(is_open, effects, 1e12))
            model = self.adapt(constant.with_ridges(constant.ridges * self._inflations), n_rounds)
        return model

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


def _p_values(model: LinearModel, design_effects: np.ndarray | float) -> np.ndarray:
    """Of each feature's column, by score tests of its features alone and of its levels together."""
    design, fit, n_outputs = model.design, model.fit, len(model.weights)
    sums, squares = design.sums(fit.hessians), design.sums(fit.hessians, of_squares=True)
    gradients, means = design.sums(fit.residuals), sums / sums[:, :1]
    noise = fit.dispersion if model.loss.is_continuous else 1
    variances = (squares - means * sums) * design_effects * noise * model.loss.coupling
    scores = (np.square(gradients - means * gradients[:, :1]) / (variances + 1e-6)).sum(axis=0)
    columns, is_level, freedom = design.columns + 1, design.kinds == LEVEL, max(n_outputs - 1, 1)
    levels = (np.bincount(columns, x * is_level) for x in (freedom, scores))
    p_values = np.nan_to_num(chdtrc(*levels), nan=1.0)
    np.minimum.at(p_values, columns, chdtrc(freedom, scores) * np.bincount(columns)[columns])
    return p_values[columns]
