"""Read JSON Lines as blocks of tidy text, so that a column is judged as it would be in a CSV file.

Arrow reads a page in which each key keeps one type. Any other page goes to the `json` module, which
is slower but takes a mix, and can say which line is wrong.
"""

import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from ric._files.blocks import Block, Spelling, TableFile
from ric._files.decoding import count_lines
from ric._files.names import listing, tidy
from ric._files.records import tidy_column
from ric._files.spelling import with_spellings

_EXACT_IN_FLOAT = 2**53
# Of a column whose cells were numbers in the file, and became text only here.
_OF_NUMBERS = Spelling(decimal=".")


def open_json_lines(name: str, pages: Iterator[bytes], spelling: Spelling) -> TableFile:
    """The columns are the keys on the first page. An object in an object gives `outer.inner`."""
    blocks = _PageReader(name).blocks(pages)
    first = next(blocks)

    def chosen(columns: Sequence[str]) -> Iterator[Block]:
        known = {*first.cells, *columns}
        for block in chain([first], blocks):
            filled = (key for key, cells in block.cells.items() if cells.null_count < len(block))
            if late := [key for key in filled if key not in known]:
                known.update(late)
                warnings.warn(
                    f"{name}: left out {listing(late)}, which none of the first "
                    f"{len(first):,} rows has",
                    stacklevel=1,
                )
            if len(block):
                absent = pa.nulls(len(block), pa.string())
                yield replace(block, cells={key: block.cells.get(key, absent) for key in columns})

    def read(columns: Sequence[str]) -> Iterator[Block]:
        return with_spellings(chosen(columns), spelling, ",")

    return TableFile(name, list(first.cells), read, omits_missing=True)


class _PageReader:
    def __init__(self, name: str) -> None:
        self._name = name
        self._schema: pa.Schema | None = None  # Keeps Arrow from reading some text as dates.
        self._with_lists: set[str] = set()

    def blocks(self, pages: Iterator[bytes]) -> Iterator[Block]:
        line = 1
        for page in pages:
            n_lines = count_lines(page)
            yield self._by_arrow(page, line, n_lines) or self._by_line(page, line)
            line += n_lines

    def _by_arrow(self, page: bytes, line: int, n_lines: int) -> Block | None:
        if not page.startswith(b"{") or page.count(b"\n{") + 1 != n_lines:
            return None
        try:
            table = self._table(page)
            if (schema := pa.schema(map(_without_dates, table.schema))) != table.schema:
                self._schema = schema
                table = self._table(page)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, RecursionError):
            self._schema = None
            return None
        while any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        if table.num_rows != n_lines or len(set(map(tidy, table.schema.names))) < table.num_columns:
            return None
        cells, spellings = {}, {}
        for key, column in zip(map(tidy, table.column_names), table.columns, strict=True):
            if pa.types.is_nested(column.type):
                self._note_lists(key)
                continue
            if pa.types.is_floating(column.type):
                # A long identifier may have lost digits.
                if (pc.max(pc.abs(column)).as_py() or 0) >= _EXACT_IN_FLOAT:
                    return None
                spellings[key] = _OF_NUMBERS
            cells[key] = tidy_column(column.combine_chunks().cast(pa.string()))
        return Block(self._name, cells, np.arange(line, line + n_lines), spellings)

    def _table(self, page: bytes) -> pa.Table:
        return pyarrow.json.read_json(
            pa.BufferReader(page),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(page) + 1),
            pyarrow.json.ParseOptions(explicit_schema=self._schema),
        )

    def _by_line(self, page: bytes, line: int) -> Block:
        texts = {at: text for at, text in enumerate(page.split(b"\n"), line) if text.strip()}
        rows = [self._row(text, at) for at, text in texts.items()]
        cells, spellings = {}, {}
        for key in dict.fromkeys(chain.from_iterable(rows)):
            values = [row.get(key) for row in rows]
            if float in map(type, values):
                spellings[key] = _OF_NUMBERS
            cells[key] = tidy_column(pa.array(map(_as_text, values), pa.string()))
        # A null in place of an object or a list is no column of its own.
        outer = {key[:at] for key in cells for at, char in enumerate(key) if char == "."}
        for key in (outer | self._with_lists) & set(cells):
            if cells[key].null_count == len(rows):
                del cells[key]
        return Block(self._name, cells, np.array(list(texts), np.int64), spellings)

    def _row(self, text: bytes, line: int) -> dict[str, Any]:
        try:
            if not isinstance(record := json.loads(text), dict):
                raise ValueError("it is another kind of value")
            items = list(self._flattened(record, ""))
        except (ValueError, RecursionError) as error:
            raise ValueError(
                f"{self._name}, line {line}: expected one whole JSON object on each line "
                f"({getattr(error, 'msg', error)}); mend the line, or save the table as JSON Lines"
            ) from None
        if len(row := dict(items)) < len(items):
            keys = [key for key, _ in items]
            twice = max(keys, key=keys.count)
            raise ValueError(f"{self._name}, line {line}: two keys give the column {twice!r}")
        return row

    def _flattened(self, record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in record.items():
            if isinstance(value, dict):
                yield from self._flattened(value, f"{prefix}{key}.")
            elif isinstance(value, list):
                self._note_lists(tidy(prefix + key))
            else:
                yield tidy(prefix + key), value

    def _note_lists(self, key: str) -> None:
        if key not in self._with_lists:
            self._with_lists.add(key)
            warnings.warn(f"{self._name}: left out the lists under {key!r}", stacklevel=1)


def _without_dates(field: pa.Field) -> pa.Field:
    """Arrow would drop their time zones."""
    if pa.types.is_struct(field.type):
        return field.with_type(pa.struct(map(_without_dates, field.type)))
    return field.with_type(pa.string()) if pa.types.is_timestamp(field.type) else field


def _as_text(value: Any) -> str | None:
    """As Arrow's cast writes it."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()  # JSON can spell half a character.
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else str(value).removesuffix(".0")
