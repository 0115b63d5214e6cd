"""What tests and doctests share."""

import os
from importlib.util import find_spec

import numpy as np
import pytest

# Doctests are collected by importing each module, so leave out those whose extra is absent.
NEEDS = {
    "ric/dask.py": "dask",
    "ric/_export/plots": "matplotlib",
    "ric/plot.py": "matplotlib",
    "ric/river.py": "river",
    "ric/spark.py": "pyspark",
}

if os.environ.get("RIC_REQUIRE_EXTRAS") != "1":
    collect_ignore = [path for path, package in NEEDS.items() if find_spec(package) is None]


@pytest.fixture(autouse=True)
def seeded():
    """`random_state=None` draws from NumPy's global generator."""
    np.random.seed(0)  # noqa: NPY002
