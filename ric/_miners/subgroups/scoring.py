"""What a pattern is worth to a list: its evidence, less the choices that it was picked from."""

from collections.abc import Sequence
from math import lgamma, prod

import numpy as np

from ric import _core
from ric._evidence.group_sums import GroupProducts
from ric._miners.search.bins import BinnedSample, Packed, as_array
from ric._miners.search.tuning import SET_POWER
from ric._miners.search.variants import parents_of
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Outcome


class Scorer:
    """Exact figures, on all rows of the sample. A set of rows is a bitset."""

    def __init__(
        self, sample: BinnedSample, outcome: Outcome, weights: np.ndarray, least_share: float
    ) -> None:
        """A pattern must hold `least_share` of the rows' `weights`."""
        self.sample, self.outcome, self.least_share = sample, outcome, least_share
        self._weights = weights
        self.everything = self.rows_of([()])[0]
        self.overall = outcome.histograms(self.everything)
        self._scope = self.everything
        self._histograms: dict[Packed, np.ndarray] = {}
        self._evidence: dict[tuple[Packed, bool], float] = {}
        self._weakest: dict[Packed, int | None] = {}
        self._discounts: dict[int, float] = {}

    def rows_of(self, patterns: Sequence[Packed]) -> np.ndarray:
        return self.sample.index.bitsets(as_array(patterns))

    def are_supported(self, patterns: Sequence[Packed]) -> np.ndarray:
        if not self.least_share:
            return np.ones(len(patterns), bool)
        held = _core.sum_over_bitsets(self.rows_of(patterns), self._weights)
        return held >= self.least_share * self._weights.sum() * (1 - 1e-9)

    def log_multiplicities(self, patterns: Sequence[Packed]) -> np.ndarray:
        """The logarithm of the number of patterns like each, in which order does not matter."""
        orderings = [lgamma(len(pattern) + 1) for pattern in patterns]
        return self.sample.layout.costs(as_array(patterns)) / 2 - orderings

    def evidence(self, patterns: Sequence[Packed], scope: np.ndarray, is_part: bool) -> np.ndarray:
        """For the patterns' rows within a scope: against all other rows, or the scope's other."""
        self._enter(scope)
        if new := [p for p in dict.fromkeys(patterns) if (p, is_part) not in self._evidence]:
            whole = self._histograms_of([()]) if is_part else self.overall
            rows = products = None
            if sums := self.outcome.group_sums:
                rows = self.rows_of(new) & scope
                products = sums.products(rows, scope if is_part else self.everything)
            found = self.outcome.merit(self._histograms_of(new, rows), whole, products).tolist()
            self._evidence.update(zip([(p, is_part) for p in new], found, strict=True))
        return np.array([self._evidence[pattern, is_part] for pattern in patterns])

    def qualities(self, patterns: Sequence[Packed], scope: np.ndarray, is_part: bool) -> np.ndarray:
        """What the search maximises: evidence, discounted for what is hard to read or act on.

        Unless it is a part of the scope, a pattern must stand out from all rows too.
        """
        evidence, sizes = self.evidence(patterns, scope, is_part), self.outcome.sizes
        histograms, in_scope = self._histograms_of(patterns), self._histograms_of([()])
        if not is_part and not np.array_equal(in_scope, self.overall):
            evidence = np.sqrt(evidence * self.evidence(patterns, scope, True))
        # A pattern of most rows owes its evidence to those outside. Unless it is a single item, a
        # reader would rather be told of those.
        shares = sizes(histograms) / (sizes(in_scope if is_part else self.overall)[0] or 1)
        is_long = [len(pattern) > 1 for pattern in patterns]
        evidence = evidence * np.where(is_long, np.clip(2 * (1 - shares), 0, 1), 1)
        discounts = [prod(map(self._discount_of, pattern)) for pattern in patterns]
        worth = evidence * discounts / (1 - tuning.ITEM_SHARE)
        qualities = worth - self.log_multiplicities(patterns)
        return np.where(self.are_supported(patterns), qualities, -np.inf)

    def ranked(self, patterns: list[Packed], scope: np.ndarray, is_part: bool) -> list[Packed]:
        """The distinct patterns, by falling quality."""
        patterns = list(dict.fromkeys(filter(None, patterns)))
        qualities = self.qualities(patterns, scope, is_part) if patterns else np.zeros(0)
        return [patterns[at] for at in np.argsort(-qualities, kind="stable")]

    def _enter(self, scope: np.ndarray) -> None:
        """Figures are remembered for as long as the scope is the same."""
        if scope is not self._scope and not np.array_equal(scope, self._scope):
            self._histograms, self._evidence, self._weakest = {}, {}, {}
        self._scope = scope

    def _histograms_of(
        self, patterns: Sequence[Packed], rows: np.ndarray | None = None
    ) -> np.ndarray:
        """Within the scope. `rows` are the patterns' rows there, if they are at hand."""
        if places := [at for at, pattern in enumerate(patterns) if pattern not in self._histograms]:
            new = [patterns[at] for at in places]
            rows = self.rows_of(new) & self._scope if rows is None else rows[places]
            found = self.outcome.histograms(rows)
            self._histograms.update(zip(new, found, strict=True))
        known = [self._histograms[pattern] for pattern in patterns]
        return np.array(known).reshape(-1, self.overall.shape[1])

    def _discount_of(self, item: int) -> float:
        if item not in self._discounts:
            n_values, n_bounds = self.sample.details_of(item)
            for_bounds = (1 - tuning.ITEM_SHARE) ** (1 + n_bounds / 2)
            self._discounts[item] = for_bounds / (1 + n_values) ** SET_POWER
        return self._discounts[item]

    def contrast(self, rows: np.ndarray, among: np.ndarray) -> float:
        """The evidence that some rows are higher than the others `among` which they are."""
        whole, sums = rows | among, self.outcome.group_sums
        histograms = self.outcome.histograms(np.array([rows, whole]))
        products = None if sums is None else sums.products(rows[None], whole)
        return float(self.outcome.evidence(histograms[:1], histograms[1:], products)[0])

    def sizes(self, bitsets: list[np.ndarray]) -> np.ndarray:
        return self.outcome.sizes(self.outcome.histograms(np.array(bitsets)))

    def are_smaller(self, patterns: Sequence[Packed], share: float) -> np.ndarray:
        """Whether each holds less than this share of all rows."""
        self._enter(self.everything)
        sizes = self.outcome.sizes
        return sizes(self._histograms_of(patterns)) < share * sizes(self.overall)[0]

    def divergence(self, rows: np.ndarray) -> float:
        return self.outcome.divergence(self.outcome.histograms(rows), self.overall)

    def weakest_item(self, pattern: Packed, scope: np.ndarray) -> int | None:
        """The place of an item that does not earn it; None if all do."""
        self._enter(scope)
        if pattern not in self._weakest:
            self._weakest[pattern] = self._find_weakest(pattern, scope)
        return self._weakest[pattern]

    def _find_weakest(self, pattern: Packed, scope: np.ndarray) -> int | None:
        family = [pattern, *parents_of(pattern)]
        histograms = self._histograms_of(family)
        products = None
        if sums := self.outcome.group_sums:
            rows, *parents = self.rows_of(family) & scope
            each = [sums.products(rows[None], parent) for parent in parents]
            products = GroupProducts(*map(np.concatenate, zip(*each, strict=True)))
        gains = self.outcome.evidence(
            histograms[:1].repeat(len(pattern), 0), histograms[1:], products
        )
        # An item may also earn its place by what it adds against all the other rows.
        sizes, evidence = self.outcome.sizes(histograms), self.evidence(family, scope, False)
        gains = np.maximum(gains, evidence[0] - evidence[1:])
        # The best of an item's rivals would show about its log multiplicity by chance.
        margins = gains - self.log_multiplicities([(item,) for item in pattern])
        if margins.min() <= tuning.ITEM_MARGIN:
            return int(margins.argmin())
        only_trims = sizes[0] > tuning.MOST_KEPT * sizes[1:]
        idle = only_trims & (evidence[0] < tuning.TRIMMING_GAIN * evidence[1:])
        return int(np.where(idle, evidence[1:], -1).argmax()) if idle.any() else None
