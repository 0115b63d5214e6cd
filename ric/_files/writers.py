"""Write batches of rows in the format that the output's name asks for."""

import bz2
import csv
import gzip
import io
import lzma
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ric._files.output import open_output
from ric._files.safe_text import FORMULA, SIGNED_NUMBER, for_spreadsheet, for_terminal

_COMPRESSORS: dict[str, Callable[[Any], Any]] = {
    # Without a name or a time in it, the same rows give the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
    ".zst": lambda file: pa.CompressedOutputStream(file, "zstd"),
}
_SEPARATORS = {"": ",", ".csv": ",", ".txt": ",", ".tsv": "\t"}
_PARQUET = (".parquet", ".pq")
# A name with one of these endings would promise what the file is not.
_NOT_WRITTEN = (".zip", ".xls", ".xlsx", ".json", ".jsonl", ".npy", ".npz", ".feather")


def output_format(path: str | None) -> tuple[str, str | None]:
    """Return the endings that name the format and the compression."""
    stem, ending = os.path.splitext((path or "").lower())
    compression = ending if ending in _COMPRESSORS else None
    if compression:
        ending = os.path.splitext(stem)[1]
    if ending in _NOT_WRITTEN or (compression and ending in _PARQUET):
        raise ValueError(
            f"--output {path}: expected a name that ends in .parquet, or in .csv or "
            f".tsv with or without {', '.join(_COMPRESSORS)}"
        )
    return ending, compression


def write_batches(batches: Iterable[pa.RecordBatch], path: str | None) -> None:
    """Write `batches`, of which there is at least one, to `path` or standard output."""
    ending, compression = output_format(path)
    with open_output(path) as file, ExitStack() as stack:
        if compression:
            file = stack.enter_context(_COMPRESSORS[compression](file))
        if ending in _PARQUET:
            _write_parquet(batches, file)
        else:
            on_screen = path is None and sys.stdout.isatty()
            _write_text(batches, file, _SEPARATORS.get(ending, ","), on_screen)


def _write_parquet(batches: Iterable[pa.RecordBatch], file: IO[bytes]) -> None:
    from pyarrow.parquet import ParquetWriter  # It is slow to import.

    with ExitStack() as stack:
        writer = None
        for batch in batches:
            if writer is None:
                writer = ParquetWriter(file, batch.schema)
                stack.enter_context(writer)
            writer.write_batch(batch)


def _write_text(
    batches: Iterable[pa.RecordBatch], file: IO[bytes], separator: str, on_screen: bool
) -> None:
    settings = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
    for index, batch in enumerate(batches):
        if index == 0:
            header = io.StringIO()
            names = [for_spreadsheet(for_terminal(name)) for name in batch.schema.names]
            csv.writer(header, delimiter=separator, lineterminator="\n").writerow(names)
            file.write(header.getvalue().encode())
        columns = [_harmless(column, on_screen) for column in batch.columns]
        rows = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.record_batch(columns, batch.schema.names), rows, settings)
        file.write(rows.getvalue())


def _harmless(cells: pa.Array, on_screen: bool) -> pa.Array:
    if "binary" in str(cells.type):
        cells = pa.array([c.hex() if c else None for c in cells.to_pylist()], pa.string())
    if not pa.types.is_string(cells.type):
        return cells
    if on_screen:
        cells = pa.array([c and for_terminal(c) for c in cells.to_pylist()], pa.string())
    is_formula = pc.and_not(
        pc.match_substring_regex(cells, FORMULA),
        pc.match_substring_regex(cells, SIGNED_NUMBER),
    )
    return pc.if_else(is_formula, pc.binary_join_element_wise("'", cells, ""), cells)
