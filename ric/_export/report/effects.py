"""A predictor's effects, a panel for each of the columns that matter most."""

from typing import Any, NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import Presence
from ric._export.report.charts import Curve, Scale
from ric._export.report.subject import Subject
from ric._export.report.words import level_text, outcome_text, shortened
from ric._patterns.additive import AdditiveModel, Effect
from ric._patterns.text import name_text
from ric._table.scales import value_at

_MOST_LEVELS = 10
# A rarer level could identify a row. With no sample to tell, so could any of very many.
_FEWEST_ROWS, _MOST_UNCOUNTED_LEVELS = 10, 50


class EffectPanel(NamedTuple):
    column: str
    outcome: str | None  # With many classes, the one that is drawn.
    scale: Scale
    levels: list[tuple[str, float]]
    n_more_levels: int
    curve: Curve | None
    ends: tuple[str, ...]  # The curve's first and last knots.


def effect_panels(subject: Subject, target: str, label: Any, most: int) -> list[EffectPanel]:
    """The columns whose effects vary most from row to row, on one scale.

    With many classes a panel is of the one that is named, or else of the one that it moves most.
    """
    if (model := subject.model) is None:
        return []
    counts, labels = _row_counts(subject, model), list(subject.priors)
    spreads, outputs = {}, {}
    for at, effect in model.effects.items():
        by_output = _spreads(effect.table, counts.get(at))
        is_named = label is not None and model.link == "softmax"
        outputs[at] = labels.index(label) if is_named else int(by_output.argmax())
        spreads[at] = by_output[outputs[at]]
    places = sorted(filter(spreads.get, spreads), key=lambda at: -spreads[at])[:most]
    marks = [
        _marks(model.effects[at], outputs[at], subject.codings[at], counts.get(at)) for at in places
    ]
    scale = Scale.around([0, *(y for own in marks for y in [*own.heights, *own.levels.values()])])
    return [
        EffectPanel(
            shortened(name_text(subject.names[at])),
            outcome_text(subject, target, labels[outputs[at]]) if model.link == "softmax" else None,
            scale,
            [(level_text(level), height) for level, height in own.levels.items()],
            own.n_more_levels,
            Curve.through(own.knots, own.heights, scale) if len(own.knots) else None,
            own.ends,
        )
        for at, own in zip(places, marks, strict=True)
    ]


class _Marks(NamedTuple):
    levels: dict[Any, float]
    n_more_levels: int = 0
    knots: np.ndarray = np.zeros(0)
    heights: np.ndarray = np.zeros(0)
    ends: tuple[str, ...] = ()


def _marks(effect: Effect, output: int, coding: Coding, counts: np.ndarray | None) -> _Marks:
    heights, knots = effect.table[:, output], effect.knots
    if knots is not None and isinstance(coding, Bins):
        ends = tuple(level_text(value_at(knots[at], coding.scale)) for at in (0, -1))
        missing = {None: heights[-1]} if coding.has_missing else {}
        return _Marks(missing, 0, knots, heights[:-1], ends)
    levels = ["present", "absent"] if isinstance(coding, Presence) else coding.levels
    if counts is None:
        codes = np.arange(len(levels) if len(levels) <= _MOST_UNCOUNTED_LEVELS else 0)
    else:
        codes = np.flatnonzero(counts[: len(levels)] >= _FEWEST_ROWS)
    codes = codes[np.argsort(-np.abs(heights[codes]), kind="stable")[:_MOST_LEVELS]]
    shown = {levels[code]: heights[code] for code in sorted(codes, key=lambda at: -heights[at])}
    return _Marks(shown, len(levels) - len(shown))


def _spreads(table: np.ndarray, counts: np.ndarray | None) -> np.ndarray:
    """Each output's standard deviation. Dividing first keeps the squares of huge effects finite."""
    unit = np.abs(table).max() or 1
    deviations = table / unit - np.average(table / unit, axis=0, weights=counts)
    return unit * np.sqrt(np.average(np.square(deviations), axis=0, weights=counts))


def _row_counts(subject: Subject, model: AdditiveModel) -> dict[int, np.ndarray]:
    """For each column, how many rows have each level, or lie nearest each knot."""
    sample = subject.sample
    if sample is None or not sample.n_rows:
        return {}
    if sample.schema.sparse:
        present, total = sample.matrix.T @ sample.masses, sample.masses.sum()
        return {at: np.array([present[at], max(total - present[at], 0)]) for at in model.effects}
    counts = {}
    for at, effect in model.effects.items():
        column = sample.cells[at].distinct()
        places = effect.places(column, subject.codings[at], subject.names[at])
        of_rows = places.round().astype(np.int64)[column.codes[sample.classes.order]]
        counts[at] = np.bincount(of_rows, sample.masses, len(effect.table))
    return counts
