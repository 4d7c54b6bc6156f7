"""Open patterns over many tables, and small classes over large ones: what is read, and that the answers are whole."""

import re

import pytest

from ontolive import Engine
from tests.support.databases import execute
from tests.support.examples import PREFIX, listed, rows, sql, write_files

TABLES = 90
SCHEMA = """
    CREATE TABLE sensor (id int PRIMARY KEY, kind text);
    INSERT INTO sensor VALUES (1, 'a'), (2, 'b'), (3, NULL), (4, 'b');
    CREATE TABLE reading (id int PRIMARY KEY, sensor int REFERENCES sensor, site text, value int);
    INSERT INTO reading SELECT n, NULLIF(n % 4, 0), (ARRAY['x', 'X', ''])[n % 4], NULLIF(n % 3, 0)
        FROM generate_series(1, 12000) n;
    CREATE INDEX ON reading (sensor); CREATE INDEX ON reading (site); ANALYZE sensor, reading"""
MAPPING = """
    :r/{id} a :Reading ; :by :s/{sensor} ; :at :site/{site} ; :value {value} <- SELECT * FROM reading
    :s/{id} a :Sensor <- SELECT id FROM sensor WHERE kind = 'a'"""
ONTOLOGY = """
    :by rdfs:range :Active . :Active rdfs:subClassOf :Sensor .
    :at rdfs:range :Site . :Reading rdfs:subClassOf :Record ."""


@pytest.fixture(scope="module")
def wide(scratch, tmp_path_factory):
    """Table n has two rows, which refer to those of table n / 2. The odd and the even classes are disjoint."""
    tables = (
        f"CREATE TABLE t{n} (id int PRIMARY KEY, up int, name text); "
        f"INSERT INTO t{n} VALUES (1, 2, 'one {n}'), (2, NULL, 'two {n}');"
        for n in range(TABLES)
    )
    execute(scratch, "".join(tables))
    mapping = (
        f":t{n}/{{id}} a :C{n} ; :name {{name}} ; :up{n} :t{n // 2}/{{up}} <- SELECT * FROM t{n}" for n in range(TABLES)
    )
    ontology = (
        "".join(f":C{n} rdfs:subClassOf :Tree{n % 2} . " for n in range(TABLES)) + ":Tree0 owl:disjointWith :Tree1 ."
    )
    with Engine(db=scratch, **write_files(tmp_path_factory.mktemp("wide"), "\n".join(mapping), ontology)) as engine:
        yield engine


@pytest.fixture(scope="module")
def deep(scratch, tmp_path_factory):
    execute(scratch, SCHEMA)
    return {"db": scratch, **write_files(tmp_path_factory.mktemp("deep"), MAPPING, ONTOLOGY)}


def tables_read(engine, query):
    return sorted(set(map(int, re.findall(r'"t(\d+)" AS', sql(engine, query)))))


@pytest.mark.parametrize(
    ("pattern", "tables", "count"),
    [
        ("<http://e/t40/1> ?p ?o", [40], 4),
        ("?s ?p <http://e/t40/2>", [80, 81], 2),
        ("<http://e/t40/1> ?p ?x . ?x :name ?n", [20, 40], 1),
        ("<http://e/t40/1> ?p ?x OPTIONAL { ?x :name ?n }", [20, 40], 4),
        ("VALUES ?s { <http://e/t7/1> <http://e/t9/2> } ?s a ?c", [7, 9], 4),
        ("?s a :C5 ; ?p ?o", [5], 7),
        ("VALUES ?p { :up7 :up9 } ?s ?p ?o", [7, 9], 2),
        ("?s a ?c FILTER(?c IN (:C7, :C9))", [7, 9], 4),
        ("BIND(<http://e/t40/1> AS ?s) ?s ?p ?o", [40], 4),
        ("?s a ?c ; ?p ?o FILTER(?s IN (<http://e/t7/1>, <http://e/t9/2>))", [7, 9], 14),
        ("?s ?p ?o FILTER(STR(?s) = 'http://e/t40/1' || <http://e/t41/2> = ?s)", [40, 41], 7),
        ("?s :name ?n FILTER(STRSTARTS(STR(?s), 'http://e/t9'))", [9], 2),
        ("?s ?p ?o FILTER(STR(?o) = 'one 3' || ?o = <http://e/t44/2>)", [*range(TABLES)], 3),
    ],
)
def test_constants_and_neighbours_choose_the_tables(wide, pattern, tables, count):
    query = f"SELECT * {{ {pattern} }}"
    assert (tables_read(wide, query), len(rows(wide, query))) == (tables, count)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { ?s ?p ?o } LIMIT 5",
        "SELECT DISTINCT ?p { ?s ?p ?o } LIMIT 5",
        "SELECT * { ?s a ?c OPTIONAL { ?s :name ?n } } LIMIT 5 OFFSET 2",
        "CONSTRUCT WHERE { ?s ?p ?o } LIMIT 5",
    ],
)
def test_any_few_solutions_come_from_a_few_tables(wide, query):
    assert len(set(rows(wide, query))) == 5
    assert 0 < len(tables_read(wide, query)) < TABLES / 4


