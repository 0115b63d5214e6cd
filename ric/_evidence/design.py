"""The sample's record of sums for any of its rows, given their weights and their groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ric import _core
from ric._evidence.figures import RATES, Scale, Sums, effective_size, independent_size
from ric._evidence.group_sums import GroupSums
from ric._evidence.variance import Clusters, Grouping, Intraclass, intraclass_of
from ric._lazy import lazy

Selection = np.ndarray | slice  # Some of the sampled rows.


@dataclass(frozen=True)
class SampleDesign:
    """Each array has an entry for each sampled row."""

    weights: np.ndarray  # How much of the stream each stands for.
    variances: np.ndarray  # The variance of its target, as a multiple of that of a usual row.
    draws: np.ndarray  # The independent rows that it is worth in itself.
    rows_stood_for: np.ndarray  # The rows of the stream, kept or not.
    groups: np.ndarray | None

    @lazy
    def shares(self) -> np.ndarray:
        """Weights of mean 1, whose squares neither overflow nor vanish."""
        return self.weights / self.weights.mean()

    @lazy
    def _everything(self) -> np.ndarray:
        return np.full(-(-len(self.weights) // 64), np.iinfo(np.uint64).max)

    def count_groups(self, bitsets: np.ndarray) -> np.ndarray:
        assert self.groups is not None
        return GroupSums(self.groups, self.shares).products(bitsets, self._everything).n_groups

    @np.errstate(divide="ignore", invalid="ignore")
    def rate_sizes(
        self,
        hits: np.ndarray,
        bitsets: np.ndarray,
        frequency_sizes: np.ndarray,
        confidence_sizes: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """What two sizes of independent rows come to in these groups, for many patterns at once.

        They are behind the share of all hits that each bitset holds, and its own rate of hits.
        """
        assert self.groups is not None
        terms = self.shares * hits, self.shares
        products = GroupSums(self.groups, *terms).products(bitsets, self._everything)
        events, sizes = (_core.sum_over_bitsets(bitsets, term) for term in terms)

        def in_groups(rates: np.ndarray, size: np.ndarray, clusters: Clusters, *more: Any) -> Any:
            grouping = Grouping(clusters, clusters.concentration * size, *more)
            return effective_size(Sums.of_rate(rates, size, grouping))

        total, rates = terms[0].sum(), np.minimum(events / sizes, 1)
        squares = products.spread(1 / sizes, -rates / sizes, 0, 0)
        by_rate = Clusters(squares, products.spread(0, 1 / sizes, 0, 0), products.n_groups)
        shares, n_with_hits = np.minimum(events / total, 1), len(np.unique(self.groups[hits]))
        squares = products.spread((1 - shares) / total, 0, -shares / total, 0)
        by_share = Clusters(squares, products.spread(1 / total, 0, 1 / total, 0), n_with_hits)
        correlation = SampleRatio(self, hits.astype(float)).intraclass.correlation
        return (
            in_groups(shares, frequency_sizes, by_share, correlation_of_shares(shares)),
            in_groups(rates, confidence_sizes, by_rate, correlation),
        )


def correlation_of_shares(shares: np.ndarray) -> np.ndarray:
    """Where a pattern holds no row of a class or all, nothing shows that a group's could differ."""
    return (np.abs(shares - 0.5) > 0.5 - 1e-9).astype(float)


