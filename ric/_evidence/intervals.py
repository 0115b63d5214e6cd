"""Score intervals: the values that lie within so many of their own standard errors of a figure."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

Z_95 = 1.959963984540054

Numbers = np.ndarray | float


def widening(freedom: Numbers) -> np.ndarray:
    """How many times wider Student's 95% interval is than the normal one."""
    if np.all(np.isposinf(freedom)):
        return np.ones(np.shape(freedom))
    return np.where(freedom > 0, stdtrit(np.clip(freedom, 1e-2, 1e12), 0.975) / Z_95, np.inf)


class VarianceFunction(NamedTuple):
    """The variance that a figure would have if its true value were `value + step`.

    It is `variance + slope * step + curvature * step^2`, and at least `floor`. Few events have a
    small variance just when their mean is small, which an interval must allow for.
    """

    value: np.ndarray
    variance: np.ndarray
    slope_below: np.ndarray
    slope_above: np.ndarray
    freedom: Numbers = np.inf
    curvature: Numbers = 0.0
    floor: Numbers = 0.0

    @classmethod
    def of_rate(cls, rate: np.ndarray, size: np.ndarray, freedom: Numbers = np.inf) -> Self:
        """p (1 - p) / size, which gives Wilson's (1927) interval."""
        slope = (1 - 2 * rate) / size
        return cls(rate, rate * (1 - rate) / size, slope, slope, freedom, -1 / size)

    def at(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variance there, and its slope."""
        step = value - self.value
        slope = np.where(step < 0, self.slope_below, self.slope_above)
        variance = self.variance + (slope + self.curvature * step) * step
        return np.maximum(variance, self.floor), slope + 2 * self.curvature * step

    def reach(self, sign: int, t: Numbers) -> np.ndarray:
        """The step below (-1) or above (1) that is `t` of its own standard errors long."""
        growth = sign * (self.slope_below if sign < 0 else self.slope_above)
        if np.any(self.floor):
            # Where the variance shrinks, the figure lies in the long tail of a skewed amount.
            # This is the first term of Cornish and Fisher's expansion.
            skew = np.nan_to_num(-growth / np.sqrt(self.variance)).clip(0, 1)
            t = t + skew * (np.square(t) - 1) / 6
        scale, half = 1 / np.square(t) - self.curvature, growth / 2
        step = (half + np.sqrt(np.square(half) + scale * self.variance)) / scale
        step = np.maximum(step, t * np.sqrt(self.floor))
        return np.where(np.isnan(step), np.inf, step)

    def interval(self, z_low: Numbers, z_high: Numbers) -> tuple[np.ndarray, np.ndarray]:
        low, high = (z * widening(self.freedom) for z in (z_low, z_high))
        return self.value - self.reach(-1, low), self.value + self.reach(1, high)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def wilson_interval(
    share: np.ndarray, size: np.ndarray, z_low: Numbers = Z_95, z_high: Numbers = Z_95
) -> tuple[np.ndarray, np.ndarray]:
    """It stays inside [0, 1] and keeps a width at both ends. With no rows it is all of [0, 1]."""
    share = np.nan_to_num(share)
    low, high = VarianceFunction.of_rate(share, size).interval(z_low, z_high)
    return np.clip(low, 0, share), np.clip(high, share, 1)
