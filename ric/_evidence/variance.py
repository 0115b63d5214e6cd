"""From sums by cluster to a variance and its degrees of freedom. docs/statistics.md has the same.

Every figure is a ratio R = sum(a) / sum(b). To first order its error is a sum of influence values,
one for each cluster g (Liang and Zeger, 1986):

    U_g = (a_g - R b_g) / sum(b),  h_g = b_g / sum(b),  H = sum(h_g^2)
    variance = sum(U_g^2) / (1 - H),  freedom = 1 / H - 1

Rows without groups are clusters of one, for which this is s^2 / n on n - 1 degrees of freedom. With
G clusters of one size it is the usual cluster-robust variance, on G - 1.
"""

from typing import NamedTuple

import numpy as np

# Where one group has most of the rows, the intraclass correlation still lends this much freedom.
_LEAST_FREEDOM = 3
# Where the target is constant within groups, a gap within them is only rounding.
_LEAST_EFFECT = 0.01
_TINY = 1e-100
_FIRST_LESS_SECOND = np.array([[1.0], [-1.0]])


class Clusters(NamedTuple):
    """Sums over the clusters, for each of some figures."""

    squares: np.ndarray  # Of the influence values.
    concentration: np.ndarray  # H, which is one over Kish's effective number of clusters.
    n_clusters: np.ndarray | float = np.inf  # Those that have any row.
    cubes: np.ndarray | float = 0.0

    @classmethod
    def of(cls, amounts: np.ndarray, sizes: np.ndarray) -> "Clusters":
        """From each cluster's two sums, along the last axis."""
        total = sizes.sum(axis=-1, keepdims=True)
        shares = sizes / total
        influences = (amounts - shares * amounts.sum(axis=-1, keepdims=True)) / total
        squares = np.square(influences)
        return cls(
            squares.sum(axis=-1),
            np.square(shares).sum(axis=-1),
            (shares > 1e-12).sum(axis=-1),
            (squares * influences).sum(axis=-1),
        )

    @property
    def variance(self) -> np.ndarray:
        """One cluster alone shows no spread, and gets 0 here with no freedom."""
        return self.squares / np.maximum(1 - self.concentration, 1e-9) * (self.freedom > 0)

    @property
    def freedom(self) -> np.ndarray:
        least = np.minimum(self.n_clusters - 1, _LEAST_FREEDOM)
        return np.where(least > 0, np.fmax(1 / self.concentration - 1, least), 0)


class Grouping(NamedTuple):
    """What is known of the groups behind each of some figures."""

    clusters: Clusters
    size: np.ndarray  # The effective rows in a group: the groups' H over that of the rows.
    correlation: np.ndarray | float  # The intraclass correlation, which comes from all groups.

    def design_effect(self, row_variance: np.ndarray) -> np.ndarray:
        """How many times the groups multiply the variance of a ratio. It is at least 1."""
        effect = design_effect(self.clusters.variance, row_variance, self.size, self.correlation)
        return np.fmax(effect, 1)

    def freedom(self, of_rows: np.ndarray | float = np.inf) -> np.ndarray:
        return _freedom_in_groups(self.clusters.freedom, self.size, of_rows)


def _freedom_in_groups(
    of_groups: np.ndarray, group_size: np.ndarray, of_rows: np.ndarray | float = np.inf
) -> np.ndarray:
    """Satterthwaite's (1946): the groups' own freedom governs the share that they could add.

    So groups of one row each have the freedom of rows.
    """
    share = np.square(np.maximum(1 - 1 / group_size, 1e-4))
    return np.fmax(1 / (share / of_groups + (1 - share) / of_rows), 0)


def design_effect(
    group_variance: np.ndarray,
    row_variance: np.ndarray,
    group_size: np.ndarray,
    correlation: np.ndarray | float,
) -> np.ndarray:
    """The larger of two estimates of a figure's variance over that of independent rows.

    The spread between the groups sees any dependence within them, but is noisy where they are few.
    Moulton's (1986) factor takes any two rows of a group to be equally correlated, and is steady.
    """
    by_spread = np.where(row_variance > 0, group_variance / row_variance, 0)
    return np.fmax(by_spread, 1 + correlation * (group_size - 1))


