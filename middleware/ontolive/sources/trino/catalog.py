"""Trino's catalogs: their tables and views, and the columns of a mapping's queries."""

import re
from collections.abc import Sequence
from functools import cached_property

from trino.exceptions import TrinoUserError

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.mapping.model import LogicalTable, TriplesMap, bad_mapping
from ontolive.mapping.sql_outline import relation_names
from ontolive.mapping.sql_tokens import dotted_name, tokenize
from ontolive.sources.protocol import ROW
from ontolive.sources.trino.address import Address
from ontolive.sources.trino.client import Client
from ontolive.sources.trino.errors import reason_of
from ontolive.sources.trino.schemas import Constraint, Schemas
from ontolive.sources.trino.selections import plain_columns
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.dialects.decimals import FRACTION_DIGITS, WHOLE_DIGITS
from ontolive.sql.dialects.trino import Trino
from ontolive.sql.dialects.trino.constants import TYPES
from ontolive.sql.dialects.trino.numbers import NARROWED
from ontolive.sql.logic import family
from ontolive.sql.tree import Column, ForeignKey, Table

_SIZES = re.compile(r"\((\d+)(?:, ?(\d+))?\)")
_TYPES = {_SIZES.sub("", name).lower(): type_ for type_, name in TYPES.items()} | {"tinyint": "int2"}
#: A connector may round the values of other types, and two that a key tells apart would then be the same.
_EXACT_TYPES = ("int2", "int4", "int8", "text", "bool", "date", "uuid", "timestamp", "timestamptz")


