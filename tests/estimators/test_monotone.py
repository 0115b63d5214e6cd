import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric

GRADES = pd.CategoricalDtype(list("DCBA"), ordered=True)
DIRECTIONS = {"income": -1, "children": 1, "owner": -1, "grade": 1}
GRIDS = {
    "income": [-np.inf, -1e9, *np.linspace(-4, 4, 81), 1e9, np.inf],
    "children": [-5, 0, 0.5, 1, 2, 2.5, 3, 40],
    "owner": [-1, 0, 0.5, 1, 2],
    "grade": list("DCBA"),
}


def table(n_rows=3000):
    """The truth has bumps and interactions that go against every constraint."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "income": rng.normal(size=n_rows),
            "children": rng.integers(4, size=n_rows),
            "owner": rng.integers(2, size=n_rows),
            "grade": pd.Series(rng.choice([*"ABCD", None], n_rows)).astype(GRADES),
            "town": rng.choice(["a", "b", "c", None], n_rows),
        }
    )
    income, in_a = X["income"], X["town"] == "a"
    signal = np.sin(3 * income) - income + 3 * ((income < 0) & in_a) + 2 * ((income > 1) & ~in_a)
    signal += 2 * ((X["children"] == 3) & in_a) - 2 * ((X["children"] == 0) & (X["owner"] == 1))
    signal += 2 * (X["grade"] == "C") + 2 * (X["owner"] * in_a) + rng.normal(size=n_rows)
    X["income"] = income.mask(rng.random(n_rows) < 0.1).mask(rng.random(n_rows) < 0.01, np.inf)
    return X, signal


@pytest.mark.parametrize("loss", ["classes", "squared_error", "poisson"])
def test_no_row_moves_the_wrong_way_within_the_range_or_beyond(loss, tmp_path):
    X, y = table()
    settings = {"monotonic_cst": DIRECTIONS, "random_state": 0, "n_patterns": 30}
    if loss == "classes":
        model = ric.PatternClassifier(**settings).fit(X, y > 1)
    else:
        model = ric.PatternRegressor(loss=loss, **settings).fit(X, y - y.min())
    assert model.patterns_["pattern"].str.contains("income").any()
    assert model.score(X, y > 1 if loss == "classes" else y - y.min()) > 0.5
    model.save(tmp_path / "model.ric")
    model = ric.load(tmp_path / "model.ric")
    predict = getattr(model, "decision_function", model.predict)
    for name, grid in GRIDS.items():
        rows = X[:150].loc[np.repeat(np.arange(150), len(grid))].assign(**{name: grid * 150})
        steps = np.diff(predict(rows).reshape(150, -1)) * DIRECTIONS[name]
        assert steps.min() > -1e-12, name


def test_a_list_constrains_arrays_of_integers_and_sparse_columns():
    codes = np.random.default_rng(0).integers(2, size=(2000, 3))
    y = codes[:, 0] ^ codes[:, 1] | codes[:, 2]
    for form in np.asarray, sparse.csr_matrix:
        model = ric.PatternRegressor(monotonic_cst=[1, 0, -1], random_state=0).fit(form(codes), y)
        cube = model.predict(form(np.indices((2, 2, 2)).reshape(3, -1).T)).reshape(2, 2, 2)
        assert np.diff(cube, axis=0).min() > -1e-12 and np.diff(cube, axis=2).max() < 1e-12


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"salary": 1}, "monotonic_cst lists 'salary', which is not a column"),
        ({"town": 1}, "column 'town', whose values have no order"),
        ({"kind": 1}, "column 'kind', whose values have no order"),
        ([1, 0], "2 entries for 6 columns"),
        ({"income": 2}, "monotonic_cst"),
    ],
)
def test_a_constraint_that_cannot_hold_is_refused_by_name(constraint, message):
    X, y = table(200)
    X["kind"] = X["children"].astype("category")
    with pytest.raises(ValueError, match=message):
        ric.PatternRegressor(monotonic_cst=constraint).fit(X, y)


def test_two_ordered_categories_can_be_constrained():
    X = pd.DataFrame({"tier": pd.Categorical(["low", "high"] * 50, ["low", "high"], ordered=True)})
    for direction, rise in (1, 1), (-1, 0):
        model = ric.PatternRegressor(monotonic_cst=[direction]).fit(X, [0.0, 1.0] * 50)
        assert np.diff(model.predict(X[:2]))[0] == pytest.approx(rise, abs=0.01)


def test_three_classes_cannot_be_constrained():
    X, _ = table(200)
    with pytest.raises(ValueError, match="needs two classes, but y has 3"):
        ric.PatternClassifier(monotonic_cst={"income": 1}).fit(X, np.arange(200) % 3)
