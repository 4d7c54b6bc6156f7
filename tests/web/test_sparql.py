"""`/sparql` and the other routes that read, on a real server."""

import gzip
import json
from urllib.parse import urlencode

import pytest
import rdflib
from prometheus_client.parser import text_string_to_metric_families
from SPARQLWrapper import CSV, JSON, JSONLD, RDFXML, TURTLE, XML, SPARQLWrapper

from ontolive import Engine, create_app
from tests.support.examples import PREFIX, flags, write_files
from tests.support.servers import eventually, serving
from tests.support.wsgi import hosting

MAPPING = """:i{n} a :A ; :n {n} <- SELECT generate_series(1, 50) n
    GRAPH :g { :a :in :b } <- SELECT 1
    <{u}> a :Broken <- SELECT 'not an iri' u"""
QUERY = PREFIX + "SELECT ?x { ?x a :B ; :n 1 }"


@pytest.fixture(scope="module")
def server(scratch, tmp_path_factory):
    arguments = flags(scratch, tmp_path_factory.mktemp("web"), MAPPING, ":A rdfs:subClassOf :B .")
    with serving(*arguments, workers=2, env={"ONTOLIVE_CORS_ORIGINS": "https://app.example"}) as running:
        yield running


def test_get_and_both_posts(server):
    replies = [
        server.query(QUERY),
        server.request(
            "POST", "/sparql", urlencode({"query": QUERY}), {"Content-Type": "application/x-www-form-urlencoded"}
        ),
        server.request("POST", "/sparql", QUERY, {"Content-Type": "application/sparql-query"}),
        server.query(QUERY + " " * 50_000),
    ]
    assert [(reply.rows(), reply.headers["TBox-Version"]) for reply in replies] == [([{"x": "http://e/i1"}], "0")] * 4
    assert server.query(QUERY, entailment="none").rows() == []


def test_sparqlwrapper_gets_each_format(server):
    def ask(text, format):
        client = SPARQLWrapper(f"{server.url}/sparql", returnFormat=format)
        client.setQuery(text)
        return client.queryAndConvert()

    assert ask(QUERY, JSON)["results"]["bindings"] == [{"x": {"type": "uri", "value": "http://e/i1"}}]
    assert ask(QUERY, XML).getElementsByTagName("uri")[0].firstChild.data == "http://e/i1"
    assert ask(QUERY, CSV) == b"x\r\nhttp://e/i1\r\n"
    graphs = [ask(PREFIX + "DESCRIBE :i1", format) for format in (RDFXML, JSONLD, TURTLE)]
    assert [len(graph) for graph in (*graphs[:2], rdflib.Graph().parse(data=graphs[2]))] == [3, 3, 3]


def test_negotiation_compression_datasets_and_cors(server):
    assert server.query(QUERY, {"Accept": "text/csv;q=0.5, text/tab-separated-values"}).text == "?x\n<http://e/i1>\n"
    packed = server.query(PREFIX + "SELECT * { ?x :n ?n }", {"Accept-Encoding": "gzip"})
    assert packed.headers["Content-Encoding"] == "gzip" and gzip.decompress(packed.body).count(b'"x":') == 50
    assert len(server.query("SELECT * { ?s ?p ?o }", **{"default-graph-uri": "http://e/g"}).rows()) == 1
    allowed = [
        server.request("OPTIONS", "/sparql", None, {"Origin": origin}).headers["Access-Control-Allow-Origin"]
        for origin in ("https://app.example", "https://other.example")
    ]
    assert allowed == ["https://app.example", None]
    assert (None, None, rdflib.URIRef(f"{server.url}/sparql")) in rdflib.Graph().parse(data=server.get("/sparql").text)


@pytest.mark.parametrize(
    ("query", "headers", "parameters", "status", "code"),
    [
        ("SELECT * {\n ?s ?p }", {}, {}, 400, "syntax-error"),
        (QUERY, {}, {"entailment": "certian"}, 400, "invalid-input"),
        (QUERY, {"Accept": "image/png"}, {}, 406, "not-acceptable"),
        ("INSERT DATA { <a:a> <a:b> <a:c> }", {}, {}, 422, "update-refused"),
        ("SELECT * { SERVICE <http://127.0.0.1:1/sparql> { ?s ?p ?o } }", {}, {}, 422, "service-refused"),
        (PREFIX + "SELECT * { ?x a :Broken }", {}, {}, 500, "data-error"),
    ],
)
def test_errors_are_problem_documents(server, query, headers, parameters, status, code):
    reply = server.query(query, headers, **parameters)
    assert (reply.status, reply.headers["Content-Type"], reply.json()["code"]) == (
        status,
        "application/problem+json",
        code,
    )
    assert code != "syntax-error" or reply.json()["position"] == {"line": 2, "column": 8}


