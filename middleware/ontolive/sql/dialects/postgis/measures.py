"""Distances and buffers, in real units."""

from ontolive.sql.dialects.postgis.systems import together
from ontolive.sql.dialects.postgis.values import WGS84, Spatial, checked, geometry, let, once, sql
from ontolive.sql.extensions.geosparql import DEGREE
from ontolive.sql.logic import FALSE, TRUE, all_of, choose, negate
from ontolive.sql.tree import Expr

#: The metres in a degree of latitude, rounded down.
SHORT_DEGREE = 110_500
#: An edge is straight in longitude and latitude, and on the sphere it is cut into arcs of a degree. Such an arc strays
#: from the edge by less than these metres.
STRAY = 300

_WORLD = f"ST_MakeEnvelope(-180, -90, 180, 90, {WGS84})"
_LATITUDE = "GREATEST(-ST_YMin({0}), ST_YMax({0}))"
_NORTHWARDS = f"{{1}} / {SHORT_DEGREE}"
_EASTWARDS = f"{_NORTHWARDS} / cos(radians({_LATITUDE} + {_NORTHWARDS}))"
#: The box around all that lies within {1} metres of {0}. Past a pole or the antimeridian it has every longitude.
AROUND = (
    f"ST_Expand({{0}}, CASE WHEN NOT {_LATITUDE} + {_NORTHWARDS} < 89 THEN 720 "
    f"WHEN GREATEST(-ST_XMin({{0}}), ST_XMax({{0}})) + {_EASTWARDS} < 180 THEN {_EASTWARDS} "
    f"ELSE 720 END, {_NORTHWARDS})"
)


def _on_earth(spatial: Spatial) -> Expr:
    """In longitudes and latitudes that exist, or NULL. The datum makes no difference on a sphere."""
    is_placed = spatial.system is not None and spatial.system.srid == WGS84
    placed = "{0}" if is_placed else f"ST_SetSRID({{0}}, {WGS84})"
    cut = placed if spatial.kind == "POINT" else f"ST_Segmentize({placed}, 1)"
    return let("inland", spatial.value, lambda value: geometry(f"CASE WHEN {{0}} @ {_WORLD} THEN {cut} END", value))


def distance(first: Spatial, second: Spatial, unit: Expr) -> Expr:
    def measured(first: Spatial, second: Spatial) -> Expr:
        ends = (once(end._replace(value=_on_earth(end))).value for end in (first, second))
        spherical = sql("ST_Distance({0}::geography, {1}::geography, false)", "float8", *ends)
        planar = sql("ST_Distance({0}, {1}) * {2}", "float8", first.value, second.value, first.fact("metres"))
        return sql("({0} / {1})", "float8", choose([(first.fact("is_geographic"), spherical)], "float8", planar), unit)

    # GEOS has no part in this, and a point cannot cross itself.
    first, second = (end._replace(is_checked=True) if end.kind == "POINT" else end for end in (first, second))
    return together(first, second, measured)


_MIDDLE = {axis: f"(ST_{axis}Min({{0}}) + ST_{axis}Max({{0}})) / 2" for axis in "XY"}
_EQUIDISTANT = f"'+proj=aeqd +datum=WGS84 +lat_0=' || {_MIDDLE['Y']}"
_DEGREES = "'+proj=longlat +datum=WGS84'::text"
_FLAT = f"ST_Transform(ST_Translate({{0}}, -{_MIDDLE['X']}, 0), {_DEGREES}, {_EQUIDISTANT})"
_LARGE = f"ST_Transform(ST_Segmentize(ST_Buffer({_FLAT}, {{1}}, 16), 1e5), {_EQUIDISTANT}, {_DEGREES})"
# PostGIS buffers in a UTM zone, which is true only nearby, and it does not cut at the antimeridian. No polygon of
# longitudes and latitudes goes round a pole.
_ON_EARTH = (
    "CASE WHEN ST_XMax({2}) - ST_XMin({2}) < 6 AND ST_YMax({2}) - ST_YMin({2}) < 6 "
    "THEN ST_Buffer({0}::geography, {1})::geometry "
    "WHEN ST_YMin({2}) > -89.9 AND ST_YMax({2}) < 89.9 AND ST_XMax({0}) - ST_XMin({0}) < 180 "
    f"THEN ST_WrapX(ST_WrapX(ST_Translate({_LARGE}, {_MIDDLE['X']}, 0), 180, -360), -180, 360) END"
)


def buffer(spatial: Spatial, radius: Expr, unit: Expr, is_angle: bool) -> Expr:
    """An angle around longitudes and latitudes is applied on the plane."""

    def on_earth(value: Expr, metres: Expr) -> Expr:
        return geometry(_ON_EARTH, value, metres, geometry(AROUND, value, sql("abs({0})", "float8", metres)))

    def buffered(shape: Spatial, metres: Expr) -> Expr:
        round_ = let("earth", _on_earth(shape), lambda value: on_earth(value, metres))
        is_geographic = shape.fact("is_geographic")
        scale = choose([(is_geographic, sql(repr(DEGREE), "float8"))], "float8", shape.fact("metres"))
        flat = geometry("ST_Buffer({0}, {1} / {2})", shape.value, metres, scale)
        is_round = all_of(
            (FALSE if is_angle else TRUE, is_geographic, negate(sql("ST_IsEmpty({0})", "bool", shape.value)))
        )
        return choose([(is_round, geometry("ST_SetSRID({0}, ST_SRID({1}))", round_, shape.value))], "geometry", flat)

    finite = sql("CASE WHEN abs({0}) < 1e-12 THEN 0 WHEN abs({0}) < 1e12 THEN {0} END", "float8", radius)
    metres = let("radius", finite, lambda radius: sql("({0} * {1})", "float8", radius, unit))
    centre = checked(spatial)
    return let("metres", metres, lambda m: let("centre", centre.value, lambda c: buffered(centre._replace(value=c), m)))
