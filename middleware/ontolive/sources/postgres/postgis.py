"""What the catalog says of PostGIS: whether it is installed, its reference systems, and the types of its columns."""

from typing import Any

import psycopg

from ontolive.mapping.geometries import SpatialForm
from ontolive.sql.dialects.postgis import MISSING, PostGIS
from ontolive.sql.dialects.postgis.values import CRS84, FACTS, USABLE, WGS84, System
from ontolive.sql.dialects.postgres import Postgres
from ontolive.sql.tree import Column, Geometry

#: The schema of the extension, whether that is on the search path, and its two types.
INSTALLATION = """
    SELECT n.nspname, n.nspname = ANY (current_schemas(false)), geometry.oid, geography.oid
    FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace
    JOIN pg_type geometry ON (geometry.typnamespace, geometry.typname) = (n.oid, 'geometry')
    JOIN pg_type geography ON (geography.typnamespace, geography.typname) = (n.oid, 'geography')
    WHERE e.extname = 'postgis' AND has_schema_privilege(n.oid, 'USAGE')"""
#: By their number in a type modifier.
_KINDS = dict(enumerate(("POINT", "LINESTRING", "POLYGON", "MULTIPOINT", "MULTILINESTRING", "MULTIPOLYGON"), 1))
_LATITUDE_FIRST = System(WGS84, is_geographic=True, is_flipped=True, metres=1.0)


class SpatialTypes:
    """`dialect` is that of the database, with or without PostGIS."""

    def __init__(self, connection: psycopg.Connection[Any], unicode_collation: str | None) -> None:
        self._is_geography: dict[int, bool] = {}
        self.dialect = Postgres(unicode_collation).extended(MISSING)
        for schema, is_visible, geometry, geography in connection.execute(INSTALLATION).fetchall():
            self._is_geography = {geometry: False, geography: True}
            self.dialect = PostGIS(unicode_collation, None if is_visible else schema, _systems(connection, schema))

    def column(self, name: str, type_oid: int, modifier: int) -> Column | None:
        """A geometry or geography is read as a WKT literal."""
        if type_oid not in self._is_geography or not isinstance(self.dialect, PostGIS):
            return None
        # The bits of a modifier are laid out in PostGIS's liblwgeom.h.
        srid, kind = (modifier >> 8 & 0xFFFFF, modifier >> 2 & 0x3F) if modifier >= 0 else (0, 0)
        type_ = Geometry(self._is_geography[type_oid], srid or None, _KINDS.get(kind, ""))
        form = SpatialForm(self.dialect.column_form(type_))
        form.type = type_
        return Column(0, name, "text", form)


def _systems(connection: psycopg.Connection[Any], schema: str) -> dict[int, System]:
    table = f"{Postgres.quote_name(schema)}.spatial_ref_sys"
    may_read = connection.execute("SELECT has_table_privilege(%s, 'SELECT')", [table]).fetchall()[0][0]
    query = f"SELECT srid, {', '.join(FACTS.values())} FROM {table} WHERE {USABLE}"
    rows = connection.execute(query).fetchall() if may_read else []
    return {0: CRS84, WGS84: _LATITUDE_FIRST, **{row[0]: System(*row) for row in rows}}
