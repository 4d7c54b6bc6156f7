"""The triples that describe the ontology's own hierarchy, each found by asking what holds of a typical individual."""

from itertools import product

from pyoxigraph import Literal

from tests.reference.chase import CanonicalModel
from tests.reference.logic import NOTHING, OWL, RDFS, THING, TYPE, NamedNode, Role

SUBCLASS, SUBPROPERTY = NamedNode(RDFS + "subClassOf"), NamedNode(RDFS + "subPropertyOf")
DOMAIN, RANGE = NamedNode(RDFS + "domain"), NamedNode(RDFS + "range")
EQUIVALENT_CLASS, EQUIVALENT_PROPERTY = NamedNode(OWL + "equivalentClass"), NamedNode(OWL + "equivalentProperty")
INVERSE, DISJOINT = NamedNode(OWL + "inverseOf"), NamedNode(OWL + "disjointWith")
_START, _END = NamedNode("urn:typical:start"), NamedNode("urn:typical:end")


def schema_triples(reasoner):
    ontology = reasoner.ontology
    yield from ((name, TYPE, kind) for name, kind in ontology.declarations)
    classes = ontology.declared("Class")
    if classes:
        yield from _class_triples(reasoner, [*classes, THING, NOTHING])
    objects, values = ontology.declared("ObjectProperty"), ontology.declared("DatatypeProperty")
    for one, other in product([*objects, *values], repeat=2):
        if Role(other) in reasoner.superroles(Role(one)):
            yield one, SUBPROPERTY, other
        for role, predicate in ((Role(other), EQUIVALENT_PROPERTY), (Role(other, True), INVERSE)):
            if role in reasoner.superroles(Role(one)) and Role(one) in reasoner.superroles(role):
                yield one, predicate, other
    for name in (*objects, *values):
        end = _END if name in objects else Literal("typical")
        labels = CanonicalModel([(_START, name, end)], reasoner).labels
        for node, predicate in ((_START, DOMAIN), (end, RANGE)):
            yield from ((name, predicate, c) for c in (*classes, THING) if c in labels.get(node, ()))


def _class_triples(reasoner, classes):
    def below(one, other):
        return not reasoner.label({one}).isdisjoint({other, NOTHING})

    for one, other in product(classes, repeat=2):
        if below(one, other):
            yield one, SUBCLASS, other
            if below(other, one):
                yield one, EQUIVALENT_CLASS, other
        if NOTHING not in (one, other) and NOTHING in reasoner.label({one, other}):
            yield one, DISJOINT, other
