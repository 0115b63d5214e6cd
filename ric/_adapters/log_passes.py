"""The passes that the workers make over a log, each of which is a `Job`.

A result of None stands for no rows. No step changes its arguments or draws a fresh random number.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ric._adapters.arguments import Part, in_partition
from ric._adapters.partitions import NO_ROWS
from ric._changes.census import Census
from ric._changes.opening import EarlyTimes, Opening
from ric._changes.periods import Calendar
from ric._changes.plan import Plan
from ric._changes.rows import ReadRows, take_numbers
from ric._changes.segments import Segments
from ric._changes.shards import Shards, join_shards, offset_of, shards_of
from ric._changes.tuning import BLOCK_CELLS, MOST_COLUMNS
from ric._engine.finder import Finder
from ric._reservoir.merging import merge_reservoirs
from ric._reservoir.reservoir import Reservoir
from ric._table.batch import Batch, NoWeightError, read_batch
from ric._threads import ONE_THREAD

CHANGED = (
    "frame gave other rows when it was read again; persist it or write it to files, and fit that"
)
# Small batches are gathered until they have so many cells, since each tally has a fixed cost.
_CELLS_GATHERED = 2 * BLOCK_CELLS


class Placed(NamedTuple):
    """Rows, each with its time or, if there is none, its number in the whole log."""

    rows: ReadRows
    positions: np.ndarray

    @classmethod
    def in_order(cls, parts: Sequence["Placed"]) -> "Placed":
        positions = np.concatenate([part.positions for part in parts])
        order = positions.argsort(kind="stable")
        return cls(ReadRows.joined([part.rows for part in parts]).take(order), positions[order])


class Survey(NamedTuple):
    tally: Reservoir  # Its schema is a stand-in, since no feature has been read.
    early: EarlyTimes | None
    lengths: dict[int, int]  # The rows of each partition that has any.


@dataclass(frozen=True)
class SurveyPass:
    """The classes, the totals and the earliest times. It needs no features."""

    parameters: Mapping[str, Any]

    def fit(self, number: int, batches: Iterable[Part]) -> Survey | None:
        survey, first = None, 0
        for part in batches:
            given = [x for x in (part.y, *part.more.values()) if x is not None]
            n_rows = len(given[0] if given else part.X)
            with in_partition(number, first):
                if batch := _batch_of(part._replace(X=np.zeros((n_rows, 1), bool))):
                    survey = _joined([survey, self._survey_of(number, batch)])
            first += n_rows
        return survey

    def _survey_of(self, number: int, batch: Batch) -> Survey:
        tally, early = Finder.start(self.parameters, batch).counted(batch)[0], None
        if batch.times is not None:
            ones = np.ones(len(batch))
            weights = ones if batch.weights is None else batch.weights
            early = EarlyTimes.joined([EarlyTimes(batch.times.positions, ones, weights)])
        return Survey(tally, early, {number: len(batch)})

    def merge(self, surveys: Iterable[Survey | None]) -> Survey | None:
        given = list(surveys)
        try:
            return _joined(given)
        except ValueError as error:
            raise ValueError(f"in partitions taken together: {error}") from error

    def finish(self, survey: Survey | None) -> Survey:
        if survey is None:
            raise ValueError(NO_ROWS)
        return survey


def _joined(surveys: Sequence[Survey | None]) -> Survey | None:
    if not (parts := [survey for survey in surveys if survey is not None]):
        return None
    tally, lengths = parts[0].tally, dict(parts[0].lengths)
    for part in parts[1:]:
        tally = merge_reservoirs(tally, part.tally, ONE_THREAD)
        lengths |= {number: lengths.get(number, 0) + n for number, n in part.lengths.items()}
    times = [part.early for part in parts if part.early is not None]
    return Survey(tally, EarlyTimes.joined(times) if times else None, lengths)


def _batch_of(part: Part) -> Batch | None:
    with suppress(NoWeightError):
        return read_batch(part.X, part.y, **part.more)
    return None


@dataclass(frozen=True)
class LogReader:
    """Reads any partition with the numbers that the survey gave the classes and the rows."""

    finder: Finder
    lengths: Mapping[int, int]

    def batches(self, number: int, parts: Iterable[Part]) -> Iterator[tuple[Batch, Any, Any]]:
        """Each with its rows' numbers and positions."""
        start, first = sum(n for other, n in self.lengths.items() if other < number), 0
        for part in parts:
            with in_partition(number, first):
                batch = _batch_of(part)
                numbers = dict(self.finder.counted(batch)[1]) if batch else {}
            first += len(part.X)
            if batch:
                numbers |= {name: batch.numbers(name) for name in batch.roles}
                yield batch, numbers, numbers.get("times", start + np.arange(float(len(batch))))
                start += len(batch)

    def chunks(self, number: int, parts: Iterable[Part], segments: Segments) -> Iterator[Placed]:
        """Many rows at a time, in order, with the cells of the watched columns."""
        columns, n_rows = [column.position for column in segments.columns], 0
        gathered: list[Placed] = []
        for batch, numbers, positions in self.batches(number, parts):
            with in_partition(number, 0):
                cells = batch.table.columns(columns, batch.rows, ONE_THREAD)
            gathered.append(Placed(ReadRows(cells, numbers, len(batch)), positions))
            n_rows += len(batch)
            if n_rows * (len(columns) + len(numbers)) >= _CELLS_GATHERED:
                yield Placed.in_order(gathered)
                gathered, n_rows = [], 0
        if gathered:
            yield Placed.in_order(gathered)


