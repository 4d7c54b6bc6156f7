"""PostgreSQL's catalog: columns and types, and only those constraints that hold of every row that a query can see."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import psycopg
from psycopg.pq import DiagnosticField, ExecStatus
from psycopg.pq.abc import PGresult

from ontolive.errors import InvalidInput, SourceError
from ontolive.files import suggest
from ontolive.mapping.catalog import identifier
from ontolive.mapping.model import TriplesMap, bad_mapping
from ontolive.sources.index.tables import read_index
from ontolive.sql.logic import family
from ontolive.sql.printer import quote_name
from ontolive.sql.tree import NATIVE_TYPES, PADDED, Column, ForeignKey, Table

_OURS = """c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.relpersistence <> 't'
    AND c.relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)"""
# A parent's keys do not bind the tables that inherit from it, and a foreign table's constraints are only claims.
_RELATIONS = f"""
    SELECT c.oid, n.nspname, c.relname, pg_table_is_visible(c.oid), c.relkind,
        c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid), c.relrowsecurity, c.relispartition
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE {_OURS} ORDER BY 1"""
_COLUMNS = f"""
    SELECT c.oid, a.attnum, a.attname, a.atttypid, a.atttypmod, a.attcollation, a.attnotnull AND NOT EXISTS (
        SELECT FROM pg_constraint
        WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated AND a.attnum = conkey[1])
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE {_OURS} AND a.attnum > 0 AND NOT a.attisdropped ORDER BY 1, 2"""
_KEYS = f"""
    SELECT c.oid, (i.indkey::int2[])[0:i.indnkeyatts - 1], i.indisprimary
    FROM pg_class c JOIN pg_index i ON i.indrelid = c.oid
    WHERE {_OURS} AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
        AND NOT i.indisexclusion ORDER BY 1, 3 DESC, 2"""
_FOREIGN_KEYS = """
    SELECT conrelid, conkey, confrelid, confkey FROM pg_constraint k WHERE contype = 'f' AND convalidated
        AND NOT EXISTS (SELECT FROM pg_constraint WHERE oid = k.conparentid AND conrelid = k.conrelid)
        AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = k.oid AND tgenabled = 'D') ORDER BY 1, 2, 3"""
_STRUCTURE = (_RELATIONS, _COLUMNS, _KEYS, _FOREIGN_KEYS)
_TYPES = "SELECT oid, typname, typbasetype, typnamespace = 'pg_catalog'::regnamespace FROM pg_type WHERE typrelid = 0"
_COLLATIONS = """SELECT oid, collname, collisdeterministic FROM pg_collation
    WHERE collencoding IN (-1, pg_char_to_encoding(getdatabaseencoding()))"""
_UNICODE_COLLATIONS = ("pg_unicode_fast", "und-x-icu", "pg_c_utf8", "C.utf8", "en_US.utf8")
_DEFAULT_COLLATION = 100
#: A lost connection, a deadlock, a lack of resources, a lock that is held, a timeout or shutdown, concurrent DDL.
_NOT_THE_MAPPINGS_FAULT = ("08", "40", "53", "55P03", "57", "58", "XX")
_QUERY_START = "SELECT * FROM (\n"


class _Attribute(NamedTuple):
    name: str
    type: int
    modifier: int
    collation: int
    not_null: bool


def fingerprint(connection: psycopg.Connection[Any]) -> str:
    """Changes when anything does that a plan may rely on."""
    return _digest([connection.execute(query).fetchall() for query in _STRUCTURE])


def _digest(rows: object) -> str:
    return hashlib.sha256(repr(rows).encode()).hexdigest()


class PostgresCatalog:
    """It can be asked for as long as the connection's transaction lasts."""

    def __init__(self, connection: psycopg.Connection[Any], *, semantic_index: bool = False) -> None:
        self._connection = connection
        self._index = read_index(connection) if semantic_index else None
        relations, columns, keys, foreign_keys = structure = [connection.execute(q).fetchall() for q in _STRUCTURE]
        self.fingerprint = _digest(structure)
        self._types = {row[0]: row[1:] for row in connection.execute(_TYPES)}
        collations = connection.execute(_COLLATIONS).fetchall()
        names = {name for _, name, _ in collations}
        self.unicode_collation = next((name for name in _UNICODE_COLLATIONS if name in names), None)
        # Two collations of their own cannot be compared, and a nondeterministic one takes different strings for equal.
        own = {row[5] for row in columns} - {0, _DEFAULT_COLLATION}
        self._awkward = {oid for oid, _, exact in collations if not exact} | (own if len(own) > 1 else set())
        self._attributes: dict[int, dict[int, _Attribute]] = {row[0]: {} for row in relations}
        for oid, number, *attribute in columns:
            self._attributes[oid][number] = _Attribute(*attribute)
        sizes = dict(connection.execute(f"SELECT c.oid, c.reltuples FROM pg_class c WHERE {_OURS}").fetchall())
        self._tables: dict[int, Table] = {}
        self._named: dict[str, Table] = {}
        #: The tables that hold rows of their own and are on the search path, and the primary key of each that has one.
        self.base_tables: list[Table] = []
        self.primary_keys: dict[Table, tuple[str, ...]] = {}
        for oid, schema, name, visible, kind, _, _, is_partition in relations:
            attributes = self._attributes[oid].values()
            table = self._tables[oid] = Table(
                name if visible else f"{schema}.{name}",
                f"{quote_name(schema)}.{quote_name(name)}",
                {a.name: self._column(a.name, a.type, a.collation) for a in attributes},
                frozenset(a.name for a in attributes if a.not_null and kind != "f"),
                rows=sizes[oid] if sizes.get(oid, -1) >= 0 else 1000.0,
            )
            self.base_tables += [table] if visible and kind in "rp" and not is_partition else []
        inherited, secured = ({row[0] for row in relations if row[place]} for place in (5, 6))
        for oid, numbers, is_primary in keys:
            if is_primary:
                self.primary_keys[self._tables[oid]] = self._names(oid, numbers)
            if oid not in inherited:
                self._tables[oid].keys += (self._names(oid, numbers),)
        #: Every validated foreign key, also those that prove nothing about terms.
        self.references: dict[Table, list[ForeignKey]] = {}
        for oid, numbers, target, referenced in foreign_keys:
            if oid in self._tables and target in self._tables:
                key = ForeignKey(self._names(oid, numbers), self._tables[target], self._names(target, referenced))
                self.references.setdefault(self._tables[oid], []).append(key)
                pairs = zip(numbers, referenced, strict=True)
                exact = all(self._alike(self._attributes[oid][a], self._attributes[target][b]) for a, b in pairs)
                if exact and oid not in inherited and target not in secured:
                    self._tables[oid].foreign_keys += (key,)

    def table(self, name: str) -> Table:
        if name not in self._named:
            found = self._attempt("SELECT to_regclass($1)::oid", name).get_value(0, 0)
            if found is None:
                near = suggest(identifier(name), [table.name for table in self._tables.values()])
                needs_quotes = near and near != near.lower()
                raise bad_mapping(
                    f"there is no table or view {name}", f"{near} Capitals need double quotes" if needs_quotes else near
                )
            table = self._tables.get(int(found)) or self.describe(f"SELECT * FROM {name}")
            self._named[name] = table
        return self._named[name]

    def describe(self, query: str) -> Table:
        wire = self._connection.pgconn
        self._checked(wire.exec_(b"SAVEPOINT ontolive"))
        self._recovered(wire.prepare(b"", f"{_QUERY_START}{query}\n) AS q".encode()), query)
        result = self._checked(wire.describe_prepared(b""))
        wire.exec_(b"RELEASE ontolive")
        if result.nparams:
            raise bad_mapping("the SQL query has a parameter")
        columns: dict[str, Column] = {}
        for place in range(result.nfields):
            name = (result.fname(place) or b"").decode()
            if name in columns:
                raise bad_mapping(f"the SQL query has two columns named {name}", "rename one with AS")
            origin = self._attributes.get(result.ftable(place), {}).get(result.ftablecol(place))
            columns[name] = self._column(
                name, result.ftype(place), origin.collation if origin else min(self._awkward, default=0)
            )
        return Table("a query", f"({query})", columns)

    def identified_rows(self, table: Table, column: str) -> str:
        return f"SELECT *, tableoid::text || ctid::text AS {column} FROM {table.sql}"

    def stored_maps(self) -> Sequence[TriplesMap]:
        return list(self._index.triples_maps()) if self._index else []

    def _attempt(self, sql: str, argument: str) -> PGresult:
        wire = self._connection.pgconn
        self._checked(wire.exec_(b"SAVEPOINT ontolive"))
        result = self._recovered(wire.exec_params(sql.encode(), [argument.encode()]), argument)
        wire.exec_(b"RELEASE ontolive")
        return result

    def _recovered(self, result: PGresult, text: str) -> PGresult:
        if result.status != ExecStatus.FATAL_ERROR:
            return result
        state, message, hint = (
            (result.error_field(field) or b"").decode(errors="replace")
            for field in (DiagnosticField.SQLSTATE, DiagnosticField.MESSAGE_PRIMARY, DiagnosticField.MESSAGE_HINT)
        )
        if not state or state.startswith(_NOT_THE_MAPPINGS_FAULT):
            raise SourceError(f"cannot read the catalog: {message or 'the connection was lost'}")
        self._checked(self._connection.pgconn.exec_(b"ROLLBACK TO ontolive"))
        if state == "42P01" and message.count('"') == 2:
            hint = suggest(message.split('"')[1], [table.name for table in self._tables.values()]) or hint
        shown = " ".join(text.split())
        raise InvalidInput(f"PostgreSQL refuses {shown[:200]}: {message}", code="invalid-mapping", hint=hint or None)

    def _checked(self, result: PGresult) -> PGresult:
        if result.status == ExecStatus.FATAL_ERROR:
            raise SourceError(f"cannot read the catalog: {result.error_message.decode(errors='replace').strip()}")
        return result

    def _names(self, oid: int, numbers: list[int]) -> tuple[str, ...]:
        return tuple(self._attributes[oid][number].name for number in numbers)

    def _column(self, name: str, type_oid: int, collation: int) -> Column:
        type_name, base, is_builtin = self._types.get(type_oid, ("", 0, False))
        while base:
            type_name, base, is_builtin = self._types.get(base, ("", 0, False))
        native = "text" if type_name == "varchar" else type_name if is_builtin else ""
        if native in NATIVE_TYPES and (native != "text" or collation not in self._awkward):
            return Column(0, name, native)
        read = PADDED if native == "bpchar" else "{0}::text"
        return Column(0, name, "text", f'({read} COLLATE "default")' if collation in self._awkward else read)

    def _alike(self, *pair: _Attribute) -> bool:
        """Whether values of the two that SQL takes for equal have the same lexical form."""
        first, second = (self._column(*attribute[:2], attribute.collation) for attribute in pair)
        if first.read == second.read == PADDED:
            return pair[0].modifier == pair[1].modifier > 0
        return not first.read and not second.read and family(first.type) == family(second.type)
