"""The columns of a sample as features, each with a weight whose prior has mean zero.

A numeric column's effect is linear between knots. It is a straight line plus cosines of the knots'
ranks, which are the smaller the faster they turn. A level is a feature of its own.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ric import _core
from ric._encoding.bins import Bins
from ric._encoding.sample import EncodedSample
from ric._miners import tuning
from ric._patterns.additive import Effect
from ric._patterns.counting import as_flags
from ric._sparse import CSR
from ric._table.scales import positions_of

# The kinds of feature. Those of one kind in one column share a prior.
INTERCEPT, LINE, WAVE, LEVEL, PATTERN = range(5)


class _Block(NamedTuple):
    """How some features' weights become a column's effects."""

    column: int
    features: slice
    basis: np.ndarray | CSR
    knots: np.ndarray | None


@dataclass(frozen=True)
class Features:
    """The dense features come first. Arrays over rows have the features, or outputs, first."""

    dense: np.ndarray
    indicators: CSR  # A row for each sampled row.
    kinds: np.ndarray
    columns: np.ndarray
    blocks: list[_Block]

    def __len__(self) -> int:
        return len(self.kinds)

    def margins(self, weights: np.ndarray) -> np.ndarray:
        n_dense = len(self.dense)
        from_dense = weights[:, :n_dense].astype(np.float32) @ self.dense
        return from_dense + (self.indicators @ weights[:, n_dense:].T).T

    def sums(self, values: np.ndarray, of_squares: bool = False) -> np.ndarray:
        """For each output and feature, the sum over rows of their product."""
        dense = np.square(self.dense) if of_squares else self.dense
        return np.hstack([values.astype(np.float32) @ dense.T, (self.indicators.T @ values.T).T])

    def block(self, features: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Some rising features on some rows, with a row for each of those."""
        n_dense = features.searchsorted(len(self.dense))
        block = np.empty((len(rows), len(features)), np.float32)
        block[:, :n_dense] = self.dense[features[:n_dense]].take(rows, axis=1).T
        chosen = self.indicators[rows].astype(np.float32)[:, features[n_dense:] - len(self.dense)]
        block[:, n_dense:] = chosen.toarray()
        return block

    def with_patterns(self, bitsets: np.ndarray) -> "Features":
        n_rows = self.dense.shape[1]
        rows = [np.flatnonzero(as_flags(own, n_rows)) for own in bitsets]
        starts = np.cumsum([0, *map(len, rows)])
        entries = np.ones(starts[-1]), np.concatenate([starts[:0], *rows]), starts
        added = sparse.csc_matrix(entries, (n_rows, len(rows))).tocsr()
        return replace(
            self,
            indicators=sparse.hstack([self.indicators, added], "csr"),
            kinds=np.append(self.kinds, np.full(len(rows), PATTERN)),
            columns=np.append(self.columns, np.full(len(rows), -1)),
        )

    def effects(self, weights: np.ndarray) -> dict[int, Effect]:
        effects: dict[int, Effect] = {}
        for column, features, basis, knots in self.blocks:
            table = basis @ weights[:, features].T
            effects[column] = Effect(
                table + effects[column].table if column in effects else table, knots
            )
        return dict(sorted(effects.items()))


