"""Datalog over named terms: the rules by which the classes and properties beyond OWL 2 QL are computed."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import Argument, Atom, Concept, ConceptAtom, Implication, Role, arguments, edge
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.definitions import (
    DefinedClasses,
    DefinitionsOf,
    DerivedProperties,
    edge_rules,
    is_defined,
    is_derived,
    no_literals,
)
from ontolive.rewriting.elhi.modules import Body, Module, Saturate
from ontolive.rewriting.elhi.saturation import Defined, Predicate
from ontolive.rewriting.horn.invented import Invented, Loop, invent
from ontolive.rewriting.horn.roles import AutomatonOf, Loops, regular_chains
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.supports import Reason, by_chains, for_reasons
from ontolive.rewriting.tbox import is_individual
from ontolive.runtime import deadline
from ontolive.runtime.collector import collector_paused
from ontolive.sparql.algebra import Expression
from ontolive.terms import IRI, RDF_TYPE, Variable

#: What the unfolding set of a concept or of a property states. These relations are given; the others have rules.
INSTANCES, PAIRS = "instances", "pairs"
#: A list of classes or properties, which is given by its own name, a tuple.
NAMES = "names"
#: All the instances of a concept; the edges of a property, stated or derived by a rule; and the paths of a role.
CONCEPT, EDGES, PATHS = "concept", "edges", "paths"
#: The subject, object and property of all that rules add to. Its name says whether only classes are wanted, and which
#: object if only one is.
TRIPLES = "triples"

_X, _Y, _Z = Variable("x"), Variable("y"), Variable("z")


class Relation(NamedTuple):
    """Paths are built from their first end. With a `state` they are those that lead the role's automaton there."""

    kind: str
    name: Hashable
    state: int | None = None

    @property
    def is_given(self) -> bool:
        return self.kind in (INSTANCES, PAIRS, NAMES)


class Subgoal(NamedTuple):
    relation: Relation
    terms: tuple[Argument, ...]


@dataclass(frozen=True, slots=True)
class Rule:
    head: Subgoal
    body: tuple[Subgoal, ...]
    tests: tuple[Expression, ...] = ()
    reason: Reason = field(default=for_reasons(), compare=False)

    @property
    def is_copy(self) -> bool:
        """Whether it only includes one relation in another."""
        terms = self.head.terms
        are_distinct = len({term for term in terms if isinstance(term, Variable)}) == len(terms)
        return not self.tests and are_distinct and [subgoal.terms for subgoal in self.body] == [terms]


Rules: TypeAlias = Mapping[Relation, tuple[Rule, ...]]


def named_by(rules: Iterable[Rule]) -> Iterator[Relation]:
    return (subgoal.relation for rule in rules for subgoal in rule.body)


def turned(relation: Relation) -> Relation:
    """The same paths, built from their other end."""
    assert isinstance(relation.name, Role)
    return Relation(PATHS, relation.name.inverted())


