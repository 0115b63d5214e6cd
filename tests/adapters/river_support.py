"""Teaching a river step row by row, and comparing its output with its estimator's."""

import pandas as pd
import pytest

import ric
from tests.adapters.support import split


def examples(table):
    X, y = split(table)
    return list(zip(X.to_dict("records"), y, strict=True))


def taught(estimator, rows, **options):
    chains = ric.river.IntersectionChains(estimator, **options)
    for x, y in rows:
        chains.learn_one(x, y)
    return chains


def assert_agrees_with_transform(chains, rows):
    model = chains.estimator_
    names = model.feature_names_in_
    cells = {name: pd.Series([row.get(name) for row in rows], dtype=object) for name in names}
    matrix, outputs = model.transform(pd.DataFrame(cells)), model.get_feature_names_out()
    assert matrix.nnz
    for row, line in zip(rows, matrix.toarray(), strict=True):
        expected = dict(zip(outputs[line != 0], line[line != 0].tolist(), strict=True))
        found = chains.transform_one(row)
        assert found == expected or found == pytest.approx(expected, rel=1e-6)
