"""Planting a change in a real log, and telling whether an alarm names it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.changes.logs import Log

LEAST_JACCARD = 0.7
# An alarm is in time within so many days, or so many of the segment's rows, whichever is later.
DAYS_ALLOWED, ROWS_ALLOWED = 14, 300
EPISODE_DAYS = 21


class Trial(NamedTuple):
    log: Log  # With the change, up to the deadline.
    inside: np.ndarray  # The segment's rows in the untouched log.
    items: tuple
    start: np.datetime64
    deadline: np.datetime64


def holds(X: pd.DataFrame, items: tuple) -> np.ndarray:
    rows = np.ones(len(X), bool)
    for name, value in items:
        members = value if isinstance(value, frozenset) else {value}
        held = X[name].isin(members) | (X[name].isna() & (None in members))
        for span in members:
            if isinstance(span, pd.Interval):
                held |= (X[name] > span.left) & (X[name] <= span.right)
        rows &= held.to_numpy()
    return rows


def jaccard(first: np.ndarray, second: np.ndarray, sizes: np.ndarray) -> float:
    return sizes[first & second].sum() / max(sizes[first | second].sum(), 1)


def draw_segment(log: Log, order: int, first: int, rng: np.random.Generator) -> tuple | None:
    """Items of one row that hold 2% to 6% of all, and of which none could be left out.

    They also hold 1% of the rows just before `first` and just after, or nothing could change.
    """
    sizes, n_near = log.sizes / log.sizes.sum(), len(log.y) // 10
    sides = slice(first - n_near, first), slice(first, first + n_near)
    names = [str(name) for name in log.X if name != "day"]  # A weekday is a set of periods.
    for _ in range(2000 * (order <= len(names))):
        row = log.X.iloc[rng.choice(len(sizes), p=sizes)]
        items = tuple((str(name), row[name]) for name in rng.choice(names, order, replace=False))
        if any(pd.isna(value) for _, value in items):
            continue
        inside = holds(log.X, items)
        share = sizes[inside].sum()
        is_there = all(sizes[side][inside[side]].sum() >= sizes[side].sum() / 100 for side in sides)
        parents = (items[:at] + items[at + 1 :] for at in range(order))
        if (
            is_there
            and 0.02 <= share <= 0.06
            and all(share < LEAST_JACCARD * sizes[holds(log.X, parent)].sum() for parent in parents)
        ):
            return items
    return None


def plant(log: Log, kind: str, order: int, seed: int) -> Trial | None:
    """It starts in the middle half of the rows. The kind "control" changes nothing."""
    rng, days = np.random.default_rng(seed), log.days
    day = days[int(rng.uniform(0.3, 0.7) * len(days))]
    if (items := draw_segment(log, order, days.searchsorted(day), rng)) is None:
        return None
    inside = holds(log.X, items)
    is_hit = inside & (days >= day)
    enough = np.cumsum(log.sizes * is_hit).searchsorted(ROWS_ALLOWED)
    last = max(day + DAYS_ALLOWED - 1, days[min(enough, len(days) - 1)])
    if kind == "episode":
        is_hit &= days < day + EPISODE_DAYS
        last += 2 * EPISODE_DAYS
    # One more day's rows end the last period.
    is_kept = days <= days[min(days.searchsorted(last, "right"), len(days) - 1)]
    first_day = log.time[0].astype("M8[D]")
    changed = _changed(log, kind, is_hit, is_kept, rng)
    return Trial(changed, inside, items, first_day + day, first_day + last + 1)


def _changed(log: Log, kind: str, is_hit: np.ndarray, is_kept: np.ndarray, rng: Any) -> Log:
    counts = log.sizes.astype(np.int64)
    if kind == "amount":
        return log._replace(y=log.amounts + is_hit * log.amounts.std()).take(is_kept)
    if kind == "control":
        return log.take(is_kept)
    is_volume = kind == "volume"
    moved = rng.binomial(counts, 0.9 if is_volume else 0.5) * (is_hit & (is_volume | ~log.y))
    # A row of a table of counts is parted in two: what stays, and what becomes events.
    twice = np.arange(len(counts)).repeat(2)
    parts = np.column_stack([counts - moved, moved * (not is_volume)]).ravel()
    rows = (parts > 0) & is_kept[twice]
    y = np.column_stack([log.y, np.ones(len(counts), bool)]).ravel()[rows]
    weights = None if log.weights is None else parts[rows].astype(float)
    groups = None if log.groups is None else log.groups[twice[rows]]
    return Log(log.X.iloc[twice[rows]], y, log.time[twice[rows]], None, weights, groups)


def naming_alarm(log: Log, trial: Trial, changes: pd.DataFrame, kind: str) -> Any:
    """The first that names the segment in time, by its rows in the untouched `log`, or None."""
    is_timely = (changes["time"] >= trial.start) & (changes["time"] < trial.deadline)
    is_of_kind = (changes["kind"] == "volume") == (kind == "volume")
    for change in changes[is_timely & (is_of_kind | (kind == "control"))].itertuples():
        if jaccard(holds(log.X, change.items), trial.inside, log.sizes) >= LEAST_JACCARD:
            return change
    return None
