"""The charts of a page. Places are percentages, so that a chart fits any width."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

# Bars from zero would all look alike if the shortest were over this share of the longest.
_ALIKE = 0.75


class Scale(NamedTuple):
    low: float
    high: float
    origin: float = 0.0  # Where bars start.

    @classmethod
    def around(cls, values: Iterable[float], origin: float = 0.0) -> Self:
        finite = [float(value) for value in values if math.isfinite(value)] or [origin]
        return cls(min(finite), max(finite), origin)

    @classmethod
    def for_bars(cls, values: list[float], usual: float) -> Self:
        low, high, _ = cls.around(values)
        is_narrow = low > _ALIKE * high > 0 or high < _ALIKE * low < 0
        origin = usual if is_narrow else 0.0
        return cls.around([*values, origin], origin)

    def at(self, value: float) -> float:
        """From 0 to 100. Halving keeps the span of huge numbers finite."""
        span = self.high / 2 - self.low / 2
        if not span or math.isnan(value):
            return 50.0
        return round(100 * min(max((value / 2 - self.low / 2) / span, 0), 1), 2)


class Curve(NamedTuple):
    """A line, on a square of side 100 whose top is 0."""

    x: Scale
    y: Scale
    line: str
    band: str = ""

    @classmethod
    def through(cls, xs: np.ndarray, ys: np.ndarray, y: Scale, *band: np.ndarray) -> Self:
        x = Scale.around(xs)

        def points(heights: np.ndarray) -> list[str]:
            pairs = zip(xs.tolist(), heights.tolist(), strict=True)
            return [f"{x.at(a):g},{100 - y.at(b):.4g}" for a, b in pairs if not math.isnan(b)]

        outline = [*points(band[0]), *reversed(points(band[1]))] if band else []
        return cls(x, y, " ".join(points(ys)), " ".join(outline))


class Bar(NamedTuple):
    scale: Scale
    value: float
    usual: float | None = None  # A dashed line.
    interval: tuple[float, float] | None = None
    expected: float | None = None  # A ring.


class Span(NamedTuple):
    """A bar of a waterfall."""

    scale: Scale
    start: float
    stop: float


class LineChart(NamedTuple):
    curve: Curve
    description: str  # For a screen reader.
    heights: Sequence[str]  # The lowest and the highest.
    ends: Sequence[str]
    level: float | None = None  # A dashed line across.
    marks: Sequence[float] = ()  # Upright lines.
    shaded: Sequence[Sequence[float]] = ()  # Each starts with its two ends.
    beside: str = ""  # The points of a second, dashed line.
