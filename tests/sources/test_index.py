"""The semantic index."""

import gzip
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from ontolive import Engine, InvalidInput, Unsupported, create_app
from ontolive.ontology.loading import load_ontology
from ontolive.sources.index import loading
from tests.support.corpus import expected_counts, load_benchmark, queries
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, rows, sql, write_files
from tests.support.servers import eventually, run
from tests.support.wsgi import hosting

DATA = PREFIXES + ':a a :A ; :p [ :q "x\\ty\\\\"@en-GB, 01 ] . :b a :B ; :q "' + "long " * 3000 + '" .'


def load(dsn, folder, data, *options, name="data.ttl"):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return run("load", "--db", dsn, *options, folder / name)


def test_lubm_gives_its_counts(database, corpus, tmp_path):
    folder, source, dsn = corpus / "lubm", database(), database()
    load_benchmark(source, folder)
    triples = run("materialize", "--db", source, "--mapping", folder / "mapping.ttl").stdout
    assert (
        load(
            dsn, tmp_path, gzip.compress(triples.encode()), "--ontology", folder / "ontology.owl", name="lubm.nt.gz"
        ).returncode
        == 0
    )
    with Engine(db=dsn, ontologies=[folder / "ontology.owl"]) as engine:
        assert {
            name: len(list(engine.query(text).terms())) for name, text in queries(folder).items()
        } == expected_counts(folder)


def test_a_thousand_subclasses_are_one_range(database, tmp_path):
    dsn, ontology = (
        database(),
        write_files(tmp_path, "", "".join(f":C{n} rdfs:subClassOf :C{n // 10} .\n" for n in range(1, 1001)))[
            "ontologies"
        ],
    )
    load(dsn, tmp_path, PREFIXES + ":a a :C999 . :b a :C5 . :c a :Other .", "--ontology", *ontology)
    with Engine(db=dsn, ontologies=ontology) as engine:
        top, leaf = (sql(engine, f"SELECT * {{ ?x a {name} }}") for name in (":C0", ":C999"))
        assert len(top) < 1.25 * len(leaf) and top.count("BETWEEN") == 1
        assert rows(engine, "SELECT * { ?x a :C0 }") == [":a", ":b"]


def test_loading_is_repeatable_and_all_or_nothing(database, tmp_path):
    dsn = database()
    assert load(dsn, tmp_path, DATA).stdout.startswith("6 triples read, 6 new")
    assert load(dsn, tmp_path, DATA).stdout.startswith("6 triples read, 0 new")
    broken = load(dsn, tmp_path, PREFIXES + ":c a :A .\n:d a .")
    assert broken.returncode == 1 and "data.ttl, line 4" in broken.stderr
    with Engine(db=dsn) as engine:
        assert rows(engine, "SELECT ?v (LANG(?v) AS ?l) { ?s a :A ; :p/:q ?v }") == ["01 ", "x\ty\\ en-gb"]
        assert len(rows(engine, "SELECT * { ?s ?p ?o }")) == 6
    assert (
        load(
            dsn, tmp_path, (PREFIXES + ":z a :A .").encode("utf-16"), "--replace", "--write-mapping", tmp_path / "m.ttl"
        ).returncode
        == 0
    )
    with Engine(db=dsn, mappings=[tmp_path / "m.ttl"], semantic_index=False) as engine:
        assert rows(engine, "SELECT ?s { ?s ?p ?o }") == [":z"]


def test_it_joins_with_mapped_tables_and_follows_changes_and_renumbering(database, tmp_path):
    dsn = database("CREATE TABLE t AS SELECT 'b' id, 7 size")
    files = write_files(
        tmp_path, ":{id} :size {size} <- TABLE t", ":A rdfs:subClassOf :Top . :B a owl:Class . :M a owl:Class ."
    )
    load(dsn, tmp_path, DATA, "--ontology", *files["ontologies"])
    query, stored = PREFIX + "SELECT ?x ?n { ?x a :Top ; :size ?n }", execute(dsn, "TABLE ontolive_index.types_1")
    with (
        Engine(db=dsn, **files, state=tmp_path / "state", schema_check_interval=0) as engine,
        hosting(create_app(engine)) as server,
    ):
        assert server.query(query).rows() == []
        engine.change(add=":B rdfs:subClassOf :Top .")
        assert server.query(query).rows() == [{"x": "http://e/b", "n": "7"}]
        assert execute(dsn, "TABLE ontolive_index.types_1") == stored
        assert (
            run("renumber", "--db", dsn, "--ontology", *files["ontologies"], "--state", tmp_path / "state").returncode
            == 0
        )
        assert execute(dsn, "TABLE ontolive_index.types_2") != stored
        assert server.query(query).rows() == [{"x": "http://e/b", "n": "7"}]


def test_a_later_format_is_refused(database, tmp_path):
    load(dsn := database(), tmp_path, DATA)
    execute(dsn, "UPDATE ontolive_index.state SET format = 99")
    with pytest.raises(Unsupported, match="format 99"):
        Engine(db=dsn)


@pytest.mark.parametrize(
    ("about", "content"),
    [
        (r"http://e/a\tb", "<e:p>x</e:p>"),
        ("http://e/a&#9;b", "<e:p>x</e:p>"),
        ("http://e/a", r'<e:p rdf:resource="http://e/\N"/>'),
    ],
)
def test_an_iri_that_could_not_be_served_is_refused_by_name(scratch, tmp_path, about, content):
    (tmp_path / "data.rdf").write_text(
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e/">'
        f'<rdf:Description rdf:about="{about}">{content}</rdf:Description></rdf:RDF>'
    )
    with pytest.raises(InvalidInput, match=r"data\.rdf.*IRI"):
        loading.load(scratch, [tmp_path / "data.rdf"], load_ontology([]))


def test_a_null_character_is_refused_by_name(scratch, tmp_path):
    (tmp_path / "data.nt").write_text(r'<http://e/a> <http://e/p> "a\u0000" .')
    with pytest.raises(Unsupported, match=r"data\.nt.*U\+0000.*http://e/p"):
        loading.load(scratch, [tmp_path / "data.nt"], load_ontology([]))


def test_loading_cannot_deadlock_with_a_query(database, tmp_path):
    dsn, first, second = database(), tmp_path / "first.ttl", tmp_path / "second.ttl"
    first.write_text(DATA)
    second.write_text(PREFIXES + ":c a :New .")
    loading.load(dsn, [first], load_ontology([]))
    with ThreadPoolExecutor(1) as threads, psycopg.connect(dsn) as query:
        query.execute("TABLE ontolive_index.literals_1")
        loaded = threads.submit(loading.load, dsn, [second], load_ontology([]))
        waiting = "SELECT FROM pg_locks WHERE NOT granted AND relation = 'ontolive_index.literals_1'::regclass"
        eventually(lambda: execute(dsn, f"SELECT 1 WHERE EXISTS ({waiting})"))
        assert len(query.execute("TABLE ontolive_index.types_1").fetchall()) == 2
        query.rollback()
        assert loaded.result()[2] == 1
