"""The codes of a numeric column."""

import bisect
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Bins:
    """Codes run through the ranges (low, high], then missing. `n_levels` is no item."""

    kind: ClassVar[str] = "numeric"

    cuts: np.ndarray
    scale: Scale
    has_missing: bool = False
    main_cuts: np.ndarray | None = None  # The cuts that main effects keep, if not all.

    @classmethod
    def between(
        cls, positions: np.ndarray, places: np.ndarray, scale: Scale, has_missing: bool = False
    ) -> "Bins":
        """Bins with a readable cut after each of `positions[places]`, which are sorted."""
        pairs = zip(positions[places].tolist(), positions[places + 1].tolist(), strict=True)
        cuts = [round_cut(low, high, scale) for low, high in pairs if low < high]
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
        return pd.Interval(self.edges[min(codes)], self.edges[max(codes) + 1])

    def codes_of(self, value: Any) -> list[int] | None:
        """The inverse of `value_of`; None if the value is not made of levels."""
        if value is None:
            return [self.n_ordered] if self.has_missing else None
        if not isinstance(value, pd.Interval) or value.closed != "right":
            return None
        if value.left not in self.edges or value.right not in self.edges:
            return None
        return list(range(self.edges.index(value.left), self.edges.index(value.right)))

    def code_cell(self, cell: Any) -> int | None:
        """The code of one value in its standard spelling; None if it is off the scale."""
        if cell is None:
            return self.n_ordered
        if scale_of_value(cell) != self.scale:
            return None
        return bisect.bisect_left(self._cut_list, position_of_value(cell))

    def lookup(self, column: Column, name: Hashable) -> np.ndarray:
        """The code of each of a column's values, and last that of a missing cell."""
        stray = find_stray(column, self.scale)
        if stray:
            raise self.refusal(name, stray[1], f" in row {stray[0]}")
        codes = np.full(column.n_values + 1, self.n_ordered, np.uint32)
        # A category column may list values off the scale that no cell uses.
        used = np.flatnonzero(column.counts()[:-1]) if column.values.array.dtype == object else ...
        codes[:-1][used] = self.cuts.searchsorted(positions_of(column.values.take(used)))
        return codes

    def refusal(self, name: Hashable, cell: Any, place: str = "") -> ValueError:
        """The error for a cell that is off the scale."""
        cure = "make that value missing, or fit with the column in categorical_features"
        if {self.scale, scale_of_value(plain(cell))} == {"dates", "dates with a time zone"}:
            cure = "give the dates a time zone in both fit and transform, or in neither"
        return ValueError(
            f"column {name!r} was read as {self.scale} but holds {cell!r}{place}; {cure}"
        )

    def narrowed(self, values: Iterable[Any]) -> "Bins":
        return self
