"""Warnings about a sample that can be mined, but probably not as the user meant."""

import math
import re
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ric import _core
from ric._encoding.classes import Classes
from ric._encoding.copies import Ranks, share_of_copies
from ric._encoding.vocabulary import MOST_NUMBER_CATEGORIES
from ric._table.scales import scale_of_value
from ric._table.values import Values, is_number

_DATE = re.compile(
    r"(\d{4}([-/.])[01]?\d\2[0-3]?\d|[0-3]?\d([-/])[0-3]?\d\3(\d\d){1,2}|[0-3]?\d\.[01]?\d\.\d{4}"
    r"|[0-3]?\d[- ][A-Za-z]{3,9}[- ]\d{4}|[A-Za-z]{3,9} [0-3]?\d,? \d{4})([T ]\d.*)?"
)
_FEWEST_COUNTS = 5
# The largest counts are at most this common, beside the commonest.
_THIN_TAIL = 0.05
_MANY_COPIES = 0.25


def warn_of_column(values: Values, name: Hashable) -> None:
    """Of sorted values that are read as categories, though nobody asked for that."""
    array = values.array
    if array.dtype != object or len(array) <= MOST_NUMBER_CATEGORIES:
        return
    looked_at = array[:: 1 + len(array) // 100]
    most = max(MOST_NUMBER_CATEGORIES, 0.8 * len(looked_at))
    # The dates that have a time zone come first.
    if {scale_of_value(array[0]), scale_of_value(array[-1])} == {"dates", "dates with a time zone"}:
        warnings.warn(
            f"column {name!r} holds dates with and without a time zone, and so is read as "
            "categories. Give them all one to have it binned.",
            stacklevel=2,
        )
    if sum(map(_reads_as_number, looked_at)) > most:
        warnings.warn(
            f"column {name!r} is mostly numbers, but holds text and so is read as categories. "
            "Convert it with pandas.to_numeric to have it binned, or list it in "
            "categorical_features.",
            stacklevel=2,
        )
    if sum(isinstance(value, str) and bool(_DATE.fullmatch(value)) for value in looked_at) > most:
        warnings.warn(
            f"column {name!r} holds dates as text, and so is read as categories. Convert it with "
            "pandas.to_datetime to have it binned, or list it in categorical_features.",
            stacklevel=2,
        )


def _reads_as_number(value: Any) -> bool:
    if not isinstance(value, str):
        return is_number(value)
    try:
        return bool(pd.notna(float(value)))
    except ValueError:
        return False


def warn_of_counts(classes: Classes) -> None:
    """Counts start at 0 or 1 and thin out after their peak. Numbered classes seldom do."""
    labels, totals = classes.labels, classes.totals
    if len(labels) < _FEWEST_COUNTS or labels[0] not in (0, 1) or not all(map(is_number, labels)):
        return
    tail = totals[totals.argmax() :]
    # A rise of three standard errors, and by half, is no accident or heaping at round numbers.
    rises = tail[1:] > 1.5 * tail[:-1] + 3 * np.sqrt(tail[:-1] + 1)
    if len(tail) > 3 and tail[-1] <= _THIN_TAIL * tail[0] and rises.sum() <= len(tail) // 10:
        warnings.warn(
            "the target looks like counts, but is read as classes, one for each whole number. Set "
            "target_type='continuous' to find where it is high or low, or target_type='classes' "
            "to keep them.",
            stacklevel=2,
        )


def warn_of_copies(columns: Sequence[Ranks], target: np.ndarray) -> None:
    """The target is each row's class number, or its value if it is continuous."""
    codes = target if target.dtype.kind == "u" else pd.factorize(target)[0].astype(np.uint32)
    counts = _core.count_codes(codes, int(codes.max(initial=0)) + 1)
    own = Ranks(codes, np.arange(len(counts)), counts)
    if share := share_of_copies([*columns, own], _MANY_COPIES):
        warnings.warn(
            f"over {math.floor(share * 20 - 1e-9) / 20:.0%} of the rows are exact copies of "
            "others, though the columns are too rich for that to be chance. Each copy counts as "
            "new evidence, so noise can look real. If they come from a join or from "
            "oversampling, drop them.",
            stacklevel=2,
        )
