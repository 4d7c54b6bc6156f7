"""PostgreSQL's catalog: columns and types, and only those constraints that hold of every row that a query can see."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import psycopg
from psycopg.pq import DiagnosticField, ExecStatus
from psycopg.pq.abc import PGconn, PGresult

from ontolive.errors import InvalidInput, SourceError
from ontolive.files import suggest
from ontolive.mapping.geometries import geometries_of
from ontolive.mapping.model import LogicalTable, TriplesMap, bad_mapping
from ontolive.sources.index.tables import read_index
from ontolive.sources.postgres.postgis import SpatialTypes
from ontolive.sources.postgres.statistics import Estimates, qualified
from ontolive.sources.postgres.structure import Structure
from ontolive.sources.protocol import ROW
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.dialects.postgres import ANY_DATE_STYLE
from ontolive.sql.dialects.postgres.columns import PADDED, read_column
from ontolive.sql.dialects.postgres.encodings import Encoding
from ontolive.sql.logic import family
from ontolive.sql.tree import Column, ForeignKey, Table

_TYPES = """SELECT t.oid, typname, typbasetype, nspname FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace
    WHERE typrelid = 0"""
_COLLATIONS = """SELECT oid, collname, collisdeterministic, format('%s.%I', collnamespace::regnamespace, collname)
    FROM pg_collation
    WHERE collencoding IN (-1, pg_char_to_encoding(getdatabaseencoding()))"""
_COLLATED_DOMAINS = """SELECT FROM pg_type WHERE typtype = 'd' AND typcollation NOT IN (0, 100)
    AND typnamespace <> 'information_schema'::regnamespace"""
_IS_SCALAR = """SELECT bool_and(prokind = 'f' AND NOT proretset AND provolatile <> 'v') FROM pg_proc
    WHERE proname = %s"""
_UNICODE_COLLATIONS = ("pg_unicode_fast", "und-x-icu", "pg_c_utf8", "C.utf8", "en_US.utf8")
_DEFAULT_COLLATION = 100
#: A lost connection, a deadlock, a lack of resources, a lock that is held, a timeout or shutdown, concurrent DDL.
_NOT_THE_MAPPINGS_FAULT = ("08", "40", "53", "55P03", "57", "58", "XX")
_PLAIN_NAME = re.compile(r'(?:(\w+|"[^"]+")\.)?(\w+|"[^"]+")', re.ASCII)


class _Attribute(NamedTuple):
    name: str
    type: int
    modifier: int
    collation: int
    not_null: bool


class PostgresCatalog:
    """It can be asked for as long as the connection's transaction lasts."""

    def __init__(self, connection: psycopg.Connection[Any], *, semantic_index: bool) -> None:
        self._connection = connection
        self._index = read_index(connection) if semantic_index else None
        structure, self.estimates = Structure(connection), Estimates(connection)
        self.fingerprint = structure.fingerprint
        self._types = {row[0]: row[1:] for row in connection.execute(_TYPES)}
        collations = connection.execute(_COLLATIONS).fetchall()
        names = {name for _, name, _, _ in collations}
        unicode_collation = next((name for name in _UNICODE_COLLATIONS if name in names), None)
        self._spatial = SpatialTypes(connection, unicode_collation)
        self.encoding = Encoding(connection.info.parameter_status("server_encoding") or "UTF8")
        self.dialect: Dialect = self.encoding.adapted(self._spatial.dialect)
        if not (connection.info.parameter_status("DateStyle") or "").startswith("ISO"):
            self.dialect = self.dialect.extended(ANY_DATE_STYLE)
        # Two collations of their own cannot be compared, and a nondeterministic one takes different strings for equal.
        own = {row[5] for row in structure.columns} - {0, _DEFAULT_COLLATION}
        self._awkward = {oid: sql for oid, _, exact, sql in collations if not exact or (oid in own and len(own) > 1)}
        self._computed_is_awkward = bool(self._awkward or connection.execute(_COLLATED_DOMAINS).fetchall())
        self._attributes: dict[int, dict[int, _Attribute]] = {oid: {} for oid in structure.relations}
        for oid, number, *attribute in structure.columns:
            self._attributes[oid][number] = _Attribute(*attribute)
        self._tables: dict[int, Table] = {}
        self._views: dict[Table, int] = {}
        #: By schema and name. The schema of a table on the search path may be left empty.
        self._qualified: dict[tuple[str, str], Table] = {}
        self._named: dict[str, Table] = {}
        self.base_tables: list[Table] = []
        self.primary_keys: dict[Table, tuple[str, ...]] = {}
        self.references: dict[Table, list[ForeignKey]] = {}
        self._add_tables(structure)
        self._add_keys(structure)
        connection.execute("SAVEPOINT ontolive")

    def table(self, name: str) -> Table:
        if name not in self._named:
            parts = _PLAIN_NAME.fullmatch(name)
            table = parts and self._qualified.get(
                (self.dialect.identifier(parts[1] or ""), self.dialect.identifier(parts[2]))
            )
            self._named[name] = table or self._resolved(name)
        return self._named[name]

    def columns(self, query: str) -> list[Column]:
        self._attempt(lambda wire: wire.prepare(b"", _all_of(query)), query)
        result = self._attempt(lambda wire: wire.describe_prepared(b""), query)
        self._roll_back()
        if result.nparams:
            raise bad_mapping("the SQL query has a parameter")
        computed_is_awkward = self._computed_is_awkward or "collate" in query.lower()
        columns = []
        for place in range(result.nfields):
            origin = self._attributes.get(result.ftable(place), {}).get(result.ftablecol(place))
            awkward = self._awkward.get(origin.collation) if origin else "" if computed_is_awkward else None
            name = (result.fname(place) or b"").decode()
            columns.append(self._column(name, result.ftype(place), result.fmod(place), awkward))
        return columns

    def check(self, query: str) -> None:
        self._attempt(lambda wire: wire.exec_params(_all_of(query) + b" LIMIT 0", []), query)
        self._roll_back()

    def view_sql(self, table: Table) -> str | None:
        if table not in self._views:
            return None
        return self._connection.execute("SELECT pg_get_viewdef(%s::oid)", [self._views[table]]).fetchall()[0][0] or None

    def is_scalar(self, function: str) -> bool:
        return bool(self._connection.execute(_IS_SCALAR, [function]).fetchall()[0][0])

    def identified_rows(self, table: Table) -> LogicalTable:
        return LogicalTable(f"SELECT *, tableoid::text || ctid::text AS {ROW} FROM {table.sql}", True)

    def stored_maps(self) -> Sequence[TriplesMap]:
        return list(self._index.triples_maps()) if self._index else []

    def _add_tables(self, structure: Structure) -> None:
        for oid, relation in structure.relations.items():
            attributes, sql = self._attributes[oid].values(), qualified(relation.schema, relation.name)
            is_enforced = not (relation.is_foreign or relation.has_heirs)
            table = self._tables[oid] = self._qualified[relation.schema, relation.name] = Table(
                relation.name if relation.is_visible else f"{relation.schema}.{relation.name}",
                sql,
                {a.name: self._column_of(a) for a in attributes},
                frozenset(a.name for a in attributes if a.not_null and is_enforced),
                rows=self.estimates.rows.get(sql, 1000.0),
                statistics=self.estimates.of(sql),
            )
            table.geometries = geometries_of(table.columns.values())
            if relation.kind == "v":
                self._views[table] = oid
            if relation.is_visible:
                self._qualified["", relation.name] = table
                self.base_tables += [table] if relation.kind in "rp" and not relation.is_partition else []

    def _add_keys(self, structure: Structure) -> None:
        relations = structure.relations
        for oid, numbers, is_primary in structure.keys:
            if is_primary:
                self.primary_keys[self._tables[oid]] = self._names(oid, numbers)
            if not relations[oid].has_heirs:
                self._tables[oid].keys += (self._names(oid, numbers),)
        for oid, numbers, target, referenced in structure.foreign_keys:
            if oid in self._tables and target in self._tables:
                key = ForeignKey(self._names(oid, numbers), self._tables[target], self._names(target, referenced))
                self.references.setdefault(self._tables[oid], []).append(key)
                pairs = zip(numbers, referenced, strict=True)
                exact = all(self._alike(self._attributes[oid][a], self._attributes[target][b]) for a, b in pairs)
                parent = relations[target]
                if exact and not (relations[oid].has_heirs or parent.has_heirs or parent.has_row_security):
                    self._tables[oid].foreign_keys += (key,)

    def _resolved(self, name: str) -> Table:
        result = self._attempt(lambda wire: wire.exec_params(b"SELECT to_regclass($1)::oid", [name.encode()]), name)
        if (found := result.get_value(0, 0)) is None:
            near = self._suggestion(self.dialect.identifier(name))
            needs_quotes = near and near != near.lower()
            hint = f"{near} Capitals need double quotes" if needs_quotes else near
            raise bad_mapping(f"there is no table or view {name}", hint)
        # The system's own tables and temporary ones are not among those that were read.
        return self._tables.get(int(found)) or Table(name, name, {c.name: c for c in self.columns(f"TABLE {name}")})

    def _suggestion(self, name: str) -> str | None:
        return suggest(name, [table.name for table in self._tables.values()])

    def _attempt(self, command: Callable[[PGconn], PGresult], text: str) -> PGresult:
        """Run a command that holds a mapping's `text`. The transaction outlives its failure."""
        result = command(self._connection.pgconn)
        if result.status != ExecStatus.FATAL_ERROR:
            return result
        state, message, hint = (
            (result.error_field(field) or b"").decode(errors="replace")
            for field in (DiagnosticField.SQLSTATE, DiagnosticField.MESSAGE_PRIMARY, DiagnosticField.MESSAGE_HINT)
        )
        if not state or state.startswith(_NOT_THE_MAPPINGS_FAULT):
            raise SourceError(f"cannot read the catalog: {message or 'the connection was lost'}")
        self._roll_back()
        if state == "42P01" and message.count('"') == 2:
            hint = self._suggestion(message.split('"')[1]) or hint
        shown = " ".join(text.split())
        raise InvalidInput(f"PostgreSQL refuses {shown[:200]}: {message}", code="invalid-mapping", hint=hint or None)

    def _roll_back(self) -> None:
        """This also lets go of the tables that a command has locked, which would hold up DDL."""
        self._connection.pgconn.exec_(b"ROLLBACK TO ontolive")

    def _names(self, oid: int, numbers: list[int]) -> tuple[str, ...]:
        return tuple(self._attributes[oid][number].name for number in numbers)

    def _column_of(self, attribute: _Attribute) -> Column:
        return self._column(attribute.name, attribute.type, attribute.modifier, self._awkward.get(attribute.collation))

    def _column(self, name: str, type_oid: int, modifier: int, awkward_collation: str | None) -> Column:
        if spatial := self._spatial.column(name, type_oid, modifier):
            return spatial
        type_name, base, schema = self._types.get(type_oid, ("", 0, ""))
        while base:
            type_name, base, schema = self._types.get(base, ("", 0, ""))
        return read_column(name, type_name, schema, awkward_collation)

    def _alike(self, *pair: _Attribute) -> bool:
        """Whether values of the two that SQL takes for equal have the same lexical form."""
        first, second = map(self._column_of, pair)
        if first.read == second.read == PADDED:
            return pair[0].modifier == pair[1].modifier > 0
        return not first.read and not second.read and family(first.type) == family(second.type)


def _all_of(query: str) -> bytes:
    return f"SELECT * FROM (\n{query}\n) AS q".encode()