def test_text_in_a_query_stays_text(server):
    for text in ("'); SELECT pg_sleep(100); --", "\\\\' || {0} $1 %s"):
        query = f'{PREFIX}SELECT ?v {{ BIND("{text}" AS ?v) ?x :n 1 FILTER(?v = "{text}") }}'
        assert server.query(query).rows() == [{"v": text.replace("\\\\", "\\")}]


def test_sql_is_not_shown_to_remote_clients(server):
    local, remote = (
        server.get("/explain", headers, query=QUERY, plan="true").json()
        for headers in ({}, {"X-Forwarded-For": "192.0.2.1"})
    )
    assert "Scan" in local["plan"] and local["axioms"] == remote["axioms"] == [":A rdfs:subClassOf :B"]
    assert remote.keys().isdisjoint({"sql", "plan", "parameters"})


def test_impact_and_consistency(server):
    assert server.get("/impact", query=QUERY).json()["axioms"] == [
        {"axiom": ":A rdfs:subClassOf :B", "size": 1, "reduction": 1}
    ]
    assert server.get("/impact", query=QUERY, format="svg").text.startswith("<svg")
    assert server.get("/consistency").json()["consistent"] is True


def test_metrics_add_up_over_workers_and_logs_carry_the_request_s_id(server):
    def samples():
        return {
            (s.name, *s.labels.values()): s.value
            for family in text_string_to_metric_families(server.get("/metrics").text)
            for s in family.samples
        }

    before = eventually(lambda: (found := samples())[("ontolive_workers",)] == 2 and found)
    replies = [server.query(QUERY, {"X-Request-Id": f"mine-{n}"}) for n in range(40)]
    after, executed = samples(), ("ontolive_stage_seconds_count", "execute")
    assert after[executed] - before[executed] == 40 and after["ontolive_cache_lookups_total", "hit"] >= 38
    assert replies[7].headers["X-Request-Id"] == "mine-7" and '"request_id": "mine-7"' in server.output()


@pytest.mark.parametrize("route", ["/sparql", "/explain", "/impact", "/consistency"])
def test_every_route_that_reads_heeds_the_least_version(scratch, tmp_path, route):
    with Engine(db=scratch, **write_files(tmp_path, MAPPING)) as engine, hosting(create_app(engine)) as server:
        assert server.get(route, {"TBox-Min-Version": "1"}, query=QUERY).json()["code"] == "version-not-reached"
        assert server.get(route, query=QUERY, min_version=1).status == 503
        engine.change(add=":A rdfs:subClassOf :B .")
        assert server.get(route, {"TBox-Min-Version": "1"}, query=QUERY).status == 200


def test_a_query_is_answered_and_explained_under_an_earlier_version(scratch, tmp_path):
    with Engine(db=scratch, **write_files(tmp_path, MAPPING)) as engine, hosting(create_app(engine)) as server:
        engine.change(add=":A rdfs:subClassOf :B .")
        earlier = server.query(QUERY, version=0)
        assert (earlier.rows(), earlier.headers["TBox-Version"], len(server.query(QUERY).rows())) == ([], "0", 1)
        assert [len(server.get("/explain", query=QUERY, version=n).json()["axioms"]) for n in (0, 1)] == [0, 1]
        assert [server.query(QUERY, version=text).status for text in ("2", "-1")] == [422, 400]


def test_a_mistyped_term_gets_a_hint(server):
    assert server.query(QUERY).headers["Query-Warning"] is None
    reply = server.query(PREFIX + "SELECT * { ?x a :Brokén }")
    assert reply.rows() == [] and ":Broken?" in json.loads(reply.headers["Query-Warning"])
    many = server.query(PREFIX + "ASK { ?x a " + ", ".join(f":Broken{n}" for n in range(50)) + " }")
    assert 0 < len(many.headers.get_all("Query-Warning")) <= 5
