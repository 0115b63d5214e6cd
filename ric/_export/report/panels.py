"""The rest of a page: a predictor's effects, a stream's history, and how columns were read."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._export.report.charts import Curve, Scale
from ric._export.report.subject import Subject
from ric._export.report.words import level_text, outcome_text, reading_text, shortened
from ric._patterns.text import name_text
from ric._table.scales import position_of_value

_MOST_LEVELS = 10


class EffectPanel(NamedTuple):
    column: str
    outcome: str | None  # With many classes, the one that is drawn.
    scale: Scale
    levels: list[tuple[str, float]]
    n_more_levels: int = 0
    curve: Curve | None = None
    ends: tuple[str, ...] = ()  # The curve's first and last knots.


class HistoryPanel(NamedTuple):
    text: str
    label: str
    outcome: str
    curve: Curve
    first: float
    last: float
    drifts: list[int]
    is_listed: bool


class ColumnRow(NamedTuple):
    name: str
    reading: str
    n_uses: int
    is_searched: bool


def effect_panels(subject: Subject, target: str, label: Any, most: int) -> list[EffectPanel]:
    """The columns whose effects range furthest, on one scale."""
    strongest = {}
    for name, table in subject.effects.items():
        if len(table) and (ranges := np.ptp(table.iloc[:, 1:].to_numpy(), axis=0)).any():
            is_named = label is not None and subject.link == "softmax"
            at = list(table.columns[1:]).index(label) if is_named else int(ranges.argmax())
            strongest[name] = ranges[at], table.iloc[:, [0, 1 + at]]
    names = sorted(strongest, key=lambda name: -strongest[name][0])[:most]
    scale = Scale.around([0, *(x for name in names for x in strongest[name][1].iloc[:, 1])])
    panels = []
    for name in names:
        table = strongest[name][1]
        is_one_class = subject.link == "softmax"
        outcome = outcome_text(subject, target, table.columns[1]) if is_one_class else None
        panel = EffectPanel(shortened(name_text(name)), outcome, scale, [])
        panels.append((_with_curve if table.columns[0] == "knot" else _with_levels)(panel, table))
    return panels


def _with_levels(panel: EffectPanel, table: pd.DataFrame) -> EffectPanel:
    levels, effects = table.iloc[:, 0].tolist(), table.iloc[:, 1].tolist()
    rows = np.argsort(-np.abs(effects), kind="stable")[:_MOST_LEVELS].tolist()
    shown = [(level_text(levels[at]), effects[at]) for at in rows]
    shown.sort(key=lambda pair: -pair[1])
    return panel._replace(levels=shown, n_more_levels=len(table) - len(rows))


def _with_curve(panel: EffectPanel, table: pd.DataFrame) -> EffectPanel:
    is_missing = table.iloc[:, 0].isna()
    knots, effects = table[~is_missing].iloc[:, 0].tolist(), table[~is_missing].iloc[:, 1]
    positions = np.array(list(map(position_of_value, knots)), float)
    return _with_levels(panel, table[is_missing])._replace(
        curve=Curve.through(positions, effects.to_numpy(), panel.scale),
        ends=(level_text(knots[0]), level_text(knots[-1])),
    )


def history_panels(subject: Subject, target: str, only: Any, most: int) -> list[HistoryPanel]:
    """Patterns that drifted, and then those that are listed now."""
    if subject.history is None:
        return []
    history = subject.history.dropna(subset="value")
    if only is not None:
        history = history[history["label"] == str(only)]
    listed = set(zip(subject.table["pattern"], map(str, subject.table["label"]), strict=True))
    labels = {str(label): label for label in subject.priors}  # The history has them as text.
    latest_first = history.sort_values("position", ascending=False, kind="stable")
    panels = []
    for (text, label), rows in latest_first.groupby(["pattern", "label"], sort=False):
        at, values, lows, highs = (
            rows[name].to_numpy(float)[::-1] for name in ("position", "value", "low", "high")
        )
        drifts, is_listed = np.setdiff1d(rows["drifted"], 0).tolist(), (text, label) in listed
        if drifts or (is_listed and len(rows) > 1):
            curve = Curve.through(at, values, Scale.around([*values, *lows, *highs]), lows, highs)
            outcome = outcome_text(subject, target, labels.get(label, label))
            panels.append(
                HistoryPanel(text, label, outcome, curve, values[0], values[-1], drifts, is_listed)
            )
    return sorted(panels, key=lambda panel: not panel.drifts)[:most]


def column_rows(subject: Subject, table: pd.DataFrame, most: int) -> list[ColumnRow]:
    """In the table's order or, if they are too many, the most used."""
    uses = Counter(name for items in table["items"] for name, _ in items)
    names, sample = subject.names, subject.sample
    places = sorted(sorted(range(len(names)), key=lambda at: -uses[names[at]])[:most])
    return [
        ColumnRow(
            shortened(name_text(names[at])),
            reading_text(subject.codings[at], is_whole=sample is not None),
            uses[names[at]],
            sample is None or bool(uses[names[at]] or sample.usable_columns[at]),
        )
        for at in places
    ]
