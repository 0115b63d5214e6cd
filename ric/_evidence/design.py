"""How sure a rate or a mean of some rows is, given their weights and their groups."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ric import _core
from ric._evidence.groups import GroupSums, Likeness, freedom_of, likeness_of
from ric._evidence.intervals import widening
from ric._lazy import lazy

# Where one group has most of the rows, the likeness of all groups still lends this much freedom.
_LEAST_FREEDOM = 3
# The spread of a few rows or groups is blended with that of all, as if of so many more.
_PRIOR_FREEDOM = 2


class Mean(NamedTuple):
    """A mean, with what Student's interval needs: it is as sure as that of `size` rows."""

    mean: float
    spread: float
    skew: float
    size: float


def group_freedom(sizes: np.ndarray) -> float:
    """The degrees of freedom of a mean over groups of these weights; 0 for one group."""
    if (n_groups := int(np.count_nonzero(sizes))) < 2:
        return 0.0
    effective = 1 / float(np.square(sizes / sizes.sum()).sum())
    return max(effective - 1, min(n_groups - 1, _LEAST_FREEDOM))


@dataclass(frozen=True)
class Design:
    """Each array has an entry for each sampled row."""

    weights: np.ndarray  # How much of the stream each stands for.
    variances: np.ndarray | float  # The variance of its target: 1 over the rows that it is worth.
    draws: np.ndarray | float  # The rows that it is in itself.
    groups: np.ndarray | None
    is_relative: bool

    @lazy
    def _shares(self) -> np.ndarray:
        """Weights of mean 1, whose squares neither overflow nor vanish."""
        return self.weights / self.weights.mean()

    @lazy
    def _everything(self) -> np.ndarray:
        return np.full(-(-len(self.weights) // 64), np.iinfo(np.uint64).max)

    def likeness(self, values: np.ndarray) -> Likeness:
        assert self.groups is not None
        shares = self._shares
        residuals = values - np.average(values, weights=shares)
        variances = np.square(shares) * self.variances * np.average(residuals**2, weights=shares)
        return likeness_of(self.groups, shares * residuals, shares, variances, self.draws)

    def count_groups(self, bitsets: np.ndarray) -> np.ndarray:
        assert self.groups is not None
        return GroupSums(self.groups, self._shares).products(bitsets, self._everything).n_groups

    def rate_sizes(
        self,
        hits: np.ndarray,
        bitsets: np.ndarray,
        frequency_sizes: np.ndarray,
        confidence_sizes: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """What two sizes of independent rows come to in these groups.

        They are behind the share of all hits that each bitset holds, and its own rate of hits.
        """
        assert self.groups is not None
        terms = self._shares * hits, self._shares
        products = GroupSums(self.groups, *terms).products(bitsets, self._everything)
        events, sizes = (_core.sum_over_bitsets(bitsets, term) for term in terms)
        correlation = self.likeness(hits.astype(float)).correlation
        with np.errstate(divide="ignore", invalid="ignore"):
            rates, total = events / sizes, terms[0].sum()
            n_groups = np.square(sizes) / products.spread(0, 1, 0, 0)  # Kish's effective number.
            by_likeness = 1 / ((1 - correlation) / confidence_sizes + correlation / n_groups)
            by_spread = events * (sizes - events) / products.spread(1, -rates, 0, 0)
            by_spread = np.where((rates > 1e-9) & (rates < 1 - 1e-9), by_spread, np.inf)
            freedom = np.maximum(
                freedom_of(n_groups, confidence_sizes),
                np.minimum(products.n_groups - 1, _LEAST_FREEDOM),
            )
            of_rates = np.fmin(np.fmin(confidence_sizes, by_likeness), by_spread)
            of_rates /= np.square(widening(freedom))

            shares, n_groups = events / total, total**2 / products.spread(1, 0, 1, 0)
            by_spread = events * (total - events) / products.spread(1 - shares, 0, -shares, 0)
            # With no row or all, nothing shows that the groups' rows could differ.
            by_spread = np.where((shares > 1e-9) & (shares < 1 - 1e-9), by_spread, n_groups)
            of_shares = np.fmin(frequency_sizes, by_spread)
            of_shares /= np.square(widening(freedom_of(n_groups, frequency_sizes)))
        return np.nan_to_num(of_shares), np.nan_to_num(of_rates)

    def means(self, values: np.ndarray, selections: list[np.ndarray]) -> list[Mean]:
        """The mean of each selection of rows, none of them empty."""
        # Dividing first keeps the squares of huge values finite.
        unit = 2.0 ** np.ceil(np.log2(np.abs(values).max(initial=0) or 1) - 1)
        values = values / unit
        if self.groups is None and not self.is_relative:
            means = [self._mean_of_draws(values, rows) for rows in selections]
        else:
            correlation = 0.0 if self.groups is None else self.likeness(values).correlation
            means = [self._mean_of_groups(values, rows, correlation) for rows in selections]
        return [Mean(unit * mean, unit * spread, *rest) for mean, spread, *rest in means]

    def _mean_of_draws(self, values: np.ndarray, rows: np.ndarray) -> Mean:
        shares = self.weights[rows] / self.weights[rows].sum()
        variances = np.broadcast_to(self.variances, len(values))[rows]
        mean, size = (shares * values[rows]).sum(), 1 / (np.square(shares) * variances).sum()
        deviations = values[rows] - mean
        if not ((variance := (shares * np.square(deviations)).sum()) ** 1.5):
            return Mean(mean, 0.0, 0.0, size)
        return Mean(mean, variance**0.5, (shares * deviations**3).sum() / variance**1.5, size)

    def _mean_of_groups(self, values: np.ndarray, rows: np.ndarray, correlation: float) -> Mean:
        """A row with a relative weight and no group is a group of its own."""
        plain = self._mean_of_draws(values, rows)
        shares = self.weights[rows] / self.weights[rows].sum()
        groups = np.arange(len(rows)) if self.groups is None else self.groups[rows]
        sizes, errors = (
            np.bincount(groups, x) for x in (shares, shares * (values[rows] - plain.mean))
        )
        if not (freedom := group_freedom(sizes)):
            return plain._replace(size=1.0)
        effective = 1 / np.square(sizes).sum()
        squares = np.square(errors).sum()
        # Each group's error is too small by its own pull on the mean.
        by_spread = (np.square(errors) / np.maximum(1 - sizes, 1 / len(rows))).sum()
        inflation = (1 - correlation) / plain.size + correlation / effective
        overall = np.cov(values, aweights=self._shares, ddof=0) * inflation
        variance = (freedom * by_spread + _PRIOR_FREEDOM * overall / freedom) / (
            freedom + _PRIOR_FREEDOM / freedom
        )
        if self.groups is not None:
            variance = max(variance, plain.spread**2 * inflation)
        skew = (errors**3).sum() / squares**1.5 * (freedom + 1) ** 0.5 if squares**1.5 else 0.0
        return Mean(plain.mean, (variance * freedom) ** 0.5, skew, freedom + 1)
