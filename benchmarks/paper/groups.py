"""The paper's transformer on rows in groups, and on rows with survey weights.

`python -m benchmarks.paper.groups` gives the share of noise tables that list a pattern of two or
more items, how often a planted pair is listed, and how often the intervals cover the truth.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import ric
from benchmarks.common import report

N_ROWS, N_RUNS = 8000, 40
FIXED = [{"a": 0}, {"b": 1, "c": 0}, {"a": 1, "e": 0}, {"e": 1, "f": 1}]
CASES: dict[str, dict[str, Any]] = {
    "50 groups": {"n_groups": 50},
    "500 groups": {"n_groups": 500},
    "500 uneven groups": {"n_groups": 500, "skew": 1.5},
    "weights that depend on a column": {"weighted": True},
    "both": {"n_groups": 500, "weighted": True},
}


def table(
    seed: int, effect: float, n_groups: int = 0, skew: float = 0, weighted: bool = False
) -> tuple[pd.DataFrame, np.ndarray, dict[str, np.ndarray]]:
    """Columns a to d are a group's own. Each group leans by one standard deviation of log odds."""
    rng, about = np.random.default_rng(seed), {}
    groups = np.arange(N_ROWS)
    if n_groups:
        sizes = rng.lognormal(0, skew, n_groups)
        groups = about["groups"] = rng.choice(n_groups, N_ROWS, p=sizes / sizes.sum())
    columns = {name: rng.integers(2, size=N_ROWS)[groups] for name in "abcd"}
    X = pd.DataFrame(columns | {name: rng.integers(2, size=N_ROWS) for name in "ef"})
    planted = effect * ((X["a"] == 1) & (X["b"] == 1))
    y = rng.random(N_ROWS) < expit(rng.normal(size=N_ROWS)[groups] + planted)
    if weighted:
        about["sample_weight"] = rng.lognormal(0, np.where(X["f"] == 1, 1.2, 0.2)) / np.where(
            X["f"] == 1, np.exp(0.7), 1
        )
    return X, y, about


def study(case: dict[str, Any], recount: bool, is_told: bool) -> dict[str, float]:
    runs = []
    for seed in range(N_RUNS):
        model = ric.RandomIntersectionChains(recount=recount, candidates="all", random_state=seed)
        run = {}
        for effect in 2.5, 0:
            X, y, about = table(seed, effect, **case)
            if not is_told:
                model.set_params(weight_type="count")
                about.pop("groups", None)
            listed = model.fit(X, y, **about).patterns_
            run["planted pair"] = run.get("planted pair", "a=1 & b=1" in set(listed["pattern"]))
        run["noise lists a pair"] = listed["order"].max() > 1
        found = model.estimate(FIXED).query("label")
        for name, truth in ("frequency", 0.5 ** found["order"]), ("confidence", 0.5):
            is_covered = (found[f"{name}_low"] <= truth) & (truth <= found[f"{name}_high"])
            run[f"{name} covered"] = is_covered.mean()
        runs.append(run)
    return pd.DataFrame(runs).mean().to_dict()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ways = {
        "as independent counts": (True, False),
        "recount": (True, True),
        "chains": (False, True),
    }
    report(
        [
            {"rows": name, "read": way, **study(case, *options)}
            for name, case in CASES.items()
            for way, options in ways.items()
        ]
    )
