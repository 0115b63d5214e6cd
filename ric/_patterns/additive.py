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

# A margin is kept within this of zero, or of the others, so that its exponential is a number.
MOST_MARGIN = 700.0


class Effect(NamedTuple):
    """A row of effects for each knot or level, and a last one for a cell that has neither."""

    table: np.ndarray
    knots: np.ndarray | None = None  # Rising positions. The effect is flat beyond the ends.

    def places(self, column: Column, coding: Coding, name: Hashable) -> np.ndarray:
        """For each of a column's values, and last for a missing cell, its place in the table."""
        if self.knots is None or not isinstance(coding, Bins):
            return coding.lookup(column, name).astype(np.float64)
        places = np.full(column.n_values + 1, float(len(self.knots)))
        used = coding.values_in_use(column, name)
        positions = positions_of(column.values.take(used))
        places[:-1][used] = np.interp(positions, self.knots, np.arange(len(self.knots)))
        return places


@dataclass(frozen=True)
class AdditiveModel:
    """Every array has a column for each output: one for each of many classes, or else one."""

    link: Link
    intercepts: np.ndarray
    effects: dict[int, Effect]  # By column. A sparse column's levels are present and absent.
    weights: np.ndarray  # A row for each pattern.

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
