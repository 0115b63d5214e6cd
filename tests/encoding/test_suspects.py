"""Columns that fool a first run are left out or named, and ordinary ones are not."""

import warnings

import numpy as np
import pandas as pd
import pytest

import ric

N = 3000
rng = np.random.default_rng(0)
X = pd.DataFrame({"plan": rng.choice(list("abcd"), N), "age": rng.integers(18, 80, N)})
Y = rng.random(N) < np.where(X["age"] > 60, 0.5, 0.1)
WHO = rng.permutation(np.repeat(np.arange(150), 20))
ALIKE = rng.random(N) < rng.beta(1, 2, 150)[WHO]


def notes(table, y=Y, kind=ric.SubgroupFinder, groups=None, **parameters):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        kind(max_order=1, random_state=0, **parameters).fit(table, y, groups=groups)
    return " ".join(str(note.message) for note in said)


@pytest.mark.parametrize(
    "numbers",
    [
        np.arange(N),
        rng.permutation(N) + 10**12,
        np.sort(rng.choice(50 * N, N, replace=False)),
        10.0 * np.arange(N)[::-1],
    ],
    ids=["in order", "shuffled", "with gaps", "in tens"],
)
@pytest.mark.parametrize("kind", [ric.SubgroupFinder, ric.PatternClassifier])
def test_row_numbers_are_left_out_unless_they_are_listed(kind, numbers):
    table, y = X.assign(n=numbers), rng.random(N) < np.where(numbers > np.median(numbers), 0.7, 0.2)
    with pytest.warns(UserWarning, match="column 'n' only numbers the rows"):
        model = kind(random_state=0, sample_size=1200).fit(table, y)
    assert model.columns_.loc["n", "kind"] == "left out"
    assert "n" not in {name for items in model.patterns_["items"] for name, _ in items}
    assert notes(table, y, kind, numeric_features=["n"]) == ""
    assert notes(table, y, ric.RandomIntersectionChains) == ""


@pytest.mark.parametrize(
    ("name", "values"), [("cents", rng.integers(10**9, size=N)), ("day", np.arange(N))]
)
def test_a_measure_whose_values_all_differ_stays(name, values):
    assert notes(X.assign(**{name: values})) == ""


@pytest.mark.parametrize(
    "table",
    [
        X.assign(userId=WHO * 10**6),
        X.assign(customer=np.char.add("c", WHO.astype(str))),
        pd.DataFrame(rng.random((150, 2))[WHO], columns=["a", "b"]).assign(who=WHO),
    ],
    ids=lambda table: table.columns[-1],
)
def test_the_key_of_rows_that_are_alike_is_named_with_the_cure(table):
    name = table.columns[-1]
    assert f"groups=X[{name!r}]" in notes(table, ALIKE)
    assert "leak" not in notes(table, WHO % 3 == 0)
    assert notes(table, ALIKE, groups=WHO) == notes(table, Y) == ""


def test_a_key_is_known_by_its_runs_and_a_sorted_measure_is_none():
    order = np.argsort(WHO)
    assert "'k' looks like a key" in notes(X.assign(k=WHO[order]), ALIKE[order])
    assert notes(X.assign(k=WHO[order]), rng.random(N) < WHO[order] / 150) == ""


@pytest.mark.parametrize(
    ("leak", "y"),
    [
        (np.where(Y, rng.uniform(5, 90, N), np.nan), Y),
        (np.where(Y ^ (rng.random(N) < 0.003), "gone", "here"), Y),
        (np.log(amounts := rng.lognormal(size=N)), amounts),
    ],
)
def test_a_column_that_settles_the_target_is_named(leak, y):
    assert "column 'after' all but settles the target" in notes(X.assign(after=leak), y)


def test_a_strong_column_is_no_leak():
    assert notes(X.assign(score=Y + rng.normal(size=N) / 3)) == ""


@pytest.mark.parametrize("name", ["adult", "mushroom", "connect4", "hpc_data", "nmes1988", "elec2"])
def test_an_ordinary_table_gets_no_note(name, public_table):
    assert notes(*public_table(name), n_patterns=1) == ""


def test_values_that_differ_only_in_case_are_named():
    assert "such as 'Paris' and 'paris'" in notes(X.assign(city=np.resize(["Paris", "paris"], N)))
    assert notes(X.assign(code=np.resize(["P", "p"], N))) == ""


def test_large_counts_that_are_read_as_classes_are_named():
    assert "looks like counts" in notes(X[:40], rng.integers(30, 400, 40))


def test_an_index_in_another_order_is_named():
    assert "y has the index of X in another order" in notes(X.sort_values("age"), pd.Series(Y))
    assert notes(X, pd.Series(Y, np.arange(N) + N)) == ""
