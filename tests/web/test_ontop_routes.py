"""Predefined queries, the portal's file, and Ontop's other routes."""

import json
from urllib.parse import urlencode

import pytest
import rdflib
from flask import Flask

from ontolive import Engine, InvalidInput, create_app
from ontolive.settings import load_settings
from ontolive.site import load_site
from tests.support.examples import PREFIX, obda, write_files
from tests.support.servers import eventually, serving
from tests.support.wsgi import hosting

BOOKS = "(VALUES (1, 'Emma', true), (2, 'Ulysses', false), (3, 'a\"} \\u0022 <b>', true)) t(n, title, sold)"
MAPPING = f""":b{{n}} a :Novel ; :title {{title}} ; :n {{n}} ; :sold {{sold}} ; :by :w <- SELECT * FROM {BOOKS}
    :w :name "W" <- SELECT 1
    :a :broken {{v}} <- SELECT 1 / n v FROM generate_series(0, 1) n"""
CONTEXT = {"@vocab": "http://e/"}
QUERIES = {
    "book": "CONSTRUCT WHERE { ?b a :Book ; :title ?title ; :n ?n ; :sold ?sold ; :by ?w . ?w :name ?name }",
    "after": "CONSTRUCT { ?b :after ?least } { { SELECT ?b { ?b :n ?n FILTER(!BOUND(?least) || ?n > ?least) } } }",
    "count": "CONSTRUCT { ?w :books ?c } { { SELECT ?w (COUNT(*) AS ?c) { ?b :by ?w } GROUP BY ?w } }",
    "listed": "CONSTRUCT { ?b :twice ?d } { VALUES ?n { 1 2 } ?b :n ?n BIND(?n * 2 AS ?d) }",
    "broken": "CONSTRUCT WHERE { ?s :broken ?o }",
}


def entry(more=None, **types):
    parameters = {name: {"type": kind, "required": name == "w"} for name, kind in types.items()}
    return {"queryType": "GRAPH", "parameters": parameters, **(more or {})}


CONFIG = {
    "book": entry(
        {"frame": {"@context": "http://e/context", "@type": "Book"}, "return404IfEmpty": True},
        title="xsd:string",
        b="IRI",
    ),
    "after": entry(least="http://www.w3.org/2001/XMLSchema#integer"),
    "count": entry({"frame": {"@context": CONTEXT}}, w="iri"),
    "listed": entry(n="xsd:integer", d="xsd:integer"),
    "broken": entry(),
}
PORTAL = 'title = "Books"\n[[tabGroups]]\nname = "G"\n[[tabGroups.tabs]]\nname = "All"\nquery = "ASK {}"\n'


