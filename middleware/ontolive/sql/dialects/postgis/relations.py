"""Topological relations, and the conditions that let a spatial index find the rows for which a filter can hold."""

import re

from ontolive.sql.dialects.postgis.measures import AROUND, STRAY
from ontolive.sql.dialects.postgis.systems import in_system_of, together, transformed
from ontolive.sql.dialects.postgis.values import SIMPLE_KINDS, WGS84, Spatial, checked, flipped, geometry, let, sql
from ontolive.sql.extensions.geosparql import RELATIONS
from ontolive.sql.logic import TRUE, all_of, any_of, choose, integer, not_null, text, truth
from ontolive.sql.tree import Expr, Value

_PATTERNS = {
    "ehOverlap": "T*T***T**",
    "ehCovers": "T*TFT*FF*",
    "ehCoveredBy": "TFF*TFT**",
    "ehInside": "TFF*FFT**",
    "ehContains": "T*TFF*FF*",
    "rcc8dc": "FFTFFTTTT",
    "rcc8ec": "FFTFTTTTT",
    "rcc8po": "TTTTTTTTT",
    "rcc8tpp": "TFFTTFTTT",
    "rcc8tppi": "TTTFTTFFT",
    "rcc8ntpp": "TFFTFFTTT",
    "rcc8ntppi": "TTTFFTFFT",
}
_FUNCTIONS = {
    **{name: name.removeprefix("sf") for name in RELATIONS if name.startswith("sf")},
    "ehEquals": "Equals",
    "rcc8eq": "Equals",
    "ehDisjoint": "Disjoint",
    "ehMeet": "Touches",
}
_POLYGONS = ("Polygon", "MultiPolygon")
#: The patterns by which interiors or boundaries meet.
_MEETING = re.compile("(?:|.|...|....)[Tt012]")
#: The metres in a degree of a great circle, rounded up.
_LONG_DEGREE = 111_700
#: The width and the height of a geometry together.
_GIRTH = "(ST_XMax({0}) - ST_XMin({0}) + ST_YMax({0}) - ST_YMin({0}))"


def relation(name: str, first: Spatial, second: Spatial) -> Expr:
    if name in _PATTERNS:
        return relate(first, second, text(_PATTERNS[name]))
    return together(first, second, lambda a, b: _called(name, a, b))


def _called(name: str, first: Spatial, second: Spatial) -> Expr:
    return sql(f"ST_{_FUNCTIONS[name]}({{0}}, {{1}})", "bool", first.value, second.value)


def relate(first: Spatial, second: Spatial, pattern: Expr | None) -> Expr:
    if pattern is None:
        return together(first, second, lambda a, b: sql("ST_Relate({0}, {1})", "text", a.value, b.value))
    valid = sql("upper(substring({0} FROM '^[012TFtf*]{{9}}$'))", "text", pattern)
    return together(first, second, lambda a, b: sql("ST_Relate({0}, {1}, {2})", "bool", a.value, b.value, valid))


def relation_filter(name: str, first: Spatial, second: Spatial) -> Expr:
    """True where the relation holds, and false or NULL elsewhere."""
    if name in _PATTERNS:
        return relate_filter(first, second, text(_PATTERNS[name]))
    function = _FUNCTIONS[name]
    near = TRUE if function == "Disjoint" else may_meet(first, second, same=function == "Equals")
    if function not in ("Within", "Contains", "Intersects") or not _are_at_hand(first, second):
        return all_of((near, relation(name, first, second)))
    # PostGIS finds a point in a polygon without GEOS, and cannot fail. So a join need not check a polygon for each
    # point: a condition of its own does so, once.
    first, second = (checked(side) if side.is_constant else side for side in (first, second))
    orders = {"Within": [(first, second)], "Contains": [(second, first)]}.get(
        function, [(first, second), (second, first)]
    )
    is_safe = any_of(all_of((_is_kind(inner, "Point"), _is_kind(outer, *_POLYGONS))) for inner, outer in orders)
    valid = (any_of((_is_kind(s, "Point"), not_null(checked(s).value))) for s in (first, second) if not s.is_checked)
    return all_of(
        (near, *valid, choose([(is_safe, _called(name, first, second))], "bool", relation(name, first, second)))
    )


