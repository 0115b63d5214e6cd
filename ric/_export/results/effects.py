"""A predictor's effects, as marks for a page or a plot to draw."""

from typing import Any, NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import Presence
from ric._export.results.columns import Columns
from ric._export.results.sampled import level_counts
from ric._patterns.additive import AdditiveModel

FEW_ROWS = 30
# A thin tail is marked only if it takes at least this share of the axis.
_NOTABLE_TAIL = 0.05


class Marks(NamedTuple):
    """Knots or levels, each with a row of effects, and its rows if they are known."""

    places: Any
    heights: np.ndarray
    counts: np.ndarray | None

    def take(self, chosen: np.ndarray) -> "Marks":
        counts = None if self.counts is None else self.counts[chosen]
        return Marks([self.places[at] for at in chosen], self.heights[chosen], counts)

    def main(self, output: int, most: int) -> "Marks":
        """The levels that move the predictions most, from the lowest effect to the highest."""
        heights = self.heights[:, output]
        sizes = np.abs(heights) * (1 if self.counts is None else np.sqrt(self.counts))
        chosen = np.argsort(-sizes, kind="stable")[:most]
        return self.take(chosen[np.argsort(heights[chosen], kind="stable")])


class Tail(NamedTuple):
    """An end of a curve that rests on few rows."""

    start: float
    stop: float
    n_rows: float


class ColumnEffect(NamedTuple):
    position: int
    importance: float  # NaN for a model of an older format.
    spreads: np.ndarray  # By output.
    curve: Marks
    levels: Marks  # Beside a curve, those of missing and infinite cells.

    @property
    def tails(self) -> list[Tail]:
        knots, counts = np.array(self.curve.places), self.curve.counts
        if counts is None or len(knots) < 2:
            return []
        tails = []
        for ends, rows in (knots, counts.cumsum()), (knots[::-1], counts[::-1].cumsum()):
            if 0 < (n_thin := int((rows < FEW_ROWS).sum())) < len(knots):
                # Rows are counted at their nearest knot.
                edge = ends[n_thin - 1] / 2 + ends[n_thin] / 2
                if abs(edge - ends[0]) >= _NOTABLE_TAIL * (knots[-1] - knots[0]):
                    tails.append(Tail(min(edge, ends[0]), max(edge, ends[0]), rows[n_thin - 1]))
        return tails


def ranked_effects(model: AdditiveModel, columns: Columns) -> list[ColumnEffect]:
    """By importance or, where a model has none on record, by how much the effect varies."""
    review = model.review
    counts = level_counts(columns.sample, model) if review is None else review.counts
    shares = np.full(len(columns.names), np.nan) if review is None else review.importances
    effects = [
        _effect(model, at, columns.codings[at], shares[at], counts.get(at)) for at in model.effects
    ]
    return sorted(effects, key=lambda one: (-np.nan_to_num(one.importance), -one.spreads.max()))


def _effect(
    model: AdditiveModel, at: int, coding: Coding, importance: float, counts: np.ndarray | None
) -> ColumnEffect:
    table, knots = model.effects[at]
    if knots is not None and isinstance(coding, Bins):
        marks = Marks([*knots.tolist(), None], table, counts)
        is_on_curve = np.append(np.isfinite(knots), False)
        is_apart = np.append(~np.isfinite(knots), coding.has_missing)
        parts = marks.take(np.flatnonzero(is_on_curve)), marks.take(np.flatnonzero(is_apart))
    else:
        levels = ["present", "absent"] if isinstance(coding, Presence) else coding.levels
        marks = Marks(levels, table, counts)
        parts = marks.take(np.arange(0)), marks.take(np.arange(min(len(levels), len(table))))
    return ColumnEffect(at, importance, _spreads(table, counts), *parts)


def _spreads(table: np.ndarray, counts: np.ndarray | None) -> np.ndarray:
    """Each output's standard deviation. Dividing first keeps the squares of huge effects finite."""
    unit = np.abs(table).max() or 1
    counts = counts if counts is not None and counts.any() else None
    deviations = table / unit - np.average(table / unit, axis=0, weights=counts)
    return unit * np.sqrt(np.average(np.square(deviations), axis=0, weights=counts))
