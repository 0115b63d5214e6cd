"""Each list's patterns at their rates or means, with their intervals and sizes."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from ric._export.plots.axes import add_legend, clipped, name_rows, say_empty, write_beside
from ric._export.results.patterns import PatternResult
from ric._export.results.units import Unit


def draw_patterns(result: PatternResult, ax: Any, top: int) -> Any:
    metric = result.metric
    lists = [(label, rows.head(top)) for label, rows, _ in result.lists if len(rows)]
    texts = [clipped(text) for _, rows in lists for text in rows["pattern"]]
    if ax is None:
        width = 6 + 0.07 * max(map(len, texts), default=0)
        _, ax = plt.subplots(figsize=(width, 1.8 + 0.25 * len(texts)), layout="constrained")
    # With one class every rate is 1, and frequency is what ranks the patterns.
    figure = metric.column if metric.is_amount or len(metric.priors) > 1 else "frequency"
    handles, first = [], 0
    for _, rows in lists:
        handles.append(_draw_list(ax, rows, figure, first))
        first += len(rows)
    name_rows(ax, texts)
    name = "frequency" if figure == "frequency" else metric.name
    ax.set_xlabel(f"{name}, with its 95% interval")
    if not metric.is_amount:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.25)
    if not texts:
        say_empty(ax)
        return ax
    write_beside(ax, [size for _, rows in lists for size in _sizes(metric.unit, rows)])
    if figure != "frequency":
        title = "crosses: expected" if "expected" in result.table else "dotted: all rows"
        names = [clipped(label) for label, _ in lists]
        add_legend(ax, handles, names, title=title, ncols=min(len(names), 4))
    return ax


def _draw_list(ax: Any, rows: pd.DataFrame, figure: str, first: int) -> Any:
    value, low, high = (rows[figure + end].to_numpy() for end in ("", "_low", "_high"))
    if "gap" in rows:  # With a baseline, it is the gap that was tested.
        low, high = (
            value + (rows[end] - rows["gap"]).to_numpy() for end in ("gap_low", "gap_high")
        )
    places, errors = np.arange(first, first + len(rows)), np.array([value - low, high - value])
    bars = ax.errorbar(value, places, xerr=errors, fmt="o", capsize=2, markersize=4)
    color = bars[0].get_color()
    if "expected" in rows:
        ax.plot(rows["expected"].to_numpy(), places, "x", color=color)
    elif figure != "frequency":
        # A mark for each row, since those of a stream have windows that differ.
        ax.vlines(rows["overall"].to_numpy(), places - 0.5, places + 0.5, color, "dotted")
    return bars


def _sizes(unit: Unit, rows: pd.DataFrame) -> list[str]:
    sizes = list(map(unit.size, rows["count"], rows["support"]))
    if "window" in rows:
        return [f"{size}, {window}" for size, window in zip(sizes, rows["window"], strict=True)]
    return sizes
