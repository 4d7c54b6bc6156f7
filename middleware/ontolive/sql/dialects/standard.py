"""The spellings that standard SQL has, or that need only other operations. A dialect starts from these.

They suit an engine that compares text by code point, and whose floats follow IEEE 754.
"""

from collections.abc import Callable

from ontolive.sql import operations as ops
from ontolive.sql.dialects.spelling import Spellings, call, placeholders
from ontolive.sql.iris import SCHEME
from ontolive.sql.lexical import PLAIN_IRI, lexical, matches, percent_encoded
from ontolive.sql.logic import FALSE, all_of, choose, negate, text, verbatim
from ontolive.sql.tree import Expr, Op, Value


def _case(op: Op) -> str:
    count = len(op.args)
    arms = "".join(f" WHEN {{{i}}} THEN {{{i + 1}}}" for i in range(0, count - 1, 2))
    return f"CASE{arms} ELSE {{{count - 1}}} END" if count % 2 else f"CASE{arms} END"


def _clause(keywords: str, op: Op, start: int = 0) -> str:
    return f"{keywords} {placeholders(len(op.args) - start, start)}" if len(op.args) > start else ""


def sharing_a_bit(both: str) -> Callable[[Op], str]:
    """The spelling of SHARE_A_BIT, from that of the bits which two numbers both have."""

    def spelt(op: Op) -> str:
        pairs = (both.format(f"{{{place}}}", f"{{{place + 1}}}") for place in range(0, len(op.args), 2))
        return f"({' OR '.join(f'{pair} <> 0' for pair in pairs)})"

    return spelt


def _replaced(text: Expr, pattern: str, template: str) -> Expr:
    return Op(ops.REGEX_REPLACE, (text, *(Value(constant, "regex") for constant in (pattern, "", template))), "text")


def _year_form(op: Op) -> Expr:
    return _replaced(_replaced(lexical(op.args[0]), "^(-?)([0-9])", "$1000$2"), "^(-?)0*([0-9]{4,})$", "$1$2")


def _repair_iri(op: Op) -> Expr:
    """All is escaped, and then what was valid is restored. A percent sign comes last, so no step undoes another."""
    (iri,) = op.args
    restored: Expr = Op(ops.IRI_ESCAPE, op.args, "text")
    for mark in ":/?@!$&'()*+,;=":
        restored = verbatim("replace({0}, {1}, {2})", "text", restored, text(percent_encoded(mark)), text(mark))
    restored = _replaced(restored, r"^([^:]*://(?:[^/?@%]*@)?)%5B([0-9A-Fa-f:.]+)%5D", "$1[$2]")
    restored = _replaced(_replaced(restored, "%23(.*)", "#$1"), "%25([0-9A-Fa-f]{2})", "%$1")
    return choose([(all_of((negate(matches(iri, PLAIN_IRI)), matches(iri, SCHEME))), restored)], "text", iri)


SPELLINGS: Spellings = {
    ops.YEAR_FORM: _year_form,
    ops.REPAIR_IRI: _repair_iri,
    ops.NOT: "(NOT {0})",
    ops.IS_NULL: "({0} IS NULL)",
    ops.NOT_NULL: "({0} IS NOT NULL)",
    ops.IS_TRUE: "({0} IS TRUE)",
    ops.EQUAL: "({0} = {1})",
    **{operation: f"({{0}} {sign} {{1}})" for sign, operation in ops.COMPARISONS.items()},
    ops.COMPARE_TEXTS: "({0} {2} {1})",
    ops.COMPARE_FLOATS: "({0} {2} {1})",
    ops.FLOATS_PASS: lambda op: op._replace(operation=ops.COMPARE_FLOATS),
    ops.CASE: _case,
    ops.COALESCE: call("COALESCE"),
    ops.CAST: "CAST({0} AS {type})",
    ops.TYPED: "CAST({0} AS {type})",
    ops.EXACTLY: "CAST({0} AS {type})",
    ops.CODE_POINT_ORDER: "{0}",
    ops.DEFAULT_ORDER: "{0}",
    ops.EXACT_ARITHMETIC: "({0} {2} {1})",
    ops.FLOAT_ARITHMETIC: "({0} {2} {1})",
    ops.ADD_BITS: lambda op: f"({' + '.join(f'{{{place}}}' for place in range(len(op.args)))})",
    ops.SHARE_A_BIT: sharing_a_bit("({0} & {1})"),
    ops.NEGATE: "(- {0})",
    ops.ABSOLUTE: "abs({0})",
    ops.CEILING: "ceil({0})",
    ops.FLOOR: "floor({0})",
    ops.ROUND: "CASE WHEN {0} - floor({0}) >= 0.5 THEN floor({0}) + 1 ELSE floor({0}) END",
    ops.RANDOM: "random()",
    ops.LENGTH: "length({0})",
    ops.IS_NOT_EMPTY: "({0} <> '')",
    ops.MAY_BE_IN_NUMERAL: lambda op: matches(op.args[0], "^[0-9+.:AEFINTYZaefintyz-]*$"),
    ops.CONTAINS: "(strpos({0}, {1}) > 0)",
    ops.STARTS_WITH: "starts_with({0}, {1})",
    ops.BEFORE: "substr({0}, 1, greatest(strpos({0}, {1}) - 1, 0))",
    ops.AFTER: "substr({0}, strpos({0}, {1}) + length({1}))",
    ops.BEFORE_OR_EMPTY: lambda op: op._replace(operation=ops.BEFORE),
    ops.AFTER_OR_EMPTY: "CASE WHEN (strpos({0}, {1}) > 0) THEN substr({0}, strpos({0}, {1}) + length({1})) "
    "WHEN {0} || {1} IS NOT NULL THEN '' END",
    ops.ROUND_POSITION: "floor({0} + 0.5)",
    ops.CLAMP_POSITION: "CAST(CASE WHEN {0} < 1 THEN 1 WHEN {0} > 2000000000 THEN 2000000000 ELSE {0} END AS {type})",
    ops.ASCII_LOWER_CASE: "lower({0})",
    ops.IRI_ESCAPE_TIME: "replace(replace({0}, ':', '%3A'), '+', '%2B')",
    ops.NOW: "now()",
    ops.EXTRACT: "extract({1} FROM {0})",
    ops.TIME_PART: "split_part({0}, 'T', 2)",
    ops.FILTERED: "{0} FILTER (WHERE {1})",
    ops.COUNT: "count(*)",
    ops.SUM: "sum({0})",
    ops.MIN: "min({0})",
    ops.MAX: "max({0})",
    ops.ALL_BITS: "bit_or({0})",
    ops.COLLECT: lambda op: f"array_agg({{0}}{_clause(' ORDER BY', op, 1)})",
    ops.FIRST_ELEMENT: "({0})[1]",
    ops.ASCENDING: "{0} NULLS FIRST",
    ops.DESCENDING: "{0} DESC NULLS LAST",
    ops.ROW_NUMBER: lambda op: f"row_number() OVER ({_clause('ORDER BY', op)})",
    ops.IS_FIRST: lambda op: f"(row_number() OVER ({_clause('PARTITION BY', op)}) = 1)",
    ops.IS_HUGE: lambda op: FALSE,
    ops.TO_HUGE: "{0}",
    ops.ADD_TO_HUGE: "({0} + COALESCE({1}, 0))",
    ops.JOIN_SEPARATED: call("concat_ws"),
    ops.TURTLE_ESCAPE: r"""replace(replace(replace(replace(replace({0}, '\', '\\'), '"', '\"'), """
    r"chr(10), '\n'), chr(13), '\r'), chr(9), '\t')",
}
