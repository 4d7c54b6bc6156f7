"""Numbers in DuckDB, whose decimals have a fixed scale and divide as doubles, and which orders NaN last."""

from ontolive.errors import Unsupported
from ontolive.sql import operations as ops
from ontolive.sql.dialects.decimals import DECIMAL, FRACTION_DIGITS, TOO_PRECISE, WHOLE_DIGITS
from ontolive.sql.dialects.duckdb.lambdas import let
from ontolive.sql.dialects.spelling import Spellings, braced, by_type
from ontolive.sql.lexical import MAX_DIGITS, SYNTAX
from ontolive.sql.logic import TRUE, all_of, nan_side, null, op, verbatim, word_of
from ontolive.sql.tree import INTEGERS, Expr, Op, columns_of

_WHOLE = f"DECIMAL({WHOLE_DIGITS}, 0)"
_FITS = braced(rf"[+-]?0*[0-9]{{0,{WHOLE_DIGITS}}}(\.[0-9]{{0,{FRACTION_DIGITS}}}0*)?")
_UNIT = 10**FRACTION_DIGITS


def _refusal(text: str) -> str:
    return f"error('{TOO_PRECISE}' || {text})"


def trimmed(decimal: str) -> str:
    """The lexical form of a numeric."""
    return f"rtrim(rtrim(CAST(CAST({decimal} AS {DECIMAL}) AS VARCHAR), '0'), '.')"


def _via_text(number: str, type_: str) -> str:
    """DuckDB prints the shortest form of a float and reads the nearest, whereas its casts may be a digit off."""
    return f"CAST(CAST({number} AS VARCHAR) AS {type_})"


#: A value of a decimal type that is wider than a numeric.
NARROWED = let(
    f"CASE WHEN regexp_full_match(numeral, '{_FITS}') THEN CAST(numeral AS {DECIMAL}) "
    f"WHEN numeral IS NOT NULL THEN {_refusal('numeral')} END",
    numeral="CAST({0} AS VARCHAR)",
)
_SCIENTIFIC = let(
    "left(digits, 1) || '.' || COALESCE(NULLIF(rtrim(substr(digits, 2), '0'), ''), '0') || 'E' || "
    "(COALESCE(CAST(parts[2] AS INTEGER), 0) + length(digits) - 1 - length(split_part(parts[1], '.', 2)))",
    parts="string_split(CAST(abs({0}) AS VARCHAR), 'e')",
    digits="ltrim(replace(parts[1], '.', ''), '0')",
)
_FLOAT = (
    "CASE WHEN isnan({0}) THEN 'NaN' WHEN {0} = 0 THEN '0.0E0' ELSE CASE WHEN {0} < 0 THEN '-' ELSE '' END || "
    f"CASE WHEN isinf({{0}}) THEN 'INF' ELSE {_SCIENTIFIC} END END"
)
#: The lexical form of each type.
FORMS = {"numeric": trimmed("{0}"), "float4": _FLOAT, "float8": _FLOAT}

# Each factor is split at its point, since the whole product would need 76 digits.
_PRODUCT = (
    f"CAST(CAST(trunc({{0}}) AS {_WHOLE}) * CAST({{1}} AS {DECIMAL}) "
    f"+ CAST({{0}} - trunc({{0}}) AS {DECIMAL}) * CAST(trunc({{1}}) AS {_WHOLE}) "
    f"+ CAST(CAST({{0}} - trunc({{0}}) AS {DECIMAL}) * CAST({{1}} - trunc({{1}}) AS {DECIMAL}) AS {DECIMAL}) "
    f"AS {DECIMAL})"
)
_HAS_FULL_SCALE = f"ends_with(typeof({{}}), ',{FRACTION_DIGITS})')"
# DuckDB's own product is the same wherever it does not overflow, as that of two full scales nearly always does.
_QUICK_PRODUCT = (
    f"COALESCE(CASE WHEN NOT ({_HAS_FULL_SCALE.format('{0}')} AND {_HAS_FULL_SCALE.format('{1}')}) "
    f"THEN TRY(CAST({{0}} * {{1}} AS {DECIMAL})) END, {_PRODUCT})"
)


