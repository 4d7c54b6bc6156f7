"""Published ontologies under the profile horn, over generated data, against the OWL 2 RL rules of `owlrl`."""

import random

import owlrl
import psycopg
import pytest
import rdflib

from ontolive import Engine
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Description, encode, owl, parts_of
from ontolive.ontology.loading import load_ontology
from ontolive.ontology.rules import Chain, Implication, Inclusion, RoleAtom, as_implication
from ontolive.ontology.writing import triples_of
from ontolive.terms import OWL_THING, RDF_TYPE
from tests.support.examples import write_files
from tests.support.worlds import seeds

FILES = ["pizza.owl", "prov-o.ttl", "ro-base.owl", "ro-core.owl", "skos.owl", "sosa.ttl", "ssn.ttl"]
MAPPING = """[] rr:logicalTable [ rr:tableName "triple" ] ; rr:subjectMap [ rr:column "s" ] ;
    rr:predicateObjectMap [ rr:predicateMap [ rr:column "p" ] ;
        rr:objectMap [ rr:column "o" ; rr:termType rr:IRI ] ] ."""


def _load(corpus, name):
    return load_ontology([corpus / "ontologies" / name], profile="horn")


@pytest.mark.parametrize("name", FILES)
def test_every_transitivity_chain_value_and_rule_is_used(corpus, name):
    def is_wanted(axiom):
        has_value = any(
            isinstance(part, Description) and (part.get(v.HAS_VALUE) or part.get(v.HAS_SELF))
            for end in axiom
            for part in parts_of(end)
        )
        return (
            has_value or axiom.predicate == v.PROPERTY_CHAIN or axiom.object in (owl("TransitiveProperty"), v.SWRL_RULE)
        )

    meanings = [meaning for axiom, meaning in _load(corpus, name).axioms.items() if is_wanted(axiom)]
    assert (meanings or name == "sosa.ttl") and not any(meaning.unused for meaning in meanings)


def _data(ontology, rng):
    """Triples at random, and paths that match the ontology's chains."""
    individuals = [f"http://e/i{number}" for number in range(40)]
    properties = sorted(name for name in ontology.properties if ontology.is_declared(name, v.OBJECT_PROPERTY))
    triples = {(rng.choice(individuals), RDF_TYPE, rng.choice(sorted(ontology.classes))) for _ in range(25)}
    triples |= {(rng.choice(individuals), rng.choice(properties), rng.choice(individuals)) for _ in range(10)}
    rules = [
        rule for rule, _ in ontology.rules(sorted(ontology.axioms, key=encode)) if isinstance(rule, Chain | Implication)
    ]
    for rule in rng.sample(rules, min(len(rules), 14)):
        names = {}
        for atom in (atom for atom in as_implication(rule).body if isinstance(atom, RoleAtom)):
            subject, value = (names.setdefault(end, rng.choice(individuals)) for end in atom[1:])
            triples.add((subject, atom.property, value))
    return triples


def _by_owlrl(ontology, data):
    """From the axioms that are used whole, less the constraints."""
    used = [
        axiom
        for axiom, meaning in ontology.axioms.items()
        if not meaning.unused and not meaning.weakened and any(isinstance(rule, Inclusion) for rule in meaning.rules)
    ]
    graph = rdflib.Graph().parse(data="".join(f"{s} {p} {o} .\n" for s, p, o in triples_of(used)), format="nt")
    for triple in data:
        graph.add(tuple(map(rdflib.URIRef, triple)))
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    return {
        (str(s), str(p), str(o))
        for s, p, o in graph
        if s.startswith("http://e/")
        and (str(p) in ontology.properties or (str(p) == RDF_TYPE and str(o) in ontology.classes))
    }


@pytest.mark.parametrize("name", FILES)
def test_all_that_owlrl_derives_is_an_answer(corpus, scratch, tmp_path, name):
    ontology = _load(corpus, name)
    settings = write_files(tmp_path, MAPPING) | {"ontologies": [corpus / "ontologies" / name], "profile": "horn"}
    for seed in seeds(1):
        data = _data(ontology, random.Random(seed))
        with psycopg.connect(scratch, autocommit=True) as connection:
            connection.execute("DROP TABLE IF EXISTS triple; CREATE TABLE triple (s text, p text, o text)")
            connection.cursor().executemany("INSERT INTO triple VALUES (%s, %s, %s)", sorted(data))
            connection.execute("ANALYZE triple")
        expected = _by_owlrl(ontology, data)
        with Engine(db=scratch, compile_timeout=0, **settings) as engine:
            found = {tuple(map(str, row)) for row in engine.query("SELECT * { ?s ?p ?o }")}
        assert expected > {triple for triple in data if triple[2] != OWL_THING}
        assert expected - found == set()
