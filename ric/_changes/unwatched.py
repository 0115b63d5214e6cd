"""What a monitor leaves unwatched, so that no one takes its silence there for good news."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ric._changes.detector import Detector
from ric._changes.monitor import Monitor
from ric._changes.segments import Segment
from ric._changes.tallier import Tallier
from ric._changes.tuning import (
    MOST_CLASSES,
    MOST_COLUMNS,
    MOST_PAIRED_COLUMNS,
    PAIRED_SHARE,
    REVIEW_PERIODS,
)


class Unwatched(NamedTuple):
    """Columns are given by name. Nothing is known of them until the first periods are over."""

    time_columns: Sequence[Hashable] = ()  # They only tell the time.
    n_surplus_columns: int = 0
    unpaired_columns: Sequence[Hashable] = ()
    unpaired_items: Sequence[str] = ()  # Common enough to be paired, but there is no room.
    crowded_columns: Sequence[Hashable] = ()  # Their rarer values are not listed.
    classes: Sequence[Any] = ()


def unwatched_by(monitor: Monitor) -> Unwatched:
    if (detector := monitor.detector) is None:
        return Unwatched()
    names, tallier = detector.names, detector.tallier
    columns, n_read = tallier.segments.columns, min(len(names), MOST_COLUMNS)
    # A sparse matrix has its commonest columns watched, wherever they are.
    left_out = [] if monitor.schema.sparse else sorted({*range(n_read)} - {*detector.positions})
    unpaired = columns[MOST_PAIRED_COLUMNS:] if tallier.has_pairs else ()
    return Unwatched(
        [names[at] for at in left_out],
        len(names) - n_read,
        [names[column.position] for column in unpaired],
        [tallier.segments.text(item, names) for item in _items_without_room(tallier)],
        [names[column.position] for column in columns if not column.is_complete],
        [detector.labels[number] for number in detector.seen[MOST_CLASSES:]],
    )


def estimated_changes(detector: Detector) -> set[str]:
    """The ids of those whose segments are not tallied, or may have been listed late."""
    segments = detector.tallier.segments

    def is_estimated(segment: Segment) -> bool:
        is_listed = all(segments.columns[at].is_complete for at, _ in segment)
        return not is_listed or segments.cells(segment) is None

    return {x.change.id for x in detector.episodes if x.segment and is_estimated(x.segment)}


def _items_without_room(tallier: Tallier) -> list[Segment]:
    """The commonest first. An item that only waits for the next review of the pairs has room."""
    n_items = tallier.segments.n_items
    rows = tallier.scanner.history.sums[:, 0, :n_items]
    lately = rows[-1] - rows[max(len(rows) - 1 - REVIEW_PERIODS, 0)]
    segments = tallier.segments.with_pairs(lately, rows[-1] - rows[0], tallier.most_pairs)
    is_common = (lately > PAIRED_SHARE * lately[0]) & (segments.orders[:n_items] == 1)
    common = np.flatnonzero(is_common & (segments.item_columns < len(segments.paired)))
    return [
        segments.segment(item)
        for item in common[np.argsort(-lately[common], kind="stable")].tolist()
        if segments.item_codes[item] not in segments.paired[segments.item_columns[item]]
    ]
