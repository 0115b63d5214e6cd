"""The boosted model's linear algebra, against dense NumPy."""

import itertools

import numpy as np
import pytest

from ric import _core


def marks_and_bitsets(n_rows):
    """Columns from empty to full, since sparse and dense words take different paths."""
    rng = np.random.default_rng(n_rows)
    marks = rng.random((6, n_rows)) < np.array([[0], [0.01], [0.1], [0.5], [0.9], [1]])
    padded = np.pad(marks, [(0, 0), (0, -n_rows % 64)])
    return marks, np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


@pytest.mark.parametrize("n_rows", [1, 64, 65, 2048, 5000])
def test_products_with_bitsets_equal_dense_ones_and_round_alike_on_every_path(n_rows, instructions):
    marks, bitsets = marks_and_bitsets(n_rows)
    values, weights = np.sin(np.arange(n_rows) + 1.0), np.cos(np.arange(6.0))

    def products():
        sums = _core.sum_over_bitsets(bitsets, values)
        return np.append(sums, _core.combine_bitsets(bitsets, weights, n_rows))

    found = products()
    np.testing.assert_allclose(found, np.append(marks @ values, weights @ marks), atol=1e-10)
    _core.use_instructions("portable")
    np.testing.assert_array_equal(found, products())


@pytest.mark.parametrize("first", [0, 4, 6])
def test_the_gram_matrix_weighs_each_segment(first, instructions):
    marks, bitsets = marks_and_bitsets(64 * 50)
    edges, weights = np.array([0, 3, 3, 50]), np.array([0.5, 9.0, 0.25])
    dense = np.tril((marks * np.repeat(weights, 64 * np.diff(edges))) @ marks.T)
    np.testing.assert_array_equal(
        _core.weighted_gram(bitsets, edges, weights, first), dense[first:]
    )


def regression(seed, n_columns=11):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(60, n_columns)) + rng.normal(size=(60, 1))
    y = X @ (rng.normal(size=n_columns) * (rng.random(n_columns) < 0.6)) + rng.normal(size=60)
    both = np.column_stack([X, y])
    return X, y, np.tril(both.T @ both)


def squared_error(X, y, columns):
    own = X[:, sorted(columns)]
    return np.square(y - own @ np.linalg.lstsq(own, y, rcond=None)[0]).sum()


def sweep_in(system, n_in):
    inverse = np.linalg.inv(system[:n_in, :n_in] + np.tril(system[:n_in, :n_in], -1).T)
    regressions = system[n_in:, :n_in] @ inverse
    system[n_in:, n_in:] -= regressions @ system[n_in:, :n_in].T
    system[:n_in, :n_in], system[n_in:, :n_in] = -inverse, regressions


@pytest.mark.parametrize(("to_stay", "stays"), [(1, False), (0.7, True)])
def test_a_column_that_is_in_may_stay_at_a_share_of_its_penalty(to_stay, stays):
    X, y, system = regression(0, n_columns=1)
    sweep_in(system, 1)
    penalty = 1.2 * (y @ y - squared_error(X, y, {0}))
    stepwise = _core.Stepwise(system[None], 0, np.array([penalty]), 0, 0, to_stay)
    assert stepwise.run(1, 5, 0)[0].tolist() == [stays]


@pytest.mark.parametrize("capacity", [2, 9])
@pytest.mark.parametrize("seed", range(8))
def test_an_exchange_keeps_columns_that_pay_and_reports_their_true_gains(seed, capacity):
    X, y, system = regression(seed)
    sweep_in(system, 2)
    chosen, gains, net_gain = _core.Stepwise(system[None], 1, np.full(11, 5.0), 0, 0).run(
        capacity, 50, 0
    )
    kept = set(np.flatnonzero(chosen))
    error = squared_error(X, y, kept)
    expected = [abs(squared_error(X, y, kept ^ {j}) - error) for j in range(1, 11)]
    np.testing.assert_allclose(gains[1:], expected, atol=1e-7)
    assert 0 in kept and len(kept) <= 1 + capacity
    assert all(gains[j] > 5 for j in kept - {0})
    before = min(squared_error(X, y, {0}), squared_error(X, y, {0, 1}) + 5)
    assert net_gain == pytest.approx(before - error - 5 * (len(kept) - 1))


@pytest.mark.parametrize("seed", range(8))
def test_a_full_model_makes_the_best_swap(seed):
    X, y, system = regression(seed)
    sweep_in(system, 4)
    chosen, _, _ = _core.Stepwise(system[None], 1, np.zeros(11), 0, 0).run(3, 1, 0)
    start = set(range(4))
    options = [start, *(start - {i} | {j} for i in range(1, 4) for j in range(4, 11))]
    assert set(np.flatnonzero(chosen)) == min(options, key=lambda own: squared_error(X, y, own))


def test_ranking_is_forward_selection():
    X, y, system = regression(0)
    sweep_in(system, 1)
    kept, expected = {0}, np.zeros(11)
    while waiting := set(range(11)) - kept:
        best = min(waiting, key=lambda j: squared_error(X, y, kept | {j}))
        expected[best] = squared_error(X, y, kept) - squared_error(X, y, kept | {best})
        kept.add(best)
    gains = _core.Stepwise(system[None], 1, np.zeros(11), 0, 0).rank()
    np.testing.assert_allclose(gains, expected, atol=1e-7)


@pytest.mark.parametrize("starts", [[0, 0, 1, 63, 64, 64, 130, 256], [0, 200], [5, 6]])
def test_counts_by_class_equal_sums_of_slices(instructions, starts):
    flags = np.random.default_rng(0).random((4, 256)) < 0.5
    bitsets = np.packbits(flags, axis=1, bitorder="little").view(np.uint64)
    expected = [flags[:, low:high].sum(axis=1) for low, high in itertools.pairwise(starts)]
    assert (_core.count_by_class(bitsets, np.array(starts)) == expected).all()
