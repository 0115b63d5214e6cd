"""The result of a stream: that of its model, with its changes and its history around it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ric._changes.segments import ALL_ROWS
from ric._export.results.base import most_panels, most_rows
from ric._export.results.blocks import (
    Block,
    Card,
    Chapter,
    Page,
    Panels,
    Paragraph,
    Section,
    Strong,
    Text,
    paragraphs,
    spaced,
)
from ric._export.results.change_list import ChangeList
from ric._export.results.charts import Curve, LineChart, Scale
from ric._export.results.patterns import PatternResult
from ric._export.words import rows_text, shortened

_MOST_CHANGES_IN_SUMMARY = 10

Where = Callable[[str], Text]  # From a pattern's text to the start of a sentence.


class Track(NamedTuple):
    """One pattern along the stream."""

    pattern: str
    label: Any
    moments: pd.DataFrame  # Rows of the history, the earliest first.
    changes: pd.DataFrame
    is_listed: bool


@dataclass(frozen=True)
class StreamResult:
    latest: PatternResult  # Its table has a column `window`.
    history: pd.DataFrame
    alarms: pd.DataFrame  # The changes as a table.
    changes: ChangeList
    is_searched: bool  # A stream is not, until its first refresh.

    @property
    def notes(self) -> tuple[str, ...]:
        return self.latest.notes

    @property
    def shared_changes(self) -> pd.DataFrame:
        return self._changes_in(ALL_ROWS, None)

    def _changes_in(self, pattern: str, label: Any) -> pd.DataFrame:
        """Those of the figure that the history has. A pattern's volume is not its rate."""
        changes, has_target = self.changes, self.latest.metric.has_target
        return self.alarms.iloc[
            [
                at
                for at, change in enumerate(changes.changes)
                if change.pattern == pattern
                and (change.kind == "rate" or not (has_target or pattern == ALL_ROWS))
                and changes.concerns(change, label)
            ]
        ]

    def tracks(self) -> list[Track]:
        """Those that are listed now come first, in the order of the lists, and then the latest."""
        latest, only = self.latest, self.latest.label
        lists = latest.listings(None)
        listed = [(text, str(one.label)) for one in lists for text in one.rows["pattern"]]
        ranks = {key: rank for rank, key in enumerate(listed)}
        in_table = set(zip(latest.table["pattern"], map(str, latest.table["label"]), strict=True))
        labels = {str(label): label for label in latest.metric.labels}  # The history has text.
        history = self.history.dropna(subset="value")
        latest_first = history.sort_values("position", ascending=False, kind="stable")
        tracks = []
        for (text, label), moments in latest_first.groupby(["pattern", "label"], sort=False):
            if only is None or label == str(only):
                about = moments.iloc[::-1], self._changes_in(text, label), (text, label) in in_table
                tracks.append(Track(text, labels.get(label, label), *about))
        return sorted(tracks, key=lambda x: ranks.get((x.pattern, str(x.label)), len(ranks)))

    @property
    def _tells_of_changes(self) -> bool:
        """Periods of few rows can show a change before the first search."""
        return self.is_searched or bool(self.changes.changes)

    def summary(self) -> list[Section]:
        latest = self.latest
        opening = [*latest.opening(), latest.overall()]
        if not self.is_searched:
            opening[0] = f"{latest.dataset.extent()}, not searched yet"
        changes = self.changes.sections(_MOST_CHANGES_IN_SUMMARY) if self._tells_of_changes else []
        return [Section(opening), *latest.tables(), *changes]

    def page(self, most: int) -> Page:
        page, changes = self.latest.page(most), self.changes
        if not self.is_searched:
            young = "The stream is young, and its rows have not been searched yet."
            page = page._replace(lead=paragraphs(young))
        if not self._tells_of_changes:
            return page
        past = self._panels(self._where(most), most_panels(most))
        history: list[Block] = [Chapter("Along the stream", past, "history")] if past else []
        return page._replace(
            lead=page.lead + changes.lead(),
            body=[*page.body, *changes.chapters(most_rows(most)), *history, *changes.unwatched()],
            caveats=page.caveats + changes.caveats(),
        )

    def _where(self, most: int) -> Where:
        lists = self.latest.shown(most)
        items = {row.pattern: row.items for one in lists for row in one.rows.itertuples()}

        def where(pattern: str) -> Text:
            if pattern in items:
                return ["Where ", self.latest.columns.in_words(items[pattern])]
            return ["Where ", Strong(shortened(pattern, 400))]  # Only its text is on record.

        return where

    def _panels(self, where: Where, most: int) -> list[Block]:
        """The patterns that are listed now, those that changed first, and then others that did."""
        tracks = [
            x for x in self.tracks() if len(x.moments) > 1 and (x.is_listed or len(x.changes))
        ]
        tracks.sort(key=lambda track: (not track.is_listed, track.changes.empty))
        metric = self.latest.metric
        key = spaced(
            f"Each line is a {self.latest.noun}'s {metric.noun} as it was known at the time, from "
            "its window then, and the band is its likely range.",
            "The dashed line is all rows in the same window." if metric.has_target else None,
            "An upright line marks where a change in it or in all rows was noticed.",
        )
        cards = [Card(where(track.pattern), self._panel(track)) for track in tracks[:most]]
        return [Paragraph(key, "soft"), Panels(cards)] if cards else []

    def _panel(self, track: Track) -> list[Block]:
        metric, dataset = self.latest.metric, self.latest.dataset
        names = "position", "value", "low", "high", "overall" if metric.has_target else "value"
        at, values, lows, highs, overall = (track.moments[name].to_numpy(float) for name in names)
        scale = Scale.around([*values, *lows, *highs, *overall])
        alarms = [*track.changes["row"], *self.shared_changes["row"]]
        first, last = track.moments.iloc[[0, -1]].to_dict("records")
        chart = LineChart(
            Curve.through(at, values, scale, lows, highs),
            f"The {metric.noun} along the stream",
            (metric.show(scale.low), metric.show(scale.high)),
            [dataset.moment(end["position"], end["time"]) for end in (first, last)],
            marks=[row for row in alarms if at[0] <= row <= at[-1]],
        )
        when = "In its latest window" if track.is_listed else "When last listed"
        text = f"{when}, {metric.level(track.label, values[-1])}"
        if metric.has_target:
            text += f", against {metric.show(overall[-1])} in all rows"
            chart = chart._replace(beside=Curve.through(at, overall, scale).line)
        window = rows_text(last["start_row"], last["stop_row"])
        return [Paragraph(f"{text} ({window}).", "soft"), chart]