def _quotient() -> str:
    """Long division of both numbers in units of their last place. It goes digit by digit where one step overflows."""
    first, second = (
        f"CAST(replace(CAST(CAST(abs({place}) AS {DECIMAL}) AS VARCHAR), '.', '') AS HUGEINT)"
        for place in ("{0}", "NULLIF({1}, 0)")
    )
    digits = (
        f"list_reduce(list_resize([[0, n % d]], {FRACTION_DIGITS + 1}), "
        "lambda so_far, ignored: [so_far[1] * 10 + so_far[2] * 10 // d, so_far[2] * 10 % d])"
    )
    fraction = f"CASE WHEN d < {100 * _UNIT} THEN [n % d * {_UNIT} // d, n % d * {_UNIT} % d] ELSE {digits} END"
    rounded = f"CAST(fraction[1] + CAST(fraction[2] >= d - fraction[2] AS INTEGER) AS {_WHOLE})"
    size = let(
        f"CAST(n // d AS {DECIMAL}) + CAST({rounded} * {1 / _UNIT:.{FRACTION_DIGITS}f} AS {DECIMAL})",
        units=f"[{first}, {second}]",
        n="units[1] // gcd(units[1], units[2])",
        d="units[2] // gcd(units[1], units[2])",
        fraction=fraction,
    )
    return f"CAST(sign({{0}}) * sign({{1}}) * {size} AS {DECIMAL})"


def _exact(arithmetic: Op) -> str | Expr:
    if arithmetic.type != "numeric" or word_of(arithmetic) != "*":
        return "(CAST({0} AS {type}) {2} {1})"
    factors = [_uncast(factor) for factor in arithmetic.args[:2]]
    if any(factor.type == "word" for factor in factors):
        return "CAST({0} * {1} AS {type})"
    # TRY takes nothing that may call error().
    if any(column.read for factor in factors for column in columns_of(factor)):
        return _PRODUCT
    return verbatim(_QUICK_PRODUCT, "numeric", *factors)


def _uncast(factor: Expr) -> Expr:
    """An integer as a decimal that is no wider than it has to be."""
    if type(factor) is Op and factor.operation == ops.CAST and factor.args[0].type in INTEGERS:
        digits = {"int2": 5, "int4": 10, "int8": 19}[factor.args[0].type]
        return verbatim(f"CAST({{0}} AS DECIMAL({digits}, 0))", "numeric", *factor.args)
    return factor


def _parsed(kind: str) -> str:
    test = f"regexp_full_match({{0}}, '{braced(SYNTAX[kind])}') AND length({{0}}) <= {MAX_DIGITS}"
    if kind == "double":
        return f"CASE WHEN {test} OR {{0}} IN ('NaN', 'INF', '+INF', '-INF') THEN TRY_CAST({{0}} AS DOUBLE) END"
    exact = (
        f"CASE WHEN regexp_full_match({{0}}, '{_FITS}') THEN TRY_CAST({{0}} AS {DECIMAL}) ELSE {_refusal('{0}')} END"
    )
    return f"CASE WHEN {test} THEN {exact} END"


def _comparison(comparison: Op) -> str:
    """Only the side that NaN would let through is tested for it."""
    sign = word_of(comparison)
    suspect = nan_side(sign, comparison.args[0])
    unknown = f" OR {{{1 - suspect}}} IS NULL" if comparison.operation == ops.COMPARE_FLOATS else ""
    return f"({{0}} {sign} {{1}} AND (NOT isnan({{{suspect}}}){unknown}))"


def _filtered(filtered: Op) -> str | Expr:
    """A filter slows an aggregate down even if it is constant, so what holds of all rows here is left out."""
    call, condition = filtered.args
    assert type(call) is Op
    parts = condition.args if type(condition) is Op and condition.operation == ops.AND else (condition,)
    condition = all_of(part for part in parts if not _always_holds(part))
    if condition == TRUE:
        return call
    if type(condition) is Op and condition.operation == ops.IS_HUGE:
        return null(call.type)
    if type(condition) is Op and (call.operation, condition.operation) == (ops.COUNT, ops.NOT_NULL):
        return verbatim("count({0})", call.type, *condition.args)
    if call.operation == ops.SUM:
        return verbatim("CAST(sum({0}) FILTER (WHERE {1}) AS {type})", call.type, *call.args, condition)
    return verbatim("{0} FILTER (WHERE {1})", call.type, call, condition)


