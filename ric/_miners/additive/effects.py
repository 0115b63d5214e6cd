"""The columns of a sample as features, each with a weight whose prior has mean zero.

A numeric column's effect is linear between knots. It is a straight line plus a cosine basis over
the knots' ranks, whose terms are the smaller the faster they turn. That is the prior of a random
walk, which a monotone column gets from ramps instead. A level is a feature of its own.
"""

from typing import NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import EncodedSample
from ric._linear.design import CURVE, LEVEL, LINE, Design
from ric._miners import tuning
from ric._patterns.additive import places_among
from ric._sparse import CSR
from ric._table.scales import positions_of


class ColumnFeatures(NamedTuple):
    column: int
    basis: np.ndarray | CSR  # Each feature's value in each row of the column's table of effects.
    kinds: list[int]
    places: np.ndarray  # Each sampled row's place in that table.
    knots: np.ndarray | None = None


def features_of(sample: EncodedSample, directions: np.ndarray) -> list[ColumnFeatures]:
    usable = np.flatnonzero(sample.usable_columns).tolist()
    n_numeric = sum(isinstance(sample.codings[at], Bins) for at in usable)
    n_cosines = max(tuning.CURVE_FEATURES // max(n_numeric, 1) - 2, tuning.FEWEST_COSINES)
    return [
        _curve(sample, at, n_cosines, bool(directions[at]))
        if isinstance(sample.codings[at], Bins)
        else _levels(sample, at, bool(directions[at]))
        for at in usable
    ]


def design_of(features: list[ColumnFeatures], n_rows: int) -> Design:
    """Each row of a table is a bin. A row of zeros, such as a commonest level's, is not listed."""
    bins = np.empty((len(features), n_rows), np.int32)
    fractions, entries = np.empty(bins.shape, np.float32), [np.zeros((4, 0))]
    n_bins, n_features = 0, 1
    for at, (_, basis, kinds, places, _) in enumerate(features):
        if not isinstance(basis, np.ndarray):
            (rows, columns), levels, slopes = basis.nonzero(), basis.data, 0 * basis.data
        else:
            rises = np.diff(basis, axis=0, append=basis[-1:])
            rows, columns = np.nonzero((basis != 0) | (rises != 0))
            levels, slopes = basis[rows, columns], rises[rows, columns]
        entries.append(np.array([n_bins + rows, n_features + columns, levels, slopes]))
        numbers = np.full(basis.shape[0], -1, np.int32)
        numbers[rows] = n_bins + rows
        whole = places.astype(np.intp)
        bins[at], fractions[at] = numbers[whole], places - whole
        n_bins, n_features = n_bins + len(numbers), n_features + len(kinds)
    rows, columns, levels, slopes = np.hstack(entries)
    by_bin = levels, columns.astype(np.int32), rows.searchsorted(np.arange(n_bins + 1))
    is_listed = bins.T >= 0
    by_row = fractions.T[is_listed], bins.T[is_listed], np.append(0, is_listed.sum(axis=1).cumsum())
    return Design.of(
        CSR(by_row, (n_rows, n_bins)),
        CSR(by_bin, (n_bins, n_features)),
        slopes,
        np.array([kind for column in features for kind in column.kinds], np.intp),
        np.array([column.column for column in features for _ in column.kinds], np.intp),
    )


def sparse_design(sample: EncodedSample) -> Design:
    """A feature for each column that is present in enough rows."""
    counts = sample.count_columns(slice(0, sample.n_rows)) * sample.usable_columns
    columns = np.flatnonzero(counts >= tuning.FEWEST_IN_A_LEVEL)
    numbers = np.arange(len(columns))
    return Design.of_levels(sample.matrix[:, columns], numbers, numbers, columns)


def _levels(sample: EncodedSample, at: int, is_monotone: bool) -> ColumnFeatures:
    codes, coding, counts = sample.codes[at], sample.codings[at], sample.count_levels(at)
    if is_monotone and not coding.n_ordered:
        name = sample.schema.names[at]
        raise ValueError(f"monotonic_cst names column {name!r}, which got values outside its order")
    if is_monotone:
        n_steps = coding.n_ordered - 1
        basis = np.zeros((coding.n_levels + 1, coding.n_levels - 1))
        basis[: n_steps + 1, :n_steps] = np.tri(n_steps + 1, n_steps, -1)
        basis[n_steps + 1 : -1, n_steps:] = np.eye(coding.n_levels - 1 - n_steps)
        return ColumnFeatures(
            at, basis, [CURVE] * n_steps + [LEVEL] * (len(basis.T) - n_steps), codes
        )
    is_rare = counts < tuning.FEWEST_IN_A_LEVEL
    if sample.groups is not None:
        some_group = np.zeros(len(counts), np.int32)
        some_group[codes] = sample.groups
        is_rare |= np.bincount(codes, sample.groups != some_group[codes], len(counts)) == 0
    # Rare levels share a feature, and a level with most of the rows is what the others differ from.
    owners = np.where(is_rare, is_rare.argmax(), np.arange(len(counts)))
    sizes = np.bincount(owners, counts)
    has_feature = (sizes >= tuning.FEWEST_IN_A_LEVEL) & (2 * sizes <= sizes.sum())
    levels, n_features = np.flatnonzero(has_feature[owners]), int(has_feature.sum())
    starts = levels.searchsorted(np.arange(len(counts) + 2))
    entries = np.ones(len(levels)), (has_feature.cumsum() - 1)[owners[levels]], starts
    return ColumnFeatures(
        at, CSR(entries, (len(counts) + 1, n_features)), [LEVEL] * n_features, codes
    )


def _curve(sample: EncodedSample, at: int, n_cosines: int, is_monotone: bool) -> ColumnFeatures:
    column, coding = sample.cells[at], sample.codings[at]
    assert isinstance(coding, Bins)
    used = coding.values_in_use(column, at)
    by_code = np.full(column.n_values + 1, np.nan)
    by_code[:-1][used] = positions_of(column.values.take(used))
    codes = np.minimum(column.codes[sample.classes.order], column.n_values)
    seen = by_code[np.bincount(codes, minlength=len(by_code)) > 0]
    knots, inner = _knots(
        seen, coding, min(tuning.KNOTS, 2 * n_cosines + 2, 4 + int(sample.counts.sum() ** 0.5 / 3))
    )
    places = np.nan_to_num(places_among(knots, by_code), nan=len(knots))[codes]
    counts = np.bincount(places.round().astype(np.intp), sample.counts, len(knots) + 1)

    # The line stops at the inner knots, since one outlier would flatten it. A second goes on.
    ends = inner[[0, -1]], knots[np.isfinite(knots)][[0, -1]]
    lines = [knots.clip(*pair) for pair in ends[: 1 + (ends[0] != ends[1]).any()]]
    lines = [line / (np.abs(line).max() or 1) for line in lines]
    ranks = inner.searchsorted(knots).clip(max=len(inner) - 1)
    if is_monotone:
        ramps = ranks[:, None] > np.arange(len(inner) - 1)
        bends = ramps * np.pi / np.sqrt(2 * len(inner))
    else:
        turns = np.arange(1, min(n_cosines + 1, len(inner) if len(inner) > 2 else 0))
        bends = np.cos(np.pi * np.outer((ranks + 0.5) / len(inner), turns)) / turns
    shares = (counts[:-1] + 1e-9) / (counts[:-1] + 1e-9).sum()
    curves = np.column_stack([*lines, bends])
    curves -= shares @ curves
    curves[:, : len(lines)] /= np.sqrt(shares @ np.square(curves[:, : len(lines)])) + 1e-300
    # Missing and infinite cells are levels. In a monotone column an infinity is one more step.
    apart = np.flatnonzero(np.append(np.isinf(knots), True) & (counts > 0))
    basis = np.zeros((len(knots) + 1, len(curves.T) + len(apart)))
    basis[:-1, : len(curves.T)] = curves
    basis[apart, np.arange(len(curves.T), len(basis.T))] = np.where(apart, 1, -1)
    steps = [CURVE if is_monotone and place < len(knots) else LEVEL for place in apart]
    return ColumnFeatures(
        at, basis, [LINE] * len(lines) + [CURVE] * len(bends.T) + steps, places, knots
    )


def _knots(seen: np.ndarray, coding: Bins, n_inner: int) -> tuple[np.ndarray, np.ndarray]:
    """All knots, and the inner ones: evenly spaced cuts or, if they are few, the values."""
    finite = seen[np.isfinite(seen)]
    finite = finite if len(finite) else np.zeros(1)
    ends = finite.min(), finite.max()
    inner = np.unique(
        finite if len(finite) <= max(n_inner, coding.n_ordered) else coding.cuts.clip(*ends)
    )
    inner = inner if len(inner) else np.array(ends)
    inner = inner[np.linspace(0, len(inner) - 1, min(len(inner), n_inner)).round().astype(int)]
    return np.unique([*inner, *ends, *seen[np.isinf(seen)]]), inner.astype(np.float64)
