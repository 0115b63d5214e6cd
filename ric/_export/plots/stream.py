"""A stream's patterns along its rows."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ric._export.plots.axes import add_legend, clipped, say_empty
from ric._export.subject import Subject


def draw_stream(subject: Subject, ax: Any, top: int) -> Any:
    history: Any = subject.history
    if ax is None:
        _, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
    latest_first = history.sort_values("position", ascending=False, kind="stable")
    lines, names = [], []
    for (text, label), rows in list(latest_first.groupby(["pattern", "label"], sort=False))[:top]:
        at, value, low, high = (
            rows[name].to_numpy(float)[::-1] for name in ("position", "value", "low", "high")
        )
        lines += ax.plot(at, value, ".-", markersize=3)
        color = lines[-1].get_color()
        ax.fill_between(at, low, high, color=color, alpha=0.2, linewidth=0)
        if len(drifts := np.setdiff1d(rows["drifted"], 0)):
            ax.plot(
                drifts,
                np.interp(drifts, at, value),
                "X",
                color=color,
                markersize=10,
                markeredgecolor="k",
            )
        names.append(clipped(text if label == "None" else f"{text} ({label})"))
    ax.set_xlabel("rows seen" + " (a cross marks a drift)" * bool(history["drifted"].any()))
    ax.set_ylabel(f"{history.attrs['figure']}, with its 95% interval")
    ax.grid(alpha=0.25)
    if names:
        add_legend(ax, lines, names, fontsize="small")
    else:
        say_empty(ax)
    return ax
