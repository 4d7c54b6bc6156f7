"""An OPTIONAL on a row that is there already needs no join: its conditions say where its variables are bound.

Keys or foreign keys must prove that it has one match at most, so duplicates stay as they are.
"""

from collections.abc import Callable

from ontolive.optimiser.simplify import remainder
from ontolive.sql.logic import TRUE, all_of, not_null
from ontolive.sql.packing import merged
from ontolive.sql.terms import Binding, Case
from ontolive.sql.tree import Expr
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, gains
from ontolive.unfolding.joining import condition_of
from ontolive.unfolding.options import Options


def read_same_row(plan: p.Plan, options: Options) -> p.Plan:
    if isinstance(plan, p.LeftJoin) and list(map(len, plan.operands)) == [1, 1]:
        (block,), (optional,) = plan.operands
        if read := _on_the_same_row(block, optional, condition_of(plan), options):
            return p.Blocks([read])
    return plan


def _on_the_same_row(block: Block, optional: Block, test: Callable[[Block], Expr], options: Options) -> Block | None:
    rest = remainder(block, optional, options, as_set=False)
    if rest is None:
        return block
    if rest.sources:
        return None
    conditions = [*rest.conditions, test(block.bind(rest.bindings))]

    def guarded(binding: Binding) -> Binding:
        if all_of(conditions) == TRUE:
            return binding
        # A case holds only where its arguments are not NULL, without being told.
        return merged(
            Case(all_of((case.when, *(c for c in conditions if c not in map(not_null, case.term.args)))), case.term)
            for case in binding.cases
        )

    return block.bind(
        gains(block.bindings, {variable: guarded(binding) for variable, binding in rest.bindings.items()})
    )
