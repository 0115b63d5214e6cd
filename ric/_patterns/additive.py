"""A predictor's model: an intercept, an effect for each column and a weight for each pattern."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._table.column import Column
from ric._table.scales import positions_of

Link = Literal["identity", "log", "logit", "softmax"]
LOSS_NAMES = {
    "identity": "mean squared error",
    "log": "mean Poisson deviance",
    "logit": "log loss",
    "softmax": "log loss",
}

# A margin is kept within this of zero, or of the others, so that its exponential is a number.
MOST_MARGIN = 700.0


class Effect(NamedTuple):
    """A row of effects for each knot or level, and a last one for a cell that has neither."""

    table: np.ndarray
    # Rising positions. The effect is flat beyond the finite ones, up to any infinite one.
    knots: np.ndarray | None = None

    def places(self, column: Column, coding: Coding, name: Hashable) -> np.ndarray:
        """For each of a column's values, and last for a missing cell, its place in the table."""
        if self.knots is None or not isinstance(coding, Bins):
            return coding.lookup(column, name).astype(np.float64)
        places = np.full(column.n_values + 1, float(len(self.knots)))
        used = coding.values_in_use(column, name)
        positions = positions_of(column.values.take(used))
        places[:-1][used] = places_among(self.knots, positions)
        return places


def places_among(knots: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The number of the knot before each position, plus the share of the way to the next."""
    first = int(knots[0] == -np.inf)
    finite = knots[first : len(knots) - (knots[-1] == np.inf)]
    with np.errstate(over="ignore"):
        widths = np.diff(finite)
    if ((widths > 1e-300) & (widths < 1e300)).all():
        places = np.interp(positions, finite, np.arange(first, first + len(finite)))
    else:  # A slope would overflow or vanish.
        inside = np.clip(positions, finite[0], finite[-1])
        before = finite[:-1].searchsorted(inside, side="right") - 1
        scales = np.where(widths < 1e300, 1, 0.5)[before]
        low, high = finite[before] * scales, finite[before + 1] * scales
        places = first + before + (inside * scales - low) / (high - low)
    if len(finite) < len(knots):
        places[positions == knots[0]], places[positions == knots[-1]] = 0, len(knots) - 1
    return places


class Review(NamedTuple):
    """What a fit notes for those who must judge the model."""

    losses: np.ndarray  # On held-out rows: of a constant, of the effects and of the whole model.
    importances: np.ndarray  # Each column's share.
    counts: dict[int, np.ndarray]  # The training rows behind each row of each effect's table.


@dataclass(frozen=True)
class AdditiveModel:
    """Every array has a column for each output: one for each of many classes, or else one."""

    link: Link
    intercepts: np.ndarray
    effects: dict[int, Effect]  # By column. A sparse column's levels are present and absent.
    weights: np.ndarray  # A row for each pattern.
    review: Review | None = None  # Files before format 3 have none.

    def predictions(self, margins: np.ndarray) -> np.ndarray:
        """Probabilities by class, or the target."""
        if self.link == "identity":
            return margins[:, 0]
        if self.link == "log":
            return np.exp(np.minimum(margins[:, 0], MOST_MARGIN))
        if self.link == "logit":
            return np.column_stack([expit(-margins[:, 0]), expit(margins[:, 0])])
        # By class, since NumPy is slow along short rows.
        by_class = margins.T.copy()
        np.exp(by_class - by_class.max(axis=0), out=by_class)
        return (by_class / by_class.sum(axis=0)).T.copy()

    def weight_toward(self, pattern: int, label: int) -> float:
        """How far a pattern moves its rows toward a class, or toward "high" or "low"."""
        weights = self.weights[pattern]
        if self.link == "softmax":
            return float(weights[label] - np.delete(weights, label).mean())
        return float(weights[0] if label == (self.link == "logit") else -weights[0])
