"""Alternatives: the ways in which rows give the terms of an atom. An atom holds of their set union."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ontolive.sql.equality import same_term
from ontolive.sql.logic import all_of, any_of, conjuncts, never
from ontolive.sql.terms import Term, always, constant
from ontolive.sql.tree import Column, Expr, Relation, Source, replace_columns
from ontolive.terms import IRI, Variable
from ontolive.unfolding.blocks import Block, new_alias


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
