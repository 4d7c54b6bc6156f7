"""Geometry literals mean the same as constants and as text in a column, and bad ones are unbound."""

import random
import re

import psycopg
import pytest
import shapely

from ontolive.terms import Literal
from tests.geosparql.examples import CRS84, EPSG, GEO, answers, names, value

_RING = "0 0,4 0,4 4,0 0"
_GML = 'xmlns:g="http://www.opengis.net/gml/3.2"'
_LINEAR = "<g:LinearRing><g:posList>{}</g:posList></g:LinearRing>"
_POLYGON = f"<g:Polygon><g:exterior>{_LINEAR.format('0 0 4 0 4 4 0 0')}</g:exterior></g:Polygon>"
#: For each datatype, texts with the shape that they stand for, in their own order of axes, or None.
CASES = {
    "wktLiteral": {
        "POINT(1 2)": "POINT(1 2)",
        f"\n <{CRS84}>\tpoint ( +1.  -.2e+1 )\r\n": "POINT(1 -2)",
        f"<{EPSG}4326> Point(1 2)": "POINT(1 2)",
        "LineString Z (1 2 3, 4 5 6)": "LINESTRING(1 2,4 5)",
        "POINTM(1 2 3)": "POINT(1 2)",
        "POLYGON((0 0,4 0,4 4,0.0 0e0),(2 1,3 1,3 2,2 1))": f"POLYGON(({_RING}),(2 1,3 1,3 2,2 1))",
        "MULTIPOINT(EMPTY,1 2,(3 4))": "MULTIPOINT(1 2,3 4)",
        "MULTILINESTRING((1 2,3 4),(5 6,7 8))": "MULTILINESTRING((1 2,3 4),(5 6,7 8))",
        f"MULTIPOLYGON((({_RING})),EMPTY)": f"POLYGON(({_RING}))",
        f"GEOMETRYCOLLECTION(POINT EMPTY,GEOMETRYCOLLECTION(POLYGON(({_RING}))))": f"POLYGON(({_RING}))",
        "": "POINT EMPTY",
        "polygon empty": "POINT EMPTY",
        **dict.fromkeys(["north", "POINT(1)", "POINT(1,2)", "POINT(1 2", "POINT(1e999 2)", "POINT(1.e1 2)"]),
        **dict.fromkeys(["LINESTRING(1 2)", "LINESTRING(1 2 3 4,5 6)", "POLYGON((0 0,1 1,0 0))", "POINT(NaN 1)"]),
        **dict.fromkeys(["POLYGON((0 0,4 0,4 4,0 1))", f"MULTIPOLYGON((({_RING})),((5 5,6 5,6 6,5 6)))"]),
        **dict.fromkeys([f"<{EPSG}999999> POINT(1 2)", "<http://e/crs> POINT(1 2)", f"<{EPSG}4978> POINT(1 2)"]),
        **dict.fromkeys(["SRID=4326;POINT(1 2)", "POINT(٣ 2)", f"POINT({'9' * 400} 1)", "POINT(1 2)'; --"]),
    },
    "gmlLiteral": {
        f'<?xml version="1.0"?>\n<g:Point {_GML} srsName="{CRS84}"> <g:pos>1 2 3</g:pos> </g:Point>': "POINT(1 2)",
        "<Point srsName='urn:ogc:def:crs:EPSG::4326'><name>A 1</name><pos>1 2</pos></Point>": "POINT(1 2)",
        '<Point srsName="EPSG:4326"><coordinates>1,2</coordinates></Point>': "POINT(2 1)",
        '<LineString><posList srsDimension="3">1 2 3 4 5 6</posList></LineString>': "LINESTRING(1 2,4 5)",
        "<LineString><pos>1 2</pos><pos>3 4</pos></LineString>": "LINESTRING(1 2,3 4)",
        "<LineString><coordinates>1,2,0 3,4,0</coordinates></LineString>": "LINESTRING(1 2,3 4)",
        "<Curve><segments><LineStringSegment><posList>1 2 3 4</posList></LineStringSegment></segments></Curve>": (
            "LINESTRING(1 2,3 4)"
        ),
        _POLYGON.replace("</g:P", f"<g:interior>{_LINEAR.format('2 1 3 1 3 2 2 1')}</g:interior></g:P"): (
            f"POLYGON(({_RING}),(2 1,3 1,3 2,2 1))"
        ),
        f"<g:MultiSurface><g:surfaceMember>{_POLYGON}</g:surfaceMember></g:MultiSurface>": f"POLYGON(({_RING}))",
        "<MultiPoint><pointMembers><Point><pos>1 2</pos></Point><Point><pos>3 4</pos></Point></pointMembers>"
        "</MultiPoint>": "MULTIPOINT(1 2,3 4)",
        "<Envelope><lowerCorner>0 0</lowerCorner><upperCorner>1 2</upperCorner></Envelope>": (
            "POLYGON((0 0,1 0,1 2,0 2,0 0))"
        ),
        "<Point><pos/></Point>": "POINT EMPTY",
        " ": "POINT EMPTY",
        **dict.fromkeys(["POINT(1 2)", "<Point><pos>1 2</pos>", "<LineString><posList>1 2 3</posList></LineString>"]),
        "<Curve><segments><Arc><posList>0 0 1 1 2 0</posList></Arc></segments></Curve>": None,
    },
    "geoJSONLiteral": {
        '{"type": "Point", "coordinates": [1, 2e0, 3]}': "POINT(1 2)",
        '{"bbox": [1,2,3,4], "coordinates": [[1,2],[3,4]], "type": "LineString"}': "LINESTRING(1 2,3 4)",
        '{"type":"MultiPolygon","coordinates":[[[[0,0],[4,0],[4,4],[0,0]]]]}': f"POLYGON(({_RING}))",
        '{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[1,2]},'
        '{"coordinates":[[3,4]],"type":"MultiPoint"}]}': "MULTIPOINT(1 2,3 4)",
        '{"type":"Point","crs":{"type":"name","properties":{"name":"EPSG:4326"}},"coordinates":[1,2]}': "POINT(1 2)",
        '{"type":"Point","coordinates":[]}': "POINT EMPTY",
        '{"type":"Point","crs":{"type":"name","properties":{"name":"EPSG:3857"}},"coordinates":[1,2]}': None,
        **dict.fromkeys(["POINT(1 2)", '{"type":"Point"}', '{"type":"Polygon","coordinates":[[1,2]]}', "{"]),
    },
}


