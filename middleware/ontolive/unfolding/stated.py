"""The triples that are stated, by the mapping or as facts of the ontology, filed by property and by class."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ontolive.mapping.assertions import Assertion, BoundMapping
from ontolive.ontology.ontology import Heading
from ontolive.rewriting.lookups import Facts, Headings
from ontolive.rewriting.reasoner import Lookup, Lookups, facts_key
from ontolive.sql.logic import not_null
from ontolive.sql.terms import as_constant
from ontolive.terms import IRI, RDF_TYPE, Triple
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.optimising import Optimiser
from ontolive.unfolding.same_as import Aliases
from ontolive.unfolding.templates import Templates


class Stated:
    """Of the default graph, or of all named graphs. It does not change with the ontology."""

    def __init__(self, mapping: BoundMapping, templates: Templates, optimiser: Optimiser, *, named: bool) -> None:
        self.templates, self.optimiser, self.named = templates, optimiser, named
        self.options = optimiser
        #: Subjects under a class, and subjects and objects under a property.
        self.mapped: dict[Heading, list[Alternative]] = {}
        #: Subject, property and object, where rows give the property.
        self.open_edges: list[Alternative] = []
        #: Subject and class, where rows give the class.
        self.open_types: list[Alternative] = []
        #: Each assertion, by the name of its triples map.
        self.origins: list[tuple[str, Alternative]] = []
        for assertion in mapping.assertions:
            if (assertion.graph is not None) == named and (triple := self._alternative(assertion)):
                self.origins.append((assertion.triples_map, triple))
        triples: Iterable[Alternative] = [triple for _, triple in self.origins]
        self.aliases = Aliases(triples if mapping.same_as else (), named=named)
        for triple in self.aliases.triples(triples) if self.aliases.pairs else triples:
            self._file(triple)

    def _alternative(self, assertion: Assertion) -> Alternative | None:
        terms = (
            assertion.subject,
            assertion.predicate,
            assertion.object,
            *([assertion.graph] if assertion.graph else []),
        )
        written = [*assertion.conditions, *(not_null(arg) for term in terms for arg in term.args)]
        return self.optimiser.assertion(Alternative(assertion.tables, tuple(written), terms))

    def _file(self, triple: Alternative) -> None:
        predicate, value = as_constant(triple.terms[1]), as_constant(triple.terms[2])
        if not isinstance(predicate, IRI):
            self.open_edges.append(triple)
            self.open_types += [typing.pick(3, 0, 2) for typing in triple.naming(1, [RDF_TYPE])]
        elif predicate.value != RDF_TYPE:
            self.mapped.setdefault((predicate.value, None), []).append(triple.pick(3, 0, 2))
        elif isinstance(value, IRI):
            self.mapped.setdefault((RDF_TYPE, value.value), []).append(triple.pick(3, 0))
        else:
            self.open_types.append(triple.pick(3, 0, 2))

    def under(self, heading: Heading, lookups: Lookups) -> Sequence[Alternative]:
        mapped = self.mapped.get(heading, [])
        if self.named:
            return mapped
        if heading not in lookups.reasoner.ontology.statements:
            lookups.keys.add(facts_key(heading))
            return mapped
        return [*mapped, *lookups.get(_FactRows(self, heading))[1]]

    def headings(self, lookups: Lookups) -> Iterable[Heading]:
        return dict.fromkeys([*self.mapped, *([] if self.named else lookups.get(Headings()))])


_Rows = tuple[tuple[Triple, ...], list[Alternative]]


@dataclass(frozen=True, slots=True)
class _FactRows(Lookup[_Rows]):
    stated: Stated
    heading: Heading

    def answer(self, lookups: Lookups, previous: _Rows | None) -> _Rows:
        facts = lookups.get(Facts(self.heading))
        if previous is not None and previous[0] == facts:
            return previous
        rows = self.stated.templates.alternatives((s,) if self.heading[1] else (s, o) for s, _, o in facts)
        return facts, self.stated.aliases.facts(rows)
