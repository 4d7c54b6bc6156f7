"""Numbers and aggregates in Trino, whose decimals have a fixed scale and whose floats follow IEEE 754."""

from ontolive.sql import operations as ops
from ontolive.sql.dialects import standard
from ontolive.sql.dialects.decimals import DECIMAL, FRACTION_DIGITS, TOO_PRECISE, WHOLE_DIGITS
from ontolive.sql.dialects.spelling import Spellings, by_type
from ontolive.sql.dialects.trino.lambdas import let
from ontolive.sql.dialects.trino.texts import matches
from ontolive.sql.lexical import MAX_DIGITS, SYNTAX
from ontolive.sql.logic import TRUE, all_of, cast, integer, not_null, null, op, verbatim, word, word_of
from ontolive.sql.tree import INTEGERS, Expr, Op

_FITS = rf"^[+-]?0*[0-9]{{0,{WHOLE_DIGITS}}}(\.[0-9]{{0,{FRACTION_DIGITS}}}0*)?$"
_WHOLE, _FRACTION = f"decimal({WHOLE_DIGITS}, 0)", f"decimal({FRACTION_DIGITS}, {FRACTION_DIGITS})"
#: A real's own cast to text has too few digits, and its cast to a double too many.
_WIDENED = "CASE WHEN {0} IS NOT NULL THEN CAST(format('%s', {0}) AS double) END"


def _exact(numeral: str) -> str:
    """The numeric of a decimal numeral. It fails where a cast would round."""
    return (
        f"CASE WHEN {matches(numeral, _FITS)} THEN CAST({numeral} AS {DECIMAL}) "
        f"WHEN {numeral} IS NOT NULL THEN fail('{TOO_PRECISE}' || {numeral}) END"
    )


def _trimmed(decimal: str) -> str:
    return f"rtrim(rtrim(CAST({decimal} AS varchar), '0'), '.')"


def _scientific(double: str) -> str:
    special = "WHEN 'Infinity' THEN 'INF' WHEN '-Infinity' THEN '-INF' WHEN '0E0' THEN '0.0E0' WHEN '-0E0' THEN '0.0E0'"
    return let(f"CASE digits {special} ELSE digits END", digits=f"CAST({double} AS varchar)")


#: A value of a decimal type that is wider than a numeric.
NARROWED = let(_exact("numeral"), numeral="CAST({0} AS varchar)")
#: The lexical form of each type.
FORMS = {
    "numeric": _trimmed(f"CAST({{0}} AS {DECIMAL})"),
    "float4": _scientific(_WIDENED),
    "float8": _scientific("{0}"),
}

# Each factor is split at its point, since the whole product would need 76 digits.
_PRODUCT = (
    f"CAST(CAST(truncate({{0}}) AS {_WHOLE}) * {{1}} "
    f"+ CAST({{0}} - truncate({{0}}) AS {_FRACTION}) * CAST(truncate({{1}}) AS {_WHOLE}) "
    f"+ CAST(CAST({{0}} - truncate({{0}}) AS {_FRACTION}) * CAST({{1}} - truncate({{1}}) AS {_FRACTION}) AS {DECIMAL}) "
    f"AS {DECIMAL})"
)


def _wide(value: Expr) -> Expr:
    return verbatim(f"CAST({{0}} AS {DECIMAL})", "numeric", value)


def _arithmetic(arithmetic: Op) -> str | Expr:
    if arithmetic.type != "numeric" or word_of(arithmetic) != "*":
        return "CAST(CAST({0} AS {type}) {2} {1} AS {type})"
    for factor, other in (arithmetic.args[:2], arithmetic.args[1::-1]):
        if type(factor) is Op and factor.operation == ops.CAST and factor.args[0].type in INTEGERS:
            return verbatim(f"CAST({{0}} * {{1}} AS {DECIMAL})", "numeric", factor.args[0], other)
    return verbatim(_PRODUCT, "numeric", *map(_wide, arithmetic.args[:2]))


def _parsed(kind: str) -> str:
    test = f"{matches('{0}', f'^({SYNTAX[kind]})$')} AND length({{0}}) <= {MAX_DIGITS}"
    if kind != "double":
        return f"CASE WHEN {test} THEN {_exact('{0}')} END"
    is_special = "{0} IN ('NaN', 'INF', '+INF', '-INF')"
    return f"CASE WHEN {test} OR {is_special} THEN TRY_CAST(replace({{0}}, 'INF', 'Infinity') AS double) END"


def _as_double(value: Expr) -> Expr:
    return verbatim(_WIDENED, "float8", value) if value.type == "float4" else value


def _to_decimal(conversion: Op) -> Expr:
    nearest = f"TRY_CAST({{0}} AS {DECIMAL})"
    form = (
        f"CASE WHEN CAST({nearest} AS double) = {{0}} THEN {nearest} "
        f"WHEN is_finite({{0}}) THEN fail('{TOO_PRECISE}' || CAST({{0}} AS varchar)) END"
    )
    return verbatim(form, "numeric", _as_double(conversion.args[0]))


