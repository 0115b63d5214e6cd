"""The result of comparing two cohorts. It speaks of differences, since causes need random arms."""

import math
from dataclasses import dataclass
from typing import Any

from ric._export import words
from ric._export.results.base import ListResult, most_rows
from ric._export.results.blocks import (
    BarRow,
    BarTable,
    Block,
    Card,
    Chapter,
    Paragraph,
    Section,
    Strong,
    Text,
    paragraphs,
    spaced,
)
from ric._export.results.breakdown import Breakdown
from ric._export.results.charts import Bar, Scale
from ric._export.results.cohorts import Cohorts
from ric._export.results.listing import Listing, with_label
from ric._export.results.significance import SELECTION, Closest, multiplicity_caveat

_WHAT_IS_TESTED = (
    "The interval is for the subgroup's own difference. The p-value tests whether that is unlike "
    "the difference elsewhere."
)
_SHIFTS = "grew", "shrank"  # The lists that are about a subgroup's share.


@dataclass(frozen=True)
class ComparisonResult(ListResult):
    alpha: float
    closest: Closest | None
    cohorts: Cohorts
    breakdown: Breakdown

    noun, selection = "subgroup", SELECTION

    def listings(self, label: Any) -> list[Listing]:
        """The list that goes the way of the overall difference leads."""
        has_fallen = self.cohorts.overall["difference"] < 0
        table, lists = with_label(self.table, label), []
        for labels in ("lower", "higher") if has_fallen else ("higher", "lower"), _SHIFTS:
            first, second = (Listing(one, with_label(table, one)) for one in labels)
            lists += [first, second.without_mirrors(first, "share_compared")]
        return [listing for listing in lists if len(listing.rows) or listing.n_mirrors]

    def nothing_found(self) -> list[str]:
        return [self.cohorts.sentence(), *self._no_subgroup()]

    def _no_subgroup(self) -> list[str]:
        if not self.cohorts.is_complete:
            return []
        if self.label is not None:
            return [f"No subgroup was found for the list {self.label!r}."]
        text = (
            "No subgroup was found whose difference is unlike the other rows', or whose share "
            "moved enough to matter. Smaller departures may still be there."
        )
        if (closest := self.closest) is None:
            return [text]
        clause = f"the difference is {self.cohorts.gap(closest.value)}"
        return [text, closest.sentence(self.metric.unit, self.dataset.total, clause)]

    def _heading(self, listing: Listing) -> str:
        if listing.label in _SHIFTS:
            return f"Subgroups whose share of the {self.metric.unit.name} {listing.label}"
        return self.cohorts.heading(listing)

    # The summary.

    def opening(self) -> list[str | None]:
        last = [self.cohorts.sentence()] if self.lists else self.nothing_found()
        return [*super().opening(), *last]

    def tables(self) -> list[Section]:
        if not self.lists:
            return []
        has_intervals = any(len(one.rows) and one.label not in _SHIFTS for one in self.lists)
        key = [Section([_WHAT_IS_TESTED])] * has_intervals
        return [*map(self._section, self.lists), *key, self.breakdown.section()]

    def _section(self, listing: Listing) -> Section:
        if not (cells := [self._cells(row) for row in listing.rows.to_dict("records")]):
            return Section([listing.mirror_note()])
        table = {title: [row[title] for row in cells] for title in cells[0]}
        return Section([self._heading(listing)], table, [listing.mirror_note()])

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        def pair(name: str) -> str:
            return " -> ".join(cohorts.pair(row, name))

        cohorts, is_shift = self.cohorts, row["label"] in _SHIFTS
        cells = {"rows": pair("count")} if self.metric.unit.is_rows else {}
        if is_shift or not cells:
            cells["share"] = pair("share")
        if "n_groups" in row:
            cells["groups"] = words.size_text(round(row["n_groups"]))
        cells[cohorts.noun] = pair("value")
        if not is_shift:
            cells["difference"] = cohorts.bare_gap(row["difference"])
            cells["95% interval"] = cohorts.interval(row)
        cells["elsewhere"] = pair("elsewhere")
        return cells | {"p-value": words.p_value_text(row["p_value"]), "pattern": row["pattern"]}

    # The page.

    def title(self) -> str:
        return f"How {self.metric.target} differs between two cohorts"

    def contents(self, most: int) -> tuple[list[Block], list[Block]]:
        overall, most = Paragraph(Strong(self.cohorts.sentence())), most_rows(most)
        if not self.n_listed:
            return [overall, *paragraphs(*self._no_subgroup())], []
        lead = [overall, *self.breakdown.blocks(self.columns, most)]
        return lead, [self._chapter(listing, most) for listing in self.lists if len(listing.rows)]

    def _chapter(self, listing: Listing, most: int) -> Chapter:
        blocks: list[Block] = [
            Card(self._sentence(row), [Paragraph(self._details(row), "soft"), self._bars(row)])
            for row in listing.rows.head(most).to_dict("records")
        ]
        if (n_more := len(listing.rows) - most) > 0:
            more = words.count_text(n_more, "more subgroup")
            blocks.append(Paragraph(f"Not shown: {more}.", "soft"))
        blocks.append(Paragraph(listing.mirror_note() or "", "soft"))
        return Chapter(self._heading(listing), blocks)

    def _sentence(self, row: dict[str, Any]) -> Text:
        cohorts, conditions = self.cohorts, self.columns.in_words(row["items"])
        if row["label"] in _SHIFTS:
            start = f"The share of the {self.metric.unit.name} where "
            return [start, conditions, f" is {cohorts.in_each(row, 'share')}."]
        inside, outside = (
            cohorts.in_each(row, "value"),
            " and ".join(cohorts.pair(row, "elsewhere")),
        )
        return ["Where ", conditions, f": {cohorts.what} is {inside}, against {outside} elsewhere."]

    def _details(self, row: dict[str, Any]) -> str:
        cohorts, sentences = self.cohorts, []
        if math.isfinite(row["difference_low"]):
            sentences.append(
                f"The difference in the {cohorts.noun} is {cohorts.gap(row['difference'])} here, "
                f"and likely from {cohorts.interval(row)}."
            )
        if math.isfinite(row["elsewhere"]):
            it = "it" if sentences else "the difference"
            sentences.append(f"Elsewhere {it} is {cohorts.gap(row['elsewhere'])}.")
        if "n_groups" in row:
            sentences.append(f"These rows are from {self.dataset.groups(row['n_groups'])}.")
        return spaced(*sentences)

    def _bars(self, row: dict[str, Any]) -> BarTable:
        cohorts, unit, sides = self.cohorts, self.metric.unit, ("reference", "compared")
        scale = Scale.around([0, *(row[f"{x}_{y}"] for x in ("value", "elsewhere") for y in sides)])
        lines = []
        for who, figure, styles in [
            ("These rows", "value", ("", "whole")),
            ("Other rows", "elsewhere", ("plain rest", "plain")),
        ]:
            for side, name, style in zip(sides, cohorts.names, styles, strict=True):
                value, count = row[f"{figure}_{side}"], row[f"count_{side}"]
                total = cohorts.overall[f"count_{side}"]
                size = unit.cell(count if figure == "value" else max(total - count, 0), total)
                figures = cohorts.value(value), size
                lines.append(BarRow(f"{who}, {name}", Bar(scale, value), figures, style))
        return BarTable("steps", [cohorts.noun, unit.name], lines)

    def caveats(self) -> list[str]:
        null = "the difference were even and the mix unchanged"
        return [
            multiplicity_caveat(null, self.alpha, self.dataset),
            *([self._interval_caveat("difference")] if self.n_listed else []),
            "These are differences, and not causes. Only if the rows were assigned to the two "
            "cohorts at random is a difference the effect of being in one of them.",
        ]
