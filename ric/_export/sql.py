"""A model as one SELECT: the table's columns, and then the model's."""

from typing import Any

import numpy as np

from ric._limits import missing_extra

try:
    from sqlglot import exp
    from sqlglot.dialects.dialect import Dialects
except ImportError as error:
    raise missing_extra("to_sql", "sqlglot", "sql") from error

from ric._encoding.bins import Bins
from ric._encoding.vocabulary import Presence
from ric._export.conditions import (
    Conditions,
    Expression,
    case,
    column_name,
    combined,
    double,
    identifier,
    number,
)
from ric._patterns.additive import MOST_MARGIN, AdditiveModel, Effect
from ric._patterns.output import Output
from ric._patterns.text import unique_names

_ALIASES = {"postgresql": "postgres"}
_WITH_LATERAL = ("databricks", "duckdb", "postgres", "spark")
# PostgreSQL cuts a name at 63 bytes. This leaves room for a number that tells twins apart.
_POSTGRES_NAME_BYTES = 56


def to_sql(output: Output, table: Any, dialect: Any, keep: Any = None) -> str:
    known = sorted(own.value for own in Dialects if own.value)
    name = _ALIASES.get(dialect.lower(), dialect.lower()) if isinstance(dialect, str) else None
    if name is None or name not in known:
        raise ValueError(f"dialect must be one of {', '.join(known)}; not {dialect!r}")
    return _Query(output, _table_parts(table), name).build().sql(name, copy=False)


def _table_parts(table: Any) -> list[str]:
    parts = table.split(".") if isinstance(table, str) else table
    if not isinstance(parts, list | tuple) or not all(isinstance(part, str) for part in parts):
        raise TypeError(
            f"table must be a name such as 'schema.table', or a tuple of its parts, not {table!r}"
        )
    if not (1 <= len(parts) <= 3 and all(parts)):
        raise ValueError(f"table must have one to three parts, none of them empty, not {table!r}")
    return list(parts)


