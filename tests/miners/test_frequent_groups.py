import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric
from tests.helpers import miner, mixed_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WAYS = [{}, {"recount": False, "candidates": "all", "n_chains": 30_000}]


def panel(seed, n_groups=80, rate_in_pair=0.5):
    """Each group has its own columns and one coin, which all its 40 rows repeat."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.integers(2, size=(n_groups, 5)), columns=list("abcde"))
    y = rng.random(n_groups) < np.where(X["a"] & X["b"], rate_in_pair, 1 - rate_in_pair)
    groups = np.repeat(np.arange(n_groups), 40)
    return X.iloc[groups], y[groups], groups


def pairs(model):
    return model.patterns_.query("order > 1")["pattern"].tolist()


def widths(table, figure):
    return (table[f"{figure}_high"] - table[f"{figure}_low"]).to_numpy()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", [ric.RandomIntersectionChains, ric.RuleClassifier])
def test_a_coin_for_each_group_gives_no_interaction(kind, way):
    for seed in range(3):
        X, y, groups = panel(seed)
        assert pairs(kind(random_state=0, **way).fit(X, y))
        assert not pairs(kind(random_state=0, **way).fit(X, y, groups=groups))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("is_sparse", [False, True])
def test_an_interaction_of_many_groups_is_kept_and_a_short_list_is_filled(way, is_sparse):
    X, y, groups = panel(0, 400, 0.9)
    X = sparse.csr_matrix(X.to_numpy()) if is_sparse else X.to_numpy()
    table = miner(n_confident=3, **way).fit(X, y, groups=groups).patterns_.query("label")
    assert table["order"].tolist() == [2, 1, 1]
    assert table["items"].iloc[0] == ((0, 1), (1, 1))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("figure", ["frequency", "confidence"])
def test_rows_that_repeat_their_group_are_as_sure_as_one_row_of_each(way, figure):
    X, y, groups = panel(0, 300)
    model, alone = miner(**way).fit(X, y, groups=groups), miner().fit(X[::40], y[::40])
    for table in model.patterns_, model.estimate([{"a": 1, "c": 0}]):
        expected = alone.estimate(table["items"].tolist())
        expected = table[["pattern", "label"]].merge(expected.drop_duplicates(["pattern", "label"]))
        assert widths(table, figure) == pytest.approx(widths(expected, figure), rel=0.1)


def test_groups_of_one_row_change_no_pattern():
    X, y = mixed_table(1500)
    grouped = miner().fit(X, y, groups=np.arange(1500))
    assert pairs(grouped) == pairs(miner().fit(X, y)) != []


@pytest.mark.parametrize("way", WAYS)
def test_a_few_heavy_rows_make_no_interaction_in_any_unit(way):
    rng = np.random.default_rng(0)
    X, y = pd.DataFrame(rng.integers(2, size=(20_000, 3))), rng.random(20_000) < 0.5
    # Eight heavy rows share two items, and seven of them are hits.
    heavy = np.flatnonzero(X[0] & X[1])[:8]
    weights, y[heavy] = np.ones(20_000), True
    weights[heavy], y[heavy[:1]] = 150, False
    models = [
        miner(weight_type="relative", **way).fit(X, y, sample_weight=weights * unit)
        for unit in (1, 2**-20)
    ]
    assert pairs(miner(weight_type="count", **way).fit(X, y, sample_weight=weights))
    assert not pairs(models[0])
    pd.testing.assert_frame_equal(models[0].patterns_, models[1].patterns_)


@pytest.mark.parametrize("way", WAYS)
def test_one_group_or_one_class_or_no_row_is_no_error(way):
    X, y, groups = panel(0)
    assert not pairs(miner(**way).fit(X, y, groups=np.zeros(len(X))))
    assert not pairs(miner(**way).fit(X, np.zeros(len(X)), groups=groups))
    assert miner(**way).partial_fit(X[:0], y[:0], groups=groups[:0]).patterns_.empty


@pytest.mark.parametrize("kind", [ric.RandomIntersectionChains, ric.RuleClassifier])
def test_a_column_that_numbers_the_rows_is_kept(kind):
    X = pd.DataFrame({"rownames": np.arange(1, 1001), "side": np.arange(1000) % 2})
    assert "rownames" in kind().fit(X, X["rownames"] > 800).patterns_["pattern"].iloc[0]
