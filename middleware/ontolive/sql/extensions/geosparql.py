"""GeoSPARQL's functions, as operations on the type "geometry".

A geometry has a reference system. Where an operation takes two, the second is transformed to the system of the first.
A geometry that is ill-formed or invalid, or that cannot be transformed, gives NULL.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ontolive.sql.extensions import Function, Predicate
from ontolive.sql.logic import all_of, any_of, equal, integer, never, op, truth, word
from ontolive.sql.operators.comparison import Outcomes
from ontolive.sql.operators.numbers import promoted
from ontolive.sql.operators.values import NUMERIC, literals, operands
from ontolive.sql.packing import merged, same_binding
from ontolive.sql.terms import Binding, Case, Term, always, constant, literal_shape
from ontolive.sql.tree import Expr, Operation
from ontolive.terms import IRI, XSD, Literal

GEO = "http://www.opengis.net/ont/geosparql#"
GEOF = "http://www.opengis.net/def/function/geosparql/"
_UOM = "http://www.opengis.net/def/uom/OGC/1.0/"
_QUDT = "http://qudt.org/vocab/unit/"
WKT, GML, GEOJSON = (GEO + name for name in ("wktLiteral", "gmlLiteral", "geoJSONLiteral"))


def _operations(names: str) -> dict[str, Operation]:
    return {name: Operation(f"geof:{name}") for name in names.split()}


#: (text): the geometry that a literal of each datatype stands for.
READ = {datatype: Operation(f"geo:{datatype.removeprefix(GEO)}") for datatype in (WKT, GML, GEOJSON)}
#: (geometry): its text for each datatype.
WRITE = dict(zip(READ, _operations("asWKT asGML asGeoJSON").values(), strict=True))
#: (geometry): its WKT without a reference system, in the order of that system's axes.
COORDINATES = Operation("geo:coordinates")
#: (a, b): whether a relation of the Simple Features, Egenhofer or RCC8 family holds.
RELATIONS = _operations(
    "sfEquals sfDisjoint sfIntersects sfTouches sfCrosses sfWithin sfContains sfOverlaps "
    "ehEquals ehDisjoint ehMeet ehOverlap ehCovers ehCoveredBy ehInside ehContains "
    "rcc8eq rcc8dc rcc8ec rcc8po rcc8tpp rcc8tppi rcc8ntpp rcc8ntppi"
)
#: (a, b, text): whether their DE-9IM matrix matches a pattern. Without the pattern, the matrix.
RELATE = Operation("geof:relate")
#: (a, b): a geometry.
OVERLAYS = _operations("intersection union difference symDifference")
#: (geometry): a geometry.
OUTLINES = _operations("boundary convexHull envelope")
#: (a, b, the metres in a unit as a word): a float8. Between longitudes and latitudes it is measured on a sphere.
DISTANCE = Operation("geof:distance")
#: (geometry, float8, the metres in a unit as a word, whether the unit is an angle): a geometry.
BUFFER = Operation("geof:buffer")
#: (geometry): the IRI of its reference system, as text.
SYSTEM = Operation("geof:getSRID")
#: (geometry): 0, 1 or 2 as an int4.
DIMENSION = Operation("geof:dimension")

OPERATIONS = frozenset(
    {COORDINATES, RELATE, DISTANCE, BUFFER, SYSTEM, DIMENSION}.union(
        *(table.values() for table in (READ, WRITE, RELATIONS, OVERLAYS, OUTLINES))
    )
)

#: A distance becomes an angle on a sphere of Ontop's radius.
_RADIAN = 6_370_986.0
DEGREE = math.radians(_RADIAN)


class _Unit(NamedTuple):
    metres: float
    is_angle: bool = False


_UNITS = {
    **dict.fromkeys((_UOM + "metre", _UOM + "meter", _QUDT + "M"), _Unit(1.0)),
    **dict.fromkeys((_UOM + "kilometre", _UOM + "kilometer", _QUDT + "KiloM"), _Unit(1000.0)),
    **dict.fromkeys((_UOM + "degree", _QUDT + "DEG"), _Unit(DEGREE, is_angle=True)),
    **dict.fromkeys((_UOM + "radian", _QUDT + "RAD"), _Unit(_RADIAN, is_angle=True)),
}


def _geometries(*arguments: Binding) -> Iterator[tuple[Expr, tuple[Expr, ...]]]:
    """Each way in which the arguments can all be geometries: its condition, and their values."""
    choices = ([o for o in operands(a, "other") if o.case.term.shape.datatype in READ] for a in arguments)
    for chosen in itertools.product(*choices):
        values = tuple(op(READ[o.case.term.shape.datatype], "geometry", o.value) for o in chosen)
        yield all_of(o.when for o in chosen), values


def _units(argument: Binding) -> Iterator[tuple[Expr, _Unit]]:
    for name, unit in _UNITS.items():
        for term in (IRI(name), Literal(name, XSD + "anyURI")):
            if not never(when := same_binding(argument, always(constant(term)))):
                yield when, unit


def _typed(datatype: str, results: Iterator[tuple[Expr, Expr]]) -> Binding:
    return merged(Case(when, Term(literal_shape(datatype), (value,))) for when, value in results)


def _as_wkt(results: Iterator[tuple[Expr, Expr]]) -> Binding:
    return _typed(WKT, ((when, op(WRITE[WKT], "text", geometry)) for when, geometry in results))


def _relation(operation: Operation, *arguments: Binding) -> Outcomes:
    return [(when, op(operation, "bool", *values)) for when, values in _geometries(*arguments)]


def related(name: str, first: Binding, second: Binding) -> Expr:
    """True where the property with the name of a relation holds. Those of RCC8 hold only between regions."""
    tests = []
    for when, values in _geometries(first, second):
        regions = [equal(op(DIMENSION, "int4", value), integer(2)) for value in values if name.startswith("rcc8")]
        tests.append(all_of((when, *regions, op(RELATIONS[name], "bool", *values))))
    return any_of(tests)


def _relate(first: Binding, second: Binding, pattern: Binding | None = None) -> Binding:
    pairs = _geometries(first, second)
    if pattern is None:
        return literals((when, "string", op(RELATE, "text", *values)) for when, values in pairs)
    return literals(
        (all_of((when, text.when)), "boolean", op(RELATE, "bool", *values, text.value))
        for (when, values), text in itertools.product(pairs, operands(pattern, "string"))
    )


def _constructed(operation: Operation, *arguments: Binding) -> Binding:
    return _as_wkt((when, op(operation, "geometry", *values)) for when, values in _geometries(*arguments))


def _distance(first: Binding, second: Binding, units: Binding) -> Binding:
    return literals(
        (all_of((when, named)), "double", op(DISTANCE, "float8", *values, word(repr(unit.metres))))
        for (when, values), (named, unit) in itertools.product(_geometries(first, second), _units(units))
    )


def _buffer(geometry: Binding, radii: Binding, units: Binding) -> Binding:
    def buffered(value: Expr, radius: Expr, unit: _Unit) -> Expr:
        return op(BUFFER, "geometry", value, promoted(radius, "double"), word(repr(unit.metres)), truth(unit.is_angle))

    choices = itertools.product(_geometries(geometry), operands(radii, *NUMERIC), _units(units))
    return _as_wkt(
        (all_of((when, radius.when, named)), buffered(value, radius.value, unit))
        for (when, (value,)), radius, (named, unit) in choices
    )


def _text(operation: Operation, datatype: str, geometry: Binding) -> Binding:
    return _typed(datatype, ((when, op(operation, "text", *values)) for when, values in _geometries(geometry)))


def _dimension(geometry: Binding) -> Binding:
    return literals((when, "integer", op(DIMENSION, "int4", *values)) for when, values in _geometries(geometry))


_BY_NAME: dict[str, Function | Predicate] = {
    **{name: Predicate((2,), partial(_relation, operation)) for name, operation in RELATIONS.items()},
    **{name: Function((2,), partial(_constructed, operation)) for name, operation in OVERLAYS.items()},
    **{name: Function((1,), partial(_constructed, operation)) for name, operation in OUTLINES.items()},
    **{
        operation.removeprefix("geof:"): Function((1,), partial(_text, operation, datatype))
        for datatype, operation in WRITE.items()
    },
    "relate": Function((2, 3), _relate),
    "distance": Function((3,), _distance),
    "buffer": Function((3,), _buffer),
    "getSRID": Function((1,), partial(_text, SYSTEM, XSD + "anyURI")),
    "dimension": Function((1,), _dimension),
}
FUNCTIONS = {GEOF + name: function for name, function in _BY_NAME.items()}
