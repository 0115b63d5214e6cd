"""What a row may come with beside its cells and its target. Each such role is declared here once.

Batches, the sample, saved files, the commands and the adapters all loop over `ROLES`.
"""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from ric._table.groups import KEY_BITS, read_cohorts, read_groups
from ric._table.scales import numbers_of, scale_of
from ric._table.target import read_column
from ric._table.times import read_times

# Sums of weights or exposures, and of their powers, stay far from overflow.
MOST_WEIGHT = 1e18


class Role(NamedTuple):
    name: str  # In code, in files and in messages.
    argument: str  # Of `fit`.
    option: str  # Of the adapters.
    flag: str  # Of the commands.
    # It gives something that `take`s rows and has their `numbers`. Without it the role is a number.
    reader: Callable[[Any, int], Any] | None = None
    least: float = -np.inf
    most: float = np.inf
    meaning: str = ""  # Why those are its limits.
    # What a batch without it has. If that is None, every batch of a model has it, or none does.
    default: float | None = None
    is_sampled: bool = True  # Whether a sampled row keeps its number.

    def read(self, given: Any, n_rows: int) -> Any:
        if self.reader is not None:
            return self.reader(given, n_rows)
        if isinstance(given, str):
            raise ValueError(f"{self.argument} is the text {given!r}; pass the column's values")
        column = read_column(
            self.argument, np.full(n_rows, given) if np.isscalar(given) else given, n_rows
        )
        cure = "mend or drop that row"
        if scale_of(column.values) == "durations":
            cure = "divide the durations by their unit, such as pd.Timedelta(days=1)"
        numbers = numbers_of(column, f"{self.argument} must hold finite numbers, but", cure)
        check_range(self.argument, numbers, self.least, self.most, self.meaning)
        return numbers


ROLES = {
    role.name: role
    for role in [
        Role(
            *("weights", "sample_weight", "weight", "weight"),
            least=0,
            most=MOST_WEIGHT,
            meaning="a weight is a count of rows or a relative size",
            default=1.0,
        ),
        Role(
            *("exposures", "exposure", "exposure", "per"),
            least=0,
            most=MOST_WEIGHT,
            meaning="an exposure is an amount of time or a number of trials",
        ),
        Role("baselines", "baseline", "baseline", "baseline"),
        Role("groups", "groups", "groups", "groups", read_groups, 0, 2**KEY_BITS - 1),
        # The sample holds times in its scores, and cohorts in its classes.
        Role("times", "time", "time", "time", read_times, is_sampled=False),
        Role("cohorts", "cohort", "cohort", "cohort", read_cohorts, is_sampled=False),
    ]
}
# Those that every estimator takes.
COMMON_ROLES = frozenset({"weights", "groups", "times"})
# Those that the first batch settles for all later ones.
SETTLED_ROLES = frozenset(name for name, role in ROLES.items() if role.default is None)


def check_taken(owner: str, given: Collection[str], taken: Collection[str]) -> None:
    for name in given:
        if name not in taken:
            raise TypeError(f"a {owner} takes no {ROLES[name].argument}")


def check_range(name: str, numbers: np.ndarray, low: float, high: float, reason: str) -> None:
    if (outside := (numbers < low) | (numbers > high)).any():
        row = int(outside.argmax())
        raise ValueError(
            f"{name} holds {numbers[row]:g} in row {row}, but {reason}, from {low:g} to {high:g}"
        )
