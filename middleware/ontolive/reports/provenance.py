"""Why some individuals match a query: the chain of axioms, and the triples maps whose rows it starts from."""

from collections.abc import Sequence

from ontolive.ontology.axioms import Axiom
from ontolive.ontology.rules import Concept, Role
from ontolive.reports.why.chase import STATED, Fact, Link, Member, chosen_axioms, derivation, directions, instance
from ontolive.reports.why.search import Deriver, triple_of
from ontolive.rewriting.constraints import Clash
from ontolive.rewriting.datalog import rewrite
from ontolive.rewriting.programs import axioms_behind
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.supports import Justifier, Supports
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.terms import RdfTerm

_FACTS = "the ontology's facts"


class Provenance:
    def __init__(self, snapshot: Snapshot, backend: Backend) -> None:
        self._snapshot, self._deriver = snapshot, Deriver(snapshot, backend)
        self._why = Justifier(snapshot.reasoner.tbox)

    def of(self, clash: Clash, row: Sequence[RdfTerm]) -> tuple[set[Axiom], set[str]]:
        """The axioms that lead from the stated triples to the clash, and the triples maps that state those."""
        values, maps = dict(zip(clash.variables, row, strict=True)), set[str]()
        axioms = {axiom for support in self._shrinking(clash)[:1] for axiom in support if isinstance(axiom, Axiom)}
        for goal in (instance(atom, values) for atom in clash.query.body):
            reasons = self._deriver.derive(goal) or {}
            facts = derivation(goal, reasons) if reasons else []
            chosen = chosen_axioms(facts, reasons)
            axioms.update(axiom for fact, axiom in chosen.items() if reasons[fact].premises)
            # Whoever mends the data needs every stated triple that would do, and not only those of this chain.
            for fact, reason in reasons.items():
                if not reason.premises and (fact in facts or self._implies(fact, goal)):
                    maps |= self._deriver.evidence.triples_maps(triple_of(fact)) if reason is STATED else {_FACTS}
        return axioms, maps

    def _implies(self, fact: Fact, goal: Fact) -> bool:
        """By the hierarchy alone."""
        if isinstance(goal, Link):
            roles = [role for role, *ends in directions(fact) if ends == [goal.subject, goal.object]]
            return any(self._why.role_within(role, Role(goal.property)) for role in roles)
        concepts: list[Concept] = [role for role, start, _ in directions(fact) if start == goal.node]
        concepts += [fact.concept] if isinstance(fact, Member) and fact.node == goal.node else []
        return any(self._why.within([concept], goal.concept) for concept in concepts)

    def _shrinking(self, clash: Clash) -> Supports:
        tbox = self._snapshot.reasoner.tbox
        rewriting = rewrite(clash.source, tbox, budget=self._snapshot.options.max_rewriting_size)
        if clash.query not in rewriting.tops:
            return [frozenset(axioms_behind(clash.source, Lookups(self._snapshot.reasoner)))]
        return self._why.clauses(rewriting)[rewriting.clauses[rewriting.tops.index(clash.query)]]
