"""The functions, against Shapely and against distances that are known."""

import itertools
import math

import pytest
import shapely

from ontolive.errors import Unsupported
from tests.geosparql.examples import CRS84, EPSG, PREFIXES, answers, names, value, wkt

SHAPES = [
    "POLYGON((0 0,4 0,4 4,0 4,0 0))",
    "POLYGON((0 0,2 0,2 2,0 2,0 0))",
    "POLYGON((1 1,3 1,3 3,1 3,1 1))",
    "MULTIPOLYGON(((4 0,6 0,6 4,4 4,4 0)))",
    "LINESTRING(-1 1,5 1)",
    "POINT(4 2)",
    "POINT(1 1.5)",
    "POINT EMPTY",
    "GEOMETRYCOLLECTION(POLYGON((0 0,3 0,3 4,0 4,0 0)),POLYGON((1 0,4 0,4 4,1 4,1 0)))",
    "POLYGON((0 0,4 4,4 0,0 4,0 0))",
]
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
_FAMILY = ["Equals", "Disjoint", "Intersects", "Touches", "Crosses", "Within", "Contains", "Overlaps"]
RELATIONS = {
    **{f"sf{name}": getattr(shapely, name.lower()) for name in _FAMILY},
    "ehEquals": shapely.equals,
    "rcc8eq": shapely.equals,
    "ehDisjoint": shapely.disjoint,
    "ehMeet": shapely.touches,
    **{name: lambda a, b, pattern=pattern: a.relate_pattern(b, pattern) for name, pattern in _PATTERNS.items()},
}
_DEGREE = 111_195.08


@pytest.fixture(scope="module")
def engine(geo_engine):
    rows = ", ".join(f"({number}, '{text}', '{text}')" for number, text in enumerate(SHAPES))
    return geo_engine(
        f"CREATE TABLE shapes (id int PRIMARY KEY, geom geometry(Geometry, 4326), wkt text);"
        f"INSERT INTO shapes VALUES {rows}",
        """:{id} :column {geom}^^geo:wktLiteral ; :text {wkt}^^geo:wktLiteral <- SELECT * FROM shapes
        :{id} :call {w}^^geo:wktLiteral <- SELECT id, ST_AsText(geom) AS w FROM shapes""",
    )


def _expected(function):
    """For each pair of shapes, by their numbers. An invalid shape gives no value."""
    shapes = [shapely.union_all([shape]) if shape.is_valid else None for shape in shapely.from_wkt(SHAPES)]
    pairs = itertools.product(enumerate(shapes), repeat=2)
    return {(str(i), str(j)): None if a is None or b is None else function(a, b) for (i, a), (j, b) in pairs}


def _computed(engine, call, ways=("column", "text")):
    rows = answers(engine, f"SELECT ?i ?j ({call} AS ?value) {{ ?i :{ways[0]} ?a . ?j :{ways[1]} ?b }}")
    return {(i, j): result for i, j, result in rows}


@pytest.mark.parametrize("name", RELATIONS)
def test_a_relation_is_the_same_as_a_value_and_as_a_filter(engine, name):
    expected = _expected(RELATIONS[name])
    assert _computed(engine, f"geof:{name}(?a, ?b)", ("column", "call")) == expected
    holding = {pair for pair, holds in expected.items() if holds}
    for first, second in (("column", "call"), ("text", "column")):
        assert holding == set(
            answers(engine, f"SELECT ?i ?j {{ ?i :{first} ?a . ?j :{second} ?b FILTER(geof:{name}(?a, ?b)) }}")
        )
    found = answers(engine, f"SELECT ?j {{ ?j :call ?b FILTER(!geof:{name}({wkt(SHAPES[0])}, ?b)) }}")
    assert {j for (j,) in found} == {
        j for (i, j), holds in expected.items() if i == "0" and holds is not None and not holds
    }


def test_relate_gives_or_tests_the_matrix(engine):
    assert _computed(engine, "geof:relate(?a, ?b)") == _expected(shapely.relate)
    assert _computed(engine, 'geof:relate(?a, ?b, "t*f**F***")') == _expected(shapely.within)
    assert set(_computed(engine, 'geof:relate(?a, ?b, "T*F")').values()) == {None}


@pytest.mark.parametrize(
    ("call", "function"),
    [
        ("intersection(?a, ?b)", shapely.intersection),
        ("union(?a, ?b)", shapely.union),
        ("difference(?a, ?b)", shapely.difference),
        ("symDifference(?a, ?b)", shapely.symmetric_difference),
        ("convexHull(geof:union(?a, ?b))", lambda a, b: a.union(b).convex_hull),
        ("envelope(geof:union(?a, ?b))", lambda a, b: a.union(b).envelope.convex_hull),
        (
            "boundary(geof:convexHull(geof:union(?a, ?b)))",
            lambda a, b: a.union(b).convex_hull.boundary or shapely.Point(),
        ),
    ],
)
def test_shapes_are_made_from_shapes(engine, call, function):
    computed = _computed(engine, f"geof:{call}")
    for pair, shape in _expected(function).items():
        assert computed[pair] is None if shape is None else shape.equals(shapely.from_wkt(computed[pair])), pair


