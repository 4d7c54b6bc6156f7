"""The algebra of plans. A plan is a tree of operators over bags of solutions, whose leaves read the mapping.

Lowering an operator turns it into `Blocks`, which are SQL. The terms that an operator works on are known only when its
inputs are lowered, so most passes see an operator at that moment, and read `blocks` or `operands`.
"""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, Self

from ontolive.rewriting.patterns import Goal
from ontolive.sparql import algebra
from ontolive.sparql.algebra import BGP, Aggregate, Expression, Pattern, TriplePattern
from ontolive.sql.equality import Form
from ontolive.sql.logic import FALSE
from ontolive.sql.terms import Binding, Scope, Term
from ontolive.sql.tree import Expr, Select
from ontolive.terms import Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block

#: May drop, from some blocks, solutions that would find no partner in the rest of the query.
Narrowing = Callable[[list[Block]], list[Block]]


@dataclass(slots=True)
class Budget:
    """How much has been spent of something that several operators share."""

    spent: int = 0


class Context(Protocol):
    """Where a part of a query is evaluated: in which graph and, inside EXISTS, for which solution."""

    @property
    def outer(self) -> Scope:
        """The solution that EXISTS is testing."""

    @property
    def copied(self) -> Budget:
        """The SQL that passes have copied from one part of the statement to another."""

    def uncorrelated(self) -> Context:
        """In the same graph, without the outer solution."""

    def value(self, expression: Expression, block: Block) -> Binding: ...

    def condition(self, expression: Expression, block: Block) -> Expr: ...

    def blocks(self, pattern: Pattern) -> list[Block]:
        """Another pattern, unfolded, optimised and lowered."""

    def join(self, parts: Sequence[tuple[Pattern, list[Block]]], paths: Sequence[algebra.Path]) -> list[Block]:
        """The join of some lowered patterns and some paths, which start from what the patterns bind."""


class Plan:
    __slots__ = ()

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return ()

    def over(self, inputs: Iterable[Plan]) -> Self:
        """The same operator over other inputs."""
        return self


@dataclass(frozen=True, eq=False, slots=True)
class Blocks(Plan):
    """A plan that is lowered: the bag union of some blocks."""

    blocks: list[Block]


def _lowered(plan: Plan) -> list[Block]:
    assert isinstance(plan, Blocks)
    return plan.blocks


@dataclass(frozen=True, eq=False, slots=True)
class Unary(Plan):
    input: Plan

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return (self.input,)

    def over(self, inputs: Iterable[Plan]) -> Self:
        (only,) = inputs
        return replace(self, input=only)

    @property
    def blocks(self) -> list[Block]:
        """The input, once it is lowered."""
        return _lowered(self.input)

    def with_blocks(self, blocks: list[Block]) -> Self:
        return replace(self, input=Blocks(blocks))


@dataclass(frozen=True, eq=False, slots=True)
class Nary(Plan):
    parts: tuple[Plan, ...]

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return self.parts

    def over(self, inputs: Iterable[Plan]) -> Self:
        return replace(self, parts=tuple(inputs))

    @property
    def operands(self) -> list[list[Block]]:
        """The inputs, once they are lowered."""
        return list(map(_lowered, self.parts))

    def with_operands(self, operands: Iterable[list[Block]]) -> Self:
        return self.over(map(Blocks, operands))


@dataclass(frozen=True, eq=False, slots=True)
class Match(Plan):
    """The rows of some alternatives whose terms match the arguments. `graphs` limits the names in their last place."""

    alternatives: Sequence[Alternative]
    arguments: tuple[Variable | Term, ...]
    graphs: tuple[Binding, ...] | None = None
    #: Whether a literal among the arguments matches every term that has its value.
    by_value: bool = False


class Ends(NamedTuple):
    """The forms of the subjects, objects and properties that are of use. None stands for all.

    If the subjects are a `sample`, any matches will do, and those about the ontology itself can be left for later.
    """

    subjects: frozenset[Form] | None = None
    objects: frozenset[Form] | None = None
    properties: frozenset[Form] | None = None
    sample: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Scan(Plan):
    """A triple pattern with too many alternatives to list before it is known which are of use.

    `ends` has its subject, then its object unless it is a concept, then its property if that is a variable. `subjects`
    gives forms that its subjects may have, each with a number of alternatives. The union of what `within` gives has all
    its matches with such ends, and perhaps others. If the mapping has many templates, and also IRIs that may be any,
    `starts` gives a few texts with which its own IRIs begin.
    """

    ends: tuple[Variable | Term, ...]
    subjects: Callable[[], Iterable[tuple[Form, int]]]
    within: Callable[[Ends], list[Plan]]
    starts: Callable[[], Iterable[str]] = tuple


@dataclass(frozen=True, eq=False, slots=True)
class Values(Plan):
    pattern: algebra.Values
    table: list[Block]


@dataclass(frozen=True, eq=False, slots=True)
class Path(Plan):
    """Its steps are unfolded when it is lowered. `starts` may give all the terms of interest for a variable."""

    pattern: algebra.Path
    lowered: Callable[[dict[Variable, list[Block]]], list[Block]]
    starts: tuple[tuple[Variable, Callable[[], list[Block]]], ...] = ()


class Deferred(Plan, abc.ABC):
    """A leaf that makes its own blocks, when it is lowered."""

    __slots__ = ()

    @abc.abstractmethod
    def blocks(self) -> list[Block]: ...


@dataclass(frozen=True, eq=False, slots=True)
class Union(Nary):
    pass


