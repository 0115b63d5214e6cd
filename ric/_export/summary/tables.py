"""The cells of a list's table."""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from ric._export import words
from ric._export.subject import Subject
from ric._patterns.text import percent_text

Cells = dict[str, list[str]]


def subgroup_cells(subject: Subject, rows: pd.DataFrame) -> Cells:
    """For patterns that are judged by their rate or mean."""
    figure = subject.figure
    show = partial(words.figure_text, subject)
    cells = size_cells(subject, rows)
    cells[words.figure_name(subject)] = list(map(show, rows[figure]))
    if subject.has_baseline:
        cells["expected"] = list(map(show, rows["expected"]))
    if "gap" in rows:
        gap = partial(words.gap_text, figure=figure, unit="")
        cells["gap" if figure == "mean" else "gap, points"] = list(map(gap, rows["gap"]))
        cells["95% interval"] = intervals(rows, "gap", gap)
    else:
        cells["95% interval"] = intervals(rows, figure, show)
    if subject.is_stream and not subject.has_baseline:
        cells["all rows"] = list(map(show, rows["overall"]))
    if figure == "confidence" and not subject.has_baseline:
        cells["lift"] = _lifts(rows["lift"])
    if "weight" in rows:
        cells["effect"] = [words.signed_text(effect) for effect in rows["effect"]]
    else:
        cells["excess"] = [words.size_text(excess, "+") for excess in rows["excess"]]
    if "p_value" in rows:
        cells["p-value"] = list(map(words.p_value_text, rows["p_value"]))
    return cells


def size_cells(subject: Subject, rows: pd.DataFrame) -> Cells:
    cells = {"rows": list(map(words.size_text, rows["n_rows"]))} if "n_rows" in rows else {}
    if subject.per:
        cells[f"sum of {subject.per[1]}"] = list(map(words.size_text, rows["count"]))
    elif subject.counts_rows:
        cells["rows"] = list(map(words.size_text, rows["count"]))
    else:
        cells["of weight"] = list(map(percent_text, rows["support"]))
    if "n_groups" in rows:
        cells["groups"] = list(map(words.size_text, rows["n_groups"].round()))
    return cells


def pattern_cells(subject: Subject, rows: pd.DataFrame) -> Cells:
    """In the paper's terms, for frequent and boosted patterns."""
    main = "confidence" if subject.has_target else "frequency"
    bounds = zip(rows[f"{main}_low"], rows[f"{main}_high"], strict=True)
    cells = {
        main: list(map(percent_text, rows[main])),
        "95% interval": [f"{percent_text(low)[:-1]}-{percent_text(high)}" for low, high in bounds],
    }
    if subject.has_target:
        cells["frequency"] = list(map(percent_text, rows["frequency"]))
        cells["lift"] = _lifts(rows["lift"])
    if "weight" in rows:
        cells["weight"] = [f"{weight:+.4g}" for weight in rows["weight"]]
    return cells


def intervals(rows: pd.DataFrame, name: str, show: Callable[[float], str]) -> list[str]:
    bounds = zip(rows[f"{name}_low"], rows[f"{name}_high"], strict=True)
    return [words.interval_text(low, high, show) for low, high in bounds]


def _lifts(lifts: Iterable[float]) -> list[str]:
    return ["-" if pd.isna(lift) else f"{lift:.2f}" for lift in lifts]
