"""`/schema` tells what a query can name, and reads no data."""

import re

import pytest
import rdflib

from ontolive import Engine, create_app
from tests.support.examples import write_files
from tests.support.wsgi import hosting

E, XSD = "http://e/", "http://www.w3.org/2001/XMLSchema#"
#: Reading any of these rows fails.
ROWS = "SELECT n, n::text t FROM (SELECT 1 / generate_series(0, 0) n) failing"
MAPPING = f""":dog{{n}} a :Dog ; :age {{n}} ; :walker :person{{n}} <- {ROWS}
    :plant{{n}} a :Kind{{t}} ; :colour {{t}} <- {ROWS}"""
ONTOLOGY = """:Dog rdfs:subClassOf :Animal ; rdfs:label "dog"@en, "Hund"@de ; rdfs:comment "It barks." .
    :Hotdog rdfs:subClassOf :Food . :Food owl:equivalentClass :Meal . :KindFern a owl:Class . :tom a :Cat .
    :age a owl:DatatypeProperty ; rdfs:domain :Animal ; rdfs:range xsd:integer .
    :walker rdfs:subPropertyOf :keeper . :keeper rdfs:range :Person ; owl:inverseOf :keeps .
    :price rdfs:domain :Food ."""


@pytest.fixture(scope="module")
def engine(scratch, tmp_path_factory):
    with Engine(db=scratch, **write_files(tmp_path_factory.mktemp("schema"), MAPPING, ONTOLOGY)) as opened:
        yield opened


@pytest.fixture(scope="module")
def server(engine):
    with hosting(create_app(engine)) as running:
        yield running


def names(server, **parameters):
    page = server.get("/schema", **parameters).json()
    return " ".join(entry["name"] for entry in (*page["classes"], *page["properties"]))


def test_a_class_has_its_labels_place_and_mappings(server):
    (dog,) = server.get("/schema", iri=E + "Dog").json()["classes"]
    assert ":Dog rdfs:subClassOf :Animal" in dog.pop("axioms")
    assert dog == {
        "iri": E + "Dog",
        "name": ":Dog",
        "label": "dog",
        "labels": {"de": "Hund", "en": "dog"},
        "comment": "It barks.",
        "parents": [E + "Animal"],
        "children": 0,
        "top": False,
        "mapped": True,
        "populated": True,
        "triples_maps": ["m0"],
        "templates": [E + "dog{}"],
    }


def test_domains_and_ranges_come_through_inverses_and_properties_above(server):
    found = {entry["name"]: entry for entry in server.get("/schema").json()["properties"]}
    told = {name: [entry[key] for key in ("domains", "ranges", "inverses", "values")] for name, entry in found.items()}
    assert (
        told[":age"] == [[E + "Animal"], [XSD + "integer"], [], [XSD + "integer"]] and found[":age"]["kind"] == "data"
    )
    assert told[":walker"] == [[], [E + "Person"], [], [E + "person{}"]]
    assert told[":keeps"] == [[E + "Person"], [], [E + "keeper"], []]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"mapped": "true"}, ":Dog :age :colour :walker"),
        ({"populated": "false"}, ":Food :Hotdog :Meal :price"),
        ({"kind": "class", "top": "true"}, ":Animal :Cat :Food :KindFern :Person"),
        ({"parent": E + "Food"}, ":Hotdog :Meal"),
        ({"search": "DOG"}, ":Dog :Hotdog"),
        ({"search": "hund do"}, ":Dog"),
        ({"starts": "ke"}, ":keeper :keeps"),
        ({"starts": E + "Ho"}, ":Hotdog"),
        ({"domain": E + "Dog"}, ":age :walker"),
        ({"iri": E + "Nothing"}, ""),
    ],
)
def test_terms_are_selected(server, parameters, expected):
    assert names(server, **parameters) == expected


def test_pages_stay_with_their_version_while_the_ontology_changes(server, engine):
    everything, path, seen = names(server, kind="class").split(), "?kind=class&limit=3", []
    while path:
        reply = server.get("/schema" + path)
        seen += [entry["name"] for entry in reply.json()["classes"]]
        engine.change(add=f":Aardvark{len(seen)} rdfs:subClassOf :Animal .")
        path = reply.headers["Link"] and re.match("<(.*)>", reply.headers["Link"])[1]
    assert seen == everything and names(server, kind="class", limit=1) == ":Aardvark3"
    engine.rollback(0)


def test_it_is_also_a_graph(server):
    reply = server.get("/schema", {"Accept": "text/turtle"})
    assert reply.text == server.get("/schema", format="turtle").text
    question = """PREFIX : <http://e/> ASK { :Dog a owl:Class ; rdfs:label "Hund"@de ; ontolive:mapped true .
        :age a owl:DatatypeProperty ; rdfs:domain :Animal ; rdfs:range xsd:integer . :Animal ontolive:mapped false }"""
    assert rdflib.Graph().parse(data=reply.text).query(question).askAnswer


def test_a_mistaken_parameter_is_refused(server):
    assert server.get("/schema", serach="x").json()["hint"] == "did you mean search?"
    assert {server.get("/schema", **{name: "x"}).status for name in ("kind", "mapped", "limit")} == {400}


def test_the_workbench_s_overview_lists_the_terms_unless_told_not_to(server):
    assert len(server.get("/workbench/overview").json()["classes"]) == 8
    assert "classes" not in server.get("/workbench/overview", terms="false").json()


def test_what_definitions_chains_and_rules_give_is_populated(scratch, tmp_path):
    ontology = """:Pet owl:equivalentClass
            [ owl:intersectionOf (:Dog [ owl:onProperty :age ; owl:hasValue 1 ]) ] .
        [ owl:intersectionOf (:Dog :Cat) ] rdfs:subClassOf :Chimera . :Old rdfs:subClassOf :Wise .
        :twice owl:propertyChainAxiom (:walker :walker) ; rdfs:range :Far ."""
    (rules := tmp_path / "rules.toml").write_text(f"rules = ['INSERT {{ ?x a <{E}Old> }} WHERE {{ ?x <{E}age> 9 }}']")
    files = write_files(tmp_path, MAPPING, ontology)
    with Engine(db=scratch, **files, rules=[rules], profile="horn") as engine, hosting(create_app(engine)) as server:
        assert names(server, populated="false") == ":Cat :Chimera :Wise"
        assert names(server, populated="true", mapped="false") == ":Far :Old :Pet :twice"
