import pytest

import ric


def test_tic_tac_toe_has_each_ending_once():
    X, y = ric.datasets.tic_tac_toe()
    assert X.shape == X.drop_duplicates().shape == (958, 9)
    assert y.value_counts().to_dict() == {"positive": 626, "negative": 332}


def test_tic_tac_toe_equals_the_uci_file(public_table):
    ours, theirs = (
        sorted(zip(map(tuple, X.to_numpy()), y, strict=True))
        for X, y in (ric.datasets.tic_tac_toe(), public_table("tic_tac_toe"))
    )
    assert ours == theirs


def test_clicks_have_the_stated_rates_and_follow_their_seed():
    X, y = ric.datasets.clicks(50_000, seed=3)
    assert y[(X["app"] == "games") & (X["banner"] == 1)].mean() == pytest.approx(0.3, abs=0.03)
    assert y[(X["app"] == "shop") & (X["device"] == "phone")].mean() == pytest.approx(
        0.03, abs=0.01
    )
    assert X.equals(ric.datasets.clicks(50_000, seed=3)[0])
    assert not X.equals(ric.datasets.clicks(50_000, seed=4)[0])
