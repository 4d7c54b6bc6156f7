"""Recursion over blocks: the least set of rows that is closed under some rules, as one recursive query.

The rules must be monotone and make no new terms. Rows are kept as a set, so cycles in the data end.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeAlias, TypeVar

from ontolive.errors import Unsupported
from ontolive.runtime import deadline
from ontolive.sql.logic import equal, integer
from ontolive.sql.packing import Packing
from ontolive.sql.terms import Binding, Term, always, literal_shape
from ontolive.sql.tree import Expr, Query, Recursive, Rows, Shared, Working, nodes_of
from ontolive.terms import XSD_INTEGER, Variable
from ontolive.unfolding.blocks import Block, Row, new_alias, seal, subquery, union

Name = TypeVar("Name", bound=Hashable)
#: Gives the rows of a relation, with its columns bound to some distinct variables. Each call makes new aliases.
Read: TypeAlias = Callable[[Name, Sequence[Variable]], list[Block]]
#: A relation, and a block in each of whose solutions some bindings make a row of it. They are always bound.
Derivation: TypeAlias = tuple[Name, Block, Sequence[Binding]]

_TAG = Variable("_:relation")
_MAX_WIDENINGS = 32


def solve(arities: Mapping[Name, int], define: Callable[[Read[Name]], Iterable[Derivation[Name]]]) -> Read[Name]:
    """Relations that depend on each other. They are computed once for the statement, however often they are read.

    `define` gives all their derivations from a way to read them, and is called a few times. To seed a relation with
    constants that its rules pass on unchanged, let `define` restrict the derivations that read no relation.
    """
    layout = Layout(arities)

    def step(working: Block) -> list[Block]:
        derived = define(lambda name, variables: [layout.read(working, name, variables)])
        return [layout.row(name, block, terms) for name, block, terms in derived if _readings(block, working)]

    base = [layout.row(*derivation) for derivation in define(lambda name, variables: [])]
    rows = shared(least_fixpoint(layout.variables, base, step)) if base else None
    return lambda name, variables: [layout.read(rows, name, variables)] if rows else []


def least_fixpoint(
    variables: Sequence[Variable], base: Sequence[Block], step: Callable[[Block], Sequence[Block]]
) -> Block:
    """The least set that has the solutions of `base`, of which there is at least one block, and is closed under `step`.

    `step` is given the rows so far as a block, and takes a `copy` of it for each further reading. Where no branch reads
    it twice the recursion is linear, and a round sees only the rows that the one before has added.
    """
    number, seen = new_alias(), list(base)
    for _ in range(_MAX_WIDENINGS):  # until the columns have room for all the shapes that the rules lead to
        deadline.check()
        row = Row({v: Packing([block.bindings[v] for block in seen], canonical=True) for v in variables})
        working = row.read(Working(number), is_set=True)
        steps = [block for block in step(working) if not block.is_empty]
        if all(packing.has_room_for(block.bindings[v]) for block in steps for v, packing in row.packings.items()):
            break
        seen += steps
    else:
        raise Unsupported("a recursion makes ever new terms", code="too-complex")
    if not steps:
        return seal([block.project(variables) for block in base], distinct=True)
    first, further = (union([block.select(row.exact(block)) for block in blocks]) for blocks in (base, steps))
    return row.read(Recursive(number, first, further, len(row.types), _kind(steps, working)), is_set=True)


def shared(rows: Block) -> Block:
    """A block over one subquery that reads nothing around it, with that computed once for the statement."""
    (source,) = rows.sources
    assert isinstance(source.relation, Query)
    return replace(rows, sources=(source._replace(relation=Shared(source.relation)),))


def _kind(steps: Sequence[Block], working: Block) -> str:
    if any(_readings(block, working) > 1 for block in steps):
        return "nonlinear"
    is_direct = len(steps) == 1 and any(s.relation == working.sources[0].relation for s in steps[0].sources)
    return "direct" if is_direct else "linear"


def _readings(block: Block, working: Block) -> int:
    """How often a block reads the working table."""
    select = block.select(expr for binding in block.bindings.values() for expr in binding.expressions)
    return sum(type(node) is Working and node == working.sources[0].relation for node in nodes_of(select))


class Layout(Generic[Name]):
    """The rows of several relations in one table: a tag that names the relation, and columns for the widest."""

    def __init__(self, arities: Mapping[Name, int]) -> None:
        self.tags = {name: number for number, name in enumerate(arities)}
        self._columns = [Variable(f"_:column{place}") for place in range(max(arities.values()))]
        self.variables = [*[_TAG] * (len(arities) > 1 or not self._columns), *self._columns]

    def row(self, name: Name | Variable, block: Block, terms: Sequence[Binding]) -> Block:
        """A derivation as a row of the table. The block may bind a variable to the tag, as `tag_table` does."""
        tag = block.bindings[name] if isinstance(name, Variable) else _tag(integer(self.tags[name]))
        padded = [*terms, *[terms[0] if terms else tag] * (len(self._columns) - len(terms))]
        values = dict(zip([_TAG, *self._columns], [tag, *padded], strict=True))
        return Block(block.sources, block.conditions, {variable: values[variable] for variable in self.variables})

    def read(self, table: Block, name: Name | Variable, variables: Sequence[Variable]) -> Block:
        """The rows of one relation, or those of all with a variable bound to their tag."""
        rows = table.copy()
        bindings = {v: rows.bindings[column] for v, column in zip(variables, self._columns, strict=False)}
        if isinstance(name, Variable):
            bindings[name] = rows.bindings.get(_TAG, _tag(integer(0)))
        elif len(self.tags) > 1:
            rows = rows.where(equal(rows.bindings[_TAG].cases[0].term.args[0], integer(self.tags[name])))
        keys = () if isinstance(name, Variable) else tuple((alias, frozenset(bindings)) for alias, _ in rows.keys)
        return Block(rows.sources, rows.conditions, bindings, keys)


def tag_table(variables: Sequence[Variable], rows: Iterable[Sequence[int]]) -> Block:
    """By joining it, rules that differ only in the relations that they name become one branch."""
    types = ("int4",) * len(variables)
    source, columns = subquery(Rows(types, tuple(dict.fromkeys(tuple(map(str, row)) for row in rows))), types)
    return Block((source,), (), dict(zip(variables, map(_tag, columns), strict=True)))


def _tag(number: Expr) -> Binding:
    return always(Term(literal_shape(XSD_INTEGER), (number,)))
