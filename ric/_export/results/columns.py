"""A model's columns: their items in words, and how each was read."""

import heapq
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from ric._encoding.sample import Coding, EncodedSample
from ric._encoding.vocabulary import is_left_out
from ric._export.results.blocks import ColumnRow, Strong, Text
from ric._export.results.listing import Listing
from ric._export.words import column_text, condition_of, reading_text
from ric._patterns.queries import Item, Pattern

NamedItems = Sequence[tuple[Hashable, Any]]  # As in the column `items` of `patterns_`.


class Columns(NamedTuple):
    names: Sequence[Hashable]
    codings: Sequence[Coding]
    sample: EncodedSample | None = None  # Only if the figures were counted on it.

    def pattern(self, items: NamedItems) -> Pattern:
        return tuple((self.names.index(name), value) for name, value in items)

    def conditions(self, items: Iterable[Item]) -> Text:
        """Such as "app is games and banner is 1"."""
        parts: list[str] = []
        for at, item in items:
            column, verb, value = condition_of(self.names[at], item, self.codings[at])
            parts += [" and ", Strong(column), f" {verb} ", Strong(value)]
        return parts[1:]

    def in_words(self, items: NamedItems) -> Text:
        return self.conditions(self.pattern(items))

    def readings(self, lists: list[Listing], most: int) -> list[ColumnRow]:
        """In the table's order. If the columns are too many, the most used are kept."""
        used = Counter(name for one in lists for items in one.rows["items"] for name, _ in items)
        uses = [used.get(name, 0) for name in self.names]
        places = sorted(heapq.nlargest(most, range(len(uses)), uses.__getitem__))
        return [self._reading(at, uses[at]) for at in places]

    def _reading(self, at: int, n_uses: int) -> ColumnRow:
        coding, sample = self.codings[at], self.sample
        text = reading_text(coding, is_whole=sample is not None)
        if not (sample is None or is_left_out(coding) or n_uses or sample.usable_columns[at]):
            text += "; left out, since its rows are all alike or all different"
        return ColumnRow(column_text(self.names[at]), text, n_uses)
