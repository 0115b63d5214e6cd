"""Pictures of a model, a stream and a convergence study. Needs the `plot` extra."""

from typing import Any as _Any

import numpy as _np

from ric._limits import missing_extra as _missing_extra

try:
    import matplotlib.pyplot as _plt
except ImportError as _error:
    raise _missing_extra("ric.plot", "matplotlib", "plot") from _error

__all__ = ["convergence", "effects", "patterns", "stream"]

_MOST_LEVELS = 15


def patterns(model: _Any, ax: _Any = None, *, top: int = 10) -> _Any:
    """Draw the confidence of each class's `top` patterns, with 95% intervals. Returns the Axes.

    A dotted line in a class's colour marks its prior. For the subgroups of a continuous target it
    draws means, and with a baseline a cross marks what was expected.
    """
    _check_top(top)
    table = model.patterns_
    groups = [
        table[[own == label for own in table["label"]]] for label in model.classes_ if len(table)
    ]
    shown = [
        (prior, rows.head(top)) for prior, rows in zip(model.class_prior_, groups, strict=False)
    ]
    texts = [_shortened(text) for _, rows in shown for text in rows["pattern"]]
    if ax is None:
        width = 5 + 0.07 * max(map(len, texts), default=0)
        _, ax = _plt.subplots(figsize=(width, 1.6 + 0.25 * len(texts)), layout="constrained")
    # With one class every confidence is 1, and frequency is what ranks the patterns.
    figure = "mean" if "mean" in table else "confidence" if len(groups) != 1 else "frequency"
    handles, names, first = [], [], 0
    for prior, rows in shown:
        if rows.empty:
            continue
        value, low, high = (rows[figure + end].to_numpy() for end in ("", "_low", "_high"))
        places, errors = _np.arange(first, first + len(rows)), [value - low, high - value]
        handles.append(ax.errorbar(value, places, xerr=errors, fmt="o", capsize=2, markersize=4))
        names.append(_shortened(str(rows["label"].iloc[0])))
        if figure == "mean":
            prior = (rows["mean"] - rows["excess"] / rows["count"]).iloc[0]
        if "expected" in rows:
            ax.plot(rows["expected"].to_numpy(), places, "x", color=handles[-1][0].get_color())
        elif figure != "frequency":
            ax.vlines(prior, first - 0.5, places[-1] + 0.5, handles[-1][0].get_color(), "dotted")
        first += len(rows)
    # Users' text stays text: a pair of dollar signs is not maths.
    ax.set_yticks(range(len(texts)), texts, parse_math=False, usetex=False, fontsize="small")
    ax.set_ylim(max(len(texts), 1) - 0.5, -0.5)
    ax.set_xlabel(f"{figure}, with its 95% interval")
    ax.grid(alpha=0.25)
    if not texts:
        ax.text(0.5, 0.5, "no patterns", ha="center", transform=ax.transAxes)
    elif figure != "frequency":
        title = "class (dotted: prior)" if figure == "confidence" else "dotted: all rows"
        title = "crosses: expected" if "expected" in table else title
        _legend(ax, handles, names, title=title, ncols=2)
    return ax


def stream(stream: _Any, ax: _Any = None, *, top: int = 5) -> _Any:
    """Draw a stream's `top` patterns against the rows seen, with 95% bands. Returns the Axes.

    The figure is the confidence, or the mean. A cross marks where a pattern drifted. Patterns that
    have left the list fill any room that is left.
    """
    _check_top(top)
    if not hasattr(stream, "_history"):
        raise TypeError(f"stream must be a PatternStream, not {type(stream).__name__}")
    history = stream._history()
    if ax is None:
        _, ax = _plt.subplots(figsize=(8, 4.5), layout="constrained")
    latest_first = history.sort_values("position", ascending=False, kind="stable")
    lines, names = [], []
    for (text, label), rows in list(latest_first.groupby(["pattern", "label"], sort=False))[:top]:
        at, value, low, high = (
            rows[name].to_numpy(float)[::-1] for name in ("position", "value", "low", "high")
        )
        lines += ax.plot(at, value, ".-", markersize=3)
        color = lines[-1].get_color()
        ax.fill_between(at, low, high, color=color, alpha=0.2, linewidth=0)
        if len(drifts := _np.setdiff1d(rows["drifted"], 0)):
            ax.plot(
                drifts,
                _np.interp(drifts, at, value),
                "X",
                color=color,
                markersize=10,
                markeredgecolor="k",
            )
        names.append(_shortened(text if label == "None" else f"{text} ({label})"))
    ax.set_xlabel("rows seen" + " (a cross marks a drift)" * bool(history["drifted"].any()))
    ax.set_ylabel(f"{history.attrs['figure']}, with its 95% interval")
    ax.grid(alpha=0.25)
    if names:
        _legend(ax, lines, names, fontsize="small")
    else:
        ax.text(0.5, 0.5, "no patterns", ha="center", transform=ax.transAxes)
    return ax


