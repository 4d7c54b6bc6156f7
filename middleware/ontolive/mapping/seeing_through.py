"""Seeing through the SQL of a mapping: selections, projections, inner joins and unions become their tables.

It is only an optimisation, so a query stays opaque unless its views are certain to give the same terms. A mapping
gives a set of triples, so ORDER BY is dropped, and so is DISTINCT where it merges only equal terms.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol, TypeAlias

from ontolive.errors import InvalidInput
from ontolive.mapping.catalog import Catalog
from ontolive.mapping.expressions import Opaque, Scope, constant_text
from ontolive.mapping.sql_outline import JOINS, clauses
from ontolive.mapping.sql_tokens import Token, Tokens, dotted_name, key_at, split, text_of
from ontolive.mapping.views import Field, Relation, View, by_name
from ontolive.sql import logic
from ontolive.sql.lexical import parse
from ontolive.sql.operations import TYPED
from ontolive.sql.tree import Column, Op, Value

_MAX_BRANCHES = 64
#: Equal values of these types may differ in scale or sign, which a function can show.
_INEXACT_TYPES = ("numeric", "float4", "float8")

#: A view without fields, and its fields by position.
_Branch: TypeAlias = tuple[View, list[Field]]


class Resolver(Protocol):
    catalog: Catalog

    def named(self, parts: Sequence[str]) -> Relation: ...

    def query(self, sql: str) -> Relation: ...

    def columns(self, sql: str) -> Sequence[Column]: ...

    def is_scalar(self, function: str) -> bool: ...


def see_through(sql: str, tokens: Tokens, columns: Sequence[Column], resolver: Resolver) -> tuple[View, ...] | None:
    """The views whose union is a query with the given tokens and columns, or None if it stays opaque."""
    try:
        branches = _Query(sql, resolver).branches(tokens, columns)
    except (Opaque, InvalidInput, RecursionError):
        return None
    return tuple(replace(view, fields=by_name(columns, fields)) for view, fields in branches)


class _Query:
    def __init__(self, sql: str, resolver: Resolver) -> None:
        self._sql, self._resolver = sql, resolver
        self._fold = resolver.catalog.dialect.identifier

    def branches(self, tokens: Tokens, columns: Sequence[Column]) -> list[_Branch]:
        if len(tokens) == 1 and tokens[0].key == "(":
            return self.branches(tokens[0].inner, columns)
        if key_at(tokens, 0) == "table" and len(tokens) == 2 * len(dotted_name(tokens, 1)):
            return self._select([Token("operator", "*", 0, "*")], tokens[1:], None, columns)
        parts = clauses(tokens)
        keywords = [keyword for keyword, _ in parts]
        if "union" in keywords and {"", "select", "from", "where", "union"}.issuperset(keywords):
            return self._union(split(tokens, {"union"}), columns)
        body = dict(parts)
        if keywords[:2] != ["select", "from"] or keywords[2:] not in ([], ["where"], ["order"], ["where", "order"]):
            raise Opaque
        if any(token.inner for token in body.get("order", ())):  # it may hold an aggregate
            raise Opaque
        items, quantifier = body["select"], key_at(body["select"], 0)
        if key_at(items, 1) == "on":
            raise Opaque
        found = self._select(items[quantifier in ("all", "distinct") :], body["from"], body.get("where"), columns)
        return _without_distinct(found, columns) if quantifier == "distinct" else found

    def _union(self, operands: Sequence[Tokens], columns: Sequence[Column]) -> list[_Branch]:
        found: list[_Branch] = []
        for operand in operands:
            own = operand[key_at(operand, 0) in ("all", "distinct") :]
            for view, fields in self.branches(own, self._resolver.columns(text_of(own, self._sql))):
                found.append((view, [_in_union(*pair) for pair in zip(fields, columns, strict=True)]))
        if len(found) > _MAX_BRANCHES:
            raise Opaque
        is_distinct = any(key_at(operand, 0) != "all" for operand in operands[1:])
        return _without_distinct(found, columns) if is_distinct else found

    def _select(self, items: Tokens, sources: Tokens, where: Tokens | None, columns: Sequence[Column]) -> list[_Branch]:
        joined = list(self._sources(sources))
        if math.prod(len(relation.views) for _, relation, _ in joined) > _MAX_BRANCHES:
            raise Opaque
        found = []
        for chosen in itertools.product(*(relation.views for _, relation, _ in joined)):
            scope = Scope(self._sql, self._resolver.catalog, self._resolver.is_scalar)
            view = View((), (), {})
            for (alias, _, on), part in zip(joined, chosen, strict=True):
                part = part.shifted(len(view.tables))
                if scope.aliases.setdefault(alias, part.fields) is not part.fields:
                    raise Opaque
                view = _where(_product(view, part), on, scope)
            view = _where(view, where, scope)
            if view.condition_may_fail and len(view.tables) + len(view.conditions) > 2:
                raise Opaque
            found.append((view, self._fields(items, columns, scope)))
            scope.verify(view.tables)
        return found

    def _sources(self, tokens: Tokens) -> Iterator[tuple[str, Relation, Tokens | None]]:
        """Each item of FROM with its alias, and the condition on which it is joined."""
        for item in split(tokens, {",", "join"}):
            item, *on = split(item[:-1] if key_at(item, len(item) - 1) in ("inner", "cross") else item, {"on"})
            if len(on) > 1 or any(run and run[-1].key in JOINS | {"outer"} for run in (item, *on)):
                raise Opaque
            parts = dotted_name(item, 0)
            rest = item[max(1, 2 * len(parts) - 1) :]
            alias = rest[key_at(rest, 0) == "as" :] or parts[-1:]
            if len(alias) != 1 or not alias[0].is_name or {item[0].key, alias[0].key} & _NO_NAMES:
                raise Opaque
            if parts:
                relation = self._resolver.named([part.text for part in parts])
            elif item[0].key == "(":
                relation = self._resolver.query(text_of(item[0].inner, self._sql))
            else:
                raise Opaque
            yield self._fold(alias[0].text), relation, on[0] if on else None

    def _fields(self, items: Tokens, columns: Sequence[Column], scope: Scope) -> list[Field]:
        fields: list[Field] = []
        for item in split(items, {","}):
            keys = [token.key for token in item]
            if keys == ["*"]:
                fields += (field for own in scope.aliases.values() for field in own.values())
            elif keys[1:] == [".", "*"]:
                fields += scope.fields_of(item[0]).values()
            elif len(fields) < len(columns) and keys[-1:] != ["*"]:
                column = columns[len(fields)]
                fields.append(_field(self._without_alias(item, column), column, scope))
            else:
                raise Opaque
        if len(fields) != len(columns):
            raise Opaque
        return [_typed(*pair) for pair in zip(fields, columns, strict=True)]

    def _without_alias(self, item: Tokens, column: Column) -> Tokens:
        if len(item) < 2 or not item[-1].is_name:
            return item
        if item[-2].key == "as":
            return item[:-2]
        is_operand = item[-2].kind in ("mark", "operator")
        name = self._fold(self._resolver.catalog.dialect.quote_name(column.name))
        return item[:-1] if not is_operand and self._fold(item[-1].text) == name else item


_NO_NAMES = JOINS | {"only", "lateral", "semi", "anti", "asof", "positional"}


def _product(first: View, second: View) -> View:
    return View(
        first.tables + second.tables,
        first.conditions + second.conditions,
        {},
        first.condition_may_fail or second.condition_may_fail,
        first.hides_conditions or second.hides_conditions,
    )


def _where(view: View, tokens: Tokens | None, scope: Scope) -> View:
    if tokens is None:
        return view
    condition = scope.condition(tokens)
    return replace(
        view,
        conditions=logic.conjuncts(logic.all_of((*view.conditions, condition.value))),
        condition_may_fail=view.condition_may_fail or condition.may_fail,
    )


def _field(tokens: Tokens, column: Column, scope: Scope) -> Field:
    if len(tokens) == 1:
        text = constant_text(tokens[0])
        if tokens[0].key == "null" or (text is not None and parse(text, column.type) == text):
            return Field(Value(text, column.type))
    return scope.value(tokens)


def _typed(field: Field, column: Column) -> Field:
    """With the type that the database gives its column. What is computed must need no conversion to be read."""
    value = field.value
    if type(value) is Column:
        if (value.type, value.read) != (column.type, column.read):
            raise Opaque
        return field
    if column.read or value.type not in ("raw", column.type):
        raise Opaque
    if type(value) is not Op or value.type == column.type:
        return field
    # A constant alone may have no type until its place in the query gives it one.
    return field._replace(value=value._replace(type=column.type) if value.args else logic.op(TYPED, column.type, value))


def _in_union(field: Field, column: Column) -> Field:
    """A union converts its branches to one type. Types that are read as text cannot be told apart here."""
    value = field.value
    if column.read or field.is_converted:
        raise Opaque
    if type(value) is Value and (value.text is None or parse(value.text, column.type) == value.text):
        value = Value(value.text, column.type)
    if value.type != column.type:
        raise Opaque
    return field._replace(value=value, is_merged=field.is_merged or column.type == "text")


def _without_distinct(branches: list[_Branch], columns: Sequence[Column]) -> list[_Branch]:
    if any(column.read for column in columns):
        raise Opaque
    return [
        (view, [field._replace(is_merged=True) if field.value.type in _INEXACT_TYPES else field for field in fields])
        for view, fields in branches
    ]
