"""The figures that ric prints, against statsmodels and SciPy. docs/statistics.md says why."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.proportion import (
    confint_proportions_2indep,
    proportion_confint,
    proportions_ztest,
)
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

import ric
from ric._evidence.variance import Clusters

RNG = np.random.default_rng(0)
N_ROWS, N_GROUPS = 600, 30
X = pd.DataFrame({"arm": np.arange(N_ROWS) % 3 == 0})
ARM = X["arm"].to_numpy()
HITS = RNG.random(N_ROWS) < 0.2 + 0.1 * ARM
# The second half mirrors the first. So an arm has no skew, for which only ric would correct.
SIDES, FIRST = np.repeat([1, -1], N_ROWS // 2), np.arange(N_ROWS) % (N_ROWS // 2)
AMOUNTS = 0.3 * ARM + SIDES * RNG.normal(0, 1 + ARM)[FIRST]
GROUPS = FIRST % 15 + 15 * (SIDES < 0)  # Each lies in one arm.
SHARED = AMOUNTS + SIDES * RNG.normal(size=15)[FIRST % 15]
WEIGHTS = RNG.uniform(0.5, 2, N_ROWS)[FIRST]
WITHIN_GROUPS = FIRST // 15 % 2 == 0


def by_finder(y, **more):
    return ric.SubgroupFinder().partial_fit(X, y, **more).estimate([{"arm": True}]).iloc[-1]


def by_counter(y, **more):
    return ric.PatternCounter([{"arm": True}]).fit(X, y, **more).patterns_.iloc[-1]


def overall(y, cohort=ARM, metric="mean", **more):
    return ric.DifferenceFinder(metric).fit(np.zeros((len(y), 1)), y, cohort, **more).overall_


def interval(row, name):
    return row[f"{name}_low"], row[f"{name}_high"]


def regression(y, *columns, weights=1.0, groups=None):
    """With cluster-robust errors on one less than the clusters, which by default are the rows."""
    groups = np.arange(len(y)) if groups is None else groups
    model = sm.WLS(y, np.column_stack([np.ones(len(y)), *columns]), weights)
    return model.fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)


def assert_near(found, expected, share):
    """Each end lies within a share of the interval's width."""
    assert found == pytest.approx(tuple(expected), abs=share * np.ptp(expected))


@pytest.mark.parametrize("source", [by_finder, by_counter])
@pytest.mark.parametrize("y", [HITS, HITS & ~ARM, np.arange(N_ROWS) < 5], ids=["many", "0", "2"])
def test_a_rate_has_wilsons_interval(source, y):
    expected = proportion_confint(y[ARM].sum(), ARM.sum(), method="wilson")
    assert interval(source(y), "confidence") == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("source", [by_finder, by_counter])
def test_a_symmetric_amount_has_students_interval(source):
    assert_near(interval(source(AMOUNTS), "mean"), DescrStatsW(AMOUNTS[ARM]).tconfint_mean(), 0.01)


@pytest.mark.parametrize("source", [by_finder, by_counter])
def test_counted_rows_have_the_interval_of_so_many_rows(source):
    counts = 1 + np.arange(N_ROWS) % 4
    expected = DescrStatsW(AMOUNTS[ARM], counts[ARM]).tconfint_mean()
    assert_near(interval(source(AMOUNTS, sample_weight=counts), "mean"), expected, 0.01)


@pytest.mark.parametrize("source", [by_finder, by_counter])
@pytest.mark.parametrize("role", ["sample_weight", "exposure"])
def test_a_ratio_of_sums_has_the_sandwich_interval(source, role):
    expected = regression(AMOUNTS[ARM], weights=WEIGHTS[ARM])
    row = source(AMOUNTS * (WEIGHTS if role == "exposure" else 1), **{role: WEIGHTS})
    assert row["mean"] == pytest.approx(expected.params[0])
    assert_near(interval(row, "mean"), expected.conf_int()[0], 0.01)


