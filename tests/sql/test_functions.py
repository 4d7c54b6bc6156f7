"""Beyond SPARQL's own functions: XPath's names, Ontop's functions and aggregates, durations, and computed patterns."""

import pytest

from ontolive import Engine, Unsupported
from tests.support.databases import execute
from tests.support.examples import listed, rows, write_files

PREFIXES = """PREFIX fn: <http://www.w3.org/2005/xpath-functions#> PREFIX obdaf: <https://w3id.org/obda/functions#>
PREFIX ofn: <http://www.ontotext.com/sparql/functions/> PREFIX agg: <http://jena.apache.org/ARQ/function/aggregate#>"""
TABLES = """
CREATE TABLE t AS SELECT date '2024-01-31' d, timestamp '2024-01-31 23:00:30.25' s, timestamptz '2024-02-01 01:00Z' z,
    '2024-03-31T23:30:00-05:00' w, 'P1DT2H' p, 'P1Y-' bad, interval '45 minutes' i;
CREATE TABLE dog (id int PRIMARY KEY, name text, kg int, tail float8, span text);
INSERT INTO dog VALUES (1, 'Bella', 2, 0.5, 'P1D'), (2, 'Rufus', NULL, 1.5, 'PT25H'), (3, 'Bo', 6, NULL, '-P1M')"""
MAPPING = """:t :d {d} ; :s {s} ; :z {z} ; :w {w}^^xsd:dateTime ; :p {p}^^xsd:duration ; :bad {bad}^^xsd:duration ; \
:i {i}^^xsd:dayTimeDuration <- SELECT * FROM t
:dog/{id} :name {name} ; :kg {kg} ; :tail {tail} ; :span {span}^^xsd:duration <- SELECT * FROM dog"""


@pytest.fixture(scope="module")
def files(scratch, tmp_path_factory):
    execute(scratch, TABLES)
    return {"db": scratch, **write_files(tmp_path_factory.mktemp("functions"), MAPPING)}


@pytest.fixture(scope="module")
def engine(files):
    with Engine(**files) as opened:
        yield opened


def value(engine, expression):
    for letter, name in (("d", "duration"), ("t", "dayTimeDuration"), ("y", "yearMonthDuration")):
        expression = expression.replace(f"'^{letter}", f"'^^xsd:{name}")
    pattern = ":t :d ?d ; :s ?s ; :z ?z ; :w ?w ; :p ?p ; :bad ?bad ; :i ?i"
    (found,) = rows(engine, f"{PREFIXES} SELECT ({expression} AS ?v) {{ {pattern} }}")
    return found


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("fn:concat(fn:upper-case('a'), fn:substring('abc', 2, 1), fn:replace('x', 'x', 'y'))", "Aby"),
        ("fn:not(fn:starts-with('ab', 'a'))", "false"),
        ("fn:year-from-dateTime(?s) + fn:numeric-round(1.5)", "2026"),
        ("fn:upper-case('a', 'b')", "-"),
        ("ofn:daysBetween(?s, ?z)", "0"),
        ("ofn:daysBetween(?w, ?d)", "-61"),
        ("ofn:weeksBetween(?d, ?w)", "8"),
        ("ofn:hoursBetween(?s, ?z)", "1"),
        ("ofn:hoursBetween(?d, ?z)", "-"),
        ("ofn:secondsBetween(?z, ?s)", "-7169"),
        ("ofn:millisBetween(?s, ?s + 'PT0.0001S'^t)", "1"),
        ("DATATYPE(ofn:minutesBetween(?s, ?z))", "http://www.w3.org/2001/XMLSchema#long"),
        ("obdaf:week-from-dateTime(?s)", "5"),
        ("obdaf:quarter-from-dateTime(?w)", "1"),
        ("obdaf:decade-from-dateTime(?z) + obdaf:century-from-dateTime(?z)", "223"),
        ("obdaf:millennium-from-dateTime(1)", "-"),
        ("obdaf:milliseconds-from-dateTime(?s)", "30250"),
        ("obdaf:microseconds-from-dateTime(?s)", "30250000"),
        ("obdaf:dateTrunc(?s, 'WEEK')", "2024-01-29T00:00:00"),
        ("obdaf:dateTrunc(?z, 'year')", "2024-01-01T00:00:00Z"),
        ("obdaf:dateTrunc(?w, 'month')", "2024-03-01T00:00:00-05:00"),
        ("?d + 'P1M'^y", "2024-02-29"),
        ("?d - 'PT1H'^t", "2024-01-30"),
        ("'P1M1D'^d + ?s", "2024-03-01T23:00:30.25"),
        ("?z - ?p", "2024-01-30T23:00:00Z"),
        ("?w - 'P1M'^y + ?i", "2024-03-01T00:15:00-05:00"),
        ("'2020-02-29+02:00'^^xsd:date + 'P1Y'^d", "2021-02-28+02:00"),
        ("'23:30:00'^^xsd:time + ?i", "00:15:00"),
        ("?s + 'P999999999Y'^d", "-"),
        ("?s + ?bad", "-"),
        ("?s + 1", "-"),
        ("?s - ?z", "-PT1H59M29.75S"),
        ("?w - ?z", "P60DT3H30M"),
        ("?d - ?d", "PT0S"),
        ("?d - ?s", "-"),
        ("?i * 2 + 'PT30M'^t", "PT2H"),
        ("'P1Y'^y / 5", "P2M"),
        ("?i / 'PT30M'^t", "1.5"),
        ("?i / 0", "-"),
        ("?w - ?z > 'P60D'^t", "true"),
        ("?p = 'PT26H'^t", "true"),
        ("'P1Y'^d = 'P12M'^y", "true"),
        ("'P1M'^d < 'P32D'^d", "true"),
        ("'P1M'^d < 'P30D'^d", "-"),
        ("?bad != ?p", "-"),
        ("'P1D'^y = 'P1D'^d", "-"),
        ("xsd:dayTimeDuration(' PT90M ')", "PT1H30M"),
        ("xsd:yearMonthDuration('P14M3D'^d)", "P1Y2M"),
        ("xsd:string(?i)", "PT45M"),
        ("REGEX('ab', '^a(?=b)') && REGEX('ab', '(?<!x)b') && !REGEX('ab', 'a(?!b)')", "true"),
        ("REPLACE('ab', '(?!a)|b', '')", "-"),
        ("REPLACE('ab', '(a{0,2}b*)$', '')", "-"),
        ("REPLACE('aab', '(?<=a+)b{1,2}$', 'x')", "aax"),
        ("REGEX('É', '(?i)é')", "true"),
        ("REPLACE('1234567', '(\\\\d)(?=(?:\\\\d{3})+$)', '$1,')", "1,234,567"),
        ("REGEX('bella', LCASE(CONCAT('^', SUBSTR('xBEL', 1 + 1))), STRAFTER('a-i', '-'))", "true"),
        ("REPLACE('a.b', REPLACE('.', '[.]', '\\\\\\\\.'), UCASE(IF(1 < 2, 'x', 'y')))", "aXb"),
    ],
)
def test_an_expression_has_its_value(engine, expression, expected):
    assert value(engine, expression) == expected


