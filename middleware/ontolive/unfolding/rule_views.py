"""SPARQL rules as views: a triple pattern also matches what the rules make, unfolded from their own patterns.

A rule's pattern sees what the ontology implies about named terms, through the look-ups of the query at hand, so a plan
follows changes to the ontology as any other does. The ontology is not applied to what a rule makes.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ontolive.mapping.rules import Rule, Rules, headings_in
from ontolive.ontology.ontology import Heading
from ontolive.ontology.rules import Role
from ontolive.rewriting.patterns import TYPE, terms_of
from ontolive.rewriting.queries import Argument, ConceptAtom
from ontolive.runtime import deadline
from ontolive.sparql.algebra import BGP, Query, Select, TriplePattern
from ontolive.sparql.traversal import in_scope
from ontolive.sql import operations
from ontolive.sql.lexical import lexical, term_text
from ontolive.sql.logic import choose, concat, op, text
from ontolive.sql.terms import COMPUTED, Binding, Shape, Term, always, constant, holds
from ontolive.sql.tree import Expr
from ontolive.terms import IRI, RDF_TYPE, BlankNode, Variable
from ontolive.unfolding.alternatives import Alternative, alternatives_of
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.fixpoints import Derivation, Read, solve

#: What rules make under a heading, in named graphs or in the default one.
_View = tuple[Heading, bool]
#: The solutions of a rule's query, in which triple patterns also match some views.
Solve = Callable[[Query, "RuleViews"], list[Block]]

_PLACES = tuple(Variable(f"_:{name}") for name in ("subject", "predicate", "object", "graph"))
_KINDS = (("iri", "blank"), ("iri",), ("iri", "blank", "literal"), ("iri",))


@dataclass(frozen=True, slots=True)
class RuleViews:
    """For one query. `visible` has the headings that its patterns may read, and `known` each view's triples."""

    rules: Rules
    solve: Solve
    visible: Collection[Heading]
    known: dict[_View, list[Alternative]] = field(default_factory=dict)
    #: Inside a recursion, the views that are being computed.
    working: Mapping[_View, list[Alternative]] = field(default_factory=dict)

    def matches(
        self, goal: TriplePattern | ConceptAtom, written: BGP, *, named: bool
    ) -> Iterator[tuple[Sequence[Alternative], Sequence[Argument]]]:
        """Alternatives, with the arguments that they must match.

        A concept counts only if the pattern as it is `written` names it. Any other has come from the ontology.
        """
        if isinstance(goal, TriplePattern):
            (heading,) = headings_in(BGP((goal,)))
            wanted = [heading] if heading else [own for own in self.visible if goal.predicate != TYPE or own[1]]
            yield [triple for own in wanted for triple in self._triples(own, named)], terms_of(goal)
            return
        stated = set(headings_in(written))
        if isinstance(concept := goal.concept, str) and not stated.isdisjoint([(RDF_TYPE, concept), None]):
            yield self._triples((RDF_TYPE, concept), named), (goal.term, TYPE, IRI(concept))
        elif isinstance(concept, Role) and not stated.isdisjoint([(concept.property, None), None]):
            triples = self._triples((concept.property, None), named)
            yield [triple.pick(3, 2 if concept.inverse else 0) for triple in triples], (goal.term,)

    def quads(self) -> list[Alternative]:
        return [quad for heading in self.visible for quad in self._triples(heading, True)]

    def _triples(self, heading: Heading, named: bool) -> list[Alternative]:
        if (view := (heading, named)) in self.working:
            return self.working[view]
        if heading not in self.visible or not self._rules_of(view):
            return []
        if view not in self.known:
            if heading in self.rules.cycles:
                self._compute_cycle(self.rules.cycles[heading])
            else:
                self.known[view] = [triple for rule in self._rules_of(view) for triple in self._made(rule, {})]
        return self.known[view]

    def _rules_of(self, view: _View) -> list[Rule]:
        return [rule for rule in self.rules.by_heading.get(view[0], ()) if (rule.graph is not None) == view[1]]

    def _compute_cycle(self, cycle: Sequence[Heading]) -> None:
        views = [view for heading in cycle for view in ((heading, False), (heading, True)) if self._rules_of(view)]

        def triples(read: Read[_View]) -> dict[_View, list[Alternative]]:
            return {
                view: [
                    triple
                    for block in read(view, _PLACES[: 3 + view[1]])
                    for triple in alternatives_of(block, [block.bindings[v] for v in _PLACES[: 3 + view[1]]])
                ]
                for view in views
            }

        def define(read: Read[_View]) -> Iterator[Derivation[_View]]:
            working = triples(read)
            for view in views:
                for triple in (triple for rule in self._rules_of(view) for triple in self._made(rule, working)):
                    block, terms = triple.instantiate()
                    yield view, block, list(map(always, terms))

        self.known.update(triples(solve({view: 3 + view[1] for view in views}, define)))

    def _made(self, rule: Rule, working: Mapping[_View, list[Alternative]]) -> Iterator[Alternative]:
        terms = (*rule.triple, *([] if rule.graph is None else [rule.graph]))
        solution = tuple(variable for variable in in_scope(rule.insert.pattern) if not variable.hidden)
        has_new_nodes = any(isinstance(term, BlankNode) for term in terms)
        wanted = tuple(variable for variable in solution if has_new_nodes or variable in terms)
        # As a CONSTRUCT, it may give a solution any number of times.
        query = Query("CONSTRUCT", Select(rule.insert.pattern, wanted), rule.insert.dataset)
        for block in deadline.checking(self.solve(query, replace(self, visible=rule.reads, working=working))):
            bindings = []
            for term, kinds in zip(terms, _KINDS, strict=False):
                if isinstance(term, BlankNode):
                    label = Shape("blank", (f"rule{rule.number}-{term.label}-", ""))
                    bindings.append(always(Term(label, (_digest(map(block.binding, solution)),))))
                else:
                    whole = block.binding(term) if isinstance(term, Variable) else always(constant(term))
                    bindings.append(Binding(tuple(case for case in whole.cases if case.term.shape.kind in kinds)))
            yield from alternatives_of(block, bindings)


def _digest(solution: Iterator[Binding]) -> Expr:
    """Equal for equal solutions, and for no others."""

    def spelt(term: Term) -> Expr:
        annotation = term.shape.language or term.shape.datatype
        parts = (term.args[-1] if annotation == COMPUTED else text(annotation), term_text(term))
        measured = (
            piece for part in parts for piece in (lexical(op(operations.LENGTH, "int4", part)), text(":"), part)
        )
        return concat([text(term.shape.kind), *measured])

    values = (choose([(holds(c), spelt(c.term)) for c in binding.cases], "text", text("-")) for binding in solution)
    return op(operations.HASHES["SHA256"], "text", concat([text("solution"), *values]))
