"""The lexical forms of SQL values, which are canonical, in SQL and back in Python.

The SQL counts on the ISO date style and shortest-exact floats, which each connection sets.
"""

import datetime
import math
import re
import struct
from decimal import Decimal
from urllib.parse import unquote

from ontolive.sql.logic import concat, op, sharing, text, verbatim
from ontolive.sql.terms import Term
from ontolive.sql.tree import INTEGERS, Expr, Value
from ontolive.terms import XSD

_DATATYPES = {
    **dict.fromkeys(INTEGERS, "integer"),
    "numeric": "decimal",
    "float4": "double",
    "float8": "double",
    "bool": "boolean",
    "bytea": "hexBinary",
    "date": "date",
    "time": "time",
    "timetz": "time",
    "timestamp": "dateTime",
    "timestamptz": "dateTime",
}
_SCIENTIFIC = "to_char({0}::text::numeric, '9.9999999999999999EEEE')"
_FLOAT = (
    "CASE {0} WHEN 'NaN' THEN 'NaN' WHEN 'Infinity' THEN 'INF' WHEN '-Infinity' THEN '-INF' ELSE "
    f"replace(ltrim(rtrim(split_part({_SCIENTIFIC}, 'e', 1), '0')) || 'E', '.E', '.0E')"
    f" || split_part({_SCIENTIFIC}, 'e', 2)::int4::text END"
)


def _dated(value: str, suffix: str = "") -> str:
    return (
        f"CASE WHEN NOT isfinite({value}) THEN {value}::text WHEN {value} >= '0001-01-01' "
        f"THEN replace({value}::text, ' ', 'T'){suffix} ELSE '-' || "
        f"replace(left({value}::text, -3), ' ', 'T'){suffix} END"
    )


_FORMS = {
    "numeric": "trim_scale({0})::text",
    "float4": _FLOAT,
    "float8": _FLOAT,
    "bytea": "upper(encode({0}, 'hex'))",
    "date": "CASE WHEN {0} >= '0001-01-01' OR NOT isfinite({0}) THEN {0}::text ELSE '-' || left({0}::text, -3) END",
    "timetz": r"regexp_replace({0}::text, '([+-]\d\d)$', '\1:00')",
    "timestamp": _dated("{0}"),
    "timestamptz": _dated("({0} AT TIME ZONE 'UTC')", " || 'Z'"),
}
#: What RFC 3987 leaves out of `iunreserved`, spelt so that Python and PostgreSQL read it alike.
_UNSAFE = (
    r"[\u0001-\u002c/:-@\[-^`\u007b-\u007d\u007f-\u009f\ue000-\uf8ff\ufdd0-\ufdef\ufff0-\uffff\U000f0000-\U0010ffff]"
)
_UNSAFE_PATTERN = re.compile(f"{_UNSAFE}|\0")
_COMMON = " /(),:"
_IRI_SAFE = (
    f"""CASE WHEN {{0}} !~ '{_UNSAFE}' THEN {{0}} WHEN translate({{0}}, '{_COMMON}', '') !~ '{_UNSAFE}' THEN """
    + "replace(" * len(_COMMON)
    + "{0}"
    + "".join(f", '{c}', '%{ord(c):02X}')" for c in _COMMON)
    + f" ELSE (SELECT string_agg(CASE WHEN c !~ '{_UNSAFE}' THEN c ELSE "
    + r"regexp_replace(upper(encode(convert_to(c, 'UTF8'), 'hex')), '..', '%\&', 'g') END, '' ORDER BY n) "
    + "FROM unnest(string_to_array({0}, NULL)) WITH ORDINALITY AS u(c, n)) END"
)
_ALWAYS_SAFE = frozenset({*INTEGERS, "numeric", "float4", "float8", "bool", "bytea", "uuid", "date"})
_CLOCK = r"\d\d:\d\d:\d\d(?:\.\d{0,5}[1-9])?"
_DAY = r"(-?)(\d{4}|[1-9]\d{4})-(\d\d)-(\d\d)"
_CANONICAL = {
    type_: re.compile(pattern, re.ASCII)
    for type_, pattern in {
        "int8": r"0|-?[1-9]\d{0,18}",
        "numeric": r"(?!-0$)-?(?:0|[1-9]\d{0,9999})(?:\.\d{0,9999}[1-9])?|NaN|-?Infinity",
        "bool": "true|false",
        "bytea": "(?:[0-9A-F]{2})*",
        "uuid": "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}",
        "time": f"({_CLOCK})",
        "timetz": rf"({_CLOCK})(?!-00:00)[+-](?:0\d|1[0-5]):[0-5]\d",
        "date": _DAY,
        "timestamp": f"{_DAY}T({_CLOCK})",
        "timestamptz": f"{_DAY}T({_CLOCK})Z",
    }.items()
}


