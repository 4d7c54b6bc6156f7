"""Files of facts, and canonical IRIs."""

import gzip

import pytest

from ontolive import InvalidInput
from tests.support.examples import PREFIX, rows, sql

_SHIPS = """CREATE TABLE ship (id int PRIMARY KEY, imo text UNIQUE, tows int);
    INSERT INTO ship VALUES (1, 'A', 2), (2, NULL, 1)"""
_MAPPING = ":s/{id} a :Ship ; :tows :s/{tows} <- SELECT * FROM ship"
_TRIPLE = '<http://e/s/1> <http://e/v> "01"^^<http://www.w3.org/2001/XMLSchema#integer>'
_VALUE = '"http://e/v": {"@value": "01", "@type": "http://www.w3.org/2001/XMLSchema#integer"}'
_XML = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://e/">
    <rdf:Description rdf:about="s/1"><v rdf:datatype="http://www.w3.org/2001/XMLSchema#integer">01</v></rdf:Description>
    </rdf:RDF>"""


@pytest.mark.parametrize(
    ("name", "text", "graph"),
    [
        ("facts.ttl", "@prefix : <http://e/> .\r\n<s/1> :v 01 .".encode("utf-16"), "-"),
        ("facts.nt.gz", gzip.compress(f"{_TRIPLE} .".encode()), "-"),
        ("facts.rdf", _XML, "-"),
        ("facts.nq", f"{_TRIPLE} <http://e/g> .", ":g"),
        ("facts.txt", f"{_TRIPLE} <http://e/g> .", ":g"),
        ("facts.trig", f"{{ }} <g> {{ {_TRIPLE} }}", ":g"),
        ("facts.jsonld", f'{{"@id": "g", "@graph": [{{"@id": "s/1", {_VALUE}}}]}}', ":g"),
    ],
    ids=lambda value: value if str(value).startswith("facts") else "",
)
def test_facts_in_each_syntax_join_with_rows(start, name, text, graph):
    engine = start(_SHIPS, _MAPPING, files={name: text}, facts_base_iri="http://e/")
    assert rows(engine, "SELECT ?s ?v ?g { ?s a :Ship { ?s :v ?v } UNION { GRAPH ?g { ?s :v ?v } } }") == [
        f":s/1 01 {graph}"
    ]


def test_the_ontology_applies_to_facts_and_their_axioms_are_mere_triples(start):
    facts = """@prefix : <http://e/> . <http://e/s/1> a :Ship, :Tug . [] a :Tug .
        :Tug <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Toy ."""
    engine = start(_SHIPS, _MAPPING, files={"facts1.ttl": facts, "facts2.ttl": facts})
    count = "SELECT (COUNT(*) AS ?n) {{ ?s a {} }}".format
    assert [rows(engine, count(name)) for name in (":Ship", ":Tug", ":Toy")] == [["2"], ["3"], ["0"]]
    engine.change("<http://e/Tug> rdfs:subClassOf <http://e/Ship> .")
    assert rows(engine, count(":Ship")) == ["4"]
    assert [own["name"][:12] for own in engine.explain(PREFIX + count(":Tug"))["mappings"]] == ["the facts in"] * 2


def test_many_facts_make_few_branches(start):
    lines = (f"<http://e/x{n}> a <http://e/C{n % 900}> ; <http://e/p{n % 900}> {n} ." for n in range(3000))
    engine = start(_SHIPS, _MAPPING, files={"facts.ttl": "\n".join(lines)})
    assert rows(engine, "SELECT ?v { ?x a :C899 ; :p899 ?v }") == ["1799", "2699", "899"]
    assert rows(engine, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }") == ["6004"]
    assert sql(engine, "SELECT * { ?s ?p ?o }").count("UNION") < 500


@pytest.mark.parametrize(
    ("text", "settings", "told"),
    [
        (f"{_TRIPLE} .\n<http://e/a> <http://e/b> .", {}, "facts.ttl, line 2"),
        (f"{_TRIPLE} <http://e/g> .", {"facts_format": "ntriples"}, "facts.ttl, line 1"),
        ('{"message": "Not Found"}', {}, "holds no RDF"),
        ('{"@context": "http://e/context", "a": 1}', {}, "is not fetched"),
        ('<http://e/a> <http://e/b> "\\u0000" .', {}, "facts.ttl: .*U.0000"),
    ],
)
def test_broken_facts_stop_the_start(start, text, settings, told):
    with pytest.raises(InvalidInput, match=told):
        start(_SHIPS, _MAPPING, files={"facts.ttl": text}, **settings)


_LINKED = f"{_MAPPING}\n:imo/{{imo}} obda:isCanonicalIRIOf :s/{{id}} <- SELECT * FROM ship"


def test_a_canonical_iri_replaces_a_name_and_a_row_without_one_loses_its_triple(start):
    engine = start(_SHIPS, f"{_LINKED}\n:t/{{id}} a :s/{{id}} <- SELECT * FROM ship WHERE id = 1")
    assert rows(engine, "SELECT ?s ?o { ?s ?p ?o }") == [":imo/A :Ship", ":t/1 :s/1"]
    assert rows(engine, "SELECT * { <http://e/s/1> ?p ?o }") == []
    explained = engine.explain(PREFIX + "SELECT * { ?s :tows ?o }")
    assert explained["mappings"][0] == {"name": "m0", "through": ["the canonical IRIs of m1"]}
    assert explained["sql"].count('"ship"') == 2


def test_iris_from_a_column_that_need_a_link_are_warned_of(start, caplog):
    start(_SHIPS, f"{_LINKED}\n:s/{{id}} :page <{{url}}> <- SELECT id, 'http://e/page' || id AS url FROM ship")
    assert "in the triples map m2: an IRI from a column gives no triple unless" in caplog.text


def test_a_name_without_a_link_can_stay(start):
    engine = start(_SHIPS, _LINKED, ":tows rdfs:range :Towed .", canonical_iris_complete=False)
    assert rows(engine, "SELECT * { ?s :tows ?o }") == [":imo/A :s/2", ":s/2 :imo/A"]
    assert rows(engine, "SELECT * { ?s a :Towed }") == [":imo/A", ":s/2"]
