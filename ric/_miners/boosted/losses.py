"""What the inner model minimises, for two classes, many classes and a continuous target.

Rows are not weighted back to the priors. Sampling by class only shifts a logistic model's
intercepts, and equal weights keep a z-score a z-score.
"""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ric._encoding.sample import EncodedSample
from ric._lazy import lazy
from ric._miners import tuning

# A row that is left out keeps a trace of weight, since its terms are divided by it.
_LEAST_COUNT = 1e-12

_Terms = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Fit:
    """The loss at some margins. Arrays have a row per output and a column per sampled row."""

    margins: np.ndarray
    loss: float
    residuals: np.ndarray
    hessians: np.ndarray
    counts: np.ndarray  # What each row's terms above were multiplied by.

    @lazy
    def dispersion(self) -> float:
        """The residuals' variance, as a multiple of what the hessians lead one to expect."""
        return float(self.squares.sum() / self.hessians.sum())

    @property
    def squares(self) -> np.ndarray:
        return np.square(self.residuals) / self.counts

    @property
    def errors(self) -> np.ndarray:
        """Each row's largest residual."""
        return np.abs(self.residuals).max(axis=0) / self.counts

    @property
    def n_errors(self) -> float:
        """The rows whose own class is not more likely than all the others together."""
        return float(self.counts[self.errors >= 0.5].sum())


class Loss(ABC):
    intercepts: np.ndarray
    counts: np.ndarray
    is_weighted: bool
    # What a row's hessian is multiplied by to allow for the pull of the other outputs.
    coupling = 1.0
    is_continuous = False
    offsets: np.ndarray | float = 0.0  # Margins to start from, beside the intercepts.
    _held_out = np.zeros(0, np.intp)

    def __init__(self, sample: EncodedSample) -> None:
        self.counts, self.is_weighted = sample.counts, sample.classes.weights is not None

    def without(self, rows: np.ndarray) -> "Loss":
        """A loss to which some rows add nothing. They still get margins, to be judged by."""
        other = copy(self)
        other._held_out = rows
        return other

    def reweighted(self, counts: np.ndarray) -> "Loss":
        other = copy(self)
        other.counts, other.is_weighted = np.maximum(counts, _LEAST_COUNT), True
        return other

    def starting_at(self, margins: np.ndarray) -> "Loss":
        other = copy(self)
        other.offsets = margins - self.intercepts[:, None]
        return other

    def evaluate(self, margins: np.ndarray) -> Fit:
        losses, residuals, hessians = self.by_row(margins)
        if self.is_weighted:
            losses, residuals, hessians = (x * self.counts for x in (losses, residuals, hessians))
        losses[self._held_out] = residuals[:, self._held_out] = 0
        hessians[:, self._held_out] = tuning.LEAST_HESSIAN
        return Fit(margins, losses.sum(), residuals, hessians, self.counts)

    @abstractmethod
    def by_row(self, margins: np.ndarray) -> _Terms:
        """Each row's loss, and its residual and hessian in each output."""

    @abstractmethod
    def toward(self, label: int, weights: np.ndarray) -> float:
        """How far a pattern's weights, one for each output, move its rows toward a class."""


class SquaredLoss(Loss):
    is_continuous = True

    def __init__(self, sample: EncodedSample, targets: np.ndarray) -> None:
        super().__init__(sample)
        # Dividing first keeps the squares of huge targets finite.
        largest = np.abs(targets).max()
        scaled = targets / largest
        centred = scaled - np.average(scaled, weights=sample.classes.counts)
        spread = np.sqrt(np.average(np.square(centred), weights=sample.classes.counts))
        self._targets, self.unit = centred / spread, float(largest * spread)
        self.center = float(largest * np.average(scaled, weights=sample.classes.counts))
        self.intercepts = np.zeros(1)

    def by_row(self, margins: np.ndarray) -> _Terms:
        residuals = self._targets - margins
        return np.square(residuals[0]) / 2, residuals, np.ones_like(margins)

    def toward(self, label: int, weights: np.ndarray) -> float:
        return float(-weights[0] if label else weights[0]) * self.unit


class PoissonLoss(Loss):
    """Half the deviance, with the target as a multiple of its mean."""

    is_continuous = True

    def __init__(self, sample: EncodedSample, targets: np.ndarray) -> None:
        super().__init__(sample)
        largest = targets.max()
        self.center = float(largest * np.average(targets / largest, weights=sample.classes.counts))
        self._targets = targets / self.center
        self._least = xlogy(self._targets, self._targets) - self._targets
        self.intercepts = np.zeros(1)

    def by_row(self, margins: np.ndarray) -> _Terms:
        means = np.exp(np.minimum(margins, 50))
        losses = means[0] - self._targets * margins[0] + self._least
        return losses, self._targets - means, means + tuning.LEAST_HESSIAN

    def toward(self, label: int, weights: np.ndarray) -> float:
        return float(-weights[0] if label else weights[0])


class LogisticLoss(Loss):
    def __init__(self, sample: EncodedSample, classes: np.ndarray) -> None:
        super().__init__(sample)
        sizes, n_rows = sample.classes.sizes[classes], np.diff(sample.classes.starts)[classes]
        self._classes = classes
        self._signs = np.repeat([1.0, -1.0], n_rows)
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
    def __init__(self, sample: EncodedSample, classes: np.ndarray, most_outputs: int) -> None:
        super().__init__(sample)
        sizes, n_rows = sample.classes.sizes[classes], np.diff(sample.classes.starts)[classes]
        by_size = np.argsort(-sizes, kind="stable")
        outputs = np.minimum(np.argsort(by_size), most_outputs - 1)
        self.output_of = dict(zip(classes.tolist(), outputs.tolist(), strict=True))
        self._truth = np.repeat(outputs, n_rows), np.arange(sample.n_rows)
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
        output = self.output_of[label]
        return float(weights[output] - np.delete(weights, output).mean())


def choose_loss(
    sample: EncodedSample, name: str = "squared_error", most_outputs: int = tuning.MAX_OUTPUTS
) -> Loss | None:
    """None if the target does not vary."""
    if sample.targets is not None:
        targets, kind = sample.targets, PoissonLoss if name == "poisson" else SquaredLoss
        return kind(sample, targets) if len(targets) and targets.min() < targets.max() else None
    classes = np.flatnonzero(sample.classes.sizes)
    if len(classes) < 2:
        return None
    return (
        LogisticLoss(sample, classes)
        if len(classes) == 2
        else SoftmaxLoss(sample, classes, most_outputs)
    )
