"""DuckDB as a source: files as tables, files that change, and everything above the SQL."""

import json
import os
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from ontolive import Engine, InvalidInput, SourceError
from ontolive.errors import TimedOut
from ontolive.runtime import deadline
from tests.support.examples import PREFIX, rows, write_files
from tests.support.servers import eventually, run, serving
from tests.test_documents import follow

BASE = "http://e/"
NAMES = "SELECT ?n { ?x <http://e/people#name> ?n }"
ENDLESS = ":{n} a :Slow <- SELECT max(hash(range)) AS n FROM range(1000000000000)"


@pytest.fixture
def folder(tmp_path):
    (data := tmp_path / "data").mkdir()
    (data / "people.csv").write_text("id,name,town\n1,Ann,10\n2,Bo,20\n2,Bo,20\n")
    (data / "visits.jsonl").write_text(
        '{"who": 1, "on": "2024-01-02", "code": "01-02-2024", "tags": ["a"]}\n{"who": 2}\n'
    )
    towns = "SELECT * FROM (VALUES (10, 'Oslo', 1.50), (20, 'Bergen', NULL)) t(id, \"Town Name\", area)"
    duckdb.connect().execute(f"COPY ({towns}) TO '{data / 'towns.parquet'}'")
    (data / "notes.txt").write_text("not a table")
    return data


def database_file(path, sql):
    with duckdb.connect(draft := path.with_suffix(".draft")) as connection:
        connection.execute(sql)
    os.replace(draft, path)
    return f"duckdb:{path}"


def test_one_command_gives_sparql_over_a_folder(folder):
    query = """BASE <http://example.org/> SELECT ?name ?town ?area ?on ?code ?tags {
        ?p <people#id> ?id ; <people#name> ?name ; <people#town> ?t . ?x <towns#id> ?t ; <towns#Town%20Name> ?town .
        ?v <visits#who> ?id
        OPTIONAL { ?x <towns#area> ?area . ?v <visits#on> ?on ; <visits#code> ?code ; <visits#tags> ?tags }
    } ORDER BY ?name"""
    done = run("query", "--data", folder, "--format", "csv", query, cwd=folder.parent)
    expected = ['Ann,Oslo,1.5,2024-01-02,01-02-2024,"[""a""]"', "Bo,Bergen,,,,", "Bo,Bergen,,,,"]
    assert done.stdout.splitlines()[1:] == expected, done.stderr


def test_the_manuals_example_works_as_written(tmp_path):
    assert follow("engines.md", tmp_path) == 1


def test_reasoning_changes_and_reports_work_as_on_postgresql(folder, tmp_path):
    mapping = """:p/{id} a :Person ; :in :t/{TOWN} <- SELECT * FROM People
        :t/{id} :name {"Town Name"} <- SELECT * FROM towns"""
    files = write_files(tmp_path, mapping, ":in rdfs:range :Place . :in a owl:ObjectProperty .")
    with Engine(data=[folder], **files) as engine:
        assert rows(engine, query := "SELECT ?n { ?t a :Region ; :name ?n }") == []
        engine.change(add=":Place rdfs:subClassOf :Region .")
        assert rows(engine, query) == ["Bergen", "Oslo"]
        assert "parquet" in engine.explain(PREFIX + query, plan=True)["plan"].lower()
        engine.change(add=":Person owl:disjointWith [ owl:onProperty :in ; owl:someValuesFrom owl:Thing ] .")
        assert sorted(engine.check()["violations"][0]["individuals"]) == ["http://e/p/1", "http://e/p/2"]


def test_a_bootstrapped_mapping_validates_and_materializes_the_direct_mappings_graph(folder, tmp_path):
    assert run("bootstrap", "--data", folder, "-o", tmp_path).returncode == 0
    given = "--data", folder, "--mapping", tmp_path / "mapping.ttl"
    assert run("validate", *given, "--ontology", tmp_path / "ontology.ttl", "--strict", cwd=tmp_path).returncode == 0
    with Engine(data=[folder]) as engine:
        direct = b"".join(engine.query("CONSTRUCT WHERE { ?s ?p ?o }").serialize("ntriples")).decode().splitlines()
    assert sorted(run("materialize", *given, cwd=tmp_path).stdout.splitlines()) == sorted(direct)
    assert len(direct) == 3 * 4 + 7 + 7


