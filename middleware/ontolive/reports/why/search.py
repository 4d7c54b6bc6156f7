"""Finding a derivation of a fact that is known to hold.

The triples around its terms are read and chased, which under OWL 2 QL is all that it takes. Beyond that, the search
spreads along the edges that the rules follow. Where there are too many, the engine is asked which ones matter.
"""

import contextlib
import itertools
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import statements_of
from ontolive.ontology.rules import (
    Atom,
    Concept,
    ConceptAtom,
    Existential,
    Implication,
    Role,
    RoleAtom,
    arguments,
    edge,
)
from ontolive.reports.why.chase import (
    STATED,
    Chase,
    Fact,
    Link,
    Member,
    Node,
    Reason,
    Unnamed,
    Values,
    bind,
    directions,
    instance,
)
from ontolive.reports.why.evidence import Evidence, Probe, rows_of, triple_pattern
from ontolive.reports.why.relevance import RuleIndex
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.sparql import algebra
from ontolive.sparql.algebra import BGP, Expression, Filter, Pattern, Select, TriplePattern
from ontolive.terms import IRI, OWL_THING, RDF_TYPE, Literal, RdfTerm, Triple, Variable

_SECONDS = 20
#: How many triples of one kind are read at an individual: classes, edges that lead on, and edges that need only exist.
_CLASSES, _NEIGHBOURS, _EXAMPLES = 10_000, 100, 10
#: Asking the engine costs more than reading an individual's triples, so it is done once for so many of those.
_VISITS_FOR_A_QUESTION = 10
_MOST_VISITS = 5000


def fact_of(triple: Triple) -> Fact:
    subject, predicate, value = triple
    is_typing = predicate.value == RDF_TYPE and isinstance(value, IRI)
    return Member(cast(IRI, value).value, subject) if is_typing else Link(predicate.value, subject, value)


def triple_of(fact: Fact) -> Triple:
    """Of a fact about named terms, and a named class."""
    if isinstance(fact, Link):
        return cast(Triple, (fact.subject, IRI(fact.property), fact.object))
    return cast(Triple, (fact.node, IRI(RDF_TYPE), IRI(str(fact.concept))))


class Deriver:
    """What all searches over one snapshot share. They have some seconds between them."""

    def __init__(self, snapshot: Snapshot, backend: Backend) -> None:
        self.snapshot, self.backend = snapshot, backend
        self.evidence = Evidence(snapshot, backend)
        mapping, ontology = self.evidence.mapping, snapshot.ontology
        self.index = RuleIndex(ontology, same_as=bool(mapping and mapping.same_as))
        #: The ontology's own facts, under each individual that they are about.
        self.asserted: dict[Node, list[tuple[Fact, Axiom]]] = defaultdict(list)
        for axiom, meaning in ontology.axioms.items():
            for fact in map(fact_of, statements_of(axiom, meaning)):
                for node in fact[1:]:
                    self.asserted[node].append((fact, axiom))
        self._end = time.monotonic() + min(_SECONDS, snapshot.options.compile_timeout / 2 or _SECONDS)

    def has_time(self) -> bool:
        return time.monotonic() < self._end

    def derive(self, goal: Fact, assuming: Mapping[Fact, Reason] | None = None) -> Mapping[Fact, Reason] | None:
        """The reasons of the goal and of all that it rests on, among others; or None if none is found."""
        return _Search(self, goal).run(assuming or {})