def test_a_part_that_gives_too_few_rows_is_not_the_answer(wide):
    last = f"'two {TABLES - 1}'"
    assert rows(wide, f"SELECT ?s {{ ?s :name ?n FILTER(?n = {last}) }} LIMIT 3") == [f":t{TABLES - 1}/2"]
    assert len(set(rows(wide, "SELECT ?s { ?s :name ?n } LIMIT 170"))) == 170
    assert len(rows(wide, "SELECT ?s { ?s :name ?n } LIMIT 1000")) == 2 * TABLES
    assert [bool(wide.query(f"{PREFIX}ASK {{ ?s ?p {name} }}")) for name in (last, "'three'")] == [True, False]


def test_what_takes_solutions_away_or_counts_them_is_read_whole(wide):
    assert rows(wide, "SELECT ?s { ?s :name ?n MINUS { ?s a ?c } } LIMIT 1") == []
    assert rows(wide, "SELECT ?s { ?s :name ?n FILTER NOT EXISTS { ?s ?p ?n } } LIMIT 1") == []
    assert rows(wide, "SELECT (COUNT(*) AS ?n) { ?s :name ?l } LIMIT 1") == [str(2 * TABLES)]
    assert listed(wide, "SELECT ?n { ?s :name ?n } ORDER BY DESC(?n) LIMIT 1") == ["two 9"]


