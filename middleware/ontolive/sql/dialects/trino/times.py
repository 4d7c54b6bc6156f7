"""Dates, times and durations in Trino. It has a year 0, and the lexical forms have none."""

from ontolive.sql import operations as ops
from ontolive.sql.dialects.decimals import DECIMAL, TOO_PRECISE
from ontolive.sql.dialects.spelling import Spelling, Spellings
from ontolive.sql.dialects.trino.constants import TYPES
from ontolive.sql.dialects.trino.lambdas import let
from ontolive.sql.dialects.trino.texts import matches, pattern
from ontolive.sql.lexical import DURATION, SYNTAX, ZONE
from ontolive.sql.logic import verbatim, word_of
from ontolive.sql.tree import Expr, Op

_IN_UTC = "CAST({0} AT TIME ZONE 'UTC' AS timestamp(6))"
#: The casts that would go by a value's own zone.
CASTS = {("timestamptz", "timestamp"): _IN_UTC, ("timestamptz", "date"): f"CAST({_IN_UTC} AS date)"}


def _clocked(value: str) -> str:
    return rf"regexp_replace(CAST({value} AS varchar), '(\.[0-9]*[1-9])0+(?![0-9])|\.0+(?![0-9])', '$1')"


def _dated(value: str) -> str:
    text = f"replace({_clocked('moment')}, ' ', 'T')"
    early = rf"format('-%04d', 1 - year(moment)) || regexp_replace({text}, '\A-?[0-9]+', '')"
    return let(f"CASE WHEN year(moment) > 0 THEN ltrim({text}, '+') ELSE {early} END", moment=value)


#: The lexical form of each type.
FORMS = {
    "date": _dated("{0}"),
    "time": _clocked("{0}"),
    "timetz": _clocked("{0}"),
    "timestamp": _dated("{0}"),
    "timestamptz": f"({_dated(_IN_UTC)} || 'Z')",
}
_UNSIGNED = "ltrim({0}, '-')"
_EARLY_DAY = "format('-%04d', TRY_CAST(substr({0}, 2, 4) AS integer) - 1) || substr({0}, 6, 6)"
_DAY = f"IF(starts_with({{0}}, '-'), {_EARLY_DAY}, substr({{0}}, 1, 10))"
#: Leap years before the year 1 are not those of SYNTAX.
_ERA = "(-(?=[0-3])(?!.....02-29))?"
#: What may come before the year, the day, and the clock with its zone.
_PARTS = {
    "dateTime": (_ERA, _DAY, f"substr({_UNSIGNED}, 12)"),
    "date": (_ERA, _DAY, f"'00:00:00' || substr({_UNSIGNED}, 11)"),
    "time": ("", "'2000-01-01'", "{0}"),
}


def _parsed(kind: str) -> str:
    era, day, clock = _PARTS[kind]
    # Trino has no hour 24, and reads at most twelve digits of a second.
    readable = r"replace(regexp_replace(regexp_replace({}, '\A24', '00'), '(\.[0-9]{{{{12}}}})[0-9]+', '$1'), 'Z', '')"
    instant = f"TRY_CAST({day} || ' ' || {readable.format(clock)} AS {TYPES['timestamptz']})"
    return (
        f"CASE WHEN {matches('{0}', f'^{era}({SYNTAX[kind]})$')} "
        f"THEN date_add('day', IF(starts_with({clock}, '24'), 1, 0), {instant}) END"
    )


def _comparison(sign: str) -> Spelling:
    """In a mapping's SQL, a quoted constant takes the type of the number, date or time that it is compared with."""

    def typed(side: Expr, other: Expr) -> Expr:
        is_quoted = type(side) is Op and not side.args and side.operation.startswith("'")
        is_typed = other.type in TYPES and other.type not in ("text", "bytea")
        return verbatim("CAST({0} AS {type})", other.type, side) if is_quoted and is_typed else side

    def spelt(comparison: Op) -> str | Expr:
        left, right = comparison.args
        if (sides := (typed(left, right), typed(right, left))) != comparison.args:
            return comparison._replace(args=sides)
        return f"({{0}} {sign} {{1}})"

    return spelt


_SECOND = f"COALESCE(CAST(regexp_extract(CAST({{0}} AS varchar), ':..:([0-9.]+)', 1) AS {DECIMAL}), 0 * year({{0}}))"
_FIELDS = {"second": _SECOND, "year": "CAST(year({0}) - IF(year({0}) < 1, 1, 0) AS {type})"}
_OFFSET = "60 * TRY_CAST(substr({1}, 1, 3) AS integer) + TRY_CAST(substr({1}, 1, 1) || substr({1}, 5) AS integer)"
#: The years in each long period, and the year in which one starts.
_PERIODS = {"decade": (10, 0), "century": (100, 1), "millennium": (1000, 1)}
_EPOCH = "TIMESTAMP '1970-01-01 00:00:00 UTC'"