class SampleRatio:
    """The weighted sum of some values over that of their exposures, or of 1.

    `strata` are parts of the rows, such as cohorts, whose own levels are left out of the intraclass
    correlation. With `is_exact` the ratios are known on all rows seen, and not only on the sample.
    """

    def __init__(
        self,
        design: SampleDesign,
        values: np.ndarray,
        exposures: np.ndarray | None = None,
        is_rate: bool = False,
        strata: np.ndarray | None = None,
        is_exact: bool = False,
        is_gap: bool = False,
    ) -> None:
        self.design, self._strata = design, strata
        least, most = float(values.min(initial=0)), float(values.max(initial=0))
        # Dividing by a power of two loses nothing, and keeps the cubes of huge values finite.
        self.unit = unit = 2.0 ** (np.frexp(max(-least, most, 1 / 2**1000))[1] - 1)
        if is_rate or (is_gap and max(-least, most) <= 1):
            self.unit = unit = 1.0
        self.amounts, self.sizes = design.shares * (values / unit), design.shares
        if exposures is not None:
            mean = float(exposures.mean()) or 1.0
            self.sizes, unit = design.shares * (exposures / mean), unit / mean
        self.scale = RATES if is_rate else Scale(unit=unit)
        if not (is_rate or is_gap):
            self.scale = self.scale.within_signs(least, most)
        # A row that stands for n independent ones has 1 / n of the variance of a single one.
        self.precisions = design.rows_stood_for if is_exact else design.draws
        self.noises = design.shares * self.sizes * design.variances * design.draws / self.precisions

    @lazy
    def intraclass(self) -> Intraclass:
        design, sizes = self.design, self.sizes
        assert design.groups is not None
        strata = np.zeros(len(sizes), np.intp) if self._strata is None else self._strata
        levels = np.bincount(strata, self.amounts) / np.maximum(np.bincount(strata, sizes), 1e-100)
        residuals = self.amounts - levels[strata] * sizes
        noises = design.shares * sizes * design.variances
        variances = noises * (np.square(residuals) / design.draws).sum() / (noises.sum() or 1)
        return intraclass_of(design.groups, residuals, sizes, variances, design.draws)

    @lazy
    def overall(self) -> Sums:
        return self.sums([slice(None)])

    @np.errstate(divide="ignore", invalid="ignore")
    def sums(self, selections: Sequence[Selection]) -> Sums:
        """A selection of no rows has the value NaN."""
        value, noise, *rows = np.reshape(list(map(self._of_rows, selections)), (-1, 6)).T
        sums = Sums(value, Clusters(*rows), noise, self.scale)
        if sums.is_rate:
            sides = np.reshape(list(map(self._of_sides, selections)), (-1, 2, 2))
            weights, variances = sides.transpose(1, 2, 0)
            size = independent_size(weights, variances, self._overall_units)
            sums = Sums.of_rate(np.minimum(value, 1), size)
        if self.design.groups is None:
            return sums
        clusters = self.clusters([[(1, rows)] for rows in selections])
        size = clusters.concentration / sums.rows.concentration
        return sums._replace(groups=Grouping(clusters, size, self.intraclass.correlation))

    def _of_rows(self, rows: Selection) -> tuple[float, ...]:
        amounts, sizes, precisions = self.amounts[rows], self.sizes[rows], self.precisions[rows]
        value = amounts.sum() / size if (size := sizes.sum()) else np.nan
        influences = (amounts - value * sizes) / size
        squares = np.square(influences) / precisions
        return (
            value,
            self.noises[rows].sum() / size**2,
            squares.sum(),
            (np.square(sizes) / precisions).sum() / size**2,
            precisions.sum(),
            (squares * influences / precisions).sum(),
        )

    def _of_sides(self, rows: Selection) -> list[list[float]]:
        """The weights of the hits and of the misses, and then their variances."""
        hits, sizes = self.amounts[rows], self.sizes[rows]
        sides, units = (hits, sizes - hits), sizes / self.precisions[rows]
        return [[side.sum() for side in sides], [(side * units).sum() for side in sides]]

    @lazy
    def _overall_units(self) -> np.ndarray:
        weights, variances = np.array(self._of_sides(slice(None)))
        return (variances / weights)[:, None]

    @np.errstate(divide="ignore", invalid="ignore")
    def clusters(
        self, figures: Sequence[Sequence[tuple[int, Selection]]], are_totals: bool = False
    ) -> Clusters:
        """For each of some figures that add up signed ratios, or signed totals, of some rows."""
        return Clusters(*np.reshape([self._of_figure(x, are_totals) for x in figures], (-1, 4)).T)

    def _of_figure(self, parts: Sequence[tuple[int, Selection]], are_totals: bool) -> Clusters:
        design, pieces = self.design, []
        for sign, rows in parts:
            amounts, sizes = self.amounts[rows], self.sizes[rows]
            if not are_totals:
                amounts = (amounts - amounts.sum() / sizes.sum() * sizes) / sizes.sum()
            groups = sizes if design.groups is None else design.groups[rows]
            pieces.append(
                [sign * amounts, sizes, groups, design.draws[rows], self.precisions[rows]]
            )
        influences, sizes, groups, draws, precisions = map(
            np.concatenate, zip(*pieces, strict=True)
        )
        squares, shares = np.square(influences), sizes / sizes.sum()
        if design.groups is None:
            cubes = (squares * influences / np.square(precisions)).sum()
            concentration = (np.square(shares) / precisions).sum()
            return Clusters((squares / precisions).sum(), concentration, precisions.sum(), cubes)
        clusters = Clusters.of(np.bincount(groups, influences), np.bincount(groups, shares))
        # The spread between the sampled groups holds the noise of sampling, which an exact figure
        # lacks. What is left of it is uncertain, so one standard error of that noise stays in.
        noise = (squares * (1 / draws - 1 / precisions)).sum()
        margin = noise * np.sqrt(2 / np.maximum(clusters.freedom, 2))
        left = max(clusters.squares - noise, 0) + margin
        return clusters._replace(
            squares=left, cubes=clusters.cubes * (left / clusters.squares) ** 1.5
        )
