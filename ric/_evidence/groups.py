"""What rows are worth when those of one group go together.

A figure of some rows is, to first order, a sum over them. Its variance is then taken in two ways,
and the larger stands. One supposes that any two rows of a group are equally alike (Moulton, 1986):
it is steady, since the correlation comes from all groups. The other is the spread between the
groups' own sums (Liang and Zeger, 1986): it sees any kind of likeness, but needs many groups.
"""

from typing import NamedTuple

import numpy as np

from ric import _core


class GroupProducts(NamedTuple):
    """For each part of a whole: sums over the groups, of products of the groups' own sums."""

    gram: np.ndarray  # By part. The part's terms come first, and then those of the rest.
    n_groups: np.ndarray  # That have a row in the part.

    def spread(self, *coefficients: np.ndarray | float) -> np.ndarray:
        """The sum of squares, over the groups, of a combination of their terms."""
        combination = np.empty(self.gram.shape[:2])
        for place, coefficient in enumerate(coefficients):
            combination[:, place] = coefficient
        return np.maximum(np.einsum("pi,pij,pj->p", combination, self.gram, combination), 0)


class GroupSums:
    """Some terms of each row, for any sets of rows. A set is a bitset."""

    def __init__(self, groups: np.ndarray, *terms: np.ndarray) -> None:
        self._terms = _core.GroupedTerms(groups, np.column_stack(terms))
        self._wholes: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def products(self, parts: np.ndarray, whole: np.ndarray) -> GroupProducts:
        return GroupProducts(*self._terms.products(parts, *self._of_whole(whole)))

    def _of_whole(self, whole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two that were used last are remembered."""
        key = whole.tobytes()
        known = self._wholes.pop(key, None) or self._terms.sums(whole)
        self._wholes = dict([*list(self._wholes.items())[-1:], (key, known)])
        return known


class Likeness(NamedTuple):
    """How alike the rows of a group are."""

    correlation: float
    covariance: float  # Between two rows' residuals, for each unit of their weights.
    design_effects: np.ndarray  # For each group: the variance of its sum, over that of strangers.


def likeness_of(
    groups: np.ndarray,
    residuals: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
    draws: np.ndarray | float,
) -> Likeness:
    """By the method of moments. A residual comes times its weight, and has that variance.

    A group's summed residual E has the variance V + covariance * pairs, where V adds up its rows'
    variances and `pairs` the products of the weights of any two of its rows. A row that counts
    several `draws` has pairs within itself.
    """
    sums, sizes, spreads = (np.bincount(groups, x) for x in (residuals, weights, variances))
    alone = np.bincount(groups, np.square(weights) / draws)
    pairs = np.square(sizes) - alone
    has_pairs = pairs > 1e-9 * np.square(sizes)
    if not has_pairs.any() or not spreads.sum():
        return Likeness(0.0, 0.0, np.ones(len(sums)))
    # Each group has a say by its size, and not by the square of that.
    say = has_pairs / sizes
    covariance = max((say * (np.square(sums) - spreads)).sum() / (say * pairs).sum(), 0.0)
    correlation = min(covariance * alone.sum() / spreads.sum(), 1.0)
    return Likeness(correlation, covariance, 1 + covariance * pairs * has_pairs / spreads)


def freedom_of(n_groups: np.ndarray, n_rows: np.ndarray) -> np.ndarray:
    """The degrees of freedom of a variance that rests on so many effective groups and rows.

    Only the share of it that groups could add is in doubt (Satterthwaite, 1946), so rows that are
    each alone have no limit.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.clip(1 - n_groups / n_rows, 1e-4, 1)
        return np.nan_to_num(np.maximum(n_groups - 1, 0) / np.square(share))


def joint_freedom(variances: list[np.ndarray], freedoms: list[np.ndarray]) -> np.ndarray:
    """Those of a sum of variances, as in Welch's test."""
    with np.errstate(divide="ignore", invalid="ignore"):
        doubts = sum(np.square(v) / f for v, f in zip(variances, freedoms, strict=True))
        return np.nan_to_num(np.square(sum(variances)) / doubts, posinf=0)


def student_evidence(evidence: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """A log likelihood ratio z^2 / 2, once its variance is only estimated."""
    return freedom / 2 * np.log1p(2 * evidence / np.maximum(freedom, 1e-100))
