"""The sample as the search sees it: bins numbered across all columns, listed row by row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np

from ric import _core
from ric._encoding.bins import Bins
from ric._encoding.sample import Coding, EncodedSample
from ric._lazy import lazy
from ric._limits import MAX_INT32, check_memory
from ric._miners.search import tuning
from ric._miners.search.single_items import SingleItems
from ric._patterns.queries import Pattern
from ric._sparse import CSR

# Sorted items, each packed into an integer by the kernels.
Packed = tuple[int, ...]

NO_ITEM = -1


def as_array(patterns: Sequence[Packed]) -> np.ndarray:
    """A row of items per pattern, as the kernels take them."""
    width = max(map(len, patterns), default=0) or 1
    padding = (NO_ITEM,) * width
    rows = [(pattern + padding)[:width] for pattern in patterns]
    return np.array(rows, np.int64).reshape(len(patterns), width)


@dataclass(frozen=True)
class _Column:
    position: int  # in the sample
    coding: Coding
    codes: np.ndarray  # of each bin
    n_ordered: int
    default: int
    first_item: int
    main_effects: np.ndarray  # the first bin, last bin and number of rows of each
    shares: np.ndarray  # of the rows, in each bin
    n_listed: float  # rows outside the default bin

    def costs(self, n_columns: int) -> tuple[float, float]:
        """Twice the log of the choices behind an item, and behind each further detail.

        That is about the squared z-score that the best of so many choices reaches on noise.
        """
        if self.n_ordered:
            n_choices = min(self.n_ordered, tuning.DISTINCT_BOUNDS)
        else:
            n_choices = len(self.codes) - self.first_item
        return 2 * log(n_columns * n_choices), 2 * log(max(n_choices / 3, 1.1))


class BinnedSample:
    """The columns that vary, and an index of all rows."""

    def __init__(self, columns: list[_Column], by_row: CSR, is_weighted: bool) -> None:
        self.is_weighted = is_weighted
        self._columns = columns
        self._spellings: dict[Packed, Pattern] = {}
        self.by_row = by_row
        self.short_lengths = np.minimum(np.diff(by_row.indptr), 31).astype(np.uint8)
        starts = np.cumsum([0, *(len(column.codes) for column in columns)])
        item_costs, detail_costs = zip(*(c.costs(len(columns)) for c in columns), strict=True)
        n_ordered, defaults, first_items = np.array(
            [(c.n_ordered, c.default, c.first_item) for c in columns]
        ).T
        self._description = starts, n_ordered, defaults, first_items, np.array(item_costs)
        self.layout = _core.BinLayout(*self._description, detail_costs)
        self.index = _core.BinIndex(self.layout, by_row)
        owners = np.repeat(np.arange(len(columns)), [len(c.main_effects) for c in columns])
        self.main_columns = owners  # The column of each main effect.
        effects = np.concatenate([column.main_effects for column in columns])
        bounds, self.main_sizes = effects[:, :2].astype(np.int64), effects[:, 2]
        self._main_bins = np.column_stack([owners, bounds + np.array([0, 1])])
        # Each main effect as a span of all columns' bins.
        self.main_spans = (starts[owners, None] + self._main_bins[:, 1:]).astype(np.int32)

    def main_effects(self, numbers: np.ndarray | list[int]) -> list[Packed]:
        rows = self._main_bins[numbers].tolist()
        return [(self.layout.item_of(column, list(range(*span))),) for column, *span in rows]

    def says_more_than_main_effects(self, pattern: Packed) -> bool:
        """Whether a pattern is an interaction, or a range, which one-hot columns may lack."""
        if len(pattern) != 1:
            return len(pattern) > 1
        column, bins = _core.unpack_item(pattern[0])
        binned = self._columns[column]
        is_range = bins[0] < binned.n_ordered and len(bins) < binned.n_ordered
        return is_range and (isinstance(binned.coding, Bins) or len(bins) > 1)

    def opposite(self, item: int) -> int:
        """The other side of a bound, or the other values; NO_ITEM if no item covers them."""
        index, bins = _core.unpack_item(item)
        column = self._columns[index]
        if bins[0] >= column.n_ordered > 0:
            return NO_ITEM
        everything = range(column.first_item, column.n_ordered or len(column.codes))
        return self.layout.item_of(index, sorted(set(everything).difference(bins)))

    def smaller_sets(self, item: int) -> list[int]:
        """A set of values, less one of them."""
        index, bins = _core.unpack_item(item)
        if self._columns[index].n_ordered or len(bins) == 1:
            return []
        return [self.layout.item_of(index, bins[:i] + bins[i + 1 :]) for i in range(len(bins))]

    def item_of(self, column: int, bins: Iterable[int]) -> int:
        return self.layout.item_of(column, sorted(bins))

    def one_sided(self, item: int) -> list[int]:
        """A range, less one of its bounds. Less both, it says that a value is present."""
        index, bins = _core.unpack_item(item)
        column = self._columns[index]
        n_ordered = column.n_ordered
        if bins[0] >= n_ordered or len(bins) == n_ordered:
            return []
        ranges = [range(n_ordered)] * (n_ordered < len(column.codes))
        if bins[0] > 0 and bins[-1] + 1 < n_ordered:
            ranges += [range(bins[-1] + 1), range(bins[0], n_ordered)]
        return [self.item_of(index, wider) for wider in ranges]

    def details_of(self, item: int) -> tuple[int, int]:
        """The values, and the bounds, that an item is written with beyond the first."""
        index, bins = _core.unpack_item(item)
        coding = self._columns[index].coding
        if not coding.n_ordered:
            return len(bins) - 1, 0
        if len(bins) == coding.n_ordered > bins[0]:
            return 0, -1
        is_value = len(bins) == 1 and (not isinstance(coding, Bins) or bins[0] in coding.points)
        return 0, int(not is_value and bins[0] > 0 and bins[-1] + 1 < coding.n_ordered)

    def position_of(self, column: int) -> int:
        return self._columns[column].position

    def coding_of(self, column: int) -> Coding:
        return self._columns[column].coding

    @lazy
    def single_items(self) -> SingleItems:
        return SingleItems(self.layout, self.by_row, *self._description)

    @lazy
    def plain_items(self) -> list[int]:
        """Values, and halves and quarters of ordered columns, the most evenly split first."""
        # Two rarer items would share no row by chance, so single items show what they do share.
        items, least = [], self.index.n_rows**-0.5
        for index, column in enumerate(self._columns):
            shares, n = column.shares, column.n_ordered
            if n > 1:
                middles = np.cumsum(shares[:n]) - shares[:n] / 2
                quartiles = np.array([1, 2, 3]) / 4 * shares[:n].sum()
                low, half, high = middles.searchsorted(quartiles).clip(1, n - 1).tolist()
                sides = {range(low), range(half), range(high, n)}
            else:
                # Of two values one says it all.
                first = 1 if len(shares) == 2 else column.first_item
                sides = {
                    range(at, at + 1) for at in first + np.flatnonzero(shares[first:] >= least)
                }
            for side in sides:
                if (share := shares[side.start : side.stop].sum()) >= least:
                    items.append((share * (share - 1), self.item_of(index, side)))
        return [item for _, item in sorted(items)[: tuning.MOST_PAIRED_ITEMS]]

    def adopt(self, patterns: Iterable[Pattern]) -> list[Packed]:
        """Those of some patterns that these bins can spell. They are decoded as they came."""
        index_of = {column.position: index for index, column in enumerate(self._columns)}
        adopted: dict[Packed, Pattern] = {}
        for pattern in patterns:
            items = [
                self._pack(index_of[at], value) if at in index_of else NO_ITEM
                for at, value in pattern
            ]
            if NO_ITEM not in items:
                adopted.setdefault(tuple(sorted(items)), pattern)
        self._spellings |= adopted
        return list(adopted)

    def _pack(self, index: int, value: Any) -> int:
        column, coding = self._columns[index], self._columns[index].coding
        codes = coding.codes_of(value)
        if codes is None and isinstance(coding, Bins):
            codes = [code for code, point in coding.points.items() if point == value]
        bins = np.flatnonzero(np.isin(column.codes, codes or []))
        return self.item_of(index, bins.tolist()) if len(bins) == len(codes or []) else NO_ITEM

    def decode(self, pattern: Packed) -> Pattern:
        if pattern in self._spellings:
            return self._spellings[pattern]
        columns = [(self._columns[index], codes) for index, codes in self.codes_of(pattern)]
        return tuple((column.position, column.coding.value_of(codes)) for column, codes in columns)

    def codes_of(self, pattern: Packed) -> list[tuple[int, list[int]]]:
        """Each item's column here, and its codes in the sample."""
        items = map(_core.unpack_item, pattern)
        return [(at, sorted(self._columns[at].codes[bins].tolist())) for at, bins in items]


