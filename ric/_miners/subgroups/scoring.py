"""What a pattern is worth to a list: its evidence, less the choices that it was picked from."""

from collections.abc import Sequence
from math import lgamma, prod

import numpy as np

from ric._miners.search.bins import BinnedSample, Packed, as_array
from ric._miners.search.tuning import SET_POWER
from ric._miners.search.variants import parents_of
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Outcome


class Scorer:
    """Exact figures, on all rows of the sample. A set of rows is a bitset."""

    def __init__(self, sample: BinnedSample, outcome: Outcome) -> None:
        self.sample, self.outcome = sample, outcome
        self.everything = self.rows_of([()])[0]
        self.overall = outcome.histograms(self.everything)
        self._scope = self.everything
        self._known: dict[Packed, np.ndarray] = {}
        self._forms: dict[int, tuple[float, float]] = {}

    def rows_of(self, patterns: Sequence[Packed]) -> np.ndarray:
        return self.sample.index.bitsets(as_array(patterns))

    def costs(self, patterns: Sequence[Packed]) -> np.ndarray:
        """The logarithm of the number of patterns like each, in which order does not matter."""
        orderings = [lgamma(len(pattern) + 1) for pattern in patterns]
        return self.sample.layout.costs(as_array(patterns)) / 2 - orderings

    def evidence(
        self, patterns: Sequence[Packed], scope: np.ndarray, whole: np.ndarray
    ) -> np.ndarray:
        """For the patterns' rows within a scope, against the rest of the histogram `whole`."""
        return self.outcome.evidence(self._histograms(patterns, scope), whole)

    def merits(
        self, patterns: Sequence[Packed], scope: np.ndarray, whole: np.ndarray
    ) -> np.ndarray:
        """What the search maximises: evidence, discounted for what is hard to read or act on.

        A pattern must stand out both from the whole and from the rest of its scope.
        """
        outcome, histograms = self.outcome, self._histograms(patterns, scope)
        evidence = outcome.evidence(histograms, whole)
        if not np.array_equal(in_scope := self._histograms([()], scope), whole):
            evidence = np.sqrt(evidence * outcome.evidence(histograms, in_scope))
        # A pattern of most rows owes its evidence to those outside. Unless it is a single item, a
        # reader would rather be told of those.
        outside = np.clip(2 * (1 - outcome.sizes(histograms) / outcome.sizes(whole)), 0, 1)
        evidence *= np.where([len(pattern) > 1 for pattern in patterns], outside, 1)
        forms = [list(map(self._form_of, pattern)) for pattern in patterns]
        discounts = [
            prod(discount for discount, _ in own) / (1 - tuning.ITEM_SHARE) for own in forms
        ]
        charges = self.costs(patterns) + [sum(charge for _, charge in own) for own in forms]
        return evidence * discounts - charges

    def _histograms(self, patterns: Sequence[Packed], scope: np.ndarray) -> np.ndarray:
        """Remembered for as long as the scope is the same."""
        if scope is not self._scope:
            self._scope, self._known = scope, {}
        if new := [pattern for pattern in patterns if pattern not in self._known]:
            self._known.update(
                zip(new, self.outcome.histograms(self.rows_of(new) & scope), strict=True)
            )
        return np.reshape(
            [self._known[pattern] for pattern in patterns], (-1, self.overall.shape[1])
        )

    def _form_of(self, item: int) -> tuple[float, float]:
        """What an item multiplies the evidence by, and what it costs beyond its choice."""
        if item not in self._forms:
            n_values, n_bounds = self.sample.details_of(item)
            discount = (1 - tuning.ITEM_SHARE) ** (1 + n_bounds / 2) / (1 + n_values) ** SET_POWER
            self._forms[item] = discount, tuning.VALUE_COST * n_values
        return self._forms[item]

    def contrast(self, rows: np.ndarray, among: np.ndarray) -> float:
        histograms = self.outcome.histograms(np.array([rows, rows | among]))
        return float(self.outcome.evidence(histograms[:1], histograms[1:])[0])

    def sizes(self, bitsets: list[np.ndarray]) -> np.ndarray:
        return self.outcome.sizes(self.outcome.histograms(np.array(bitsets)))

    def sharpness(self, rows: np.ndarray) -> float:
        """The evidence for each row, against all the others."""
        histogram = self.outcome.histograms(rows)
        size = float(self.outcome.sizes(histogram)[0])
        evidence = float(self.outcome.evidence(histogram, self.overall)[0])
        return size and evidence * (1 / size - 1 / float(self.outcome.sizes(self.overall)[0]))

    def weakest_item(self, pattern: Packed, scope: np.ndarray) -> int | None:
        """The place of an item that does not earn it; None if all do."""
        outcome, histograms = self.outcome, self._histograms([pattern, *parents_of(pattern)], scope)
        own = np.repeat(histograms[:1], len(pattern), axis=0)
        # The best of an item's rivals would show about its cost by chance.
        margins = outcome.evidence(own, histograms[1:]) - self.costs([(item,) for item in pattern])
        if margins.min() <= tuning.ITEM_MARGIN:
            return int(margins.argmin())
        sizes, evidence = outcome.sizes(histograms), outcome.evidence(histograms, self.overall)
        only_trims = sizes[0] > tuning.MOST_KEPT * sizes[1:]
        idle = only_trims & (evidence[0] < tuning.TRIMMING_GAIN * evidence[1:])
        return int(np.where(idle, evidence[1:], -1).argmax()) if idle.any() else None
