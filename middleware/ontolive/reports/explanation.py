"""`explain`: the way from a query through its rewriting to what the source is asked."""

import itertools
import time
from collections.abc import Iterator
from typing import NotRequired, TypedDict

from ontolive.answers import Description
from ontolive.ontology.axioms import Axiom, Names
from ontolive.ontology.ontology import Ontology
from ontolive.pipeline import Tables, bounded
from ontolive.reports.hints import mistyped_terms
from ontolive.reports.origins import Origin, origins
from ontolive.reports.readable_sql import readable_sql
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.programs import Line, Program, conjunctive_queries, heads_for
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.sparql.algebra import Service
from ontolive.sparql.traversal import walk
from ontolive.unfolding.redundancy import dropped_inclusions
from ontolive.unfolding.statements import SqlPlan

_MOST_CLAUSES = 5000


class Clause(TypedDict):
    clause: str
    #: The minimal sets of axioms from which it follows.
    axioms: list[list[str]]


class Explanation(Description):
    note: NotRequired[str]
    readable_sql: NotRequired[str]
    version: int
    entailment: str
    conjunctive_queries: list[str]
    size: int
    rewriting: list[Clause]
    axioms: list[str]
    dropped: list[dict[str, str]]
    mappings: list[Origin]
    rules: list[str]
    warnings: list[str]
    milliseconds: dict[str, float]


def explanation(snapshot: Snapshot, backend: Backend, text: str, entailment: str, *, with_plan: bool) -> Explanation:
    with bounded(snapshot.options):
        return _explained(snapshot, backend, text, entailment, with_plan)


def _explained(snapshot: Snapshot, backend: Backend, text: str, entailment: str, with_plan: bool) -> Explanation:
    clock = [time.perf_counter()]
    query = snapshot.parse(text)
    clock.append(time.perf_counter())
    reasoner = Reasoner(Ontology(prefixes=snapshot.ontology.prefixes)) if entailment == "none" else snapshot.reasoner
    queries = conjunctive_queries(query, entailment)
    programs = [Program(conjunctive, Lookups(reasoner), snapshot.options.max_rewriting_size) for conjunctive in queries]
    clock.append(time.perf_counter())
    lookups = Lookups(snapshot.reasoner)
    is_federated = any(isinstance(node, Service) for node in walk(query.select))
    compiled = None if is_federated else snapshot.compile_once(query, entailment, lookups)
    clock.append(time.perf_counter())

    names = Names({**snapshot.ontology.prefixes, **query.prefixes})
    notation = Notation(names)
    heads = heads_for(queries)
    lines = (line for program, head in zip(programs, heads, strict=True) for line in program.lines(notation, head))
    clauses = list(_justified(itertools.islice(lines, _MOST_CLAUSES), names))
    mapping = snapshot.target.graphs.mapping if isinstance(snapshot.target, Tables) else None
    told: Explanation = {
        "version": snapshot.version,
        "entailment": entailment,
        "conjunctive_queries": list(map(notation.clause, queries, heads)),
        "size": sum(program.size() for program in programs),
        "rewriting": clauses,
        "axioms": sorted({axiom for clause in clauses for support in clause["axioms"] for axiom in support}),
        "dropped": dropped_inclusions(lookups, notation),
        "mappings": origins(query, mapping, reasoner) if mapping else [],
        "rules": mapping.rules.behind(query.select) if mapping else [],
        "warnings": mistyped_terms(snapshot, compiled) if compiled else [],
        "milliseconds": {
            stage: round((end - start) * 1000, 3)
            for stage, (start, end) in zip(("parse", "rewrite", "unfold"), itertools.pairwise(clock), strict=True)
        },
    }
    if compiled is None:
        told["note"] = "the SQL depends on what SERVICE answers"
    else:
        told.update(backend.describe(compiled, with_plan=with_plan))  # type: ignore[typeddict-item]
        if isinstance(compiled.plan, SqlPlan):
            told["readable_sql"] = readable_sql(compiled.plan, compiled.slots)
    return told


def _justified(lines: Iterator[Line], names: Names) -> Iterator[Clause]:
    seen = set()
    for line in lines:
        if line.text not in seen:
            seen.add(line.text)
            supports = [
                sorted(names.axiom(axiom) for axiom in support if isinstance(axiom, Axiom))
                for support in line.supports()
            ]
            yield {"clause": line.text, "axioms": sorted(supports, key=lambda support: (len(support), support))}
