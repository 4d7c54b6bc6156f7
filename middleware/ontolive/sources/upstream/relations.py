"""Rules beyond OWL 2 QL in plain SPARQL: as unions of joins, and where they are recursive, as property paths."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from ontolive.errors import Unsupported
from ontolive.ontology.rules import Argument, Concept, Role
from ontolive.rewriting.horn.roles import AutomatonOf, Loops
from ontolive.rewriting.lookups import Subroles
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.relations import EDGES, INSTANCES, PAIRS, PATHS, Relation, Relations, Rule, Subgoal, named_by
from ontolive.runtime import deadline
from ontolive.runtime.graphs import strong_components
from ontolive.sparql import algebra
from ontolive.sparql.algebra import Call, Extend, Filter, Graph, Path, PathExpression, Pattern, Repeat
from ontolive.sparql.constructors import join
from ontolive.sparql.traversal import map_children, may_stay
from ontolive.terms import IRI, Variable

if TYPE_CHECKING:
    from ontolive.sources.upstream.atoms import Atoms

#: A path between two states. None is the path that goes nowhere.
_Link: TypeAlias = tuple[Hashable, PathExpression | None, Hashable]
_START, _END = "start", "end"
_X = Variable("x")


class Derivations:
    """For one class or property and all that its rules name."""

    def __init__(self, atoms: Atoms, goal: Relation) -> None:
        self._atoms, self._lookups, self._goal = atoms, atoms.lookups, goal
        self._relations = Relations(atoms.lookups)
        self._rules = self._relations.rules([goal])
        groups = strong_components([goal], lambda own: named_by(self._rules.get(own, ())))
        self._recursive = {
            own: group
            for group in groups
            for own in group
            if not set(group).isdisjoint(named_by(self._rules.get(own, ())))
        }

    def branches(self, relation: Relation, nodes: Sequence[Argument]) -> list[Pattern]:
        kind, name, _ = relation
        assert isinstance(name, Concept)
        if kind == INSTANCES:
            return self._atoms.stated_instances(nodes[0], name)
        if kind == PAIRS:
            return self._atoms.stated_pairs(nodes[0], str(name), nodes[1])
        if isinstance(name, Role) and kind == PATHS and self._is_endless(name):
            found = self._walk(nodes[0], self.path(relation), nodes[1])
            return [Filter(found, Call("!", (Call("ISLITERAL", (nodes[0],)),)))]
        if relation in self._recursive:
            return self._along_paths(relation, nodes[0])
        return [branch for rule in self._rules.get(relation, ()) for branch in self._applied(rule, nodes)]

    def _is_endless(self, role: Role) -> bool:
        return any(own.kind == PATHS and own.name == role for own in self._recursive)

    def _applied(self, rule: Rule, nodes: Sequence[Argument]) -> list[Pattern]:
        atoms, names, rest = self._atoms, dict[Argument, Argument](), []
        for term, node in zip(rule.head.terms, nodes, strict=True):
            if isinstance(term, Variable) and term not in names:
                names[term] = node
            else:
                rest.append((names.get(term, term), node))
        bound = set(names.values())

        def renamed(part: Any) -> Any:
            if isinstance(part, Variable):
                return names[part] if part in names else names.setdefault(part, atoms.fresh())
            return map_children(part, renamed)

        parts = []
        for relation, terms in rule.body:
            ends = [renamed(term) for term in terms]
            if rule.is_copy:
                return self.branches(relation, ends)
            parts.append(atoms.as_set(self.branches(relation, ends), ends))
        pattern = join(parts) if parts or not atoms.graph else atoms.stored(atoms.fresh(), atoms.fresh(), atoms.fresh())
        for test in rule.tests:
            pattern = Filter(pattern, renamed(test))
        for value, node in rest:
            if isinstance(node, Variable) and node not in bound:
                pattern = Extend(pattern, node, value)
                bound.add(node)
            else:
                pattern = Filter(pattern, Call("SAMETERM", (node, value)))
        return [pattern]

    def _along_paths(self, goal: Relation, node: Argument) -> list[Pattern]:
        """Where each recursive rule takes at most one edge to one other concept, the rules are a finite automaton."""
        group, links, exits = self._recursive[goal], list[_Link](), dict[Relation, list[Rule]]()
        if self._lookups.reasoner.ontology.profile != "horn":
            self._refuse(goal, "is defined recursively under ELHI", "use the profile horn, which sends property paths")
        for rule in (rule for relation in group for rule in self._rules[relation]):
            head, (x, *others) = rule.head
            match rule.body:
                case body if not any(relation in group for relation, _ in body):
                    exits.setdefault(head, []).append(rule)
                case (Subgoal(other, terms),) if not others and terms == (x,):
                    links.append((head, None, other))
                case (Subgoal(edges, ends), Subgoal(other, (y,))) if (
                    not others and edges.kind == PAIRS and x != y and set(ends) == {x, y} and _only_bars_literals(rule)
                ):
                    links.append((head, self._step(Role(str(edges.name), ends[0] == y)), other))
                case _:
                    self._refuse(goal, "is defined by a recursion that is no property path")
        branches: list[Pattern] = []
        for last, rules in exits.items():
            path, end = _eliminated([(_START, None, goal), *links, (last, None, _END)]), self._atoms.fresh()
            if path is None or may_stay(path):  # the store may lack a term that the ontology has facts about
                branches += [branch for rule in rules for branch in self._applied(rule, [node])]
            if path is not None:
                there = self._atoms.as_set([branch for rule in rules for branch in self._applied(rule, [end])], [end])
                found = join([there, self._walk(node, path, end)])
                is_guarded = any(
                    rule.tests for relation in group for rule in self._rules[relation] if rule not in rules
                )
                branches.append(Filter(found, Call("!", (Call("ISLITERAL", (node,)),))) if is_guarded else found)
        return branches

    def path(self, relation: Relation) -> PathExpression:
        """The property path that has just the pairs of a property."""
        role = relation.name
        if not isinstance(role, Role):
            self._refuse(relation, "has edges that rules derive, which a repeated path cannot follow")
        automaton = self._lookups.get(AutomatonOf(role))
        if any(way.child for ways in self._lookups.get(Loops(automaton)).values() for way in ways):
            self._refuse(relation, "is recursive, and has chains through unnamed individuals")
        links: list[_Link] = [(start, self._step(step), end) for start, step, end in automaton.transitions]
        path = _eliminated([(_START, None, 0), *links, *((final, None, _END) for final in sorted(automaton.finals))])
        assert path is not None
        return path

    def _step(self, role: Role) -> PathExpression:
        """One edge, which must be in the store."""
        relation = self._relations.edge(role, _X, _X).relation
        roles, is_reflexive = self._lookups.get(Subroles(role.property))
        if relation.kind == EDGES or is_reflexive or any(self._atoms.facts((own.property, None)) for own in roles):
            self._refuse(relation, "is followed recursively, and has edges that only the ontology gives")
        steps = [
            algebra.Inverse(IRI(own.property)) if own.inverse != role.inverse else IRI(own.property)
            for own in sorted(roles)
        ]
        return steps[0] if len(steps) == 1 else algebra.Alternative(tuple(steps))

    def _walk(self, start: Argument, path: PathExpression, end: Argument) -> Pattern:
        pattern, graph = Path(start, path, end), self._atoms.graph
        return pattern if graph is None else Graph(graph, pattern)

    def _refuse(self, relation: Relation, reason: str, hint: str = "use the profile ql") -> NoReturn:
        notation = Notation(self._lookups.reasoner.ontology.names)
        name, goal = (notation.relation(own) for own in (relation, self._goal))
        subject = name if name == goal else f"{name}, on which {goal} rests,"
        hint += ", or load the data into the semantic index"
        raise Unsupported(
            f"{subject} {reason}: plain SPARQL cannot express that", code="recursive-rewriting", hint=hint
        )


def _only_bars_literals(rule: Rule) -> bool:
    return all(test == Call("!", (Call("ISLITERAL", rule.head.terms),)) for test in rule.tests)


def _eliminated(links: Iterable[_Link]) -> PathExpression | None:
    """The paths from the start to the end, by taking out one state after another."""
    between: dict[tuple[Hashable, Hashable], PathExpression | None] = {}

    def add(start: Hashable, path: PathExpression | None, end: Hashable) -> None:
        between[start, end] = _either(between[start, end], path) if (start, end) in between else path

    for link in links:
        add(*link)
    for state in dict.fromkeys(end for _, end in between if end != _END):
        loop = between.pop((state, state), None)
        entering = [(start, between.pop((start, end))) for start, end in list(between) if end == state]
        leaving = [(end, between.pop((start, end))) for start, end in list(between) if start == state]
        for start, first in deadline.checking(entering):
            for end, last in leaving:
                repeated = (
                    [Repeat(loop, False, True)]
                    if loop and loop == first
                    else [first, loop and Repeat(loop, True, True)]
                )
                steps = tuple(step for step in (*repeated, last) if step is not None)
                add(start, algebra.Sequence(steps) if len(steps) > 1 else steps[0] if steps else None, end)
    return between[_START, _END]


def _either(one: PathExpression | None, other: PathExpression | None) -> PathExpression | None:
    if one is None or other is None:
        return (path := one or other) and Repeat(path, True, False)
    return one if one == other else algebra.Alternative((one, other))