def bin_sample(sample: EncodedSample, keeps_heavy_values: bool = False) -> BinnedSample | None:
    """None if no column varies."""
    if sample.schema.sparse:
        return _bin_sparse(sample)
    codes, columns = sample.codes, []
    for position, coding in enumerate(sample.codings):
        counts = sample.count_levels(position)
        if keeps_heavy_values and sample.exposures is not None:
            counts = np.maximum(counts, tuning.MIN_ROWS * _are_heavy(sample, position))
        if coding.n_ordered:
            columns.append(_ordered_column(position, coding, counts))
        else:
            columns.append(_categorical_column(position, coding, counts))
    n_listed = np.array([column.n_listed for column in columns])
    columns = [columns[position] for position in _fullest(n_listed)]
    if not columns:
        return None
    is_weighted = sample.classes.weights is not None
    _check_size(sum(sample.n_rows if is_weighted else int(column.n_listed) for column in columns))

    # Each code's bin among all columns, or -1 for the default.
    lookups, n_bins = [], 0
    for column in columns:
        lookup = np.full(column.coding.n_levels, n_bins, np.int32)
        lookup[column.codes[column.first_item :]] += np.arange(column.first_item, len(column.codes))
        lookup[lookup == n_bins + column.default] = -1
        lookups.append(lookup)
        n_bins += len(column.codes)

    n_rows, blocks, lengths = len(codes[0]), [], [np.zeros(1, np.int64)]
    block_size = max(1024, 2**20 // len(columns))
    for first in range(0, n_rows, block_size):
        rows = slice(first, first + block_size)
        pairs = zip(columns, lookups, strict=True)
        bins = np.array([lookup.take(codes[c.position][rows]) for c, lookup in pairs]).T.copy()
        listed = bins >= 0
        blocks.append(bins[listed])
        lengths.append(listed.sum(axis=1))
    by_row = _binary_matrix(np.concatenate(blocks), np.cumsum(np.concatenate(lengths)), n_bins)
    return BinnedSample(columns, by_row, is_weighted)


def _are_heavy(sample: EncodedSample, position: int) -> np.ndarray:
    """The values that are not rare, however few their rows, as in a table of sums."""
    sizes = np.bincount(sample.codes[position], sample.sizes, sample.codings[position].n_levels)
    return sizes > tuning.HEAVY_SHARE * sizes.sum()


def _ordered_column(position: int, coding: Coding, counts: np.ndarray) -> _Column:
    default, n_ordered = int(counts.argmax()), coding.n_ordered
    edges = np.arange(len(counts) + 1)
    if isinstance(coding, Bins):
        # Main effects are as coarse as a user's would be, so that finer ranges are left to find.
        inner = coding.cuts.searchsorted(coding.coarse.cuts) + 1
        edges = np.unique([0, *inner, n_ordered, len(counts)])
    bounds = np.column_stack([edges[:-1], edges[1:] - 1, np.add.reduceat(counts, edges[:-1])])
    main_effects = bounds[(default < bounds[:, 0]) | (bounds[:, 1] < default)]
    if not isinstance(coding, Bins):
        main_effects = main_effects[main_effects[:, 2] >= tuning.MIN_ROWS]
    n_listed = counts.sum() - counts[default]
    return _Column(
        position,
        coding,
        np.arange(len(counts)),
        n_ordered,
        default,
        0,
        main_effects,
        counts / counts.sum(),
        n_listed,
    )


def _categorical_column(position: int, coding: Coding, counts: np.ndarray) -> _Column:
    """Commonest values first, after one bin, in no item, for all that are too rare."""
    common = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= tuning.MIN_ROWS)]
    first_item = int(counts[common].sum() < counts.sum())
    codes = np.concatenate([np.full(first_item, -1), common])
    others = np.arange(first_item + 1, len(codes))
    n_listed = counts.sum() - counts[common[0]] if len(common) else 0
    shares = np.append(np.zeros(first_item), counts[common] / counts.sum())
    main_effects = np.column_stack([others, others, counts[common[1:]]])
    return _Column(
        position, coding, codes, 0, first_item, first_item, main_effects, shares, n_listed
    )


