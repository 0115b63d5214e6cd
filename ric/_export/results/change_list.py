"""A log's changes in order of importance, as sections of a summary and as blocks of a page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ric._changes.monitor import Monitor
from ric._changes.record import Change
from ric._changes.tuning import MOST_CHANGES
from ric._export.results.blocks import (
    Block,
    Bullets,
    Card,
    Chapter,
    Paragraph,
    Section,
    paragraphs,
    plain,
    spaced,
)
from ric._export.results.changes import Log, Story
from ric._export.results.charts import Curve, LineChart, Scale
from ric._export.results.steps import Steps
from ric._export.results.watching import judged_text, unwatched_texts
from ric._export.words import count_text
from ric._lazy import lazy

NO_CHANGE = "No change beyond the usual variation is on record."
# The share of a chart's height that the number of other rows may take.
OTHERS_HEIGHT = 0.3
_MOST_ALERTS = 3


@dataclass(frozen=True)
class ChangeList:
    changes: Sequence[Change]  # Oldest first.
    log: Log
    monitor: Monitor | None  # None for a stream that watches only its listed patterns.
    label: Any  # The only class to tell of, or None for all.

    def concerns(self, change: Change, label: Any) -> bool:
        """A volume, an amount and the rate of one of two classes each concern every label."""
        metric = self.log.metric
        is_shared = change.kind == "volume" or metric.is_amount or len(metric.priors) <= 2
        return label is None or is_shared or str(change.label) == str(label)

    @lazy
    def stories(self) -> list[Story]:
        """Those that are not over come first, and then the largest, and then the latest."""
        series: dict[tuple[str, str, str], list[Change]] = {}
        is_unordered = self.log.dates.is_unordered
        for change in self.changes:
            if self.concerns(change, self.label):
                key = change.kind, change.pattern, str(change.label)
                series.setdefault(key, []).append(_by_rows(change) if is_unordered else change)
        stories = [
            Story(change, self.log, at > 0, same[at + 1].start if same[at + 1 :] else math.nan)
            for same in series.values()
            for at, change in enumerate(same)
        ]
        return sorted(stories, key=lambda x: (x.is_over, -x.rows_worth, -x.change.row))

    @property
    def has_judged(self) -> bool:
        return self.monitor is None or self.monitor.n_judged > 0

    def judged(self) -> str:
        return judged_text(self.monitor, self.log.dates)

    def answer(self) -> str | None:
        """How many there are. Until a period has been judged, their absence says nothing."""
        if not (stories := self.stories):
            if self.changes:
                return f"No change in {self.log.metric.what(self.label)} is on record."
            return NO_CHANGE if self.has_judged else None
        n_over = sum(story.is_over for story in stories)
        text = f"{count_text(len(stories), 'change')} on record"
        if 0 < n_over < len(stories):
            text += f", of which {n_over:,} {'has' if n_over == 1 else 'have'} ended"
        elif n_over:
            text += ", and it has ended" if n_over == 1 else ", and all have ended"
        order = None
        if len(stories) > 1 and not all(story.is_bare for story in stories):
            order = "The largest come first."
            if 0 < n_over < len(stories):
                order = "Ended ones come last, and otherwise the largest come first."
        full = f"Only the latest {MOST_CHANGES:,} are kept." * (len(self.changes) >= MOST_CHANGES)
        return spaced(f"{text}.", order, full)

    def _not_shown(self, most: int) -> str | None:
        n_more = len(self.stories) - most
        return f"Not shown: {count_text(n_more, 'more change')}." if n_more > 0 else None

    def sections(self, most: int) -> list[Section]:
        told = [Section([plain(x.headline()), x.details()]) for x in self.stories[:most]]
        unwatched = [f"- {text}" for text in unwatched_texts(self.monitor)]
        ending: list[Sequence[str | None]] = [
            [self._not_shown(most)],
            ["Not watched:", *unwatched] if unwatched else [],
        ]
        opening = Section([self.judged(), self.answer()])
        return [opening, *told, *(Section(lines) for lines in ending if any(lines))]

    def lead(self) -> list[Block]:
        alerts: list[Block] = [
            Paragraph([story.headline(), " ", story.ending() or ""], "alert")
            for story in self.stories[:_MOST_ALERTS]
        ]
        judged = paragraphs(self.judged(), style="soft" if self.has_judged else None)
        return [*paragraphs(self.answer()), *alerts, *judged]

    def chapters(self, most: int) -> list[Block]:
        if not (shown := self.stories[:most]):
            return []
        cards = [Card(x.headline(), [Paragraph(x.details()), *_chart(x)]) for x in shown]
        key = paragraphs(_key([x for x in shown if x.steps]), style="soft")
        blocks = [*key, *cards, *paragraphs(self._not_shown(most), style="soft")]
        return [Chapter("Each change", blocks, "changes")]

    def unwatched(self) -> list[Block]:
        texts = unwatched_texts(self.monitor)
        return [Chapter("What is not watched", [Bullets(texts)], "unwatched")] if texts else []

    def caveats(self) -> list[str]:
        texts = [
            "A change is a move beyond the usual variation of those rows. It says where to look, "
            "and not why. A small or slow move can go unnoticed.",
            "A change's start and its end are estimates. Its first level is that of a stretch of "
            "rows before the start, and its second is that from the start until it was noticed. "
            "The second may overstate the move, since a high or low run is noticed sooner.",
            "To rank changes, a size is set against what an ordinary row adds to the same total.",
        ]
        sampled = (
            "The past of a value or a pair that was not watched from the first is estimated from "
            "a sample of each period's rows."
        )
        return texts[: None if self.stories else 1] + [sampled] * self.log.is_sampled


def _by_rows(change: Change) -> Change:
    """Times that come in no order date nothing, and only the start is on record as a row too."""
    start = change.start if math.isnan(change.start) else change.after_start
    stop = change.stop if math.isnan(change.stop) else math.inf
    return change._replace(start=start, stop=stop, trace=None)


def has_others(story: Story, steps: Steps) -> bool:
    """In periods of so many rows, the number of other rows only mirrors a share."""
    is_telling = not story.is_volume or story.log.dates.are_periods_timed
    return is_telling and not story.is_of_all_rows and bool(np.isfinite(steps.others).any())


def _key(stories: list[Story]) -> str | None:
    if not stories:
        return None
    kinds = {x.is_volume for x in stories if x.steps and has_others(x, x.steps)}
    return spaced(
        "In each chart the solid line is the figure that changed. The chart is shaded from the "
        "start on, up to the end if one was detected.",
        "The dashed line is the same figure in the other rows." * (False in kinds),
        "Under a share, the blue area is the other rows per period, on its own scale from zero."
        * (True in kinds),
        "Periods with few rows are pooled into longer steps.",
    )


def _chart(story: Story) -> list[Block]:
    if (steps := story.steps) is None or (trace := story.change.trace) is None:
        return []
    change, dates, is_beside = story.change, story.log.dates, has_others(story, steps)
    (places, levels), others = steps.outline(steps.levels), steps.outline(steps.others)[1]
    scale = Scale.around([*levels, *(others if is_beside and not story.is_volume else ())])
    curve, beside = Curve.through(places, levels, scale), ""
    if is_beside and story.is_volume:
        own = Scale(0, others.max() / OTHERS_HEIGHT or 1)
        curve = curve._replace(band=Curve.through(places, others, own, 0 * others, others).band)
    elif is_beside:
        beside = Curve.through(places, others, scale).line
    marks = [x for x in (change.start, change.stop) if places[0] <= x <= places[-1]]
    chart = LineChart(
        curve,
        f"The history of {story.figure}",
        (story.show(scale.low), story.show(scale.high)),
        (dates.at(places[0]), dates.end(trace.edges)),
        marks=marks,
        shaded=[(change.start, np.fmin(change.stop, places[-1]))],
        beside=beside,
    )
    return [chart]
