"""Judging the workers' tallies period by period, as if the detector had read the rows itself.

The plan holds more segments than the detector watches at any one time. The detector lists values
and revises its pairs by its own rules, and is handed the tallies of those that it has then.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ric._changes.census import Census
from ric._changes.coder import Coder
from ric._changes.columns import FIRST_VALUE, HASHED, hashed_codes
from ric._changes.detector import Detector
from ric._changes.plan import Plan
from ric._changes.rows import CodedRows, ReadRows
from ric._changes.sample import Period
from ric._changes.segments import Segments
from ric._changes.shards import Shards
from ric._changes.tallier import Tallier
from ric._table.column import Column
from ric._table.values import Values, object_array
from ric._threads import ONE_THREAD

# For some columns, the values that a period may bring to the list, in order, with their rows.
News = dict[int, dict[Any, int]]


class Translation:
    """From the codes and segments of the plan to those that the detector has now."""

    def __init__(self, planned: Segments) -> None:
        self._planned, self._segments = planned, Segments(())
        self._values: list[tuple[Any, ...] | None] = [None] * len(planned.columns)
        # For each column: the detector's code for each planned one, and the other way round.
        self._own_codes = [np.zeros(0, np.uint16)] * len(planned.columns)
        self._planned_codes = [np.zeros(0, np.int64)] * len(planned.columns)
        self._sources = self._targets = np.zeros(0, np.int64)

    def follow(self, segments: Segments) -> None:
        stale = [at for at, x in enumerate(segments.columns) if x.values is not self._values[at]]
        if not stale and len(self._sources) and segments.layout is self._segments.layout:
            return
        self._segments = segments
        for at in stale:
            self._match_codes(at)
        # A code that the plan lacks gets the key of no segment.
        items = [at + 1 << 16 | codes for at, codes in enumerate(self._planned_codes)]
        keys = np.concatenate([np.zeros(1, np.int64), *items])[segments.items]
        self._sources = self._planned.find(keys[:, 0] << 32 | keys[:, 1])
        pairs = zip(segments.layout.firsts, self._own_codes, strict=False)
        own_items = [first + codes * (codes < HASHED) for first, codes in pairs]
        self._targets = np.concatenate([np.zeros(1, np.int64), *own_items])

    def _match_codes(self, at: int) -> None:
        ours, theirs = self._segments.columns[at], self._planned.columns[at]
        codes = np.arange(theirs.room, dtype=np.uint16)
        if theirs.bins is None:
            values = Values(object_array(theirs.values))
            listed = ours.lookup(Column(values, np.zeros(0, np.uint8)), None)[:-1]
            codes[FIRST_VALUE:] = HASHED
            codes[FIRST_VALUE : theirs.n_codes] = np.where(listed, listed, hashed_codes(values))
        back = np.full(ours.room, HASHED, np.int64)
        back[codes[codes < HASHED]] = np.flatnonzero(codes < HASHED)
        self._values[at], self._own_codes[at], self._planned_codes[at] = ours.values, codes, back

    def tallies(self, planned: np.ndarray) -> np.ndarray:
        """The values that the detector does not list are added to the unlisted ones."""
        tallies, n_items = planned[:, self._sources] * (self._sources >= 0), self._segments.n_items
        for ours, theirs in zip(tallies, planned[:, : len(self._targets)], strict=True):
            ours[:n_items] = np.bincount(self._targets, theirs, n_items)
        return np.ascontiguousarray(tallies)

    def sample(self, planned: CodedRows) -> CodedRows:
        codes = planned.codes.copy()
        for cells, lookup in zip(codes, self._own_codes, strict=True):
            is_planned = cells < HASHED
            cells[is_planned] = lookup[cells[is_planned]]
        return planned._replace(codes=codes)

    def tallied_pairs(self) -> tuple[tuple[int, ...], ...]:
        """Those of the detector's paired codes that the plan pairs too. A column keeps one."""
        columns = zip(
            self._segments.paired, self._planned.paired, self._planned_codes, strict=False
        )
        return tuple(
            tuple(code for code in ours if codes[code] in theirs) or ours[:1]
            for ours, theirs, codes in columns
        )


@dataclass
class _PlannedTallier(Tallier):
    """It takes up no pair that the workers left out, whose rows would seem to have stopped."""

    translation: Translation = field(kw_only=True)

    def review_pairs(self) -> None:
        super().review_pairs()
        self.translation.follow(self.segments)
        if (paired := self.translation.tallied_pairs()) != self.segments.paired:
            self.change_segments(replace(self.segments, paired=paired))


def replayed(detector: Detector, census: Census, plan: Plan, shards: Shards) -> Detector:
    """The detector after all periods, of which the last stays open. `shards` is emptied."""
    translation, news = Translation(plan.segments), _news_by_period(census)
    tallier = _PlannedTallier(**_fields_of(detector.tallier.copy()), translation=translation)
    detector, arrivals = replace(detector, tallier=tallier), census.classes.to_numpy()
    for period in sorted(shards):
        shard = shards.pop(period)
        if period > tallier.scanner.now:
            detector.close(period)
        _offer_values(detector, news.pop(period, {}), shard.n_rows)
        if (is_new := arrivals == period).any():
            detector.meet_classes(census.classes.index.to_numpy(np.uint16)[is_new])
        translation.follow(tallier.segments)
        channels = [plan.channels.names.index(name) for name in tallier.channels.names]
        tallies = translation.tallies(shard.tallies.unpacked()[channels])
        ends, sample = (shard.first_time, shard.last_time), translation.sample(shard.sample)
        part = Period(period, detector.n_rows, shard.n_rows, *ends, sample)
        tallier.add(part, tallies, shard.ranks)
        detector.n_rows += shard.n_rows
    if detector.calendar.unit == "rows" and detector.n_rows >= detector.end:
        detector.close(tallier.scanner.now + 1)
    return replace(detector, tallier=Tallier(**_fields_of(tallier)))


def _fields_of(tallier: Tallier) -> dict[str, Any]:
    return {x.name: getattr(tallier, x.name) for x in fields(Tallier)}


def _news_by_period(census: Census) -> dict[int, News]:
    news: dict[int, News] = {}
    for at, (arrivals, leaders, values) in census.newcomers.items():
        for table in arrivals.assign(rows=1), leaders:
            for period, key, n_rows in table[["period", "key", "rows"]].itertuples(index=False):
                news.setdefault(period, {}).setdefault(at, {})[values[key]] = n_rows
    return news


def _offer_values(detector: Detector, news: News, n_rows: int) -> None:
    """As one block of rows in which each value has its share, and all other cells are missing."""
    columns = detector.tallier.segments.columns
    if not news and all(column.is_complete for column in columns):
        return
    n_cells = min(n_rows, detector.block_rows)
    cells = [Column(Values(np.zeros(0, np.int64)), np.zeros(n_cells, np.uint8))] * len(columns)
    for at, counts in news.items():
        shares = np.maximum(np.array([*counts.values()]) * n_cells // n_rows, 1)
        # Each value comes once at the start, so that rounding up cuts none off.
        places = np.arange(len(counts) + 1, dtype=np.uint16)
        codes = np.concatenate([places[:-1], places.repeat([*(shares - 1), n_cells])])
        cells[at] = Column(Values(object_array([*counts])), codes[:n_cells])
    coder = Coder(ReadRows(cells, {}, n_cells), columns, detector.names, ONE_THREAD)
    detector.learn_values(coder, slice(0, n_cells))
