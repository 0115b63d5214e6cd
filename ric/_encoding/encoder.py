"""Deciding from the sample how each column is read, and encoding the sample that way."""

import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric import _core
from ric._encoding import advice
from ric._encoding.bins import Bins
from ric._encoding.classes import Classes, labelled_classes
from ric._encoding.conversion import kind_of_values
from ric._encoding.copies import Ranks
from ric._encoding.cuts import CutRule, RankedColumn, octile_cuts
from ric._encoding.keeping import Kept, kept_bins
from ric._encoding.left_out import (
    COHORT_NOTE,
    NUMBERING_NOTE,
    numbers_the_rows,
    restates_cohort,
    without_marks_of_cohort,
)
from ric._encoding.sample import Coding, EncodedSample
from ric._encoding.split import TargetSplit, row_rates
from ric._encoding.vocabulary import (
    LEFT_OUT,
    MOST_NUMBER_CATEGORIES,
    OrderedVocabulary,
    Vocabulary,
    presences,
)
from ric._evidence.weights import row_weights
from ric._reservoir.reservoir import Reservoir
from ric._sparse import CSR
from ric._table.column import Column, code_type
from ric._table.scales import Scale, positions_of, scale_of
from ric._table.schema import Schema
from ric._table.values import Values, object_array
from ric._threads import Workers

_WORK_PER_COLUMN = 10_000


@dataclass(frozen=True)
class Encoding:
    """How a method wants its sample."""

    cut: CutRule
    split_target: Callable[[np.ndarray, np.ndarray | None], TargetSplit]  # If it is continuous.
    # Whether an item can be a run of fine bins. Main effects in those would overfit, so they get
    # octiles.
    has_ranges: bool = False
    # Whether bins serve a reader: numbers keep their order however few they are, cuts move to
    # round numbers, and a bin of one value is named by that value.
    is_for_reading: bool = False

    def classes_of(self, reservoir: Reservoir, earlier: TargetSplit | None = None) -> Classes:
        if reservoir.target_kind != "continuous" or not reservoir.chunks or reservoir.has_cohorts:
            return labelled_classes(reservoir)
        numbers, weights = reservoir.chunks[0].numbers, row_weights(reservoir)
        targets, exposures = numbers["targets"], numbers.get("exposures")
        rates, counts = targets, None if weights is None else weights.counts
        if exposures is not None and (has_rate := exposures > 0).any():
            sizes = exposures * (1 if counts is None else counts)
            rates, counts = row_rates(targets, exposures)[has_rate], sizes[has_rate]
        split = self.split_target(rates, counts)
        if exposures is not None and exposures.any():
            amounts = targets * (1 if weights is None else weights.counts)
            split = split._replace(center=float((amounts / sizes.sum()).sum()))
        if earlier is not None and earlier.is_near(split, rates, counts):
            split = earlier
        classes = Classes.of(split.labels, split.classify(targets, exposures), weights)
        return replace(classes, split=split)


class _EncodedColumn(NamedTuple):
    coding: Coding
    codes: np.ndarray
    counts: np.ndarray  # Of each code.
    as_read: Ranks
    note: str = ""  # Why it is left out, if it is.


