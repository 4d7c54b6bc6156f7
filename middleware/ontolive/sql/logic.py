"""Constructors of SQL expressions that simplify as they build. All keep SQL's three truth values."""

from collections.abc import Iterable

from ontolive.sql.operations import (
    AND,
    CASE,
    CAST,
    COALESCE,
    COMPARISONS,
    CONCAT,
    EQUAL,
    EXACTLY,
    IS_TRUE,
    NOT,
    NOT_NULL,
    OR,
    TOTAL,
)
from ontolive.sql.tree import INTEGERS, Exists, Expr, Op, Operation, Slot, Value, Verbatim, columns_of

TRUE = Value("true", "bool")
FALSE = Value("false", "bool")
UNKNOWN = Value(None, "bool")

#: Types in which two constants are equal only if they are written alike, as this package writes them.
CANONICAL = frozenset({*INTEGERS, "text", "bool"})
_OPERATION_CHARACTERS = 32


def family(type_: str) -> str:
    """Values of one family have equal lexical forms exactly when `=` holds."""
    return "int8" if type_ in INTEGERS else type_


def op(operation: Operation, type_: str, *args: Expr) -> Expr:
    return Op(operation, args, type_)


def verbatim(form: str, type_: str, *args: Expr) -> Expr:
    """A format string in the engine's own SQL. It is for dialects, and for what a mapping's author wrote."""
    return Op(Verbatim(form), args, type_)


def word(written: str | int) -> Value:
    """An argument of our own that is printed bare: an operator, a keyword or a numeral."""
    return Value(str(written), "word")


def word_of(expr: Op) -> str:
    """The word that is an operation's last argument."""
    last = expr.args[-1]
    assert type(last) is Value
    return last.text or ""


def is_large(expr: Expr, limit: int, subquery: int | None = None) -> bool:
    """Whether the text of an expression is longer than roughly `limit` characters, in any dialect.

    A subquery counts as so many characters, and by default as too many.
    """
    pending, subquery = [expr], subquery or limit
    while pending and limit > 0:
        if type(node := pending.pop()) is Op:
            pending += node.args
            limit -= _OPERATION_CHARACTERS
        limit -= subquery if type(node) is Exists else 8
    return limit <= 0


def null(type_: str) -> Value:
    return Value(None, type_)


def is_null_constant(expr: Expr) -> bool:
    return type(expr) is Value and expr.text is None


def text(value: str) -> Value:
    """A string of our own or the mapping's. One from a query is `Value(value, "text", parameter=True)`."""
    return Value(value, "text")


def integer(value: int) -> Value:
    return Value(str(value), "int4" if abs(value) < 2**31 else "int8")


def truth(value: bool) -> Value:
    return TRUE if value else FALSE


def _connect(connective: Operation, neutral: Value, decisive: Value, operands: Iterable[Expr]) -> Expr:
    flat: dict[Expr, None] = {}
    for operand in operands:
        if type(operand) is Op and operand.operation == connective:
            flat.update(dict.fromkeys(operand.args))
        elif type(operand) is not Value or operand.text is None:
            flat[operand] = None
        elif operand.text == decisive.text:
            return decisive
    return Op(connective, tuple(flat), "bool") if len(flat) > 1 else next(iter(flat), neutral)


def all_of(operands: Iterable[Expr]) -> Expr:
    return _connect(AND, TRUE, FALSE, operands)


def any_of(operands: Iterable[Expr]) -> Expr:
    return _connect(OR, FALSE, TRUE, operands)


def conjuncts(condition: Expr) -> tuple[Expr, ...]:
    if type(condition) is Op and condition.operation == AND:
        return condition.args
    return () if condition == TRUE else (condition,)


