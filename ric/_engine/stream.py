"""A stream at one row: its learner, the patterns in place, and their counts.

Everything happens at row positions and never at the end of a batch, so any split of the rows gives
the same bits.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ric._engine.model import Model
from ric._engine.state import Result
from ric._engine.update import update
from ric._patterns.fixed import FixedPatterns
from ric._patterns.pattern_set import PatternSet
from ric._patterns.running import DRIFTED, STARTED, Rows, RunningCounts
from ric._patterns.slots import Slots, changed_slots
from ric._patterns.statistics import FIGURES
from ric._table.batch import Batch

FIRST_REFRESH = 1000
# When the history has this many moments, every other one goes, and they are taken half as often.
MOST_MOMENTS = 64
_PATTERNS_PER_MOMENT = 24


class Moment(NamedTuple):
    """A pattern's main figure at one position."""

    position: int
    pattern: str
    label: str
    value: float
    low: float
    high: float
    drifted: int  # Where it last drifted; 0 if it never has.


@dataclass
class Handouts:
    """The output's columns as they were handed out before the last batch, and since."""

    earlier: Slots = ()
    latest: Slots | None = None


@dataclass(frozen=True, eq=False)
class Stream:
    # Its reservoir is up to date, and its output is that of the last refresh.
    model: Model
    fixed: FixedPatterns
    counts: RunningCounts
    refreshed: int | None  # The position of the last refresh.
    due: int  # That of the next.
    history: tuple[Moment, ...] = ()
    step: int = FIRST_REFRESH  # The rows between moments.
    refresh_every: int | None = None  # None is "auto".
    handouts: Handouts = field(default_factory=Handouts)

    @classmethod
    def start(cls, model: Model, batch: Batch, refresh_every: int | None) -> Self:
        """From a model that may be fitted, and its first batch as a stream."""
        if not model.method.can_stream:
            raise TypeError(f"a PatternStream cannot hold a {model.name}; use its partial_fit")
        if not model.n_rows_seen:
            batch = model.settled(batch)  # The whole batch does, though refreshes cut it up.
            model = model.add(batch.take(np.zeros(0, np.int64)))
        reservoir = model.reservoir
        has_numbers = reservoir.target_kind == "continuous" or reservoir.has_baseline
        counts = replace(
            RunningCounts.empty(0, has_numbers, reservoir.half_life), position=reservoir.n_rows_seen
        )
        fixed = FixedPatterns((), (), [], True)
        state = cls(model, fixed, counts, None, 0, refresh_every=refresh_every)
        state = state._with_patterns(model.found, None) if counts.position else state
        return replace(state, due=state._next_due()).add(batch)

    @property
    def position(self) -> int:
        return self.counts.position

    @property
    def found(self) -> PatternSet:
        return self.model.found

    def add(self, batch: Batch) -> Self:
        state, first = self.unused(), 0
        while True:
            stop = min(len(batch), first + state.due - state.position)
            state, first = state._learn(batch.take(np.arange(first, stop))), stop
            if state.position == state.due:
                state = replace(state.refresh(), due=state._next_due())
            if first == len(batch):
                return state

    def unused(self) -> Self:
        """The same stream, with an output that has not been handed out yet."""
        earlier, latest = self.handouts.earlier, self.handouts.latest
        return replace(self, handouts=Handouts(earlier if latest is None else latest))

    def _next_due(self) -> int:
        if self.refresh_every is not None:
            return self.position + self.refresh_every
        doubled = FIRST_REFRESH << (self.position // FIRST_REFRESH).bit_length()
        half_life = self.counts.half_life
        return (
            doubled if half_life is None else min(doubled, self.position + max(1, int(half_life)))
        )

    def _learn(self, batch: Batch) -> Self:
        shown, state = self.model.state.result.output, self.model.add(batch).state
        if self.refreshed is None or shown is None:
            # No pattern yet, but the classes and their priors.
            blank = replace(state, reservoir=state.reservoir.blanked(), result=Result())
            state = replace(state, result=Result(output=update(blank, self.model.workers)))
            counts = replace(self.counts, position=self.position + len(batch))
            return replace(self, model=self.model.with_state(state), counts=counts)
        state = replace(state, earlier_slots=shown.slots, result=Result(output=shown))
        stream = replace(self, model=self.model.with_state(state))
        return stream._count(batch) if len(batch) else stream

    def _count(self, batch: Batch) -> Self:
        found = self.found
        reservoir = self.model.reservoir
        workers = self.model.workers
        _, classes, targets = reservoir.classify(batch.target, len(batch))
        if targets is not None and found.split is not None:
            classes = found.split.classify(targets)
        rows = Rows.of(batch, self.fixed.match(batch, workers), classes, targets, found.split)
        rows = rows if "mean" in found.figures else rows._replace(values=None)
        state, first, (watched, n_classes) = self, 0, self._classes()
        while first < len(batch):
            stop = min(len(batch), first + state.step - state.position % state.step)
            state = replace(
                state,
                counts=state.counts.add(rows.take(slice(first, stop)), n_classes, workers, watched),
            )
            state, first = state if state.position % state.step else state._remembered(), stop
        return state

    def _classes(self) -> tuple[np.ndarray, int]:
        """Each pattern's class as the counts number it, and how many there are."""
        found = self.found
        if found.split is not None:
            return found.classes.astype(np.int64), len(found.labels)
        labels = self.model.reservoir.totals.labels
        numbers = np.array(
            [labels.index(label) if label in labels else 0 for label in found.labels], np.int64
        )
        return numbers[found.classes], len(labels)

    def refresh(self) -> Self:
        if self.position in (0, self.refreshed):
            return self
        earlier = None if self.refreshed is None else self.found
        state = replace(self.model.state, result=Result())
        n_new, half_life = self.position - (self.refreshed or 0), self.counts.half_life
        novelty = max(n_new / self.position, 1 - 0.5 ** (n_new / half_life) if half_life else 0)
        found = update(state, self.model.workers, earlier, novelty).found
        return replace(self, model=self.model.with_state(state))._with_patterns(found, earlier)

    def _with_patterns(self, found: PatternSet, earlier: PatternSet | None) -> Self:
        counts, row_of = self.counts, {}
        if earlier is not None and earlier.split is found.split:
            row_of = {key: row for row, key in enumerate(earlier.keys)}
        else:
            counts = replace(counts, sums=counts.sums[:, :0], since=None, watches=None)
        counts = counts.carried_over(
            np.array([row_of.get(key, -1) for key in found.keys], np.int64)
        )
        fixed = FixedPatterns.of_model(found, found.patterns)
        return replace(self, fixed=fixed, counts=counts, refreshed=self.position)

    def figures(self) -> dict[str, np.ndarray]:
        """Those of the sample, but each pattern's own counts wherever they say more."""
        found, counts, (labels, n_classes) = self.found, self.counts, self._classes()
        figures, n_rows = dict(found.figures), len(found.patterns)
        if counts.watches is None or not n_rows:
            return figures | {
                "n_counted": np.zeros(n_rows, np.int64),
                "drifting": np.zeros(n_rows, bool),
            }
        counted = counts.with_classes(n_classes).figures(np.arange(n_rows), labels, found.split)
        started, drifted = counts.watches[:, [STARTED, DRIFTED]].T.astype(np.int64)
        name = self.main_figure
        with np.errstate(invalid="ignore"):
            ours, theirs = (own[f"{name}_high"] - own[f"{name}_low"] for own in (counted, figures))
        # After a drift the sample's figure is known to be out of date, however narrow.
        is_counted = (counted["count"] > 0) & ((ours < theirs) | (drifted > 0))
        if "expected" in figures and "mean" not in figures:
            counted["expected"] = np.where(
                found.classes == 1, counted["expected"], 1 - counted["expected"]
            )
        for shown in figures.keys() & {*FIGURES, "mean", "mean_low", "mean_high", "expected"}:
            figures[shown] = np.where(is_counted, counted[shown], figures[shown])
        if "excess" in figures:
            usual = counted[
                "expected" if "expected" in figures else "overall" if name == "mean" else "prior"
            ]
            for_each = np.where(
                is_counted, counted[name] - usual, figures["excess"] / figures["count"]
            )
            reservoir = self.model.reservoir
            figures["count"] = figures["support"] * reservoir.total
            figures["excess"] = figures["count"] * for_each
        return figures | {
            "n_counted": self.position - started,
            "drifting": drifted > (self.refreshed or 0),
        }

    @property
    def main_figure(self) -> str:
        has_labels = self.model.reservoir.target_kind != "none"
        return (
            "mean" if "mean" in self.found.figures else "confidence" if has_labels else "frequency"
        )

    def moments(self) -> tuple[Moment, ...]:
        """Of the top patterns now, with the classes taking turns."""
        found, name, figures = self.found, self.main_figure, self.figures()
        if self.counts.watches is None:
            return ()
        ends = np.column_stack([figures[name + end] for end in ("", "_low", "_high")]).tolist()
        return tuple(
            Moment(
                self.position,
                found.texts[row],
                str(found.labels[found.classes[row]]),
                ends[row][0],
                ends[row][1],
                ends[row][2],
                int(self.counts.watches[row, DRIFTED]),
            )
            for row in found.in_turns()[:_PATTERNS_PER_MOMENT].tolist()
        )

    def _remembered(self) -> Self:
        step = self.step * (2 if self.position >= MOST_MOMENTS * self.step else 1)
        history = (*self.history, *self.moments())
        return replace(
            self, step=step, history=tuple(own for own in history if own.position % step == 0)
        )

    def hand_out(self) -> None:
        self.handouts.latest = self.model.output.slots

    def changed_columns(self) -> np.ndarray:
        return changed_slots(self.model.output.slots, self.handouts.earlier)

    def table(self) -> pd.DataFrame:
        return replace(self.found, figures=self.figures()).frame()

    def history_frame(self) -> pd.DataFrame:
        """The top patterns' main figures, from the first refresh until now."""
        earlier = [moment for moment in self.history if moment.position < self.position]
        history = pd.DataFrame([*earlier, *self.moments()], columns=list(Moment._fields))
        history.attrs["figure"] = self.main_figure
        return history