def relate_filter(first: Spatial, second: Spatial, pattern: Expr) -> Expr:
    must_meet = type(pattern) is Value and _MEETING.match(pattern.text or "")
    return all_of((may_meet(first, second) if must_meet else TRUE, relate(first, second, pattern)))


def _are_at_hand(first: Spatial, second: Spatial) -> bool:
    """Whether both are columns or constants, in one system."""
    is_alike = first.system is not None and first.srid() == second.srid()
    return is_alike and all(side.stored or side.is_constant for side in (first, second))


def _is_kind(spatial: Spatial, *kinds: str) -> Expr:
    if spatial.kind in SIMPLE_KINDS:
        return truth(spatial.kind in map(str.upper, kinds))
    names = ", ".join(f"'ST_{kind}'" for kind in kinds)
    return sql(f"(ST_GeometryType({{0}}) IN ({names}))", "bool", spatial.value)


def may_meet(first: Spatial, second: Spatial, metres: Expr | None = None, *, same: bool = False) -> Expr:
    """Conditions on columns that hold if the geometries meet, or are within some metres, or are the `same`."""
    if first.system is None:
        return TRUE
    if metres is not None:
        stray = 0 if first.kind == second.kind == "POINT" or not first.system.is_geographic else 2 * STRAY
        metres = sql(f"({{0}} * 1.0001 + {stray + 0.001})", "float8", metres)
    conditions = [_searched(first, in_system_of(first, second), metres, same)] if first.stored else []
    if second.stored and first.srid() == second.srid():
        conditions.append(_searched(second, first, metres, same))
    elif second.stored and not (second.stored.is_geography or same) and first.is_constant:
        # An edge that is straight in one system is bent in another, so only a point is sure to stay in a box.
        is_sure = second.kind == "POINT" and first.system.is_geographic
        conditions += [_searched(second, _image(first, metres, second), None, same)] if is_sure else []
    return all_of(conditions)


def _image(constant: Spatial, metres: Expr | None, target: Spatial) -> Spatial:
    """A box in the target's system around all that is near a constant, or around everything if there is no such box."""
    form = "CASE WHEN {0} @ ST_MakeEnvelope(-180, -90, 180, 90) THEN ST_Segmentize(ST_Envelope({0}), 0.05) END"
    outline = let("sought", _reach(constant, metres), lambda reach: geometry(form, reach))
    widened = f"COALESCE(ST_Expand({{0}}, {_GIRTH} / 100 + 0.01), ST_MakeEnvelope(-1e30, -1e30, 1e30, 1e30))"
    return Spatial(geometry(widened, transformed(constant.derived(outline), target.srid())), target.system)


def _reach(spatial: Spatial, metres: Expr | None) -> Expr:
    if metres is None:
        return spatial.value
    if spatial.fact("is_geographic") == TRUE:
        return geometry(AROUND, spatial.value, metres)
    return geometry("ST_Expand({0}, {1} / {2})", spatial.value, metres, spatial.fact("metres"))


def _searched(indexed: Spatial, other: Spatial, metres: Expr | None, same: bool) -> Expr:
    """The condition for the index of one geometry, given another in the same system."""
    assert indexed.stored is not None
    column, is_geography, is_flipped = indexed.stored
    if not is_geography:
        box = flipped(_reach(other, metres), is_flipped)
        return sql("({0} ~= {1})" if same else "({0} && {1})", "bool", column, box)
    # Such an index holds boxes around arcs, which are not the straight edges of the literal.
    if indexed.kind != "POINT" or is_flipped or same or indexed.srid() != integer(WGS84):
        return TRUE
    centre = sql("ST_Centroid(ST_Envelope({0}))::geography", "geography", other.value)
    radius = sql(f"{_GIRTH} / 2 * {_LONG_DEGREE}", "float8", other.value)
    return sql("ST_DWithin({0}, {1}, {2} + {3}, false)", "bool", column, centre, radius, metres or integer(1))
