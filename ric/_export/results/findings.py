"""One pattern on the page: its sentence, and its card of bars."""

import math
from dataclasses import dataclass
from typing import Any

from ric._export.results.blocks import Aside, BarRow, BarTable, Block, Card, Paragraph, Text
from ric._export.results.charts import Bar, Scale
from ric._export.results.columns import Columns
from ric._export.results.dataset import Dataset
from ric._export.results.listing import Listing
from ric._export.results.metrics import Metric
from ric._export.results.sampled import Step, Steps


@dataclass(frozen=True)
class Finding:
    row: dict[str, Any]  # Of `PatternResult.patterns`.
    steps: list[Step]  # One for each item, or none if there is no sample to count.
    metric: Metric
    columns: Columns

    @property
    def value(self) -> float:
        return self.row[self.metric.column]

    @property
    def interval(self) -> tuple[float, float]:
        return self.row[f"{self.metric.column}_low"], self.row[f"{self.metric.column}_high"]

    @property
    def rest(self) -> float:
        """The figure of all other rows, or NaN."""
        if not (self.metric.has_target and (share := self.row["support"]) < 1 - 1e-9):
            return math.nan
        rest = (self.row["overall"] - share * self.value) / (1 - share)
        # Rounding must not show a rate of zero as -0.0%, or as 0.00%.
        return rest if self.metric.is_amount else min(max(round(rest, 9), 0), 1) + 0.0

    def drawn(self) -> list[float]:
        """The figures that its scale must hold."""
        figures = [self.value, *self.interval, self.rest, self.row.get("expected")]
        figures += [figure for step in self.steps for figure in (step.value, step.expected)]
        figures += [self.row["overall"]] * self.metric.has_target
        return [figure for figure in figures if figure is not None]

    def sentence(self) -> Text:
        row, show = self.row, self.metric.show
        items = [step.item for step in self.steps] or self.columns.pattern(row["items"])
        conditions = self.columns.conditions(items)
        end = [" ", Aside(f"({row['window']}).")] if "window" in row else "."
        if not row["count"]:
            return ["No row was seen where ", conditions, end]
        against = f", against {show(self.rest)} elsewhere" if math.isfinite(self.rest) else ""
        if "expected" in row:
            against = f", against {show(row['expected'])} expected"
        return [
            self.metric.finding(conditions, row["label"], self.value, row["count"]),
            against,
            end,
        ]

    def size(self, dataset: Dataset) -> str:
        row = self.row
        groups = f", from {dataset.groups(row['n_groups'])}" if "n_groups" in row else ""
        return f"{self.metric.unit.share(row, dataset.where)}{groups}."

    def excess(self) -> str:
        row, metric = self.row, self.metric
        usual = "expected" if "expected" in row else f"the overall {metric.noun} would give"
        return metric.excess(row["label"], row["excess"], usual)

    def likely(self) -> str:
        row, metric = self.row, self.metric
        if not all(map(math.isfinite, self.interval)):
            return f"They are too few to say how sure the {metric.noun} is."
        if "gap" in row:
            low, high = metric.gap(row["gap_low"], ""), metric.gap(row["gap_high"], "")
            return f"The gap is {metric.gap(row['gap'])}, and likely between {low} and {high}."
        low, high = map(metric.show, self.interval)
        return f"The true {metric.noun} is likely between {low} and {high}."

    def key(self) -> list[str]:
        """How to read its card."""
        key = ["Each bar adds one condition to those above it."] if self.steps else []
        key.append(f"The black line is the likely range of the {self.metric.noun}.")
        if "expected" in self.row:
            return [*key, "A ring marks what was expected."]
        return key + ["The dashed line marks all rows."] * self.metric.has_target

    def card(self, details: str, scale: Scale, dataset: Dataset) -> Card:
        blocks: list[Block] = [Paragraph(details, "soft")]
        if self.row.get("drifting"):
            blocks.append(Paragraph(f"This {self.metric.noun} has changed lately.", "alert"))
        return Card(self.sentence(), [*blocks, self._bars(scale, dataset)])

    def _bars(self, scale: Scale, dataset: Dataset) -> BarTable:
        row, metric, expected = self.row, self.metric, self.row.get("expected")
        optional = [] if expected is None else ["expected"]
        usual = row["overall"] if metric.has_target and expected is None else None

        def line(style: str, name: Text, count: float, value: float, **marks: Any) -> BarRow:
            bar = Bar(scale, value, usual, **marks)
            ring = ["" if bar.expected is None else metric.show(bar.expected) for _ in optional]
            figures = [metric.show(value), *ring, metric.unit.cell(count, row["total"])]
            return BarRow(name, bar, figures, style)

        names = [
            ["and " if at else "where ", self.columns.conditions([step.item])]
            for at, step in enumerate(self.steps)
        ]
        lines = []
        if metric.has_target:
            lines.append(line("plain", f"All rows{dataset.where}", row["total"], row["overall"]))
        for name, step in zip(names[:-1], self.steps, strict=False):
            lines.append(line("", name, step.count, step.value, expected=step.expected))
        marks = {"expected": expected, "interval": self.interval}
        if "gap" in row:  # With a baseline, it is the gap that was tested.
            marks["interval"] = expected + row["gap_low"], expected + row["gap_high"]
        last = names[-1] if names else "These rows"
        lines.append(line("whole", last, row["count"], self.value, **marks))
        if math.isfinite(self.rest):
            count = max(row["total"] - row["count"], 0)
            lines.append(line("plain rest", "All other rows", count, self.rest))
        style = " ".join(["steps", *optional])
        return BarTable(style, [metric.noun, *optional, metric.unit.name], lines)


def findings_of(listing: Listing, metric: Metric, columns: Columns) -> list[Finding]:
    sample, rows = columns.sample, listing.rows.to_dict("records")
    if sample is None or not sample.n_rows:
        return [Finding(row, [], metric, columns) for row in rows]
    steps = Steps(sample, metric.column, listing.label)
    return [Finding(row, steps.of(columns.pattern(row["items"])), metric, columns) for row in rows]
