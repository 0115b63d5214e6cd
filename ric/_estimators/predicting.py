"""What the two predictors share beyond the base: reading and applying their model."""

from typing import Any

import numpy as np
import pandas as pd

from ric._encoding.bins import Bins
from ric._estimators.base import PatternEstimator
from ric._patterns import predicting
from ric._patterns.additive import LOSS_NAMES, AdditiveModel
from ric._patterns.text import unique_names
from ric._table.scales import value_at
from ric._table.values import object_array


class PatternPredictor(PatternEstimator):
    @property
    def effects_(self) -> dict[Any, pd.DataFrame]:
        """For each column, a DataFrame of its knots or levels and their effects.

        The first column is `knot` or `level`, in which None is a missing cell. Then comes
        `effect`, or with many classes a column for each, and last `count`: the training rows at
        that level, or nearest to that knot. Between knots an effect is linear, and flat beyond.
        """
        found, model = self._engine.output.found, self._model()
        outputs = found.labels if model.link == "softmax" else ["effect"]
        frames = {}
        for at, (name, coding) in enumerate(zip(found.names, found.codings, strict=True)):
            if at not in model.effects and self._engine.reservoir.schema.sparse:
                continue
            table, knots = model.effects.get(at, (np.zeros((0, len(outputs))), None))
            if knots is not None and isinstance(coding, Bins):
                kind, values = "knot", [value_at(knot, coding.scale) for knot in knots.tolist()]
                values += [None] * coding.has_missing
            else:
                kind, values = "level", coding.levels[: len(table)]
            counts = (
                model.review.counts.get(at, np.zeros(0))
                if model.review
                else np.full(len(table), np.nan)
            )
            figures = np.column_stack([table, counts])[: len(values)]
            frames[name] = pd.DataFrame(
                figures, columns=pd.Index([*outputs, "count"], dtype=object)
            )
            frames[name].insert(
                0, kind, pd.Series(object_array(values), dtype=object), allow_duplicates=True
            )
        return frames

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each column's share in the predictions. They add up to 1, unless the model is a constant.

        A column's part in a row is its effect, plus an equal part of each pattern that names it.
        Shares are in proportion to that part's standard deviation over the training rows.
        """
        review = self._model().review
        return review.importances.copy() if review else np.full(self.n_features_in_, np.nan)

    @property
    def validation_loss_(self) -> pd.Series:
        """The held-out loss of a `constant`, of the `effects` alone and of the whole `model`.

        It is taken before the refit on all rows, and is NaN if too few could be held out.
        """
        model = self._model()
        losses = model.review.losses.copy() if model.review else np.nan
        return pd.Series(losses, ["constant", "effects", "model"], name=LOSS_NAMES[model.link])

    def contributions(self, X: Any, label: Any = None) -> pd.DataFrame:
        """What the intercept, each column and each pattern add to each row's prediction.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns)
        label : one of `classes_`, optional
            Needed with many classes. With two, the default is the second.

        Returns
        -------
        DataFrame
            A row sums to `decision_function`, or to the prediction before its link.
        """
        output, model = self._engine.output, self._model()
        number, sign = self._output_of(label)
        terms = predicting.terms(model, output, self._open(X), number, self._engine.workers)
        inputs = [name for name in output.found.names if isinstance(name, str)]
        first, *texts = unique_names(["intercept", *output.found.texts], str, inputs)
        names = pd.Index([first, *output.found.names, *texts], dtype=object, tupleize_cols=False)
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(sign * np.array(list(terms)).T + 0.0, index, names)

    def _output_of(self, label: Any) -> tuple[int, int]:
        labels, link = self._engine.output.found.labels, self._model().link
        if label is None and link != "softmax":
            return 0, 1
        if link in ("identity", "log"):
            raise ValueError(f"label is {label!r}, but a regressor has no classes")
        if label not in labels:
            raise ValueError(f"label must be one of the classes, {labels[:12]}, not {label!r}")
        return (0, 2 * labels.index(label) - 1) if link == "logit" else (labels.index(label), 1)

    def _model(self) -> AdditiveModel:
        model = self._engine.output.found.model
        if model is None or self.n_samples_seen_ == 0:
            raise ValueError(f"the {type(self).__name__} has seen no rows yet")
        return model

    def _margins(self, X: Any) -> np.ndarray:
        return predicting.margins(
            self._model(), self._engine.output, self._open(X), self._engine.workers
        )
