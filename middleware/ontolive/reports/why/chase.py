"""Forward chaining over a few individuals, which keeps the first reason for each fact."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ontolive.ontology.axioms import Axiom, encode
from ontolive.ontology.datatypes import datatype_within
from ontolive.ontology.rules import Atom, Concept, ConceptAtom, Existential, Implication, Role, Valued, arguments
from ontolive.reports.why.relevance import SAME_AS, Inference, Relevant
from ontolive.runtime import deadline
from ontolive.sparql.algebra import Expression
from ontolive.terms import OWL_THING, Literal, RdfTerm, Variable

_MOST_UNNAMED = 20_000


@dataclass(frozen=True, eq=False, slots=True)
class Unnamed:
    """An individual, or a value, that must exist. Those that a named individual implies are at depth 1."""

    depth: int
    is_value: bool = False


Node: TypeAlias = RdfTerm | Unnamed
Values: TypeAlias = Mapping[Variable, Node]


class Member(NamedTuple):
    concept: Concept
    node: Node


class Link(NamedTuple):
    property: str
    subject: Node
    object: Node


Fact: TypeAlias = Member | Link


class Reason(NamedTuple):
    """A fact follows from `premises` by any one of `axioms`, or by the `rule` that is named."""

    premises: tuple[Fact, ...] = ()
    axioms: Sequence[Axiom] = ()
    rule: str | None = None


#: The reason of a fact that the source states.
STATED = Reason()


def instance(atom: Atom, values: Values) -> Fact:
    nodes = [values[term] if isinstance(term, Variable) else term for term in arguments(atom)]
    return Member(atom.concept, nodes[0]) if isinstance(atom, ConceptAtom) else Link(atom.property, *nodes)


def directions(fact: Fact) -> list[tuple[Role, Node, Node]]:
    """An edge as each of its ends sees it."""
    if isinstance(fact, Member):
        return []
    return [(Role(fact.property), fact.subject, fact.object), (Role(fact.property, True), fact.object, fact.subject)]


def bind(atom: Atom, fact: Fact, values: Values) -> Values | None:
    """The values, with those more that make an atom's arguments those of a fact."""
    extended = dict(values)
    for term, node in zip(arguments(atom), fact[1:], strict=True):
        if (extended.setdefault(term, node) if isinstance(term, Variable) else term) != node:
            return None
    return extended


def derivation(goal: Fact, reasons: Mapping[Fact, Reason]) -> list[Fact]:
    """The facts that a goal rests on, each after its premises."""
    done: dict[Fact, None] = {}
    pending = [goal]
    while pending:
        if missing := [premise for premise in reasons[pending[-1]].premises if premise not in done]:
            pending += reversed(missing)
        else:
            done[pending.pop()] = None
    return list(done)


def chosen_axioms(facts: list[Fact], reasons: Mapping[Fact, Reason]) -> dict[Fact, Axiom]:
    """Where several axioms state a rule, one that is needed anyway is preferred."""
    chosen: dict[Fact, Axiom] = {}
    used: set[Axiom] = set()
    for fact in sorted(facts, key=lambda fact: len(reasons[fact].axioms)):
        if axioms := reasons[fact].axioms:
            used.add(chosen.setdefault(fact, min(used.intersection(axioms) or axioms, key=encode)))
    return chosen


