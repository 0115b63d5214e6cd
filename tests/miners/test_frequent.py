import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric
from tests.helpers import count_every_pattern, miner, ranked, skewed_codes, subsets

EVERYTHING = {"n_confident": None, "prune": False}


def labelled(seed=0):
    X = skewed_codes(150, 6, seed)
    X[:, 5] = X[:, 4]
    return X, (X[:, 0] + X[:, 1] + np.random.default_rng(seed).integers(2, size=150)) % 3


def items_of(model, label):
    table = model.patterns_
    return table.loc[table["label"] == label, "items"].tolist()


@pytest.mark.parametrize(("recount", "seed"), [(True, 0), *((False, seed) for seed in range(10))])
def test_tic_tac_toe_gives_all_sixteen_lines(recount, seed):
    X, y = ric.datasets.tic_tac_toe()
    table = (
        ric.RandomIntersectionChains(n_confident=10, recount=recount, random_state=seed)
        .fit(X, y)
        .patterns_
    )
    grid = np.array(X.columns).reshape(3, 3)
    lines = [*grid, *grid.T, grid.diagonal(), np.fliplr(grid).diagonal()]
    assert {tuple((square, player) for square in line) for line in lines for player in "xo"} == set(
        table[table["confidence"] == 1].groupby("label").head(8)["items"]
    )


@pytest.mark.parametrize("min_order", [1, 2])
@pytest.mark.parametrize("prune", [False, True])
def test_selection_equals_brute_force(prune, min_order):
    X, y = labelled()
    overall = count_every_pattern(X, 3)
    model = miner(max_order=3, n_frequent=80, n_confident=15, prune=prune, min_order=min_order)
    model.fit(X, y)
    for label in range(3):
        counts = count_every_pattern(X[y == label], 3)
        confidence = {pattern: counts[pattern] / overall[pattern] for pattern in counts}
        kept = [
            pattern
            for pattern in ranked(counts)[:80]
            if len(pattern) >= min_order
            and not any(
                prune and confidence[part] >= confidence[pattern]
                for part in subsets(pattern, len(pattern) - 1)
            )
        ]
        assert items_of(model, label) == sorted(kept, key=lambda pattern: -confidence[pattern])[:15]


def test_without_labels_patterns_are_ranked_by_frequency_and_repeats_are_pruned():
    X, _ = labelled()
    counts = count_every_pattern(X, 4)
    kept = [
        pattern
        for pattern in ranked(counts)[:200]
        if all(counts[part] > counts[pattern] for part in subsets(pattern, len(pattern) - 1))
    ]
    model = miner(n_frequent=200, n_confident=None, prune=True).fit(X)
    assert model.patterns_["items"].tolist() == kept
    assert len(kept) < 200


def in_codes(model, items):
    return tuple((column, model.columns_["levels"][column].index(value)) for column, value in items)


def test_without_the_recount_the_figures_are_those_of_the_chains():
    X, y = labelled()
    model = miner(recount=False, n_frequent=40, **EVERYTHING).fit(X + 10, y)
    chains = model.chains_
    for label in range(3):
        pool = {tuple(pattern.items()) for pattern, _ in chains[label].frequent(40)}
        assert {in_codes(model, items) for items in items_of(model, label)} == pool
    for row in model.patterns_.itertuples():
        frequencies = [drawn.frequency(in_codes(model, row.items)) for drawn in chains.values()]
        assert row.frequency == frequencies[row.label]
        expected = ric.confidence(frequencies, model.class_prior_)[row.label]
        assert row.confidence == pytest.approx(expected)


@pytest.mark.parametrize("recount", [False, True])
def test_the_threshold_form_keeps_every_confident_subset_of_the_tails(recount):
    X, y = labelled()
    settings = {"n_frequent": None, "n_chains": 30, "max_length": 2, "max_order": 3}
    model = miner(recount=recount, **settings, **EVERYTHING).fit(X, y)
    for label, chains in model.chains_.items():
        expected = {subset for tail in chains.tails() for subset in subsets(tail.items(), 3)}
        assert sorted(in_codes(model, items) for items in items_of(model, label)) == sorted(
            expected
        )
    confident = model.patterns_.query("confidence >= 0.5").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        model.set_params(min_confidence=0.5).fit(X, y).patterns_, confident
    )


@pytest.mark.parametrize(("n_hits", "n_rows"), [(7, 10), (3, 10), (57, 100), (1, 3), (29, 100)])
def test_a_confidence_that_equals_the_threshold_is_kept(n_hits, n_rows):
    X = np.array([1] * n_rows + [0] * 37)[:, None]
    y = np.array([1] * n_hits + [0] * (n_rows - n_hits + 37))
    assert items_of(miner(min_confidence=n_hits / n_rows).fit(X, y), 1) == [((0, 1),)]
    assert items_of(miner(min_confidence=np.nextafter(n_hits / n_rows, 1)).fit(X, y), 1) == []


@pytest.mark.parametrize("settings", [{}, {"recount": False}, {"n_frequent": None}])
def test_a_column_that_never_varies_is_in_no_pattern(settings):
    X, y = labelled()
    for table in np.insert(X, 2, 7, axis=1), sparse.csr_matrix(np.insert(X < 1, 2, True, axis=1)):
        found = miner(**settings, **EVERYTHING).fit(table, y).patterns_["items"]
        assert {column for items in found for column, _ in items} == {0, 1, 3, 4, 5, 6}


@pytest.mark.parametrize("recount", [False, True])
def test_a_class_of_one_row_and_identical_rows_are_ordinary(recount):
    X = skewed_codes(200, 40)
    model = miner(recount=recount).fit(X, [1] + [0] * 199)
    assert (model.patterns_.query("label == 1")["frequency"] == 1).all()
    assert model.chains_[1].lengths.max() == 1
    model.fit(np.ones((200, 40), int), np.arange(200) % 2)
    assert model.patterns_.empty
    assert model.get_feature_names_out().tolist() == ["no_pattern"]
    assert model.transform(X).shape == (200, 1)
    assert model.transform(X).nnz == 0


@pytest.mark.parametrize("n_frequent", [None, 10**7])
def test_too_many_candidates_are_refused(n_frequent):
    model = miner(n_frequent=n_frequent, max_length=1, max_order=8)
    with pytest.raises(ValueError, match=r"10,000,000.*n_frequent"):
        model.fit(skewed_codes(50, 60), np.arange(50) % 2)


@pytest.mark.parametrize("name", ["mushroom", "avazu_10k"])
def test_figures_on_public_data_equal_a_pandas_count(public_table, name):
    X, y = public_table(name)
    table = miner(categorical_features="all", n_confident=15).fit(X, y).patterns_
    for row in table.itertuples():
        cells = [X[at].isna() if value is None else X[at] == value for at, value in row.items]
        matches = pd.concat(cells, axis=1).all(axis=1)
        assert row.frequency == matches[y == row.label].mean()
        assert row.confidence == (y[matches] == row.label).mean()


@pytest.mark.parametrize("recount", [False, True])
def test_an_identifier_is_in_no_pattern(recount):
    X = pd.DataFrame({"id": [f"k{row}" for row in range(500)], "banner": np.arange(500) % 3})
    patterns = miner(recount=recount).fit(X, X["banner"] == 1).patterns_["pattern"]
    assert set(patterns) == {"banner=0", "banner=1", "banner=2"}
