import datetime
import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import ric
from ric._engine.methods import HOMES, method_named
from ric._storage.models import dump_parameters, load_parameters


@pytest.mark.parametrize("name", HOMES)
def test_a_method_has_the_defaults_of_its_estimator(name):
    signature = inspect.signature(getattr(ric, name)).parameters
    assert method_named(name).defaults == {key: p.default for key, p in signature.items()}


def test_a_model_is_fitted_saved_loaded_and_reported_without_scikit_learn(tmp_path):
    program = """
import sys, ric
from ric._engine.methods import HOMES, method_named
from ric._engine.model import Model
from ric._storage.files import load, save
from ric._table.batch import read_batch
list(map(method_named, HOMES))
save(Model.named("SubgroupFinder").fit(read_batch(*ric.datasets.clicks(5000))), sys.argv[1])
ric.report(load(sys.argv[1]), sys.argv[1])
assert "sklearn" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "file"], check=True)
    assert "games" in (tmp_path / "file").read_text("utf-8")


class Narrow(ric.SubgroupFinder):
    def __init__(self, n_patterns=1, note=""):
        super().__init__(n_patterns=n_patterns, max_order=2, random_state=0)
        self.note = note


def test_a_subclass_need_not_list_every_parameter(tmp_path):
    X, y = ric.datasets.clicks(5000)
    plain = ric.SubgroupFinder(n_patterns=1, max_order=2, random_state=0)
    for wrap in (clone, ric.PatternStream):
        wrap(Narrow()).fit(X, y).save(tmp_path / "file")
        assert ric.load(tmp_path / "file").patterns_.equals(wrap(plain).fit(X, y).patterns_)


@pytest.mark.parametrize(
    "value", [pd.Timestamp("2024-03-01"), datetime.time(3), np.inf, 0.1, b"x", (1, "a"), 2**70]
)
def test_a_parameter_of_any_value_survives_a_file(value):
    assert load_parameters(dump_parameters({"reference": value})) == {"reference": value}


@pytest.mark.parametrize("wrap", [clone, ric.PatternStream, ric.PatternCounter])
def test_a_notebook_shows_a_fitted_models_summary_and_a_pipelines_diagram(wrap):
    X, y = ric.datasets.clicks(5000)
    model = wrap(ric.SubgroupFinder(random_state=0).fit(X, y))
    assert "games" not in (model._repr_html_() or "")
    table = model.fit(X, y).summary()._repr_html_()
    assert table in model._repr_html_()
    if wrap is not ric.PatternCounter:
        assert table in model._repr_mimebundle_()["text/html"]
        assert "sk-" in (diagram := make_pipeline(model)._repr_html_())
        assert table not in diagram
