"""Text in Trino, whose regular expressions are in Java's syntax, and the text of result rows."""

import functools
import re
from collections.abc import Callable

from ontolive.sql import operations as ops
from ontolive.sql.dialects.regex import constants_of, regex_spellings
from ontolive.sql.dialects.spelling import Refused, Spellings, braced, placeholders
from ontolive.sql.dialects.trino.lambdas import let
from ontolive.sql.iris import SCHEME
from ontolive.sql.lexical import IRI_CHARACTERS, IRI_HOST, NOT_IRI_SAFE, VALID_IRI, lexical
from ontolive.sql.logic import verbatim
from ontolive.sql.output import DATA_ERROR, NOT_REPRESENTABLE
from ontolive.sql.regex import Syntax
from ontolive.sql.tree import Expr, Op

_REGEX = Syntax(
    "Trino",
    code_points=(r"\u{:04X}", "{:c}"),
    start=r"\A",
    end=r"\z",
    line_start=r"(?:\A|(?<=\n))",
    line_end=r"(?:\z|(?=\n))",
    max_repeat=100_000,
    group="${}",
    whole_match="$0",
    special="\\$",
    max_group=9,
)


def pattern(own: str) -> str:
    """A pattern of our own, in Python's syntax, as a constant in a format string."""
    java = re.sub(r"\\U(\w{8})", lambda code: chr(int(code[1], 16)), own)
    java = re.sub(r"^(\(?)\^", r"\1\\A", java)
    return "'" + braced(re.sub(r"(?<!\\)\$$", r"\\z", java)).replace("'", "''") + "'"


def matches(text: str, own: str) -> str:
    return f"regexp_like({text}, {pattern(own)})"


_ENCODED = "regexp_replace(to_hex(to_utf8(found[{}])), '..', '%$0')"


def _escaped(unsafe: str) -> str:
    return f"regexp_replace({{0}}, {pattern(f'({unsafe}+)')}, found -> {_ENCODED.format(1)})"


# Each match is the start, which may have a host in brackets, or else a character to encode. Only the first # may stay.
_INVALID = pattern(f"({SCHEME}{IRI_HOST})|([^#%{IRI_CHARACTERS}]|%(?![0-9A-Fa-f][0-9A-Fa-f]))")
_REPAIRED = (
    f"CASE WHEN {matches('{0}', SCHEME)} THEN regexp_replace("
    f"regexp_replace({{0}}, {_INVALID}, found -> COALESCE(found[1], {_ENCODED.format(2)})), "
    "'#(.*)', found -> '#' || replace(found[1], '#', '%23')) ELSE {0} END"
)


@functools.cache
def _case(function: str, change: Callable[[str], str], text: str = "{0}") -> str:
    """Trino maps each character to one other, so those that become several are listed."""
    special = [chr(code) for code in range(0x80, 0xFB18) if len(change(chr(code))) > 1]
    listed = "".join(f"WHEN '{character}' THEN '{change(character)}' " for character in special)
    changed = f"found -> CAST(CASE found[1] {listed}END AS varchar)"
    return f"{function}(regexp_replace({text}, '([{''.join(special)}])', {changed}))"


_CASED, _IGNORABLE = r"[\p{Lu}\p{Ll}\p{Lt}]", r"[\p{Mn}\p{Me}\p{Cf}\p{Lm}\p{Sk}'.:\u00b7\u2018\u2019]*"
_FINAL_SIGMA = f"regexp_replace({{0}}, {pattern(f'({_CASED}{_IGNORABLE})Σ(?!{_IGNORABLE}{_CASED})')}, '$1ς')"
# A last segment of dots leaves its slash behind, so an empty segment is put after it.
_WITHOUT_DOTS = let(
    r"reduce(split(regexp_replace(substr(path, 2), '(\A|/)\.\.?\z', '$0/'), '/'), CAST('' AS varchar), (done, part) -> "
    r"CASE part WHEN '.' THEN done WHEN '..' THEN regexp_replace(done, '/[^/]*\z', '') ELSE done || '/' || part END, "
    "done -> done) || substr(whole, length(path) + 1)",
    whole="{0}",
    path=r"regexp_extract(whole, '\A[^?#]*')",
)
_NOT_IN_XML = r"\u0000-\u0008\u000b\u000c\u000e-\u001f\ufffe\uffff"
_MARKUP, _CSV_SPECIAL = r"&<>\r", r'[",\r\n]'
#: A function takes at most 127 arguments, and an array 254 elements.
_MAX_ARGUMENTS = 100


