"""Dropping the alternatives that others contain, by keys, foreign keys and conditions.

These containments are the ABox dependencies of the mapping: an inclusion of the ontology adds nothing where the data
already meets it. Only the set of solutions is kept.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from ontolive.optimiser.knowledge import Knowledge
from ontolive.optimiser.simplify import is_nothing, remainder
from ontolive.runtime import deadline
from ontolive.sql.equality import Form, form_of
from ontolive.sql.logic import TRUE
from ontolive.sql.operations import NOT_NULL
from ontolive.sql.tree import Column, Expr, Op, Relation, Source, Table, columns_of
from ontolive.terms import Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.options import Options

_Columns = frozenset[tuple[Relation, str]]
_PLACES = [Variable(f"_:place{number}") for number in range(4)]


def drop_contained(alternatives: list[Alternative], options: Options) -> list[Alternative]:
    dropped: set[Alternative] = set()
    for inner, outers in containers(alternatives, options).items():
        if not dropped.issuperset(outers):
            dropped.add(inner)
    return [alternative for alternative in alternatives if alternative not in dropped]


def containers(alternatives: Iterable[Alternative], options: Options) -> dict[Alternative, list[Alternative]]:
    """For each alternative, the others that have all its solutions. Those over more tables come first."""
    alike: dict[tuple[Form, ...], list[_Candidate]] = {}
    candidates = list(map(_Candidate, dict.fromkeys(alternatives)))
    for candidate in candidates:
        alike.setdefault(tuple(map(form_of, candidate.alternative.terms)), []).append(candidate)
    found: dict[_Candidate, list[Alternative]] = {}
    for members in (members for members in alike.values() if len(members) > 1):
        over: dict[Relation, list[_Candidate]] = {}
        for candidate in members:
            for relation in candidate.alternative.relations[:1]:
                over.setdefault(relation, []).append(candidate)
        for inner in members:
            rivals = (rival for table in inner.tables for rival in over.get(table, ()) if rival is not inner)
            found[inner] = [outer.alternative for outer in deadline.checking(rivals) if inner.is_within(outer, options)]
    ordered = sorted(candidates, key=lambda candidate: -len(candidate.alternative.relations))
    return {candidate.alternative: found.get(candidate, []) for candidate in ordered}


class _Candidate:
    """An alternative, with what is worked out once to compare it with many."""

    def __init__(self, alternative: Alternative) -> None:
        self.alternative = alternative

    def is_within(self, other: "_Candidate", options: Options) -> bool:
        inner, outer = self.alternative, other.alternative
        if inner.relations == outer.relations and inner.terms == outer.terms:
            if self._known is None or all(self._known.reduce(test) == TRUE for test in outer.conditions):
                return True
            if len(inner.relations) == 1:
                return False
        if not other._reads <= self._says or not all(table in self.tables for table in outer.relations):
            return False
        return is_nothing(remainder(self._block, other._block, options, as_set=True))

    @cached_property
    def tables(self) -> dict[Relation, None]:
        return within_reach(self.alternative.relations)

    @cached_property
    def _known(self) -> Knowledge | None:
        relations = self.alternative.relations
        known = Knowledge(map(Source, range(len(relations)), relations))
        return None if known.assume(self.alternative.conditions) is None else known

    @cached_property
    def _reads(self) -> _Columns:
        return _columns_read(self.alternative)

    @cached_property
    def _says(self) -> _Columns:
        return self._reads.union(_keys_referred_to(self.alternative))

    @cached_property
    def _block(self) -> Block:
        return self.alternative.block(_PLACES)


def _columns_read(alternative: Alternative) -> _Columns:
    """One alternative can contain another only if the other says something of each of these."""
    relations = alternative.relations
    tests = [
        condition
        for condition in alternative.conditions
        if not (
            type(condition) is Op and condition.operation == NOT_NULL and _is_never_null(condition.args[0], relations)
        )
    ]
    exprs = (*tests, *(arg for term in alternative.terms for arg in term.args))
    return frozenset((relations[column.source], column.name) for expr in exprs for column in columns_of(expr))


def _is_never_null(expr: Expr, relations: Sequence[Relation]) -> bool:
    return type(expr) is Column and type(table := relations[expr.source]) is Table and expr.name in table.not_null


def _keys_referred_to(alternative: Alternative) -> Iterator[tuple[Relation, str]]:
    keys = (key for table in alternative.relations if type(table) is Table for key in table.foreign_keys)
    return ((key.table, name) for key in keys for name in key.references)


def within_reach(relations: Iterable[Relation]) -> dict[Relation, None]:
    """Some relations, and the tables that they refer to."""
    own = list(relations)
    return dict.fromkeys(own + [key.table for table in own if type(table) is Table for key in table.foreign_keys])
