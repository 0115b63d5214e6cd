"""What every worker tallies: each segment and class that the detector may come to watch."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._changes.census import Census, Newcomers
from ric._changes.channels import Channels
from ric._changes.detector import Detector
from ric._changes.opening import FEW_ROWS
from ric._changes.segments import Segments
from ric._changes.tuning import (
    ADMITTED_SHARE,
    BLOCK_CELLS,
    MOST_VALUES,
    PAIRED_SHARE,
    REVIEW_PERIODS,
)

# A crowded column has tallies for at most so many of the values that were ever common in it.
_MOST_CANDIDATES = 4096
# The detector's pairs come and go, so the workers tally up to this many times as many.
_PAIRS_TO_SPARE = 2
# With those that were paired at first, a column stays under the kernel's 1,024 paired items.
_MOST_NEWLY_PAIRED = 1023 - MOST_VALUES
# The census has other stretches of periods than the detector's reviews, so it asks for less.
_LEAST_PAIRED_SHARE = PAIRED_SHARE / 8
# The samples of all periods have at most so many rows, and this share of a large partition's.
_MOST_SAMPLED_ROWS = 2**20
_SAMPLED_SHARE = 0.1


class Plan(NamedTuple):
    names: Sequence[Hashable]
    segments: Segments
    channels: Channels
    seed: int
    periods: np.ndarray  # Those that have rows, rising.
    n_rows: np.ndarray  # For each of them.
    n_sampled: np.ndarray

    @classmethod
    def of(cls, detector: Detector, census: Census, largest_partition: int) -> "Plan":
        tallier, n_rows = detector.tallier, census.n_rows.to_numpy()
        n_columns = max(len(tallier.segments.columns), 1)
        most = min(_MOST_SAMPLED_ROWS, BLOCK_CELLS // n_columns)
        share = min(max(FEW_ROWS / largest_partition, _SAMPLED_SHARE), 1)
        wanted = np.ceil(share * n_rows).astype(np.int64).clip(max=tallier.n_sampled)
        n_sampled = wanted.clip(max=_level_for(wanted, most))
        # Rows that come later join the open period's sample, which must be as dense as theirs.
        n_sampled[-1] = tallier.n_sampled
        segments = _widened(tallier.segments, census, _PAIRS_TO_SPARE * tallier.most_pairs)
        channels = tallier.channels.watching(_classes_ever_watched(detector, census))
        periods = census.n_rows.index.to_numpy()
        return cls(detector.names, segments, channels, tallier.seed, periods, n_rows, n_sampled)


def _level_for(sizes: np.ndarray, total: int) -> int:
    """The highest cap under which the sizes add up to at most a total, though at least 1."""
    ordered = np.sort(sizes)
    levels = (total - ordered.cumsum() + ordered) // np.arange(len(ordered), 0, -1)
    return max(int(levels.max()), 1)


def _classes_ever_watched(detector: Detector, census: Census) -> list[int]:
    trial, watched = detector.copy(), set[int]()
    for _, classes in census.classes.groupby(census.classes):
        trial.meet_classes(classes.index.to_numpy(np.uint16))
        watched.update(trial.tallier.channels.classes)
    return sorted(watched)


def _widened(first: Segments, census: Census, most_pairs: int) -> Segments:
    """With the values that may be listed, and pairs of the items that are ever common."""
    peaks = np.max([weights / weights[0] for weights in census.items.values()], axis=0)
    columns, shares = [], [np.zeros(1)]
    for at, column in enumerate(first.columns):
        new = _candidates(census.newcomers[at], census.n_rows) if at in census.newcomers else {}
        columns.append(column.with_values(list(new)))
        listed = peaks[first.layout.firsts[at] :][: column.n_codes]
        spare = np.zeros(columns[-1].room - columns[-1].n_codes)
        own = np.concatenate([listed * (listed > _LEAST_PAIRED_SHARE), [*new.values()], spare])
        own[np.argsort(-own, kind="stable")[_MOST_NEWLY_PAIRED:]] = 0
        shares.append(own)
    wide, priorities = Segments(tuple(columns), first.paired), np.concatenate(shares)
    paired = wide.with_pairs(priorities, np.ones(len(priorities)), most_pairs).paired
    return Segments(wide.columns, paired)


def _candidates(newcomers: Newcomers, n_rows: pd.Series) -> dict[Any, float]:
    """The values that may be listed, each with its highest share of a stretch's rows."""
    bursts = _peak_shares(newcomers.leaders, n_rows, 1)
    common = bursts[bursts >= ADMITTED_SHARE].nlargest(_MOST_CANDIDATES)
    keys = [*newcomers.arrivals["key"], *common.index]
    peaks = _peak_shares(newcomers.leaders, n_rows, REVIEW_PERIODS)
    return {newcomers.values[key]: peaks.get(key, _LEAST_PAIRED_SHARE) for key in keys}


def _peak_shares(leaders: pd.DataFrame, n_rows: pd.Series, n_periods: int) -> pd.Series:
    """By value, its highest share of the rows of so many periods."""
    stretches, totals = leaders["period"] // n_periods, n_rows.groupby(n_rows.index // n_periods)
    shares = leaders["rows"] / stretches.map(totals.sum())
    return shares.groupby([leaders["key"], stretches]).sum().groupby(level="key").max()
