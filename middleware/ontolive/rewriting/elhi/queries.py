"""The top queries of a conjunctive query under ELHI. Shrinking is as in OWL 2 QL, with causes from the saturation."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import Clause, clause_order, decode, encode
from ontolive.rewriting.elhi.modules import Module, Saturate, is_defined
from ontolive.rewriting.elhi.saturation import Defined, Has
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
    """Under either profile."""
    if lookups.reasoner.ontology.profile == "elhi" and (tops := lookups.get(Shrink(query, budget))) is not None:
        return tops
    return lookups.get(Rewrite(query, budget)).tops


@dataclass(frozen=True, slots=True)
class Shrink(Lookup[tuple[ConjunctiveQuery, ...] | None]):
    """None if no ELHI axiom bears on the query."""

    query: ConjunctiveQuery
    budget: int

    def answer(self, lookups: Lookups, previous: object) -> tuple[ConjunctiveQuery, ...] | None:
        root, terms = encode(self.query)
        reader = lookups.reader
        roles = [Role(name, inverse) for name, _, _ in root.binary for inverse in (False, True)]
        goals = frozenset(
            [
                *(concept for concept, _ in root.unary),
                *roles,
                *(rule.sub for role in roles for rule in reader.links(role)),
            ]
        )
        anywhere = not root.head and min(terms) >= 0
        if not anywhere and not any(is_defined(goal, lookups) for goal in goals):
            return None
        goals |= {OWL_THING} if any(reader.is_reflexive(role.property) for role in roles) else set()
        module = lookups.get(Saturate(goals, anywhere))
        if not any(isinstance(predicate, Defined) for predicate in module.parts):
            return None
        graph: dict[Clause, bool] = {}
        pending = [root]
        while pending:
            if (clause := pending.pop()) in graph:
                continue
            deadline.check()
            reduced, implications = drop_implied(clause, reader)
            graph[clause] = not implications
            steps = sites(clause, terms, reader, lambda branch: _causes(branch, module, lookups), self.budget)
            pending += (
                [reduced]
                if implications
                else [shrink(clause, site, *cause) for site, causes in steps for cause in causes]
            )
            if len(graph) > self.budget:
                raise too_complex(self.budget)
        candidates = sorted((clause for clause, is_top in graph.items() if is_top), key=clause_order)
        return tuple(decode(clause, terms) for clause in unsubsumed(candidates, reader))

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
    reader, saturation = lookups.reader, module.saturation
    if not all(map(reader.is_reflexive, branch.loops)):
        return frozenset()
    concepts = branch.concepts | {OWL_THING} if branch.loops else branch.concepts
    having = (
        frozenset(f.rule for f in saturation.partners.get(("has", c), ()) if isinstance(f, Has)) for c in concepts
    )
    return frozenset(
        frozenset([rule.sub, *(need for needs in choice for need in needs if not isinstance(need, Defined))])
        for rule in frozenset.intersection(*map(reader.links, branch.roles), *having)
        for choice in deadline.checking(itertools.product(*(saturation.needs(rule, concept) for concept in concepts)))
    )