def site(folder, config=CONFIG, queries=QUERIES, portal=PORTAL):
    texts = {
        "predefined_config": config if isinstance(config, str) else json.dumps({"queries": config}),
        "predefined_queries": "".join(f"[{name}]\nquery = '{PREFIX}{text}'\n" for name, text in queries.items()),
        "contexts": json.dumps({"http://e/context": {"@context": CONTEXT}}),
        "portal": portal,
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return {name: folder / name for name in texts}


@pytest.fixture(scope="module")
def server(scratch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    files = write_files(folder, MAPPING, ":Novel rdfs:subClassOf :Book .") | site(folder)
    settings = {"cache_control": "max-age=60", "tbox_secret": "s"}
    with Engine(db=scratch, **files, **settings) as engine, hosting(create_app(engine)) as running:
        yield running


def triples(server, name, **parameters):
    reply = server.get(f"/predefined/{name}", {"Accept": "application/n-triples"}, **parameters)
    assert reply.status == 200, reply.text
    graph = rdflib.Graph().parse(data=reply.text, format="nt")
    return sorted(" ".join(term.removeprefix("http://e/") for term in triple) for triple in graph)


def test_an_answer_is_framed_with_native_values_and_the_context_as_written(server):
    reply = server.get("/predefined/book", title="Emma", update="passed over")
    assert (reply.headers["Content-Type"], reply.headers["Cache-Control"]) == ("application/ld+json", "max-age=60")
    assert reply.json() == {
        "@context": "http://e/context",
        "@id": "http://e/b1",
        "@type": "Book",
        "title": "Emma",
        "n": 1,
        "sold": True,
        "by": {"@id": "http://e/w", "name": "W"},
    }
    assert len(server.get("/predefined/book").json()["@graph"]) == 3
    assert server.get("/predefined/count", w="http://e/nobody").json() == {}


def test_a_value_stays_a_value(server):
    form = urlencode({"title": 'a"} \\u0022 <b>'})
    reply = server.request("POST", "/predefined/book", form, {"Content-Type": "application/x-www-form-urlencoded"})
    assert reply.json()["n"] == 3
    assert server.get("/predefined/book", title="\0").status == 400


def test_a_value_is_a_constant_wherever_its_variable_occurs(server):
    assert triples(server, "after", least="2") == ["b3 after 2"]
    assert triples(server, "after") == []
    assert triples(server, "count", w="http://e/w") == ["w books 3"]
    assert triples(server, "listed") == ["b1 twice 2", "b2 twice 4"]
    assert triples(server, "listed", n="2") == triples(server, "listed", d="4") == ["b2 twice 4"]
    assert triples(server, "listed", n="3") == []


@pytest.mark.parametrize(
    ("accept", "given"),
    [
        ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "application/ld+json"),
        ("application/vnd.api+json", "application/ld+json"),
        ("application/json;q=0.5, text/turtle", "text/turtle; charset=utf-8"),
        ("application/rdf+xml", "application/rdf+xml"),
    ],
)
def test_accept_picks_the_syntax(server, accept, given):
    assert server.get("/predefined/book", {"Accept": accept}).headers["Content-Type"] == given


@pytest.mark.parametrize(
    ("path", "headers", "status", "told"),
    [
        ("boook", {}, 404, "did you mean book?"),
        ("book?title=None", {"Accept": "text/turtle"}, 404, "nothing matches"),
        ("count", {}, 400, "w is missing"),
        ("count?w=a%3E%20b", {}, 400, "w is not an IRI"),
        ("book", {"Accept": "application/xml"}, 406, "text/turtle"),
        ("broken", {}, 500, "division by zero"),
    ],
)
def test_errors_are_plain_text(server, path, headers, status, told):
    reply = server.get(f"/predefined/{path}", headers)
    assert (reply.status, reply.headers["Content-Type"]) == (status, "text/plain; charset=utf-8") and told in reply.text
    assert reply.headers["Cache-Control"] is None


def test_predefined_queries_and_the_ontology_follow_a_change(server):
    writer = {"Authorization": "Bearer s"}
    assert "subClassOf :Book" in server.get("/ontology").text
    server.request("POST", "/tbox/changes", {"remove": ":Novel rdfs:subClassOf :Book ."}, writer)
    assert server.get("/predefined/book").status == 404 and "subClassOf" not in server.get("/ontology").text
    server.request("POST", "/tbox/rollback", {"version": 0}, writer)
    assert server.get("/predefined/book").headers["TBox-Version"] == "2"


def test_the_portal_s_file_is_served_and_development_routes_are_not(server):
    assert server.get("/ontop/portalConfig").json()["tabGroups"][0]["tabs"] == [{"name": "All", "query": "ASK {}"}]
    assert server.query("ASK {}").headers["Cache-Control"] == "max-age=60"
    assert server.get("/ontop/reformulate", query="ASK {}").status == 404
    assert server.request("POST", "/ontop/restart").status == 404


def test_a_server_without_ontology_portal_or_workbench(scratch, tmp_path):
    mappings = write_files(tmp_path, MAPPING)["mappings"]
    with Engine(db=scratch, mappings=mappings, workbench=False) as engine, hosting(create_app(engine)) as server:
        assert [server.get(path).status for path in ("/", "/workbench/main.js", "/ontology")] == [404] * 3
        assert server.get("/ontop/portalConfig").json() == {}


def test_in_development_queries_are_translated_and_every_worker_restarts(scratch, tmp_path):
    files = write_files(tmp_path, ":a a :A <- SELECT 1 AS first")
    arguments = ["--db", scratch, "--mapping", *files["mappings"], "--portal", site(tmp_path)["portal"]]
    with serving(*arguments, env={"ONTOLIVE_DEV": "true"}, workers=2) as server:
        query = PREFIX + "SELECT * { ?x a :A }"
        assert "SELECT" in server.get("/ontop/reformulate", query=query).text
        assert server.get("/ontop/reformulate", {"Via": "proxy"}, query=query).status == 403
        files["mappings"][0].write_text(obda(":b a :A <- SELECT FROM nowhere"))
        assert "nowhere" in server.request("POST", "/ontop/restart").json()["detail"]
        files["mappings"][0].write_text(obda(":b a :A <- SELECT 1"))
        site(tmp_path, portal='title = "New"')
        before = set(eventually(lambda: len(workers := server.workers()) == 2 and workers))
        assert server.request("POST", "/ontop/restart").status == 204
        eventually(lambda: before.isdisjoint(server.workers()))
        assert server.query(query).rows() == [{"x": "http://e/b"}]
        assert server.get("/ontop/portalConfig").json() == {"title": "New"}


@pytest.mark.parametrize("may_fetch", [True, False])
def test_a_context_is_fetched_only_if_that_is_allowed(tmp_path, may_fetch):
    publisher, asked = Flask("publisher"), []
    publisher.get("/context")(lambda: asked.append(1) or {"@context": CONTEXT})
    with hosting(publisher) as web:
        files = site(tmp_path, {"broken": entry({"frame": {"@context": f"{web.url}/context"}})})
        settings = load_settings(None, files | {"allow_network_imports": may_fetch}, {})
        if may_fetch:
            assert load_site(settings).predefined["broken"].frame
        else:
            with pytest.raises(InvalidInput, match=r"queries.broken: the context http.*--contexts"):
                load_site(settings)
    assert len(asked) == may_fetch


@pytest.mark.parametrize(
    ("files", "told"),
    [
        ({"config": '{"queries":\n }'}, r"predefined_config, line 2, column 2: not valid JSON"),
        ({"config": {"boook": entry()}}, r"predefined_config: queries.boook: .* no query .*did you mean book"),
        ({"config": {"book": entry({"fram": {}})}}, r"queries.book: unknown key fram \(did you mean frame"),
        ({"config": {"book": entry({"queryType": "tuple"})}}, r"queries.book: the queryType tuple"),
        ({"config": {"book": {"queryType": "graph"}}}, r"queries.book: parameters is missing \(write"),
        ({"config": {"book": entry(n="integer")}}, r"queries.book.parameters.n: there is no type integer \(use"),
        ({"config": {"book": entry({"return404IfEmpty": "no"})}}, r"return404IfEmpty must be true or false"),
        ({"config": {"book": entry({"frame": {"@embed": "@often"}})}}, r"queries.book: the frame is not valid"),
        ({"queries": QUERIES | {"book": "SELECT * {}"}}, r"predefined_queries: book: .*SELECT \(write it as CONSTRUCT"),
        ({"queries": QUERIES | {"book": "CONSTRUCT {"}}, r"predefined_queries: book: at line 1, column \d+ of the"),
        ({"portal": "[[tabGroups]]\ntabs = [{query = 1}]"}, r"portal: tabGroups\[1\].tabs\[1\]: query must be a str"),
    ],
)
def test_a_fault_in_a_file_is_told_with_its_place_and_mend(tmp_path, files, told):
    with pytest.raises(InvalidInput) as caught:
        load_site(load_settings(None, site(tmp_path, **files), {}))
    caught.match(told)


def test_watched_files_are_read_again_unless_they_are_broken(scratch, tmp_path):
    files = write_files(tmp_path, MAPPING) | site(tmp_path)
    with Engine(db=scratch, **files, watch=True) as engine, hosting(create_app(engine)) as server:
        for portal in ('title = "New"', "title ="):
            site(tmp_path, portal=portal)
            assert server.get("/ontop/portalConfig").json() == {"title": "New"}
