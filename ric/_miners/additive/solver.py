"""Fitting weights under ridges, and the ridges themselves by empirical Bayes.

The weights are found by L-BFGS (Nocedal, 1980), preconditioned by each output's own Hessian on a
subsample. That Hessian also gives the degrees of freedom for MacKay's (1992) update of the ridges.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ric._miners import tuning
from ric._miners.additive.features import INTERCEPT, LEVEL, LINE, PATTERN, WAVE, Features
from ric._miners.boosted.losses import Loss
from ric._threads import Workers


class _Curvature(NamedTuple):
    """The loss's Hessian: in full among the `joint` features, and else its diagonal."""

    joint: np.ndarray
    grams: list[np.ndarray]
    diagonals: np.ndarray


class Solver:
    """A step replaces its arrays and never changes them, so a shallow copy stays as it is."""

    def __init__(
        self, features: Features, loss: Loss, rng: np.random.Generator, workers: Workers
    ) -> None:
        self.features, self.loss, self._rng, self._workers = features, loss, rng, workers
        self.weights = np.zeros((len(loss.intercepts), len(features)))
        self.weights[:, 0] = loss.intercepts
        self.fit = loss.evaluate(features.margins(self.weights))
        # Precisions of the priors. The loss is divided by the dispersion.
        self.ridges = np.where(features.kinds == INTERCEPT, 1e-6, tuning.FIRST_RIDGE)
        self.dispersion = self.fit.dispersion if loss.is_continuous else 1.0
        self._choose_joint()

    def with_patterns(self, bitsets: np.ndarray) -> "Solver":
        other = copy(self)
        other.features = self.features.with_patterns(bitsets)
        other.weights = np.pad(self.weights, [(0, 0), (0, len(bitsets))])
        other.ridges = np.append(self.ridges, np.ones(len(bitsets)))
        other._choose_joint()
        return other

    def switch_loss(self, loss: Loss) -> None:
        self.loss, self.fit = loss, loss.evaluate(self.fit.margins)

    def _choose_joint(self) -> None:
        """Those with most to say: the largest, and all that are not waves or levels."""
        features, n_rows = self.features, len(self.loss.counts)
        sizes = features.sums(self.loss.counts[None], of_squares=True)[0]
        sizes[~np.isin(features.kinds, (WAVE, LEVEL))] = np.inf
        n_joint = int(tuning.JOINT_FEATURES / len(self.weights) ** 0.25) + np.count_nonzero(
            features.kinds == PATTERN
        )
        self._joint = np.sort(np.argsort(-sizes, kind="stable")[:n_joint])
        chances = np.ones(n_rows)
        if n_rows > tuning.GRAM_POOL:
            # Rows that are all but certain add nothing to a Hessian.
            sizes = np.abs(self.fit.residuals).sum(axis=0) + self.fit.hessians.sum(axis=0)
            chances = np.minimum(sizes * tuning.GRAM_POOL / sizes.sum(), 1)
        self._pool = np.flatnonzero(self._rng.random(n_rows) < chances)
        self._pool_chances = chances[self._pool]
        self._block = features.block(self._joint, self._pool)

    def measure(self) -> None:
        """Take the Hessian here."""
        diagonals = self.features.sums(self.fit.hessians, of_squares=True)
        draws = self._rng.random(len(self._pool))
        n_rows = max(tuning.GRAM_ROWS, tuning.GRAM_ROWS_PER_FEATURE * len(self._joint))

        def gram_of(output: int) -> np.ndarray:
            hessians = self.fit.hessians[output, self._pool] / self._pool_chances
            chances = np.minimum(hessians * n_rows / hessians.sum(), 1)
            rows = np.flatnonzero(draws < chances)
            scaled = self._block[rows]
            scaled *= np.sqrt(hessians[rows] / chances[rows]).astype(np.float32)[:, None]
            gram = (scaled.T @ scaled).astype(np.float64)
            # A rare feature may have had few of its rows drawn, or none.
            exact, drawn = diagonals[output, self._joint], gram.diagonal()
            is_short = drawn < tuning.SHORT_OF_ROWS * exact
            gram[np.diag_indices_from(gram)] = np.where(is_short, exact, drawn * (1 + 1e-5))
            return gram

        self._curvature = _Curvature(
            self._joint, self._workers.map(gram_of, range(len(diagonals))), diagonals
        )

    def solve(self, tolerance: float) -> np.ndarray:
        """Descend until a step saves less than this share of the loss. Returns the variances."""
        ridges, (joint, grams, diagonals) = self.ridges * self.dispersion, self._curvature
        roots = self._workers.map(lambda gram: _inverse_root(gram, ridges[joint]), grams)
        variances = 1 / (diagonals + ridges)
        variances[:, joint] = [np.square(root).sum(axis=0) for root in roots]

        def precondition(gradient: np.ndarray) -> np.ndarray:
            step = gradient * variances
            step[:, joint] = [
                (root @ own) @ root for root, own in zip(roots, gradient[:, joint], strict=True)
            ]
            return step

        pairs: list[tuple[np.ndarray, np.ndarray]] = []
        gradient = self.features.sums(self.fit.residuals) - ridges * self.weights
        for _ in range(tuning.MOST_DESCENTS):
            step, shares = gradient, []
            for moved, change in reversed(pairs):
                shares.append(np.vdot(moved, step) / np.vdot(moved, change))
                step = step - shares[-1] * change
            step = precondition(step)
            if pairs:
                step *= np.vdot(*pairs[-1]) / np.vdot(pairs[-1][1], precondition(pairs[-1][1]))
            for (moved, change), share in zip(pairs, reversed(shares), strict=True):
                step = step + (share - np.vdot(change, step) / np.vdot(moved, change)) * moved
            before, saved = self.weights, self._search_line(step, ridges)
            if saved <= tolerance * self.fit.loss:
                break
            earlier = gradient
            gradient = self.features.sums(self.fit.residuals) - ridges * self.weights
            if np.vdot(self.weights - before, earlier - gradient) > 0:
                pairs = [
                    *pairs[-tuning.REMEMBERED_STEPS :],
                    (self.weights - before, earlier - gradient),
                ]
        return variances * self.dispersion

    def _search_line(self, step: np.ndarray, ridges: np.ndarray) -> float:
        """Halve a step until it helps, and take it. Returns what it saved."""
        shifts = self.features.margins(step)
        before = self.fit.loss + (ridges * np.square(self.weights)).sum() / 2
        for size in 0.5 ** np.arange(2 * tuning.MAX_HALVINGS):
            weights = self.weights + size * step
            fit = self.loss.evaluate(self.fit.margins + size * shifts)
            if (saved := before - fit.loss - (ridges * np.square(weights)).sum() / 2) > 0:
                self.weights, self.fit = weights, fit
                return float(saved)
        return 0.0

    def adapt(self, n_rounds: int) -> None:
        """Suit the effects' ridges to their sizes, and fit."""
        for _ in range(n_rounds):
            self.measure()
            if self._update_ridges(self.solve(tuning.ROUGH_TOLERANCE)) < tuning.SETTLED_RATIO:
                break
        self.solve(tuning.FINE_TOLERANCE)

    def _update_ridges(self, variances: np.ndarray) -> float:
        """Returns by what factor they moved, on average over their degrees of freedom."""
        kinds, columns, ridges = self.features.kinds, self.features.columns, self.ridges.copy()
        freedoms = np.maximum(1 - ridges * variances, 0).sum(axis=0) / self.loss.coupling + 1e-9
        squares = np.square(self.weights).sum(axis=0) + 1e-12
        for kind in LINE, WAVE, LEVEL:
            if (own := kinds == kind).any():
                # Each column has a ridge of its own, which leans toward that of its kind.
                groups = np.unique(columns[own], return_inverse=True)[1]
                freedom, square = (np.bincount(groups, x[own]) for x in (freedoms, squares))
                usual, lean = freedom.sum() / square.sum(), tuning.POOLED_FREEDOM
                ridges[own] = ((freedom + lean) / (square + lean / usual))[groups].clip(
                    *tuning.RIDGE_RANGE
                )
        if self.loss.is_continuous:
            counts = self.loss.counts
            n_rows = counts.sum() ** 2 / np.square(counts).sum()
            self.dispersion = max(self.fit.dispersion / max(1 - freedoms.sum() / n_rows, 0.1), 1e-6)
        moves, self.ridges = np.abs(np.log(ridges / self.ridges)), ridges
        return float(np.exp(np.average(moves, weights=freedoms * (kinds != PATTERN))))


def _inverse_root(gram: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """R such that R'R is the inverse."""
    factor, failed = lapack.dpotrf(gram + np.diag(ridges), lower=True, overwrite_a=True)
    if failed:  # Rounding can leave collinear features a little short of definite.
        return _inverse_root(gram, 2 * ridges + 1e-4 * gram.diagonal())
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
