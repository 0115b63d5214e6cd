"""What the transformers share beyond the base: putting out columns."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import get_config
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from ric._engine.parameters import check_dtype
from ric._estimators.base import PatternEstimator
from ric._patterns.pattern_set import columns_frame
from ric._patterns.slots import changed_slots


class PatternTransformer(TransformerMixin, PatternEstimator):
    dtype: Any
    sparse_output: bool

    def transform(self, X: Any) -> Any:
        """A column for each distinct pattern, in the order of `patterns_`: 1 where a row holds it.

        Returns
        -------
        CSR matrix, or array if `sparse_output` is False, of shape (n_rows, n_outputs)
            scikit-learn's `sparse_interface` setting chooses between SciPy's two sparse types.
        """
        table, dtype = self._open(X), check_dtype("dtype", self.dtype)
        matrix = self._hand_out().transform(table, dtype, self._workers())
        if not self.sparse_output:
            return matrix.toarray()
        wants_array = get_config().get("sparse_interface") == "sparray"
        return sparse.csr_array(matrix) if wants_array else matrix

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The output's names: unique, and safe for LightGBM and XGBoost."""
        schema, names = self._fitted.reservoir.schema, None
        if input_features is not None:
            names = list(input_features)
            if schema.has_text_names and names != list(schema.names):
                raise ValueError("input_features is not equal to feature_names_in_")
            if len(names) != len(schema.names):
                raise ValueError(
                    "input_features should have length equal to number of features "
                    f"({len(schema.names)}), got {len(names)}"
                )
        return np.array(self._hand_out().names(None if schema.has_text_names else names), object)

    @property
    def changed_columns_(self) -> np.ndarray:
        """With `n_columns`: the output columns that the last update gave a new meaning."""
        state = self._fitted
        if state.settings["n_columns"] is None:
            raise AttributeError("changed_columns_ exists only if n_columns is set")
        return changed_slots(self._hand_out().slots, state.earlier_slots)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags


class SupervisedTransformer(PatternTransformer):
    """One that searches fine bins, for patterns that explain a target."""

    @property
    def columns_(self) -> pd.DataFrame:
        """A DataFrame of how each column was read: its `kind`, and its `levels` by code.

        With `main_effects`, `main_levels` lists those that are put out, where bins are coarser.
        """
        columns, state = super().columns_, self._fitted
        if state.settings["main_effects"]:
            coarse = columns_frame(state.reservoir.schema.names, self._output().main_codings)
            columns["main_levels"] = coarse["levels"].to_numpy()
        return columns

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
