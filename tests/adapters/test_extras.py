import ast
import importlib
import sys
from pathlib import Path

import pytest

import ric


@pytest.mark.parametrize(
    ("extra", "package"), [("river", "river"), ("dask", "dask"), ("spark", "pyspark")]
)
def test_a_missing_extra_says_what_to_install(monkeypatch, extra, package):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"ric.{extra}", raising=False)
    with pytest.raises(ImportError, match=rf"pip install .random-intersection-chains\[{extra}\]"):
        importlib.import_module(f"ric.{extra}")


def test_the_adapters_import_nothing_private_from_the_library():
    root = Path(ric.__file__).parent
    paths = [root / "river.py", root / "dask.py", root / "spark.py", *root.glob("_adapters/*.py")]
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {module.split(".")[1] for module in modules if module.startswith("ric.")} == {
        "_adapters"
    }
