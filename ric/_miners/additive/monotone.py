"""Monotone columns. Every term is monotone on its own, so their sum is, on any row."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ric import _core
from ric._encoding.bins import Bins
from ric._encoding.sample import EncodedSample
from ric._miners.search.bins import BinnedSample, Packed
from ric._table.schema import Schema


def directions_of(
    schema: Schema, constraints: dict[Hashable, int] | list[int] | None
) -> np.ndarray:
    """For each column, 1 if the prediction may only rise with it, -1 if only fall, and else 0."""
    width = len(schema.names)
    if isinstance(constraints, list):
        if len(constraints) != width:
            raise ValueError(f"monotonic_cst has {len(constraints)} entries for {width} columns")
        return np.array(constraints)
    directions = np.zeros(width, int)
    for name, direction in (constraints or {}).items():
        directions[list(schema.listed("monotonic_cst", [name]))] = direction
    return directions


def without_points(sample: EncodedSample, directions: np.ndarray) -> EncodedSample:
    """In a monotone column, `x=0` at the end of the range must read `x <= 0`, to hold beyond it."""
    codings = list(sample.codings)
    for at in np.flatnonzero(directions).tolist():
        if isinstance(coding := codings[at], Bins):
            codings[at] = replace(coding, points={})
    return replace(sample, codings=codings) if directions.any() else sample


def sign_of(sample: BinnedSample, directions: np.ndarray, pattern: Packed) -> int | None:
    """The sign that a pattern's weight must have: 0 for either, and None if neither would do."""
    signs = set()
    for column, bins in map(_core.unpack_item, pattern):
        if direction := int(directions[sample.position_of(column)]):
            # The one item of a sparse column is its upper end.
            n_ordered = sample.coding_of(column).n_ordered or 2
            is_low, is_high = bins[0] == 0, bins[-1] == n_ordered - 1
            if bins[0] < n_ordered and not (is_low or is_high):
                return None
            signs.add(direction * (is_high - is_low))
    signs.discard(0)
    return None if len(signs) > 1 else sum(signs)
