from collections import Counter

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
        if estimate < 1:
            assert chains.standard_error(pattern) == np.sqrt(estimate * (1 - estimate) / trials)


@pytest.mark.parametrize("code", [0, 1, 2**70])
def test_with_no_hits_or_no_misses_the_error_is_that_of_one_more(code):
    chains = ric.ChainSet(2, max_length=3, early_stop=False, seed=0)
    chains.add_chains(np.ones((10, 2), int), 20)
    trials = 1 + (60 if code == 1 else 20)
    assert chains.frequency({0: code}) == (code == 1)
    assert chains.standard_error({0: code}) == pytest.approx(np.sqrt((trials - 1) / trials**3))


@pytest.mark.parametrize("codes", [(0, 0), (1, 1), (0, 1)])
def test_batches_with_no_hits_or_no_misses_get_one_where_a_chain_weighs_most(codes):
    chains = ric.ChainSet(2, seed=0)
    chains.update(np.full((60, 2), codes[0]), 29)
    chains.update(np.full((40, 2), codes[1]), 9)
    assert chains.frequency({0: 1}) == pytest.approx(0.6 * codes[0] + 0.4 * codes[1])
    # One of ten chains differs, in a batch with 40% of the rows.
    assert chains.standard_error({0: 1}) == pytest.approx(0.4 * np.sqrt(0.1 * 0.9 / 9))


def added(chains, X):
    chains.add_chains(X, 25)
    chains.add_chains(X[:50], 15)


def updated(chains, X):
    for rows, n_chains in (slice(0, 30), 20), (slice(30, 31), 1), (slice(31, None), 19):
        chains.update(X[rows], n_chains)


def extended(chains, X):
    chains.add_chains(X, 40)
    chains.extend(X, 400)


def merged(chains, X):
    other = ric.ChainSet(6, chains.max_length, 3, chains.early_stop, seed=1)
    other.add_chains(X, 20)
    chains.add_chains(X[:100], 20)
    chains.merge(other)


@pytest.mark.parametrize(
    "form", [np.asarray, lambda X: sparse.csr_matrix(X < 1), lambda X: X << 50]
)
@pytest.mark.parametrize("early_stop", [False, True])
@pytest.mark.parametrize("fill", [added, updated, extended, merged])
def test_the_best_of_all_patterns_equal_brute_force(form, early_stop, fill):
    chains, X = ric.ChainSet(6, 3, 3, early_stop, seed=0), skewed_codes(200, 6)
    X[:, 0] = 0  # Without the early stop this column lasts, and the chains get long.
    fill(chains, form(X))
    is_sparse = sparse.issparse(chains.heads)
    heads = [
        [(column, code) for column, code in enumerate(head) if code or not is_sparse]
        for head in dense(chains.heads).tolist()
    ]
    estimates = {part: chains.frequency(part) for head in heads for part in subsets(head, 3)}
    best = sorted(estimates.values(), reverse=True)
    for k in (0, 1, 4, 30, 10**12):
        found = chains.frequent(k, candidates="all")
        assert [estimate for _, estimate in found] == pytest.approx(best[:k], abs=1e-14)
        listed = {tuple(pattern.items()): estimate for pattern, estimate in found}
        assert len(listed) == len(found)
        assert listed == pytest.approx({pattern: estimates[pattern] for pattern in listed})
        if fill is not updated:  # Whose ties are broken by rounding.
            assert list(listed) == ranked(estimates)[:k]


def test_all_patterns_converge_on_the_true_top_where_tails_do_not():
    flags = np.random.default_rng(0).random((2000, 3)) < [0.9, 0.7, 0.6]
    X = np.repeat(flags, 5, axis=1).astype(int)  # Five copies leave a chain together.
    chains = ric.ChainSet(15, max_order=2, seed=0)
    chains.add_chains(X, 20_000)
    rows, repeats = np.unique(X, axis=0, return_counts=True)
    counts = Counter()
    for row, times in zip(rows.tolist(), repeats.tolist(), strict=True):
        counts.update(dict.fromkeys(subsets(list(enumerate(row)), 2), times))
    least = sorted(counts.values())[-120]

    def n_right(candidates):
        found = chains.frequent(120, candidates)
        return sum(counts[tuple(pattern.items())] >= least for pattern, _ in found)

    assert (n_right("tails"), n_right("all")) == (0, 120)


@pytest.mark.parametrize("candidates", ["tails", "all"])
@pytest.mark.parametrize("chances", [np.linspace(0.95, 0.05, 70), np.full(70, 0.2)])
def test_a_short_list_is_the_start_of_a_long_one_whether_few_items_make_it_or_many(
    chances, candidates
):
    chains = ric.ChainSet(70, max_length=2, max_order=2, seed=0)
    chains.add_chains(sparse.csr_matrix(np.random.default_rng(0).random((300, 70)) < chances), 50)
    every_pattern = chains.frequent(5000, candidates)
    for k in 49, 60, 290:
        assert chains.frequent(k, candidates) == every_pattern[:k]


def test_the_best_items_are_found_among_very_many():
    X = np.column_stack([np.arange(20_000), np.arange(20_000) % 2])
    chains = ric.ChainSet(2, seed=0)
    chains.add_chains(X, 20_000)
    codes, counts = np.unique(chains.heads[:, 0], return_counts=True)
    found = chains.frequent(3, "all")
    assert sorted(pattern[1] for pattern, _ in found[:2]) == [0, 1]
    assert found[2] == ({0: codes[counts.argmax()]}, counts.max() / 20_000)


@pytest.mark.parametrize("candidates", ["heads", None, True, ["all"]])
def test_unknown_candidates_are_refused(candidates):
    with pytest.raises(ValueError, match="candidates must be one of 'tails', 'all'"):
        ric.ChainSet(2).frequent(5, candidates)


def test_empty_rows_have_no_patterns():
    chains = ric.ChainSet(4, seed=0)
    assert chains.frequent(10**12, "all") == []
    chains.add_chains(sparse.csr_matrix((3, 4)), 5)
    assert chains.frequent(10**12, "all") == chains.frequent(5) == []


@pytest.mark.parametrize("candidates", ["tails", "all"])
def test_the_search_stays_small_when_everything_ties(candidates):
    chains = ric.ChainSet(300, max_order=16, seed=0)
    chains.add_chains(np.zeros((5, 300), int), 20)
    found = chains.frequent(1000, candidates)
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
    direct = (priors[0] / support**2) ** 2 * first_variance * support * (support - 2 * joint)
    confidences = ric.confidence(np.column_stack([first, second]), priors)[:, 0]
    assert confidences.var() == pytest.approx((joint / support**2) ** 2 * spread + direct, rel=0.12)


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
    # Only the last chains hold the last column's item.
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
    patterns = np.array([[*items, -1, -1][:3] for items in wanted], np.int32)
    plain = [plain_estimate(chains, [(column, 1) for column in items]) for items in wanted]
    for kind in _core.NodeIndex, _core.ChainIndex:
        hits, trials = kind(chains, np.arange(6), np.ones(6, int)).tally(patterns)
        assert list(zip(hits / trials, trials, strict=True)) == plain
