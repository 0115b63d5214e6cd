"""What one call hands to a model."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ric._table.roles import ROLES, SETTLED_ROLES
from ric._table.tables import Table, open_table
from ric._table.target import Target, read_target
from ric._table.times import Times

WeightType = Literal["count", "relative"]

_INDEXED = pd.Series, pd.DataFrame
_ROLE_OF_ARGUMENT = {role.argument: role for role in ROLES.values()}


class NoWeightError(ValueError):
    """An adapter passes over such a batch, since the user did not choose where batches end."""


@dataclass(frozen=True)
class Batch:
    """Some rows of a table. The arrays have an entry for each of those."""

    table: Table
    target: Target | None = None
    roles: Mapping[str, Any] = field(default_factory=dict)  # What `Role.read` gave, by name.
    rows: np.ndarray | None = None  # Rising; None for all.
    classes: list[Any] | None = None  # Every label, if the user has listed them.
    settled_weight_type: WeightType | None = None  # If this is a part of the batch that settles it.

    def __len__(self) -> int:
        return self.table.n_rows if self.rows is None else len(self.rows)

    @property
    def weights(self) -> np.ndarray | None:
        """They are above zero. None if all are 1."""
        return self.roles.get("weights")

    @property
    def times(self) -> Times | None:
        return self.roles.get("times")

    @property
    def settled_roles(self) -> frozenset[str]:
        return SETTLED_ROLES.intersection(self.roles)

    def numbers(self, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        """A role as a float for each row, or for each of some."""
        given = self.roles[name] if rows is None else self.roles[name].take(rows)
        return given if isinstance(given, np.ndarray) else given.numbers()

    def require_rows(self) -> None:
        if len(self) == 0:
            raise ValueError(
                f"X has no rows (shape={(0, len(self.table.names))}); fit needs at least 1"
            )
        if "exposures" in self.roles and not self.roles["exposures"].any():
            raise ValueError("exposure is zero in every row, so there is no rate to find")

    def table_rows(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.rows is None else self.rows[rows]

    def take(self, rows: np.ndarray) -> "Batch":
        if len(rows) == len(self):
            return self
        return replace(
            self,
            target=self.target and self.target.take(rows),
            roles={name: given.take(rows) for name, given in self.roles.items()},
            rows=self.table_rows(rows),
        )


def read_batch(X: Any, y: Any = None, sample_weight: Any = None, **arguments: Any) -> Batch:
    """From the arguments of `fit`. Rows of weight zero are left out."""
    table = open_table(X)
    target = None if y is None else read_target(y, table.n_rows)
    arguments["sample_weight"] = sample_weight
    roles = {
        _ROLE_OF_ARGUMENT[name].name: _ROLE_OF_ARGUMENT[name].read(given, table.n_rows)
        for name, given in arguments.items()
        if given is not None
    }
    if isinstance(X, pd.DataFrame):
        _warn_of_order(X, {"y": y} | arguments)
    if "exposures" in roles:
        target = _as_numerator(target, arguments["exposure"])
    if (weights := roles.pop("weights", None)) is None or (weights == 1).all():
        return Batch(table, target, roles)
    if not weights.any():
        raise NoWeightError("sample_weight is all zero; at least one weight must be above zero")
    return Batch(table, target, roles | {"weights": weights}).take(np.flatnonzero(weights))


def _as_numerator(target: Target | None, exposure: Any) -> Target:
    """With an exposure even a target of zeros and ones is a number, whose sum is divided."""
    if target is None:
        raise ValueError("exposure needs y: the events or amounts whose sum is divided by its sum")
    name = getattr(exposure, "name", None)
    return replace(target, per=name if isinstance(name, str) and name else "exposure")


def _warn_of_order(X: pd.DataFrame, arguments: dict[str, Any]) -> None:
    """Rows are paired by position, as in scikit-learn, which a pandas user may not expect."""
    for name, given in arguments.items():
        if not isinstance(given, _INDEXED) or given.index.equals(X.index):
            continue
        if X.index.is_unique and given.index.is_unique and given.index.isin(X.index).all():
            warnings.warn(
                f"{name} has the index of X in another order, but rows are paired by position. "
                f"To pair them by index, pass {name}.loc[X.index]; if the order is right, pass "
                f"{name}.to_numpy().",
                stacklevel=4,
            )


def with_classes(batch: Batch, classes: Any) -> Batch:
    if classes is None or batch.target is None:
        return batch
    labels = read_target(classes, len(classes)).column.values.objects()
    return replace(batch, target=replace(batch.target, is_category=True), classes=labels)
