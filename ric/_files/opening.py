"""Open a source as a table, whatever its format."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Protocol

from ric._files.blocks import Block, Spelling, TableFile
from ric._files.compression import DAMAGE, damaged, unpack
from ric._files.delimited import open_delimited
from ric._files.names import find
from ric._files.parquet import open_parquet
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
    with ExitStack() as stack:
        stream = stack.enter_context(source.open())
        try:
            stream, is_parquet = unpack(source.name, stream, stack)
            table = open_parquet(source.name, stream) if is_parquet else None
        except DAMAGE as error:
            raise damaged(source.name, error) from error
        spelling = Spelling(options.decimal, options.date_order)
        yield table or open_delimited(
            source.name, stream, options.encoding, spelling, known_column, not options.no_header
        )


def read_columns(table: TableFile, wanted: Sequence[str], why: str) -> Iterator[Block]:
    """Yield blocks under the `wanted` names, however this file spells and orders them."""
    present = set(table.columns)
    own = {
        name: name if name in present else find(name, table.columns, table.file, why)
        for name in wanted
    }
    for block in table.read(list(dict.fromkeys(own.values()))):
        yield replace(
            block,
            cells={name: block.cells[own[name]] for name in own},
            spellings={name: block.spelling(own[name]) for name in own},
            categories={
                name: block.categories[own[name]] for name in own if own[name] in block.categories
            },
        )
