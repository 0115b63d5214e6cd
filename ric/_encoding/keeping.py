"""Keeping the bounds of a stream's patterns when its sample is encoded again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import entr

from ric._encoding.bins import Bins
from ric._encoding.cuts import RankedColumn
from ric._encoding.sample import Coding
from ric._encoding.split import TargetSplit

# New coarse bins must tell this share more than those in place, and more than chance.
_CLEARLY_BETTER = 1.05


class Kept(NamedTuple):
    codings: Sequence[Coding]
    values: Mapping[int, Iterable[Any]]  # Of the items in place, by column.
    split: TargetSplit | None


def kept_bins(
    fresh: Bins, kept: Kept, column: int, positions: np.ndarray, ranked: RankedColumn, is_fine: bool
) -> Bins:
    """Fine bins gain the bounds in place. Coarse ones are the items, so they stay or go whole."""
    earlier = kept.codings[column]
    if not isinstance(earlier, Bins) or earlier.scale != fresh.scale:
        return fresh
    if is_fine:
        ranges = [value for value in kept.values[column] if isinstance(value, pd.Interval)]
        return replace(fresh, cuts=np.union1d(fresh.cuts, earlier.for_matching(ranges).cuts))
    told, would_tell = (_information(bins.cuts, positions, ranked) for bins in (earlier, fresh))
    by_chance = 2 * fresh.n_ordered * len(ranked.classes.labels)
    is_outdone = would_tell > _CLEARLY_BETTER * told + by_chance
    return fresh if is_outdone else replace(fresh, cuts=earlier.cuts)


def _information(cuts: np.ndarray, positions: np.ndarray, ranked: RankedColumn) -> float:
    """What bins say of the class, over all rows; or with one class, how evenly they are filled."""
    classes = ranked.classes
    n_classes, codes = len(classes.labels), np.append(cuts.searchsorted(positions), len(cuts) + 1)
    cells = codes[ranked.ranks[classes.order]] * n_classes + classes.of_rows
    table = np.bincount(cells, classes.counts, (len(cuts) + 2) * n_classes).reshape(-1, n_classes)
    shares = table / table.sum()
    information = entr(shares.sum(axis=1)).sum()
    if n_classes > 1:
        information += entr(shares.sum(axis=0)).sum() - entr(shares).sum()
    return float(table.sum() * information)
