"""SQL engines that load an Arrow table and run a query on it."""

import os
import secrets
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from glob import glob
from pathlib import Path

import duckdb
import psycopg
import pyarrow as pa
import pytest
from psycopg import sql

TABLE = "new 'rows'; --"
_POSTGRES_TYPES = {"b": "boolean", "i": "bigint", "f": "double precision", "M": "timestamp"}


@contextmanager
def duckdb_engine():
    def run(rows, query):
        with duckdb.connect() as connection:
            return connection.register(TABLE, rows).execute(query).fetchall()

    yield run


@contextmanager
def sqlite_engine():
    def run(rows, query):
        with closing(sqlite3.connect(":memory:")) as connection:
            rows.to_pandas().to_sql(TABLE, connection, index=False)
            return connection.execute(query).fetchall()

    yield run


def _postgres_type(field):
    if pa.types.is_timestamp(field.type) and field.type.tz:
        return "timestamptz"
    kind = pa.array([], field.type).to_numpy(zero_copy_only=False).dtype.kind
    return _POSTGRES_TYPES.get(kind, "text")


@contextmanager
def postgres_engine():
    with _postgres_server() as address, psycopg.connect(**address) as connection:

        def run(rows, query):
            table = sql.Identifier(TABLE)
            columns = sql.SQL(", ").join(
                sql.Identifier(field.name) + sql.SQL(f" {_postgres_type(field)}")
                for field in rows.schema
            )
            with connection.transaction(force_rollback=True), connection.cursor() as cursor:
                cursor.execute(sql.SQL("CREATE TABLE {} ({})").format(table, columns))
                with cursor.copy(sql.SQL("COPY {} FROM STDIN").format(table)) as copy:
                    for row in rows.to_pylist():
                        copy.write_row(list(row.values()))
                return cursor.execute(query).fetchall()

        yield run


@contextmanager
def _postgres_server():
    """A cluster in a temporary folder, on a free port of the loopback interface."""
    found = shutil.which("pg_ctl") or max(glob("/usr/lib/postgresql/*/bin/pg_ctl"), default=None)
    if found is None:
        (pytest.fail if os.getenv("RIC_REQUIRE_EXTRAS") else pytest.skip)("needs PostgreSQL")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, password = probe.getsockname()[1], secrets.token_hex()
    # The server refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:

        def control(*arguments):
            command = [found, "-s", "-D", "data", *arguments]
            subprocess.run(command, check=True, cwd=folder, user=user, timeout=120)

        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        control("init", "-o", "-U ric -A md5 --pwfile password -E UTF8 --no-locale --no-sync")
        options = f"-h 127.0.0.1 -p {port} -k '' -F -c jit=off"
        control("start", "-l", "log", "-o", options)
        try:
            yield {
                "host": "127.0.0.1",
                "port": port,
                "user": "ric",
                "password": password,
                "dbname": "postgres",
            }
        finally:
            control("stop", "-m", "immediate")
