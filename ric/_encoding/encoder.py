"""Deciding from the sample how each column is read, and encoding the sample that way."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ric import _core
from ric._encoding.bins import Bins
from ric._encoding.classes import Classes, labelled_classes
from ric._encoding.continuous import TargetSplit
from ric._encoding.cuts import CutRule, RankedColumn, octile_cuts
from ric._encoding.keeping import Kept, kept_bins
from ric._encoding.sample import Coding, EncodedSample
from ric._encoding.vocabulary import PRESENCE, Vocabulary
from ric._reservoir.reservoir import Reservoir
from ric._reservoir.weights import row_weights
from ric._sparse import CSR
from ric._table.column import Column, code_type
from ric._table.scales import Scale, positions_of, scale_of, scale_of_value
from ric._table.schema import Schema
from ric._table.values import Values, is_number
from ric._threads import Workers

MOST_NUMBER_CATEGORIES = 12


@dataclass(frozen=True)
class Encoding:
    """How a method wants its sample."""

    cut: CutRule
    split_target: Callable[[np.ndarray, np.ndarray | None], TargetSplit]  # If it is continuous.
    has_main_cuts: bool = False  # Main effects in fine bins would overfit, so they get octiles.
    # Whether bins serve a reader: numbers keep their order however few they are, cuts move to
    # round numbers, and a bin of one value is named by that value.
    is_for_reading: bool = False

    def classes_of(self, reservoir: Reservoir, earlier: TargetSplit | None = None) -> Classes:
        if reservoir.target_kind != "continuous" or not reservoir.chunks:
            return labelled_classes(reservoir)
        targets, weights = reservoir.chunks[0].numbers["targets"], row_weights(reservoir)
        counts = None if weights is None else weights.counts
        split = self.split_target(targets, counts)
        if earlier is not None and earlier.is_near(split, targets, counts):
            split = earlier
        return replace(Classes.of(split.labels, split.classify(targets), weights), split=split)


def encode(
    reservoir: Reservoir,
    encoding: Encoding,
    n_bins: int,
    min_count: int,
    workers: Workers,
    kept: Kept | None = None,
) -> EncodedSample:
    """The reservoir must be compacted."""
    schema, width = reservoir.schema, len(reservoir.schema.names)
    classes, chunk = (
        encoding.classes_of(reservoir, kept and kept.split),
        next(iter(reservoir.chunks), None),
    )
    numbers = chunk.numbers if chunk else {}
    targets, baselines = (
        numbers[name][classes.order] if name in numbers else None
        for name in ("targets", "baselines")
    )
    about_rows = classes, reservoir.target_kind != "none", reservoir.total, targets, baselines
    if schema.sparse:
        matrix = CSR((0, width), dtype=bool) if chunk is None else chunk.cells[classes.order]
        return EncodedSample(schema, [PRESENCE] * width, matrix, [], *about_rows)
    cells = [Column.of(np.zeros(0, np.int64))] * width if chunk is None else chunk.cells
    encoded = workers.for_cells(len(classes.order) * width).map(
        lambda at: _encode_column(
            cells[at], at, schema, classes, encoding, n_bins, min_count, kept
        ),
        range(width),
        "Encoding columns",
    )
    codings, codes = [coding for coding, _ in encoded], [column for _, column in encoded]
    for position, coding in enumerate(codings):
        if isinstance(coding, Vocabulary) and position not in schema.categorical:
            _warn_if_nearly_numeric(coding.values, schema.names[position])
    return EncodedSample(schema, codings, codes, cells, *about_rows)


def _encode_column(
    column: Column,
    position: int,
    schema: Schema,
    classes: Classes,
    encoding: Encoding,
    n_bins: int,
    min_count: int,
    kept: Kept | None,
) -> tuple[Coding, np.ndarray]:
    raw_counts = column.counts()
    values, rank_of = column.distinct_values(raw_counts, sort=True)
    counts = np.bincount(rank_of, raw_counts)[:-1].astype(np.int64)
    if classes.counts is not None:
        ranks = _core.recode(column.codes, rank_of, classes.order)
        counts = np.bincount(ranks, classes.counts, len(values) + 1)[:-1]
    has_missing = bool(raw_counts[-1])
    coding: Coding
    scale = _scale_to_bin(values, position, schema, encoding)
    if scale:
        positions = positions_of(values)
        ranked = RankedColumn(_core.recode(column.codes, rank_of), counts, classes)
        places = encoding.cut(ranked, n_bins)
        if encoding.is_for_reading:
            coding = Bins.readable(positions, counts, places, scale, has_missing)
        else:
            coding = Bins.between(positions, places, scale, has_missing)
        if kept is not None and position in kept.values:
            coding = kept_bins(coding, kept, position, positions, ranked, encoding.has_main_cuts)
        if encoding.is_for_reading:
            coding = coding.with_points(positions)
        code_of = np.append(coding.cuts.searchsorted(positions), coding.n_ordered)
        if encoding.has_main_cuts:
            in_bins = np.bincount(code_of[:-1], counts, coding.n_ordered)
            coding = replace(coding, main_cuts=coding.cuts[octile_cuts(in_bins)])
    else:
        common = (counts >= min_count) | (min_count == 1)  # A weight may be a fraction.
        n_common = np.count_nonzero(common)
        coding = Vocabulary(values.take(common), bool(n_common < len(counts)), has_missing)
        code_of = np.append(np.where(common, common.cumsum() - 1, n_common), coding.n_levels - 1)
    lookup = code_of.astype(code_type(coding.n_levels))[rank_of]
    return coding, _core.recode(column.codes, lookup, classes.order)


def _scale_to_bin(
    values: Values, position: int, schema: Schema, encoding: Encoding
) -> Scale | None:
    if position in schema.categorical or len(values) == 0:
        return None
    scale = scale_of(values)
    if scale != "numbers" or position in schema.numeric:
        return scale
    most_categories = 2 if encoding.is_for_reading else MOST_NUMBER_CATEGORIES
    return scale if len(values) > most_categories else None


def _warn_if_nearly_numeric(values: Values, name: Hashable) -> None:
    array = values.array
    if array.dtype != object or len(array) <= MOST_NUMBER_CATEGORIES:
        return
    looked_at = array[:: 1 + len(array) // 100]
    # The values are sorted, with the dates that have a time zone first.
    if {scale_of_value(array[0]), scale_of_value(array[-1])} == {"dates", "dates with a time zone"}:
        warnings.warn(
            f"column {name!r} holds dates with and without a time zone, and so is read as "
            "categories. Give them all one to have it binned.",
            stacklevel=2,
        )
    n_numbers = sum(map(_reads_as_number, looked_at))
    if n_numbers > max(MOST_NUMBER_CATEGORIES, 0.8 * len(looked_at)):
        warnings.warn(
            f"column {name!r} is mostly numbers, but holds text and so is read as categories. "
            "Convert it with pandas.to_numeric to have it binned, or list it in "
            "categorical_features.",
            stacklevel=2,
        )


def _reads_as_number(value: Any) -> bool:
    if not isinstance(value, str):
        return is_number(value)
    try:
        return bool(pd.notna(float(value)))
    except ValueError:
        return False
