"""Patterns that the user names: checking them, and finding the sampled cells that hold them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Vocabulary
from ric._limits import MAX_ORDER
from ric._table.column import Column
from ric._table.scales import open_ends, position_of_value, positions_of, scale_of, scale_of_value
from ric._table.schema import Schema
from ric._table.values import plain

Item = tuple[int, Any]  # A column's position, and the user's value.
Pattern = tuple[Item, ...]


def read_patterns(patterns: Any, schema: Schema) -> list[Pattern]:
    """From a list of dicts or of tuples of items, or from one such pattern."""
    if isinstance(patterns, Mapping) or _is_tuple_of_items(patterns, schema):
        patterns = [patterns]
    if isinstance(patterns, str | pd.DataFrame) or not hasattr(patterns, "__iter__"):
        raise TypeError("patterns must be a list of {column: value}, such as patterns_['items']")
    return [_read_pattern(pattern, schema) for pattern in patterns]


def _is_tuple_of_items(found: Any, schema: Schema) -> bool:
    first: Any = found[0] if isinstance(found, tuple) and found else None
    if not isinstance(first, tuple) or len(first) != 2:
        return False
    return not isinstance(first[0], tuple) or first[0] in schema.names


def _read_pattern(pattern: Any, schema: Schema) -> Pattern:
    pairs = list(pattern.items()) if isinstance(pattern, Mapping) else pattern
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    ):
        raise TypeError(f"a pattern is a dict or a tuple of (column, value), not {pattern!r}")
    if not 1 <= len(pairs) <= MAX_ORDER:
        raise ValueError(f"a pattern needs 1 to {MAX_ORDER} items, not {len(pairs)}")
    items = {}
    for name, value in pairs:
        position = schema.position(name)
        if position is None:
            raise ValueError(f"the pattern names {name!r}, which is not a column of the model")
        if position in items:
            raise ValueError(f"the pattern names column {name!r} twice")
        items[position] = _read_value(value, name, schema.sparse)
    return tuple(sorted(items.items()))


def _read_value(value: Any, name: Hashable, is_sparse: bool) -> Any:
    value = frozenset(map(plain, value)) if isinstance(value, set | frozenset) else plain(value)
    if not pd.api.types.is_hashable(value):
        raise TypeError(f"the pattern gives column {name!r} the unhashable value {value!r}")
    if is_sparse and value != 1:
        raise ValueError(
            f"column {name!r} is sparse or of baskets, so its only item is True, not {value!r}"
        )
    return True if is_sparse else value


def holders(column: Column, value: Any, coding: Coding, name: Hashable) -> np.ndarray:
    """For each of a distinct column's values, and last for missing: does it hold the item?"""
    coding = coding.for_matching([value]) if isinstance(coding, Bins) else coding
    if (codes := coding.codes_of(value)) is not None:
        return np.isin(coding.lookup(column, name), codes)
    if isinstance(value, pd.Interval):
        return np.append(_within(column, value, name), False)
    members = value if isinstance(value, frozenset) else {value}
    held = np.array([cell in members for cell in [*column.values.objects(), None]])
    if OTHER in members and isinstance(coding, Vocabulary) and coding.has_other:
        held |= holders(column, OTHER, coding, name)
    if isinstance(coding, Bins):
        for interval in (member for member in members if isinstance(member, pd.Interval)):
            held |= holders(column, interval, coding, name)
    return held


def _within(column: Column, interval: pd.Interval, name: Hashable) -> np.ndarray:
    scale = scale_of_value(interval.left) or "numbers"
    if column.n_values and scale_of(column.values) != scale:
        raise ValueError(f"column {name!r} does not hold {scale}, so no cell is in {interval}")
    positions = positions_of(column.values)
    low, high = position_of_value(interval.left), position_of_value(interval.right)
    from_low = interval.closed_left or interval.left == open_ends(scale)[0]
    above = positions >= low if from_low else positions > low
    return above & (positions <= high if interval.closed_right else positions < high)
