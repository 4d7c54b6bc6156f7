"""From the text of a literal to a geometry, and back."""

import re
from collections.abc import Iterable, Mapping

from ontolive.sql.dialects.postgis import notations
from ontolive.sql.dialects.postgis.notations import NOTATIONS, Substitution
from ontolive.sql.dialects.postgis.systems import transformed
from ontolive.sql.dialects.postgis.values import (
    CRS84,
    FACTS,
    NO_GEOMETRY,
    WGS84,
    Spatial,
    Stored,
    System,
    flipped,
    from_table,
    geometry,
    let,
    looked_up,
    sql,
)
from ontolive.sql.extensions.geosparql import GEOJSON, GML, WKT
from ontolive.sql.logic import TRUE, any_of, choose, integer, op, text
from ontolive.sql.operations import CONTAINS
from ontolive.sql.tree import Expr, Geometry, Value

Systems = Mapping[int, System]

_CRS84_IRI = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_EPSG_IRI = "http://www.opengis.net/def/crs/EPSG/0/"
#: Most texts are such a point, and need none of the substitutions.
_POINT = rf"^ ?POINT ?\({notations.NUMBER} {notations.NUMBER}\)$"
_IS_CLOSED = (
    "NOT EXISTS (SELECT FROM regexp_matches({0}, {3}, 'g') AS rings, regexp_matches(rings[1], {4}, 'g') AS ends "
    "WHERE ends[1:2]::numeric[] <> ends[3:4]::numeric[])"
)


def named_system(name: str | None, systems: Systems) -> tuple[System | None, bool]:
    """The system that a literal names, if it is known, and whether the literal has the second axis first."""
    code = notations.system_code(name)
    system = None if code is None else systems.get(code)
    return system, bool(system and system.is_flipped and not re.search(notations.EAST_FIRST_NAME, name or ""))


def constant(written: str, datatype: str, systems: Systems) -> Spatial:
    system, is_flipped = named_system(notations.system_name(written, datatype), systems)
    if system is None or (wkt := notations.plain_wkt(written, datatype)) is None:
        return NO_GEOMETRY
    value = geometry("ST_GeomFromText({0}, {1})", Value(wkt, "text", parameter=True), integer(system.srid))
    return Spatial(flipped(value, is_flipped), system, re.split("[( ]", wkt, maxsplit=1)[0], is_constant=True)


def stored(column: Expr, type_: Geometry, system: System, *, is_flipped: bool = False) -> Spatial:
    """The coordinates of a column, taken to be in a system."""
    value = geometry("{0}::geometry", column) if type_.is_geography else column
    if type_.srid != system.srid:
        value = geometry("ST_SetSRID({0}, {1})", value, integer(system.srid))
    return Spatial(
        flipped(value, is_flipped), system, type_.kind, stored=Stored(column, type_.is_geography, is_flipped)
    )


def bare(column: Expr, type_: Geometry, systems: Systems) -> Spatial:
    """A column in the system of its own SRID."""
    if type_.srid is None:
        form = f"ST_SetSRID({{0}}::geometry, COALESCE(NULLIF(ST_SRID({{0}}), {WGS84}), 0))"
        return Spatial(geometry(form, column), None, type_.kind)
    system = CRS84 if type_.srid == WGS84 else systems.get(type_.srid)
    return stored(column, type_, system) if system else NO_GEOMETRY


def parsed(written: Expr, datatype: str) -> Spatial:
    """Text that is not known until the statement runs."""
    notation = NOTATIONS[datatype]

    def coordinates(source: Expr, srid: Expr) -> Expr:
        wkt = sql('upper({0} COLLATE "C")', "text", _substituted(source, notation.steps))
        return let("wkt", wkt, lambda wkt: _from_wkt(wkt, notation.tidying, srid))

    def placed(source: Expr, name: Expr) -> Expr:
        form = "CASE WHEN {0} IS NULL OR {0} ~ {1} THEN 0 ELSE substring({0} FROM {2})::int4 END"
        code = sql(form, "int4", name, text(notations.CRS84_NAME), text(notations.EPSG_NAME))
        form = "CASE WHEN {1} AND {2} !~ {3} THEN ST_FlipCoordinates({0}) WHEN {1} IS NOT NULL THEN {0} END"
        east_first = text(notations.EAST_FIRST_NAME)
        return let(
            "code", code, lambda c: geometry(form, coordinates(source, c), looked_up("is_flipped", c), name, east_first)
        )

    def whole(source: Expr) -> Expr:
        if not notation.system:
            return coordinates(source, integer(WGS84))
        name = sql("substring({0} FROM {1})", "text", source, text(notation.system))
        return let("crs", name, lambda name: placed(source, name))

    return Spatial(let("literal", written, whole), None if notation.system else CRS84)


