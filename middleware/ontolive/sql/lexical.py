"""The lexical forms of SQL values, which are canonical, in SQL and back in Python."""

import datetime
import math
import re
import struct
from decimal import Decimal, localcontext
from urllib.parse import unquote

from ontolive.sql import operations as ops
from ontolive.sql.logic import concat, op, text
from ontolive.sql.terms import HOLE, Term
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
ZONE = "(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))"
_LEAP_YEAR = "([0-9]{2}(0[48]|[2468][048]|[13579][26])|(0[48]|[2468][048]|[13579][26])00)"
_DAY = (
    "(?!0000)([0-9]{4}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
    f"|{_LEAP_YEAR}-02-29)"
)
_CLOCK = r"(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,40})?|24:00:00(\.0{1,40})?)"
_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)"
#: The lexical forms that have a value, as regular expressions of Python's.
SYNTAX = {
    "integer": "[+-]?[0-9]+",
    "decimal": _DECIMAL,
    "double": _DECIMAL + "([eE][+-]?[0-9]{1,4})?",
    "dateTime": f"{_DAY}T{_CLOCK}{ZONE}?",
    "date": f"{_DAY}{ZONE}?",
    "time": f"{_CLOCK}{ZONE}?",
}
#: A longer numeral has no value.
MAX_DIGITS = 1000
_FIELD = "[0-9]{1,18}"
_SECONDS = rf"({_FIELD}(\.[0-9]{{0,18}})?|\.{_FIELD})S"
_HOURS = f"T({_FIELD}H({_FIELD}M)?({_SECONDS})?|{_FIELD}M({_SECONDS})?|{_SECONDS})"
DURATION = f"-?P(({_FIELD}Y({_FIELD}M)?({_FIELD}D)?|{_FIELD}M({_FIELD}D)?|{_FIELD}D)({_HOURS})?|{_HOURS})"

#: Members of classes in regular expressions: RFC 3987's `ucschar`, and all that may stand anywhere in an IRI.
_UCS = r"\u00a0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef" + "".join(
    rf"\U{plane:04x}{1 if plane == 14 else 0}000-\U{plane:04x}fffd" for plane in range(1, 15)
)
IRI_CHARACTERS = f"!$&-;=?-Z_a-z~{_UCS}"
#: The only place for brackets, which follows the scheme.
IRI_HOST = r"(?://(?:[!$&-.0-;=A-Z_a-z~]*@)?\[[0-9A-Fa-f:.]+\])?"
_IRI_PART = f"(?:[{IRI_CHARACTERS}]|%[0-9A-Fa-f][0-9A-Fa-f])*"
VALID_IRI = f"^[A-Za-z][A-Za-z0-9+.-]*:{IRI_HOST}{_IRI_PART}(?:#{_IRI_PART})?$"
#: An absolute IRI that every syntax can write, though it may not be valid.
WRITABLE_IRI = r'^[A-Za-z][A-Za-z0-9+.-]*:[^\u0001-\u0020<>"{}|\\^`]*$'
_PLAIN_PART = "(?:[!$&-;=?-Z_a-z~]|%[0-9A-Fa-f][0-9A-Fa-f])*"
#: A short pattern that most valid IRIs match, and no others.
PLAIN_IRI = f"^[A-Za-z][A-Za-z0-9+.-]*:{_PLAIN_PART}(?:#{_PLAIN_PART})?$"
#: What is not in RFC 3987's `iunreserved`.
NOT_IRI_SAFE = rf"[^\-.0-9A-Z_a-z~{_UCS}]"
_UNSAFE_PATTERN = re.compile(NOT_IRI_SAFE)
_ALWAYS_SAFE = frozenset({*INTEGERS, "numeric", "float4", "float8", "bool", "bytea", "uuid", "date"})
_CANONICAL_CLOCK = r"\d\d:\d\d:\d\d(?:\.\d{0,5}[1-9])?"
_CANONICAL_DAY = r"(-?)(\d{4}|[1-9]\d{4})-(\d\d)-(\d\d)"
_CANONICAL = {
    type_: re.compile(pattern, re.ASCII)
    for type_, pattern in {
        "int8": r"0|-?[1-9]\d{0,18}",
        "numeric": r"(?!-0$)-?(?:0|[1-9]\d{0,9999})(?:\.\d{0,9999}[1-9])?|NaN|-?Infinity",
        "bool": "true|false",
        "bytea": "(?:[0-9A-F]{2})*",
        "uuid": "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}",
        "time": f"({_CANONICAL_CLOCK})",
        "timetz": rf"({_CANONICAL_CLOCK})(?!-00:00)[+-](?:0\d|1[0-5]):[0-5]\d",
        "date": _CANONICAL_DAY,
        "timestamp": f"{_CANONICAL_DAY}T({_CANONICAL_CLOCK})",
        "timestamptz": f"{_CANONICAL_DAY}T({_CANONICAL_CLOCK})Z",
    }.items()
}