def test_disjoint_trees_are_not_sent_as_pairs(wide):
    query = "SELECT (COUNT(*) AS ?n) { ?a <http://www.w3.org/2002/07/owl#disjointWith> ?b }"
    assert rows(wide, query) == [str(2 * (TABLES // 2 + 1) ** 2)]
    assert sql(wide, query).count("http://e/C7") < 40


@pytest.mark.parametrize(
    ("name", "pattern", "sign", "answer"),
    [
        ("deduplication", "?s a :Active", "RECURSIVE", [":s/1", ":s/2", ":s/3"]),
        ("deduplication", "?s a :Site", "RECURSIVE", [":site/", ":site/X", ":site/x"]),
        ("deduplication", "?s a :Sensor", "EXISTS", [":s/1", ":s/2", ":s/3"]),
        (
            "counting",
            "SELECT ?c (COUNT(?s) AS ?n) { ?s a ?c FILTER(STRSTARTS(STR(?c), 'http://e/')) } GROUP BY ?c",
            "sum(",
            [":Active 3", ":Reading 12000", ":Record 12000", ":Sensor 3", ":Site 3"],
        ),
        (
            "counting",
            "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o FILTER(?p IN (:by, :value, :none)) } GROUP BY ?p",
            "FILTER (",
            [":by 9000", ":value 8000"],
        ),
    ],
)
def test_a_large_table_is_read_as_little_as_can_be(deep, name, pattern, sign, answer):
    query = f"SELECT * {{ {pattern} }}"
    with Engine(**deep) as fast, Engine(**deep, disabled_optimisations=[name]) as plain:
        assert (sign in sql(fast, query), sign in sql(plain, query)) == (True, False)
        assert rows(fast, query) == rows(plain, query) == answer


def test_a_constant_that_matches_many_rows_narrows_nothing(deep, tmp_path):
    mapping = f"{MAPPING}\n:s/{{sensor}} :saw {{value}} <- SELECT * FROM reading"
    with Engine(**deep | write_files(tmp_path, mapping)) as engine:
        common, rare = (
            sql(engine, f"SELECT * {{ {pattern} OPTIONAL {{ ?s :saw ?v }} }}")
            for pattern in ("?r :value 1 ; :by ?s", "<http://e/r/1> :by ?s")
        )
    assert ("EXISTS" in common, "EXISTS" in rare) == (False, True)


def test_a_leaf_without_mappings_changes_no_plan_and_one_with_them_does(deep, tmp_path):
    ontology = (
        "".join(f":K{n} rdfs:subClassOf :K{n // 3} . " for n in range(1, 900)) + ":Sensor rdfs:subClassOf :K800 ."
    )
    query = "SELECT ?s { ?s a :K0 } ORDER BY ?s LIMIT 2"

    def after(**change):
        texts = {side: f"@prefix : <http://e/> . {text}" for side, text in change.items()}
        engine.change(**texts)
        return engine.upkeep.current().compile(PREFIX + query, "certain").plan, listed(engine, query)

    below = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
    with Engine(**deep | write_files(tmp_path, MAPPING, ontology)) as engine:
        first = after(add=f":Leaf {below} :K5 .")
        assert after(add=f":Other {below} :K7 .")[0] is first[0]
        assert first[1] == [":s/1"]
        assert after(add=":fact a :Leaf .")[1] == [":fact", ":s/1"]
        assert after(add=":extra a :Leaf .")[1] == [":extra", ":fact"]
        assert after(remove=f":Leaf {below} :K5 .")[1] == [":s/1"]
        assert after(add=f":Reading {below} :Other .")[1] == [":r/1", ":r/10"]


def test_variants_that_an_index_looks_up_stay_apart(deep, scratch, tmp_path):
    execute(
        scratch,
        "CREATE TABLE fact AS SELECT n / 50 AS id, n % 50 AS kind, n % 2 AS side FROM generate_series(0, 1999) n",
    )
    execute(scratch, "CREATE INDEX ON fact (kind); CREATE INDEX ON fact (side); ANALYZE fact")
    mapping = "\n".join(
        f":{column}{n}/{{id}} :{column} {{kind}} <- "
        f"SELECT f.id, s.kind FROM fact f JOIN sensor s ON s.id = f.id WHERE f.{column} = {n}"
        for column in ("kind", "side")
        for n in (0, 1)
    )
    with Engine(**deep | write_files(tmp_path, mapping)) as engine:
        queries = [f"SELECT * {{ ?x :{column} ?k }}" for column in ("kind", "side")]
        assert [sql(engine, query).count('"fact" AS') for query in queries] == [2, 1]
        assert [len(rows(engine, query)) for query in queries] == [6, 6]


def test_a_row_that_refers_to_nothing_keeps_its_solution(deep, scratch, tmp_path):
    execute(
        scratch,
        """CREATE TABLE tag (id int PRIMARY KEY, code text UNIQUE); INSERT INTO tag VALUES (1, 'a'), (2, 'b');
        CREATE TABLE tagged (id int PRIMARY KEY, code text REFERENCES tag (code));
        INSERT INTO tagged SELECT n, CASE WHEN n > 1 THEN 'a' END FROM generate_series(1, 2000) n;
        ANALYZE tag, tagged""",
    )
    mapping = "\n".join(f":{name}/{{id}} a :T ; :code {{code}} <- SELECT * FROM {name}" for name in ("tag", "tagged"))
    with Engine(**deep | write_files(tmp_path, mapping)) as engine:
        assert rows(engine, "SELECT DISTINCT ?c { ?x a :T OPTIONAL { ?x :code ?c } }") == ["-", "a", "b"]


@pytest.fixture
def with_pages(wide, scratch, tmp_path):
    """Beside the wide tables, one whose column of whole IRIs may name any of their rows."""
    execute(scratch, "CREATE TABLE link (id int PRIMARY KEY, page text)")
    execute(scratch, "INSERT INTO link VALUES (1, 'http://web/1'), (2, 'http://e/t7/1'), (3, 'http://e/t7/9')")
    mapping = [f":t{n}/{{id}} a :C{n} ; :name {{name}} <- SELECT * FROM t{n}" for n in range(TABLES)]
    mapping.append(":link/{id} a :Link ; :page <{page}> <- SELECT * FROM link")
    with Engine(db=scratch, **write_files(tmp_path, "\n".join(mapping))) as engine:
        yield engine
    execute(scratch, "DROP TABLE link")


def test_a_column_of_whole_iris_reads_the_wide_tables_only_if_it_leads_into_them(with_pages, scratch):
    hops = "SELECT ?x ?n {{ <http://e/link/{}> :page ?x OPTIONAL {{ ?x :name ?n }} }} ORDER BY ?n".format
    assert tables_read(with_pages, hops(1)) == []
    assert "another statement follows" in with_pages.explain(PREFIX + hops(1))["note"]
    assert [rows(with_pages, hops(n)) for n in (1, 2, 3)] == [["http://web/1 -"], [":t7/1 one 7"], [":t7/9 -"]]
    execute(scratch, "UPDATE link SET page = 'http://e/t8/2' WHERE id = 1")
    assert rows(with_pages, hops(1)) == [":t8/2 two 8"]


@pytest.mark.parametrize("format", ["json", "xml", "csv", "tsv"])
def test_a_failed_assumption_never_shows_in_a_document(with_pages, format):
    query = f"{PREFIX} SELECT ?n {{ ?l :page ?x . ?x :name ?n }}"
    document = b"".join(with_pages.query(query).serialize(format))
    assert (document.count(b"one 7"), b"doubted" in document) == (1, False)
    assert with_pages.query(f"{PREFIX} ASK {{ ?l :page ?x . ?x :name ?n }}")


def test_links_are_counted_before_they_are_multiplied_by_classes(deep):
    query = "SELECT ?c ?d (COUNT(*) AS ?n) { ?r a ?c ; :by ?s . ?s a ?d } GROUP BY ?c ?d"
    with Engine(**deep) as fast, Engine(**deep, disabled_optimisations=["masks"]) as plain:
        assert ("bit_or" in sql(fast, query), "bit_or" in sql(plain, query)) == (True, False)
        answer = [f"{c} {d} 9000" for c in (":Reading", ":Record") for d in (":Active", ":Sensor")]
        assert rows(fast, query) == rows(plain, query) == answer
        # With a constant, the few rows are looked up instead.
        assert "bit_or" not in sql(fast, "SELECT * { <http://e/r/1> :by ?s . ?s a ?d }")


def test_one_row_is_read_once_for_all_its_triples_and_a_large_table_by_columns(deep):
    with Engine(**deep) as engine:
        one, all_ = "SELECT ?p ?o { <http://e/r/1> ?p ?o }", "SELECT * { ?s ?p ?o FILTER(isIRI(?s)) }"
        assert sql(engine, one).count('"reading" AS') == 1
        assert len(rows(engine, one)) == 5
        assert "ARRAY[" not in sql(engine, all_)


def test_a_filter_leaves_a_path_the_starts_that_its_neighbour_gives(deep):
    query = "SELECT DISTINCT ?c { ?s a/<http://www.w3.org/2000/01/rdf-schema#subClassOf>* ?c FILTER(%s) }"
    with Engine(**deep) as engine:
        assert '."value"' not in sql(engine, query % "isIRI(?c)")
        assert rows(engine, query % "?c IN (:Record, :None)") == [":Record"]


def test_the_table_of_a_hierarchy_over_a_column_waits_for_a_later_attempt(deep, tmp_path):
    mapping = f"{MAPPING}\n:kind/{{id}} a :K{{id}} <- SELECT * FROM sensor"
    ontology = "".join(f":K{n} rdfs:subClassOf :K{n // 2} . " for n in range(1, 2000))
    with Engine(**deep | write_files(tmp_path, mapping, ontology)) as engine:
        assert len(sql(engine, "SELECT * { ?s ?p ?o } LIMIT 5")) < 30_000
        assert rows(engine, "SELECT ?c { ?s a ?c FILTER(STRENDS(STR(?s), 'kind/3')) } LIMIT 5") == [":K0", ":K1", ":K3"]


@pytest.mark.parametrize(
    ("start", "is_assumed"),
    [
        ("", True),
        ("FILTER(?p != :name)", True),
        ("FILTER(?l = <http://e/link/1>)", False),
        ("BIND(<http://e/link/1> AS ?l)", False),
    ],
)
def test_a_large_column_is_not_tested_whole_for_the_sake_of_a_few_rows(with_pages, monkeypatch, start, is_assumed):
    monkeypatch.setattr("ontolive.optimiser.outside_iris.SMALL_TABLE", 0)
    assert ("doubted" in sql(with_pages, f"SELECT * {{ {start} ?l ?p ?x . ?x :name ?n }}")) == is_assumed


def test_an_attempt_that_fell_short_is_passed_over_for_a_while(wide, monkeypatch):
    source, sent = wide.queries.backend.source, []
    execute_ = source.execute
    monkeypatch.setattr(
        source, "execute", lambda statement, *rest: sent.append(statement) or execute_(statement, *rest)
    )

    def statements(name):
        sent.clear()
        assert len(rows(wide, f"SELECT ?s {{ ?s :name ?n FILTER STRENDS(?n, '{name}') }} LIMIT 1")) == 1
        return len(sent)

    assert [statements(name) for name in ("two 88", "two 88", "two 0")] == [2, 1, 1]
    monkeypatch.setattr("ontolive.sources.rows._RETRY_SECONDS", 0)
    assert statements("two 88") == 2
