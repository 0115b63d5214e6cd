"""The codes of a numeric column."""

import bisect
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ric._encoding.rounding import round_cut
from ric._lazy import lazy
from ric._table.column import Column
from ric._table.scales import (
    Scale,
    find_stray,
    open_ends,
    position_of_value,
    positions_of,
    scale_of_value,
    value_at,
)
from ric._table.values import plain

_EXACT_IN_FLOAT = 2**53


@dataclass(frozen=True)
class Bins:
    """Codes run through the ranges (low, high], then missing. `n_levels` is no item."""

    kind: ClassVar[str] = "numeric"

    cuts: np.ndarray
    scale: Scale
    has_missing: bool = False
    main_cuts: np.ndarray | None = None  # The cuts that main effects keep, if not all.
    points: dict[int, float] = field(default_factory=dict)  # The value of a bin that has only one.

    @classmethod
    def between(
        cls, positions: np.ndarray, places: np.ndarray, scale: Scale, has_missing: bool = False
    ) -> "Bins":
        """Bins with a readable cut after each of `positions[places]`, which are sorted."""
        return cls._within(positions, places, places + 1, scale, has_missing)

    @classmethod
    def readable(
        cls,
        positions: np.ndarray,
        counts: np.ndarray,
        places: np.ndarray,
        scale: Scale,
        has_missing: bool,
    ) -> "Bins":
        """The same, but a cut may move halfway to its neighbours to find a rounder number."""
        around = np.concatenate([[0], places + 1, [len(positions) - 1]])
        firsts, lasts = (around[:-2] + places + 1) // 2, (places + 1 + around[2:]) // 2
        # A value that fills half a bin keeps the cuts beside it.
        is_heavy = counts * 2 * (len(places) + 1) >= counts.sum()
        stays = is_heavy[places] | is_heavy[places + 1]
        firsts, lasts = np.where(stays, places, firsts), np.where(stays, places + 1, lasts)
        return cls._within(positions, np.minimum(firsts, places), lasts, scale, has_missing)

    def with_points(self, positions: np.ndarray) -> "Bins":
        """In which a bin that holds one of these numbers alone is named by it."""
        codes = self.cuts.searchsorted(positions)
        is_alone = (
            (np.bincount(codes)[codes] == 1) & np.isfinite(positions) & (self.scale == "numbers")
        )
        points = zip(
            codes[is_alone].tolist(), map(plain, positions[is_alone].tolist()), strict=True
        )
        return replace(self, points=dict(points))

    @classmethod
    def _within(
        cls,
        positions: np.ndarray,
        firsts: np.ndarray,
        lasts: np.ndarray,
        scale: Scale,
        has_missing: bool,
    ) -> "Bins":
        pairs = zip(positions[firsts].tolist(), positions[lasts].tolist(), strict=True)
        cuts = sorted({round_cut(low, high, scale) for low, high in pairs if low < high})
        if scale != "numbers":
            # Times past the ends that an interval can name share the outer bins.
            first, last = map(position_of_value, open_ends(scale))
            cuts = [cut for cut in cuts if first < cut < last]
        return cls(np.array(cuts, positions.dtype), scale, has_missing)

    @property
    def n_ordered(self) -> int:
        return len(self.cuts) + 1

    @property
    def n_levels(self) -> int:
        return self.n_ordered + self.has_missing

    @property
    def coarse(self) -> "Bins":
        """The bins of the column's main effects."""
        cuts = self.main_cuts
        return self if cuts is None else Bins(cuts, self.scale, self.has_missing)

    @lazy
    def _cut_list(self) -> list[float]:
        return self.cuts.tolist()

    @lazy
    def edges(self) -> list[Any]:
        low, high = open_ends(self.scale)
        return [low, *(value_at(cut, self.scale) for cut in self._cut_list), high]

    @lazy
    def levels(self) -> list[Any]:
        return [pd.Interval(*ends) for ends in pairwise(self.edges)] + [None] * self.has_missing

    def value_of(self, codes: Sequence[int]) -> Any:
        """The value of the item that is made of a run of bins, or of the missing code."""
        if codes[0] == self.n_ordered:
            return None
        if len(codes) == 1 and codes[0] in self.points:
            return self.points[codes[0]]
        return pd.Interval(self.edges[min(codes)], self.edges[max(codes) + 1])

    def codes_of(self, value: Any) -> list[int] | None:
        """The inverse of `value_of`; None if the value is not made of levels."""
        codes: set[int] = set()
        for member in members_of(value):
            if member is None and self.has_missing:
                codes.add(self.n_ordered)
            elif (span := self._span(member)) and all(end in self._edge_numbers for end in span):
                codes.update(range(*map(self._edge_numbers.__getitem__, span)))
            else:
                return None
        return sorted(codes)

    @lazy
    def _edge_numbers(self) -> dict[float, int]:
        return {edge: number for number, edge in enumerate([-math.inf, *self._cut_list, math.inf])}

    def _span(self, member: Any) -> tuple[float, float] | None:
        """A range or a single value as positions (low, high]; None if it is off the scale."""
        is_range = isinstance(member, pd.Interval)
        left, right = (member.left, member.right) if is_range else (member, member)
        if scale_of_value(left) != self.scale:
            return None
        low, high = position_of_value(left), position_of_value(right)
        low = self._before(low) if not is_range or member.closed_left else low
        high = self._before(high) if is_range and member.open_right else high
        lowest, highest = open_ends(self.scale)
        return -math.inf if left == lowest else low, math.inf if right == highest else high

    def _before(self, position: float) -> float:
        is_whole = isinstance(position, int) and abs(position) >= _EXACT_IN_FLOAT
        is_whole |= self.scale != "numbers"
        return position - 1 if is_whole else math.nextafter(position, -math.inf)

    def for_matching(self, values: Iterable[Any]) -> "Bins":
        """The fewest bins of which these items' values are made."""
        spans = (self._span(member) for value in values for member in members_of(value))
        cuts = sorted({end for span in spans for end in span or () if math.isfinite(end)})
        return Bins(np.array(cuts or np.zeros(0, np.int64)), self.scale, has_missing=True)

    def code_cell(self, cell: Any) -> int | None:
        """The code of one value in its standard spelling; None if it is off the scale."""
        if cell is None:
            return self.n_ordered
        if scale_of_value(cell) != self.scale:
            return None
        return bisect.bisect_left(self._cut_list, position_of_value(cell))

    def lookup(self, column: Column, name: Hashable) -> np.ndarray:
        """The code of each of a column's values, and last that of a missing cell."""
        codes = np.full(column.n_values + 1, self.n_ordered, np.uint32)
        used = self.values_in_use(column, name)
        codes[:-1][used] = self.cuts.searchsorted(positions_of(column.values.take(used)))
        return codes

    def values_in_use(self, column: Column, name: Hashable) -> np.ndarray | slice:
        """Which of a column's values have positions. A cell that is off the scale is refused."""
        if stray := find_stray(column, self.scale):
            raise self.refusal(name, stray[1], f" in row {stray[0]}")
        # A category column may list values off the scale that no cell uses.
        is_mixed = column.values.array.dtype == object
        return np.flatnonzero(column.counts()[:-1]) if is_mixed else slice(None)

    def refusal(self, name: Hashable, cell: Any, place: str = "") -> ValueError:
        """The error for a cell that is off the scale."""
        cure = "make that value missing, or fit with the column in categorical_features"
        if {self.scale, scale_of_value(plain(cell))} == {"dates", "dates with a time zone"}:
            cure = "give the dates a time zone in both fit and transform, or in neither"
        return ValueError(
            f"column {name!r} was read as {self.scale} but holds {cell!r}{place}; {cure}"
        )


def members_of(value: Any) -> Iterable[Any]:
    return value if isinstance(value, frozenset) else [value]
