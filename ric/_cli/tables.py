"""Open a source as a table, whatever its format."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from ric._cli.chunks import Chunk, Spelling, Table
from ric._cli.compression import DAMAGE, damaged, unpack
from ric._cli.delimited import open_delimited
from ric._cli.names import find
from ric._cli.parquet import open_parquet
from ric._cli.sources import Source


@contextmanager
def open_table(source: Source, options: Namespace, known_column: str | None) -> Iterator[Table]:
    with ExitStack() as stack:
        stream = stack.enter_context(source.open())
        try:
            stream, is_parquet = unpack(source.name, stream, stack)
            table = open_parquet(source.name, stream) if is_parquet else None
        except DAMAGE as error:
            raise damaged(source.name, error) from error
        spelling = Spelling(options.decimal, options.date_order)
        yield table or open_delimited(source.name, stream, options.encoding, spelling, known_column)


def read_columns(table: Table, wanted: Sequence[str], why: str) -> Iterator[Chunk]:
    """Yield chunks under the `wanted` names, however this file spells and orders them."""
    present = set(table.columns)
    own = {
        name: name if name in present else find(name, table.columns, table.file, why)
        for name in wanted
    }
    for chunk in table.read(list(dict.fromkeys(own.values()))):
        yield replace(
            chunk,
            cells={name: chunk.cells[own[name]] for name in own},
            spellings={name: chunk.spelling(own[name]) for name in own},
        )