def _calendar_field(field: Op) -> str:
    if (unit := word_of(field)) not in _PERIODS:
        return "CAST({1}({0}) AS integer)"
    years, first = _PERIODS[unit]
    # No century has the number 0.
    return f"CAST(floor((year({{0}}) - {first}) / {years}e0) + IF(year({{0}}) > 0, {first}, 0) AS integer)"


def _start(period: Op) -> str:
    if (unit := word_of(period)) not in _PERIODS:
        return "{0}" if unit == "microseconds" else f"date_trunc('{unit.removesuffix('s')}', {{0}})"
    years, first = _PERIODS[unit]
    return f"date_add('year', -mod(mod(year({{0}}) - {first}, {years}) + {years}, {years}), date_trunc('year', {{0}}))"


_MILLISECONDS = "TRY_CAST(TRY({2} * 1000) AS bigint)"
_SHIFT = (
    f"CASE WHEN {_MILLISECONDS} <> TRY({{2}} * 1000) THEN fail('{TOO_PRECISE}a duration counts in milliseconds') "
    f"ELSE TRY(date_add('millisecond', {_MILLISECONDS}, "
    "date_add('month', CAST({1} AS bigint), CAST({0} AS timestamp(6))))) END"
)


def _amount(*units: tuple[str, str, int]) -> str:
    """The sum of a duration's fields. Each is given by what comes before it, its letter and its weight."""
    fields = " + ".join(
        f"COALESCE(CAST(regexp_extract({{0}}, '{before}([0-9.]+){letter}', 1) AS {DECIMAL}), 0) * {weight}"
        for before, letter, weight in units
    )
    return f"CASE WHEN {matches('{0}', f'^({DURATION})$')} THEN IF(starts_with({{0}}, '-'), -1, 1) * ({fields}) END"


def _fields(**amounts: str) -> str:
    texts = (
        f"rtrim(rtrim(CAST(NULLIF(CAST({n} AS {DECIMAL}), 0) AS varchar), '0'), '.') || '{u}'"
        for u, n in amounts.items()
    )
    return f"concat_ws('', {', '.join(texts)})"


def _whole(amount: str, divisor: int) -> str:
    return f"(abs({amount}) - mod(abs({amount}), {divisor})) / {divisor}"


_DAYS = _fields(Y=_whole("{0}", 12), M="mod(abs({0}), 12)", D=_whole("{1}", 86400))
_CLOCK = _fields(H=f"mod({_whole('{1}', 3600)}, 24)", M=f"mod({_whole('{1}', 60)}, 60)", S="mod(abs({1}), 60)")
_DURATION_FORM = (
    "CASE WHEN sign({0}) * sign({1}) >= 0 THEN IF({0} < 0 OR {1} < 0, '-P', 'P') || "
    f"COALESCE(NULLIF(rtrim({_DAYS} || 'T' || {_CLOCK}, 'T'), ''), 'T0S') END"
)

SPELLINGS: Spellings = {
    **{ops.PARSE[kind]: _parsed(kind) for kind in _PARTS},
    **{operation: _comparison(sign) for sign, operation in ops.COMPARISONS.items()},
    ops.NOW: "current_timestamp(6)",
    ops.ZONE_PART: f"COALESCE(regexp_extract({{0}}, {pattern(ZONE + '$')}), substr({{0}}, 1, 0))",
    ops.DAY_PART: r"regexp_extract({0}, '\A-?[0-9]+-..-..')",
    ops.TIME_PART: "COALESCE(split_part({0}, 'T', 2), substr({0}, 1, 0))",
    ops.LOCAL_TIME: f"date_add('minute', COALESCE({_OFFSET}, 0), {_IN_UTC})",
    ops.EXTRACT: lambda op: _FIELDS.get(word_of(op), "CAST({1}({0}) AS {type})"),
    ops.ZONE_DURATION: "CASE WHEN {0} IN ('Z', '+00:00', '-00:00') THEN 'PT0S' WHEN {0} <> '' THEN "
    "concat_ws('', NULLIF(substr({0}, 1, 1), '+'), 'PT', "
    + _fields(H="TRY_CAST(substr({0}, 2, 2) AS integer)", M="TRY_CAST(substr({0}, 5) AS integer)")
    + ") END",
    ops.CALENDAR_FIELD: _calendar_field,
    ops.START_OF: _start,
    ops.EPOCH: f"(date_diff('minute', {_EPOCH}, date_trunc('minute', {{0}})) * 60 + {_SECOND})",
    ops.SHIFT: _SHIFT,
    ops.DURATION_MONTHS: _amount(("", "Y", 12), (r"\A[^T]*[PY]", "M", 1)),
    ops.DURATION_SECONDS: _amount(("", "D", 86400), ("", "H", 3600), ("[TH]", "M", 60), ("", "S", 1)),
    ops.DURATION_FORM: _DURATION_FORM,
}
