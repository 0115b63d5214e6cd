"""Checking the estimators' parameters, by name."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import lru_cache, partial
from numbers import Integral
from typing import Any, cast

import numpy as np
import pandas as pd

from ric._changes.periods import check_period
from ric._limits import MAX_CANDIDATES, MAX_ORDER, check_flag, check_integer, check_number
from ric._miners.task import Settings
from ric._table.times import DURATION_TYPES, check_duration
from ric._table.values import plain
from ric._threads import Workers, count_threads

Check = Callable[[str, Any], Any]

# These say how to run or how to hand results over, so they are read afresh on each call.
_NOT_LEARNED = ("dtype", "n_jobs", "random_state", "sparse_output", "verbose")

# These shaped the sample, so they cannot change within a stream.
SAMPLING = (
    "categorical_features",
    "half_life",
    "loss",
    "monotonic_cst",
    "numeric_features",
    "sample_size",
    "stream_id",
    "target_type",
    "weight_type",
)

_MOST_BINS = 10_000
# Values of these types cannot change.
_PLAIN = frozenset({bool, float, int, str, type, type(None)})


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def _columns(name: str, value: Any) -> list[Any]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of columns, not {value!r}")
    columns = [column.item() if isinstance(column, np.generic) else column for column in value]
    is_mask = all(isinstance(column, bool) for column in columns)
    return columns if is_mask else sorted(columns, key=repr)


def _categorical_features(name: str, value: Any) -> Any:
    if isinstance(value, str) and value not in ("auto", "all"):
        raise ValueError(f"{name} must be 'auto', 'all' or a list of columns, not {value!r}")
    return value if isinstance(value, str) else _columns(name, value)


def _directions(name: str, value: Any) -> dict[Any, int] | list[int]:
    if isinstance(value, Mapping):
        columns = (key.item() if isinstance(key, np.generic) else key for key in value)
        return {key: check_integer(f"{name}[{key!r}]", value[key], -1, 1) for key in columns}
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a dict of -1, 0 or 1 by column, or a list, not {value!r}")
    return [check_integer(f"{name}[{at}]", sign, -1, 1) for at, sign in enumerate(value)]


def _value(name: str, value: Any) -> Any:
    if not isinstance(value, Hashable):
        raise TypeError(f"{name} must be a single value, not {value!r}")
    return plain(value) if isinstance(value, np.generic) else value


def _flag_or(word: str, name: str, value: Any) -> bool | str:
    if isinstance(value, str) and value != word:
        raise ValueError(f"{name} must be {word!r}, True or False, not {value!r}")
    return value if isinstance(value, str) else check_flag(name, value)


def check_half_life(name: str, value: Any) -> float | pd.Timedelta:
    if isinstance(value, DURATION_TYPES):
        return check_duration(name, value)
    # Scores hold position / half_life, so a tiny one would overflow them.
    check_number(name, value, 0, strict=True)
    return check_number(name, value, 1e-3)


def check_dtype(name: str, value: Any) -> np.dtype:
    try:
        dtype = np.dtype(value)
    except TypeError:
        raise TypeError(f"{name} must be a NumPy type such as np.float32, not {value!r}") from None
    if dtype.kind not in "biuf" or dtype == np.float16:
        raise ValueError(f"{name} must be bool, an integer type, float32 or float64, not {dtype}")
    return dtype


def _n_jobs(name: str, value: Any) -> int:
    if check_integer(name, value, -(2**15), 2**15) == 0:
        raise ValueError(f"{name} must not be 0; use 1 for one thread or -1 for all cores")
    return int(value)


def _random_state(name: str, value: Any) -> Any:
    if value is None or isinstance(value, np.random.RandomState | np.random.Generator):
        return value
    return check_integer(name, value, 0, 2**64 - 1)


def _verbose(name: str, value: Any) -> int:
    return int(value) if isinstance(value, bool) else check_integer(name, value, 0)


check_target_type = partial(_choice, options=("auto", "classes", "continuous"))
check_weight_type = partial(_choice, options=("auto", "count", "relative"))

_CHECKS: dict[str, Check] = {
    "alpha": partial(check_number, low=0, high=1, strict=True),
    "candidates": partial(_choice, options=("tails", "all")),
    "categorical_features": _categorical_features,
    "dtype": check_dtype,
    "early_stop": check_flag,
    "half_life": _optional(check_half_life),
    "loss": partial(_choice, options=("squared_error", "poisson")),
    "main_effects": check_flag,
    "max_length": partial(check_integer, low=1),
    "max_order": partial(check_integer, low=1, high=MAX_ORDER),
    "metric": partial(_choice, options=("mean", "sum")),
    "min_confidence": partial(check_number, low=0, high=1),
    "min_count": partial(check_integer, low=1, high=2**63 - 1),
    "min_frequency": partial(check_number, low=0, high=1),
    "min_order": partial(check_integer, low=1, high=MAX_ORDER),
    "min_support": partial(check_number, low=0),
    "monotonic_cst": _optional(_directions),
    "n_bins": partial(check_integer, low=2, high=_MOST_BINS),
    "n_chains": partial(check_integer, low=1),
    "n_columns": _optional(partial(check_integer, low=1, high=MAX_CANDIDATES)),
    "n_confident": _optional(partial(check_integer, low=1, high=2**63 - 1)),
    "n_frequent": _optional(partial(check_integer, low=1, high=MAX_CANDIDATES)),
    "n_jobs": _optional(_n_jobs),
    "n_patterns": partial(check_integer, low=0, high=MAX_CANDIDATES),
    "numeric_features": _optional(_columns),
    "period": check_period,
    "products": partial(_flag_or, "clipped"),
    "prune": partial(_flag_or, "significant"),
    "random_state": _random_state,
    "recount": check_flag,
    "reference": _value,
    "run_length": partial(check_number, low=1, high=1e12),
    "sample_size": _optional(partial(check_integer, low=1, high=2**63 - 1)),
    "sparse_output": check_flag,
    "stream_id": partial(check_integer, low=0, high=2**64 - 1),
    "target_type": check_target_type,
    "verbose": _verbose,
    "weight_type": check_weight_type,
}


def checked_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters in plain types. Those that a user's subclass adds are left out."""
    checked = {
        name: _CHECKS[name](name, value) for name, value in parameters.items() if name in _CHECKS
    }
    is_transformer = "dtype" in checked
    if is_transformer and "n_patterns" in checked:  # Only a predictor has a use for none.
        check_integer("n_patterns", checked["n_patterns"], 1, MAX_CANDIDATES)
    if checked.get("min_order", 1) > checked["max_order"]:
        raise ValueError(
            f"min_order={checked['min_order']} is above max_order={checked['max_order']}"
        )
    if checked.get("candidates") == "all" and checked["n_frequent"] is None:
        raise ValueError(
            "candidates='all' needs a number for n_frequent, since n_frequent=None means every "
            "subset of the tails; set n_frequent, or use candidates='tails'"
        )
    for name in ("main_effects", "products"):
        if checked.get(name) and checked["n_columns"] is not None:
            raise ValueError(f"n_columns fixes the width, so it cannot be used with {name}=True")
    if checked.get("products") and checked["dtype"].kind != "f":
        raise ValueError(f"products=True needs a float dtype, not {checked['dtype']}")
    return checked


def checked_settings(parameters: Mapping[str, Any]) -> Settings:
    """The parameters that decide what is learned. They may be shared, so leave them unchanged."""
    if _PLAIN.issuperset(map(type, parameters.values())):
        return _remembered_settings(**parameters)  # A stream asks again with each batch.
    return _settings(**parameters)


def _settings(**parameters: Any) -> Settings:
    checked = checked_parameters(parameters)
    return cast(Settings, {name: checked[name] for name in checked if name not in _NOT_LEARNED})


_remembered_settings = lru_cache(64, typed=True)(_settings)


def draw_seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    return int((random_state or np.random).randint(2**63, dtype=np.int64))


def workers_for(n_jobs: Any, verbose: Any) -> Workers:
    return Workers(count_threads(_CHECKS["n_jobs"]("n_jobs", n_jobs)), bool(verbose))
