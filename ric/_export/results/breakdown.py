"""What makes up the difference between two cohorts: a waterfall of parts that add up to it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ric._export.results.blocks import (
    BarRow,
    BarTable,
    Block,
    Heading,
    Paragraph,
    Section,
    Strong,
    Text,
)
from ric._export.results.charts import Scale, Span
from ric._export.results.cohorts import Cohorts
from ric._export.results.columns import Columns


class Part(NamedTuple):
    """A bar of the waterfall, which starts where the one before it stopped."""

    pattern: str
    items: tuple
    start: float
    stop: float
    mix: float
    rate: float

    @property
    def contribution(self) -> float:
        return self.mix + self.rate


@dataclass(frozen=True)
class Breakdown:
    cohorts: Cohorts
    table: pd.DataFrame  # The model's `breakdown_`.

    def parts(self) -> list[Part]:
        rows = self.table[self.table["count_reference"] + self.table["count_compared"] > 0]
        if not math.isfinite(rows["contribution"].sum(skipna=False)):
            return []
        stops = rows["contribution"].cumsum().to_numpy()
        ends = np.append(0, stops)[:-1], stops
        columns = rows["pattern"], rows["items"], *ends, rows["mix"], rows["rate"]
        return list(map(Part._make, zip(*columns, strict=True)))

    def show(self, part: float) -> str:
        """Points all get the same decimals, so that a reader can add them up."""
        if not self.cohorts.in_points:
            return self.cohorts.bare_gap(part)
        is_small = self.table["contribution"].abs().max() < 0.001
        return f"{100 * part:+z.{4 if is_small else 2}f}"

    def section(self) -> Section:
        parts = self.parts()
        parts.append(whole := _joined(parts))
        names = "contribution", "mix", "rate"
        table = {name: [self.show(getattr(part, name)) for part in parts] for name in names}
        gap = self.cohorts.gap(whole.stop)
        heading = f"What makes up the {gap} (each part without those above it)"
        return Section([heading], table | {"pattern": [part.pattern for part in parts]})

    def blocks(self, columns: Columns, most: int) -> list[Block]:
        parts, cohorts = self.parts(), self.cohorts
        scale, whole = Scale.around([0, *(part.stop for part in parts)]), _joined(parts)

        def line(name: Text, part: Part, size: str, style: str | None = None) -> BarRow:
            figures = size, self.show(part.mix), self.show(part.rate)
            return BarRow(name, Span(scale, part.start, part.stop), figures, style)

        rows = []
        for part in parts[:most]:
            name = columns.in_words(part.items) or "All other rows"
            rows.append(line(name, part, Strong(self.show(part.contribution))))
        if others := parts[most:]:
            size = self.show(sum(part.contribution for part in others))
            rows.append(line("All other rows", _joined(others), size))
        rows.append(line(Strong("Overall"), whole, Strong(self.show(whole.stop)), "rest total"))
        key = [
            "Each part is without the rows of those above it, so they add up. ",
            Strong("Mix"),
            f" is the part that comes from {cohorts.mix} of those rows having moved, and ",
            Strong("rate"),
            f" the part from their own {cohorts.rate} having moved.",
            " All are in percentage points." if cohorts.in_points else "",
        ]
        table = BarTable("waterfall", ["part", "mix", "rate"], rows)
        return [Heading("What makes up the difference"), Paragraph(key, "soft"), table]


def _joined(parts: list[Part]) -> Part:
    sums = sum(part.mix for part in parts), sum(part.rate for part in parts)
    return Part("(overall)", (), parts[0].start, parts[-1].stop, *sums)
