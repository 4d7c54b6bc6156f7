"""Parses projection, grouping and solution modifiers, and translates them as section 18.2.4 of the standard does."""

from dataclasses import dataclass, field

from ontolive.sparql.algebra import Aggregate, Call, Expression, Extend, Group, OrderKey, Pattern, Select
from ontolive.sparql.constructors import filtered, join
from ontolive.sparql.groups import GroupParser
from ontolive.sparql.traversal import in_scope, map_children, walk
from ontolive.terms import Variable

# No source holds more rows, so a larger LIMIT or OFFSET means the same as this one.
_MOST_ROWS = 2**63 - 1


@dataclass(frozen=True, slots=True)
class Column:
    """A projected variable or a key of GROUP BY. `place` is the index of its token."""

    variable: Variable
    expression: Expression | None
    place: int


@dataclass(frozen=True, slots=True)
class Projection:
    """`columns` is None for `*`."""

    columns: list[Column] | None
    place: int = 0
    distinct: bool = False
    aggregates: dict[Aggregate, Variable] = field(default_factory=dict)


class SelectParser(GroupParser):
    def subquery(self) -> Select:
        projection = self.projection()
        return self.modifiers(self.where(), projection)

    def where(self) -> Pattern:
        if not self.accept("WHERE") and self.token != "{":
            raise self.expected("WHERE or '{'", ["WHERE", "FROM"])
        return self.group()

    def projection(self) -> Projection:
        distinct = not self.accept("REDUCED") and self.accept("DISTINCT")
        place = self.index
        if self.accept("*"):
            return Projection(None, place, distinct)
        aggregates = self.aggregates = {}
        columns = []
        while self.token == "(" or self.at_variable():
            if self.token == "(":
                columns.append(Column(*self.assignment()))
            else:
                columns.append(Column(self.variable(), None, self.index - 1))
        self.aggregates = None
        if self.token == ",":
            raise self.error("the variables of SELECT are separated by spaces, not commas")
        if self.at_constraint():
            raise self.error("an expression in SELECT needs brackets and a name", hint="write (expression AS ?name)")
        if not columns:
            raise self.expected("a variable, '(' or '*'", ["DISTINCT", "REDUCED"])
        return Projection(columns, place, distinct, aggregates)

    def modifiers(self, pattern: Pattern, projection: Projection) -> Select:
        """Reads all that follows the WHERE clause, and applies it and the projection to the pattern."""
        keys = self._group_by()
        aggregates = self.aggregates = projection.aggregates
        having = self._having()
        order = self._order_by()
        self.aggregates = None
        offset, limit = self._slice()

        grouped = bool(keys or aggregates)
        if grouped:
            if projection.columns is None:
                raise self.error("* cannot be used with GROUP BY or aggregates", at=projection.place)
            pattern = self._extend(pattern, keys)
            key_variables = tuple(dict.fromkeys(key.variable for key in keys))
            lost = set(in_scope(pattern)).difference(key_variables)
            having = [self._sampled(condition, lost, aggregates) for condition in having]
            lost.difference_update(column.variable for column in projection.columns)
            order = [OrderKey(self._sampled(key.expression, lost, aggregates), key.descending) for key in order]
            pattern = Group(pattern, key_variables, tuple((variable, a) for a, variable in aggregates.items()))
        pattern = filtered(pattern, having)
        if self.accept("VALUES"):
            pattern = join([pattern, self.values()])

        if projection.columns is None:
            variables = tuple(variable for variable in in_scope(pattern) if not variable.hidden)
        else:
            if grouped:
                self._check_grouped(pattern, projection.columns)
            pattern = self._extend(pattern, projection.columns)
            variables = tuple(dict.fromkeys(column.variable for column in projection.columns))
        return Select(pattern, variables, tuple(order), projection.distinct, offset, limit)

    def _extend(self, pattern: Pattern, columns: list[Column]) -> Pattern:
        if all(column.expression is None for column in columns):
            return pattern
        taken = set(in_scope(pattern))
        for column in columns:
            if column.expression is not None:
                if column.variable in taken:
                    raise self.error(f"AS cannot set {column.variable}, which is already in use", at=column.place)
                pattern = Extend(pattern, column.variable, column.expression)
            taken.add(column.variable)
        return pattern

    def _check_grouped(self, pattern: Pattern, columns: list[Column]) -> None:
        available = set(in_scope(pattern))
        for column in columns:
            used = column.variable if column.expression is None else column.expression
            for part in walk(used, lambda node: node.arguments if isinstance(node, Call) else ()):
                if isinstance(part, Variable) and part not in available:
                    raise self.error(
                        f"{part} is selected, but neither grouped nor aggregated",
                        at=column.place,
                        hint=f"add it to GROUP BY, or use SAMPLE({part})",
                    )
            available.add(column.variable)

    def _sampled(
        self, expression: Expression, lost: set[Variable], aggregates: dict[Aggregate, Variable]
    ) -> Expression:
        """In HAVING and ORDER BY, a variable that grouping would lose stands for a sample of its values."""
        if isinstance(expression, Variable) and expression in lost:
            return self.variable_for(Aggregate("SAMPLE", expression), aggregates)
        if isinstance(expression, Call):
            return map_children(expression, lambda argument: self._sampled(argument, lost, aggregates))
        return expression

    def _group_by(self) -> list[Column]:
        if not self.accept("GROUP"):
            return []
        self.expect("BY")
        keys = [self._key()]
        while self.at_variable() or self.at_constraint():
            keys.append(self._key())
        return keys

    def _key(self) -> Column:
        name = None
        if self.token == "(":
            self.open("(")
            expression = self.expression()
            if self.accept("AS"):
                name = self.variable()
            self.close(")")
        else:
            expression = self._variable_or_constraint()
        if isinstance(expression, Variable) and name in (None, expression):
            return Column(expression, None, self.index)
        return Column(name or self.hidden_variable(), expression, self.index - 2)

    def _variable_or_constraint(self) -> Expression:
        if self.at_variable():
            return self.variable()
        if not self.at_constraint():
            raise self.expected("a variable, '(' or a function call")
        return self.constraint()

    def _having(self) -> list[Expression]:
        if not self.accept("HAVING"):
            return []
        conditions = [self.constraint()]
        while self.at_constraint():
            conditions.append(self.constraint())
        return conditions

    def _order_by(self) -> list[OrderKey]:
        order: list[OrderKey] = []
        if self.accept("ORDER"):
            self.expect("BY")
            while not order or self.token.upper() in ("ASC", "DESC") or self.at_variable() or self.at_constraint():
                descending = self.accept("DESC")
                if (descending or self.accept("ASC")) and self.token != "(":
                    raise self.error("ASC and DESC take an expression in brackets", hint="write DESC(?name)")
                order.append(OrderKey(self._variable_or_constraint(), descending))
        return order

    def _slice(self) -> tuple[int, int | None]:
        counts: dict[str, int] = {}
        while (keyword := self.token.upper()) in ("LIMIT", "OFFSET") and keyword not in counts:
            self.advance()
            if not self.token.isdigit():
                raise self.expected("a whole number")
            counts[keyword] = min(int(self.token.lstrip("0")[:20] or "0"), _MOST_ROWS)
            self.advance()
        return counts.get("OFFSET", 0), counts.get("LIMIT")
