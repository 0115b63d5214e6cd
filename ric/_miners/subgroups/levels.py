"""The outcome "higher than the rest", for a rate or a mean. Each row has one of a few levels."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logit

from ric import _core
from ric._evidence.design import SampleDesign
from ric._evidence.group_sums import GroupProducts, GroupSums
from ric._evidence.variance import gap_in_groups, intraclass_of, student_evidence
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Outcome, Reference, shapes_of

_TILTS = np.geomspace(1e-3, 200, 80)


class _Errors(NamedTuple):
    """What the variance of a set of rows is taken from, where their number does not tell it."""

    # For each row: its weight, residual and hessian; the variance that its residual should have;
    # and the products of weight by weight, and of residual and hessian, behind the one it has.
    terms: np.ndarray
    correlation: float = 0.0
    within: np.ndarray | None = None  # Each row's moments, less its group's random intercept.

    @classmethod
    def of(
        cls, weights: np.ndarray, moments: np.ndarray, variances: np.ndarray, draws: np.ndarray
    ) -> Self:
        residuals, hessians = weights * moments.T
        pairs = (
            (weights, weights),
            (residuals, residuals),
            (residuals, hessians),
            (hessians, hessians),
        )
        products = (first * second / draws for first, second in pairs)
        return cls(np.column_stack([weights, residuals, hessians, variances, *products]))


@dataclass
class LevelOutcome(Outcome):
    levels: np.ndarray
    weights: np.ndarray
    variances: np.ndarray | None  # The weights times their noise, if rows differ in that.
    values: np.ndarray  # A value for each level, or a chance for each two: a miss and a hit.
    are_chances: bool
    design: SampleDesign
    residuals: np.ndarray  # For each row, the target less what was expected, in its own unit.
    stated: np.ndarray | None = None  # The baseline's chances as they were given.
    dispersion: float = 1.0
    hit_scale: float = 1.0  # What gives hits their true weight, where classes were sampled apart.
    is_mixture: bool = False  # Whether the rows' values have distributions of different shapes.
    group_sums: GroupSums | None = None
    _errors: _Errors | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.n_levels = len(self.values) * (1 + self.are_chances)
        if self.are_chances:  # That of a small subgroup in which every row is a hit.
            least = expit(logit(self.values.min()) + np.log(self.hit_scale))
            self.most_divergence = -float(np.log(least))

    def under_its_design(self) -> Self:
        """With each group weighted by what it is worth, so that no large one drowns the rest."""
        groups, weights, draws = self.design.groups, self.weights, self.design.draws
        if groups is None and not self.is_mixture:
            return self
        if (moments := self._moments(np.bincount(self.levels, weights, self.n_levels))) is None:
            return self
        moments = moments.take(self.levels, axis=0)
        variances = (weights if self.variances is None else self.variances) * moments[:, 1]
        if groups is None:
            return replace(self, _errors=_Errors.of(weights, moments, variances, draws))
        residuals, hessians = weights * moments.T
        intraclass = intraclass_of(groups, residuals, hessians, variances, draws)
        shares, within = 1 / intraclass.design_effects[groups], None
        if np.average(shares, weights=weights) < tuning.LEAST_GROUP_WEIGHT:
            intercepts = np.bincount(groups, residuals) / np.bincount(groups, hessians)
            rest = residuals - hessians * (1 - shares) * intercepts[groups]
            within = np.column_stack([rest, hessians])
        errors = _Errors.of(weights * shares, moments, variances * np.square(shares), draws)
        return replace(
            self,
            weights=weights * shares,
            group_sums=GroupSums(groups, residuals * shares, hessians * shares),
            _errors=errors._replace(correlation=intraclass.correlation, within=within),
        )

    def moments_within_groups(self) -> np.ndarray | None:
        return None if self._errors is None else self._errors.within

    def histograms(self, bitsets: np.ndarray) -> np.ndarray:
        """The weight of each level, and then any sums that a variance is taken from."""
        bitsets = np.atleast_2d(bitsets)
        sums = [_core.sum_by_level(bitsets, self.levels, self.weights, self.n_levels)]
        if self._errors is not None:
            sums.append(_core.sum_terms(bitsets, self._errors.terms))
        elif self.variances is not None:
            sums.append(_core.sum_over_bitsets(bitsets, self.variances)[:, None])
        return sums[0] if len(sums) == 1 else np.concatenate(sums, axis=1)

    def sizes(self, histograms: np.ndarray) -> np.ndarray:
        return histograms[:, : self.n_levels].sum(axis=1)

    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        ratios = self._ratios(parts, wholes) / self.dispersion
        if self._errors is None and self.variances is None:
            return ratios
        if self._errors is not None:
            inside = parts[:, self.n_levels :]
            sums = np.array([inside, wholes[:, self.n_levels :] - inside]).transpose(2, 0, 1)
            return self._over_design_effects(ratios, sums, self._errors.correlation, products)
        sides = np.maximum(np.stack([parts, wholes - parts]), 0)
        sizes = np.maximum(sides[..., :-1].sum(axis=-1), 1e-100)
        variances = (sides[..., -1] / np.square(sizes)).sum(axis=0) / (1 / sizes).sum(axis=0)
        return ratios / np.maximum(variances, 1)

    @np.errstate(divide="ignore", invalid="ignore")
    def _over_design_effects(
        self,
        ratios: np.ndarray,
        sums: np.ndarray,
        correlation: float,
        products: GroupProducts | None,
    ) -> np.ndarray:
        """A side's level is its residuals over its hessians H. Its assumed variance is 1 / H."""
        weights, residuals, hessians, variances, squares, by_residual, mixed, by_hessian = sums
        means, squared = residuals / hessians, np.square(hessians)
        spreads = by_residual + means * (means * by_hessian - 2 * mixed)
        assumed, expected, observed = (
            x[0] + x[1] for x in np.array([hessians, variances, spreads]) / squared
        )
        if self.is_mixture:
            # Where the mixture ends, its tilts see a rarity that no row's distribution has.
            by_score = np.square(means[0] - means[1]) / assumed / 2 / self.dispersion
            ratios = np.minimum(ratios, by_score)
        if products is None:
            evidence = ratios * assumed / np.maximum(expected, observed / self.dispersion)
        else:
            # Unless the rows are a mixture, the ratio has already allowed for their own spread.
            of_rows = expected if self.is_mixture else observed * (observed > 1e-9 * expected)
            effect, freedom = gap_in_groups(
                products.gram, means, hessians, squares / np.square(weights), of_rows, correlation
            )
            evidence = student_evidence(ratios * assumed / (expected * effect), freedom)
        return np.where((evidence > 0) & (evidence < np.inf), evidence, 0)

    def _ratios(self, parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
        part, whole = np.empty((2, len(parts), self.n_levels))
        part[:], whole[:] = parts[:, : self.n_levels], wholes[:, : self.n_levels]
        ratios = _core.contrasts(part, whole, self.values, self.are_chances, not self.is_mixture)
        if self.stated is None:
            return ratios
        return np.minimum(ratios, _core.contrasts(part, whole, self.stated, True))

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
        draws = self.design.draws[rows]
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
            largest = exponents.max(axis=-1)
            tilted = np.exp(exponents - largest[..., None])
            cumulants = largest + np.log(tilted.sum(axis=-1))
            means = (tilted * residuals[seen]).sum(axis=-1) / tilted.sum(axis=-1)
        gains = 2 * np.abs(tilts[..., 0] - cumulants / means)
        places = np.maximum.accumulate(np.abs(means), axis=1) / (shares * hessians).sum()
        of_rows = moments.take(self.levels[rows], axis=0) * self.weights[rows, None]
        return Reference(of_rows, shapes_of(places, gains))
