"""Dates and times in DuckDB."""

from ontolive.sql import operations as ops
from ontolive.sql.dialects.duckdb.lambdas import let
from ontolive.sql.dialects.spelling import Spelling, Spellings, braced
from ontolive.sql.lexical import SYNTAX, ZONE
from ontolive.sql.logic import verbatim, word_of
from ontolive.sql.tree import Expr, Op

_IN_UTC = "timezone('UTC', {0})"
#: RE2 has no look-ahead.
_NOT_YEAR_ZERO = "(?!0000)"


def _dated(value: str, suffix: str = "") -> str:
    text = f"CAST({value} AS VARCHAR)"
    return (
        f"CASE WHEN NOT isfinite({value}) THEN {text} WHEN year({value}) > 0 THEN replace({text}, ' ', 'T'){suffix} "
        f"ELSE '-' || replace(replace({text}, ' (BC)', ''), ' ', 'T'){suffix} END"
    )


#: The lexical form of each type.
FORMS = {
    "date": _dated("{0}"),
    "timetz": r"regexp_replace(CAST({0} AS VARCHAR), '([+-]\d\d)$', '\1:00')",
    "timestamp": _dated("{0}"),
    "timestamptz": let(_dated("utc", " || 'Z'"), utc=_IN_UTC),
}
_INSTANTS = {
    "dateTime": "ltrim({0}, '-')",
    "date": "left(ltrim({0}, '-'), 10) || 'T00:00:00' || substr(ltrim({0}, '-'), 11)",
    "time": "'2000-01-01T' || {0}",
}


def _parsed(kind: str) -> str:
    syntax = f"{'-?' * (kind != 'time')}({SYNTAX[kind].replace(_NOT_YEAR_ZERO, '')})"
    test = f"regexp_full_match({{0}}, '{braced(syntax)}') AND NOT regexp_matches({{0}}, '^(-?0000|-.....02-29)')"
    text = f"replace({_INSTANTS[kind]}, 'T', CASE WHEN starts_with({{0}}, '-') THEN ' (BC) ' ELSE ' ' END)"
    return f"CASE WHEN {test} THEN TRY_CAST({text} AS TIMESTAMPTZ) END"


def _comparison(sign: str) -> Spelling:
    """DuckDB would give a zone to each value of a column, which is slow, and keeps it from skipping row groups."""

    def spelt(comparison: Op) -> str | Expr:
        types = {arg.type for arg in comparison.args}
        if "timestamptz" not in types or types.isdisjoint(("timestamp", "date")):
            return f"({{0}} {sign} {{1}})"
        sides = (verbatim(_IN_UTC, "timestamp", arg) if arg.type == "timestamptz" else arg for arg in comparison.args)
        return verbatim(f"({{0}} {sign} {{1}})", "bool", *sides)

    return spelt


_FIELDS = {
    # DuckDB has a year 0, and the lexical forms have none.
    "year": "(year({0}) - CAST({0} < TIMESTAMP '0001-01-01' AS INTEGER))",
    "second": "CAST(CAST(microsecond({0}) AS DECIMAL(8, 0)) * 0.000001 AS {type})",
}
_MINUTES = "60 * TRY_CAST(left({1}, 3) AS INTEGER) + TRY_CAST(left({1}, 1) || right({1}, 2) AS INTEGER)"

SPELLINGS: Spellings = {
    **{ops.PARSE[kind]: _parsed(kind) for kind in _INSTANTS},
    **{operation: _comparison(sign) for sign, operation in ops.COMPARISONS.items()},
    ops.ZONE_PART: f"regexp_extract({{0}}, '{braced(ZONE)}$')",
    ops.DAY_PART: "regexp_extract({0}, '^-?[0-9]+-..-..')",
    ops.LOCAL_TIME: f"({_IN_UTC} + to_minutes(CASE WHEN length({{1}}) = 6 THEN {_MINUTES} ELSE 0 END))",
    ops.EXTRACT: lambda extract: _FIELDS.get(word_of(extract), "extract({1} FROM {0})"),
    ops.ZONE_DURATION: "CASE WHEN {0} IN ('Z', '+00:00', '-00:00') THEN 'PT0S' WHEN {0} <> '' THEN "
    "concat(NULLIF(left({0}, 1), '+'), 'PT', NULLIF(TRY_CAST(substr({0}, 2, 2) AS INTEGER), 0) || 'H', "
    "NULLIF(TRY_CAST(right({0}, 2) AS INTEGER), 0) || 'M') END",
}