def _substituted(source: Expr, steps: Iterable[Substitution]) -> Expr:
    result = source
    for pattern, replacement, when, is_plain in steps:
        applies = any_of(op(CONTAINS, "bool", source, text(part)) for part in when) if when else TRUE
        # Nothing follows the end of a text.
        chosen = choose([(applies, text(pattern))], "text", text("$."))
        form = "replace({0}, {1}, {2})" if is_plain else "regexp_replace({0}, {1}, {2}, 'g')"
        result = sql(form, "text", result, chosen, text(replacement))
    return result


def _from_wkt(wkt: Expr, tidying: Iterable[Substitution], srid: Expr) -> Expr:
    def guarded(plain: Expr) -> Expr:
        patterns = map(text, (notations.GRAMMAR, notations.RINGS, notations.RING_ENDS))
        form = f"CASE WHEN {{1}} !~ {{2}} THEN NULL WHEN {_IS_CLOSED} THEN {{0}} END"
        return sql(form, "text", plain, _substituted(plain, [notations.POSITION]), *patterns)

    general = let("plain", _substituted(wkt, tidying), guarded)
    form = "ST_GeomFromText(CASE WHEN length({0}) < 100 AND {0} ~ {1} THEN {0} ELSE {2} END, {3})"
    return geometry(form, wkt, text(_POINT), general, srid)


def wkt_form(system: System | None) -> str:
    """A format string for the WKT literal of a geometry. The system is None where the SRID is its code."""
    if system is None:
        turned = (
            f"CASE WHEN {from_table(FACTS['is_flipped'], 'ST_SRID({0})')} THEN ST_FlipCoordinates({{0}}) ELSE {{0}} END"
        )
        return (
            "CASE ST_SRID({0}) WHEN 0 THEN ST_AsText({0}) "
            f"ELSE '<{_EPSG_IRI}' || ST_SRID({{0}}) || '> ' || ST_AsText({turned}) END"
        )
    coordinates = "ST_AsText(ST_FlipCoordinates({0}))" if system.is_flipped else "ST_AsText({0})"
    return f"('<{_EPSG_IRI}{system.code}> ' || {coordinates})" if system.code else coordinates


def column_form(type_: Geometry, systems: Systems) -> str:
    """A format string for the WKT literal of a column. With the SRID 0 or 4326, its coordinates are in CRS84."""
    column = "{0}::geometry" if type_.is_geography else "{0}"
    if type_.srid == WGS84:
        return wkt_form(CRS84).format(column)
    if type_.srid is not None and type_.srid in systems:
        return wkt_form(systems[type_.srid]).format(column)
    return f"CASE ST_SRID({column}) WHEN {WGS84} THEN ST_AsText({column}) ELSE {wkt_form(None).format(column)} END"


def system_iri(spatial: Spatial) -> Expr:
    form = f"CASE WHEN {{0}} IS NULL THEN NULL WHEN {{1}} = 0 THEN '{_CRS84_IRI}' ELSE '{_EPSG_IRI}' || {{1}} END"
    return let("named", spatial.value, lambda value: sql(form, "text", value, spatial.derived(value).code()))


def written(spatial: Spatial, datatype: str) -> Expr:
    if datatype == GEOJSON:
        return sql("ST_AsGeoJSON(ST_ForceSFS({0}), 15, 0)", "text", transformed(spatial, integer(WGS84)))
    if datatype == GML:
        return let("marked", spatial.value, lambda value: _gml(spatial.derived(value)))
    assert datatype == WKT
    return sql(wkt_form(spatial.system), "text", spatial.value)


def in_axis_order(spatial: Spatial) -> Expr:
    return choose([(spatial.fact("is_flipped"), flipped(spatial.value, True))], "geometry", spatial.value)


def _gml(spatial: Spatial) -> Expr:
    # The options leave out srsDimension, and write a line as LineString.
    element = "ST_AsGML(3, ST_SetSRID(ST_Force2D({1}), 0), 15, 6)"
    attributes = """' xmlns:gml="http://www.opengis.net/gml/3.2" srsName="' || {2} || '"'"""
    form = f"CASE WHEN ST_IsEmpty({{0}}) THEN '' ELSE regexp_replace({element}, '(?=/?>)', {attributes}) END"
    return sql(form, "text", spatial.value, in_axis_order(spatial), system_iri(spatial))
