"""Open a source as a table, whatever its format."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from typing import Protocol

from ric._files.blocks import Block, Spelling, TableFile
from ric._files.compression import DAMAGE, damaged, unpack
from ric._files.decoding import read_pages
from ric._files.delimited import open_delimited
from ric._files.names import find, match
from ric._files.sources import Source


class TextOptions(Protocol):
    """What a text file does not show, if the user has said."""

    encoding: str | None
    decimal: str | None
    date_order: str | None
    no_header: bool


@contextmanager
def open_file(
    source: Source, options: TextOptions, known_column: str | None
) -> Iterator[TableFile]:
    """A format's reader is imported only when it is needed, which spares a small CSV the wait."""
    name, spelling = source.name, Spelling(options.decimal, options.date_order)
    with ExitStack() as stack:
        stream = stack.enter_context(source.open())
        try:
            stream, file_format = unpack(name, stream, stack)
            if file_format == "parquet":
                from ric._files.parquet import open_parquet

                table = open_parquet(name, stream)
            elif file_format == "workbook":
                from ric._files.workbook import open_workbook

                table = open_workbook(name, stream, spelling, known_column, not options.no_header)
        except DAMAGE as error:
            raise damaged(name, error) from error
        if file_format == "text":
            pages = read_pages(name, stream, options.encoding)
            table = _open_text(name, pages, spelling, known_column, not options.no_header)
        yield table


def _open_text(
    name: str,
    pages: Iterator[bytes],
    spelling: Spelling,
    known_column: str | None,
    has_header: bool,
) -> TableFile:
    first = next(pages, b"")
    is_json = re.match(rb'\s*(\[\s*)?\{\s*"', first)
    pages = chain(filter(None, [first]), pages)
    if is_json:
        from ric._files.json_lines import open_json_lines

        return open_json_lines(name, pages, spelling)
    return open_delimited(name, pages, spelling, known_column, has_header)


def read_columns(table: TableFile, wanted: Sequence[str], why: str) -> Iterator[Block]:
    """Yield blocks under the `wanted` names, however this file spells and orders them."""
    present = set(table.columns)

    def in_file(name: str) -> str:
        if name in present or (table.omits_missing and match(name, table.columns) is None):
            return name
        return find(name, table.columns, table.file, why)

    spelled = {name: in_file(name) for name in wanted}
    for block in table.read(list(dict.fromkeys(spelled.values()))):
        yield replace(
            block,
            cells={name: block.cells[key] for name, key in spelled.items()},
            spellings={name: block.spelling(key) for name, key in spelled.items()},
            categories={
                name: block.categories[key]
                for name, key in spelled.items()
                if key in block.categories
            },
        )
