"""Axioms as triples again."""

import itertools
from collections.abc import Iterable, Iterator

from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Description, Items, Part, encode, owl
from ontolive.ontology.datatypes import is_datatype
from ontolive.terms import IRI, RDF, RDF_TYPE, BlankNode, RdfTerm, Triple


def triples_of(axioms: Iterable[Axiom]) -> Iterator[Triple]:
    """In a fixed order, so that equal ontologies are written alike."""
    fresh = (BlankNode(f"e{number}") for number in itertools.count(1))
    inner: list[Triple] = []

    def node(part: Part) -> RdfTerm:
        match part:
            case str():
                return IRI(part)
            case Description(pairs):
                blank = next(fresh)
                kinds = [(RDF_TYPE, kind) for kind in _implicit_types(part)]
                inner.extend([(blank, IRI(name), node(value)) for name, value in (*kinds, *pairs)])
                return blank
            case Items(members):
                cells = [next(fresh) for _ in members]
                rests: list[RdfTerm] = [*cells[1:], IRI(RDF + "nil")]
                for cell, member, rest in zip(cells, members, rests, strict=True):
                    inner.extend([(cell, IRI(RDF + "first"), node(member)), (cell, IRI(RDF + "rest"), rest)])
                return cells[0]
        return part

    for subject, predicate, value in sorted(axioms, key=encode):
        yield node(subject), IRI(predicate), node(value)
        yield from inner
        inner.clear()


def _implicit_types(part: Description) -> list[str]:
    """The type that OWL's mapping to RDF gives an expression, and that other tools need."""
    first, operand = part.pairs[0] if part.pairs else ("", "")
    if first == v.ON_PROPERTY:
        return [owl("Restriction")]
    sample = operand.members[0] if isinstance(operand, Items) else operand
    if first in (v.INTERSECTION_OF, v.UNION_OF, v.COMPLEMENT_OF, v.ONE_OF):
        is_data = is_datatype(sample) if isinstance(sample, str) else not isinstance(sample, Description | BlankNode)
        return [v.DATATYPE if is_data else v.CLASS]
    return [v.DATATYPE] if first in (owl("onDatatype"), owl("datatypeComplementOf")) else []