def test_a_database_file_has_its_keys_views_and_collations_and_is_seen_when_replaced(tmp_path):
    sql = """CREATE TABLE town (id int PRIMARY KEY, name text COLLATE nocase);
        INSERT INTO town VALUES (1, 'a'), (2, 'A');
        CREATE TABLE person (id ubigint PRIMARY KEY, town int REFERENCES town); INSERT INTO person VALUES (7, {})"""
    with Engine(db=database_file(path := tmp_path / "shop.duckdb", sql.format(1)), base_iri=BASE) as engine:
        assert rows(engine, link := "SELECT * { ?p <http://e/person#ref-town> ?t }") == [":person/id=7 :town/id=1"]
        assert rows(engine, "SELECT ?t { ?t <http://e/town#name> 'A' }") == [":town/id=2"]
        assert rows(engine, "SELECT DISTINCT ?n { ?t <http://e/town#name> ?n }") == ["A", "a"]
        database_file(path, sql.format(2))
        assert rows(engine, link) == [":person/id=7 :town/id=2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_read_in_any_unicode_encoding_and_loses_no_member(tmp_path, encoding):
    (file := tmp_path / "people.json").write_text('[{"name": "Zoë"}, {"name": 7}]', encoding=encoding)
    with Engine(data=[file], base_iri=BASE) as engine:
        assert rows(engine, NAMES) == ["7", "Zoë"]
    file.write_text('[{"name": "a"}, {"Name": "b"}]', encoding=encoding)
    with pytest.raises(InvalidInput, match="two members are named Name"):
        Engine(data=[file])


def test_the_parts_of_a_partitioned_parquet_folder_are_one_table(tmp_path):
    sales = "SELECT range AS n, '0' || range % 2 AS shop FROM range(4)"
    duckdb.connect().execute(f"COPY ({sales}) TO '{tmp_path / 'sales.parquet'}' (FORMAT parquet, PARTITION_BY shop)")
    with Engine(data=[tmp_path], base_iri=BASE) as engine:
        assert rows(engine, "SELECT ?n { ?s <http://e/sales#shop> '01' ; <http://e/sales#n> ?n }") == ["1", "3"]


@pytest.mark.parametrize(
    "source",
    ["SELECT * FROM read_csv('{}')", "SELECT * FROM '{}'", "SELECT content AS id FROM read_text('{}')"],
)
def test_a_mapping_can_read_only_the_given_files(folder, tmp_path, source):
    (folder / "other.csv").write_text("id\n1\n")
    files = write_files(tmp_path, ":{id} a :A <- " + source.format(folder / "other.csv"))
    with pytest.raises(InvalidInput, match=r"disabled|no table"):
        Engine(data=[folder / "people.csv"], **files)


def test_no_extension_is_installed_or_loaded_on_demand(folder, tmp_path):
    names = "'autoinstall_known_extensions', 'autoload_known_extensions', 'enable_external_access'"
    mapping = f":{{name}} :value {{value}} <- SELECT name, value FROM duckdb_settings() WHERE name IN ({names})"
    with Engine(data=[folder], **write_files(tmp_path, mapping)) as engine:
        assert rows(engine, "SELECT ?v { ?s :value ?v }") == ["false"] * 3


def test_names_and_constants_stay_text(tmp_path):
    (tmp_path / "a1.csv").write_text("x\nwrong\n")
    (named := tmp_path / "a[1]'; --.csv").write_text(""""x"" {y}@"\nit's \\ $1\n""")
    (tmp_path / "a[1].csv").write_text("x\nright\n")
    with Engine(data=[named, tmp_path / "a[1].csv"]) as engine:
        assert rows(engine, "SELECT ?o { ?s ?p ?o FILTER isLiteral(?o) }") == ["it's \\ $1", "right"]
        assert engine.query(r"""ASK { ?s ?p "it's \\ $1" FILTER NOT EXISTS { ?s ?p "' OR ''='" } }""")


def test_changed_rows_columns_and_files_are_seen_by_the_next_query(folder):
    with Engine(data=[folder], base_iri=BASE, schema_check_interval=0) as engine:
        assert rows(engine, NAMES) == ["Ann", "Bo", "Bo"]
        (folder / "people.csv").write_text("id,name,town\n3,Cy,10\n")
        assert rows(engine, NAMES) == ["Cy"]
        (folder / "people.csv").write_text("name;id\nDi;x4\n", encoding="utf-16")
        (folder / "pets.tsv").write_text("kind\tlegs\ncat\t4\n")
        assert rows(engine, "SELECT ?i ?n { ?x <http://e/people#id> ?i . ?y <http://e/pets#legs> ?n }") == ["x4 4"]
        (folder / "people.csv").write_text("name,id\nEd\n")
        with pytest.raises(SourceError, match=r"people\.csv, line 2"):
            rows(engine, NAMES)
        (folder / "people.csv").write_text("name,id\nEd,5\n")
        assert rows(engine, NAMES) == ["Ed"]


def test_a_file_that_changes_under_an_answer_is_an_error(folder):
    (folder / "people.csv").write_text("name\n" + "someone\n" * 5000)
    with Engine(data=[folder], base_iri=BASE) as engine:
        next(answer := engine.query(NAMES).terms())
        (folder / "people.csv").write_text("name\nno one\n")
        with pytest.raises(SourceError, match=r"people\.csv changed"):
            list(answer)


def test_a_statement_ends_at_its_timeout_or_when_its_client_leaves(folder, tmp_path):
    files, query = write_files(tmp_path, ENDLESS), "SELECT * { ?x a :Slow }"
    with Engine(data=[folder], **files, statement_timeout=0.2) as engine, pytest.raises(TimedOut):
        rows(engine, query)
    leaves_at = time.monotonic() + 0.5
    with (
        Engine(data=[folder], **files) as engine,
        deadline.for_client(lambda: time.monotonic() > leaves_at),
        pytest.raises(SourceError, match="client has gone"),
    ):
        rows(engine, query)


def test_forked_workers_serve_and_follow_the_files(folder):
    def names(server):
        return sorted(row["n"] for row in server.query(NAMES).rows())

    with serving("--data", folder, "--base-iri", BASE, workers=2) as server, ThreadPoolExecutor(4) as threads:
        assert list(threads.map(names, [server] * 8)) == [["Ann", "Bo", "Bo"]] * 8
        (folder / "people.csv").write_text("name,born\nCy,2001-02-03\n")
        assert list(threads.map(names, [server] * 8)) == [["Cy"]] * 8
        assert server.get("/health/ready").status == server.get("/metrics").status == 200
    assert server.process.returncode == 0


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_engine_that_is_in_use_survives_a_fork(folder):
    with Engine(data=[folder], base_iri=BASE) as engine:
        expected = rows(engine, NAMES)
        if not (child := os.fork()):
            try:
                (folder.parent / "child.json").write_text(json.dumps(rows(engine, NAMES)))
            finally:
                os._exit(0)
        eventually(lambda: os.waitpid(child, os.WNOHANG)[0])
        assert json.loads((folder.parent / "child.json").read_text()) == expected == rows(engine, NAMES)
