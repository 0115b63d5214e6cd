"""What a log's rows bring that its first ones did not show: new values, classes and common items.

A census is taken of each part of the log, and those of the parts are joined.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._changes.channels import with_shares
from ric._changes.coder import Coder, most_values_among
from ric._changes.columns import UNLISTED
from ric._changes.rows import ReadRows
from ric._changes.segments import Segments
from ric._changes.tuning import REVIEW_PERIODS
from ric._table.column import Column
from ric._table.groups import keys_of
from ric._threads import ONE_THREAD

# So many of a period's commonest unlisted values are counted, so none that has 1% is missed.
_MOST_LEADERS = 100
# Of the groups, so many of the largest are followed, and as many that are picked by their hash.
_GROUPS_FOLLOWED = 256


class Newcomers(NamedTuple):
    """The unlisted values of one column. Both tables know a value by its `key`."""

    arrivals: pd.DataFrame  # The earliest ones, in order, each with its `position` and `period`.
    leaders: pd.DataFrame  # The commonest of each `period`, with their `rows` and `position` in it.
    values: dict[float, Any]

    @classmethod
    def of(
        cls, cells: Column, positions: np.ndarray, periods: np.ndarray, n_arrivals: int
    ) -> "Newcomers":
        cells = cells.distinct()
        keys = keys_of(cells.values)
        rows = pd.DataFrame({"key": keys[cells.codes], "position": positions, "period": periods})
        tables = _pruned(rows, rows.assign(rows=1), n_arrivals)
        kept = np.flatnonzero(np.isin(keys, _keys_in(tables)))
        values = zip(keys[kept].tolist(), cells.values.take(kept).objects(), strict=True)
        return cls(*tables, dict(values))

    @classmethod
    def joined(cls, parts: Sequence["Newcomers"], n_arrivals: int) -> "Newcomers":
        arrivals, leaders = pd.concat(x.arrivals for x in parts), [x.leaders for x in parts]
        tables = _pruned(arrivals, pd.concat(leaders), n_arrivals)
        values = {key: value for part in parts for key, value in part.values.items()}
        return cls(*tables, {key: values[key] for key in _keys_in(tables).tolist()})


def _pruned(
    arrivals: pd.DataFrame, leaders: pd.DataFrame, n_arrivals: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    arrivals = arrivals.sort_values("position", kind="stable").drop_duplicates("key")
    cells = leaders.groupby(["period", "key"], as_index=False, sort=False)
    leaders = cells.agg({"rows": "sum", "position": "min"})
    # A part may hold few rows of a period, so a value's other periods break the ties.
    leaders["total"] = leaders.groupby("key")["rows"].transform("sum")
    leaders = leaders[leaders["total"] > 1].sort_values(["rows", "total"], ascending=False)
    leaders = leaders.groupby("period").head(_MOST_LEADERS).drop(columns="total")
    leaders = leaders.sort_values("position", kind="stable", ignore_index=True)
    return arrivals[:n_arrivals].reset_index(drop=True), leaders


def _keys_in(tables: Sequence[pd.DataFrame]) -> np.ndarray:
    return np.unique(np.concatenate([table["key"] for table in tables]))


class Census(NamedTuple):
    n_rows: pd.Series  # By period.
    # The weight of all rows and of each item, by stretch of `REVIEW_PERIODS` periods.
    items: dict[int, np.ndarray]
    newcomers: dict[int, Newcomers]  # By a column's place among the watched ones.
    classes: pd.Series  # Each one's first period.
    groups: pd.DataFrame  # Some groups, each in one period: its `rows`, and the `parts` with any.

    @classmethod
    def of(
        cls,
        rows: ReadRows,
        positions: np.ndarray,
        periods: np.ndarray,
        segments: Segments,
        names: Sequence[Hashable],
    ) -> "Census":
        """From rows in the order of their positions, with the cells of the watched columns."""
        codes = Coder(rows, segments.columns, names, ONE_THREAD).block(slice(0, rows.n_rows)).codes
        newcomers = {}
        for at, cells in enumerate(rows.cells):
            if len(unlisted := np.flatnonzero(codes[at] == UNLISTED)):
                newcomers[at] = Newcomers.of(
                    Column(cells.values, cells.codes[unlisted]),
                    *(positions[unlisted], periods[unlisted], _n_arrivals(segments, at)),
                )
        numbers = with_shares(rows.numbers, periods - periods[0])
        weights = np.ones(rows.n_rows) * numbers.get("weights", 1) * numbers.get("shares", 1)
        items = {
            stretch: _item_weights(codes[:, span], weights[span], segments)
            for stretch, span in runs_of(periods // REVIEW_PERIODS)
        }
        by_row, classes = pd.Series(periods), numbers.get("classes")
        firsts = by_row[:0] if classes is None else by_row.groupby(classes).min()
        groups = _groups_of(numbers.get("groups"), periods)
        return cls(by_row.value_counts().sort_index(), items, newcomers, firsts, groups)

    @classmethod
    def joined(cls, parts: Sequence["Census"], segments: Segments) -> "Census":
        items: dict[int, np.ndarray] = {}
        for part in parts:
            items |= {stretch: items.get(stretch, 0) + x for stretch, x in part.items.items()}
        newcomers = {
            at: Newcomers.joined(
                [x.newcomers[at] for x in parts if at in x.newcomers], _n_arrivals(segments, at)
            )
            for at in sorted({at for part in parts for at in part.newcomers})
        }
        return cls(
            pd.concat(part.n_rows for part in parts).groupby(level=0).sum(),
            items,
            newcomers,
            pd.concat(part.classes for part in parts).groupby(level=0).min(),
            _followed(pd.concat(part.groups for part in parts).groupby(level=0).sum()),
        )

    @property
    def splits_groups(self) -> bool:
        """Whether many groups have a period's rows in two parts, or one group has them in many."""
        parts = self.groups["parts"]
        return len(parts) > 0 and (parts.iloc[:_GROUPS_FOLLOWED].mean() > 1.1 or parts.max() > 3)


def runs_of(numbers: np.ndarray) -> list[tuple[int, slice]]:
    """Each of some sorted numbers, and where it is."""
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
    return [(int(numbers[edges[at]]), slice(*edges[at : at + 2])) for at in range(len(edges) - 1)]


def _n_arrivals(segments: Segments, at: int) -> int:
    """One more than a column has room for shows that it overflows."""
    column, most = segments.columns[at], most_values_among(len(segments.columns))
    return (most + 1 - len(column.values)) * column.is_complete


def _item_weights(codes: np.ndarray, weights: np.ndarray, segments: Segments) -> np.ndarray:
    pairs = zip(codes, segments.columns, strict=True)
    sums = [np.bincount(cells, weights, column.room) for cells, column in pairs]
    return np.concatenate([[weights.sum()], *sums])


def _groups_of(groups: np.ndarray | None, periods: np.ndarray) -> pd.DataFrame:
    keys = np.zeros(0, np.uint64)
    if groups is not None:
        keys = pd.util.hash_array(pd.util.hash_array(periods) ^ groups.astype(np.uint64))
    keys, counts = np.unique(keys, return_counts=True)
    return _followed(pd.DataFrame({"rows": counts, "parts": 1}, keys))


def _followed(groups: pd.DataFrame) -> pd.DataFrame:
    """They are sorted by their hash."""
    rest = groups.iloc[_GROUPS_FOLLOWED:].nlargest(_GROUPS_FOLLOWED, "rows")
    return pd.concat([groups.iloc[:_GROUPS_FOLLOWED], rest])
