"""Conditions on computed values reach an index, and give the rows that the computation would."""

import datetime
import itertools

import psycopg
import pytest

from ontolive import Engine
from tests.support.databases import execute
from tests.support.engines import on_duckdb, on_postgres
from tests.support.examples import PREFIX, rows, write_files

TABLES = """
CREATE TABLE e (id int PRIMARY KEY, d date, s timestamp, z timestamptz, n numeric, f float8, y int,
    code text COLLATE "C");
INSERT INTO e SELECT i, s, s, s AT TIME ZONE 'UTC', i / 2.0, i / 4.0, i, 'c ' || i
FROM generate_series(1, 20000) AS i, LATERAL (SELECT timestamp '1999-12-31 12:00' + i * interval '12 hours') AS t(s);
INSERT INTO e (id, d, s, code) VALUES (-1, '0001-12-31 BC', 'infinity', ''), (-2, '0001-01-01', '-infinity', '');
CREATE INDEX ON e (d); CREATE INDEX ON e (s); CREATE INDEX ON e (z); CREATE INDEX ON e (n); CREATE INDEX ON e (f);
CREATE INDEX ON e (y); CREATE INDEX ON e (code); ANALYZE e"""
MAPPING = """:e/{id}/part/{code} :d {d} ; :s {s} ; :z {z} ; :day {s}^^xsd:date ; :midnight {d}^^xsd:dateTime ; \
:n {n}^^xsd:integer ; :f {f}^^xsd:decimal ; :y {y}^^xsd:gYear <- SELECT * FROM e"""
DAYS = [datetime.date(2000, 1, 1) + datetime.timedelta(days=half // 2) for half in range(20000)]


@pytest.fixture(scope="module")
def engine(scratch, tmp_path_factory):
    execute(scratch, TABLES)
    with Engine(db=scratch, **write_files(tmp_path_factory.mktemp("indexes"), MAPPING)) as opened:
        yield opened


def count(engine, pattern):
    return int(rows(engine, f"SELECT (COUNT(*) AS ?n) {{ {pattern} }}")[0])


def uses_an_index(engine, pattern):
    plan = engine.explain(f"{PREFIX} SELECT * {{ {pattern} }}", plan=True)["plan"]
    return "Index Cond" in plan and "Seq Scan" not in plan


@pytest.mark.parametrize(
    ("pattern", "matches"),
    [
        ("?e :d ?v FILTER(YEAR(?v) = 2001)", 730),
        ("?e :s ?v FILTER(YEAR(?v) = 2000 && MONTH(?v) = 2)", 58),
        ("?e :z ?v FILTER(DAY(?v) = 31 && MONTH(?v) = 12 && 2003 = YEAR(?v))", 2),
        ("?e :midnight ?v FILTER(YEAR(?v) < 1)", 1),
        ("?e :day '2010-05-05'^^xsd:date", 2),
        ("?e :s ?v FILTER(xsd:date(?v) <= '2000-01-02'^^xsd:date)", 4),
        ("?e :midnight ?v FILTER(?v = '2010-05-05T02:00:00+02:00'^^xsd:dateTime)", 2),
        ("?e :z ?v FILTER(?v = '2010-05-05T12:00:00'^^xsd:dateTime)", 1),
        ("?e :s ?v FILTER(?v < '2000-01-03T00:00:00Z'^^xsd:dateTime - 'P1D'^^xsd:duration)", 2),
        ("?e :z ?v FILTER(xsd:date(?v) = '2010-05-05'^^xsd:date)", 2),
        ("?e :z ?v FILTER(xsd:date(?v) = '2010-05-05Z'^^xsd:date && STR(xsd:date(?v)) = '2010-05-05Z')", 2),
        ("?e :z ?v FILTER STRSTARTS(STR(?v), '2010-05-05T1')", 1),
        ("?e :s ?v FILTER STRSTARTS(STR(?v), '2004-02')", 58),
        ("?e :d ?v FILTER STRSTARTS(STR(?v), '2010-05-0')", 18),
        ("?e :d ?v FILTER STRSTARTS(STR(?v), '2010-1')", 184),
        ("?e :d ?v FILTER STRSTARTS(STR(?v), '2010-02-30')", 0),
        ("?e :d ?v FILTER(STR(?v) = '2010-05-05')", 2),
        ("?e :n 7", 2),
        ("?e :f 0.75", 1),
        ("?e :y '0987'^^xsd:gYear", 1),
        ("?e :n ?v FILTER(STR(?e) = 'http://e/e/12/part/c%2012')", 1),
        ("?e :n ?v FILTER STRSTARTS(STR(?e), 'http://e/e/12/')", 1),
    ],
)
def test_a_condition_uses_an_index(engine, pattern, matches):
    assert count(engine, pattern) == matches
    assert uses_an_index(engine, pattern)


def test_periods_have_the_rows_that_their_fields_have(engine):
    for name, (year, month, day) in itertools.product(
        "dz", [(2004, 2, 29), (2003, 2, 29), (2003, 13, 1), (2003, 1, 0)]
    ):
        condition = f"YEAR(?v) = {year} && MONTH(?v) = {month} && DAY(?v) = {day}"
        expected = sum((d.year, d.month, d.day) == (year, month, day) for d in DAYS)
        assert count(engine, f"?e :{name} ?v FILTER({condition})") == expected
    for sign, year in itertools.product(("=", "<", "<=", ">", ">="), (-1, 0, 1, 2001, 2**62, -(2**62))):
        expected = count(engine, f"?e :d ?v FILTER(YEAR(?v) + 0 {sign} {year})")
        assert count(engine, f"?e :d ?v FILTER(YEAR(?v) {sign} {year})") == expected, (sign, year)
    assert count(engine, "?e :d ?v FILTER(YEAR(?v) >= YEAR(xsd:date(UCASE('no day'))))") == 0
    assert count(engine, "?e :s ?v FILTER(!(YEAR(?v) = 2000) || MONTH(?v) = 1)") == 20000 - 732 + 62


def test_every_start_of_an_iri_finds_what_its_text_would(engine):
    iri = "http://e/e/1999/part/c%201999x"
    for prefix in [
        *(iri[:end] for end in range(9, len(iri) + 1)),
        "http://e/e/019/",
        "http://e/e/1999/part/c 1",
        "urn:",
    ]:
        expected = sum(f"http://e/e/{i}/part/c%20{i}".startswith(prefix) for i in range(1, 20001))
        assert count(engine, f"?e :n ?v FILTER STRSTARTS(STR(?e), '{prefix}')") == expected, prefix


@pytest.mark.parametrize("type_", ["citext", "text COLLATE caseless", "char(8) COLLATE caseless", "char(8)"])
def test_a_key_that_ignores_case_is_looked_up_and_then_checked(database, tmp_path, type_):
    dsn = database("")
    try:
        execute(dsn, "CREATE EXTENSION citext")
        execute(dsn, "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)")
    except psycopg.Error:
        pytest.skip("this PostgreSQL lacks citext or ICU")
    execute(
        dsn,
        f"CREATE TABLE u (name {type_} PRIMARY KEY, n int); CREATE TABLE post (id int PRIMARY KEY, author text);"
        "INSERT INTO u SELECT 'User' || i, i FROM generate_series(1000, 9999) AS i;"
        "INSERT INTO post VALUES (1, 'User1234'), (2, 'USER1234'); ANALYZE",
    )
    mapping = ":u/{name} :n {n} <- SELECT * FROM u\n:p/{id} :by :u/{author} <- SELECT * FROM post"
    with Engine(db=dsn, **write_files(tmp_path, mapping)) as engine:
        assert uses_an_index(engine, "<http://e/u/User1234> :n ?n")
        assert rows(engine, "SELECT ?n { <http://e/u/User1234> :n ?n }") == ["1234"]
        assert rows(engine, "SELECT ?n { <http://e/u/USER1234> :n ?n }") == []
        assert rows(engine, "SELECT ?p { ?p :by/:n ?n }") == [":p/1"]
        assert "u_pkey" in engine.explain(PREFIX + "SELECT * { ?p :by/:n ?n }", plan=True)["plan"]


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?e ?v { ?e :d ?v FILTER(YEAR(?v) = 2001) } ORDER BY ?v LIMIT 3",
        "SELECT ?v { { ?e :d ?v } UNION { ?e :n ?v } } LIMIT 3",
        "CONSTRUCT { ?e :m ?v } { ?e :n 7 ; :d ?v }",
    ],
)
def test_the_readable_sql_runs_and_builds_no_text(engine, scratch, query):
    readable = engine.explain(PREFIX + query)["readable_sql"]
    assert "concat" not in readable
    with psycopg.connect(scratch) as connection:
        assert len(connection.execute(readable).fetchall()) == len(list(engine.query(PREFIX + query)))


