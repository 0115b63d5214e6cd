"""A frame of booleans without labels is read as the items that are present."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ric
from tests.helpers import dense

rng = np.random.default_rng(0)
SHOP = pd.DataFrame(rng.random((600, 6)) < 0.05, columns=list("abcdef"))
SHOP["tea"] = rng.random(600) < 0.3
SHOP["jam"] = SHOP["tea"] & (rng.random(600) < 0.8)
FORMS = {
    "booleans": SHOP,
    "blank for absent": SHOP.astype("boolean").where(SHOP),
    "sparse booleans": SHOP.astype(pd.SparseDtype(bool, False)),
    "sparse counts": (SHOP * 3).astype(pd.SparseDtype(int, 0)),
    "polars": pl.from_pandas(SHOP),
    "arrow": pa.Table.from_pandas(SHOP),
}


def miner(**parameters):
    return ric.RandomIntersectionChains(n_chains=500, random_state=0, **parameters)


def supports(model):
    return dict(zip(model.patterns_["pattern"], model.patterns_["support"], strict=True))


@pytest.mark.parametrize("X", FORMS.values(), ids=FORMS)
def test_patterns_name_what_was_bought(X):
    model = miner().fit(X)
    assert supports(model)["tea=True & jam=True"] == pytest.approx(SHOP["jam"].mean())
    assert not any("False" in text or "missing" in text for text in supports(model))
    column = list(model.get_feature_names_out()).index("tea=True & jam=True")
    assert dense(model.transform(X))[:, column].tolist() == SHOP["jam"].tolist()
    assert supports(miner(sample_size=100).fit(X)) == supports(miner(sample_size=100).fit(SHOP))


def test_labels_or_listed_columns_keep_false_as_a_value():
    for model in miner().fit(SHOP, SHOP["tea"]), miner(categorical_features="all").fit(SHOP):
        assert model.columns_["levels"]["jam"] == [False, True]
    assert miner().fit(SHOP.assign(n=1)).columns_["levels"]["jam"] == [False, True]


def test_baskets_are_merged_saved_and_counted(tmp_path):
    unfed = miner().partial_fit(SHOP[:0].astype(object))
    unfed.merge(miner().fit(SHOP[:200])).merge(miner(stream_id=1).fit(SHOP[200:400]))
    unfed.save(tmp_path / "model.ric")
    model = ric.load(tmp_path / "model.ric").partial_fit(SHOP[400:])
    assert supports(model)["tea=True & jam=True"] == pytest.approx(SHOP["jam"].mean())
    ric.PatternCounter(model).fit(SHOP.astype(object).where(SHOP)).save(tmp_path / "counter.ric")
    assert supports(ric.load(tmp_path / "counter.ric")) == pytest.approx(supports(model))
    with pytest.raises(ValueError, match="baskets with one of other input"):
        model.merge(miner().fit(SHOP.astype(int)))


def test_flags_may_come_as_text_but_other_words_are_refused():
    model = miner().fit(SHOP)
    assert (model.transform(SHOP.astype(str)) != model.transform(SHOP)).nnz == 0
    with pytest.raises(ValueError, match=r"'tea' holds 'green'.*baskets"):
        model.transform(SHOP.assign(tea="green"))


@pytest.mark.parametrize("basket", [tuple, list, set, np.array])
@pytest.mark.parametrize("rows", [list, pd.Series])
def test_lists_of_items_are_told_how_to_come(basket, rows):
    baskets = rows([basket(items) for items in (["tea", "jam"], ["jam", "tea", "egg"], ["egg"])])
    with pytest.raises(ValueError, match="baskets") as refusal:
        miner().fit(baskets)
    recipe = str(refusal.value).partition("such as ")[2].partition(", or")[0]
    X = eval(recipe, {"pandas": pd, "baskets": baskets})
    assert supports(miner().fit(X))["jam=True & tea=True"] == pytest.approx(2 / 3)
