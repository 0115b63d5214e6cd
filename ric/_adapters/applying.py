"""A fitted model in the form in which it is sent to workers."""

import copy
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from ric._adapters.arguments import check_estimator
from ric._engine.access import model_of
from ric._estimators.base import holding
from ric._estimators.stream import PatternStream
from ric._table.tables import distinct_names


class Applier:
    """Turns a partition's `inputs` into a pandas frame that has the columns of `no_rows`."""

    def __init__(self, model: Any, columns: Sequence[Hashable]) -> None:
        model = model.estimator_ if isinstance(model, PatternStream) else model
        check_estimator("model", model)
        distinct_names(columns, "frame")
        model_of(model).hand_out()  # Mined once here, not once in each task.
        if type(model).__module__.startswith("ric."):  # A user's subclass may need the sample.
            model = holding(model, model_of(model).without_rows())
        self._model = copy.deepcopy(model).set_params(n_jobs=1, verbose=0)
        self.inputs = self._model.columns_.index.tolist()
        for name in self.inputs:
            if name not in columns:
                raise ValueError(f"frame lacks the column {name!r}, which the model was fitted on")
        self.is_transformer = hasattr(model, "transform")
        if self.is_transformer:
            self._model.set_params(sparse_output=False).set_output(transform="default")
            self._names = self._model.get_feature_names_out()
        self.no_rows = self(pd.DataFrame(columns=pd.Index(self.inputs, tupleize_cols=False)))

    def __call__(self, X: Any) -> pd.DataFrame:
        model = self._model
        if self.is_transformer:
            return pd.DataFrame(model.transform(X), columns=self._names, copy=False)
        if hasattr(model, "explain"):
            return model.explain(X)
        if not hasattr(model, "predict_proba"):
            return pd.DataFrame({"prediction": model.predict(X)})
        chances, labels = model.predict_proba(X), model.classes_
        names = [f"probability_{label}" for label in labels]
        return pd.DataFrame(
            {
                "prediction": labels[chances.argmax(axis=1)],
                **dict(zip(names, chances.T, strict=True)),
            }
        )
