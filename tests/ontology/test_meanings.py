"""What axioms at the edge of the profiles mean, and what is said of files that hold none."""

import pytest

from ontolive import InvalidInput
from ontolive.ontology.loading import load_ontology
from tests.support.examples import PREFIXES, rows

DOGS = ":rex a :Dog <- SELECT 1"


def counted(kind, number, more=""):
    return f"[ a owl:Restriction ; owl:onProperty :p ; owl:{kind} {number} {more} ]"


@pytest.mark.parametrize(
    ("restriction", "found", "warning"),
    [
        (counted("minCardinality", 1), [":rex"], None),
        (counted("minCardinality", 0), [], None),
        (counted("minCardinality", 10), [":rex"], "half used"),
        (counted("cardinality", 1), [":rex"], "half used"),
        (counted("cardinality", 0), [], "not used"),
        (counted("maxCardinality", 1), [], "not used"),
        (counted("minQualifiedCardinality", 1, "; owl:onClass :B"), [":rex"], None),
        (counted("qualifiedCardinality", 2, "; owl:onDataRange xsd:int"), [":rex"], "half used"),
    ],
)
def test_a_cardinality_of_one_or_more_is_an_existential(engine_for, restriction, found, warning):
    engine = engine_for(None, DOGS, f":Dog rdfs:subClassOf {restriction} .")
    assert rows(engine, "SELECT ?x { ?x :p [] }") == found
    assert rows(engine, "SELECT ?x { ?x :p [ a :B ] }") == (found if "onClass" in restriction else [])
    assert [text[: len(warning or "")] for text in engine.warnings] == ([warning] if warning else [])


def test_only_a_minimum_of_one_defines_a_class(engine_for):
    ontology = f"""{counted("minCardinality", 1)} rdfs:subClassOf :One .
        {counted("minCardinality", 2)} rdfs:subClassOf :Two .
        {counted("cardinality", 1)} rdfs:subClassOf :Single ."""
    assert rows(engine_for(None, ":a :p :b <- SELECT 1", ontology), "SELECT ?c { :a a ?c }") == [":One"]


def test_what_a_cardinality_calls_for_is_a_value_while_the_property_is_declared_so(engine_for):
    engine = engine_for(None, DOGS, f":Dog rdfs:subClassOf {counted('minCardinality', 1)} .")
    query = "SELECT ?x { ?x :p [ a owl:Thing ] }"
    assert rows(engine, query) == [":rex"]
    engine.change(add=":p a owl:DatatypeProperty .")
    assert (rows(engine, query), rows(engine, "SELECT ?x { ?x :p [] }")) == ([], [":rex"])
    engine.change(remove=":p a owl:DatatypeProperty .")
    assert rows(engine, query) == [":rex"]


def test_declarations_of_owl_match_the_kinds_of_rdfs(engine_for):
    engine = engine_for(None, DOGS, ":Dog a owl:Class . :Breed a rdfs:Class, owl:Class . :p a owl:ObjectProperty .")
    assert rows(engine, "SELECT ?c { ?c a rdfs:Class }") == [":Breed", ":Dog"]
    assert rows(engine, "SELECT ?p { ?p a rdf:Property }") == [":p"]


def test_an_annotation_counts_for_its_superproperties(engine_for):
    engine = engine_for(None, DOGS, ':short a owl:AnnotationProperty . :Dog a owl:Class ; :short "dog" .')
    queries = "SELECT ?name { :Dog rdfs:label ?name }", "SELECT ?name { :Dog ?p ?name FILTER(?p = rdfs:label) }"
    assert [rows(engine, query) for query in queries] == [[], []]
    engine.change(
        add=":short rdfs:subPropertyOf :name . :name a owl:AnnotationProperty ; rdfs:subPropertyOf rdfs:label ."
    )
    assert [rows(engine, query) for query in queries] == [["dog"], ["dog"]]


@pytest.mark.parametrize("content", ["", "\n# nothing yet\n", PREFIXES])
def test_an_empty_file_is_named(tmp_path, content):
    (tmp_path / "o.ttl").write_text(content)
    assert [(kind, "is empty" in text) for kind, text in load_ontology([tmp_path / "o.ttl"]).findings] == [
        ("empty-ontology", True)
    ]


@pytest.mark.parametrize("content", ["format-version: 1.4\n\n[Term]\nid: X:1\n", "! exported\n[Term]\nid: X:1\n"])
def test_the_obo_format_is_refused_by_name(tmp_path, content):
    (tmp_path / "o.txt").write_text(content)
    with pytest.raises(InvalidInput, match="the OBO format"):
        load_ontology([tmp_path / "o.txt"])


def test_a_catalog_that_is_given_locates_imports_from_its_own_folder(tmp_path):
    (tmp_path / "lib" / "more").mkdir(parents=True)
    (tmp_path / "main.ttl").write_text(f"{PREFIXES}<urn:main> owl:imports <urn:one>, <http://e/all/two.ttl> .")
    (tmp_path / "lib" / "one.ttl").write_text(f"{PREFIXES}:A rdfs:subClassOf :B .")
    (tmp_path / "lib" / "more" / "two.ttl").write_text(f"{PREFIXES}:B rdfs:subClassOf :C .")
    catalog = tmp_path / "lib" / "imports.xml"
    catalog.write_text("""<catalog><uri name="urn:one" uri="one.ttl"/>
        <group xml:base="more/"><rewriteURI uriStartString="http://e/all/" rewritePrefix="./"/></group></catalog>""")
    assert len(load_ontology([tmp_path / "main.ttl"]).warnings) == 2
    assert len(load_ontology([tmp_path / "main.ttl"], xml_catalog=catalog).axioms) == 2
    with pytest.raises(InvalidInput, match="absent"):
        load_ontology([tmp_path / "main.ttl"], xml_catalog=tmp_path / "absent.xml")
