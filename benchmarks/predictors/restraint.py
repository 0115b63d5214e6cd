"""What a predictor keeps where there is little or nothing to find, and what it does with groups.

python -m benchmarks.predictors.restraint [lists | noise | groups | monotone]
"""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.metrics import log_loss, mean_squared_error

import ric
from benchmarks.common import report
from benchmarks.predictors.tasks import Task

SEEDS = range(6)


def lists() -> list[dict]:
    """Patterns kept on each seed, and the loss of the effects alone over that of the best seed."""
    rows = []
    for name in "credit_data", "wa_churn", "german", "cells", "vehicle", "cps1988":
        task = Task.named(name)
        models = [task.ours().set_params(random_state=s).fit(*task.split.train) for s in SEEDS]
        alone = task.loss(task.ours(n_patterns=0).fit(*task.split.train), task.split.X)
        best = min(task.loss(model, task.split.X) for model in models)
        kept = [len(model.patterns_) for model in models]
        rows.append({"table": name, "effects alone": alone / best, "patterns": kept})
    return rows


def noise() -> list[dict]:
    rows = []
    for n_classes, seeds in (2, range(20)), (10, SEEDS), (300, range(2)):
        kept, started = [], time.process_time()
        for seed in seeds:
            rng = np.random.default_rng(seed)
            X = pd.DataFrame(rng.choice(list("abcd"), (6000, 6))).add_prefix("c")
            X[["u", "v", "w"]] = rng.normal(size=(6000, 3))
            model = ric.PatternClassifier(target_type="classes", random_state=seed)
            kept.append(len(model.fit(X, rng.integers(n_classes, size=6000)).patterns_))
        seconds = (time.process_time() - started) / len(seeds)
        rows.append({"classes": n_classes, "patterns": kept, "CPU s": seconds})
    return rows


def panel(
    sizes: np.ndarray, first_key: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Noise with its key, the groups' traits and the rows' columns; and each row's intercept."""
    n_groups, groups = len(sizes), rng.choice(len(sizes), 10_000, p=sizes / sizes.sum())
    X = pd.DataFrame(rng.normal(size=(n_groups, 3))[groups]).add_prefix("trait")
    X["key"] = np.char.add("g", (first_key + groups).astype(str))
    for name, values in ("region", "abcdefgh"), ("sex", "fm"):
        X[name] = rng.choice(list(values), n_groups)[groups]
    X["x"], X["app"] = rng.normal(size=len(X)), rng.choice(list("abcd"), len(X))
    return X, rng.normal(size=n_groups)[groups]


def groups() -> list[dict]:
    """The worst loss on new groups, over that of the training rows' mean."""
    rows = []
    for n_groups, spread in product((50, 5000), (0, 1.5)):
        ratios, n_boosted = [], []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            X, intercepts = panel(rng.lognormal(0, spread, n_groups), 0, rng)
            new, new_intercepts = panel(np.ones(5000), n_groups, rng)
            y, new_y = (rng.random(len(X)) < expit(x - 1) for x in (intercepts, new_intercepts))
            z, new_z = (rng.normal(x) for x in (intercepts, new_intercepts))
            classifier = ric.PatternClassifier(random_state=seed).fit(X, y, groups=X["key"])
            regressor = ric.PatternRegressor(random_state=seed).fit(X, z, groups=X["key"])
            ours = log_loss(new_y, classifier.predict_proba(new))
            ours_z = mean_squared_error(new_z, regressor.predict(new))
            constant = log_loss(new_y, np.full(len(new), y.mean()))
            ratios.append([ours / constant, ours_z / np.square(new_z - z.mean()).mean()])
            boosted = ric.BoostedIntersectionChains(random_state=seed)
            n_boosted.append(sum(len(boosted.fit(X, t, groups=X["key"]).patterns_) for t in (y, z)))
        worst = dict(zip(["classes", "numbers"], np.max(ratios, axis=0), strict=True))
        row = {"groups": n_groups, "sizes": "uneven" if spread else "even"}
        rows.append(row | worst | {"boosted patterns": n_boosted})
    return rows


def monotone() -> list[dict]:
    """The largest step the wrong way, in Python and in DuckDB, and what the constraints cost."""
    import duckdb

    rows = []
    for name, directions in [
        ("adult", {"capital-gain": 1, "hours-per-week": 1, "age": 1}),
        ("credit_data", {"Income": -1, "Amount": 1, "Seniority": -1}),
        ("concrete", {"cement": 1, "age": 1, "water": -1}),
    ]:
        task, wrong = Task.named(name), np.zeros(2)
        X, model = task.split.X, task.ours(monotonic_cst=directions).fit(*task.split.train)
        for column, direction in directions.items():
            grid = [-1e9, *np.linspace(X[column].min(), X[column].max(), 60), 1e9]
            swept = X.loc[np.repeat(X.index[-200:], len(grid))].assign(**{column: grid * 200})
            python = getattr(model, "predict_proba", model.predict)(swept).reshape(len(swept), -1)
            sql = duckdb.connect().register("t", swept).sql(model.to_sql("t", dialect="duckdb"))
            both = np.array([python[:, -1], sql.df().iloc[:, -1]]).reshape(2, 200, -1)
            wrong = np.maximum(wrong, (-direction * np.diff(both)).max(axis=(1, 2)))
        cost = task.loss(model, X) / task.loss(task.ours().fit(*task.split.train), X)
        row = {"table": name, "patterns": len(model.patterns_), "Python": wrong[0], "SQL": wrong[1]}
        rows.append(row | {"loss over unconstrained": cost})
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in lists, noise, groups, monotone:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            report(part())
