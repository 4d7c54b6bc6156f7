"""The reasons for a triple, whether it follows by the ontology or by a SPARQL rule, or is one of the hierarchy."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from ontolive.mapping.rules import Rule, Rules
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import heading_of
from ontolive.pipeline import Tables
from ontolive.reports.why.chase import Fact, Link, Member, Reason, Unnamed
from ontolive.reports.why.evidence import rows_of, triple_pattern
from ontolive.reports.why.search import Deriver, fact_of
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.sparql import algebra
from ontolive.sparql.algebra import BGP, Select
from ontolive.sparql.traversal import Tree, children, walk
from ontolive.terms import IRI, RdfTerm, Triple, Variable

#: The reason of what is supposed of an arbitrary individual, in order to show that the hierarchy has a triple.
SUPPOSED = Reason(rule="suppose")
#: The reason of a fact that holds, but whose derivation was not found.
UNEXPLAINED = Reason(rule="unexplained")

_SOLUTIONS_TRIED = 10
_DEEPEST_RULES = 100
_OPAQUE = (algebra.Path, algebra.Exists, algebra.Select, algebra.Group, algebra.Graph)


class Proof:
    """`reasons` grows with each triple that is proved, and has no cycle. `gaps` says in sentences what it lacks."""

    def __init__(self, snapshot: Snapshot, backend: Backend, entailment: str) -> None:
        self._snapshot, self._backend, self._entailment = snapshot, backend, entailment
        self._rules, self._without_rules = Rules(), snapshot
        if isinstance(target := snapshot.target, Tables) and target.graphs.mapping.rules.by_heading:
            self._rules = target.graphs.mapping.rules
            tables = Tables(replace(target.graphs.mapping, rules=Rules()), snapshot.options)
            self._without_rules = Snapshot(snapshot.reasoner, tables, snapshot.version, snapshot.options)
        self.deriver = Deriver(self._without_rules, backend)
        self.reasons: dict[Fact, Reason] = {}
        self.gaps: dict[Fact, str] = {}

    def prove(self, triple: Triple, above: frozenset[Triple] = frozenset()) -> bool:
        """Of a triple that holds. False says that it follows only from triples `above`, which rest on it."""
        if (fact := fact_of(triple)) in self.reasons:
            return True
        rules = self._rules.by_heading.get(heading_of(triple), ())
        if rules and not holds(self._without_rules, self._backend, triple, self._entailment):
            may_go_on = len(above) < _DEEPEST_RULES and self.deriver.has_time()
            if may_go_on and any(self._by_rule(rule, triple, above | {triple}) for rule in rules):
                return True
            if may_go_on and above:
                return False
        elif self._by_axiom(triple) or self._derive(fact, {}) or self._by_hierarchy(triple):
            return True
        self.reasons[fact] = UNEXPLAINED
        self.gaps[fact] = "it holds, but the search found no derivation of it within its limits"
        return True

    def _derive(self, goal: Fact, supposing: dict[Fact, Reason]) -> bool:
        found = self.deriver.derive(goal, supposing)
        self.reasons = {**(found or {}), **self.reasons}
        return found is not None

    def _by_axiom(self, triple: Triple) -> bool:
        subject, predicate, value = (term.value if isinstance(term, IRI) else term for term in triple)
        if (axiom := Axiom(subject, str(predicate), value)) in self._snapshot.ontology.axioms:
            self.reasons[fact_of(triple)] = Reason((), [axiom])
        return fact_of(triple) in self.reasons

    def _by_hierarchy(self, triple: Triple) -> bool:
        """A class is below another if an arbitrary member of it is in the other, and so on."""
        if not isinstance(triple[0], IRI) or not isinstance(triple[2], IRI):
            return False
        cases = _cases(triple[0].value, triple[1].value, triple[2].value)
        if not cases or not all(given == goal or self._derive(goal, {given: SUPPOSED}) for given, goal in cases):
            return False
        shown = tuple(goal for given, goal in cases if given != goal)
        self.reasons[fact_of(triple)] = Reason(shown, rule="what holds of an arbitrary individual holds of all")
        return True

    def _by_rule(self, rule: Rule, triple: Triple, above: frozenset[Triple]) -> bool:
        given: dict[Variable, RdfTerm] = {}
        for term, value in zip(rule.triple, triple, strict=True):
            if rule.graph or (given.setdefault(term, value) if isinstance(term, Variable) else term) != value:
                return False
        parts = list(walk(rule.insert.pattern, _positive))
        patterns = [pattern for part in parts if isinstance(part, BGP) for pattern in part.triples]
        is_whole = not rule.insert.dataset and not any(isinstance(part, _OPAQUE) for part in parts)
        for premises in self._premises(rule, given, patterns):
            if above.isdisjoint(premises or ()) and all(self.prove(premise, above) for premise in premises or ()):
                self.reasons[fact := fact_of(triple)] = Reason(tuple(map(fact_of, premises or ())), rule=rule.name)
                if premises is None:
                    self.gaps[fact] = f"{rule.name} matches an unnamed individual, so what it reads is not traced"
                elif not is_whole:
                    self.gaps[fact] = (
                        f"what {rule.name} reads by a path, EXISTS, a subquery or a named graph is not traced"
                    )
                return True
        return False

    def _premises(
        self, rule: Rule, given: dict[Variable, RdfTerm], patterns: list[algebra.TriplePattern]
    ) -> Iterator[list[Triple] | None]:
        """For some solutions of a rule's pattern, the triples that it matched; None if they cannot be named."""
        terms = [(pattern.subject, pattern.predicate, pattern.object) for pattern in patterns]
        variables = tuple(dict.fromkeys(term for three in terms for term in three if isinstance(term, Variable)))
        pattern = rule.insert.pattern
        for variable in given:  # a solution that leaves one unbound makes no triple
            pattern = algebra.Filter(pattern, algebra.Call("BOUND", (variable,)))
        pattern = algebra.Join((pattern, algebra.Values(tuple(given), (tuple(given.values()),))))
        select = Select(pattern, variables, distinct=True, limit=_SOLUTIONS_TRIED)
        rows = rows_of(self._snapshot, self._backend, select, self._entailment, rule.insert.dataset)
        for row in rows:
            values = dict(zip(variables, row, strict=True))
            triples = [tuple(values[term] if isinstance(term, Variable) else term for term in three) for three in terms]
            ground = [cast(Triple, triple) for triple in dict.fromkeys(triples) if None not in triple]
            # Those of another branch of a UNION, or of an OPTIONAL, may not hold.
            yield [triple for triple in ground if holds(self._snapshot, self._backend, triple, self._entailment)]
        if not rows and rows_of(
            self._snapshot, self._backend, replace(select, variables=()), self._entailment, rule.insert.dataset
        ):
            yield None


