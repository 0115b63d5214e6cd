"""What a pattern must gain to be kept. This is the stopping rule, and what keeps patterns short."""

from math import log
from typing import NamedTuple

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._linear.groups import GroupNoise
from ric._miners import tuning
from ric._miners.boosted.model import PatternModel


class Penalties(NamedTuple):
    """One round's penalties. Gains are squared z-scores, times the model's noise."""

    model: PatternModel
    share: float = 1.0  # Of what would prove a pattern.

    @classmethod
    def lenient(cls, model: PatternModel, share: float = 1.0) -> "Penalties":
        """Where classes are nearly separable, residuals are far smaller than hessians suggest."""
        if not model.linear.loss.is_continuous:
            share *= min(max(model.fit.dispersion, tuning.LEAST_DISPERSION), 1) ** 2
        return cls(model, share)

    @property
    def unit(self) -> float:
        return self.model.noise * self.share

    @property
    def skew(self) -> float:
        return tuning.SKEW * self.share**2 * self.model.noise**0.5

    @property
    def per_output(self) -> float:
        """Taken off the gain in each output, since any of them might gain by chance."""
        return 2 * log(len(self.model.weights)) * self.unit

    def of_costs(self, costs: np.ndarray) -> np.ndarray:
        entry = tuning.ENTRY_PENALTY - tuning.DISCOUNT * log(1 + len(self.model.patterns))
        for_items = tuning.COST_SHARE * costs
        return self.unit * np.maximum(for_items + entry, tuning.LEAST_SHARE * for_items)


def design_effects(
    model: PatternModel, plain: PatternModel, bitsets: np.ndarray, sample: EncodedSample
) -> np.ndarray:
    """How many times noisier each pattern's residuals are than the model supposes."""
    fit, weights, effects = model.fit, sample.classes.weights, np.ones(len(bitsets))
    if weights is not None or model.linear.loss.is_continuous:
        variances = hessians = fit.hessians.sum(axis=0)
        if model.linear.loss.is_continuous:
            variances = np.square(fit.residuals[0]) / fit.counts / model.noise
        variances = variances * (1 if weights is None else weights.variances)
        found, usual = (_core.sum_over_bitsets(bitsets, x) for x in (variances, hessians))
        effects = np.maximum((found + tuning.PRIOR_ROWS) / (usual + tuning.PRIOR_ROWS), 1)
    if sample.groups is not None:
        # The groups' intercepts show in full only before any patterns have fitted them.
        added = GroupNoise(sample, plain.fit).of_patterns(bitsets) - 1
        effects += added * plain.noise / model.noise
    return effects
