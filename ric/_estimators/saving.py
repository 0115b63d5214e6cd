"""Writing an estimator to a file."""

import os
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ric._estimators.parameters import checked_parameters
from ric._estimators.state import State
from ric._limits import check_flag
from ric._patterns.findings import Findings
from ric._patterns.matching import items_by_column
from ric._storage.container import write_file
from ric._storage.findings import dump_findings, dump_patterns
from ric._storage.sample import dump_sample
from ric._storage.values import dump_name


def save_estimator(
    estimator: Any, state: State, path: str | os.PathLike[str], with_rows: bool
) -> None:
    """Patterns are saved only if they are up to date, so that saving changes no later result."""
    with_rows = check_flag("sample", with_rows) and state.has_rows
    schema = state.sample.schema
    if with_rows:
        sample = state.sample.weeded(state.workers)
        findings = state.findings if state.is_mined else None
    else:
        findings, sample = _least_findings(state), replace(state.sample, chunks=())
    parameters = checked_parameters(estimator.get_params(deep=False))
    if not isinstance(parameters["random_state"], Integral | None):
        parameters["random_state"] = state.seed
    if "dtype" in parameters:
        parameters["dtype"] = np.dtype(parameters["dtype"]).name
    own_type = next(kind for kind in type(estimator).__mro__ if kind.__module__.startswith("ric."))
    document = {
        "estimator": own_type.__name__,
        "parameters": _dump_parameters(parameters),
        "output_container": getattr(estimator, "_sklearn_output_config", {}).get("transform"),
        "settings": _dump_parameters(state.settings),
        "seed": state.seed,
        "grown": {name: getattr(state, name) for name in state.saved_fields},
        "has_rows": with_rows,
        "sample": dump_sample(sample),
        "earlier_slots": dump_patterns(state.earlier_slots, schema),
        "findings": findings and dump_findings(findings, schema),
    }
    write_file(path, document)


def _dump_parameters(parameters: dict[str, Any]) -> dict[str, Any]:
    return {
        name: list(map(dump_name, value)) if isinstance(value, list) else value
        for name, value in parameters.items()
    }


def _least_findings(state: State) -> Findings:
    """Without the values that no output column needs, such as identifiers."""
    findings = state.findings
    if state.sample.schema.sparse or state.settings.get("main_effects"):
        return findings
    named = items_by_column(findings.patterns)
    codings = [own.narrowed(named.get(at, ())) for at, own in enumerate(findings.codings)]
    return replace(findings, codings=codings)
