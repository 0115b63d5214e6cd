"""The tallies of a log: its segments, their history, and a sample of each period's rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ric._changes.channels import Channels, with_shares
from ric._changes.columns import FIRST_VALUE, hashed_codes
from ric._changes.history import History
from ric._changes.rows import CodedRows
from ric._changes.sample import Period, are_sampled, ranks_of
from ric._changes.scanner import BY_GAUGE, Scanner
from ric._changes.scene import Scene
from ric._changes.segments import Segments
from ric._changes.tuning import MOST_SUMS, REVIEW_PERIODS, SAMPLED_CELLS, SAMPLED_ROWS
from ric._table.values import Values, object_array


@dataclass
class Tallier:
    """It is changed in place, so work on a `copy`."""

    segments: Segments
    channels: Channels
    scanner: Scanner
    has_pairs: bool
    seed: int
    tallies: np.ndarray  # Of the open period so far, which is the scanner's `now`.
    ranks: np.ndarray  # Of its sampled rows.
    periods: tuple[Period, ...] = ()  # Those in the history, and then the open one, that have rows.

    def copy(self) -> "Tallier":
        return replace(self, scanner=self.scanner.copy())

    @property
    def open_period(self) -> Period | None:
        return next((x for x in self.periods[-1:] if x.number == self.scanner.now), None)

    @property
    def scene(self) -> Scene:
        closed = self.periods[: len(self.periods) - (self.open_period is not None)]
        return Scene(self.scanner, self.segments, self.channels, closed)

    @property
    def n_sampled(self) -> int:
        return min(SAMPLED_ROWS, SAMPLED_CELLS // max(len(self.segments.columns), 1))

    def sampled_places(self, n_rows: int) -> tuple[np.ndarray | slice, np.ndarray]:
        """Which of the open period's next rows go into its sample, and their ranks."""
        n_earlier = 0 if self.open_period is None else self.open_period.n_rows
        ranks = ranks_of(n_earlier, n_rows, self.seed)
        if n_earlier + n_rows <= self.n_sampled:
            return slice(None), ranks
        places = np.flatnonzero(are_sampled(ranks, n_earlier + n_rows, self.n_sampled))
        return places, ranks[places]

    def add(self, part: Period, tallies: np.ndarray, ranks: np.ndarray) -> None:
        """Some more rows of the open period."""
        if (earlier := self.open_period) is None:
            self.periods, self.tallies, self.ranks = (*self.periods, part), tallies, ranks
            return
        n_rows, ranks = earlier.n_rows + part.n_rows, np.append(self.ranks, ranks)
        kept = np.flatnonzero(are_sampled(ranks, n_rows, self.n_sampled))
        sample = CodedRows.joined([earlier.sample, part.sample]).take(kept)
        last_time = float(np.fmax(earlier.last_time, part.last_time))
        whole = earlier._replace(n_rows=n_rows, last_time=last_time, sample=sample)
        self.periods, self.ranks = (*self.periods[:-1], whole), ranks[kept]
        self.tallies = self.tallies + tallies

    def add_late(self, rows: CodedRows, periods: np.ndarray) -> None:
        """Rows of periods that have been judged. They count in those, if those are still kept."""
        first, sums = self.scanner.first, self.scanner.history.sums.copy()
        for period in np.unique(periods[periods >= first]).tolist():
            part = rows.take(np.flatnonzero(periods == period))
            part = part._replace(numbers=with_shares(part.numbers))
            sums[period - first + 1 :] += self.channels.tally(part, self.segments.layout)
        self.scanner.history = History.of(sums)

    def close(self) -> None:
        self.scanner.append(self.tallies)
        self.tallies = np.zeros(self.tallies.shape)
        if self.periods and self.periods[0].number < self.scanner.first:
            self.periods = self.periods[1:]

    def change_segments(self, segments: Segments, renewed: Sequence[int] = ()) -> None:
        """Those that are new, or have a `renewed` item, take their past from the sample.

        The exception is a value that has never been seen, whose past is known to be empty.
        """
        old, self.segments = self.segments, segments
        if segments.layout is old.layout and not len(renewed):
            return
        sources = old.find(segments.keys)
        sources[np.isin(segments.items, renewed).any(axis=1)] = -1
        self.scanner.carry_over(
            sources, np.zeros(len(sources), np.int64), segments.parents, segments.orders
        )
        self.tallies = self.tallies.take(sources, axis=1) * (sources >= 0)
        is_unknown = (sources < 0) & (segments.orders == 2)
        is_unknown[list(renewed)] = True
        if is_unknown.any():
            self._recall(np.flatnonzero(is_unknown))

    def _recall(self, cells: np.ndarray) -> None:
        scanner, sums = self.scanner, self.scanner.history.sums
        past = np.zeros((len(sums) + 1, sums.shape[1], len(cells)))
        for period in self.periods:
            tallies = self.channels.tally(period.sample, self.segments.layout)
            past[period.number - scanner.first + 1] = tallies[:, cells] * period.scale
        sums[:, :, cells], self.tallies[:, cells] = past[:-1].cumsum(axis=0), past[-1]
        # A small pair may be absent from a sample, and would then seem to be new.
        if any(period.scale > 1 for period in self.periods):
            scanner.since[:, cells[self.segments.orders[cells] == 2]] = scanner.now

    def admit(self, at: int, value: Any, most_values: int) -> int | None:
        """List a value that has gone unlisted. Returns any code that it took from another."""
        column, first = self.segments.columns[at], self.segments.layout.firsts[at]
        code, taken, codes = column.n_codes, None, {}
        if len(column.values) >= most_values:
            lately = self._item_rows(REVIEW_PERIODS)[first + FIRST_VALUE : first + column.n_codes]
            code = taken = FIRST_VALUE + int(lately.argmin())
            codes[code] = _hashed(column.values[code - FIRST_VALUE])
        codes[_hashed(value)] = code
        place = code - FIRST_VALUE
        values = (*column.values[:place], value, *column.values[place + 1 :])
        self.periods = tuple(_recoded(period, at, codes) for period in self.periods)
        segments = self.segments.with_column(at, replace(column, values=values))
        self.change_segments(segments, [segments.layout.firsts[at] + code])
        return taken

    def _item_rows(self, n_periods: int) -> np.ndarray:
        rows = self.scanner.history.sums[-1 - n_periods :, 0, : self.segments.n_items]
        return rows[-1] - rows[0] + self.tallies[0, : self.segments.n_items]

    @property
    def most_pairs(self) -> int:
        return self.most_pairs_for(len(self.channels.names))

    def most_pairs_for(self, n_channels: int) -> int:
        return MOST_SUMS // (max(n_channels, 3) * self.scanner.reach.n_kept) * self.has_pairs

    def review_pairs(self) -> None:
        lately, ever = self._item_rows(REVIEW_PERIODS), self._item_rows(self.scanner.reach.n_kept)
        self.change_segments(self.segments.with_pairs(lately, ever, self.most_pairs))

    def watch_classes(self, classes: Sequence[int], implied: int | None) -> None:
        """A new class has had no rows. The `implied` one has had all that the others have not."""
        old, new, scanner = self.channels, self.channels.watching(classes), self.scanner

        def remapped(sums: np.ndarray) -> np.ndarray:
            known = dict(zip(old.names, np.moveaxis(sums, -2, 0), strict=True))
            for kind in ("", "shown "):
                rest = sum(known.get(f"{kind}class {number}", 0) for number in old.classes)
                known[f"{kind}class {implied}"] = known.get(f"{kind}rows", known["rows"]) - rest
            return np.stack([known.get(name, 0 * known["rows"]) for name in new.names], axis=-2)

        self.channels, self.tallies = new, remapped(self.tallies)
        scanner.history = History.of(remapped(scanner.history.sums))
        # Each new gauge begins as the last one is, since the classes' rates move together.
        rows = [0, *(old.classes.index(x) + 1 if x in old.classes else -1 for x in classes)]
        for name in BY_GAUGE:
            setattr(scanner, name, getattr(scanner, name)[rows])


def _hashed(value: Any) -> int:
    return int(hashed_codes(Values(object_array([value])))[0])


def _recoded(period: Period, at: int, new_codes: dict[int, int]) -> Period:
    cells = period.sample.codes[at]
    if not np.isin(cells, list(new_codes)).any():
        return period
    codes = period.sample.codes.copy()
    for old, new in new_codes.items():
        codes[at, cells == old] = new
    return period._replace(sample=period.sample._replace(codes=codes))
