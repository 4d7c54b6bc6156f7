"""The data against the ontology's constraints. Each constraint is a query that must have no answer.

Distinct names are distinct things. A clash at an unnamed individual is reported at the named one that implies it.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

from ontolive.ontology.axioms import Axiom, encode
from ontolive.ontology.ontology import is_auxiliary
from ontolive.ontology.rules import Rule
from ontolive.reports.provenance import Provenance
from ontolive.rewriting.constraints import Clash, clashes, constraints_in
from ontolive.rewriting.elhi.classification import Classified
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.satisfiability import Satisfiability
from ontolive.runtime import deadline
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.sparql.algebra import Aggregate, Group, Query, Select
from ontolive.terms import IRI, Literal, RdfTerm, Variable

SAMPLE = 10
_COUNT = Variable("count")


class Violation(TypedDict):
    axiom: str
    clash: str
    #: The other axioms that lead to the clash.
    chain: list[str]
    individuals: list[str]
    examples: list[list[str]]
    triples_maps: list[str]


class Consistency(TypedDict):
    consistent: bool
    version: int
    constraints: int
    violations: list[Violation]
    unsatisfiable: list[str]


@dataclass(frozen=True, slots=True)
class Checker:
    snapshot: Snapshot
    backend: Backend

    def report(self, *, sample: int = SAMPLE, track: Callable[[list[Any]], Iterable[Any]] = iter) -> Consistency:
        """`track` may show progress through the list of constraints."""
        reasoner = self.snapshot.reasoner
        constraints = constraints_in(reasoner.ontology)
        violations = [
            found
            for rule, axioms in track(list(constraints.items()))
            for found in self.violations(rule, axioms, sample)
        ]
        tbox = Lookups(reasoner).get(Classified()) if reasoner.tbox.definitions else reasoner.tbox
        empty = Satisfiability(reasoner.ontology, tbox).empty
        return {
            "consistent": not violations,
            "version": self.snapshot.version,
            "constraints": len(constraints),
            "violations": violations,
            "unsatisfiable": sorted(
                name for name in reasoner.ontology.classes if name in empty and not is_auxiliary(name)
            ),
        }

    def violations(self, rule: Rule, axioms: list[Axiom], sample: int) -> Iterator[Violation]:
        """One at most, for all the ways in which a rule is violated."""
        names = self.snapshot.ontology.names
        found: list[tuple[Clash, list[RdfTerm]]] = []
        for clash in self._clashes(rule, Lookups(self.snapshot.reasoner)):
            if len(found) < sample:
                select = Select(clash.pattern, clash.variables, distinct=True, limit=sample - len(found))
                found += [(clash, [term for term in row if term is not None]) for row in self._rows(select)]
        if not found:
            return
        provenance = Provenance(self.snapshot, self.backend)
        chain, maps = provenance.of(*found[0])
        yield {
            "axiom": names.axiom(min(axioms, key=encode)),
            "clash": Notation(names).clause(found[0][0].query, "⊥"),
            "chain": sorted(map(names.axiom, chain.difference(axioms))),
            "individuals": list(dict.fromkeys(_text(term) for _, row in found for term in row[:1])),
            "examples": [[str(term) if isinstance(term, Literal) else _text(term) for term in row] for _, row in found],
            "triples_maps": sorted(maps.union(*(provenance.of(*other)[1] for other in found[1:3]))),
        }

    def count(self, rule: Rule) -> int:
        total = 0
        for clash in self._clashes(rule, Lookups(self.snapshot.reasoner)):
            counted = Group(
                Select(clash.pattern, clash.variables, distinct=True), (), ((_COUNT, Aggregate("COUNT", None)),)
            )
            total += sum(
                int(row[0].lexical) for row in self._rows(Select(counted, (_COUNT,))) if isinstance(row[0], Literal)
            )
        return total

    def rests_on(self, rule: Rule) -> list[object]:
        """All that the check of a rule reads of the ontology, which a change may or may not leave as it is."""
        lookups = Lookups(self.snapshot.reasoner)
        for clash in self._clashes(rule, lookups):
            self.snapshot.compile_once(Query("ASK", Select(clash.pattern, ())), "named", lookups)
        return [(lookup, lookup.effect(result.answer)) for lookup, result in lookups.results.items()]

    def _clashes(self, rule: Rule, lookups: Lookups) -> list[Clash]:
        return clashes(rule, lookups, self.snapshot.options.max_rewriting_size)

    def _rows(self, select: Select) -> list[Any]:
        if (has_gone := deadline.client()) and has_gone():
            raise deadline.client_gone()
        compiled = self.snapshot.compile_once(Query("SELECT", select), "named")
        return [] if compiled.plan.is_empty else list(self.backend.answer(compiled, self.snapshot.version).terms())


def _text(term: RdfTerm) -> str:
    return term.value if isinstance(term, IRI) else str(term)
