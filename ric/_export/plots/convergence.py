"""A convergence study against the number of chains."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

_NEEDED = ("n_chains", "seconds", "jaccard", "frequency_rmse", "confidence_rmse")


def draw_convergence(frame: Any, ax: Any) -> Any:
    if absent := [name for name in _NEEDED if name not in getattr(frame, "columns", ())]:
        raise ValueError(f"frame has no column {absent[0]!r}; pass the result of ric.convergence")
    if ax is None:
        _, ax = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    panels = np.ravel(ax)
    if len(panels) not in (1, 3):
        raise ValueError(f"ax must be one Axes or three, not {len(panels)}")
    if len(panels) == 3:
        _draw_time(panels[0], frame)
        _draw_list(panels[1], frame)
    _draw_errors(panels[-1], frame)
    return ax


def _draw_time(panel: Any, frame: pd.DataFrame) -> None:
    _draw(panel, frame, "seconds")
    panel.set(title="Time", ylabel="seconds", ylim=(0, None))
    panel.locator_params(axis="x", nbins=4)
    if "candidates" in frame:
        panel.legend(fontsize="small")


def _draw_list(panel: Any, frame: pd.DataFrame) -> None:
    _draw(panel, frame, "jaccard", "Jaccard index with the largest M", "s:")
    if "recall" in frame:
        _draw(panel, frame, "recall", "recall of the exact pool")
    panel.set(title="The list", ylabel="share", xscale="log", ylim=(0, 1.05))
    panel.legend(fontsize="x-small")


def _draw_errors(panel: Any, frame: pd.DataFrame) -> None:
    _draw(panel, frame, "frequency_rmse", "frequency")
    if (frame["confidence_rmse"] > 0).any():
        _draw(panel, frame, "confidence_rmse", "confidence", "s:")
    measured = frame.groupby("n_chains")["frequency_rmse"].mean()
    roots = np.sqrt(measured.index.to_numpy())
    # A frame that was read back from a file has lost its attrs, so the curve is then fitted.
    scale = frame.attrs.get("theory", (measured * roots).mean())
    panel.plot(measured.index, scale / roots, "k--", label="theory: 1 / sqrt(M)")
    panel.set(title="Error against exact counts", ylabel="RMSE", xscale="log")
    panel.set_yscale("log" if scale > 0 else "linear")
    panel.legend(fontsize="x-small")


def _draw(panel: Any, frame: pd.DataFrame, name: str, label: str = "", style: str = "o-") -> None:
    """A colour for each kind of candidates."""
    kinds = frame.groupby("candidates", sort=False) if "candidates" in frame else [("", frame)]
    for number, (kind, runs) in enumerate(kinds):
        by_size, color = runs.groupby("n_chains")[name], f"C{number}"
        means, text = by_size.mean(), ", ".join(filter(None, [label, kind]))
        panel.plot(means.index, means, style, color=color, markersize=4, label=text or None)
        panel.fill_between(means.index, by_size.min(), by_size.max(), color=color, alpha=0.15)
    panel.set_xlabel("chains (M)")
    panel.grid(alpha=0.25)
