"""A log's changes, a panel for each."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from ric._export.plots.axes import PLAIN, wrapped
from ric._export.results.blocks import plain
from ric._export.results.change_list import OTHERS_HEIGHT, ChangeList, has_others
from ric._export.results.changes import Story
from ric._export.results.steps import Steps
from ric._table.scales import Scale, value_at

_LETTERS_ACROSS = 66  # A panel.


def draw_changes(changes: ChangeList, ax: Any, top: int) -> Any:
    drawn = [(story, story.steps) for story in changes.stories if story.steps][:top]
    is_ours = ax is None
    if is_ours:
        shape = -(-max(len(drawn), 1) // 2), min(max(len(drawn), 1), 2)
        size = 5.6 * shape[1], 2.9 * shape[0] + 0.4
        _, ax = plt.subplots(*shape, figsize=size, layout="constrained")
    panels = np.ravel(ax)
    for panel, (story, steps) in zip(panels, drawn, strict=False):
        _draw_change(panel, story, steps)
    for panel in panels[len(drawn) :]:
        panel.set_axis_off()
    if not drawn:
        text = "No change has its history on record." if changes.stories else changes.answer()
        text = wrapped(text or changes.judged(), _LETTERS_ACROSS)
        panels[0].text(0.5, 0.5, text, ha="center", transform=panels[0].transAxes, **PLAIN)
    elif is_ours:
        panels[0].figure.supxlabel(_key(drawn), wrap=True, fontsize="small", color="dimgrey")
    return panels


def _key(drawn: list[tuple[Story, Steps]]) -> str:
    kinds = {story.is_volume for story, steps in drawn if has_others(story, steps)}
    keys = ["upright line: the start"]
    keys += ["dotted line: the end"] * any(story.is_over for story, _ in drawn)
    keys += ["dashed: the other rows"] * (False in kinds)
    keys += ["grey area: the other rows per period, on its own scale"] * (True in kinds)
    return "; ".join([*keys, "periods with few rows are pooled"])


def _draw_change(panel: Any, story: Story, steps: Steps) -> None:
    change, scale = story.change, story.log.dates.scale
    positions, levels = steps.outline(steps.levels)
    places, others = [_place(x, scale) for x in positions], steps.outline(steps.others)[1]
    panel.plot(places, levels, zorder=3)
    if has_others(story, steps) and story.is_volume:
        heights = OTHERS_HEIGHT * others / (others.max() or 1)
        style = {"color": "lightgrey", "linewidth": 0, "zorder": 0}
        panel.fill_between(places, heights, transform=panel.get_xaxis_transform(), **style)
    elif has_others(story, steps):
        panel.plot(places, others, color="grey", linestyle="dashed", linewidth=1)
    for position, dashes in (change.start, "solid"), (change.stop, "dotted"):
        if positions[0] <= position <= positions[-1]:
            panel.axvline(_place(position, scale), color="black", linestyle=dashes, linewidth=1)
    title = wrapped(plain(story.headline()), _LETTERS_ACROSS)
    panel.set_title(title, fontsize="small", loc="left", **PLAIN)
    _label_heights(panel, story)
    _label_places(panel, scale)
    panel.grid(alpha=0.25)


def _place(position: float, scale: Scale | None) -> Any:
    value = value_at(position, scale or "numbers")
    return value.total_seconds() if scale == "durations" else value


def _label_heights(panel: Any, story: Story) -> None:
    name = "gap from the baseline" if story.is_gap else story.metric.name
    if story.is_count:
        name = f"{story.log.unit.name} per {story.log.dates.period}"
    elif not story.metric.is_amount:
        panel.yaxis.set_major_formatter(PercentFormatter(1, symbol="" if story.is_gap else "%"))
        name += ", points" * story.is_gap
    panel.set_ylabel(name, fontsize="small")


def _label_places(panel: Any, scale: Scale | None) -> None:
    if scale in ("dates", "dates with a time zone"):
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return
    panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if scale is None:
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    panel.set_xlabel({None: "rows seen", "durations": "seconds"}.get(scale, ""), fontsize="small")
