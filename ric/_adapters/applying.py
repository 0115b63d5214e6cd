"""A fitted model in the form in which it is sent to workers."""

import copy
import tempfile
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import ric
from ric._adapters.arguments import check_distinct, check_estimator


class Applier:
    """Turns a partition's `inputs` into a pandas frame that has the columns of `no_rows`."""

    def __init__(self, model: Any, columns: Sequence[Hashable]) -> None:
        check_estimator("model", model)
        check_distinct(columns)
        self._model = _without_sample(model).set_params(n_jobs=1, verbose=0)
        self.inputs = self._model.columns_.index.tolist()
        for name in self.inputs:
            if name not in columns:
                raise ValueError(f"frame lacks the column {name!r}, which the model was fitted on")
        self.is_classifier = not hasattr(model, "transform")
        if not self.is_classifier:
            self._model.set_params(sparse_output=False).set_output(transform="default")
            self._names = self._model.get_feature_names_out()
        self.no_rows = self(pd.DataFrame(columns=pd.Index(self.inputs, tupleize_cols=False)))

    def __call__(self, X: Any) -> Any:
        if self.is_classifier:
            return self._model.explain(X)
        return pd.DataFrame(self._model.transform(X), columns=self._names, copy=False)


def _without_sample(model: Any) -> Any:
    """A copy that later changes to the model do not reach, and that is small if it can be."""
    model.patterns_  # noqa: B018 - Mined once here, not once in each task.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.ric")
        try:
            model.save(path, sample=False)
        except (TypeError, ValueError):  # It holds a type of value that only pickle can carry.
            return copy.deepcopy(model)
        small = ric.load(path)
    # A file does not keep a user's subclass.
    return small if type(small) is type(model) else copy.deepcopy(model)
