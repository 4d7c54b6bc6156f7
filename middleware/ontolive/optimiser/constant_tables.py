"""Tables of constants lose the columns that nothing reads, and then their repeated rows. Only the set of solutions is
kept. So asking which properties the ontology's own triples have sends a row for each property."""

from ontolive.sql.tree import Column, Expr, Rows, column_name, columns_of
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.options import Options


def trim_tables(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Conjunction):
        return plan
    return plan.with_operands(list(map(trimmed_tables, atom)) for atom in plan.operands)


def trimmed_tables(block: Block) -> Block:
    if not any(type(s.relation) is Rows for s in block.sources) or any(source.lateral for source in block.sources):
        return block
    read = {*block.outputs(), *(column for condition in block.conditions for column in columns_of(condition))}
    sources, moved = [], dict[Column, Expr]()
    for source in block.sources:
        if type(table := source.relation) is Rows and source.on is None and table.rows:
            own = {column.name: column for column in read if column.source == source.alias}
            places = [place for place in range(len(table.types)) if column_name(place) in own]
            if not places:
                continue
            if len(places) < len(table.types):
                rows = dict.fromkeys(tuple([row[place] for place in places]) for row in table.rows)
                table = Rows(tuple(table.types[place] for place in places), tuple(rows), parameter=table.parameter)
                names = {column_name(old): column_name(new) for new, old in enumerate(places)}
                moved |= {column: column._replace(name=names[column.name]) for column in own.values()}
                source = source._replace(relation=table)
        sources.append(source)
    trimmed = Block(tuple(sources), block.conditions, block.bindings, block.keys)
    return trimmed.substitute(lambda column: moved.get(column, column)) if moved else trimmed
