"""One change of a log, in sentences."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ric._changes.record import Change, Trace
from ric._changes.segments import ALL_ROWS
from ric._export.results.blocks import Strong, Text, spaced
from ric._export.results.columns import Columns
from ric._export.results.dates import Dates
from ric._export.results.metrics import Metric, Share
from ric._export.results.steps import Places, Steps
from ric._export.results.units import Unit
from ric._export.words import excess_text, rows_text, shortened, size_text
from ric._lazy import lazy
from ric._patterns.text import pattern_texts

# A column has gone missing once it is so in this share of the rows.
_GONE = 0.9
# The target in a segment is worth a sentence if it is off by this share of its level elsewhere,
_NOTABLE = 1 / 3
# and, for a rate of rows, by this many of the rows that came or went.
_NOTABLE_ROWS = 5


@dataclass(frozen=True)
class Log:
    """What it takes to put the changes of one log into words."""

    metric: Metric  # For a continuous target this is its mean, even if ranges are listed.
    unit: Unit  # What a volume is of.
    dates: Dates
    columns: Sequence[Columns]  # A stream's monitor and its model each read them their own way.
    has_baseline: bool
    event: Any  # The class that a change's `target_inside` is the rate of.
    is_sampled: bool  # Whether periods have had more rows than their samples.
    estimated: Collection[str]  # The ids of the changes whose figures may come from those samples.
    size_per_row: float  # The mean exposure, or else 1.

    def conditions(self, change: Change) -> Text:
        """In words only if some reading of the columns still spells the pattern as it was."""
        items = change.items or ()
        for columns in self.columns:
            if items and all(name in columns.names for name, _ in items):
                pattern = columns.pattern(items)
                if pattern_texts([pattern], columns.names, columns.codings) == [change.pattern]:
                    return columns.conditions(pattern)
        return Strong(shortened(change.pattern, 400))


@dataclass(frozen=True)
class Story:
    """A `stop` that is infinite is one whose place is not known."""

    change: Change
    log: Log
    is_repeat: bool = False  # Whether the same figure of the same rows has changed before.
    next_start: float = math.nan  # When it next changed.

    @property
    def is_over(self) -> bool:
        return not math.isnan(self.change.stop)

    @property
    def is_volume(self) -> bool:
        return self.change.kind == "volume" or not self.log.metric.has_target

    @property
    def is_of_all_rows(self) -> bool:
        return self.change.pattern == ALL_ROWS and not self.change.items

    @property
    def is_count(self) -> bool:
        """Whether its figure is the rows per period."""
        return self.is_volume and self.is_of_all_rows

    @property
    def is_bare(self) -> bool:
        """An older file has only the two levels and their rows, and takes no baseline off them."""
        return math.isnan(self.change.start)

    @property
    def is_gap(self) -> bool:
        return self.log.has_baseline and not self.is_volume and not self.is_bare

    @lazy
    def metric(self) -> Metric:
        return Share("", self.log.unit, {}) if self.is_volume else self.log.metric

    @lazy
    def steps(self) -> Steps | None:
        trace = self.change.trace
        if trace is None or self.is_bare or not trace.sizes.sum() > 0:
            return None
        return Steps.of(self.change, trace)

    @property
    def figure(self) -> str:
        """What moved, as a noun phrase."""
        unit = self.log.unit
        if self.is_count:
            return f"the {_quantity(unit)} of rows per {self.log.dates.period}"
        if self.is_volume:
            return f"the share of {unit.whole}"
        return self._target_figure(self.change.label, self.is_gap)

    def _target_figure(self, label: Any, is_gap: bool) -> str:
        what = self.log.metric.what(label)
        return f"the gap between {what} and its baseline" if is_gap else what

    def show(self, level: float) -> str:
        level = self._cleaned(level)
        if self.is_count:
            return size_text(level)
        return self.metric.gap(level) if self.is_gap else self.metric.show(level)

    def _cleaned(self, level: float) -> float:
        """Sums are taken around a centre, so zero can come out as a rounding error."""
        return 0.0 if abs(level) < 1e-9 * abs(self.change.after - self.change.before) else level

    def headline(self) -> Text:
        """Which rows, what moved, from what to what, and since when."""
        change, where = self.change, self.log.conditions(self.change)
        subject: Text
        if self.is_volume:
            subject = [_capital(self.figure), [] if self.is_count else [" where ", where]]
        else:
            subject = ["Across all rows" if self.is_of_all_rows else ["Where ", where], ", "]
            subject = [subject, self.figure]
        before, after = self.show(change.before), self.show(change.after)
        if before == after and not self.is_count:
            after += f" (by {self.metric.gap(change.after - change.before)})"
        if self.is_bare:
            before += f" ({rows_text(change.before_start, change.before_stop)})"
            after += f" ({rows_text(change.after_start, change.row)})"
        else:
            after += f", starting around {self.log.dates.at(change.start)}"
        verb = "went" if self.is_gap else "rose" if change.after > change.before else "fell"
        kind = [Strong(f"{self._kind}."), " "] if self._kind else []
        return [kind, subject, f" {verb} from {before} to {after}."]

    @lazy
    def _kind(self) -> str | None:
        """A plain name, for the changes that have one."""
        change, items = self.change, self.change.items or ()
        # A change that starts within a period shows its full size only after the alarm.
        levels = [change.after]
        if self._later is not None and abs(self.total_excess) >= 2 * abs(change.excess):
            levels.append(self._later.level)
        has_stopped = not all(map(self._cleaned, levels))
        # A record shows only that it was absent from the rows that `before` is of.
        may_be_old = change.before_start or self.is_repeat or change.id in self.log.estimated
        new = "new or returning" if may_be_old else "new"
        if not self.is_volume:
            return f"A {new} class" if self._was_absent else None
        if self.is_count:
            return "The rows stopped" if has_stopped else None
        if len(items) == 1 and items[0][1] is None:
            return "A column went missing" if max(levels) >= _GONE > change.before else None
        if len(items) != 1 or isinstance(items[0][1], pd.Interval):
            return None
        noun = "Some values" if isinstance(items[0][1], frozenset) else "A value"
        if self._was_absent:
            return f"A {new} value" if noun == "A value" else f"{_capital(new)} values"
        return f"{noun} stopped" if has_stopped else None

    @property
    def _was_absent(self) -> bool:
        """Whether the segment had no rows before, or the class had none in it or outside it."""
        change = self.change
        if self._cleaned(change.before) or self.is_bare or self.is_gap or self.metric.is_amount:
            return False
        if self.is_volume or self.is_of_all_rows:
            return True
        if (trace := change.trace) is None:
            return False
        start, alarm, _ = Places.of(change, trace)
        return not self._cleaned(trace.between(start, alarm).other_level - change.elsewhere)

    def details(self) -> str:
        """The other rows, the size at the alarm, what has happened since, and the end."""
        parts = self._absence(), self._elsewhere(), self._alarm(), self._since(), self._target()
        return spaced(*parts, self.ending(), self._estimate())

    def _absence(self) -> str | None:
        if not (self._kind and self._was_absent):
            return None
        n_rows = self.change.before_stop - self.change.before_start
        return f"No such row was seen among the {n_rows:,} before."

    def _elsewhere(self) -> str | None:
        change, dates = self.change, self.log.dates
        if math.isnan(change.elsewhere) or self.is_of_all_rows:
            return None
        if not self.is_volume:
            move = self.metric.gap(self._cleaned(change.elsewhere))
            return f"In the other rows it moved by {move}."
        # In periods of so many rows, or with no other rows on one side, the share says it all.
        if not dates.are_periods_timed or max(change.before, change.after) > 1 - 1e-9:
            return None
        move = f"{change.elsewhere / (1 - change.before):+z,.1%}"
        return f"The {_quantity(self.log.unit)} of other rows per {dates.period} moved by {move}."

    def _alarm(self) -> str:
        change, dates = self.change, self.log.dates
        is_timed = not dates.are_rows and not math.isnan(change.time)
        when = dates.at(change.time) if is_timed else f"row {change.row:,}"
        if math.isnan(change.excess):
            return f"It was noticed by {when}."
        return f"By {when}, when it was noticed, {self._excess_text()}."

    def _excess_text(self) -> str:
        change, metric, size = self.change, self.metric, self._size_text(self.change.excess)
        noun = "pace" if self.is_count else "gap" if self.is_gap else metric.noun
        than = f"than at the earlier {noun}"
        if self._is_in_rows:
            outcome = "" if self.is_volume else f" with {metric.outcome(change.label)}"
            return f"that came to {size}{outcome} {than}"
        total = "weight" if self.is_volume else metric.total(change.label)
        weighted = "weighted " * (metric.is_amount and not self.log.unit.is_rows)
        return f"their {weighted}{total} was {size} {than}"

    @property
    def _is_in_rows(self) -> bool:
        return self.log.unit.is_rows and not self.metric.is_amount

    def _size_text(self, excess: float) -> str:
        if not self._is_in_rows:
            return excess_text(excess)
        return f"{excess_text(excess, 'fewer')} row{'s' * (size_text(abs(excess)) != '1')}"

    @lazy
    def _later(self) -> Trace | None:
        """From the alarm to the stop, to the next change, or as far as the trace goes."""
        if (trace := self.change.trace) is None or self.is_bare:
            return None
        _, alarm, stop = Places.of(self.change, trace)
        later = trace.between(alarm, min(stop, int(trace.edges.searchsorted(self.next_start))))
        return later if later.sizes.sum() > 1e-9 * trace.sizes.sum() else None

    @property
    def total_excess(self) -> float:
        """With what came after the alarm, if that went the same way."""
        change, later = self.change, self._later
        more = 0.0 if later is None else (later.level - change.before) * float(later.sizes.sum())
        return change.excess + (more if more * change.excess > 0 else 0)

    def _since(self) -> str | None:
        if (later := self._later) is None:
            return None
        figure = "gap" if self.is_gap else self.metric.noun
        figure = _quantity(self.log.unit) if self.is_count else figure
        text = f"After that, up to {self.log.dates.end(later.edges)}, the {figure} was "
        text += self.show(later.level) + f" per {self.log.dates.period}" * self.is_count
        if not abs(self.total_excess) > abs(self.change.excess):
            return f"{text}."
        return f"{text}, which makes {self._size_text(self.total_excess)} in all."

    def _target(self) -> str | None:
        """Rows that come or go matter more if their target is unlike that of the others."""
        change, log, metric = self.change, self.log, self.log.metric
        inside, outside = change.target_inside, change.target_outside
        level = metric.overall(log.event) if log.has_baseline else outside
        level = abs(level) if metric.is_amount else min(level, 1 - level)
        is_few = abs((inside - outside) * change.excess) < _NOTABLE_ROWS
        is_few = is_few and log.unit.is_rows and not metric.is_amount
        if is_few or not abs(inside - outside) > _NOTABLE * level:
            return None
        show = metric.gap if log.has_baseline else metric.show
        noise = 1e-9 * abs(inside - outside)
        ours, theirs = (show(0.0 if abs(x) < noise else x) for x in (inside, outside))
        when = "From its start until it was noticed" if change.excess > 0 else "Before the change"
        figure = self._target_figure(log.event, log.has_baseline)
        return f"{when}, {figure} was {ours} in these rows, against {theirs} in the others."

    def ending(self) -> str | None:
        at = self.log.dates.at
        if math.isinf(self.change.stop):
            return "It has ended, and went back near its old level."
        if self.is_over:
            return f"It ended around {at(self.change.stop)}, when it went back near its old level."
        if not math.isnan(self.next_start):
            return f"It changed again around {at(self.next_start)}."
        return None if self.is_bare else "No end to it has been detected."

    def _estimate(self) -> str | None:
        is_estimated = self.change.id in self.log.estimated
        return "These figures may be estimated from a sample." if is_estimated else None

    @property
    def rows_worth(self) -> float:
        """Its size as so many ordinary rows, by which changes of all kinds can be ranked."""
        level = abs(self.metric.overall(self.change.label))
        level = level * self.log.size_per_row if self.metric.is_amount else min(level, 1 - level)
        worth = abs(self.total_excess) / (level if level > 0 else 1)
        return 0.0 if math.isnan(worth) else worth


def _quantity(unit: Unit) -> str:
    return "number" if unit.is_rows else unit.name


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
