"""Data for the adapters' tests, and what to do when an extra is absent."""

import importlib
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import ric

ESTIMATORS = {
    "paper": lambda **more: ric.RandomIntersectionChains(n_chains=500, n_confident=10, **more),
    "boosted": lambda **more: ric.BoostedIntersectionChains(n_patterns=10, **more),
    "subgroups": lambda **more: ric.SubgroupFinder(**more),
    "rules": lambda **more: ric.RuleClassifier(n_chains=500, n_confident=10, **more),
    "classifier": lambda **more: ric.PatternClassifier(n_patterns=5, **more),
    "regressor": lambda **more: ric.PatternRegressor(n_patterns=5, **more),
}


def absent(reason):
    if os.environ.get("RIC_REQUIRE_EXTRAS") == "1":
        pytest.fail(f"{reason}, and RIC_REQUIRE_EXTRAS=1", pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def require(module, extra):
    try:
        return importlib.import_module(module)
    except ImportError:
        absent(f"needs {module}: install the '{extra}' extra")


def require_java():
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        absent("Spark needs Java 17 or later")


def clicks(n_rows, seed=0):
    """A table in which `banner=1 & app=games` gets most of the clicks."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "banner": rng.integers(0, 3, n_rows),
            "app": rng.choice(["games", "news", "shop"], n_rows),
            "device": rng.choice(["phone", "tablet"], n_rows),
            "price": rng.uniform(0, 10, n_rows).round(2),
        }
    )
    planted = (table["banner"] == 1) & (table["app"] == "games")
    return table.assign(click=(rng.random(n_rows) < np.where(planted, 0.9, 0.1)).astype(int))


def split(table, target="click"):
    return table.drop(columns=target), table[target]
