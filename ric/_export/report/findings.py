"""The patterns that a page shows, with the figures for their sentences and their bars."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._export.report.charts import Scale
from ric._export.report.steps import Step, Steps
from ric._export.report.subject import Subject
from ric._export.report.words import Condition, condition_of, outcome_text
from ric._patterns.pattern_set import Item


@dataclass(frozen=True)
class Finding:
    text: str  # As in `patterns_`.
    conditions: list[Condition]
    steps: list[Step]  # One for each condition, or none if there is no sample to count.
    count: float
    share: float
    value: float
    low: float
    high: float
    rest: float  # The figure of all other rows.
    expected: float | None
    weight: float | None
    is_drifting: bool


class Group(NamedTuple):
    """The findings of one class, or of one side of a continuous target."""

    label: Any
    outcome: str
    overall: float
    findings: list[Finding]
    scale: Scale


def listed(subject: Subject, label: Any) -> pd.DataFrame:
    """The rows worth telling. A counter has each pattern in every class, and one will do."""
    table, priors = subject.table, subject.priors
    if subject.kind == "counter" and subject.figure == "mean":
        table = table.drop_duplicates("pattern")
        table = table.assign(label=np.where(table["mean"] < subject.overall_mean, "low", "high"))
    elif subject.kind == "counter" and label is None:
        if len(priors) != 2:
            best_first = table.sort_values("lift", ascending=False)
            return best_first.drop_duplicates("pattern").sort_index()
        label = min(reversed(priors), key=priors.__getitem__)
    return table if label is None else table.loc[[own == label for own in table["label"]]]


def groups_of(subject: Subject, table: pd.DataFrame, target: str, most: int) -> list[Group]:
    """At most so many findings, with the classes taking turns. The rarer class comes first."""
    labels = list(dict.fromkeys(table["label"]))
    if subject.overall_mean is None:
        labels.sort(key=lambda label: subject.priors.get(label, 0))
    elif subject.figure == "mean":
        labels.sort()
    turns, seen = [], Counter[Any]()
    for label in table["label"]:
        seen[label] += 1
        turns.append(seen[label])
    rows = table.iloc[np.sort(np.argsort(turns, kind="stable")[:most])].to_dict("records")
    by_label: dict[Any, list[dict[str, Any]]] = {label: [] for label in labels}
    for row in rows:
        by_label[row["label"]].append(row)
    return [_group(subject, target, label, own) for label, own in by_label.items() if own]


def _group(subject: Subject, target: str, label: Any, rows: list[dict[str, Any]]) -> Group:
    figure, sample = subject.figure, subject.sample
    overall = (subject.overall_mean if figure == "mean" else subject.priors[label]) or 0.0
    steps = Steps(sample, figure, label, subject.split) if sample and sample.n_rows else None
    findings = [_finding(subject, row, overall, steps) for row in rows]
    drawn = [] if figure == "support" else [overall]
    for own in findings:
        drawn += [own.value, own.low, own.high, own.rest, own.expected or own.value]
        drawn += [x for step in own.steps for x in (step.value, step.expected) if x is not None]
    scale = Scale.for_bars(drawn, overall if figure == "mean" else 0)
    return Group(label, outcome_text(subject, target, label), overall, findings, scale)


def _finding(subject: Subject, row: dict[str, Any], overall: float, steps: Steps | None) -> Finding:
    figure = "frequency" if subject.figure == "support" else subject.figure
    value, share = row[figure], row["support"]
    count = row.get("count", share * subject.total)
    pattern = tuple((subject.names.index(name), item) for name, item in row["items"])
    taken = steps.of(pattern) if steps and not _has_drifted(subject, row) else []
    items: list[Item] = [step.item for step in taken] or list(pattern)
    # In a stream each pattern is compared with the rows since it was chosen.
    if figure == "confidence" and row["lift"] > 0:
        overall = value / row["lift"]
    elif figure == "mean" and count and "excess" in row and "expected" not in row:
        overall = value - row["excess"] / count
    rest = math.nan
    if figure != "frequency" and share < 1 - 1e-9:
        rest = (overall - share * value) / (1 - share)
        # Rounding must not show a rate of zero as -0.0%, or as 0.00%.
        rest = rest if figure == "mean" else min(max(round(rest, 9), 0), 1) + 0.0
    weight = row.get("weight")
    if weight is not None and subject.link in ("identity", "log") and row["label"] == "low":
        weight = -weight
    return Finding(
        row["pattern"],
        [condition_of(subject.names[at], item, subject.codings[at]) for at, item in items],
        taken,
        count,
        share,
        value,
        row[f"{figure}_low"],
        row[f"{figure}_high"],
        rest,
        row.get("expected"),
        weight,
        row.get("drifting", False),
    )


def _has_drifted(subject: Subject, row: dict[str, Any]) -> bool:
    """If so, the sample is out of date about it."""
    history = subject.history
    if history is None:
        return False
    return row["drifting"] or history.loc[history["pattern"] == row["pattern"], "drifted"].any()
