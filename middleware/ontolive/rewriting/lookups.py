"""What compiling a query asks of the ontology, whatever the source."""

from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass

from ontolive.ontology.ontology import Heading, Ontology, is_auxiliary
from ontolive.ontology.rules import Concept, Role
from ontolive.ontology.vocabulary import NAMED_INDIVIDUAL
from ontolive.rewriting.datalog import Rewriting, maintain, rewrite
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.queries import ConjunctiveQuery
from ontolive.rewriting.reasoner import VOCABULARY, Lookup, Lookups, facts_key
from ontolive.runtime.overlays import difference
from ontolive.terms import OWL_THING, RDF_TYPE, Triple

_SHOWN = 10


def gained_and_lost(subject: str, before: Iterable[str], after: Iterable[str]) -> Iterator[str]:
    old, new = set(before), set(after)
    for verb, items in (("gains", sorted(new - old)), ("loses", sorted(old - new))):
        if items:
            more = f" and {len(items) - _SHOWN} more" if len(items) > _SHOWN else ""
            yield f"{subject} {verb} {', '.join(items[:_SHOWN])}{more}"


@dataclass(frozen=True, slots=True)
class Rewrite(Lookup[Rewriting]):
    query: ConjunctiveQuery
    budget: int

    def answer(self, lookups: Lookups, previous: Rewriting | None) -> Rewriting:
        reasoner = lookups.reasoner
        if previous is None:
            rewriting = rewrite(self.query, reasoner.tbox, budget=self.budget)
        else:
            rewriting = maintain(previous, reasoner.tbox, reasoner.change)
        reasoner.inferences += rewriting.inferences
        lookups.keys |= rewriting.depends_on
        return rewriting

    def members(self, answer: Rewriting) -> int:
        return len(answer.graph) * (4 + len(self.query.body))

    def effect(self, answer: Rewriting) -> object:
        return answer.tops

    def differences(self, before: Rewriting, after: Rewriting, ontology: Ontology) -> Iterator[str]:
        clause = Notation(ontology.names).clause
        return gained_and_lost("the rewriting", map(clause, before.tops), map(clause, after.tops))


@dataclass(frozen=True, slots=True)
class Subconcepts(Lookup[Set[Concept]]):
    concept: Concept

    def answer(self, lookups: Lookups, previous: object) -> Set[Concept]:
        return lookups.reader.subconcepts(self.concept)

    def members(self, answer: Set[Concept]) -> int:
        return 1  # the TBox has them anyway

    def differences(self, before: Set[Concept], after: Set[Concept], ontology: Ontology) -> Iterator[str]:
        spell = Notation(ontology.names).concept
        return gained_and_lost(
            spell(self.concept), map(spell, difference(before, after)), map(spell, difference(after, before))
        )


@dataclass(frozen=True, slots=True)
class Subroles(Lookup[tuple[frozenset[Role], bool]]):
    """With whether the property is reflexive."""

    property: str

    def answer(self, lookups: Lookups, previous: object) -> tuple[frozenset[Role], bool]:
        return lookups.reader.subroles(Role(self.property)), lookups.reader.is_reflexive(self.property)

    def differences(
        self, before: tuple[frozenset[Role], bool], after: tuple[frozenset[Role], bool], ontology: Ontology
    ) -> Iterator[str]:
        spell = Notation(ontology.names).role
        sides = ([*map(spell, roles), *["reflexivity"] * is_reflexive] for roles, is_reflexive in (before, after))
        return gained_and_lost(spell(Role(self.property)), *sides)


@dataclass(frozen=True, slots=True)
class CanBeUnnamed(Lookup[bool]):
    """Whether something that an existential axiom calls for can be in all these concepts."""

    concepts: frozenset[Concept]

    def answer(self, lookups: Lookups, previous: bool | None) -> bool:
        if not self.concepts:
            return bool(lookups.whole()[1].unnamed_properties())
        return bool(frozenset.intersection(*map(lookups.reader.witnesses, self.concepts)))

    def differences(self, before: bool, after: bool, ontology: Ontology) -> Iterator[str]:
        if before != after:
            yield f"a variable can {'now' if after else 'no longer'} stand for something unnamed"


@dataclass(frozen=True, slots=True)
class OfUnnamed(Lookup[tuple[list[str], list[str]]]):
    """The classes and the properties that something unnamed can have."""

    def answer(self, lookups: Lookups, previous: object) -> tuple[list[str], list[str]]:
        ontology, tbox = lookups.whole()
        if tbox.definitions and tbox.unnamed_properties():
            return sorted(ontology.classes), sorted(ontology.properties)
        classes = sorted(name for name in tbox.unnamed_classes() if name != OWL_THING and not is_auxiliary(name))
        return classes, sorted(tbox.unnamed_properties())


@dataclass(frozen=True, slots=True)
class Facts(Lookup[tuple[Triple, ...]]):
    heading: Heading

    def answer(self, lookups: Lookups, previous: tuple[Triple, ...] | None) -> tuple[Triple, ...]:
        ontology = lookups.reasoner.ontology
        lookups.keys.add(facts_key(self.heading))
        if self.heading[0] != RDF_TYPE and self.heading in ontology.statements:
            lookups.keys.add(VOCABULARY)
        is_declaration = self.heading == (RDF_TYPE, NAMED_INDIVIDUAL)
        facts = tuple(ontology.descriptions(self.heading) if is_declaration else ontology.facts(self.heading))
        return previous if previous is not None and set(previous) == set(facts) else facts

    def differences(self, before: tuple[Triple, ...], after: tuple[Triple, ...], ontology: Ontology) -> Iterator[str]:
        if before != after:
            yield f"the facts of {ontology.names(self.heading[1] or self.heading[0])} change"


@dataclass(frozen=True, slots=True)
class Headings(Lookup[list[Heading]]):
    """All that the ontology has facts of."""

    def answer(self, lookups: Lookups, previous: object) -> list[Heading]:
        ontology, _ = lookups.whole()
        return sorted((heading for heading in ontology.statements if ontology.facts(heading)), key=str)
