"""The predictors' `fit` and `predict_proba` against LightGBM's.

python -m benchmarks.predictors.speed [--wide]
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import best_times, comparison, hardware, report
from benchmarks.lift_measure import Split
from benchmarks.predictors.tasks import Task

TABLES = "connect4", "elec2", "adult", "hotel_rates", "cps1988", "texture", "phoneme", "kr_vs_kp"
N_PREDICTED = 500_000


def time_fits(name: str, task: Task, repeats: int) -> dict:
    model = task.ours()
    times = best_times(partial(model.fit, *task.split.train), task.fit_lightgbm, repeats=repeats)
    return comparison(f"{type(model).__name__}.fit, {name}", "LightGBM", *times)


def measure() -> list[dict]:
    rows = []
    for name in TABLES:
        task = Task.named(name)
        rows.append(time_fits(name, task, 2))
        if name in ("elec2", "adult"):
            X = task.split.typed.sample(N_PREDICTED, replace=True, random_state=0)
            models = task.ours().fit(*task.split.train), task.fit_lightgbm()
            times = best_times(*(partial(model.predict_proba, X) for model in models), repeats=2)
            rows.append(comparison(f"predict_proba, {name}", "LightGBM", *times))
    return rows


def wide_task() -> Task:
    """A rule of two items among 5,000 numbers, with a tenth of the labels flipped."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(3000, 5000))).add_prefix("g")
    y = ((X["g1"] > 0) & (X["g2"] > 0)).to_numpy() ^ (rng.random(3000) < 0.1)
    return Task(Split.of(X, y, 0), "classes")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report([time_fits("2,000 by 5,000", wide_task(), 1)] if "--wide" in sys.argv else measure())
