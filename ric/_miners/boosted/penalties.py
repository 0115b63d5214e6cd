"""What a pattern must gain to be kept. This is the stopping rule, and what keeps patterns short."""

from dataclasses import dataclass
from math import log

import numpy as np

from ric import _core
from ric._miners import tuning
from ric._miners.boosted.losses import Fit
from ric._miners.boosted.model import LinearModel


@dataclass(frozen=True)
class Penalties:
    """One round's penalties. Gains are squared z-scores, times `unit`."""

    unit: float
    skew: float
    entry: float
    output_penalty: (
        float  # taken off the gain in each output, since any of them might gain by chance
    )
    share: float  # of what would prove a pattern
    fit: Fit | None  # if the noise may differ from pattern to pattern

    @classmethod
    def for_round(cls, model: LinearModel, lenient: bool, share: float = 1.0) -> "Penalties":
        dispersion, n_found = model.fit.dispersion, len(model.patterns)
        entry = tuning.ENTRY_PENALTY - tuning.DISCOUNT * log(1 + n_found)
        if model.loss.is_continuous:
            unit = max(dispersion, 1e-3)
            return cls(unit, tuning.SKEW * unit**0.5, entry, 0.0, share, model.fit)
        # Where the classes are nearly separable, residuals are far smaller than their hessians
        # suggest, and a needless pattern does little harm.
        unit = min(max(dispersion, tuning.LEAST_DISPERSION), 1) ** 2 if lenient and n_found else 1.0
        return cls(unit, tuning.SKEW, entry, 2 * log(model.n_outputs) * unit * share, share, None)

    @property
    def per_cost(self) -> float:
        return tuning.COST_SHARE * self.unit * self.share

    @property
    def swap_margin(self) -> float:
        return tuning.SWAP_MARGIN * self.unit

    def of_patterns(self, costs: np.ndarray, bitsets: np.ndarray) -> np.ndarray:
        for_items = self.per_cost * costs
        penalties = np.maximum(
            for_items + self.unit * self.share * self.entry, tuning.LEAST_SHARE * for_items
        )
        if self.fit is None:
            return penalties
        squares = _core.sum_over_bitsets(bitsets, self.fit.squares[0] / self.unit)
        sizes = _core.sum_over_bitsets(bitsets, self.fit.counts)
        return penalties * np.maximum(
            1, (squares + tuning.PRIOR_ROWS) / (sizes + tuning.PRIOR_ROWS)
        )
