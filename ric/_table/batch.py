"""What one call hands to a model."""

from dataclasses import dataclass
from typing import Any

from ric._table.tables import Table, open_table
from ric._table.target import Target, read_target


@dataclass(frozen=True)
class Batch:
    table: Table
    target: Target | None


def read_batch(X: Any, y: Any = None) -> Batch:
    table = open_table(X)
    return Batch(table, None if y is None else read_target(y, table.n_rows))
