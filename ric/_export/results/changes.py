"""Changes that were seen along a stream, as a table and as sentences."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

from ric._export.results.blocks import Block, Bullets, Heading, Paragraph, Section, Strong, Text
from ric._export.results.dataset import Dataset
from ric._export.results.metrics import Metric
from ric._export.words import count_text, rows_text

ALL_ROWS = "(all rows)"
NO_CHANGE = "No change beyond the usual variation is on record."
_MOST_IN_SUMMARY, _MOST_ALERTS = 10, 3

Where = Callable[[str], Text]  # From a pattern's text to the start of a sentence.


class Change(NamedTuple):
    pattern: str
    what: str  # Such as "the rate of click = 1".
    when: str
    before: str
    before_rows: str
    after: str
    after_rows: str

    @classmethod
    def of(cls, row: dict[str, Any], metric: Metric, dataset: Dataset) -> Self:
        return cls(
            row["pattern"],
            metric.what(row["label"]),
            dataset.moment(row["row"], row["time"]),
            metric.show(row["before"]),
            rows_text(row["before_start"], row["before_stop"]),
            metric.show(row["after"]),
            rows_text(row["after_start"], row["row"]),
        )

    def sentence(self, where: Where) -> Text:
        before, after = f"{self.before} ({self.before_rows})", f"{self.after} ({self.after_rows})"
        return [where(self.pattern), f", {self.what} went from {before} to {after}."]


def change_section(changes: list[Change]) -> Section:
    if not (shown := changes[:_MOST_IN_SUMMARY]):
        return Section([NO_CHANGE])
    cells = {
        "seen at": [change.when for change in shown],
        "before": [change.before for change in shown],
        "after": [change.after for change in shown],
        "pattern": [f"{change.pattern}: {change.what}" for change in shown],
    }
    order = ", the latest first" if changes[1:] else ""
    return Section([f"{count_text(len(changes), 'change')} on record{order}"], cells)


def alerts(changes: list[Change], where: Where) -> list[Block]:
    return [
        Paragraph([Strong(f"A change, seen at {one.when}."), " ", one.sentence(where)], "alert")
        for one in changes[:_MOST_ALERTS]
    ] or [Paragraph(NO_CHANGE)]


def earlier_changes(changes: list[Change], where: Where, most: int) -> list[Block]:
    """Those after the alerts."""
    if len(changes) <= _MOST_ALERTS:
        return []
    items = [[f"Seen at {one.when}. ", one.sentence(where)] for one in changes[_MOST_ALERTS:most]]
    blocks: list[Block] = [Heading(Strong("Earlier changes"), 3), Bullets(items)]
    if older := changes[most:]:
        blocks.append(Paragraph(f"Not shown: {count_text(len(older), 'older change')}.", "soft"))
    return blocks
