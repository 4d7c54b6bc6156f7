"""ORDER BY, OFFSET and LIMIT, and the template of CONSTRUCT."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ontolive.sparql import algebra
from ontolive.sparql.descriptions import TRIPLE
from ontolive.sql import operations as ops
from ontolive.sql.logic import TRUE, any_of, compare, op
from ontolive.sql.operators.constructors import VOLATILE
from ontolive.sql.operators.evaluation import SOLUTION
from ontolive.sql.operators.ordering import row_number, sort_keys
from ontolive.sql.packing import merged
from ontolive.sql.terms import Binding, Shape, Term, always, constant, holds
from ontolive.sql.tree import Column, Select, Shared, SortKey, column_name
from ontolive.terms import BlankNode, Variable
from ontolive.unfolding.blocks import Block, Row, as_one, subquery
from ontolive.unfolding.plan import Slice

_KINDS = (("iri", "blank"), ("iri",), ("iri", "blank", "literal"))


@dataclass(frozen=True, slots=True)
class Solutions:
    """A sequence of solutions. With an order there is one block."""

    blocks: Sequence[Block]
    order: tuple[SortKey, ...]
    offset: int | None
    limit: int | None
    finish: Callable[[Select], Select]

    def as_bag(self) -> list[Block]:
        if not self.blocks or (not self.order and self.offset is None and self.limit is None):
            return list(self.blocks)
        block = as_one(self.blocks)
        row = Row.of([block], canonical=False)
        return [row.read(self.sliced(block.select(row.pack(block))))]

    def sliced(self, select: Select) -> Select:
        return self.finish(replace(select, order=self.order, offset=self.offset, limit=self.limit))


def solutions_of(plan: Slice) -> Solutions:
    if not plan.order or not plan.blocks:
        return Solutions(plan.blocks, (), plan.offset, plan.limit, plan.finish)
    block = as_one(plan.blocks)
    order = tuple(key for variable, descending in plan.order for key in _order(block.binding(variable), descending))
    block = block.project(plan.variables)
    if plan.first_only:
        block, order = _first_occurrences(block, order)
    return Solutions([block], order, plan.offset, plan.limit, plan.finish)


def _order(binding: Binding, descending: bool) -> list[SortKey]:
    values = sort_keys(binding)
    return [SortKey(value, descending, nullable=len(values) > 1 or not binding.total) for value in values]


def _first_occurrences(block: Block, order: Sequence[SortKey]) -> tuple[Block, tuple[SortKey, ...]]:
    """Each solution once, ordered by where it first comes."""
    rank = row_number(order)
    row = Row.of([block], canonical=True)
    ranked, (*columns, number) = subquery(block.select([*row.pack(block), rank]), [*row.types, "int8"])
    firsts = row.read(Select((*columns, op(ops.MIN, "int8", number)), (ranked,), group=tuple(columns)))
    first = Column(firsts.sources[0].alias, column_name(len(columns)), "int8")
    return firsts.where(compare(">", first, 0)), (SortKey(first),)


def constructed(blocks: list[Block], template: Sequence[algebra.TemplateTriple]) -> list[Block]:
    has_fresh_nodes = any(isinstance(term, BlankNode) for triple in template for term in triple)
    if blocks and (len(template) > 1 or has_fresh_nodes):
        block = as_one(blocks).bind({SOLUTION: VOLATILE["BNODE"]} if has_fresh_nodes else {})
        row = Row.of([block], canonical=False)
        blocks = [row.read(Shared(block.select(row.pack(block))))]

    def binding(block: Block, term: algebra.Node | BlankNode) -> Binding:
        if isinstance(term, BlankNode):
            return always(Term(Shape("blank", (f"new-{term.label}-", "")), block.bindings[SOLUTION].cases[0].term.args))
        return block.binding(term) if isinstance(term, Variable) else always(constant(term))

    triples = []
    for block, terms in ((block, terms) for terms in template for block in blocks):
        for variable, term, kinds in zip(TRIPLE, terms, _KINDS, strict=True):
            whole = binding(block, term)
            cases = [case for case in whole.cases if case.term.shape.kind in kinds]
            is_sure = whole.total and len(cases) == len(whole.cases)
            block = block.where(TRUE if is_sure else any_of(map(holds, cases))).bind(
                {variable: merged(cases, total=True)}
            )
        triples += [] if block.is_empty else [block.project(TRIPLE)]
    return triples