class _Search:
    def __init__(self, deriver: Deriver, goal: Fact) -> None:
        self._deriver, self._goal = deriver, goal
        self._relevant = deriver.index.relevant(_predicate(goal), is_edge=isinstance(goal, Link))
        self._chase = Chase(self._relevant, goal, self._passes)
        self._visited: set[Node] = set()
        self._frontier: deque[Node] = deque()

    def run(self, assuming: Mapping[Fact, Reason]) -> Mapping[Fact, Reason] | None:
        chase, has_time = self._chase, self._deriver.has_time
        for fact, reason in assuming.items():
            chase.add(fact, reason)
        self._read(self._goal)
        questions = self._ask_the_engine()
        while not chase.run(has_time):
            if not has_time():
                return None
            for _ in range(_VISITS_FOR_A_QUESTION):
                if self._frontier and len(self._visited) < _MOST_VISITS and not chase.run(has_time):
                    self._visit(self._frontier.popleft())
            may_spread = bool(self._frontier) and len(self._visited) < _MOST_VISITS
            if chase.run(has_time):
                break
            has_deepened = chase.deepen()
            if not (chase.run(has_time) or next(questions, False) or may_spread or chase.compose_all() or has_deepened):
                return None
        return chase.reasons

    def _read(self, fact: Fact) -> None:
        """Read what is stated of a fact's terms, beginning with the edges between them."""
        if isinstance(fact, Link) and not any(isinstance(node, Unnamed) for node in fact[1:]):
            start, _, end = triple_of(fact)
            self._state(
                [
                    (probe, 1)
                    for role in self._relevant.roles
                    for probe in (_probe(role, start, end), _probe(role, end, start))
                ]
            )
        for node in fact[1:]:
            self._visit(node)

    def _visit(self, node: Node) -> None:
        if node in self._visited or isinstance(node, Literal | Unnamed):
            return
        self._visited.add(node)
        concepts, roles = self._relevant.concepts, self._relevant.roles
        probes = [(_probe(role, node, None), _NEIGHBOURS if goes_on else _EXAMPLES) for role, goes_on in roles.items()]
        if any(isinstance(concept, str) for concept in concepts):
            probes.append(((node, IRI(RDF_TYPE), None), _CLASSES))
        found = self._state(probes)
        for fact, axiom in self._deriver.asserted.get(node, ()):
            self._chase.add(fact, Reason((), [axiom]))
            found.append(fact)
        if OWL_THING in concepts and not found:
            self._state([((node, None, None), 1), ((None, None, node), 1)])
        for link in found:
            for role, start, end in directions(link):
                if start == node and roles.get(role) and end not in self._visited:
                    self._frontier.append(end)

    def _state(self, probes: Sequence[tuple[Probe, int]]) -> list[Fact]:
        possible = dict.fromkeys(each for each in probes if not isinstance(each[0][0], Literal))
        # Sorted, so that the same question gets the same derivation.
        facts = [fact_of(triple) for triple in sorted(self._deriver.evidence.triples(possible), key=str)]
        for fact in facts:
            self._chase.add(fact, STATED)
        return facts

    def _ask_the_engine(self) -> Iterator[bool]:
        """Each step asks for instances of one rule that concludes a wanted fact. Their premises are then wanted."""
        wanted = [] if any(isinstance(node, Unnamed) for node in self._goal[1:]) else [self._goal]
        seen: set[Fact] = set(wanted)
        for goal in wanted:
            for rule, values in self._joins_for(goal):
                if goal in self._chase.reasons:
                    break
                for solution in self._solutions(rule, values):
                    for premise in (instance(atom, solution) for atom in rule.body):
                        if premise not in seen:
                            seen.add(premise)
                            wanted.append(premise)
                            self._read(premise)
                yield True

    def _joins_for(self, goal: Fact) -> Iterator[tuple[Implication, Values]]:
        """The rules about further terms from which a fact would follow, directly or by rules about its own terms."""
        index, goals, seen = self._deriver.index, [goal], {goal}
        for fact in goals:
            inferences = index.concluding(_predicate(fact), is_edge=isinstance(fact, Link))
            more: list[Fact] = []
            for rule, _ in inferences:
                if isinstance(rule, Existential) or (values := bind(rule.head, fact, {})) is None:
                    continue
                if all(term in values or not isinstance(term, Variable) for a in rule.body for term in arguments(a)):
                    more += [instance(atom, values) for atom in rule.body]
                else:
                    yield rule, values
            if isinstance(fact, Member) and isinstance(role := fact.concept, Role):
                start, end = Variable("start"), Variable("end")
                yield Implication(ConceptAtom(role, start), (edge(role, start, end),)), {start: fact.node}
            goals += [other for other in dict.fromkeys(more) if other not in seen]
            seen.update(more)

    def _solutions(self, rule: Implication, values: Values) -> list[Values]:
        terms = dict.fromkeys(term for atom in rule.body for term in arguments(atom))
        open_ = tuple(term for term in terms if isinstance(term, Variable) and term not in values)
        fresh = (Variable(f"_:{number}") for number in itertools.count())
        pattern: Pattern = BGP(tuple(_pattern(atom, values, next(fresh)) for atom in rule.body))
        if rule.tests:
            pattern = _filtered(algebra.Join((_given(values), pattern)), rule.tests)
        select = Select(pattern, open_, distinct=True, limit=3)
        with contextlib.suppress(Unsupported):  # the other ways go on
            rows = rows_of(self._deriver.snapshot, self._deriver.backend, select, "certain")
            return [{**values, **dict(zip(open_, cast(Sequence[RdfTerm], row), strict=True))} for row in rows]
        return []

    def _passes(self, tests: Sequence[Expression], values: Values) -> bool:
        select = Select(_filtered(_given(values), tests), tuple(values))
        return bool(rows_of(self._deriver.snapshot, self._deriver.backend, select, "none"))


def _predicate(fact: Fact) -> Concept:
    return Role(fact.property) if isinstance(fact, Link) else fact.concept


def _probe(role: Role, start: RdfTerm, end: RdfTerm | None) -> Probe:
    return (end, IRI(role.property), start) if role.inverse else (start, IRI(role.property), end)


def _pattern(atom: Atom, values: Values, fresh: Variable) -> TriplePattern:
    if isinstance(atom, ConceptAtom) and not isinstance(concept := atom.concept, str):
        atom = edge(concept if isinstance(concept, Role) else Role(concept.property), atom.term, fresh)
    nodes = [cast(RdfTerm, values.get(term, term)) if isinstance(term, Variable) else term for term in arguments(atom)]
    if isinstance(atom, RoleAtom):
        return triple_pattern(nodes[0], IRI(atom.property), nodes[1])
    return triple_pattern(nodes[0], IRI(RDF_TYPE), IRI(str(atom.concept)))


def _given(values: Values) -> algebra.Values:
    return algebra.Values(tuple(values), (cast(tuple[RdfTerm, ...], tuple(values.values())),))


def _filtered(pattern: Pattern, tests: Sequence[Expression]) -> Pattern:
    for test in tests:
        pattern = Filter(pattern, test)
    return pattern
