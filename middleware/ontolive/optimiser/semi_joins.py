"""Where duplicates do not count, the tables that give no term become an EXISTS, which stops at the first row."""

from ontolive.optimiser.distinct import is_set
from ontolive.optimiser.products import connected, divided
from ontolive.sql.tree import Column, Exists
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.options import Options


def use_exists(plan: p.Plan, options: Options) -> p.Plan:
    if isinstance(plan, p.Conjunction):
        return plan.with_operands(list(map(_tested_once, atom)) for atom in plan.operands)
    if isinstance(plan, p.Distinct) or (isinstance(plan, p.Basic) and plan.pattern.as_set):
        return plan.with_blocks(list(map(_tested_once, plan.blocks)))
    return plan


def _tested_once(block: Block) -> Block:
    """Of the sources that give no term, and are not joined to one that does, one row is as good as all."""
    idle = {source.alias for source in block.sources}
    args = (arg for binding in block.bindings.values() for case in binding.cases for arg in case.term.args)
    if len(idle) == 1 and any(type(arg) is Column and arg.source in idle for arg in args):
        return block
    idle -= connected(block, (column.source for column in block.columns(block.bindings)))
    if not idle or is_set(block):
        return block
    inside, outside = divided(block, idle)
    return outside.where(Exists(inside.select(())))
