"""A model as a document."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ric._engine.method import Method
from ric._engine.model import Model
from ric._engine.parameters import checked_parameters, checked_settings
from ric._engine.state import State
from ric._limits import check_flag, check_integer
from ric._miners.task import Settings
from ric._storage.checks import expect
from ric._storage.patterns import dump_pattern_set, dump_patterns, load_pattern_set, load_slots
from ric._storage.reservoir import dump_reservoir, load_reservoir
from ric._storage.values import dump_name, dump_value, load_value


def dump_model(model: Model, with_rows: bool) -> dict[str, Any]:
    """The patterns are found now if need be, so that no later search changes what it predicts."""
    state, output = model.state, model.output
    if check_flag("sample", with_rows) and state.has_rows:
        state.compacted(model.workers)
    else:
        small = model.without_rows()
        state, output = small.state, small.output
    schema = state.reservoir.schema
    parameters = checked_parameters(model.parameters)
    if not isinstance(parameters["random_state"], Integral | None):
        parameters["random_state"] = state.seed
    if isinstance(model.parameters["half_life"], str):
        parameters["half_life"] = str(model.parameters["half_life"])  # As the user spelled it.
    if "dtype" in parameters:
        parameters["dtype"] = np.dtype(parameters["dtype"]).name
    return {
        "estimator": model.method.name,
        "parameters": dump_parameters(parameters),
        "output_container": model.output_container,
        "settings": dump_parameters(state.settings),
        "seed": state.seed,
        "grown": {"grown_chains": state.grown_chains, "grown_length": state.grown_length},
        "has_rows": state.has_rows,
        "is_handed_out": state.result.is_handed_out,
        "sample": dump_reservoir(state.reservoir),
        "earlier_slots": dump_patterns(state.earlier_slots, schema),
        "findings": dump_pattern_set(output.found, schema),
    }


def load_model(document: dict[str, Any]) -> Model:
    """A parameter that the file does not know keeps its default."""
    name, container = document["estimator"], document["output_container"]
    parameters = load_parameters(document["parameters"])
    if "dtype" in parameters:
        parameters["dtype"] = np.dtype(str(parameters["dtype"])).type
    model = Model.named(name, **parameters)
    checked_settings(model.parameters)
    containers = ("default", "pandas", "polars") if "dtype" in model.parameters else ()
    expect(container is None or container in containers, "a known output")
    at_last_fit = Model.named(name, **load_parameters(document["settings"])).parameters
    state = _load_state(document, model.method, checked_settings(at_last_fit))
    return replace(model, learned=state, output_container=container)


def _load_state(document: dict[str, Any], method: Method, settings: Settings) -> State:
    reservoir = load_reservoir(document["sample"], settings["sample_size"], settings["half_life"])
    expect(reservoir.roles <= method.roles, f"the roles that a {method.name} takes")
    grown = document["grown"] if "max_length" in settings else {}
    state = State(
        method,
        settings,
        check_integer("seed", document["seed"], 0, 2**64 - 1),
        reservoir,
        load_slots(document["earlier_slots"], reservoir.schema),
        check_flag("has_rows", document["has_rows"]),
        check_integer("grown_chains", grown.get("grown_chains", 0), 0),
        check_integer("grown_length", grown.get("grown_length", 0), 0),
    )
    if document["findings"] is None:
        expect(state.has_rows, "a sample or patterns")
    else:
        found = load_pattern_set(document["findings"], reservoir.schema)
        expect(method.could_find(found), f"the findings of a {method.name}")
        state.result.output = method.lay_out(found, settings, state.earlier_slots)
        state.result.is_handed_out = check_flag("is_handed_out", document["is_handed_out"])
    if state.has_rows:
        method.check(reservoir, state.grown_settings)
    return state


def dump_parameters(parameters: Mapping[str, object]) -> dict[str, Any]:
    def dumped(name: str, value: object) -> Any:
        if isinstance(value, dict):
            return {"pairs": list(map(dump_name, value.items()))}
        if isinstance(value, list):
            return list(map(dump_name, value))
        if type(value) is float and math.isfinite(value):
            return value
        node = dump_name(value) if isinstance(value, tuple) else dump_value(value, name)
        return {"value": node} if isinstance(node, list) else node

    return {name: dumped(name, value) for name, value in parameters.items()}


def load_parameters(node: dict[str, Any]) -> dict[str, Any]:
    def loaded(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(load_value, value))
        if not isinstance(value, dict):
            return value
        if "value" in value:
            return load_value(value["value"])
        return dict(map(load_value, value["pairs"]))

    return {name: loaded(value) for name, value in node.items()}
