"""A column that keeps one value until the event happens is named as a leak."""

import numpy as np
import pandas as pd
import pytest

from tests.encoding.test_suspects import notes

LEAK = "column 'paid' all but settles the target"


def purchases(n_rows, n_buyers, share_paid):
    rng = np.random.default_rng(0)
    places = rng.permutation(n_rows)
    paid = np.where(places < share_paid * n_buyers, rng.lognormal(3, 1, n_rows), 0)
    return pd.DataFrame({"age": rng.integers(18, 80, n_rows), "paid": paid}), places < n_buyers, rng


@pytest.mark.parametrize(
    ("n_rows", "n_buyers"), [(100, 30), (1000, 10), (3000, 900), (3000, 2940), (30_000, 60)]
)
@pytest.mark.parametrize("share_paid", [1, 0.97, 0.9])
def test_an_amount_that_is_zero_throughout_one_class_is_a_leak(n_rows, n_buyers, share_paid):
    X, bought, _ = purchases(n_rows, n_buyers, share_paid)
    assert LEAK in notes(X, bought)


@pytest.mark.parametrize(
    "respelled",
    [
        lambda paid: paid.where(paid > 0),
        lambda paid: -paid,
        lambda paid: paid * np.resize([1, -1], len(paid)),
        lambda paid: paid.where(paid > 0, -1),
        lambda paid: np.where(paid > 0, "card", "none"),
    ],
    ids=["missing", "negative", "either sign", "sentinel", "text"],
)
def test_any_value_can_stand_for_nothing(respelled):
    X, bought, _ = purchases(2000, 600, 0.92)
    assert LEAK in notes(X.assign(paid=respelled(X["paid"])), bought)


@pytest.mark.parametrize("n_buyers", [100, 1000, 1900])
def test_an_amount_that_is_zero_where_a_continuous_target_is_is_a_leak(n_buyers):
    X, bought, rng = purchases(2000, n_buyers, 0.95)
    assert LEAK in notes(X, bought * rng.normal(size=2000))


def test_an_amount_that_is_zero_in_one_of_several_classes_is_a_leak():
    X, bought, rng = purchases(2000, 1300, 0.95)
    assert LEAK in notes(X, np.where(bought, rng.choice(["basic", "plus"], 2000), "none"))


def test_a_column_that_is_often_zero_in_both_classes_is_no_leak():
    assert notes(*purchases(2000, 600, 0.6)[:2]) == ""
    X, bought, rng = purchases(2000, 600, 0.9)
    assert notes(X.assign(paid=X["paid"] + (rng.random(2000) < 0.05)), bought) == ""


def test_a_rare_class_inside_one_ordinary_category_is_no_leak():
    X, bought, rng = purchases(3000, 30, 0)
    shop = rng.choice(list("abc"), 3000, p=[0.1, 0.45, 0.45])
    assert notes(X.assign(shop=np.where(bought, "a", shop)), bought) == ""


def test_two_rows_that_agree_by_chance_are_no_leak():
    assert notes(*purchases(100, 2, 1)[:2]) == ""
