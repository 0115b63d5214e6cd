"""How each watched column's cells become codes. Codes are only ever added, or given anew."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ric._changes.tuning import ADMITTED_SHARE
from ric._encoding.bins import Bins
from ric._encoding.cuts import even_cuts
from ric._encoding.left_out import words_of
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import MOST_NUMBER_CATEGORIES, PRESENCE, Vocabulary
from ric._lazy import lazy
from ric._table.column import Column
from ric._table.groups import keys_of
from ric._table.scales import positions_of, scale_of, scale_of_value
from ric._table.schema import Schema
from ric._table.values import Values, object_array

UNLISTED, MISSING, FIRST_VALUE = range(3)
# A sampled cell whose value is not listed holds this plus a hash, by which it can be found later.
HASHED = 2**15

_CALENDAR_WORDS = {
    "date",
    "day",
    "hour",
    "month",
    "quarter",
    "wday",
    "week",
    "weekday",
    "year",
    "yr",
}
# A column is crowded if its first rows keep bringing new values at this rate.
_MOST_NEWCOMERS = 0.05
_FEWEST_TO_ADMIT = 3


@dataclass(frozen=True)
class WatchedColumn:
    """Its codes are UNLISTED, MISSING, and then the bins or the values."""

    position: int
    bins: Bins | None = None
    values: tuple[Any, ...] = ()
    # If not, some of its values have gone unlisted, and a value is listed only once it is common.
    is_complete: bool = True
    newcomer_share: float = 0.0  # What the commonest unlisted value of a block usually has.
    is_flag: bool = False  # A column of a sparse matrix, whose one value is True.

    @property
    def n_codes(self) -> int:
        return FIRST_VALUE + (len(self.values) if self.bins is None else self.bins.n_ordered)

    @property
    def room(self) -> int:
        """The codes that have segments. With some to spare, a new value moves no other."""
        if self.bins is not None or self.is_flag:
            return self.n_codes
        return 1 << max(self.n_codes - 1, 7).bit_length()

    @lazy
    def _code_of(self) -> dict[Any, int]:
        return {value: code for code, value in enumerate(self.values, FIRST_VALUE)}

    @lazy
    def coding(self) -> Coding:
        """One by which its items are written."""
        if self.is_flag:
            return PRESENCE
        return self.bins or Vocabulary(Values(object_array(self.values)))

    def value_of(self, codes: Sequence[int]) -> Any:
        if self.bins is not None and codes[0] != MISSING:
            return self.bins.value_of([code - FIRST_VALUE for code in codes])
        members = [None if code == MISSING else self.values[code - FIRST_VALUE] for code in codes]
        return members[0] if len(members) == 1 else frozenset(members)

    def lookup(self, column: Column, name: Hashable) -> np.ndarray:
        """The code of each of a column's values, and last that of a missing cell."""
        codes = np.full(column.n_values + 1, MISSING, np.uint16)
        if self.bins is None:
            find = self._code_of.get
            codes[:-1] = [find(value, UNLISTED) for value in column.values.objects()]
            return codes
        fitting: Any = slice(None)
        if column.n_values and scale_of(column.values) != self.bins.scale:
            cells = column.values.objects()
            fits = np.array([scale_of_value(cell) == self.bins.scale for cell in cells])
            fitting, strays = np.flatnonzero(fits), column.counts()[:-1] * ~fits
            if strays.any():
                warnings.warn(
                    f"column {name!r} was read as {self.bins.scale}, so {strays.sum():,} of its "
                    f"cells, such as {cells[strays.argmax()]!r}, count as missing",
                    stacklevel=2,
                )
        if len(codes[:-1][fitting]):
            positions = positions_of(column.values.take(fitting))
            codes[:-1][fitting] = self.bins.cuts.searchsorted(positions) + FIRST_VALUE
        return codes

    def with_values(self, values: Sequence[Any]) -> "WatchedColumn":
        return replace(self, values=(*self.values, *values))

    def after_newcomer(self, n_cells: int, n_rows: int) -> tuple["WatchedColumn", bool]:
        """Whether a block's commonest unlisted value stands out. In some columns new is usual."""
        share = n_cells / n_rows
        is_common = n_cells >= _FEWEST_TO_ADMIT and share >= ADMITTED_SHARE
        if is_common and share > 3 * self.newcomer_share:
            return self, True
        usual = self.newcomer_share + (share * (n_cells > 1) - self.newcomer_share) / 8
        return replace(self, newcomer_share=usual), False


