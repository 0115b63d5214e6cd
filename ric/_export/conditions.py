"""Columns, values and items as SQL expressions. All quoting is sqlglot's."""

import datetime
import math
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from numbers import Integral
from typing import Any

import pandas as pd
import sqlglot
from sqlglot import exp

from ric._encoding.bins import Bins, members_of
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import OTHER, Presence, Vocabulary
from ric._patterns.pattern_set import Pattern
from ric._table.scales import Scale, open_ends, position_of_value, scale_of_value

Expression = exp.Expression

# Engines that have a NaN, which equals itself and sorts last. To ric it is a missing value.
_WITH_NAN = ("databricks", "duckdb", "postgres", "snowflake", "spark")
# A time `x` in microseconds, in each engine's own words.
_SPARK = {
    "dates": "TIMESTAMPDIFF(MICROSECOND, TIMESTAMP_NTZ '1970-01-01', CAST(x AS TIMESTAMP_NTZ))",
    "dates with a time zone": "UNIX_MICROS(x)",
    "durations": "CAST(x AS DECIMAL(24, 6)) * 1000000",
}
_SQLITE = "CAST(ROUND((JULIANDAY(x) - 2440587.5) * 86400000) AS INTEGER) * 1000"
_MICROSECONDS: dict[str, dict[str, str]] = {
    "databricks": _SPARK,
    "duckdb": dict.fromkeys(_SPARK, "EPOCH_US(x)"),
    "postgres": dict.fromkeys(_SPARK, "EXTRACT(EPOCH FROM x) * 1000000"),
    "spark": _SPARK,
    "sqlite": {"dates": _SQLITE, "dates with a time zone": _SQLITE},
}


def number(value: float) -> Expression:
    """With an exponent, a fraction is a double in every engine, and not a decimal."""
    if math.isinf(value):
        return exp.Paren(
            this=exp.cast(exp.Literal.string("-" * (value < 0) + "Infinity"), "DOUBLE")
        )
    text = str(abs(value)) if isinstance(value, int) else repr(abs(float(value)))
    literal = exp.Literal(
        this=text if isinstance(value, int) or "e" in text else f"{text}e0", is_string=False
    )
    return exp.Paren(this=exp.Neg(this=literal)) if value < 0 else literal


def double(value: Expression) -> Expression:
    return exp.Cast(this=value, to=exp.DataType.build("DOUBLE"))


def combined(kind: Callable[..., Expression], parts: Sequence[Expression]) -> Expression:
    """In groups, since engines limit the depth of an expression."""
    if len(parts) > 32:
        groups = (parts[first : first + 32] for first in range(0, len(parts), 32))
        return combined(kind, [combined(kind, group) for group in groups])
    whole = parts[0]
    for part in parts[1:]:
        whole = kind(this=whole, expression=part)
    return whole if len(parts) == 1 else exp.Paren(this=whole)


def case(branches: Sequence[tuple[Expression, Expression]], default: Expression) -> Expression:
    ifs = [exp.If(this=condition, true=value) for condition, value in branches]
    return exp.Case(ifs=ifs, default=default) if ifs else default


def identifier(name: str) -> exp.Identifier:
    _check_text(name, f"the name {name!r}")
    return exp.to_identifier(name, quoted=True)


def _check_text(text: str, what: str) -> None:
    if "\0" in text or any("\ud800" <= char <= "\udfff" for char in text):
        raise ValueError(f"SQL cannot hold {what}, which has a character that is no text")


def column_name(name: Hashable) -> str:
    return f"x{name}" if isinstance(name, Integral) else str(name)


