"""Constructors of SQL expressions that simplify as they build. All keep SQL's three truth values."""

from collections.abc import Iterable

from ontolive.sql.tree import INTEGERS, Exists, Expr, Op, Slot, Value

TRUE = Value("true", "bool")
FALSE = Value("false", "bool")
UNKNOWN = Value(None, "bool")

EQUAL = "({0} = {1})"
NOT = "(NOT {0})"
NOT_NULL = "({0} IS NOT NULL)"
IS_TRUE = "({0} IS TRUE)"
CAST = "{0}::"

#: Types in which two constants are equal only if they are written alike, as this package writes them.
CANONICAL = frozenset({*INTEGERS, "text", "bool"})


def family(type_: str) -> str:
    """Values of one family have equal lexical forms exactly when `=` holds."""
    return "int8" if type_ in INTEGERS else type_


def op(form: str, type_: str, *args: Expr) -> Expr:
    return Op(form, args, type_)


def sharing(form: str, type_: str, *args: Expr) -> Expr:
    """As `op`, for a form that names an argument several times. A large one is computed, and written, once."""
    large = [i for i, arg in enumerate(args) if form.count(f"{{{i}}}") > 1 and is_large(arg)]
    if not large:
        return Op(form, args, type_)
    for i in large:
        form = form.replace(f"{{{i}}}", f"let.a{i}")
    return Op(
        f"(SELECT {form} FROM (SELECT {', '.join(f'{{{i}}} AS a{i}' for i in large)} OFFSET 0) AS let)", args, type_
    )


def is_large(expr: Expr, limit: int = 160) -> bool:
    """Whether the text of an expression is longer than about `limit` characters."""
    pending = [expr]
    while pending and limit > 0:
        if type(node := pending.pop()) is Op:
            pending += node.args
            limit -= len(node.form)
        limit -= limit if type(node) is Exists else 8
    return limit <= 0


def verbatim(sql: str) -> str:
    """SQL text as part of a form."""
    return sql.replace("{", "{{").replace("}", "}}")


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


def _connect(form: str, neutral: Value, decisive: Value, operands: Iterable[Expr]) -> Expr:
    flat: dict[Expr, None] = {}
    for operand in operands:
        if type(operand) is Op and operand.form == form:
            flat.update(dict.fromkeys(operand.args))
        elif type(operand) is not Value or operand.text is None:
            flat[operand] = None
        elif operand.text == decisive.text:
            return decisive
    return Op(form, tuple(flat), "bool") if len(flat) > 1 else next(iter(flat), neutral)


def all_of(operands: Iterable[Expr]) -> Expr:
    return _connect("AND", TRUE, FALSE, operands)


def any_of(operands: Iterable[Expr]) -> Expr:
    return _connect("OR", FALSE, TRUE, operands)


def conjuncts(condition: Expr) -> tuple[Expr, ...]:
    if type(condition) is Op and condition.form == "AND":
        return condition.args
    return () if condition == TRUE else (condition,)


def disjuncts(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if type(condition) is Op and condition.form == "OR" else (condition,)


def never(condition: Expr) -> bool:
    """Whether a condition is plainly never true."""
    return any(type(part) is Value and part.text != "true" for part in conjuncts(condition))


def negate(condition: Expr) -> Expr:
    if type(condition) is Value:
        return condition if condition.text is None else truth(condition.text != "true")
    if type(condition) is Op and condition.form == NOT:
        return condition.args[0]
    return Op(NOT, (condition,), "bool")


def is_true(condition: Expr) -> Expr:
    """The condition with unknown read as false."""
    if type(condition) is Value:
        return truth(condition.text == "true")
    if type(condition) is Exists or (type(condition) is Op and condition.form in (NOT_NULL, IS_TRUE)):
        return condition
    return Op(IS_TRUE, (condition,), "bool")


def not_null(expr: Expr) -> Expr:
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


def _unwidened(expr: Expr) -> Expr:
    """Integers of any two widths can be compared as they are, and a cast would hide a column from its index."""
    if type(expr) is Op and expr.form == CAST + expr.type and {expr.type, expr.args[0].type} <= set(INTEGERS):
        return expr.args[0]
    return expr


def cast(expr: Expr, type_: str) -> Expr:
    """PostgreSQL's own cast, for where it cannot fail."""
    if expr.type == type_:
        return expr
    if type(expr) is Value and (expr.text is None or (expr.type in INTEGERS and type_ in ("int8", "numeric", "text"))):
        return Value(expr.text, type_, expr.parameter)
    return Op(CAST + type_, (expr,), type_)


def concat(parts: Iterable[Expr]) -> Expr:
    """Strings joined; NULL if any is."""
    flat: list[Expr] = []
    for part in parts:
        for piece in part.args if type(part) is Op and part.form == "||" else (part,):
            last = flat[-1] if flat else None
            if type(piece) is not Value:
                flat.append(piece)
            elif piece.text is None:
                return null("text")
            elif type(last) is Value:
                flat[-1] = Value(f"{last.text}{piece.text}", "text", last.parameter or piece.parameter)
            elif piece.text:
                flat.append(piece)
    return Op("||", tuple(flat), "text") if len(flat) > 1 else flat[0] if flat else text("")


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
    form = "CASE" + "".join(f" WHEN {{{i}}} THEN {{{i + 1}}}" for i in range(0, len(args), 2))
    if otherwise is not None and not is_null_constant(otherwise):
        form += f" ELSE {{{len(args)}}}"
        args.append(otherwise)
    return Op(form + " END", tuple(args), type_)


def coalesce(values: Iterable[Expr], type_: str) -> Expr:
    args = [value for value in dict.fromkeys(values) if not is_null_constant(value)]
    if not args:
        return null(type_)
    if len(args) == 1 or type(args[0]) is Value:
        return args[0]
    return Op(f"COALESCE({placeholders(len(args))})", tuple(args), type_)


def placeholders(count: int, start: int = 0) -> str:
    """`{0}, {1}…`, for the form of an operator with any number of arguments."""
    return ", ".join(f"{{{i}}}" for i in range(start, start + count))
