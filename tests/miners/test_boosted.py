import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline

import ric
from tests.helpers import assert_same_patterns, holds, mixed_table


def booster(**parameters):
    return ric.BoostedIntersectionChains(**{"random_state": 0, **parameters})


def labels(logits):
    return np.random.default_rng(99).random(len(logits)) < 1 / (1 + np.exp(-logits))


def codes(n_rows, n_columns, n_values, seed=0):
    return np.random.default_rng(seed).integers(n_values, size=(n_rows, n_columns))


def test_planted_patterns_are_found_exactly():
    X = codes(20_000, 30, 3)
    planted = {tuple((3 * i + j, (i + j) % 3) for j in range(3)) for i in range(8)}
    found = set(
        booster().fit(X, labels(2.0 * sum(holds(X, p) for p in planted) - 2)).patterns_["items"]
    )
    assert planted <= found and len(found) <= 12


def test_a_parity_is_found_though_no_column_or_pair_hints_at_it():
    X = codes(4000, 30, 2)
    best = booster().fit(X, labels(2.0 * (X[:, [4, 11, 23]].sum(axis=1) % 2) - 1)).patterns_
    assert list(dict(best["items"][0])) == [4, 11, 23]


@pytest.mark.parametrize("target", ["two", "three", "continuous"])
def test_shuffled_labels_give_nothing(target):
    X, y = mixed_table(2000)
    y = {"two": y > 0, "three": y, "continuous": np.sin(np.arange(2000))}[target]
    model = booster().fit(X, np.random.default_rng(0).permutation(y))
    assert model.patterns_.empty
    assert list(model.get_feature_names_out()) == ["no_pattern"]


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "size"), [(600, 10, 2), (2000, 10, 3), (2000, 50, 1)]
)
def test_strong_single_columns_are_not_taken_for_interactions(n_rows, n_columns, size):
    X, effects = codes(n_rows, n_columns, 4), np.random.default_rng(1).normal(0, size, (50, 4))
    logits = effects[np.arange(n_columns), X].sum(axis=1)
    assert len(booster().fit(X, labels(logits - logits.mean())).patterns_) <= 1


def test_nearly_separable_classes_get_many_patterns_if_they_help():
    X, y = ric.datasets.tic_tac_toe()

    def held_out_loss(inputs, seen):
        model = LogisticRegression(C=10, max_iter=1000).fit(inputs[seen], y[seen])
        return log_loss(y[~seen], model.predict_proba(inputs[~seen]))

    ratios = []
    for seen in np.random.default_rng(0).random((7, len(y))) < 0.8:
        lifted = booster(main_effects=True).fit(X[seen], y[seen]).transform(X)
        plain = pd.get_dummies(X).to_numpy()
        ratios.append(held_out_loss(lifted, seen) / held_out_loss(plain, seen))
    assert np.median(ratios) < 0.5


def test_a_continuous_target_gets_ranges_sets_and_weights_in_its_own_unit():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"age": rng.integers(18, 80, 5000), "app": rng.choice(list("abcdef"), 5000)})
    y = rng.normal(0, 20, 5000) - 100 * ((X["age"] > 67) & X["app"].isin(["b", "e"]))
    best = booster().fit(X, y).patterns_.iloc[0]
    assert (best["pattern"], best["label"]) == ("age > 67 & app in {b, e}", "low")
    assert best["weight"] == pytest.approx(100, rel=0.1)


def test_each_class_gets_the_pattern_that_favours_it():
    X = codes(9000, 8, 3)
    planted = {f"class {i}": ((2 * i, 1), (2 * i + 1, 2)) for i in range(3)}
    scores = 3.0 * np.column_stack([holds(X, items) for items in planted.values()])
    y = np.array(list(planted))[
        (scores + np.random.default_rng(1).gumbel(size=(9000, 3))).argmax(1)
    ]
    best = booster().fit(X, y).patterns_[:3]
    assert dict(zip(best["label"], best["items"], strict=True)) == planted


def test_a_pair_of_words_is_found_in_sparse_input():
    X = codes(6000, 300, 12) == 0
    y = labels(5.0 * (X[:, 7] & X[:, 250]) - 2)
    assert booster().fit(sparse.csr_matrix(X), y).patterns_["items"][0] == ((7, True), (250, True))


def test_figures_and_columns_equal_a_count_and_respect_the_caps():
    X, y = mixed_table(3000)
    model = booster(n_patterns=2, max_order=2, sparse_output=False).fit(X, y)
    table = model.patterns_
    assert len(table) == 2 and table["order"].max() == 2 and table["gain"].is_monotonic_decreasing
    for column, row in zip(model.transform(X).T, table.itertuples(), strict=True):
        rows = holds(X, row.items)
        np.testing.assert_array_equal(column, rows)
        assert row.confidence == pytest.approx((y[rows] == row.label).mean())


@pytest.mark.parametrize("sample_size", [None, 700])
def test_batches_and_a_restart_equal_one_fit(sample_size, tmp_path):
    X, y = mixed_table(3000)
    booster(sample_size=sample_size).partial_fit(X[:1], y[:1]).partial_fit(
        X[1:1200], y[1:1200]
    ).save(tmp_path / "model")
    streamed = ric.load(tmp_path / "model").partial_fit(X[1200:], y[1200:])
    assert len(streamed.patterns_)
    assert_same_patterns(streamed, booster(sample_size=sample_size).fit(X, y))


def test_threads_and_instruction_sets_change_nothing(instructions):
    X = codes(6000, 20, 3)
    y = labels(np.sin(X[:, :6] @ np.arange(6) / 2) * 2)
    several = booster(n_jobs=5, n_patterns=20).fit(X, y)
    ric._core.use_instructions("portable")
    assert len(several.patterns_) > 10
    assert_same_patterns(several, booster(n_jobs=1, n_patterns=20).fit(X, y))


def test_a_pipeline_needs_no_encoder_of_its_own():
    X = codes(2000, 6, 2)
    y = X[:, 0] ^ X[:, 1]
    assert (
        make_pipeline(booster(main_effects=True), LogisticRegression()).fit(X, y).score(X, y) == 1
    )


def test_a_label_follows_the_rows_even_where_the_weight_goes_against_it():
    X = codes(20_000, 4, 2)
    best = (
        booster().fit(X, labels(4.0 * (X[:, 0] + X[:, 1] - 0.7 * X[:, 0] * X[:, 1]) - 3)).patterns_
    )
    assert len(best) and (best["lift"] > 1).all()
    same = X[:, 0] == X[:, 1]
    for row in best[:1].itertuples():
        lowers_the_odds = same[holds(X, row.items)].all()
        assert (row.weight < 0) == (row.label == lowers_the_odds)


def test_a_class_that_shares_an_output_with_others_still_gets_its_label():
    X, y = codes(6000, 3, 4), np.arange(6000) % 101
    y[np.flatnonzero((X == 0).all(axis=1))[:50]] = 101
    best = booster(target_type="classes").fit(X, y).patterns_.iloc[0]
    assert (best["pattern"], best["label"]) == ("x0=0 & x1=0 & x2=0", 101)


def test_a_target_without_noise_gets_only_the_patterns_that_spell_it_out():
    X, _ = mixed_table(3000)
    table = booster().fit(X, X["price"] > 22.3).patterns_
    assert {column for items in table["items"] for column, _ in items} == {"price"}
    X = codes(4000, 30, 2)
    assert len(booster().fit(sparse.csr_matrix(X), X[:, 3] ^ X[:, 11] ^ X[:, 20]).patterns_) == 4
