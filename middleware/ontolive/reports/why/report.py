"""The answer to `/why`."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

from ontolive.errors import InvalidInput
from ontolive.ontology.axioms import Names
from ontolive.ontology.ontology import is_auxiliary
from ontolive.ontology.rules import Role, Valued
from ontolive.pipeline import Tables, bounded
from ontolive.rdf.turtle import parse_turtle
from ontolive.reports.why.chase import STATED, Fact, Link, Member, Node, Reason, Unnamed, chosen_axioms, derivation
from ontolive.reports.why.evidence import SourceRow
from ontolive.reports.why.proofs import SUPPOSED, UNEXPLAINED, Proof, holds
from ontolive.reports.why.relevance import SAME_AS
from ontolive.reports.why.search import fact_of, triple_of
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.terms import IRI, RDF_TYPE, STANDARD_PREFIXES, BlankNode, Triple

#: `from` has the indexes of earlier steps. A step that is explained has a `triples_map`, an `axiom` or a `rule`.
Step = TypedDict(
    "Step",
    {
        "triple": str,
        "from": list[int],
        "triples_map": NotRequired[str],
        "axiom": NotRequired[str],
        "rule": NotRequired[str],
    },
)


class Source(TypedDict):
    triple: str
    triples_map: str
    #: The lenses that the triples map reads, and the maps that give its terms their canonical IRIs.
    through: NotRequired[list[str]]
    rows: NotRequired[list[SourceRow]]


class Why(TypedDict):
    triple: str
    version: int
    holds: bool
    complete: bool
    axioms: list[str]
    rules: list[str]
    sources: list[Source]
    steps: list[Step]
    note: NotRequired[str]


def why(snapshot: Snapshot, backend: Backend, text: str, entailment: str, *, with_rows: bool = True) -> Why:
    """One derivation of a triple of the default graph, from one state of the data."""
    mapped = snapshot.target.graphs.mapping.prefixes if isinstance(snapshot.target, Tables) else {}
    prefixes = {**mapped, **snapshot.ontology.prefixes}
    with bounded(snapshot.options), backend.pinned() as data:
        triple, writer = _parsed(text, prefixes), _Writer(Names(prefixes))
        report: Why = {
            "triple": writer.fact(fact_of(triple)),
            "version": snapshot.version,
            "holds": holds(snapshot, data, triple, entailment),
            "complete": True,
            "axioms": [],
            "rules": [],
            "sources": [],
            "steps": [],
        }
        if not report["holds"]:
            return report | {
                "note": f"the triple does not hold in the default graph, under the entailment {entailment}"
            }
        proof = Proof(snapshot, data, entailment)
        proof.prove(triple)
        writer.write(report, proof, fact_of(triple), with_rows=with_rows)
        return report


def _parsed(text: str, prefixes: Mapping[str, str]) -> Triple:
    hint = "write one triple as in Turtle, such as <http://example.org/tom> a :Cat"
    ending = "" if text.rstrip().endswith(".") else "\n."
    try:
        triples = list(parse_turtle(text + ending, "triple", None, {**STANDARD_PREFIXES, **prefixes}).triples)
    except InvalidInput as error:
        error.hint = error.hint or hint
        raise
    if len(triples) != 1 or any(isinstance(term, BlankNode) for term in triples[0]):
        raise InvalidInput("expected one triple, without blank nodes", code="invalid-parameter", hint=hint)
    return triples[0]


class _Writer:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._unnamed: dict[Unnamed, str] = {}

    def write(self, report: Why, proof: Proof, goal: Fact, *, with_rows: bool) -> None:
        facts = derivation(goal, proof.reasons)
        axioms, steps = chosen_axioms(facts, proof.reasons), report["steps"]
        # The steps that stand for a fact: its own, or those of its premises if it is not shown.
        standing: dict[Fact, list[int]] = {}
        for fact in facts:
            reason = proof.reasons[fact]
            premises = list(dict.fromkeys(index for premise in reason.premises for index in standing[premise]))
            if fact != goal and _is_internal(fact, reason):
                standing[fact] = premises
                continue
            standing[fact] = [len(steps)]
            step: Step = {"triple": self.fact(fact), "from": premises}
            steps.append(step)
            if reason is STATED:
                report["sources"].append(source := self._source(proof, fact, with_rows))
                step["triples_map"] = source["triples_map"]
            elif fact in axioms:
                step["axiom"] = self._names.axiom(axioms[fact])
            elif reason is not UNEXPLAINED:
                step["rule"] = (
                    "owl:sameAs" if reason.rule == SAME_AS else reason.rule or "every individual is an owl:Thing"
                )
        report["axioms"] = list(dict.fromkeys(self._names.axiom(axioms[fact]) for fact in facts if fact in axioms))
        named = (step["rule"] for step in steps if "rule" in step)
        report["rules"] = [rule for rule in dict.fromkeys(named) if rule != SUPPOSED.rule]
        if gaps := [f"{self.fact(fact)}: {proof.gaps[fact]}" for fact in facts if fact in proof.gaps]:
            report["complete"], report["note"] = False, "the derivation is not whole. " + "; ".join(gaps)

    def fact(self, fact: Fact) -> str:
        if isinstance(fact, Link):
            predicate = "a" if fact.property == RDF_TYPE else self._names(fact.property)
            return f"{self._node(fact.subject)} {predicate} {self._node(fact.object)}"
        node, concept = self._node(fact.node), fact.concept
        if isinstance(concept, Role):
            return (
                f"[] {self._names(concept.property)} {node}"
                if concept.inverse
                else f"{node} {self._names(concept.property)} []"
            )
        if isinstance(concept, Valued):
            name, datatype = map(self._names, concept)
            return f"{node} a [ owl:onProperty {name} ; owl:someValuesFrom {datatype} ]"
        return f"{node} a {self._names(concept)}"

    def _node(self, node: Node) -> str:
        if isinstance(node, Unnamed):
            return self._unnamed.setdefault(node, f"_:{'some' if node.depth else 'any'}{len(self._unnamed) + 1}")
        return self._names(node.value if isinstance(node, IRI) else node)

    def _source(self, proof: Proof, fact: Fact, with_rows: bool) -> Source:
        evidence = proof.deriver.evidence
        if evidence.mapping is None:
            return {"triple": self.fact(fact), "triples_map": "the upstream store"}
        if (origin := evidence.origin(triple_of(fact))) is None:
            proof.gaps[fact] = "its row was gone when it was looked up"
            return {"triple": self.fact(fact), "triples_map": ""}
        source: Source = {"triple": self.fact(fact), "triples_map": origin.triples_map}
        if with_rows:
            source["rows"] = origin.rows
            if through := evidence.mapping.through.get(origin.triples_map):
                source["through"] = list(through)
        return source


def _is_internal(fact: Fact, reason: Reason) -> bool:
    """Whether a fact only restates its premise, or is about a class that stands for a part of an axiom."""
    is_restated = bool(reason.premises) and not reason.axioms and not reason.rule
    return is_restated or (isinstance(fact, Member) and isinstance(fact.concept, str) and is_auxiliary(fact.concept))
