"""Reasoning in front of a real Oxigraph server, and in front of stores that misbehave."""

import base64
import socket
import time
from collections import Counter
from urllib.parse import urlencode

import pytest

from ontolive import Engine, SourceError, Unsupported, create_app
from ontolive.sources.postgres.embedded import free_port
from tests.generators import ontologies
from tests.generators.queries import Queries
from tests.support import stores
from tests.support.corpus import expected_counts, load_benchmark, queries
from tests.support.examples import PREFIX, rows, some, write_files
from tests.support.relay import Relay
from tests.support.servers import run, serving
from tests.support.worlds import check, seeds, through, world
from tests.support.wsgi import hosting


@pytest.fixture(scope="module")
def store():
    with stores.oxigraph() as running:
        yield running


@pytest.mark.parametrize("profile", ["ql", "elhi"])
def test_generated_cases_agree_with_the_reference(scratch, tmp_path, store, profile):
    tally = Counter()
    for seed in seeds(40 if profile == "ql" else 15):
        with world(seed, scratch, tmp_path, profile=profile, graphs=seed % 2) as case:
            # Oxigraph keeps the values of numbers, not their spelling, which is what STR and sameTerm see.
            case.quads = {quad for quad in case.quads if "XMLSchema#double" not in str(quad[2])}
            store.load("".join(" ".join(str(term) for term in quad if term) + " .\n" for quad in case.quads).encode())
            with Engine(upstream=store.url, ontologies=case.settings["ontologies"], profile=profile) as engine:
                generator = Queries(case.rng, reference := case.reference())
                for number in range(16):
                    if number == 10:
                        case.axioms.append(ontologies.axiom(case.rng, profile))
                        engine.change(add=ontologies.turtle(case.axioms[-1:]))
                        reference = case.reference()
                    query = generator.conjunctive() if number % 2 else generator.any()
                    try:
                        mode = case.rng.choice(["certain", "certain", "certain", "named", "none"])
                        tally["compared"] += (
                            check([through(engine)], reference, query, mode, case.description) is not None
                        )
                    except Unsupported as refusal:
                        assert refusal.code in ("unsupported-graph", "unsupported-path", "recursive-rewriting")
                        tally["refused"] += 1
    assert tally["compared"] > (10 if profile == "ql" else 1) * tally["refused"]


def test_materialised_lubm_gives_its_counts_also_after_changes(database, corpus, store):
    folder, dsn, secret = corpus / "lubm", database(), {"Authorization": "Bearer s"}
    load_benchmark(dsn, folder)
    store.load(run("materialize", "--db", dsn, "--mapping", folder / "mapping.ttl").stdout.encode())
    axiom = "<{0}Professor> rdfs:subClassOf <{0}Student> .".format("http://swat.cse.lehigh.edu/onto/univ-bench.owl#")
    with serving(
        "--upstream", store.url, "--ontology", folder / "ontology.owl", env={"ONTOLIVE_TBOX_SECRET": "s"}
    ) as server:
        assert server.request("POST", "/tbox/changes", {"add": axiom}, secret).status == 200
        assert len(server.query(queries(folder)["q06"]).rows()) > expected_counts(folder)["q06"]
        assert server.request("POST", "/tbox/changes", {"remove": axiom}, secret).status == 200
        assert {name: len(server.query(text).rows()) for name, text in queries(folder).items()} == expected_counts(
            folder
        )
        assert "VALUES" in server.get("/explain", query=queries(folder)["q06"]).json()["sparql"]


@pytest.mark.parametrize("path", [":p*", "(:p?)+", "(:q|:p*)+", "(^(:p?/:q?))+"])
def test_a_path_that_may_stay_reaches_terms_that_the_store_lacks(store, tmp_path, path):
    store.load(b"<http://e/a> <http://e/p> <http://e/a> .")
    files = write_files(tmp_path, "", f":A rdfs:subClassOf :B . {some(':q', ':A')} rdfs:subClassOf :A .")
    with Engine(upstream=store.url, ontologies=files["ontologies"], profile="elhi") as engine:
        assert {":A :A", ":B :B", ":a :a"} <= set(rows(engine, f"SELECT ?x ?y {{ ?x {path} ?y }}"))
        assert rows(engine, f"SELECT ?y {{ :nowhere {path} ?y }}") == [":nowhere"]


@pytest.mark.parametrize(
    ("query", "answer"),
    [
        ("SELECT ?x FROM :g FROM :h { ?x :p ?y }", [":a"]),
        ("SELECT ?x FROM :g FROM :g { ?x :p ?y }", [":a"]),
        ("SELECT (COUNT(*) AS ?n) FROM :g FROM :h { :a :p :b }", ["1"]),
        ("SELECT ?g FROM NAMED :g FROM NAMED :g FROM NAMED :h { GRAPH ?g { ?x :p ?y } }", [":g", ":h"]),
        ("SELECT * { GRAPH :g { :z :p* ?y } }", [":z"]),
        ("SELECT * { GRAPH :none { :z :p* ?y } }", []),
        ("SELECT * { GRAPH :none { BIND(1 AS ?y) } }", []),
        ("SELECT * FROM NAMED :h { GRAPH :g { :z :p* ?y } }", []),
        ("SELECT * FROM NAMED :g { GRAPH :g { :z :p* ?y } }", [":z"]),
    ],
)
def test_a_dataset_has_its_own_graphs_and_each_triple_once(store, query, answer):
    store.load("".join(f"<http://e/a> <http://e/p> <http://e/b> <http://e/{name}> .\n" for name in "gh").encode())
    with Engine(upstream=store.url) as engine:
        assert rows(engine, query) == answer


