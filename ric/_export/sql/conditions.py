"""A model's columns, items and patterns as SQL expressions."""

import datetime
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from functools import cache
from numbers import Integral
from typing import Any

import pandas as pd

from ric._encoding.bins import Bins, members_of
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Presence, Vocabulary
from ric._export.sql.spelling import Spelling
from ric._patterns.queries import Pattern
from ric._table.scales import Scale, open_ends, position_of_value, scale_of_value

NEVER, ALWAYS = "1 = 0", "1 = 1"
# Engines limit the depth of an expression, and a chain of operators is as deep as it is long.
LONGEST_CHAIN = 50
_LONGEST_LIST = 1000  # Oracle's limit for IN.


def column_name(name: Hashable) -> str:
    return f"x{name}" if isinstance(name, Integral) else str(name)


def chained(operator: str, parts: Sequence[str]) -> str:
    if len(parts) > LONGEST_CHAIN:
        firsts = range(0, len(parts), LONGEST_CHAIN)
        groups = [f"({chained(operator, parts[at : at + LONGEST_CHAIN])})" for at in firsts]
        return chained(operator, groups)
    return f" {operator} ".join(parts)


def _any_of(parts: Sequence[str]) -> str:
    return f"({chained('OR', parts)})" if len(parts) > 1 else parts[0] if parts else NEVER


class Conditions:
    """Columns go by position. A condition may be null where it does not hold."""

    def __init__(
        self, names: Sequence[Hashable], codings: Sequence[Coding], spelling: Spelling, table: str
    ) -> None:
        self._names, self._codings, self._spelling, self._table = names, codings, spelling, table
        self._dialect = spelling.dialect
        self._namesakes: dict[str, list[Hashable]] = {}
        for name in names:
            self._namesakes.setdefault(spelling.name_key(column_name(name)), []).append(name)
        self.column, self.subject = cache(self._column), cache(self._subject)

    def _column(self, at: int) -> str:
        name = column_name(self._names[at])
        first, *others = self._namesakes[self._spelling.name_key(name)]
        if others:
            raise ValueError(
                f"{self._spelling.engine} cannot tell the columns {first!r} and {others[0]!r} "
                "apart; rename one of them and fit again"
            )
        return f"{self._table}.{self._spelling.column_name(name)}"

    def position(self, at: int, scale: Scale) -> str:
        """The column as a number, which is null if the cell is."""
        if scale == "numbers":
            return self.column(at)
        if scale not in self._dialect.microseconds:
            raise ValueError(
                f"column {self._names[at]!r} holds {scale}, "
                f"which to_sql cannot compare in {self._spelling.engine}"
            )
        return self._dialect.microseconds[scale].format(x=self.column(at))

    def _subject(self, at: int) -> str:
        """What the column's single values are compared with."""
        coding = self._codings[at]
        if isinstance(coding, Bins):
            return self.position(at, coding.scale)
        values = coding.values.objects()
        scales = set(map(scale_of_value, values))
        if len(scales) > 1:
            what = f"column {self._names[at]!r}, whose values are of several types"
            raise self._spelling.refusal(what)
        if scale := scales.pop():
            return self.position(at, scale)
        if self._dialect.ignores_trailing_spaces:
            self._refuse_padded_twins(at, values)
        return self._dialect.exact_text.format(x=self.column(at))

    def _refuse_padded_twins(self, at: int, values: Iterable[Any]) -> None:
        seen: dict[str, Any] = {}
        for value in values:
            if (twin := seen.setdefault(str(value).rstrip(" "), value)) is not value:
                raise ValueError(
                    f"{self._spelling.engine} cannot tell {twin!r} from {value!r} in column "
                    f"{self._names[at]!r}; strip the spaces and fit again"
                )

    def of_pattern(self, pattern: Pattern) -> str:
        return chained("AND", [self.of_item(*item) for item in pattern]) or ALWAYS

    def of_item(self, at: int, value: Any) -> str:
        coding = self._codings[at]
        if isinstance(coding, Presence):
            is_nonzero = self._dialect.is_nonzero or self._spelling.double("{x}") + " <> 0"
            return is_nonzero.format(x=self.column(at))
        is_level = isinstance(coding, Vocabulary) and coding.codes_of(frozenset([value]))
        members = [value] if is_level else members_of(value)
        parts, singles = [], []
        for member in members:
            if isinstance(coding, Bins) and isinstance(member, pd.Interval):
                parts.append(self._within(at, member, coding))
            elif member is not None and member is not OTHER:
                singles.append(member)
        parts = [*sorted(parts), *self._among(at, singles)]
        if OTHER in members and isinstance(coding, Vocabulary):
            known = [*self._missing(at), *self._among(at, coding.values.objects())]
            parts.append(f"NOT ({chained('OR', known)})")
        return _any_of(parts + self._missing(at) if None in members else parts)

    def is_missing(self, at: int) -> str:
        return chained("OR", self._missing(at))

    def _missing(self, at: int) -> list[str]:
        return [f"{self.column(at)} IS NULL", *self._is_nan(at)]

    def _is_nan(self, at: int) -> list[str]:
        coding, is_nan = self._codings[at], self._dialect.is_nan
        if isinstance(coding, Bins):
            is_number = coding.scale == "numbers"
        else:
            is_number = len(coding.values) > 0 and coding.values.array.dtype.kind in "if"
        return [is_nan.format(x=self.column(at))] if is_nan and is_number else []

    def _among(self, at: int, values: list[Any]) -> list[str]:
        literals = [self.literal(at, value) for value in sorted(values, key=repr)]
        if len(literals) == 1:
            return [f"{self.subject(at)} = {literals[0]}"]
        return [
            f"{self.subject(at)} IN ({', '.join(literals[first : first + _LONGEST_LIST])})"
            for first in range(0, len(literals), _LONGEST_LIST)
        ]

    def literal(self, at: int, value: Any) -> str:
        what = f"the value {value!r} of column {self._names[at]!r}"
        if isinstance(value, str):
            return self._spelling.text(value, what)
        if isinstance(value, bool):
            return self._spelling.boolean(value)
        if isinstance(value, Decimal):
            return f"{value:f}"
        if isinstance(value, pd.Timestamp | pd.Timedelta | datetime.time):
            value = position_of_value(value)
        if isinstance(value, int | float):
            return self._spelling.number(value, what)
        raise self._spelling.refusal(what)

    def _within(self, at: int, interval: pd.Interval, coding: Bins) -> str:
        lowest, highest = open_ends(coding.scale)
        bounds = []
        if interval.left != lowest:
            bounds.append((">=" if interval.closed_left else ">", interval.left))
        if interval.right != highest:
            bounds.append(("<=" if interval.closed_right else "<", interval.right))
        parts = [
            f"{self.subject(at)} {sign} {self.literal(at, position_of_value(end))}"
            for sign, end in bounds
        ]
        if interval.right == highest:  # In many engines NaN is above every number.
            parts = parts or [f"{self.column(at)} IS NOT NULL"]
            if self._is_nan(at):
                parts.append(self._dialect.is_not_nan.format(x=self.column(at)))
        return chained("AND", parts)