def features_of(sample: EncodedSample) -> Features:
    usable = np.flatnonzero(sample.usable_columns).tolist()
    if sample.schema.sparse:
        return _sparse_features(sample)
    numeric = [at for at in usable if isinstance(sample.codings[at], Bins)]
    most_dense = min(tuning.DENSE_FEATURES, tuning.DENSE_CELLS // sample.n_rows)
    n_waves = min(
        max(most_dense // max(len(numeric), 1) - 1, tuning.FEWEST_WAVES), tuning.KNOTS - 1
    )
    dense, kinds, columns = [np.ones((1, sample.n_rows), np.float32)], [INTERCEPT], [-1]
    blocks, knots_of = [], {}
    for at in numeric:
        knots_of[at], places = _knots(sample, at, n_waves)
        basis = _curve_basis(knots_of[at], places, n_waves)
        values = np.zeros((sample.n_rows, basis.shape[1]))
        _core.add_effects(values, np.arange(sample.n_rows, dtype=np.uint32), places, basis)
        dense.append(values.T.astype(np.float32))
        blocks.append(
            _Block(at, slice(len(kinds), len(kinds) + basis.shape[1]), basis, knots_of[at])
        )
        kinds += [LINE, *[WAVE] * (basis.shape[1] - 1)]
        columns += [at] * basis.shape[1]
    n_dense, entries = len(kinds), []
    for at in usable:
        coding, counts = sample.codings[at], sample.count_levels(at)
        levels = np.flatnonzero(counts >= tuning.FEWEST_IN_A_LEVEL)
        # Of a numeric column only being missing is a level, and of two levels one says it all.
        levels = levels[levels >= coding.n_ordered] if at in knots_of else levels
        if len(counts) == len(levels) == 2:
            levels = levels[[counts.argmin()]]
        if len(levels):
            feature_of = np.zeros(coding.n_levels + 1, np.uint32)
            feature_of[levels] = 1 + len(kinds) - n_dense + np.arange(len(levels))
            entries.append(_core.recode(sample.codes[at], feature_of))
            if at in knots_of:  # Its one level is "missing", which comes after the knots.
                rows, n_rows = np.array([len(knots_of[at])]), len(knots_of[at]) + 1
            else:
                rows, n_rows = levels, coding.n_levels + 1
            basis = CSR(
                (np.ones(len(levels)), (rows, np.arange(len(levels)))), (n_rows, len(levels))
            )
            blocks.append(
                _Block(at, slice(len(kinds), len(kinds) + len(levels)), basis, knots_of.get(at))
            )
            kinds += [LEVEL] * len(levels)
            columns += [at] * len(levels)
    by_row = np.column_stack([np.zeros((sample.n_rows, 0), np.uint32), *entries])
    indices = by_row[by_row > 0] - 1
    starts = np.append(0, np.count_nonzero(by_row, axis=1).cumsum())
    indicators = CSR(
        (np.ones(len(indices)), indices, starts), (sample.n_rows, len(kinds) - n_dense)
    )
    return Features(np.vstack(dense), indicators, np.array(kinds), np.array(columns), blocks)


def _sparse_features(sample: EncodedSample) -> Features:
    counts = sample.count_columns(slice(0, sample.n_rows)) * sample.usable_columns
    columns, present = np.flatnonzero(counts >= tuning.FEWEST_IN_A_LEVEL), np.array([[1.0], [0.0]])
    blocks = [
        _Block(at, slice(first, first + 1), present, None)
        for first, at in enumerate(columns.tolist(), 1)
    ]
    kinds = np.append(INTERCEPT, np.full(len(columns), LEVEL))
    indicators = sample.matrix[:, columns].astype(np.float64)
    return Features(
        np.ones((1, sample.n_rows), np.float32), indicators, kinds, np.append(-1, columns), blocks
    )


def _knots(sample: EncodedSample, at: int, n_waves: int) -> tuple[np.ndarray, np.ndarray]:
    """A value from each of some evenly spaced bins, and each row's place among those."""
    column, coding = sample.cells[at], sample.codings[at]
    assert isinstance(coding, Bins)
    used = coding.values_in_use(column, at)
    by_code = np.full(column.n_values + 1, np.nan)
    by_code[:-1][used] = positions_of(column.values.take(used))
    positions = by_code.take(column.codes[sample.classes.order], mode="clip")
    is_finite = np.isfinite(positions)
    codes = sample.codes[at][is_finite]
    by_bin = np.zeros(coding.n_ordered)
    by_bin[codes] = positions[is_finite]
    candidates = (
        np.unique(by_bin[np.bincount(codes, minlength=coding.n_ordered) > 0])
        if len(codes)
        else np.zeros(1)
    )
    n_knots = min(len(candidates), tuning.KNOTS, 2 * n_waves + 2)
    knots = candidates[np.linspace(0, len(candidates) - 1, n_knots).round().astype(int)]
    return knots, np.nan_to_num(np.interp(positions, knots, np.arange(n_knots)), nan=n_knots)


def _curve_basis(knots: np.ndarray, places: np.ndarray, n_waves: int) -> np.ndarray:
    """Each feature's value at each knot, and zero for a missing cell."""
    n_knots = len(knots)
    turns = np.arange(1, min(n_waves + 1, n_knots if n_knots > 2 else 0))
    waves = np.cos(np.pi * np.outer(np.arange(0.5, n_knots) / n_knots, turns)) / turns
    basis = np.column_stack([knots / (np.abs(knots).max() or 1), waves])
    shares = np.bincount(places.round().astype(int), minlength=n_knots + 1)[:n_knots] + 1e-9
    basis -= np.average(basis, axis=0, weights=shares)
    basis[:, 0] /= np.sqrt(np.average(np.square(basis[:, 0]), weights=shares)) or 1
    return np.vstack([basis, np.zeros(basis.shape[1])])
