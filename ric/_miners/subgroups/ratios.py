"""The outcome "higher than the rest" on the plain target: a ratio of two sums, as in a group-by."""

import numpy as np
from scipy.special import kl_div

from ric._evidence.design import SampleRatio
from ric._evidence.figures import Scale, Sums, contrast_score
from ric._evidence.group_sums import GroupProducts, GroupSums
from ric._evidence.powers import PowerNames, power_of
from ric._evidence.variance import gap_in_groups, student_evidence
from ric._miners.subgroups import tuning
from ric._miners.subgroups.outcomes import Reference, TermOutcome, shapes_of

# The mean residuals, in standard deviations of a row, at which the search's gains are tabulated.
_PLACES = np.geomspace(1e-3, 30, 60)


class RatioOutcome(TermOutcome):
    """With `sign` -1 it is lower. The test is that of any other contrast."""

    def __init__(
        self, ratio: SampleRatio, sign: int, is_gap: bool = False, dispersion: float = 1.0
    ) -> None:
        """A subgroup's ratio must pass that of all rows or, if it `is_gap` from a baseline, zero."""
        self._ratio, self._sign, self.dispersion = ratio, sign, dispersion
        sizes, draws = ratio.sizes, ratio.design.draws
        self._level = ratio.amounts.sum() / sizes.sum()
        self._bar = 0.0 if is_gap else self._level
        residuals = ratio.amounts - self._level * sizes
        are_plain = bool((sizes == 1).all() and (draws == 1).all())
        self._names = names = PowerNames("y", not are_plain, not are_plain)
        numbers = {"w": np.ones(len(sizes)), "v": 1 / draws, "t": 1 / np.square(draws)}
        numbers |= {"y": residuals, "e": sizes}
        self._terms = {name: power_of(name, numbers) for name in self._needed(names)}
        self._terms[names.noise] = ratio.noises
        self.terms = np.column_stack(list(self._terms.values()))
        if ratio.design.groups is not None:
            self.group_sums = GroupSums(ratio.design.groups, residuals, sizes)

    def _needed(self, names: PowerNames) -> list[str]:
        return names.up_to(3)

    def sizes(self, histograms: np.ndarray) -> np.ndarray:
        return histograms[:, 0]

    @np.errstate(divide="ignore", invalid="ignore")
    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        histograms = np.array([parts, wholes - parts, wholes + 0 * parts])
        # What subtraction leaves of an empty side is no size.
        histograms[1, :, 0] *= histograms[1, :, 0] > 1e-9 * histograms[2, :, 0]
        powers = dict(zip(self._terms, histograms.transpose(2, 0, 1), strict=True))
        sums = self._names.sums(powers, Scale())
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
        return np.square(contrast_score(sums, tuning.POOLED_ROWS)) / 2

    def is_surely_high(self, rows: np.ndarray) -> bool:
        ratio = self._ratio
        return bool(self._sign * (ratio.amounts[rows] - self._bar * ratio.sizes[rows]).sum() > 0)

    def reference(self, histogram: np.ndarray, rows: np.ndarray | slice) -> Reference | None:
        """Gains are those of a Poisson count with the rows' skew, so that outliers do not lead."""
        sizes, draws = self._ratio.sizes[rows], self._ratio.design.draws[rows]
        if not (size := histogram[0]) > 0:
            return None
        residuals = self._sign * (self._terms["wy"][rows] - histogram[1] / size * sizes)
        squares = np.square(residuals) / draws
        if not (variance := squares.sum() / size) > np.square(1e-12 * self._level):
            return None
        # In these units a set's variance is its hessian, and an average row's is about 1.
        unit = np.sqrt(variance * sizes.mean() / draws.mean())
        moments = np.column_stack([residuals / unit, sizes * variance / unit**2])
        skew = float((squares * residuals / draws).sum() / squares.sum() / unit)
        places = _PLACES * max(abs(skew), 1)
        gains = [_gains(places, max(side * skew, 1e-3)) for side in (1, -1)]
        return Reference(moments, shapes_of(np.array([places, places]), np.array(gains)))


class EventOutcome(RatioOutcome):
    """For events over exposures, by the quasi-Poisson likelihood (Wedderburn, 1974)."""

    def __init__(self, ratio: SampleRatio, sign: int) -> None:
        super().__init__(ratio, sign)
        # Times a rate, this is the variance that Poisson events would have.
        self._terms["poisson"] = ratio.design.shares * ratio.sizes / ratio.design.draws / ratio.unit
        self.terms = np.column_stack(list(self._terms.values()))

    def _needed(self, names: PowerNames) -> list[str]:
        return names.up_to(2)

    def _between_rows(self, sums: Sums, powers: dict[str, np.ndarray]) -> np.ndarray:
        rates, sizes = np.maximum(sums.value + self._level, 0), powers[self._names.name(1, 0)]
        exposures = (np.square(sizes) / powers["poisson"])[:2]  # As of independent rows.
        pooled = (rates[:2] * exposures).sum(axis=0) / exposures.sum(axis=0)
        deviance = (exposures * kl_div(rates[:2], pooled)).sum(axis=0)
        # The dispersion is that of both sides' rows or, if it is larger, that of each side's own.
        squares, noises = sums.rows.squares[:2], sums.noise[:2]
        usual = (squares * np.square(sizes[:2])).sum(axis=0) / powers[self._names.noise][2]
        dispersion = np.fmax(
            usual * noises.sum(axis=0) / (pooled / exposures).sum(axis=0),
            squares.sum(axis=0) / (rates[:2] / exposures).sum(axis=0),
        )
        # Only what exceeds Poisson's variance rests on the rows' own spread.
        by_spread = student_evidence(deviance / dispersion, sums.rows.freedom[2])
        return np.fmin(deviance, by_spread)


def _gains(places: np.ndarray, skew: float) -> np.ndarray:
    """Twice the log likelihood ratio for each unit of residual, by Bennett's function."""
    return 2 * kl_div(1 + skew * places, 1) / (skew**2 * places)
