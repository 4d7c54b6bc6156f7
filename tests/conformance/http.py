"""Runs the W3C tests that need servers: the protocol's, and those of SERVICE."""

import contextlib

import pyoxigraph as ox

from ontolive import Engine, create_app
from ontolive.sources.postgres.embedded import free_port
from tests.conformance import sparql
from tests.support.databases import temporary_database
from tests.support.manifests import MF, QT, sparql_tests
from tests.support.wsgi import hosting

HT = "http://www.w3.org/2011/http#"
CNT = "http://www.w3.org/2011/content#"
UT = "http://www.w3.org/2009/sparql/tests/test-update#"
_MEDIA_TYPES = {
    "boolean": "application/sparql-results+",
    "tabular": "application/sparql-results+",
    "RDF": "text/turtle",
}


def protocol_tests(corpus):
    """Those about queries."""
    return [entry for entry in sparql_tests(corpus) if entry.kind == "ProtocolTest" and "update" not in entry.name]


def run_protocol(entry, dsn, folder):
    label = "http://www.w3.org/2000/01/rdf-schema#label"
    graphs = entry.resource.all(UT + "graphData")
    quads = [
        (*triple, data.one(label).value) for data in graphs for triple in sparql.triples_in(data.one(UT + "graph"))
    ]
    with Engine(**sparql.serve_quads(dsn, folder, quads)) as engine, hosting(create_app(engine)) as server:
        for request in entry.action.one(HT + "requests").members():
            listed, body, expected = (request.one(HT + name) for name in ("headers", "body", "resp"))
            headers = {
                h.one(HT + "fieldName").value: h.one(HT + "fieldValue").value
                for h in (listed.members() if listed else ())
            }
            data = body and body.one(CNT + "chars").value.encode(body.one(CNT + "characterEncoding").value)
            path = request.one(HT + "absolutePath").value.replace("/sparql/", "/sparql")
            reply = server.request(request.one(HT + "methodName").value, path, data, headers)
            assert any(
                status.value.endswith(f"{reply.status // 100}xx") for status in expected.all(MF + "expectedStatus")
            ), reply.text
            if kind := expected.one(MF + "expectedFormat"):
                assert reply.headers["Content-Type"].startswith(_MEDIA_TYPES[kind.value])
            if truth := expected.one(MF + "expectedBoolean"):
                assert reply.json()["boolean"] == (truth.value == "true")


def run_service(entry, postgres, folder):
    """Each remote endpoint is another Ontolive on loopback, whose address takes the place of the test's."""
    remotes = entry.action.all(QT + "serviceData")
    ports = {remote.one(QT + "endpoint").value: free_port() for remote in remotes}
    urls = {name: f"http://127.0.0.1:{port}/sparql" for name, port in ports.items()}

    def local(term):
        return ox.NamedNode(urls[term.value]) if isinstance(term, ox.NamedNode) and term.value in urls else term

    with contextlib.ExitStack() as stack:

        def engine(action):
            quads = [(s, p, local(o), g) for s, p, o, g in sparql.quads_of(action)]
            settings = sparql.serve_quads(stack.enter_context(temporary_database(postgres)), folder, quads)
            return stack.enter_context(Engine(**settings, entailment="none", service_allow=list(urls.values())))

        for remote in remotes:
            stack.enter_context(hosting(create_app(engine(remote)), ports[remote.one(QT + "endpoint").value]))
        text = sparql.query_text(entry)
        for name, url in urls.items():
            text = text.replace(f"<{name}>", f"<{url}>")
        sparql.compare(entry, engine(entry.action), text, local)
