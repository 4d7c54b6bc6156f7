"""Axioms by structure, imports, and documents that try to read what they should not."""

import pytest

from ontolive import InvalidInput, OntoliveError
from ontolive.ontology.axioms import decode, encode
from ontolive.ontology.loading import axioms_of, load_ontology, read_axioms
from ontolive.ontology.writing import triples_of
from tests.support.examples import PREFIXES
from tests.support.wsgi import hosting

TURTLE = """:A rdfs:subClassOf [ a owl:Restriction ; owl:someValuesFrom [ owl:intersectionOf (:C :B) ] ;
    owl:onProperty [ owl:inverseOf :p ] ] .
    [ a owl:AllDisjointClasses ; owl:members (:D :C :B) ] . :q owl:inverseOf :p . :A owl:equivalentClass :E .
    :a :p [ :q :b ] ."""
FUNCTIONAL = """Prefix(:=<http://e/>) Ontology(SubClassOf(:A ObjectSomeValuesFrom(ObjectInverseOf(:p)
    ObjectIntersectionOf(:B :C)))
    DisjointClasses(:B :C :D) InverseObjectProperties(:p :q) EquivalentClasses(:E :A)
    ObjectPropertyAssertion(:p :a _:x) ObjectPropertyAssertion(:q _:x :b))"""


def test_syntax_order_and_labels_do_not_matter():
    axioms = set(read_axioms(PREFIXES + TURTLE, {}).axioms)
    assert len(axioms) == 6
    assert axioms == set(read_axioms(FUNCTIONAL, {}).axioms) == set(axioms_of(triples_of(axioms)).axioms)
    assert axioms == {decode(encode(axiom)) for axiom in axioms}


def _write(path, name, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"{PREFIXES}<{name}> a owl:Ontology {body} .")
    return path


def test_imports_come_from_the_catalog_and_from_neighbours(tmp_path):
    main = _write(tmp_path / "main.ttl", "urn:main", "; owl:imports <urn:near>, <urn:far>, <urn:lost>")
    _write(tmp_path / "any name.owl", "urn:near", "; owl:imports <urn:main> . :A rdfs:subClassOf :B")
    _write(tmp_path / "sub folder" / "far.ttl", "urn:other", ". :C rdfs:subClassOf :D")
    (tmp_path / "catalog-v001.xml").write_text(
        '<catalog><group><uri name="urn:far" uri="sub%20folder/far.ttl"/></group></catalog>'
    )
    ontology = load_ontology([main])
    assert len(ontology.axioms) == 2
    assert ["<urn:lost>, which was not found" in warning for warning in ontology.warnings] == [True]


def test_the_network_is_used_only_if_allowed_and_a_request_reads_no_file(tmp_path):
    asked = []

    def site(environ, start_response):
        asked.append(environ["PATH_INFO"])
        start_response("200 OK", [])
        return [f"{PREFIXES}:A rdfs:subClassOf :B .".encode()]

    local = _write(tmp_path / "local.ttl", "urn:local", ". :C rdfs:subClassOf :D")
    with hosting(site) as server:
        main = _write(tmp_path / "main.ttl", "urn:main", f"; owl:imports <{server.url}/o>")
        entity = f'<!DOCTYPE r [<!ENTITY x SYSTEM "{server.url}/x">]><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">&x;</rdf:RDF>'
        for document in (
            entity,
            entity.replace(f"{server.url}/x", local.as_uri()),
            f'{{"@context": "{server.url}/c", "@id": "urn:x"}}',
        ):
            with pytest.raises(OntoliveError):
                read_axioms(document, {})
        assert not load_ontology([main]).axioms and not asked
        assert len(load_ontology([main], allow_network_imports=True).axioms) == len(asked) == 1
    request = read_axioms(f"<urn:r> owl:imports <{local.as_uri()}> .", {}, allow_network_imports=True)
    assert (request.axioms, request.imports) == ([], [local.as_uri()])


def test_entities_cannot_multiply_without_end():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    with pytest.raises(OntoliveError, match="entit"):
        read_axioms(
            f'<!DOCTYPE r [<!ENTITY e0 "x">{entities}]><Ontology xmlns="http://www.w3.org/2002/07/owl#">&e10;</Ontology>',
            {},
        )


@pytest.mark.parametrize(
    ("axiom", "warning"),
    [
        (":p a owl:TransitiveProperty", "not used, being outside OWL 2 QL: :p a owl:TransitiveProperty"),
        (":A rdfs:subclassOf :B", "not used: :A rdfs:subclassOf :B (did you mean subClassOf?)"),
        (":a owl:sameAs :b", "not used"),
        (
            ":A rdfs:subClassOf [ owl:onProperty :p ]",
            "not used, being outside OWL 2 QL: :A rdfs:subClassOf [ owl:onProperty :p ]",
        ),
        (":p owl:propertyChainAxiom (:q :r)", "not used, being outside OWL 2 QL: :p owl:propertyChainAxiom ( :q :r )"),
        (":p a owl:FunctionalProperty", "checked against the data, but not used for answers"),
    ],
)
def test_an_unused_axiom_is_named(tmp_path, axiom, warning):
    (found,) = load_ontology([_write(tmp_path / "o.ttl", "urn:o", f". {axiom}")]).warnings
    assert found.startswith(warning)


def test_an_expression_that_contains_itself_is_refused():
    with pytest.raises(InvalidInput, match="contains itself"):
        read_axioms(PREFIXES + ":A rdfs:subClassOf _:x . _:x owl:complementOf _:x .", {})
