"""A record of sums from sums of powers, which add up over rows, batches and shards.

A power is named by its factor and then its variables. The factor is a row's weight `w`, the
variance `v` of that weight, or its third moment `t`. The variables are the target `y`, its gap `g`
from the baseline `b`, and the exposure `e`. So `vye` is the sum of v * y * e.
"""

from collections.abc import Mapping
from functools import reduce
from math import comb
from typing import NamedTuple

import numpy as np

from ric._evidence.figures import Scale, Sums
from ric._evidence.variance import Clusters

Powers = Mapping[str, np.ndarray]


class PowerNames(NamedTuple):
    """Those behind the ratio of one variable."""

    variable: str
    has_exposure: bool
    is_relative: bool  # If not, weights are counts, whose third moment is their variance.

    def name(self, order: int, power: int) -> str:
        """The factor of that order, times the variable to a power and the exposure to the rest."""
        factor = "wvt"[order - 1] if self.is_relative else "wvv"[order - 1]
        return factor + self.variable * power + "e" * (order - power) * self.has_exposure

    @property
    def noise(self) -> str:
        return "ve" if self.has_exposure else "v"

    def up_to(self, most: int) -> list[str]:
        names = [self.name(order, k) for order in range(1, most + 1) for k in range(order + 1)]
        return list(dict.fromkeys([*names, self.noise]))

    def central(self, powers: Powers, order: int, centre: np.ndarray) -> np.ndarray:
        """The sum of a power of the residuals, by the binomial theorem in Horner's form."""
        total = powers[self.name(order, 0)]
        for k in range(1, order + 1):
            total = comb(order, k) * powers[self.name(order, k)] - centre * total
        return total

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def sums(self, powers: Powers, scale: Scale) -> Sums:
        """Cubes that are absent or unknown count as no skew."""
        size = powers[self.name(1, 0)]
        value, squared = np.where(size > 0, powers[self.name(1, 1)] / size, np.nan), np.square(size)
        squares = self.central(powers, 2, value)
        # Subtraction leaves a speck of the rows' distance from the origin.
        squares = np.where(squares > 1e-13 * powers[self.name(2, 2)], squares, 0) / squared
        concentration = powers[self.name(2, 0)] / squared
        cubes = 0.0
        if self.name(3, 3) in powers:
            cubes = np.nan_to_num(
                self.central(powers, 3, value) / (squared * size), posinf=0, neginf=0
            )
        count = np.where(concentration < 1 - 1e-9, np.ceil(1 / concentration - 1e-9), 1)
        rows = Clusters(squares, concentration, count, cubes)
        return Sums(value, rows, powers[self.noise] / squared, scale)


def power_of(name: str, numbers: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each row's term. `numbers` has the factors and the variables by their letters."""
    return reduce(np.multiply, (numbers[letter] for letter in name))
