"""How much of one segment's move is owed to another's, through the rows that they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ric._changes.channels import BINOMIAL, NORMAL, Gauge
from ric._changes.scanner import Signals
from ric._changes.scene import Scene, Shifts
from ric._changes.segments import Segment

# A move is explained if this share of it is.
EXPLAINED = 0.5
_STEEPEST = 20
_NEARLY_ALL = 0.85
_USUAL_PERIODS = 56


@np.errstate(all="ignore")
def share_explained(
    gauge: Gauge,
    cause: Shifts,
    effect: Shifts,
    inside: np.ndarray,
    outside: np.ndarray,
    fractions: np.ndarray | None = None,
    reaches: np.ndarray | float = np.inf,
) -> np.ndarray:
    """`inside` and `outside` are the effect's shares of the cause's rows and of the other rows.

    A rate moves with the cause's rate, and with the cause's part in it. A cause that is on record
    has the `fractions` of its footprint. It may have moved its rows by one ratio, and so by more
    points where the level is higher. Its own rate counts as having moved by its `reaches` at most.
    """
    fraction = 1 if fractions is None else fractions
    if gauge.is_volume:
        parts = [inside * sum(cause.levels) / sum(effect.levels)]
        rest = (cause.moves - effect.moves) / (1 - inside)
    else:
        parts = [
            np.minimum(inside * ours / theirs, 1 / fraction)
            for ours, theirs in zip(cause.sizes, effect.sizes, strict=True)
        ]
        rest = (cause.moves - inside * effect.moves * fraction) / (1 - inside)
    # A part does not explain its own move. For that, the rest of the cause must have moved.
    is_part = (parts[0] * fraction > _NEARLY_ALL) & (inside < _NEARLY_ALL) & (fractions is not None)
    moves = np.where(is_part & (rest / cause.moves < 1), rest, cause.moves)
    if gauge.is_volume:
        return np.nan_to_num(moves * (inside - outside) / effect.moves).clip(-9, 9)
    there, here, slope = cause.levels[1], effect.levels[1], 1.0
    if fractions is not None and gauge.family != NORMAL and gauge.expected < 0:
        slope = np.fmax(here / there, (1 - here) / (1 - there) if gauge.family == BINOMIAL else 1)
        slope = np.clip(np.nan_to_num(slope, nan=1), 1, _STEEPEST)
    by_mix = (there - here) * (parts[0] - parts[1]) / np.maximum(1 - parts[1], 0.5)
    return np.nan_to_num(
        (np.clip(moves, -reaches, reaches) * parts[0] * slope + by_mix) / effect.moves
    ).clip(-9, 9)


class Footprint(NamedTuple):
    """How a changed segment overlaps those that are tallied, by the sample at its alarm."""

    overlaps: np.ndarray  # The share of its rows that each holds.
    doubt: float  # One over the sampled rows that say so, or less if few others were left out.
    fraction: float = 1.0  # Its share of the rows of the tallied segment that stands for it.

    @classmethod
    def of(cls, scene: Scene, segment: Segment, tallied: Segment, start: int) -> "Footprint":
        if not segment:
            return cls(scene.shares(start), 0.0)
        overlaps, n_rows = scene.overlaps(segment, start)
        n_around = n_rows if segment == tallied else scene.sampled_near(tallied, start).n_rows
        unsampled = 1 - 1 / max(period.scale for period in scene.periods[-64:])
        return cls(overlaps, unsampled / max(n_rows, 1), max(n_rows, 1) / max(n_around, 1))


class Cause(NamedTuple):
    """A tallied segment, of which the part with this footprint was changed in these periods."""

    segment: Segment
    footprint: Footprint
    start: int
    stop: int
    reach: float = np.inf  # How far the change can have moved another kind of rate in its rows.


def _sums_as_changed(scene: Scene, causes: Sequence[Cause]) -> np.ndarray:
    """Running sums in which each cause is as it was before its start, except while it lasted.

    Its ups and downs at other times are no part of the change, and must explain nothing.
    """
    sums = np.stack([scene.running_sums(cause.segment) for cause in causes], axis=2)
    rows, each = scene.scanner.history.sums[:, 0, 0], np.arange(len(causes))
    starts, stops = scene.places(np.array([cause[2:4] for cause in causes]).T)
    firsts = np.maximum(starts - _USUAL_PERIODS, 0)
    usual = (sums[starts, :, each] - sums[firsts, :, each]).T
    usual /= np.maximum(rows[starts] - rows[firsts], 1e-300)
    within = np.arange(len(rows))[:, None].clip(starts, stops)
    return (
        sums[within, :, each].transpose(0, 2, 1) + usual * (rows[:, None] - rows[within])[:, None]
    )


def shares_explained(scene: Scene, causes: Sequence[Cause], signals: Signals) -> np.ndarray:
    """A row for each cause, with the share of each signal that it explains at most."""
    gauge, cells, scanner = scene.channels.gauges[signals.gauge], signals.segments, scene.scanner
    since, starts = scanner.since[signals.gauge, cells], signals.starts
    sums = _sums_as_changed(scene, causes)
    ours = scene.shifts(gauge, sums, np.arange(len(causes))[:, None], since, starts)
    theirs = scene.shifts(gauge, scanner.history.sums, cells, since, starts)
    inside = np.array([cause.footprint.overlaps[cells] for cause in causes])
    if not gauge.is_volume:  # All rows hold each segment, however large that is by now.
        are_whole = [not cause.segment for cause in causes]
        inside[are_whole] = (theirs.sizes[0] / np.maximum(ours.sizes[0], 1e-300))[are_whole]
    doubt, fractions = np.array([cause.footprint[1:] for cause in causes]).T[..., None]
    doubt = 2 * np.sqrt((inside * (1 - inside).clip(0) + doubt) * doubt)
    own = (
        fractions
        * (ours.window[..., 0] + ours.earlier[..., 0])
        / np.maximum(sum(ours.sizes), 1e-300)
    )
    outside = (scene.shares(int(starts.min()))[cells] - inside * own) / np.maximum(1 - own, 1e-9)
    bounds = np.clip([inside - doubt, inside + doubt], 0, 1)
    # No other class's change explains a class that is new.
    reaches = np.array([[cause.reach] for cause in causes])
    reaches = np.where(np.isfinite(reaches) & (theirs.earlier[:, 0] == 0), 0, reaches)
    sides = bounds, outside.clip(0, 1)
    explained = share_explained(gauge, ours, theirs, *sides, fractions, reaches).max(axis=0)
    if not gauge.is_volume:
        return explained
    with np.errstate(all="ignore"):
        swapped = _shares_swapped(scene, causes, signals, ours, theirs)
        # The number of all rows moves with the number in the cause.
        lengths = scanner.now - starts, starts - np.maximum(since, scanner.first)
        own, whole = (
            x.window[..., 0] / lengths[0] - x.earlier[..., 0] / lengths[1] for x in (ours, theirs)
        )
        of_all = (own / whole - ours.levels[1]) / (1 - ours.levels[1])
    of_all[[not cause.segment for cause in causes]] = 1
    return np.nan_to_num(np.where(cells == 0, of_all, np.fmax(explained, swapped))).clip(-9, 9)


def _shares_swapped(
    scene: Scene, causes: Sequence[Cause], signals: Signals, ours: Shifts, theirs: Shifts
) -> np.ndarray:
    """The rows that one value gains may all have come from one other value of its column."""
    segments, gauge, scanner = scene.segments, scene.channels.gauges[0], scene.scanner
    items, since = segments.items[signals.segments].T, scanner.since[0, signals.segments]
    columns = np.array([x.segment[0][0] if len(x.segment) == 1 else -2 for x in causes])
    parts = scene.shifts(gauge, scanner.history.sums, items, since, signals.starts)
    ratios = -parts.moves / ours.moves[:, None]
    is_swap = (
        (segments.item_columns[items] == columns[:, None, None]) & (ratios > 0.5) & (ratios < 2)
    )
    # A pair keeps its part of the value's rows.
    shares = parts.moves * sum(theirs.levels) / sum(parts.levels) / theirs.moves
    return np.where(is_swap, shares, -np.inf).max(axis=1)