class Relations:
    """Finds the rules of relations, for one query."""

    def __init__(self, lookups: Lookups) -> None:
        self._lookups = lookups
        self._modules: list[Module] = []
        #: The ELHI rules among those found so far, each with the class whose definition it comes from.
        self.bodies: dict[Concept, dict[Body, Predicate]] = {}

    def subgoal(self, atom: Atom) -> Subgoal:
        if isinstance(atom, ConceptAtom):
            kind = CONCEPT if is_defined(atom.concept, self._lookups) else INSTANCES
            return Subgoal(Relation(kind, atom.concept), (atom.term,))
        name = atom.property
        if isinstance(name, Invented) or (
            is_derived(name, self._lookups) and regular_chains(Role(name), self._lookups)
        ):
            return Subgoal(Relation(PATHS, Role(name)), arguments(atom))
        return self.edge(Role(name), atom.subject, atom.object)

    def edge(self, role: Role, start: Argument, end: Argument) -> Subgoal:
        has_rules = is_derived(role.property, self._lookups) and edge_rules(role.property, self._lookups)
        return Subgoal(Relation(EDGES if has_rules else PAIRS, role.property), arguments(edge(role, start, end)))

    @collector_paused()
    def rules(self, goals: Iterable[Relation], *, both_ways: bool = False) -> Rules:
        """Of some relations and of all that these name. With `both_ways`, also of their paths `turned`."""
        found: dict[Relation, tuple[Rule, ...]] = {}
        pending = [relation for relation in dict.fromkeys(goals) if not relation.is_given]
        while pending:
            concepts = [own.name for own in pending if own.kind == CONCEPT and isinstance(own.name, Concept)]
            if new := frozenset(c for c in concepts if not any(c in module.parts for module in self._modules)):
                self._modules.append(self._lookups.get(Saturate(new)))
            named: list[Relation] = []
            for relation in deadline.checking(pending):
                rules = list(self._rules_of(relation))
                for head in dict.fromkeys([relation, *(rule.head.relation for rule in rules)]):
                    found[head] = tuple(rule for rule in rules if rule.head.relation == head)
                named += named_by(rules)
                named += [turned(relation)] if both_ways and relation.kind == PATHS else []
            pending = [
                own for own in dict.fromkeys(named) if not (own.is_given or own in found or own.state is not None)
            ]
        return found

    def _rules_of(self, relation: Relation) -> Iterator[Rule]:
        name = relation.name
        if relation.kind == TRIPLES:
            yield from self._triples(relation)
            return
        assert isinstance(name, Concept)
        if isinstance(name, Role) and relation.kind == PATHS:
            yield from self._paths(name)
        elif isinstance(name, str) and relation.kind == EDGES:
            yield Rule(Subgoal(relation, (_X, _Y)), (Subgoal(Relation(PAIRS, name), (_X, _Y)),))
            yield from self._implied(relation, edge_rules(name, self._lookups))
        else:
            if not isinstance(name, Invented):
                yield Rule(Subgoal(relation, (_X,)), (Subgoal(Relation(INSTANCES, name), (_X,)),))
            yield from self._saturated(name)
            yield from self._implied(relation, self._lookups.get(DefinitionsOf(name)).implications)

    def _triples(self, relation: Relation) -> Iterator[Rule]:
        assert isinstance(relation.name, tuple)
        only_classes, value = relation.name
        for name in self._lookups.get(DefinedClasses()):
            if value in (None, IRI(name)):
                body = self.subgoal(ConceptAtom(name, _X)), Subgoal(Relation(NAMES, (name,)), (_Y,))
                yield Rule(Subgoal(relation, (_X, _Y, IRI(RDF_TYPE))), body)
        for name, above in () if only_classes else self._lookups.get(DerivedProperties()).items():
            for inverse in (False, True):
                if names := tuple(role.property for role in above if role.inverse == inverse):
                    atom = edge(Role(name, inverse), _X, _Y)
                    body = self.subgoal(atom), Subgoal(Relation(NAMES, names), (_Z,))
                    yield Rule(Subgoal(relation, (_X, _Y, _Z)), body, no_literals([_X], (atom,)))

    def _implied(self, relation: Relation, implications: Mapping[Implication, Reason]) -> Iterator[Rule]:
        for own, reason in implications.items():
            yield Rule(Subgoal(relation, arguments(own.head)), tuple(map(self.subgoal, own.body)), own.tests, reason)

    def _saturated(self, concept: Concept) -> Iterator[Rule]:
        module = next(module for module in self._modules if concept in module.parts)
        bodies = self.bodies[concept] = module.bodies(concept)
        for body in sorted(bodies, key=lambda body: (str(body.role), sorted(map(concept_order, body.concepts)))):
            steps = (edge(body.role, _X, _Y),) if body.role else ()
            atoms = tuple(ConceptAtom(own, _Y if body.role else _X) for own in sorted(body.concepts, key=concept_order))
            # Only a path, or the far end of one, can lead to a literal.
            source = bodies[body]
            assert isinstance(source, Defined)
            admits_literals = isinstance(source.name, Invented) and (
                isinstance(concept, Invented) or not is_individual(concept)
            )
            yield Rule(
                Subgoal(Relation(CONCEPT, concept), (_X,)),
                (*([self.edge(body.role, _X, _Y)] if body.role else []), *map(self.subgoal, atoms)),
                () if admits_literals else no_literals([_X], steps + atoms),
                partial(module.supports, concept, body),
            )

    def _paths(self, role: Role) -> Iterator[Rule]:
        """Linear rules, which add one edge, or one loop through unnamed individuals, to the far end of a path."""
        automaton = self._lookups.get(AutomatonOf(role))
        reason, loops = by_chains(automaton.role), self._lookups.get(Loops(automaton))

        def path(state: int | None, end: Argument) -> Subgoal:
            return Subgoal(Relation(PATHS, role, None if automaton.finals == {state} else state), (_X, end))

        if not any(way.child for ways in loops.values() for way in ways):
            loops = {}  # an edge from a named individual to itself is an edge like any other
        entered = {end for *_, end in (*automaton.transitions, *loops)}
        for start, step, end in automaton.transitions:
            if start == 0:
                yield Rule(path(end, _Y), (self.edge(step, _X, _Y),), (), reason)
            if start in entered:
                yield Rule(path(end, _Z), (path(start, _Y), self.edge(step, _Y, _Z)), (), reason)
        for start, end in loops:
            loop = Relation(CONCEPT, invent(Loop(automaton, start, end)))
            if start == 0:
                yield Rule(path(end, _X), (Subgoal(loop, (_X,)),), (), reason)
            if start in entered and start != end:
                yield Rule(path(end, _Y), (path(start, _Y), Subgoal(loop, (_Y,))), (), reason)
        for final in sorted(automaton.finals) if len(automaton.finals) > 1 else ():
            yield Rule(path(None, _Y), (path(final, _Y),))
