"""The ways in which a text file writes numbers, dates and truth values, each with the SQL that reads it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ontolive.sql.dialects.decimals import DECIMAL

DAY_FIRST, MONTH_FIRST, POINT, COMMA = "day-first", "month-first", "decimal-point", "decimal-comma"


class Notation(NamedTuple):
    """The pattern means the same to Python and to RE2. The SQL has `@` for the text, and gives NULL for a bad value."""

    kind: str
    pattern: re.Pattern[str]
    sql: str
    #: The convention that it follows, where another would read the same text otherwise.
    convention: str = ""


def _notation(kind: str, pattern: str, sql: str, convention: str = "") -> Notation:
    return Notation(kind, re.compile(pattern, re.ASCII), sql, convention)


def _numbers() -> Iterator[Notation]:
    """Digits after a zero or a plus, and very long runs of them, are codes and telephone numbers, and stay text."""
    whole = r"(?:0|[1-9]\d{0,17})"
    yield _notation("number", f"-?{whole}", "TRY_CAST(@ AS BIGINT)")
    yield _notation("number", r"-?(?:0|[1-9]\d{0,9})(?:\.\d{1,5})?", "TRY_CAST(@ AS DECIMAL(15, 5))", POINT)
    for convention, point, group in ((POINT, r"\.", ","), (COMMA, ",", ".")):
        marks = f"{group}'\u2019\u00a0\u202f"
        grouped = rf"(?:{whole}|[1-9]\d{{0,2}}(?:[{marks}]\d{{3}}){{1,5}})"
        spaced = rf"(?:{grouped}|[1-9]\d{{0,2}}(?: \d{{3}}){{1,5}})?"
        bare = f"""translate(@, ',{marks.lstrip(",").replace("'", "''")} ', '{"." * (convention == COMMA)}')"""
        yield _notation("number", f"-?{grouped}", f"TRY_CAST({bare} AS BIGINT)", convention)
        exact = rf"-?{grouped}|[-+]?{spaced}{point}\d{{1,18}}"
        yield _notation("number", exact, f"TRY_CAST({bare} AS {DECIMAL})", convention)
        inexact = (
            rf"{exact}|[-+]?{whole}(?:{point}\d+|(?:{point}\d+)?[eE][-+]\d+|{point}\d+[eE]\d+)|-?(?i:inf|infinity)"
        )
        yield _notation("number", inexact, f"TRY_CAST({bare} AS DOUBLE)", convention)


_ISO_DAY, _CLOCK = r"\d{4}-\d\d-\d\d", r"\d\d?:\d\d(?::\d\d(?:\.\d{1,6}0*)?)?"
_NAMED_MONTHS = [form for name in ("%b", "%B") for form in (f"%d {name} %Y", f"%d-{name}-%Y", f"{name} %d, %Y")]
#: Dates and times as ISO 8601 writes them.
ISO = (
    _notation("date", _ISO_DAY, "TRY_CAST(@ AS DATE)"),
    _notation("date", f"{_ISO_DAY}(?:[T ]{_CLOCK})?", "TRY_CAST(@ AS TIMESTAMP)"),
    _notation("date", rf"{_ISO_DAY}[T ]{_CLOCK}(?:Z|[-+]\d\d(?::?\d\d)?)", "TRY_CAST(@ AS TIMESTAMPTZ)"),
    _notation("time", r"\d\d:\d\d:\d\d(?:\.\d{1,6})?", "TRY_CAST(@ AS TIME)"),
)


def _dates() -> Iterator[Notation]:
    yield from ISO
    year_first, year_last = r"(\d{4})[-./](\d\d?)[-./](\d\d?)", r"(\d\d?)[-./](\d\d?)[-./](\d{4})"
    orders = (year_first, r"\1-\2-\3", ""), (year_last, r"\3-\2-\1", DAY_FIRST), (year_last, r"\3-\1-\2", MONTH_FIRST)
    for day, order, convention in orders:
        iso = f"regexp_replace(@, '^{day},?', '{order}')"
        yield _notation("date", day, f"TRY_CAST({iso} AS DATE)", convention)
        yield _notation("date", f"{day}(?:,? {_CLOCK})?", f"TRY_CAST({iso} AS TIMESTAMP)", convention)
        twelve_hours = f"try_strptime({iso}, ['%Y-%m-%d %I:%M %p', '%Y-%m-%d %I:%M:%S %p'])"
        yield _notation("date", rf"{day},? \d\d?:\d\d(?::\d\d)? [AaPp][Mm]", twelve_hours, convention)
    named = r"\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}|[A-Za-z]{3,9} \d\d?, \d{4}"
    yield _notation("date", named, f"CAST(try_strptime(@, {_NAMED_MONTHS}) AS DATE)")
    timed = [form + clock for form in _NAMED_MONTHS for clock in (" %H:%M", " %H:%M:%S")]
    yield _notation("date", f"(?:{named}) {_CLOCK}", f"try_strptime(@, {timed})")


#: Its century is anyone's guess.
SHORT_YEAR = _notation("date", r"(?:\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d|\d\d?-[A-Za-z]{3}-\d\d)(?: \d\d?:.*)?", "@")
#: It stays text: a unit may differ from row to row.
WITH_UNIT = _notation(
    "number",
    "-?[$\u00a3\u00a5\u20ac] ?-?[0-9.,]+|-?[0-9.,]+ ?[$%\u00a3\u20ac]|[-.,]*[\uff10-\uff19][\uff0d-\uff19.,]*",
    "@",
)
#: Of those that fit a column, the first is taken.
ALL = (
    *_numbers(),
    *_dates(),
    _notation("truth value", "(?i:true|false)", "TRY_CAST(@ AS BOOLEAN)"),
    SHORT_YEAR,
    WITH_UNIT,
)