class TrinoCatalog:
    def __init__(self, client: Client, address: Address, schemas: Schemas) -> None:
        self.dialect: Dialect = Trino()
        self._client, self._schemas = client, schemas
        self._home = tuple(name for name in (address.catalog, address.schema) if name)
        self._tables: dict[tuple[str, ...], Table] = {}
        self._primary_keys: dict[Table, tuple[str, ...]] = {}
        self._references: dict[Table, list[ForeignKey]] = {}
        if address.catalog and address.catalog not in schemas.connectors:
            hint = suggest(address.catalog, schemas.connectors) or f"there are {', '.join(sorted(schemas.connectors))}"
            raise InvalidInput(f"Trino has no catalog {address.catalog}", code="invalid-setting", hint=hint)

    @property
    def fingerprint(self) -> str:
        return self._schemas.fingerprint()

    @property
    def base_tables(self) -> list[Table]:
        if len(self._home) < 2:
            raise InvalidInput("the URL names no schema", code="invalid-setting", hint="end it with /CATALOG/SCHEMA")
        schema = self._schemas.get(*self._home)
        return [self._table((*self._home, name)) for name in schema.columns if name not in schema.views]

    @property
    def primary_keys(self) -> dict[Table, tuple[str, ...]]:
        return {table: self._primary_keys[table] for table in self.base_tables if table in self._primary_keys}

    @property
    def references(self) -> dict[Table, list[ForeignKey]]:
        return {table: self._references.get(table, []) for table in self.base_tables}

    def table(self, name: str) -> Table:
        tokens = tokenize(name)
        parts = [self.dialect.identifier(part.text) for part in dotted_name(tokens, 0)]
        path = (*self._home[: max(3 - len(parts), 0)], *parts)
        if len(path) != 3 or len(tokens) != 2 * len(parts) - 1:
            raise bad_mapping(f"there is no table or view {name}", "write CATALOG.SCHEMA.TABLE")
        if path[2] not in (tables := self._schemas.get(*path[:2]).columns):
            hint = suggest(path[2], tables) if tables else f"Trino lists no table in {'.'.join(path[:2])}"
            raise bad_mapping(f"there is no table or view {name}", hint)
        return self._table(path)

    def columns(self, query: str) -> list[Column]:
        # Reading their schemas has the source watch them.
        for relation in relation_names(tokenize(query), self.dialect.identifier):
            self.table(".".join(part.text for part in relation.parts))
        return plain_columns(query, self.table) or self._described(query)

    def check(self, query: str) -> None:
        self._described(query)

    def view_sql(self, table: Table) -> str | None:
        """Views stay opaque: Trino itself sees through its own."""
        return None

    def is_scalar(self, function: str) -> bool:
        return self._scalars.get(function.lower(), False)

    def identified_rows(self, table: Table) -> LogicalTable:
        """Rows that tie in this order are the same, so it does not matter which of them gets which number."""
        keys = ", ".join((c.read or "{0}").format(self.dialect.quote_name(c.name)) for c in table.columns.values())
        return LogicalTable(f"SELECT *, row_number() OVER (ORDER BY {keys}) AS {ROW} FROM {table.sql}", True)

    def stored_maps(self) -> Sequence[TriplesMap]:
        return []

    @cached_property
    def _scalars(self) -> dict[str, bool]:
        scalars: dict[str, bool] = {}
        for name, _, _, kind, is_deterministic, *_ in self._client.fetch("SHOW FUNCTIONS").rows:
            scalars[name] = scalars.get(name, True) and kind == "scalar" and is_deterministic
        return scalars

    def _described(self, query: str) -> list[Column]:
        try:
            result = self._client.fetch(f"SELECT * FROM (\n{query}\n) AS q LIMIT 0")
        except TrinoUserError as error:
            raise bad_mapping(f"Trino refuses {' '.join(query.split())[:200]}: {reason_of(error)}") from None
        return [_column(name.lower(), type_) for name, type_ in result.columns]

    def _table(self, path: tuple[str, ...]) -> Table:
        if path not in self._tables:
            schema = self._schemas.get(*path[:2])
            columns = {name: _column(name, type_) for name, type_ in schema.columns[path[2]]}
            name = path[2] if path[:2] == self._home else ".".join(path)
            table = self._tables[path] = Table(name, ".".join(map(self.dialect.quote_name, path)), columns)
            for constraint in schema.constraints.get(path[2], ()):
                self._constrain(table, path[:2], constraint)
        return self._tables[path]

    def _constrain(self, table: Table, schema: tuple[str, ...], constraint: Constraint) -> None:
        """Trino leaves out the columns whose types it does not know, and the tables that the user may not read."""
        kind, names, target, referenced = constraint
        if kind == "n":
            table.not_null = frozenset(names).intersection(table.columns)
        elif not table.columns.keys() >= set(names):
            return
        elif kind in "pu":
            table.keys += (names,) * _are_exact(table, names)
            self._primary_keys |= {table: names} if kind == "p" else {}
        elif target in self._schemas.get(*schema).columns:
            other = self._table((*schema, target))
            if other.columns.keys() >= set(referenced):
                key = ForeignKey(names, other, referenced)
                self._references.setdefault(table, []).append(key)
                types = [[family(t.columns[n].type) for n in own] for t, own in ((table, names), (other, referenced))]
                is_exact = types[0] == types[1] and _are_exact(table, names) and _are_exact(other, referenced)
                table.foreign_keys += (key,) * is_exact


def _are_exact(table: Table, names: tuple[str, ...]) -> bool:
    return all(table.columns[name].type in _EXACT_TYPES and not table.columns[name].read for name in names)


def _column(name: str, type_name: str) -> Column:
    sizes, base = _SIZES.search(type_name), _SIZES.sub("", type_name)
    if base == "decimal" and sizes:
        fits = int(sizes[1]) - int(sizes[2]) <= WHOLE_DIGITS and int(sizes[2]) <= FRACTION_DIGITS
        return Column(0, name, "numeric", "" if fits else NARROWED)
    if base in _TYPES:
        return Column(0, name, _TYPES[base])
    if base == "char" and sizes:
        return Column(0, name, "text", f"rpad(CAST({{0}} AS varchar), {sizes[1]}, ' ')", "char")
    is_nested = base.startswith(("array", "map", "row", "json"))
    return Column(0, name, "text", "json_format(CAST({0} AS json))" if is_nested else "CAST({0} AS varchar)")
