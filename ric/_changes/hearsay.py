"""Changes that another watch has noticed, so that one cause is not told twice."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ric._changes.columns import FIRST_VALUE, MISSING, WatchedColumn
from ric._changes.explaining import EXPLAINED
from ric._changes.record import Change
from ric._changes.scene import Scene
from ric._changes.segments import Segment, holds
from ric._encoding.bins import members_of
from ric._table.scales import position_of_value, scale_of_value

_PERIODS_LOOKED_AT = 16


def segment_like(items: Sequence[Any], scene: Scene, names: Sequence[Hashable]) -> Segment:
    """The nearest to a pattern in the watched columns' codes. An item that has none is left out."""
    values = dict(items)
    conditions = (
        (at, _codes_like(column, values[names[column.position]]))
        for at, column in enumerate(scene.segments.columns)
        if names[column.position] in values
    )
    return tuple(condition for condition in conditions if condition[1])


def _codes_like(column: WatchedColumn, value: Any) -> tuple[int, ...]:
    members = list(members_of(value))
    codes = {MISSING} if None in members else set()
    for member in members:
        is_range = isinstance(member, pd.Interval)
        scale = scale_of_value(member.left if is_range else member)
        if column.bins is None:
            listed = enumerate(column.values, FIRST_VALUE)
            codes |= {
                code
                for code, x in listed
                if x == member or (is_range and scale_of_value(x) == scale and x in member)
            }
        elif scale == column.bins.scale:
            ends = (member.left, member.right) if is_range else (member, member)
            low, high = map(position_of_value, ends)
            last = int(column.bins.cuts.searchsorted(high))
            first = min(int(column.bins.cuts.searchsorted(low, "right")), last)
            codes |= set(range(FIRST_VALUE + first, FIRST_VALUE + last + 1))
    return tuple(sorted(codes))


def explains(scene: Scene, names: Sequence[Hashable], cause: Change, effect: Change) -> bool:
    """Whether one change accounts for most of another's move in its rate, by their shared rows."""
    is_at_once = cause.row > effect.before_start and cause.after_start < effect.row
    is_near = cause.row >= effect.after_start - (effect.row - effect.before_start) // 4
    if not (is_at_once and is_near) or cause.items is None or effect.items is None:
        return False
    segment = segment_like(effect.items, scene, names)
    rows = scene.sampled_in(segment, scene.scanner.now - _PERIODS_LOOKED_AT, scene.scanner.now)
    if not rows.n_rows or effect.kind != "rate":
        return False
    theirs = segment_like(cause.items, scene, names)
    overlap, move = holds(rows.codes, theirs).mean(), effect.after - effect.before
    if cause.kind == "rate":
        if cause.label != effect.label and effect.before == 0:
            return False  # A new class speaks for itself.
        caused = overlap * (cause.after - cause.before)
        return bool(
            (caused / move if cause.label == effect.label else abs(caused / move)) >= EXPLAINED
        )
    if not cause.items:
        return False
    # The cause's rows came or went, in proportion to their part in the effect's rows lately.
    every = scene.sampled_in((), scene.scanner.now - _PERIODS_LOOKED_AT, scene.scanner.now)
    lift = overlap / max(holds(every.codes, theirs).mean(), 1e-9)
    gap = (
        1.0 if math.isnan(cause.target_inside) else abs(cause.target_inside - cause.target_outside)
    )
    return bool(np.abs((cause.after - cause.before) * lift * gap / move) >= EXPLAINED)
