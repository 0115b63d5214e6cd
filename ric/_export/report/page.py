"""Filling in the template, within the size that any mail server takes."""

import math
from functools import cache, partial
from typing import Any

import jinja2

from ric._export.report import words
from ric._export.report.effects import effect_panels
from ric._export.report.findings import groups_of, listed
from ric._export.report.panels import column_rows, history_panels
from ric._export.report.subject import Subject
from ric._patterns.text import percent_text

MOST_BYTES = 1_000_000
_MOST_FINDINGS = 40


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ric._export.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["finite"] = math.isfinite
    environment.filters.update(
        amount=words.amount_text,
        counted=words.count_text,
        exp=lambda weight: math.exp(min(weight, 700)),
        percent=percent_text,
        signed=words.signed_text,
        shortened=words.shortened,
    )
    return environment.get_template("page.html")


def render(subject: Subject, target: str, title: str | None, label: Any) -> bytes:
    """Every text has a greatest length, so showing less always ends in a page that fits."""
    most = _MOST_FINDINGS
    while len(page := _render(subject, target, title, label, most)) >= MOST_BYTES and most > 1:
        most //= 2
    return page


def _render(subject: Subject, target: str, title: str | None, label: Any, most: int) -> bytes:
    table, target = listed(subject, label), words.shortened(target)
    groups = groups_of(subject, table, target, most)
    n_panels, labels = 1 + most // 4, list(subject.priors)
    page = _template().render(
        subject=subject,
        target=target,
        title=title and words.shortened(title, 200),
        n_listed=len(table),
        groups=groups,
        effects=effect_panels(subject, target, label, n_panels + 1),
        history=history_panels(subject, target, label, n_panels + 1),
        columns=column_rows(subject, table, 5 * most),
        second_outcome=words.outcome_text(subject, target, labels[-1]) if labels else "",
        has_baseline="expected" in table,
        noun={"mean": "average", "confidence": "rate", "support": "share"}[subject.figure],
        show=partial(words.figure_text, figure=subject.figure),
    )
    return page.encode()
