"""Seeing through the SQL of a mapping: selections, projections, inner joins and unions become their tables.

A mapping gives a set of triples, so DISTINCT and ORDER BY can be dropped. Only operators that cannot fail are taken
over, since the optimiser moves them about. Any other query stays opaque.
"""

from __future__ import annotations

import itertools
import logging
from collections.abc import Mapping
from dataclasses import dataclass

import sqlglot
from sqlglot import exp

from ontolive.errors import InvalidInput
from ontolive.mapping.catalog import Catalog, identifier
from ontolive.sql import logic
from ontolive.sql.lexical import parse
from ontolive.sql.printer import quote_name, quote_text
from ontolive.sql.tree import INTEGERS, Column, Expr, Op, Table, Value, replace_columns

_MAX_BRANCHES = 64
_OPERATORS: dict[type[exp.Expr], str] = {
    exp.EQ: "=",
    exp.NEQ: "<>",
    exp.LT: "<",
    exp.LTE: "<=",
    exp.GT: ">",
    exp.GTE: ">=",
    exp.Like: "LIKE",
    exp.ILike: "ILIKE",
}
_FUNCTIONS: dict[type[exp.Expr], str] = {exp.Lower: "lower", exp.Upper: "upper"}


@dataclass(frozen=True, slots=True)
class View:
    """A column's source is the position of its table."""

    tables: tuple[Table, ...]
    conditions: tuple[Expr, ...]
    columns: Mapping[str, Expr]

    def shifted(self, by: int) -> View:
        def shift(expr: Expr) -> Expr:
            return replace_columns(expr, lambda column: column.at(column.source + by))

        return View(self.tables, tuple(map(shift, self.conditions)), {n: shift(e) for n, e in self.columns.items()})


class _Opaque(Exception):
    pass


def whole(table: Table) -> View:
    return View((table,), (), table.columns)


def see_through(query: str, described: Table, catalog: Catalog) -> list[View]:
    """The union of views that is the query. `described` is what PostgreSQL says of it."""
    quiet = logging.getLogger("sqlglot")
    quiet.addFilter(_nothing)
    try:
        branches = _query(sqlglot.parse_one(query, dialect="postgres"), catalog, list(described.columns))
        return [
            View(b.tables, b.conditions, {n: _as(b.columns[n], c) for n, c in described.columns.items()})
            for b in branches
        ]
    except (_Opaque, sqlglot.errors.SqlglotError, InvalidInput, RecursionError):
        return [whole(described)]
    finally:
        quiet.removeFilter(_nothing)


def _nothing(record: logging.LogRecord) -> bool:
    return False


def _as(expr: Expr, column: Column) -> Expr:
    """An expression with the type that PostgreSQL gives it."""
    if type(expr) is Column and (expr.type, expr.read) == (column.type, column.read):
        return expr
    if column.read or type(expr) is Column:
        raise _Opaque
    if type(expr) is Value:
        if expr.text is not None and parse(expr.text, column.type) != expr.text:
            raise _Opaque
        return Value(expr.text, column.type)
    return expr if expr.type == column.type else Op(f"({{0}})::{column.type}", (expr,), column.type)


def _only(node: exp.Expr, *allowed: str) -> None:
    if any(value for name, value in node.args.items() if name not in allowed):
        raise _Opaque


def _name(node: exp.Expr) -> str:
    if not isinstance(node, exp.Identifier):
        raise _Opaque
    return node.name if node.quoted else identifier(node.name)