def test_check_and_the_refusal_of_recursion(store, tmp_path):
    store.load(b"<http://e/a> <http://e/p> <http://e/a> .")
    files = write_files(tmp_path, "", f":p a owl:IrreflexiveProperty . {some(':q', ':A')} rdfs:subClassOf :A .")
    with Engine(upstream=store.url, ontologies=files["ontologies"], profile="elhi") as engine:
        assert engine.check()["violations"][0]["individuals"] == ["http://e/a"]
        with pytest.raises(Unsupported, match=":A is defined recursively"):
            rows(engine, "SELECT * { ?x a :A }")


_WHOLE = b'{"head": {"vars": ["x"]}, "results": {"bindings": [{"x": {"type": "uri", "value": "http://e/a"}}]}}'


def _store(status="200 OK", body=_WHOLE, headers=(), delay=0, seen=None):
    def application(environ, start_response):
        time.sleep(delay)
        if seen is not None:
            seen.append((environ["REQUEST_METHOD"], environ.get("HTTP_AUTHORIZATION")))
        start_response(status, list(headers))
        return [body]

    return application


@pytest.mark.parametrize(
    ("application", "status"),
    [
        (_store("500 Internal Server Error", b"out of memory"), 503),
        (_store(body=_WHOLE[:-4]), 503),
        (_store(body=b"<html>Log in</html>"), 503),
        (_store(body=b'{"head": {}, "boolean": true}'), 503),
        (_store(headers=[("X-SPARQL-MaxRows", "1")]), 503),
        (_store("302 Found", headers=[("Location", "/elsewhere")]), 503),
        (_store(delay=1), 504),
    ],
)
def test_a_fault_upstream_is_never_a_short_answer(application, status):
    with (
        hosting(application) as remote,
        Engine(upstream=remote.url, upstream_timeout=0.3 if status == 504 else 30) as engine,
        hosting(create_app(engine)) as server,
    ):
        reply = server.query("SELECT ?x { ?x ?p ?o }")
    assert (reply.status, reply.headers["Content-Type"]) == (status, "application/problem+json")


def test_credentials_are_sent_and_never_shown_and_a_long_query_is_posted():
    seen = []
    with hosting(_store(seen=seen)) as remote, Engine(upstream=remote.url.replace("//", "//me:s%40cret@")) as engine:
        assert rows(engine, "SELECT ?x { ?x :p 1 }") == rows(engine, f"SELECT ?x {{ ?x :p '{'x' * 5000}' }}") == [":a"]
    assert seen == [(method, "Basic " + base64.b64encode(b"me:s@cret").decode()) for method in ("GET", "POST")]
    with Engine(upstream=f"http://me:hunter2@127.0.0.1:{free_port()}/") as engine, pytest.raises(SourceError) as fault:
        bool(engine.query(PREFIX + "ASK {}"))
    assert "cannot be reached" in str(fault.value) and "hunter2" not in str(fault.value)


@pytest.mark.parametrize(("theirs", "ours"), [("400 Bad Request", 422), ("404 Not Found", 500), ("429 Slow Down", 503)])
def test_only_a_passing_fault_upstream_invites_a_retry(theirs, ours):
    with hosting(_store(theirs, b"no")) as remote, Engine(upstream=remote.url) as engine:
        reply = create_app(engine).test_client().get("/sparql", query_string={"query": "SELECT ?x { ?x ?p ?o }"})
    assert (reply.status_code, "Retry-After" in reply.headers) == (ours, ours == 503)


def test_connections_are_kept_alive_and_replaced_when_the_store_has_closed_them(store):
    store.load(b"<http://e/a> <http://e/p> <http://e/b> .")
    with Relay("127.0.0.1", store.port) as relay, Engine(upstream=f"http://127.0.0.1:{relay.port}/query") as engine:
        for _ in range(3):
            assert rows(engine, "SELECT ?x { ?x :p ?y }") == [":a"] and engine.query("ASK { ?s ?p ?o }")
        assert relay.connections == 1
        relay.hang_up()
        assert rows(engine, "SELECT ?x { ?x :p ?y }") == [":a"] and relay.connections == 2


@pytest.mark.parametrize("pattern", ["?s ?p ?o", "SERVICE SILENT <{}> {{ ?s ?p ?o }}"])
def test_a_client_that_leaves_ends_the_request_to_the_store(pattern):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        silent.settimeout(30)
        with serving("--upstream", url, env={"ONTOLIVE_SERVICE_ALLOW": url}) as server:
            client = server.connect()
            client.request("GET", "/sparql?" + urlencode({"query": f"SELECT * {{ {pattern.format(url)} }}"}))
            with silent.accept()[0] as asked:
                asked.settimeout(20)
                client.close()
                while asked.recv(65536):
                    pass
