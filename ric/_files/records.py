"""Split pages of lines into tidy cells, and know the line that each row came from.

Arrow reads a page in which every line is one whole row. Any other page goes to the
`csv` module, which is slower but can say where a row starts.
"""

import csv
import io
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from ric._files.decoding import count_lines
from ric._files.layout import Layout
from ric._files.names import ASCII_PADDING, tidy

Records = tuple[list[pa.Array], NDArray[np.int64]]

# Arrow goes over a block once for each column, so it should fit the cache, but hold many rows.
_BLOCK_BYTES = 1 << 18
_BLOCK_BYTES_PER_COLUMN = 1 << 13


def read_records(name: str, pages: Iterator[bytes], layout: Layout) -> Iterator[Records]:
    """Yield the columns and line numbers of `pages`, which start below the header."""
    line = layout.header_end + 1
    parsed = _one_page_ahead(pages, layout)
    for page, columns in parsed:
        if columns is None:
            records, line = _read_irregular(
                name, page, (later for later, _ in parsed), line, layout
            )
            yield records
        else:
            yield columns, np.arange(line, line + len(columns[0]))
            line += len(columns[0])


def _one_page_ahead(
    pages: Iterator[bytes], layout: Layout
) -> Iterator[tuple[bytes, list[pa.Array] | None]]:
    """Arrow splits the next page while the caller works on this one."""
    with ThreadPoolExecutor(1) as pool:
        started = ((page, pool.submit(_read_regular, page, layout)) for page in pages)
        for this, _ in pairwise(chain(started, [None])):
            assert this is not None
            yield this[0], this[1].result()


def _read_regular(page: bytes, layout: Layout) -> list[pa.Array] | None:
    separator = layout.separator.encode()
    if has_quotes := b'"' in page:
        # Arrow takes a quote that follows a space for part of the value.
        if re.search(rb'[\n%s] +"' % re.escape(separator), b"\n" + page):
            return None
        # A quote left open at the end of the page swallows this extra row.
        page += separator * (layout.width - 1) + b"\n"
    names = [str(index) for index in range(layout.width)]
    block_size = min(max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * layout.width), len(page) + 1)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(page),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=block_size),
            pyarrow.csv.ParseOptions(
                delimiter=layout.separator, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes and table.num_rows != count_lines(page):
        return None
    rows = table.slice(0, table.num_rows - has_quotes)
    return [tidy_column(column.combine_chunks()) for column in rows.columns]


def _read_irregular(
    name: str, page: bytes, pages: Iterator[bytes], line: int, layout: Layout
) -> tuple[Records, int]:
    """Read `page`, and further ones for as long as a quoted cell runs across."""
    lines = _split(page)
    rows, numbers = [], []
    start = 0

    def feed() -> Iterator[str]:
        position = 0
        while True:
            if position == len(lines):
                lines.extend(_split(next(pages, b"")))
            if position == len(lines):
                raise csv.Error
            position += 1
            yield lines[position - 1]

    reader = csv.reader(feed(), delimiter=layout.separator, skipinitialspace=True)
    while start < len(lines):
        try:
            cells = next(reader)
            if reader.line_num > start + 1:
                _check_quotes("".join(lines[start : reader.line_num]), layout.separator)
        except csv.Error:
            raise ValueError(
                f'{name}, line {line + start}: a quote (") is opened and not closed; '
                "the file is cut short, or the quote should be doubled"
            ) from None
        if len(cells) != layout.width:
            cells = _fit(cells, layout, f"{name}, line {line + start}")
        rows.append(cells)
        numbers.append(line + start)
        start = reader.line_num
    columns = [tidy_column(pa.array(cells, pa.string())) for cells in zip(*rows, strict=True)]
    return (columns, np.array(numbers, dtype=np.int64)), line + len(lines)


def tidy_column(cells: pa.Array) -> pa.Array:
    """Apply `tidy` to every cell, and make the empty ones null."""
    data = np.frombuffer(cells.buffers()[2] or b"", np.int8)
    least = data.min(initial=127)  # Signed, so that one pass finds both padding and non-ASCII.
    if least < 0:
        encoded = cells.dictionary_encode()
        distinct = [tidy(text) for text in encoded.dictionary.to_pylist()]
        cells = pa.array(distinct, pa.string()).take(encoded.indices)
    elif least <= ord(" "):
        cells = pc.ascii_trim(cells, ASCII_PADDING)
    ends = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    filled = ends[1:] > ends[:-1]
    return cells if filled.all() else pc.if_else(pa.array(filled), cells, None)


def _split(page: bytes) -> list[str]:
    # `str.splitlines` would also cut at form feeds and Unicode separators.
    return io.StringIO(page.decode(), newline="\n").readlines()


def _check_quotes(record: str, separator: str) -> None:
    """Refuse a stray quote that only ends where another cell's quote starts."""
    unpadded = re.sub(rf'" +(?=[\n{re.escape(separator)}])', '"', record)
    next(csv.reader([unpadded], delimiter=separator, skipinitialspace=True, strict=True))


def _fit(cells: list[str], layout: Layout, place: str) -> list[str]:
    """Bring a blank line, or a row as wide as the header, to the usual width."""
    if len(cells) != len(layout.header) and any(map(tidy, cells)):
        raise wrong_width(place, len(cells), layout)
    return (cells + [""] * layout.width)[: layout.width]


def wrong_width(place: str, width: int, layout: Layout) -> ValueError:
    cause = (
        f"put quotes around a value that holds {layout.separator!r}"
        if width > len(layout.header)
        else "the row is cut short or is not part of the table"
    )
    usual = f"the header on line {layout.header_end} has" if layout.has_header else "most rows have"
    return ValueError(
        f"{place}: found {width} {'cell' if width == 1 else 'cells'}, "
        f"but {usual} {len(layout.header)}; {cause}"
    )
