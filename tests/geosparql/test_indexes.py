"""Filters use spatial indexes, and find just the rows that they find without them."""

import pytest

from tests.geosparql.examples import EPSG, PREFIXES, answers, names, wkt

_SQL = """
SELECT setseed(0);
CREATE TABLE spots AS SELECT id, geom::geometry(Point, 4326), geom::geography(Point) AS geog, geom AS untyped,
        ST_Transform(geom, 3035)::geometry(Point, 3035) AS projected, ST_AsText(geom) AS wkt
    FROM (SELECT id,
        ST_SetSRID(ST_MakePoint(round(random() * 4000) / 100, 40 + round(random() * 3000) / 100), 4326) AS geom
        FROM generate_series(1, 6000) AS id) AS points;
CREATE TABLE masts AS SELECT id, ST_Translate(geom, 0.1, 0)::geometry(Point, 4326) AS geom FROM spots;
CREATE VIEW keyless AS SELECT id % 5000 AS id, geom FROM spots;
CREATE TABLE areas (id int PRIMARY KEY, geom geometry(Polygon, 4326));
INSERT INTO areas SELECT id, ST_MakeEnvelope(id * 9, 50, id * 9 + 1, 51, 4326) FROM generate_series(1, 3) AS id;
INSERT INTO areas VALUES (4, 'POLYGON((1 50,3 52,3 50,1 52,1 50))');
CREATE TABLE edges (id int PRIMARY KEY, geom geometry(Geometry, 4326));
INSERT INTO edges VALUES (1, 'POINT(-179.99 0)'), (2, 'POINT(180 89.99)'), (3, 'LINESTRING(-40 60,40 60)');
ALTER TABLE spots ADD PRIMARY KEY (id); ALTER TABLE masts ADD PRIMARY KEY (id);
CREATE INDEX spatial_geom ON spots USING gist (geom); CREATE INDEX spatial_geog ON spots USING gist (geog);
CREATE INDEX spatial_untyped ON spots USING gist (untyped); CREATE INDEX spatial_masts ON masts USING gist (geom);
CREATE INDEX spatial_projected ON spots USING gist (projected);
ANALYZE spots, masts, areas, edges
"""
_MAPPING = f"""
:{{id}} :column {{geom}}^^geo:wktLiteral ; :geography {{geog}}^^geo:wktLiteral <- SELECT * FROM spots
:{{id}} :text {{wkt}}^^geo:wktLiteral ; :projected {{projected}}^^geo:wktLiteral <- SELECT * FROM spots
:{{id}} :call {{w}}^^geo:wktLiteral ; :union {{w}}^^geo:wktLiteral <- SELECT id, ST_AsText(untyped) AS w FROM spots
:mast{{id}} :union {{geom}}^^geo:wktLiteral <- SELECT * FROM masts
:{{id}} :keyless {{geom}}^^geo:wktLiteral <- SELECT * FROM keyless
:{{id}} :turned "<{EPSG}4326> {{w}}"^^geo:wktLiteral <- SELECT id, ST_AsText(geom) AS w FROM spots
:area{{id}} :area {{w}}^^geo:wktLiteral <- SELECT id, ST_AsText(geom) AS w FROM areas
:{{id}} :edge {{geom}}^^geo:wktLiteral <- SELECT * FROM edges
"""
_BOX, _POINT = wkt("POLYGON((9 50,10 50,10 51,9 51,9 50))"), wkt("POINT(10 52)")


@pytest.fixture(scope="module")
def engine(geo_engine):
    return geo_engine(_SQL, _MAPPING)


def _check(engine, pattern, condition):
    query = f"SELECT ?x ?y {{ {pattern} FILTER({condition}) }}"
    assert " spatial_" in engine.explain(PREFIXES + query, plan=True)["plan"]
    # As a value, the condition is computed for each row.
    assert names(engine, query) == names(engine, query.replace(condition, f'STR({condition}) = "true"')) != []


@pytest.mark.parametrize("way", ["column", "call", "geography", "projected", "union", "keyless"])
@pytest.mark.parametrize(
    "condition",
    [
        f"geof:sfWithin(?a, {_BOX})",
        f"geof:ehContains({_BOX}, ?a)",
        f"geof:distance(?a, {_POINT}, uom:metre) < 60000",
        f"0.5 >= geof:distance({_BOX}, ?a, uom:degree)",
        f"geof:sfIntersects(geof:buffer({_POINT}, 60, uom:kilometre), ?a)",
    ],
    ids=["within", "contains", "near a point", "near a polygon", "buffer"],
)
def test_a_search_uses_the_index(engine, way, condition):
    _check(engine, f"?x :{way} ?a", condition)


@pytest.mark.parametrize("way", ["column", "call", "geography", "union", "keyless"])
@pytest.mark.parametrize("condition", ["geof:sfContains(?b, ?a)", "?d <= 20000"])
def test_a_join_uses_the_index(engine, way, condition):
    _check(engine, f"?x :{way} ?a . ?y :area ?b BIND(geof:distance(?a, ?b, uom:metre) AS ?d)", condition)


def test_the_index_serves_a_column_whose_axes_a_template_turns(engine):
    _check(engine, "?x :turned ?a", f"geof:sfWithin(?a, {wkt('POLYGON((50 9,51 9,51 10,50 10,50 9))')})")


def test_text_gives_what_columns_give(engine):
    query = "SELECT ?x ?y {{ ?x :{} ?a . ?y :area ?b FILTER(geof:sfWithin(?a, ?b)) }}".format
    assert names(engine, query("text")) == names(engine, query("column"))


@pytest.mark.parametrize(
    ("point", "metres", "expected"),
    [
        ("POINT(179.99 0)", 2300, ["1"]),
        ("POINT(0 89.99)", 2300, ["2"]),
        ("POINT(0.5 60.001)", 50, ["3"]),
        ("POINT(0 0)", '"INF"^^xsd:double', ["1", "2", "3"]),
        ("POINT(0 0)", '"NaN"^^xsd:double', []),
        ("POINT(0 60)", -1, []),
    ],
)
def test_a_search_reaches_past_the_edges_of_the_map(engine, point, metres, expected):
    query = f"SELECT ?x {{ ?x :edge ?a FILTER(geof:distance(?a, {wkt(point)}, uom:metre) < {metres}) }} ORDER BY ?x"
    assert [x for (x,) in answers(engine, query)] == expected
