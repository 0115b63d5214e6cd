"""Reading an estimator from a file."""

import os
from typing import Any

import numpy as np

from ric._estimators.boosted import BoostedIntersectionChains
from ric._estimators.paper import RandomIntersectionChains
from ric._estimators.parameters import checked_settings
from ric._estimators.rules import RuleClassifier
from ric._limits import check_flag, check_integer
from ric._storage.checks import expect
from ric._storage.container import read_file
from ric._storage.findings import load_findings, load_slots
from ric._storage.sample import load_sample
from ric._storage.values import load_value

_ESTIMATORS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (BoostedIntersectionChains, RandomIntersectionChains, RuleClassifier)
}


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model that `save` wrote, ready to go on where it stopped.

    Nothing in the file is run. A truncated, altered, foreign or newer file raises ValueError.
    """
    document = read_file(path)
    try:
        return _load_estimator(document)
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


def _load_estimator(document: dict[str, Any]) -> Any:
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
    sample = load_sample(document["sample"], settings["sample_size"], settings["half_life"])
    state = kind._state_type(
        settings,
        check_integer("seed", document["seed"], 0, 2**64 - 1),
        sample,
        estimator._workers(),
        load_slots(document["earlier_slots"], sample.schema),
        check_flag("has_rows", document["has_rows"]),
        **{
            name: check_integer(name, document["grown"][name], 0)
            for name in kind._state_type.saved_fields
        },
    )
    if document["findings"] is None:
        expect(state.has_rows, "a sample or patterns")
    else:
        findings = vars(state)["findings"] = load_findings(document["findings"], sample.schema)
        expect(kind is not RuleClassifier or findings.class_confidences is not None, "rules")
    if state.has_rows:
        state.check_limits()
    if document["output_container"] is not None:
        expect(document["output_container"] in ("default", "pandas", "polars"), "a known output")
        estimator.set_output(transform=document["output_container"])
    estimator._state = state
    return estimator


def _load_parameters(node: dict[str, Any]) -> dict[str, Any]:
    return {
        name: list(map(load_value, value)) if isinstance(value, list) else value
        for name, value in node.items()
    }
