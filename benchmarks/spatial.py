"""GeoSPARQL on a million points, against the SQL that a user of PostGIS would write."""

import tempfile
from functools import partial
from pathlib import Path

import psycopg

from benchmarks.measuring import median_times, table
from ontolive import Engine
from tests.geosparql.examples import GEO, PREFIXES, wkt
from tests.support.databases import execute
from tests.support.examples import write_files

_SQL = """
CREATE EXTENSION postgis;
SELECT setseed(0);
CREATE TABLE place (id int PRIMARY KEY, geom geometry(Point, 4326) NOT NULL);
INSERT INTO place SELECT id, ST_SetSRID(ST_MakePoint(5 + random() * 10, 45 + random() * 10), 4326)
    FROM generate_series(1, 1000000) AS id;
CREATE TABLE zone (id int PRIMARY KEY, geom geometry(Polygon, 4326) NOT NULL);
INSERT INTO zone SELECT id, ST_Buffer(geom, 0.1, 50) FROM place WHERE id <= 200;
CREATE TABLE stop (id int PRIMARY KEY, geom geometry(Point, 4326) NOT NULL);
INSERT INTO stop SELECT * FROM place WHERE id <= 1000;
CREATE INDEX ON place USING gist (geom);
CREATE INDEX ON zone USING gist (geom);
CREATE INDEX ON stop USING gist (geom);
-- Only the hand-written SQL can use this one.
CREATE INDEX ON place USING gist ((geom::geography))
"""
_SOURCES = {"a column": "SELECT id, geom AS shape FROM {}", "ST_AsText": "SELECT id, ST_AsText(geom) AS shape FROM {}"}
_PLACE = "?p a :place ; geo:asWKT ?a"
_HERE = "'POINT(10 50)'::geography"
_IRI = "'http://e/place/' || p.id"
_IN_ZONES = (
    "SELECT 'http://e/zone/' || z.id, count(*) FROM zone z JOIN place p ON ST_Within(p.geom, z.geom) GROUP BY z.id"
)
_CASES = {
    **{
        f"within {km} km of a point": (
            f"SELECT ?p {{ {_PLACE} FILTER(geof:distance(?a, {wkt('POINT(10 50)')}, uom:metre) <= {km * 1000}) }}",
            f"SELECT {_IRI} FROM place p WHERE ST_DWithin(p.geom::geography, {_HERE}, {km * 1000}, false)",
        )
        for km in (5, 50)
    },
    "count in each of 200 polygons": (
        f"SELECT ?z (COUNT(*) AS ?n) {{ {_PLACE} . ?z a :zone ; geo:asWKT ?b "
        "FILTER(geof:sfWithin(?a, ?b)) } GROUP BY ?z",
        _IN_ZONES,
    ),
    "the same, by `geo:sfWithin`": (
        "SELECT ?z (COUNT(*) AS ?n) { ?p a :place ; geo:sfWithin ?z . ?z a :zone } GROUP BY ?z",
        _IN_ZONES,
    ),
    "within 2 km of each of 1,000 points": (
        f"SELECT ?s ?p {{ {_PLACE} . ?s a :stop ; geo:asWKT ?b FILTER(geof:distance(?a, ?b, uom:metre) <= 2000) }}",
        f"SELECT 'http://e/stop/' || s.id, {_IRI} FROM stop s "
        "JOIN place p ON ST_DWithin(p.geom::geography, s.geom::geography, 2000, false)",
    ),
}


def _answer(engine, query):
    return b"".join(engine.query(PREFIXES + query).serialize("csv")).count(b"\n") - 1


def _fetched(connection, sql):
    return len(connection.execute(sql).fetchall())


def run(databases):
    dsn = databases.empty(_SQL)
    execute(dsn, "VACUUM ANALYZE")
    rows = []
    with tempfile.TemporaryDirectory() as folder, psycopg.connect(dsn, autocommit=True, options="-c jit=off") as direct:
        for way, source in _SOURCES.items():
            mapping = "\n".join(
                f":{name}/{{id}} a :{name} ; <{GEO}asWKT> {{shape}}^^<{GEO}wktLiteral> <- {source.format(name)}"
                for name in ("place", "zone", "stop")
            )
            with Engine(db=dsn, **write_files(Path(folder), mapping)) as engine:
                for name, (query, sql) in _CASES.items():
                    works = [partial(_answer, engine, query), partial(_fetched, direct, sql)]
                    found, expected = (work() for work in works)
                    assert found == expected, name
                    ours, theirs = median_times(works)
                    rows.append([f"{name}, through {way}", found, ours, theirs, ours / theirs])
    table(
        "GeoSPARQL on a million points, in milliseconds", ["query", "rows", "Ontolive", "hand-written", "ratio"], rows
    )
