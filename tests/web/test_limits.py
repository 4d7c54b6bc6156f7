"""Each limit, provoked in a server whose memory is capped."""

import resource
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.examples import PREFIX, flags, some
from tests.support.servers import eventually, serving

LIMITS = {
    "MAX_REQUEST_BYTES": 300_000,
    "MAX_QUERY_LENGTH": 200_000,
    "MAX_REWRITING_SIZE": 50,
    "MAX_SQL_LENGTH": 30_000,
    "MAX_CHANGE_AXIOMS": 2,
    "STATEMENT_TIMEOUT": "1s",
    "COMPILE_TIMEOUT": "1s",
    "CACHE_BYTES": 200_000,
    "MAX_CONCURRENT_QUERIES": 1,
    "MAX_QUEUED_QUERIES": 1,
    "TBOX_SECRET": "s",
    "QUERY_TOKEN": "t",
}
MAPPING = """:i{n} :p :i{n} ; :v {n} <- SELECT generate_series(1, 3) n
    :a a :Slow <- SELECT pg_sleep(30)::text
    :j{n} :v {n}^^xsd:double <- SELECT '1' n"""
TOKEN = {"Authorization": "Bearer t"}


@pytest.fixture(scope="module")
def server(scratch, tmp_path_factory):
    ontology = f":A rdfs:subClassOf {some(':q', ':A')} . :B rdfs:subClassOf {some(':q', ':A')} ."
    arguments = flags(scratch, tmp_path_factory.mktemp("limits"), MAPPING, ontology)
    with serving(*arguments, env={f"ONTOLIVE_{name}": str(value) for name, value in LIMITS.items()}) as running:
        for worker in running.workers() if hasattr(resource, "prlimit") else ():
            resource.prlimit(worker, resource.RLIMIT_DATA, (2**30, 2**30))
        yield running


def ask(server, query):
    return server.request("POST", "/sparql", PREFIX + query, TOKEN | {"Content-Type": "application/sparql-query"})


@pytest.mark.parametrize(
    ("query", "status", "told"),
    [
        ("ASK {}" + " " * 400_000, 413, "limit"),
        ("ASK {}" + " " * 250_000, 413, "max_query_length"),
        ("ASK " + "{" * 50_000 + "}" * 50_000, 422, "nested"),
        ("ASK { FILTER(" + "1+" * 50_000 + "1) }", 422, "nested"),
        ("SELECT ?x { " + " ".join(f"?x ?p{n} ?y{n} . ?y{n} ?q{n} ?c ." for n in range(8)) + " }", 422, "more than 50"),
        ("SELECT * { " + " UNION ".join(f"{{ ?x :v ?v{n} }}" for n in range(50)) + " }", 422, "max_sql_length"),
        ("SELECT * { ?x :v ?v FILTER(" + " * ".join(["?v"] * 60) + " > 1) }", 422, "too-complex"),
        ("SELECT * { " + " ".join(f"?x{n} :p ?x{n + 1} ." for n in range(8000)) + " }", 422, "compile_timeout"),
        ("ASK { ?x a :Slow }", 504, "statement_timeout"),
    ],
    ids=["request", "length", "nesting", "chain", "rewriting", "sql", "expression", "compiling", "statement"],
)
def test_past_a_limit_comes_a_refusal(server, query, status, told):
    reply = ask(server, query)
    assert reply.status == status and told in reply.text
    assert ask(server, "ASK { ?x :p ?x }").json()["boolean"]


def test_a_full_queue_refuses_and_probes_still_answer(server):
    with ThreadPoolExecutor(2) as threads:
        slow = [threads.submit(ask, server, "ASK { ?x a :Slow }") for _ in range(2)]
        eventually(lambda: "ontolive_queries_queued 1.0" in server.get("/metrics").text)
        refused = ask(server, "ASK {}")
        assert (refused.status, refused.json()["code"], refused.headers["Retry-After"]) == (503, "busy", "1")
        assert server.get("/health/ready").status == 200
    assert [reply.result().status for reply in slow] == [504, 504]


def test_the_cache_keeps_to_its_memory(server):
    for number in range(200):
        ask(server, f"SELECT ?x{number} {{ ?x{number} :v ?v }}")
    (used,) = [
        float(line.split()[1])
        for line in server.get("/metrics").text.splitlines()
        if line.startswith("ontolive_cache_bytes")
    ]
    assert 50_000 < used <= LIMITS["CACHE_BYTES"]


def test_a_large_change_is_refused_and_queries_need_their_token(server):
    assert (
        server.request("POST", "/tbox/changes", {"add": ":a a :A, :B, :C ."}, {"Authorization": "Bearer s"}).status
        == 413
    )
    paths = ["/sparql", "/explain", "/impact", "/consistency", "/tbox", "/tbox/changes", "/workbench/overview"]
    assert {server.get(path, query="ASK {}").status for path in paths} == {401}
    assert server.request("POST", "/tbox/changes", {}, TOKEN).status == 401