def _joined(separator: Expr, parts: list[Expr]) -> Expr:
    while len(parts) > _MAX_ARGUMENTS:
        groups = (_joined(separator, parts[i : i + _MAX_ARGUMENTS]) for i in range(0, len(parts), _MAX_ARGUMENTS))
        parts = [verbatim("NULLIF({0}, '')", "text", group) for group in groups]
    return verbatim(f"concat_ws({placeholders(len(parts) + 1)})" if parts else "''", "text", separator, *parts)


def _present(join: Op) -> Expr:
    return _joined(verbatim("''", "text"), [*map(lexical, join.args)])


SPELLINGS: Spellings = {
    **regex_spellings(_REGEX, matches="regexp_like({0}, {1})", replace="regexp_replace({0}, {1}, {2})"),
    ops.MATCHES: lambda op: matches("{0}", constants_of(op)[0]),
    ops.ENDS_WITH: "starts_with(reverse({0}), reverse({1}))",
    ops.SUBSTRING: lambda op: "substr({0}, {1}, {2} - {1})" if op.args[2:] else "substr({0}, {1})",
    ops.TRIM: "trim({0}, ' ' || chr(9) || chr(10) || chr(13))",
    ops.UPPER_CASE: lambda op: _case("upper", str.upper),
    ops.LOWER_CASE: lambda op: _case("lower", str.lower, _FINAL_SIGMA),
    ops.LANGUAGE_MATCHES: "CASE {1} WHEN '*' THEN {0} <> '' ELSE starts_with(lower({0}) || '-', lower({1}) || '-') END",
    **{ops.HASHES[name]: f"lower(to_hex({name.lower()}(to_utf8({{0}}))))" for name in ops.HASHES},
    ops.HASHES["SHA384"]: Refused("Trino has no SHA384", "use SHA256 or SHA512"),
    ops.BASE64: "to_base64({0})",
    ops.IRI_ESCAPE: _escaped(NOT_IRI_SAFE),
    ops.ESCAPE_NON_ASCII: _escaped(r"[^\u0000-\u007f]"),
    ops.REPAIR_IRI: _REPAIRED,
    ops.REMOVE_DOT_SEGMENTS: _WITHOUT_DOTS,
    ops.JOIN_PRESENT: _present,
    ops.JOIN_SEPARATED: lambda op: _joined(op.args[0], [*op.args[1:]]),
    ops.JSON_STRING: "json_format(CAST({0} AS json))",
    ops.XML_ESCAPE: f"CASE WHEN NOT {matches('{0}', f'[{_MARKUP}{_NOT_IN_XML}]')} THEN {{0}} "
    f"WHEN {matches('{0}', f'[{_NOT_IN_XML}]')} THEN fail('{NOT_REPRESENTABLE}') "
    "ELSE replace(replace(replace(replace({0}, '&', '&amp;'), '<', '&lt;'), '>', '&gt;'), chr(13), '&#13;') END",
    ops.CSV_FIELD: f"CASE WHEN {matches('{0}', _CSV_SPECIAL)} "
    """THEN '"' || replace({0}, '"', '""') || '"' ELSE {0} END""",
    ops.BLANK_LABEL: f"CASE WHEN {matches('{0}', '^[A-Za-z0-9_][A-Za-z0-9_-]*$')} THEN {{0}} "
    "ELSE 'x.0' || lower(to_hex(to_utf8({0}))) END",
    ops.CHECKED_IRI: f"CASE WHEN NOT {matches('{0}', VALID_IRI)} THEN fail('{DATA_ERROR}' || {{0}}) ELSE {{0}} END",
}