def joint_freedom(variances: np.ndarray, freedoms: np.ndarray) -> np.ndarray:
    """That of a sum of variances, which lie along the first axis (Welch, 1947)."""
    shares = np.square(variances / variances.sum(axis=0))
    return np.fmax(1 / (shares / freedoms).sum(axis=0), 0)


def gap_in_groups(
    gram: np.ndarray,
    means: np.ndarray,
    sizes: np.ndarray,
    concentrations: np.ndarray,
    row_variance: np.ndarray,
    correlation: float,
    factors: np.ndarray = _FIRST_LESS_SECOND,
) -> tuple[np.ndarray, np.ndarray]:
    """The design effect and the freedom of a gap between the ratios of cells that share groups.

    The gap is the first cell's less the second's, or else the sum of all times their `factors`.
    `gram` has, for each gap, the products of the groups' amounts and sizes in the cells. The next
    three have a row for each cell, and `concentrations` are those of its rows. A gap that varies
    within groups can have an effect below 1.
    """
    scales, squared = factors / sizes, np.square(factors)
    influences = scales.repeat(2, axis=0)
    influences[1::2] *= -means
    between = np.einsum("ip,pij,jp->p", influences, gram, influences)
    of_sizes = gram[:, 1::2, 1::2]
    of_gap = np.einsum("ip,pij,jp->p", scales, of_sizes, scales)
    group_size = of_gap / (squared * concentrations).sum(axis=0)
    effect = design_effect(between, row_variance, group_size, correlation)
    # A search tries cells of very few groups, so none of them is lent any freedom.
    of_groups = of_sizes.diagonal(0, 1, 2).T / np.square(sizes)
    freedoms = _freedom_in_groups(np.maximum(1 / of_groups - 1, 0), of_groups / concentrations)
    return np.maximum(effect, _LEAST_EFFECT), joint_freedom(squared * of_groups, freedoms)


def student_evidence(evidence: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """A log likelihood ratio z^2 / 2, once its variance is only estimated, as in Student's test."""
    freedom = np.minimum(np.maximum(freedom, _TINY), 1 / _TINY)
    return freedom / 2 * np.log1p(2 * evidence / freedom)


class Intraclass(NamedTuple):
    """How alike the rows of a group are."""

    correlation: float
    covariance: float  # Between two rows' residuals, for each unit of their weights.
    design_effects: np.ndarray  # For each group: the variance of its sum over that of strangers.


def intraclass_of(
    groups: np.ndarray,
    residuals: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
    draws: np.ndarray | float,
) -> Intraclass:
    """By the method of moments. A residual comes times its weight, and has that variance.

    A group's summed residual has the variance V + covariance * pairs, where V adds up its rows'
    variances and `pairs` the products of the weights of any two of its rows. A row that counts
    several `draws` has pairs within itself.
    """
    sums, sizes, spreads = (np.bincount(groups, x) for x in (residuals, weights, variances))
    alone = np.bincount(groups, np.square(weights) / draws)
    pairs = np.square(sizes) - alone
    has_pairs = pairs > 1e-9 * np.square(sizes)
    if not has_pairs.any() or not spreads.sum():
        return Intraclass(0.0, 0.0, np.ones(len(sums)))
    # Each group is weighted by its size, and not by the square of that.
    scales = has_pairs / np.maximum(sizes, _TINY)
    covariance = max((scales * (np.square(sums) - spreads)).sum() / (scales * pairs).sum(), 0.0)
    correlation = min(covariance * alone.sum() / spreads.sum(), 1.0)
    effects = 1 + covariance * pairs * has_pairs / np.maximum(spreads, _TINY)
    return Intraclass(correlation, covariance, effects)
