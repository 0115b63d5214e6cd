import numpy as np
import pytest
from scipy import sparse

import ric
from ric import _core
from tests.helpers import dense, ranked, skewed_codes, subsets


def plain_estimate(chains, pattern):
    """Algorithm 2, a chain at a time."""
    hits = failures = 0
    for head, counts, length in zip(
        dense(chains.heads), dense(chains.counts), chains.lengths, strict=True
    ):
        run = min(int(counts[column]) if head[column] == code else 0 for column, code in pattern)
        hits += run
        failures += bool(run < length)
    return hits / (hits + failures), hits + failures


@pytest.mark.parametrize(
    "form", [np.asarray, lambda X: sparse.csr_matrix(X < 1), lambda X: X << 50]
)
@pytest.mark.parametrize("settings", [{}, {"max_length": 3, "early_stop": False}])
def test_the_frequent_subsets_equal_brute_force(instructions, form, settings):
    chains = ric.ChainSet(7, max_order=3, seed=0, **settings)
    chains.add_chains(form(skewed_codes(200, 7)), 60)
    candidates = {subset for tail in chains.tails() for subset in subsets(tail.items(), 3)}
    plain = {pattern: plain_estimate(chains, pattern) for pattern in candidates}
    estimates = {pattern: estimate for pattern, (estimate, _) in plain.items()}
    for k in (0, 1, 12, 10**12):
        expected = [(dict(pattern), estimates[pattern]) for pattern in ranked(estimates)[:k]]
        assert chains.frequent(k) == expected
    for pattern, (estimate, trials) in plain.items():
        assert chains.frequency(pattern) == chains.frequency(dict(pattern)) == estimate
        error = np.sqrt(estimate * (1 - estimate) / trials)
        assert chains.standard_error(pattern) == pytest.approx(error)


def test_the_search_stays_small_when_everything_ties():
    chains = ric.ChainSet(300, max_order=16, seed=0)
    chains.add_chains(np.zeros((5, 300), int), 20)
    found = chains.frequent(1000)
    assert [len(pattern) for pattern, _ in found] == [1] * 300 + [2] * 700
    assert found[300] == ({0: 0, 1: 0}, 1)


def test_an_early_stop_is_not_counted_as_a_failure():
    X = skewed_codes(5000, 12)
    chains = ric.ChainSet(12, seed=0)
    chains.add_chains(X, 40_000)
    truth = ((X[:, 0] == 0) & (X[:, 1] == 0)).mean()
    assert abs(chains.frequency({0: 0, 1: 0}) - truth) < 4 * chains.standard_error({0: 0, 1: 0})


def repeated_estimates(frequency, first_seed, n_chains=400, length=5, n_repeats=1500):
    X = (np.arange(100) < 100 * frequency)[:, None]
    estimates = []
    for seed in range(first_seed, first_seed + n_repeats):
        chains = ric.ChainSet(1, max_length=length, early_stop=False, seed=seed)
        chains.add_chains(X, n_chains)
        estimates.append(chains.frequency({0: 1}))
    return np.array(estimates), frequency * (1 - frequency) ** 2 / (
        1 - frequency**length
    ) / n_chains


def test_the_variances_match_the_two_theorems():
    frequencies, priors = np.array([0.7, 0.25]), np.array([0.3, 0.7])
    (first, first_variance), (second, second_variance) = (
        repeated_estimates(frequency, 10**6 * label) for label, frequency in enumerate(frequencies)
    )
    assert first.var() == pytest.approx(first_variance, rel=0.12)
    assert second.var() == pytest.approx(second_variance, rel=0.12)

    joint, support = frequencies[0] * priors[0], frequencies @ priors
    spread = first_variance * priors[0] ** 2 + second_variance * priors[1] ** 2
    own = (priors[0] / support**2) ** 2 * first_variance * support * (support - 2 * joint)
    confidences = ric.confidence(np.column_stack([first, second]), priors)[:, 0]
    assert confidences.var() == pytest.approx((joint / support**2) ** 2 * spread + own, rel=0.12)


def test_confidence_is_bayes_rule():
    assert ric.confidence([0.2, 0.1], [1, 3]) == pytest.approx([0.4, 0.6])
    assert ric.confidence({"a": 0.2, "b": 0.1}, {"b": 3, "a": 1}) == pytest.approx(
        {"a": 0.4, "b": 0.6}
    )
    assert np.isnan(ric.confidence([0, 0], [0.5, 0.5])).all()
    for frequencies, priors in [([0.1], [0.5, 0.5]), ([2, 0], [1, 1]), ([0.1, 0.1], [0, 0])]:
        with pytest.raises(ValueError, match=r"frequencies|priors"):
            ric.confidence(frequencies, priors)


@pytest.mark.parametrize(
    ("frequent", "infrequent", "plan"),
    [(0.5, 0.3, (3067, 10)), (0.9, 0.8, (224, 41)), (0.2, 0.1, (234_041, 7))],
)
def test_a_plan_meets_its_two_error_rates(frequent, infrequent, plan):
    n_chains, length = ric.plan_chains(frequent, infrequent)
    assert (n_chains, length) == plan
    assert (1 - frequent**length) ** n_chains <= 0.05
    assert 1 - (1 - infrequent**length) ** n_chains <= 0.05


@pytest.mark.parametrize("arguments", [(0.3, 0.5), (1, 0.5), (0.5, 0.3, 0), (0.5, 0.4999999)])
def test_an_impossible_plan_is_refused(arguments):
    with pytest.raises(ValueError, match=r"frequent|miss"):
        ric.plan_chains(*arguments)


@pytest.mark.parametrize("form", [np.asarray, lambda X: sparse.csr_matrix(X < 1)])
def test_the_items_of_every_tail_are_searched_however_many_the_chains(form):
    # More cells than one step takes, and only the last chains hold the last column's item.
    chains = ric.ChainSet(50, max_length=1, max_order=1, seed=0)
    chains.add_chains(form(np.eye(1, 50, 49, dtype=int)), 100_000)
    chains.add_chains(form(np.zeros((1, 50), int)), 10)
    assert [estimate for _, estimate in chains.frequent(99)][-1] == 10 / 100_010


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("max_length", [1, 5, 64, 65, 200])
def test_bits_and_lists_of_runs_tally_alike(instructions, form, max_length):
    X = np.random.default_rng(0).random((500, 6)) < [0.3, 0.6, 0.9, 0.99, 0.998, 1]
    chains = ric.ChainSet(6, max_length=max_length, early_stop=False, seed=0)
    chains.add_chains(form(X), 130)
    wanted = subsets(range(6), 3)
    patterns = np.array([[*own, -1, -1][:3] for own in wanted], np.int32)
    plain = [plain_estimate(chains, [(column, 1) for column in own]) for own in wanted]
    for kind in _core.NodeIndex, _core.ChainIndex:
        hits, trials = kind(chains, np.arange(6), np.ones(6, int)).tally(patterns)
        assert list(zip(hits / trials, trials, strict=True)) == plain
