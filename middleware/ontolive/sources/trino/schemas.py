"""What Trino lists of a schema. It knows no keys, so a PostgreSQL behind it is asked for its own."""

import contextlib
import hashlib
import json
from functools import cached_property
from typing import NamedTuple

from trino.exceptions import TrinoQueryError

from ontolive.sources.trino.client import Client
from ontolive.sql.dialects.trino import Trino

_COLUMNS = """SELECT table_name, column_name, data_type FROM {catalog}.information_schema.columns
    WHERE table_schema = {schema} ORDER BY table_name, ordinal_position"""
_VIEWS = "SELECT table_name FROM {catalog}.information_schema.views WHERE table_schema = {schema}"
_NAMES = """(SELECT json_agg(lower(attname) ORDER BY place)::text
    FROM unnest({numbers}) WITH ORDINALITY AS u(number, place)
    JOIN pg_attribute ON attrelid = {table} AND attnum = number)"""
# Only plain tables count: the constraints of a parent do not bind its heirs, and those of a foreign table are claims.
_CONSTRAINTS = f"""
    WITH own AS (SELECT c.oid, lower(relname) AS name, relrowsecurity FROM pg_class c JOIN pg_namespace n
        ON n.oid = relnamespace WHERE lower(nspname) = {{schema}} AND relkind = 'r' AND NOT relhassubclass)
    SELECT own.name, contype::text AS kind, {_NAMES.format(numbers="conkey", table="conrelid")} AS own_columns,
        other.name AS target, {_NAMES.format(numbers="confkey", table="confrelid")} AS target_columns
    FROM own JOIN pg_constraint k ON conrelid = own.oid LEFT JOIN own AS other ON other.oid = confrelid
    WHERE convalidated AND (contype IN ('p', 'u') OR contype = 'f' AND NOT other.relrowsecurity
        AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = k.oid AND tgenabled = 'D'))
    UNION ALL SELECT name, 'n', json_agg(lower(attname) ORDER BY attnum)::text, NULL, NULL
    FROM own JOIN pg_attribute ON attrelid = own.oid WHERE attnum > 0 AND attnotnull AND NOT EXISTS (
        SELECT FROM pg_constraint WHERE conrelid = own.oid AND contype = 'n' AND NOT convalidated) GROUP BY name
    UNION ALL SELECT lower(relname), 'v', '[]', NULL, NULL FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
    WHERE lower(nspname) = {{schema}} AND relkind IN ('v', 'm')"""


class Constraint(NamedTuple):
    """`kind` is p for a primary key, u for another key, f for a foreign key and n for columns that are never NULL."""

    kind: str
    columns: tuple[str, ...]
    target: str | None
    references: tuple[str, ...]


class Schema(NamedTuple):
    #: For each table or view, the name and the type of each column.
    columns: dict[str, list[tuple[str, str]]]
    constraints: dict[str, list[Constraint]]
    views: list[str]


class Schemas:
    """Each schema is read once, when it is first asked for. `watched` has those that any reader was asked for."""

    def __init__(self, client: Client, watched: set[tuple[str, str]]) -> None:
        self._client, self._watched = client, watched
        self._read: dict[tuple[str, str], Schema] = {}

    @cached_property
    def connectors(self) -> dict[str, str]:
        """By the name of each catalog."""
        listed = self._client.fetch("SELECT catalog_name, connector_name FROM system.metadata.catalogs")
        return dict(map(tuple, listed.rows))

    def fingerprint(self) -> str:
        return hashlib.sha256(repr([self.get(*name) for name in sorted(self._watched)]).encode()).hexdigest()

    def get(self, catalog: str, name: str) -> Schema:
        if (catalog, name) not in self._read:
            self._watched.add((catalog, name))
            self._read[catalog, name] = (
                self._listed(catalog, name) if catalog in self.connectors else Schema({}, {}, [])
            )
        return self._read[catalog, name]

    def _listed(self, catalog: str, name: str) -> Schema:
        schema, names = Schema({}, {}, []), {"catalog": Trino.quote_name(catalog), "schema": Trino.quote_text(name)}
        for table, column, type_ in self._client.fetch(_COLUMNS.format_map(names)).rows:
            schema.columns.setdefault(table, []).append((column, type_))
        if self.connectors[catalog] != "postgresql":
            schema.views.extend(sorted(view for (view,) in self._client.fetch(_VIEWS.format_map(names)).rows))
            return schema
        passed = f"{names['catalog']}.system.query({Trino.quote_text(_CONSTRAINTS.format_map(names))})"
        # A cluster may forbid passing SQL through. Queries are then slower, and no less right.
        with contextlib.suppress(TrinoQueryError):
            for table, kind, own, target, theirs in self._client.fetch(
                f"SELECT * FROM TABLE({passed}) ORDER BY 1, 2, 3, 4"
            ).rows:
                constraint = Constraint(kind, tuple(json.loads(own)), target, tuple(json.loads(theirs or "[]")))
                if kind == "v":
                    schema.views.append(table)
                else:
                    schema.constraints.setdefault(table, []).append(constraint)
        return schema
