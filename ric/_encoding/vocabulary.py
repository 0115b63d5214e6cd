"""The codes of a categorical column."""

import enum
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ric._encoding.conversion import ValueKind, are_of_kind, is_of_kind, spellings
from ric._lazy import lazy
from ric._table.column import Column
from ric._table.values import Values, comparable, is_text

# A column of more distinct numbers than this is cut into ranges.
MOST_NUMBER_CATEGORIES = 12


class Other(enum.Enum):
    """The value that stands for a column's pooled rare values."""

    # An enum member stays one object through pickling and copying.
    OTHER = enum.auto()

    def __repr__(self) -> str:
        return "ric.OTHER"

    __str__ = __repr__


OTHER = Other.OTHER


@dataclass(frozen=True)
class Vocabulary:
    """Codes run through the sorted values, then OTHER, then missing. `n_levels` is no item."""

    kind: ClassVar[str] = "categorical"

    values: Values
    has_other: bool = False
    has_missing: bool = False
    # What all the column's values were, if one thing. Values of another kind are converted to it.
    value_kind: ValueKind | None = None

    @property
    def n_ordered(self) -> int:
        return 0

    @property
    def n_levels(self) -> int:
        return len(self.values) + self.has_other + self.has_missing

    @lazy
    def levels(self) -> list[Any]:
        return self.values.objects() + [OTHER] * self.has_other + [None] * self.has_missing

    @lazy
    def is_mixed(self) -> bool:
        """Whether text could be mistaken for a value of another type."""
        return self.values.array.dtype == object and not is_text(self.values.array)

    @lazy
    def _code_of(self) -> dict[Any, int]:
        return {None: self.n_levels} | {level: code for code, level in enumerate(self.levels)}

    @property
    def unseen(self) -> int:
        return len(self.values) if self.has_other else self.n_levels

    def value_of(self, codes: Sequence[int]) -> Any:
        """The value of the item that is made of these codes."""
        if len(codes) == 1:
            return self.levels[codes[0]]
        return frozenset(self.levels[code] for code in codes)

    def codes_of(self, value: Any) -> list[int] | None:
        """The inverse of `value_of`; None if the value is not made of levels."""
        is_set = isinstance(value, frozenset) and value not in self._code_of
        members = value if is_set else [value]
        codes = sorted(self._code_of.get(member, self.n_levels) for member in members)
        return None if self.n_levels in codes else codes

    def code_cell(self, cell: Any, name: Hashable) -> int:
        """The code of one value in its standard spelling."""
        if cell in self._code_of or not self.value_kind or is_of_kind(cell, self.value_kind):
            return self._code_of.get(cell, self.unseen)
        return self._convert([cell], self.value_kind, name)[0]

    def _convert(self, values: list[Any], kind: ValueKind, name: Hashable) -> list[int]:
        """The codes of values of which some are of another kind."""
        known = self._code_of
        ways = [[value] if is_of_kind(value, kind) else spellings(value, kind) for value in values]
        matches = [[known[way] for way in options if way in known] for options in ways]
        if not any(
            options and len(found) < 2 for options, found in zip(ways, matches, strict=True)
        ):
            held = "codes such as '007', as text" if kind == "codes" else kind
            warnings.warn(
                f"column {name!r} held {held} at fit, but now holds values such as {values[0]!r}, "
                "which match none of those; give it the type that it had",
                stacklevel=2,
            )
        return [found[0] if len(found) == 1 else self.unseen for found in matches]

    def lookup(self, column: Column, name: Hashable) -> np.ndarray:
        """The code of each of a column's values, and last that of a missing cell."""
        codes = np.full(column.n_values + 1, self.unseen, np.uint32)
        codes[-1] = self.n_levels - self.has_missing
        if len(self.values) == 0:
            return codes
        if self.value_kind and not are_of_kind(column.values, self.value_kind):
            if len(used := np.flatnonzero(column.counts()[:-1])):
                values = column.values.take(used).objects()
                codes[used] = self._convert(values, self.value_kind, name)
            return codes
        is_typed = object not in (self.values.array.dtype, column.values.array.dtype)
        if is_typed and not self.n_ordered:
            known, given = (part.array for part in comparable([self.values, column.values]))
            if known.dtype != object:
                places = known.searchsorted(given).clip(max=len(known) - 1)
                codes[:-1] = np.where(known[places] == given, places, self.unseen)
                return codes
        find, unseen = self._code_of.get, self.unseen
        codes[:-1] = [find(value, unseen) for value in column.values.objects()]
        return codes

    def for_matching(self, values: Iterable[Any]) -> "Vocabulary":
        """The least vocabulary that still tells which cells hold these items' values."""
        codes = {code for value in values for code in self.codes_of(value) or ()}
        n_values = len(self.values)
        if self.has_other and n_values in codes:
            return self
        named = sorted(code for code in codes if code < n_values)
        return Vocabulary(self.values.take(named), False, self.has_missing, self.value_kind)


# A column in which every value is the same, and so says nothing.
LEFT_OUT = Vocabulary(Values(np.zeros(0, np.int64)), has_other=True)


def is_left_out(coding: object) -> bool:
    return type(coding) is Vocabulary and coding.has_other and coding.n_levels == 1


@dataclass(frozen=True)
class OrderedVocabulary(Vocabulary):
    """The values are all of a column's categories, in their own order. A range is a set of them."""

    kind: ClassVar[str] = "ordered"

    @property
    def n_ordered(self) -> int:
        return len(self.values)

    def ends_of(self, members: frozenset[Any]) -> tuple[int, int] | None:
        """The first and last code of a set, if it is a range."""
        codes = self.codes_of(members)
        if not codes or codes[-1] >= self.n_ordered or codes[-1] - codes[0] != len(codes) - 1:
            return None
        return codes[0], codes[-1]

    def for_matching(self, values: Iterable[Any]) -> "Vocabulary":
        return self


@dataclass(frozen=True)
class Presence(Vocabulary):
    """The one item of a column of a sparse matrix, which has code 1."""

    def value_of(self, codes: Sequence[int]) -> bool:
        return True

    def codes_of(self, value: Any) -> list[int] | None:
        return [1] if isinstance(value, int) and value == 1 else None


PRESENCE = Presence(Values(np.array([True])))


@dataclass(frozen=True)
class Flag(Presence):
    """The same in a frame of baskets, where the item reads as the cell does: `tea=True`."""


FLAG = Flag(PRESENCE.values)


def presences(names: Sequence[Hashable]) -> list[Vocabulary]:
    """The codings of a sparse model. Only a frame has names."""
    return [PRESENCE if isinstance(names, range) else FLAG] * len(names)
