"""The streaming state as a document."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from ric._limits import MAX_CLASSES, check_flag, check_integer, check_memory
from ric._reservoir.chunk import NUMBERS, Chunk
from ric._reservoir.reservoir import Reservoir
from ric._reservoir.totals import ClassTotals
from ric._sparse import CSR, binary_csr, checked_csr
from ric._storage.checks import expect, expect_array, expect_finite, expect_indices, expect_numbers
from ric._storage.times import dump_fading, dump_timeline, load_fading, load_timeline
from ric._storage.values import dump_name, dump_value, dump_values, load_value, load_values
from ric._table.batch import WeightType
from ric._table.column import Column
from ric._table.roles import SETTLED_ROLES
from ric._table.scales import find_stray
from ric._table.schema import MOST_ORDERED, Schema
from ric._table.target import TargetKind

# Leaves room to go on counting in 64 bits.
_MOST_ROWS = 2**62
# A file can claim any number of sparse columns in a few bytes, and each goes into some lists.
_BYTES_PER_COLUMN = 32


def dump_reservoir(reservoir: Reservoir) -> dict[str, Any]:
    """The sample must be compacted."""
    schema, totals, names = reservoir.schema, reservoir.totals, reservoir.schema.names
    return {
        "columns": dump_names(names),
        "sparse": schema.sparse,
        "categorical": sorted(schema.categorical),
        "numeric": sorted(schema.numeric),
        "orders": [
            [at, [dump_value(value, f"column {names[at]!r}") for value in order]]
            for at, order in schema.orders.items()
        ],
        "reads_as_format_1": schema.is_format_1,
        "keeps_numberings": schema.keeps_numberings,
        "target": reservoir.target_kind,
        "key": reservoir.key,
        "roles": sorted(reservoir.roles),
        "weight_type": reservoir.weight_type,
        "target_name": reservoir.target_name,
        "exposure_name": reservoir.exposure_name,
        "timeline": dump_timeline(reservoir.timeline),
        "fading": dump_fading(reservoir.fading),
        "clock": reservoir.clock,
        "labels": [_dump_label(label, reservoir.has_cohorts) for label in totals.labels],
        "counts": totals.counts,
        "sums": totals.sums,
        "last_seen": totals.last_seen,
        "amounts": totals.amounts,
        "exposures": totals.exposures,
        "rows": _dump_rows(reservoir.chunks[0], schema) if reservoir.chunks else None,
    }


def _dump_label(label: Any, has_cohorts: bool) -> Any:
    if has_cohorts:
        return ["tuple", [dump_name(label[0]), dump_value(label[1], "y")]]
    return dump_value(label, "y")


def dump_names(names: Sequence[Hashable]) -> int | list[Any]:
    return len(names) if isinstance(names, range) else list(map(dump_name, names))


def _dump_rows(chunk: Chunk, schema: Schema) -> dict[str, Any]:
    return {
        "classes": chunk.classes,
        "scores": chunk.scores,
        "numbers": chunk.numbers,
        "cells": dump_cells(chunk.cells, schema.names),
    }


def dump_cells(cells: list[Column] | CSR, names: Sequence[Hashable]) -> Any:
    if not isinstance(cells, list):
        return {"indices": cells.indices, "indptr": cells.indptr}
    # Sorted, so that the same rows always give the same file.
    columns = (column.sorted() for column in cells)
    return [
        {**dump_values(column.values, f"column {name!r}"), "codes": column.codes}
        for name, column in zip(names, columns, strict=True)
    ]


def load_reservoir(
    node: dict[str, Any], size: int | None, half_life: float | pd.Timedelta | None
) -> Reservoir:
    schema, kind = _load_schema(node), node["target"]
    expect(kind in get_args(TargetKind), "a known kind of target")
    clock = check_integer("clock", node["clock"], 0, _MOST_ROWS)
    totals = _load_totals(node, clock)
    unlabelled = kind in ("none", "continuous")
    roles = frozenset(node["roles"])
    expect(roles <= SETTLED_ROLES, "known roles")
    expect(
        ("times" in roles) == (node["timeline"] is not None), "a span of time if rows have times"
    )
    expect("exposures" not in roles or kind == "continuous", "a number over an exposure")
    has_cohorts = "cohorts" in roles
    are_pairs = [isinstance(label, tuple) and len(label) == 2 for label in totals.labels]
    expect(
        all(are_pairs) if has_cohorts else not any(are_pairs), "a cohort with each label, or none"
    )
    labels = {label[1] if has_cohorts else label for label in totals.labels}
    expect(labels <= {None} if unlabelled else None not in labels, "labels")
    expect(node["weight_type"] in get_args(WeightType), "a known type of weight")
    chunks = () if node["rows"] is None else (_load_rows(node["rows"], schema, totals),)
    for chunk in chunks:
        numbers = chunk.numbers
        expect(numbers.keys() <= NUMBERS.keys(), "numbers of known kinds")
        expect_numbers(numbers, len(chunk), roles & NUMBERS.keys(), kind == "continuous")
        expect(("arrivals" in numbers) == bool(half_life and "weights" in numbers), "arrivals")
    key = check_integer("key", node["key"], 0, 2**64 - 1)
    expect(isinstance(node["target_name"], str | None), "a name for the target")
    expect(isinstance(node["exposure_name"], str) == ("exposures" in roles), "the exposure's name")
    reservoir = Reservoir(
        *(schema, kind, size, None, key, roles, clock, totals, chunks),
        weight_type=node["weight_type"],
        timeline=load_timeline(node["timeline"], bool(totals.counts.any())),
        target_name=node["target_name"],
        exposure_name=node["exposure_name"],
    ).with_half_life(half_life)
    return replace(reservoir, fading=load_fading(node["fading"], reservoir))


def load_names(node: int | list[Any]) -> Sequence[Hashable]:
    if not isinstance(node, list):
        width = check_integer("the number of columns", node, 1)
        check_memory(_BYTES_PER_COLUMN * width, f"{width:,} columns", "use a larger machine")
        return range(width)
    names = tuple(map(load_value, node))
    expect(0 < len(names) == len(set(names)), "distinct column names")
    return names


def _load_schema(node: dict[str, Any]) -> Schema:
    names = load_names(node["columns"])
    categorical, numeric = (
        frozenset(expect_indices(node[kind], f"{kind} columns", len(names)))
        for kind in ("categorical", "numeric")
    )
    is_sparse = check_flag("sparse", node["sparse"])
    expect(not (is_sparse and (numeric or categorical)), "no kinds for sparse columns")
    orders = {at: tuple(map(load_value, order)) for at, order in node["orders"]}
    expect(orders.keys() <= categorical, "orders only for categorical columns")
    for order in orders.values():
        is_distinct = len(set(order) - {None}) == len(order)
        expect(is_distinct and 0 < len(order) <= MOST_ORDERED, "distinct values in an order")
    is_format_1, keeps_numberings = (
        check_flag(name, node[name]) for name in ("reads_as_format_1", "keeps_numberings")
    )
    return Schema(names, is_sparse, categorical, numeric, orders, is_format_1, keeps_numberings)


def _load_totals(node: dict[str, Any], clock: int) -> ClassTotals:
    labels = tuple(map(load_value, node["labels"]))
    expect(len(set(labels)) == len(labels) <= MAX_CLASSES, "distinct labels")
    counts = expect_array(node["counts"], "class counts", np.int64, len(labels))
    sums = expect_array(node["sums"], "class totals", np.float64, len(labels))
    last_seen = expect_array(node["last_seen"], "positions", np.int64, len(labels))
    expect((counts >= 0).all() and sum(counts.tolist()) <= _MOST_ROWS, "class counts in range")
    expect(((sums >= 0) & (sums <= _MOST_ROWS**2.0)).all(), "class totals in range")
    expect(((last_seen >= -1) & (last_seen <= clock)).all(), "positions in range")
    amounts = expect_array(node["amounts"], "sums of the target", np.float64, len(labels))
    exposures = expect_finite(node["exposures"], "sums of exposures", len(labels))
    expect((exposures >= 0).all(), "sums of exposures in range")
    return ClassTotals(labels, counts, sums, last_seen, amounts, exposures)


def _load_rows(node: dict[str, Any], schema: Schema, totals: ClassTotals) -> Chunk:
    n_rows, n_classes = len(node["scores"]), len(totals.labels)
    scores = expect_array(node["scores"], "scores", np.float64, n_rows)
    classes = expect_array(node["classes"], "the rows' classes", np.uint16, n_rows)
    expect(np.isfinite(scores).all() and (classes < n_classes).all(), "scores and classes in range")
    expect(
        (np.bincount(classes, minlength=n_classes) <= totals.counts).all(), "rows that were seen"
    )
    cells = load_cells(node["cells"], schema.sparse, n_rows, len(schema.names))
    expect(not any(find_stray(cells[at], None) for at in schema.numeric), "numeric columns")
    return Chunk(cells, classes, scores, dict(node["numbers"]))


def load_cells(node: Any, is_sparse: bool, n_rows: int, width: int) -> list[Column] | CSR:
    if not is_sparse:
        expect(len(node) == width, f"{width} columns")
        return [_load_column(column, n_rows) for column in node]
    expect(node["indices"].dtype.kind == node["indptr"].dtype.kind == "i", "integer indices")
    matrix = checked_csr(binary_csr(node["indices"], node["indptr"], width))
    expect(matrix.shape[0] == n_rows and matrix.has_canonical_format, "sorted sparse rows")
    return matrix


def _load_column(node: dict[str, Any], n_rows: int) -> Column:
    codes = node["codes"]
    expect(codes.dtype in (np.uint8, np.uint16, np.uint32), "narrow codes")
    return Column(load_values(node), expect_array(codes, "codes", codes.dtype, n_rows))
