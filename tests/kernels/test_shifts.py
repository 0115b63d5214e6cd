"""The deviance of a shift, against statsmodels, SciPy and its distribution where nothing shifts."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from ric import _core
from tests.kernels.series_twin import BINOMIAL, NORMAL, POISSON, Sums, shift_deviance


def sums_of(values, weights=1.0, baseline=0.0):
    """Of the rows along the last axis."""
    weights = weights * np.ones(np.shape(values))
    terms = values, 1, baseline, np.square(values), weights, 1
    return np.atleast_2d(np.stack([(weights * term).sum(axis=-1) for term in terms], axis=-1))


def counted(amount, size, expected=0):
    return np.array([[amount, size, expected, 0, size, size]], float)


def draw(family, rng, shape, level=0.3):
    if family == NORMAL:
        return rng.normal(level, 2, shape)
    return rng.poisson(level, shape) if family == POISSON else 1.0 * (rng.random(shape) < level)


@pytest.mark.parametrize("levels", [(0.3, 0.3), (0.05, 0.4), (0.9, 0.6)])
@pytest.mark.parametrize("family", [BINOMIAL, POISSON])
def test_the_deviance_is_what_a_glm_gains_from_a_level_for_each_side(family, levels):
    rng = np.random.default_rng(0)
    window, earlier = draw(family, rng, 80, levels[0]), draw(family, rng, 500, levels[1])
    model = sm.families.Poisson() if family == POISSON else sm.families.Binomial()
    fit = sm.GLM(np.append(window, earlier), sm.add_constant(1.0 * (np.arange(580) < 80)), model)
    fit = fit.fit()
    wanted = np.copysign(fit.null_deviance - fit.deviance, fit.params[1])
    found = _core.shift_deviances(sums_of(window), sums_of(earlier), family)
    assert found == pytest.approx([wanted], rel=1e-6)


@pytest.mark.parametrize("hits", [(0, 40), (30, 40), (7, 0), (30, 0), (7, 200)])
def test_a_side_with_no_events_or_only_events_has_the_g_statistic(hits):
    table = [[hits[0], 30 - hits[0]], [hits[1], 200 - hits[1]]]
    wanted = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")[0]
    found = _core.shift_deviances(counted(hits[0], 30), counted(hits[1], 200), BINOMIAL)
    assert np.abs(found) == pytest.approx([wanted])


def test_a_small_shift_in_a_mean_has_about_the_square_of_students_t():
    rng = np.random.default_rng(0)
    window, earlier = rng.normal(0.1, 1, 4000), rng.normal(0, 1, 9000)
    found = _core.shift_deviances(sums_of(window), sums_of(earlier), NORMAL)
    assert found == pytest.approx([stats.ttest_ind(window, earlier)[0] ** 2], rel=0.03)


def test_one_outlier_is_a_z_score_of_about_one():
    window, earlier = np.split(np.random.default_rng(0).normal(size=5100), [100])
    window[0] = 1e6
    found = _core.shift_deviances(sums_of(window), sums_of(earlier), NORMAL)
    assert found == pytest.approx([1], rel=0.05)


@pytest.mark.parametrize("family", [BINOMIAL, POISSON])
def test_a_shift_that_the_baseline_expects_is_no_evidence(family):
    found = _core.shift_deviances(counted(60, 100, 55), counted(100, 400, 80), family)
    assert found == pytest.approx([0], abs=1e-9)


@pytest.mark.parametrize("family", [BINOMIAL, POISSON, NORMAL])
def test_an_empty_side_or_a_level_that_never_varies_is_no_evidence(family):
    full, empty, zeros = sums_of(np.arange(9) % 2), np.zeros((1, 6)), sums_of(np.zeros(9))
    windows, earlier = (
        np.vstack([full, empty, empty, zeros]),
        np.vstack([empty, full, empty, zeros]),
    )
    assert not _core.shift_deviances(windows, earlier, family).any()


@pytest.mark.parametrize("family", [BINOMIAL, POISSON, NORMAL])
def test_weights_and_baselines_give_the_twins_deviance_in_any_unit_of_weight(family):
    rng, sides = np.random.default_rng(0), []
    for shape in (200, 12), (200, 40):
        values = draw(family, rng, shape, rng.random((200, 1)))
        baseline = rng.random((200, 1)) * (family != NORMAL)
        sides.append(sums_of(values, rng.lognormal(size=shape), baseline))
    found = _core.shift_deviances(*sides, family)
    pairs = zip(*sides, strict=True)
    wanted = [shift_deviance(family, Sums(*x, 0, 0), Sums(*y, 0, 0)) for x, y in pairs]
    np.testing.assert_allclose(found, wanted, rtol=1e-7, atol=1e-9)
    scaled = (side * 1000.0 ** np.array([1, 1, 1, 1, 2, 1]) for side in sides)
    np.testing.assert_allclose(_core.shift_deviances(*scaled, family), found, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("window_weight", [1, 5])
@pytest.mark.parametrize("family", [BINOMIAL, POISSON, NORMAL])
def test_with_weights_and_no_shift_the_deviance_is_chi_squared(family, window_weight):
    rng = np.random.default_rng(0)
    window, earlier = (
        sums_of(draw(family, rng, (3000, n_rows)), weight * rng.lognormal(0, 0.7, n_rows))
        for n_rows, weight in [(150, window_weight), (450, 1)]
    )
    deviances = np.abs(_core.shift_deviances(window, earlier, family))
    assert np.mean(deviances > stats.chi2.isf(0.01, 1)) < 0.017
    # Where the smaller side has the heavier rows, the design effect errs toward caution.
    assert (0.9 if window_weight == 1 else 0.6) < deviances.mean() < 1.1