@pytest.mark.parametrize(
    "expression",
    [
        "obdaf:dateTrunc(?s, 'fortnight')",
        "REGEX('a', STR(?p))",
        "fn:nothing(1)",
        f"REGEX('a', REPLACE('{'a' * 60}', '(a+)+b', ''))",
    ],
)
def test_what_cannot_be_computed_is_refused(engine, expression):
    with pytest.raises(Unsupported):
        value(engine, expression)


@pytest.mark.parametrize("words", ["'BEL' 'ru'", "'BEL' 'ru' 'x' 'y' 'z' UNDEF 1"])
def test_a_pattern_may_be_computed_from_listed_values(engine, words):
    query = (
        f"SELECT ?name {{ VALUES ?q {{ {words} }} ?d :name ?name FILTER REGEX(LCASE(?name), CONCAT('^', LCASE(?q))) }}"
    )
    assert rows(engine, query) == ["Bella", "Rufus"]


def test_a_pattern_may_be_named_with_bind(engine):
    query = "SELECT ?name { VALUES ?q { 'BEL' 'ru' 'x' 'y' } BIND(LCASE(?q) AS ?p) "
    query += "?d :name ?name FILTER REGEX(LCASE(?name), ?p) }"
    assert rows(engine, query) == ["Bella", "Rufus"]


def test_exists_may_stand_in_any_expression(engine):
    heavy = "EXISTS { ?d :kg ?kg }"
    query = f"SELECT ?name (IF({heavy}, 'yes', 'no') AS ?a) (STR({heavy}) AS ?b) (COALESCE(?x, NOT {heavy}) AS ?c) "
    assert listed(engine, query + f"{{ ?d :name ?name }} ORDER BY (xsd:integer({heavy})) ?name") == [
        "Rufus no false true",
        "Bella yes true false",
        "Bo yes true false",
    ]
    query = f"SELECT ?k (SUM(IF({heavy}, 1, 0)) AS ?n) {{ ?d :name ?name }} GROUP BY (STRLEN(STR({heavy})) AS ?k)"
    assert rows(engine, query) == ["4 2", "5 0"]


def test_durations_sort_by_value(engine):
    assert listed(engine, "SELECT ?span { ?d :span ?span } ORDER BY ?span") == ["-P1M", "P1D", "PT25H"]
    assert listed(engine, "SELECT (MAX(?span) AS ?m) { ?d :span ?span }") == ["PT25H"]


@pytest.mark.parametrize(
    ("aggregate", "pattern", "expected"),
    [
        ("agg:variance(?v)", "?d :kg ?v", "8"),
        ("agg:var_pop(?v)", "?d :kg ?v", "4"),
        ("agg:stdev_pop(DISTINCT ?v)", "?d :kg ?v . ?e :name ?n", "2"),
        ("agg:var_samp(?v)", "?d :tail ?v", "5.0E-1"),
        ("agg:stdev(?v)", "?d :kg ?v FILTER(?v > 9)", "0"),
        ("agg:stdev_samp(?v)", "?d :name ?v", "-"),
    ],
)
def test_statistics(engine, aggregate, pattern, expected):
    assert rows(engine, f"{PREFIXES} SELECT ({aggregate} AS ?x) {{ {pattern} }}") == [expected]


def test_aggregates_pass_over_unbound_values_if_that_is_set(engine, files):
    query = "SELECT (SUM(?kg) AS ?s) (AVG(?kg) AS ?a) (MIN(?kg) AS ?m) (STRLEN(GROUP_CONCAT(?kg)) AS ?g) "
    query += "{ ?d :name ?name OPTIONAL { ?d :kg ?kg } }"
    assert rows(engine, query) == ["- - - -"]
    with Engine(aggregates_skip_unbound=True, **files) as skipping:
        assert rows(skipping, query) == ["8 4 2 3"]
        assert rows(skipping, query + " GROUP BY ?d") == ["0 0 - 0", "2 2 2 1", "6 6 6 1"]
