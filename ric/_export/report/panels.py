"""A stream's history, and how the columns were read."""

import heapq
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ric._encoding.vocabulary import is_left_out
from ric._export.lists import Listing
from ric._export.report.charts import Curve, Scale
from ric._export.subject import Subject
from ric._export.words import outcome_text, reading_text, shortened
from ric._patterns.text import name_text


class HistoryPanel(NamedTuple):
    text: str
    label: str
    outcome: str
    curve: Curve
    before: float  # The last drift, or at the start.
    last: float
    drifts: list[int]
    is_listed: bool


class ColumnRow(NamedTuple):
    name: str
    reading: str
    n_uses: int
    is_searched: bool


def history_panels(subject: Subject, only: Any, most: int) -> list[HistoryPanel]:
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
            outcome = outcome_text(subject, labels.get(label, label))
            before = values[max(at.searchsorted(drifts[-1]) - 1, 0) if drifts else 0]
            panels.append(
                HistoryPanel(text, label, outcome, curve, before, values[-1], drifts, is_listed)
            )
    return sorted(panels, key=lambda panel: not panel.drifts)[:most]


def column_rows(subject: Subject, lists: list[Listing], most: int) -> list[ColumnRow]:
    """In the table's order or, if they are too many, the most used."""
    uses = Counter(name for one in lists for items in one.rows["items"] for name, _ in items)
    names, sample = subject.names, subject.sample
    places = sorted(heapq.nlargest(most, range(len(names)), lambda at: uses.get(names[at], 0)))
    return [
        ColumnRow(
            shortened(name_text(names[at])),
            reading_text(subject.codings[at], is_whole=sample is not None),
            uses[names[at]],
            sample is None
            or is_left_out(subject.codings[at])
            or bool(uses[names[at]] or sample.usable_columns[at]),
        )
        for at in places
    ]
