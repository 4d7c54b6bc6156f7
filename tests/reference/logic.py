"""What axioms say, in description logic: ELHI with reflexive roles, data properties and constraints."""

from typing import NamedTuple

from pyoxigraph import NamedNode

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
TYPE = NamedNode(RDF + "type")
THING = NamedNode(OWL + "Thing")
NOTHING = NamedNode(OWL + "Nothing")
LITERAL = NamedNode(RDFS + "Literal")


class Role(NamedTuple):
    property: NamedNode
    inverted: bool = False

    def inverse(self):
        return Role(self.property, not self.inverted)


class Some(NamedTuple):
    """∃role.filler. For a data property the filler is LITERAL."""

    role: Role
    filler: object = THING


class Ontology(NamedTuple):
    """A concept is a class, a Some, or a frozenset of concepts: their intersection.

    `inclusions` and `role_inclusions` are pairs (below, above), where a concept below NOTHING is a constraint.
    `declarations` are pairs of a class, property or individual and its kind, such as owl:Class.
    """

    inclusions: frozenset = frozenset()
    role_inclusions: frozenset = frozenset()
    reflexive: frozenset = frozenset()
    irreflexive: frozenset = frozenset()
    disjoint_roles: frozenset = frozenset()
    facts: frozenset = frozenset()
    declarations: frozenset = frozenset()

    def declared(self, kind):
        return [name for name, declared in self.declarations if declared.value == OWL + kind]


def merge(ontologies):
    return Ontology(*(frozenset().union(*parts) for parts in zip(Ontology(), *ontologies, strict=True)))


def subconcepts(concept):
    yield concept
    if isinstance(concept, Some):
        yield from subconcepts(concept.filler)
    elif isinstance(concept, frozenset):
        for part in concept:
            yield from subconcepts(part)
