"""Every operator, on awkward values of every type: another engine gives PostgreSQL's terms, or refuses by name."""

import json
from decimal import Decimal

import pytest

from ontolive import Engine, Unsupported
from tests.support.databases import execute
from tests.support.engines import OTHER_ENGINES
from tests.support.examples import PREFIX, write_files
from tests.trino.refusals import READABLE

COLUMNS = {
    "i int4": "0, 1, -7, 3, 2147483647, -2147483648",
    "l int8": "0, -1, 9007199254740993, 9223372036854775807",
    "n numeric": "0, 0.5, -2.5, 100, 0.000001, 123456789.123456789, 0.1, 314.159265358979323846::numeric(30, 18)",
    "d float8": "0, '-0', 0.1, -2.5, 1e20, 1e-7, 123456.789, 1e308, 1e-100, 'NaN', 'Infinity', '-Infinity', 1e15, 100",
    "f float4": "0.1, 16777216, 3.4e38, 'NaN', -1.5",
    "b bool": "true, false",
    "x bytea": r"'\x', '\x00ff5c'",
    "u uuid": "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'",
    "day date": "'2024-02-29', '0001-01-01', '1500-03-01', '12345-06-07', 'infinity'",
    "at timestamp": "'2024-02-29 23:59:59.5', '1969-12-31 00:00:00', '2000-01-01 10:20:30.000001', '-infinity'",
    "tz timestamptz": "'2024-03-01 00:30:00+02', '1900-01-01 00:00:00+00'",
    "clock time": "'00:00:00', '13:14:15.25'",
    "zoned timetz": "'13:14:15+02', '01:00:00-03:30'",
    "s text": r"""'', 'a', 'Ab c/d', 'straße ǆ ŉ', 'ΟΔΟΣ ΣΑΣ. İ', E'é\u0301😀\ue000',
        E'q"\\\n<&>\t,\r''%', ' 12 ', 'a.b'""",
    "w text": """'12', '+007', '-1.50', '.5', '1e3', '1e9999', 'INF', 'nan', 'true', '0', '2024-02-30', '2024-02-29Z',
        '0000-01-01', '2024-02-29T24:00:00-05:30', '2024-01-02T03:04:05.678+14:00', '23:00:00-02:00', '1_000',
        '-0044-03-15', '-0044-03-15T10:00:00+01:00'""",
    "e text": "'P1Y2M', '-P1DT25H0.5S', 'PT0S', 'PT90M', 'P', 'P1M1Y'",
    "span interval": "'1 year 14 months 3 days 25:00:01.5', '0', '-90 minutes'",
    "p text": "'a/b/../c', './x/.', '../../y?q=/../#/.', '/a//../b/..', '//h/./', '', 'http://o/a/../b', 'a b', 'http://o/a|%zz#é#'",
}
NAMES = [column.split()[0] for column in COLUMNS]
NUMBERS, INSTANTS = ("i", "l", "n", "d", "f"), ("day", "at", "tz", "clock", "zoned")
CASTS = ("string", "boolean", "integer", "decimal", "float", "double", "date", "dateTime", "time")
OBDA = "https://w3id.org/obda/functions#"
SHIFTS = (
    "+ 'P1Y1M'^^xsd:yearMonthDuration",
    "- 'P1DT0.5S'^^xsd:dayTimeDuration",
    "- '2000-01-01T00:00:00+01:00'^^xsd:dateTime",
)
#: Columns, and expressions over a value `?a` of each.
UNARY = [
    (NAMES, "?a | STR(?a) | IF(?a, 1, 0)"),
    (NUMBERS, "-?a | ABS(?a) | CEIL(?a) | FLOOR(?a) | ROUND(?a)"),
    (("i", "n"), "SUBSTR('abcdef', 2, ?a) | SUBSTR('abcdef', ?a)"),
    (("i", "l", "n", "b", "w", *INSTANTS), " | ".join(f"xsd:{name}(?a)" for name in CASTS)),
    (
        ("d", "f"),
        "xsd:string(?a) | xsd:float(?a) | xsd:double(?a) | IF(ABS(?a) < 1e9 && ABS(?a) > 1e-9, xsd:decimal(?a), 0)",
    ),
    (INSTANTS, "YEAR(?a) | MONTH(?a) | DAY(?a) | HOURS(?a) | MINUTES(?a) | SECONDS(?a) | TZ(?a) | TIMEZONE(?a)"),
    (("day", "at", "tz"), "?a < '2024-02-29T23:00:00Z'^^xsd:dateTime | ?a >= '2024-02-29+01:00'^^xsd:date"),
    (("w",), " | ".join(f"{f}(xsd:dateTime(?a))" for f in ("DAY", "HOURS", "MINUTES", "SECONDS", "TZ", "TIMEZONE"))),
    (
        ("s",),
        "STRLEN(?a) | UCASE(?a) | LCASE(?a) | ENCODE_FOR_URI(?a) | MD5(?a) | SHA1(?a) | SHA256(?a) | SUBSTR(?a, 2)",
    ),
    (("s",), r"REGEX(?a, '^[\\p{Lu}é]', 'i') | REGEX(?a, '^<.*$', 'm') | REPLACE(?a, '(\\w)(.)', '$2\\\\\\$$1$0')"),
    (("s",), "REPLACE(?a, 'a|ab|[^a]+', '[$0]') | LANGMATCHES(?a, 'A') | STRLANG('x', ?a) | xsd:integer(?a)"),
    (("day", "at", "tz"), " | ".join(f"?a {change}" for change in SHIFTS)),
    (("at", "tz"), " | ".join(f"<{OBDA}dateTrunc>(?a, '{unit}')" for unit in ("second", "week", "decade", "century"))),
    (("at", "tz"), " | ".join(f"<{OBDA}{unit}-from-dateTime>(?a)" for unit in ("week", "century", "milliseconds"))),
    (("day", "at"), "YEAR(?a) = 2024 && MONTH(?a) = 2 | YEAR(?a) < 1970 | YEAR(?a) = -44"),
    (("e",), "xsd:duration(?a) | xsd:dayTimeDuration(?a) * 2 | xsd:duration(?a) = 'P14M'^^xsd:duration"),
    (("p",), "IRI(?a) | STRDT('x', IRI(?a))"),
]
BINARY = [
    *(((a, b), "?a + ?b | ?a - ?b | ?a < ?b | ?a = ?b | ?a >= ?b") for a in NUMBERS for b in NUMBERS if a <= b),
    *((pair, "?a * ?b | ?a / ?b") for pair in (("i", "i"), ("n", "i"), ("n", "n"), ("d", "d"), ("f", "n"))),
    (
        ("s", "s"),
        "?a < ?b | CONTAINS(?a, ?b) | STRSTARTS(?a, ?b) | STRENDS(?a, ?b) | STRBEFORE(?a, ?b) | STRAFTER(?a, ?b)",
    ),
    (("n", "i"), "?a * 0.25 * ?b | ?b * ?b * 1.5 | -2.5 * (?a - 1)"),
    (("at", "tz"), "?a < ?b | ?a = ?b"),
]


