"""The record of a change, and the table of them."""

import math
from collections.abc import Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._changes.channels import Channels, Gauge
from ric._patterns.pattern_set import label_array
from ric._table.scales import Scale
from ric._table.times import shown_times
from ric._table.values import object_array

COLUMNS = [
    *("id", "kind", "pattern", "items", "label", "start", "time", "stop"),
    *("before", "after", "elsewhere", "excess", "score"),
]


class Trace(NamedTuple):
    """A segment's figure around a change, as a ratio of two sums in each period."""

    edges: np.ndarray  # Where each period starts, and where the last ends.
    amounts: np.ndarray
    sizes: np.ndarray
    other_amounts: np.ndarray  # For a volume, the other rows' number. Both sizes are all rows'.
    other_sizes: np.ndarray

    @classmethod
    def of(cls, channels: Channels, gauge: Gauge, sums: np.ndarray, edges: np.ndarray) -> "Trace":
        """From the running sums of the segment and of all rows, or of all rows alone."""
        amounts, sizes = (
            np.diff(sums[:, at], axis=0) for at in (gauge.shown_amount, gauge.shown_size)
        )
        is_whole = sums.shape[2] == 1
        if gauge.is_volume:
            sizes = np.ones(len(sizes)) if is_whole else sizes[:, 1]
            others = amounts[:, -1] - amounts[:, 0]
            return cls(edges, amounts[:, 0].copy(), sizes.copy(), others, sizes * (not is_whole))
        amounts = channels.units.center * sizes + channels.units.spread * amounts
        rest = (x[:, -1] - x[:, 0] for x in (amounts, sizes))
        return cls(edges, amounts[:, 0].copy(), sizes[:, 0].copy(), *rest)

    def between(self, first: int, stop: int) -> "Trace":
        return Trace(self.edges[first : stop + 1], *(x[first:stop] for x in self[1:]))

    def extended(self, later: "Trace") -> "Trace":
        """With those periods of another that come after its own, unless some lie between."""
        if later.edges[0] > self.edges[-1]:
            return self
        first = int(later.edges.searchsorted(self.edges[-1]))
        more = later.between(first, len(later.amounts))
        edges = np.append(self.edges[:-1], more.edges) if len(more.edges) else self.edges
        return Trace(edges, *map(np.append, self[1:], more[1:]))

    def matched(self, n_later: int, cycle: int) -> "Trace":
        """With the phases of a cycle weighted as they are in the periods that follow."""
        phases = np.arange(len(self.amounts) + n_later) % max(cycle, 1)
        earlier, later = (np.bincount(x, minlength=cycle) for x in np.split(phases, [-n_later]))
        if (later > 0)[earlier == 0].any():
            return self
        weights = (later / np.maximum(earlier, 1))[phases[:-n_later]]
        return Trace(self.edges, *(x * weights / weights.mean() for x in self[1:]))

    @property
    def level(self) -> float:
        return _ratio(self.amounts.sum(), self.sizes.sum())

    @property
    def other_level(self) -> float:
        return _ratio(self.other_amounts.sum(), self.other_sizes.sum())


def _ratio(amount: float, size: float) -> float:
    return float(amount / size) if size > 0 else math.nan


class Change(NamedTuple):
    """`start`, `time` and `stop` are positions in time or, if there is none, in rows.

    `before` is of the rows from `before_start` to `before_stop`, and `after` of those from
    `after_start` to `row`. What an older file did not hold is NaN.
    """

    kind: str
    pattern: str
    items: tuple[Any, ...] | None
    label: Any
    start: float
    time: float
    stop: float
    before: float
    after: float
    elsewhere: float
    excess: float
    score: float
    row: int
    before_start: int
    before_stop: int
    after_start: int
    # For a volume, the target's rate or mean in the segment's rows and in the others.
    target_inside: float = math.nan
    target_outside: float = math.nan
    trace: Trace | None = None

    @property
    def id(self) -> str:
        words = self.kind, self.pattern, str(self.label), self.row, float(self.time).hex()
        return blake2b(ascii(words).encode(), digest_size=8).hexdigest()


def figures_of(earlier: Trace, window: Trace, is_volume: bool) -> dict[str, float]:
    """The columns of a change that give its size."""
    before, after, elsewhere = earlier.level, window.level, window.other_level - earlier.other_level
    if is_volume and not math.isnan(elsewhere):
        # Shares add up to one, so it is the move in the other rows' number that tells something.
        move = window.other_amounts.mean() - earlier.other_amounts.mean()
        elsewhere = float(move / earlier.sizes.mean())
    excess = (after - before) * float(window.sizes.sum())
    return {"before": before, "after": after, "elsewhere": elsewhere, "excess": excess}


def frame_of(changes: Sequence[Change], scale: Scale | None) -> pd.DataFrame:
    """With the columns of `changes_`, and then the rows of the two windows."""

    def column(name: str) -> list[Any]:
        return [getattr(change, name) for change in changes]

    columns: dict[str, Any] = {
        name: pd.Series(object_array(column(name)), dtype=object) for name in COLUMNS[:4]
    }
    columns["label"] = _labels(column("label"))
    columns |= {name: shown_times(column(name), scale or "numbers") for name in COLUMNS[5:8]}
    columns |= {name: np.array(column(name), float) for name in COLUMNS[8:]}
    rows = "row", "before_start", "before_stop", "after_start"
    return pd.DataFrame(columns | {name: np.array(column(name), np.int64) for name in rows})


def _labels(labels: list[Any]) -> pd.Series:
    """A volume has none. Flags stay flags beside those, so that they can still pick rows."""
    given = [label for label in labels if label is not None]
    typed = label_array(given)
    if len(given) == len(labels):
        return pd.Series(typed, dtype=typed.dtype)
    return pd.Series(object_array(labels), dtype="boolean" if typed.dtype == bool else object)
