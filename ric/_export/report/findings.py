"""The patterns that a page shows, with the figures for their sentences and their bars."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ric._export import sentences
from ric._export.lists import Listing, greatest_first
from ric._export.report.charts import Scale
from ric._export.report.steps import Step, Steps
from ric._export.subject import Subject
from ric._export.words import Condition, condition_of, outcome_text
from ric._patterns.queries import Item

_HEADLINES = 6


@dataclass(frozen=True)
class Finding:
    row: dict[str, Any]  # Of `Subject.rows`.
    conditions: list[Condition]
    steps: list[Step]  # One for each condition, or none if there is no sample to count.
    value: float
    low: float
    high: float
    rest: float  # The figure of all other rows.


class Chapter(NamedTuple):
    """The findings of one class, or of one side of a continuous target."""

    label: Any
    outcome: str
    heading: str
    findings: list[Finding]
    scale: Scale
    remarks: list[str]


def chapters_of(subject: Subject, lists: list[Listing], most: int) -> list[Chapter]:
    """At most so many findings, with the lists taking turns."""
    lengths = _shared_out(most, [len(listing.rows) for listing in lists])
    chapters = []
    for listing, length in zip(lists, lengths, strict=True):
        if length:
            # Other lists are in the order of their own merit, and hold no surprise further down.
            is_by_excess = subject.kind in ("subgroups", "counter")
            shown = (
                np.sort(greatest_first(listing.rows)[:length]) if is_by_excess else range(length)
            )
            chapters.append(_chapter(subject, listing._replace(rows=listing.rows.iloc[shown])))
    return chapters


def headlines(subject: Subject, chapters: list[Chapter]) -> list[tuple[Chapter, Finding]]:
    """The findings that account for most of the target, with the lists taking turns."""
    ranked = []
    for chapter in chapters:
        findings = chapter.findings
        if subject.has_target:
            findings = sorted(findings, key=lambda finding: -abs(finding.row["excess"]))
        else:  # That a single value is common is no news.
            findings = [finding for finding in findings if finding.conditions[1:]] or findings
        ranked.append(findings)
    lengths = _shared_out(_HEADLINES, list(map(len, ranked)))
    shown = zip(chapters, ranked, lengths, strict=True)
    return [(chapter, one) for chapter, findings, length in shown for one in findings[:length]]


def _shared_out(most: int, lengths: list[int]) -> list[int]:
    """How many places each list gets, if they take turns."""
    turns = [(turn, at) for at, length in enumerate(lengths) for turn in range(min(length, most))]
    taken = Counter(at for _, at in sorted(turns)[:most])
    return [taken[at] for at in range(len(lengths))]


def _chapter(subject: Subject, listing: Listing) -> Chapter:
    figure, sample, label = subject.figure, subject.sample, listing.label
    steps = Steps(sample, figure, label) if sample and sample.n_rows else None
    findings = [_finding(subject, row, steps) for row in listing.rows.to_dict("records")]
    drawn = []
    for finding in findings:
        drawn += [finding.value, finding.low, finding.high, finding.rest]
        drawn += [finding.row["overall"]] * subject.has_target
        figures = [x for step in finding.steps for x in (step.value, step.expected)]
        drawn += [x for x in [*figures, finding.row.get("expected")] if x is not None]
    scale = Scale.for_bars(drawn, subject.overall(label) if figure == "mean" else 0)
    remarks = [sentences.adds_up_to(subject, listing), sentences.mirrors_left_out(listing)]
    titles = outcome_text(subject, label), sentences.heading(subject, listing)
    return Chapter(label, *titles, findings, scale, [*filter(None, remarks)])


def _finding(subject: Subject, row: dict[str, Any], steps: Steps | None) -> Finding:
    figure = "frequency" if subject.figure == "support" else subject.figure
    value, share = row[figure], row["support"]
    pattern = subject.pattern_of(row["items"])
    taken = steps.of(pattern) if steps else []
    items: list[Item] = [step.item for step in taken] or list(pattern)
    rest = math.nan
    if figure != "frequency" and share < 1 - 1e-9:
        rest = (row["overall"] - share * value) / (1 - share)
        # Rounding must not show a rate of zero as -0.0%, or as 0.00%.
        rest = rest if figure == "mean" else min(max(round(rest, 9), 0), 1) + 0.0
    conditions = [condition_of(subject.names[at], item, subject.codings[at]) for at, item in items]
    bounds = row[f"{figure}_low"], row[f"{figure}_high"]
    return Finding(row, conditions, taken, value, *bounds, rest)
