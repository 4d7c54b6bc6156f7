"""Text in PostgreSQL. The collation "C" goes by code point."""

from ontolive.sql import operations as ops
from ontolive.sql.dialects.regex import constants_of, regex_spellings
from ontolive.sql.dialects.spelling import Spellings, braced
from ontolive.sql.iris import SCHEME
from ontolive.sql.lexical import IRI_CHARACTERS, IRI_HOST, NOT_IRI_SAFE, PLAIN_IRI
from ontolive.sql.regex import Syntax

_REGEX = Syntax("PostgreSQL", end="$", whole_match="\\&", group=r"\{}", max_group=9, max_repeat=255, takes_longest=True)
_BEFORE = "left({0}, strpos({0}, {1}) - 1)"


_ENCODED = r"regexp_replace(upper(encode(convert_to(c, 'UTF8'), 'hex')), '..', '%\&', 'g')"


def _each_escaped(is_kept: str) -> str:
    """The text with each character `c` percent-encoded, unless it meets a condition."""
    return (
        f"(SELECT string_agg(CASE WHEN {is_kept} THEN c ELSE {_ENCODED} END, '' ORDER BY n) "
        "FROM unnest(string_to_array({0}, NULL)) WITH ORDINALITY AS u(c, n))"
    )


# Most texts have none of these characters, or only the common ones.
_SUSPECT = r"[^\-.0-9A-Z_a-z~\u00a0-\ud7ff]"
_COMMON = " /(),:"
_IRI_SAFE = (
    f"CASE WHEN {{0}} !~ '{_SUSPECT}' THEN {{0}} WHEN translate({{0}}, '{_COMMON}', '') !~ '{_SUSPECT}' THEN "
    + "replace(" * len(_COMMON)
    + "{0}"
    + "".join(f", '{c}', '%{ord(c):02X}')" for c in _COMMON)
    + " ELSE "
    + _each_escaped(f"c !~ '{NOT_IRI_SAFE}'")
    + " END"
)
# Each match is a stretch that is valid, or else one character to encode.
_STRETCH = f"({SCHEME}{IRI_HOST}|[{IRI_CHARACTERS}]+|%[0-9A-Fa-f][0-9A-Fa-f]|(?<=^[^#]*)#)|(.)"
_REPAIRED = (
    f"CASE WHEN {{0}} !~ '{PLAIN_IRI}' AND {{0}} ~ '{SCHEME}' THEN (SELECT string_agg(COALESCE(kept, {_ENCODED}), '' "
    f"ORDER BY n) FROM (SELECT m[1], m[2], n FROM regexp_matches({{0}}, '{_STRETCH}', 'g') WITH ORDINALITY AS u(m, n)) "
    "AS v(kept, c, n)) ELSE {0} END"
)
# Takes out one dot segment at a time, from the part between the authority and the query.
_WITHOUT_DOTS = (
    r"(WITH RECURSIVE steps(n, path) AS (SELECT 0, {0} UNION ALL SELECT n + 1, CASE WHEN path ~ '^[^?#]*/\.(/|[?#]|$)' "
    r"THEN regexp_replace(path, '/\.(/|(?=[?#]|$))', '/') "
    r"ELSE regexp_replace(path, '(/(?!\.\./)[^/]*)?/\.\.(/|(?=[?#]|$))', '/') END "
    r"FROM steps WHERE path ~ '^[^?#]*/\.\.?(/|[?#]|$)') SELECT path FROM steps ORDER BY n DESC LIMIT 1)"
)
# PostgreSQL has SHA-1 only in an extension. One row is one of the 80 rounds of a block, and `w` its last 16 words.
_SHA1 = braced(
    """(WITH RECURSIVE message(m) AS (
 SELECT x || '\\x80'::bytea || decode(repeat('00', (119 - length(x) % 64) % 64), 'hex') || int8send(8 * length(x)::int8)
 FROM convert_to(@, 'UTF8') AS x WHERE x IS NOT NULL),
 rounds(n, h, s, w) AS (
 SELECT 0, h, h, '{}'::int8[]
 FROM message, CAST('{1732584193,4023233417,2562383102,271733878,3285377520}' AS int8[]) AS h
 UNION ALL SELECT n + 1, CASE n % 80 WHEN 79 THEN sums ELSE h END, CASE n % 80 WHEN 79 THEN sums ELSE t END,
  word || w[1:15]
 FROM rounds, message, LATERAL (SELECT w[3] # w[8] # w[14] # w[16] AS mix OFFSET 0) AS a,
 LATERAL (SELECT CASE WHEN n % 80 < 16
  THEN ('x' || encode(substr(m, n / 80 * 64 + n % 80 * 4 + 1, 4), 'hex'))::bit(32)::int8
  ELSE ((mix << 1) | (mix >> 31)) & 4294967295 END AS word OFFSET 0) AS b,
 LATERAL (SELECT ARRAY[(((s[1] << 5) | (s[1] >> 27)) + s[5] + word + CASE n % 80 / 20
  WHEN 0 THEN ((s[2] & s[3]) | ((~ s[2]) & s[4])) + 1518500249 WHEN 1 THEN (s[2] # s[3] # s[4]) + 1859775393
  WHEN 2 THEN ((s[2] & s[3]) | (s[2] & s[4]) | (s[3] & s[4])) + 2400959708 ELSE (s[2] # s[3] # s[4]) + 3395469782 END
  ) & 4294967295, s[1], ((s[2] << 30) | (s[2] >> 2)) & 4294967295, s[3], s[4]] AS t OFFSET 0) AS c,
 LATERAL (SELECT ARRAY(SELECT (p + q) & 4294967295 FROM unnest(h, t) AS u(p, q)) AS sums) AS d
 WHERE n < length(m) / 64 * 80)
 SELECT (SELECT string_agg(lpad(to_hex(p), 8, '0'), '' ORDER BY i) FROM unnest(h) WITH ORDINALITY AS u(p, i))
 FROM rounds ORDER BY n DESC LIMIT 1)"""
).replace("@", "{0}")

