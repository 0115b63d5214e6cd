"""Doctests are collected by importing each module, so leave out those whose extra is absent."""

import os
from importlib.util import find_spec

NEEDS = {
    "ric/dask.py": "dask",
    "ric/plot.py": "matplotlib",
    "ric/river.py": "river",
    "ric/spark.py": "pyspark",
}

if os.environ.get("RIC_REQUIRE_EXTRAS") != "1":
    collect_ignore = [path for path, package in NEEDS.items() if find_spec(package) is None]