@pytest.fixture(scope="module")
def engine(geo_engine):
    mapping = "\n".join(f":{{id}} :{datatype} {{text}}^^geo:{datatype} <- SELECT * FROM texts" for datatype in CASES)
    return geo_engine("CREATE TABLE texts (id int PRIMARY KEY, text text)", mapping)


def _store(dsn, texts):
    with psycopg.connect(dsn) as connection:
        connection.execute("TRUNCATE texts")
        connection.cursor().executemany("INSERT INTO texts VALUES (%s, %s)", list(enumerate(texts)))


def _stored(engine, datatype, expression="geof:asWKT(?text)"):
    rows = answers(engine, f"SELECT ?id ({expression} AS ?value) {{ ?id :{datatype} ?text }}")
    return [text for _, text in sorted(rows, key=lambda row: int(row[0]))]


@pytest.mark.parametrize("datatype", CASES)
def test_a_literal_is_its_shape_or_unbound(engine, spatial, datatype):
    _store(spatial, CASES[datatype])
    for (text, expected), stored in zip(CASES[datatype].items(), _stored(engine, datatype), strict=True):
        assert value(engine, f"geof:asWKT({Literal(text, GEO + datatype)})") == stored, text
        if expected is None:
            assert stored is None, text
        else:
            assert shapely.from_wkt(stored.rpartition(">")[2]).equals(shapely.from_wkt(expected)), text


@pytest.mark.parametrize("datatype", CASES)
def test_no_text_makes_the_query_fail(engine, spatial, datatype):
    rng = random.Random(0)
    samples = [re.findall(r"\w+|.", text) for text, shape in CASES[datatype].items() if shape]
    noise = [token for sample in samples for token in sample]
    mutants = []
    for sample in rng.choices(samples, k=1500):
        place = rng.randrange(len(sample) + 1)
        mutants.append("".join(sample[:place] + rng.choices(noise, k=rng.randint(0, 2)) + sample[place + 1 :]))
    _store(spatial, mutants)
    stored = _stored(engine, datatype)
    assert 50 < stored.count(None) < len(stored) - 20
    for text, shape in zip(mutants[:60], stored, strict=False):
        assert value(engine, f"geof:asWKT({Literal(text, GEO + datatype)})") == shape, text
    assert any(_stored(engine, datatype, "geof:relate(geof:boundary(?text), geof:convexHull(?text))"))


def test_a_spatial_column_is_written_in_its_system_and_notation(geo_engine):
    engine = geo_engine(
        """CREATE TABLE sites (plain geometry(Point, 4326), round geography, utm geometry(Point, 25832),
            etrs geometry(Point, 4258), mixed geometry);
        INSERT INTO sites VALUES ('POINT(1 2)', 'POINT(1 2)', 'POINT(1 2)', 'POINT(1 2)', 'POINT(1 2)'),
            (NULL, NULL, NULL, NULL, 'SRID=3035;POINT(1 2)'), (NULL, NULL, NULL, NULL, 'SRID=4326;POINT(3 4)')""",
        ":s :wkt {plain}^^geo:wktLiteral, {round}^^geo:wktLiteral, {utm}^^geo:wktLiteral, {etrs}^^geo:wktLiteral, "
        f'{{mixed}}^^geo:wktLiteral, "<{EPSG}25832> {{utm}}"^^geo:wktLiteral ; '
        ":other {etrs}^^geo:gmlLiteral, {plain}^^geo:geoJSONLiteral <- SELECT * FROM sites",
    )
    assert names(engine, "SELECT ?text (geof:getSRID(?text) AS ?system) { :s :wkt ?text }") == [
        f"<{EPSG}25832> POINT(1 2) {EPSG}25832",
        f"<{EPSG}3035> POINT(2 1) {EPSG}3035",
        f"<{EPSG}4258> POINT(2 1) {EPSG}4258",
        f"POINT(1 2) {CRS84}",
        f"POINT(3 4) {CRS84}",
    ]
    assert names(engine, "SELECT ?text (geof:asWKT(?text) AS ?back) { :s :other ?text }") == [
        f'<gml:Point xmlns:gml="http://www.opengis.net/gml/3.2" srsName="{EPSG}4258"><gml:pos>2 1</gml:pos></gml:Point>'
        f" <{EPSG}4258> POINT(2 1)",
        '{"type":"Point","coordinates":[1,2]} POINT(1 2)',
    ]
