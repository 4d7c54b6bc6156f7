"""A mapping's SQL means what it does in psql, whether or not it is seen through."""

import logging
import uuid

import pytest
from psycopg.conninfo import make_conninfo

from ontolive import Engine, InvalidInput
from ontolive.mapping.sql_outline import relation_names
from ontolive.mapping.sql_tokens import statement, tokenize
from tests.support.databases import execute
from tests.support.examples import rows, sql

_ANSWERS = """CREATE TABLE form (id int PRIMARY KEY, kind text); INSERT INTO form VALUES (1, 'count'), (2, 'free');
    CREATE TABLE reply (id int PRIMARY KEY, form int REFERENCES form, said text);
    INSERT INTO reply VALUES (1, 1, '30'), (2, 2, 'many'), (3, 1, '4'); ANALYZE form, reply;
    CREATE VIEW counts AS SELECT r.id, said::int AS n FROM reply r JOIN form f ON f.id = form WHERE kind = 'count';
    CREATE VIEW casts AS SELECT id, form, said::int AS n FROM reply"""


@pytest.mark.parametrize(
    "query",
    [
        "SELECT r.id, said::int AS n FROM reply r JOIN form f ON f.id = form WHERE kind = 'count'",
        "SELECT r.id, said::int n FROM reply r LEFT JOIN form f ON f.id = form WHERE kind = 'count'",
        "SELECT id, CAST(said AS int) AS n FROM reply WHERE form IN (SELECT id FROM form WHERE kind = 'count')",
        "SELECT id, n FROM (SELECT id, form, said::int FROM reply) r (id, form, n) WHERE lower(form || '') = '1'",
        "SELECT * FROM counts",
        "SELECT c.id, n FROM casts c, form f WHERE f.id = form AND kind = 'count'",
        "SELECT id, 1 AS n FROM form WHERE false UNION ALL SELECT id, n FROM counts GROUP BY 1, 2",
    ],
)
def test_a_filter_does_not_reach_the_rows_that_a_guard_leaves_out(start, query):
    engine = start(_ANSWERS, f":r/{{id}} a :Reply ; :n {{n}} <- {query}")
    assert rows(engine, "SELECT ?r { ?r :n ?n FILTER(?n > 10) }") == [":r/1"]
    assert rows(engine, "SELECT ?r { ?r :n 4 ; :n ?n . ?other :n ?n }") == [":r/3"]
    assert "random()" not in sql(engine, "SELECT ?r { ?r a :Reply }") or "(id, form, n)" in query


def test_a_computed_column_keeps_the_key_of_its_table(start):
    engine = start(
        _ANSWERS, ":r/{id} :a {a} ; :b {b} <- SELECT id, md5(said) AS a, 60 / form b FROM reply WHERE id < 3"
    )
    query = "SELECT ?r ?b { ?r :a ?a ; :b ?b }"
    assert rows(engine, query) == [":r/1 60", ":r/2 30"]
    assert sql(engine, query).count('"reply"') == 1 and "DISTINCT" not in sql(engine, query)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT id AS v FROM t WHERE dose IN (0.1, 0.3)", ["1", "3"]),
        ("SELECT id AS v FROM t WHERE dose = 0.1", []),
        ('SELECT id AS v FROM t WHERE "current_role" = current_role', []),
        ("SELECT extract(year FROM day) + year AS v FROM t WHERE id = 1", ["2025"]),
        ("SELECT (interval '1' day + day)::date AS v FROM t WHERE id = 1", ["2024-02-01"]),
        ("SELECT DISTINCT span AS v FROM t WHERE id < 3 ORDER BY 1", 1),
        ("SELECT n::text AS v FROM (SELECT DISTINCT n FROM t) AS s", 1),
        ("SELECT 7 AS v FROM t WHERE id > 9 ORDER BY count(*)", ["7"]),
        ("SELECT id AS v FROM t UNION ALL SELECT 9 FROM t ORDER BY 1 LIMIT 1", ["1"]),
        ("SELECT generate_series(id, 2) * 10 AS v FROM t", ["10", "20"]),
        ("SELECT id AS v FROM ONLY t /* not /* its */ heirs; */ WHERE id > 2;", ["3"]),
        ("SELECT must AS v FROM t", ["x"]),
        ("SELECT code AS v FROM t WHERE code = 'ab' UNION SELECT must FROM t WHERE false", ["ab "]),
    ],
)
def test_what_is_not_certain_is_left_to_the_database(start, query, expected):
    tables = """CREATE TABLE t (id int, dose real, "current_role" text, day date, year int, span interval, n numeric,
            code char(3), must text NOT NULL);
        INSERT INTO t VALUES (1, 0.1, 'a', '2024-01-31', 1, '1 day', 1.0, 'ab', 'x'),
            (2, 0.2, 'b', NULL, 2, '24 hours', 1.00, NULL, 'x'), (3, 0.3, 'c', NULL, 3, NULL, 1, NULL, 'x');
        CREATE TABLE heir () INHERITS (t); ALTER TABLE heir ALTER must DROP NOT NULL;
        INSERT INTO heir (id) VALUES (4)"""
    found = rows(start(tables, f":s :v {{v}} <- {query}"), "SELECT ?v { :s :v ?v }")
    assert (len(found) if expected == 1 else found) == expected


