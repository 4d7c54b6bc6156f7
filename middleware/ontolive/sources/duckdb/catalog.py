"""DuckDB's catalog: its tables and views, their columns, and the constraints of a database file."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.mapping.model import LogicalTable, TriplesMap, bad_mapping
from ontolive.settings import Settings
from ontolive.sources.direct import DEFAULT_BASE, DirectMapping
from ontolive.sources.duckdb.errors import reason_of
from ontolive.sources.duckdb.instance import NUMBERED, Instance
from ontolive.sources.protocol import ROW
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.dialects.decimals import FRACTION_DIGITS, WHOLE_DIGITS
from ontolive.sql.dialects.duckdb import DuckDB
from ontolive.sql.dialects.duckdb.durations import INTERVAL
from ontolive.sql.dialects.duckdb.numbers import NARROWED
from ontolive.sql.logic import family
from ontolive.sql.tree import Column, ForeignKey, Table

_RELATIONS = """
    SELECT database_name, schema_name, table_name, estimated_size, sql, false FROM duckdb_tables() WHERE NOT internal
    UNION ALL SELECT database_name, schema_name, view_name, NULL, sql, true FROM duckdb_views() WHERE NOT internal
    ORDER BY ALL"""
_CONSTRAINTS = """
    SELECT database_name, schema_name, table_name, constraint_type, constraint_column_names, referenced_table,
        referenced_column_names FROM duckdb_constraints() ORDER BY constraint_type, constraint_index"""
_IS_SCALAR = """SELECT bool_and(function_type = 'scalar' AND stability <> 'VOLATILE') FROM duckdb_functions()
    WHERE function_name = $1 AND function_name NOT IN ('unnest', 'unlist')"""
_NAME = re.compile(r'"(?:[^"]|"")+"|[^\s".]+')
_TYPES = {
    **{name: type_ for type_, name in DuckDB.types.items() if not type_.endswith("]")},
    **dict.fromkeys(("TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS"), "timestamp"),
    "TIMESTAMP WITH TIME ZONE": "timestamptz",
    "TIME WITH TIME ZONE": "timetz",
}
#: Integers that are read as a type of the tree, so that a constant of that type can always be compared with them.
_INTEGERS = {"TINYINT": "int2", "UTINYINT": "int2", "USMALLINT": "int4"}
_INTEGERS |= dict.fromkeys(("UINTEGER", "UBIGINT", "HUGEINT", "UHUGEINT", "BIGNUM"), "int8")

#: A database, a schema and a name, in lower case.
_Path = tuple[str, ...]


class DuckDBCatalog:
    def __init__(self, instance: Instance, cursor: DuckDBPyConnection, settings: Settings) -> None:
        self._instance, self._cursor, self._settings = instance, cursor, settings
        self.fingerprint = instance.fingerprint
        self.dialect: Dialect = DuckDB(instance.comment)
        self._home = self._path(cursor.execute("SELECT current_database(), current_schema()").fetchall()[0])
        self._relations = {self._path(row[:3]): row for row in cursor.execute(_RELATIONS).fetchall()}
        # DuckDB does not tell a column's collation, and one may take different strings for equal.
        self._has_collations = any(" COLLATE " in (row[4] or "") for row in self._relations.values())
        self._sizes = {file.table.lower(): view.size for file, view in instance.views.items()}
        self._constraints: dict[_Path, list[tuple[Any, ...]]] = {}
        for row in cursor.execute(_CONSTRAINTS).fetchall():
            self._constraints.setdefault(self._path(row[:3]), []).append(row[3:])
        self._tables: dict[_Path, Table] = {}
        self._primary_keys: dict[Table, tuple[str, ...]] = {}
        self._references: dict[Table, list[ForeignKey]] = {}
        self._base_tables: list[Table] | None = None

    @property
    def base_tables(self) -> list[Table]:
        for problem in self._instance.problems.values():
            raise problem
        if self._base_tables is None:
            stored = [path for path, row in self._relations.items() if not row[5] or path[2] in self._sizes]
            self._base_tables = [self._table(path) for path in stored if path[:2] == self._home]
        return self._base_tables

    @property
    def primary_keys(self) -> dict[Table, tuple[str, ...]]:
        return {table: self._primary_keys[table] for table in self.base_tables if table in self._primary_keys}

    @property
    def references(self) -> dict[Table, list[ForeignKey]]:
        return {table: self._references.get(table, []) for table in self.base_tables}

    def table(self, name: str) -> Table:
        parts = _NAME.findall(name)
        path = self._path([self.dialect.identifier(part) for part in parts]) if ".".join(parts) == name.strip() else ()
        for whole in ((*self._home, *path), (self._home[0], *path), (*path[:1], "main", *path[1:]), path):
            if whole in self._relations:
                return self._table(whole)
        raise self._missing(name, path[-1] if path else name)

    def columns(self, query: str) -> list[Column]:
        has_collations = self._has_collations or "collate" in query.lower()
        with self._refusing(query):
            relation = self._cursor.sql(self._statement(f"(\n{query}\n)"))
            pairs = zip(relation.columns, map(str, relation.types), strict=True)
        return [_column(name, type_, has_collations) for name, type_ in pairs]

    def check(self, query: str) -> None:
        with self._refusing(query):
            self._cursor.execute(self._statement(f"SELECT * FROM (\n{query}\n) AS q LIMIT 0"))

    def view_sql(self, table: Table) -> str | None:
        """Views stay opaque: DuckDB itself sees through them."""
        return None

    def is_scalar(self, function: str) -> bool:
        return bool(self._cursor.execute(_IS_SCALAR, [function]).fetchall()[0][0])

    def identified_rows(self, table: Table) -> LogicalTable:
        return LogicalTable(f"memory.{NUMBERED}.{DuckDB.quote_name(table.name)}", False)

    def stored_maps(self) -> Sequence[TriplesMap]:
        if self._settings.mappings:
            return []
        return DirectMapping(self, self._settings.base_iri or DEFAULT_BASE).triples_maps()

    @staticmethod
    def _path(names: Sequence[str]) -> _Path:
        return tuple(name.lower() for name in names)

    def _table(self, path: _Path) -> Table:
        if path not in self._tables:
            *names, size = self._relations[path][:4]
            sql = ".".join(map(DuckDB.quote_name, names))
            name = names[2] if path[:2] == self._home or path[1] == NUMBERED else ".".join(names[1:])
            columns = {column.name: column for column in self.columns(f"SELECT * FROM {sql}")}
            rows = self._sizes.get(path[2], 1000) if size is None else size
            table = self._tables[path] = Table(name, sql, columns, rows=float(rows))
            if path[1] == NUMBERED:
                table.keys, table.not_null = ((ROW,),), frozenset([ROW])
            for constraint in self._constraints.get(path, ()):
                self._constrain(table, path, *constraint)
        return self._tables[path]

    def _constrain(self, table: Table, path: _Path, kind: str, own: list[str], other: str, theirs: list[str]) -> None:
        columns = _spelt(own, table)
        if kind == "NOT NULL":
            table.not_null |= set(columns)
        elif kind in ("PRIMARY KEY", "UNIQUE"):
            table.keys += (columns,)
            self._primary_keys |= {table: columns} if kind == "PRIMARY KEY" else {}
        elif kind == "FOREIGN KEY":
            target = self._table((*path[:2], other.lower()))
            key = ForeignKey(columns, target, _spelt(theirs, target))
            self._references.setdefault(table, []).append(key)
            pairs = [(table.columns[a], target.columns[b]) for a, b in zip(columns, key.references, strict=True)]
            if all(not a.read and not b.read and family(a.type) == family(b.type) for a, b in pairs):
                table.foreign_keys += (key,)

    def _statement(self, sql: str) -> duckdb.Statement:
        first, *others = self._cursor.extract_statements(sql)
        if others or first.named_parameters:
            raise bad_mapping("the SQL query has " + ("several statements" if others else "a parameter"))
        return first

    @contextlib.contextmanager
    def _refusing(self, query: str) -> Iterator[None]:
        """What DuckDB refuses in the block is a fault of the mapping's query."""
        try:
            yield
        except duckdb.Error as error:
            if missing := re.match(r'Table with name "?(.+?)"? does not exist', reason := reason_of(error)):
                raise self._missing(missing[1], missing[1].lower()) from None
            hint = "name the file with --data" if isinstance(error, duckdb.PermissionException) else None
            raise bad_mapping(f"DuckDB refuses {' '.join(query.split())[:200]}: {reason}", hint) from None

    def _missing(self, written: str, name: str) -> InvalidInput:
        if problem := self._instance.problems.get(name):
            return bad_mapping(f"{problem.position}: {problem.message}", problem.hint)
        return bad_mapping(
            f"there is no table or view {written}", suggest(name, [r[2] for r in self._relations.values()])
        )


