"""Cutting a stream's matched rows into blocks, and what each row adds to a watch's sums."""

import numpy as np

from ric._changes.channels import BINOMIAL, Channels, with_shares
from ric._changes.rows import Numbers
from ric._drift.recent import Recent
from ric._drift.tuning import BLOCK_ROWS
from ric._patterns.rows import MatchedRows

# In blocks. Rows of one time are kept together, unless they are more than this.
_LONGEST_TIE = 40


def block_ends(recent: Recent, position: int, size: int) -> np.ndarray:
    """Those after `position` that the recent rows have reached, however they were batched."""
    first = position - position % size + size
    if size == BLOCK_ROWS or recent.stop < first or recent.parts[-1].times is None:
        return np.arange(first, recent.stop + 1, size)
    # A table of counts has few rows for each time, and no part of them is a fair sample.
    times = recent.between(position, recent.stop).times
    steps = position + 1 + np.flatnonzero(np.diff(np.asarray(times)))
    longest = _LONGEST_TIE * size
    steps = np.union1d(steps, np.arange(first + -first % longest, recent.stop + 1, longest))
    return steps[np.diff(steps // size, prepend=position // size) > 0]


def numbers_of(rows: MatchedRows) -> Numbers:
    return {name: x for name, x in rows._asdict().items() if name != "matches" and x is not None}


def terms_of(
    rows: MatchedRows, channels: Channels, blocks: np.ndarray | int, second: int
) -> np.ndarray:
    """What each row adds to a watch of another class, and to one of its own.

    The channels know two classes, of which 1 is the watch's. A baseline is the `second` class's.
    """
    numbers = dict(with_shares(numbers_of(rows), blocks))
    numbers.pop("groups", None)
    if channels.family != BINOMIAL:
        return np.stack([channels.terms(numbers, rows.n_rows)] * 2)
    if len(channels.names) == 2:
        terms = np.zeros((2, rows.n_rows, 2))
        terms[0, :, 0] = terms[1, :, 0] = terms[1, :, 1] = numbers.get("weights", 1)
        return terms
    sides = []
    for is_event in (False, True):
        numbers["classes"] = np.full(rows.n_rows, is_event)
        if rows.baselines is not None:
            is_second = (rows.classes == second) == is_event
            numbers["baselines"] = np.where(is_second, rows.baselines, 1 - rows.baselines)
        sides.append(channels.terms(numbers, rows.n_rows))
    return np.stack(sides)
