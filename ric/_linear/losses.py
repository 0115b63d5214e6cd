"""What a linear model minimises, for two classes, many classes and a continuous target.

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
from ric._limits import MAX_CLASSES

# A row that is left out keeps a trace of weight, since its terms are divided by it.
_LEAST_COUNT = 1e-12
# Keeps a Gram matrix invertible once the classes are apart.
_LEAST_HESSIAN = 1e-6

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
        return float((np.square(self.residuals) / self.counts).sum() / self.hessians.sum())

    @property
    def n_errors(self) -> float:
        """The rows whose class is not more likely than all the others together."""
        return float(self.counts[2 * np.abs(self.residuals).max(axis=0) >= self.counts].sum())


class Loss(ABC):
    counts: np.ndarray
    intercepts = np.zeros(1)
    # Margins times this matrix are in the user's unit, or a score for each of the user's classes.
    to_outputs = np.ones((1, 1))
    center = 0.0  # What a margin of zero is, in that unit.
    # What a row's hessian is multiplied by to allow for the pull of the other outputs.
    coupling = 1.0
    is_continuous = False

    def reweighted(self, counts: np.ndarray) -> "Loss":
        other = copy(self)
        other.counts = np.maximum(counts, _LEAST_COUNT)
        return other

    def evaluate(self, margins: np.ndarray) -> Fit:
        losses, residuals, hessians = self.by_row(margins)
        hessians += _LEAST_HESSIAN
        for terms in losses, residuals, hessians:
            terms *= self.counts
        return Fit(margins, losses.sum(), residuals, hessians, self.counts)

    def flat_fit(self) -> Fit:
        return self.evaluate(np.repeat(self.intercepts[:, None], len(self.counts), axis=1))

    @abstractmethod
    def by_row(self, margins: np.ndarray) -> _Terms:
        """Each row's loss, and its residual and hessian in each output."""


class SquaredLoss(Loss):
    """Half the squared error of the standardised target."""

    is_continuous = True

    def __init__(self, targets: np.ndarray, counts: np.ndarray) -> None:
        # Dividing first keeps the squares of huge targets finite.
        largest = np.abs(targets).max()
        mean = np.average(targets / largest, weights=counts)
        spread = np.sqrt(np.average(np.square(targets / largest - mean), weights=counts))
        self.counts, self._targets = counts, (targets / largest - mean) / spread
        self.to_outputs, self.center = np.array([[largest * spread]]), float(largest * mean)

    def by_row(self, margins: np.ndarray) -> _Terms:
        residuals = self._targets - margins
        return np.square(residuals[0]) / 2, residuals, np.ones_like(margins)


class PoissonLoss(Loss):
    """Half the deviance, with the target as a multiple of its mean."""

    is_continuous = True

    def __init__(
        self, targets: np.ndarray, counts: np.ndarray, exposures: np.ndarray | None = None
    ) -> None:
        mean = targets.max() * np.average(targets / targets.max(), weights=counts)
        self.counts, self._targets, self.center = counts, targets / mean, float(np.log(mean))
        self._least, self._exposures = xlogy(self._targets, self._targets) - self._targets, None
        if exposures is not None:
            size = np.average(exposures, weights=counts)
            self._exposures, self.center = exposures / size, self.center - float(np.log(size))
            # A row of no exposure has no best fit, but its target still raises the rate.
            self._least -= xlogy(self._targets, np.where(exposures > 0, self._exposures, 1))

    def by_row(self, margins: np.ndarray) -> _Terms:
        means = np.exp(np.minimum(margins, 50))
        if self._exposures is not None:
            means *= self._exposures
        return means[0] - self._targets * margins[0] + self._least, self._targets - means, means


class LogisticLoss(Loss):
    """The margin is the log-odds of the second of two classes."""

    def __init__(self, sample: EncodedSample, classes: np.ndarray) -> None:
        self.counts = sample.counts
        self._signs = np.where(sample.classes.of_rows == classes[1], 1.0, -1.0)
        self.intercepts = np.diff(np.log(sample.classes.sizes[classes]))
        self.to_outputs = np.zeros((1, sample.n_classes))
        self.to_outputs[0, classes] = -0.5, 0.5

    def by_row(self, margins: np.ndarray) -> _Terms:
        odds_against = np.exp(np.minimum(-self._signs * margins, 700))
        right = 1 / (1 + odds_against)
        wrong = odds_against * right
        return -np.log(right[0]), self._signs * wrong, wrong * right


class SoftmaxLoss(Loss):
    """Of more classes than `most_outputs`, the smallest share the last output."""

    def __init__(self, sample: EncodedSample, classes: np.ndarray, most_outputs: int) -> None:
        sizes, n_rows = sample.classes.sizes[classes], np.diff(sample.classes.starts)[classes]
        outputs = np.minimum(np.argsort(np.argsort(-sizes, kind="stable")), most_outputs - 1)
        self.counts = sample.counts
        self._truth = np.repeat(outputs, n_rows) * sample.n_rows + np.arange(sample.n_rows)
        self.intercepts = np.log(np.bincount(outputs, sizes))
        self.coupling = len(self.intercepts) / (len(self.intercepts) - 1)
        self.to_outputs = np.zeros((len(self.intercepts), sample.n_classes))
        self.to_outputs[outputs, classes] = 1

    def by_row(self, margins: np.ndarray) -> _Terms:
        chances = margins - margins.max(axis=0)
        scores = chances.take(self._truth)
        totals = np.exp(chances, out=chances).sum(axis=0)
        chances /= totals
        residuals = -chances
        residuals.reshape(-1)[self._truth] += 1
        chances *= 1 - chances
        return np.log(totals) - scores, residuals, chances


def choose_loss(
    sample: EncodedSample, name: str | None = None, most_outputs: int = MAX_CLASSES
) -> Loss | None:
    """None if the target does not vary."""
    if (targets := sample.targets) is not None:
        if (exposures := sample.exposures) is not None:
            has_rate = targets.any() and exposures.any()
            return PoissonLoss(targets, sample.counts, exposures) if has_rate else None
        varies = len(targets) and targets.min() < targets.max()
        kind = PoissonLoss if name == "poisson" else SquaredLoss
        return kind(targets, sample.counts) if varies else None
    classes = np.flatnonzero(sample.classes.sizes)
    if len(classes) > 2:
        return SoftmaxLoss(sample, classes, most_outputs)
    return LogisticLoss(sample, classes) if len(classes) == 2 else None
