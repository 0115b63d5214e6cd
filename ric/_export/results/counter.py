"""The result of counting patterns that were fixed beforehand."""

from typing import Any

import numpy as np
import pandas as pd

from ric._export.results.listing import with_label
from ric._export.results.patterns import PatternResult
from ric._export.words import count_text


class CounterResult(PatternResult):
    def _listed(self, label: Any) -> pd.DataFrame:
        """A counter has each pattern in every class, and it is told in one of them."""
        table, metric = self.patterns, self.metric
        if metric.is_amount:
            table = table.drop_duplicates("pattern")
            table = table.assign(label=np.where(table["mean"] < metric.mean, "low", "high"))
        elif label is None and len(metric.priors) == 2:
            label = metric.rarer
        elif label is None:
            table = table.sort_values("lift", ascending=False)
            table = table.drop_duplicates("pattern").sort_index()
        return with_label(table, label)

    def _title(self, target: str) -> str:
        return f"{target} in fixed patterns"

    def _found(self) -> str:
        patterns = count_text(self.table["pattern"].nunique(), self.noun)
        return f"Every row was checked against {patterns}, fixed beforehand."
