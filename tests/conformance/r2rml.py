"""Runs the W3C R2RML test cases."""

import psycopg
import pyoxigraph as ox

from ontolive import Engine, OntoliveError
from ontolive.sparql.descriptions import EVERYTHING
from tests.reference.comparison import difference, same_rows
from tests.support.engines import on_postgres
from tests.support.manifests import Resource

TEST = "http://purl.org/NET/rdb2rdf-test#"


def cases(corpus):
    """Each case by its name."""
    graph = {}
    for quad in ox.parse(path=corpus / "w3c-r2rml" / "manifest.ttl", base_iri="urn:manifest"):
        graph.setdefault((quad.subject, quad.predicate.value), []).append(quad.object)
    nodes = [Resource(graph, subject) for subject, predicate in graph if predicate == TEST + "mappingDocument"]
    return dict(sorted((node.one("http://purl.org/dc/terms/identifier").value, node) for node in nodes))


def run(corpus, name, dsn, folder, on=on_postgres, **settings):
    case, root = cases(corpus)[name], corpus / "w3c-r2rml"
    script = case.one(TEST + "database").one(TEST + "sqlScriptFile").value.replace("d016.", "d016-postgresql.")
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(
            b"DROP SCHEMA public CASCADE; CREATE SCHEMA public;" + (root / "databases" / script).read_bytes()
        )
    must_fail = case.one(TEST + "hasExpectedOutput").value == "false"
    mapping = root / name / case.one(TEST + "mappingDocument").value
    try:
        with Engine(**on(dsn, folder), mappings=[mapping], base_iri="http://example.com/base/", **settings) as engine:
            rows = ox.parse_query_results(
                b"".join(engine.query(EVERYTHING).serialize("json")), ox.QueryResultsFormat.JSON
            )
            ours = [(row["s"], row["p"], row["o"], row["g"] or ox.DefaultGraph()) for row in rows]
    except OntoliveError as error:
        assert must_fail, error
        return
    assert not must_fail, "it was accepted"
    theirs = list({tuple(quad) for quad in ox.parse(path=root / name / case.one(TEST + "output").value)})
    assert same_rows(ours, theirs), f"extra: {difference(ours, theirs)[:4]}\nmissing: {difference(theirs, ours)[:4]}"
