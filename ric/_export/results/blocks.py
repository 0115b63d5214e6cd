"""What results yield: a summary's sections and a page's blocks. Their text is not yet escaped."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ric._export.results.charts import Bar, LineChart, Span

Text: TypeAlias = "str | Sequence[Text]"


class Strong(str):
    """Text in bold."""


class Aside(str):
    """Text in grey, which is kept on one line if it fits."""


class Section(NamedTuple):
    """A part of a summary. The table's last column is text, and the others are figures."""

    above: Sequence[str | None]
    table: Mapping[str, Sequence[str]] = {}
    below: Sequence[str | None] = ()


class Paragraph(NamedTuple):
    text: Text
    style: str | None = None  # Here and below, a style is a class in `style.css`.


class Heading(NamedTuple):
    text: Text
    level: int = 2


class Bullets(NamedTuple):
    items: Sequence[Text]


class BarRow(NamedTuple):
    name: Text
    bar: Bar | Span
    figures: Sequence[Text]
    style: str | None = None


class BarTable(NamedTuple):
    style: str
    titles: Sequence[str]  # Of the figures.
    rows: Sequence[BarRow]


class BarList(BarTable):
    """Ranked bars, which may have no titles."""


class Card(NamedTuple):
    heading: Text
    blocks: Sequence["Block"]


class Panels(NamedTuple):
    """Cards side by side."""

    cards: Sequence[Card]


class Chapter(NamedTuple):
    heading: str
    blocks: Sequence["Block"]
    id: str | None = None


Block: TypeAlias = Paragraph | Heading | Bullets | BarTable | LineChart | Card | Panels | Chapter


class ColumnRow(NamedTuple):
    name: str
    reading: str
    n_uses: int


class Page(NamedTuple):
    title: str
    source: str  # What the figures come from.
    preface: list[Block]  # What must be known before the lead.
    lead: list[Block]
    body: list[Block]
    caveats: list[str]
    columns: list[ColumnRow]
    n_other_columns: int
    noun: str  # What the columns are used in.
    model_name: str


def plain(text: Text) -> str:
    return str(text) if isinstance(text, str) else "".join(map(plain, text))


def spaced(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))


def paragraphs(*texts: str | None, style: str | None = None) -> list[Block]:
    return [Paragraph(text, style) for text in texts if text]
