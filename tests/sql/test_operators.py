"""Operators on constants and on columns. An error is an unbound value, never a failed statement."""

import hashlib
import math

import pytest

from ontolive import Engine, Unsupported
from ontolive.sql.lexical import double_form
from tests.support.databases import execute
from tests.support.examples import listed, rows, write_files

WORDS = ["", "Zebra", "apple", "Äpfel", "straße", "a" * 70, 'q"\\\n<&>\t,', "🙂"]


@pytest.fixture(scope="module")
def engine(scratch, tmp_path_factory):
    words = ", ".join(f"({number}, $${word}$$)" for number, word in enumerate(WORDS))
    execute(scratch, f"CREATE TABLE w (id int, v text); INSERT INTO w VALUES {words}")
    execute(
        scratch,
        "CREATE TABLE n AS SELECT 2147483647 i, 1e308::float8 d, 'NaN'::numeric nan, 'x' bad, '2021-02-30' AS day",
    )
    mapping = (
        ":w/{id} :word {v} <- TABLE w\n:n :i {i} ; :d {d} ; :nan {nan} ; :bad {bad}^^xsd:integer ; "
        ":day {day}^^xsd:date <- TABLE n"
    )
    with Engine(db=scratch, **write_files(tmp_path_factory.mktemp("operators"), mapping)) as opened:
        yield opened


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("?i * ?i * ?i", "9903520300447984150353281023"),
        ("?i / 0", "-"),
        ("?d * ?d", "INF"),
        ("-?d - ?d", "-INF"),
        ("1e-300 / ?d", "0.0E0"),
        ("?d / 0", "INF"),
        ("0e0 / 0", "NaN"),
        ("(0e0 / 0) = (0e0 / 0)", "false"),
        ("xsd:float(?d)", "INF"),
        ("xsd:byte(?i)", "-"),
        ("xsd:integer(' 12 ')", "12"),
        ("xsd:integer(0e0 / 0)", "-"),
        ("?nan > 1", "-"),
        ("?bad + 1", "-"),
        ("?bad = ?bad", "true"),
        ("IF(?bad, 1, 2)", "2"),
        ("YEAR(?day)", "-"),
        ("?bad > 1 || true", "true"),
        ("ROUND(-2.5)", "-2"),
        ("ROUND(2.5e0)", "3.0E0"),
        ("SUBSTR('abcde', -1, 4)", "ab"),
        ("SUBSTR('abcde', 4, ?i)", "de"),
        ("UCASE('straße ä')", "STRASSE Ä"),
        (r"REGEX('٣É', '^\\dé$', 'i')", "true"),
        (r"REGEX('a\nb', 'a.b')", "false"),
        ("REGEX('e', '[a-z-[aeiou]]')", "false"),
        ("REGEX('a', '(')", "-"),
        ("REPLACE('abc', 'a|ab', '[$0]')", "[a]bc"),
        ("REPLACE('abc', 'x*', '-')", "-"),
        ("HOURS('2020-01-01T23:30:00-05:00'^^xsd:dateTime)", "23"),
        ("TIMEZONE('2020-01-01T00:00:00-05:30'^^xsd:dateTime)", "-PT5H30M"),
        ("xsd:date('2020-01-01T23:30:00-05:00'^^xsd:dateTime)", "2020-01-01-05:00"),
        ("IRI(CONCAT('a b', STR(?i)))", "-"),
        ("ENCODE_FOR_URI('é /')", "%C3%A9%20%2F"),
        ("IF(RAND() < 0.5, 1, 1)", "1"),
    ],
)
def test_an_expression_has_its_value(engine, expression, value):
    assert rows(engine, f"SELECT ({expression} AS ?v) {{ :n :i ?i ; :d ?d ; :nan ?nan ; :bad ?bad ; :day ?day }}") == [
        value
    ]


def test_strings_sort_by_code_point(engine):
    assert listed(engine, "SELECT ?v { ?s :word ?v } ORDER BY ?v") == sorted(WORDS)
    assert listed(engine, "SELECT (MAX(?v) AS ?m) { ?s :word ?v FILTER(?v < 'b') }") == ["apple"]


def test_sha1_is_computed_without_an_extension(engine):
    assert rows(engine, "SELECT (SHA1(?v) AS ?h) { ?s :word ?v }") == sorted(
        hashlib.sha1(word.encode()).hexdigest() for word in WORDS
    )


def test_a_sum_of_doubles_may_overflow(engine):
    assert rows(engine, "SELECT (SUM(?d) AS ?sum) { ?s :word ?v . :n :d ?d }") == ["INF"]


def test_a_computed_iri_is_resolved_against_the_base(engine):
    query = (
        "BASE <http://e/a/b/c?q> SELECT (IRI(?r) AS ?v) { VALUES ?r { 'd' '../d' './d/..' '#f' '/d' '//h/d' 'x:y' } }"
    )
    assert rows(engine, query) == [":a/b/", ":a/b/c?q#f", ":a/b/d", ":a/d", ":d", "http://h/d", "x:y"]


@pytest.mark.parametrize("format", ["json", "xml", "tsv", "csv"])
def test_awkward_text_survives_each_format(engine, format):
    import csv
    import io

    import pyoxigraph as ox

    document = b"".join(engine.query("SELECT ?v ?s { ?s <http://e/word> ?v }").serialize(format))
    if format == "csv":
        found = [row["v"] for row in csv.DictReader(io.StringIO(document.decode(), newline=""))]
    else:
        found = [
            row["v"].value for row in ox.parse_query_results(document, getattr(ox.QueryResultsFormat, format.upper()))
        ]
    assert sorted(found) == sorted(WORDS)


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        (":f(?v)", "function <http://e/f> is not known"),
        ("REGEX('a', ?v)", "must be constants"),
        ("REPLACE(?v, 'a+?b*', '')", "reluctant"),
    ],
)
def test_what_cannot_be_exact_is_refused_by_name(engine, expression, reason):
    with pytest.raises(Unsupported, match=reason):
        rows(engine, f"SELECT ({expression} AS ?x) {{ ?s :word ?v }}")


@pytest.mark.parametrize("path", [":next*", ":next+", ":next?", "^:next*", ":next?/:next*"])
@pytest.mark.parametrize("values", ["VALUES ?x { :n1 :n1 :n4 :absent 7 }", "VALUES ?y { :n3 :absent }"])
def test_a_path_that_starts_at_listed_values_has_the_answers_of_the_whole_path(engine_for, path, values):
    engine = engine_for(None, ":n{n} :next :n{m} <- SELECT n, n + 1 AS m FROM generate_series(1, 3) n")
    whole = rows(engine, f"SELECT ?x ?y {{ {values} {{ SELECT * {{ {{ ?x {path} ?y }} BIND(1 AS ?one) }} }} }}")
    assert whole and rows(engine, f"SELECT ?x ?y {{ {values} ?x {path} ?y }}") == whole


def test_a_double_is_written_in_its_canonical_form(engine):
    powers = [float(f"1e{exponent}") for exponent in range(-7, 18)]
    near = [value for power in powers for value in (math.nextafter(power, 0), power, -power * 1.25, power * math.pi)]
    query = f"SELECT ?v {{ VALUES ?v {{ {' '.join(map(double_form, near))} }} }}"
    assert rows(engine, query) == sorted(map(double_form, near))
