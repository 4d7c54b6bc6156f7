"""Unfolding a basic graph pattern: from its rewriting to a plan over the mapped tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from ontolive.mapping.assertions import BoundMapping
from ontolive.rewriting.basic_patterns import rewrite_pattern
from ontolive.rewriting.patterns import TYPE, Choice, Goal, Option, as_atom, variables_of
from ontolive.rewriting.queries import Argument, ConceptAtom
from ontolive.rewriting.reasoner import Lookups
from ontolive.runtime import deadline
from ontolive.sparql.algebra import BGP, TriplePattern
from ontolive.sql.equality import Form
from ontolive.sql.terms import Binding, Shape, Term, constant
from ontolive.terms import RdfTerm, Variable
from ontolive.unfolding import topology
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.derived import derived
from ontolive.unfolding.optimising import Optimiser
from ontolive.unfolding.plan import (
    Atom,
    Bind,
    Blocks,
    Conjunction,
    Distinct,
    Ends,
    Except,
    Match,
    Plan,
    Project,
    Scan,
    Union,
)
from ontolive.unfolding.rule_views import RuleViews
from ontolive.unfolding.scans import Scanner
from ontolive.unfolding.stated import Stated
from ontolive.unfolding.templates import Templates

_MANY_OPTIONS = 64
_ANY_FORM = Form(Shape("iri"), ("text",))


class MappedGraphs:
    """A mapping, made ready for unfolding."""

    def __init__(self, mapping: BoundMapping, optimiser: Optimiser) -> None:
        self.mapping, self.optimiser = mapping, optimiser
        self.templates = Templates(mapping)
        self.default = Stated(mapping, self.templates, optimiser, named=False)

    @cached_property
    def named(self) -> Stated:
        return Stated(self.mapping, self.templates, self.optimiser, named=True)


@dataclass(frozen=True, slots=True)
class ActiveGraph:
    """The default graph, or the merge of some named graphs (`names`, or all), or each in turn as a `variable`."""

    named: bool = False
    names: tuple[Binding, ...] | None = None
    variable: Variable | None = None

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (self.variable,) if self.variable else ()


@dataclass(slots=True)
class Unfolder:
    graphs: MappedGraphs
    lookups: Lookups
    entailment: str
    placeholders: Mapping[RdfTerm, Term] = field(default_factory=dict)
    rules: RuleViews | None = None
    #: The pattern that is being unfolded, as the query has it.
    written: BGP = field(default_factory=BGP)

    def constant(self, term: RdfTerm) -> Term:
        return self.placeholders.get(term) or constant(term)

    def unfold(self, bgp: BGP, graph: ActiveGraph) -> list[Block]:
        return self.graphs.optimiser.blocks(self.plan(bgp, graph))

    def plan(self, bgp: BGP, graph: ActiveGraph) -> Plan:
        """Each match to named terms is a solution. So is, once, each certain answer that no such match gives."""
        if self.rules and self.written is not bgp:
            return replace(self, written=bgp).plan(bgp, graph)
        budget = self.graphs.optimiser.options.max_rewriting_size
        goals = rewrite_pattern(bgp, self.entailment, self.lookups, budget).goals
        variables = variables_of(bgp.triples)
        in_graph = graph.variables if bgp.triples else ()
        used = (*(variable for variable in variables if bgp.used is None or variable in bgp.used), *in_graph)
        if bgp.as_set:
            return self.conjunction(Option(bgp.triples if goals is None else goals), used, graph)
        named = self.conjunction(Option(bgp.triples), (*variables, *in_graph), graph)
        solutions = Project(Distinct(named), used)
        if goals is None:
            return solutions
        certain = self.conjunction(Option(goals), used, graph, beyond=bgp.triples)
        return Union((solutions, Except((Distinct(certain), Conjunction(named.parts, used, named.anchored)))))

    def conjunction(
        self, option: Option, wanted: tuple[Variable, ...], graph: ActiveGraph, beyond: tuple[TriplePattern, ...] = ()
    ) -> Conjunction:
        atoms = [self._atom(goal, graph) for goal in deadline.checking(dict.fromkeys(option.goals))]
        for variable, other in option.equalities:
            if isinstance(other, Variable):
                place, atom = next((place, atom) for place, atom in enumerate(atoms) if other in atom.variables)
                atoms[place] = Atom((Bind(atom, variable, other),), atom.goal, (*atom.variables, variable))
            else:
                atoms.append(Atom((Bind(Blocks([Block()]), variable, self.constant(other)),), None, (variable,)))
        anchored = any(isinstance(goal, TriplePattern) and is_anchored(goal) for goal in option.goals)
        return Conjunction(tuple(atoms), wanted, anchored, beyond)

    def _atom(self, goal: Goal, graph: ActiveGraph) -> Atom:
        variables = (*variables_of([goal]), *graph.variables)
        if isinstance(goal, Choice):
            return Atom(self._options(goal.options, variables, graph), goal, variables)
        return Atom(tuple(self.entailed(goal, graph)), goal, variables)

    def _options(self, options: Sequence[Option], wanted: tuple[Variable, ...], graph: ActiveGraph) -> tuple[Plan, ...]:
        """Of many options, all but the first are one scan, which any limit on its subjects leaves out."""
        first = options if len(options) <= _MANY_OPTIONS else options[:1]

        def others(ends: Ends) -> list[Plan]:
            return [self.conjunction(option, wanted, graph) for option in options[1:] if ends.subjects is None]

        rest = [] if first is options else [Scan((), lambda: [(_ANY_FORM, len(options))], others)]
        return (*(self.conjunction(option, wanted, graph) for option in first), *rest)

    def entailed(self, goal: TriplePattern | ConceptAtom, graph: ActiveGraph) -> list[Plan]:
        """Plans whose set union is the matches of one triple pattern. Every triple pattern comes through here.

        Each plan binds the pattern's variables and the graph's, in every row, and no others.
        """
        stated = self.graphs.named if graph.named else self.graphs.default
        entailed = self.entailment != "none"
        by_rules = derived(goal, graph, self)  # has all the matches of a class or property that rules add to
        with_stated = by_rules is None or (isinstance(goal, TriplePattern) and as_atom(goal) is None)
        match = partial(self.match, graph=graph)
        plans = Scanner(goal, stated, self.lookups, entailed, self.constant, match, with_stated).plans()
        made = self.rules.matches(goal, self.written, named=graph.named) if self.rules else ()
        plans += [match(alternatives, terms) for alternatives, terms in made if alternatives]
        plans += [by_rules] if by_rules else []
        if entailed and isinstance(goal, TriplePattern):
            unfold, dialect = partial(self.unfold, graph=graph), self.graphs.mapping.dialect
            blocks = topology.computed(goal, unfold, dialect, is_stated=bool(plans))
            plans += [Blocks(blocks)] if blocks else []
        return plans

    def match(self, alternatives: Sequence[Alternative], arguments: Sequence[Argument], graph: ActiveGraph) -> Match:
        terms = (argument if isinstance(argument, Variable) else self.constant(argument) for argument in arguments)
        return Match(alternatives, (*terms, *graph.variables), graph.names, self.entailment != "none")


def is_anchored(triple: TriplePattern) -> bool:
    """Whether a constant is likely to leave few matches."""
    return not isinstance(triple.subject, Variable) or (
        triple.predicate != TYPE and not isinstance(triple.object, Variable)
    )
