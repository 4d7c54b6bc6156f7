"""One scan of a table that yields all the triples of each row, in place of a scan for each column.

A row is joined with a list that has an element for each branch, and says whether the branch takes the row. So
duplicates stay as they are. It costs a little for each row and saves much for each branch, so it is for tables of which
few rows are read, and for those of unknown size, such as views, which may be dear to compute.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence

from ontolive.optimiser.branches import reads_whole_union
from ontolive.optimiser.estimates import rows_passing
from ontolive.optimiser.products import is_open
from ontolive.optimiser.projection import join_variables
from ontolive.runtime import deadline
from ontolive.sql.logic import TRUE, all_of, choose
from ontolive.sql.operations import COMPARISONS, NOT_NULL
from ontolive.sql.tree import Column, Expr, Op, Rows, Select, Source, Table, Union, Value, column_name, has_subquery
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, Row, new_alias, subquery, variables_in
from ontolive.unfolding.options import Options

#: So many rows cost about as much to read again as another branch costs to plan.
FEW_ROWS = 200
FEWEST_BRANCHES = 4
_MAX_ELEMENTS = 128
#: A branch that also reads a table of so many constants becomes an element for each.
_FEW_CONSTANTS = 16

#: From a table and the conditions that choose its rows, whether its branches are to share a scan.
_Worth = Callable[[Table, Sequence[Expr]], bool]


def scan_once(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Unary) or not reads_whole_union(plan) or len(plan.blocks) < FEWEST_BRANCHES:
        return plan

    def is_worth_it(table: Table, conditions: Sequence[Expr]) -> bool:
        rows = rows_passing(table, conditions)
        return not isinstance(plan, p.Group) if rows is None else rows <= FEW_ROWS

    return plan.with_blocks(_sharing_scans(plan.blocks, (), is_worth_it))


def scan_once_in_joins(plan: p.Plan, options: Options) -> p.Plan:
    """Where a constant leaves few rows to be joined, and a union would read a large table for each of its columns."""
    if not isinstance(plan, p.Conjunction) or not plan.anchored or len(plan.parts) < 2:
        return plan
    return plan.with_operands(
        _sharing_scans(atom, joined, lambda table, _: table.rows > FEW_ROWS) if is_open(atom, joined) else atom
        for atom, joined in zip(plan.operands, join_variables(plan.operands), strict=True)
    )


def _sharing_scans(blocks: list[Block], fixed: Sequence[Variable], is_worth_it: _Worth) -> list[Block]:
    """The branches that share a scan read the `fixed` variables alike, so that joins on these stay plain."""
    over: dict[Table | int, list[Block]] = {}
    for place, block in enumerate(blocks):
        over.setdefault(_only_table(block) or place, []).append(block)
    kept = []
    for table, own in deadline.checking(over.items()):
        if isinstance(table, int) or len(own) < FEWEST_BRANCHES:
            kept += own
            continue
        source, groups = Source(new_alias(), table), dict[Hashable, list[tuple[Block, list[Block]]]]()
        for block in own:
            elements = list(_on_row(block, source))
            terms = {tuple(map(element.binding, fixed)) for element in elements}
            chosen = frozenset(test for element in elements for test in element.conditions if _chooses(test))
            key = (chosen, terms.pop()) if len(terms) == 1 else id(block)
            groups.setdefault(key, []).append((block, elements))
        for group in groups.values():
            elements = [element for _, listed in group for element in listed]
            if len(group) < FEWEST_BRANCHES or not is_worth_it(table, list(filter(_chooses, elements[0].conditions))):
                kept += [block for block, _ in group]
            else:
                starts = range(0, len(elements), _MAX_ELEMENTS)
                kept += [_spread(elements[start : start + _MAX_ELEMENTS]) for start in starts]
    return kept


def _only_table(block: Block) -> Table | None:
    """That of a block which reads one table, and beside it at most a few constants."""
    match block.sources:
        case (Source(_, Table() as table, None),):
            pass
        case (Source(_, Table() as table, None), Source(_, Rows(_, rows), None)) if 0 < len(rows) <= _FEW_CONSTANTS:
            pass
        case _:
            return None
    exprs = (*block.conditions, *(expr for binding in block.bindings.values() for expr in binding.expressions))
    return None if any(map(has_subquery, exprs)) else table


def _on_row(block: Block, source: Source) -> Iterator[Block]:
    """The block over another source for its table, once with each row of its constants."""
    own, *others = block.sources
    constants = others[0].relation if others else Rows((), ((),))
    assert type(constants) is Rows
    for row in constants.rows:
        values = {column_name(place): text for place, text in enumerate(row)}

        def moved(column: Column, values: dict[str, str | None] = values) -> Expr:
            if column.source == own.alias:
                return column.at(source.alias)
            is_constant = others and column.source == others[0].alias
            return Value(values[column.name], column.type, constants.parameter) if is_constant else column

        yield Block((source,), block.conditions, block.bindings).substitute(moved)


def _chooses(condition: Expr) -> bool:
    """Whether an index may find the rows that meet a condition, which must then stay on the table."""
    return type(condition) is not Op or condition.operation not in (NOT_NULL, COMPARISONS["<>"])


def _spread(elements: list[Block]) -> Block:
    first = elements[0]
    if len(elements) == 1:
        return first
    common = tuple(test for test in first.conditions if all(test in element.conditions for element in elements))
    alike = {v: binding for v, binding in first.bindings.items() if all(e.binding(v) == binding for e in elements)}
    varying = [variable for variable in variables_in(elements) if variable not in alike]
    row = Row.of([element.project(varying) for element in elements], canonical=False)
    selects = []
    for element in elements:
        test = all_of(condition for condition in element.conditions if condition not in common)
        # A value is computed only for the rows that its branch takes.
        values = (v if type(v) is not Op or test == TRUE else choose([(test, v)], v.type) for v in row.pack(element))
        selects.append(Select((*values, test)))
    listed, (*columns, is_taken) = subquery(Union(tuple(selects)), [*row.types, "bool"])
    return Block((*first.sources, listed._replace(lateral=True)), (*common, is_taken), {**alike, **row.unpack(columns)})