@pytest.mark.parametrize("is_even", [True, False])
def test_the_variance_of_clusters_is_the_cluster_robust_one(is_even):
    """Uneven clusters are corrected by their effective number, and statsmodels' by their number."""
    weights = np.ones(N_ROWS) if is_even else 1.0 + GROUPS % 7
    sizes = np.bincount(GROUPS, weights)
    clusters = Clusters.of(np.bincount(GROUPS, weights * SHARED), sizes)
    expected = regression(SHARED, weights=weights, groups=GROUPS).bse[0] ** 2
    n_effective = sizes.sum() ** 2 / np.square(sizes).sum()
    assert clusters.freedom == pytest.approx(n_effective - 1)
    assert clusters.variance == pytest.approx(expected * (1 - 1 / N_GROUPS) / (1 - 1 / n_effective))


def test_a_mean_of_groups_has_the_cluster_robust_interval():
    y = np.where(ARM, SHARED, AMOUNTS)  # So that the arm's own spread is the larger estimate.
    expected = regression(y[ARM], groups=GROUPS[ARM]).conf_int()[0]
    assert_near(interval(by_finder(y, groups=GROUPS), "mean"), expected, 0.04)


def test_two_rates_have_newcombes_interval_and_the_score_test():
    row, counts = overall(HITS), (HITS[ARM].sum(), ARM.sum(), HITS[~ARM].sum(), (~ARM).sum())
    expected = confint_proportions_2indep(*counts, method="newcomb")
    assert interval(row, "difference") == pytest.approx(expected)
    z = proportions_ztest(counts[::2], counts[1::2])[0]
    assert stats.norm.isf(row["p_value"] / 2) == pytest.approx(z, rel=0.02)  # But for the skew.


def test_two_means_have_welchs_interval_and_test():
    row, welch = overall(AMOUNTS), CompareMeans.from_data(AMOUNTS[ARM], AMOUNTS[~ARM])
    assert_near(interval(row, "difference"), welch.tconfint_diff(usevar="unequal"), 0.01)
    assert row["p_value"] == pytest.approx(welch.ttest_ind(usevar="unequal")[1], rel=0.01)


@pytest.mark.parametrize("is_paired", [False, True])
def test_a_contrast_of_groups_has_the_cluster_robust_error(is_paired):
    cohort = WITHIN_GROUPS if is_paired else GROUPS % 15 % 2 == 0
    y = SHARED + 0.3 * cohort
    row, expected = overall(y, cohort, groups=GROUPS), regression(y, cohort, groups=GROUPS)
    assert row["difference"] == pytest.approx(expected.params[1])
    assert_near(interval(row, "difference"), expected.conf_int()[1], 0.04)
    assert stats.norm.isf(row["p_value"] / 2) == pytest.approx(
        stats.norm.isf(expected.pvalues[1] / 2), rel=0.08
    )


def test_totals_of_groups_have_the_paired_test():
    cohort = WITHIN_GROUPS
    y = SHARED + 0.3 * cohort
    row = overall(y, cohort, "sum", groups=GROUPS)
    changes = DescrStatsW(np.bincount(GROUPS, np.where(cohort, y, -y)))
    assert_near(interval(row, "difference"), N_GROUPS * np.array(changes.tconfint_mean()), 1e-6)
    assert row["p_value"] == pytest.approx(changes.ttest_mean()[1])


def test_a_streams_p_value_is_welchs_against_the_other_rows():
    finder = ric.SubgroupFinder(random_state=0).fit(X, AMOUNTS + 5 * ARM)
    stream = ric.PatternStream(finder, refresh_every=10**9).partial_fit(X, AMOUNTS + 0.1 * ARM)
    row = stream.patterns_.query("pattern == 'arm=True' and label == 'high'").iloc[0]
    expected = stats.ttest_ind(AMOUNTS[ARM] + 0.1, AMOUNTS[~ARM], equal_var=False).pvalue
    assert (row["count"], row["p_value"]) == pytest.approx((ARM.sum(), expected), rel=0.05)