@dataclass(frozen=True, eq=False, slots=True)
class Atom(Nary):
    """The union of the ways to meet one goal of a rewriting. Each binds all the `variables`, in every row."""

    goal: Goal | None
    variables: tuple[Variable, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Conjunction(Nary):
    """The join of some atoms, over the `wanted` variables. Only its set of solutions is right.

    Solutions that come from a match of the triples `beyond` to named terms may be left out. If it is `anchored`, a
    constant is likely to leave few rows. `branches` counts the joins into which it and its siblings have been split.
    """

    wanted: tuple[Variable, ...]
    anchored: bool = False
    beyond: tuple[TriplePattern, ...] = ()
    branches: Budget | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Except(Nary):
    """The solutions of the first input that agree with none of the second."""


@dataclass(frozen=True, eq=False, slots=True)
class Basic(Unary):
    """A basic graph pattern, whose input is its unfolding. `in_union` says that it is part of a branch of a UNION."""

    pattern: BGP
    context: Context
    narrow: Narrowing | None = None
    in_union: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Bind(Unary):
    """Binds a variable to the value of another, or to a constant."""

    variable: Variable
    value: Variable | Term


@dataclass(frozen=True, eq=False, slots=True)
class Project(Unary):
    variables: tuple[Variable, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Distinct(Unary):
    """If `apart`, no two blocks of the input have a solution in common."""

    apart: bool = False
    narrow: Narrowing | None = None


@dataclass(frozen=True, eq=False, slots=True)
class GroupPattern(Nary):
    """The join of the parts of a group: the inputs, which are the plans of `patterns`, and then the `paths`."""

    patterns: tuple[Pattern, ...]
    paths: tuple[algebra.Path, ...]
    context: Context


@dataclass(frozen=True, eq=False, slots=True)
class Join(Nary):
    """Of two inputs."""


@dataclass(frozen=True, eq=False, slots=True)
class LeftJoin(Nary):
    condition: Expression | None
    context: Context


@dataclass(frozen=True, eq=False, slots=True)
class Minus(Nary):
    pass


@dataclass(frozen=True, eq=False, slots=True)
class Filter(Unary):
    conditions: tuple[Expression, ...]
    context: Context


@dataclass(frozen=True, eq=False, slots=True)
class Where(Unary):
    """A filter whose condition is SQL already: a function of the block."""

    condition: Callable[[Block], Expr]


@dataclass(frozen=True, eq=False, slots=True)
class Tested(Unary):
    """The pattern of an EXISTS. Solutions that do not agree with the `outer` one may be left out."""

    outer: Scope


@dataclass(frozen=True, eq=False, slots=True)
class Extend(Unary):
    variable: Variable
    expression: Expression
    context: Context


@dataclass(frozen=True, eq=False, slots=True)
class Volatile(Unary):
    """Binds variables to values that differ each time they are computed, once for each solution."""

    values: Scope


@dataclass(frozen=True, eq=False, slots=True)
class InGraph(Unary):
    """Binds `variable` to the name of the graph, which the input has under `inner`.

    With `names`, the input is evaluated once for each of that block's rows, and it is they that have `inner`.
    """

    variable: Variable
    inner: Variable
    names: Block | None = None


class Call(NamedTuple):
    """An aggregate, with the variable that it binds and the variables that are its argument."""

    variable: Variable
    aggregate: Aggregate
    arguments: tuple[Variable, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Group(Unary):
    """`unique` has the arguments of the aggregates that must see each value once."""

    keys: tuple[Variable, ...]
    calls: tuple[Call, ...]
    unique: frozenset[tuple[Variable, ...]] = frozenset()
    skips_unbound: bool = False


class SortBy(NamedTuple):
    variable: Variable
    descending: bool


@dataclass(frozen=True, eq=False, slots=True)
class Slice(Unary):
    """ORDER BY, then the projection, OFFSET and LIMIT. With `first_only`, a solution is kept where it first comes.

    The clauses are put on a SELECT whose columns are not known before it is printed, which then goes through `finish`.
    """

    variables: tuple[Variable, ...]
    order: tuple[SortBy, ...] = ()
    first_only: bool = False
    offset: int | None = None
    limit: int | None = None
    finish: Callable[[Select], Select] = field(default=lambda select: select)


@dataclass(frozen=True, eq=False, slots=True)
class Answer(Slice):
    """The root of a query's plan, which is printed and not lowered.

    A query may be answered from a part of the mapping: `attempt` counts the narrower parts that did not suffice.
    `enough` is set if the plan reads only a part, and is the number of rows with which its answer is right.
    Unless it is `cautious`, it may also rest on an assumption about the data. When its input is lowered, `doubt` then
    gives a condition that is true if the assumption fails.
    """

    form: str = "SELECT"
    attempt: int = 0
    enough: int | None = None
    cautious: bool = False
    doubt: Callable[[], Expr] = field(default=lambda: FALSE)


@dataclass(frozen=True, eq=False, slots=True)
class Construct(Unary):
    """The triples that a template gives for each solution, with their duplicates."""

    template: tuple[algebra.TemplateTriple, ...]


def map_inputs(plan: Plan, function: Callable[[Plan], Plan]) -> Plan:
    return plan.over(map(function, plan.inputs))


def operators_of(plan: Plan) -> Iterator[Plan]:
    """A plan and all below it."""
    yield plan
    for part in plan.inputs:
        yield from operators_of(part)


def nothing() -> Blocks:
    return Blocks([])