def _statistic(statistic: Op) -> str:
    if statistic.args[0].type != "float8":
        hint = "apply it to xsd:double(?value)"
        raise Unsupported("DuckDB computes variance and standard deviation of doubles only", hint=hint)
    return "{1}({0})"


def _always_holds(condition: Expr) -> bool:
    match condition:
        case Op(ops.NOT, (Op(ops.IS_HUGE),)):
            return True
        case Op(ops.IS_FINITE, (value,)):
            return value.type == "numeric"
    return False


_NONZERO_FLOAT = "({0} <> 0 AND NOT isnan({0}))"
# A decimal of at most 15 digits is exact as a double before it is divided by its power of ten.
_IS_NARROW = r"regexp_matches(typeof({0}), '\((\d|1[0-5]),')"

SPELLINGS: Spellings = {
    ops.COMPARE_FLOATS: _comparison,
    ops.FLOATS_PASS: _comparison,
    **{ops.PARSE[kind]: _parsed(kind) for kind in ("integer", "decimal", "double")},
    ops.TO_DOUBLE: f"CASE WHEN {_IS_NARROW} THEN CAST({{0}} AS DOUBLE) ELSE {_via_text('{0}', 'DOUBLE')} END",
    ops.TO_FLOAT: "COALESCE(TRY_CAST({0} AS FLOAT), CAST({0} * CAST('Infinity' AS DOUBLE) AS FLOAT))",
    ops.WIDEN_FLOAT: _via_text("{0}", "DOUBLE"),
    ops.TO_DECIMAL: "CASE WHEN isfinite({0}) THEN "
    + let(
        f"CASE WHEN CAST(CAST(nearest AS VARCHAR) AS DOUBLE) = {_via_text('{0}', 'DOUBLE')} THEN nearest "
        f"ELSE {_refusal('{0}')} END",
        nearest=f"TRY_CAST(CAST({{0}} AS VARCHAR) AS {DECIMAL})",
    )
    + " END",
    ops.IS_WHOLE: "({0} = trunc({0}))",
    ops.IS_NONZERO: by_type("({0} <> 0)", float4=_NONZERO_FLOAT, float8=_NONZERO_FLOAT),
    ops.EXACT_ARITHMETIC: _exact,
    # Both zeros have one lexical form, so they must give one quotient.
    ops.FLOAT_ARITHMETIC: lambda arithmetic: "({0} / ({1} + 0))" if word_of(arithmetic) == "/" else "({0} {2} {1})",
    ops.DIVIDE: _quotient(),
    ops.CEILING: "CAST(ceil({0}) AS {type})",
    ops.FLOOR: "CAST(floor({0}) AS {type})",
    ops.TRUNCATE: "CAST(trunc({0}) AS {type})",
    ops.ROUND: by_type(
        "CASE WHEN {0} - floor({0}) >= 0.5 THEN floor({0}) + 1 ELSE floor({0}) END",
        numeric="CAST(floor(CAST({0} AS {type}) + 0.5) AS {type})",
    ),
    ops.ROUND_POSITION: lambda position: op(ops.ROUND, "numeric", *position.args),
    ops.FLOAT_AS_STRING: "CASE WHEN {0} = 0 OR abs({0}) >= 1e-6 AND abs({0}) < 1e6 THEN "
    f"rtrim(rtrim(CAST({_via_text('{0}', 'DECIMAL(38, 30)')} AS VARCHAR), '0'), '.') ELSE {{1}} END",
    ops.STATISTIC: _statistic,
    ops.SUM: "CAST(sum({0}) AS {type})",
    ops.FILTERED: _filtered,
}
