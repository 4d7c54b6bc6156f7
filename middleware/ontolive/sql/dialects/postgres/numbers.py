"""Numbers in PostgreSQL, which raises an error where IEEE 754 gives zero or an infinity, and orders NaN last."""

from ontolive.sql import operations as ops
from ontolive.sql.dialects.spelling import Spellings, braced, by_type
from ontolive.sql.lexical import MAX_DIGITS, SYNTAX
from ontolive.sql.logic import nan_side, op, verbatim, word_of
from ontolive.sql.tree import Expr, Op

_SCIENTIFIC = "to_char({0}::text::numeric, '9.9999999999999999EEEE')"
_FLOAT = (
    "CASE {0} WHEN 'NaN' THEN 'NaN' WHEN 'Infinity' THEN 'INF' WHEN '-Infinity' THEN '-INF' ELSE "
    f"replace(ltrim(rtrim(split_part({_SCIENTIFIC}, 'e', 1), '0')) || 'E', '.E', '.0E')"
    f" || split_part({_SCIENTIFIC}, 'e', 2)::int4::text END"
)
# A cast writes a double of ordinary size without an exponent, and moving its point is much faster than to_char.
_DOUBLE = (
    "CASE WHEN abs({0}) >= 1e-4 AND abs({0}) < 1e15 THEN concat(CASE WHEN {0} < 0 THEN '-' END, "
    "replace(overlay(btrim(replace(abs({0})::text, '.', ''), '0') placing '.' from 2 for 0) || 'E', '.E', '.0E'), "
    "CASE WHEN abs({0}) >= 1 THEN length(trunc(abs({0}))::int8::text) - 1 WHEN abs({0}) >= 0.1 THEN -1 "
    f"WHEN abs({{0}}) >= 0.01 THEN -2 WHEN abs({{0}}) >= 0.001 THEN -3 ELSE -4 END) ELSE {_FLOAT} END"
)
#: The lexical form of each type.
FORMS = {"numeric": "trim_scale({0})::text", "float4": _FLOAT, "float8": _DOUBLE}

_ORDINARY = "abs({0}) BETWEEN 1e-150 AND 1e150 AND abs({1}) BETWEEN 1e-150 AND 1e150"
_NONZERO_FLOAT = "({0} NOT IN ('0', 'NaN'))"


def _clamped(least: str, greatest: str, type_: str) -> str:
    cases = f"WHEN abs({{0}}) < {least} THEN 0 WHEN abs({{0}}) > {greatest} THEN {{0}} * 'Infinity'"
    return f"(CASE {cases} ELSE {{0}} END)::{type_}"


_TO_DOUBLE = _clamped("2.5e-324", "1.7976931348623158e308", "float8")


def _number(kind: str, more: str = "") -> str:
    test = f"{{0}} ~ '^({braced(SYNTAX[kind])})$' AND length({{0}}) <= {MAX_DIGITS}"
    return f"CASE WHEN {test} THEN {{0}}::numeric {more}END"


def _double(parse: Op) -> Expr:
    special = "WHEN {0} IN ('NaN', 'INF', '+INF', '-INF') THEN {0}::numeric "
    return op(ops.TO_DOUBLE, "float8", verbatim(_number("double", special), "numeric", *parse.args))


def _arithmetic(arithmetic: Op) -> str:
    sign = word_of(arithmetic)
    exact = _TO_DOUBLE.format(f"({{0}}::text::numeric {sign} {{1}}::text::numeric)")
    by_zero = "WHEN {1} = 0 THEN {0} * 'Infinity' " if sign == "/" else ""
    return f"CASE WHEN {_ORDINARY} THEN {{0}} {sign} {{1}} {by_zero}ELSE {exact} END"


def _comparison(comparison: Op) -> str:
    """Only the side that NaN would let through is tested for it."""
    sign = word_of(comparison)
    suspect = nan_side(sign, comparison.args[0])
    unknown = f" OR {{{1 - suspect}}} IS NULL" if comparison.operation == ops.COMPARE_FLOATS else ""
    return f"({{0}} {sign} {{1}} AND ({{{suspect}}} <> 'NaN'{unknown}))"


SPELLINGS: Spellings = {
    ops.COMPARE_FLOATS: _comparison,
    ops.FLOATS_PASS: _comparison,
    ops.PARSE["integer"]: _number("integer"),
    ops.PARSE["decimal"]: _number("decimal"),
    ops.PARSE["double"]: _double,
    ops.TO_DOUBLE: _TO_DOUBLE,
    ops.TO_FLOAT: _clamped("7.1e-46", "3.40282356e38", "float4"),
    ops.WIDEN_FLOAT: "{0}::text::float8",
    ops.TO_DECIMAL: "CASE WHEN abs({0}) < 'Infinity' THEN {0}::text::numeric END",
    ops.AS_DECIMAL: "{0}::text::numeric",
    ops.MONEY_AMOUNT: "{0}::numeric",
    ops.STATISTIC: by_type("{1}({0})", float8="{1}({0}::text::numeric)"),
    ops.IS_WHOLE: "(min_scale({0}) = 0)",
    ops.IS_NONZERO: by_type("({0} <> 0)", float4=_NONZERO_FLOAT, float8=_NONZERO_FLOAT),
    ops.DIVIDE: "({0} / NULLIF({1}, 0))",
    ops.FLOAT_ARITHMETIC: _arithmetic,
    ops.NEGATE: "(-{0})::{type}",
    ops.ABSOLUTE: "(abs({0}))::{type}",
    ops.CEILING: "(ceil({0}))::{type}",
    ops.FLOOR: "(floor({0}))::{type}",
    # Adding a half to a large or nearly half double would round before the floor does.
    ops.ROUND: by_type(
        "CASE WHEN {0} - floor({0}) >= 0.5 THEN floor({0}) + 1 ELSE floor({0}) END",
        numeric="(floor({0} + 0.5))::numeric",
    ),
    ops.TRUNCATE: "trunc({0})",
    ops.FLOAT_AS_STRING: "CASE WHEN {0} = 0 OR abs({0}) >= 1e-6 AND abs({0}) < 1e6 THEN "
    "trim_scale({0}::text::numeric)::text ELSE {1} END",
    ops.IS_HUGE: "(abs({0}) >= 1e290)",
    ops.TO_HUGE: "{0}::text::numeric",
    ops.ADD_TO_HUGE: lambda add: op(
        ops.TO_DOUBLE, "float8", verbatim("({0} + COALESCE({1}, 0)::text::numeric)", "numeric", *add.args)
    ),
}
