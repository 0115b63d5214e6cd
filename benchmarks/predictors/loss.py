"""Held-out loss over LightGBM's.

python -m benchmarks.predictors.loss [--tables NAME ...] [--patterns N ...] [--ebm]
"""

import argparse
import multiprocessing
import warnings

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.common import report
from benchmarks.predictors.tasks import MAIN, MORE, SET_ASIDE, Task

EBM_SECONDS = 45
GROUPS = {"main": MAIN, "more": MORE, "aside": SET_ASIDE}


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


def measure(name: str, options: argparse.Namespace) -> dict:
    task, row = Task.named(name), {"table": name}
    theirs = task.loss(task.fit_lightgbm(n_jobs=1), task.split.typed)
    for size in options.patterns:
        model = task.ours(n_patterns=size, n_jobs=1).fit(*task.split.train)
        row[f"{size} patterns"] = task.loss(model, task.split.X) / theirs
    return row | ({"EBM": within_the_limit(name) / theirs} if options.ebm else {})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", default=["main"], help=f"or {', '.join(GROUPS)}")
    parser.add_argument("--patterns", nargs="*", type=int, default=[0, 100, 500])
    parser.add_argument("--ebm", action="store_true")
    options = parser.parse_args()
    names = [name for key in options.tables for name in GROUPS.get(key, key).split()]
    rows = [measure(name, options) for name in tqdm(names)]
    ratios = pd.DataFrame(rows).filter(regex="patterns|EBM")
    summaries = {"geometric mean": np.exp(np.log(ratios).mean()), "median": ratios.median()}
    report(rows + [{"table": title, **row.to_dict()} for title, row in summaries.items()])
