"""`owl:sameAs`: each stated triple also holds under the other names of its subject and its object.

That is done before reasoning, so the ontology sees all that is known of a thing under each of its names. The links are
closed by one recursive query, which only the triples whose terms can have another name read.
"""

from collections.abc import Iterable, Iterator, Sequence

from ontolive.ontology.vocabulary import SAME_AS
from ontolive.sql.equality import form_of, may_meet, same_term
from ontolive.sql.logic import TRUE, all_of, negate
from ontolive.sql.terms import as_constant, constant
from ontolive.terms import IRI, RDF_TYPE, Variable
from ontolive.unfolding.alternatives import Alternative, alternatives_of
from ontolive.unfolding.blocks import Block, compatible, seal
from ontolive.unfolding.fixpoints import least_fixpoint, shared

_ONE, _BETWEEN, _OTHER, _GRAPH = (Variable(f"_:{name}") for name in ("one", "between", "other", "graph"))
_SAME_AS, _TYPE = constant(IRI(SAME_AS)), constant(IRI(RDF_TYPE))


class Aliases:
    """The pairs of names for one thing that some triples state. In named graphs, a link holds in its own graph."""

    def __init__(self, triples: Iterable[Alternative], *, named: bool) -> None:
        self._named = named
        links = [link for triple in triples if not _has_literal(triple) for link in triple.naming(1, [SAME_AS])]
        edges = [link.pick(3, *ends) for link in links for ends in ((0, 2), (2, 0))]
        self.pairs = _closure(edges, [_GRAPH] * named) if edges else []

    def triples(self, stated: Iterable[Alternative]) -> Iterator[Alternative]:
        """The stated triples under all their names, and the links with all that follow from them."""
        yield from (pair.pick(2, 0, _SAME_AS, 1) for pair in self.pairs)
        for triple in stated:
            if as_constant(triple.terms[1]) != IRI(SAME_AS) or _has_literal(triple):
                for own in (triple, *self._renamed(triple, 0)):
                    yield own
                    # A class is no individual.
                    for edge in own.where(negate(same_term(own.terms[1], _TYPE))):
                        yield from self._renamed(edge, 2)

    def facts(self, alternatives: Sequence[Alternative]) -> list[Alternative]:
        """Rows of individuals under all their names."""
        found = list(alternatives)
        for place in range(len(found[0].terms) if found else 0):
            found += [other for alternative in found for other in self._renamed(alternative, place)]
        return found

    def _renamed(self, alternative: Alternative, place: int) -> Iterator[Alternative]:
        term = alternative.terms[place]
        for pair in self.pairs:
            if may_meet(form_of(term), form_of(pair.terms[0])):
                product, (one, other, *graph) = alternative.beside(pair)
                in_graph = same_term(alternative.terms[-1], graph[0]) if self._named else TRUE
                for joined in product.where(all_of((same_term(term, one), in_graph))):
                    yield joined.pick(place + 1, *range(place), other)


def _has_literal(triple: Alternative) -> bool:
    return triple.terms[2].shape.kind == "literal"


def _closure(edges: Sequence[Alternative], graph: Sequence[Variable]) -> list[Alternative]:
    variables = [_ONE, _OTHER, *graph]

    def step(known: Block) -> list[Block]:
        reached = known.bind({_BETWEEN: known.bindings[_OTHER]}).project([_ONE, _BETWEEN, *graph])
        further = seal([edge.block([_BETWEEN, _OTHER, *graph]) for edge in edges], distinct=True)
        return [reached.beside(further).where(compatible(reached.bindings, further.bindings)).project(variables)]

    rows = shared(least_fixpoint(variables, [edge.block(variables) for edge in edges], step))
    return list(alternatives_of(rows, [rows.bindings[variable] for variable in variables]))
