import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.stats import chi2_contingency, norm

from tests.helpers import holds, miner, mixed_table, subsets


def one_rule(n_rows=8000):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({f"n{i}": rng.choice(list("abcd"), n_rows) for i in range(6)})
    return X, rng.random(n_rows) < np.where((X["n0"] == "a") & (X["n1"] == "b"), 0.8, 0.1)


@pytest.mark.parametrize(
    "settings", [{}, {"recount": False, "n_chains": 5000}, {"sample_size": 500}]
)
def test_a_rule_is_not_listed_again_with_noise_added(settings):
    table = miner(**settings).fit(*one_rule()).patterns_
    assert table.query("label == True and order > 1")["pattern"].tolist() == ["n0=a & n1=b"]


def test_what_is_kept_equals_a_test_against_every_sub_pattern():
    X, y = mixed_table(1500)
    settings = {"n_frequent": 150, "n_confident": None, "max_order": 3}
    pool = miner(prune=False, **settings).fit(X, y).patterns_
    least, cache = norm.isf(0.05 / len(pool)) ** 2, {}

    def rows(items):
        return np.all(
            [cache.get(i) if i in cache else cache.setdefault(i, holds(X, [i])) for i in items],
            axis=0,
        )

    def beats(items, shorter, hits):
        inside, outside = rows(items), rows(shorter) & ~rows(items)
        if not outside.any() or hits[inside].mean() <= hits[outside].mean():
            return False
        counts = [np.bincount(hits[side], minlength=2) for side in (inside, outside)]
        return chi2_contingency(counts, False, "log-likelihood").statistic > least

    expected = {
        (label, items)
        for label, items in zip(pool["label"], pool["items"], strict=True)
        if all(beats(items, shorter, y == label) for shorter in subsets(items, len(items) - 1))
    }
    kept = miner(**settings).fit(X, y).patterns_
    assert kept["order"].max() > 1
    assert set(zip(kept["label"], kept["items"], strict=True)) == expected


@pytest.mark.parametrize("recount", [True, False])
def test_a_code_and_its_name_give_one_column(recount):
    X, y = one_rule()
    output = miner(recount=recount).fit_transform(X.assign(name=X["n0"].str.upper()), y).toarray()
    assert np.unique(output, axis=1).shape == output.shape


@pytest.mark.parametrize("recount", [True, False])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_items_that_nearly_all_rows_hold_do_not_fill_the_pool(recount, is_sparse):
    rng = np.random.default_rng(0)
    flags = rng.random((40_000, 15)) < 0.04
    y = rng.random(40_000) < np.where(flags[:, 0] & flags[:, 1], 0.9, 0.002)
    X = sparse.csr_matrix(np.hstack([flags, ~flags])) if is_sparse else flags
    table = miner(recount=recount, n_chains=3000).fit(X, y).patterns_
    assert table.query("label == True")["items"].iloc[0] == ((0, True), (1, True))
