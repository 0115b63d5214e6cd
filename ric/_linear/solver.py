"""A linear model under ridges, and the one solver that fits it.

That is L-BFGS (Nocedal, 1980), preconditioned by each output's Hessian. The gradients are exact,
so a Hessian that was taken on a few rows changes the path and not the optimum.
"""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ric._lazy import lazy
from ric._linear.design import INTERCEPT, Design
from ric._linear.losses import Fit, Loss
from ric._threads import Workers

# The least share of the objective that a step must save, for a rough fit and for a final one.
ROUGH, FINE = 2e-3, 1e-4
MOST_STEPS = 200
REMEMBERED_STEPS = 8
MOST_HALVINGS = 20
# Where the loss is almost straight, even a Newton step is too long by many orders of magnitude.
MOST_HALVINGS_ON_RETRY = 60
# The features whose Hessian is taken in full, at a cubic cost, and the rows that it is taken on.
JOINT_FEATURES = 300
GRAM_ROWS_PER_FEATURE = 10
# If the drawn rows give a feature less than this share of its curvature, the exact one is used.
SHORT_OF_ROWS = 0.6
# Passes in which a weight may leave its bound again. After those the active set only grows.
MOST_RELEASES = 6
# The ridge that holds a weight at its bound.
HELD = 1e30


@dataclass(frozen=True)
class LinearModel:
    design: Design
    loss: Loss
    weights: np.ndarray  # A row for each output.
    ridges: np.ndarray
    signs: np.ndarray  # The sign that each weight must have, or 0 for either.
    fit: Fit  # Its margins may hold an offset, beside the design's.

    @classmethod
    def constant(
        cls, design: Design, loss: Loss, ridge: float, signs: np.ndarray | int = 0
    ) -> "LinearModel":
        weights = np.zeros((len(loss.intercepts), len(design.kinds)))
        weights[:, 0] = loss.intercepts
        ridges = np.where(design.kinds == INTERCEPT, 1e-6, ridge)
        signs = np.append(0, np.broadcast_to(signs, len(ridges) - 1))
        return cls(design, loss, weights, ridges, signs, loss.flat_fit())

    @lazy
    def objective(self) -> float:
        return self.fit.loss + float((self.ridges * np.square(self.weights)).sum()) / 2

    @lazy
    def descent(self) -> np.ndarray:
        """Minus the objective's gradient."""
        return self.design.sums(self.fit.residuals) - self.ridges * self.weights

    def with_loss(self, loss: Loss) -> "LinearModel":
        return replace(self, loss=loss, fit=loss.evaluate(self.fit.margins))

    def with_ridges(self, ridges: np.ndarray) -> "LinearModel":
        return replace(self, ridges=ridges)

    def with_patterns(
        self, bitsets: np.ndarray, ridges: np.ndarray | float, signs: np.ndarray | int = 0
    ) -> "LinearModel":
        """With more patterns, of no weight yet."""
        design = self.design.with_patterns(np.concatenate([self.design.bitsets, bitsets]))
        weights = np.hstack([self.weights, np.zeros((len(self.weights), len(bitsets)))])
        ridges = np.append(self.ridges, np.broadcast_to(ridges, len(bitsets)))
        signs = np.append(self.signs, np.broadcast_to(signs, len(bitsets)))
        return LinearModel(design, self.loss, weights, ridges, signs, self.fit)

    def keeping(self, kept: np.ndarray) -> "LinearModel":
        """With these features: all effects, and each pattern that has any weight."""
        n_effects = self.design.n_effects
        design = self.design.with_patterns(self.design.bitsets[kept[n_effects:] - n_effects])
        priors = self.ridges[kept], self.signs[kept]
        return LinearModel(design, self.loss, self.weights[:, kept], *priors, self.fit)

    def moved(self, step: np.ndarray, shifts: np.ndarray | None = None) -> "LinearModel":
        shifts = self.design.margins(step) if shifts is None else shifts
        fit = self.loss.evaluate(self.fit.margins + shifts)
        return replace(self, weights=self.weights + step, fit=fit)


