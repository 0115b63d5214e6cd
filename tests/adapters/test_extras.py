import importlib
import sys

import pytest


@pytest.mark.parametrize(
    ("extra", "package"), [("river", "river"), ("dask", "dask"), ("spark", "pyspark")]
)
def test_a_missing_extra_says_what_to_install(monkeypatch, extra, package):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"ric.{extra}", raising=False)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]".*\[{extra}\] @ git\+'):
        importlib.import_module(f"ric.{extra}")
