"""Filling in the template, within the size that any mail server takes."""

import math
from collections.abc import Sequence
from functools import cache

import jinja2

from ric._export.results.base import Result
from ric._export.words import count_text, shortened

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
    environment.tests["a"] = lambda value, name: type(value).__name__ == name
    environment.filters["counted"] = count_text
    return environment.get_template("page.html")


def render(result: Result, title: str | None, notes: Sequence[str]) -> bytes:
    """Every text has a greatest length, so showing less always ends in a page that fits."""
    most = _MOST_FINDINGS
    while len(page := _render(result, title, notes, most)) >= MOST_BYTES and most > 1:
        most //= 2
    return page


def _render(result: Result, title: str | None, notes: Sequence[str], most: int) -> bytes:
    page = result.page(most)
    page = page._replace(title=shortened(title, 200)) if title else page
    notes = [shortened(note, 1000) for note in notes[:most]]
    return _template().render(page=page, notes=notes).encode()
