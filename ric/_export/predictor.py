"""How well a predictor does, which columns matter to it, and what is drawn of their effects."""

import math
from typing import Any, NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.vocabulary import Presence
from ric._export.subject import Subject
from ric._export.words import amount_text
from ric._patterns.additive import LOSS_NAMES, AdditiveModel
from ric._patterns.text import percent_text

FEW_ROWS = 30
# A thin tail that takes less of the axis than this misleads nobody.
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


def ranked_effects(subject: Subject) -> list[ColumnEffect]:
    """By importance or, where a model has none on record, by how much the effect varies."""
    if (model := subject.model) is None:
        return []
    review = model.review
    counts = _sample_counts(subject, model) if review is None else review.counts
    shares = np.full(len(subject.names), np.nan) if review is None else review.importances
    effects = [_effect(subject, model, at, shares[at], counts.get(at)) for at in model.effects]
    return sorted(effects, key=lambda one: (-np.nan_to_num(one.importance), -one.spreads.max()))


def _effect(
    subject: Subject, model: AdditiveModel, at: int, importance: float, counts: np.ndarray | None
) -> ColumnEffect:
    (table, knots), coding = model.effects[at], subject.codings[at]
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


def importances(subject: Subject) -> list[tuple[int, float]]:
    """The columns that play any part, and their shares, the greatest first."""
    if subject.model is None or (review := subject.model.review) is None:
        return []
    shares = review.importances
    return [
        (at, shares[at]) for at in np.argsort(-shares, kind="stable").tolist() if shares[at] > 0
    ]


def accuracy(subject: Subject) -> str | None:
    model = subject.model
    if model is None or model.review is None or not math.isfinite(sum(model.review.losses)):
        return None
    constant, effects, whole = model.review.losses
    loss = LOSS_NAMES[model.link]
    text = f"On held-out {'groups' if subject.has_groups else 'rows'} the {loss} is "
    text += f"{amount_text(whole)}, against {amount_text(constant)} for a constant prediction"
    text += f": {percent_text(1 - whole / constant)} less." if whole < constant else "."
    if len(subject.table):
        text += f" Without the patterns it is {amount_text(effects)}."
    return text


def _spreads(table: np.ndarray, counts: np.ndarray | None) -> np.ndarray:
    """Each output's standard deviation. Dividing first keeps the squares of huge effects finite."""
    unit = np.abs(table).max() or 1
    counts = counts if counts is not None and counts.any() else None
    deviations = table / unit - np.average(table / unit, axis=0, weights=counts)
    return unit * np.sqrt(np.average(np.square(deviations), axis=0, weights=counts))


def _sample_counts(subject: Subject, model: AdditiveModel) -> dict[int, np.ndarray]:
    """For each column, how many sampled rows have each level, or lie nearest each knot."""
    sample = subject.sample
    if sample is None or not sample.n_rows:
        return {}
    if sample.schema.sparse:
        present, total = sample.matrix.T @ sample.weights, sample.weights.sum()
        return {at: np.array([present[at], max(total - present[at], 0)]) for at in model.effects}
    counts = {}
    for at, effect in model.effects.items():
        column = sample.cells[at].distinct()
        places = effect.places(column, subject.codings[at], subject.names[at])
        of_rows = places.round().astype(np.int64)[column.codes[sample.classes.order]]
        counts[at] = np.bincount(of_rows, sample.weights, len(effect.table))
    return counts