SPELLINGS: Spellings = {
    **regex_spellings(_REGEX, matches="({0} ~ {1})", replace="regexp_replace({0}, {1}, {2}, 'g')"),
    # Our own patterns mean the same to PostgreSQL as they stand.
    ops.MATCHES: lambda op: f"({{0}} ~ '{braced(constants_of(op)[0])}')",
    ops.COMPARE_TEXTS: '({0} COLLATE "C" {2} {1} COLLATE "C")',
    ops.CODE_POINT_ORDER: '({0} COLLATE "C")',
    ops.DEFAULT_ORDER: '({0} COLLATE "default")',
    ops.ENDS_WITH: "(right({0}, length({1})) = {1})",
    ops.BEFORE: _BEFORE,
    ops.BEFORE_OR_EMPTY: f"CASE WHEN (strpos({{0}}, {{1}}) > 0) THEN {_BEFORE} "
    "WHEN {0} || {1} IS NOT NULL THEN '' END",
    ops.CLAMP_POSITION: "CASE WHEN {0} < 1 THEN 1 WHEN {0} > 2e9 THEN 2e9 ELSE {0} END::int4",
    ops.SUBSTRING: lambda op: "substr(left({0}, {2} - 1), {1})" if op.args[2:] else "substr({0}, {1})",
    ops.TRIM: r"btrim({0}, E' \t\n\r')",
    ops.ASCII_LOWER_CASE: '(lower({0} COLLATE "C") COLLATE "default")',
    ops.LANGUAGE_MATCHES: "CASE {1} WHEN '*' THEN {0} <> '' "
    """ELSE starts_with(lower({0} COLLATE "C") || '-', lower({1} COLLATE "C") || '-') END""",
    ops.HASHES["MD5"]: "md5(convert_to({0}, 'UTF8'))",
    ops.HASHES["SHA1"]: _SHA1,
    **{ops.HASHES[f"SHA{bits}"]: f"encode(sha{bits}(convert_to({{0}}, 'UTF8')), 'hex')" for bits in (256, 384, 512)},
    ops.IRI_ESCAPE: _IRI_SAFE,
    ops.ESCAPE_NON_ASCII: f"CASE WHEN octet_length({{0}}) = length({{0}}) THEN {{0}} "
    f"ELSE {_each_escaped('ascii(c) < 128')} END",
    ops.REMOVE_DOT_SEGMENTS: _WITHOUT_DOTS,
    ops.REPAIR_IRI: _REPAIRED,
    ops.BASE64: "translate(encode({0}, 'base64'), chr(10), '')",
    ops.JOIN_ALL: "string_agg({0}, {1})",
}