def _as_string(conversion: Op) -> Expr:
    plain = _trimmed("TRY_CAST({0} AS decimal(38, 30))")
    form = f"CASE WHEN {{0}} = 0 OR abs({{0}}) >= 1e-6 AND abs({{0}}) < 1e6 THEN {plain} ELSE {{1}} END"
    return verbatim(form, "text", _as_double(conversion.args[0]), conversion.args[1])


def _aggregate(call: Expr, condition: Expr = TRUE) -> Expr:
    """FILTER belongs right after the function, inside whatever is made of its result."""
    assert type(call) is Op

    def filtered(inner: Expr, condition: Expr = condition) -> Expr:
        return inner if condition == TRUE else verbatim("{0} FILTER (WHERE {1})", inner.type, inner, condition)

    if call.operation == ops.SUM:
        summed = verbatim("sum({0})", call.type, _wide(call.args[0]) if call.type == "numeric" else call.args[0])
        return filtered(summed)
    if call.operation == ops.JOIN_ALL:
        text, separator = call.args
        # The order makes the result the same wherever Trino computes it.
        texts = filtered(verbatim("array_agg({0})", "text[]", text), all_of((condition, not_null(text))))
        return verbatim("array_join(array_sort({0}), {1})", "text", texts, separator)
    if call.operation == ops.STATISTIC and call.args[0].type != "float8":
        return _statistic(word_of(call), cast(call.args[0], "numeric"), all_of((condition, not_null(call.args[0]))))
    return filtered(verbatim("{1}({0})", "float8", *call.args) if call.operation == ops.STATISTIC else call)


def _statistic(name: str, value: Expr, condition: Expr) -> Expr:
    """Trino's own functions compute in doubles."""

    def computed(first: Expr, sign: str, second: Expr) -> Expr:
        return op(ops.EXACT_ARITHMETIC, "numeric", first, second, word(sign))

    count = cast(_aggregate(op(ops.COUNT, "int8"), condition), "numeric")
    total, squares = (_aggregate(op(ops.SUM, "numeric", v), condition) for v in (value, computed(value, "*", value)))
    spread = computed(computed(count, "*", squares), "-", computed(total, "*", total))
    others = computed(count, "-", integer(name.endswith("samp") * 1))
    variance = op(ops.DIVIDE, "numeric", spread, computed(count, "*", others))
    if name.startswith("var"):
        return variance
    # One step of Newton's method doubles the digits of the root.
    root = f"CAST(sqrt(CAST(greatest({{0}}, 0) AS double)) AS {DECIMAL})"
    return verbatim(f"CASE WHEN {root} = 0 THEN 0 ELSE ({root} + {{0}} / {root}) / 2 END", "numeric", variance)


def _equal(equality: Op) -> str:
    if equality.args[0].type in ("float4", "float8"):
        return "({0} = {1} OR is_nan({0}) AND is_nan({1}))"
    # Two times at the same instant in different zones are different terms.
    return "(CAST({0} AS varchar) = CAST({1} AS varchar))" if equality.args[0].type == "timetz" else "({0} = {1})"


_NONZERO_FLOAT = "({0} <> 0 AND NOT is_nan({0}))"

SPELLINGS: Spellings = {
    **{ops.PARSE[kind]: _parsed(kind) for kind in ("integer", "decimal", "double")},
    **dict.fromkeys((ops.SUM, ops.JOIN_ALL, ops.STATISTIC), _aggregate),
    ops.EQUAL: _equal,
    ops.FILTERED: lambda filtered: _aggregate(*filtered.args),
    ops.FIRST_ELEMENT: "element_at({0}, 1)",
    ops.TO_DOUBLE: "CAST({0} AS double)",
    ops.TO_FLOAT: "CAST({0} AS real)",
    ops.WIDEN_FLOAT: _WIDENED,
    ops.TO_DECIMAL: _to_decimal,
    # No sum of doubles fails, so none is huge. But the argument of an aggregate is computed for every row.
    ops.TO_HUGE: lambda op: null("numeric"),
    ops.IS_WHOLE: "({0} = truncate({0}))",
    ops.IS_NONZERO: by_type("({0} <> 0)", float4=_NONZERO_FLOAT, float8=_NONZERO_FLOAT),
    ops.EXACT_ARITHMETIC: _arithmetic,
    ops.DIVIDE: f"(CAST({{0}} AS {DECIMAL}) / NULLIF({{1}}, 0))",
    # The term of a negative zero is that of zero, so it must not turn the sign of an infinity.
    ops.FLOAT_ARITHMETIC: lambda op: "({0} / IF({1} = 0, 0e0, {1}))" if word_of(op) == "/" else "({0} {2} {1})",
    ops.CEILING: "CAST(ceil({0}) AS {type})",
    ops.FLOOR: "CAST(floor({0}) AS {type})",
    ops.TRUNCATE: "CAST(truncate({0}) AS {type})",
    ops.ROUND: by_type(str(standard.SPELLINGS[ops.ROUND]), numeric="CAST(floor(CAST({0} AS {type}) + 0.5) AS {type})"),
    ops.ROUND_POSITION: lambda position: op(ops.ROUND, "numeric", *position.args),
    ops.FLOAT_AS_STRING: _as_string,
}
