"""What one call hands to a model."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ric._table.groups import Groups, read_cohorts, read_groups
from ric._table.scales import numbers_of
from ric._table.tables import Table, open_table
from ric._table.target import Target, read_column, read_target
from ric._table.times import Times, read_times

# Sums of weights, and of their squares, stay far from overflow.
MOST_WEIGHT = 1e18

WeightType = Literal["count", "relative"]

_INDEXED = pd.Series, pd.DataFrame


class NoWeightError(ValueError):
    """An adapter passes over such a batch, since the user did not choose where batches end."""


@dataclass(frozen=True)
class Batch:
    """Some rows of a table. The arrays have an entry for each of those."""

    table: Table
    target: Target | None = None
    weights: np.ndarray | None = None  # Above zero; None if all are 1.
    baselines: np.ndarray | None = None
    rows: np.ndarray | None = None  # Rising; None for all.
    classes: list[Any] | None = None  # Every label, if the user has listed them.
    groups: Groups | None = None
    times: Times | None = None
    settled_weight_type: WeightType | None = None  # If this is a part of the batch that settles it.

    def __len__(self) -> int:
        return self.table.n_rows if self.rows is None else len(self.rows)

    def require_rows(self) -> None:
        if len(self) == 0:
            raise ValueError(
                f"X has no rows (shape={(0, len(self.table.names))}); fit needs at least 1"
            )

    def table_rows(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.rows is None else self.rows[rows]

    def take(self, rows: np.ndarray) -> "Batch":
        if len(rows) == len(self):
            return self
        return replace(
            self,
            target=self.target and self.target.take(rows),
            weights=None if self.weights is None else self.weights[rows],
            baselines=None if self.baselines is None else self.baselines[rows],
            rows=self.table_rows(rows),
            groups=self.groups and self.groups.take(rows),
            times=self.times and self.times.take(rows),
        )


def read_batch(
    X: Any,
    y: Any = None,
    weights: Any = None,
    baselines: Any = None,
    groups: Any = None,
    time: Any = None,
    cohort: Any = None,
) -> Batch:
    """Rows of weight zero are left out."""
    table = open_table(X)
    target = None if y is None else read_target(y, table.n_rows)
    if target is not None and cohort is not None:
        target = replace(target, cohorts=read_cohorts(cohort, table.n_rows))
    batch = Batch(
        table, target, groups=None if groups is None else read_groups(groups, table.n_rows)
    )
    if time is not None:
        batch = replace(batch, times=read_times(time, table.n_rows))
    if isinstance(X, pd.DataFrame):
        beside = {"y": y, "sample_weight": weights, "baseline": baselines, "groups": groups}
        _warn_of_order(X, beside | {"time": time, "cohort": cohort})
    if baselines is not None:
        batch = replace(batch, baselines=_read_numbers("baseline", baselines, table.n_rows))
    if weights is None:
        return batch
    weights = _read_numbers("sample_weight", weights, table.n_rows)
    check_range(
        "sample_weight", weights, 0, MOST_WEIGHT, "a weight is a count of rows or a relative size"
    )
    if table.n_rows and not weights.any():
        raise NoWeightError("sample_weight is all zero; at least one weight must be above zero")
    if (weights == 1).all():
        return batch
    return replace(batch, weights=weights).take(np.flatnonzero(weights))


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


def _read_numbers(name: str, given: Any, n_rows: int) -> np.ndarray:
    if np.isscalar(given):
        given = np.full(n_rows, given)
    return numbers_of(read_column(name, given, n_rows), f"{name} must hold finite numbers, but")


def check_range(name: str, numbers: np.ndarray, low: float, high: float, reason: str) -> None:
    if (outside := (numbers < low) | (numbers > high)).any():
        row = int(outside.argmax())
        raise ValueError(
            f"{name} holds {numbers[row]:g} in row {row}, but {reason}, from {low:g} to {high:g}"
        )
