"""The rules beyond OWL 2 QL that add to a concept or a property, by way of the members of its unfolding set."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

from ontolive.ontology.ontology import Ontology
from ontolive.ontology.ranges import in_datatype
from ontolive.ontology.rules import (
    Argument,
    Atom,
    Chain,
    Concept,
    ConceptAtom,
    Conjunction,
    Definition,
    IfSelf,
    Implication,
    Propagation,
    Role,
    RoleAtom,
    Valued,
    as_implication,
    edge,
)
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.horn.invented import Exactly, Invented, Reaching, invent
from ontolive.rewriting.horn.roles import AutomatonOf, IsRegular
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.supports import Reason, concept_within, for_reasons, role_within, stated
from ontolive.rewriting.tbox import defined_key, is_individual
from ontolive.runtime.graphs import reach
from ontolive.sparql.algebra import Call, Expression
from ontolive.terms import IRI


class Definitions(NamedTuple):
    #: The classes with ELHI rules, which hold of unnamed individuals too, each with the member that it fills.
    classes: dict[str, Concept]
    #: The rules for named terms, with the concept in their heads.
    implications: dict[Implication, Reason]


@dataclass(frozen=True, slots=True)
class DefinitionsOf(Lookup[Definitions]):
    concept: Concept

    def answer(self, lookups: Lookups, previous: object) -> Definitions:
        concept, tbox, found = self.concept, lookups.reasoner.tbox, Definitions({}, {})
        if isinstance(concept, Invented) and isinstance(concept.meaning, Exactly):
            return Definitions({}, {Implication(ConceptAtom(concept, concept.meaning.term), ()): for_reasons()})
        if isinstance(concept, Invented):
            return Definitions({concept: concept}, {})
        members, definitions = lookups.reader.subconcepts(concept), tbox.definitions
        lookups.keys.add(defined_key(concept))
        candidates = (
            members
            if len(members) < 10 * len(definitions)
            else [c for name in definitions for c in tbox.concepts_of(name)]
        )
        for member in sorted(
            (own for own in candidates if _name(own) in definitions and own in members), key=concept_order
        ):
            for rule in definitions[_name(member)]:
                if isinstance(member, str) and isinstance(rule, Conjunction | Propagation | IfSelf):
                    found.classes[member] = member
                if (implication := self._through(member, rule, members)) is None:
                    continue
                if isinstance(rule, Chain) and isinstance(member, Role) and lookups.get(IsRegular(rule)):
                    found.classes[invent(Reaching(lookups.get(AutomatonOf(member)), 0, None))] = member
                else:
                    found.implications[implication] = for_reasons(stated(rule), concept_within([member], concept))
        return found

    def _through(self, member: Concept, rule: Definition, members: Set[Concept]) -> Implication | None:
        """What a rule adds to the concept by one member. None if its body is enough to put a term there anyway."""
        if isinstance(rule, Conjunction | Propagation):
            return None
        own = as_implication(rule)
        match own.head, member:
            case ConceptAtom(_, term), str():
                subjects = [term]
            case RoleAtom(_, subject, value), Role(_, inverse):
                term = value if inverse else subject
                subjects = [subject, *[term] * is_individual(self.concept)]
            case RoleAtom(_, term, value), Valued(_, datatype):
                subjects, own = [term], replace(own, tests=(*own.tests, in_datatype(datatype, value)))
            case _:
                return None
        if not members.isdisjoint(_concepts_of(term, own.body)):
            return None
        return Implication(ConceptAtom(self.concept, term), own.body, own.tests + no_literals(subjects, own.body))

    def members(self, answer: Definitions) -> int:
        return len(answer.classes) + 10 * len(answer.implications)


def _name(concept: Concept) -> str:
    return concept if isinstance(concept, str) else concept.property


def _concepts_of(term: Argument, body: tuple[Atom, ...]) -> Iterator[Concept]:
    for atom in body:
        if isinstance(atom, ConceptAtom):
            yield from [atom.concept] * (atom.term == term)
        else:
            yield from (Role(atom.property, bool(end)) for end in (0, 1) if atom[1 + end] == term)


def no_literals(terms: list[Argument], body: tuple[Atom, ...]) -> tuple[Expression, ...]:
    """A literal is in no class and is no subject. These tests see to that, where the body does not."""
    return tuple(
        Call("!", (Call("ISLITERAL", (term,)),))
        for term in dict.fromkeys(terms)
        if not isinstance(term, IRI)
        and not any(is_individual(c) and not isinstance(c, Invented) for c in _concepts_of(term, body))
    )


def edge_rules(name: str, lookups: Lookups) -> dict[Implication, Reason]:
    """The rules that give a property edges: all that add to it but regular chains, which give it paths."""
    reader, found = lookups.reader, {}
    for role in sorted(reader.subroles(Role(name))):
        for rule in reader.definitions(role.property):
            if isinstance(rule, Conjunction | Propagation) or (
                isinstance(rule, Chain) and lookups.get(IsRegular(rule))
            ):
                continue
            if isinstance((own := as_implication(rule)).head, RoleAtom):
                head = edge(Role(name, role.inverse), own.head.subject, own.head.object)
                tests = own.tests + no_literals([own.head.subject, head.subject], own.body)
                found[Implication(head, own.body, tests)] = for_reasons(stated(rule), role_within(role, Role(name)))
    return found


def adds_to_property(rule: Definition) -> bool:
    return not isinstance(rule, Conjunction | Propagation) and isinstance(as_implication(rule).head, RoleAtom)


class _Test(Lookup[bool]):
    __slots__ = ()

    def differences(self, before: bool, after: bool, ontology: Ontology) -> Iterator[str]:
        if before != after:
            yield f"a class or property in it {'now' if after else 'no longer'} rests on axioms beyond OWL 2 QL"


@dataclass(frozen=True, slots=True)
class _IsDefined(_Test):
    concept: Concept

    def answer(self, lookups: Lookups, previous: object) -> bool:
        return lookups.reader.has_definitions() and any(lookups.get(DefinitionsOf(self.concept)))


@dataclass(frozen=True, slots=True)
class _IsDerived(_Test):
    name: str

    def answer(self, lookups: Lookups, previous: object) -> bool:
        reader = lookups.reader
        roles = reader.subroles(Role(self.name)) if reader.has_definitions() else ()
        return any(adds_to_property(rule) for role in roles for rule in reader.definitions(role.property))


@dataclass(frozen=True, slots=True)
class _IsTransitive(_Test):
    name: str

    def answer(self, lookups: Lookups, previous: object) -> bool:
        return Chain((Role(self.name), Role(self.name)), self.name) in lookups.reader.chains(self.name)


def is_transitive(name: str, lookups: Lookups) -> bool:
    """Whether the ontology states that it is."""
    return lookups.reasoner.ontology.profile == "horn" and lookups.get(_IsTransitive(name))


def is_defined(concept: Concept, lookups: Lookups) -> bool:
    """Whether a concept can have instances beyond those of its unfolding set."""
    profile = lookups.reasoner.ontology.profile
    return isinstance(concept, Invented) or (profile != "ql" and lookups.get(_IsDefined(concept)))


def is_derived(name: str, lookups: Lookups) -> bool:
    """Whether a property can have pairs beyond those of its subroles."""
    profile = lookups.reasoner.ontology.profile
    return isinstance(name, Invented) or (profile == "horn" and lookups.get(_IsDerived(name)))


@dataclass(frozen=True, slots=True)
class DefinedClasses(Lookup[list[str]]):
    def answer(self, lookups: Lookups, previous: object) -> list[str]:
        ontology, tbox = lookups.whole()
        above = reach((c for name in tbox.definitions for c in tbox.concepts_of(name)), tbox.concept_graph.above)
        names = [concept for concept in above if isinstance(concept, str) and concept in ontology.classes]
        return sorted(name for name in names if is_defined(name, lookups))


@dataclass(frozen=True, slots=True)
class DerivedProperties(Lookup[dict[str, list[Role]]]):
    """The properties that rules add to directly, each with its superroles."""

    def answer(self, lookups: Lookups, previous: object) -> dict[str, list[Role]]:
        _, tbox = lookups.whole()
        names = sorted(name for name, rules in tbox.definitions.items() if any(map(adds_to_property, rules)))
        return {name: sorted(tbox.superroles(Role(name))) for name in names}
