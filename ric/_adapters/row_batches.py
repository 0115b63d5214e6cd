"""Between river's rows, which are dicts, and the tables that estimators take and give."""

import copy
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from sklearn.base import clone

from ric._engine.access import model_of
from ric._estimators.base import PatternEstimator
from ric._estimators.stream import PatternStream
from ric._table.roles import ROLES, SETTLED_ROLES
from ric._table.tables import Table, open_table
from ric._table.times import DURATION_TYPES

Example = tuple[dict[Any, Any], Any, float]  # A row, its label and its weight.


def keys_by_argument(**given: Any) -> dict[str, Hashable]:
    for argument, key in given.items():
        if not isinstance(key, Hashable):
            raise TypeError(f"{argument} must be a key of the rows, not a {type(key).__name__}")
    return {argument: key for argument, key in given.items() if key is not None}


def check_usable(estimator: PatternEstimator, arguments: Collection[str]) -> None:
    """Refuse at once what would otherwise fail at every refresh."""
    blank = clone(estimator).set_params(categorical_features="auto", numeric_features=None)
    no_rows = dict.fromkeys(arguments, np.empty(0))
    PatternStream(blank).partial_fit(np.empty((0, 1)), [], **no_rows)
    if isinstance(estimator.get_params()["half_life"], DURATION_TYPES) and "time" not in arguments:
        raise ValueError("half_life is a duration, so time must name the key of each row's date")
    if not (model := model_of(estimator)).n_rows_seen:
        return
    schema = model.reservoir.schema
    if schema.sparse and not schema.is_baskets:
        raise ValueError("estimator was fitted on a sparse matrix, but rows of dicts are a table")
    for name in sorted(SETTLED_ROLES):
        argument, was_given = ROLES[name].argument, name in model.reservoir.roles
        if was_given != (argument in arguments):
            fitted = f"estimator was fitted {'with' if was_given else 'without'} {argument}"
            raise ValueError(
                f"{fitted}, so {argument} must {'name a key' if was_given else 'be None'}"
            )


def as_frame(X: Any) -> nw.DataFrame[Any]:
    frame = nw.from_native(X, eager_only=True, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        raise TypeError(f"X must be a data frame, not a {type(X).__name__}")
    return frame


def examples_of(X: Any, y: Any, w: Any) -> list[Example]:
    frame = as_frame(X)
    rows = X.to_dict("records") if isinstance(X, pd.DataFrame) else frame.rows(named=True)
    labels = [None] * len(rows) if y is None else _listed("y", y, len(rows))
    weights: list[Any] = [w] * len(rows) if np.isscalar(w) else _listed("w", w, len(rows))
    return list(zip(rows, labels, weights, strict=True))


def _listed(name: str, values: Any, n_rows: int) -> list[Any]:
    series = nw.from_native(values, series_only=True, pass_through=True)
    if not isinstance(series, nw.Series) and np.ndim(values) != 1:
        raise ValueError(f"{name} must have one value for each row of X")
    if len(values) != n_rows:
        raise ValueError(f"{name} has {len(values):,} values, but X has {n_rows:,} rows")
    return series.to_list() if isinstance(series, nw.Series) else list(values)


def table_of(frame: nw.DataFrame[Any], columns: list[Hashable]) -> Table:
    """The frame's columns of these names. One that it lacks is all missing, like an absent key."""
    native = frame.to_native()
    if isinstance(native, pd.DataFrame):
        return open_table(native.reindex(columns=pd.Index(columns, tupleize_cols=False)))
    arrow, present = frame.to_arrow(), set(frame.columns)
    cells = [arrow[name] if name in present else pa.nulls(len(frame)) for name in columns]
    return open_table(pa.table(cells, list(map(str, columns))))


def frame_like(frame: nw.DataFrame[Any], values: np.ndarray, names: list[str]) -> Any:
    """A frame of the same library, with any index."""
    native = frame.to_native()
    if isinstance(native, pd.DataFrame):
        return pd.DataFrame(values, native.index, names, copy=False)
    return nw.from_numpy(values, names, backend=frame.implementation).to_native()


def learn(
    estimator: PatternStream,
    examples: Sequence[Example],
    columns: list[Hashable],
    keys: Mapping[str, Hashable],
) -> list[Exception]:
    """Learn the rows as one batch, and return an error for each that had to be left out.

    `keys` says where the rows hold further arguments of `partial_fit`, such as their time.
    A fault that is not that of some rows alone is raised, and then nothing is learned.
    """
    cells = (row.get(column) for row, *_ in examples for column in columns)
    # As objects, so that pandas turns no large integer into a float.
    table = np.fromiter(cells, object).reshape(len(examples), len(columns))
    X = pd.DataFrame(table, columns=pd.Index(columns, tupleize_cols=False), dtype=object)
    y = np.fromiter((label for _, label, _ in examples), object)
    weights = np.array([weight for *_, weight in examples])
    arguments = {} if (weights == 1).all() else {"sample_weight": weights}
    for argument, key in keys.items():
        arguments[argument] = np.fromiter((row[key] for row, *_ in examples), object)

    def refusal(model: PatternStream, rows: Any) -> Exception | None:
        try:
            more = {argument: values[rows] for argument, values in arguments.items()}
            model.partial_fit(X.iloc[rows], None if y[0] is None else y[rows], **more)
        except (TypeError, ValueError) as error:
            return error
        return None

    def refused(rows: range) -> dict[int, Exception]:
        """By halving, on copies: a few rows must not be what settles the target's type."""
        error = refusal(copy.copy(estimator), rows)
        if error is None:
            return {}
        if len(rows) == 1:
            return {rows[0]: error}
        return refused(rows[: len(rows) // 2]) | refused(rows[len(rows) // 2 :])

    error = refusal(estimator, slice(None))
    if error is None:
        return []
    # Leaving out the rows whose labels are new would bias the stream.
    if "start again" in str(error) or refusal(copy.copy(estimator), slice(0)):
        raise error
    errors = refused(range(len(X)))
    others = [row for row in range(len(X)) if row not in errors]
    if not others or (error := refusal(estimator, others)):
        raise error
    return list(errors.values())
