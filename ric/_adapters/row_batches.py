"""Rows that came one at a time as dicts, put together as a batch for `partial_fit`."""

import copy
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ric._estimators.base import PatternEstimator
from ric._estimators.stream import PatternStream

Example = tuple[dict[Any, Any], Any, float]  # A row, its label and its weight.


def check_usable(estimator: PatternEstimator) -> None:
    """Refuse at once what would otherwise fail at every refresh."""
    blank = clone(estimator).set_params(categorical_features="auto", numeric_features=None)
    blank.partial_fit(np.empty((0, 1)), [])
    if estimator.__sklearn_is_fitted__() and estimator._fitted.reservoir.schema.sparse:
        raise ValueError("estimator was fitted on a sparse matrix, but rows of dicts are a table")


def learn(
    estimator: PatternStream, examples: Sequence[Example], columns: list[Hashable]
) -> list[Exception]:
    """Learn the rows as one batch, and return an error for each that had to be left out.

    A fault that is not that of some rows alone is raised, and then nothing is learned.
    """
    cells = (row.get(column) for row, *_ in examples for column in columns)
    # As objects, so that pandas turns no large integer into a float.
    table = np.fromiter(cells, object).reshape(len(examples), len(columns))
    X = pd.DataFrame(table, columns=pd.Index(columns, tupleize_cols=False), dtype=object)
    y = np.fromiter((label for _, label, _ in examples), object)
    weights = np.array([weight for *_, weight in examples])

    def refusal(model: PatternStream, rows: Any) -> Exception | None:
        try:
            more = {} if (weights == 1).all() else {"sample_weight": weights[rows]}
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