def test_the_database_s_time_zone_holds_in_a_mapping_and_not_in_terms(engine_for):
    tables = """CREATE TABLE t AS SELECT timestamptz '2024-06-30 22:30+00' AS at, timestamp '2024-06-30 22:30' AS noted;
        DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = ''Europe/Athens''', current_database());
        EXECUTE format('ALTER DATABASE %I SET array_nulls = off', current_database()); END $$"""
    engine = engine_for(tables, ":s :day {day} ; :at {at} ; :noted {noted} <- SELECT *, at::date AS day FROM t")
    query = "SELECT ?d ?at (HOURS(?at) AS ?h) { :s :day ?d ; :at ?at ; :noted ?n FILTER(?at = ?n) }"
    assert rows(engine, query) == ["2024-07-01 2024-06-30T22:30:00Z 22"]
    assert rows(engine, "SELECT ?x ?y { VALUES (?x ?y) { ('a' 'b') ('c' UNDEF) } }") == ["a b", "c -"]


def test_collations_long_names_and_names_like_ours(start):
    long = "the_name_of_a_column_that_is_longer_than_the_sixty_three_bytes_of_a_name"
    engine = start(
        "CREATE TABLE rt2 AS VALUES ('a', 'b'), ('b', 'c')",
        f""":{{column1}} :next :{{{long}}} <- SELECT column1, min(column2) AS {long} FROM rt2 GROUP BY 1
        :s :one {{v}} <- SELECT column1 COLLATE "C" AS v FROM rt2
        :s :two {{v}} <- SELECT column2 COLLATE "POSIX" AS v FROM rt2""",
    )
    assert rows(engine, "SELECT ?v { :s :one ?v ; :two ?v }") == ["b"]
    assert rows(engine, "SELECT ?x { :a :next+ ?x }") == [":b", ":c"]


def test_an_obda_source_may_repeat_a_name_that_its_target_does_not_use(start):
    source = "SELECT *, r.id AS r FROM reply r JOIN form ON form.id = form"
    engine = start(_ANSWERS, f":r/{{r}} :kind {{kind}} <- {source}\n:r/{{r}} :said {{said}} <- {source} LIMIT 9")
    assert rows(engine, "SELECT ?k { ?r :kind ?k ; :said 'many' }") == ["free"]
    with pytest.raises(InvalidInput, match="two columns named id"):
        start(_ANSWERS, f":r/{{id}} a :Reply <- {source}")
    with pytest.raises(InvalidInput, match="two columns named id"):
        start(_ANSWERS, f'[] rr:logicalTable [ rr:sqlQuery "{source}" ] ; rr:subject :s .')


def test_invalid_maps_are_skipped_and_named(settings_for, scratch, caplog):
    role = f"reader_{uuid.uuid4().hex}"
    mapping = """:r/{id} a :Reply <- SELECT id FROM reply
        :r/{id} a :Gone <- SELECT id FROM gone
        :r/{id} a :Partly ; :p {missing} <- SELECT id FROM reply
        :f/{id} a :Secret <- SELECT id FROM form"""
    grants = f"CREATE ROLE {role}; GRANT USAGE ON SCHEMA public TO {role}; GRANT SELECT (id) ON reply TO {role}"
    settings = settings_for(f"{_ANSWERS}; {grants}", mapping, invalid_maps="skip")
    try:
        with (
            caplog.at_level(logging.WARNING),
            Engine(**settings | {"db": make_conninfo(scratch, options=f"-c role={role}")}) as engine,
        ):
            assert rows(engine, "SELECT DISTINCT ?c { ?x a ?c }") == [":Reply"]
    finally:
        execute(scratch, f"DROP OWNED BY {role}; DROP ROLE {role}")
    told = [("m1", "gone"), ("m2", "no column missing"), ("m3", "permission denied")]
    assert [name in line and why in line for (name, why), line in zip(told, caplog.messages, strict=True)] == [True] * 3


@pytest.mark.parametrize(
    ("query", "names"),
    [
        (
            "SELECT extract(day FROM a), b IS DISTINCT FROM c, d FROM s.e x, f JOIN (g NATURAL JOIN h) ON i, j",
            "s.e f g h j",
        ),
        ("WITH a AS (TABLE a), b (x) AS MATERIALIZED (SELECT * FROM a, c) SELECT * FROM a, b, s.b", "a c s.b"),
        ("WITH RECURSIVE a AS (SELECT * FROM b UNION TABLE a), b AS (TABLE c) TABLE a", "c"),
        (
            "SELECT (SELECT 1 FROM a), 'FROM b' FROM f(x) WITH ORDINALITY AS o, LATERAL (TABLE c) l, d GROUP BY e, f",
            "a c d",
        ),
    ],
)
def test_the_relations_of_any_query_are_found(query, names):
    found = relation_names(tokenize(query), str.lower)
    assert " ".join(".".join(part.text for part in name.parts) for name in found) == names


def test_a_statement_loses_only_what_surrounds_it():
    assert (
        statement("-- a\n SELECT ';', $x$ -- $x$, E'\\';' /* /* b */ */ ;; -- c") == "SELECT ';', $x$ -- $x$, E'\\';'"
    )