def _query(node: exp.Expr, catalog: Catalog, names: list[str] | None) -> list[View]:
    """Only the outermost query, whose columns have the given `names`, may compute values or be a union."""
    if isinstance(node, exp.Subquery) and not node.alias:
        _only(node, "this")
        return _query(node.this, catalog, names)
    if isinstance(node, exp.Union) and names is not None:
        _only(node, "this", "expression", "distinct")
        branches = _query(node.this, catalog, names) + _query(node.expression, catalog, names)
        if len(branches) > _MAX_BRANCHES:
            raise _Opaque
        return branches
    if not isinstance(node, exp.Select) or not node.args.get("from_"):
        raise _Opaque
    _only(node, "expressions", "from_", "joins", "where", "distinct", "order")
    if distinct := node.args.get("distinct"):
        _only(distinct)
    scope = _Scope(catalog)
    scope.add(node.args["from_"].this)
    for join in node.args.get("joins") or ():
        _only(join, "this", "on", "kind")
        if join.kind not in ("", "INNER", "CROSS"):
            raise _Opaque
        scope.add(join.this)
        scope.require(join.args.get("on"))
    scope.require(node.args["where"].this if node.args.get("where") else None)
    outputs = list(itertools.chain.from_iterable(map(scope.outputs, node.expressions)))
    if names is None and not all(type(expr) is Column for _, expr in outputs):
        raise _Opaque
    columns = dict(zip(names or [name for name, _ in outputs], [expr for _, expr in outputs], strict=False))
    if not len(columns) == len(outputs) == len(names or outputs):
        raise _Opaque
    return [View(tuple(scope.tables), logic.conjuncts(logic.all_of(scope.conditions)), columns)]


