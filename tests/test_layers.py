import re

import pytest

import ric
from tests.helpers import ROOT

# Each line may import its own parts and those of the lines above.
LAYERS = [
    ["_atomic", "_lazy", "_limits", "_sklearn", "_sparse", "_threads"],
    ["_core", "_kernels"],
    ["_table"],
    ["_reservoir"],
    ["_evidence"],
    ["_encoding"],
    ["_patterns"],
    ["_changes"],
    ["_drift"],
    ["_linear"],
    ["_miners"],
    ["_export"],
    ["_engine"],
    ["_storage"],
    ["_estimators"],
    ["_files"],
    ["_adapters", "_cli", "__main__", "dask", "datasets", "plot", "river", "spark"],
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
DEPTH |= dict.fromkeys([*ric.__all__, "__version__"], len(LAYERS) - 1)
PACKAGE = ROOT / "ric"
SOURCES = [
    path
    for path in sorted(PACKAGE.rglob("*"))
    if path.suffix in (".py", ".pyx", ".pxi") and path != PACKAGE / "__init__.py"
]
# Text and not a syntax tree, so that Cython is read too.
IMPORT = re.compile(
    r"^ *(?:from (ric[\w.]*) c?import (\([^)]*\)|.*)|c?import (ric\b[\w.]*))", re.MULTILINE
)


def imported_modules(path):
    for module, names, whole in IMPORT.findall(path.read_text("utf-8")):
        yield from (
            f"{module}.{name}" for name in re.findall(r"(?<!as )\b\w+", names) if name != "as"
        )
        if whole:
            yield "ric.load" if whole == "ric" else whole


@pytest.mark.parametrize("part", [part for parts in LAYERS for part in parts])
def test_a_layer_imports_only_those_above_it(part):
    files = [path for path in SOURCES if path.relative_to(PACKAGE).parts[0].split(".")[0] == part]
    assert files
    modules = {module for path in files for module in imported_modules(path)}
    assert [module for module in modules if DEPTH[module.split(".")[1]] > DEPTH[part]] == []


def test_every_file_is_in_a_layer_and_the_kernels_imports_are_seen():
    assert {path.relative_to(PACKAGE).parts[0].split(".")[0] for path in SOURCES} <= set(DEPTH)
    assert "ric._limits.check_flag" in imported_modules(PACKAGE / "_kernels/chain_set.pxi")


def test_the_shared_search_knows_none_of_the_miners():
    files = (PACKAGE / "_miners/search").glob("*.py")
    used = {
        module.split(".")[2]
        for path in files
        for module in imported_modules(path)
        if "._miners." in module
    }
    assert used <= {"search", "task", "tuning"}
