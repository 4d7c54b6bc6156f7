"""Ontolive inside other programs."""

import subprocess
import sys

import pytest
import rdflib
from flask import Flask, abort, request
from rdflib.plugins.sparql import prepareQuery

from ontolive import InvalidInput, Unsupported, blueprint
from tests.support.examples import PREFIX, write_files
from tests.support.wsgi import hosting

E = rdflib.Namespace("http://e/")


def test_the_blueprint_lives_under_a_prefix_behind_the_host_s_authentication(engine_for):
    app = Flask("host")
    app.before_request(lambda: None if request.headers.get("X-User") else abort(401))
    app.register_blueprint(blueprint(engine_for(None, ":a a :A <- SELECT 1")), url_prefix="/graph")
    query, user = PREFIX + "SELECT * { ?x a :A }", {"X-User": "u"}
    with hosting(app) as server:
        assert server.get("/graph/sparql", query=query).status == 401
        assert server.get("/graph/sparql", user, query=query).rows() == [{"x": "http://e/a"}]
        assert server.get("/graph/sparql", user, query="SELEC").json()["code"] == "syntax-error"
        assert [server.get(path, user).status for path in ("/graph/", "/graph/workbench/main.js")] == [200, 200]
        assert server.get("/other", user).headers["Content-Type"].startswith("text/html")


def test_the_rdflib_store_is_a_read_only_view(database, tmp_path):
    write_files(tmp_path, ":i{n} a :A ; :n {n} <- SELECT generate_series(1, 2) n", ":A rdfs:subClassOf :B .")
    (tmp_path / "c.toml").write_text(f'db = "{database()}"\nmapping = "mapping.txt"\nontology = "ontology.ttl"')
    graph = rdflib.Graph(store="Ontolive")
    graph.open(str(tmp_path / "c.toml"))
    graph.bind("e", E)
    assert sorted(graph.subjects(rdflib.RDF.type, E.B)) == [E.i1, E.i2]
    assert (E.i1, E.n, rdflib.Literal(1)) in graph and (E.i1, E.n, rdflib.Literal(2)) not in graph
    assert [row.n.value for row in graph.query("SELECT ?n { ?x a e:B ; e:n ?n } ORDER BY DESC(?n)")] == [2, 1]
    assert [
        row.n.value for row in graph.query("SELECT ?n { ?y e:n ?n FILTER(?y = ?x) }", initBindings={"x": E.i2})
    ] == [2]
    assert len(graph.query("CONSTRUCT WHERE { ?x a e:B }")) == 2 and graph.query("ASK { ?x a e:B }").askAnswer
    assert len(graph) == len(list(graph)) > 6
    with pytest.raises(Unsupported):
        graph.add((E.a, E.b, E.c))
    graph.close()


def test_the_rdflib_store_resolves_against_a_base(database, tmp_path):
    write_files(tmp_path, ":a a :A <- SELECT 1")
    (tmp_path / "c.toml").write_text(f'db = "{database()}"\nmapping = "mapping.txt"')
    graph = rdflib.Graph(store="Ontolive")
    graph.open(str(tmp_path / "c.toml"))
    assert [row.x for row in graph.query("SELECT ?x { ?x a <A> }", base="http://e/")] == [E.a]
    assert [row.x for row in graph.query(prepareQuery("SELECT ?x { ?x a <A> }", base="http://e/"))] == [E.a]
    assert not list(graph.query("BASE <http://other/> SELECT ?x { ?x a <A> }", base="http://e/"))
    with pytest.raises(InvalidInput, match="not an IRI"):
        graph.query("ASK {}", base="http://e/> ASK {} #")
    graph.close()


def test_importing_and_using_it_changes_no_global_state(database, tmp_path):
    files = write_files(tmp_path, ":a :p {v}^^xsd:integer <- SELECT '01' v", ":a :q '02'^^xsd:integer .")
    script = f"""
import logging, sys, flask, rdflib, rdflib.term
def state():
    return (rdflib.NORMALIZE_LITERALS, dict(rdflib.term._toPythonMapping), logging.root.level,
        logging.root.handlers[:], flask.Flask.default_config, sys.getrecursionlimit())
before = state()
from ontolive import Engine, create_app
with Engine(db={database()!r}, mappings={str(files["mappings"][0])!r},
    ontologies={str(files["ontologies"][0])!r}) as engine:
    create_app(engine)
    print(*sorted(str(row.o) for row in engine.query("SELECT ?o {{ ?s ?p ?o }}")), state() == before,
        logging.getLogger("ontolive").handlers)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "01 02 True []\n"
