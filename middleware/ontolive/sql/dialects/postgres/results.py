"""The text of result rows in PostgreSQL. SQL cannot raise an error, so a message goes into a cast that fails."""

from ontolive.sql import operations as ops
from ontolive.sql.dialects.spelling import Spellings, braced, placeholders
from ontolive.sql.lexical import VALID_IRI
from ontolive.sql.logic import verbatim
from ontolive.sql.output import DATA_ERROR, NOT_REPRESENTABLE
from ontolive.sql.tree import INTEGERS, Expr, Op

_MAX_ARGUMENTS = 100


def _call(function: str, args: list[Expr], *leading: Expr) -> Expr:
    while len(args) >= _MAX_ARGUMENTS:
        groups = (
            _call(function, args[i : i + _MAX_ARGUMENTS // 2], *leading)
            for i in range(0, len(args), _MAX_ARGUMENTS // 2)
        )
        args = [verbatim("NULLIF({0}, '')", "text", group) for group in groups]
    return verbatim(f"{function}({placeholders(len(leading) + len(args))})", "text", *leading, *args)


def _bare(part: Expr) -> Expr:
    """concat() prints an integer itself, which saves a copy."""
    is_integer = type(part) is Op and part.operation == ops.LEXICAL_FORM and part.args[0].type in INTEGERS
    return part.args[0] if is_integer and type(part) is Op else part


SPELLINGS: Spellings = {
    ops.JOIN_PRESENT: lambda op: _call("concat", [*map(_bare, op.args)] if op.args[1:] else [*op.args]),
    ops.JOIN_SEPARATED: lambda op: _call("concat_ws", [*op.args[1:]], op.args[0]),
    ops.JSON_STRING: "to_json({0})::text",
    ops.XML_ESCAPE: r"CASE WHEN {0} !~ '[&<>\u0001-\u0008\u000b-\u001f\ufffe\uffff]' THEN {0} "
    r"WHEN {0} ~ '[\u0001-\u0008\u000b\u000c\u000e-\u001f\ufffe\uffff]' "
    f"THEN ('{NOT_REPRESENTABLE}' || {{0}})::int4::text "
    "ELSE replace(replace(replace(replace({0}, '&', '&amp;'), '<', '&lt;'), '>', '&gt;'), chr(13), '&#13;') END",
    ops.CSV_FIELD: r"""CASE WHEN {0} ~ '[",\r\n]' THEN '"' || replace({0}, '"', '""') || '"' ELSE {0} END""",
    ops.BLANK_LABEL: "CASE WHEN {0} ~ '^[A-Za-z0-9_][A-Za-z0-9_-]*$' THEN {0} "
    "ELSE 'x.0' || encode(convert_to({0}, 'UTF8'), 'hex') END",
    ops.CHECKED_IRI: f"CASE WHEN {{0}} ~ '{braced(VALID_IRI)}' THEN {{0}} "
    f"ELSE ('{DATA_ERROR}' || {{0}})::int4::text END",
}
