"""A log of clicks with a day for each row, in which tests plant changes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import ric

FIRST_DAY = pd.Timestamp("2024-01-01")
START = FIRST_DAY + pd.Timedelta(days=25)


class Log(NamedTuple):
    X: pd.DataFrame
    time: pd.DatetimeIndex
    day: np.ndarray
    rates: np.ndarray
    draws: np.ndarray  # For the target.
    spare: np.ndarray  # For whatever else is drawn.

    @property
    def y(self):
        return self.draws < self.rates

    @property
    def is_later(self):
        return self.time >= START

    @property
    def pair(self):
        return ((self.X["os"] == "ios") & (self.X["country"] == "C")).to_numpy()

    def with_rate(self, rows, rate):
        return self._replace(rates=np.where(rows, rate, self.rates))

    def with_cells(self, name, rows, value):
        return self._replace(X=self.X.assign(**{name: self.X[name].mask(rows, value)}))

    def take(self, rows):
        rows = np.arange(len(self.day))[np.asarray(rows) if np.ndim(rows) else rows]
        return Log(self.X.iloc[rows], *(array[rows] for array in self[1:]))

    def changes(self, **more):
        return ric.ChangeFinder(**more).fit(self.X, self.y, time=self.time).changes_


def make_log(n_days=36, size=1500, seed=0):
    rng, n_rows = np.random.default_rng(seed), n_days * size
    X = pd.DataFrame(
        {
            "os": rng.choice(["ios", "android", "web"], n_rows, p=[0.3, 0.5, 0.2]),
            "country": rng.choice(list("ABCDEF"), n_rows),
            "plan": rng.choice(["free", "pro", "team"], n_rows),
            "age": rng.integers(18, 80, n_rows),
            "flag": rng.random(n_rows) < 0.5,
        }
    )
    time = FIRST_DAY + pd.to_timedelta(np.arange(n_rows) * 86_400 // size, "s")
    rates = np.where(X["os"] == "ios", 0.15, 0.08)
    return Log(X, time, np.arange(n_rows) // size, rates, *rng.random((2, n_rows)))


def only(changes):
    assert len(changes) == 1, changes.drop(columns=["id", "items"]).to_string()
    return changes.iloc[0]
