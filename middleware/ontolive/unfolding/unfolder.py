"""Unfolding: from a basic graph pattern, through its rewriting, to blocks over the mapped tables."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from ontolive.mapping.assertions import BoundMapping
from ontolive.rewriting.elhi.modules import DefinedClasses, is_defined
from ontolive.rewriting.patterns import (
    TYPE,
    Choice,
    Goal,
    Option,
    as_atom,
    certain_goals,
    includes,
    terms_of,
    variables_of,
)
from ontolive.rewriting.queries import Argument, ConceptAtom
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.schema import Schema
from ontolive.runtime import deadline
from ontolive.sparql.algebra import BGP, TriplePattern
from ontolive.sql.equality import form_of, may_meet, same_term
from ontolive.sql.logic import any_of, negate
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Binding, Term, always, constant
from ontolive.sql.tree import Expr, as_parameters
from ontolive.terms import IRI, RdfTerm, Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block, agreement, exists
from ontolive.unfolding.conjunctions import Conjoiner
from ontolive.unfolding.distinct import Narrowing, distinct
from ontolive.unfolding.narrowing import is_anchored
from ontolive.unfolding.open_patterns import Links, SchemaRows, Typings
from ontolive.unfolding.options import Options
from ontolive.unfolding.recursion import Derived
from ontolive.unfolding.saturation import Instances, Pairs, without_literals
from ontolive.unfolding.shapes import Atom
from ontolive.unfolding.stated import Stated
from ontolive.unfolding.templates import Templates

#: A condition on one variable, which is tested on each alternative that binds it.
Test = tuple[Variable, Callable[[Block], Expr]]

#: Up to this many ways to choose among top queries are each joined with the rest, so that they prune each other.
_MAX_OPENED = 8


class MappedGraphs:
    """A mapping, made ready for unfolding."""

    def __init__(self, mapping: BoundMapping, options: Options) -> None:
        self.mapping, self.options = mapping, options
        self.templates = Templates(mapping)
        self.default = Stated(mapping, self.templates, options, named=False)

    @cached_property
    def named(self) -> Stated:
        return Stated(self.mapping, self.templates, self.options, named=True)


@dataclass(frozen=True, slots=True)
class ActiveGraph:
    """The default graph, or the merge of some named graphs (`names`, or all), or each in turn as a `variable`."""

    named: bool = False
    names: tuple[Binding, ...] | None = None
    variable: Variable | None = None


@dataclass(slots=True)
class Unfolder:
    graphs: MappedGraphs
    lookups: Lookups
    entailment: str
    placeholders: Mapping[RdfTerm, Term] = field(default_factory=dict)

    def constant(self, term: RdfTerm) -> Term:
        return self.placeholders.get(term) or constant(term)

    def unfold(
        self, bgp: BGP, graph: ActiveGraph, tests: Sequence[Test] = (), narrow: Narrowing | None = None
    ) -> list[Block]:
        options = self.graphs.options
        context = [graph.variable] if graph.variable and bgp.triples else []
        variables = variables_of(bgp.triples)
        used = [variable for variable in variables if bgp.used is None or variable in bgp.used]
        goals = None
        if self.entailment == "certain" and len(used) < len(variables):
            goals = certain_goals(bgp.triples, frozenset(used), self.lookups, options.max_rewriting_size)
        used += context
        if bgp.as_set:
            return self._conjoin(bgp.triples if goals is None else goals, used, graph, tests)
        named = distinct(self._conjoin(bgp.triples, [*variables, *context], graph, tests), options, narrow)
        solutions = [block.project(used) for block in named]
        if goals is not None and (certain := self._conjoin(goals, used, graph, tests, beyond=bgp.triples)):
            known = self._conjoin(bgp.triples, used, graph, tests)
            for block in distinct(certain, options, narrow):
                further = block.where(negate(exists(known, partial(agreement, block))))
                solutions += [] if further.is_empty else [further]
        return solutions

    def _conjoin(
        self,
        goals: Sequence[Goal],
        wanted: Sequence[Variable],
        graph: ActiveGraph,
        tests: Sequence[Test] = (),
        beyond: Sequence[TriplePattern] = (),
    ) -> list[Block]:
        """Solutions that come from a match of the triples `beyond` to named terms may be left out."""
        options = self.graphs.options
        choices = [goal for goal in goals if isinstance(goal, Choice)]
        if not options.on("union-of-joins") or math.prod(len(choice.options) for choice in choices) > _MAX_OPENED:
            choices = []
        common = Option(tuple(goal for goal in goals if goal not in choices))
        blocks = []
        for chosen in itertools.product(*(choice.options for choice in choices)):
            parts = [common, *chosen]
            if not (beyond and options.on("containment") and includes(parts, beyond)):
                blocks += self._joined(parts, wanted, graph, tests)
        return blocks

    def _joined(
        self, parts: Sequence[Option], wanted: Sequence[Variable], graph: ActiveGraph, tests: Sequence[Test] = ()
    ) -> list[Block]:
        atoms = [atom for part in parts for atom in self._atoms(part, graph)]
        for variable, test in tests:
            # The atom with the fewest variables may be implied by another, so the test goes to the one with most.
            holders = [place for place, atom in enumerate(atoms) if atom and variable in atom[0].bindings]
            if holders:
                place = max(holders, key=lambda place: len(atoms[place][0].bindings))
                atoms[place] = [block for block in (b.where(test(b)) for b in atoms[place]) if not block.is_empty]
        anchored = any(isinstance(goal, TriplePattern) and is_anchored(goal) for part in parts for goal in part.goals)
        return Conjoiner(wanted, anchored, self.graphs.options).conjoin(atoms)

    def _atoms(self, option: Option, graph: ActiveGraph) -> list[Atom]:
        atoms = [self._atom(goal, graph) for goal in dict.fromkeys(option.goals)]
        for variable, other in option.equalities:
            if not isinstance(other, Variable):
                atoms.append([Block(bindings={variable: always(self.constant(other))})])
            elif all(atoms):
                place = next(place for place, atom in enumerate(atoms) if other in atom[0].bindings)
                atoms[place] = [block.bind({variable: block.bindings[other]}) for block in atoms[place]]
        return atoms

    def _atom(self, goal: Goal, graph: ActiveGraph) -> Atom:
        deadline.check()
        if isinstance(goal, Choice):
            wanted = [*goal.variables, *([graph.variable] if graph.variable else [])]
            return [block for option in goal.options for block in self._joined([option], wanted, graph)]
        stated = self.graphs.named if graph.named else self.graphs.default
        entailed = self.entailment != "none"
        found: list[tuple[Sequence[Alternative], Sequence[Argument]]] = []
        atom = goal if isinstance(goal, ConceptAtom) else as_atom(goal)
        if isinstance(atom, ConceptAtom):
            found.append((self._instances(stated, atom), [atom.term]))
        elif atom is not None:
            found.append((self.lookups.get(Pairs(stated, atom.property, entailed)).kept, atom[1:]))
        elif isinstance(goal, TriplePattern):
            found.append((self._typings(stated), terms_of(goal)))
            found += [] if goal.predicate == TYPE else [(self.lookups.get(Links(stated, entailed)), terms_of(goal))]
        if entailed and not graph.named and isinstance(goal, TriplePattern):
            subject, value = (
                None if isinstance(end, Variable) or end in self.placeholders else end
                for end in (goal.subject, goal.object)
            )
            pattern = Schema(subject, goal.predicate.value if isinstance(goal.predicate, IRI) else None, value)
            found.append((self.lookups.get(SchemaRows(stated, pattern))[1], terms_of(goal)))
        blocks = (
            self._matched(alternative, terms, graph) for alternatives, terms in found for alternative in alternatives
        )
        return [block for block in blocks if block is not None and not block.is_empty]

    def _instances(self, stated: Stated, atom: ConceptAtom) -> Sequence[Alternative]:
        if self.entailment != "none" and is_defined(atom.concept, self.lookups):
            return self.lookups.get(Derived(stated, atom.concept)).alternatives
        return self.lookups.get(Instances(stated, atom.concept, self.entailment != "none")).kept

    def _typings(self, stated: Stated) -> Sequence[Alternative]:
        found = [*self.lookups.get(Typings(stated, self.entailment != "none"))]
        for name in (
            self.lookups.get(DefinedClasses())
            if self.entailment != "none" and self.lookups.reasoner.ontology.profile == "elhi"
            else ()
        ):
            deadline.check()
            kind = constant(TYPE), constant(IRI(name))
            found += [
                instance.pick(1, 0, *kind)
                for instance in without_literals(self.lookups.get(Derived(stated, name)).alternatives)
            ]
        return found

    def _matched(self, alternative: Alternative, arguments: Sequence[Argument], graph: ActiveGraph) -> Block | None:
        for argument, term in zip(arguments, alternative.terms, strict=False):
            if not isinstance(argument, Variable) and not may_meet(form_of(term), form_of(self.constant(argument))):
                return None
        block, terms = alternative.instantiate()
        first: dict[Variable, Term] = {}
        conditions = []
        for argument, term in zip([*arguments, *([graph.variable] if graph.variable else [])], terms, strict=False):
            if not isinstance(argument, Variable):
                conditions.append(as_parameters(same_term(term, self.constant(argument))))
            elif first.setdefault(argument, term) is not term:
                conditions.append(same_term(first[argument], term))
        if graph.names is not None:
            conditions.append(any_of(same_binding(always(terms[-1]), name) for name in graph.names))
        return block.where(*conditions).bind({variable: always(term) for variable, term in first.items()})