@pytest.mark.parametrize(
    ("sought", "matches", "is_read"), [("word", 0, False), ("05-05t1", 28, True), ("fini", 2, True)]
)
def test_a_search_for_a_word_reads_no_dates(engine, sought, matches, is_read):
    pattern = f"?e :s ?v FILTER CONTAINS(LCASE(STR(?v)), '{sought}')"
    plan = engine.explain(f"{PREFIX} SELECT * {{ {pattern} }}", plan=True)["plan"]
    assert (count(engine, pattern), " on e " in plan) == (matches, is_read)


def test_the_extremes_of_timestamps_with_and_without_a_zone_come_from_indexes(engine):
    pattern = "{ ?e :z ?v } UNION { ?e :midnight ?v FILTER(YEAR(?v) > 2026) }"
    query = f"SELECT (MIN(?v) AS ?first) (MAX(?v) AS ?last) {{ {pattern} }}"
    assert rows(engine, query) == ["2000-01-01T00:00:00Z 2027-05-18T12:00:00Z"]
    assert rows(engine, query.replace("> 2026", "> 3000")) == rows(engine, query)
    assert "Seq Scan" not in engine.explain(PREFIX + query, plan=True)["plan"]


@pytest.mark.parametrize("disabled", [[], ["all"]])
def test_an_infinite_date_is_the_latest_among_other_types_too(engine, scratch, tmp_path, disabled):
    with Engine(db=scratch, **write_files(tmp_path, MAPPING), disabled_optimisations=disabled) as other:
        for pattern in ("?e :s ?v", "?e :s|:z ?v", "?e :s|:n ?v"):
            assert rows(other, f"SELECT (STR(MAX(?v)) AS ?last) {{ {pattern} }}") == ["infinity"]


@pytest.mark.parametrize("served_by", [on_postgres, on_duckdb])
def test_the_text_of_a_number_is_compared_with_numerals_beyond_its_type(database, tmp_path, served_by):
    dsn = database("CREATE TABLE t (id int PRIMARY KEY, r float4, n numeric); INSERT INTO t VALUES (1, 0.5, 7)")
    files = write_files(tmp_path, ":t/{id} :r {r} ; :n {n} <- SELECT * FROM t")
    with Engine(**served_by(dsn, tmp_path), **files) as engine:
        texts = ("5.0E-1", "7", "1.0E39", "1" * 21, "1." + "1" * 22)
        assert [count(engine, f"?x ?p ?v FILTER(STR(?v) = '{text}')") for text in texts] == [1, 1, 0, 0, 0]
