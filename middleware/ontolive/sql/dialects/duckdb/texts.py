"""Text in DuckDB, whose regular expressions are RE2's, and the text of result rows."""

import functools
import re
from collections.abc import Callable

from ontolive.sql import operations as ops
from ontolive.sql.dialects.duckdb.lambdas import each_character, let
from ontolive.sql.dialects.regex import constants_of, regex_spellings
from ontolive.sql.dialects.spelling import Refused, Spellings, braced, call
from ontolive.sql.lexical import NOT_IRI_SAFE, VALID_IRI
from ontolive.sql.output import DATA_ERROR, NOT_REPRESENTABLE
from ontolive.sql.regex import Syntax

_REGEX = Syntax(
    "DuckDB",
    code_points=(r"\x{{{:X}}}", r"\x{{{:X}}}"),
    end=r"\z",
    line_start="(?m:^)",
    line_end="(?m:$)",
    nothing=r"[^\x00-\x{10FFFF}]",
    max_repeat=1000,
    has_back_references=False,
    has_look_around=False,
    group=r"\{}",
    whole_match=r"\0",
    max_group=9,
)
_IS_ASCII = "strlen({0}) = length({0})"


def _matches(text: str, pattern: str) -> str:
    """For a pattern of our own, in Python's syntax."""
    in_re2 = re.sub(r"\\u(\w{4})|\\U(\w{8})", lambda code: rf"\x{{{code[1] or code[2]}}}", pattern)
    quoted = in_re2.replace("'", "''")
    return f"regexp_matches({text}, '{braced(quoted)}')"


def _escaped(is_unsafe: str) -> str:
    """url_encode is right for all of ASCII, and would encode every other character too."""
    each = each_character("{0}", f"CASE WHEN {is_unsafe} THEN url_encode(c) ELSE c END")
    return f"CASE WHEN {_IS_ASCII} THEN url_encode({{0}}) ELSE {each} END"


@functools.cache
def _case(function: str, change: Callable[[str], str], special: str = "") -> str:
    """DuckDB maps each character to one other, so those that become several are listed."""
    characters = (chr(code) for code in range(0x80, 0xFB18) if len(change(chr(code))) > 1)
    listed = "".join(f"WHEN c = '{character}' THEN '{change(character)}' " for character in characters)
    each = each_character("{0}", f"CASE WHEN c < chr(128) THEN {function}(c) {special}{listed}ELSE {function}(c) END")
    return f"CASE WHEN {_IS_ASCII} THEN {function}({{0}}) ELSE {each} END"


_CASED, _IGNORABLE = r"[\p{Lu}\p{Ll}\p{Lt}]", r"[\p{Mn}\p{Me}\p{Cf}\p{Lm}\p{Sk}'.:^`\u00b7\u2018\u2019]*"
_FINAL_SIGMA = (
    f"WHEN c = chr(931) AND {_matches('left({0}, i - 1)', f'{_CASED}{_IGNORABLE}$')} "
    f"AND NOT {_matches('substr({0}, i + 1)', f'^{_IGNORABLE}{_CASED}')} THEN chr(962) "
)
# A last segment of dots leaves its slash behind, so an empty segment is put after it.
_WITHOUT_DOTS = let(
    "list_reduce(string_split(regexp_replace(path, '/\\.\\.?$', '\\0/'), '/'), lambda done, segment: CASE segment "
    "WHEN '.' THEN done WHEN '..' THEN regexp_replace(done, '/[^/]*$', '') ELSE done || '/' || segment END) "
    "|| substr({0}, length(path) + 1)",
    path="regexp_extract({0}, '^[^?#]*')",
)
_NOT_IN_XML = r"\u0000-\u0008\u000b\u000c\u000e-\u001f\ufffe\uffff"
_MARKUP, _CSV_SPECIAL = r"&<>\r", r'[",\r\n]'

SPELLINGS: Spellings = {
    **regex_spellings(_REGEX, matches="regexp_matches({0}, {1})", replace="regexp_replace({0}, {1}, {2}, 'g')"),
    ops.MATCHES: lambda op: _matches("{0}", constants_of(op)[0]),
    ops.CONTAINS: "contains({0}, {1})",
    ops.ENDS_WITH: "ends_with({0}, {1})",
    ops.SUBSTRING: lambda op: "substr(left({0}, {2} - 1), {1})" if op.args[2:] else "substr({0}, {1})",
    ops.TRIM: "trim({0}, ' ' || chr(9) || chr(10) || chr(13))",
    ops.UPPER_CASE: lambda op: _case("upper", str.upper),
    ops.LOWER_CASE: lambda op: _case("lower", str.lower, _FINAL_SIGMA),
    ops.LANGUAGE_MATCHES: "CASE {1} WHEN '*' THEN {0} <> '' ELSE starts_with(lower({0}) || '-', lower({1}) || '-') END",
    **{ops.HASHES[name]: f"{name.lower()}({{0}})" for name in ("MD5", "SHA1", "SHA256")},
    **{ops.HASHES[name]: Refused(f"DuckDB has no {name}", "use SHA256") for name in ("SHA384", "SHA512")},
    ops.IRI_ESCAPE: _escaped(_matches("c", NOT_IRI_SAFE)),
    ops.ESCAPE_NON_ASCII: f"CASE WHEN {_IS_ASCII} THEN {{0}} ELSE "
    + each_character("{0}", "CASE WHEN strlen(c) > 1 THEN url_encode(c) ELSE c END")
    + " END",
    ops.REMOVE_DOT_SEGMENTS: _WITHOUT_DOTS,
    ops.JOIN_ALL: "string_agg({0}, {1})",
    ops.JOIN_PRESENT: call("concat"),
    ops.JSON_STRING: "CAST(to_json(CAST({0} AS VARCHAR)) AS VARCHAR)",
    ops.XML_ESCAPE: f"CASE WHEN NOT {_matches('{0}', f'[{_MARKUP}{_NOT_IN_XML}]')} THEN {{0}} "
    f"WHEN {_matches('{0}', f'[{_NOT_IN_XML}]')} THEN error('{NOT_REPRESENTABLE}') "
    "ELSE replace(replace(replace(replace({0}, '&', '&amp;'), '<', '&lt;'), '>', '&gt;'), chr(13), '&#13;') END",
    ops.CSV_FIELD: f"CASE WHEN {_matches('{0}', _CSV_SPECIAL)} "
    """THEN '"' || replace({0}, '"', '""') || '"' ELSE {0} END""",
    ops.BLANK_LABEL: "CASE WHEN regexp_full_match({0}, '[A-Za-z0-9_][A-Za-z0-9_-]*') THEN {0} "
    "ELSE 'x.0' || lower(hex(encode({0}))) END",
    ops.CHECKED_IRI: f"CASE WHEN NOT {_matches('{0}', VALID_IRI)} THEN error('{DATA_ERROR}' || {{0}}) ELSE {{0}} END",
}
