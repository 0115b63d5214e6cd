import numpy as np
import pandas as pd
import pytest

import ric
from tests.adapters.support import require
from tests.export.pages import rows_of, written_page

RNG = np.random.default_rng(1)
X = pd.DataFrame(
    {"plan": RNG.choice(list("abcd"), 12_000), "city": RNG.choice(list("xyz"), 12_000)}
)
LATER = np.arange(len(X)) >= 5000
HIT = (X["plan"] == "a") & (X["city"] == "x")
Y = pd.Series(RNG.random(len(X)) < np.where(HIT & LATER, 0.6, 0.2), name="left")


def finder(**more):
    return ric.DifferenceFinder(n_patterns=1, random_state=0, **more)


def rates(rows):
    return [f"{Y[rows & (side == LATER)].mean():.1%}" for side in (False, True)]


@pytest.mark.parametrize("with_sample", [True, False])
def test_the_page_has_the_figures_that_pandas_gives(tmp_path, with_sample):
    finder().fit(X, Y, LATER).save(tmp_path / "model", sample=with_sample)
    model = ric.load(tmp_path / "model")
    text, (first, second) = written_page(model, tmp_path / "page.html").text, rates(True)
    difference = Y[LATER].mean() - Y[~LATER].mean()
    overall = (
        f"Overall, the rate of left = True is {first} in cohort False (5,000 rows) and {second} in "
        f"cohort True (7,000 rows): a difference of {100 * difference:+.1f}"
    )
    assert overall in text
    assert overall in model.summary()
    assert (
        "Where plan is a and city is x: the rate of left = True is {} in cohort False and {} in "
        "cohort True, against {} and {} elsewhere."
    ).format(*rates(HIT), *rates(~HIT)) in text
    assert f"Other rows, cohort True {rates(~HIT)[1]} {(~HIT & LATER).sum():,}" in text
    assert " -> ".join(rates(HIT)) in model.summary()
    share = ((HIT & LATER).mean() / LATER.mean() + (HIT & ~LATER).mean() / (~LATER).mean()) / 2
    part = share * (Y[HIT & LATER].mean() - Y[HIT & ~LATER].mean())
    assert f" {100 * part:+.2f} All other rows" in text
    assert "not causes" in text


def test_totals_are_told_with_each_subgroups_part():
    revenue = pd.Series(RNG.gamma(9, 1e5, len(X)) * np.where(HIT & LATER, 0.2, 1), name="revenue")
    model = finder(metric="sum").fit(X, revenue, LATER)
    summary, held = model.summary(), rows_of(X, model.patterns_.loc[0, "items"])
    sums = revenue.groupby(LATER).sum()
    assert f"the total of revenue is {sums[False]:,.0f} in cohort False" in summary
    assert f"a difference of {sums[True] - sums[False]:+,.0f} " in summary
    assert f"{(revenue[held & LATER].sum() - revenue[held & ~LATER].sum()) / 1e6:+.1f}M" in summary


def test_an_even_change_is_told_with_its_size(tmp_path):
    y = RNG.random(len(X)) < np.where(LATER, 0.3, 0.2)
    model = finder().fit(X, y, LATER)
    for text in model.summary(), written_page(model, tmp_path / "page.html").text:
        assert f"a difference of {100 * (y[LATER].mean() - y[~LATER].mean()):+.1f} points" in text
        assert (
            "No subgroup was found whose difference is unlike the other rows', or whose share "
            "moved enough to matter. Smaller departures may still be there."
        ) in text
        assert "evenly" not in text
        assert "may be chance." not in text


def test_one_cohort_is_not_yet_a_comparison(tmp_path):
    model = finder().partial_fit(X[:100], Y[:100], cohort=LATER[:100])
    assert "nothing to compare" in model.summary()
    assert "nothing to compare" in written_page(model, tmp_path / "page.html").text


def test_the_waterfall_steps_from_zero_to_the_overall_difference():
    plt = require("matplotlib.pyplot", "plot")
    model = finder().fit(X, Y, LATER)
    ax = ric.plot.breakdown(model)
    ax.figure.canvas.draw()
    starts, widths = np.array([(bar.get_x(), bar.get_width()) for bar in ax.patches]).T / 100
    parts = model.breakdown_["contribution"]
    assert widths == pytest.approx([*parts, Y[LATER].mean() - Y[~LATER].mean()])
    assert starts == pytest.approx([0, *parts.cumsum()[:-1], 0])
    drawn = ric.plot.patterns(model).containers[0][0].get_xdata()[0]
    assert drawn == pytest.approx(100 * (Y[HIT & LATER].mean() - Y[HIT & ~LATER].mean()))
    with pytest.raises(TypeError, match="must be a DifferenceFinder"):
        ric.plot.breakdown(ric.SubgroupFinder().fit(X, Y))
    plt.close("all")
