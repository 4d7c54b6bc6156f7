"""Lowering a plan to blocks, with one case for each operator, in the plainest way that is right."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

from ontolive.runtime import deadline
from ontolive.sparql.algebra import Call
from ontolive.sparql.traversal import mentioned
from ontolive.sparql.usage import is_movable
from ontolive.sql.equality import same_term
from ontolive.sql.logic import any_of, is_large, negate
from ontolive.sql.matching import may_match, same_value
from ontolive.sql.packing import merged, same_binding
from ontolive.sql.terms import Term, always
from ontolive.sql.tree import as_parameters
from ontolive.terms import Variable
from ontolive.unfolding import joining
from ontolive.unfolding import plan as p
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block, agreement, alive, as_one, compatible, exists, fenced, seal
from ontolive.unfolding.grouping import grouped
from ontolive.unfolding.modifiers import constructed, solutions_of
from ontolive.unfolding.volatile import hoisted, with_values

#: A value whose SQL is longer than this is computed once, in a subquery, and not wherever it is used.
_LARGE = 1500
#: A condition with a subquery is copied into at most so many blocks.
_MANY_BLOCKS = 32


def lower(plan: p.Plan) -> list[Block]:
    if isinstance(plan, p.Blocks):
        return plan.blocks
    match plan := with_lowered_inputs(plan, lower):
        case p.Blocks(blocks) | p.Values(_, blocks):
            return blocks
        case p.Match():
            return alive(filter(None, (_matched(one, plan) for one in deadline.checking(plan.alternatives))))
        case p.Scan():
            return lower(p.Union(tuple(plan.within(p.Ends()))))
        case p.Path():
            return plan.lowered({variable: blocks() for variable, blocks in plan.starts})
        case p.Deferred():
            return plan.blocks()
        case p.Union() | p.Atom():
            return [block for operand in plan.operands for block in operand]
        case p.Conjunction():
            sets = (atom[0] if len(atom) == 1 else seal(atom, distinct=True) for atom in plan.operands)
            return alive([reduce(joining.join, sets, Block()).project(plan.wanted)])
        case p.Except():
            blocks, others = plan.operands
            return alive(block.where(negate(exists(others, partial(agreement, block)))) for block in blocks)
        case p.Basic() | p.Tested():
            return plan.blocks
        case p.Bind(_, variable, value):
            return [
                b.bind({variable: always(value) if isinstance(value, Term) else b.bindings[value]}) for b in plan.blocks
            ]
        case p.Project():
            return [block.project(plan.variables) for block in plan.blocks]
        case p.Distinct():
            parts = [[block] for block in plan.blocks] if plan.apart else [plan.blocks]
            return [seal(part, distinct=True) for part in parts if part]
        case p.GroupPattern():
            return plan.context.join(list(zip(plan.patterns, plan.operands, strict=True)), plan.paths)
        case p.Join():
            return alive([joining.join(*map(as_one, plan.operands))])
        case p.LeftJoin():
            left, right = plan.operands
            return alive([joining.left_join(as_one(left), right, joining.condition_of(plan))])
        case p.Minus():
            return joining.minus(*plan.operands)
        case p.Filter():
            return _filtered(plan)
        case p.Where():
            return alive(block.where(plan.condition(block)) for block in plan.blocks)
        case p.Extend():
            return _extended(plan)
        case p.Volatile():
            return with_values(plan.blocks, plan.values)
        case p.InGraph():
            return _in_graph(plan)
        case p.Group():
            return [grouped(plan, [as_one(plan.blocks)])] if plan.blocks or not plan.keys else []
        case p.Slice():
            return solutions_of(plan).as_bag()
        case p.Construct():
            return constructed(plan.blocks, plan.template)
    raise AssertionError(plan)


def with_lowered_inputs(plan: p.Plan, lowering: Callable[[p.Plan], list[Block]]) -> p.Plan:
    """When one input shows that there is no solution, the others are not looked at."""
    deadline.check()
    if all(type(part) is p.Blocks and part.blocks for part in plan.inputs):
        return plan
    inputs: list[p.Plan] = []
    for part in plan.inputs:
        blocks = part.blocks if type(part) is p.Blocks else lowering(part)
        if not blocks and (isinstance(plan, p.Conjunction) or (isinstance(plan, p.Except) and not inputs)):
            return p.nothing()
        inputs.append(p.Blocks(blocks))
    return plan.over(inputs)


def _matched(alternative: Alternative, match: p.Match) -> Block | None:
    for argument, term in zip(match.arguments, alternative.terms, strict=False):
        if isinstance(argument, Term) and not may_match(term, argument, by_value=match.by_value):
            return None
    block, terms = alternative.instantiate()
    first: dict[Variable, Term] = {}
    conditions = []
    for argument, term in zip(match.arguments, terms, strict=False):
        if isinstance(argument, Term):
            conditions.append(as_parameters((same_value if match.by_value else same_term)(term, argument)))
        elif first.setdefault(argument, term) is not term:
            conditions.append(same_term(first[argument], term))
    if match.graphs is not None:
        conditions.append(any_of(same_binding(always(terms[-1]), name) for name in match.graphs))
    return block.where(*conditions).bind({variable: always(term) for variable, term in first.items()})


def _filtered(plan: p.Filter) -> list[Block]:
    blocks, context = plan.blocks, plan.context
    for test in deadline.checking(plan.conditions):
        if len(blocks) > _MANY_BLOCKS and not is_movable(test):
            blocks = [seal(blocks)]
        test, values = hoisted(test)
        blocks = with_values(blocks, values)
        blocks = alive(block.where(context.condition(test, block)) for block in deadline.checking(blocks))
        match test:
            case Call("BOUND", (Variable() as bound,)) if bound not in context.outer:
                blocks = [b.bind({bound: merged(b.bindings[bound].cases, total=True)}) for b in blocks]
    return blocks


def _extended(plan: p.Extend) -> list[Block]:
    expression, values = hoisted(plan.expression)
    extended = []
    for block in deadline.checking(with_values(plan.blocks, values)):
        inputs = [expr for v in mentioned(expression) for expr in block.binding(v).expressions]
        if isinstance(expression, Call) and any(is_large(expr, _LARGE) for expr in inputs):
            block = fenced(block)
        extended.append(block.bind({plan.variable: plan.context.value(expression, block)}))
    return extended


def _in_graph(plan: p.InGraph) -> list[Block]:
    def named(block: Block) -> Block:
        name = {plan.variable: block.bindings[plan.inner]}
        kept = [*(variable for variable in block.bindings if variable != plan.inner), plan.variable]
        return block.where(compatible(block.bindings, name)).bind(name).project(kept)

    if plan.names is None or not plan.blocks:
        return alive(map(named, plan.blocks))
    within = seal(plan.blocks)
    return [seal([named(plan.names.beside(replace(within, sources=(within.sources[0]._replace(lateral=True),))))])]
