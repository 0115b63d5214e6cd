"""Deciding from the sample how each column is read, and coding the sample that way."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ric import _core
from ric._items.bins import Bins
from ric._items.classes import Classes
from ric._items.coded import CodedSample
from ric._items.cuts import CutRule, RankedColumn
from ric._items.vocabulary import SparseCodings, Vocabulary
from ric._sample.sample import Sample
from ric._table.column import Column, code_type
from ric._table.scales import Scale, positions_of, scale_of, scale_of_value
from ric._table.schema import Schema
from ric._table.sparse import binary_csr
from ric._table.values import Values, is_number
from ric._threads import Workers

Coding = Vocabulary | Bins

_MOST_NUMBER_CATEGORIES = 12


@dataclass(frozen=True)
class Items:
    codings: Sequence[Any]  # A Coding for each column, or Presence for each if they are sparse.
    sample: CodedSample


@dataclass(frozen=True)
class CodingRules:
    n_bins: int
    min_count: int
    cut: CutRule


def code_sample(sample: Sample, classes: Classes, rules: CodingRules, workers: Workers) -> Items:
    """The sample must be weeded."""
    schema, width = sample.schema, len(sample.schema.names)
    chunk = sample.chunks[0] if sample.chunks else None
    codings: Sequence[Any]
    if schema.sparse:
        codings = SparseCodings(width)
        empty = binary_csr(np.zeros(0, np.int32), np.zeros(1, np.int32), width)
        codes = empty if chunk is None else chunk.cells[classes.order]
        n_levels, n_ordered = np.full(width, 2), np.zeros(width, np.int64)
    else:
        no_rows = Column.of(np.zeros(0, np.int64))
        columns = [no_rows] * width if chunk is None else chunk.cells
        coded = workers.for_cells(len(classes.order) * width).map(
            lambda position: _code_column(columns[position], position, schema, classes, rules),
            range(width),
            "Coding columns",
        )
        codings, codes = [coding for coding, _ in coded], [column for _, column in coded]
        n_levels = np.array([coding.n_levels for coding in codings])
        n_ordered = np.array([coding.n_ordered for coding in codings])
        for position, coding in enumerate(codings):
            if isinstance(coding, Vocabulary) and position not in schema.categorical:
                _warn_if_nearly_numeric(coding.values, schema.names[position])
    targets = None if chunk is None or chunk.targets is None else chunk.targets[classes.order]
    coded_sample = CodedSample(
        codes, n_levels, n_ordered, classes.starts, classes.row_weights, targets
    )
    return Items(codings, coded_sample)


def _code_column(
    column: Column, position: int, schema: Schema, classes: Classes, rules: CodingRules
) -> tuple[Coding, np.ndarray]:
    raw_counts = column.counts()
    values, rank_of = column.distinct_values(raw_counts, sort=True)
    counts = np.bincount(rank_of, raw_counts)[:-1].astype(np.int64)
    has_missing = bool(raw_counts[-1])
    coding: Coding
    scale = _scale_to_bin(values, position, schema)
    if scale:
        positions = positions_of(values)
        ranked = RankedColumn(_core.recode(column.codes, rank_of), counts, classes)
        coding = Bins.between(positions, rules.cut(ranked, rules.n_bins), scale, has_missing)
        code_of = np.append(coding.cuts.searchsorted(positions), coding.n_ordered)
    else:
        common = counts >= rules.min_count
        n_common = np.count_nonzero(common)
        coding = Vocabulary(values.take(common), bool(n_common < len(counts)), has_missing)
        code_of = np.append(np.where(common, common.cumsum() - 1, n_common), coding.n_levels - 1)
    lookup = code_of.astype(code_type(coding.n_levels))[rank_of]
    return coding, _core.recode(column.codes, lookup, classes.order)


def _scale_to_bin(values: Values, position: int, schema: Schema) -> Scale | None:
    if position in schema.categorical or len(values) == 0:
        return None
    scale = scale_of(values)
    if scale != "numbers" or position in schema.numeric:
        return scale
    return scale if len(values) > _MOST_NUMBER_CATEGORIES else None


def _warn_if_nearly_numeric(values: Values, name: Hashable) -> None:
    array = values.array
    if array.dtype != object or len(array) <= _MOST_NUMBER_CATEGORIES:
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
    if n_numbers > max(_MOST_NUMBER_CATEGORIES, 0.8 * len(looked_at)):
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
