"""Read CSV and TSV as blocks of tidy text."""

import csv
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow.compute as pc

from ric._files.blocks import Block, Spelling, TableFile, as_mask
from ric._files.decoding import MAX_LINE_BYTES
from ric._files.layout import HEAD_LINES, Layout, find_layout
from ric._files.records import Records, read_records, wrong_width
from ric._files.spelling import with_spellings


def open_delimited(
    name: str,
    pages: Iterator[bytes],
    spelling: Spelling,
    known_column: str | None,
    has_header: bool,
) -> TableFile:
    csv.field_size_limit(MAX_LINE_BYTES)
    start = b""
    while start.count(b"\n") < HEAD_LINES and (page := next(pages, b"")):
        start += page
    lines = [line.decode() + "\n" for line in start.split(b"\n", HEAD_LINES)[:-1]]
    try:
        layout = find_layout(name, lines, known_column, has_header)
    except csv.Error as error:
        raise ValueError(f"{name} does not start like a table ({error})") from error
    body = filter(None, chain(start.split(b"\n", layout.header_end)[-1:], pages))

    def read(columns: Sequence[str]) -> Iterator[Block]:
        blocks = (
            replace(block, cells={column: block.cells[column] for column in columns})
            for block in under_header(name, read_records(name, body, layout), layout)
            if len(block)
        )
        return with_spellings(blocks, spelling, layout.separator)

    return TableFile(name, list(filter(None, layout.header)), read)


def under_header(name: str, records: Iterator[Records], layout: Layout) -> Iterator[Block]:
    """Name the columns, and drop the rows that are blank or repeat the header."""
    n_repeats = first_repeat = 0
    for columns, lines in records:
        cells = {}
        for index, column in enumerate(columns):
            filled = column.null_count < len(column)
            if index >= len(layout.header):
                if filled:
                    line = lines[as_mask(column.is_valid()).argmax()]
                    raise wrong_width(f"{name}, line {line}", len(columns), layout)
            elif layout.header[index]:
                cells[layout.header[index]] = column
            elif filled:
                warnings.warn(
                    f"{name}: left out column {index + 1}, which has no name",
                    stacklevel=1,
                )
        block = Block(name, cells, lines, {})
        repeats = _repeats_header(block)
        if repeats.any():
            first_repeat = first_repeat or lines[repeats.argmax()]
            n_repeats += repeats.sum()
        blank = _is_blank(block)
        yield replace(block.filter(~(repeats | blank)), n_blank=int(blank.sum()))
    if n_repeats:
        warnings.warn(
            f"{name}: skipped the header where it comes again, on line {first_repeat}"
            + (f" and {n_repeats - 1:,} more" if n_repeats > 1 else ""),
            stacklevel=1,
        )


def _is_blank(block: Block) -> np.ndarray:
    blank = np.ones(len(block), dtype=bool)
    for column in block.cells.values():
        blank &= as_mask(column.is_null())
        if not blank.any():
            break
    return blank


def _repeats_header(block: Block) -> np.ndarray:
    """Find the headers that `cat` leaves between files."""
    # A header such as `a,b` or `0,1,2` could just as well be a row of values.
    n_letters = sum(map(str.isalpha, "".join(block.cells)))
    repeats = np.full(len(block), len(block.cells) > 1 and n_letters > 2)
    for name, column in block.cells.items():
        if not repeats.any():
            break
        repeats &= as_mask(pc.equal(column, name))
    return repeats
