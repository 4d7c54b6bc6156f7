"""Dates, times and durations in PostgreSQL, whatever the session's time zone, DateStyle and IntervalStyle."""

from collections.abc import Callable

from ontolive.sql import operations as ops
from ontolive.sql.dialects.spelling import Spellings, braced
from ontolive.sql.lexical import DURATION, SYNTAX, ZONE
from ontolive.sql.logic import word_of
from ontolive.sql.tree import Op

_IN_UTC = "({0} AT TIME ZONE 'UTC')"
#: The casts that would go by the session's zone.
CASTS = {
    ("timestamp", "timestamptz"): _IN_UTC,
    ("timestamptz", "timestamp"): _IN_UTC,
    ("date", "timestamptz"): "({0}::timestamp AT TIME ZONE 'UTC')",
    ("timestamptz", "date"): f"{_IN_UTC}::date",
}


def forms(*, iso_dates: bool) -> dict[str, str]:
    """The lexical form of each type. JSON has ISO dates under any DateStyle, but takes twice as long as a cast."""

    def dated(value: str, cast: str, suffix: str = "") -> str:
        iso = cast.format(value) if iso_dates else f"btrim(to_json({value})::text, '\"')"
        return (
            f"CASE WHEN NOT isfinite({value}) THEN {value}::text WHEN {value} >= '0001-01-01' "
            f"THEN {iso}{suffix} ELSE '-' || left({iso}, -3){suffix} END"
        )

    with_clock = "replace({}::text, ' ', 'T')"
    return {
        "date": dated("{0}", "{}::text"),
        "timetz": r"regexp_replace({0}::text, '([+-]\d\d)$', '\1:00')",
        "timestamp": dated("{0}", with_clock),
        "timestamptz": dated(_IN_UTC, with_clock, " || 'Z'"),
    }


def _instant(kind: str, local: str) -> str:
    # Leap years before the year 1 are not those of SYNTAX, and PostgreSQL's calendar starts in 4713 BC.
    era = "" if kind == "time" else "(-(?=[0-3])(?!.....02-29))?"
    zone = f"CASE WHEN {{0}} ~ '{braced(ZONE)}$' THEN '' ELSE 'Z' END"
    return (
        f"CASE WHEN {{0}} ~ '^{era}({braced(SYNTAX[kind])})$' "
        f"THEN concat({local}, {zone}, CASE WHEN {{0}} LIKE '-%' THEN ' BC' END)::timestamptz END"
    )


def _amount(*units: tuple[str, str, int]) -> str:
    """The sum of a duration's fields. Each is given by what comes before it, its letter and its weight."""
    fields = (
        f"COALESCE(substring({{0}} FROM '{before}([0-9.]+){letter}')::numeric, 0) * {n}" for before, letter, n in units
    )
    return (
        f"CASE WHEN {{0}} ~ '^({braced(DURATION)})$' "
        f"THEN CASE WHEN {{0}} LIKE '-%' THEN -1 ELSE 1 END * ({' + '.join(fields)}) END"
    )


def _field(amount: str, letter: str) -> str:
    return f"NULLIF({amount}, 0) || '{letter}'"


_DAYS = _field("div(abs({0}), 12)", "Y"), _field("mod(abs({0}), 12)", "M"), _field("div(abs({1}), 86400)", "D")
_CLOCK = (
    _field("mod(div(abs({1}), 3600), 24)", "H"),
    _field("mod(div(abs({1}), 60), 60)", "M"),
    _field("trim_scale(mod(abs({1}), 60))", "S"),
)
_DURATION_FORM = (
    "CASE WHEN {0} * {1} BETWEEN 0 AND 1e200 THEN CASE WHEN {0} + {1} < 0 THEN '-P' ELSE 'P' END || "
    f"COALESCE(NULLIF(concat({', '.join(_DAYS)}, NULLIF(concat('T', {', '.join(_CLOCK)}), 'T')), ''), 'T0S') END"
)


def _within(value: str, least: float, greatest: float) -> str:
    """PostgreSQL computes what is constant while it plans, even in a branch that no row takes."""
    return f"least(greatest({value}, {least:.0f}), {greatest:.0f})"


