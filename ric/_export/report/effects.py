"""A predictor's effects, a panel for each of the columns that matter most."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._export.report.charts import Curve, Scale
from ric._export.report.subject import Subject
from ric._export.report.words import level_text, outcome_text, shortened
from ric._patterns.text import name_text
from ric._table.scales import position_of_value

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


class _Effect(NamedTuple):
    name: Hashable
    spread: float
    output: Any
    knots: list[tuple[Any, float]]
    levels: list[tuple[Any, float]]  # Those that are shown.
    n_more_levels: int


def effect_panels(subject: Subject, target: str, label: Any, most: int) -> list[EffectPanel]:
    """The columns whose effects vary most from row to row, on one scale."""
    position_of = {name: at for at, name in enumerate(subject.names) if name in subject.effects}
    effects = [
        _effect(subject, position_of[name], table, label)
        for name, table in subject.effects.items()
        if len(table)
    ]
    effects = sorted((own for own in effects if own.spread), key=lambda own: -own.spread)[:most]
    scale = Scale.around([0, *(height for own in effects for _, height in own.knots + own.levels)])
    panels = []
    for own in effects:
        positions = np.array([position_of_value(knot) for knot, _ in own.knots], float)
        heights = np.array([height for _, height in own.knots])
        panels.append(
            EffectPanel(
                shortened(name_text(own.name)),
                outcome_text(subject, target, own.output) if subject.link == "softmax" else None,
                scale,
                [(level_text(level), height) for level, height in own.levels],
                own.n_more_levels,
                Curve.through(positions, heights, scale) if own.knots else None,
                tuple(level_text(knot) for knot, _ in own.knots[:1] + own.knots[-1:]),
            )
        )
    return panels


def _effect(subject: Subject, position: int, table: pd.DataFrame, label: Any) -> _Effect:
    """Of the class that is named, or else of the one that the column moves most."""
    values, heights = table.iloc[:, 0].tolist(), table.iloc[:, 1:].to_numpy()
    counts, outputs = _row_counts(subject, position, len(table)), list(table.columns[1:])
    scaled = heights / (unit := np.abs(heights).max() or 1)  # Huge effects have no finite square.
    deviations = scaled - np.average(scaled, axis=0, weights=counts)
    spreads = unit * np.sqrt(np.average(np.square(deviations), axis=0, weights=counts))
    is_named = label is not None and subject.link == "softmax"
    at = outputs.index(label) if is_named else int(spreads.argmax())
    pairs = list(zip(values, heights[:, at].tolist(), strict=True))
    if table.columns[0] == "knot":
        knots = [pair for pair in pairs if pair[0] is not None]
        levels, n_more = pairs[len(knots) :], 0
    else:
        if counts is None:
            common = pairs if len(pairs) <= _MOST_UNCOUNTED_LEVELS else []
        else:
            common = [pairs[row] for row in np.flatnonzero(counts >= _FEWEST_ROWS)]
        strongest = sorted(common, key=lambda pair: -abs(pair[1]))[:_MOST_LEVELS]
        knots, levels = [], sorted(strongest, key=lambda pair: -pair[1])
        n_more = len(pairs) - len(levels)
    return _Effect(subject.names[position], spreads[at], outputs[at], knots, levels, n_more)


def _row_counts(subject: Subject, position: int, n_places: int) -> np.ndarray | None:
    """How many rows have each level, or lie nearest each knot."""
    sample, model = subject.sample, subject.model
    if sample is None or model is None or not sample.n_rows:
        return None
    if sample.schema.sparse:
        present = sample.masses @ sample.matrix[:, [position]].toarray()[:, 0]
        return np.array([present, sample.masses.sum() - present])[:n_places]
    column, name = sample.cells[position].distinct(), subject.names[position]
    places = model.effects[position].places(column, subject.codings[position], name)
    of_rows = places.round().astype(np.int64)[column.codes[sample.classes.order]]
    counts = np.bincount(of_rows, sample.masses, n_places)[:n_places]
    return counts if counts.any() else None
