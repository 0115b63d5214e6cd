"""Names, values and comments in one dialect. sqlglot does the quoting."""

import math
import re
from collections.abc import Iterable
from typing import Any

from ric._export.sql.dialects import ALIASES, DIALECTS, Dialect
from ric._limits import missing_extra
from ric._patterns.text import unique_names

try:
    import sqlglot
    from sqlglot import exp
    from sqlglot.dialects.dialect import Dialects
except ImportError as error:
    raise missing_extra("to_sql", "sqlglot", "sql") from error

_NO_TEXT = re.compile("[\0\ud800-\udfff]")
# What feature names have in place of marks that other libraries refuse.
_STAND_INS = {"\u2039": "<", "\u2264": "<="}
# A name that is cut leaves room for a number that tells twins apart.
_SUFFIX_BYTES = 7


def indented(text: str) -> str:
    """Lines end in a NUL until the query is whole, as a quoted value may hold a line break."""
    return "  " + text.replace("\0", "\0  ")


def lines(*parts: str) -> str:
    return "\0".join(part for part in parts if part)


def finished(query: str) -> str:
    return query.replace("\0", "\n")


class Spelling:
    def __init__(self, dialect: Any) -> None:
        known = sorted(member.value for member in Dialects if member.value)
        name = ALIASES.get(dialect.lower(), dialect.lower()) if isinstance(dialect, str) else None
        if name is None or name not in known:
            raise ValueError(f"dialect must be one of {', '.join(known)}; not {dialect!r}")
        self.engine, self.dialect = name, DIALECTS.get(name, Dialect())
        self._write = sqlglot.Dialect.get_or_raise(name).generator().generate
        double = self._write(exp.DataType.build("DOUBLE"))
        self._to_double = self.dialect.to_double or f"CAST({{x}} AS {double})"

    def refusal(self, what: str, why: str = "") -> ValueError:
        return ValueError(f"{self.engine}'s SQL cannot hold {what}{why and ', which ' + why}")

    def name(self, name: str) -> str:
        if _NO_TEXT.search(name):
            raise self.refusal(f"the name {name!r}", "has a character that is no text")
        if self.dialect.expands_variables and "${" in name:
            raise self.refusal(f"the name {name!r}", "it would read as a variable")
        if self.dialect.names_take_escapes:  # Some versions of sqlglot leave backslashes bare.
            return '"' + re.sub(r'["\\]', r"\\\g<0>", name) + '"'
        return self._write(exp.to_identifier(name, quoted=True))

    def column_name(self, name: str) -> str:
        banned = self.dialect.banned_in_names
        if banned and (mark := re.search(banned, name)):
            raise self.refusal(f"the name {name!r}", f"has {mark[0]!r}; rename that column")
        return self.name(name)

    def name_key(self, name: str) -> str:
        """The same for two names that the engine takes for one."""
        if self.dialect.ignores_case_of == "ASCII letters":
            return re.sub("[A-Z]", lambda letter: letter[0].lower(), name)
        return name.lower() if self.dialect.ignores_case_of == "all letters" else name

    def new_names(self, wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
        """Quoted names, as near to those wanted as the engine allows."""
        return list(map(self.name, unique_names(map(self._allowed, wanted), str.casefold, taken)))

    def _allowed(self, name: str) -> str:
        if banned := self.dialect.banned_in_names:
            name = re.sub(banned, lambda mark: _STAND_INS.get(mark[0], "_"), name)
        if most := self.dialect.most_name_bytes:
            name = name.encode(errors="replace")[: most - _SUFFIX_BYTES].decode(errors="ignore")
        # MySQL makes no table or view with a name that ends in a space.
        return self._without_variables(name.rstrip() if self.engine == "mysql" else name)

    def _without_variables(self, text: str) -> str:
        return text.replace("${", "$ {") if self.dialect.expands_variables else text

    def comment(self, text: str) -> str:
        visible = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
        # In Spark, a backslash at the end would carry the comment over the next line.
        return "-- " + self._without_variables(visible) + " ." * visible.endswith("\\")

    def text(self, text: str, what: str) -> str:
        if _NO_TEXT.search(text):
            raise self.refusal(what, "has a character that is no text")
        if self.dialect.banned_text and re.search(self.dialect.banned_text, text):
            raise self.refusal(what, "it would read as another value")
        literal = self.dialect.text_prefix + self._write(exp.Literal.string(text))
        return literal.replace("${", r"$\u007B") if self.dialect.expands_variables else literal

    def boolean(self, value: bool) -> str:
        """As a value to compare with. SQL Server has only 0 and 1."""
        return self._write(exp.column("x").eq(exp.Boolean(this=value))).removeprefix("x = ")

    def number(self, value: float, what: str = "an infinity") -> str:
        """A fraction has an exponent, without which most engines would take it for a decimal."""
        if isinstance(value, int):
            return str(value)
        if math.isinf(value):
            if self.dialect.infinity is None:
                raise self.refusal(what)
            return self.dialect.infinity.format(sign="-" * (value < 0))
        text = repr(float(value) + 0.0).removesuffix(".0")
        return text if "e" in text else f"{text}e0"

    def double(self, expression: str) -> str:
        """Of a column, or of anything in brackets."""
        return self._to_double.format(x=expression)

    def operand(self, expression: str) -> str:
        """The same, where meeting a literal would not make a double of it."""
        return expression if self.dialect.has_double_literals else self.double(expression)

    def clipped(self, expression: str, low: float, high: float) -> str:
        return self.dialect.clipped.format(
            x=expression, low=self.number(low), high=self.number(high)
        )
