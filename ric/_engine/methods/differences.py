"""The method of `DifferenceFinder`."""

from dataclasses import replace

from ric._encoding.cohorts import event_of, name_of, order_cohorts
from ric._engine.method import Method, require_target
from ric._engine.methods.subgroups import SUBGROUPS
from ric._miners.differences.miner import mine_differences
from ric._miners.task import Settings
from ric._patterns.differences import LABELS
from ric._patterns.pattern_set import PatternSet
from ric._reservoir.reservoir import Reservoir
from ric._table.batch import Batch
from ric._table.roles import COMMON_ROLES


def _prepare(batch: Batch, settings: Settings) -> Batch:
    """Whole numbers are a quantity, unless they can be read as two classes."""
    target = batch.target
    if target is None:
        return batch
    if "cohorts" not in batch.roles:
        raise ValueError("DifferenceFinder requires cohort: one of two values for each row")
    if target.kind(settings["target_type"]) != "whole numbers":
        return batch
    values = set(target.column.values.objects())
    are_classes = values <= {0, 1} or (len(values) == 2 and settings["metric"] == "mean")
    return replace(
        batch, target=replace(target, settled_kind="classes" if are_classes else "continuous")
    )


def _check(reservoir: Reservoir, settings: Settings) -> None:
    require_target("DifferenceFinder", reservoir)
    if not reservoir.has_cohorts:
        raise ValueError("a DifferenceFinder needs cohorts")
    if settings["metric"] == "sum" and "exposures" in reservoir.roles:
        raise ValueError("exposure makes a rate, so it does not go with metric='sum'")
    if settings["metric"] == "sum" and settings["half_life"] is not None:
        raise ValueError(
            "half_life cannot be used with metric='sum', since the older cohort's total would fade"
        )
    order_cohorts(reservoir.totals.labels, settings["reference"])
    event_of(reservoir.totals.labels)


def _check_table(batch: Batch) -> None:
    cohorts = batch.roles["cohorts"].column if "cohorts" in batch.roles else None
    if cohorts is not None and cohorts.n_values == 1:
        only = name_of(cohorts.values.objects()[0])
        raise ValueError(f"cohort is {only!r} in every row, but must have two values")


def _could_find(found: PatternSet) -> bool:
    return tuple(found.labels) == LABELS and {"overall", "breakdown"} <= found.remarks.keys()


DIFFERENCES = Method(
    name="DifferenceFinder",
    kind="differences",
    defaults=SUBGROUPS.defaults | {"metric": "mean", "reference": None},
    check=_check,
    encoding=SUBGROUPS.encoding,
    mine=mine_differences,
    prepare=_prepare,
    check_table=_check_table,
    could_find=_could_find,
    can_stream=False,
    roles=COMMON_ROLES | {"cohorts", "exposures"},
)
