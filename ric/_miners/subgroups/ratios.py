"""The outcome "higher than the rest" on the plain target: a ratio of two sums, as in a group-by."""

import numpy as np
from scipy.special import kl_div

from ric._evidence.design import SampleRatio
from ric._evidence.figures import Sums, contrast_score
from ric._evidence.group_sums import GroupProducts, GroupSums
from ric._evidence.powers import PowerNames, power_of
from ric._evidence.variance import gap_in_groups, student_evidence
from ric._lazy import lazy
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Reference, TermOutcome, shapes_of

# The mean residuals, in standard deviations of a row, at which the search's gains are tabulated.
_PLACES = np.geomspace(1e-3, 30, 60)


class RatioOutcome(TermOutcome):
    """With `sign` -1 it is lower. The test is that of any other contrast."""

    _highest_power = 3

    def __init__(
        self, ratio: SampleRatio, sign: int, is_gap: bool = False, dispersion: float = 1.0
    ) -> None:
        """A subgroup's ratio must pass that of all rows, or zero if it `is_gap` from a baseline."""
        self._ratio, self._sign, self.dispersion = ratio, sign, dispersion
        sizes, draws = ratio.sizes, ratio.design.draws
        self._level = ratio.amounts.sum() / sizes.sum()
        self._bar = 0.0 if is_gap else self._level
        residuals = ratio.amounts - self._level * sizes
        are_plain = bool((sizes == 1).all() and (draws == 1).all())
        self._names = names = PowerNames("y", not are_plain, not are_plain)
        numbers = {"w": np.ones(len(sizes)), "v": 1 / draws, "t": 1 / np.square(draws)}
        numbers |= {"y": residuals, "e": sizes}
        extra = {names.noise: ratio.noises} | self._more_terms()
        self._order = list(dict.fromkeys([*names.up_to(self._highest_power), *extra]))
        self.terms = np.empty((len(sizes), len(self._order)))
        for place, name in enumerate(self._order):
            self.terms[:, place] = extra[name] if name in extra else power_of(name, numbers)
        self._residuals = residuals
        if ratio.design.groups is not None:
            self.group_sums = GroupSums(ratio.design.groups, residuals, sizes)

    def _more_terms(self) -> dict[str, np.ndarray]:
        return {}

    def sizes(self, histograms: np.ndarray) -> np.ndarray:
        return histograms[:, 0]

    @np.errstate(divide="ignore", invalid="ignore")
    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        histograms = np.array([parts, wholes - parts, wholes + 0 * parts])
        # What subtraction leaves of an empty side is no size.
        histograms[1, :, 0] *= histograms[1, :, 0] > 1e-9 * histograms[2, :, 0]
        powers = dict(zip(self._order, histograms.transpose(2, 0, 1), strict=True))
        sums = self._names.sums(powers, self._ratio.scale._replace(origin=self._level, unit=1.0))
        is_higher = self._sign * (sums.value[0] - sums.value[1]) > 0
        evidence = self._between_rows(sums, powers) / self.dispersion
        if products is not None:
            effect, freedom = gap_in_groups(
                products.gram,
                sums.value[:2],
                histograms[:2, :, 0],
                sums.rows.concentration[:2],
                sums.rows.squares[:2].sum(axis=0),
                self._ratio.intraclass.correlation,
            )
            evidence = student_evidence(evidence / effect, freedom)
        return np.where(is_higher & np.isfinite(evidence), evidence, 0)

    def _between_rows(self, sums: Sums, powers: dict[str, np.ndarray]) -> np.ndarray:
        """The evidence of a gap, if rows are independent. The sums are inside, outside and both."""
        score, freedom = contrast_score(sums, tuning.POOLED_ROWS)
        return student_evidence(np.square(score) / 2, freedom)

    def divergence(self, part: np.ndarray, whole: np.ndarray) -> float:
        """By the spread of all rows, so that rows are not less extreme for varying more."""
        (size, residual), (total, _) = part[0, :2], whole[0, :2]
        if not (self._sign * residual > 0 and size < total and self._shape):
            return 0.0
        unit, variance, skew = self._shape
        place = np.array(self._sign * residual / size * unit / variance)
        hessian = self._ratio.sizes.mean() * variance / unit**2
        return float(hessian * place * _gains(place, max(skew, 1e-3)) / 2)

    def is_surely_high(self, rows: np.ndarray) -> bool:
        ratio = self._ratio
        return bool(self._sign * (ratio.amounts[rows] - self._bar * ratio.sizes[rows]).sum() > 0)

    def reference(self, histogram: np.ndarray, rows: np.ndarray | slice) -> Reference | None:
        """Gains are those of a Poisson count with the rows' skew, so that outliers do not lead."""
        sizes = self._ratio.sizes[rows]
        if not histogram[0] > 0:
            return None
        residuals = self._sign * (self._residuals[rows] - histogram[1] / histogram[0] * sizes)
        if (shape := self._shape_of(residuals, rows)) is None:
            return None
        unit, variance, skew = shape
        moments = np.column_stack([residuals / unit, sizes * variance / unit**2])
        places = _PLACES * max(abs(skew), 1)
        gains = [_gains(places, max(side * skew, 1e-3)) for side in (1, -1)]
        return Reference(moments, shapes_of(np.array([places, places]), np.array(gains)))

    @lazy
    def _shape(self) -> tuple[float, float, float] | None:
        return self._shape_of(self._sign * self._residuals, slice(None))

    def _shape_of(
        self, residuals: np.ndarray, rows: np.ndarray | slice
    ) -> tuple[float, float, float] | None:
        """An average row's standard deviation, the variance for each unit of size, and the skew."""
        sizes, draws = self._ratio.sizes[rows], self._ratio.design.draws[rows]
        squares = np.square(residuals) / draws
        if not (variance := squares.sum() / sizes.sum()) > np.square(1e-12 * self._level):
            return None
        unit = np.sqrt(variance * sizes.mean() / draws.mean())
        return unit, variance, float((squares * residuals / draws).sum() / squares.sum() / unit)