def encode(
    reservoir: Reservoir,
    encoding: Encoding,
    n_bins: int,
    min_count: int,
    workers: Workers,
    kept: Kept | None = None,
    guessed: Collection[str] = (),
) -> EncodedSample:
    """The reservoir must be compacted. It warns of what may not be as the user meant.

    `guessed` has those of "target_type" and "weight_type" that the user could set, but did not.
    """
    schema, width = reservoir.schema, len(reservoir.schema.names)
    classes = encoding.classes_of(reservoir, kept and kept.split)
    chunk, about_rows = next(iter(reservoir.chunks), None), _about_rows(reservoir, classes)
    encoded: list[_EncodedColumn] = []
    if schema.sparse:
        matrix = CSR((0, width), dtype=bool) if chunk is None else chunk.matrix[classes.order]
        matrix, marks = without_marks_of_cohort(matrix, classes)
        sample = EncodedSample(schema, presences(schema.names), matrix, [], [], **about_rows)
        left_out = [COHORT_NOTE.format(name=schema.names[at]) for at in marks]
    else:
        cells = [Column.of(np.zeros(0, np.int64))] * width if chunk is None else chunk.cells
        # Sorting a value takes far longer than passing over a code.
        work = sum(len(column) // 16 + 2 * column.n_values for column in cells)
        # Threads would only queue for the interpreter over many short columns.
        encoded = workers.for_cells(work * (work >= _WORK_PER_COLUMN * width)).map(
            lambda at: _encode_column(
                cells[at], at, schema, classes, encoding, n_bins, min_count, kept
            ),
            range(width),
            "Encoding columns",
        )
        codings, codes, counts, _, reasons = map(list, zip(*encoded, strict=True))
        sample = EncodedSample(schema, codings, codes, cells, counts, **about_rows)
        left_out = list(filter(None, reasons))
    notes = (*left_out, *_notes(sample, reservoir, encoding, encoded, guessed)) if chunk else ()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return replace(sample, notes=notes)


def _about_rows(reservoir: Reservoir, classes: Classes) -> dict[str, Any]:
    given = reservoir.chunks[0].numbers if reservoir.chunks else {}
    numbers = {name: given[name][classes.order] for name in given.keys() - {"arrivals"}}
    return {
        "classes": classes,
        "has_labels": reservoir.target_kind != "none",
        "total": reservoir.total,
        "targets": numbers.get("targets"),
        "baselines": numbers.get("baselines"),
        "exposures": numbers.get("exposures"),
        "total_size": reservoir.total_size,
        "groups": pd.factorize(numbers["groups"])[0].astype(np.int32)
        if "groups" in numbers
        else None,
        "relative_weights": numbers.get("weights") if reservoir.weight_type == "relative" else None,
    }


def _notes(
    sample: EncodedSample,
    reservoir: Reservoir,
    encoding: Encoding,
    columns: list[_EncodedColumn],
    guessed: Collection[str],
) -> Iterator[str]:
    chunk, schema, ranks = reservoir.chunks[0], sample.schema, [x.as_read for x in columns]
    for position, column in enumerate(columns):
        name = schema.names[position]
        if isinstance(column.coding, Vocabulary):
            if position not in schema.categorical:
                yield from advice.notes_on_values(column.coding.values, name)
            if encoding.has_ranges:
                yield from advice.notes_on_case(column.coding.values, name)
    yield from advice.notes_on_groups(sample)
    if not sample.has_labels:
        return
    if reservoir.target_kind == "whole numbers" and "target_type" in guessed:
        yield from advice.notes_on_counts(sample.classes)
    if sample.targets is not None and sample.exposures is None and encoding.has_ranges:
        yield from advice.notes_on_target(sample.targets, sample.classes.counts)
    if ranks and sample.groups is None:
        yield from advice.notes_on_copies(ranks, chunk.numbers.get("targets", chunk.classes))
    is_counted = reservoir.weight_type == "count" and "weights" in chunk.numbers
    if ranks and is_counted and "weight_type" in guessed:
        yield from advice.notes_on_weights(ranks, chunk.numbers["weights"])
    if ranks and encoding.has_ranges:
        yield from advice.notes_on_columns(sample, ranks)


def _encode_column(
    column: Column,
    position: int,
    schema: Schema,
    classes: Classes,
    encoding: Encoding,
    n_bins: int,
    min_count: int,
    kept: Kept | None,
) -> _EncodedColumn:
    raw_counts = column.counts()
    values, rank_of = column.distinct_values(raw_counts, sort=True)
    as_read = Ranks(column.codes, rank_of, np.bincount(rank_of, raw_counts))
    counts = as_read.counts[:-1].astype(np.int64)
    if classes.counts is not None:
        ranks = _core.recode(column.codes, rank_of, classes.order)
        counts = np.bincount(ranks, classes.counts, len(values) + 1)[:-1]
    has_missing = bool(raw_counts[-1])
    coding: Coding
    scale = _scale_to_bin(values, position, schema, encoding)
    name, note = schema.names[position], ""
    if scale and encoding.has_ranges and _is_numbering(values, column, position, schema, kept):
        note = NUMBERING_NOTE.format(name=name)
    elif classes.has_cohorts and restates_cohort(as_read, classes, bool(scale)):
        note = COHORT_NOTE.format(name=name)
    if note:
        codes = np.zeros(len(column), np.uint8)
        return _EncodedColumn(LEFT_OUT, codes, np.array([len(codes)]), as_read, note)
    if scale:
        positions = positions_of(values)
        ranked = RankedColumn(_core.recode(column.codes, rank_of), counts, classes)
        places = encoding.cut(ranked, n_bins)
        if encoding.is_for_reading:
            coding = Bins.readable(positions, counts, places, scale, has_missing)
        else:
            coding = Bins.between(positions, places, scale, has_missing)
        if kept is not None and position in kept.values:
            coding = kept_bins(coding, kept, position, positions, ranked, encoding.has_ranges)
        if encoding.is_for_reading:
            coding = coding.with_points(positions)
        code_of = np.append(coding.cuts.searchsorted(positions), coding.n_ordered)
        if encoding.has_ranges:
            in_bins = np.bincount(code_of[:-1], counts, coding.n_ordered)
            coding = replace(coding, main_cuts=coding.cuts[octile_cuts(in_bins)])
    elif encoding.has_ranges and (in_order := _places_in_order(values, position, schema)):
        listed = Column.of(object_array(schema.orders[position])).values
        coding = OrderedVocabulary(listed, False, has_missing, kind_of_values(listed))
        code_of = np.append(in_order, coding.n_levels - 1)
    else:
        common = (counts >= min_count) | (min_count == 1)  # A weight may be a fraction.
        n_common = np.count_nonzero(common)
        kind = None if schema.is_format_1 else kind_of_values(values)
        coding = Vocabulary(values.take(common), bool(n_common < len(counts)), has_missing, kind)
        code_of = np.append(np.where(common, common.cumsum() - 1, n_common), coding.n_levels - 1)
    lookup = code_of.astype(code_type(coding.n_levels))[rank_of]
    codes = _core.recode(column.codes, lookup, classes.order)
    by_level = np.bincount(lookup, raw_counts, coding.n_levels)[: coding.n_levels].astype(np.int64)
    return _EncodedColumn(coding, codes, by_level, as_read)


def _is_numbering(
    values: Values, column: Column, position: int, schema: Schema, kept: Kept | None
) -> bool:
    """An only column stays, and so does one that a stream's patterns use."""
    is_wanted = position in schema.numeric or (kept and position in kept.values)
    if is_wanted or len(schema.names) == 1 or schema.keeps_numberings:
        return False
    return numbers_the_rows(values, len(column), schema.names[position])


def _places_in_order(values: Values, position: int, schema: Schema) -> list[int]:
    """Empty if the column has no order, or a later batch brought a value that is not in it."""
    if position not in schema.orders:
        return []
    place_of = {value: place for place, value in enumerate(schema.orders[position])}
    places = [place_of.get(value, -1) for value in values.objects()]
    return [] if -1 in places else places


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