class Covariance(NamedTuple):
    """The inverse of the objective's Hessian: in full among `joint` features, else diagonal."""

    joint: np.ndarray
    blocks: np.ndarray
    variances: np.ndarray

    def times(self, vectors: np.ndarray) -> np.ndarray:
        product = vectors * self.variances
        product[:, self.joint] = (self.blocks @ vectors[:, self.joint, None])[..., 0]
        return product


class Hessian(NamedTuple):
    """The loss's Hessian: in full among `joint` features, else diagonal."""

    joint: np.ndarray
    grams: list[np.ndarray]
    diagonals: np.ndarray

    @classmethod
    def of(cls, model: LinearModel, rng: np.random.Generator, workers: Workers) -> "Hessian":
        """The joint features are the patterns, and the effects that the rows say most about."""
        design, hessians = model.design, model.fit.hessians
        diagonals = design.sums(hessians, of_squares=True)
        evidence = (diagonals.max(axis=0) / model.ridges)[: design.n_effects]
        n_joint = min(int(JOINT_FEATURES / len(hessians) ** 0.25), np.count_nonzero(evidence > 0.5))
        effects = np.sort(np.argsort(-evidence, kind="stable")[:n_joint])
        joint = np.append(effects, np.arange(design.n_effects, len(design.kinds)))
        draws, n_rows = rng.random(hessians.shape[1]), GRAM_ROWS_PER_FEATURE * max(len(joint), 100)

        def gram_of(output: int) -> np.ndarray:
            chances = np.minimum(hessians[output] * (n_rows / hessians[output].sum()), 1)
            rows = np.flatnonzero(draws < chances)
            scales = np.sqrt(hessians[output, rows] / chances[rows])
            block = design.effects.block(rows, scales, effects, design.bitsets)
            gram = (block.T @ block).astype(np.float64)
            exact, drawn = diagonals[output, joint], gram.diagonal()
            np.fill_diagonal(gram, np.where(drawn < SHORT_OF_ROWS * exact, exact, drawn * 1.00001))
            return gram

        workers = workers.for_cells(len(hessians) * len(joint) ** 2)
        return cls(joint, workers.map(gram_of, range(len(hessians))), diagonals)

    def inverse(self, ridges: np.ndarray) -> Covariance:
        blocks = np.array([invert(gram + np.diag(ridges[self.joint])) for gram in self.grams])
        variances = 1 / (self.diagonals + ridges)
        variances[:, self.joint] = blocks.diagonal(0, 1, 2)
        return Covariance(self.joint, blocks, variances)


