"""What a pattern must gain to be kept. This is the stopping rule, and what keeps patterns short."""

from dataclasses import dataclass
from math import log

import numpy as np

from ric import _core
from ric._selection.boosted.model import LinearModel

# The search is not exhaustive and its choices overlap, so on shuffled labels the best gain stays
# below the entry price plus this share of the pattern's cost.
_COST_SHARE = 0.6
_ENTRY_PRICE = 8.0
# As in control of the false discovery rate: the more has been found, the less proof is needed.
_DISCOUNT = 3.0
_LEAST_SHARE = 0.3
_SWAP_MARGIN = 2.0
_LEAST_DISPERSION = 0.15
_SKEW = 1 / 3
# Rows of typical noise that are mixed into a pattern's own, when its noise is estimated.
_PRIOR_ROWS = 5


@dataclass(frozen=True)
class Prices:
    """One round's prices. Gains are squared z-scores, times `unit`."""

    unit: float
    skew: float
    entry: float
    fee: float  # taken off the gain in each output, since any of them might gain by chance
    residuals: np.ndarray | None  # if the noise may differ from pattern to pattern

    @classmethod
    def for_round(cls, model: LinearModel, lenient: bool) -> "Prices":
        dispersion, n_found = model.fit.dispersion, len(model.patterns)
        entry = _ENTRY_PRICE - _DISCOUNT * log(1 + n_found)
        if model.loss.is_continuous:
            unit = max(dispersion, 1e-3)
            return cls(unit, _SKEW * unit**0.5, entry, 0.0, model.fit.residuals[0])
        # Where the classes are nearly separable, residuals are far smaller than their curvatures
        # suggest, and a needless pattern does little harm.
        unit = min(max(dispersion, _LEAST_DISPERSION), 1) ** 2 if lenient and n_found else 1.0
        return cls(unit, _SKEW, entry, 2 * log(model.n_outputs) * unit, None)

    @property
    def per_cost(self) -> float:
        return _COST_SHARE * self.unit

    @property
    def swap_margin(self) -> float:
        return _SWAP_MARGIN * self.unit

    def of_patterns(self, costs: np.ndarray, bitsets: np.ndarray) -> np.ndarray:
        for_items = self.per_cost * costs
        prices = np.maximum(for_items + self.unit * self.entry, _LEAST_SHARE * for_items)
        if self.residuals is None:
            return prices
        squares = _core.sum_over_bitsets(bitsets, np.square(self.residuals) / self.unit)
        sizes = _core.sum_over_bitsets(bitsets, np.ones_like(self.residuals))
        return prices * np.maximum(1, (squares + _PRIOR_ROWS) / (sizes + _PRIOR_ROWS))