def holds(snapshot: Snapshot, backend: Backend, triple: Triple, entailment: str) -> bool:
    return bool(rows_of(snapshot, backend, Select(BGP((triple_pattern(*triple),)), (), limit=1), entailment))


def _positive(node: Tree) -> tuple[Tree, ...]:
    """The parts of a pattern whose matches a solution rests on."""
    match node:
        case algebra.Minus(left):
            return (left,)
        case algebra.Call("!", (algebra.Exists(),)):
            return ()
    return () if isinstance(node, _OPAQUE) else children(node)


def _cases(first: str, predicate: str, second: str) -> list[tuple[Fact, Fact]]:
    """What to suppose and what to show then, for a triple between two classes or properties."""
    x, y, z, w = (Unnamed(0) for _ in range(4))
    classes: list[tuple[Fact, Fact]] = [(Member(first, x), Member(second, x)), (Member(second, z), Member(first, z))]
    properties: list[tuple[Fact, Fact]] = [
        (Link(first, x, y), Link(second, x, y)),
        (Link(second, z, w), Link(first, z, w)),
    ]
    cases: dict[str, list[tuple[Fact, Fact]]] = {
        v.SUBCLASS_OF: classes[:1],
        v.EQUIVALENT_CLASS: classes,
        v.SUBPROPERTY_OF: properties[:1],
        v.EQUIVALENT_PROPERTY: properties,
        v.INVERSE_OF: [(Link(first, x, y), Link(second, y, x)), (Link(second, z, w), Link(first, w, z))],
        v.DOMAIN: [(Link(first, x, y), Member(second, x))],
        v.RANGE: [(Link(first, x, y), Member(second, y))],
    }
    return cases.get(predicate, [])
