"""Read Parquet as blocks of typed cells."""

from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from ric._files.blocks import Block, TableFile
from ric._files.compression import DAMAGE, damaged
from ric._table.arrow import is_of_pandas
from ric._table.tables import distinct_names

BLOCK_CELLS = 1 << 20


def open_parquet(name: str, stream: IO[bytes]) -> TableFile:
    pa.array(pd.array([], "period[D]"))  # On first use, pandas tells Arrow of its own types.
    # Without a buffer size, a whole row group is read at once, however large.
    file = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 16, pre_buffer=False)
    schema = file.schema_arrow
    distinct_names(schema.names, name)

    def read(columns: Sequence[str]) -> Iterator[Block]:
        for column in columns:
            if pa.types.is_nested(schema.field(column).type):
                raise ValueError(
                    f"{name}: column {column!r} holds lists or records, not single "
                    "values; leave it out with --drop"
                )
        n_rows = max(1000, BLOCK_CELLS // len(columns))
        row = 1
        try:
            for batch in file.iter_batches(n_rows, columns=columns, use_threads=False):
                cells = {column: _plain(batch.column(column)) for column in columns}
                categories = {key: batch.column(key) for key in columns if _says_more(schema, key)}
                lines = np.arange(row, row + len(batch))
                yield Block(
                    name, cells, lines, {}, typed=True, has_lines=False, categories=categories
                )
                row += len(batch)
        except DAMAGE as error:
            raise damaged(f"{name}, after row {row - 1}", error) from error

    # pandas stores an index without a name in columns named like this.
    columns = [name for name in schema.names if not name.startswith("__index_level_")]
    return TableFile(name, columns, read)


def _says_more(schema: pa.Schema, column: str) -> bool:
    kind = schema.field(column).type
    return is_of_pandas(kind) or (pa.types.is_dictionary(kind) and kind.ordered)


def _plain(cells: pa.Array) -> pa.Array:
    """Reduce Arrow's many spellings of a type to one, with NaN as null."""
    if isinstance(cells, pa.ExtensionArray):
        cells = cells.storage
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if str(cells.type) in ("large_string", "string_view"):
        return cells.cast(pa.string())
    if pa.types.is_floating(cells.type):
        return pa.array(cells.to_numpy(zero_copy_only=False), from_pandas=True)
    return cells
