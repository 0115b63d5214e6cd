"""Merging the samples of two streams. Unless rows fade by their time, both end now."""

from dataclasses import replace

from ric._reservoir.chunk import Chunk
from ric._reservoir.reservoir import Reservoir
from ric._table.batch import WeightType
from ric._table.scales import scale_of
from ric._table.schema import Schema, describe_difference
from ric._table.target import TargetKind
from ric._threads import Workers

MIXED_WEIGHTS = (
    "cannot merge: one model read its weights as counts and the other as relative; set "
    "weight_type in both"
)

_TARGETS = {
    "none": "no labels",
    "classes": "classes",
    "whole numbers": "classes",
    "continuous": "a continuous target",
}


def merge_reservoirs(ours: Reservoir, theirs: Reservoir, workers: Workers) -> Reservoir:
    """A fair sample of both streams: the lowest of two sets of uniform scores are uniform."""
    _check_columns(ours.schema, theirs.schema, bool(ours.n_rows_seen and theirs.n_rows_seen))
    if theirs.n_rows_seen == 0:
        return ours
    if ours.n_rows_seen == 0:
        ours = replace(
            ours,
            schema=theirs.schema,
            target_kind=theirs.target_kind,
            roles=theirs.roles,
            weight_type=theirs.weight_type,
            timeline=theirs.timeline,
            target_name=theirs.target_name,
            exposure_name=theirs.exposure_name,
        )
    if unshared := ours.roles ^ theirs.roles:
        raise ValueError(f"cannot merge a model that has {min(unshared)} with one that has none")
    ours = replace(
        ours,
        weight_type=_weight_type(ours, theirs),
        schema=_common_schema(ours, theirs),
        target_kind=_kind(ours, theirs),
        timeline=ours.timeline and theirs.timeline and ours.timeline.merge(theirs.timeline),
    )
    ours.check_labels(theirs.totals.labels)
    totals, numbers = ours.totals.merge(ours.clock, theirs.totals, theirs.clock, ours.half_life)
    fading, shift = None, 0.0
    if ours.fading is not None and theirs.fading is not None:
        fading = ours.fading.merge(theirs.fading, numbers, len(totals.labels))
        totals = fading.as_of_now(totals, ours.clock)
    elif ours.half_life is not None:
        shift = ours.cutoff - theirs.cutoff
    chunks = list(ours.chunks)
    for chunk in theirs.chunks:
        moved = {name: x - shift if name == "arrivals" else x for name, x in chunk.numbers.items()}
        chunks.append(Chunk(chunk.cells, numbers[chunk.classes], chunk.scores + shift, moved))
    return replace(ours, totals=totals, fading=fading, chunks=tuple(chunks)).compacted(workers)


def _weight_type(ours: Reservoir, theirs: Reservoir) -> WeightType:
    if ours.weight_type == theirs.weight_type:
        return ours.weight_type
    counted = ours if ours.weight_type == "count" else theirs
    if ours.half_life and any("weights" in chunk.numbers for chunk in counted.chunks):
        raise ValueError(MIXED_WEIGHTS)
    return "relative"  # What ruled out counts in one part of the rows rules them out in the whole.


def _check_columns(ours: Schema, theirs: Schema, both_have_rows: bool) -> None:
    if ours.is_baskets != theirs.is_baskets:
        # Only a batch with rows settles whether a frame holds baskets.
        if both_have_rows:
            raise ValueError(
                "cannot merge a model of baskets with one of other input; give both frames of "
                "booleans, or set categorical_features='all'"
            )
    elif ours.sparse != theirs.sparse:
        raise ValueError("cannot merge a model of sparse input with a model of dense input")
    if len(ours.names) != len(theirs.names) and isinstance(ours.names, range):
        raise ValueError(
            f"cannot merge a model of {len(ours.names)} columns with one of {len(theirs.names)}"
        )
    if ours.names != theirs.names:
        difference = describe_difference(ours.names, theirs.names)
        raise ValueError(f"cannot merge models of different columns. {difference}")


def _kind(ours: Reservoir, theirs: Reservoir) -> TargetKind:
    here, there = _TARGETS[ours.target_kind], _TARGETS[theirs.target_kind]
    if here != there:
        raise ValueError(
            f"cannot merge a model of {here} with a model of {there}; give both the same kind "
            "of y, and set target_type"
        )
    return ours.target_kind if ours.target_kind == theirs.target_kind else "classes"


def _common_schema(ours: Reservoir, theirs: Reservoir) -> Schema:
    names = ours.schema.names
    for position in sorted(ours.schema.numeric):
        here, there = ours.scale(position), theirs.scale(position)
        if here and there and here != there:
            raise ValueError(
                f"cannot merge: column {names[position]!r} holds {here} here and {there} there"
            )
    for position in sorted(ours.schema.categorical ^ theirs.schema.categorical):
        untyped = theirs if position in ours.schema.categorical else ours
        if _could_be_binned(untyped, position):
            raise ValueError(
                f"cannot merge: column {names[position]!r} is categorical in one model and "
                "numeric in the other; list it in categorical_features or numeric_features"
            )
    orders = {
        at: order
        for at, order in ours.schema.orders.items()
        if theirs.schema.orders.get(at) == order
    }
    categorical = ours.schema.categorical | theirs.schema.categorical
    return replace(ours.schema, categorical=categorical, orders=orders)


def _could_be_binned(reservoir: Reservoir, position: int) -> bool:
    values = [chunk.cells[position].values for chunk in reservoir.chunks]
    filled = [part for part in values if len(part)]
    return bool(filled) and all(part.array.dtype != bool and scale_of(part) for part in filled)
