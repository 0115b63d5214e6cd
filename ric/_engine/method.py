"""The form of a method, and the parts that several share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ric._encoding.encoder import Encoding
from ric._encoding.sample import EncodedSample
from ric._export.results import Kind
from ric._miners.task import Settings, Task
from ric._patterns.output import Output
from ric._patterns.pattern_set import PatternSet
from ric._patterns.slots import Slots, fill_slots
from ric._reservoir.reservoir import Reservoir
from ric._table.batch import Batch
from ric._table.roles import COMMON_ROLES
from ric._table.schema import Schema

COMMON_DEFAULTS: dict[str, Any] = {
    "max_order": 4,
    "categorical_features": "auto",
    "numeric_features": None,
    "n_bins": 255,
    "min_count": 1,
    "target_type": "auto",
    "weight_type": "auto",
    "sample_size": 200_000,
    "half_life": None,
    "stream_id": 0,
    "n_jobs": -1,
    "random_state": None,
    "verbose": 0,
}
OUTPUT_DEFAULTS: dict[str, Any] = {
    "main_effects": False,
    "products": False,
    "n_columns": None,
    "sparse_output": True,
    "dtype": np.float32,
}


def pattern_columns(found: PatternSet, settings: Settings, earlier: Slots) -> Output:
    """A transformer's output."""
    slots: Slots = list(dict.fromkeys(found.patterns))
    if settings["n_columns"] or earlier:  # Only in a stream are there earlier ones of no set width.
        slots = fill_slots(found, settings["n_columns"] or len(slots), earlier)
    return Output(found, slots, settings["main_effects"], bool(settings["products"]))


def as_they_are(sample: EncodedSample, found: PatternSet) -> PatternSet:
    return found


def as_it_is(batch: Batch, settings: Settings) -> Batch:
    return batch


def as_it_reads(schema: Schema, batch: Batch, settings: Settings) -> Schema:
    return schema


def any_table(batch: Batch) -> None:
    pass


def has_only_figures(found: PatternSet) -> bool:
    return found.class_confidences is None and found.model is None and "gain" not in found.figures


@dataclass(frozen=True)
class Method:
    """What sets an estimator apart."""

    name: str  # Its class's, which files hold.
    kind: Kind  # How a report speaks of its patterns.
    defaults: dict[str, Any]  # Every parameter, as in the class's signature.
    check: Callable[[Reservoir, Settings], None]  # Refuses now what could not be mined later.
    encoding: Encoding
    mine: Callable[[EncodedSample, Task], PatternSet]
    lay_out: Callable[[PatternSet, Settings, Slots], Output] = pattern_columns
    # Adds the method's own figures to those of patterns that the user named.
    describe: Callable[[EncodedSample, PatternSet], PatternSet] = as_they_are
    prepare: Callable[[Batch, Settings], Batch] = as_it_is  # Checks and settles every batch.
    # Has the last word on how the first batch's columns are read.
    settle: Callable[[Schema, Batch, Settings], Schema] = as_it_reads
    check_table: Callable[[Batch], None] = any_table  # For `fit`, which has all the rows.
    could_find: Callable[[PatternSet], bool] = has_only_figures  # For findings from a file.
    can_stream: bool = True
    roles: frozenset[str] = COMMON_ROLES  # Those that its rows may have.

    def __reduce__(self) -> tuple[Any, ...]:
        """There is one of each, so a copy or a pickle holds only its name."""
        from ric._engine.methods import method_named

        return method_named, (self.name,)


def require_target(owner: str, reservoir: Reservoir) -> None:
    if reservoir.target_kind == "none":
        raise ValueError(
            f"{owner} requires y to be passed, but the target y is None; "
            "RandomIntersectionChains finds patterns without one"
        )


def require_classes(owner: str, reservoir: Reservoir) -> None:
    require_target(owner, reservoir)
    if reservoir.target_kind == "continuous":
        raise ValueError(
            f"Unknown label type: continuous. {owner} needs classes; if y holds them, set "
            "target_type='classes'"
        )
