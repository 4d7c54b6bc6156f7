"""Moving a geometry to another reference system. PROJ fails far outside a projection's area, so that gives NULL."""

from collections.abc import Callable

from ontolive.sql.dialects.postgis.values import FACTS, WGS84, Spatial, checked, from_table, geometry, let, once, sql
from ontolive.sql.logic import integer
from ontolive.sql.tree import Expr


def _parameter(name: str) -> str:
    return f"substring(proj4text FROM '[+]{name}=([-0-9.]+)')::float8"


_IS_TRANSVERSE = "proj4text ~ '[+]proj=(utm|tmerc)'"
_ORIGIN = f"ST_MakePoint(COALESCE({_parameter('x_0')}, 0), COALESCE({_parameter('y_0')}, 0))"
#: The box, in a system's own coordinates, from which it can be left.
_EXTENT = (
    f"CASE WHEN {FACTS['is_geographic']} THEN ST_MakeEnvelope(-360, -90, 360, 90) "
    f"ELSE ST_Scale(CASE WHEN {_IS_TRANSVERSE} THEN ST_Expand({_ORIGIN}, 1.4e7, 2e7) "
    f"WHEN proj4text ~ '[+]proj=(web)?merc' THEN ST_Expand({_ORIGIN}, 4e7) ELSE ST_Expand({_ORIGIN}, 6e6) END, "
    f"1 / {FACTS['metres']}, 1 / {FACTS['metres']}) END"
)
#: The central meridian of a transverse projection, which has no image for what lies a quarter of the Earth away.
_MERIDIAN = f"CASE WHEN {_IS_TRANSVERSE} THEN COALESCE({_parameter('zone')} * 6 - 183, {_parameter('lon_0')}, 0) END"
_HAS_IMAGE = (
    "ST_YMin({0}) > -90 AND ST_YMax({0}) < 90 AND ({1} IS NULL OR ST_XMax({0}) - ST_XMin({0}) < 180 "
    "AND LEAST(cos(radians(ST_XMin({0}) - {1})), cos(radians(ST_XMax({0}) - {1}))) > 0.2)"
)


def transformed(spatial: Spatial, srid: Expr) -> Expr:
    if spatial.srid() == srid:
        return spatial.value

    def moved(value: Expr) -> Expr:
        own = spatial.derived(value).srid()
        placed = value if spatial.system else geometry("ST_SetSRID({0}, {1})", value, own)
        result = geometry("ST_Transform({0}, {1})", placed, srid)
        if srid != integer(WGS84):
            earth = geometry(f"ST_Transform({{0}}, {WGS84})", placed)
            meridian = sql(from_table(_MERIDIAN), "float8", srid)
            result = geometry("CASE WHEN {0} THEN {1} END", sql(_HAS_IMAGE, "bool", earth, meridian), result)
        form = "CASE WHEN {1} = {2} OR ST_IsEmpty({0}) THEN ST_SetSRID({0}, {2}) WHEN {0} @ {3} THEN {4} END"
        return geometry(form, value, own, srid, geometry(from_table(_EXTENT), own), result)

    return let("moved", spatial.value, moved)


def in_system_of(first: Spatial, second: Spatial) -> Spatial:
    """The second geometry in the system of the first."""
    if first.system and second.system and first.system.srid == second.system.srid:
        return second._replace(system=first.system)
    value = transformed(second, first.srid())
    if first.system is None:
        return Spatial(geometry("ST_SetSRID({0}, {1})", value, first.code()), None, second.kind)
    return once(Spatial(value, first.system, second.kind, second.is_constant))


def together(first: Spatial, second: Spatial, body: Callable[[Spatial, Spatial], Expr]) -> Expr:
    """An expression over two geometries, both checked and in the system of the first."""

    def aligned(first: Spatial) -> Expr:
        return body(checked(first), checked(in_system_of(first, second)))

    if first.system:
        return aligned(first)
    return let("foremost", first.value, lambda value: aligned(first._replace(value=value, is_constant=False)))
