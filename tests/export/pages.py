"""Reading a report, and finding a pattern's rows with pandas alone."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd

import ric

TAGS = {
    *("html", "head", "meta", "title", "style", "body", "section", "article", "footer", "div"),
    *("h1", "h2", "h3", "p", "b", "span", "ul", "li", "table", "thead", "tbody", "tr", "th", "td"),
    *("svg", "rect", "line", "circle", "polyline", "polygon"),
}


class Page(HTMLParser):
    """Reads a report, and checks that it is well formed and has only the template's markup."""

    def __init__(self, path):
        super().__init__()
        self.source, self.open, self.parts = path.read_text("utf-8"), [], []
        self.feed(self.source)
        assert self.open == []
        assert path.stat().st_size < 1_000_000
        self.text = " ".join("".join(self.parts).split())
        assert not re.search(r"\b(nan|inf|None)\b", self.source)

    def handle_starttag(self, tag, attributes):
        assert tag in TAGS
        assert not [name for name, _ in attributes if re.match("on|src|href|style", name)]
        self.open += [tag] * (tag != "meta")
        self.parts += " " * (tag in ("td", "th", "tr"))

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.parts += [data] * ("style" not in self.open)


def written_page(model, path, **options):
    ric.report(model, path, **options)
    return Page(path)


def rows_of(table, items):
    def holds(cells, value):
        if value is None:
            return cells.isna()
        if isinstance(value, pd.Interval):
            return cells.between(value.left, value.right, value.closed)
        if isinstance(value, frozenset):
            return np.logical_or.reduce([holds(cells, member) for member in value])
        return cells == value

    return np.logical_and.reduce([holds(table[name], value) for name, value in items])
