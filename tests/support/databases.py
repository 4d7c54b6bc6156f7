"""Throwaway databases on a running server."""

import contextlib
import uuid

import psycopg
from psycopg.conninfo import make_conninfo


def execute(dsn, sql):
    """Run statements, and return the rows of the first if it has any."""
    with psycopg.connect(dsn, autocommit=True, client_encoding="UTF8") as connection:
        cursor = connection.execute(sql)
        return cursor.fetchall() if cursor.description else None


@contextlib.contextmanager
def temporary_database(server, sql=None, encoding=None):
    """Yield the DSN of a new database, in which `sql` has been run."""
    name = f"ontolive_test_{uuid.uuid4().hex}"
    execute(
        server, f"CREATE DATABASE {name}" + (f" ENCODING {encoding} LOCALE 'C' TEMPLATE template0" if encoding else "")
    )
    try:
        dsn = make_conninfo(server, dbname=name)
        if sql:
            execute(dsn, sql)
        yield dsn
    finally:
        execute(server, f"DROP DATABASE {name} WITH (FORCE)")
