"""Reading an estimator from a file."""

import os
from typing import Any

import numpy as np

from ric._estimators.base import PatternEstimator
from ric._estimators.boosted import BoostedIntersectionChains
from ric._estimators.classifier import PatternClassifier
from ric._estimators.counter import PatternCounter
from ric._estimators.paper import RandomIntersectionChains
from ric._estimators.parameters import checked_settings
from ric._estimators.regressor import PatternRegressor
from ric._estimators.rules import RuleClassifier
from ric._estimators.state import State
from ric._estimators.stream import PatternStream
from ric._estimators.subgroups import SubgroupFinder
from ric._limits import check_flag, check_integer
from ric._storage.checks import expect
from ric._storage.container import read_file
from ric._storage.migrations import migrate
from ric._storage.patterns import load_pattern_set, load_slots
from ric._storage.reservoir import load_reservoir
from ric._storage.values import load_value

_ESTIMATORS: dict[str, type[PatternEstimator]] = {
    kind.__name__: kind
    for kind in (
        BoostedIntersectionChains,
        PatternClassifier,
        PatternRegressor,
        RandomIntersectionChains,
        RuleClassifier,
        SubgroupFinder,
    )
}


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model that `save` wrote, ready to go on where it stopped.

    Nothing in the file is run. A truncated, altered, foreign or newer file raises ValueError.

    Returns
    -------
    estimator
        Of the class that was saved.
    """
    document, version = read_file(path)
    try:
        return _load_any(migrate(document, version))
    except KeyError as error:
        fault = f"expected the entry {error}, found none"
    except (
        ArithmeticError,
        AttributeError,
        IndexError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        fault = str(error)
    raise ValueError(f"{os.fspath(path)!r} is damaged: {fault}")


def _load_any(document: dict[str, Any]) -> PatternEstimator | PatternCounter | PatternStream:
    if document["estimator"] == "PatternCounter":
        return PatternCounter._from_document(document)
    if document["estimator"] == "PatternStream":
        return PatternStream._from_document(document, _load_estimator(document["learner"]))
    return _load_estimator(document)


def _load_estimator(document: dict[str, Any]) -> PatternEstimator:
    if document["estimator"] not in _ESTIMATORS:
        raise ValueError(f"expected one of {list(_ESTIMATORS)}, found {document['estimator']!r}")
    kind = _ESTIMATORS[document["estimator"]]
    parameters = _load_parameters(document["parameters"])
    if "dtype" in parameters:
        parameters["dtype"] = np.dtype(str(parameters["dtype"])).type
    estimator = kind(**parameters)
    checked_settings(estimator.get_params())
    # A parameter that the file does not know keeps its default.
    settings = checked_settings(kind(**_load_parameters(document["settings"])).get_params())
    reservoir = load_reservoir(document["sample"], settings["sample_size"], settings["half_life"])
    grown = document["grown"] if "max_length" in settings else {}
    state = State(
        kind._method,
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
        expect((kind is RuleClassifier) == (found.class_confidences is not None), "rules")
        links = {PatternClassifier: ("logit", "softmax"), PatternRegressor: ("identity", "log")}
        expect(
            (found.model and found.model.link) in links.get(kind, (None,)), "a model of its kind"
        )
        is_boosted = kind in (BoostedIntersectionChains, *links)
        expect(is_boosted == ("gain" in found.figures), "the figures of its kind")
        state.result.output = state.method.lay_out(found, settings, state.earlier_slots)
        state.result.is_handed_out = check_flag("is_handed_out", document["is_handed_out"])
    if state.has_rows:
        state.method.check(reservoir, state.grown_settings)
    if document["output_container"] is not None:
        expect(document["output_container"] in ("default", "pandas", "polars"), "a known output")
        estimator.set_output(transform=document["output_container"])
    estimator._state = state
    return estimator


def _load_parameters(node: dict[str, Any]) -> dict[str, Any]:
    def loaded(value: Any) -> Any:
        if isinstance(value, dict):
            return dict(map(load_value, value["pairs"]))
        return list(map(load_value, value)) if isinstance(value, list) else value

    return {name: loaded(value) for name, value in node.items()}
