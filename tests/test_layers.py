import ast

import pytest

import ric
from tests.helpers import ROOT

LAYERS = [
    "_table",
    "_sample",
    "_items",
    "_chains",
    "_selection",
    "_patterns",
    "_storage",
    "_estimators",
]
GROUND = {"_core", "_lazy", "_limits", "_threads"}
ADAPTERS = {"_adapters", "_cli", "__main__", "dask", "datasets", "plot", "river", "spark"}


def imported_parts(path):
    """The parts of ric that a file imports, by their first name."""
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("ric.")}


@pytest.mark.parametrize("part", [*LAYERS, *sorted(GROUND - {"_core"}), *sorted(ADAPTERS)])
def test_a_layer_imports_only_those_before_it(part):
    if part in ADAPTERS:
        allowed = {*ADAPTERS, *ric.__all__, "__version__"}
    else:
        allowed = {*GROUND, *LAYERS[: LAYERS.index(part) + 1]} if part in LAYERS else GROUND
    files = [*(ROOT / "ric" / part).rglob("*.py"), *(ROOT / "ric").glob(f"{part}.py")]
    assert files
    assert set().union(*map(imported_parts, files)) <= allowed
