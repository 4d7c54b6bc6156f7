"""Moving each condition of a filter down to a pattern that binds all its variables, and making one basic graph pattern
of those that are joined, where their variables are all named or their duplicates do not count.
Duplicates stay as they are."""

from dataclasses import replace
from typing import Any

from ontolive.runtime import deadline
from ontolive.sparql.algebra import BGP, Expression, Extend, Filter, Join, LeftJoin, Minus, Path, Pattern, Select, Union
from ontolive.sparql.constructors import filtered, join
from ontolive.sparql.traversal import certainly_bound, map_children, mentioned
from ontolive.sparql.usage import is_movable
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.options import Options
from ontolive.unfolding.planner import conditions_of


def push_filters(select: Select, entailment: str) -> Select:
    """Before rewriting, so that a larger pattern is rewritten as one."""
    return map_children(select, lambda child: _push_filters(child, all_named=entailment != "certain"))


def filter_atoms(plan: p.Plan, options: Options) -> p.Plan:
    """A condition on one variable of a basic graph pattern is tested on the alternatives of one atom that binds it."""
    plan = p.map_inputs(plan, lambda part: filter_atoms(part, options))
    if not isinstance(plan, p.Filter) or (bgp := basic_pattern(plan.input)) is None:
        return plan
    bound, context = certainly_bound(bgp), plan.context.uncorrelated()
    early = [c for c in plan.conditions if len(mentioned(c)) == 1 and mentioned(c) <= bound and is_movable(c)]

    def tested(node: p.Plan) -> p.Plan:
        if not isinstance(node, p.Conjunction):
            return p.map_inputs(node, tested)
        atoms = [atom for atom in node.parts if isinstance(atom, p.Atom)]
        for condition in deadline.checking(early):
            # The atom with the fewest variables may be implied by another, so the test goes to the one with most.
            holders = (place for place, atom in enumerate(atoms) if mentioned(condition) <= set(atom.variables))
            place = max(holders, key=lambda place: len(atoms[place].variables))
            match atoms[place].parts:
                case (p.Filter() as earlier,) if earlier.context is context:
                    test = replace(earlier, conditions=(*earlier.conditions, condition))
                case parts:
                    test = p.Filter(p.Union(parts), (condition,), context)
            atoms[place] = atoms[place].over([test])
        return node.over(atoms)

    late = tuple(condition for condition in plan.conditions if condition not in early)
    return p.Filter(tested(plan.input), late, plan.context) if early else plan


def basic_pattern(plan: p.Plan) -> BGP | None:
    """The basic graph pattern of which a plan is the unfolding."""
    while isinstance(plan, p.Where | p.Tested):
        plan = plan.input
    return plan.pattern if isinstance(plan, p.Basic) else None


def _push_filters(node: Any, *, all_named: bool) -> Any:
    deadline.check()
    node = map_children(node, lambda child: _push_filters(child, all_named=all_named))
    if isinstance(node, Join):
        basic = [
            part
            for part in node.patterns
            if isinstance(part, BGP) and (all_named or part.as_set or part.used == mentioned(part))
        ]
        if len(basic) > 1:
            used = frozenset[Variable]().union(*(part.used or () for part in basic))
            whole = BGP(tuple(triple for part in basic for triple in part.triples), used, basic[0].as_set)
            return join([whole, *(part for part in node.patterns if part not in basic)])
    if not isinstance(node, Filter):
        return node
    conditions = conditions_of(node.condition)
    pattern = _pushed(node.pattern, [condition for condition in conditions if is_movable(condition)])
    return filtered(pattern, [condition for condition in conditions if not is_movable(condition)])


def _pushed(pattern: Pattern, conditions: list[Expression]) -> Pattern:
    def into(part: Pattern) -> Pattern:
        # A path starts from the terms that its neighbours give, and a filter around it would hide it from them.
        bound = certainly_bound(part) if conditions and not isinstance(part, Path) else frozenset()
        taken = [condition for condition in conditions if mentioned(condition) <= bound]
        conditions[:] = [condition for condition in conditions if condition not in taken]
        return _pushed(part, taken)

    if not conditions:
        return pattern
    match pattern:
        case Union(branches):
            return Union(tuple(_pushed(branch, list(conditions)) for branch in branches))
        case Filter(inner, condition) if all(map(is_movable, conditions_of(condition))):
            return _pushed(inner, [*conditions_of(condition), *conditions])
        case Join(parts):
            pattern = Join(tuple(map(into, parts)))
        case LeftJoin(left, right, condition):
            pattern = LeftJoin(into(left), right, condition)
        case Minus(left, right):
            pattern = Minus(into(left), right)
        case Extend(inner, variable, expression):
            pattern = Extend(into(inner), variable, expression)
    return filtered(pattern, conditions)
