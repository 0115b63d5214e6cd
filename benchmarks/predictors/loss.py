"""Held-out loss over LightGBM's, and the seconds to fit.

python -m benchmarks.predictors.loss [main | more | aside] [--ebm]
"""

import multiprocessing
import sys
import warnings

import numpy as np
import pandas as pd

from benchmarks.common import hardware, report
from benchmarks.predictors.tasks import MAIN, MORE, SET_ASIDE, Task, timed

EBM_SECONDS = 60


def ebm_loss(name: str) -> float:
    from interpret import glassbox

    warnings.simplefilter("ignore")
    task = Task.named(name)
    kind = (
        glassbox.ExplainableBoostingClassifier
        if task.kind == "classes"
        else glassbox.ExplainableBoostingRegressor
    )
    return task.loss(
        kind(outer_bags=1, n_jobs=1, random_state=0).fit(*task.split.train), task.split.X
    )


def within_the_limit(name: str) -> float:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(ebm_loss, [name]).get(EBM_SECONDS)
        except multiprocessing.TimeoutError:
            return np.nan


def measure(name: str) -> dict:
    task, row = Task.named(name), {"table": name}
    trees, row["LightGBM, s"] = timed(task.fit_lightgbm)
    theirs = task.loss(trees, task.split.typed)
    for size in 0, 100, 500:
        model, row[f"{size}, s"] = timed(task.ours(n_patterns=size).fit, *task.split.train)
        row[f"{size} patterns"] = task.loss(model, task.split.X) / theirs
    return row | ({"EBM": within_the_limit(name) / theirs} if "--ebm" in sys.argv else {})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    names = MORE if "more" in sys.argv else SET_ASIDE if "aside" in sys.argv else MAIN
    Task.named("cells").ours().fit(*Task.named("cells").split.train)  # Imports are not timed.
    rows = list(map(measure, names.split()))
    ratios = pd.DataFrame(rows).filter(regex="patterns|EBM")
    summaries = {"geometric mean": np.exp(np.log(ratios).mean()), "median": ratios.median()}
    report(rows + [{"table": title, **own.to_dict()} for title, own in summaries.items()])
