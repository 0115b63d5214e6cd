"""An estimator as a document."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from ric._estimators.parameters import checked_parameters
from ric._estimators.state import State
from ric._estimators.update import update
from ric._limits import check_flag
from ric._storage.patterns import dump_pattern_set, dump_patterns
from ric._storage.reservoir import dump_reservoir
from ric._storage.values import dump_name
from ric._threads import Workers


def dump_estimator(
    estimator: BaseEstimator,
    state: State,
    with_rows: bool,
    workers: Workers,
) -> dict[str, Any]:
    """Patterns are saved only if they are up to date, so that saving changes no later result."""
    if check_flag("sample", with_rows) and state.has_rows:
        state.compacted(workers)
    else:
        state = state.without_rows(update(state, workers))
    schema, output = state.reservoir.schema, state.result.output
    parameters = checked_parameters(estimator.get_params(deep=False))
    if not isinstance(parameters["random_state"], Integral | None):
        parameters["random_state"] = state.seed
    if "dtype" in parameters:
        parameters["dtype"] = np.dtype(parameters["dtype"]).name
    own_type = next(kind for kind in type(estimator).__mro__ if kind.__module__.startswith("ric."))
    return {
        "estimator": own_type.__name__,
        "parameters": _dump_parameters(parameters),
        "output_container": getattr(estimator, "_sklearn_output_config", {}).get("transform"),
        "settings": _dump_parameters(state.settings),
        "seed": state.seed,
        "grown": {"grown_chains": state.grown_chains, "grown_length": state.grown_length},
        "has_rows": state.has_rows,
        "is_handed_out": state.result.is_handed_out,
        "sample": dump_reservoir(state.reservoir),
        "earlier_slots": dump_patterns(state.earlier_slots, schema),
        "findings": output and dump_pattern_set(output.found, schema),
    }


def _dump_parameters(parameters: Mapping[str, object]) -> dict[str, Any]:
    def dumped(value: object) -> Any:
        if isinstance(value, dict):
            return {"pairs": list(map(dump_name, value.items()))}
        return list(map(dump_name, value)) if isinstance(value, list) else value

    return {name: dumped(value) for name, value in parameters.items()}
