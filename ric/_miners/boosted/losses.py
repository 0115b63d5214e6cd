"""What the inner model minimises, for two classes, many classes and a continuous target.

Rows are not weighted back to the priors. Sampling by class only shifts a logistic model's
intercepts, and equal weights keep a z-score a z-score.
"""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners import tuning

_Terms = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Fit:
    """The loss at some margins. Arrays have a row per output and a column per sampled row."""

    margins: np.ndarray
    loss: float
    residuals: np.ndarray
    hessians: np.ndarray

    @cached_property
    def dispersion(self) -> float:
        """The residuals' variance, as a multiple of what the hessians lead one to expect."""
        return float(np.square(self.residuals).sum() / self.hessians.sum())

    @property
    def n_errors(self) -> int:
        """The rows whose own class is not more likely than all the others together."""
        return int(np.count_nonzero(np.abs(self.residuals).max(axis=0) >= 0.5))


class Loss(ABC):
    intercepts: np.ndarray
    # What a row's hessian is multiplied by to allow for the pull of the other outputs.
    coupling = 1.0
    is_continuous = False
    _held_out = np.zeros(0, np.intp)

    def without(self, rows: np.ndarray) -> "Loss":
        """A loss to which some rows add nothing. They still get margins, to be judged by."""
        other = copy(self)
        other._held_out = rows
        return other

    def evaluate(self, margins: np.ndarray) -> Fit:
        losses, residuals, hessians = self.by_row(margins)
        losses[self._held_out] = residuals[:, self._held_out] = 0
        hessians[:, self._held_out] = tuning.LEAST_HESSIAN
        return Fit(margins, losses.sum(), residuals, hessians)

    @abstractmethod
    def by_row(self, margins: np.ndarray) -> _Terms:
        """Each row's loss, and its residual and hessian in each output."""

    @abstractmethod
    def toward(self, label: int, weights: np.ndarray) -> float:
        """How far a pattern's weights, one for each output, move its rows toward a class."""


class SquaredLoss(Loss):
    is_continuous = True

    def __init__(self, targets: np.ndarray) -> None:
        # Dividing first keeps the squares of huge targets finite.
        largest = np.abs(targets).max()
        scaled = targets / largest
        self._targets = (scaled - scaled.mean()) / scaled.std()
        self._unit = float(largest * scaled.std())
        self.intercepts = np.zeros(1)

    def by_row(self, margins: np.ndarray) -> _Terms:
        residuals = self._targets - margins
        return np.square(residuals[0]) / 2, residuals, np.ones_like(margins)

    def toward(self, label: int, weights: np.ndarray) -> float:
        return float(-weights[0] if label else weights[0]) * self._unit


class LogisticLoss(Loss):
    def __init__(self, classes: np.ndarray, sizes: np.ndarray) -> None:
        self._classes = classes
        self._signs = np.repeat([1.0, -1.0], sizes)
        self.intercepts = np.log(sizes[:1] / sizes[1])

    def by_row(self, margins: np.ndarray) -> _Terms:
        odds_against = np.exp(np.minimum(-self._signs * margins, 700))
        right = 1 / (1 + odds_against)
        wrong = odds_against * right
        hessians = wrong * right + tuning.LEAST_HESSIAN
        return -np.log(right[0]), self._signs * wrong, hessians

    def toward(self, label: int, weights: np.ndarray) -> float:
        return float(weights[0] if label == self._classes[0] else -weights[0])


class SoftmaxLoss(Loss):
    def __init__(self, classes: np.ndarray, sizes: np.ndarray) -> None:
        by_size = np.argsort(-sizes, kind="stable")
        outputs = np.minimum(np.argsort(by_size), tuning.MAX_OUTPUTS - 1)
        self._output_of = dict(zip(classes.tolist(), outputs.tolist(), strict=True))
        self._truth = np.repeat(outputs, sizes), np.arange(sizes.sum())
        self.intercepts = np.log(np.bincount(outputs, sizes))
        self.coupling = len(self.intercepts) / (len(self.intercepts) - 1)

    def by_row(self, margins: np.ndarray) -> _Terms:
        shifted = margins - margins.max(axis=0)
        chances = np.exp(shifted)
        totals = chances.sum(axis=0)
        chances /= totals
        residuals = -chances
        residuals[self._truth] += 1
        losses = np.log(totals) - shifted[self._truth]
        return losses, residuals, chances * (1 - chances) + tuning.LEAST_HESSIAN

    def toward(self, label: int, weights: np.ndarray) -> float:
        output = self._output_of[label]
        return float(weights[output] - np.delete(weights, output).mean())


def choose_loss(sample: EncodedSample) -> Loss | None:
    """None if the target does not vary."""
    if sample.targets is not None:
        targets = np.asarray(sample.targets, np.float64)
        return SquaredLoss(targets) if len(targets) and targets.min() < targets.max() else None
    sizes = sample.classes.sizes
    classes = np.flatnonzero(sizes)
    if len(classes) < 2:
        return None
    return (LogisticLoss if len(classes) == 2 else SoftmaxLoss)(classes, sizes[classes])
