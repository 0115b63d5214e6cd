"""A predictor's effects, a panel for each column."""

import re
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from ric._encoding.bins import Bins
from ric._export.plots.axes import PLAIN, clipped, rename
from ric._export.results.columns import Columns
from ric._export.results.effects import FEW_ROWS, ColumnEffect, Marks
from ric._export.results.predictor import PredictorResult
from ric._export.words import count_text, level_text
from ric._table.scales import value_at

_MOST_LEVELS = 15
_LETTERS_ACROSS = 44  # A panel.
_BAR_HEIGHT = 0.2  # Of a panel.
_KEY = f"in brackets: importance; bars: rows; shaded ends and hollow dots: under {FEW_ROWS} rows"


def draw_effects(result: PredictorResult, ax: Any, top: int, label: Any) -> Any:
    outputs = _outputs(result, label)
    effects = [one for one in result.effects() if one.curve.places or one.levels.places]
    # Flat effects come last, since the report leaves them out.
    effects = sorted(effects, key=lambda effect: not effect.spreads.any())[:top]
    is_ours = ax is None
    if is_ours:
        shape = -(-max(len(effects), 1) // 3), min(max(len(effects), 1), 3)
        size = max(3.8 * shape[1], 5.5), 3.2 * shape[0] + 0.3
        _, ax = plt.subplots(*shape, figsize=size, sharey=True, layout="constrained")
    panels = np.ravel(ax)
    for panel, effect in zip(panels, effects, strict=False):
        _draw_effect(panel, result.columns, effect, outputs)
    for panel in panels[len(effects) :]:
        panel.set_axis_off()
    if not effects:
        return panels
    panels[0].set_ylabel("effect")
    figure, n_outputs = panels[0].figure, outputs.shape[1]
    if n_outputs > 1:
        lines = panels[0].lines[:n_outputs]
        legend = figure.legend(lines, ["name"] * n_outputs, loc="outside right upper")
        rename(legend, [clipped(name, 20) for name in result.metric.labels])
    if is_ours and effects[0].levels.counts is not None:
        figure.supxlabel(_KEY, wrap=True, fontsize="small", color="dimgrey")
    return panels


def _outputs(result: PredictorResult, label: Any) -> np.ndarray:
    """The matrix that turns a row of effects into those that are drawn."""
    labels = result.metric.labels
    if label is None:
        return np.eye(len(labels) if result.link == "softmax" else 1)
    if result.link in ("identity", "log"):
        raise ValueError(f"label is {label!r}, but a regressor has no classes")
    if label not in labels:
        raise ValueError(f"label must be one of the classes, {labels[:12]}, not {label!r}")
    if result.link == "logit":
        return np.array([[2.0 * labels.index(label) - 1]])
    return np.eye(len(labels))[:, [labels.index(label)]]


def _draw_effect(panel: Any, columns: Columns, effect: ColumnEffect, outputs: np.ndarray) -> None:
    coding = columns.codings[effect.position]
    if effect.curve.places and isinstance(coding, Bins):
        _draw_curve(panel, effect, coding.scale, outputs)
    else:
        _draw_levels(panel, effect.levels._replace(heights=effect.levels.heights @ outputs))
    share = f" ({effect.importance:.0%})" if np.isfinite(effect.importance) else ""
    title = clipped(columns.names[effect.position], 32) + share
    panel.set_title(title, fontsize="medium", **PLAIN)
    panel.axhline(0, color="grey", linewidth=0.5)
    panel.grid(alpha=0.25)


def _draw_curve(panel: Any, effect: ColumnEffect, scale: Any, outputs: np.ndarray) -> None:
    def place(knot: float) -> Any:
        value = value_at(knot, scale)
        return value.total_seconds() if scale == "durations" else value

    places, apart = list(map(place, effect.curve.places)), effect.levels
    lines = panel.plot(places, effect.curve.heights @ outputs, ".-", markersize=3)
    keys = ["seconds"] if scale == "durations" else []
    styles = ("dashed", "dotted", "dashdot")
    for level, heights, dashes in zip(
        apart.places[::-1], (apart.heights @ outputs)[::-1], styles, strict=False
    ):
        keys.append(f"{dashes}: {'missing' if level is None else level}")
        for line, height in zip(lines, heights, strict=True):
            panel.axhline(height, color=line.get_color(), linestyle=dashes, linewidth=1)
    panel.set_xlabel("; ".join(keys), fontsize="small")
    _draw_counts(panel, places, effect.curve.counts, 2)
    for tail in effect.tails:
        panel.axvspan(place(tail.start), place(tail.stop), color="grey", alpha=0.15, linewidth=0)
        is_first = tail.start == effect.curve.places[0]
        style = {"ha": "left" if is_first else "right", "va": "top", "fontsize": "small"}
        end = places[0 if is_first else -1]
        panel.text(
            end, 0.97, count_text(tail.n_rows), transform=panel.get_xaxis_transform(), **style
        )
    if hasattr(places[0], "year"):
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=5))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _draw_levels(panel: Any, levels: Marks) -> None:
    n_levels, output = len(levels.places), int(np.ptp(levels.heights, axis=0).argmax())
    levels = levels.main(output, _MOST_LEVELS)
    places = np.arange(len(levels.places))
    if n_more := n_levels - len(places):
        panel.set_xlabel(f"and {count_text(n_more, 'rare or weak value')}", fontsize="small")
    panel.plot(levels.heights, "o", markersize=5)
    if levels.counts is not None:
        for at in places[levels.counts < FEW_ROWS]:
            heights = levels.heights[at]
            panel.scatter([at] * len(heights), heights, 9, "white", linewidths=0, zorder=3)
    _draw_counts(panel, places, levels.counts, 6)
    texts = [clipped(level_text(level), 30) for level in levels.places]
    wrapped = [_wrapped(text, _LETTERS_ACROSS // len(places) - 1) for text in texts]
    texts = wrapped if (fits := all(wrapped)) else [clipped(text, 18) for text in texts]
    panel.set_xticks(places, texts, rotation=0 if fits else 90, fontsize="small", **PLAIN)
    panel.set_xlim(-0.5, len(places) - 0.5)


def _wrapped(text: str, width: int) -> str:
    """Broken between words, or empty if a word is too long for that."""
    lines = [""]
    for word in re.findall(r"[^ _-]*[ _-]?", text):
        if len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(lines) if max(map(len, lines)) <= width else ""


def _draw_counts(panel: Any, places: Any, counts: np.ndarray | None, width: float) -> None:
    if counts is not None and counts.any():
        heights = _BAR_HEIGHT * counts / counts.max()
        style = {"color": "lightgrey", "linewidth": width, "zorder": 0}
        panel.vlines(places, 0, heights, transform=panel.get_xaxis_transform(), **style)
