"""Settling `weight_type="auto"` once for all partitions.

One partition can mislead either way. If it holds a single class of a downsampled log, its weights
look like counts; and if it holds two rows, counts look like a weight for each class.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from ric._adapters.arguments import Part, in_partition
from ric._evidence.weight_type import weight_type_of
from ric._table.batch import Batch, NoWeightError, read_batch
from ric._table.values import object_array

# So many random rows show whether a continuous target is a mean.
_MOST_ROWS = 20_000


class WeightSurvey:
    """Gathers the few rows whose targets and weights say what all rows would.

    It has the steps of a `PartitionedFit`, so that an engine runs it in the same way.
    """

    def __init__(self, is_continuous: bool) -> None:
        self._is_continuous = is_continuous

    def fit(self, number: int, batches: Iterable[Part]) -> pd.DataFrame | None:
        rng, rows, first = np.random.default_rng(number), None, 0
        for part in batches:
            weights = part.more["sample_weight"]
            with in_partition(number, first), suppress(NoWeightError):
                rows = self.merge([rows, self._rows_of(_batch(part.y, weights), rng)])
            first += len(weights)
        return rows

    def _rows_of(self, batch: Batch, rng: np.random.Generator) -> pd.DataFrame:
        weights = np.ones(len(batch)) if batch.weights is None else batch.weights
        rows = pd.DataFrame({"weight": weights, "key": rng.random(len(batch))})
        if batch.target is None:
            return rows
        if self._is_continuous:
            return rows.assign(target=batch.target.numbers())
        # Labels become objects only once the rows are few.
        column = batch.target.column
        rows = self._telling(rows.assign(target=column.codes))
        labels = object_array(column.values.objects())[rows["target"].to_numpy()]
        return rows.assign(target=pd.Series(labels, rows.index, object))

    def merge(self, surveys: Iterable[pd.DataFrame | None]) -> pd.DataFrame | None:
        filled = [rows for rows in surveys if rows is not None and len(rows)]
        return self._telling(pd.concat(filled, ignore_index=True)) if filled else None

    def _telling(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A weight with a fraction, and a random sample or each class's least and most weight."""
        kept = [rows.index[rows["weight"] % 1 > 0][:1]]
        if self._is_continuous:
            kept.append(rows["key"].nsmallest(_MOST_ROWS).index)
        else:
            classes = pd.factorize(rows["target"])[0] if "target" in rows else np.zeros(len(rows))
            by_class = rows["weight"].groupby(classes)
            kept += [by_class.idxmin(), by_class.idxmax()]
        return rows.loc[np.unique(np.concatenate(kept)).astype(np.int64)]

    def finish(self, rows: pd.DataFrame | None) -> str:
        if rows is None:
            return "auto"
        batch = _batch(rows.get("target"), rows["weight"])
        return weight_type_of(batch, "auto", "continuous" if self._is_continuous else "classes")


def _batch(y: object, weights: pd.Series) -> Batch:
    return read_batch(np.zeros((len(weights), 1), bool), y, weights)
