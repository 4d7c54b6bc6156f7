"""The rows of PostgreSQL's system catalogs that describe tables, with only those constraints that are validated."""

import hashlib
from typing import Any, NamedTuple

import psycopg

from ontolive.sources.postgres.postgis import INSTALLATION

OURS = """c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.relpersistence <> 't'
    AND c.relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)"""
_RELATIONS = f"""
    SELECT c.oid, n.nspname, c.relname, pg_table_is_visible(c.oid), c.relkind,
        c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid),
        c.relkind = 'f' OR c.relkind = 'p' AND c.oid IN (
            WITH RECURSIVE above(oid) AS (
                SELECT ftrelid FROM pg_foreign_table
                UNION SELECT inhparent FROM pg_inherits, above WHERE inhrelid = oid)
            TABLE above),
        c.relrowsecurity, c.relispartition
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE {OURS} ORDER BY 1"""
_COLUMNS = f"""
    SELECT c.oid, a.attnum, a.attname, a.atttypid, a.atttypmod, a.attcollation, a.attnotnull AND NOT EXISTS (
        SELECT FROM pg_constraint
        WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated AND a.attnum = conkey[1])
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE {OURS} AND a.attnum > 0 AND NOT a.attisdropped ORDER BY 1, 2"""
_KEYS = f"""
    SELECT c.oid, (i.indkey::int2[])[0:i.indnkeyatts - 1], i.indisprimary
    FROM pg_class c JOIN pg_index i ON i.indrelid = c.oid
    WHERE {OURS} AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
        AND NOT i.indisexclusion ORDER BY 1, 3 DESC, 2"""
_FOREIGN_KEYS = """
    SELECT conrelid, conkey, confrelid, confkey FROM pg_constraint k WHERE contype = 'f' AND convalidated
        AND NOT EXISTS (SELECT FROM pg_constraint WHERE oid = k.conparentid AND conrelid = k.conrelid)
        AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = k.oid AND tgenabled = 'D') ORDER BY 1, 2, 3"""
#: CREATE OR REPLACE VIEW writes its rule anew, and may change nothing else.
_VIEW_VERSIONS = f"""
    SELECT c.oid, r.xmin::text FROM pg_class c JOIN pg_rewrite r ON r.ev_class = c.oid WHERE {OURS} ORDER BY 1, 2"""


class Relation(NamedTuple):
    oid: int
    schema: str
    name: str
    is_visible: bool
    kind: str
    #: A parent's constraints do not bind the tables that inherit from it.
    has_heirs: bool
    #: It is a foreign table or has one as a partition, and their constraints are only claims.
    is_foreign: bool
    has_row_security: bool
    is_partition: bool


class Structure:
    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        queries = _RELATIONS, _COLUMNS, _KEYS, _FOREIGN_KEYS, _VIEW_VERSIONS, "SHOW DateStyle", INSTALLATION
        rows = [connection.execute(query).fetchall() for query in queries]
        self.relations = {row[0]: Relation(*row) for row in rows[0]}
        self.columns, self.keys, self.foreign_keys = rows[1:4]
        #: Changes when anything does that a plan may rely on.
        self.fingerprint = hashlib.sha256(repr(rows).encode()).hexdigest()
