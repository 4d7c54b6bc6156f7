"""From the algebra to blocks: one case for each operator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ontolive.errors import Unsupported
from ontolive.runtime import deadline
from ontolive.sparql import algebra
from ontolive.sparql.algebra import BGP, Call, Dataset, Expression, Filter, Node, Path, Pattern
from ontolive.sparql.traversal import certainly_bound, in_scope, map_children, mentioned
from ontolive.sparql.usage import is_movable, is_plain, is_volatile
from ontolive.sql.logic import TRUE, all_of, is_large
from ontolive.sql.operators.constructors import VOLATILE
from ontolive.sql.operators.evaluation import SOLUTION, Context, condition, evaluate
from ontolive.sql.packing import merged, same_binding
from ontolive.sql.terms import Binding, Scope, always, constant
from ontolive.sql.tree import Expr
from ontolive.terms import Variable
from ontolive.unfolding import joins
from ontolive.unfolding.blocks import Block, compatible, exists, fenced, gains, new_alias, seal
from ontolive.unfolding.branches import merge_variants
from ontolive.unfolding.grouping import group
from ontolive.unfolding.modifiers import Solutions, modified
from ontolive.unfolding.narrowing import Narrower, narrow_joins, selective_parts
from ontolive.unfolding.paths import Paths, Seeds
from ontolive.unfolding.pushdown import conditions_of
from ontolive.unfolding.unfolder import ActiveGraph, Test, Unfolder

#: A value whose SQL is longer than this is computed once, in a subquery, and not wherever it is used.
_LARGE = 1500
_MANY_BLOCKS = 32
#: Only so many parts of a join are searched for selective ones, since each part does that.
_MANY_PARTS = 32


@dataclass(frozen=True, slots=True)
class Place:
    """Where a pattern is evaluated: in which graph, and inside EXISTS, for which solution."""

    graph: ActiveGraph
    outer: Scope = field(default_factory=dict)
    #: Selective patterns, of which a solution here must agree with some solution to be of any use.
    neighbours: tuple[Pattern, ...] = ()
    in_union: bool = False

    def beside(self, *patterns: Pattern) -> Place:
        return replace(self, neighbours=(*(p for whole in patterns for p in selective_parts(whole)), *self.neighbours))

    def alone(self) -> Place:
        return Place(self.graph, self.outer)


class Planner:
    def __init__(self, unfolder: Unfolder, dataset: Dataset | None) -> None:
        self._unfolder = unfolder
        self.options = unfolder.graphs.options
        self._named = None if dataset is None else tuple(always(constant(name)) for name in dataset.named)
        default = (
            ActiveGraph(True, tuple(always(constant(name)) for name in dataset.default)) if dataset else ActiveGraph()
        )
        self.top = Place(default)
        self._narrower = Narrower[ActiveGraph](lambda pattern, graph: self.blocks(pattern, Place(graph)))

    def solutions(self, select: algebra.Select, place: Place) -> Solutions:
        blocks = self.blocks(select.pattern, Place(place.graph))
        keys = []
        for key in select.order:
            blocks, variable = self._named_value(blocks, key.expression, place)
            keys.append(
                (
                    variable,
                    key.descending,
                    mentioned(key.expression) <= set(select.variables) and not is_volatile(key.expression),
                )
            )
        return modified(blocks, select, keys, self.options)

    def blocks(self, pattern: Pattern, place: Place) -> list[Block]:
        deadline.check()
        match pattern:
            case BGP():
                return self._basic(pattern, place)
            case Path():
                return self._path(pattern, place, {})
            case algebra.Values(variables, rows):
                return self._leaf(self._unfolder.graphs.templates.values(variables, rows), place)
            case algebra.Select():
                return self._leaf(self.solutions(pattern, place).as_bag(self.options), place)
            case algebra.Join(parts):
                return self._join(parts, place)
            case algebra.Union(parts):
                return [block for part in parts for block in self.blocks(part, replace(place, in_union=True))]
            case algebra.LeftJoin(left, right, test):
                optional = self.blocks(right, place.alone().beside(left))
                optional, test = self._hoisted(optional, test) if test else (optional, None)
                check = partial(self._condition, test, place) if test else lambda block: TRUE
                return joins.left_join(self.blocks(left, place), optional, check, self.options)
            case algebra.Minus(left, right):
                return joins.minus(self.blocks(left, place), self.blocks(right, place.alone()))
            case Filter():
                return self._filter(pattern, place)
            case algebra.Extend(inner, variable, expression):
                return self._leaf(self._extend(self.blocks(inner, place), variable, expression, place), place, variable)
            case algebra.Graph():
                return self._leaf(self._graph(pattern, place), place, pattern.name)
            case algebra.Group():
                return self._group(pattern, place)
        raise Unsupported("SERVICE cannot be used here")

    def _basic(self, bgp: BGP, place: Place, tests: Sequence[Test] = ()) -> list[Block]:
        narrow = self._narrower.narrowing(bgp, place.neighbours, place.graph) if self.options.on("narrowing") else None
        blocks = self._unfolder.unfold(bgp, place.graph, tests, narrow)
        if narrow and (len(blocks := merge_variants(blocks, self.options)) > 1 or place.in_union):
            blocks = narrow_joins(blocks, narrow)
        return self._leaf(blocks, place)

    def _leaf(self, blocks: list[Block], place: Place, only: Node | None = None) -> list[Block]:
        """Inside EXISTS, the solutions must agree with the one that is being tested."""
        outer = {variable: binding for variable, binding in place.outer.items() if only in (None, variable)}
        return _alive([block.where(compatible(outer, block.bindings)) for block in blocks]) if outer else blocks

    def _path(self, path: Path, place: Place, seeds: dict[Node, Seeds]) -> list[Block]:
        return self._leaf(
            Paths(self._unfolder, place.graph).solutions(path.subject, path.path, path.object, seeds), place
        )

    def _join(self, parts: Sequence[Pattern], place: Place) -> list[Block]:
        blocks = [Block()]
        seeds: dict[Node, Seeds] = {}
        for part in sorted(parts, key=lambda part: isinstance(part, Path)):
            within = place.beside(*(other for other in parts[:_MANY_PARTS] if other is not part))
            found = self._path(part, place, seeds) if isinstance(part, Path) else self.blocks(part, within)
            inner = part.pattern if isinstance(part, Filter) else part
            if isinstance(inner, BGP):
                ends = (end for triple in inner.triples for end in (triple.subject, triple.object))
                seeds |= dict.fromkeys(ends, Seeds(found, are_nodes=True))
            elif isinstance(inner, algebra.Values) and not place.outer:
                seeds |= dict.fromkeys(certainly_bound(inner), Seeds(found, are_nodes=False))
            blocks = joins.inner_join(blocks, found, self.options)
        return blocks

    def _filter(self, pattern: Filter, place: Place) -> list[Block]:
        conditions = conditions_of(pattern.condition)
        if isinstance(pattern.pattern, BGP) and self.options.on("filter-pushdown"):
            bound = certainly_bound(pattern.pattern)
            early = [c for c in conditions if len(mentioned(c)) == 1 and mentioned(c) <= bound and is_movable(c)]
            tests: list[Test] = [
                (next(iter(mentioned(c))), partial(self._condition, c, Place(place.graph))) for c in early
            ]
            blocks = self._basic(pattern.pattern, place, tests)
            conditions = tuple(c for c in conditions if c not in early)
        else:
            blocks = self.blocks(pattern.pattern, place)
        for test in conditions:
            if len(blocks) > _MANY_BLOCKS and not is_movable(test):
                blocks = [seal(blocks)]
            blocks, test = self._hoisted(blocks, test)
            blocks = _alive([block.where(self._condition(test, place, block)) for block in blocks])
            if (
                isinstance(test, Call)
                and test.function == "BOUND"
                and isinstance(bound_now := test.arguments[0], Variable)
            ):
                blocks = [
                    b.bind(
                        {
                            v: merged(b.bindings[v].cases, total=True)
                            for v in {bound_now} & b.bindings.keys() - place.outer.keys()
                        }
                    )
                    for b in blocks
                ]
        return blocks

    def _extend(self, blocks: list[Block], variable: Variable, expression: Expression, place: Place) -> list[Block]:
        blocks, expression = self._hoisted(blocks, expression)
        extended = []
        for block in blocks:
            inputs = [expr for v in mentioned(expression) for expr in block.binding(v).expressions]
            if isinstance(expression, Call) and any(is_large(expr, _LARGE) for expr in inputs):
                block = fenced(block)
            extended.append(block.bind({variable: evaluate(expression, self._context(place, block))}))
        return extended

    def _named_value(self, blocks: list[Block], expression: Expression, place: Place) -> tuple[list[Block], Variable]:
        if isinstance(expression, Variable):
            return blocks, expression
        variable = Variable(f"_:value{new_alias()}")
        return self._extend(blocks, variable, expression, place), variable

    def _hoisted(self, blocks: list[Block], expression: Expression) -> tuple[list[Block], Expression]:
        """Each call that gives another value every time becomes a variable, so that it is made once for a solution."""
        values: dict[Variable, Binding] = {}

        def hoist(node: Any) -> Any:
            if isinstance(node, Call) and node.function in VOLATILE and not node.arguments:
                values[variable := Variable(f"_:value{new_alias()}")] = VOLATILE[str(node.function)]
                return variable
            if (
                isinstance(node, Call)
                and node.function == "BNODE"
                and not all(SOLUTION in block.bindings for block in blocks)
            ):
                values[SOLUTION] = VOLATILE["BNODE"]
            return map_children(node, hoist) if isinstance(node, Call) else node

        expression = hoist(expression)
        return [fenced(block.bind(values)) for block in blocks] if values else blocks, expression

    def _context(self, place: Place, block: Block) -> Context:
        scope = {**place.outer, **gains(place.outer, block.bindings)} if place.outer else block.bindings
        unfolder = self._unfolder
        return Context(
            scope,
            unfolder.constant,
            partial(self._exists, place.graph, scope),
            unfolder.graphs.mapping.unicode_collation,
        )

    def _condition(self, expression: Expression, place: Place, block: Block) -> Expr:
        return condition(expression, self._context(place, block))

    def _exists(self, graph: ActiveGraph, scope: Scope, pattern: Pattern) -> Expr:
        visible = {variable: binding for variable, binding in scope.items() if not variable.hidden}
        tests = conditions_of(pattern.condition) if isinstance(pattern, Filter) else ()
        core = pattern.pattern if isinstance(pattern, Filter) else pattern
        if not is_plain(core) or not all(map(is_movable, tests)):
            return exists(
                [block.project(()) for block in self.blocks(pattern, Place(graph, visible))], lambda block: TRUE
            )
        # Its solutions do not depend on the one that is tested, so PostgreSQL is free to hash them.
        place = Place(graph, visible)

        def link(block: Block) -> Expr:
            return all_of(
                (compatible(visible, block.bindings), *(self._condition(test, place, block) for test in tests))
            )

        return exists(self.blocks(core, Place(graph)), link)

    def _graph(self, pattern: algebra.Graph, place: Place) -> list[Block]:
        name = pattern.name
        inner = Variable(f"_:graph{new_alias()}")
        if is_plain(pattern.pattern, needs_graph=True):
            if isinstance(name, Variable):
                found = self.blocks(pattern.pattern, Place(ActiveGraph(True, self._named, inner), place.outer))
                return _alive(
                    [
                        _naming(block, name, block.bindings[inner]).project([*block.bindings.keys() - {inner}, name])
                        for block in found
                    ]
                )
            if self._named is not None and always(constant(name)) not in self._named:
                return []
            return self.blocks(pattern.pattern, Place(ActiveGraph(True, (always(constant(name)),)), place.outer))
        names = self._graph_names(inner)
        if not isinstance(name, Variable):
            chosen = always(constant(name))
            is_there = exists(names, lambda block: same_binding(block.bindings[inner], chosen))
            return _alive(
                [
                    b.where(is_there)
                    for b in self.blocks(pattern.pattern, Place(ActiveGraph(True, (chosen,)), place.outer))
                ]
            )
        if not names:
            return []
        each = seal(names, distinct=True)
        found = self.blocks(pattern.pattern, Place(ActiveGraph(True, (each.bindings[inner],)), place.outer))
        if not found:
            return []
        within = seal(found)
        both = each.beside(replace(within, sources=(within.sources[0]._replace(lateral=True),)))
        return [seal([_naming(both, name, each.bindings[inner]).project([*within.bindings, name])])]

    def _graph_names(self, variable: Variable) -> list[Block]:
        if self._named is not None:
            return [Block(bindings={variable: name}) for name in self._named]
        quads = dict.fromkeys(quad.pick(3) for _, quad in self._unfolder.graphs.named.origins)
        return [quad.block([variable]) for quad in quads]

    def _group(self, pattern: algebra.Group, place: Place) -> list[Block]:
        blocks = self.blocks(pattern.pattern, place.alone())
        calls = []
        values: dict[Expression, Variable] = {}
        for variable, call in pattern.aggregates:
            if call.expression is None:
                calls.append((variable, call, [v for v in in_scope(pattern.pattern) if call.distinct and not v.hidden]))
                continue
            if call.expression not in values:
                blocks, values[call.expression] = self._named_value(blocks, call.expression, place)
            calls.append((variable, call, [values[call.expression]]))
        return group(blocks, pattern.keys, calls, self.options)


def _alive(blocks: list[Block]) -> list[Block]:
    return [block for block in blocks if not block.is_empty]


def _naming(block: Block, variable: Variable, name: Binding) -> Block:
    return block.where(compatible(block.bindings, {variable: name})).bind({variable: name})
