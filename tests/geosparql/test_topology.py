"""The query rewrite extension: topological properties follow from geometries."""

import pytest

from ontolive.errors import Unsupported
from tests.geosparql.examples import GEO, answers, names

_SQL = """
CREATE TABLE lands (id text PRIMARY KEY, geom geometry(Polygon, 4326));
INSERT INTO lands VALUES ('west', ST_MakeEnvelope(0, 0, 4, 4, 4326)), ('east', ST_MakeEnvelope(4, 0, 8, 4, 4326));
CREATE TABLE wells (id text PRIMARY KEY, gml text);
INSERT INTO wells VALUES ('well', '<Point><pos>1 1</pos></Point>'), ('dry', 'unknown')
"""
_MAPPING = """
:{id} a :Land ; :outline :shape/{id} . :shape/{id} geo:asWKT {geom}^^geo:wktLiteral <- SELECT * FROM lands
:{id} a :Well ; geo:asGML {gml}^^geo:gmlLiteral <- SELECT * FROM wells
:well geo:sfWithin :west . :west geo:sfWithin :world <- SELECT 1
GRAPH :old { :old/{id} geo:asWKT {geom}^^geo:wktLiteral } <- SELECT * FROM lands
"""
_DEFAULT = f"<http://e/outline> rdfs:subPropertyOf <{GEO}hasDefaultGeometry> ."


@pytest.fixture(scope="module")
def engine(geo_engine):
    return geo_engine(_SQL, _MAPPING, _DEFAULT + " geo:sfTouches rdfs:subPropertyOf :near ; rdfs:range :Thing .")


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT ?x { :east geo:sfTouches ?x }", ["shape/west", "west"]),
        ("SELECT ?x { :well geo:sfWithin ?x }", ["shape/west", "well", "west"]),
        ("SELECT ?x ?y { ?x a :Well ; geo:sfWithin ?y . ?y a :Land }", ["well west"]),
        ("SELECT ?x { ?x a :Well ; geo:sfEquals ?x }", ["well"]),
        ("SELECT DISTINCT ?x { ?x a :Land ; geo:sfTouches [] }", ["east", "west"]),
        ("SELECT ?x { ?x a :Land FILTER NOT EXISTS { ?x geo:ehContains ?y } }", ["east"]),
        ("SELECT ?x { :well geo:sfWithin+ ?x }", ["shape/west", "well", "west", "world"]),
        ("SELECT ?x { :east geo:rcc8dc ?x }", []),
        ("SELECT ?g ?x { GRAPH ?g { :old\\/east geo:rcc8ec ?x } }", ["old old/west"]),
        ("SELECT ?p { :east ?p :west }", []),
        ("SELECT ?x { :east :near ?x }", []),
    ],
)
@pytest.mark.parametrize("entailment", ["named", "certain"])
def test_a_property_holds_where_a_pattern_names_it(engine, query, expected, entailment):
    assert names(engine, query, entailment=entailment) == expected


def test_without_entailment_only_the_mapping_counts(engine):
    assert names(engine, "SELECT * { ?x geo:sfWithin ?y }", entailment="none") == ["well west", "west world"]


def test_it_follows_the_ontology(engine):
    query = "SELECT ?x { :shape\\/east geo:sfTouches ?x }"
    assert names(engine, query) == ["shape/west", "west"]
    engine.change(remove=_DEFAULT)
    assert names(engine, query) == ["shape/west"]
    engine.change(add=_DEFAULT)
    assert names(engine, query) == ["shape/west", "west"]


def test_without_postgis_only_a_mapped_property_is_answered(engine_for):
    engine = engine_for(None, f':a <{GEO}sfWithin> :b ; <{GEO}asWKT> "POINT(1 2)"^^<{GEO}wktLiteral> <- SELECT 1')
    assert answers(engine, "SELECT * { ?x geo:sfWithin ?y }") == [("a", "b")]
    with pytest.raises(Unsupported, match="needs PostGIS"):
        answers(engine, "SELECT * { ?x geo:sfTouches ?y }")
