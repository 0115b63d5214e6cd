import numpy as np
import pandas as pd
import pytest

import ric
from ric._engine.reporting import write_report
from ric._engine.results import Names, result_of
from ric._export.summary import Summary
from tests.export.pages import Page

RNG = np.random.default_rng(0)
X = pd.DataFrame({"plan": RNG.choice(list("abcd"), 6000), "city": RNG.choice(list("xyz"), 6000)})
LATER = np.arange(len(X)) >= 3000
HIT = (X["plan"] == "a") & (X["city"] == "x")
VISITS = RNG.integers(1, 20, len(X))
COST = RNG.gamma(9, VISITS * np.where(HIT, 2, 1))
RELATIVE = {"weight_type": "relative", "random_state": 0}
NAMES = Names("cost", per="visits")


@pytest.mark.parametrize(
    ("model", "more"),
    [
        (ric.SubgroupFinder(**RELATIVE), {}),
        (ric.DifferenceFinder(**RELATIVE), {"cohort": LATER}),
        (ric.PatternRegressor(**RELATIVE), {}),
        (ric.PatternCounter([{"plan": "a", "city": "x"}], weight_type="relative"), {}),
        (ric.PatternStream(ric.SubgroupFinder(**RELATIVE)), {}),
    ],
    ids=["subgroups", "comparison", "regressor", "counter", "stream"],
)
def test_every_kind_of_result_can_name_a_ratio_of_two_sums(tmp_path, model, more):
    cost = COST * (1 + (HIT & more.get("cohort", False)))
    model.fit(X, cost / VISITS, sample_weight=VISITS, **more)
    write_report(model, tmp_path / "page.html", NAMES, None)
    summary, page = Summary.of(result_of(model, NAMES).summary()), Page(tmp_path / "page.html").text
    for text in summary, page:
        assert "Each rate is a sum of cost over a sum of visits." in text
        assert "cost per visits" in text
        assert "average" not in text
    start = model.patterns_.iloc[0].get("start_row", 0)
    rows = HIT & more.get("cohort", True) & (X.index >= start)
    assert f"{cost[rows].sum() / VISITS[rows].sum():#.4g} {VISITS[rows].sum():,}" in page


def test_only_the_page_shortens_the_names_of_a_ratio(tmp_path):
    model = ric.SubgroupFinder(**RELATIVE).fit(X, COST / VISITS, VISITS)
    names = Names("c" * 200, "v" * 200)
    write_report(model, tmp_path / "page.html", names, None)
    summary, page = Summary.of(result_of(model, names).summary()), Page(tmp_path / "page.html").text
    for name in names[:2]:
        assert name in summary
        assert name[:81] not in page
