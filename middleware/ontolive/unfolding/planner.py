"""Unfolding a query: from SPARQL's algebra to a plan, with one case for each operator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ontolive.errors import Unsupported
from ontolive.runtime import deadline
from ontolive.sparql import algebra
from ontolive.sparql.algebra import BGP, Call, Expression, Node, Pattern
from ontolive.sparql.descriptions import TRIPLE
from ontolive.sparql.traversal import certainly_bound, in_scope, may_stay, mentioned
from ontolive.sparql.usage import IDEMPOTENT, is_movable, is_plain, is_volatile
from ontolive.sql.logic import TRUE, all_of
from ontolive.sql.operators import evaluation
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Binding, Scope, always, constant
from ontolive.sql.tree import Expr
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, alive, compatible, exists, gains, hidden_variable, seal
from ontolive.unfolding.paths import Paths, Seeds
from ontolive.unfolding.unfolder import ActiveGraph, Unfolder
from ontolive.unfolding.volatile import hoisted


def unfold(query: algebra.Query, unfolder: Unfolder) -> p.Answer:
    graph, named = ActiveGraph(), None
    if dataset := query.dataset:
        if len(set(dataset.default)) > 1 and unfolder.graphs.named.aliases.pairs:
            raise Unsupported("same_as cannot follow links across the graphs that FROM merges", hint="use GRAPH")
        graph = ActiveGraph(True, tuple(always(constant(name)) for name in dataset.default))
        named = tuple(always(constant(name)) for name in dataset.named)
    rows = Planner(unfolder, named, graph).select(query.select)
    if query.form == "CONSTRUCT":
        return p.Answer(p.Distinct(p.Construct(rows, query.template)), TRIPLE, form=query.form)
    if query.form == "ASK":
        return p.Answer(rows, (), form=query.form)
    return p.Answer(rows.input, rows.variables, rows.order, rows.first_only, rows.offset, rows.limit, form=query.form)


def conditions_of(expression: Expression) -> tuple[Expression, ...]:
    return expression.arguments if isinstance(expression, Call) and expression.function == "&&" else (expression,)


@dataclass(frozen=True, eq=False, slots=True)
class Planner:
    """For the patterns that are evaluated in one graph and, inside EXISTS, for one solution. It is their `Context`.

    `named` has the names of the dataset's named graphs, if the query lists them.
    """

    unfolder: Unfolder
    named: tuple[Binding, ...] | None
    graph: ActiveGraph
    outer: Scope = field(default_factory=dict)
    copied: p.Budget = field(default_factory=p.Budget)

    def plan(self, pattern: Pattern) -> p.Plan:
        deadline.check()
        match pattern:
            case BGP():
                return self._correlated(p.Basic(self.unfolder.plan(pattern, self.graph), pattern, self))
            case algebra.Path():
                return p.Path(pattern, partial(self._started, pattern))
            case algebra.Values(variables, rows):
                return self._correlated(p.Values(pattern, self.unfolder.graphs.templates.values(variables, rows)))
            case algebra.Select():
                return self._correlated(self.uncorrelated().select(pattern))
            case algebra.Join(parts):
                others = tuple(part for part in parts if not isinstance(part, algebra.Path))
                paths = tuple(part for part in parts if isinstance(part, algebra.Path))
                return p.GroupPattern(tuple(map(self.plan, others)), others, paths, self)
            case algebra.Union(parts):
                return p.Union(tuple(map(self.plan, parts)))
            case algebra.LeftJoin(left, right, test):
                test, values = hoisted(test) if test else (None, {})
                optional = p.Volatile(self.plan(right), values) if values else self.plan(right)
                return p.LeftJoin((self.plan(left), optional), test, self)
            case algebra.Minus(left, right):
                return p.Minus((self.plan(left), self.plan(right)))
            case algebra.Filter(inner, test):
                return p.Filter(self.plan(inner), conditions_of(test), self)
            case algebra.Extend(inner, variable, expression):
                return self._correlated(p.Extend(self.plan(inner), variable, expression, self), variable)
            case algebra.Graph():
                return self._correlated(self._graph(pattern), pattern.name)
            case algebra.Group():
                return self._group(pattern)
        raise Unsupported("SERVICE cannot be used here")

    def select(self, select: algebra.Select) -> p.Slice:
        plan, order = self.plan(select.pattern), []
        for key in select.order:
            plan, variable = self._named_value(plan, key.expression)
            order.append(p.SortBy(variable, key.descending))
        plan = p.Project(plan, (*select.variables, *(key.variable for key in order)))
        # If the projected variables determine the order, equal solutions are neighbours, and can go before sorting.
        is_determined = all(
            mentioned(key.expression) <= set(select.variables) and not is_volatile(key.expression)
            for key in select.order
        )
        if select.distinct and is_determined:
            plan = p.Distinct(plan)
        first_only = select.distinct and not is_determined
        return p.Slice(plan, select.variables, tuple(order), first_only, select.offset or None, select.limit)

    def uncorrelated(self) -> Planner:
        return replace(self, outer={}) if self.outer else self

    def blocks(self, pattern: Pattern) -> list[Block]:
        return self.unfolder.graphs.optimiser.blocks(self.plan(pattern))

    def value(self, expression: Expression, block: Block) -> Binding:
        return evaluation.evaluate(expression, self._evaluating(block))

    def condition(self, expression: Expression, block: Block) -> Expr:
        return evaluation.condition(expression, self._evaluating(block))

    def join(self, parts: Sequence[tuple[Pattern, list[Block]]], paths: Sequence[algebra.Path]) -> list[Block]:
        optimiser, blocks = self.unfolder.graphs.optimiser, [Block()]
        seeds: dict[Node, Seeds] = {}
        for part, found in parts:
            inner = part.pattern if isinstance(part, algebra.Filter) else part
            if isinstance(inner, BGP):
                nodes = (end for triple in inner.triples for end in (triple.subject, triple.object))
                seeds |= dict.fromkeys(nodes, Seeds(found, are_nodes=True))
            elif isinstance(inner, algebra.Values) and not self.outer:
                seeds |= dict.fromkeys(certainly_bound(inner), Seeds(found, are_nodes=False))
            blocks = optimiser.join(blocks, found)
        for path in paths:
            blocks = optimiser.join(blocks, found := self._path(path, seeds))
            ends = path.subject, path.object
            if not may_stay(path.path) and any(end in seeds or not isinstance(end, Variable) for end in ends):
                seeds = dict.fromkeys(ends, Seeds([block.copy() for block in found], are_nodes=True)) | seeds
        return blocks

    def _started(self, path: algebra.Path, starts: dict[Variable, list[Block]]) -> list[Block]:
        return self._path(path, {variable: Seeds(blocks, are_nodes=False) for variable, blocks in starts.items()})

    def _path(self, path: algebra.Path, seeds: dict[Node, Seeds]) -> list[Block]:
        found = Paths(self.unfolder, self.graph).solutions(path.subject, path.path, path.object, seeds)
        return alive(block.where(compatible(self.outer, block.bindings)) for block in found) if self.outer else found

    def _correlated(self, plan: p.Plan, only: Node | None = None) -> p.Plan:
        """Inside EXISTS, the solutions must agree with the one that is being tested."""
        outer = {variable: binding for variable, binding in self.outer.items() if only in (None, variable)}
        return p.Where(p.Tested(plan, outer), lambda block: compatible(outer, block.bindings)) if outer else plan

    def _named_value(self, plan: p.Plan, expression: Expression) -> tuple[p.Plan, Variable]:
        if isinstance(expression, Variable):
            return plan, expression
        variable = hidden_variable("value")
        return p.Extend(plan, variable, expression, self), variable

    def _evaluating(self, block: Block) -> evaluation.Context:
        scope = {**self.outer, **gains(self.outer, block.bindings)} if self.outer else block.bindings
        unfolder = self.unfolder
        return evaluation.Context(scope, unfolder.constant, partial(self._exists, scope), block.sources)

    def _exists(self, scope: Scope, pattern: Pattern) -> Expr:
        inside = replace(self, outer={variable: binding for variable, binding in scope.items() if not variable.hidden})
        tests = conditions_of(pattern.condition) if isinstance(pattern, algebra.Filter) else ()
        core = pattern.pattern if isinstance(pattern, algebra.Filter) else pattern
        if not is_plain(core) or not all(map(is_movable, tests)):
            return exists([block.project(()) for block in inside.blocks(pattern)], lambda block: TRUE)

        def link(block: Block) -> Expr:
            return all_of((compatible(inside.outer, block.bindings), *(inside.condition(t, block) for t in tests)))

        # Its solutions do not depend on the one that is tested, so the database is free to hash them.
        tested = p.Tested(self.uncorrelated().plan(core), inside.outer)
        return exists(self.unfolder.graphs.optimiser.blocks(tested), link)

    def _graph(self, pattern: algebra.Graph) -> p.Plan:
        def within(graph: ActiveGraph) -> p.Plan:
            return replace(self, graph=graph).plan(pattern.pattern)

        name, inner = pattern.name, hidden_variable("graph")
        rests_on_triples = is_plain(pattern.pattern, needs_graph=True)
        if isinstance(name, Variable) and rests_on_triples:
            return p.InGraph(within(ActiveGraph(True, self.named, inner)), name, inner)
        if isinstance(name, Variable):
            if not (names := self._graph_names(inner)):
                return p.nothing()
            each = seal(names, distinct=True)
            return p.InGraph(within(ActiveGraph(True, (each.bindings[inner],))), name, inner, each)
        chosen = always(constant(name))
        if rests_on_triples:
            return within(ActiveGraph(True, (chosen,))) if self.named is None or chosen in self.named else p.nothing()
        is_there = exists(self._graph_names(inner), lambda block: same_binding(block.bindings[inner], chosen))
        return p.Where(within(ActiveGraph(True, (chosen,))), lambda block: is_there)

    def _graph_names(self, variable: Variable) -> list[Block]:
        if self.named is not None:
            return [Block(bindings={variable: name}) for name in self.named]
        quads = [quad for _, quad in self.unfolder.graphs.named.origins]
        quads += self.unfolder.rules.quads() if self.unfolder.rules else []
        return [name.block([variable]) for name in dict.fromkeys(quad.pick(3) for quad in quads)]

    def _group(self, pattern: algebra.Group) -> p.Plan:
        plan, calls = self.plan(pattern.pattern), []
        values: dict[Expression, Variable] = {}
        for variable, aggregate in pattern.aggregates:
            if aggregate.expression is None:
                arguments = tuple(v for v in in_scope(pattern.pattern) if aggregate.distinct and not v.hidden)
            else:
                if aggregate.expression not in values:
                    plan, values[aggregate.expression] = self._named_value(plan, aggregate.expression)
                arguments = (values[aggregate.expression],)
            calls.append(p.Call(variable, aggregate, arguments))
        plan = p.Project(plan, (*pattern.keys, *(variable for call in calls for variable in call.arguments)))
        counted = [call for call in calls if call.aggregate.function not in IDEMPOTENT]
        unique = frozenset(call.arguments for call in counted if call.aggregate.distinct)
        # If all the aggregates ask for the distinct values of one argument, the rows can be made distinct first.
        if (
            len(unique) == 1
            and all(c.aggregate.distinct for c in counted)
            and all(c.arguments in unique for c in calls)
        ):
            plan, unique = p.Distinct(plan), frozenset()
        skips_unbound = self.unfolder.graphs.optimiser.options.aggregates_skip_unbound
        return p.Group(plan, pattern.keys, tuple(calls), unique, skips_unbound)
