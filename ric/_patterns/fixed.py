"""Patterns that stay as they are, and finding their columns in any table."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ric._encoding.bins import Bins, members_of
from ric._encoding.conversion import kind_of_values
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Flag, Vocabulary
from ric._lazy import lazy
from ric._patterns.matching import Matcher, items_by_column
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Item, Pattern, read_patterns
from ric._reservoir.chunk import Chunk
from ric._table.batch import Batch
from ric._table.column import Column
from ric._table.scales import scale_of_value
from ric._table.schema import Schema
from ric._table.tables import SparseTable, Table
from ric._table.values import object_array
from ric._threads import ONE_THREAD, Workers


@dataclass(frozen=True)
class FixedPatterns:
    names: Sequence[Hashable]
    codings: Sequence[Coding]
    patterns: list[Pattern]
    knows_all_columns: bool  # If not, `names` has only those that the patterns use.

    @classmethod
    def of_model(cls, found: PatternSet, patterns: list[Pattern]) -> "FixedPatterns":
        codings = replace(found, patterns=patterns, texts=[""]).least_codings()
        return cls(found.names, codings, patterns, True)

    @classmethod
    def of_user(cls, given: Any) -> "FixedPatterns":
        """From what `estimate` takes. Each column's coding is made to fit its items."""
        schema = _OpenSchema([])
        patterns = read_patterns(given, schema)
        codings = [
            _coding_for(schema.names[at], list(values))
            for at, values in items_by_column(patterns).items()
        ]
        return cls(tuple(schema.names), codings, patterns, False)

    @lazy
    def _matcher(self) -> Matcher:
        return Matcher(self.patterns, self.names, self.codings)

    def match(self, batch: Batch, workers: Workers) -> np.ndarray:
        """A bit for each row and pattern. Only the columns that patterns use are read."""
        table, matcher = batch.table, self._matcher
        places = self._find(table, matcher.used)
        if not (isinstance(table, SparseTable) or matcher.is_sparse):
            return matcher.match_table(table, places, batch.rows, workers).bits
        for at, values in items_by_column(self.patterns).items():
            if any(value != 1 for value in values):
                raise ValueError(
                    f"X is sparse, so the only item of column {self.names[at]!r} is True"
                )
        if any(isinstance(coding, Flag) for coding in self.codings[:1]):
            table = Schema(self.names, sparse=True).view(table)
        return matcher.sparse_bits(table.binary_rows(batch.rows), places, workers)

    def match_sampled(self, chunk: Chunk, first: int, workers: Workers) -> np.ndarray:
        """The same for a model's own sample, from one of its rows on."""
        matcher = self._matcher
        if matcher.is_sparse:
            return matcher.sparse_bits(chunk.matrix[first:], matcher.used, workers)
        cells = {at: chunk.cells[at] for at in matcher.used}
        columns = {at: Column(column.values, column.codes[first:]) for at, column in cells.items()}
        return matcher.match_bits(columns, len(chunk) - first, ONE_THREAD).bits

    def _find(self, table: Table, used: list[int]) -> list[int]:
        """By name or, as the model would, by position if only one side has names."""
        is_unnamed = isinstance(table.names, range) or isinstance(self.names, range)
        is_aligned = self.knows_all_columns and is_unnamed and len(table.names) == len(self.names)
        if is_aligned or table.names == self.names:
            return used
        places = list(map(Schema(table.names).position, (self.names[at] for at in used)))
        if None in places:
            raise ValueError(
                f"X lacks the column {self.names[used[places.index(None)]]!r}, which a pattern uses"
            )
        return [place or 0 for place in places]


def has_items(items: Iterable[Item], codings: Sequence[Coding]) -> bool:
    """Whether columns that are read in these ways could hold them."""
    for at, value in items:
        coding = codings[at].for_matching([value]) if isinstance(codings[at], Bins) else codings[at]
        if not coding.codes_of(value):
            return False
    return True


class _OpenSchema(Schema):
    """Takes any name for a column."""

    names: list[Hashable]

    def position(self, name: Any) -> int:
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)


def _coding_for(name: Hashable, values: list[Any]) -> Coding:
    members = {member for value in values for member in members_of(value)} - {None}
    if OTHER in members:
        raise ValueError(
            f"only a model knows what ric.OTHER is in column {name!r}; pass the model itself"
        )
    ranges = [member for member in members if isinstance(member, pd.Interval)]
    if not ranges:
        named = Column.of(object_array(list(members))).sorted().values
        return Vocabulary(named, has_missing=True, value_kind=kind_of_values(named))
    bins = Bins(np.zeros(0), scale_of_value(ranges[0].left) or "numbers").for_matching(values)
    for value in values:
        if bins.codes_of(value) is None:
            raise ValueError(
                f"column {name!r} has ranges of {bins.scale}, and so cannot also have {value!r}"
            )
    return bins
