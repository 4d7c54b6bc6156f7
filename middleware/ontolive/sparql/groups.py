"""Parses group graph patterns, and translates them as section 18.2.2 of the standard does."""

import abc

from ontolive.sparql.algebra import BGP, Expression, Extend, Graph, LeftJoin, Minus, Pattern, Select, Service, Values
from ontolive.sparql.constructors import connect, filtered, join, union
from ontolive.sparql.expressions import ExpressionParser
from ontolive.sparql.traversal import in_scope
from ontolive.sparql.triples import Block
from ontolive.terms import RdfTerm, Variable

_ELEMENTS = frozenset({"{", "OPTIONAL", "MINUS", "FILTER", "BIND", "VALUES", "GRAPH", "SERVICE"})
_AFTER_TRIPLES = _ELEMENTS | {".", "}"}


class _Operands:
    """The parts of a group that are waiting to be joined, and what they bind."""

    def __init__(self) -> None:
        self.parts: list[Pattern] = []
        self.depth = 0
        self._scope: set[Variable] = set()
        # Only BIND asks for the scope, so most groups never work it out.
        self._unscanned: list[Pattern] = []

    def add(self, pattern: Pattern) -> None:
        self.parts.append(pattern)
        self._unscanned.append(pattern)

    def replace(self, pattern: LeftJoin | Minus | Extend) -> None:
        """Replaces the parts by an operator that has their join on its left."""
        self.parts = [pattern]
        self.depth += 1
        if isinstance(pattern, LeftJoin):
            self._unscanned.append(pattern.right)
        elif isinstance(pattern, Extend):
            self._scope.add(pattern.variable)

    def binds(self, variable: Variable) -> bool:
        while self._unscanned:
            self._scope.update(in_scope(self._unscanned.pop()))
        return variable in self._scope


class GroupParser(ExpressionParser):
    @abc.abstractmethod
    def subquery(self) -> Select:
        """A SELECT, after its keyword."""

    def group(self) -> Pattern:
        return filtered(*self._pattern_and_filters())

    def _pattern_and_filters(self) -> tuple[Pattern, list[Expression]]:
        """The group's own filters are kept apart: only they, and not those of a nested group, go into a LeftJoin."""
        self.open("{")
        if self.accept("SELECT"):
            select = self.subquery()
            self.close("}")
            return select, []
        operands = _Operands()
        filters: list[Expression] = []
        while True:
            self._basic_graph_pattern(operands, filters)
            if self.token == "}":
                self.close("}")
                return join(operands.parts), filters
            self._element(operands)
            self.check_depth(operands.depth)
            self.accept(".")

    def _basic_graph_pattern(self, operands: _Operands, filters: list[Expression]) -> None:
        """Filters and paths do not end a basic graph pattern."""
        block = Block()
        while (word := self.token.upper()) == "FILTER" or (word != "}" and word not in _ELEMENTS):
            if word == "FILTER":
                self.advance()
                filters.append(self.constraint())
            else:
                self.same_subject(block)
                if self.token.upper() not in _AFTER_TRIPLES:
                    raise self.expected("'.', ';', ',' or '}'", _ELEMENTS)
            self.accept(".")
        if block.triples:
            operands.add(BGP(tuple(block.triples)))
        for path in block.paths:
            operands.add(path)

    def _element(self, operands: _Operands) -> None:
        if self.accept("OPTIONAL"):
            right, filters = self._pattern_and_filters()
            operands.replace(LeftJoin(join(operands.parts), right, connect("&&", filters) if filters else None))
        elif self.accept("MINUS"):
            operands.replace(Minus(join(operands.parts), self.group()))
        elif self.accept("BIND"):
            variable, expression, place = self.assignment()
            if operands.binds(variable):
                raise self.error(f"BIND cannot set {variable}, which the patterns before it already bind", at=place)
            operands.replace(Extend(join(operands.parts), variable, expression))
        elif self.accept("VALUES"):
            operands.add(self.values())
        elif self.accept("GRAPH"):
            operands.add(Graph(self.variable_or_iri(), self.group()))
        elif self.accept("SERVICE"):
            silent = self.accept("SILENT")
            operands.add(Service(self.variable_or_iri(), self.group(), silent))
        else:
            branches = [self.group()]
            while self.accept("UNION"):
                branches.append(self.group())
            operands.add(union(branches))

    def assignment(self) -> tuple[Variable, Expression, int]:
        """`(expression AS variable)`, with the index of the variable's token."""
        self.open("(")
        expression = self.expression()
        self.expect("AS")
        place = self.index
        variable = self.variable()
        self.close(")")
        return variable, expression, place

    def values(self) -> Values:
        rows: list[tuple[RdfTerm | None, ...]] = []
        if self.at_variable():
            variable = self.variable()
            self.expect("{")
            while not self.accept("}"):
                rows.append((self._value("'}'"),))
            return Values((variable,), tuple(rows))
        variables = self._value_variables()
        self.expect("{")
        while not self.accept("}"):
            start = self.index
            self.expect("(")
            row = []
            while not self.accept(")"):
                row.append(self._value("')'"))
            if len(row) != len(variables):
                raise self.error(f"expected a row of length {len(variables)}, but found length {len(row)}", at=start)
            rows.append(tuple(row))
        return Values(variables, tuple(rows))

    def _value_variables(self) -> tuple[Variable, ...]:
        variables: dict[Variable, None] = {}
        self.expect("(")
        while not self.accept(")"):
            variable = self.variable()
            if variable in variables:
                raise self.error(f"VALUES names {variable} twice", at=self.index - 1)
            variables[variable] = None
        return tuple(variables)

    def _value(self, end: str) -> RdfTerm | None:
        term = None if self.at_variable() else self.term()
        if isinstance(term, Variable) or (term is None and not self.accept("UNDEF")):
            raise self.expected(f"an IRI, a literal, UNDEF or {end}", ["UNDEF"])
        return term
