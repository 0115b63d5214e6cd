"""Read Parquet as chunks of typed cells."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from ric._cli.chunks import Chunk, Table
from ric._cli.compression import DAMAGE, damaged

CHUNK_CELLS = 1 << 20


def open_parquet(name: str, stream: IO[bytes]) -> Table:
    # Without a buffer size, a whole row group is read at once, however large.
    file = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 16, pre_buffer=False)
    schema = file.schema_arrow
    for column, count in Counter(schema.names).items():
        if count > 1:
            raise ValueError(f"{name} has {count} columns named {column!r}")

    def read(columns: Sequence[str]) -> Iterator[Chunk]:
        for column in columns:
            if pa.types.is_nested(schema.field(column).type):
                raise ValueError(
                    f"{name}: column {column!r} holds lists or records, not single "
                    "values; leave it out with --drop"
                )
        n_rows = max(1000, CHUNK_CELLS // len(columns))
        row = 1
        try:
            for batch in file.iter_batches(n_rows, columns=columns, use_threads=False):
                cells = {column: _plain(batch.column(column)) for column in columns}
                yield Chunk(name, cells, np.arange(row, row + len(batch)), {}, True)
                row += len(batch)
        except DAMAGE as error:
            raise damaged(f"{name}, after row {row - 1}", error) from error

    # pandas stores an index without a name in columns named like this.
    columns = [name for name in schema.names if not name.startswith("__index_level_")]
    return Table(name, columns, read)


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