@dataclass(frozen=True)
class OpeningPass:
    """The first rows of the log with all their columns, or a sample if those are many."""

    reader: LogReader
    opening: Opening

    def fit(self, number: int, batches: Iterable[Part]) -> Placed | None:
        rng, parts = np.random.default_rng(offset_of(number)), []
        columns = range(min(len(self.reader.finder.tally.schema.names), MOST_COLUMNS))
        for batch, numbers, positions in self.reader.batches(number, batches):
            if len(places := self.opening.fetched(positions, rng)):
                with in_partition(number, 0):
                    cells = batch.table.columns(columns, batch.table_rows(places), ONE_THREAD)
                # A column may come with the values of all the batch's rows.
                cells = [column.distinct() for column in cells]
                rows = ReadRows(cells, take_numbers(numbers, places), len(places))
                parts.append(Placed(rows, positions[places]))
        return self.merge(parts)

    def merge(self, results: Iterable[Placed | None]) -> Placed | None:
        parts = [part for part in results if part is not None]
        return Placed.in_order(parts) if parts else None

    def finish(self, first: Placed | None) -> Placed:
        if first is None:
            raise ValueError(CHANGED)
        return first


@dataclass(frozen=True)
class CensusPass:
    reader: LogReader
    calendar: Calendar
    segments: Segments

    def fit(self, number: int, batches: Iterable[Part]) -> Census | None:
        names = self.reader.finder.tally.schema.names
        return self.merge(
            Census.of(rows, positions, self.calendar.numbers(positions), self.segments, names)
            for rows, positions in self.reader.chunks(number, batches, self.segments)
        )

    def merge(self, results: Iterable[Census | None]) -> Census | None:
        parts = [part for part in results if part is not None]
        return Census.joined(parts, self.segments) if parts else None

    def finish(self, census: Census | None) -> Census:
        if census is None or census.n_rows.sum() != self.reader.finder.tally.n_rows_seen:
            raise ValueError(CHANGED)
        return census


@dataclass(frozen=True)
class TallyPass:
    reader: LogReader
    calendar: Calendar
    plan: Plan

    def fit(self, number: int, batches: Iterable[Part]) -> Shards:
        shards: Shards = {}
        for at, chunk in enumerate(self.reader.chunks(number, batches, self.plan.segments)):
            periods = self.calendar.numbers(chunk.positions)
            more = dict(shards_of(chunk.rows, periods, self.plan, (number, at)))
            shards = join_shards([shards, more])
        return shards

    def merge(self, results: Iterable[Shards]) -> Shards:
        return join_shards(results)

    def finish(self, shards: Shards) -> Shards:
        planned = dict(zip(self.plan.periods.tolist(), self.plan.n_rows.tolist(), strict=True))
        if {period: shard.n_rows for period, shard in shards.items()} != planned:
            raise ValueError(CHANGED)
        return dict(shards)
