"""A query under entailment as a query in plain SPARQL with the same answer, duplicates included."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ontolive.errors import Unsupported
from ontolive.rewriting.definitions import is_derived
from ontolive.rewriting.lookups import Subroles
from ontolive.rewriting.patterns import TYPE, Choice, Goal, as_atom, certain_goals, terms_of, variables_of
from ontolive.rewriting.queries import ConceptAtom, RoleAtom
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.relations import Relations
from ontolive.rewriting.schema import Schema
from ontolive.runtime import deadline
from ontolive.sources.upstream.atoms import NOTHING, Atoms, table
from ontolive.sources.upstream.relations import Derivations
from ontolive.sparql import algebra
from ontolive.sparql.algebra import (
    BGP,
    Call,
    Exists,
    Extend,
    Filter,
    Graph,
    Minus,
    Node,
    Path,
    PathExpression,
    Pattern,
    Query,
    Select,
    TriplePattern,
    Values,
)
from ontolive.sparql.constructors import join, union
from ontolive.sparql.traversal import map_children, may_stay, mentioned, walk
from ontolive.sparql.usage import annotate, is_plain
from ontolive.terms import IRI, Variable


def rewritten(query: Query, entailment: str, lookups: Lookups, budget: int) -> Query:
    query = annotate(query)
    is_merged = query.dataset is not None and len(query.dataset.default) > 1
    atoms = Atoms(lookups, entailment != "none", query.dataset is None, None, is_merged=is_merged)
    rewriter = _Rewriter(atoms, entailment == "certain", budget, None if query.dataset is None else query.dataset.named)
    return replace(query, select=rewriter.node(query.select))


@dataclass(frozen=True, slots=True)
class _Rewriter:
    atoms: Atoms
    is_certain: bool
    budget: int
    #: The named graphs, if the query lists its dataset.
    named: tuple[IRI, ...] | None

    def node(self, node: Any) -> Any:
        deadline.check()
        match node:
            case BGP() if node.triples:
                return self._basic(node)
            case Path(subject, path, value):
                return self._path(subject, path, value)
            case Graph(name, pattern):
                return self._graph(name, pattern)
            case algebra.Service():
                return node
        return map_children(node, self.node)

    def _graph(self, name: IRI | Variable, pattern: Pattern) -> Pattern:
        """Stores disagree on a subquery inside GRAPH ?g, so if it can be, the graph is named at each triple."""
        is_moved = is_plain(pattern, needs_graph=True) and (isinstance(pattern, BGP) or name not in mentioned(pattern))
        atoms = replace(self.atoms, has_facts=False, is_merged=False, graph=name if is_moved else None)
        inner: Pattern = replace(self, atoms=atoms).node(pattern)
        if is_moved:
            return inner
        if isinstance(name, Variable):
            if any(isinstance(part, Select) for part in walk(inner)):
                raise Unsupported(
                    f"GRAPH {name} would need a subquery inside it, on which stores disagree",
                    code="unsupported-graph",
                    hint="name the graph, or put GRAPH around each group of triples",
                )
            return Graph(name, inner)
        # A store may give the solutions that rest on no triple even for a graph that is not there.
        if self.named is not None:
            return Graph(name, inner) if name in self.named else NOTHING
        any_triple = BGP((TriplePattern(atoms.fresh(), atoms.fresh(), atoms.fresh()),))
        return Filter(Graph(name, inner), Exists(Graph(name, any_triple)))

    def _scoped(self, variables: Sequence[Variable]) -> tuple[Variable, ...]:
        return tuple(
            dict.fromkeys([*variables, *([self.atoms.graph] if isinstance(self.atoms.graph, Variable) else [])])
        )

    def _basic(self, bgp: BGP) -> Pattern:
        variables = variables_of(bgp.triples)
        used = self._scoped([variable for variable in variables if bgp.used is None or variable in bgp.used])
        named = self._goals(bgp.triples)
        goals = (
            certain_goals(bgp.triples, frozenset(used), self.atoms.lookups, self.budget) if self.is_certain else None
        )
        if goals is None:
            return named
        certain = Select(self._goals(goals), used, distinct=True)
        if bgp.as_set:
            return certain
        known = Select(self._goals(bgp.triples), used, distinct=True)
        return union(
            [Select(named, used), Minus(certain, known) if used else Filter(certain, Call("!", (Exists(known),)))]
        )

    def _goals(self, goals: Sequence[Goal]) -> Pattern:
        """Without duplicates. The triples that need no reasoning stay together, for the store's own planner."""
        parts = [self.atoms.as_set(self._branches(goal), terms_of(goal)) for goal in dict.fromkeys(goals)]
        plain = tuple(triple for part in parts if isinstance(part, BGP) for triple in part.triples)
        return join([BGP(plain), *(part for part in parts if not isinstance(part, BGP))])

    def _branches(self, goal: Goal) -> list[Pattern]:
        deadline.check()
        atoms = self.atoms
        if isinstance(goal, Choice):
            branches = []
            for option in goal.options:
                pattern = self._goals(option.goals)
                for variable, term in option.equalities:
                    pattern = Extend(pattern, variable, term)
                branches.append(pattern)
            return branches
        if isinstance(goal, ConceptAtom):
            return atoms.matches(goal)
        return (atoms.matches(atom) if (atom := as_atom(goal)) else atoms.open(goal)) + atoms.described(goal)

    def _path(self, subject: Node, path: PathExpression, value: Node) -> Pattern:
        ends = tuple(dict.fromkeys(end for end in (subject, value) if isinstance(end, Variable)))
        match path:
            case IRI():
                return self._goals([TriplePattern(subject, path, value)])
            case algebra.Inverse(inner):
                return self._path(value, inner, subject)
            case algebra.Alternative(choices):
                return union([self._path(subject, choice, value) for choice in choices])
            case algebra.Sequence(steps):
                nodes = [subject, *(self.atoms.fresh() for _ in steps[1:]), value]
                return Select(
                    join(self._path(a, step, b) for step, (a, b) in zip(steps, itertools.pairwise(nodes), strict=True)),
                    ends,
                )
            case algebra.NegatedSet(excluded):
                predicate = self.atoms.fresh()
                others = Filter(
                    self._goals([TriplePattern(subject, predicate, value)]), Call("NOT IN", (predicate, *excluded))
                )
                return Select(others, ends, distinct=True)
        path = replace(path, zero=may_stay(path))
        if path.zero and len(ends) == 2 - (subject == value) and (absent := self._absent_nodes(subject)):
            same = union(absent)
            loops = same if subject == value or not isinstance(value, Variable) else Extend(same, value, subject)
            return Select(union([Path(subject, self._widened(path), value), loops]), ends, distinct=True)
        # A constant leads to itself even if the store does not have it, which not every store knows.
        fixed = [end for end in (subject, value) if not isinstance(end, Variable)]
        stays = table((subject, value), [(fixed[0], fixed[0])]) if path.zero and fixed else []
        return Select(union([Path(subject, self._widened(path), value), *stays]), ends, distinct=True)

    def _absent_nodes(self, node: Node) -> list[Pattern]:
        """Branches with the nodes of the graph that the store may lack: the ontology's terms, and implied classes."""
        atoms, (ontology, _) = self.atoms, self.atoms.lookups.whole()
        if not atoms.has_facts:
            implies = atoms.entailed and ontology.axioms
            return [self._goals([TriplePattern(atoms.fresh(), TYPE, node)])] if implies else []
        triples = TriplePattern(node, atoms.fresh(), atoms.fresh()), TriplePattern(atoms.fresh(), atoms.fresh(), node)
        if ontology.statements:
            return [self._goals([triple]) for triple in triples]
        # Every class is among these, so it need not be asked which have instances.
        described = atoms.lookups.get(Schema(None, None, None)) if atoms.entailed else ()
        return table([node], ((end,) for subject, _, value in described for end in (subject, value)))

    def _widened(self, path: PathExpression) -> PathExpression:
        """Inside a repetition, where only the store's own triples can be followed."""
        match path:
            case algebra.Inverse(inner) | algebra.Repeat(inner):
                return replace(path, path=self._widened(inner))
            case algebra.Alternative(parts) | algebra.Sequence(parts):
                return type(path)(tuple(map(self._widened, parts)))
        atoms, ends = self.atoms, (self.atoms.fresh(), self.atoms.fresh())
        if isinstance(path, algebra.NegatedSet):
            is_stored = not atoms.lookups.whole()[0].axioms or not (atoms.entailed or atoms.has_facts)
            roles = []
        elif atoms.entailed and is_derived(path.value, atoms.lookups):
            relation = Relations(atoms.lookups).subgoal(RoleAtom(path.value, *ends)).relation
            return Derivations(atoms, relation).path(relation)
        else:
            known, is_reflexive = atoms.lookups.get(Subroles(path.value)) if atoms.entailed else ((), False)
            branches = self._branches(TriplePattern(ends[0], path, ends[1]))
            has_tables = any(isinstance(b.pattern if isinstance(b, Filter) else b, Values) for b in branches)
            is_stored = not (has_tables or is_reflexive) if path != TYPE else not atoms.lookups.whole()[0].axioms
            roles = sorted(known)
        if not is_stored:
            message = (
                f"a repeated path over {path if isinstance(path, IRI) else 'a negated set'} "
                "needs triples of the ontology that the store lacks"
            )
            raise Unsupported(
                message,
                code="unsupported-path",
                hint="rdfs:subClassOf and rdfs:subPropertyOf are transitive without * or +",
            )
        choices = tuple(algebra.Inverse(IRI(role.property)) if role.inverse else IRI(role.property) for role in roles)
        return algebra.Alternative(choices) if len(choices) > 1 else path