@pytest.fixture(scope="module", params=OTHER_ENGINES)
def engines(request, scratch, tmp_path_factory):
    lines, folder = [], tmp_path_factory.mktemp("dialects")
    execute(scratch, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    for column, values in COLUMNS.items():
        name, type_ = column.split()
        rows = f"SELECT id::int4, v FROM unnest(ARRAY[{values}]::{type_}[]) WITH ORDINALITY AS t(v, id)"
        execute(scratch, f"CREATE TABLE t_{name} AS {rows}")
        lines.append(f":{{id}} :{name} {{v}} ; :{name}Page :page/{{v}} <- SELECT id, v FROM t_{name}")
    if request.param == "trino":
        execute(scratch, READABLE)
    files = write_files(folder, "\n".join(lines))
    with (
        Engine(db=scratch, **files) as postgres,
        Engine(**OTHER_ENGINES[request.param](scratch, folder), **files) as other,
    ):
        yield postgres, other


def solutions(engine, query):
    return json.loads(b"".join(engine.query(f"BASE <http://h/b/c/d> {PREFIX}{query}").serialize("json")))["results"][
        "bindings"
    ]


def is_near(ours, theirs):
    """Engines round a quotient or a product at different places."""
    datatypes = {term.get("datatype", "").rpartition("#")[2] if term else None for term in (ours, theirs)}
    if datatypes not in ({"decimal"}, {"double"}):
        return False
    one, other = Decimal(ours["value"]), Decimal(theirs["value"])
    least = Decimal("1e-18") if datatypes == {"decimal"} else 0
    return one.is_finite() and other.is_finite() and abs(one - other) <= max(least, abs(other) * Decimal("1e-15"))


def assert_agree(engines, pattern, expressions):
    columns = dict(enumerate(expressions.split(" | ")))
    selected = " ".join(f"({expression} AS ?e{number})" for number, expression in columns.items())
    expected, found = (solutions(e, f"SELECT ?x ?y {selected} {{ {pattern} }} ORDER BY ?x ?y") for e in engines)
    assert len(found) == len(expected) > 0
    differences = [
        (expression, theirs["x"]["value"], theirs.get("y", {}).get("value"), ours.get(name), theirs.get(name))
        for ours, theirs in zip(found, expected, strict=True)
        for name, expression in ((f"e{number}", expression) for number, expression in columns.items())
        if ours.get(name) != theirs.get(name) and not ("?b" in expression and is_near(ours.get(name), theirs.get(name)))
    ]
    assert not differences, pattern


@pytest.mark.parametrize(("names", "expressions"), UNARY)
def test_functions(engines, names, expressions):
    for name in names:
        assert_agree(engines, f"?x :{name} ?a", expressions)


@pytest.mark.parametrize(("names", "expressions"), BINARY)
def test_operators(engines, names, expressions):
    assert_agree(engines, "?x :{} ?a . ?y :{} ?b".format(*names), expressions)


@pytest.mark.parametrize("name", NAMES)
def test_order_templates_and_constants(engines, name):
    postgres, other = engines
    ordered = f"SELECT ?a ?page {{ ?x :{name} ?a ; :{name}Page ?page }} ORDER BY ?a ?x"
    found = solutions(other, ordered)
    assert found == solutions(postgres, ordered)
    pages = [f"<{row['page']['value']}>" for row in found if "NaN" not in row["page"]["value"]]
    lookups = [f"?x :{name}Page {page}" for page in (pages[0], pages[-1])]
    for pattern in (*lookups, f"VALUES ?page {{ {' '.join(pages * 51)} }} ?x :{name}Page ?page"):
        assert solutions(other, query := f"SELECT ?x {{ {pattern} }} ORDER BY ?x") == solutions(postgres, query)


@pytest.mark.parametrize("name", ["i", "l", "n", "f", "b", "at", "s"])
def test_aggregates(engines, name):
    query = f"SELECT (SUM(?a) AS ?s) (MIN(?a) AS ?l) (MAX(?a) AS ?g) (COUNT(DISTINCT ?a) AS ?n) {{ ?x :{name} ?a }}"
    assert solutions(engines[1], query) == solutions(engines[0], query)


@pytest.mark.parametrize("format", ["xml", "csv", "tsv"])
def test_result_documents(engines, format):
    query = PREFIX + "SELECT ?a ?page ?none { ?x :s ?a ; :sPage ?page } ORDER BY ?x"
    expected, found = (b"".join(engine.query(query).serialize(format)) for engine in engines)
    assert found == expected


@pytest.mark.parametrize(
    "expression",
    ["?a * ?a * ?a", "?a + 0.0000000000000000001", "xsd:integer(CONCAT(STR(?a), '000'))", "xsd:decimal(?a * 1e9)"],
)
def test_a_number_that_is_too_long_is_exact_or_refused(engines, expression):
    try:
        assert_agree(engines, "?x :l ?a", expression)
    except Unsupported as refusal:
        assert refusal.code == "too-precise"
