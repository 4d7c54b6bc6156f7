"""For `explain`: the triples maps and facts behind a query's classes and properties, and the lenses that they read."""

from collections.abc import Iterator
from typing import TypedDict

from ontolive.mapping.assertions import BoundMapping
from ontolive.mapping.rules import headings_in
from ontolive.ontology.ontology import Heading
from ontolive.ontology.rules import Concept
from ontolive.rewriting.lookups import Subconcepts, Subroles
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.sparql.algebra import Query
from ontolive.terms import RDF_TYPE

_MOST_ORIGINS = 500


class Origin(TypedDict):
    #: A triples map, or a file of facts.
    name: str
    #: The lenses that it reads, and the triples maps that give its terms canonical IRIs.
    through: list[str]


def origins(query: Query, mapping: BoundMapping, reasoner: Reasoner) -> list[Origin]:
    """Those of what the query names, of all that the ontology puts below that, and of what rules make it from."""
    lookups = Lookups(reasoner)

    def below(heading: Heading | None) -> Iterator[Heading | None]:
        if heading is not None:
            name, kind = heading
            yield from map(_heading, lookups.get(Subconcepts(kind)) if kind else lookups.get(Subroles(name))[0])
            yield from (read for rule in mapping.rules.by_heading.get(heading, ()) for read in rule.reads)

    wanted = reach(set(headings_in(query.select)), below)
    names = dict.fromkeys(
        assertion.triples_map
        for assertion in mapping.assertions
        if None in wanted or (heading := assertion.heading) is None or heading in wanted
    )
    return [Origin(name=name, through=list(mapping.through.get(name, ()))) for name in [*names][:_MOST_ORIGINS]]


def _heading(concept: Concept) -> Heading:
    return (RDF_TYPE, concept) if isinstance(concept, str) else (concept.property, None)