class _Query:
    def __init__(self, output: Output, table: list[str], dialect: str) -> None:
        self._output, self._found, self._dialect = output, output.found, dialect
        parts = dict(zip(("this", "db", "catalog"), map(identifier, reversed(table)), strict=False))
        self._table, self._alias = exp.Table(**parts), identifier("t")
        self._of = Conditions(self._found.names, self._found.codings, dialect, self._alias)
        self._joins: list[exp.Join] = []

    def build(self) -> exp.Select:
        found, model = self._found, self._found.model
        names = [f"probability_{label}" for label in found.labels]
        if model is not None:
            columns = self._predictions(model)
            names = ["prediction"] if model.link in ("identity", "log") else names
        elif found.class_confidences is not None:
            columns = self._rules(found.class_confidences)
        else:
            columns, names = self._transformed(), self._output.names()
        if self._dialect == "postgres":
            names = [name.encode()[:_POSTGRES_NAME_BYTES].decode(errors="ignore") for name in names]
        names = unique_names(names, str.casefold, map(column_name, found.names))
        added = [
            exp.Alias(this=own, alias=identifier(name))
            for own, name in zip(columns, names, strict=True)
        ]
        select = self._select([exp.Column(this=exp.Star(), table=self._alias.copy()), *added])
        select.set("joins", self._joins)
        return select

    def _select(self, columns: list[Expression]) -> exp.Select:
        source = self._table.copy()
        source.set("alias", exp.TableAlias(this=self._alias.copy()))
        return exp.Select(expressions=columns).from_(source, copy=False)

    def _transformed(self) -> list[Expression]:
        output, of = self._output, self._of
        held: list[Expression] = []
        for at, coding in enumerate(output.main_codings if output.main_effects else ()):
            held += [of.of_item(at, level) for level in coding.levels]
        if not output.products:
            slots = [None] if output.is_empty else output.slots
            held += [exp.false() if slot is None else of.of_pattern(slot) for slot in slots]
        columns = [case([(own, number(1))], number(0)) for own in held]
        for (factors, items), (low, high) in zip(
            output.products, output.product_ranges.tolist(), strict=True
        ):
            present = [exp.Not(this=exp.Paren(this=of.is_missing(at))) for at in factors]
            value = combined(exp.Mul, [double(of.column(at)) for at in factors] or [number(1)])
            value = _clipped(value, low, high) if factors and low > -np.inf else value
            columns.append(
                case([(combined(exp.And, [of.of_pattern(items), *present]), value)], number(0))
            )
        return columns

    def _rules(self, confidences: np.ndarray) -> list[Expression]:
        found, ranking = self._found, self._found.ranking().tolist()
        return [
            double(
                case(
                    [
                        (self._of.of_pattern(found.patterns[row]), number(own[row]))
                        for row in ranking
                    ],
                    number(prior),
                )
            )
            for own, prior in zip(confidences.T.tolist(), found.priors.tolist(), strict=True)
        ]

    def _predictions(self, model: AdditiveModel) -> list[Expression]:
        margins = [self._margin(model, output) for output in range(len(model.intercepts))]
        if model.link in ("identity", "log"):
            return margins if model.link == "identity" else [_exp(margins[0])]
        margins = self._computed_once(margins)
        margins = [number(0.0), *margins] if model.link == "logit" else margins

        def chance(own: Expression) -> Expression:
            gaps = (
                exp.Sub(this=other.copy(), expression=own.copy())
                for other in margins
                if other is not own
            )
            return exp.Div(
                this=number(1.0),
                expression=combined(exp.Add, [number(1.0), *map(_exp, gaps)]),
                typed=True,
            )

        return [double(chance(own)) for own in margins]

    def _computed_once(self, margins: list[Expression]) -> list[Expression]:
        """Every class's probability needs every margin, so they are joined in where that can be."""
        if len(margins) == 1 or self._dialect not in (*_WITH_LATERAL, "sqlite"):
            return margins
        taken = map(column_name, self._found.names)
        names = list(
            map(
                identifier,
                unique_names((f"margin_{at}" for at in range(len(margins))), str.casefold, taken),
            )
        )
        named: list[Expression] = [
            exp.Alias(this=own, alias=name.copy()) for own, name in zip(margins, names, strict=True)
        ]
        alias = exp.TableAlias(this=identifier("m"))
        if self._dialect == "sqlite":
            row = exp.column("_rowid_", self._alias.copy())
            inner = self._select([exp.Alias(this=row, alias=identifier("row")), *named])
            # A limit keeps the planner from writing the margins out again wherever they are used.
            source = exp.Subquery(this=inner.limit(-1, copy=False), alias=alias)
            self._joins = [
                exp.Join(
                    this=source, on=row.copy().eq(exp.column(identifier("row"), identifier("m")))
                )
            ]
        else:
            inner = exp.Select(expressions=named)
            inner = inner.offset(0, copy=False) if self._dialect == "postgres" else inner
            self._joins = [
                exp.Join(this=exp.Lateral(this=exp.Subquery(this=inner), alias=alias), kind="CROSS")
            ]
        return [exp.Column(this=name, table=identifier("m")) for name in names]

    def _margin(self, model: AdditiveModel, output: int) -> Expression:
        terms = [double(number(model.intercepts[output]))]
        terms += [self._effect(at, effect, output) for at, effect in model.effects.items()]
        for pattern, weight in zip(self._found.patterns, model.weights[:, output], strict=True):
            terms.append(case([(self._of.of_pattern(pattern), number(weight))], number(0.0)))
        return combined(exp.Add, terms)

    def _effect(self, at: int, effect: Effect, output: int) -> Expression:
        of, coding, values = self._of, self._found.codings[at], effect.table[:, output].tolist()
        if effect.knots is None or not isinstance(coding, Bins):
            pairs = zip(coding.levels, values, strict=False)
            own = [
                (level, value)
                for level, value in pairs
                if value != values[-1] or isinstance(coding, Presence)
            ]
            return case(
                [(of.of_item(at, level), number(value)) for level, value in own], number(values[-1])
            )
        knots, x = effect.knots.tolist(), double(of.position(at, coding.scale))
        branches = [
            (of.is_missing(at), number(values[-1])),
            (x.copy() <= number(knots[0]), number(values[0])),
        ]
        for low, high, start, stop in zip(knots, knots[1:], values, values[1:], strict=False):
            rise = exp.Paren(this=x.copy() - number(low)) * number((stop - start) / (high - low))
            branches.append((x.copy() <= number(high), number(start) + rise))
        return case(branches, number(values[-2]))


def _clipped(value: Expression, low: float, high: float) -> Expression:
    raised = exp.Greatest(this=value, expressions=[number(low)], ignore_nulls=False)
    return exp.Least(this=raised, expressions=[number(high)], ignore_nulls=False)


def _exp(margin: Expression) -> Expression:
    # Some engines raise an error where the result would not be a number.
    return exp.Exp(this=_clipped(margin, -MOST_MARGIN, MOST_MARGIN))
