import numpy as np
import pytest
from scipy import optimize, sparse
from sklearn.exceptions import ConvergenceWarning

from ric import _core
from ric._linear import solver
from ric._linear.design import LEVEL, Design
from ric._linear.losses import PoissonLoss, SquaredLoss
from ric._linear.solver import Hessian, LinearModel, solve_with_signs
from ric._patterns.counting import as_bitset
from ric._threads import ONE_THREAD

N_ROWS, N_BINS, N_EFFECTS, N_PATTERNS = 300, 12, 6, 3


def parts(rng):
    rows = sparse.random(N_ROWS, N_BINS, 0.2, "csr", np.float32, random_state=rng)
    # A feature belongs to one bin of a row, as it does to one column of a table.
    rows = sparse.csr_matrix(rows.toarray() * (rows.toarray() == rows.toarray().max(1)[:, None]))
    levels = rng.normal(size=(N_BINS, N_EFFECTS)) * (rng.random((N_BINS, N_EFFECTS)) < 0.6)
    levels = sparse.csr_matrix(np.column_stack([np.zeros(N_BINS), levels]))
    return rows, levels, rng.normal(size=levels.nnz)


def design_and_matrix(seed):
    """A design, and its plain twin."""
    rng = np.random.default_rng(seed)
    rows, levels, slopes = parts(rng)
    flags = rng.random((N_PATTERNS, N_ROWS)) < 0.3
    design = Design.of(rows, levels, slopes, np.full(N_EFFECTS, LEVEL), np.arange(N_EFFECTS))
    rises = sparse.csr_matrix((slopes, levels.indices, levels.indptr), levels.shape)
    matrix = ((rows > 0) @ levels + rows @ rises).toarray()
    matrix[:, 0] = 1
    return (
        design.with_patterns(np.array([*map(as_bitset, flags)])),
        np.hstack([matrix, flags.T]),
        rng,
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_passes_over_rows_equal_products_with_the_matrix(seed):
    design, matrix, rng = design_and_matrix(seed)
    weights, values = rng.normal(size=(2, matrix.shape[1])), rng.normal(size=(2, N_ROWS))
    np.testing.assert_allclose(design.margins(weights), weights @ matrix.T, atol=1e-9)
    np.testing.assert_allclose(design.sums(values), values @ matrix, atol=1e-9)
    np.testing.assert_allclose(design.sums(values, True), values @ matrix**2, atol=1e-9)
    rows, scales, features = rng.permutation(N_ROWS)[:40], rng.random(40), np.array([0, 2, 5])
    expected = scales[:, None] * matrix[rows][:, [*features, 7, 8, 9]]
    block = design.effects.block(rows, scales, features, design.bitsets)
    np.testing.assert_allclose(block, expected, atol=1e-5)


@pytest.mark.parametrize("kind", [SquaredLoss, PoissonLoss])
@pytest.mark.parametrize("is_bounded", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_solver_reaches_the_optimum_that_scipy_finds(kind, is_bounded, seed):
    design, matrix, rng = design_and_matrix(seed)
    targets = rng.poisson(np.exp(matrix @ rng.normal(0, 0.3, matrix.shape[1]))).astype(float)
    loss, signs = kind(targets, rng.uniform(0.5, 2, N_ROWS)), rng.integers(-1, 2, 9) * is_bounded
    start = LinearModel.constant(design, loss, 0.5, signs)
    model = solve_with_signs(start, Hessian.of(start, rng, ONE_THREAD), 1e-12)[0]

    def objective(weights):
        return loss.evaluate((matrix @ weights)[None]).loss + start.ridges @ weights**2 / 2

    bounds = [(0 if sign > 0 else None, 0 if sign < 0 else None) for sign in start.signs]
    plain = optimize.minimize(objective, np.zeros(10), bounds=bounds, tol=1e-13)
    np.testing.assert_allclose(model.weights[0], plain.x, atol=1e-4)
    assert (model.weights * start.signs >= 0).all()


def test_a_solver_that_runs_out_of_steps_says_so(monkeypatch):
    design, _, rng = design_and_matrix(0)
    start = LinearModel.constant(design, PoissonLoss(rng.random(N_ROWS) ** 9, np.ones(N_ROWS)), 0.5)
    hessian = Hessian.of(start, rng, ONE_THREAD)
    monkeypatch.setattr(solver, "MOST_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match="had not converged after 2 steps"):
        solve_with_signs(start, hessian, 1e-12)


def poisson_problem():
    """A start, its preconditioner and the optimum."""
    design, matrix, rng = design_and_matrix(0)
    targets = rng.poisson(np.exp(matrix @ rng.normal(0, 0.3, matrix.shape[1]))).astype(float)
    start = LinearModel.constant(design, PoissonLoss(targets, np.ones(N_ROWS)), 0.5)
    covariance = Hessian.of(start, rng, ONE_THREAD).inverse(start.ridges)
    return start, covariance, solver.solve(start, covariance, 1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e9, 1e30, 1e-30])
def test_a_step_of_far_the_wrong_length_does_not_end_the_descent(scale):
    start, covariance, best = poisson_problem()
    stale = covariance._replace(
        blocks=scale * covariance.blocks, variances=scale * covariance.variances
    )
    assert solver.solve(start, stale, 1e-12).objective == pytest.approx(best.objective)
    assert solver.solve(best, stale, 1e-9).objective == pytest.approx(best.objective)


@pytest.mark.filterwarnings("error")
def test_a_history_that_points_uphill_is_dropped(monkeypatch):
    start, covariance, best = poisson_problem()
    direction = solver._direction
    monkeypatch.setattr(solver, "_direction", lambda *of: direction(*of) * (-1 if of[2] else 1))
    assert solver.solve(start, covariance, 1e-12).objective == pytest.approx(best.objective)


@pytest.mark.filterwarnings("error")
def test_the_descent_goes_on_from_where_the_loss_is_almost_straight():
    start = poisson_problem()[0]
    start = start.with_loss(PoissonLoss(np.arange(N_ROWS) + 1.0, np.ones(N_ROWS)))
    far = start.moved(-30.0 * (np.arange(start.weights.size) == 0)[None])
    covariance = solver.Covariance(np.zeros(0, np.intp), np.zeros((1, 0, 0)), far.weights**2 * 1e3)
    assert solver.solve(far, covariance, 1e-12).weights[0, 0] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("n_steps", [None, 4])
def test_a_solver_that_is_stuck_short_of_the_optimum_says_so(monkeypatch, n_steps):
    start, covariance, best = poisson_problem()
    monkeypatch.setattr(solver, "_line_search", lambda model, *_: model)
    with pytest.warns(ConvergenceWarning, match="no step could improve them") as said:
        for model in start, best:
            assert solver.solve(model, covariance, 1e-9, n_steps) is model
    assert len(said) == 1


@pytest.mark.parametrize("matrix", [0, 1])
@pytest.mark.parametrize("array", ["indices", "indptr"])
@pytest.mark.parametrize("stray", [-1, 2**31 - 1])
def test_the_kernel_refuses_indices_out_of_range(matrix, array, stray):
    arguments = parts(np.random.default_rng(0))
    getattr(arguments[matrix], array)[3] = stray
    with pytest.raises(ValueError, match="expected"):
        _core.BinnedFeatures(*arguments)


def test_the_kernel_refuses_arrays_of_the_wrong_size():
    design, one, first = design_and_matrix(0)[0], np.ones(1), np.zeros(1, np.intp)
    for call, *arguments in [
        (design.effects.margins, one),
        (design.effects.sums, one),
        (design.effects.block, first + N_ROWS, one, first, design.bitsets),
        (design.effects.block, first, one, first + N_EFFECTS + 1, design.bitsets),
        (design.effects.block, first, one[:0], first, design.bitsets),
        (design.effects.block, first, one, first, design.bitsets[:, 1:].copy()),
    ]:
        with pytest.raises(ValueError, match="expected"):
            call(*arguments)