def natural_datatype(type_: str) -> str:
    return XSD + _DATATYPES.get(type_, "string")


def lexical(expr: Expr) -> Expr:
    if expr.type == "text":
        return expr
    if type(expr) is Value and (expr.text is None or expr.type in (*INTEGERS, "bool")):
        return Value(expr.text, "text", expr.parameter)
    return sharing(_FORMS.get(expr.type, "{0}::text"), "text", expr)


def iri_safe(expr: Expr) -> Expr:
    value = lexical(expr)
    if expr.type in _ALWAYS_SAFE:
        return value
    if type(value) is Value:
        return value if value.text is None else value._replace(text=escape_iri(value.text))
    if expr.type == "text":
        return sharing(_IRI_SAFE, "text", value)
    return op("replace(replace({0}, ':', '%3A'), '+', '%2B')", "text", value)


def term_parts(term: Term) -> list[Expr]:
    """The pieces of a term's text, and between them its holes."""
    spell = iri_safe if term.shape.escaped else lexical
    parts: list[Expr] = [text(term.shape.pieces[0])]
    for hole, piece in zip(term.holes, term.shape.pieces[1:], strict=True):
        parts += spell(hole), text(piece)
    return parts


def term_text(term: Term) -> Expr:
    """The IRI, label or lexical form."""
    return concat(term_parts(term))


def matches(value: Expr, pattern: str) -> Expr:
    """A test by one of our own regular expressions."""
    return op(f"({{0}} ~ '{verbatim(pattern)}')", "bool", value)


def escape_iri(value: str) -> str:
    return _UNSAFE_PATTERN.sub(lambda unsafe: "".join(f"%{byte:02X}" for byte in unsafe[0].encode()), value)


def unescape_iri(escaped: str) -> str | None:
    """The value that is escaped in just this way, if there is one."""
    value = unquote(escaped)
    return value if escape_iri(value) == escaped else None


def parse(form: str, type_: str) -> str | None:
    """The value of a type that has this lexical form, in PostgreSQL's input syntax, if there is one."""
    if type_ == "text":
        return form
    if type_ in ("float4", "float8"):
        return _float(form, single=type_ == "float4")
    if type_ in ("date", "timestamp", "timestamptz") and form in ("infinity", "-infinity"):
        return form
    if not (match := _CANONICAL["int8" if type_ in INTEGERS else type_].fullmatch(form)):
        return None
    if type_ in INTEGERS:
        return form if -(bound := 2 ** (8 * int(type_[3]) - 1)) <= int(form) < bound else None
    if type_ in ("time", "timetz"):
        return form if match[1] == "24:00:00" or _is_clock(match[1]) else None
    if type_ in ("date", "timestamp", "timestamptz"):
        return _instant(match, "+00" if type_ == "timestamptz" else "")
    return "\\x" + form if type_ == "bytea" else form


def _is_clock(clock: str) -> bool:
    return clock[:2] < "24" and clock[3] < "6" and clock[6] < "6"


def _instant(match: re.Match[str], zone: str) -> str | None:
    before, year, month, day, *clock = match.groups()
    try:
        # The calendar repeats every 400 years, and has no year 0.
        datetime.date(2000 + (1 - int(year) if before else int(year)) % 400, int(month), int(day))
    except ValueError:
        return None
    if not 0 < int(year) < (4713 if before else 100_000) or not all(map(_is_clock, clock)):
        return None
    return " ".join([f"{year}-{month}-{day}", *(time + zone for time in clock), *(["BC"] if before else [])])


def double_form(value: float) -> str:
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    mantissa, exponent = f"{Decimal(repr(value + 0.0)).normalize():E}".split("E")
    return f"{mantissa}{'' if '.' in mantissa else '.0'}E{int(exponent)}"


def _float(form: str, *, single: bool) -> str | None:
    try:
        value = float(form)
        if single and math.isfinite(value):
            stored = struct.pack("f", value)
            shortest = (float(f"{struct.unpack('f', stored)[0]:.{digits}e}") for digits in range(9))
            value = next(near for near in shortest if abs(near) < 3.40282356e38 and struct.pack("f", near) == stored)
    except (ValueError, OverflowError):
        return None
    return form.replace("INF", "Infinity") if double_form(value) == form else None