# A search of one column of ten values, for two lists, chooses from twenty patterns.
VALUES = pd.DataFrame({"country": np.tile(list("abcdefghij"), 400)})
INSIDE = (VALUES["country"] == "c").to_numpy()
WIDENED = np.sqrt(stats.norm.isf(0.025) ** 2 + np.log(20))


def listed(finder, label):
    return finder.patterns_.set_index(["label", "pattern"]).loc[label, "country=c"]


def half_deviance(y, family, **more):
    fit = sm.GLM(y, sm.add_constant(INSIDE.astype(float)), family, **more).fit()
    return (fit.null_deviance - fit.deviance) / 2


def test_a_subgroup_of_a_rate_has_its_likelihood_ratio_charged_and_its_interval_widened():
    y = np.random.default_rng(1).random(4000) < 0.1 + 0.1 * INSIDE
    row = listed(ric.SubgroupFinder(random_state=0).fit(VALUES, y), True)
    expected = 20 * np.exp(-half_deviance(y * 1.0, sm.families.Binomial()))
    assert row["p_value"] == pytest.approx(expected, rel=1e-3, abs=0)
    low, high = (
        proportion_confint(y[INSIDE].sum(), 400, alpha, "wilson")[end]
        for end, alpha in enumerate([2 * stats.norm.sf(WIDENED), 0.05])
    )
    assert interval(row, "confidence") == pytest.approx((low, high))


def test_a_subgroup_of_events_has_the_poisson_likelihood_ratio_charged():
    rng = np.random.default_rng(0)
    days = rng.uniform(1, 3, 4000)
    y = 1 * (rng.random(4000) < 0.05 * days * (1 + INSIDE))  # No more dispersed than Poisson's.
    row = listed(ric.SubgroupFinder(random_state=0).fit(VALUES, y, exposure=days), "high")
    evidence = half_deviance(y, sm.families.Poisson(), exposure=days)
    assert np.log(20 / row["p_value"]) == pytest.approx(evidence, rel=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_subgroup_of_an_amount_is_charged_and_widened_on_the_side_it_was_chosen_for(sign):
    y = np.random.default_rng(0).normal(sign * 0.3 * INSIDE)
    row = listed(ric.SubgroupFinder(random_state=0).fit(VALUES, y), "high" if sign > 0 else "low")
    z = stats.ttest_ind(y[INSIDE], y[~INSIDE]).statistic
    assert np.log(20 / row["p_value"]) == pytest.approx(z**2 / 2, abs=1.2)
    alphas = [2 * stats.norm.sf(WIDENED), 0.05][::sign]
    ends = [DescrStatsW(y[INSIDE]).tconfint_mean(alpha)[end] for end, alpha in enumerate(alphas)]
    assert_near(interval(row, "mean"), ends, 0.005)


def test_a_changed_subgroup_has_its_interaction_charged_and_its_interval_widened():
    """There are four lists here, and so forty patterns."""
    later = np.arange(4000) // 10 % 2 == 1
    y = np.random.default_rng(0).normal(0.6 * (INSIDE & later))
    row = listed(ric.DifferenceFinder(random_state=0).fit(VALUES, y, later), "higher")
    z = regression(y, INSIDE, later, INSIDE & later).tvalues[3]
    score = z / np.sqrt(1 + z**2 / 400)  # Variances are taken about an even change.
    assert np.log(row["p_value"] / 40) == pytest.approx(np.log(2 * stats.norm.sf(score)), abs=1.2)
    welch = CompareMeans.from_data(y[INSIDE & later], y[INSIDE & ~later])
    alphas = 2 * stats.norm.sf(np.sqrt(stats.norm.isf(0.025) ** 2 + np.log(40))), 0.05
    ends = [welch.tconfint_diff(alpha, usevar="unequal")[end] for end, alpha in enumerate(alphas)]
    assert_near(interval(row, "difference"), ends, 0.01)
