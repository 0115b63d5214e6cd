"""A comparison's subgroups, and the waterfall of its breakdown."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ric._export.plots.axes import PLAIN, add_legend, clipped, name_rows, say_empty, write_beside
from ric._export.results.breakdown import Breakdown
from ric._export.results.cohorts import Cohorts
from ric._export.results.comparison import ComparisonResult

_UP, _DOWN, _WHOLE = "#1f5fa8", "#d9822b", "#566070"


def draw_breakdown(breakdown: Breakdown, ax: Any) -> Any:
    if not (steps := breakdown.parts()):
        raise ValueError("there is nothing to break down until both cohorts have rows")
    cohorts = breakdown.cohorts
    unit = 100 if cohorts.in_points else 1
    texts = [*(clipped(step.pattern) for step in steps), "overall difference"]
    ax = _axes(ax, texts)
    starts = unit * np.array([*(step.start for step in steps), 0])
    stops = unit * np.array([*(step.stop for step in steps), steps[-1].stop])
    colors = [*(_UP if step.contribution >= 0 else _DOWN for step in steps), _WHOLE]
    places = np.arange(len(texts))
    ax.use_sticky_edges = False
    ax.barh(places, stops - starts, 0.6, starts, color=colors)
    ax.vlines(stops[:-1], places[:-1] - 0.3, places[1:] + 0.3, "k", linewidth=0.6)
    gap = breakdown.show
    parts = [f"{gap(x.contribution)} (mix {gap(x.mix)}, rate {gap(x.rate)})" for x in steps]
    write_beside(ax, [*parts, gap(steps[-1].stop)])
    title = "From {} to {}".format(*cohorts.names)
    ax.set_title(f"{title}\neach part is without those above it", fontsize="medium", **PLAIN)
    return _finish(ax, cohorts, texts)


def draw_differences(result: ComparisonResult, ax: Any, top: int) -> Any:
    cohorts, counted = result.cohorts, result.metric.unit
    lists = [(label, rows.head(top)) for label, rows, _ in result.lists if len(rows)]
    texts = [clipped(text) for _, rows in lists for text in rows["pattern"]]
    ax, unit, handles = _axes(ax, texts), 100 if cohorts.in_points else 1, []
    sizes: list[str] = []
    for _, rows in lists:
        names = "difference", "difference_low", "difference_high", "elsewhere"
        value, low, high, elsewhere = (unit * rows[name].to_numpy() for name in names)
        places, errors = len(sizes) + np.arange(len(rows)), np.array([value - low, high - value])
        handles.append(ax.errorbar(value, places, xerr=errors, fmt="o", capsize=2, markersize=4))
        ax.plot(elsewhere, places, "x", color=handles[-1][0].get_color())
        size, what = ("count", "rows") if counted.is_rows else ("share", f"of {counted.whole}")
        pairs = (cohorts.pair(row, size) for row in rows.to_dict("records"))
        sizes += [f"{first} \u2192 {second} {what}" for first, second in pairs]
    write_beside(ax, sizes)
    if lists:
        add_legend(ax, handles, [label for label, _ in lists], title="crosses: elsewhere", ncols=4)
    else:
        say_empty(ax)
    return _finish(ax, cohorts, texts)


def _axes(ax: Any, texts: list[str]) -> Any:
    if ax is None:
        size = 7.5 + 0.07 * max(map(len, texts), default=0), 1.9 + 0.3 * len(texts)
        _, ax = plt.subplots(figsize=size, layout="constrained")
    return ax


def _finish(ax: Any, cohorts: Cohorts, texts: list[str]) -> Any:
    name_rows(ax, texts)
    unit = ", in points" if cohorts.in_points else ""
    ax.set_xlabel(clipped(f"difference in {cohorts.what}{unit}"), **PLAIN)
    ax.axvline(0, color="grey", linewidth=0.8)
    ax.locator_params(axis="x", nbins=6)
    ax.set_axisbelow(True)
    ax.grid(alpha=0.25)
    return ax
