"""The methods of `PatternClassifier` and `PatternRegressor`."""

from dataclasses import replace
from functools import partial

import numpy as np

from ric._encoding.continuous import median_classes
from ric._encoding.cuts import fine_cuts
from ric._encoding.encoder import Encoding
from ric._engine.method import (
    COMMON_DEFAULTS,
    Method,
    require_classes,
    require_target,
)
from ric._miners.additive.miner import mine_additive
from ric._miners.additive.monotone import directions_of
from ric._miners.task import Settings
from ric._patterns.output import Output
from ric._patterns.pattern_set import PatternSet
from ric._patterns.slots import Slots
from ric._reservoir.reservoir import Reservoir
from ric._table.batch import Batch
from ric._table.roles import COMMON_ROLES
from ric._table.scales import find_stray
from ric._table.schema import Schema
from ric._table.tables import ArrayTable

_DEFAULTS = COMMON_DEFAULTS | {"n_patterns": 100, "monotonic_cst": None}


def _check_classifier(reservoir: Reservoir, settings: Settings) -> None:
    require_classes("PatternClassifier", reservoir)
    n_classes = len(reservoir.totals.labels)
    if n_classes > 2 and directions_of(reservoir.schema, settings["monotonic_cst"]).any():
        raise ValueError(f"monotonic_cst needs two classes, but y has {n_classes}")


def _with_ordered_columns(schema: Schema, batch: Batch, settings: Settings) -> Schema:
    """A monotone column is read as numbers however few they are, so that new ones have a place."""
    columns = set(np.flatnonzero(directions_of(schema, settings["monotonic_cst"])).tolist())
    if schema.sparse:
        return schema
    orders = dict(schema.orders)
    for at in columns & schema.categorical:
        # The order of two categories matters only here, so the schema has left it out.
        if (order := batch.table.order_of(at)) is not None and 0 < len(order) <= 2:
            orders[at] = tuple(order.cells())
    columns -= set(orders)
    named = settings["categorical_features"]
    is_array = isinstance(batch.table, ArrayTable) and named == "auto"
    for at in sorted(columns):
        if (at in schema.categorical and not is_array) or find_stray(batch.table.column(at), None):
            raise ValueError(
                f"monotonic_cst names column {schema.names[at]!r}, whose values have no order; "
                "make it numbers, dates or an ordered category, and not one of categorical_features"
            )
    categorical, numeric = schema.categorical - columns, schema.numeric | columns
    return replace(schema, categorical=categorical, numeric=numeric, orders=orders)


def _require_two_classes(batch: Batch) -> None:
    if batch.target is not None and batch.target.column.n_values == 1:
        only = batch.target.column.values.objects()[0]
        raise ValueError(f"y has one class, {only!r}, and PatternClassifier needs at least two")


def _check_regressor(reservoir: Reservoir, settings: Settings) -> None:
    require_target("PatternRegressor", reservoir)
    if settings["target_type"] == "classes":
        raise ValueError("target_type='classes' does not suit a regressor; use PatternClassifier")
    if "exposures" in reservoir.roles and settings["loss"] != "poisson":
        raise ValueError(f"exposure needs loss='poisson', not {settings['loss']!r}")


def _as_amounts(batch: Batch, settings: Settings) -> Batch:
    """A regressor's target is continuous and its weights are relative, whatever they look like."""
    if batch.target is not None:
        if settings["loss"] == "poisson" and (negative := batch.target.numbers() < 0).any():
            row = batch.table_rows(np.flatnonzero(negative))[0]
            raise ValueError(f"y is negative in row {row}, which loss='poisson' cannot fit")
        batch = replace(batch, target=replace(batch.target, settled_kind="continuous"))
    if settings["weight_type"] == "auto":
        batch = replace(batch, settled_weight_type="relative")
    return batch


def _weighted_columns(found: PatternSet, settings: Settings, earlier: Slots) -> Output:
    return Output(found, found.patterns)


def _has_model(links: tuple[str, ...], found: PatternSet) -> bool:
    is_linked = found.model is not None and found.model.link in links
    return is_linked and "gain" in found.figures and found.class_confidences is None


CLASSIFIER = Method(
    name="PatternClassifier",
    kind="predictor",
    defaults=_DEFAULTS,
    check=_check_classifier,
    encoding=Encoding(fine_cuts, median_classes, has_ranges=True, is_for_reading=True),
    mine=mine_additive,
    lay_out=_weighted_columns,
    settle=_with_ordered_columns,
    check_table=_require_two_classes,
    could_find=partial(_has_model, ("logit", "softmax")),
)
REGRESSOR = Method(
    name="PatternRegressor",
    kind="predictor",
    defaults=_DEFAULTS | {"loss": "squared_error"},
    check=_check_regressor,
    encoding=CLASSIFIER.encoding,
    mine=mine_additive,
    lay_out=_weighted_columns,
    prepare=_as_amounts,
    settle=_with_ordered_columns,
    could_find=partial(_has_model, ("identity", "log")),
    roles=COMMON_ROLES | {"exposures"},
)
