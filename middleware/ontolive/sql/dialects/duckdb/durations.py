"""Durations, intervals and the calendar in DuckDB."""

from collections.abc import Callable

from ontolive.sql import operations as ops
from ontolive.sql.dialects.decimals import DECIMAL
from ontolive.sql.dialects.duckdb.lambdas import let
from ontolive.sql.dialects.duckdb.numbers import trimmed
from ontolive.sql.dialects.spelling import Spellings, braced
from ontolive.sql.lexical import DURATION
from ontolive.sql.logic import word_of
from ontolive.sql.tree import Op


def _in_seconds(microseconds: str) -> str:
    return f"CAST(CAST({microseconds} AS DECIMAL(20, 0)) * 0.000001 AS {DECIMAL})"


def _field(amount: str, letter: str) -> str:
    return f"NULLIF({amount}, 0) || '{letter}'"


def _seconds_field(seconds: str) -> str:
    return f"NULLIF({trimmed(seconds)}, '0') || 'S'"


def _joined(days: list[str], clock: list[str]) -> str:
    return f"COALESCE(NULLIF(concat({', '.join(days)}, NULLIF(concat('T', {', '.join(clock)}), 'T')), ''), 'T0S')"


#: An interval as ISO 8601 writes it.
INTERVAL = (
    "CASE WHEN {0} IS NOT NULL THEN 'P' || "
    + _joined(
        [_field(f"{unit}({{0}})", unit[0].upper()) for unit in ("year", "month", "day")],
        [_field("hour({0})", "H"), _field("minute({0})", "M"), _seconds_field(_in_seconds("microsecond({0})"))],
    )
    + " END"
)
_FORM = (
    "CASE WHEN sign({0}) * sign({1}) >= 0 THEN CASE WHEN {0} < 0 OR {1} < 0 THEN '-P' ELSE 'P' END || "
    + let(
        _joined(
            [_field("whole[1] // 12", "Y"), _field("whole[1] % 12", "M"), _field("whole[2] // 86400", "D")],
            [_field("whole[2] // 3600 % 24", "H"), _field("whole[2] // 60 % 60", "M"), _seconds_field("abs({1}) % 60")],
        ),
        whole="[CAST(trunc(abs({0})) AS HUGEINT), CAST(trunc(abs({1})) AS HUGEINT)]",
    )
    + " END"
)


def _amount(*units: tuple[str, str, int]) -> str:
    """The sum of a duration's fields. Each is given by what comes before it, its letter and its weight."""
    fields = (
        f"COALESCE(TRY_CAST(regexp_extract({{0}}, '{before}([0-9.]+){letter}', 1) AS {DECIMAL}), 0) * {weight}"
        for before, letter, weight in units
    )
    return (
        f"CASE WHEN regexp_full_match({{0}}, '{braced(DURATION)}') "
        f"THEN CASE WHEN starts_with({{0}}, '-') THEN -1 ELSE 1 END * ({' + '.join(fields)}) END"
    )


_SHIFT = (
    "CASE WHEN epoch({0}) + CAST({1} AS DOUBLE) * 2629746 + CAST({2} AS DOUBLE) BETWEEN -2.108e11 AND 9.2e12 "
    "THEN {0} + to_months(CAST({1} AS INTEGER)) + to_microseconds(CAST({2} * 1000000 AS BIGINT)) END"
)
#: Their first years end in 1.
_YEARS = {"century": 100, "millennium": 1000}


def _start(start: Op) -> str:
    if (years := _YEARS.get(unit := word_of(start))) is None:
        return f"CAST(date_trunc('{unit}', {{0}}) AS TIMESTAMP)"
    first = f"year({{0}}) - ((year({{0}}) - 1) % {years} + {years}) % {years}"
    return f"CASE WHEN isfinite({{0}}) THEN CAST(make_date({first}, 1, 1) AS TIMESTAMP) ELSE {{0}} END"


def _bound(past: int) -> Callable[[Op], str]:
    def within(place: int, least: int, greatest: int) -> str:
        return f"CAST(least(greatest({{{place}}}, {least}), {greatest}) AS INTEGER)"

    def spelt(op: Op) -> str:
        # The last of the year, month and day is counted in full for an end.
        extra = [past * (place == len(op.args) - 1) for place in range(3)]
        months = f"{within(1, 0, 13)} - {1 - extra[1]}" if op.args[1:] else str(12 * extra[0])
        days = f"{within(2, 0, 32)} - {1 - extra[2]}" if op.args[2:] else "0"
        year = f"{within(0, -290000, 290000)} + CAST({{0}} < 0 AS INTEGER)"
        return (
            "CASE WHEN {0} < -290000 THEN TIMESTAMP '-infinity' WHEN {0} > 290000 THEN TIMESTAMP 'infinity' "
            f"WHEN {{0}} = 0 THEN TIMESTAMP '0001-01-01' "
            f"ELSE make_date({year}, 1, 1) + to_months({months}) + to_days({days}) END"
        )

    return spelt


SPELLINGS: Spellings = {
    ops.CALENDAR_FIELD: "CAST(extract({1} FROM {0}) AS INTEGER)",
    ops.START_OF: _start,
    ops.PERIOD_START: _bound(0),
    ops.PERIOD_END: _bound(1),
    ops.EPOCH: _in_seconds("epoch_us({0})"),
    ops.SHIFT: _SHIFT,
    ops.DURATION_MONTHS: _amount(("", "Y", 12), ("^[^T]*[PY]", "M", 1)),
    ops.DURATION_SECONDS: _amount(("", "D", 86400), ("", "H", 3600), ("[TH]", "M", 60), ("", "S", 1)),
    ops.DURATION_FORM: _FORM,
    ops.INTERVAL_MONTHS: "CAST(year({0}) * 12 + month({0}) AS {type})",
    ops.INTERVAL_SECONDS: _in_seconds(
        "((CAST(day({0}) AS HUGEINT) * 24 + hour({0})) * 60 + minute({0})) * 60000000 + microsecond({0})"
    ),
}
