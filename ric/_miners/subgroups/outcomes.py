"""What one list looks for. A set of rows is judged by its histogram, which adds up over rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ric import _core
from ric._evidence.group_sums import GroupProducts, GroupSums

SHAPE_STEPS = 256  # As in the kernel.


class Reference(NamedTuple):
    """What the search needs in order to set some rows against the rest of them."""

    moments: np.ndarray  # A residual and a hessian for each row.
    shapes: np.ndarray


class Outcome(ABC):
    group_sums: GroupSums | None = None
    dispersion = 1.0  # How many times noisier than chance the rows are.
    most_divergence = np.inf
    # If this outcome adjusts or weights the rows, this makes one for the target as it was given.
    plain: "Callable[[], TermOutcome] | None" = None
    # A more powerful test that proves less. It may only narrow a subgroup that this one proves.
    sharp: "Outcome | None" = None

    @abstractmethod
    def histograms(self, bitsets: np.ndarray) -> np.ndarray:
        """A row of sums for each bitset."""

    @abstractmethod
    def sizes(self, histograms: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def evidence(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        """The log likelihood ratio of each part being higher than the rest of its whole.

        Without the `products` of `group_sums`, rows are taken to be independent.
        """

    def merit(
        self, parts: np.ndarray, wholes: np.ndarray, products: GroupProducts | None = None
    ) -> np.ndarray:
        """What the search ranks the parts by. A p-value never rests on it."""
        return self.evidence(parts, wholes, products)

    @abstractmethod
    def reference(self, histogram: np.ndarray, rows: np.ndarray | slice) -> Reference | None:
        """For the rows of this histogram; None if they do not vary."""

    @abstractmethod
    def is_surely_high(self, rows: np.ndarray) -> bool:
        """Whether these rows' own figure is high, as a user would check it."""

    def moments_within_groups(self) -> np.ndarray | None:
        """A second view for the search, of how rows differ from the others of their group."""
        return None

    def divergence(self, part: np.ndarray, whole: np.ndarray) -> float:
        """The evidence for each row of a part, against all the others. Each is one histogram."""
        return self._for_each_row(self.evidence(part, whole), part, whole)

    def _for_each_row(self, evidence: np.ndarray, part: np.ndarray, whole: np.ndarray) -> float:
        size = float(self.sizes(part)[0])
        return size and float(evidence[0]) * (1 / size - 1 / float(self.sizes(whole)[0]))


class TermOutcome(Outcome):
    """One whose histogram is the sum of some terms for each row."""

    terms: np.ndarray

    def histograms(self, bitsets: np.ndarray) -> np.ndarray:
        return _core.sum_terms(np.atleast_2d(bitsets), self.terms)

    def confirms(self, bitsets: np.ndarray) -> np.ndarray:
        """For each set of rows, False if its gap is known to have another cause."""
        return np.ones(len(bitsets), bool)


def shapes_of(means: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The kernel's two tables, from rising mean residuals and the gain for each unit at those."""
    grid = np.square(np.linspace(0, 1, SHAPE_STEPS + 1))
    return np.array(
        [
            [SHAPE_STEPS**2 / places[-1], *np.interp(grid * places[-1], [0, *places], [0, *gain])]
            for places, gain in zip(means, gains, strict=True)
        ]
    )
