"""The tables of a comparison of two cohorts."""

import numpy as np
import pandas as pd

from ric._patterns.pattern_set import PatternSet
from ric._table.values import object_array

LABELS = "higher", "lower", "grew", "shrank"
_COHORTS = "count_reference", "count_compared", "value_reference", "value_compared"
_DIFFERENCE = "difference", "difference_low", "difference_high"
OVERALL = *_COHORTS, *_DIFFERENCE, "p_value"
FIGURES = (
    *(*_COHORTS, *_DIFFERENCE, "elsewhere", "p_value"),
    *("elsewhere_reference", "elsewhere_compared", "share_reference", "share_compared"),
)
BREAKDOWN = *_COHORTS, "mix", "rate", "contribution"
OTHER_ROWS = "(all other rows)"


def overall_of(found: PatternSet) -> pd.Series:
    return pd.Series(found.remarks["overall"], list(OVERALL), copy=True)


def breakdown_of(found: PatternSet) -> pd.DataFrame:
    rows = found.remarks["breakdown_rows"].astype(np.int64).tolist()
    items = found.frame()["items"].tolist()
    return pd.DataFrame(
        {
            "pattern": pd.Series([*(found.texts[at] for at in rows), OTHER_ROWS], dtype=object),
            "items": object_array([*(items[at] for at in rows), ()]),
            **dict(zip(BREAKDOWN, found.remarks["breakdown"].T, strict=True)),
        }
    )
