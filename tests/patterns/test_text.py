import datetime

import numpy as np
import pandas as pd
import pytest

from tests.helpers import miner

AWKWARD = [
    "a & b=c",
    "",
    " ",
    "x\ny",
    '"',
    "[1,2]",
    "{k:v}",
    "<5",
    "a b",
    "a_b",
    "(other)",
    "None",
    "é",
    1,
    "1",
    None,
]


def level_names(cells, **settings):
    model = miner(n_confident=None, **settings).fit(pd.DataFrame({"x": cells}))
    return model.estimate([{"x": level} for level in model.columns_["levels"]["x"]])[
        "pattern"
    ].tolist()


def test_ranges_read_as_comparisons_with_round_bounds():
    assert level_names(np.arange(30), n_bins=3) == ["x <= 9", "9 < x <= 19", "x > 19"]
    assert level_names([*np.linspace(0.123, 1.9, 20), None], n_bins=2) == [
        "x <= 1",
        "x > 1",
        "x is missing",
    ]


def test_times_have_readable_bounds():
    days = pd.date_range("2024-03-01 07:13", periods=10)
    assert level_names(days, n_bins=2) == ["x <= 2024-03-06", "x > 2024-03-06"]
    assert level_names(days.tz_localize("UTC"), n_bins=2)[0] == "x <= 2024-03-06 UTC"
    assert level_names(days - days[0], n_bins=2)[0] == "x <= 4 days"
    assert (
        level_names([datetime.time(hour, 30) for hour in range(20)], n_bins=2)[0] == "x <= 10:00:00"
    )


def test_different_values_never_read_alike():
    names = level_names(pd.Series([*AWKWARD * 2, "rare"], dtype=object), min_count=2)
    assert len(set(names)) == len(AWKWARD) + 1
    assert {"x=1", 'x="1"', 'x="a & b=c"', 'x="x\\ny"', "x is missing", "x=(other)"} <= set(names)


@pytest.mark.filterwarnings("ignore")
def test_lightgbm_accepts_the_names():
    lightgbm = pytest.importorskip("lightgbm")
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"größe [cm]": rng.normal(size=400), "a,b": rng.choice(np.array(AWKWARD[:-3], object), 400)}
    )
    y = X.iloc[:, 0] > 0
    model = miner(main_effects=True, sparse_output=False).set_output(transform="pandas")
    output = model.fit_transform(X, y)
    assert not any(char in name for name in output for char in '[]<{}",:\n')
    assert (
        lightgbm.LGBMClassifier(n_estimators=5, verbose=-1, n_jobs=1)
        .fit(output, y)
        .score(output, y)
        > 0.95
    )