class Chase:
    def __init__(self, relevant: Relevant, goal: Fact, passes: Callable[[Sequence[Expression], Values], bool]) -> None:
        """`passes` evaluates the tests of a rule."""
        self.reasons: dict[Fact, Reason] = {}
        self._concepts, self._goal, self._passes = relevant.concepts, goal, passes
        self._queue: deque[Fact] = deque()
        self._valued = [concept for concept in relevant.concepts if isinstance(concept, Valued)]
        #: The facts that have been taken from the queue: by predicate, and by that with a place and the node in it.
        self._facts: dict[object, list[Fact]] = defaultdict(list)
        self._triggers: dict[tuple[bool, Concept], list[tuple[Inference, int]]] = defaultdict(list)
        for inference in relevant.inferences.values():
            if isinstance(rule := inference.rule, Existential):
                self._triggers[True, rule.sub].append((inference, 0))
            else:
                for place, atom in enumerate(rule.body):
                    self._triggers[isinstance(atom, ConceptAtom), atom[0]].append((inference, place))
        self._depth, self._unnamed = 1, 0
        self._too_deep: list[tuple[Inference, Member]] = []
        self._postponed: dict[Fact, Reason] | None = {}
        for rule, axioms in relevant.inferences.values():
            if isinstance(rule, Implication) and not rule.body:
                self._fire(rule, axioms, {})

    def add(self, fact: Fact, reason: Reason) -> None:
        subject = fact[1]
        is_value = isinstance(subject, Literal) or (isinstance(subject, Unnamed) and subject.is_value)
        if fact not in self.reasons and not is_value:
            self.reasons[fact] = reason
            self._queue.append(fact)

    def run(self, has_time: Callable[[], bool]) -> bool:
        """Draw conclusions until the goal is among them, and say whether it is."""
        while self._queue and self._goal not in self.reasons and has_time():
            deadline.check()
            self._conclude(self._queue.popleft())
        return self._goal in self.reasons

    def deepen(self) -> bool:
        """Let unnamed individuals imply others one level further down. False says that there is no more to do."""
        waiting, self._too_deep = self._too_deep, []
        self._depth += bool(waiting)
        for inference, fact in waiting if self._unnamed < _MOST_UNNAMED else ():
            self._witness(inference, fact)
        return bool(waiting)

    def compose_all(self) -> bool:
        """Until now, chains of edges were composed only from the goal's own terms, which takes linear time."""
        postponed, self._postponed = self._postponed, None
        for fact, reason in (postponed or {}).items():
            self.add(fact, reason)
        return bool(postponed)

    def _conclude(self, fact: Fact) -> None:
        predicate = isinstance(fact, Member), fact[0]
        self._facts[predicate].append(fact)
        for place, node in enumerate(fact[1:]):
            self._facts[predicate, place, node].append(fact)
        for implied in self._implied(fact):
            if implied.concept in self._concepts:
                self.add(implied, Reason((fact,)))
        for inference, place in self._triggers.get(predicate, ()):
            if isinstance(rule := inference.rule, Existential):
                assert isinstance(fact, Member)
                self._witness(inference, fact)
            elif (start := bind(rule.body[place], fact, {})) is not None:
                for values in list(self._matches([*rule.body[:place], *rule.body[place + 1 :]], start)):
                    self._fire(rule, inference.axioms, values)

    def _implied(self, fact: Fact) -> Iterator[Member]:
        """What a fact says without any axiom."""
        yield from (Member(OWL_THING, node) for node in fact[1:])
        if isinstance(fact, Link):
            name, subject, value = fact
            yield from (Member(Role(name), subject), Member(Role(name, True), value))
            for valued in self._valued if isinstance(value, Literal) else ():
                if valued.property == name and datatype_within(value.datatype, valued.datatype):  # type: ignore[union-attr]
                    yield Member(valued, subject)

    def _matches(self, atoms: list[Atom], values: Values) -> Iterator[Values]:
        if not atoms:
            yield values
            return
        atom, facts = min(((atom, self._candidates(atom, values)) for atom in atoms), key=lambda pair: len(pair[1]))
        rest = [other for other in atoms if other is not atom]
        for fact in deadline.checking(facts):
            if (extended := bind(atom, fact, values)) is not None:
                yield from self._matches(rest, extended)

    def _candidates(self, atom: Atom, values: Values) -> list[Fact]:
        predicate = isinstance(atom, ConceptAtom), atom[0]
        nodes = (values.get(term) if isinstance(term, Variable) else term for term in arguments(atom))
        keys: Iterable[object] = [(predicate, place, node) for place, node in enumerate(nodes) if node is not None]
        return min((self._facts.get(key, []) for key in keys or [predicate]), key=len)

    def _fire(self, rule: Implication, axioms: Sequence[Axiom], values: Values) -> None:
        if (head := instance(rule.head, values)) in self.reasons:
            return
        if (rule.dl_safe or rule.tests) and any(isinstance(node, Unnamed) for node in values.values()):
            return
        if rule.tests and not self._passes(rule.tests, values):
            return
        reason = Reason(tuple(instance(atom, values) for atom in rule.body), axioms, None if axioms else SAME_AS)
        is_composed = isinstance(head, Link) and sum(isinstance(premise, Link) for premise in reason.premises) > 1
        if self._postponed is not None and is_composed and set(head[1:]).isdisjoint(self._goal[1:]):
            self._postponed.setdefault(head, reason)
        else:
            self.add(head, reason)

    def _witness(self, inference: Inference, fact: Member) -> None:
        rule, parent = inference.rule, fact.node
        assert isinstance(rule, Existential)
        if (depth := parent.depth + 1 if isinstance(parent, Unnamed) else 1) > self._depth:
            self._too_deep.append((inference, fact))
            return
        self._unnamed += 1
        child, reason = Unnamed(depth, rule.data), Reason((fact,), inference.axioms)
        self.add(Link(rule.role.property, *((child, parent) if rule.role.inverse else (parent, child))), reason)
        for filler in sorted(rule.fillers):
            self.add(Member(filler, child), reason)