class EventOutcome(RatioOutcome):
    """For events over exposures, by the quasi-Poisson likelihood (Wedderburn, 1974)."""

    _highest_power = 2

    def _more_terms(self) -> dict[str, np.ndarray]:
        """Times a rate, this one is the variance that Poisson events would have."""
        ratio = self._ratio
        return {"poisson": ratio.design.shares * ratio.sizes / ratio.design.draws / ratio.unit}

    def _between_rows(self, sums: Sums, powers: dict[str, np.ndarray]) -> np.ndarray:
        rates, sizes = np.maximum(sums.value + self._level, 0), powers[self._names.name(1, 0)]
        exposures = (np.square(sizes) / powers["poisson"])[:2]  # As of independent rows.
        pooled = (rates[:2] * exposures).sum(axis=0) / exposures.sum(axis=0)
        deviance = (exposures * kl_div(rates[:2], pooled)).sum(axis=0)
        # The dispersion is that of both sides' rows or, if it is larger, that of each side's own.
        squares, noises = sums.rows.squares[:2], sums.noise[:2]
        per_unit = (squares * np.square(sizes[:2])).sum(axis=0) / powers[self._names.noise][2]
        of_pool, poisson = per_unit * noises.sum(axis=0), (pooled / exposures).sum(axis=0)
        dispersion = np.fmax(
            of_pool / poisson, squares.sum(axis=0) / (rates[:2] / exposures).sum(axis=0)
        )
        # What exceeds Poisson's variance comes from rates that differ by row. Those may have a
        # lognormal's long tail, in which a few rows prove little.
        beyond = np.maximum(of_pool - poisson, 0) / np.square(pooled)
        by_logs = np.square(np.log(rates[0] / rates[1])) / beyond / 2
        by_spread = np.fmin(deviance / dispersion, by_logs)
        return np.fmin(deviance, student_evidence(by_spread, sums.rows.freedom[2]))


def _gains(places: np.ndarray, skew: float) -> np.ndarray:
    """Twice the log likelihood ratio for each unit of residual, by Bennett's function."""
    return 2 * kl_div(1 + skew * places, 1) / (skew**2 * places)
