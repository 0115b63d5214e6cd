"""Notes on a sample that can be mined, but probably not as the user meant."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ric import _core
from ric._encoding.classes import Classes
from ric._encoding.continuous import winsorised
from ric._encoding.copies import Ranks, share_of_copies, share_of_twins
from ric._encoding.date_text import is_date_text
from ric._encoding.keys import find_key
from ric._encoding.leaks import find_leaks
from ric._encoding.sample import EncodedSample
from ric._encoding.vocabulary import MOST_NUMBER_CATEGORIES
from ric._table.scales import scale_of_value
from ric._table.values import Values, is_number

# A column with more values than this may hold tokens, in which letter case matters.
_MOST_SPELLINGS = 1000
_FEWEST_COUNTS = 5
# In a target of counts, the largest value has at most this share of the commonest one's rows.
_THIN_TAIL = 0.05
# This many whole numbers at uneven steps are unlikely to be the numbers of classes.
_FEWEST_LARGE_COUNTS = 12
_MANY_COPIES = 0.25
_FEWEST_GROUPS = 20
# Weights look like a survey's if there are many rows, few weights are small, and few rows repeat.
# A table of counts has small counts, or lists the same cells once for each class.
_FEWEST_SURVEYED, _LEAST_SURVEY_WEIGHT, _FEW_TWINS = 100, 20, 0.1


def notes_on_values(values: Values, name: Hashable) -> Iterator[str]:
    """Notes on a column's sorted values, if it is read as categories without being listed so."""
    array = values.array
    if array.dtype != object or len(array) <= MOST_NUMBER_CATEGORIES:
        return
    looked_at = array[:: 1 + len(array) // 100]
    most = max(MOST_NUMBER_CATEGORIES, 0.8 * len(looked_at))
    # The dates that have a time zone come first.
    if {scale_of_value(array[0]), scale_of_value(array[-1])} == {"dates", "dates with a time zone"}:
        yield (
            f"column {name!r} holds dates with and without a time zone, and so is read as "
            "categories. Give them all one to have it binned."
        )
    if sum(map(_reads_as_number, looked_at)) > most:
        yield (
            f"column {name!r} is mostly numbers, but holds text and so is read as categories. "
            "Convert it with pandas.to_numeric to have it binned, or list it in "
            "categorical_features."
        )
    if sum(map(is_date_text, looked_at)) > most:
        yield (
            f"column {name!r} holds dates as text, and so is read as categories. Convert it with "
            "pandas.to_datetime to have it binned, or list it in categorical_features."
        )


def notes_on_case(values: Values, name: Hashable) -> Iterator[str]:
    """Single letters are spared, since codes often use both cases."""
    if values.array.dtype != object or len(values) > _MOST_SPELLINGS:
        return
    spellings: dict[str, str] = {}
    for value in values.array.tolist():
        is_word = isinstance(value, str) and len(value) > 1
        if is_word and (first := spellings.setdefault(value.casefold(), value)) != value:
            yield (
                f"column {name!r} has values that differ only in letter case, such as {first!r} "
                f"and {value!r}, and they are kept apart. If they are the same, spell them alike."
            )
            return


def _reads_as_number(value: Any) -> bool:
    if not isinstance(value, str):
        return is_number(value)
    try:
        return bool(pd.notna(float(value)))
    except ValueError:
        return False


def notes_on_counts(classes: Classes) -> Iterator[str]:
    labels = classes.labels
    if len(labels) < _FEWEST_COUNTS or not all(map(is_number, labels)) or labels[0] < 0:
        return
    steps = np.diff(labels)
    is_uneven = len(labels) >= _FEWEST_LARGE_COUNTS and steps.sum() > 1.5 * len(steps) * steps.min()
    if is_uneven or (labels[0] in (0, 1) and _thins_out(classes.totals / classes.units)):
        yield (
            "the target looks like counts, but is read as classes, one for each whole number. Set "
            "target_type='continuous' to find where it is high or low, or target_type='classes' "
            "to keep them."
        )


def _thins_out(totals: np.ndarray) -> bool:
    """Whether the totals fall away after their peak, as those of counts do and classes' seldom."""
    tail = totals[totals.argmax() :]
    # A rise must be too large to come from chance, or from heaping at round numbers.
    rises = tail[1:] > 1.5 * tail[:-1] + 3 * np.sqrt(tail[:-1] + 1)
    return bool(
        len(tail) > 3 and tail[-1] <= _THIN_TAIL * tail[0] and rises.sum() <= len(tail) // 10
    )


def notes_on_copies(columns: Sequence[Ranks], target: np.ndarray) -> Iterator[str]:
    """The target is each row's class number, or its value if it is continuous."""
    codes = target if target.dtype.kind == "u" else pd.factorize(target)[0].astype(np.uint32)
    counts = _core.count_codes(codes, int(codes.max(initial=0)) + 1)
    labels = Ranks(codes, np.arange(len(counts)), counts)
    if share := share_of_copies([*columns, labels], _MANY_COPIES):
        yield (
            f"over {math.floor(share * 20 - 1e-9) / 20:.0%} of the rows are exact copies of "
            "others, though the columns are too rich for that to be chance. Each copy counts as "
            "new evidence, so noise can look real. If they come from a join or from "
            "oversampling, drop them."
        )


def notes_on_weights(columns: Sequence[Ranks], weights: np.ndarray) -> Iterator[str]:
    """A note on whole weights that were read as counts of rows, but look like a survey's."""
    is_heavy = (
        len(weights) >= _FEWEST_SURVEYED and np.quantile(weights, 0.1) >= _LEAST_SURVEY_WEIGHT
    )
    if is_heavy and share_of_twins(columns) < _FEW_TWINS:
        yield (
            "the weights are whole numbers, so a row is read as that many independent rows. If "
            "they are survey weights, the result looks far surer than it is. Set "
            "weight_type='relative' for those, or weight_type='count' if they do count rows."
        )


def notes_on_groups(sample: EncodedSample) -> Iterator[str]:
    if 0 < sample.n_groups < _FEWEST_GROUPS:
        groups = "1 group" if sample.n_groups == 1 else f"{sample.n_groups} groups"
        yield (
            f"the rows are in only {groups}, too few to judge by: little can be proven, and "
            "intervals are wide. If the groups are what you want to compare, pass them as a column "
            "and not as groups."
        )


def notes_on_target(targets: np.ndarray, counts: np.ndarray | None) -> Iterator[str]:
    scaled = targets / (np.abs(targets).max(initial=0) or 1)
    calm = winsorised(scaled, counts)
    if (calm != scaled).any() and calm.var() < scaled.var() / 4:
        wildest = targets[np.abs(calm - scaled).argmax()]
        yield (
            f"the target holds {wildest:g}, far from all its other values. Means include it, so "
            "they can mislead. If it is an error or stands for 'unknown', drop that row."
        )


def notes_on_columns(sample: EncodedSample, columns: Sequence[Ranks]) -> Iterator[str]:
    names, groups = sample.schema.names, sample.groups
    if groups is None and (key := find_key(sample, columns)):
        name, groups = names[key[0]], key[1]
        yield (
            f"column {name!r} looks like a key, and the rows that share one are alike. They are "
            "taken to be independent, so noise can look real and intervals are too narrow. Pass "
            f"groups=X[{name!r}] to allow for that."
        )
    if leaks := find_leaks(sample, columns, groups):
        first, *others = (repr(names[at]) for at in leaks[:6])
        yield (
            f"column {first} all but settles the target alone, so it may be a leak. If it is known "
            "only after the target is, drop it, since it hides every other finding."
        ) + f" The same holds for {', '.join(others)}." * bool(others)
