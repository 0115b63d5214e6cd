"""The test of `pruning`, and the chains' intervals, for rows in groups or with relative weights.

The pools' tallies take the rows of a class to be independent and equally noisy. Allowing for more
takes a pass over the rows for each pattern, so it is done only for those about to be listed.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._evidence.design import SampleRatio
from ric._evidence.group_sums import GroupSums
from ric._evidence.variance import gap_in_groups, student_evidence
from ric._miners.frequent.pruning import log_likelihood_ratio
from ric._patterns.counting import pattern_bitsets
from ric._patterns.queries import Pattern
from ric._patterns.statistics import Statistics
from ric._threads import spans

_PATTERNS_IN_HAND = 64


def has_design(sample: EncodedSample) -> bool:
    """Relative weights that are equal within each class leave the tallies right."""
    return sample.groups is not None or (sample.is_relative and sample.classes.weights is not None)


def with_chain_noise(estimated: Statistics, plain: Statistics, counted: Statistics) -> Statistics:
    """The chains' statistics, with the variance that the design adds to that of plain rows.

    A variance is in proportion to 1 / size, and the chains' noise is independent of the rows'.
    """
    sizes = {}
    for name in "frequency_size", "confidence_size":
        with np.errstate(divide="ignore", invalid="ignore"):
            of_chains, of_rows, of_design = (
                1 / getattr(statistics, name) for statistics in (estimated, plain, counted)
            )
            sizes[name] = 1 / (of_chains + np.fmax(of_design - of_rows, 0))
    return estimated._replace(**sizes)


class Contrasts:
    """The evidence that patterns hold more of one class than their sub-patterns' other rows."""

    def __init__(self, sample: EncodedSample, label: int) -> None:
        self._sample, design = sample, sample.design
        hits, weights = sample.classes.of_rows == label, design.shares
        variances = np.square(weights) * design.variances
        # For the hits and the misses: their weights, and then their variances.
        self._terms = [term * flags for term in (weights, variances) for flags in (hits, ~hits)]
        totals = np.sum(self._terms, axis=1)
        # The weight of one independent hit, and of one independent miss.
        self._units = np.divide(totals[2:], totals[:2], np.ones(2), where=totals[:2] > 0)
        if sample.groups is not None:
            self._group_sums = GroupSums(sample.groups, self._terms[0], weights)
            self._correlation = SampleRatio(design, hits.astype(float)).intraclass.correlation

    def least_evidence(self, patterns: Sequence[Pattern]) -> np.ndarray:
        """Against any sub-pattern; infinite for a single item, which has none."""
        least = np.full(len(patterns), np.inf)
        for span in spans(0, len(patterns), _PATTERNS_IN_HAND):
            longer: dict[Pattern, list[int]] = {}
            for number, pattern in enumerate(patterns[span]):
                for order in range(1, len(pattern)):
                    for shorter in combinations(pattern, order):
                        longer.setdefault(shorter, []).append(number)
            bitsets = pattern_bitsets(self._sample, [*patterns[span], *longer])
            sums = np.array([_core.sum_over_bitsets(bitsets, term) for term in self._terms])
            for whole, parts in enumerate(longer.values(), span.stop - span.start):
                sides = np.stack([sums[:, parts], sums[:, [whole]] - sums[:, parts]], axis=1)
                evidence = self._evidence(np.maximum(sides, 0), bitsets[parts], bitsets[whole])
                least[span][parts] = np.minimum(least[span][parts], evidence)
        return least

    def _evidence(self, sides: np.ndarray, parts: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """`sides` is by term, by side (the pattern's rows and the others), and by pattern.

        The ratio is divided by the design effect of the gap between the two sides' rates: its
        variance, over that which the ratio assumes.
        """
        weights, variances = sides[:2], sides[2:]
        units, sizes = self._units[:, None, None], weights.sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            rates, pooled = weights[0] / sizes, weights[0].sum(axis=0) / sizes.sum(axis=0)
            ratios = log_likelihood_ratio(*(weights / units).swapaxes(0, 1))
            # A side is noisier if its rows are heavier than is usual in their classes.
            design_effects = _squared_errors(variances, pooled) / _squared_errors(
                weights * units, pooled
            )
            effects = np.maximum((design_effects / sizes).sum(axis=0) / (1 / sizes).sum(axis=0), 1)
            evidence = ratios / effects
            if self._sample.groups is not None:
                gram = self._group_sums.products(parts, whole).gram
                # The weight of one independent row of the sub-pattern.
                unit = effects * ((1 - pooled) * self._units[0] + pooled * self._units[1])
                by_rows = (_squared_errors(variances, rates) / np.square(sizes)).sum(axis=0)
                by_rows *= by_rows > 1e-9 * (1 / sizes).sum(axis=0)  # Pure sides show no spread.
                effects, freedom = gap_in_groups(
                    gram, rates, sizes, unit / sizes, by_rows, self._correlation
                )
                evidence = student_evidence(evidence / np.maximum(effects, 1), freedom)
        return np.where(rates[0] > rates[1], np.nan_to_num(evidence), 0)


def _squared_errors(variances: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """From the summed variances of the hits and of the misses."""
    return variances[0] * np.square(1 - rates) + variances[1] * np.square(rates)
