"""PostgreSQL's estimates: the sizes of tables, how the values of large ones are spread, and their indexes."""

import itertools
from collections.abc import Iterable
from typing import Any

import psycopg

from ontolive.sources.postgres.structure import OURS
from ontolive.sql.dialects.postgres import Postgres
from ontolive.sql.parameters import Compared
from ontolive.sql.statistics import Distribution, Statistics

#: Reading this many rows costs about as much as planning does.
_FEW_ROWS = 1000
_SIZES = f"""
    SELECT n.nspname, c.relname, c.reltuples, c.relkind IN ('r', 'm') AND NOT c.relhassubclass
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE {OURS}"""
# The statistics that include a table's heirs come last, and so prevail.
_DISTRIBUTIONS = f"""
    SELECT n.nspname, c.relname, s.attname, s.n_distinct, s.null_frac, s.most_common_freqs[1]
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, LATERAL (
        SELECT * FROM pg_stats WHERE schemaname = n.nspname AND tablename = c.relname OFFSET 0) s
    WHERE {OURS} AND c.reltuples > {_FEW_ROWS} ORDER BY s.inherited"""
_INDEXES = f"""
    SELECT n.nspname, c.relname, ARRAY(
        SELECT a.attname
        FROM unnest(i.indkey, i.indclass, i.indcollation) WITH ORDINALITY k(number, class, collation_, place)
        LEFT JOIN pg_attribute a ON (a.attrelid, a.attnum, a.attcollation) = (c.oid, k.number, k.collation_)
            AND (SELECT opcdefault FROM pg_opclass WHERE oid = k.class)
        WHERE place <= i.indnkeyatts ORDER BY place)
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_index i ON i.indrelid = c.oid
    JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am m ON m.oid = x.relam AND m.amname = 'btree'
    WHERE {OURS} AND i.indisvalid AND i.indpred IS NULL ORDER BY i.indexrelid"""


def qualified(schema: str, name: str) -> str:
    return f"{Postgres.quote_name(schema)}.{Postgres.quote_name(name)}"


class Estimates:
    """Tables are known by their qualified names."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        sizes = connection.execute(_SIZES).fetchall()
        self.rows = {qualified(schema, name): rows for schema, name, rows, _ in sizes if rows >= 0}
        self._columns: dict[str, dict[str, Distribution]] = {}
        for schema, name, column, distinct, nulls, commonest in connection.execute(_DISTRIBUTIONS):
            table = qualified(schema, name)
            count = max(1.0, distinct if distinct >= 0 else -distinct * self.rows[table])
            self._columns.setdefault(table, {})[column] = Distribution(count, nulls, commonest or (1 - nulls) / count)
        self._indexes: dict[str, list[tuple[str, ...]]] = {}
        for schema, name, columns in connection.execute(_INDEXES):
            if leading := tuple(itertools.takewhile(bool, columns)):
                self._indexes.setdefault(qualified(schema, name), []).append(leading)
        self._plain = {qualified(schema, name) for schema, name, _, is_plain in sizes if is_plain}

    def of(self, table: str) -> Statistics:
        return Statistics(self._columns.get(table, {}), tuple(self._indexes.get(table, ())))

    def one_plan_suits(self, compared: Iterable[Compared]) -> bool:
        """Whether no value of the parameters selects many rows, so that a generic plan is as good as any."""
        for table, column in compared:
            if table not in self._plain:
                return False
            spread = self._columns.get(table, {}).get(column or "")
            if self.rows.get(table, 0) * (spread.commonest if spread else 1) > _FEW_ROWS:
                return False
        return True
