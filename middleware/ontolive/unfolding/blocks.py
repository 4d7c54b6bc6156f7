"""Blocks: selections from a join, whose variables are bound to symbolic terms. A list of blocks is their bag union."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ontolive.sql import logic
from ontolive.sql.equality import form_of, may_meet
from ontolive.sql.operators.evaluation import first_bound
from ontolive.sql.packing import Packing, same_binding
from ontolive.sql.terms import UNBOUND, Binding, Case, Term, is_bound
from ontolive.sql.tree import (
    Column,
    Exists,
    Expr,
    Query,
    Relation,
    Select,
    Source,
    Table,
    Union,
    column_name,
    columns_of,
    has_subquery,
    replace_columns,
    replace_in_source,
)
from ontolive.terms import Variable

# Aliases below the first are the positions of tables in mapping assertions.
_aliases = itertools.count(1000)


@dataclass(frozen=True, slots=True)
class Block:
    """`keys` says of a subquery, by its alias, that the values of some variables tell its rows apart."""

    sources: tuple[Source, ...] = ()
    conditions: tuple[Expr, ...] = ()
    bindings: Mapping[Variable, Binding] = field(default_factory=dict)
    keys: tuple[tuple[int, frozenset[Variable]], ...] = ()

    def binding(self, variable: Variable) -> Binding:
        return self.bindings.get(variable, UNBOUND)

    def where(self, *conditions: Expr) -> "Block":
        return Block(
            self.sources, self.conditions + logic.conjuncts(logic.all_of(conditions)), self.bindings, self.keys
        )

    def bind(self, bindings: Mapping[Variable, Binding]) -> "Block":
        return Block(self.sources, self.conditions, {**self.bindings, **bindings}, self.keys)

    def project(self, variables: Iterable[Variable]) -> "Block":
        bindings = self.bindings
        kept = {variable: bindings[variable] for variable in variables if variable in bindings}
        keys = self.keys and tuple(key for key in self.keys if key[1] <= kept.keys())
        return Block(self.sources, self.conditions, kept, keys)

    def beside(self, other: "Block") -> "Block":
        """The product, in which the other's bindings count. The sources that read others come after them."""
        sources = sorted(self.sources + other.sources, key=lambda source: (source.on is not None, source.lateral))
        return Block(
            tuple(sources),
            self.conditions + other.conditions,
            {**self.bindings, **other.bindings},
            self.keys + other.keys,
        )

    def select(self, columns: Iterable[Expr]) -> Select:
        return Select(tuple(columns), self.sources, self.conditions)

    def substitute(self, function: Callable[[Column], Expr]) -> "Block":
        def each(exprs: Iterable[Expr]) -> tuple[Expr, ...]:
            return tuple([replace_columns(expr, function) for expr in exprs])

        def moved(case: Case) -> Case:
            when, term = case
            return Case(replace_columns(when, function), Term(term.shape, each(term.args)) if term.args else term)

        bindings = {variable: Binding(tuple(map(moved, b.cases)), b.total) for variable, b in self.bindings.items()}
        return Block(
            tuple(replace_in_source(s, function) for s in self.sources), each(self.conditions), bindings, self.keys
        )

    def renamed(self, aliases: Mapping[int, int]) -> "Block":
        """With other aliases for some of its sources."""
        moved = self.substitute(lambda column: column.at(aliases.get(column.source, column.source)))
        sources = tuple(source._replace(alias=aliases.get(source.alias, source.alias)) for source in moved.sources)
        keys = tuple((aliases.get(alias, alias), variables) for alias, variables in self.keys)
        return Block(sources, moved.conditions, moved.bindings, keys)

    def copy(self) -> "Block":
        """Under new aliases, so that it can be joined with itself."""
        return self.renamed({source.alias: new_alias() for source in self.sources})

    def columns(self, variables: Iterable[Variable]) -> list[Column]:
        """Those that the bindings of some variables read."""
        return [column for v in variables for expr in self.binding(v).expressions for column in columns_of(expr)]

    def outputs(self) -> list[Column]:
        """The columns that the bindings, the outer joins and the lateral subqueries read."""
        reading = [source.on for source in self.sources if source.on is not None]
        reading += [Exists(s.relation) for s in self.sources if s.lateral and isinstance(s.relation, Query)]
        return [*self.columns(self.bindings), *(column for expr in reading for column in columns_of(expr))]

    @property
    def is_one_table(self) -> bool:
        """Whether it reads one table and nothing else, not in its conditions either."""
        match self.sources:
            case (Source(_, Table(), None),):
                return not any(map(has_subquery, self.conditions))
        return False

    @property
    def is_correlated(self) -> bool:
        """Whether it reads columns from outside, as it may within EXISTS."""
        own = {source.alias for source in self.sources}
        read = (*self.outputs(), *(column for condition in self.conditions for column in columns_of(condition)))
        return any(column.source not in own for column in read)

    @property
    def is_empty(self) -> bool:
        return any(map(logic.never, self.conditions))


def new_alias() -> int:
    return next(_aliases)


def hidden_variable(purpose: str) -> Variable:
    """A new one, which no query can name."""
    return Variable(f"_:{purpose}{new_alias()}")


def alive(blocks: Iterable[Block]) -> list[Block]:
    return [block for block in blocks if not block.is_empty]