def _spelt(names: list[str], table: Table) -> tuple[str, ...]:
    """A constraint has the names in the case in which it was written."""
    own = {name.lower(): name for name in table.columns}
    return tuple(own[name.lower()] for name in names)


def _column(name: str, type_: str, has_collations: bool) -> Column:
    if type_ in _INTEGERS:
        return Column(0, name, _INTEGERS[type_], f"CAST({{0}} AS {DuckDB.types[_INTEGERS[type_]]})")
    if decimal := re.fullmatch(r"DECIMAL\((\d+),(\d+)\)", type_):
        fits = int(decimal[1]) - int(decimal[2]) <= WHOLE_DIGITS and int(decimal[2]) <= FRACTION_DIGITS
        return Column(0, name, "numeric", "" if fits else NARROWED)
    if type_ == "VARCHAR" and has_collations:
        return Column(0, name, "text", '({0} COLLATE "binary")')
    if type_ == "INTERVAL":
        return Column(0, name, "text", INTERVAL, "interval")
    if type_ in _TYPES:
        return Column(0, name, _TYPES[type_])
    is_nested = type_.endswith("]") or type_.startswith(("STRUCT", "MAP"))
    return Column(0, name, "text", "CAST(to_json({0}) AS VARCHAR)" if is_nested else "CAST({0} AS VARCHAR)")
