"""A stream at one row: its learner, the patterns in place, and their counts.

Everything happens at row positions and never at the end of a batch, so any split of the rows gives
the same bits.
"""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ric._estimators.base import PatternEstimator
from ric._estimators.state import Result, State
from ric._estimators.update import update
from ric._patterns.fixed import FixedPatterns
from ric._patterns.pattern_set import PatternSet
from ric._patterns.running import DRIFTED, STARTED, Rows, RunningCounts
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


@dataclass(frozen=True)
class StreamState:
    # Its reservoir is up to date, and its output is that of the last refresh.
    learner: PatternEstimator
    fixed: FixedPatterns
    counts: RunningCounts
    refreshed: int | None  # The position of the last refresh.
    due: int  # That of the next.
    history: tuple[Moment, ...] = ()
    step: int = FIRST_REFRESH  # The rows between moments.

    @classmethod
    def start(cls, learner: PatternEstimator, refresh_every: int | None) -> Self:
        """From a learner that has a state, with or without rows."""
        reservoir = learner._fitted.reservoir
        has_numbers = reservoir.target_kind == "continuous" or reservoir.has_baseline
        counts = replace(
            RunningCounts.empty(0, has_numbers, reservoir.half_life), position=reservoir.n_rows_seen
        )
        state = cls(learner, FixedPatterns((), (), [], True), counts, None, 0)
        state = state._with_patterns(learner._output().found, None) if counts.position else state
        return replace(state, due=state._next_due(refresh_every))

    @property
    def position(self) -> int:
        return self.counts.position

    @property
    def found(self) -> PatternSet:
        return self.learner._output().found

    def add(self, batch: Batch, refresh_every: int | None) -> Self:
        state, first = self, 0
        while True:
            stop = min(len(batch), first + state.due - state.position)
            state, first = state._learn(batch.take(np.arange(first, stop))), stop
            if state.position == state.due:
                state = replace(state.refresh(), due=state._next_due(refresh_every))
            if first == len(batch):
                return state

    def _next_due(self, refresh_every: int | None) -> int:
        if refresh_every is not None:
            return self.position + refresh_every
        doubled = FIRST_REFRESH << (self.position // FIRST_REFRESH).bit_length()
        half_life = self.counts.half_life
        return (
            doubled if half_life is None else min(doubled, self.position + max(1, int(half_life)))
        )

    def _learn(self, batch: Batch) -> Self:
        learner, shown = self.learner, self.learner._fitted.result.output
        model = learner._absorb(learner._fitted, batch)
        if self.refreshed is None or shown is None:
            # No pattern yet, but the classes and their priors.
            blank = replace(model, reservoir=model.reservoir.blanked(), result=Result())
            shown = update(blank, learner._workers())
            counts = replace(self.counts, position=self.position + len(batch))
            return replace(
                self, learner=_holding(learner, model, Result(output=shown)), counts=counts
            )
        model = replace(model, earlier_slots=shown.slots)
        state = replace(self, learner=_holding(learner, model, Result(output=shown)))
        return state._count(batch) if len(batch) else state

    def _count(self, batch: Batch) -> Self:
        found = self.found
        reservoir = self.learner._fitted.reservoir
        workers = self.learner._workers()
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
        labels = self.learner._fitted.reservoir.totals.labels
        numbers = np.array(
            [labels.index(label) if label in labels else 0 for label in found.labels], np.int64
        )
        return numbers[found.classes], len(labels)

    def refresh(self) -> Self:
        if self.position in (0, self.refreshed):
            return self
        learner, earlier = self.learner, None if self.refreshed is None else self.found
        model = replace(learner._fitted, result=Result())
        n_new, half_life = self.position - (self.refreshed or 0), self.counts.half_life
        novelty = max(n_new / self.position, 1 - 0.5 ** (n_new / half_life) if half_life else 0)
        found = update(model, learner._workers(), earlier, novelty).found
        return replace(self, learner=_holding(learner, model, model.result))._with_patterns(
            found, earlier
        )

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
            reservoir = self.learner._fitted.reservoir
            figures["count"] = figures["support"] * reservoir.total
            figures["excess"] = figures["count"] * for_each
        return figures | {
            "n_counted": self.position - started,
            "drifting": drifted > (self.refreshed or 0),
        }

    @property
    def main_figure(self) -> str:
        has_labels = self.learner._fitted.reservoir.target_kind != "none"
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


def _holding(learner: PatternEstimator, state: State, result: Result) -> PatternEstimator:
    twin = copy.copy(learner)
    twin._state = replace(state, result=result)
    return twin
