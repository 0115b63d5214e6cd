"""Filling in the template, within the size that any mail server takes."""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Any

import jinja2

from ric._export import predictor, sentences, windows, words
from ric._export.comparison import wording_of
from ric._export.lists import listings
from ric._export.report.charts import Scale
from ric._export.report.effects import effect_panels
from ric._export.report.findings import chapters_of, headlines
from ric._export.report.panels import column_rows, history_panels
from ric._export.subject import Subject
from ric._patterns.text import name_text, percent_text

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
        name=lambda name: words.shortened(name_text(name)),
        percent=percent_text,
        size=words.size_text,
        signed=words.signed_text,
        shortened=words.shortened,
    )
    environment.globals.update(Scale=Scale, sentences=sentences, outcome_of=words.outcome_text)
    return environment.get_template("page.html")


def render(subject: Subject, title: str | None, label: Any) -> bytes:
    """Every text has a greatest length, so showing less always ends in a page that fits."""
    per = subject.per and (words.shortened(subject.per[0]), words.shortened(subject.per[1]))
    subject = replace(subject, target=words.shortened(subject.target), per=per)
    most = _MOST_FINDINGS
    while len(page := _render(subject, title, label, most)) >= MOST_BYTES and most > 1:
        most //= 2
    return page


def _render(subject: Subject, title: str | None, label: Any, most: int) -> bytes:
    lists, n_panels = listings(subject, label), 2 + most // 4
    wording = wording_of(subject)
    chapters = [] if wording else chapters_of(subject, lists, most)
    page = _template().render(
        subject=subject,
        kind=subject.kind,
        target=subject.target,
        title=title and words.shortened(title, 200),
        notes=[words.shortened(note, 1000) for note in subject.notes[:most]],
        overall=sentences.overall(subject, lists[0].label if lists else label),
        closest=sentences.closest(subject, label),
        n_listed=sum(len(listing.rows) for listing in lists),
        label=label,
        lists=lists,
        wording=wording,
        conditions_of=partial(words.conditions_of, subject),
        weight_name=words.weight_name(subject),
        chapters=chapters,
        headlines=headlines(subject, chapters),
        accuracy=predictor.accuracy(subject),
        importances=predictor.importances(subject),
        effects=effect_panels(subject, label, n_panels),
        history=history_panels(subject, label, n_panels),
        changes=windows.changes_of(subject, label),
        all_rows=windows.ALL_ROWS,
        most=max(most // 2, 3),
        columns=column_rows(subject, lists, 5 * most),
        noun=words.figure_name(subject, "average"),
        unit=words.unit_text(subject),
        show=partial(words.figure_text, subject),
        gap=partial(words.gap_text, figure=subject.figure),
    )
    return page.encode()