def subquery(relation: Relation, types: Iterable[str]) -> tuple[Source, list[Expr]]:
    """A source under a new alias, and its columns."""
    alias = new_alias()
    return Source(alias, relation), [Column(alias, column_name(i), type_) for i, type_ in enumerate(types)]


def variables_in(blocks: Iterable[Block]) -> list[Variable]:
    return list(dict.fromkeys(variable for block in blocks for variable in block.bindings))


def union(selects: Sequence[Select], *, distinct: bool = False) -> Query:
    return replace(selects[0], distinct=distinct) if len(selects) == 1 else Union(tuple(selects), distinct)


class Row:
    """The columns in which the variables of some blocks pass through a subquery."""

    def __init__(self, packings: Mapping[Variable, Packing]) -> None:
        self.packings = packings
        self.types = [type_ for packing in packings.values() for type_ in packing.types]

    @staticmethod
    def of(blocks: Sequence[Block], *, canonical: bool, total: bool | None = None) -> "Row":
        return Row(
            {v: Packing([b.binding(v) for b in blocks], canonical=canonical, total=total) for v in variables_in(blocks)}
        )

    def pack(self, block: Block) -> list[Expr]:
        return [
            column for variable, packing in self.packings.items() for column in packing.pack(block.binding(variable))
        ]

    def exact(self, block: Block) -> list[Expr]:
        """As `pack`, with no doubt about types and collations, on which the two halves of a recursion must agree."""
        return [logic.exactly(column, type_) for column, type_ in zip(self.pack(block), self.types, strict=True)]

    def unpack(self, columns: Iterable[Expr]) -> dict[Variable, Binding]:
        rest = iter(columns)
        return {
            v: packing.unpack(list(itertools.islice(rest, len(packing.types)))) for v, packing in self.packings.items()
        }

    def read(self, relation: Relation, *, is_set: bool = False) -> Block:
        source, columns = subquery(relation, self.types)
        is_keyed = is_set and all(packing.total for packing in self.packings.values())
        return Block((source,), (), self.unpack(columns), ((source.alias, frozenset(self.packings)),) * is_keyed)


def seal(blocks: Sequence[Block], *, distinct: bool = False, total: bool | None = None) -> Block:
    """The union of some blocks, of which there is at least one, as a subquery."""
    row = Row.of(blocks, canonical=distinct, total=total)
    return row.read(union([block.select(row.pack(block)) for block in blocks], distinct=distinct), is_set=distinct)


def seal_flat(blocks: Sequence[Block], *, total: bool | None = None) -> Block:
    """As `seal`. PostgreSQL can look rows up in a union by index only if its branches have no conditions of their own,
    so the conditions of a branch over one table become a column, which is tested outside."""
    row = Row.of(blocks, canonical=False, total=total)
    selects = []
    for block in blocks:
        moved = block.conditions if block.is_one_table else ()
        selects.append(
            Select((*row.pack(block), logic.all_of(moved)), block.sources, () if moved else block.conditions)
        )
    sealed = row.read(union(selects))
    return sealed.where(Column(sealed.sources[0].alias, column_name(len(row.types)), "bool"))


def as_one(blocks: Sequence[Block]) -> Block:
    if not blocks:
        return Block(conditions=(logic.FALSE,))
    return blocks[0] if len(blocks) == 1 else seal(blocks)


def fenced(block: Block) -> Block:
    """A subquery in which PostgreSQL computes the bindings once, and into which it moves no condition."""
    row = Row.of([block], canonical=False)
    return row.read(replace(block.select(row.pack(block)), offset=0))


def exists(blocks: Sequence[Block], link: Callable[[Block], Expr]) -> Expr:
    """Whether a solution of the blocks meets a condition, which may read the columns around."""
    blocks = [block for block in blocks if not logic.never(link(block))]
    if not blocks:
        return logic.FALSE
    block = blocks[0] if len(blocks) == 1 else seal_flat(blocks)
    block = block.where(link(block))
    return Exists(block.select(())) if block.sources else logic.is_true(logic.all_of(block.conditions))


def compatible(first: Mapping[Variable, Binding], second: Mapping[Variable, Binding]) -> Expr:
    """True where two solutions agree on the variables that both bind."""
    conditions = []
    for variable, other in second.items():
        if (one := first.get(variable)) is not None:
            unbound = [logic.negate(is_bound(side)) for side in (one, other) if not side.total]
            conditions.append(logic.any_of([same_binding(one, other), *unbound]))
    return logic.all_of(conditions)


def agreement(first: Block, second: Block) -> Expr:
    return compatible(first.bindings, second.bindings)


def may_be_compatible(first: Block, second: Block) -> bool:
    """A quick look at the shapes alone."""
    for variable, other in second.bindings.items():
        one = first.binding(variable)
        if (
            one.total
            and other.total
            and not any(may_meet(form_of(a.term), form_of(b.term)) for a in one.cases for b in other.cases)
        ):
            return False
    return True


def gains(first: Mapping[Variable, Binding], second: Mapping[Variable, Binding]) -> dict[Variable, Binding]:
    """The bindings of the merge of two compatible solutions, where they differ from those of the first."""
    gained = {}
    for variable, other in second.items():
        one = first.get(variable, UNBOUND)
        if not one.total:
            gained[variable] = other if other.total or not one.cases else first_bound([one, other])
        elif other.total and len(other.cases) < len(one.cases):
            gained[variable] = other
    return gained
