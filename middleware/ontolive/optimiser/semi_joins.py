"""Where duplicates do not count, the tables that give no term become an EXISTS, which stops at the first row."""

from ontolive.optimiser.distinct import is_set
from ontolive.rewriting.reachability import reach
from ontolive.sql.tree import Exists, columns_of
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
    if any(source.on is not None or source.lateral for source in block.sources):
        return block
    reads = {condition: {column.source for column in columns_of(condition)} for condition in block.conditions}
    givers = (column.source for column in block.columns(block.bindings))
    joined = reach(givers, lambda alias: [other for read in reads.values() if alias in read for other in read])
    idle = {source.alias for source in block.sources} - joined
    if not idle or is_set(block):
        return block
    inside, outside = (
        Block(
            tuple(source for source in block.sources if (source.alias in idle) == is_idle),
            tuple(condition for condition, read in reads.items() if bool(read & idle) == is_idle),
        )
        for is_idle in (True, False)
    )
    return Block(outside.sources, (*outside.conditions, Exists(inside.select(()))), block.bindings, block.keys)
