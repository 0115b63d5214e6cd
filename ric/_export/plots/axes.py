"""What the plots share. Users' text stays text: a pair of dollar signs is not maths."""

import textwrap
from typing import Any

from ric._export.words import shortened

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def add_legend(ax: Any, handles: list[Any], names: list[str], **style: Any) -> None:
    above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False}
    rename(ax.legend(handles, ["name"] * len(names), **above | style), names)


def rename(legend: Any, names: list[str]) -> None:
    """A label that starts with an underscore would be left out if it were passed in."""
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **PLAIN)


def name_rows(ax: Any, texts: list[str]) -> None:
    """From the top down."""
    ax.set_yticks(range(len(texts)), texts, fontsize="small", **PLAIN)
    ax.set_ylim(max(len(texts), 1) - 0.5, -0.5)


def write_beside(ax: Any, texts: list[str]) -> None:
    """To the right of the axes, one for each row."""
    style = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points", **PLAIN}
    for place, text in enumerate(texts):
        ax.annotate(text, (1, place), (6, 0), va="center", fontsize="small", **style)


def say_empty(ax: Any) -> None:
    ax.text(0.5, 0.5, "no patterns", ha="center", transform=ax.transAxes)


def wrapped(sentence: str, width: int) -> str:
    """A long one loses its middle, since its figures come last."""
    return textwrap.fill(shortened(sentence, 260), width, break_on_hyphens=False)


def clipped(text: object, longest: int = 90) -> str:
    shown = "".join(char if char.isprintable() else "\ufffd" for char in str(text))
    return shown if len(shown) <= longest else f"{shown[: longest - 1]}\u2026"
