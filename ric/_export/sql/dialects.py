"""How the engines differ. In a template, `{x}` stands for an expression."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from ric._table.scales import Scale

# How a query names a sum and still puts out no more than the table's columns and the model's.
Naming = Literal["EXCEPT", "EXCLUDE", "lateral", "row", "json_each", "json_table"]


@dataclass(frozen=True)
class Dialect:
    """The defaults are standard SQL, for an engine of which we know no more."""

    naming: Naming | None = None
    lateral: str = "CROSS JOIN LATERAL"
    no_table: str = ""  # The FROM of a SELECT that needs none.
    # Ends a subquery, and keeps the planner from writing its sums out again at each use.
    fence: str = ""

    has_double_literals: bool = False  # Whether 1e0 is a double, and not a decimal.
    to_double: str | None = None  # If it is not the cast that sqlglot writes.
    clipped: str = "LEAST(GREATEST({x}, {low}), {high})"
    is_nan: str | None = "{x} <> {x}"  # None where a float cannot be one.
    infinity: str | None = None  # With a `{sign}`.
    is_nonzero: str | None = None  # For a number or a boolean, if a cast to double will not do.
    microseconds: Mapping[Scale, str] = field(default_factory=dict)

    exact_text: str = "{x}"  # Compares by characters, whatever the column's collation.
    text_prefix: str = ""
    banned_text: str | None = None  # A regular expression, as is `banned_in_names`.
    ignores_trailing_spaces: bool = False
    expands_variables: bool = False  # It replaces ${...} anywhere, before it parses.

    ignores_case_of: Literal["no letters", "ASCII letters", "all letters"] = "all letters"
    names_take_escapes: bool = False
    banned_in_names: str | None = None
    most_name_bytes: int | None = None
    most_query_bytes: int | None = None
    query_setting: str | None = None  # What raises that limit, if anything does.
    advice: str = ""  # For whoever runs a predictor's query.

    @property
    def is_not_nan(self) -> str:
        test = self.is_nan or "1 = 0"
        return test.replace(" = ", " <> ") if " = " in test else f"NOT ({test})"


_ALL_TIMES: tuple[Scale, ...] = ("dates", "dates with a time zone", "durations")
_INFINITY = "CAST('{sign}Infinity' AS DOUBLE)"

_POSTGRES_FAMILY = Dialect(
    to_double="{x}::float8",
    is_nan="{x} = 'NaN'::float8",
    infinity="'{sign}Infinity'::float8",
    is_nonzero="{x} <> '0'",  # The literal takes the column's type.
    ignores_case_of="no letters",
)
_SPARK = Dialect(
    naming="lateral",
    has_double_literals=True,
    is_nan="{x} = CAST('NaN' AS DOUBLE)",
    infinity=_INFINITY,
    microseconds={
        "dates": "TIMESTAMPDIFF(MICROSECOND, TIMESTAMP_NTZ '1970-01-01', "
        "CAST({x} AS TIMESTAMP_NTZ))",
        "dates with a time zone": "UNIX_MICROS({x})",
        "durations": "(CAST({x} AS DECIMAL(24, 6)) * 1000000)",
    },
    expands_variables=True,
)
_TRINO = Dialect(
    naming="lateral",
    has_double_literals=True,
    is_nan="IS_NAN(CAST({x} AS DOUBLE))",
    infinity="{sign}INFINITY()",
    most_query_bytes=1_000_000,
    query_setting="query.max-length",
)
_SQL_SERVER = Dialect(
    naming="lateral",
    lateral="CROSS APPLY",
    has_double_literals=True,
    is_nan=None,
    exact_text="{x} COLLATE Latin1_General_100_BIN2",
    text_prefix="N",
    banned_text=r"\\\r?\n",  # It reads that as one line continued on the next.
    ignores_trailing_spaces=True,
    most_name_bytes=128,
)

DIALECTS = {
    "athena": replace(_TRINO, most_name_bytes=255, most_query_bytes=262_144, query_setting=None),
    "bigquery": Dialect(
        naming="EXCEPT",
        has_double_literals=True,
        is_nan="IS_NAN({x})",
        infinity="CAST('{sign}inf' AS FLOAT64)",
        is_nonzero="CAST({x} AS STRING) NOT IN ('0', 'false')",
        banned_in_names=r"[!\"$()*,./;?@\[\\\]^`{}~\u2039\u2264\n\r]",
        most_name_bytes=300,
        most_query_bytes=1_024_000,
    ),
    "clickhouse": Dialect(
        naming="EXCEPT",
        has_double_literals=True,
        infinity="{sign}inf",
        is_nonzero="{x} <> 0",
        microseconds={
            # Every time there has a zone. Its text is what the clock showed.
            "dates": "toUnixTimestamp64Micro(toDateTime64(toString({x}), 6, 'UTC'))",
            "dates with a time zone": "toUnixTimestamp64Micro(toDateTime64({x}, 6))",
        },
        ignores_case_of="no letters",
        names_take_escapes=True,
        most_query_bytes=262_144,
        query_setting="max_query_size and max_ast_elements",
    ),
    "databricks": _SPARK,
    "duckdb": Dialect(
        naming="EXCLUDE",
        has_double_literals=True,
        is_nan="{x} = 'NaN'::DOUBLE",
        infinity=_INFINITY,
        microseconds=dict.fromkeys(_ALL_TIMES, "EPOCH_US({x})"),
        ignores_case_of="ASCII letters",
    ),
    "dune": _TRINO,
    "exasol": Dialect(is_nan=None, banned_text=r"\A\Z", ignores_case_of="no letters"),
    "fabric": replace(_SQL_SERVER, exact_text="{x}"),
    "hive": Dialect(is_nan="CAST({x} AS STRING) = 'NaN'", expands_variables=True),
    "materialize": _POSTGRES_FAMILY,
    "mysql": Dialect(
        naming="json_table",
        fence="LIMIT 18446744073709551615",
        has_double_literals=True,
        is_nan=None,
        microseconds={
            "dates": "TIMESTAMPDIFF(MICROSECOND, '1970-01-01', {x})",
            "dates with a time zone": "(UNIX_TIMESTAMP({x}) * 1000000)",
            "durations": "(TIME_TO_SEC({x}) * 1000000)",
        },
        # MySQL and MariaDB share no collation that heeds both case and trailing spaces.
        exact_text="CAST(CONVERT({x} USING utf8mb4) AS BINARY)",
        banned_in_names="[\U00010000-\U0010ffff]",
        most_name_bytes=64,
    ),
    "oracle": Dialect(
        naming="lateral",
        lateral="CROSS APPLY",
        no_table="FROM dual",
        to_double="TO_BINARY_DOUBLE({x})",
        is_nan="{x} IS NAN",
        infinity="{sign}BINARY_DOUBLE_INFINITY",
        banned_text=r"\A\Z",  # Empty text is null there.
        ignores_case_of="no letters",
        banned_in_names='"',
        most_name_bytes=128,
    ),
    "postgres": replace(
        _POSTGRES_FAMILY,
        # A lateral join may be cached by each mention of a column, and there are too many.
        naming="row",
        fence="OFFSET 0",
        microseconds=dict.fromkeys(_ALL_TIMES, "(EXTRACT(EPOCH FROM {x}) * 1000000)"),
        most_name_bytes=63,
        advice="On a large table, SET jit = off first: to compile this takes longer than to run it",
    ),
    "presto": _TRINO,
    "redshift": replace(
        _POSTGRES_FAMILY,
        naming="EXCLUDE",
        ignores_trailing_spaces=True,
        ignores_case_of="ASCII letters",
        most_name_bytes=127,
        most_query_bytes=16 * 2**20,
    ),
    "risingwave": _POSTGRES_FAMILY,
    "snowflake": Dialect(
        naming="EXCLUDE",
        to_double="{x}::DOUBLE",
        is_nan="{x} = 'NaN'::DOUBLE",
        infinity="'{sign}inf'::DOUBLE",
        is_nonzero="{x}::VARCHAR NOT IN ('0', 'false')",
        ignores_case_of="no letters",
        most_name_bytes=255,
    ),
    "spark": _SPARK,
    "spark2": replace(_SPARK, naming=None, microseconds={}),
    "sqlite": Dialect(
        naming="json_each",
        fence="LIMIT -1 OFFSET 0",
        has_double_literals=True,
        clipped="MIN(MAX({x}, {low}), {high})",
        is_nan=None,
        infinity="{sign}9e999",
        microseconds=dict.fromkeys(
            _ALL_TIMES[:2], "(CAST(ROUND((JULIANDAY({x}) - 2440587.5) * 864e5) AS INTEGER) * 1000)"
        ),
        ignores_case_of="ASCII letters",
    ),
    "teradata": Dialect(is_nan=None, ignores_trailing_spaces=True, most_name_bytes=128),
    "trino": _TRINO,
    "tsql": _SQL_SERVER,
}
ALIASES = {"mariadb": "mysql", "postgresql": "postgres"}