class Conditions:
    """For one model's columns. A condition may be null where it does not hold."""

    def __init__(
        self,
        names: Sequence[Hashable],
        codings: Sequence[Coding],
        dialect: str,
        table: exp.Identifier,
    ) -> None:
        self._names, self._codings, self._dialect, self._table = names, codings, dialect, table

    def column(self, at: int) -> Expression:
        return exp.Column(this=identifier(column_name(self._names[at])), table=self._table.copy())

    def position(self, at: int, scale: Scale) -> Expression:
        """The column as a number, which is null if the cell is missing."""
        if scale == "numbers":
            return self.column(at)
        if (text := _MICROSECONDS.get(self._dialect, {}).get(scale)) is None:
            raise ValueError(
                f"column {self._names[at]!r} holds {scale}, "
                f"which to_sql cannot compare in {self._dialect}"
            )
        form = sqlglot.parse_one(text, read=self._dialect)
        is_x = [own for own in form.find_all(exp.Column) if own.name == "x"]
        for own in is_x:
            own.replace(self.column(at))
        return exp.Paren(this=form)

    def of_pattern(self, pattern: Pattern) -> Expression:
        return combined(exp.And, [self.of_item(*item) for item in pattern] or [exp.true()])

    def of_item(self, at: int, value: Any) -> Expression:
        coding = self._codings[at]
        if isinstance(coding, Presence):
            if self._dialect == "postgres":  # It casts no boolean, but reads this as either type.
                return exp.NEQ(this=self.column(at), expression=exp.Literal.string("0"))
            return exp.NEQ(this=exp.cast(self.column(at), "DOUBLE"), expression=number(0))
        members = (
            [value]
            if isinstance(coding, Vocabulary) and value in coding.levels
            else members_of(value)
        )
        plain = [own for own in members if own is not None and own is not OTHER]
        parts = [
            self._within(at, own, coding)
            for own in plain
            if isinstance(coding, Bins) and isinstance(own, pd.Interval)
        ]
        if plain and not parts:
            parts.append(self.among(at, plain))
        if OTHER in members and isinstance(coding, Vocabulary):
            known = [
                self.is_missing(at),
                *([self.among(at, coding.values.objects())] if len(coding.values) else []),
            ]
            parts.append(exp.Not(this=exp.Paren(this=combined(exp.Or, known))))
        return combined(exp.Or, parts + [self.is_missing(at) for own in members if own is None])

    def is_missing(self, at: int) -> Expression:
        is_null = exp.Is(this=self.column(at), expression=exp.Null())
        return combined(exp.Or, [is_null, *self._is_nan(at)])

    def _is_nan(self, at: int) -> list[Expression]:
        coding = self._codings[at]
        is_number = (
            coding.scale == "numbers"
            if isinstance(coding, Bins)
            else coding.values.array.dtype.kind in "if"
        )
        if (
            not is_number
            or not (isinstance(coding, Bins) or len(coding.values))
            or self._dialect not in _WITH_NAN
        ):
            return []
        return [
            exp.EQ(this=self.column(at), expression=exp.cast(exp.Literal.string("NaN"), "DOUBLE"))
        ]

    def among(self, at: int, values: list[Any]) -> Expression:
        coding = self._codings[at]
        scales = set(
            map(scale_of_value, values if isinstance(coding, Bins) else coding.values.objects())
        )
        if len(scales) > 1:
            raise ValueError(
                f"SQL cannot hold column {self._names[at]!r}, whose values are of several types"
            )
        scale = scales.pop() or "numbers"
        literals = [self._literal(at, value) for value in sorted(values, key=repr)]
        if len(literals) == 1:
            return exp.EQ(this=self.position(at, scale), expression=literals[0])
        return exp.In(this=self.position(at, scale), expressions=literals)

    def _literal(self, at: int, value: Any) -> Expression:
        what = f"the value {value!r} of column {self._names[at]!r}"
        if isinstance(value, str):
            _check_text(value, what)
            return exp.Literal.string(value)
        if isinstance(value, bool):
            return exp.Boolean(this=value)
        if isinstance(value, Decimal):
            return exp.Literal.number(f"{value:f}")
        if isinstance(value, pd.Timestamp | pd.Timedelta | datetime.time):
            return number(position_of_value(value))
        if isinstance(value, int | float) and (math.isfinite(value) or self._dialect in _WITH_NAN):
            return number(value)
        raise ValueError(f"SQL cannot hold {what}")

    def _within(self, at: int, interval: pd.Interval, coding: Bins) -> Expression:
        parts: list[Any] = []
        for end, kind, open_end in zip(
            (interval.left, interval.right), (exp.GT, exp.LTE), open_ends(coding.scale), strict=True
        ):
            if end != open_end:
                parts.append(
                    kind(
                        this=self.position(at, coding.scale),
                        expression=number(position_of_value(end)),
                    )
                )
        if interval.right == open_ends(coding.scale)[1] and (self._is_nan(at) or not parts):
            parts.append(exp.Not(this=exp.Paren(this=self.is_missing(at))))
        return combined(exp.And, parts)
