"""The columns that are neither features nor the target: weights, groups, times and so on."""

from argparse import Namespace
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ric._cli.arguments import UsageError
from ric._files.blocks import Block, TableFile
from ric._files.cells import Kind
from ric._files.fitted import MeasuredReader, Reader
from ric._files.inferred import InferredReader
from ric._files.names import find
from ric._table.roles import ROLES


def role_readers(
    table: TableFile, options: Namespace, target: str | None, as_text: Collection[str]
) -> dict[str, Reader]:
    readers: dict[str, Reader] = {}
    for role in ROLES.values():
        if (wanted := getattr(options, role.flag)) is None:
            continue
        name = find(wanted, table.columns, table.file, f"for --{role.flag}")
        if name == target:
            raise UsageError(f"{target!r} is named by both --target and --{role.flag}")
        if role.reader is None:
            readers[role.name] = MeasuredReader(name, Kind.NUMBER, f"--{role.flag} reads it as")
        else:
            is_text = name in as_text and role.name != "times"
            readers[role.name] = InferredReader(name, Kind.TEXT if is_text else None)
    return readers


def read_series(reader: Reader, block: Block) -> pd.Series:
    return pd.Series(for_pandas(reader.read(block)))


def for_pandas(values: pa.Array | np.ndarray) -> Any:
    if isinstance(values, np.ndarray):
        return pd.Series(values, dtype=object)
    return pd.arrays.ArrowExtensionArray(values)


def read_numbers(reader: Reader, block: Block) -> np.ndarray:
    return read_series(reader, block).to_numpy(float, na_value=np.nan)


def read_roles(readers: Mapping[str, Reader], block: Block) -> dict[str, Any]:
    """Each role's cells, by its argument of `fit`. None of them may be missing."""
    found = {}
    for name, reader in readers.items():
        role = ROLES[name]
        if role.reader is None:
            cells = read_numbers(reader, block)
            is_wrong = ~np.isfinite(cells) | (cells < role.least)
            needed = "a number" + " of zero or more" * (role.least == 0)
        else:
            cells = read_series(reader, block)
            is_wrong = pd.isna(cells).to_numpy()
            needed = "one in each row; fill it in, or delete the row"
        if is_wrong.any():
            row = int(is_wrong.argmax())
            shown = "no value" if pd.isna(cells[row]) else f"{cells[row]:g}"
            raise ValueError(
                f"{block.place(row)}: column {reader.name!r} has {shown}, but --{role.flag} needs "
                f"{needed}"
            )
        found[role.argument] = cells
    return found
