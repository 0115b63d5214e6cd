"""From a record of sums to an estimate, and from two to a contrast.

The sample and the running counts both give their sums in this form, so a figure has one interval
and one test wherever it is shown. docs/statistics.md has the formulas.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtr

from ric._evidence.intervals import Z_95, Numbers, VarianceFunction, widening
from ric._evidence.variance import Clusters, Grouping, joint_freedom

_ALPHA = 0.05
# A variance on f degrees of freedom is blended with the pooled one as if that had this over f.
_PRIOR_FREEDOM = 2
# However skewed an amount is, its variance at a nearby value is at least this share of its own.
_LEAST_VARIANCE = 0.25

_Sides = Sequence[np.ndarray] | np.ndarray  # A figure for each side of a contrast.

_ignoring_errors = np.errstate(divide="ignore", invalid="ignore", over="ignore")


class Scale(NamedTuple):
    """A figure is `origin + unit * value`, so that the powers of huge targets stay finite."""

    origin: float = 0.0
    unit: float = 1.0
    least: Numbers = -np.inf  # The limits of the figure itself.
    most: Numbers = np.inf

    def within_signs(self, least: float, most: float) -> Self:
        """For a target of this range. The mean of one that keeps its sign does so too."""
        return self._replace(least=0 if least >= 0 else -np.inf, most=0 if most <= 0 else np.inf)


RATES = Scale(least=0.0, most=1.0)


class Sums(NamedTuple):
    """What is known of a ratio of two sums, in each of some sets of rows."""

    value: np.ndarray
    rows: Clusters  # Each row is a cluster.
    # The variance that the ratio would have, up to a common factor, were all rows equally noisy.
    noise: np.ndarray
    scale: Scale
    groups: Grouping | None = None
    overdispersion: Numbers = 1.0  # A least design effect, as from a stream's ups and downs.

    @classmethod
    def of_rate(cls, rate: np.ndarray, size: np.ndarray, groups: Grouping | None = None) -> Self:
        """For the rate of a class in rows that, if independent, would be worth `size`."""
        variance = rate * (1 - rate) / size
        rows = Clusters(variance, 1 / size, size, variance * (1 - 2 * rate) / size)
        return cls(rate, rows, 1 / size, RATES, groups)

    @property
    def is_rate(self) -> bool:
        return self.scale is RATES


class Estimate(NamedTuple):
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Contrast(NamedTuple):
    """The second figure less the first."""

    difference: np.ndarray
    low: np.ndarray
    high: np.ndarray
    p_value: np.ndarray
    error: np.ndarray  # The standard error.


@_ignoring_errors
def independent_size(
    weights: np.ndarray, squares: np.ndarray, overall_units: np.ndarray
) -> np.ndarray:
    """How many independent rows of weight 1 a rate is worth, by the delta method.

    Each argument has the hits and then the misses: their summed weights, their summed variances,
    and the second over the first in all rows. A side's own unit may rest on few rows, so it is at
    least what the other side's implies, unless that is above the unit of both sides together.
    """
    units, total = squares / weights, weights.sum(axis=0)
    is_seen = weights > 1e-9 * total
    implied = overall_units * np.where(is_seen, units / overall_units, 1)[::-1]
    implied = np.where(np.isfinite(implied), implied, units[::-1])
    units = np.where(is_seen, np.fmax(units, np.minimum(implied, squares.sum(0) / total)), implied)
    size = np.square(total) / (weights[::-1] * units).sum(axis=0)
    return np.where(np.isfinite(size) & (size > 0), size, 0)


@_ignoring_errors
def effective_size(sums: Sums) -> np.ndarray:
    """The independent rows whose rate would have the same 95% interval."""
    function = _variance_function(sums, sums)
    return np.nan_to_num(-1 / function.curvature / np.square(widening(function.freedom)))


@_ignoring_errors
def estimate(
    sums: Sums,
    pool: Sums,
    z_low: Numbers = Z_95,
    z_high: Numbers = Z_95,
    rate: Sums | None = None,
) -> Estimate:
    """Rows that are too few to show their own spread or skew borrow those of the `pool`.

    If the figure is a `rate` less a baseline, its variance moves as that rate's does.
    """
    function, (origin, unit, least, most) = _variance_function(sums, pool, rate), sums.scale
    value, low, high = (origin + unit * x for x in (sums.value, *function.interval(z_low, z_high)))
    if rate is not None:
        least, most = value - rate.value, value - rate.value + 1
    if sums.is_rate:
        low, high = np.nan_to_num(low), np.nan_to_num(high, nan=1)
    value = np.clip(value, least, most)
    return Estimate(value, np.clip(low, least, most), np.clip(high, least, most))


@_ignoring_errors
def contrast(
    first: Sums,
    second: Sums,
    pool: Sums,
    paired: Clusters | None = None,
    z_low: Numbers = Z_95,
    z_high: Numbers = Z_95,
) -> Contrast:
    """Newcombe's (1998) interval, and the score test of no difference.

    `pool` is both sets of rows together. With groups, `paired` has the sums of the difference's
    own influence values, in which a group that is on both sides partly cancels.
    """
    sides = _variance_function(first, pool), _variance_function(second, pool)
    z, freedom, share = _score(first, second, sides, pool, paired)
    difference, p_value = second.value - first.value, 2 * stdtr(np.minimum(freedom, 1e12), -abs(z))
    p_value = np.where(np.isnan(difference), np.nan, np.nan_to_num(p_value, nan=1))
    ends = []
    for sign, level in (-1, z_low), (1, z_high):
        t = level * widening(freedom)
        reach = np.hypot(sides[0].reach(-sign, t), sides[1].reach(sign, t)) * np.sqrt(share)
        ends.append(difference + sign * np.where(np.isnan(reach), np.inf, reach))
    # The two methods part only at the very edge, where the one that claims less is followed.
    is_unproven = p_value > _ALPHA
    low = np.where(is_unproven, np.minimum(ends[0], 0), ends[0])
    high = np.where(is_unproven, np.maximum(ends[1], 0), ends[1])
    p_value = np.where((low <= 0) & (high >= 0), np.maximum(p_value, _ALPHA), p_value)
    error, unit = np.sqrt(share * (sides[0].variance + sides[1].variance)), first.scale.unit
    if first.is_rate:
        low, high = np.maximum(low, -1), np.minimum(high, 1)
    return Contrast(unit * difference, unit * low, unit * high, p_value, unit * error)


@_ignoring_errors
def contrast_of_totals(
    difference: np.ndarray, clusters: Clusters, unit: float, z_low: Numbers, z_high: Numbers
) -> Contrast:
    """From the clusters' own differences, which are in that `unit`. The test is Student's."""
    variance, freedom = clusters.variance, clusters.freedom
    slope = _skew(clusters) * np.sqrt(variance)
    # The interval only grows toward the long tail, so that it never claims more than the test.
    function = VarianceFunction(
        difference / unit, variance, np.minimum(slope, 0), np.maximum(slope, 0), freedom
    )
    low, high = np.where(variance > 0, function.interval(z_low, z_high), [[-np.inf], [np.inf]])
    z = function.value / np.sqrt(function.at(0 * variance)[0])
    p_value = np.where((variance > 0) & (freedom > 0), 2 * stdtr(freedom, -abs(z)), 1)
    return Contrast(difference, unit * low, unit * high, p_value, unit * np.sqrt(variance))


@_ignoring_errors
def contrast_score(sums: Sums, pooled_rows: float) -> tuple[np.ndarray, np.ndarray]:
    """The score of `contrast` and its freedom, for independent rows and a search's far tail.

    The sums have the two sides and then their pool along the first axis. A side's variance is at
    least its own, and is blended with so many rows of the pool's.
    """
    of_pool = Clusters(*(np.asarray(x)[2] for x in sums.rows))
    pool = Sums(sums.value[2], of_pool, sums.noise[2], sums.scale)
    function, pooled = _variance_function(sums, pool), _pooled_variance(sums, pool)
    share = pooled_rows / (pooled_rows + function.freedom)
    floor = function.variance + share * np.maximum(pooled - function.variance, 0)
    variances, slopes = function._replace(floor=floor).at(pool.value)
    score = _normal_score(sums.value[1] - sums.value[0], variances, slopes)
    return score, joint_freedom(variances[:2], np.asarray(function.freedom)[:2])


def _normal_score(difference: np.ndarray, variances: _Sides, slopes: _Sides) -> np.ndarray:
    """In the long tail, Wilson and Hilferty's cube root makes a skewed score nearly normal."""
    variance = variances[0] + variances[1]
    z = difference / np.sqrt(variance)
    skew = (slopes[1] * variances[1] - slopes[0] * variances[0]) / variance**1.5
    product = np.maximum(skew * z, 1e-6)
    return z * 6 * (np.cbrt(1 + product / 2) - 1) / product


