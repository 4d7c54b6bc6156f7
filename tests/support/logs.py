"""What can happen to a log in PostgreSQL: it is backed up, restored, or out of reach."""

import contextlib

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from tests.support.databases import execute

TABLES = ("ontolive_documents", "ontolive_changes", "ontolive_receipts")


def back_up(dsn):
    with psycopg.connect(dsn) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        return {table: connection.execute(f"SELECT * FROM {table}").fetchall() for table in TABLES}


def restore(dsn, backup):
    with psycopg.connect(dsn) as connection, connection.cursor() as cursor:
        cursor.execute(f"LOCK TABLE {', '.join(TABLES)} IN EXCLUSIVE MODE")
        for table, rows in backup.items():
            cursor.execute(f"DELETE FROM {table}")
            with cursor.copy(f"COPY {table} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)


@contextlib.contextmanager
def unreachable(dsn):
    name, server = conninfo_to_dict(dsn)["dbname"], make_conninfo(dsn, dbname="postgres")
    execute(server, f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    try:
        execute(server, f"SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = '{name}'")
        yield
    finally:
        execute(server, f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
