"""DISTINCT only where it is needed: keys prove a block free of duplicates, and shapes prove two blocks disjoint."""

from collections.abc import Sequence

from ontolive.optimiser.knowledge import Knowledge
from ontolive.runtime import deadline
from ontolive.sql.equality import form_of
from ontolive.sql.logic import TRUE, conjuncts
from ontolive.sql.operations import EQUAL
from ontolive.sql.overlaps import overlap_classes
from ontolive.sql.packing import is_canonical
from ontolive.sql.terms import Binding
from ontolive.sql.tree import Column, Expr, Op, Rows, Source, Table, Value, column_name, columns_of
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, variables_in
from ontolive.unfolding.options import Options


def drop_distinct(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Distinct):
        return plan
    parts: list[p.Plan] = []
    singles: list[Block] = []
    for part in deadline.checking(overlapping(plan.blocks)):
        if len(part) > 1:
            parts.append(plan.with_blocks(part))
        elif part and is_set(part[0]):
            parts.append(p.Blocks(part))
        else:
            singles += part
    return p.Union((*parts, p.Distinct(p.Blocks(singles), apart=True, narrow=plan.narrow)))


def overlapping(blocks: Sequence[Block], only: Sequence[Variable] | None = None) -> list[list[Block]]:
    """The blocks in groups that have no solution in common, if `only` some of its variables are looked at."""
    groups = [list(blocks)]
    for variable in list(variables_in(blocks) if only is None else only) * 2 if len(blocks) > 1 else ():
        if len(groups) == len(blocks):
            break
        finer = []
        for group in groups:
            bindings = [block.binding(variable) for block in group]
            if len(group) == 1 or not all(binding.total for binding in bindings):
                finer.append(group)
                continue
            forms = [[form_of(case.term) for case in binding.cases] for binding in bindings]
            classes = overlap_classes(form for own in forms for form in own)
            numbers = [set(map(classes.__getitem__, own)) for own in forms]
            leaders = {number: number for number in classes.values()}
            for several in (own for own in numbers if len(own) > 1):
                joined = {leaders[number] for number in several}
                leaders = {number: min(joined) if leader in joined else leader for number, leader in leaders.items()}
            parts: dict[int, list[Block]] = {}
            for block, own in zip(group, numbers, strict=True):
                parts.setdefault(leaders[min(own)], []).append(block)
            finer += parts.values()
        groups = finer
    return groups


def is_set(block: Block) -> bool:
    """Whether the terms of a solution determine the row of every source."""
    if _has_its_key(block):
        return True
    known = Knowledge(block.sources)
    if known.assume(block.conditions) is None:
        return True
    fixed = {known.leader(expr) for binding in block.bindings.values() for expr in told_by(binding)}
    equalities = [c.args for c in block.conditions if type(c) is Op and c.operation == EQUAL]
    pending = list(block.sources)
    done = {alias for alias, variables in block.keys if variables <= block.bindings.keys()}

    def is_fixed(expr: Expr) -> bool:
        return known.leader(expr) in fixed or all(column.source in done for column in columns_of(known.leader(expr)))

    while True:
        fixed |= {
            known.leader(side)
            for pair in equalities
            for side in pair
            if all(c.source in done for c in columns_of(side))
        }
        found = [s for s in pending if s.alias in done or any(all(map(is_fixed, key)) for key in _keys(s, known))]
        if not found:
            return not pending
        done.update(source.alias for source in found)
        pending = [source for source in pending if source not in found]


def _has_its_key(block: Block) -> bool:
    """Whether a term gives a key of its one table: the commonest reason to be a set, and the quickest to see."""
    if len(block.sources) != 1 or type(table := (source := block.sources[0]).relation) is not Table or source.on:
        return False
    keys = [[table.columns[name].at(source.alias) for name in key] for key in table.keys if table.not_null >= set(key)]
    return any(told.issuperset(key) for told in map(told_by, block.bindings.values() if keys else ()) for key in keys)


def told_by(binding: Binding) -> set[Expr]:
    """The expressions whose values follow from the term."""
    if not binding.total or not is_canonical(binding):
        return set()
    if len(binding.cases) == 1 and binding.cases[0].when == TRUE:
        return set(binding.cases[0].term.args)
    tests = [[c for c in conjuncts(case.when) if type(c) is Op and c.operation == EQUAL] for case in binding.cases]
    told = [
        {*case.term.args, *(t.args[0] for t in own if type(t.args[1]) is Value)}
        for case, own in zip(binding.cases, tests, strict=True)
    ]
    return set.intersection(*told)


def _keys(source: Source, known: Knowledge) -> list[list[Column]]:
    relation = source.relation
    if source.on is None and type(relation) is Table:
        keys = ([relation.columns[name].at(source.alias) for name in key] for key in relation.keys)
        return [key for key in keys if all(map(known.is_not_null, key))]
    if source.on is None and type(relation) is Rows and relation.distinct:
        return [[Column(source.alias, column_name(i), type_) for i, type_ in enumerate(relation.types)]]
    return []
