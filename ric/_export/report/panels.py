"""A stream's history, and how the columns were read."""

import heapq
from collections import Counter
from typing import Any, NamedTuple

from ric._encoding.vocabulary import is_left_out
from ric._export.lists import Listing
from ric._export.report.charts import Curve, Scale
from ric._export.subject import Subject
from ric._export.windows import Track, moment_text, rows_text, shared_changes, tracks_of
from ric._export.words import reading_text, shortened
from ric._patterns.text import name_text


class HistoryPanel(NamedTuple):
    pattern: str
    label: Any
    is_listed: bool
    last: float
    overall: float
    window: str  # Of those two.
    curve: Curve
    beside: str  # The line of all rows.
    ends: list[str]
    marks: list[int]


class ColumnRow(NamedTuple):
    name: str
    reading: str
    n_uses: int
    is_searched: bool


def history_panels(subject: Subject, only: Any, most: int) -> list[HistoryPanel]:
    """The patterns that are listed now, those that changed first, and then others that did."""
    tracks = [
        track
        for track in tracks_of(subject, only)
        if len(track.moments) > 1 and (track.is_listed or len(track.changes))
    ]
    tracks.sort(key=lambda track: (not track.is_listed, track.changes.empty))
    return [_history_panel(subject, track) for track in tracks[:most]]


def _history_panel(subject: Subject, track: Track) -> HistoryPanel:
    names = "position", "value", "low", "high", "overall" if subject.has_target else "value"
    at, values, lows, highs, overall = (track.moments[name].to_numpy(float) for name in names)
    scale = Scale.around([*values, *lows, *highs, *overall])
    alarms = [*track.changes["row"], *shared_changes(subject)["row"]]
    first, last = track.moments.iloc[[0, -1]].to_dict("records")
    return HistoryPanel(
        track.pattern,
        track.label,
        track.is_listed,
        values[-1],
        overall[-1],
        rows_text(last["start_row"], last["stop_row"]),
        Curve.through(at, values, scale, lows, highs),
        Curve.through(at, overall, scale).line if subject.has_target else "",
        [moment_text(end["position"], end["time"], subject.span) for end in (first, last)],
        [row for row in alarms if at[0] <= row <= at[-1]],
    )


def column_rows(subject: Subject, lists: list[Listing], most: int) -> list[ColumnRow]:
    """In the table's order or, if they are too many, the most used."""
    uses = Counter(name for one in lists for items in one.rows["items"] for name, _ in items)
    names, sample = subject.names, subject.sample
    places = sorted(heapq.nlargest(most, range(len(names)), lambda at: uses.get(names[at], 0)))
    return [
        ColumnRow(
            shortened(name_text(names[at])),
            reading_text(subject.codings[at], is_whole=sample is not None),
            uses[names[at]],
            sample is None
            or is_left_out(subject.codings[at])
            or bool(uses[names[at]] or sample.usable_columns[at]),
        )
        for at in places
    ]
