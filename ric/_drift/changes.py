"""The record of alarms."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._patterns.pattern_set import label_array
from ric._table.scales import Scale
from ric._table.times import shown_times
from ric._table.values import object_array

ALL_ROWS = "(all rows)"
MOST_CHANGES = 1000


class Change(NamedTuple):
    pattern: str
    label: Any
    row: int
    time: float
    before: float
    after: float
    before_start: int
    before_stop: int
    after_start: int


def frame_of(changes: Sequence[Change], scale: Scale | None) -> pd.DataFrame:
    columns = {name: [getattr(change, name) for change in changes] for name in Change._fields}
    labels = columns.pop("label")
    typed = object_array(labels) if None in labels else label_array(labels)
    return pd.DataFrame(
        {
            "pattern": pd.Series(columns.pop("pattern"), dtype=object),
            "label": pd.Series(typed, dtype=typed.dtype),
            "row": np.array(columns.pop("row"), np.int64),
            "time": shown_times(columns.pop("time"), scale),
            **{name: np.array(columns.pop(name), float) for name in ("before", "after")},
            **{name: np.array(rows, np.int64) for name, rows in columns.items()},
        }
    )
