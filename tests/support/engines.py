"""The database engines beside PostgreSQL. A test fills a PostgreSQL database, and another engine serves its tables."""

import hashlib
import os
from collections import defaultdict

import duckdb
import psycopg

from tests.support import trino

_COLUMNS = """
    SELECT relname, attname, format_type(atttypid, NULL), attnotnull
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
    WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace AND attnum > 0 AND NOT attisdropped
    ORDER BY c.oid, attnum"""
# DuckDB checks each row as it comes, so it gets only the foreign keys into tables that were made earlier.
_CONSTRAINTS = """
    SELECT relname, pg_get_constraintdef(k.oid) FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
    WHERE convalidated AND (contype IN ('p', 'u') OR contype = 'f' AND confrelid < conrelid AND NOT EXISTS (
        SELECT FROM unnest(conkey, confkey) AS pair(own, other), pg_attribute a, pg_attribute b
        WHERE (a.attrelid, a.attnum, b.attrelid, b.attnum) = (conrelid, own, confrelid, other)
            AND a.atttypid <> b.atttypid))"""
#: DuckDB's name for a type of PostgreSQL's, and how to write a value so that it reads the same.
_TYPES = {
    "numeric": ("DECIMAL(38, 18)", "{}"),
    "character": ("VARCHAR", "{}"),
    "bytea": ("BLOB", r"regexp_replace(encode({}, 'hex'), '..', '\\x\&', 'g')"),
}


def _quoted(name):
    return '"' + name.replace('"', '""') + '"'


def dump(dsn):
    """For each table of the schema `public`: its quoted name, its columns and keys as DuckDB takes them, and CSV."""
    with psycopg.connect(dsn) as source:
        tables, constraints = defaultdict(list), defaultdict(list)
        for table, name, type_, is_required in source.execute(_COLUMNS):
            tables[table].append((_quoted(name), *_TYPES.get(type_, (type_, "{}")), " NOT NULL" * is_required))
        for table, definition in source.execute(_CONSTRAINTS):
            constraints[table].append(definition[: definition.rindex(")") + 1])
        for table, columns in tables.items():
            parts = [f"{name} {type_}{required}" for name, type_, _, required in columns] + constraints[table]
            values = ", ".join(form.format(name) for name, _, form, _ in columns)
            command = f"COPY (SELECT {values} FROM {_quoted(table)}) TO STDOUT (FORMAT csv, NULL '\\N', FORCE_QUOTE *)"
            with source.cursor().copy(command) as copy:
                yield _quoted(table), ", ".join(parts), b"".join(copy)


def on_duckdb(dsn, folder):
    """Many tests have the same data, and then share a file."""
    tables = list(dump(dsn))
    path, rows = folder / f"copy_{hashlib.sha256(repr(tables).encode()).hexdigest()[:16]}.duckdb", folder / "rows.csv"
    if not path.exists():
        with duckdb.connect(path, config={"default_block_size": 16384, "threads": 1}) as target:
            for table, definition, text in tables:
                rows.write_bytes(text)
                target.execute(
                    f"CREATE TABLE {table} ({definition}); COPY {table} FROM '{rows}' (auto_detect false, "
                    """header false, nullstr '\\N', allow_quoted_nulls false, quote '"', escape '"', new_line '\\n')"""
                )
    return {"db": f"duckdb:{path}"}


def on_postgres(dsn, folder):
    """Like each function of its kind, it gives the settings under which an Engine sees the tables of a database."""
    return {"db": dsn}


OTHER_ENGINES = {"duckdb": on_duckdb} | ({"trino": trino.on_trino} if trino.EXTENT else {})
#: Of how many cases one is run: by default, and in CI.
_STEPS = {"duckdb": (8, 1), "trino": (1, 1) if trino.EXTENT == "all" else (25, 25)}


def sample(engine, cases):
    return cases[:: _STEPS[engine][os.environ.get("CI") == "true"]]
