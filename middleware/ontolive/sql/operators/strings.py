"""Functions on strings."""

import itertools
import re
from collections.abc import Iterator, Sequence

from ontolive.errors import Unsupported
from ontolive.sql.lexical import iri_safe
from ontolive.sql.logic import (
    TRUE,
    all_of,
    any_of,
    cast,
    choose,
    concat,
    equal,
    is_true,
    negate,
    op,
    sharing,
    text,
    verbatim,
)
from ontolive.sql.operators import regex
from ontolive.sql.operators.comparison import Outcomes
from ontolive.sql.operators.values import NUMERIC, STRINGS, Operand, first_of, literal, literals, operands
from ontolive.sql.packing import merged
from ontolive.sql.printer import quote_name
from ontolive.sql.terms import COMPUTED, Binding, Case, Term, literal_shape
from ontolive.sql.tree import Expr, Value
from ontolive.terms import RDF_LANG_STRING

TESTS = {
    "CONTAINS": "(strpos({0}, {1}) > 0)",
    "STRSTARTS": "starts_with({0}, {1})",
    "STRENDS": "(right({0}, length({1})) = {1})",
}
PARTS = {"STRBEFORE": "left({0}, strpos({0}, {1}) - 1)", "STRAFTER": "substr({0}, strpos({0}, {1}) + length({1}))"}
# PostgreSQL has SHA-1 only in an extension. One row is one of the 80 rounds of a block, and `w` its last 16 words.
_SHA1 = verbatim(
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
HASHES = {
    "MD5": "md5(convert_to({0}, 'UTF8'))",
    "SHA1": _SHA1,
    **{f"SHA{bits}": f"encode(sha{bits}(convert_to({{0}}, 'UTF8')), 'hex')" for bits in (256, 384, 512)},
}


def language_of(term: Term) -> Expr:
    return term.args[-1] if term.shape.language == COMPUTED else text(term.shape.language)


def tagged(value: Expr, language: Expr) -> Term:
    """A string with a language, or if that is the constant "" without."""
    if type(language) is not Value:
        return Term(literal_shape(RDF_LANG_STRING, COMPUTED), (value, language))
    return Term(literal_shape(RDF_LANG_STRING, language.text), (value,)) if language.text else literal("string", value)


def _like(operand: Operand, value: Expr, *conditions: Expr) -> Case:
    return Case(all_of((operand.when, *conditions)), tagged(value, language_of(operand.case.term)))


def _compatible(left: Binding, right: Binding) -> Iterator[tuple[Operand, Operand, Expr]]:
    for first, second in itertools.product(operands(left, *STRINGS), operands(right, *STRINGS)):
        agree = TRUE if second.kind == "string" else equal(language_of(first.case.term), language_of(second.case.term))
        yield first, second, all_of((first.when, second.when, agree))


def test(function: str, left: Binding, right: Binding) -> Outcomes:
    return [(when, sharing(TESTS[function], "bool", a.value, b.value)) for a, b, when in _compatible(left, right)]


def part(function: str, left: Binding, right: Binding) -> Binding:
    cases = []
    for first, second, when in _compatible(left, right):
        found = op(TESTS["CONTAINS"], "bool", first.value, second.value)
        if first.kind == "string":
            form = f"CASE WHEN {TESTS['CONTAINS']} THEN {PARTS[function]} WHEN {{0}} || {{1}} IS NOT NULL THEN '' END"
            cases.append(_like(first, sharing(form, "text", first.value, second.value), when))
        else:
            cases.append(_like(first, sharing(PARTS[function], "text", first.value, second.value), when, found))
            cases.append(Case(all_of((when, negate(found))), literal("string", text(""))))
    return merged(cases)


def length(argument: Binding) -> Binding:
    return literals((o.when, "integer", op("length({0})", "int4", o.value)) for o in operands(argument, *STRINGS))


def encode_for_uri(argument: Binding) -> Binding:
    """Unlike in an IRI, what is not ASCII is escaped too."""
    beyond_ascii = (
        "CASE WHEN octet_length({0}) = length({0}) THEN {0} ELSE (SELECT "
        "string_agg(CASE WHEN ascii(c) < 128 THEN c ELSE "
        r"regexp_replace(upper(encode(convert_to(c, 'UTF8'), 'hex')), '..', '%\&', 'g') END, '' ORDER BY n) "
        "FROM unnest(string_to_array({0}, NULL)) WITH ORDINALITY AS u(c, n)) END"
    )
    return literals(
        (o.when, "string", sharing(beyond_ascii, "text", iri_safe(o.value))) for o in operands(argument, *STRINGS)
    )


def digest(function: str, argument: Binding) -> Binding:
    return literals((o.when, "string", op(HASHES[function], "text", o.value)) for o in operands(argument, "string"))


def change_case(function: str, argument: Binding, collation: str | None) -> Binding:
    if collation is None:
        raise Unsupported(f"{function} needs a Unicode collation, and this database has none")
    change = "upper" if function == "UCASE" else "lower"
    form = f'({change}({{0}} COLLATE {verbatim(quote_name(collation))}) COLLATE "default")'
    return merged(_like(o, op(form, "text", o.value)) for o in operands(argument, *STRINGS))


def substring(source: Binding, *bounds: Binding) -> Binding:
    start, *count = (
        op("floor({0} + 0.5)", "numeric", first_of([(o.when, o.value) for o in operands(bound, *NUMERIC)], "numeric"))
        for bound in bounds
    )
    clamp = "CASE WHEN {0} < 1 THEN 1 WHEN {0} > 2e9 THEN 2e9 ELSE {0} END::int4"
    ends = [sharing(clamp, "int4", end) for end in (start, *(op("({0} + {1})", "numeric", start, n) for n in count))]
    form = "substr(left({0}, {2} - 1), {1})" if count else "substr({0}, {1})"
    return merged(_like(o, op(form, "text", o.value, *ends)) for o in operands(source, *STRINGS))


def concatenate(arguments: Sequence[Binding]) -> Binding:
    found = [operands(argument, *STRINGS) for argument in arguments]
    value = concat(first_of([(o.when, o.value) for o in choices], "text") for choices in found)
    tags = [[(o.exists, language_of(o.case.term)) for o in choices if o.kind == "tagged"] for choices in found]
    if not tags or not all(tags):
        return literals([(TRUE, "string", value)])
    first, *others = (choose(choices, "text") for choices in tags)
    cases = [
        Case(all_of((when, *(equal(first, other) for other in others))), tagged(value, tag)) for when, tag in tags[0]
    ]
    return merged([*cases, Case(negate(is_true(any_of(case.when for case in cases))), literal("string", value))])


def language_matches(tag: Binding, language_range: Binding) -> Outcomes:
    form = (
        "CASE {1} WHEN '*' THEN {0} <> '' "
        """ELSE starts_with(lower({0} COLLATE "C") || '-', lower({1} COLLATE "C") || '-') END"""
    )
    pairs = itertools.product(operands(tag, "string"), operands(language_range, "string"))
    return [(all_of((a.when, b.when)), sharing(form, "bool", a.value, b.value)) for a, b in pairs]


def _constants(function: str, *arguments: Binding) -> Iterator[tuple[Expr, list[str]]]:
    """The strings that some arguments can be together, which must be known before the query runs."""

    def choices(argument: Binding) -> Iterator[tuple[Expr, str]]:
        for operand in operands(argument, "string"):
            if type(operand.value) is Value:
                yield operand.when, operand.value.text or ""
            elif (domain := operand.case.term.shape.domain) is not None:
                yield from (
                    (all_of((operand.when, equal(operand.value, Value(s, "text", True)))), s) for s in sorted(domain)
                )
            else:
                raise Unsupported(
                    f"the pattern, flags and replacement of {function} must be constants, or come from VALUES"
                )

    for combination in itertools.product(*map(choices, arguments)):
        yield all_of(when for when, _ in combination), [string for _, string in combination]


def matches(source: Binding, *pattern_and_flags: Binding) -> Outcomes:
    return [
        (
            all_of((operand.when, when)),
            op("({0} ~ {1})", "bool", operand.value, Value(translated.pattern, "text", True)),
        )
        for when, (pattern, *flags) in _constants("REGEX", *pattern_and_flags)
        if (translated := regex.translate(pattern, "".join(flags)))
        for operand in operands(source, *STRINGS)
    ]


def replace(source: Binding, *arguments: Binding) -> Binding:
    cases = []
    for when, (pattern, template, *flags) in _constants("REPLACE", *arguments):
        translated = regex.translate(pattern, "".join(flags), ordered=True)
        if translated is None or (written := regex.replacement(template, translated, "".join(flags))) is None:
            continue
        if translated.is_mixed:
            hint = "use a negated class, such as [^/]*, in place of a reluctant quantifier"
            raise Unsupported("REPLACE cannot mix reluctant quantifiers with greedy ones or with |", hint=hint)
        if not re.match(translated.pattern, ""):  # to match the empty string is an error
            parameters = Value(translated.pattern, "text", True), Value(written, "text", True)
            for operand in operands(source, *STRINGS):
                value = op("regexp_replace({0}, {1}, {2}, 'g')", "text", operand.value, *parameters)
                cases.append(_like(operand, cast(value, "text"), when))
    return merged(cases)
