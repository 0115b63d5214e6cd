"""The predictors' `fit` and `predict_proba` against LightGBM's."""

import warnings
from functools import partial

from benchmarks.common import best_times, comparison, hardware, report
from benchmarks.predictors.tasks import Task

TABLES = "connect4", "elec2", "adult", "hotel_rates", "cps1988", "texture", "phoneme"
N_PREDICTED = 500_000


def measure() -> list[dict]:
    rows = []
    for name in TABLES:
        task = Task.named(name)
        model = task.ours()
        times = best_times(partial(model.fit, *task.split.train), task.fit_lightgbm, repeats=2)
        rows.append(comparison(f"{type(model).__name__}.fit, {name}", "LightGBM", *times))
        if name in ("elec2", "adult"):
            X = task.split.typed.sample(N_PREDICTED, replace=True, random_state=0)
            runs = (partial(own.predict_proba, X) for own in (model, task.fit_lightgbm()))
            times = best_times(*runs, repeats=2)
            rows.append(comparison(f"predict_proba, {name}", "LightGBM", *times))
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report(measure())
