"""The top queries of a conjunctive query under ELHI. Shrinking is as in OWL 2 QL, with causes from the saturation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import Clause, Terms, clause_order, decode, encode
from ontolive.rewriting.definitions import is_defined
from ontolive.rewriting.elhi.modules import Module, Saturate
from ontolive.rewriting.elhi.saturation import Defined
from ontolive.rewriting.horn.shrinking import PathShrinking, is_simple
from ontolive.rewriting.implied import drop_implied
from ontolive.rewriting.lookups import Rewrite, gained_and_lost
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.queries import ConjunctiveQuery
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.shrinking import Branch, shrink, sites, too_complex
from ontolive.rewriting.subsumption import unsubsumed
from ontolive.runtime import deadline
from ontolive.terms import OWL_THING


def tops_of(query: ConjunctiveQuery, lookups: Lookups, budget: int) -> tuple[ConjunctiveQuery, ...]:
    """Under any profile."""
    if lookups.reasoner.ontology.profile != "ql" and (tops := lookups.get(Shrink(query, budget))) is not None:
        return tops
    return lookups.get(Rewrite(query, budget)).tops


@dataclass(frozen=True, slots=True)
class Shrink(Lookup[tuple[ConjunctiveQuery, ...] | None]):
    """None if no axiom beyond OWL 2 QL bears on the query."""

    query: ConjunctiveQuery
    budget: int

    def answer(self, lookups: Lookups, previous: object) -> tuple[ConjunctiveQuery, ...] | None:
        root, terms = encode(self.query)
        reader = lookups.reader
        has_paths = lookups.reasoner.ontology.profile == "horn" and any(
            not is_simple(Role(name), lookups) for name, _, _ in root.binary
        )
        paths = PathShrinking(terms, lookups) if has_paths else None
        shrunk = paths.shrunk if paths else self._shrinking(root, terms, lookups)
        if shrunk is None:
            return None
        graph: dict[Clause, bool] = {}
        pending = [root]
        while pending:
            if (clause := pending.pop()) in graph:
                continue
            deadline.check()
            reduced = drop_implied(paths.rolled_up(clause) if paths else clause, reader)[0]
            graph[clause] = reduced == clause
            pending += shrunk(clause) if graph[clause] else [reduced]
            if len(graph) > self.budget:
                raise too_complex(self.budget)
        candidates = sorted((clause for clause, is_top in graph.items() if is_top), key=clause_order)
        return tuple(decode(clause, terms) for clause in unsubsumed(candidates, reader))

    def _shrinking(self, root: Clause, terms: Terms, lookups: Lookups) -> Callable[[Clause], Iterable[Clause]] | None:
        reader = lookups.reader
        roles = [Role(name, inverse) for name, _, _ in root.binary for inverse in (False, True)]
        parents = (rule.sub for role in roles for rule in reader.links(role))
        goals = frozenset([*(concept for concept, _ in root.unary), *roles, *parents])
        anywhere = not root.head and min(terms) >= 0
        if not anywhere and not any(is_defined(goal, lookups) for goal in goals):
            return None
        goals |= {OWL_THING} if any(reader.is_reflexive(role.property) for role in roles) else set()
        module = lookups.get(Saturate(goals, anywhere))
        if not any(isinstance(predicate, Defined) for predicate in module.parts):
            return None
        return lambda clause: (
            shrink(clause, site, *cause)
            for site, causes in sites(
                clause, terms, reader, lambda branch: _causes(branch, module, lookups), self.budget
            )
            for cause in causes
        )

    def differences(
        self,
        before: tuple[ConjunctiveQuery, ...] | None,
        after: tuple[ConjunctiveQuery, ...] | None,
        ontology: Ontology,
    ) -> Iterator[str]:
        clause = Notation(ontology.names).clause
        return gained_and_lost("the rewriting", map(clause, before or ()), map(clause, after or ()))


def _causes(branch: Branch, module: Module, lookups: Lookups) -> frozenset[frozenset[Concept]]:
    """The sets of concepts whose common instances have an unnamed neighbour that is all that the branch asks."""
    reader = lookups.reader
    if not all(map(reader.is_reflexive, branch.loops)):
        return frozenset()
    concepts = branch.concepts | {OWL_THING} if branch.loops else branch.concepts
    rules = frozenset.intersection(*map(reader.links, branch.roles)) if branch.roles else None
    return frozenset(cause for _, cause in module.saturation.causes(rules, concepts))
