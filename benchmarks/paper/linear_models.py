"""Linear models for thousands of columns, with a penalty chosen by 5-fold cross-validation.

Each takes training columns, their target and test columns, and returns the test predictions.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from sklearn.linear_model import Lasso, LogisticRegressionCV
from sklearn.model_selection import KFold

N_FOLDS = 5
# Lasso penalties, as shares of the least one that leaves every weight at zero.
ALPHAS = np.geomspace(0.2, 0.001, 12)
# Inverse ridge penalties, for rows scaled to a mean squared length of 1.
CS = [30, 200, 1500]
JOINING_COLUMNS = 30


def lasso_path(
    X: np.ndarray, y: np.ndarray, X_test: np.ndarray, alphas: np.ndarray
) -> Iterator[np.ndarray]:
    """Test predictions for each alpha in turn.

    Each fit sees only the columns in use and those that break the optimality condition most,
    until none does. That is the lasso on all columns, in a fraction of `LassoCV`'s time.
    """
    model = Lasso(precompute=True, warm_start=True, tol=1e-3, max_iter=20_000)
    weights, pull = np.zeros(X.shape[1]), np.abs((y - y.mean()).astype(X.dtype) @ X)
    for alpha in alphas:
        working = np.flatnonzero(weights)
        while True:
            working = np.union1d(working, np.argsort(pull)[-JOINING_COLUMNS:])
            columns, model.coef_ = X[:, working].astype(float), weights[working]
            residuals = y - model.set_params(alpha=alpha).fit(columns, y).predict(columns)
            weights[working], pull = model.coef_, np.abs(residuals.astype(X.dtype) @ X)
            if np.delete(pull, working).max(initial=0) <= alpha * len(y):
                break
            pull[working] = 0
        yield model.predict(X_test[:, working])


def lasso(X: np.ndarray, y: np.ndarray, X_test: np.ndarray) -> np.ndarray:
    """The penalty is lowered until the cross-validated error has failed to fall twice running."""
    alphas = ALPHAS * np.abs((y - y.mean()) @ X).max() / len(y)
    folds = list(KFold(N_FOLDS).split(X))
    paths = [lasso_path(X[fit], y[fit], X[held], alphas) for fit, held in folds]
    errors = []
    for predictions in zip(*paths, strict=True):
        errors.append(np.mean((np.concatenate(predictions) - y) ** 2))
        if np.argmin(errors) < len(errors) - 2:
            break
    return list(lasso_path(X, y, X_test, alphas[: np.argmin(errors) + 1]))[-1]


def multinomial(X: np.ndarray, y: np.ndarray, X_test: np.ndarray) -> np.ndarray:
    """Multinomial regression with a ridge penalty."""
    length = np.linalg.norm(X) / len(X) ** 0.5
    X, X_test = X / length, X_test / length
    if X.shape[1] > len(X):
        # Under a ridge penalty only the rows' inner products matter, and a square matrix has them.
        square = cholesky(X @ X.T + 1e-5 * np.eye(len(X)), lower=True)
        X_test = solve_triangular(square, X @ X_test.T, lower=True).T
        X = square.astype(X.dtype)
    model = LogisticRegressionCV(
        Cs=CS,
        l1_ratios=[0],
        cv=N_FOLDS,
        scoring="accuracy",
        solver="newton-cg",
        use_legacy_attributes=False,
    )
    return model.fit(X, y).predict(X_test)
