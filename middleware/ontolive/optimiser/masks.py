"""Joining one row for each term, where a variable class or property would give one for each name that the term has.

The alternatives of such an atom are rows of data, each times a list of names. Every list gets a bit, a row of data gets
a mask with the bits of all its lists, and so does a name. The two meet where their masks share a bit. Duplicates are
thus dropped among the few rows of data, and `counting` and `deduplication` can work on masks before any name is looked
up. Only the set of solutions is kept, and the atom becomes a union of sets that have no solution in common.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from ontolive.optimiser.branches import merge
from ontolive.optimiser.constant_tables import trimmed_tables
from ontolive.optimiser.distinct import is_set, overlapping
from ontolive.optimiser.products import connected, divided, listed_variables
from ontolive.optimiser.projection import join_variables, needed_variables
from ontolive.optimiser.shapes import Atom
from ontolive.runtime import deadline
from ontolive.sql import operations as ops
from ontolive.sql.logic import TRUE, all_of, any_of, choose, op
from ontolive.sql.tree import Expr, Rows, Select, Shared, Table, Value, is_self_contained
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, Row, seal, subquery, union
from ontolive.unfolding.fixpoints import shared
from ontolive.unfolding.options import Options

#: The bits of an int8 that are used. A mask for more lists has several.
BITS = 62
_NO_BITS = Value("0", "int8")


class _Masked(NamedTuple):
    block: Block
    mask: list[Expr]


def mask_names(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Conjunction) or plan.anchored or len(plan.parts) < 2:
        return plan
    given = zip(plan.operands, needed_variables(plan), join_variables(plan.operands), strict=True)
    atoms = [
        _as_sets(atom, needed, joined) if _can_be_masked(atom, needed, joined) else atom
        for atom, needed, joined in given
    ]
    return plan if all(new is old for new, old in zip(atoms, plan.operands, strict=True)) else plan.with_operands(atoms)


def _can_be_masked(atom: Atom, needed: Sequence[Variable], joined: Sequence[Variable]) -> bool:
    names = listed_variables(atom, (variable for variable in needed if variable not in joined))
    return bool(names) and all(map(_stands_alone, atom))


def _stands_alone(block: Block) -> bool:
    return is_self_contained(block.select(expr for binding in block.bindings.values() for expr in binding.expressions))


def _as_sets(atom: Atom, needed: Sequence[Variable], joined: Sequence[Variable]) -> Atom:
    atom = [trimmed_tables(block.project(needed)) for block in atom]
    free = [variable for variable in needed if variable not in joined]
    if listed_variables(atom, free) != free:
        return [_as_set(group, free, is_shared=False) for group in deadline.checking(overlapping(atom))]
    # The atom only gives names to the terms that it joins on. All the names of a term then go into one mask, which is
    # read again for each family of the terms beside it. Listed terms, such as the ontology's own, make one table.
    of_data, listed = list[Block](), list[Block]()
    for group in deadline.checking(overlapping(atom, joined)):
        if listed_variables(group, joined) == joined:
            listed += group
        else:
            of_data.append(_as_set(group, free, is_shared=True))
    return of_data + ([_as_set(listed, (), is_shared=True)] if listed else [])


def _as_set(blocks: Sequence[Block], free: Sequence[Variable], *, is_shared: bool) -> Block:
    if len(blocks) == 1 and is_set(blocks[0]):
        return blocks[0]
    reads_data = any(type(source.relation) is not Rows for block in blocks for source in block.sources)
    if reads_data and (masked := _masked(blocks, listed_variables(blocks, free), is_shared=is_shared)):
        return masked
    return _kept(seal(blocks, distinct=True), is_shared)


def _kept(sealed: Block, is_shared: bool) -> Block:
    return shared(sealed) if is_shared else sealed


def _masked(blocks: Sequence[Block], names: Sequence[Variable], *, is_shared: bool) -> Block | None:
    pairs = list(filter(None, (_names_and_data(block, names) for block in blocks)))
    if not names or len(pairs) < len(blocks):
        return None
    lists: dict[Hashable, tuple[int, Block]] = {}
    over: dict[Hashable, list[tuple[int, Block]]] = {}
    for place, (listed, data) in enumerate(pairs):
        bit, _ = lists.setdefault(_content(listed), (len(lists), listed))
        alike = over.setdefault(_content(Block(data.sources, (), data.bindings)) if data.is_one_table else place, [])
        alike.append((bit, data.renamed({data.sources[0].alias: alike[0][1].sources[0].alias}) if alike else data))
    if len(lists) == 1 and is_set(listed := pairs[0][0]):
        return _kept(seal([data for _, data in pairs], distinct=True), is_shared).beside(listed)
    width = -(-len(lists) // BITS)
    rows = [_one_scan(alike, width) for alike in over.values()]
    is_table = len(rows) == 1 and all(type(source.relation) is Table for source in rows[0].block.sources)
    data, mask = rows[0] if is_table and is_set(rows[0].block) else _grouped(rows, is_shared)
    listed, bits = _grouped([_Masked(own, _mask([(bit, TRUE)], width)) for bit, own in lists.values()], is_shared)
    sides = (side for pair in zip(mask, bits, strict=True) for side in pair)
    return data.beside(listed).where(op(ops.SHARE_A_BIT, "bool", *sides))


def _names_and_data(block: Block, names: Sequence[Variable]) -> tuple[Block, Block] | None:
    """The two parts of which a block is the product, if the first has some variables and reads only constants."""
    aliases = connected(block, (column.source for column in block.columns(names)))
    listed, data = divided(block, aliases)
    if not listed.bindings.keys() <= set(names) or any(type(s.relation) is not Rows for s in listed.sources):
        return None
    others = [variable for variable in block.bindings if variable not in names]
    return listed.bind({variable: block.bindings[variable] for variable in names}), data.project(others)


def _content(block: Block) -> Hashable:
    placed = block.renamed({source.alias: place for place, source in enumerate(block.sources)})
    return placed.sources, placed.conditions, frozenset(placed.bindings.items())


def _one_scan(alike: Sequence[tuple[int, Block]], width: int) -> _Masked:
    """For blocks that read the same terms from one row of a table, each with its bit."""
    whole = merge([block for _, block in alike])
    tests = ((bit, all_of(c for c in block.conditions if c not in whole.conditions)) for bit, block in alike)
    return _Masked(whole, _mask(tests, width))


def _mask(bits: Iterable[tuple[int, Expr]], width: int) -> list[Expr]:
    """With each bit set where one of its conditions is true."""
    tests: dict[int, list[Expr]] = {}
    for bit, test in bits:
        tests.setdefault(bit, []).append(test)
    words: list[list[Expr]] = [[] for _ in range(width)]
    for bit, own in tests.items():
        words[bit // BITS].append(choose([(any_of(own), Value(str(1 << bit % BITS), "int8"))], "int8", _NO_BITS))
    return [op(ops.ADD_BITS, "int8", *word) if len(word) > 1 else word[0] if word else _NO_BITS for word in words]


def _grouped(parts: Sequence[_Masked], is_shared: bool) -> _Masked:
    """Each solution once, with all the bits that any of the parts give it."""
    row = Row.of([part.block for part in parts], canonical=True)
    types, count = [*row.types, *["int8"] * len(parts[0].mask)], len(row.types)
    rows, columns = subquery(union([block.select([*row.pack(block), *mask]) for block, mask in parts]), types)
    keys = tuple(columns[:count])
    select = Select((*keys, *(op(ops.ALL_BITS, "int8", word) for word in columns[count:])), (rows,), group=keys)
    source, read = subquery(Shared(select) if is_shared else select, types)
    return _Masked(Block((source,), (), row.unpack(read), ((source.alias, frozenset(row.packings)),)), read[count:])