def _bin_sparse(sample: EncodedSample) -> BinnedSample | None:
    """Two bins a column: absent, which is the default and no item, and present."""
    counts = sample.count_columns(slice(0, sample.n_rows)) * sample.usable_columns
    positions = _fullest(counts)
    if not len(positions):
        return None
    _check_size(sample.matrix.nnz)
    coding, codes, total = sample.codings[0], np.array([0, 1]), sample.classes.sizes.sum()
    columns = [
        _Column(
            position,
            coding,
            codes,
            0,
            0,
            1,
            np.array([[1, 1, count]]),
            np.array([total - count, count]) / total,
            count,
        )
        for position, count in zip(positions.tolist(), counts[positions].tolist(), strict=True)
    ]
    kept = sample.matrix[:, positions]
    kept.sort_indices()
    by_row = _binary_matrix(2 * kept.indices + 1, kept.indptr, 2 * len(columns))
    return BinnedSample(columns, by_row, sample.classes.weights is not None)


def _fullest(n_listed: np.ndarray) -> np.ndarray:
    varying = np.flatnonzero(n_listed >= tuning.MIN_ROWS)
    return np.sort(varying[np.argsort(-n_listed[varying], kind="stable")[: tuning.MAX_COLUMNS]])


def _check_size(n_entries: int) -> None:
    if n_entries > MAX_INT32:
        raise ValueError(
            f"the sample has {n_entries:,} cells to index and the limit is {MAX_INT32:,}; "
            "lower sample_size"
        )
    # By row and by bin, for the sample and for one round's subsample.
    check_memory(24 * n_entries, "the index of the sample", "lower sample_size")


def _binary_matrix(bins: np.ndarray, row_starts: np.ndarray, n_bins: int) -> CSR:
    arrays = np.ones(len(bins), bool), np.asarray(bins, np.int32), row_starts.astype(np.int32)
    return CSR(arrays, shape=(len(row_starts) - 1, n_bins))
