"""The lift measure: how much of the gap from a linear model to LightGBM some new columns close."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.preprocessing import OneHotEncoder

from benchmarks.common import load

POSITIVE_CLASSES = {
    "connect4": "win",
    "elec2": "UP",
    "adult": ">50K",
    "splice": "N",
    "kr_vs_kp": "won",
}
MOST_ROWS = 45_000


def load_task(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    X, y = load(name, every_column=True)
    return X, (y == POSITIVE_CLASSES[name]).to_numpy()


@dataclass
class Split:
    """The first `n_train` rows are for training, and the rest are held out."""

    X: pd.DataFrame
    y: np.ndarray
    n_train: int

    @classmethod
    def of(cls, X: pd.DataFrame, y: np.ndarray, seed: int, most_rows: int = MOST_ROWS) -> "Split":
        rows = np.random.default_rng(seed).permutation(len(y))[:most_rows]
        return cls(X.iloc[rows].reset_index(drop=True), y[rows], len(rows) * 2 // 3)

    @property
    def train(self) -> tuple[pd.DataFrame, np.ndarray]:
        return self.X[: self.n_train], self.y[: self.n_train]

    @cached_property
    def one_hot(self) -> Any:
        """The base's columns: numbers with over 12 values are cut at their octiles."""
        codes = pd.DataFrame({name: self._codes(self.X[name]) for name in self.X})
        encoder = OneHotEncoder(min_frequency=10, handle_unknown="infrequent_if_exist")
        return encoder.fit(codes[: self.n_train]).transform(codes)

    def _codes(self, column: pd.Series) -> np.ndarray:
        seen = column[: self.n_train]
        if column.dtype.kind in "if" and seen.nunique() > 12:
            return np.unique(seen.quantile(np.arange(1, 8) / 8)).searchsorted(column)
        return pd.factorize(column, use_na_sentinel=False)[0]

    @cached_property
    def typed(self) -> pd.DataFrame:
        """Text as categories, for LightGBM."""
        text = [name for name in self.X if self.X[name].dtype.kind not in "if"]
        return self.X.astype(dict.fromkeys(text, "category"))

    def held_out_loss(self, model: Any, inputs: Any) -> float:
        return log_loss(self.y[self.n_train :], model.predict_proba(inputs[self.n_train :]))

    def linear_loss(self, *new_columns: Any) -> float:
        inputs = sparse.hstack([self.one_hot, *new_columns], "csr", np.float64)
        models = (LogisticRegression(C=C, solver="newton-cg") for C in (0.1, 1, 10))
        rows, y = inputs[: self.n_train], self.y[: self.n_train]
        return min(self.held_out_loss(model.fit(rows, y), inputs) for model in models)

    def fit_lightgbm(self, kind: type = lightgbm.LGBMClassifier, **more: Any) -> Any:
        """Up to 500 trees, stopped early on a fifth of the training rows and refitted on all."""
        n_fitted, X, y = self.n_train * 4 // 5, self.typed, self.y
        trial = kind(n_estimators=500, verbose=-1, **more).fit(
            X[:n_fitted],
            y[:n_fitted],
            eval_set=[(X[n_fitted : self.n_train], y[n_fitted : self.n_train])],
            callbacks=[lightgbm.early_stopping(20, verbose=False)],
        )
        model = kind(n_estimators=trial.best_iteration_, verbose=-1, **more)
        return model.fit(X[: self.n_train], y[: self.n_train])

    @cached_property
    def base_loss(self) -> float:
        return self.linear_loss()

    @cached_property
    def lightgbm_loss(self) -> float:
        return self.held_out_loss(self.fit_lightgbm(), self.typed)

    def share_closed(self, loss: float) -> float:
        return (self.base_loss - loss) / (self.base_loss - self.lightgbm_loss)
