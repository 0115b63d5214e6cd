"""Predicting each day of `elec2`, and then learning it.

python -m benchmarks.streams.electricity
"""

import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss

import ric
from benchmarks.common import hardware, load, report

DAY, STEP = 48, 8
Days = list[tuple[pd.DataFrame, np.ndarray]]


def linear(
    days: Days, rate: float, stream: ric.PatternStream | None = None
) -> Iterator[np.ndarray]:
    """Logistic regression by SGD on the standardised columns, and on any stream's."""
    model = SGDClassifier("log_loss", alpha=0, learning_rate="constant", eta0=rate, shuffle=False)
    sums = np.zeros((3, days[0][0].shape[1]))

    def inputs(X: pd.DataFrame) -> np.ndarray:
        mean = sums[1] / sums[0]
        scaled = (X.to_numpy() - mean) / np.sqrt(sums[2] / sums[0] - mean**2 + 1e-4)
        return scaled if stream is None else np.hstack([scaled, stream.transform(X).toarray()])

    for number, (X, y) in enumerate(days):
        yield model.predict_proba(inputs(X))[:, 1] if number else np.full(len(y), 0.5)
        sums += (X.to_numpy() ** np.arange(3)[:, None, None]).sum(axis=1)
        if stream is not None:
            stream.partial_fit(X, y)
            if number:
                model.coef_[:, X.shape[1] + stream.changed_columns_] = 0
        model.partial_fit(inputs(X), y, classes=[False, True])


def with_patterns(days: Days, rate: float) -> Iterator[np.ndarray]:
    boosted = ric.BoostedIntersectionChains(n_columns=100, half_life=2000, random_state=0)
    return linear(days, rate, ric.PatternStream(boosted))


def light(days: Days, rate: float, stream: ric.PatternStream | None = None) -> Iterator[np.ndarray]:
    """The same regression in NumPy, in steps of a few rows, without scikit-learn's checks."""
    width = days[0][0].shape[1]
    sums, weights = np.zeros((3, width)), np.zeros(1 + width + (0 if stream is None else 100))
    if stream is not None:
        stream.partial_fit(days[0][0][:0], days[0][1][:0])
    for X, y in days:
        numbers = X.to_numpy()
        mean = sums[1] / np.maximum(sums[0], 1)
        spread = np.sqrt(sums[2] / sums[0] - mean**2 + 1e-4) if sums[0, 0] else np.inf
        parts = [np.ones((len(y), 1)), (numbers - mean) / spread]
        inputs = np.hstack(parts if stream is None else [*parts, stream.transform(X)])
        yield expit(inputs @ weights)
        for first in range(0, len(y), STEP):
            rows = inputs[first : first + STEP]
            weights += rate * (y[first : first + STEP] - expit(rows @ weights)) @ rows
        sums += (numbers ** np.arange(3)[:, None, None]).sum(axis=1)
        if stream is not None:
            weights[1 + width + stream.partial_fit(X, y).changed_columns_] = 0


def light_with_patterns(days: Days, rate: float) -> Iterator[np.ndarray]:
    frequent = ric.RandomIntersectionChains(n_columns=100, sparse_output=False, random_state=0)
    return light(days, rate, ric.PatternStream(frequent))


def hoeffding_tree(days: Days, grace_period: float) -> Iterator[np.ndarray]:
    from river.tree import HoeffdingAdaptiveTreeClassifier

    tree = HoeffdingAdaptiveTreeClassifier(grace_period=int(grace_period), seed=0)
    for X, y in days:
        rows = X.to_dict("records")
        yield np.array([tree.predict_proba_one(row).get(True, 0.5) for row in rows])
        for row, label in zip(rows, y.tolist(), strict=True):
            tree.learn_one(row, label)


def vowpal_wabbit(days: Days, rate: float) -> Iterator[np.ndarray]:
    from vowpalwabbit import Workspace

    model = Workspace(f"--loss_function logistic --link logistic -q :: -l {rate} --quiet")
    for X, y in days:
        rows = [
            "|x " + " ".join(f"{name}:{x}" for name, x in row.items())
            for row in X.to_dict("records")
        ]
        yield np.array([model.predict(row) for row in rows])
        for row, label in zip(rows, y, strict=True):
            model.learn(f"{1 if label else -1} {row}")


def best_of(
    name: str, run: Callable[[Days, float], Iterator[np.ndarray]], settings: list[float], days: Days
) -> dict:
    """Each method gets the best of three settings, in hindsight."""
    y, rows = np.concatenate([y for _, y in days]), []
    for setting in settings:
        started = time.process_time()
        chances = np.concatenate(list(run(days, setting))).clip(0.001, 0.999)
        speed = len(y) / (time.process_time() - started)
        rows.append(
            {
                "model": name,
                "setting": setting,
                "log loss": log_loss(y, chances),
                "rows a CPU second": speed,
            }
        )
    # A setting does not change the work, so the quickest run is the least disturbed.
    quickest = max(row["rows a CPU second"] for row in rows)
    return min(rows, key=lambda row: row["log loss"]) | {"rows a CPU second": quickest}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    X, y = load("elec2")
    days = [
        (X[first : first + DAY], (y[first : first + DAY] == "UP").to_numpy())
        for first in range(0, len(y), DAY)
    ]
    report(
        [
            best_of(
                "a frequent stream, then NumPy", light_with_patterns, [0.003, 0.01, 0.03], days
            ),
            best_of("Vowpal Wabbit, all pairs", vowpal_wabbit, [0.5, 2, 8], days),
            best_of("NumPy alone", light, [0.003, 0.01, 0.03], days),
            best_of("a boosted stream, then SGDClassifier", with_patterns, [0.01, 0.03, 0.1], days),
            best_of("SGDClassifier alone", linear, [0.01, 0.03, 0.1], days),
            best_of("adaptive Hoeffding tree", hoeffding_tree, [50, 200, 800], days),
        ]
    )