def effects(model: _Any, ax: _Any = None, *, top: int = 12, label: _Any = None) -> _Any:
    """Draw a predictor's effects for its `top` columns, on one scale. Returns an array of Axes.

    Columns are ranked by how far their effects range, and show at most their 15 strongest levels.
    With many classes each has a colour, unless `label` names one.
    """
    _check_top(top)
    if not hasattr(type(getattr(model, "estimator_", model)), "effects_"):
        raise TypeError(
            f"model must be a PatternClassifier or a PatternRegressor, not {type(model).__name__}"
        )
    tables = {name: table for name, table in model.effects_.items() if len(table)}
    if label is not None:
        number, sign = getattr(model, "estimator_", model)._output_of(label)
        tables = {
            name: own.iloc[:, [0]].assign(effect=sign * own.iloc[:, 1 + number])
            for name, own in tables.items()
        }
    names = sorted(
        tables, key=lambda name: -_np.ptp(tables[name].iloc[:, 1:].to_numpy(), axis=0).max()
    )[:top]
    if ax is None:
        shape = -(-max(len(names), 1) // 3), min(max(len(names), 1), 3)
        _, ax = _plt.subplots(
            *shape, figsize=(3.6 * shape[1], 2.9 * shape[0]), sharey=True, layout="constrained"
        )
    panels = _np.ravel(ax)
    for panel, name in zip(panels, names, strict=False):
        _draw_effect(panel, tables[name])
        panel.set_title(
            _shortened(str(name), 40), parse_math=False, usetex=False, fontsize="medium"
        )
    for panel in panels[len(names) :]:
        panel.set_axis_off()
    if names:
        panels[0].set_ylabel("effect")
        if len(outputs := tables[names[0]].columns[1:]) > 1:
            legend = panels[0].figure.legend(
                panels[0].lines[: len(outputs)], ["name"] * len(outputs), loc="outside right upper"
            )
            _rename(legend, [_shortened(str(own), 20) for own in outputs])
    return panels


def _draw_effect(panel: _Any, table: _Any) -> None:
    values, heights = table.iloc[:, 0], table.iloc[:, 1:].to_numpy()
    if table.columns[0] == "knot":
        known = values.notna().to_numpy()
        places = [
            own.total_seconds() if hasattr(own, "total_seconds") else own for own in values[known]
        ]
        lines = panel.plot(places, heights[known], ".-", markersize=3)
        for line, height in zip(lines, heights[~known].ravel(), strict=False):
            panel.axhline(height, color=line.get_color(), linestyle="dashed", linewidth=1)
            panel.set_xlabel("dashed: missing", fontsize="small")
        panel.tick_params(axis="x", labelrotation=30 * hasattr(places[0], "year"))
    else:
        rows = _np.argsort(-_np.abs(heights).max(axis=1), kind="stable")[:_MOST_LEVELS]
        rows = rows[_np.argsort(heights[rows, 0], kind="stable")]
        panel.plot(heights[rows], "o", markersize=4)
        texts = [
            _shortened("(missing)" if own is None else str(own), 18) for own in values.iloc[rows]
        ]
        style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor", "fontsize": "x-small"}
        panel.set_xticks(range(len(rows)), texts, parse_math=False, usetex=False, **style)
        panel.set_xlim(-0.5, len(rows) - 0.5)
    panel.axhline(0, color="grey", linewidth=0.5)
    panel.grid(alpha=0.25)


def _check_top(top: _Any) -> None:
    if isinstance(top, bool) or not isinstance(top, int | _np.integer) or top < 1:
        raise ValueError(f"top must be a positive integer, not {top!r}")


def _legend(ax: _Any, handles: list[_Any], names: list[str], **style: _Any) -> None:
    above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False}
    _rename(ax.legend(handles, ["name"] * len(names), **above, **style), names)


def _rename(legend: _Any, names: list[str]) -> None:
    """A label that starts with an underscore would be left out if it were passed in."""
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False, usetex=False)


def _shortened(text: str, longest: int = 90) -> str:
    text = "".join(char if char.isprintable() else "\ufffd" for char in text)
    return text if len(text) <= longest else f"{text[: longest - 1]}\u2026"


def convergence(frame: _Any, ax: _Any = None) -> _Any:
    """Draw the result of `ric.convergence` against the number of chains. Returns the Axes.

    Three panels show time, the Jaccard index, and the errors beside their theoretical curve.
    `ax` may be three Axes, or one for the errors alone. Bands span the repeats.
    """
    needed = ["n_chains", "seconds", "jaccard", "frequency_rmse", "confidence_rmse"]
    if absent := [name for name in needed if name not in getattr(frame, "columns", ())]:
        raise ValueError(f"frame has no column {absent[0]!r}; pass the result of ric.convergence")
    if ax is None:
        _, ax = _plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    panels = _np.ravel(ax)
    if len(panels) not in (1, 3):
        raise ValueError(f"ax must be one Axes or three, not {len(panels)}")
    by_size = frame.groupby("n_chains")

    def draw(panel: _Any, name: str, label: str | None = None) -> None:
        means = by_size[name].mean()
        panel.plot(means.index, means, "o-", markersize=4, label=label)
        panel.fill_between(means.index, by_size[name].min(), by_size[name].max(), alpha=0.2)
        panel.set_xlabel("chains (M)")
        panel.grid(alpha=0.25)

    if len(panels) == 3:
        draw(panels[0], "seconds")
        panels[0].set(title="Time", ylabel="seconds", ylim=(0, None))
        panels[0].locator_params(axis="x", nbins=4)
        draw(panels[1], "jaccard")
        panels[1].set(title="Agreement with the largest M", ylabel="Jaccard index")
        panels[1].set(xscale="log", ylim=(0, 1.05))
    errors = panels[-1]
    draw(errors, "frequency_rmse", "frequency")
    if (frame["confidence_rmse"] > 0).any():
        draw(errors, "confidence_rmse", "confidence")
    measured = by_size["frequency_rmse"].mean()
    roots = _np.sqrt(measured.index.to_numpy())
    # A frame that was read back from a file has lost its attrs, so the curve is then fitted.
    scale = frame.attrs.get("theory", (measured * roots).mean())
    errors.plot(measured.index, scale / roots, "k--", label="theory: 1 / sqrt(M)")
    errors.set(title="Error against exact counts", ylabel="RMSE", xscale="log")
    errors.set_yscale("log" if scale > 0 else "linear")
    errors.legend()
    return ax