_MONTHS, _SECONDS = _within("{1}", -4e6, 4e6), _within("{2}", -1e13, 1e13)
_SHIFT = (
    "CASE WHEN extract(epoch FROM {0}) + {1} * 2629746 + {2} BETWEEN -2.108e11 AND 9.2e12 "
    f"THEN {{0}} + make_interval(months => trim_scale({_MONTHS})::int4, days => div({_SECONDS}, 86400)::int4, "
    f"secs => mod({_SECONDS}, 86400)::float8) END"
)


def _bound(past: int) -> Callable[[Op], str]:
    def spelt(op: Op) -> str:
        # The last of the year, month and day is counted in full for an end.
        extra = [past * (place == len(op.args) - 1) for place in range(3)]
        months = f"{_within('{1}', 0, 13)}::int4 - {1 - extra[1]}" if op.args[1:] else str(12 * extra[0])
        days = f"{_within('{2}', 0, 32)}::int4 - {1 - extra[2]}" if op.args[2:] else "0"
        year = f"COALESCE(NULLIF({_within('{0}', -4713, 294270)}, 0), 1)::int4"
        known = " AND ".join(f"{{{place}}} IS NOT NULL" for place in range(len(op.args)))
        return (
            "CASE WHEN {0} < -4713 THEN '-infinity' WHEN {0} > 294270 THEN 'infinity' WHEN {0} = 0 THEN '0001-01-01' "
            f"WHEN {known} "
            f"THEN make_timestamp({year}, 1, 1, 0, 0, 0) + make_interval(months => {months}, days => {days}) END"
        )

    return spelt


def _interval(*units: tuple[str, int]) -> str:
    amount = " + ".join(f"extract({unit} FROM {{0}}) * {weight}" for unit, weight in units)
    return f"CASE WHEN isfinite({{0}}) THEN {amount} END"


SPELLINGS: Spellings = {
    ops.PARSE["dateTime"]: _instant("dateTime", "ltrim({0}, '-')"),
    ops.PARSE["date"]: _instant("date", "left(ltrim({0}, '-'), 10), 'T00:00:00', substr(ltrim({0}, '-'), 11)"),
    ops.PARSE["time"]: _instant("time", "'2000-01-01T', {0}"),
    ops.ZONE_PART: f"COALESCE(substring({{0}} FROM '{braced(ZONE)}$'), '')",
    ops.DAY_PART: "substring({0} FROM '^-?[0-9]+-..-..')",
    ops.LOCAL_TIME: f"({_IN_UTC} + COALESCE(NULLIF(NULLIF({{1}}, ''), 'Z')::interval, '0'))",
    ops.ZONE_DURATION: "CASE WHEN {0} IN ('Z', '+00:00', '-00:00') THEN 'PT0S' WHEN {0} "
    "<> '' THEN concat(NULLIF(left({0}, 1), '+'), 'PT', "
    "NULLIF(substr({0}, 2, 2)::int4, 0)::text || 'H', NULLIF(right({0}, 2)::int4, 0)::text || 'M') END",
    ops.CALENDAR_FIELD: "CASE WHEN isfinite({0}) THEN extract({1} FROM {0})::int4 END",
    ops.START_OF: lambda op: f"CASE WHEN {{0}} >= '4000-01-01 BC' THEN date_trunc('{word_of(op)}', {{0}}) END",
    ops.PERIOD_START: _bound(0),
    ops.PERIOD_END: _bound(1),
    ops.EPOCH: "CASE WHEN isfinite({0}) THEN extract(epoch FROM {0}) END",
    ops.SHIFT: _SHIFT,
    ops.DURATION_MONTHS: _amount(("", "Y", 12), ("^[^T]*[PY]", "M", 1)),
    ops.DURATION_SECONDS: _amount(("", "D", 86400), ("", "H", 3600), ("[TH]", "M", 60), ("", "S", 1)),
    ops.DURATION_FORM: _DURATION_FORM,
    ops.INTERVAL_MONTHS: _interval(("year", 12), ("month", 1)),
    ops.INTERVAL_SECONDS: _interval(("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1)),
}
