"""Blocks as products of parts that no condition connects."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ontolive.runtime.graphs import reach
from ontolive.sql.equality import form_of
from ontolive.sql.operations import SHARE_A_BIT
from ontolive.sql.operators.values import literal
from ontolive.sql.overlaps import names_of
from ontolive.sql.terms import Binding, always
from ontolive.sql.tree import Op, Rows, columns_of
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, hidden_variable


def connected(block: Block, aliases: Iterable[int]) -> set[int]:
    """The sources of a block that its conditions join to some, directly or not. With an outer join, that is all."""
    own = {source.alias for source in block.sources}
    if any(source.on is not None or source.lateral for source in block.sources) or own <= (aliases := set(aliases)):
        return own
    reads = [{column.source for column in columns_of(condition)} for condition in block.conditions]
    return own & reach(aliases, lambda alias: [other for read in reads if alias in read for other in read])


def divided(block: Block, aliases: set[int]) -> tuple[Block, Block]:
    """The part of a block over some sources that are joined to no others, and the rest, which has the keys."""
    inside = {c for c in block.conditions if any(column.source in aliases for column in columns_of(c))}
    variables = {v for v in block.bindings if any(column.source in aliases for column in block.columns([v]))}
    first, second = (
        Block(
            tuple(source for source in block.sources if (source.alias in aliases) == is_first),
            tuple(condition for condition in block.conditions if (condition in inside) == is_first),
            {v: binding for v, binding in block.bindings.items() if (v in variables) == is_first},
            () if is_first else block.keys,
        )
        for is_first in (True, False)
    )
    return first, second


def listed_variables(blocks: Sequence[Block], variables: Iterable[Variable]) -> list[Variable]:
    """Those that some blocks bind only to IRIs which are known beforehand, as classes and properties are."""
    return [variable for variable in variables if all(_is_listed(block.binding(variable)) for block in blocks)]


def is_open(atom: Sequence[Block], joined: Sequence[Variable]) -> bool:
    """Whether an atom of a join has a class or a property of its own as a variable."""
    return bool(
        joined and listed_variables(atom, (variable for variable in atom[0].bindings if variable not in joined))
    )


def _is_listed(binding: Binding) -> bool:
    return all(case.term.shape.kind == "iri" and names_of(form_of(case.term)) is not None for case in binding.cases)


class Factors(NamedTuple):
    """A block as the tables of constants that only multiply its rows, such as the classes above one, and the rest.

    Where masks say which constants go with a row of `data`, that binds a hidden variable to each word of its masks.
    `tests` has each comparison of masks, with the variables for its words.
    """

    constants: Block
    data: Block
    tests: tuple[tuple[Op, list[Variable]], ...] = ()

    @property
    def has_few_values(self) -> bool:
        """Whether the data gives only listed terms and masks, and so has few solutions, however many rows."""
        words = {variable for _, own in self.tests for variable in own}
        return all(variable in words or _is_listed(binding) for variable, binding in self.data.bindings.items())

    def times(self, data: Block) -> Block:
        """The whole, with another block in place of the data, which binds the same variables and perhaps more."""
        block = data.beside(self.constants)
        for test, words in self.tests:
            args = list(test.args)
            args[::2] = (data.bindings[word].cases[0].term.args[0] for word in words)
            block = block.where(test._replace(args=tuple(args)))
            block = block.project(variable for variable in block.bindings if variable not in words)
        return block


def factors_of(block: Block) -> Factors:
    tests = [test for test in block.conditions if type(test) is Op and test.operation == SHARE_A_BIT]
    masked = {column.source for test in tests for word in test.args[1::2] for column in columns_of(word)}
    if not (listed := masked | {source.alias for source in block.sources if type(source.relation) is Rows}):
        return Factors(Block(), block)
    words = [{hidden_variable("mask"): always(literal("integer", word)) for word in test.args[::2]} for test in tests]
    bindings = {**block.bindings, **{variable: word for own in words for variable, word in own.items()}}
    rest = Block(block.sources, tuple(test for test in block.conditions if test not in tests), bindings, block.keys)
    apart = listed - connected(rest, (source.alias for source in block.sources if source.alias not in listed))
    reads = ({column.source for column in rest.columns([variable])} for variable in bindings)
    compared = ({column.source for column in columns_of(condition)} for condition in rest.conditions)
    if not apart or not masked <= apart or any(read & apart and read - apart for read in (*reads, *compared)):
        return Factors(Block(), block)
    constants, data = divided(rest, apart)
    if any(variable in constants.bindings for own in words for variable in own):
        return Factors(Block(), block)
    return Factors(constants, data, tuple(zip(tests, map(list, words), strict=True)))
