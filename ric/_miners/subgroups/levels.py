"""The outcome "higher than the rest", for a rate or a mean. Each row has one of a few levels."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logit, logsumexp

from ric import _core
from ric._evidence.design import Design
from ric._evidence.groups import (
    GroupProducts,
    GroupSums,
    Likeness,
    freedom_of,
    joint_freedom,
    likeness_of,
    student_evidence,
)
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Outcome, Reference, shapes_of

_TILTS = np.geomspace(1e-3, 200, 80)


class _Grouping(NamedTuple):
    likeness: Likeness
    moments: np.ndarray  # A residual and a hessian for each level.
    within: np.ndarray | None  # The same for each row, less what its group's leaning explains.


@dataclass
class LevelOutcome(Outcome):
    levels: np.ndarray
    weights: np.ndarray
    variances: np.ndarray | None  # The weights times their noise, if rows differ in that.
    values: np.ndarray  # A value for each level, or a chance for each two: a miss and a hit.
    are_chances: bool
    design: Design
    residuals: np.ndarray  # For each row, the target less what was expected, in its own unit.
    stated: np.ndarray | None = None  # The baseline's chances as they were given.
    dispersion: float = 1.0
    hit_scale: float = 1.0  # What gives hits their true weight, where classes were sampled apart.
    group_sums: GroupSums | None = None
    _grouping: _Grouping | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.n_levels = len(self.values) * (1 + self.are_chances)
        if self.are_chances:  # That of a small subgroup in which every row is a hit.
            least = expit(logit(self.values.min()) + np.log(self.hit_scale))
            self.most_divergence = -float(np.log(least))

    def in_groups(self) -> Self:
        """With each group weighted by what it is worth, so that no large one drowns the rest."""
        groups, totals = self.design.groups, np.bincount(self.levels, self.weights, self.n_levels)
        if groups is None or (moments := self._moments(totals)) is None:
            return self
        variances = self.weights if self.variances is None else self.variances
        residuals, hessians = moments.take(self.levels, axis=0).T
        terms = self.weights * residuals, self.weights * hessians
        likeness = likeness_of(groups, *terms, variances * hessians, self.design.draws)
        shares, within = 1 / likeness.design_effects[groups], None
        if np.average(shares, weights=self.weights) < tuning.LEAST_GROUP_WEIGHT:
            leanings = np.bincount(groups, terms[0]) / np.bincount(groups, terms[1])
            rest = terms[0] - terms[1] * (1 - shares) * leanings[groups]
            within = np.column_stack([rest, terms[1]])
        return replace(
            self,
            weights=self.weights * shares,
            variances=variances * np.square(shares),
            group_sums=GroupSums(groups, terms[0] * shares, terms[1] * shares),
            _grouping=_Grouping(likeness, moments, within),
        )

    def moments_within_groups(self) -> np.ndarray | None:
        return None if self._grouping is None else self._grouping.within

    def histograms(self, bitsets: np.ndarray) -> np.ndarray:
        """After the levels' weights comes their variance: for each level if there are groups."""
        bitsets = np.atleast_2d(bitsets)
        sums = _core.sum_by_level(bitsets, self.levels, self.weights, self.n_levels)
        if self.variances is None:
            return sums
        if self._grouping is None:
            return np.column_stack([sums, _core.sum_over_bitsets(bitsets, self.variances)])
        noises = _core.sum_by_level(bitsets, self.levels, self.variances, self.n_levels)
        return np.column_stack([sums, noises])

    def sizes(self, histograms: np.ndarray) -> np.ndarray:
        return histograms[:, : self.n_levels].sum(axis=1)

    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        ratios = self._ratios(parts, wholes) / self.dispersion
        if products is not None:
            effects, freedom = self._design_effects(parts, wholes - parts, products)
            return student_evidence(ratios / effects, freedom)
        if self.variances is not None and self._grouping is None:
            sides = np.stack([parts, wholes - parts])
            sizes = np.maximum(sides[..., :-1].sum(axis=-1), 1e-100)
            # The smaller side decides.
            noises = (sides[..., -1] / np.square(sizes)).sum(axis=0) / (1 / sizes).sum(axis=0)
            ratios /= np.maximum(noises, 1)
        return ratios

    def _ratios(self, parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
        sums = [np.broadcast_to(x, parts.shape)[:, : self.n_levels].copy() for x in (parts, wholes)]
        ratios = _core.contrasts(sums[0], sums[1], self.values, self.are_chances)
        if self.stated is None:
            return ratios
        return np.minimum(ratios, _core.contrasts(sums[0], sums[1], self.stated, True))

    def _design_effects(
        self, parts: np.ndarray, rests: np.ndarray, products: GroupProducts
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the gap between each part and its rest: its variance over the assumed, and freedom.

        A side's level is E / H, its summed residuals over its summed hessians, and the ratios
        assume that this has the variance 1 / H.
        """
        assert self._grouping is not None
        (likeness, moments, _), sides = self._grouping, np.maximum(np.stack([parts, rests]), 0)
        weights, variances = sides[..., : self.n_levels], sides[..., self.n_levels :]
        residuals, hessians = moments.T
        with np.errstate(divide="ignore", invalid="ignore"):
            scales = 1 / (weights * hessians).sum(axis=-1)
            means = (weights * residuals).sum(axis=-1) * scales
            independent = (variances * hessians).sum(axis=-1) * np.square(scales)
            errors = residuals - means[..., None] * hessians
            between_rows = (variances * np.square(errors)).sum(axis=-1) * np.square(scales)
            (inside, outside), slopes = scales, means * scales
            between_groups = products.spread(inside, -slopes[0], -outside, slopes[1])
            by_spread = between_groups / between_rows.sum(axis=0) * independent.sum(axis=0)
            by_likeness = (1 - likeness.correlation) * independent.sum(axis=0)
            by_likeness += likeness.covariance * products.spread(0, inside, 0, -outside)
            by_spread[~(between_rows.sum(axis=0) > 1e-9 * independent.sum(axis=0))] = 0
            effects = np.fmax(by_spread, by_likeness) / scales.sum(axis=0)

            crowding = [products.spread(0, inside, 0, 0), products.spread(0, 0, 0, outside)]
            n_rows = np.square(weights.sum(axis=-1)) / variances.sum(axis=-1)
            freedoms = freedom_of(1 / np.array(crowding), n_rows)
        freedom = joint_freedom(crowding, list(freedoms)) * (products.n_groups > 1)
        return np.where(effects > 0, effects, np.inf), freedom

    def divergence(self, part: np.ndarray, whole: np.ndarray) -> float:
        """At the classes' true proportions, so that it does not depend on the sample's size."""
        if self.hit_scale != 1:
            scales = np.resize([1, self.hit_scale], part.shape[1])
            part, whole = part * scales, whole * scales
        return self._for_each_row(self._ratios(part, whole), part, whole)

    def is_surely_high(self, rows: np.ndarray) -> bool:
        shares, residuals = self.design.weights[rows], self.residuals[rows]
        shares = shares / shares.sum()
        mean = (shares * residuals).sum()
        draws = np.broadcast_to(self.design.draws, len(self.levels))[rows]
        variance = (np.square(shares * (residuals - mean)) / draws).sum()
        return bool(mean > tuning.LEAST_RAW_Z * np.sqrt(variance))

    def _moments(self, totals: np.ndarray) -> np.ndarray | None:
        """A residual and a hessian for each level, against rows with these weights by level."""
        if np.count_nonzero(totals) < 2:
            return None
        shares = totals / totals.sum()
        if not self.are_chances:
            residuals = self.values - (shares * self.values).sum()
            variance = (shares * np.square(residuals)).sum()
            return np.column_stack([residuals, np.full(len(shares), variance)])
        if not (shares[::2].any() and shares[1::2].any()):
            return None
        factor = _core.best_odds_factor(totals.copy(), self.values)
        chances = expit(logit(self.values) + np.log(factor))
        residuals = np.column_stack([-chances, 1 - chances]).ravel()
        return np.column_stack([residuals, np.repeat(chances * (1 - chances), 2)])

    def reference(self, histogram: np.ndarray, rows: np.ndarray | slice) -> Reference | None:
        totals = histogram[: self.n_levels]
        if (moments := self._moments(totals)) is None:
            return None
        # Tilting by t multiplies each level's chance by exp(t * residual). With K(t) the log of
        # the mean of that, the tilted mean is K'(t), and the log likelihood ratio of a row at that
        # mean is t K'(t) - K(t): Legendre's transform. The kernel wants twice that over the mean.
        shares, (residuals, hessians) = totals / totals.sum(), moments.T
        tilts = np.array([_TILTS, -_TILTS])[..., None]
        if self.are_chances:
            chances, by_chance = -residuals[::2], shares[::2] + shares[1::2]
            tilted = 1 - chances + chances * np.exp(tilts)
            cumulants = ((np.log(tilted) - tilts * chances) * by_chance).sum(axis=-1)
            means = ((chances * np.exp(tilts) / tilted - chances) * by_chance).sum(axis=-1)
        else:
            seen = shares > 0
            exponents = tilts * residuals[seen] + np.log(shares[seen])
            cumulants = logsumexp(exponents, axis=-1)
            means = (np.exp(exponents - cumulants[..., None]) * residuals[seen]).sum(axis=-1)
        gains = 2 * np.abs(tilts[..., 0] - cumulants / means)
        places = np.maximum.accumulate(np.abs(means), axis=1) / (shares * hessians).sum()
        of_rows = moments.take(self.levels[rows], axis=0) * self.weights[rows, None]
        return Reference(of_rows, shapes_of(places, gains))