def _score(
    first: Sums,
    second: Sums,
    sides: tuple[VarianceFunction, VarianceFunction],
    pool: Sums,
    paired: Clusters | None,
) -> tuple[np.ndarray, np.ndarray, Numbers]:
    """The z-score, its freedom, and the share of the variance that pairing leaves."""
    variances, slopes = zip(*(side.at(pool.value) for side in sides), strict=True)
    freedoms = np.array([np.broadcast_to(side.freedom, side.value.shape) for side in sides])
    # Where no row is a hit the variances are zero, but they would still go as one over the sizes.
    parts = [-side.curvature for side in sides] if first.is_rate else variances
    freedom = joint_freedom(np.array(parts), freedoms)
    share: Numbers = 1.0
    if paired is not None and first.groups is not None and second.groups is not None:
        # One more row is taken to disagree, so that pairs that all agree prove little.
        one_row = np.nan_to_num(
            np.fmax(*(np.square(x.rows.cubes / x.rows.squares) for x in (first, second)))
        )
        apart = first.groups.clusters.squares + second.groups.clusters.squares
        share = np.nan_to_num((paired.squares + one_row) / (apart + one_row), nan=1)
        freedom = np.minimum(freedom, paired.freedom)
    z = _normal_score((second.value - first.value) / np.sqrt(share), variances, slopes)
    return z, freedom, share


