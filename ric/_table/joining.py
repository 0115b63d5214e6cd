"""Joining the parts of a column end to end."""

from collections.abc import Sequence

import numpy as np

from ric import _core
from ric._table.column import Column, code_lookup, code_type, deduplicate
from ric._table.few_rows import FEW_ROWS
from ric._table.packed import PackedText, factorize_text, join_packed
from ric._table.values import Values, comparable

# More objects than this are mostly identifiers, where hashing costs the most and saves the least.
_MOST_OBJECTS_TO_HASH = 100_000


def join_columns(parts: Sequence[Column], rows: Sequence[np.ndarray] | None = None) -> Column:
    """The parts as one column, or some rising rows of each, less the values that no cell uses."""
    if rows is not None:
        parts = [
            part if len(kept) == len(part) else Column(part.values, part.codes.take(kept))
            for part, kept in zip(parts, rows, strict=True)
        ]
    if len(parts) > 2 and all(part.values is parts[0].values for part in parts):
        # Any code past the last value is a missing cell, in a wider type too.
        return _without_unused(Column(parts[0].values, np.concatenate([x.codes for x in parts])))
    if len(parts) > 2 and all(max(len(part.codes), len(part.values)) <= FEW_ROWS for part in parts):
        return _without_unused(_end_to_end(parts))
    used = [part.counts()[:-1].nonzero()[0] for part in parts]
    values, places = _join_values(
        [
            part.values if len(codes) == part.n_values else part.values.take(codes)
            for part, codes in zip(parts, used, strict=True)
        ]
    )
    new_places = np.split(places, np.cumsum([len(codes) for codes in used[:-1]], dtype=np.int64))
    codes = [
        _core.recode(part.codes, code_lookup(part.n_values, old, new, len(values)))
        for part, old, new in zip(parts, used, new_places, strict=True)
    ]
    return Column(values, np.concatenate(codes))


def _without_unused(column: Column) -> Column:
    used = column.counts()[:-1].nonzero()[0]
    if len(used) == column.n_values:
        return column
    lookup = code_lookup(column.n_values, used, np.arange(len(used)), len(used))
    return Column(column.values.take(used), _core.recode(column.codes, lookup))


def _end_to_end(parts: Sequence[Column]) -> Column:
    """With no step for each part, which is most of the cost of small ones."""
    values, places = _join_values([part.values for part in parts])
    sizes, lengths = np.array([(len(part.values), len(part.codes)) for part in parts]).T
    codes = np.concatenate([part.codes for part in parts]).astype(np.int64)
    is_missing = codes >= sizes.repeat(lengths)
    codes += (sizes.cumsum() - sizes).repeat(lengths)
    codes[is_missing] = len(places)
    return Column(values, np.append(places, len(values)).astype(code_type(len(values)))[codes])


def _join_values(parts: list[Values]) -> tuple[Values, np.ndarray]:
    """The values of all parts, and where each went."""
    places = np.arange(sum(map(len, parts)), dtype=np.int64)
    are_few = len(places) <= _MOST_OBJECTS_TO_HASH
    if (packed := join_packed(parts)) is not None:
        return factorize_text(packed, places) if are_few else (PackedText(packed), places)
    alike = comparable(parts)
    values = Values(np.concatenate([part.array for part in alike]), alike[0].utc)
    return deduplicate(values) if are_few or values.array.dtype != object else (values, places)
