"""The SELECT itself: the table's columns, and then the model's."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from ric._export.sql.columns import Added, bracketed, by_first_rule, predicted, transformed
from ric._export.sql.conditions import Conditions, chained, column_name
from ric._export.sql.spelling import Spelling, finished, indented, lines
from ric._export.sql.sums import Sums
from ric._patterns.additive import AdditiveModel
from ric._patterns.output import Output


def to_sql(output: Output, table: Any, dialect: Any, keep: Any = None) -> str:
    spelling = Spelling(dialect)
    query = finished(_Query(output, _table_parts(table), _kept_names(keep), spelling).text())
    _check_length(query, spelling)
    return query


def _table_parts(table: Any) -> list[str]:
    parts = table.split(".") if isinstance(table, str) else table
    if not isinstance(parts, list | tuple) or not all(isinstance(part, str) for part in parts):
        raise TypeError(
            f"table must be a name such as 'schema.table', or a tuple of its parts, not {table!r}"
        )
    if not (1 <= len(parts) <= 3 and all(parts)):
        raise ValueError(f"table must have one to three parts, none of them empty, not {table!r}")
    return list(parts)


def _kept_names(keep: Any) -> list[str] | None:
    if keep is None:
        return None
    is_list = isinstance(keep, Iterable) and not isinstance(keep, str | set | frozenset | Mapping)
    names: list[Any] = list(keep) if is_list else [None]
    if not all(isinstance(name, str) and name for name in names):
        raise TypeError(f"keep must be a list of the table's columns, such as ['id'], not {keep!r}")
    if len(set(names)) < len(names):
        raise ValueError(f"keep names {max(names, key=names.count)!r} more than once")
    return names


def _check_length(query: str, spelling: Spelling) -> None:
    most, setting = spelling.dialect.most_query_bytes, spelling.dialect.query_setting
    if most is None or (n_bytes := len(query.encode())) <= most:
        return
    fact = f"the query has {n_bytes:,} bytes, and {spelling.engine} takes {most:,}"
    if setting is None:
        raise ValueError(f"{fact}; fit with fewer patterns, columns or classes")
    warnings.warn(f"{fact} by default; raise its {setting} to run it", stacklevel=4)


def _select(columns: Sequence[str], *clauses: str) -> str:
    return lines("SELECT", indented(lines(*(f"{c}," for c in columns[:-1]), columns[-1])), *clauses)


class _Source(NamedTuple):
    """What the outermost SELECT reads."""

    passed: list[str]  # The table's columns.
    margins: list[str]
    clauses: str


class _Query:
    def __init__(
        self, output: Output, table: list[str], keep: list[str] | None, spelling: Spelling
    ) -> None:
        self._output, self._found, self._spelling = output, output.found, spelling
        self._dialect = spelling.dialect
        self._kept = None if keep is None else list(map(spelling.column_name, keep))
        self._taken = [*map(column_name, self._found.names), *(keep or ())]
        self._t, self._m = _alias("t", self._taken), _alias("m", self._taken)
        # Columns are qualified, since SQLite would read the name of an absent one as text.
        self._of = Conditions(self._found.names, self._found.codings, spelling, self._t)
        self._from = f"FROM {'.'.join(map(spelling.name, table))} {self._t}"
        self._passed = [
            f"{self._t}.{name}" for name in (["*"] if self._kept is None else self._kept)
        ]

    def text(self) -> str:
        found, model, spelling = self._found, self._found.model, self._spelling
        source = _Source(self._passed, [], self._from)
        names = [f"probability_{label}" for label in found.labels]
        if model is not None:
            source = self._with_margins(model)
            columns = predicted(model, source.margins, spelling)
            names = ["prediction"] if model.link in ("identity", "log") else names
        elif found.class_confidences is not None:
            columns = by_first_rule(found, found.class_confidences, self._of, spelling)
        else:
            columns, names = transformed(self._output, self._of, spelling), self._output.names()
        added = map(self._named, columns, spelling.new_names(names, self._taken))
        first, *others = *source.passed, *added
        if model is not None and self._dialect.advice:
            first = lines(spelling.comment(self._dialect.advice), first)
        return _select([first, *others], source.clauses)

    def _named(self, column: Added, name: str) -> str:
        comment = column.comment and self._spelling.comment(column.comment)
        return lines(comment, f"{column.expression} AS {name}")

    def _with_margins(self, model: AdditiveModel) -> _Source:
        """Each probability needs every margin, so those are named wherever that can be done."""
        write = Sums(self._found, self._of, self._spelling).margin
        sums = [write(model, output) for output in range(len(model.intercepts))]
        naming = self._dialect.naming
        if model.link in ("identity", "log") or (naming is None and self._kept is None):
            return _Source(self._passed, list(map(bracketed, sums)), self._from)
        labels = self._found.labels[-len(sums) :]
        about = "log odds" if model.link == "logit" else "score"
        sums = [
            lines(self._spelling.comment(f"The {about} of class {label}"), margin)
            for label, margin in zip(labels, sums, strict=True)
        ]
        # The table may have columns that the model never saw, so these names are unusual ones.
        names = self._spelling.new_names((f"ric_sum_{at}" for at in range(len(sums))), self._taken)
        if self._kept is None and naming not in ("EXCEPT", "EXCLUDE", "row"):
            return self._joined(sums, names)
        return self._in_subquery(sums, names)

    def _in_subquery(self, sums: list[str], names: list[str]) -> _Source:
        inner, m, naming = self._passed, self._m, self._dialect.naming
        if self._kept is not None:
            outer = [f"{m}.{name}" for name in self._kept]
        elif naming == "row":
            # COALESCE keeps the row in one piece, even if a column has the alias's name.
            inner, outer = [f"COALESCE({self._t}.*) AS input"], [f"({m}.input).*"]
        else:
            outer = [f"{m}.* {naming} ({', '.join(names)})"]
        select = _select([*inner, *map(_aliased, sums, names)], self._from, self._dialect.fence)
        return _Source(outer, [f"{m}.{name}" for name in names], f"FROM {bracketed(select)} {m}")

    def _joined(self, sums: list[str], names: list[str]) -> _Source:
        """SQLite and MariaDB have no lateral subquery, but their JSON functions see the row."""
        dialect, m = self._dialect, self._m
        margins = [f"{m}.{name}" for name in names]
        if dialect.naming == "json_each":
            # As text, because a function takes only so many arguments.
            array = chained("|| ',' ||", list(map(bracketed, sums)))
            join = f"CROSS JOIN JSON_EACH('[[' || {array} || ']]')"
            margins = [f"JSON_EXTRACT({m}.value, '$[{at}]')" for at in range(len(sums))]
        elif dialect.naming == "json_table":
            array = ", ".join(map(bracketed, sums))
            paths = ", ".join(f"{name} DOUBLE PATH '$[{at}]'" for at, name in enumerate(names))
            join = f"CROSS JOIN JSON_TABLE(JSON_ARRAY({array}), '$' COLUMNS ({paths}))"
        else:
            select = _select(list(map(_aliased, sums, names)), dialect.no_table)
            join = f"{dialect.lateral} {bracketed(select)}"
        return _Source(self._passed, margins, lines(self._from, f"{join} {m}"))


def _alias(letter: str, columns: list[str]) -> str:
    """One that no column has, since ClickHouse would take that for a tuple."""
    taken = set(map(str.lower, columns))
    return next(letter * n for n in count(1) if letter * n not in taken)


def _aliased(margin: str, name: str) -> str:
    return f"{margin} AS {name}"