class _Scope:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._items: dict[str, Mapping[str, Expr]] = {}
        self.tables: list[Table] = []
        self.conditions: list[Expr] = []

    def add(self, item: exp.Expr) -> None:
        if alias := item.args.get("alias"):
            _only(alias, "this")
        if isinstance(item, exp.Table):
            _only(item, "this", "db", "alias")
            view = whole(self._catalog.table(".".join(quote_name(_name(part)) for part in item.parts)))
        elif isinstance(item, exp.Subquery) and alias:
            _only(item, "this", "alias")
            (view,) = _query(item.this, self._catalog, None)
        else:
            raise _Opaque
        view = view.shifted(len(self.tables)) if self.tables else view
        name = _name(alias.this if alias else item.this)
        if name in self._items:
            raise _Opaque
        self._items[name] = view.columns
        self.tables += view.tables
        self.conditions += view.conditions

    def require(self, condition: exp.Expr | None) -> None:
        if condition is not None:
            self.conditions.append(self._condition(condition))

    def outputs(self, node: exp.Expr) -> list[tuple[str, Expr]]:
        if isinstance(node, exp.Star):
            _only(node)
            return [pair for columns in self._items.values() for pair in columns.items()]
        if isinstance(node, exp.Column) and isinstance(node.this, exp.Star):
            return list(self._qualified(node)[0].items())
        name = (
            _name(node.args["alias"])
            if isinstance(node, exp.Alias)
            else _name(node.this)
            if isinstance(node, exp.Column)
            else ""
        )
        value = node.unalias()
        if isinstance(value, exp.Literal | exp.Null):
            return [(name, Value(value.name if isinstance(value, exp.Literal) else None, "text"))]
        return [(name, self._column(value) if isinstance(value, exp.Column) else self._value(value))]

    def _qualified(self, node: exp.Column) -> list[Mapping[str, Expr]]:
        _only(node, "this", "table")
        if not node.table:
            return list(self._items.values())
        if (columns := self._items.get(_name(node.args["table"]))) is None:
            raise _Opaque
        return [columns]

    def _column(self, node: exp.Column) -> Column:
        name = _name(node.this)
        found = [columns[name] for columns in self._qualified(node) if name in columns]
        if len(found) != 1 or type(found[0]) is not Column or (name == "user" and not node.this.quoted):
            raise _Opaque
        return found[0]

    def _condition(self, node: exp.Expr) -> Expr:
        match node:
            case exp.Paren():
                return self._condition(node.this)
            case exp.And() | exp.Or():
                return (logic.all_of if isinstance(node, exp.And) else logic.any_of)(
                    map(self._condition, node.flatten())
                )
            case exp.Not() if isinstance(node.this, exp.Is) and not node.this.args.get("negate"):
                return self._null_test(node.this, negated=True)
            case exp.Not():
                return logic.negate(self._condition(node.this))
            case exp.Is():
                return self._null_test(node, negated=bool(node.args.get("negate")))
            case exp.Boolean():
                return logic.truth(node.this)
            case exp.In():
                _only(node, "this", "expressions")
                return logic.any_of(self._comparison("=", node.this, item) for item in node.expressions)
            case exp.Between():
                _only(node, "this", "low", "high")
                ends = (">=", node.args["low"]), ("<=", node.args["high"])
                return logic.all_of(self._comparison(operator, node.this, end) for operator, end in ends)
            case exp.Column() if (column := self._column(node)).type == "bool":
                return logic.equal(column, logic.TRUE)
        if type(node) not in _OPERATORS:
            raise _Opaque
        _only(node, "this", "expression")
        return self._comparison(_OPERATORS[type(node)], node.this, node.expression)

    def _null_test(self, node: exp.Is, *, negated: bool) -> Expr:
        if not isinstance(node.expression, exp.Null) or not isinstance(node.this, exp.Column):
            raise _Opaque
        column = self._column(node.this)
        if column.read:  # a composite value is NULL in a way of its own
            return logic.op(f"({{0}} IS {'NOT ' * negated}NULL)", "bool", column.raw())
        return logic.not_null(column) if negated else logic.negate(logic.not_null(column))

    def _comparison(self, operator: str, *sides: exp.Expr) -> Expr:
        left, right = sorted(sides, key=lambda side: not isinstance(side, exp.Column)) if operator == "=" else sides
        if operator == "=" and isinstance(left, exp.Column) and not (column := self._column(left)).read:
            if isinstance(right, exp.Column):
                other = self._column(right)
                if not other.read and logic.family(other.type) == logic.family(column.type):
                    return logic.equal(column, other)
            elif isinstance(right, exp.Literal | exp.Boolean) and column.type in (
                *INTEGERS,
                "text",
                "bool",
                "date",
                "numeric",
            ):
                written = str(right.this).lower() if isinstance(right, exp.Boolean) else right.name
                if parse(written, column.type) == written:
                    return logic.equal(column, Value(written, column.type))
        if "LIKE" in operator and not (isinstance(right, exp.Literal) and not right.name.endswith("\\")):
            raise _Opaque
        # The extra space keeps the optimiser from reading this as an equality of terms.
        return logic.op(f"({{0}} {operator} {{1}} )", "bool", self._value(left), self._value(right))

    def _value(self, node: exp.Expr) -> Expr:
        """An expression that is typed as in the original query."""
        match node:
            case exp.Paren():
                return self._value(node.this)
            case exp.Column():
                return self._column(node).raw()
            case exp.Literal():
                return Op(logic.verbatim(quote_text(node.name) if node.is_string else node.name), (), "raw")
            case exp.Neg() if isinstance(node.this, exp.Literal) and not node.this.is_string:
                return Op(f"(-{node.this.name})", (), "raw")
            case exp.Null() | exp.Boolean():
                return Op(node.sql(), (), "raw")
            case exp.DPipe():
                return logic.op("({0} || {1})", "raw", self._value(node.this), self._value(node.expression))
            case exp.Coalesce():
                values = [self._value(value) for value in (node.this, *node.expressions)]
                return logic.op(f"COALESCE({logic.placeholders(len(values))})", "raw", *values)
            case exp.Case() if node.this is None:
                arms = [(self._condition(arm.this), self._value(arm.args["true"])) for arm in node.args["ifs"]]
                otherwise = self._value(node.args.get("default") or exp.Null())
                whens = "".join(f"WHEN {{{2 * i}}} THEN {{{2 * i + 1}}} " for i in range(len(arms)))
                return logic.op(f"CASE {whens}ELSE {{{2 * len(arms)}}} END", "raw", *itertools.chain(*arms), otherwise)
        if type(node) in _FUNCTIONS:
            return logic.op(f"{_FUNCTIONS[type(node)]}({{0}})", "raw", self._value(node.this))
        raise _Opaque
