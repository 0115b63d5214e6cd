import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ric._encoding.rounding import round_cut
from tests.helpers import holds, miner


def levels(x, y=None, **settings):
    return miner(**settings).fit(pd.DataFrame({"x": x}), y).columns_["levels"]["x"]


def sizes(x, y=None):
    return [holds({"x": x}, {"x": level}).sum() for level in levels(x, y)]


@pytest.mark.parametrize("n_values", [100, 5000])
def test_cuts_fall_where_the_label_changes(n_values):
    x = np.resize(np.arange(n_values), 5000) / n_values
    cuts = [level.right for level in levels(x, np.digitize(x, [0.13, 0.4, 0.77]) % 2)]
    assert len(cuts) == 5
    for change in (0.13, 0.4, 0.77):
        assert min(abs(cut - change) for cut in cuts) <= 1 / min(n_values, 900) + 1e-9


def test_a_column_that_says_nothing_alone_is_not_cut_into_slivers():
    rng = np.random.default_rng(0)
    assert min(sizes(rng.normal(size=4000), rng.integers(2, size=4000))) >= 490


def test_without_labels_bins_are_even():
    assert sizes(np.random.default_rng(0).lognormal(size=1000)) == [200] * 5


@pytest.mark.parametrize("labelled", [False, True])
def test_a_value_that_fills_a_share_gets_its_own_bin(labelled):
    x = np.concatenate([np.linspace(-5, 5, 700), np.full(300, 1.2345)])
    assert 300 in sizes(x, x > -2 if labelled else None)


def test_infinities_fall_in_the_end_bins():
    x = np.array([-np.inf] * 30 + list(range(40)) + [np.inf] * 30)
    found = sizes(x)
    assert (found[0], found[-1], sum(found)) == (30, 30, 100)
    frame = pd.DataFrame({"x": x})
    assert (miner().fit(frame).transform(frame).sum(axis=1) == 1).all()


def test_dates_outside_the_calendar_fall_in_the_end_bins():
    days = np.array(
        ["-0005-01-01", "0000-01-01", "2024-01-01", "12000-01-01", "13000-01-01"], "M8[us]"
    )
    frame = pd.DataFrame({"x": days})
    assert (miner().fit(frame).transform(frame).sum(axis=1) == 1).all()


def test_large_integers_are_cut_exactly():
    assert sizes(2**62 + np.arange(100)) == [20] * 5


@given(
    st.lists(st.floats(allow_nan=False), min_size=2, max_size=2, unique=True)
    | st.lists(st.integers(-(2**63), 2**63 - 1), min_size=2, max_size=2, unique=True)
)
def test_a_round_cut_separates_its_neighbours(pair):
    low, high = sorted(pair)
    assert low <= round_cut(low, high, "numbers") < high


def test_a_continuous_target_becomes_five_quantile_classes():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.integers(2, size=500)})
    y = 10 * X["a"] + rng.normal(size=500)
    model = miner().fit(X, y)
    assert [sum(value in label for value in y) for label in model.classes_] == [100] * 5
    assert model.class_prior_.tolist() == [0.2] * 5
    best = model.patterns_.groupby("label", sort=False).first()["pattern"]
    assert (best.iloc[0], best.iloc[-1]) == ("a=0", "a=1")


@pytest.mark.parametrize("first_above", range(1, 12))
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_bound_splits_cells_alike_in_either_precision(dtype, first_above):
    X, y = pd.DataFrame({"v": np.arange(300) % 30 / 10}), np.arange(300) % 30 >= first_above
    model = miner(n_confident=1, n_bins=2).fit(X.astype(dtype), y)
    for cells in X, X.astype(np.float32):
        np.testing.assert_array_equal(model.transform(cells).toarray()[:, 1], y)


def test_dates_with_and_without_a_time_zone_are_pointed_out():
    naive = pd.DataFrame({"at": pd.date_range("2024", periods=50)})
    zoned, model = naive.assign(at=naive["at"].dt.tz_localize("UTC")), miner().fit(naive)
    with pytest.raises(ValueError, match="a time zone in both fit and transform"):
        model.transform(zoned)
    with pytest.warns(UserWarning, match="'at' holds dates with and without a time zone"):
        assert model.partial_fit(zoned).columns_["kind"]["at"] == "categorical"
