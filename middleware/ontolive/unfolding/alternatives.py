"""Alternatives: the ways in which rows give the terms of an atom. An atom holds of their set union."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ontolive.sql.equality import same_term
from ontolive.sql.logic import all_of, any_of, conjuncts, never
from ontolive.sql.terms import Binding, Term, always, constant, holds
from ontolive.sql.tree import Column, Expr, Relation, Source, replace_columns
from ontolive.terms import IRI, Variable
from ontolive.unfolding.blocks import Block, new_alias, seal


class Alternative(NamedTuple):
    """A column's source is the position of its relation. The conditions see to it that no argument is NULL.

    In a named graph, the last term is the graph's name.
    """

    relations: tuple[Relation, ...]
    conditions: tuple[Expr, ...]
    terms: tuple[Term, ...]

    def pick(self, count: int, *places: int | Term) -> "Alternative":
        """With other terms in place of the first `count`: those at some places, or new ones."""
        terms = (self.terms[place] if isinstance(place, int) else place for place in places)
        return Alternative(self.relations, self.conditions, (*terms, *self.terms[count:]))

    def where(self, condition: Expr) -> list["Alternative"]:
        return [] if never(condition) else [self._replace(conditions=conjuncts(all_of((*self.conditions, condition))))]

    def naming(self, place: int, names: Iterable[str]) -> list["Alternative"]:
        """Where the term at a place is one of some IRIs."""
        return self.where(any_of(same_term(self.terms[place], constant(IRI(name))) for name in names))

    def beside(self, other: "Alternative") -> tuple["Alternative", list[Term]]:
        """The product with another alternative, and the other's terms in it."""
        offset = len(self.relations)

        def moved(exprs: Iterable[Expr]) -> tuple[Expr, ...]:
            return tuple(replace_columns(expr, lambda column: column.at(column.source + offset)) for expr in exprs)

        product = Alternative(self.relations + other.relations, self.conditions + moved(other.conditions), self.terms)
        return product, [Term(term.shape, moved(term.args)) for term in other.terms]

    def instantiate(self) -> tuple[Block, list[Term]]:
        """Under new aliases."""
        aliases = [new_alias() for _ in self.relations]

        def moved(column: Column) -> Expr:
            return column.at(aliases[column.source])

        conditions = tuple([replace_columns(condition, moved) for condition in self.conditions])
        terms = [Term(term.shape, tuple([replace_columns(arg, moved) for arg in term.args])) for term in self.terms]
        return Block(tuple(map(Source, aliases, self.relations)), conditions), terms

    def block(self, variables: Sequence[Variable]) -> Block:
        block, terms = self.instantiate()
        return block.bind(dict(zip(variables, map(always, terms), strict=False)))


def alternatives_of(block: Block, bindings: Sequence[Binding]) -> Iterator[Alternative]:
    """The solutions of a block in which some bindings are all bound, as one alternative for each choice of shapes."""
    variables = [Variable(f"_:term{place}") for place in range(len(bindings))]
    block = Block(block.sources, block.conditions, dict(zip(variables, bindings, strict=True)))
    if any(source.on is not None or source.lateral for source in block.sources):
        block = seal([block])
    block = block.renamed({source.alias: place for place, source in enumerate(block.sources)})
    rows = Alternative(tuple(source.relation for source in block.sources), block.conditions, ())
    terms = [block.binding(variable) for variable in variables]
    for cases in itertools.product(*(binding.cases for binding in terms)):
        tests = (
            case.when if own.total and len(own.cases) == 1 else holds(case)
            for own, case in zip(terms, cases, strict=True)
        )
        yield from rows._replace(terms=tuple(case.term for case in cases)).where(all_of(tests))
