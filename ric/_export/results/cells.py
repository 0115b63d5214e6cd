"""The table of a list in the summary. An optional figure is shown if `patterns_` has it."""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from ric._export import words
from ric._export.results.metrics import Metric
from ric._patterns.text import percent_text

Cells = dict[str, list[str]]


def figure_cells(metric: Metric, rows: pd.DataFrame) -> Cells:
    """For patterns that are judged by their rate or mean."""
    cells = {"rows": list(map(words.size_text, rows["n_rows"]))} if "n_rows" in rows else {}
    cells |= metric.unit.cells(rows)
    if "n_groups" in rows:
        cells["groups"] = list(map(words.size_text, rows["n_groups"].round()))
    cells[metric.name] = list(map(metric.show, rows[metric.column]))
    cells |= _against_baseline(metric, rows) if "expected" in rows else _against_all(metric, rows)
    if "effect" in rows:
        cells["effect"] = list(map(words.signed_text, rows["effect"]))
    else:
        cells["excess"] = [words.size_text(excess, "+") for excess in rows["excess"]]
    if "p_value" in rows:
        cells["p-value"] = list(map(words.p_value_text, rows["p_value"]))
    return cells


def _against_all(metric: Metric, rows: pd.DataFrame) -> Cells:
    cells = _intervals(rows, metric.column, metric.show)
    if "window" in rows:
        cells["all rows"] = list(map(metric.show, rows["overall"]))
    return cells if metric.is_amount else cells | _lifts(rows["lift"])


def _against_baseline(metric: Metric, rows: pd.DataFrame) -> Cells:
    cells = {"expected": list(map(metric.show, rows["expected"]))}
    if "gap" not in rows:  # A file of an older format has none.
        return cells | _intervals(rows, metric.column, metric.show)
    gap = partial(metric.gap, unit="")
    cells["gap" if metric.is_amount else "gap, points"] = list(map(gap, rows["gap"]))
    return cells | _intervals(rows, "gap", gap)


def paper_cells(metric: Metric, rows: pd.DataFrame) -> Cells:
    """In the paper's terms: confidence and frequency."""
    main = metric.column
    bounds = zip(rows[f"{main}_low"], rows[f"{main}_high"], strict=True)
    cells = {
        main: list(map(percent_text, rows[main])),
        "95% interval": [f"{percent_text(low)[:-1]}-{percent_text(high)}" for low, high in bounds],
    }
    if metric.has_target:
        cells |= {"frequency": list(map(percent_text, rows["frequency"]))} | _lifts(rows["lift"])
    if "weight" in rows:
        cells["weight"] = [f"{weight:+.4g}" for weight in rows["weight"]]
    return cells


def _intervals(rows: pd.DataFrame, name: str, show: Callable[[float], str]) -> Cells:
    bounds = zip(rows[f"{name}_low"], rows[f"{name}_high"], strict=True)
    return {"95% interval": [words.interval_text(low, high, show) for low, high in bounds]}


def _lifts(lifts: Iterable[float]) -> Cells:
    return {"lift": ["-" if pd.isna(lift) else f"{lift:.2f}" for lift in lifts]}
