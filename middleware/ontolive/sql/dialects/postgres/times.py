"""Dates and times in PostgreSQL."""

from ontolive.sql import operations as ops
from ontolive.sql.dialects.spelling import Spellings, braced
from ontolive.sql.lexical import SYNTAX, ZONE


def _dated(value: str, suffix: str = "") -> str:
    return (
        f"CASE WHEN NOT isfinite({value}) THEN {value}::text WHEN {value} >= '0001-01-01' "
        f"THEN replace({value}::text, ' ', 'T'){suffix} ELSE '-' || "
        f"replace(left({value}::text, -3), ' ', 'T'){suffix} END"
    )


#: The lexical form of each type.
FORMS = {
    "date": "CASE WHEN {0} >= '0001-01-01' OR NOT isfinite({0}) THEN {0}::text ELSE '-' || left({0}::text, -3) END",
    "timetz": r"regexp_replace({0}::text, '([+-]\d\d)$', '\1:00')",
    "timestamp": _dated("{0}"),
    "timestamptz": _dated("({0} AT TIME ZONE 'UTC')", " || 'Z'"),
}
_INSTANTS = {
    "dateTime": "{0}::timestamptz",
    "date": "(left({0}, 10) || 'T00:00:00' || substr({0}, 11))::timestamptz",
    "time": "('2000-01-01T' || {0})::timestamptz",
}

SPELLINGS: Spellings = {
    **{
        ops.PARSE[kind]: f"CASE WHEN {{0}} ~ '^({braced(SYNTAX[kind])})$' THEN {instant} END"
        for kind, instant in _INSTANTS.items()
    },
    ops.ZONE_PART: f"COALESCE(substring({{0}} FROM '{braced(ZONE)}$'), '')",
    ops.DAY_PART: "substring({0} FROM '^-?[0-9]+-..-..')",
    ops.LOCAL_TIME: "({0}::timestamp + COALESCE(NULLIF(NULLIF({1}, ''), 'Z')::interval, '0'))",
    ops.ZONE_DURATION: "CASE WHEN {0} IN ('Z', '+00:00', '-00:00') THEN 'PT0S' WHEN {0} "
    "<> '' THEN concat(NULLIF(left({0}, 1), '+'), 'PT', "
    "NULLIF(substr({0}, 2, 2)::int4, 0)::text || 'H', NULLIF(right({0}, 2)::int4, 0)::text || 'M') END",
}
