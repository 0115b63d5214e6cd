"""SQL engines, with their default settings, that load an Arrow table and run a query on it.

Each holds the rows as the analyzed table `TABLE`, and as a view of that, `VIEW`.
"""

import os
import secrets
import shutil
import socket
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from glob import glob
from pathlib import Path

import duckdb
import pandas as pd
import psycopg
import pyarrow as pa
import pymysql
import pytest
from psycopg import sql
from pyarrow import parquet

TABLE, VIEW = "new 'rows'; --", "v"
_CREATE_VIEW = f'CREATE VIEW {VIEW} AS SELECT * FROM "{TABLE}"'
# By NumPy's kind, and "Z" for times with a zone.
_POSTGRES_TYPES = {"b": "boolean", "i": "bigint", "f": "float8", "M": "timestamp", "m": "interval"}
_POSTGRES_TYPES |= {"Z": "timestamptz", "O": "text"}
_MARIADB_TYPES = {"b": "boolean", "i": "bigint", "f": "double", "M": "datetime(6)", "m": "time(6)"}
_MARIADB_TYPES |= {"Z": "timestamp(6) NULL", "O": "text CHARACTER SET utf8mb4"}


def _absent(program):
    (pytest.fail if os.getenv("RIC_REQUIRE_EXTRAS") else pytest.skip)(f"needs {program}")


def _kind(field):
    if pa.types.is_timestamp(field.type) and field.type.tz:
        return "Z"
    return pa.array([], field.type).to_numpy(zero_copy_only=False).dtype.kind


@contextmanager
def duckdb_engine():
    def run(rows, query):
        with duckdb.connect() as connection:
            connection.register("given", rows)
            connection.execute(f'CREATE TABLE "{TABLE}" AS FROM given; ANALYZE; {_CREATE_VIEW}')
            return connection.execute(query).fetchall()

    yield run


@contextmanager
def sqlite_engine():
    def run(rows, query):
        with closing(sqlite3.connect(":memory:")) as connection:
            rows.to_pandas().to_sql(TABLE, connection, index=False)
            connection.executescript(f"ANALYZE; {_CREATE_VIEW}")
            return connection.execute(query).fetchall()

    yield run


@contextmanager
def postgres_engine():
    with _postgres_server() as address, psycopg.connect(**address) as connection:

        def run(rows, query):
            table = sql.Identifier(TABLE)
            columns = sql.SQL(", ").join(
                sql.Identifier(field.name) + sql.SQL(f" {_POSTGRES_TYPES[_kind(field)]}")
                for field in rows.schema
            )
            with connection.transaction(force_rollback=True), connection.cursor() as cursor:
                cursor.execute(sql.SQL("CREATE TABLE {} ({})").format(table, columns))
                with cursor.copy(sql.SQL("COPY {} FROM STDIN").format(table)) as copy:
                    for row in rows.to_pylist():
                        copy.write_row(list(row.values()))
                cursor.execute(f'ANALYZE "{TABLE}"; {_CREATE_VIEW}')
                return cursor.execute(query).fetchall()

        yield run


@contextmanager
def clickhouse_engine():
    try:
        from chdb.session import Session
    except ImportError:
        _absent("chdb")
    with tempfile.TemporaryDirectory() as folder, closing(Session(f"{folder}/data")) as session:

        def run(rows, query):
            parquet.write_table(rows, f"{folder}/rows.parquet")
            session.query(
                f'CREATE OR REPLACE TABLE "{TABLE}" ENGINE = MergeTree ORDER BY tuple() '
                f"AS SELECT * FROM file('{folder}/rows.parquet')"
            )
            session.query(_CREATE_VIEW.replace("CREATE", "CREATE OR REPLACE"))
            result = pa.ipc.open_file(session.query(query, "Arrow").bytes()).read_all()
            return list(zip(*(column.to_pylist() for column in result.columns), strict=True))

        yield run


@contextmanager
def mariadb_engine():
    def cell(value):
        is_zoned = getattr(value, "tzinfo", None)
        return (
            None if pd.isna(value) else pd.Timestamp(value).tz_convert(None) if is_zoned else value
        )

    with _mariadb_server() as connection, connection.cursor() as cursor:

        def run(rows, query):
            columns = ", ".join(
                f"`{field.name.replace('`', '``')}` {_MARIADB_TYPES[_kind(field)]}"
                for field in rows.schema
            )
            cursor.execute(f"CREATE OR REPLACE TABLE `{TABLE}` ({columns})")
            cursor.executemany(
                f"INSERT INTO `{TABLE}` VALUES ({', '.join(['%s'] * rows.num_columns)})",
                [list(map(cell, row.values())) for row in rows.to_pylist()],
            )
            cursor.execute(f"ANALYZE TABLE `{TABLE}`")
            cursor.execute(f"CREATE OR REPLACE VIEW {VIEW} AS SELECT * FROM `{TABLE}`")
            cursor.execute(query)
            return cursor.fetchall()

        yield run


@contextmanager
def _mariadb_server():
    """A connection to a server that listens only on a socket in a private, temporary folder."""
    program = shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")
    if program is None:
        _absent("MariaDB")
    with tempfile.TemporaryDirectory() as folder:
        options = [f"--datadir={folder}", f"--socket={folder}/socket", f"--tmpdir={folder}"]
        options += ["--skip-networking", "--skip-grant-tables", "--default-time-zone=+00:00"]
        options += ["--user=root"] * (os.geteuid() == 0)
        log = Path(folder, "log")
        server = subprocess.Popen([program, "--no-defaults", *options, f"--log-error={log}"])
        try:
            deadline = time.monotonic() + 120
            while True:
                try:
                    connection = pymysql.connect(unix_socket=f"{folder}/socket", autocommit=True)
                    break
                except pymysql.OperationalError:
                    assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                    time.sleep(0.1)
            with connection:
                connection.query("CREATE DATABASE ric")
                connection.select_db("ric")
                yield connection
        finally:
            server.kill()
            server.wait()


@contextmanager
def _postgres_server():
    """A cluster in a temporary folder, on a free port of the loopback interface."""
    found = shutil.which("pg_ctl") or max(glob("/usr/lib/postgresql/*/bin/pg_ctl"), default=None)
    if found is None:
        _absent("PostgreSQL")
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
        options = f"-h 127.0.0.1 -p {port} -k '' -F"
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
