"""A stream's windows, changes and history, in rows and in dates."""

from typing import Any, NamedTuple

import pandas as pd

from ric._export.lists import listings
from ric._export.subject import Subject
from ric._export.words import figure_text, outcome_text

ALL_ROWS = "(all rows)"


class Change(NamedTuple):
    pattern: str
    label: Any
    what: str  # Such as "the rate of click = 1".
    when: str
    before: str
    before_rows: str
    after: str
    after_rows: str


class Track(NamedTuple):
    """One pattern along the stream."""

    pattern: str
    label: Any
    moments: pd.DataFrame  # Rows of the history, the earliest first.
    changes: pd.DataFrame
    is_listed: bool


def time_text(time: Any, span: tuple[Any, Any] | None) -> str:
    """As fine as the length of the stream calls for."""
    if not isinstance(time, pd.Timestamp):
        return f"time {time}" if isinstance(time, pd.Timedelta) else f"time {time:.15g}"
    hours = (span[1] - span[0]) / pd.Timedelta(hours=1) if span else 0
    text = time.isoformat(" ", "seconds")[: 10 if hours > 240 else 16 if hours > 1 else 19]
    return text + " UTC" * (time.tzinfo is not None and len(text) > 10)


def rows_text(start: int, stop: int) -> str:
    """People count from 1, and include both ends."""
    return f"rows {start + 1:,} to {stop:,}"


def window_text(row: dict[str, Any], span: tuple[Any, Any] | None) -> str:
    rows = rows_text(row["start_row"], row["stop_row"])
    ends: list[Any] = [row.get("start_time"), row.get("stop_time")]
    if any(map(pd.isna, ends)) or ends[0] > ends[1]:  # Then the rows are not in time order.
        return rows
    return f"{rows}, {' to '.join(dict.fromkeys(time_text(end, span) for end in ends))}"


def moment_text(row: int, time: Any, span: tuple[Any, Any] | None) -> str:
    return f"row {row:,}" if pd.isna(time) else f"{time_text(time, span)}, row {row:,}"


def changes_of(subject: Subject, only: Any) -> list[Change]:
    """The latest first. With two classes, a shift of all rows is one of either."""
    if (changes := subject.changes) is None:
        return []
    figure, told = changes.attrs["figure"], []
    for row in changes.to_dict("records")[::-1]:
        if only is not None and row["label"] != only and row["pattern"] != ALL_ROWS:
            continue
        what = f"the average of {subject.target}" if figure == "mean" else "the share"
        if figure == "confidence":
            what = f"the rate of {outcome_text(subject, row['label'])}"
        told.append(
            Change(
                row["pattern"],
                row["label"],
                what,
                moment_text(row["row"], row["time"], subject.span),
                figure_text(subject, row["before"], figure),
                rows_text(row["before_start"], row["before_stop"]),
                figure_text(subject, row["after"], figure),
                rows_text(row["after_start"], row["row"]),
            )
        )
    return told


def tracks_of(subject: Subject, only: Any = None) -> list[Track]:
    """Those that are listed now come first, in the order of the lists, and then the latest."""
    if subject.history is None or subject.changes is None:
        return []
    history, changes = subject.history.dropna(subset="value"), subject.changes
    listed = [(text, str(one.label)) for one in listings(subject) for text in one.rows["pattern"]]
    ranks = {key: rank for rank, key in enumerate(listed)}
    in_table = set(zip(subject.table["pattern"], map(str, subject.table["label"]), strict=True))
    labels = {str(label): label for label in subject.labels}  # The history has them as text.
    latest_first = history.sort_values("position", ascending=False, kind="stable")
    tracks = []
    for (text, label), moments in latest_first.groupby(["pattern", "label"], sort=False):
        if only is None or label == str(only):
            is_its = (changes["pattern"] == text) & (changes["label"].map(str) == label)
            about = moments.iloc[::-1], changes[is_its], (text, label) in in_table
            tracks.append(Track(text, labels.get(label, label), *about))
    return sorted(
        tracks, key=lambda track: ranks.get((track.pattern, str(track.label)), len(ranks))
    )


def shared_changes(subject: Subject) -> pd.DataFrame:
    changes: Any = subject.changes
    return changes[changes["pattern"] == ALL_ROWS]
