"""Read a sheet of a workbook as blocks of tidy text, laid out as a CSV file of it would be."""

import csv
import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ric._files.blocks import Block, Spelling, TableFile
from ric._files.delimited import under_header
from ric._files.layout import HEAD_LINES, find_layout
from ric._files.names import match, tidy
from ric._files.numbers import without_units
from ric._files.records import tidy_column
from ric._files.spelling import decimal_votes, with_spellings
from ric._limits import missing_extra


def open_workbook(
    name: str, stream: IO[bytes], spelling: Spelling, known_column: str | None, has_header: bool
) -> TableFile:
    rows = _read_sheet(name, stream, known_column)
    head = list(map(_as_line, rows[:HEAD_LINES]))
    layout = find_layout(name, head, known_column, has_header, separator=",")
    values = list(zip(*rows[layout.header_end :], strict=True))
    marks = [_decimal_mark(column, spelling) for column in values]
    texts = [
        tidy_column(pa.array([_as_text(cell, mark) for cell in column], pa.string()))
        for column, mark in zip(values, marks, strict=True)
    ]
    numbers = np.arange(layout.header_end, len(rows)) + 1
    spellings = {
        key: Spelling(mark, spelling.date_order)
        for key, mark, column in zip(layout.header, marks, values, strict=False)
        if float in map(type, column)
    }

    def read(columns: Sequence[str]) -> Iterator[Block]:
        blocks = (
            replace(
                block,
                cells={key: block.cells[key] for key in columns},
                spellings=spellings,
                has_lines=False,
            )
            for block in under_header(name, iter([(texts, numbers)]), layout)
            if values and len(block)
        )
        return with_spellings(blocks, spelling, "\t")  # Commas in text may be decimal marks.

    return TableFile(name, list(filter(None, layout.header)), read)


def _read_sheet(name: str, stream: IO[bytes], known_column: str | None) -> list[list[Any]]:
    """The first visible sheet that has `known_column`, or else the first with any cells."""
    try:
        from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum
    except ImportError:
        raise ValueError(
            str(missing_extra(f"reading {name}", "python-calamine", "excel"))
        ) from None
    stream.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(stream)
        titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = [sheet for sheet in map(book.get_sheet_by_name, titles) if sheet.height]
    except CalamineError as error:
        raise ValueError(
            f"{name} is damaged, has a password or is no workbook ({error}); save it again"
        ) from error
    if not sheets:
        return []
    sheet = next((sheet for sheet in sheets if _has_cell(sheet, known_column)), sheets[0])
    if len(sheets) > 1:
        warnings.warn(f"{name}: read only the sheet {sheet.name!r}, of {len(sheets)}", stacklevel=1)
    rows = sheet.to_python(skip_empty_area=False)  # So that rows keep their numbers.
    return [row[sheet.start[1] :] for row in rows]


def _has_cell(sheet: Any, text: str | None) -> bool:
    head = sheet.to_python(nrows=HEAD_LINES)
    return text is not None and any(match(text, list(map(_as_text, row))) for row in head)


def _as_line(row: list[Any]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_as_text, row))
    return line.getvalue()


def _decimal_mark(column: Sequence[Any], given: Spelling) -> str:
    """That of any numbers that were typed as text, beside the true ones."""
    texts = pa.array({tidy(cell) for cell in column if isinstance(cell, str)}, pa.string())
    if given.decimal and any(texts.to_pylist()):
        return given.decimal
    votes = decimal_votes(without_units(texts))
    return "," if votes[","] > votes["."] else "."


def _as_text(value: Any, decimal: str = ".") -> str:
    """Dates come out in ISO 8601. Every number in a workbook is a float."""
    if isinstance(value, float):
        return str(value).removesuffix(".0").replace(".", decimal)
    return str(value)
