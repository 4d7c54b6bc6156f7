"""The minimal sets of axioms behind a conclusion, read off the graphs of inclusions and derivations on demand.

There can be exponentially many, so only the smallest few are kept.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias, TypeVar

from ontolive.ontology.rules import (
    Chain,
    Concept,
    ConceptInclusion,
    Disjoint,
    Existential,
    Reflexive,
    Role,
    RoleInclusion,
    Rule,
)
from ontolive.rewriting.clauses import Clause
from ontolive.rewriting.datalog import Rewriting
from ontolive.rewriting.implied import Implication, ImpliedRole
from ontolive.rewriting.inclusions import witness_concepts
from ontolive.rewriting.reachability import Graph
from ontolive.rewriting.shrinking import Branch, Reader, generators
from ontolive.rewriting.tbox import Label, TBox, is_individual
from ontolive.runtime.graphs import reach
from ontolive.terms import OWL_THING

#: Any one of the sets is enough. With none, the conclusion does not follow.
Supports: TypeAlias = list[frozenset[Label]]
Node = TypeVar("Node", bound=Hashable)

MOST = 16
GIVEN: Supports = [frozenset()]


def either(choices: Iterable[Supports]) -> Supports:
    kept: Supports = []
    for support in sorted(dict.fromkeys(support for choice in choices for support in choice), key=len):
        if len(kept) < MOST and not any(smaller <= support for smaller in kept):
            kept.append(support)
    return kept


def together(*needs: Supports) -> Supports:
    found = GIVEN
    for need in needs:
        found = either([[one | other for one in found for other in need]])
    return found


def spread(root: Node, steps: Callable[[Node], Iterable[tuple[Node, Supports]]]) -> dict[Node, Supports]:
    """For all that the steps reach from a root, the supports of the ways there."""
    found = {root: GIVEN}
    pending = deque([root])
    while pending:
        node = pending.popleft()
        for target, step in steps(node):
            known = found.get(target, [])
            if (better := either([known, together(found[node], step)])) != known:
                found[target] = better
                pending.append(target)
    return found


class Justifier:
    def __init__(self, tbox: TBox) -> None:
        self._tbox = tbox
        self._clauses: dict[Rewriting, dict[Clause, Supports]] = {}
        self._below: dict[tuple[bool, Concept], dict[Any, Supports]] = {}

    def stating(self, *rules: Rule) -> Supports:
        return [frozenset([label]) for rule in rules for label in self._tbox.labels(rule)]

    def below(self, concept: Concept) -> dict[Concept, Supports]:
        return self._spread(self._tbox.concept_graph, concept, is_role=False)

    def roles_below(self, role: Role) -> dict[Role, Supports]:
        return self._spread(self._tbox.role_graph, role, is_role=True)

    def _spread(self, graph: Graph[Any], root: Concept, *, is_role: bool) -> dict[Any, Supports]:
        if (is_role, root) not in self._below:
            self._below[is_role, root] = spread(
                root, lambda node: ((sub, self.stating(*rules)) for sub, rules in graph.below(node).items())
            )
        return self._below[is_role, root]

    def within(self, known: Iterable[Concept], concept: Concept) -> Supports:
        """Why an instance of all the known concepts is one of another."""
        below = self.below(concept)
        return either(below.get(sub, []) for own in known for sub in (own, OWL_THING if is_individual(own) else own))

    def role_within(self, sub: Role, sup: Role) -> Supports:
        return self.roles_below(sup).get(sub, [])

    def reflexive(self, name: str) -> Supports:
        return either(
            together(way, self.stating(Reflexive(role.property))) for role, way in self.roles_below(Role(name)).items()
        )

    def chains(self, role: Role) -> Supports:
        """All the chains from which the automaton of a role is built, with the inclusions that lead to them."""
        reader = Reader(self._tbox)

        def below(own: Role) -> list[tuple[Role, Chain]]:
            return [(sub, chain) for sub in reader.subroles(own) for chain in reader.chains(sub.property)]

        roles = reach([role], lambda own: [link for _, chain in below(own) for link in chain.roles])
        ways = (
            way
            for own in roles
            for sub, chain in below(own)
            for way in (self.stating(chain), self.role_within(sub, own))
        )
        return [frozenset[Label]().union(*(way[0] for way in ways))]

    def witness(self, branch: Branch, rule: Existential) -> Supports:
        """Why what a rule calls for has all that a branch asks."""
        known = witness_concepts(rule)
        return together(
            self.stating(rule),
            *(self.role_within(rule.role, role) for role in branch.roles),
            *(self.within(known, concept) for concept in branch.concepts),
            *map(self.reflexive, branch.loops),
            *(self.having(known, child) for child in branch.children),
        )

    def having(self, known: Iterable[Concept], branch: Branch) -> Supports:
        rules = generators(branch, Reader(self._tbox))
        return either(together(self.within(known, rule.sub), self.witness(branch, rule)) for rule in rules)

    def clauses(self, rewriting: Rewriting) -> dict[Clause, Supports]:
        def steps(clause: Clause) -> Iterable[tuple[Clause, Supports]]:
            derivations = rewriting.graph[clause]
            if derivations.reduced is not None:
                yield derivations.reduced, together(*map(self._implied, derivations.implications))
            for (site, concept), conclusion in derivations.shrunk.items():
                yield conclusion, self.having([concept], site.branch)

        if rewriting not in self._clauses:
            self._clauses[rewriting] = spread(rewriting.root, steps)
        return self._clauses[rewriting]

    def _implied(self, implication: Implication) -> Supports:
        if isinstance(implication, ImpliedRole):
            return either(self.role_within(role, implication.consequence) for role in implication.known)
        if isinstance(implication.consequence, Branch):
            return self.having(implication.known, implication.consequence)
        return self.within(implication.known, implication.consequence)

    def rule(self, rule: Rule, constraints: Iterable[tuple[Rule, Label]]) -> Supports:
        """Why a rule follows from the others. `constraints` are those of their rules that the TBox does not hold."""
        match rule:
            case ConceptInclusion(sub, sup):
                return self.within([sub], sup)
            case RoleInclusion(sub, sup):
                return self.role_within(sub, sup)
            case Existential(sub, role, fillers):
                return (
                    self.having([sub], Branch(frozenset([role]), frozenset(fillers)))
                    if fillers
                    else self.within([sub], role)
                )
            case Reflexive(name):
                return self.reflexive(name)
            case Disjoint(first, second):
                return either(
                    together([frozenset([label])], self.within([first], one), self.within([second], other))
                    for known, label in constraints
                    if isinstance(known, Disjoint)
                    for one, other in ((known.first, known.second), (known.second, known.first))
                    if first in self._tbox.subconcepts(one) and second in self._tbox.subconcepts(other)
                )
        return self.stating(rule) or [frozenset([label]) for known, label in constraints if known == rule]


#: A way to find the axioms behind a conclusion, when somebody asks for them.
Reason: TypeAlias = Callable[[Justifier], Supports]


def for_reasons(*reasons: Reason) -> Reason:
    return lambda why: together(*(reason(why) for reason in reasons))


def stated(rule: Rule) -> Reason:
    return lambda why: why.stating(rule)


def concept_within(known: Iterable[Concept], concept: Concept) -> Reason:
    return lambda why: why.within(known, concept)


def role_within(sub: Role, sup: Role) -> Reason:
    return lambda why: why.role_within(sub, sup)


def by_chains(role: Role) -> Reason:
    return lambda why: why.chains(role)
