"""The matches of a triple pattern that rest on rules beyond OWL 2 QL: a leaf of the plan, which may be given seeds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Argument, Concept, ConceptAtom
from ontolive.rewriting.definitions import DefinedClasses, DerivedProperties
from ontolive.rewriting.demand import SEEDS, directed, needed, productive
from ontolive.rewriting.lookups import gained_and_lost
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.patterns import TYPE, as_atom
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.relations import (
    INSTANCES,
    NAMES,
    PAIRS,
    PATHS,
    TRIPLES,
    Relation,
    Relations,
    Rules,
    named_by,
    turned,
)
from ontolive.sparql.algebra import TriplePattern
from ontolive.sql.logic import any_of
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Term, always, as_constant
from ontolive.terms import IRI, Literal, Variable
from ontolive.unfolding.alternatives import Alternative, alternatives_of
from ontolive.unfolding.blocks import Block, alive, seal
from ontolive.unfolding.datalog import GRAPH, Evaluator, columns, matching
from ontolive.unfolding.fixpoints import shared
from ontolive.unfolding.lowering import lower
from ontolive.unfolding.plan import Deferred, Match
from ontolive.unfolding.saturation import Instances, Pairs
from ontolive.unfolding.stated import Stated

if TYPE_CHECKING:
    from ontolive.unfolding.unfolder import ActiveGraph, Unfolder

_FIRST, _SECOND = columns(2)


class Program(NamedTuple):
    """The rules that can fire on what is mapped, and the saturated mappings that they read."""

    rules: Rules
    given: Mapping[Relation, tuple[Alternative, ...]]


@dataclass(frozen=True, slots=True)
class ProgramOf(Lookup[Program]):
    stated: Stated
    goal: Relation
    both_ways: bool

    def answer(self, lookups: Lookups, previous: Program | None) -> Program:
        def given(relation: Relation) -> tuple[Alternative, ...]:
            name = relation.name
            if relation.kind == NAMES:  # the earlier table is kept, since tables are compared by identity
                assert isinstance(name, tuple)
                known = previous.given.get(relation) if previous else None
                return known or tuple(self.stated.templates.alternatives((IRI(own),) for own in name))
            assert isinstance(name, Concept)
            if relation.kind == INSTANCES:
                return lookups.get(Instances(self.stated, name, True)).kept
            return lookups.get(Pairs(self.stated, str(name), True)).kept

        every = Relations(lookups).rules([self.goal], both_ways=self.both_ways)
        rules = needed(productive(every, lambda own: own.kind == NAMES or bool(given(own))), [self.goal])
        read = named_by(rule for own in rules.values() for rule in own)
        return Program(rules, {relation: given(relation) for relation in dict.fromkeys(read) if relation.is_given})

    def members(self, answer: Program) -> int:
        return 5 * sum(map(len, answer.rules.values()))

    def differences(self, before: Program, after: Program, ontology: Ontology) -> Iterator[str]:
        spell = Notation(ontology.names).datalog
        sides = (
            [spell(r) for own in side.rules.values() for r in own if not r.is_copy and r.head.relation.kind != TRIPLES]
            for side in (before, after)
        )
        said = list(gained_and_lost("the program", *sides))
        yield from said or ["what its rules read changes"] * (before != after)


class Seeds(NamedTuple):
    """The terms of interest at the subject (0) or the object (1): a constant, or the values of a variable in a plan."""

    place: int
    value: Term | Variable
    source: Callable[[], list[Block]] | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Derived(Deferred):
    """With `seeds` it has all the matches that have one of them in its place, and perhaps no others."""

    unfolder: "Unfolder"
    graph: "ActiveGraph"
    #: The subject; the object, if the pattern has one; and the property, if it is open.
    arguments: tuple[Argument, ...]
    goal: Relation
    seeds: Seeds | None = None
    _evaluated: list[list[Block]] = field(default_factory=list)

    def seeded(self, place: int, source: Callable[[], list[Block]] | None = None) -> "Derived":
        """By the constant at a place, or by the values that a source gives to the variable there."""
        term = self.arguments[place]
        if isinstance(term, Literal) or (source and self._is_correlated):  # a literal may be matched by its value
            return self
        value = term if isinstance(term, Variable) else self.unfolder.constant(term)
        return replace(self, seeds=Seeds(place, value, source), _evaluated=[])

    @property
    def _stated(self) -> Stated:
        return self.unfolder.graphs.named if self.graph.named else self.unfolder.graphs.default

    @property
    def _is_correlated(self) -> bool:
        """Whether the graph is chosen by a row outside, which a shared subquery cannot read."""
        return any(as_constant(case.term) is None for name in self.graph.names or () for case in name.cases)

    def program(self) -> Program:
        return self.unfolder.lookups.get(
            ProgramOf(self._stated, self.goal, self.goal.kind != TRIPLES or bool(self.seeds))
        )

    def blocks(self) -> list[Block]:
        if not self._evaluated:
            self._evaluated.append(self._rows())
        rows, unfolder, graph = self._evaluated[0], self.unfolder, self.graph
        if rows and any(isinstance(term, Literal) for term in self.arguments):
            names = [*columns(len(self.arguments)), *[GRAPH] * (GRAPH in rows[0].bindings)]
            whole = seal([row.copy() for row in rows])
            alternatives = list(alternatives_of(whole, [whole.bindings[name] for name in names]))
            return lower(unfolder.match(alternatives, self.arguments, graph if GRAPH in names else type(graph)()))
        blocks = matching(rows, [t if isinstance(t, Variable) else unfolder.constant(t) for t in self.arguments])
        return alive(_in_graph(block, graph) if GRAPH in block.bindings else block for block in blocks)

    def _rows(self) -> list[Block]:
        program, seeds, graph, stated = self.program(), self.seeds, self.graph, self._stated
        context = [GRAPH] if graph.variable or self._is_correlated else []
        given = {}
        for relation, own in program.given.items():
            in_graph = [] if relation.kind == NAMES else context
            names = None if context or relation.kind == NAMES else graph.names
            given[relation] = lower(Match(own, (*columns(1 + (relation.kind == PAIRS)), *in_graph), names))
        if seeds:
            given[SEEDS] = _seed_rows(seeds)
        goal, place = self.goal, seeds.place if seeds else None
        if is_turned := place == 1 and goal.kind == PATHS:
            goal, place = turned(goal), 0
        rules, goal = directed(program.rules, goal, place, one_seed=bool(seeds and not seeds.source and not context))
        graphs = (
            [n.block(context) for n in dict.fromkeys(quad.pick(3) for _, quad in stated.origins)] if context else None
        )
        rows = Evaluator(rules, given, stated.optimiser, graphs).blocks(goal)
        return matching(rows, [_SECOND, _FIRST]) if is_turned else rows


def derived(goal: TriplePattern | ConceptAtom, graph: "ActiveGraph", unfolder: "Unfolder") -> Derived | None:
    """All the matches of a class or a property that rules add to. For an open pattern, those of all such."""
    lookups = unfolder.lookups
    if unfolder.entailment == "none" or lookups.reasoner.ontology.profile == "ql":
        return None
    if atom := goal if isinstance(goal, ConceptAtom) else as_atom(goal):
        relation, terms = Relations(lookups).subgoal(atom)
        if relation.is_given:
            return None
        leaf = Derived(unfolder, graph, terms, relation)
        rules = leaf.program().rules[relation]
        is_stated = all(
            rule.is_copy and rule.body[0].relation[:2] in ((INSTANCES, atom[0]), (PAIRS, atom[0])) for rule in rules
        )
        return None if is_stated else leaf
    assert isinstance(goal, TriplePattern)
    if not lookups.get(DefinedClasses()) and not lookups.get(DerivedProperties()):
        return None
    triples = Relation(TRIPLES, (goal.predicate == TYPE, None if isinstance(goal.object, Variable) else goal.object))
    return Derived(unfolder, graph, (goal.subject, goal.object, goal.predicate), triples)


def _seed_rows(seeds: Seeds) -> list[Block]:
    value = seeds.value
    if isinstance(value, Term):
        return [Block(bindings={_FIRST: always(value)})]
    assert seeds.source
    rows = [Block(block.sources, block.conditions, {_FIRST: block.bindings[value]}) for block in seeds.source()]
    return [shared(seal([row.copy() for row in rows], distinct=True))] if rows else []


def _in_graph(block: Block, graph: "ActiveGraph") -> Block:
    name = block.bindings[GRAPH]
    if graph.names is not None:
        block = block.where(any_of(same_binding(name, other) for other in graph.names))
    bindings = {graph.variable if v == GRAPH else v: binding for v, binding in block.bindings.items()}
    return Block(block.sources, block.conditions, {v: binding for v, binding in bindings.items() if v})
