"""Models for every SQL engine: `case(name)` for each of `NAMES`, and then `check`.

Load a case's `rows` as a table, run `model.to_sql(table, dialect)`, and pass the result to `check`.
"""

import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

import ric
from tests.helpers import dense, mixed_table

HOSTILE_NAME = 'it\'s "x" `y` \\ -- /* %s ?'
HOSTILE_VALUES = ["o'neil", 'say "hi"', "back\\", "\\'; DROP TABLE t; --", "a\nb", "", "é😀 %s :x"]


class Case(NamedTuple):
    model: Any
    rows: pa.Table  # The first column, `id`, numbers the rows.
    expected: np.ndarray


def _table(n_rows, seed):
    X, y = mixed_table(n_rows, seed)
    rng = np.random.default_rng(seed)
    X[HOSTILE_NAME] = rng.choice(HOSTILE_VALUES, n_rows)
    X["price"] = X["price"].round(1) - 20
    X["day"] = X["day"].mask(rng.random(n_rows) < 0.05).astype("datetime64[us]")
    is_raised = X[HOSTILE_NAME].isin(HOSTILE_VALUES[2:4]) & (X["day"] > "2024-02-10")
    return X, np.where(is_raised, 2, y)


def _new_rows():
    """Values that were seen, and so lie on bounds, and values that were not."""
    X = pd.concat([_table(1500, 0)[0][:400], _table(100, 1)[0]], ignore_index=True)
    X.loc[0, ["app", "site", HOSTILE_NAME]] = "unseen"
    X.loc[1, ["site", HOSTILE_NAME]] = None
    X.loc[2, ["banner", "price", "day"]] = 9, 1e9, pd.Timestamp("1950-01-01")
    X.loc[3, ["banner", "price", "day"]] = -1, -1e9, pd.Timestamp("2100-01-01")
    return X


_MODELS = {
    "three classes": lambda X, y: ric.PatternClassifier(n_patterns=12, random_state=0).fit(X, y),
    "two classes": lambda X, y: ric.PatternClassifier(n_patterns=12, random_state=0).fit(X, y > 1),
    "squared error": lambda X, y: ric.PatternRegressor(n_patterns=12, random_state=0).fit(X, y),
    "poisson": lambda X, y: ric.PatternRegressor(n_patterns=12, loss="poisson", random_state=0).fit(
        X, y
    ),
    "rules": lambda X, y: ric.RuleClassifier(random_state=0).fit(X, y),
    "subgroups": lambda X, y: ric.SubgroupFinder(random_state=0).fit(X, y),
    "paper": lambda X, y: ric.RandomIntersectionChains(min_count=30, random_state=0).fit(X, y),
    "main effects": lambda X, y: ric.BoostedIntersectionChains(
        main_effects=True, min_count=30, random_state=0
    ).fit(X, y),
    "products": lambda X, y: ric.RandomIntersectionChains(products="clipped", random_state=0).fit(
        X, y
    ),
}
NAMES = list(_MODELS)


@cache
def case(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model, X = _MODELS[name](*_table(1500, 0)), _new_rows()
    assert len(model.patterns_)
    method = next(m for m in ("predict_proba", "predict", "transform") if hasattr(model, m))
    expected = dense(getattr(model, method)(X)).reshape(len(X), -1)
    rows = pa.Table.from_pandas(X).add_column(0, "id", pa.array(range(len(X))))
    return Case(model, rows.replace_schema_metadata(), expected)


def check(case, result):
    """`result` is a list of rows, in any order."""
    added = [list(row)[case.rows.num_columns :] for row in sorted(result, key=lambda row: row[0])]
    np.testing.assert_allclose(np.array(added, float), case.expected, rtol=1e-6, atol=1e-10)