def disjuncts(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if type(condition) is Op and condition.operation == OR else (condition,)


def never(condition: Expr) -> bool:
    """Whether a condition is plainly never true."""
    return any(type(part) is Value and part.text != "true" for part in conjuncts(condition))


def negate(condition: Expr) -> Expr:
    if type(condition) is Value:
        return condition if condition.text is None else truth(condition.text != "true")
    if type(condition) is Op and condition.operation == NOT:
        return condition.args[0]
    return Op(NOT, (condition,), "bool")


def is_true(condition: Expr) -> Expr:
    """The condition with unknown read as false."""
    if type(condition) is Value:
        return truth(condition.text == "true")
    if type(condition) is Exists or (type(condition) is Op and condition.operation in (NOT_NULL, IS_TRUE)):
        return condition
    return Op(IS_TRUE, (condition,), "bool")


def null_source(expr: Expr) -> Expr:
    """The innermost part of an expression that is NULL just where the whole is."""
    while type(expr) is Op and expr.operation in TOTAL and (expr.operation, expr.type) != (CAST, "time"):
        expr = expr.args[0]
    return expr


def not_null(expr: Expr) -> Expr:
    expr = null_source(expr)
    if type(expr) is Value:
        return truth(expr.text is not None)
    return TRUE if isinstance(expr, Slot | Exists) else Op(NOT_NULL, (expr,), "bool")


def equal(left: Expr, right: Expr) -> Expr:
    """Equality within one family, from which planning concludes that either side can stand for the other."""
    left, right = _unwidened(left), _unwidened(right)
    if type(left) is Value and type(right) is Value:
        if left.text is None or right.text is None:
            return UNKNOWN
        if left.text == right.text or left.type in CANONICAL:
            return truth(left.text == right.text)
    if left == right and type(left) is Slot:
        return TRUE
    if isinstance(left, Value | Slot):
        left, right = right, left
    return Op(EQUAL, (left, right), "bool")


def compare(sign: str, left: Expr, right: Expr | int) -> Expr:
    """The engine's own comparison, from which planning concludes only that neither side is NULL."""
    return Op(COMPARISONS[sign], (left, word(right) if isinstance(right, int) else right), "bool")


def compare_times(sign: str, left: Expr, right: Expr) -> Expr:
    """Of dates and timestamps. Where only one has a zone a constant is converted, so that a column stays bare."""
    left, right = _uncast_time(left), _uncast_time(right)
    if (left.type == "timestamptz") != (right.type == "timestamptz"):
        zoned, plain = (left, right) if left.type == "timestamptz" else (right, left)
        if any(columns_of(zoned)) and not any(columns_of(plain)):
            converted = zoned, cast(plain, "timestamptz")
        else:
            converted = cast(zoned, "timestamp"), plain
        left, right = converted if zoned is left else converted[::-1]
    return compare(sign, left, right)


def _uncast_time(expr: Expr) -> Expr:
    """A cast to a timestamp, with a zone or without, keeps the instant."""
    while type(expr) is Op and expr.operation == CAST and expr.type in ("timestamp", "timestamptz"):
        expr = expr.args[0]
    return expr


def nan_side(sign: str, left: Expr) -> int:
    """The side of a comparison at which NaN would pass, in an engine to which it is the greatest and equals itself."""
    return 0 if sign in (">", ">=") or (sign == "=" and type(left) is Value) else 1


def _unwidened(expr: Expr) -> Expr:
    """Integers of any two widths can be compared as they are, and a cast would hide a column from its index."""
    if type(expr) is Op and expr.operation == CAST and {expr.type, expr.args[0].type} <= set(INTEGERS):
        return expr.args[0]
    return expr


def cast(expr: Expr, type_: str) -> Expr:
    """The engine's own cast, for where it cannot fail."""
    if expr.type == type_:
        return expr
    if type(expr) is Value and (expr.text is None or (expr.type in INTEGERS and type_ in ("int8", "numeric", "text"))):
        return Value(expr.text, type_, expr.parameter)
    return Op(CAST, (expr,), type_)


def exactly(expr: Expr, type_: str) -> Expr:
    """With no doubt about its type and collation, on which the two halves of a recursion must agree."""
    return Op(EXACTLY, (expr,), type_)


def concat(parts: Iterable[Expr]) -> Expr:
    """Strings joined; NULL if any is."""
    flat: list[Expr] = []
    for part in parts:
        for piece in part.args if type(part) is Op and part.operation == CONCAT else (part,):
            last = flat[-1] if flat else None
            if type(piece) is not Value:
                flat.append(piece)
            elif piece.text is None:
                return null("text")
            elif type(last) is Value:
                flat[-1] = Value(f"{last.text}{piece.text}", "text", last.parameter or piece.parameter)
            elif piece.text:
                flat.append(piece)
    return Op(CONCAT, tuple(flat), "text") if len(flat) > 1 else flat[0] if flat else text("")


def choose(branches: Iterable[tuple[Expr, Expr]], type_: str, otherwise: Expr | None = None) -> Expr:
    """CASE: the value of the first branch whose condition is true, else `otherwise`, else NULL."""
    args: list[Expr] = []
    for condition, value in branches:
        if condition == TRUE:
            otherwise = value
            break
        if not never(condition):
            args += (condition, value)
    if not args:
        return null(type_) if otherwise is None else otherwise
    if otherwise is not None and not is_null_constant(otherwise):
        args.append(otherwise)
    return Op(CASE, tuple(args), type_)


def coalesce(values: Iterable[Expr], type_: str) -> Expr:
    args = [value for value in dict.fromkeys(values) if not is_null_constant(value)]
    if not args:
        return null(type_)
    if len(args) == 1 or type(args[0]) is Value:
        return args[0]
    return Op(COALESCE, tuple(args), type_)
