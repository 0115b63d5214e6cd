import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit, logsumexp
from scipy.stats import chi2_contingency

from ric import _core


def contrast(part, rest, values, are_chances):
    arrays = np.array([part], float), np.add([part], [rest], dtype=float), np.array(values, float)
    return _core.contrasts(*arrays, are_chances)[0]


def most(function):
    return -minimize_scalar(lambda tilt: -function(tilt), bounds=(-40, 40), method="bounded").fun


@pytest.mark.parametrize(
    ("part", "rest"), [([5, 9], [900, 40]), ([0, 30], [10**6, 10**3]), ([70, 1], [3, 0])]
)
def test_two_rates_give_half_the_g_statistic_either_way_and_nothing_if_lower(part, rest):
    expected = chi2_contingency([part, rest], False, "log-likelihood").statistic / 2
    for values, are_chances in ([0.2], True), ([-1, 1], False):
        assert contrast(part, rest, values, are_chances) == pytest.approx(expected, 1e-3, 1e-3)
        assert contrast(rest, part, values, are_chances) == 0


def test_chances_are_offsets_of_the_log_odds():
    chances, part, rest = (
        np.array([0.01, 0.3]),
        np.array([80, 20, 10, 30]),
        np.array([990, 10, 70, 30]),
    )

    def best(counts):
        def log_likelihood(tilt):
            moved = expit(logit(chances) + tilt)
            return (counts[::2] * np.log1p(-moved) + counts[1::2] * np.log(moved)).sum()

        return most(log_likelihood)

    expected = best(part) + best(rest) - best(part + rest)
    assert contrast(part, rest, chances, True) == pytest.approx(expected, 1e-4)
    assert _core.best_odds_factor(np.array([50.0, 50]), np.array([0.2])) == pytest.approx(4, 1e-2)


def test_values_are_tilted_and_a_spread_part_is_discounted():
    values, rest = np.array([-1, 0, 1, 5.0]), np.array([400, 500, 90, 10])

    def plain(part):
        shares = (part + rest) / (part + rest).sum()
        return sum(
            most(lambda t, n=n: t * n @ values - n.sum() * logsumexp(t * values, b=shares))
            for n in (part, rest)
        )

    tight, spread = np.array([0, 5, 30, 0]), np.array([30, 0, 0, 30])
    assert contrast(tight, rest, values, False) == pytest.approx(plain(tight), 1e-4)
    assert 0 < contrast(spread, rest, values, False) < 0.95 * plain(spread)


@pytest.mark.parametrize("n_levels", [1, 2, 9])
def test_sums_by_level_equal_bincount(n_levels):
    rng = np.random.default_rng(0)
    flags, levels, weights = rng.random((3, 192)) < 0.5, rng.integers(9, size=150), rng.random(150)
    bitsets = np.packbits(flags, axis=1, bitorder="little").view(np.uint64)
    expected = [
        np.bincount(levels.clip(max=n_levels - 1), weights * own[:150], n_levels) for own in flags
    ]
    np.testing.assert_allclose(
        _core.sum_by_level(bitsets, levels.astype(np.uint16), weights, n_levels), expected
    )
