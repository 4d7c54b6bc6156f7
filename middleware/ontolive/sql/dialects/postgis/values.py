"""Geometries as PostGIS expressions, with what is known of each before the statement runs."""

from collections.abc import Callable
from typing import NamedTuple

from ontolive.sql.dialects.spelling import braced
from ontolive.sql.logic import integer, null, truth
from ontolive.sql.tree import Column, Expr, Op, Value, Verbatim

WGS84 = 4326


class Unqualified(Verbatim):
    """A format string that names PostGIS's functions, types, operators and tables without their schema."""

    __slots__ = ()


class System(NamedTuple):
    """A reference system, by its SRID, or by 0 for CRS84."""

    code: int
    is_geographic: bool
    #: Whether literals have the latitude or the northing first. PostGIS always has it second.
    is_flipped: bool
    #: The length of a unit of a projected system.
    metres: float

    @property
    def srid(self) -> int:
        return self.code or WGS84


CRS84 = System(0, is_geographic=True, is_flipped=False, metres=1.0)

_GEOGRAPHIC = "proj4text LIKE '%+proj=longlat%'"
#: The fields of System, from a row of spatial_ref_sys. Its WKT leaves the axes out where north comes first.
FACTS = {
    "is_geographic": _GEOGRAPHIC,
    "is_flipped": "auth_name = 'EPSG' AND COALESCE(substring(srtext FROM "
    """'(?i)AXIS[[]("[^"]*", ?(?:east|west|north|south))') ~* '^"(?!east|x")[^"]*", ?north|^"(north|x", ?north)', """
    "true)",
    "metres": "CASE substring(proj4text FROM '[+]units=([a-z-]+)') WHEN 'us-ft' THEN 1200 / 3937::float8 "
    "WHEN 'ft' THEN 0.3048 WHEN 'km' THEN 1000 "
    "ELSE COALESCE(substring(proj4text FROM '[+]to_meter=([0-9.]+)')::float8, 1) END",
}
#: The rows of spatial_ref_sys that are maps in degrees or in a unit of length.
USABLE = f"""proj4text LIKE '%+proj=%' AND proj4text NOT LIKE '%+proj=geocent%'
 AND NOT ({_GEOGRAPHIC} AND srtext LIKE '%UNIT["grad%')""".replace("\n", "")


class Stored(NamedTuple):
    """A column that has a geometry's coordinates, and so may have an index on them."""

    column: Expr
    is_geography: bool = False
    is_flipped: bool = False


class Spatial(NamedTuple):
    """A geometry, with the easting or longitude first.

    Its SRID is that of its `system`. Where that is None, the system is not known until the statement runs, and the
    SRID is the system's code. `kind` is the type of WKT, where all values have the same.
    """

    value: Expr
    system: System | None
    kind: str = ""
    is_constant: bool = False
    #: Whether it is NULL unless GEOS can work with it.
    is_checked: bool = False
    stored: Stored | None = None

    def derived(self, value: Expr, is_constant: bool = True) -> "Spatial":
        """Another geometry in the same system."""
        return Spatial(value, self.system, is_constant=self.is_constant and is_constant)

    def code(self) -> Expr:
        return integer(self.system.code) if self.system else sql("ST_SRID({0})", "int4", self.value)

    def srid(self) -> Expr:
        return (
            integer(self.system.srid)
            if self.system
            else sql(f"COALESCE(NULLIF({{0}}, 0), {WGS84})", "int4", self.code())
        )

    def fact(self, name: str) -> Expr:
        """A field of its system."""
        if self.system is None:
            return looked_up(name, self.code())
        return _constant(getattr(self.system, name))


def sql(form: str, type_: str, *args: Expr) -> Expr:
    return Op(Unqualified(form), args, type_)


def geometry(form: str, *args: Expr) -> Expr:
    return sql(form, "geometry", *args)


NO_GEOMETRY = Spatial(geometry("{0}::geometry", null("text")), CRS84, is_constant=True, is_checked=True)


def _constant(value: bool | float) -> Expr:
    return truth(value) if isinstance(value, bool) else Value(repr(value), "float8")


def from_table(column: str, code: str = "{0}") -> str:
    """A format string for a value from a system's row, or NULL if the system cannot be used."""
    return f"(SELECT {braced(column)} FROM spatial_ref_sys WHERE srid = {code} AND {USABLE})"


def looked_up(name: str, code: Expr) -> Expr:
    """A field of the system with a code that is not known until the statement runs."""
    default = _constant(getattr(CRS84, name))
    return sql(f"CASE {{0}} WHEN 0 THEN {{1}} ELSE {from_table(FACTS[name])} END", default.type, code, default)


class _Name(Unqualified):
    __slots__ = ()


def let(name: str, value: Expr, body: Callable[[Expr], Expr]) -> Expr:
    """The body, in which the value is computed once. The body must not use the same name for another value.

    It also hides a constant from the planner, which would apply a function to it whatever CASE guards the call.
    """
    if type(value) is Column or (type(value) is Op and type(value.operation) is _Name):
        return body(value)
    result = body(Op(_Name(f"{name}.value"), (), value.type))
    return sql(f"(SELECT {{1}} FROM (SELECT {{0}} AS value OFFSET 0) AS {name})", result.type, value, result)


def once(spatial: Spatial) -> Spatial:
    """A constant is computed once for the statement. Otherwise a prepared plan would do so for each row."""
    return spatial._replace(value=geometry("(SELECT {0})", spatial.value)) if spatial.is_constant else spatial


def flipped(value: Expr, is_flipped: bool) -> Expr:
    return geometry("ST_FlipCoordinates({0})", value) if is_flipped else value


_SIMPLE = ", ".join(f"'ST_{multi}{kind}'" for multi in ("", "Multi") for kind in ("Point", "LineString", "Polygon"))
_VALID = "CASE WHEN ST_IsValid({0}, 0) THEN {0} END"
# GEOS fails on a collection whose members overlap, so they are merged first.
_CHECKED = (
    f"CASE WHEN ST_GeometryType({{0}}) IN ({_SIMPLE}) THEN {_VALID} "
    "WHEN ST_GeometryType({0}) = 'ST_GeometryCollection' AND ST_AsText({0}, 0) !~ 'CURVE|CIRC|SURF|TRIA|TIN' "
    f"THEN ST_UnaryUnion({_VALID}) END"
)
SIMPLE_KINDS = frozenset(multi + kind for multi in ("", "MULTI") for kind in ("POINT", "LINESTRING", "POLYGON"))


def checked(spatial: Spatial) -> Spatial:
    """NULL for an invalid geometry, such as a polygon that crosses itself, and for curves and solids."""
    if spatial.is_checked:
        return spatial
    form = _VALID if spatial.kind in SIMPLE_KINDS else _CHECKED
    value = let("unchecked", spatial.value, lambda value: geometry(form, value))
    return once(spatial._replace(value=value, is_checked=True))
