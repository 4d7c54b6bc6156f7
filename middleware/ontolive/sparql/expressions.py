"""Parses expressions, by precedence climbing."""

import abc
import math

from ontolive.sparql.algebra import STATISTICS, Aggregate, Call, Exists, Expression, Pattern
from ontolive.sparql.constructors import connect
from ontolive.sparql.triples import TriplesParser
from ontolive.terms import IRI, Variable

_ARITIES = {
    name: arity
    for arity, names in {
        (0, 0): "RAND NOW UUID STRUUID",
        (0, 1): "BNODE",
        (0, math.inf): "CONCAT COALESCE",
        (1, 1): "STR LANG DATATYPE BOUND IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI YEAR MONTH DAY "
        "HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512 ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC",
        (2, 2): "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT SAMETERM",
        (2, 3): "REGEX SUBSTR",
        (3, 3): "IF",
        (3, 4): "REPLACE",
    }.items()
    for name in names.split()
}
_SYNONYMS = {"URI": "IRI", "ISURI": "ISIRI"}
_AGGREGATES = frozenset({"COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"})
_CALLS = frozenset({*_ARITIES, *_AGGREGATES, "EXISTS", "NOT"})

_OR, _AND, _COMPARISON, _SUM, _PRODUCT = range(1, 6)
_PRECEDENCE = {
    "||": _OR,
    "&&": _AND,
    **dict.fromkeys(["=", "!=", "<", ">", "<=", ">=", "IN", "NOT"], _COMPARISON),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/", _PRODUCT),
}


class ExpressionParser(TriplesParser, abc.ABC):
    """An aggregate is replaced by its hidden variable in `aggregates`, which is None where none is allowed."""

    aggregates: dict[Aggregate, Variable] | None = None

    @abc.abstractmethod
    def group(self) -> Pattern:
        """A graph pattern in braces."""

    def at_constraint(self) -> bool:
        return self.token == "(" or self.token.upper() in _CALLS or self.at_iri()

    def constraint(self) -> Expression:
        """An expression in brackets, or a call."""
        if self.at_iri():
            return self._function(self.iri())
        if not self.at_constraint():
            raise self.expected("'(' or a function call", _CALLS)
        return self._primary()

    def expression(self, weakest: int = _OR) -> Expression:
        """An expression whose operators bind at least as strongly as `weakest`."""
        if (sign := self.token) in ("!", "+", "-"):
            self.advance()
            left: Expression = Call(sign, (self._primary(),))
        else:
            left = self._primary()
        strongest = _PRODUCT
        length = 0
        while True:
            # The lexer reads `?a -1` as a variable and a negative number.
            operator = self.token[0] if self.token[0] in "+-" else self.token.upper()
            precedence = _PRECEDENCE.get(operator, 0)
            if not weakest <= precedence <= strongest:
                return left
            if precedence < _COMPARISON:
                operands = [left]
                while self.accept(operator):
                    operands.append(self.expression(precedence + 1))
                left = connect(operator, operands)
            elif operator in ("IN", "NOT"):
                name = "NOT IN" if self.accept("NOT") else "IN"
                self.expect("IN")
                self.open("(")
                left = Call(name, (left, *self._arguments()))
            else:
                if not self.accept(operator):
                    self.token = self.token[1:]
                left = Call(operator, (left, self.expression(precedence + 1)))
            strongest = precedence if precedence > _COMPARISON else precedence - 1
            length += 1
            self.check_depth(length)

    def _primary(self) -> Expression:
        if (term := self.term()) is not None:
            return self._function(term) if self.token == "(" and isinstance(term, IRI) else term
        if self.token == "(":
            self.open("(")
            inner = self.expression()
            self.close(")")
            return inner
        name = self.token.upper()
        if name in _ARITIES:
            return self._built_in(name)
        if name in _AGGREGATES:
            start = self.index
            self.advance()
            self.open("(")
            return self._aggregate(name, start)
        if name not in _CALLS:
            raise self.expected("an expression", _CALLS)
        negated = self.accept("NOT")
        self.expect("EXISTS")
        outer, self.aggregates = self.aggregates, None
        exists = Exists(self.group())
        self.aggregates = outer
        return Call("!", (exists,)) if negated else exists

    def _arguments(self) -> tuple[Expression, ...]:
        """What follows an opening bracket, up to and with the closing one."""
        arguments = [] if self.token == ")" else [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        if self.token != ")":
            raise self.expected("',' or ')'")
        self.close(")")
        return tuple(arguments)

    def _built_in(self, name: str) -> Call:
        start = self.index
        self.advance()
        self.open("(")
        if name == "BOUND":
            variable = self.variable()
            self.close(")")
            return Call(name, (variable,))
        arguments = self._arguments()
        least, most = _ARITIES[name]
        if not least <= len(arguments) <= most:
            count = str(least) if least == most else f"{least} or {most}"
            raise self.error(f"{name} takes {count} argument{'s' * (most != 1)}, not {len(arguments)}", at=start)
        name = _SYNONYMS.get(name, name)
        return Call(name, (*arguments, IRI(self.base)) if name == "IRI" and self.base else arguments)

    def _function(self, function: IRI) -> Expression:
        start = self.index - 1
        self.open("(")
        if function in STATISTICS or self.token.upper() == "DISTINCT":
            return self._aggregate(function, start)
        return Call(function, self._arguments())

    def _aggregate(self, function: str | IRI, start: int) -> Variable:
        aggregates = self.aggregates
        if aggregates is None:
            raise self.error(
                f"the aggregate {function} is not allowed here",
                at=start,
                hint="aggregates belong in SELECT, HAVING and ORDER BY, and not inside one another",
            )
        distinct = self.accept("DISTINCT")
        self.aggregates = None
        expression = None if function == "COUNT" and self.accept("*") else self.expression()
        self.aggregates = aggregates
        separator = " "
        if function == "GROUP_CONCAT" and self.accept(";"):
            self.expect("SEPARATOR")
            self.expect("=")
            separator = self.string()
        self.close(")")
        return self.variable_for(Aggregate(function, expression, distinct, separator), aggregates)

    def variable_for(self, aggregate: Aggregate, aggregates: dict[Aggregate, Variable]) -> Variable:
        if aggregate not in aggregates:
            aggregates[aggregate] = self.hidden_variable()
        return aggregates[aggregate]
