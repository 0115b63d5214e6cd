"""A stream's patterns along its rows or dates."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from ric._export.plots.axes import PLAIN, add_legend, clipped, say_empty, wrapped
from ric._export.results.blocks import plain
from ric._export.results.metrics import Metric
from ric._export.results.stream import StreamResult, Track
from ric._export.words import rows_text

_MOST_TOLD, _LETTERS_ACROSS = 3, 120


def draw_stream(result: StreamResult, ax: Any, top: int) -> Any:
    if ax is None:
        _, ax = plt.subplots(figsize=(9, 5 + 0.2 * top), layout="constrained")
    tracks, is_timed = result.tracks()[:top], _is_in_time_order(result)
    positions = np.unique(result.history["position"])
    lines = [_draw_track(ax, track, positions, is_timed) for track in tracks]
    keys = (
        ["a cross marks where a change was noticed"]
        if any(len(track.changes) for track in tracks)
        else []
    )
    for place in (shared := _places(result.shared_changes, "row", is_timed)):
        ax.axvline(place, color="grey", linestyle="dashed", linewidth=0.8, zorder=0)
    keys += ["a dashed line marks a change in all rows"] * bool(shared)
    _label_axes(ax, result, is_timed, keys)
    _tell_changes(ax, result, [result.shared_changes, *(track.changes for track in tracks)])
    if tracks:
        names = [_name(result.latest.metric, track) for track in tracks]
        add_legend(ax, lines, names, fontsize="small", title="the window of each last point")
    else:
        say_empty(ax)
    return ax


def _tell_changes(ax: Any, result: StreamResult, marked: list[pd.DataFrame]) -> None:
    """Under the axis, the sentences of the first few that are marked."""
    ids = {one for changes in marked for one in changes["id"]}
    stories = [story for story in result.changes.stories if story.change.id in ids]
    if stories:
        text = "\n".join(
            wrapped(plain(x.headline()), _LETTERS_ACROSS) for x in stories[:_MOST_TOLD]
        )
        style = {"xycoords": ("axes fraction", ax.xaxis.label), "textcoords": "offset points"}
        ax.annotate(text, (0, 0), (0, -6), va="top", fontsize="small", **style, **PLAIN)


def _is_in_time_order(result: StreamResult) -> bool:
    if (span := result.latest.dataset.span) is None or isinstance(span[0], pd.Timedelta):
        return False
    times = result.history.sort_values("position")["time"]
    return bool(times.notna().all() and times.is_monotonic_increasing and times.nunique() > 1)


def _places(frame: pd.DataFrame, rows: str, is_timed: bool) -> list[Any]:
    return frame["time" if is_timed else rows].tolist()


def _draw_track(ax: Any, track: Track, positions: Any, is_timed: bool) -> Any:
    moments, changes = track.moments, track.changes
    # The line breaks while the pattern was off the list: a point is repeated there, and blanked.
    breaks = 1 + np.flatnonzero(np.diff(np.searchsorted(positions, moments["position"])) > 1)
    points = moments.iloc[np.insert(np.arange(len(moments)), breaks, breaks)]
    places = _places(points, "position", is_timed)
    value, low, high = (
        np.insert(moments[name].to_numpy(float), breaks, np.nan)
        for name in ("value", "low", "high")
    )
    (line,) = ax.plot(places, value, ".-", markersize=3)
    ax.fill_between(places, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    if len(changes):
        heights = np.interp(changes["row"].to_numpy(float), moments["position"], moments["value"])
        style = {"color": line.get_color(), "markersize": 9, "markeredgecolor": "k"}
        ax.plot(_places(changes, "row", is_timed), heights, "X", **style)
    return line


def _name(metric: Metric, track: Track) -> str:
    last, label = track.moments.iloc[-1], f" ({track.label})" * metric.has_target
    return f"{clipped(track.pattern + label, 80)}: {rows_text(last['start_row'], last['stop_row'])}"


def _label_axes(ax: Any, result: StreamResult, is_timed: bool, keys: list[str]) -> None:
    metric, span = result.latest.metric, result.latest.dataset.span
    ax.set_xlabel("; ".join(["time" if is_timed else "rows seen", *keys]))
    ax.set_ylabel(f"{metric.name} as known then, with its 95% interval", **PLAIN)
    if not metric.is_amount:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if not is_timed:
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    elif span and isinstance(span[0], pd.Timestamp):
        ax.xaxis.set_major_locator(locator := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    ax.grid(alpha=0.25)