@pytest.mark.parametrize(
    ("first", "second", "unit", "expected"),
    [
        (wkt("POINT(5 60)"), wkt("POINT(5 61)"), "metre", _DEGREE),
        (wkt("POINT(60 5)", 4326), wkt("POINT(5 61)"), "kilometre", _DEGREE / 1000),
        (wkt("POINT(60 5)", 4258), wkt("POINT(5 61)"), "degree", 1),
        (wkt("POINT(179.5 0)"), wkt("POINT(-179.5 0)"), "radian", math.radians(1)),
        (wkt("POLYGON((-180 -90,180 -90,180 -60,-180 -60,-180 -90))"), wkt("POINT(5 -59)"), "metre", _DEGREE),
        (wkt("POINT(0 0)", 25832), wkt("POINT(3 4)", 25832), "metre", 5),
        (wkt("POINT(0 0)", 2263), wkt("POINT(0 3937)", 2263), "metre", 1200),
        (wkt("POINT(500000 100)", 32632), wkt("POINT(9 0)"), "metre", 100),
        (wkt("POINT(3210000 4321100)", 3035), wkt("POINT(10 52)"), "metre", 100),
        (wkt("POINT(500000 100)", 32632), wkt("POINT(99 0)"), "metre", None),
        (wkt("POINT(9 0)"), wkt("POINT(9e9 0)", 32632), "metre", None),
        (wkt("POINT(0 91)"), wkt("POINT(0 0)"), "metre", None),
        (wkt("POINT EMPTY"), wkt("POINT(0 0)"), "metre", None),
        (wkt("POINT(0 1)"), wkt("POINT(0 0)"), "league", None),
        ('"POINT(0 1)"', wkt("POINT(0 0)"), "metre", None),
    ],
)
def test_distances_are_in_real_units(engine, first, second, unit, expected):
    as_text = "STRDT(CONCAT(STR(?{0}), SUBSTR(STR(RAND()), 1, 0)), DATATYPE(?{0}))".format
    for a, b in (("?a", "?b"), (as_text("a"), as_text("b"))):
        query = f"SELECT (geof:distance({a}, {b}, uom:{unit}) AS ?d) {{ BIND({first} AS ?a) BIND({second} AS ?b) }}"
        assert answers(engine, query) == [(expected and pytest.approx(expected, rel=1e-4),)]


@pytest.mark.parametrize(
    ("centre", "radius", "inside", "outside"),
    [
        (wkt("POINT(5 60)"), "56000, uom:metre", wkt("POINT(6 60)"), wkt("POINT(5 60.51)")),
        (wkt("POINT(5 60)"), "1, uom:degree", wkt("POINT(5 60.99)"), wkt("POINT(6.01 60)")),
        (wkt("POINT(179.9 0)"), "50, uom:kilometre", wkt("POINT(-179.9 0)"), wkt("POINT(0 0)")),
        (wkt("POINT(0 0)"), "4460e3, uom:metre", wkt("POINT(40 0)"), wkt("POINT(40.2 0)")),
        (wkt("POINT(0 0)", 2263), "1200, uom:metre", wkt("POINT(3930 0)", 2263), wkt("POINT(3940 0)", 2263)),
    ],
)
def test_buffers_are_in_real_units(engine, centre, radius, inside, outside):
    tests = (f"geof:sfContains(geof:buffer({centre}, {radius}), {point})" for point in (inside, outside))
    assert [value(engine, test) for test in tests] == [True, False]


@pytest.mark.parametrize("radius", ["2e7", '"NaN"^^xsd:double', '"INF"^^xsd:double', '"far"'])
def test_a_buffer_that_cannot_be_drawn_is_unbound(engine, radius):
    assert value(engine, f"geof:buffer({wkt('POINT(5 60)')}, {radius}, uom:metre)") is None


def test_a_result_is_in_the_system_of_the_first_argument(engine):
    turned, plain = wkt("POINT(2 1)", 4326), wkt("POINT(1 2)")
    assert value(engine, f"geof:union({turned}, {plain})") == f"<{EPSG}4326> POINT(2 1)"
    assert value(engine, f"geof:getSRID(geof:union({plain}, {turned}))") == CRS84


def test_functions_work_in_groups_orders_and_optionals(engine):
    point = wkt("POINT(5 2)")
    assert answers(
        engine,
        f"""SELECT ?near (COUNT(*) AS ?n) {{ ?i :text ?a }}
        GROUP BY (geof:sfIntersects(?a, {point}) AS ?near) ORDER BY ?near""",
    ) == [(None, 1), (False, 8), (True, 1)]
    assert names(
        engine,
        """SELECT ?i ?j { VALUES ?i { :5 :7 } ?i :text ?a OPTIONAL { ?j :call ?b FILTER(geof:sfTouches(?a, ?b)) }
        FILTER NOT EXISTS { ?k :column ?c FILTER(geof:sfCrosses(?a, ?c)) } }""",
    ) == ["5 0", "5 3", "5 8", "7 None"]


def test_without_postgis_the_refusal_says_what_to_install(engine_for):
    engine = engine_for(None, ":a :p :b <- SELECT 1")
    with pytest.raises(Unsupported, match=r"geof:sfWithin needs PostGIS.*CREATE EXTENSION postgis"):
        list(engine.query(f"{PREFIXES} ASK {{ FILTER(geof:sfWithin({wkt('POINT(1 2)')}, {wkt('POINT(1 2)')})) }}"))