def invert(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix, of which the lower triangle is read."""
    if not len(matrix):
        return matrix
    factor, failed = lapack.dpotrf(matrix.T, lower=False)
    if failed:  # Rounding can leave collinear features a little short of definite.
        return invert(matrix + np.diag(1e-4 * np.abs(matrix.diagonal()) + 1e-12))
    root = lapack.dtrtri(factor, lower=False, overwrite_c=True)[0]
    return root @ root.T


def solve(
    model: LinearModel, covariance: Covariance, tolerance: float, n_steps: int | None = None
) -> LinearModel:
    """Descend until a step saves less than a share of the objective, or for at most `n_steps`.

    A step that saves nothing may be a failed line search, so it is no proof of convergence.
    """
    history: list[tuple[np.ndarray, np.ndarray]] = []
    earlier = model
    for _ in range(n_steps or MOST_STEPS):
        moved, change = model.weights - earlier.weights, earlier.descent - model.descent
        if np.vdot(moved, change) > 0:
            history = [*history[-REMEMBERED_STEPS:], (moved, change)]
        step = _direction(model.descent, covariance, history)
        earlier, model = model, _line_search(model, step, MOST_HALVINGS)
        if model.objective < earlier.objective:
            if earlier.objective - model.objective <= tolerance * model.objective:
                return model
            continue
        step, predicted_saving = _fresh_step(model, covariance)
        if predicted_saving <= tolerance * model.objective:
            return model
        history, earlier, model = [], model, _line_search(model, step, MOST_HALVINGS_ON_RETRY)
        if not model.objective < earlier.objective:
            _warn_unconverged("when no step could improve them")
            return model
    if n_steps is None:
        _warn_unconverged(f"after {MOST_STEPS} steps")
    return model


def _warn_unconverged(when: str) -> None:
    from sklearn.exceptions import ConvergenceWarning

    warnings.warn(
        f"the weights had not converged {when}, so predictions may be poor; "
        "columns that nearly repeat each other, or extreme sample weights, can cause this",
        ConvergenceWarning,
        stacklevel=3,
    )


def recentred(model: LinearModel) -> LinearModel:
    """With the best intercepts for its other weights."""
    variances = np.zeros_like(model.weights)
    variances[:, 0] = 1 / (model.fit.hessians.sum(axis=1) * model.loss.coupling)
    return solve(
        model,
        Covariance(np.zeros(0, np.intp), np.zeros((len(variances), 0, 0)), variances),
        FINE / 100,
        20,
    )


def _direction(
    descent: np.ndarray, covariance: Covariance, history: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """The two-loop recursion, over earlier steps and the change in gradient that each made."""
    shares = []
    for moved, change in reversed(history):
        shares.append(np.vdot(moved, descent) / np.vdot(moved, change))
        descent = descent - shares[-1] * change
    step = covariance.times(descent)
    if history:
        moved, change = history[-1]
        step *= np.vdot(moved, change) / np.vdot(change, covariance.times(change))
    for (moved, change), share in zip(history, reversed(shares), strict=True):
        step += (share - np.vdot(change, step) / np.vdot(moved, change)) * moved
    return step


def _fresh_step(model: LinearModel, covariance: Covariance) -> tuple[np.ndarray, float]:
    """A Newton step along the preconditioned gradient, and the saving that it predicts.

    Its length comes from the present curvature, since the preconditioner's may be out of date.
    """
    direction = covariance.times(model.descent)
    if not direction.any():
        return direction, 0.0
    direction /= np.abs(direction).max()  # This keeps the squares finite.
    of_rows = np.vdot(model.fit.hessians, np.square(model.design.margins(direction)))
    curvature = model.loss.coupling * of_rows + (model.ridges * np.square(direction)).sum()
    slope = np.vdot(model.descent, direction)
    return direction * (slope / curvature), float(slope * (slope / curvature) / 2)


def _line_search(model: LinearModel, step: np.ndarray, n_halvings: int) -> LinearModel:
    """Halve a step until it does no harm. If it always does, the model stays as it is."""
    shifts = model.design.margins(step)
    for _ in range(n_halvings):
        if (moved := model.moved(step, shifts)).objective <= model.objective:
            return moved
        step, shifts = step / 2, shifts / 2
    return model


def solve_with_signs(
    model: LinearModel, hessian: Hessian, tolerance: float
) -> tuple[LinearModel, Covariance]:
    """The optimum among weights that have the signs they must.

    This is an active set method. A weight that crosses zero is held there, by a huge ridge,
    until its gradient points back inside.
    """
    signs = model.signs
    held = (signs != 0) & (signs * model.weights[0] <= 0)
    n_passes, is_done = 0, False
    while not is_done:
        if n_passes < MOST_RELEASES and held.any():
            held &= signs * model.descent[0] <= 0
        covariance = hessian.inverse(np.where(held, HELD, model.ridges))
        model = solve(model, covariance, tolerance)
        crossed = ~held & (signs * model.weights[0] < 0)
        held |= crossed
        if held.any():
            model = model.moved(-model.weights * held)
        savings = np.square(np.maximum(signs * model.descent[0], 0)[held]) if held.any() else 0
        worth = savings / (hessian.diagonals[0] + model.ridges)[held] > tolerance * model.objective
        n_passes += 1
        is_done = not crossed.any() and (n_passes >= MOST_RELEASES or not worth.any())
    return model, covariance
