"""A summary's sections as aligned text, and as HTML for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Self

from ric._export.results.blocks import Section


class Summary(str):
    """Text that shows itself without quotes at a prompt, and as tables in a notebook."""

    _html: str

    @classmethod
    def of(cls, sections: Sequence[Section]) -> Self:
        summary = cls("\n\n".join(filter(None, map(_as_text, sections))))
        summary._html = "\n".join(map(_as_html, sections))
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        # The classes keep a notebook from reading a pair of dollar signs as maths.
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{self._html}\n</div>'


def _as_text(section: Section) -> str:
    lines = [*section.above, *_aligned(section.table), *section.below]
    return "\n".join(_visible(line) for line in lines if line)


def _aligned(table: Mapping[str, Sequence[str]]) -> list[str]:
    """The text comes last, where neither its length nor wide letters shift a column."""
    columns = [[title, *cells] for title, cells in table.items()]
    for column in columns[:-1]:
        width = max(map(len, column))
        column[:] = [cell.rjust(width) for cell in column]
    return ["  ".join(row) for row in zip(*columns, strict=True)]


def _as_html(section: Section) -> str:
    def paragraphs(lines: Iterable[str | None]) -> list[str]:
        return [f"<p>{escape(_visible(line))}</p>" for line in lines if line]

    table = []
    if section.table:
        rows = (_row("td", cells) for cells in zip(*section.table.values(), strict=True))
        head = _row("th", list(section.table))
        table = [f"<table><thead>{head}</thead><tbody>", *rows, "</tbody></table>"]
    return "\n".join([*paragraphs(section.above), *table, *paragraphs(section.below)])


def _row(tag: str, cells: Sequence[str]) -> str:
    *figures, text = (escape(_visible(cell)) for cell in cells)
    first = f'<{tag} style="text-align: left">{text}</{tag}>'
    return f"<tr>{first}{''.join(f'<{tag}>{figure}</{tag}>' for figure in figures)}</tr>"


def _visible(text: str) -> str:
    """Control codes could move a terminal's cursor, or turn the text around."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
