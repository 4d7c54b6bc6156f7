"""The matches of a triple pattern that rest on rules beyond OWL 2 QL: a leaf of the plan, which may be given seeds."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Argument, Concept, ConceptAtom, RoleAtom
from ontolive.rewriting.definitions import DefinedClasses, DerivedProperties
from ontolive.rewriting.demand import SEEDS, directed, needed, productive
from ontolive.rewriting.lookups import gained_and_lost
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.patterns import TYPE, as_atom
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.relations import EDGES, INSTANCES, PATHS, Relation, Relations, Rules, named_by, turned
from ontolive.sparql.algebra import TriplePattern
from ontolive.sql.logic import any_of, conjuncts
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Binding, Term, always, as_constant, holds
from ontolive.terms import IRI, Literal, Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block, alive, seal
from ontolive.unfolding.datalog import GRAPH, Evaluator, columns, matching
from ontolive.unfolding.fixpoints import shared
from ontolive.unfolding.lowering import lower
from ontolive.unfolding.plan import Deferred, Match
from ontolive.unfolding.saturation import Instances, Pairs
from ontolive.unfolding.stated import Stated

if TYPE_CHECKING:
    from ontolive.unfolding.unfolder import ActiveGraph, Unfolder

_FIRST, _SECOND, _THIRD = columns(3)


class Program(NamedTuple):
    """The rules that can fire on what is mapped, and the saturated mappings that they read."""

    rules: Rules
    given: Mapping[Relation, tuple[Alternative, ...]]


@dataclass(frozen=True, slots=True)
class ProgramOf(Lookup[Program]):
    stated: Stated
    goals: tuple[Relation, ...]
    both_ways: bool

    def answer(self, lookups: Lookups, previous: Program | None) -> Program:
        def given(relation: Relation) -> tuple[Alternative, ...]:
            name = relation.name
            assert isinstance(name, Concept)
            if relation.kind == INSTANCES:
                return lookups.get(Instances(self.stated, name, True)).kept
            return lookups.get(Pairs(self.stated, str(name), True)).kept

        every = Relations(lookups).rules(self.goals, both_ways=self.both_ways)
        rules = needed(productive(every, lambda relation: bool(given(relation))), self.goals)
        read = named_by(rule for own in rules.values() for rule in own)
        return Program(rules, {relation: given(relation) for relation in dict.fromkeys(read) if relation.is_given})

    def members(self, answer: Program) -> int:
        return 5 * sum(map(len, answer.rules.values()))

    def differences(self, before: Program, after: Program, ontology: Ontology) -> Iterator[str]:
        spell = Notation(ontology.names).datalog
        sides = ([spell(r) for own in side.rules.values() for r in own if not r.is_copy] for side in (before, after))
        said = list(gained_and_lost("the program", *sides))
        yield from said or ["what its rules read changes"] * (before != after)


class Seeds(NamedTuple):
    """The terms of interest at the subject (0) or the object (1): a constant, or the values of a variable in a plan."""

    place: int
    value: Term | Variable
    source: Callable[[], list[Block]] | None = None


class _Output(NamedTuple):
    """A relation that gives triples of an open pattern: with each of some classes, or properties, maybe inverted."""

    relation: Relation
    names: tuple[str, ...] = ()
    inverse: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Derived(Deferred):
    """With `seeds` it has all the matches that have one of them in its place, and perhaps no others."""

    unfolder: "Unfolder"
    graph: "ActiveGraph"
    #: The subject; the object, if the pattern has one; and the property, if it is open.
    arguments: tuple[Argument, ...]
    outputs: tuple[_Output, ...]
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
        goals = tuple(dict.fromkeys(output.relation for output in self.outputs))
        return self.unfolder.lookups.get(ProgramOf(self._stated, goals, len(goals) == 1 or self.seeds is not None))

    def blocks(self) -> list[Block]:
        if not self._evaluated:
            self._evaluated.append(self._rows())
        rows, unfolder, graph = self._evaluated[0], self.unfolder, self.graph
        if rows and any(isinstance(term, Literal) for term in self.arguments):
            names = [*columns(len(self.arguments)), *[GRAPH] * (GRAPH in rows[0].bindings)]
            alternatives = _as_alternatives(seal([row.copy() for row in rows]), names)
            return lower(unfolder.match(alternatives, self.arguments, graph if GRAPH in names else type(graph)()))
        blocks = matching(rows, [t if isinstance(t, Variable) else unfolder.constant(t) for t in self.arguments])
        return alive(_in_graph(block, graph) if GRAPH in block.bindings else block for block in blocks)

    def _rows(self) -> list[Block]:
        program, seeds, graph, stated = self.program(), self.seeds, self.graph, self._stated
        context = [GRAPH] if graph.variable or self._is_correlated else []
        given = {
            relation: lower(
                Match(
                    own, (*columns(1 if relation.kind == INSTANCES else 2), *context), None if context else graph.names
                )
            )
            for relation, own in program.given.items()
        }
        if seeds:
            given[SEEDS] = _seed_rows(seeds)
        asked = [self._asked(output) for output in self.outputs]
        one_seed = bool(seeds and not seeds.source and not context)
        rules, goals = directed(program.rules, [goal for goal, _ in asked], one_seed=one_seed)
        graphs = (
            [name.block(context) for name in dict.fromkeys(q.pick(3) for _, q in stated.origins)] if context else None
        )
        found = Evaluator(rules, given, stated.optimiser, graphs).blocks(goals)
        return [
            row
            for output, (_, is_turned), blocks in zip(self.outputs, asked, found, strict=True)
            for row in self._named(output, matching(blocks, [_SECOND, _FIRST]) if is_turned else blocks)
        ]

    def _asked(self, output: _Output) -> tuple[tuple[Relation, int | None], bool]:
        """The relation to compute with the place of the seeds in it, and whether its ends are the other way round."""
        relation, is_class = output.relation, output.relation.kind not in (PATHS, EDGES)
        if self.seeds is None or (is_class and self.seeds.place == 1):
            return (relation, None), output.inverse
        place = self.seeds.place ^ output.inverse
        if place == 1 and relation.kind == PATHS:
            return (turned(relation), 0), not output.inverse
        return (relation, place), output.inverse

    def _named(self, output: _Output, blocks: list[Block]) -> list[Block]:
        if not output.names:
            return blocks
        is_class = output.relation.kind not in (PATHS, EDGES)
        lists = self._stated.templates.alternatives((IRI(name),) for name in output.names)
        typing = {_THIRD: always(self.unfolder.constant(TYPE))} if is_class else {}
        return alive(
            _without_literals(block.copy()).beside(names.block([_SECOND if is_class else _THIRD])).bind(typing)
            for block in blocks
            for names in lists
        )


def derived(goal: TriplePattern | ConceptAtom, graph: "ActiveGraph", unfolder: "Unfolder") -> Derived | None:
    """All the matches of a class or a property that rules add to. For an open pattern, those of all such."""
    lookups = unfolder.lookups
    if unfolder.entailment == "none" or lookups.reasoner.ontology.profile == "ql":
        return None
    if atom := goal if isinstance(goal, ConceptAtom) else as_atom(goal):
        relation, terms = Relations(lookups).subgoal(atom)
        if relation.is_given:
            return None
        leaf = Derived(unfolder, graph, terms, (_Output(relation),))
        rules = leaf.program().rules[relation]
        return (
            None
            if all(
                rule.is_copy and rule.body[0].relation.is_given and rule.body[0].relation.name == atom[0]
                for rule in rules
            )
            else leaf
        )
    assert isinstance(goal, TriplePattern)
    outputs = tuple(_outputs(goal, lookups))
    return Derived(unfolder, graph, (goal.subject, goal.object, goal.predicate), outputs) if outputs else None


def _outputs(triple: TriplePattern, lookups: Lookups) -> Iterator[_Output]:
    relations = Relations(lookups)
    for name in lookups.get(DefinedClasses()):
        if isinstance(triple.object, Variable) or triple.object == IRI(name):
            yield _Output(relations.subgoal(ConceptAtom(name, _FIRST)).relation, (name,))
    for name, above in lookups.get(DerivedProperties()).items() if triple.predicate != TYPE else ():
        relation = relations.subgoal(RoleAtom(name, _FIRST, _SECOND)).relation
        for inverse in (False, True):
            if names := tuple(role.property for role in above if role.inverse == inverse):
                yield _Output(relation, names, inverse)


def _seed_rows(seeds: Seeds) -> list[Block]:
    value = seeds.value
    if isinstance(value, Term):
        return [Block(bindings={_FIRST: always(value)})]
    assert seeds.source
    rows = [Block(block.sources, block.conditions, {_FIRST: block.bindings[value]}) for block in seeds.source()]
    return [shared(seal([row.copy() for row in rows], distinct=True))] if rows else []


def _without_literals(block: Block) -> Block:
    """A literal is no subject, though it may be where a path ends."""
    subject = block.bindings[_FIRST]
    cases = tuple(case for case in subject.cases if case.term.shape.kind != "literal")
    if len(cases) == len(subject.cases):
        return block
    return block.where(any_of(map(holds, cases))).bind({_FIRST: Binding(cases, total=True)})


def _in_graph(block: Block, graph: "ActiveGraph") -> Block:
    name = block.bindings[GRAPH]
    if graph.names is not None:
        block = block.where(any_of(same_binding(name, other) for other in graph.names))
    bindings = {graph.variable if v == GRAPH else v: binding for v, binding in block.bindings.items()}
    return Block(block.sources, block.conditions, {v: binding for v, binding in bindings.items() if v})


def _as_alternatives(block: Block, variables: Sequence[Variable]) -> list[Alternative]:
    """One for each combination of shapes in a block over one subquery."""
    block = block.substitute(lambda column: column.at(0))
    return [
        Alternative(
            (block.sources[0].relation,),
            (*block.conditions, *(c for case in cases for c in conjuncts(case.when))),
            tuple(case.term for case in cases),
        )
        for cases in itertools.product(*(block.bindings[variable].cases for variable in variables))
    ]
