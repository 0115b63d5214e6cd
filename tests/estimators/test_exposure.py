"""With an exposure, a mean is the sum of the target over the sum of that."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.base import clone

import ric

RNG = np.random.default_rng(0)
X = pd.DataFrame({"plan": RNG.choice(list("abcd"), 4000), "city": RNG.choice(list("xyz"), 4000)})
INSIDE = (X["plan"] == "a").to_numpy()
ORDERS = RNG.poisson(1.5, 4000)
SPEND = RNG.gamma(4, 1 + ORDERS) * (1 + INSIDE)  # Rows without an order spend too.
DAYS = RNG.lognormal(3, 1, 4000)
DIED = RNG.random(4000) < (0.002 * DAYS * (1 + 2.8 * INSIDE)).clip(0, 1)
LATER = np.arange(4000) % 2 == 1
TABLES = {"amounts": (SPEND, ORDERS), "events": (DIED, DAYS)}
MODELS = {
    "finder": ric.SubgroupFinder(random_state=0),
    "differences": ric.DifferenceFinder(random_state=0),
    "counter": ric.PatternCounter([{"plan": "a"}]),
    "stream": ric.PatternStream(ric.SubgroupFinder(random_state=0), refresh_every=1500),
    "regressor": ric.PatternRegressor(loss="poisson", random_state=0),
}


def teach(model, rows=slice(None), y=DIED, exposure=DAYS):
    more = {"cohort": LATER[rows]} if isinstance(model, ric.DifferenceFinder) else {}
    exposure = None if exposure is None else exposure[rows]
    return model.partial_fit(X[rows], y[rows], exposure=exposure, **more)


def shown(model):
    if isinstance(model, ric.PatternRegressor):
        return pd.DataFrame(model.predict(X))
    return model.overall_.to_frame() if hasattr(model, "overall_") else model.patterns_


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("kind", ["finder", "counter"])
def test_the_figures_are_ratios_of_sums(kind, table):
    y, exposure = TABLES[table]
    row = teach(clone(MODELS[kind]), y=y, exposure=exposure).patterns_.iloc[0]
    size, amount = exposure[INSIDE].sum(), y[INSIDE].sum()
    assert row["pattern"] == "plan=a"
    assert row[["count", "support", "mean"]].tolist() == pytest.approx(
        [size, size / exposure.sum(), amount / size]
    )
    if kind == "finder":
        assert row["excess"] == pytest.approx(amount - size * y.sum() / exposure.sum())


@pytest.mark.parametrize("sample_size", [None, 300])
def test_a_comparison_counts_the_target_of_rows_without_exposure(sample_size):
    orders = ORDERS * (~LATER | (np.arange(4000) % 3 > 0))
    finder = ric.DifferenceFinder(sample_size=sample_size, random_state=0)
    before, after = (SPEND[rows].sum() / orders[rows].sum() for rows in (~LATER, LATER))
    assert teach(finder, y=SPEND, exposure=orders).overall_["difference"] == pytest.approx(
        after - before
    )
    assert finder.breakdown_["contribution"].sum() == pytest.approx(after - before)


def test_a_sample_stands_for_all_of_the_exposure():
    finder = teach(ric.SubgroupFinder(sample_size=1500, random_state=0), y=SPEND, exposure=ORDERS)
    table = finder.estimate([{"plan": plan} for plan in "abcd"]).query("label == 'high'")
    assert table["count"].sum() == pytest.approx(ORDERS.sum())
    truth = SPEND[INSIDE].sum() / ORDERS[INSIDE].sum()
    assert table["mean_low"].iloc[0] < truth < table["mean_high"].iloc[0] < 1.2 * truth


def test_a_poisson_regressor_predicts_the_rates_of_a_glm():
    claims = np.random.default_rng(1).poisson(0.02 * DAYS * (1 + 2 * INSIDE))
    design = sm.add_constant(INSIDE.astype(float))
    expected = sm.GLM(claims, design, sm.families.Poisson(), exposure=DAYS).fit().predict(design)
    predicted = teach(clone(MODELS["regressor"]), y=claims).predict(X)
    np.testing.assert_allclose(predicted, expected, rtol=0.1)
    assert predicted @ DAYS == pytest.approx(claims.sum(), rel=0.01)


@pytest.mark.parametrize("kind", MODELS)
def test_batches_and_files_change_nothing(kind, tmp_path):
    teach(clone(MODELS[kind]), slice(1700)).save(tmp_path / "model.ric")
    resumed = teach(ric.load(tmp_path / "model.ric"), slice(1700, None))
    assert len(shown(resumed))
    pd.testing.assert_frame_equal(shown(resumed), shown(teach(clone(MODELS[kind]))))


@pytest.mark.parametrize("kind", ["finder", "differences", "counter"])
def test_the_unit_of_exposure_changes_no_interval_or_p_value(kind):
    in_days, in_years = (shown(teach(clone(MODELS[kind]), exposure=DAYS / x)) for x in (1, 365))
    if kind == "differences":
        in_days, in_years = in_days.T, in_years.T
    for name in in_days.filter(regex="^(mean|difference|p_value)"):
        scale = 1 if name == "p_value" else 365
        np.testing.assert_allclose(in_years[name], scale * in_days[name], rtol=1e-6)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "long", None])
def test_a_bad_exposure_is_named_and_changes_nothing(kind, bad):
    model = teach(clone(MODELS[kind]), slice(2000))
    before, exposure = shown(model), None
    if bad is not None:
        exposure = DAYS.astype(object)
        exposure[2007] = bad
    with pytest.raises(ValueError, match="exposure" if bad is None else "exposure.*row 7"):
        teach(model, slice(2000, None), exposure=exposure)
    assert model.n_samples_seen_ == 2000
    pd.testing.assert_frame_equal(shown(model), before)


@pytest.mark.parametrize(
    ("exposure", "message"),
    [
        (0 * DAYS, "zero in every row, so"),
        (DAYS * LATER, "zero in every row of cohort False"),
        ("days", "pass the column's values"),
        (pd.to_timedelta(DAYS, "D"), "divide the durations"),
    ],
)
def test_an_exposure_that_gives_no_rate_is_named_and_changes_nothing(exposure, message):
    finder = teach(clone(MODELS["differences"]))
    before = finder.overall_
    with pytest.raises(ValueError, match=message):
        finder.fit(X, DIED, LATER, exposure=exposure)
    pd.testing.assert_series_equal(finder.overall_, before)


@pytest.mark.parametrize(
    "model",
    [
        ric.PatternRegressor(),
        ric.SubgroupFinder(target_type="classes"),
        ric.DifferenceFinder("sum"),
        ric.PatternStream(ric.PatternClassifier()),
    ],
)
def test_a_model_that_has_no_use_for_an_exposure_refuses_it(model):
    with pytest.raises((ValueError, TypeError), match="exposure"):
        teach(clone(model))


@pytest.mark.parametrize("kind", MODELS)
def test_a_summary_and_a_report_name_the_exposure(kind, tmp_path):
    days, model = pd.Series(DAYS, name="days"), clone(MODELS[kind])
    teach(model, y=pd.Series(DIED, name="deaths"), exposure=days)
    ric.report(model, tmp_path / "page.html")
    assert "deaths per days" in (tmp_path / "page.html").read_text("utf-8")
    assert "a sum of deaths over a sum of days" in model.summary()