def hashed_codes(values: Values) -> np.ndarray:
    return (keys_of(values).astype(np.int64) % HASHED + HASHED).astype(np.uint16)


def watched_column(
    column: Column, position: int, schema: Schema, periods: np.ndarray, n_bins: int, n_values: int
) -> WatchedColumn | None:
    """From a column of the first rows. None if it only tells the time. It lists `n_values`."""
    column = column.sorted()
    codes, counts, scale = column.codes, column.counts()[:-1], scale_of(column.values)
    is_binned = (
        scale is not None
        and column.n_values > 0
        and position not in schema.categorical
        and (scale != "numbers" or position in schema.numeric or _are_measures(column.values))
    )
    if _tells_the_time(column, schema.names[position], periods, is_binned):
        return None
    if is_binned and scale is not None:
        places = even_cuts(counts, n_bins)
        bins = Bins.readable(positions_of(column.values), counts, places, scale, True)
        return WatchedColumn(position, bins)
    first_rows = np.unique(codes, return_index=True)[1][: column.n_values]
    n_late = len(codes) - len(codes) // 2
    is_late_newcomer = first_rows >= len(codes) // 2
    is_crowded = counts[is_late_newcomer].sum() > max(_MOST_NEWCOMERS * n_late, n_values / 8)
    if column.n_values <= n_values and not is_crowded:
        return WatchedColumn(position, values=tuple(column.values.objects()))
    # A value that came in one burst, as a visitor's rows do, is no segment.
    cells = pd.DataFrame({"period": periods, "code": codes}).query("code < @column.n_values")
    by_period = cells.value_counts()
    n_periods = np.bincount(by_period.index.get_level_values("code"), minlength=column.n_values)
    is_lasting = (counts >= _FEWEST_TO_ADMIT) & (n_periods >= min(3, len(np.unique(periods))))
    commonest = np.argsort(-counts * is_lasting, kind="stable")[: min(is_lasting.sum(), n_values)]
    listed = np.sort(commonest[counts[commonest] * 2 * n_values >= counts.sum()])
    unlisted = by_period[~by_period.index.get_level_values("code").isin(listed) & (by_period > 1)]
    shares = unlisted.groupby("period").max() / pd.Series(periods).value_counts()
    values = tuple(column.values.take(listed).objects())
    return WatchedColumn(position, None, values, False, float(shares.fillna(0).mean()))


def _are_measures(values: Values) -> bool:
    return len(values) > MOST_NUMBER_CATEGORIES


def _tells_the_time(column: Column, name: Hashable, periods: np.ndarray, is_ordered: bool) -> bool:
    """Whether the period settles its value, as with a date, or its range, as with a counter.

    Each of its values would come and go. One that has not changed yet is known by its name.
    """
    is_present = column.codes < column.n_values
    if not is_present.any():
        return False
    ranks = pd.Series(column.codes[is_present].astype(np.int64))
    ends = ranks.groupby(periods[is_present]).agg(["min", "max"]).to_numpy()
    if (ends[:, 0] == ends[:, 1]).all():
        is_named = not _CALENDAR_WORDS.isdisjoint(words_of(name)[-1:])
        return is_named or bool(np.count_nonzero(np.diff(ends[:, 0])) > 1)
    if not is_ordered or len(ends) < 2:
        return is_ordered and len(ranks) > 100 and ranks.is_monotonic_increasing
    by_period = pd.Series(periods[is_present]).rank()
    return bool(np.corrcoef(ranks.rank(), by_period)[0, 1] > 0.9)