def _own_variance(sums: Sums) -> tuple[np.ndarray, Numbers, Numbers]:
    """With its freedom, and the design effect that is in it."""
    rows, groups = sums.rows, sums.groups
    variance, freedom = (rows.squares, np.inf) if sums.is_rate else (rows.variance, rows.freedom)
    effect = sums.overdispersion
    if groups is not None:
        effect, freedom = np.fmax(effect, groups.design_effect(variance)), groups.freedom(freedom)
    return variance * effect, freedom, effect


def _pooled_variance(sums: Sums, pool: Sums) -> np.ndarray:
    """The variance of the figure if its rows were as spread as those of the pool."""
    effect = sums.overdispersion
    if sums.groups is not None:
        effect = np.fmax(effect, sums.groups.design_effect(0 * sums.value))
    return pool.rows.variance * sums.noise / pool.noise * effect


def _skew(clusters: Clusters) -> np.ndarray:
    """That of the figure, shrunk by as much as normal clusters would show by chance."""
    skew = np.nan_to_num(clusters.cubes / clusters.squares**1.5).clip(-1, 1)
    return skew * np.fmax(1 - 6 * np.square(clusters.concentration / skew), 0)


def _slope(sums: Sums, variance: np.ndarray) -> np.ndarray:
    """How fast the variance grows with the mean: the third cumulant over the second."""
    skew = _skew(sums.rows)
    if sums.groups is not None:
        of_groups = _skew(sums.groups.clusters)
        skew = np.where(abs(of_groups) > abs(skew), of_groups, skew)
    return skew * np.sqrt(variance)


def _variance_function(sums: Sums, pool: Sums, rate: Sums | None = None) -> VarianceFunction:
    variance, freedom, effect = _own_variance(sums)
    if sums.is_rate:
        return VarianceFunction.of_rate(sums.value, 1 / sums.rows.concentration / effect, freedom)
    pooled, of_pool = _pooled_variance(sums, pool), _own_variance(pool)[0]
    own_slope = _slope(sums, variance)
    share = _PRIOR_FREEDOM / (_PRIOR_FREEDOM + np.square(freedom))
    variance = variance + share * np.maximum(pooled - variance, 0)
    floor = _LEAST_VARIANCE * variance
    if rate is not None:
        of_rate = _variance_function(rate, rate)
        return of_rate._replace(value=sums.value, variance=variance)
    # Rows that all agree, but for rounding, show nothing of how the next ones could differ.
    size = np.maximum(abs(pool.value), abs(pool.scale.origin / pool.scale.unit))
    is_flat = ~(pool.rows.squares / pool.noise > np.square(1e-12 * size))
    # The variance heads for the pooled one at the pooled mean, as fast as either's skew allows or,
    # for a target of one sign, as fast as if it grew in proportion to the mean.
    limits = [own_slope, _slope(pool, of_pool) * pooled / of_pool]
    if np.all(pool.scale.least == 0) or np.all(pool.scale.most == 0):
        limits.append(pooled / (pool.value + pool.scale.origin / pool.scale.unit))
    toward = np.nan_to_num((pooled - variance) / (pool.value - sums.value))
    borrowed = np.clip(toward, np.fmin.reduce(limits), np.fmax.reduce(limits))
    slopes = np.minimum(own_slope, borrowed), np.maximum(own_slope, borrowed)
    return VarianceFunction(
        sums.value, np.where(is_flat, np.inf, variance), *slopes, freedom, floor=floor
    )