def natural_datatype(type_: str) -> str:
    return XSD + _DATATYPES.get(type_, "string")


def lexical(expr: Expr) -> Expr:
    if expr.type == "text":
        return expr
    if type(expr) is Value and (expr.text is None or expr.type in (*INTEGERS, "bool")):
        return Value(expr.text, "text", expr.parameter)
    return op(ops.LEXICAL_FORM, "text", expr)


def iri_safe(expr: Expr) -> Expr:
    value = lexical(expr)
    if expr.type in _ALWAYS_SAFE:
        return value
    if type(value) is Value:
        return value if value.text is None else value._replace(text=escape_iri(value.text))
    return op(ops.IRI_ESCAPE if expr.type == "text" else ops.IRI_ESCAPE_TIME, "text", value)


def term_parts(term: Term) -> list[Expr]:
    """The pieces of a term's text, and between them its holes."""
    shape = term.shape
    parts: list[Expr] = [text(shape.pieces[0])]
    for place, (hole, piece) in enumerate(zip(term.holes, shape.pieces[1:], strict=True)):
        parts += iri_safe(hole) if shape.escaped and place not in shape.safe else lexical(hole), text(piece)
    return parts


def term_text(term: Term) -> Expr:
    """The IRI, label or lexical form."""
    shape = term.shape
    if len(shape.pieces) == 1:
        return text(shape.pieces[0])
    if shape.pieces == HOLE and not shape.escaped and type(value := lexical(term.args[0])) is not Value:
        return value
    return concat(term_parts(term))


def matches(value: Expr, pattern: str) -> Expr:
    """A test by one of our own regular expressions."""
    return op(ops.MATCHES, "bool", value, Value(pattern, "regex"))


def percent_encoded(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode())


def escape_iri(value: str) -> str:
    return _UNSAFE_PATTERN.sub(lambda unsafe: percent_encoded(unsafe[0]), value)


def unescape_iri(escaped: str) -> str | None:
    """The value that is escaped in just this way, if there is one."""
    value = unquote(escaped)
    return value if escape_iri(value) == escaped else None


def parse(form: str, type_: str) -> str | None:
    """The value of a type that has this lexical form, in the syntax of `tree.Value`, if there is one."""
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


def duration_value(form: str) -> tuple[str, str]:
    """The months and the seconds of a valid xsd:duration."""
    days, _, clock = form.partition("T")
    fields = {
        (is_clock, unit): Decimal(n)
        for is_clock, part in enumerate((days, clock))
        for n, unit in re.findall("([0-9.]+)(.)", part)
    }
    weights = {(0, "D"): 86400, (1, "H"): 3600, (1, "M"): 60, (1, "S"): 1}
    with localcontext(prec=60):
        seconds = sum((fields.get(field, 0) * weight for field, weight in weights.items()), Decimal())
        sign = -1 if form.startswith("-") else 1
        months = int(fields.get((0, "Y"), 0) * 12 + fields.get((0, "M"), 0))
        return str(sign * months), f"{sign * seconds:f}" if seconds else "0"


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
    except (ValueError, OverflowError, StopIteration):  # the last, if it is beyond a float4
        return None
    return form.replace("INF", "Infinity") if double_form(value) == form else None
