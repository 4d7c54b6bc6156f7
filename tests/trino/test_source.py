"""Trino as the source, on a real cluster."""

import base64
import hmac
import json
from urllib.parse import quote

import pytest

from ontolive import Engine
from ontolive.errors import DataError, InvalidInput, SourceError, TimedOut, Unsupported
from ontolive.sources.postgres.embedded import free_port
from tests.support import trino
from tests.support.databases import execute
from tests.support.examples import PREFIX, listed, rows, sql, write_files
from tests.support.servers import eventually, run
from tests.trino import orchard

_SQL = """
CREATE TABLE part (id int PRIMARY KEY, whole int REFERENCES part, name text NOT NULL, made date);
INSERT INTO part SELECT n, n % 14 + 1, 'part ' || n, DATE '2020-01-01' + n FROM generate_series(1, 14) AS n;
CREATE SCHEMA bulk; CREATE TABLE bulk.grain (id int PRIMARY KEY, kind int NOT NULL);
INSERT INTO bulk.grain SELECT n, n % 16 FROM generate_series(1, 200000) AS n;
CREATE TABLE log AS VALUES (1), (1)"""
_MAPPING = """
:{id} :in :{whole} ; :name {name} <- SELECT id, whole, name FROM part
:{id} a :Late <- SELECT id FROM part WHERE made > '2020-01-14'
:grain/{id} :kind {kind} <- SELECT id, kind FROM bulk.grain
:{id} :broken {x} <- SELECT id, 1 / (id - 3) AS x FROM part
"""
#: It has billions of solutions, which every node helps to find.
_PAIRS = "{ ?x :kind ?kind . ?y :kind ?kind }"
_ENDLESS = f"SELECT ?x ?y {_PAIRS}"


@pytest.fixture(scope="module")
def settings(cluster, scratch, tmp_path_factory):
    execute(scratch, _SQL)
    files = write_files(tmp_path_factory.mktemp("trino"), _MAPPING)
    return trino.on_trino(scratch, None) | files | {"init_sql": "SET SESSION join_distribution_type = 'PARTITIONED'"}


@pytest.fixture(scope="module")
def engine(settings):
    with Engine(**settings) as opened:
        yield opened


def _is_idle(cluster):
    unfinished = "source = 'ontolive' AND query LIKE '%grain%' AND state NOT IN ('FINISHED', 'FAILED')"
    return not cluster.execute(f"SELECT 1 FROM system.runtime.queries WHERE {unfinished}")


def test_the_example_joins_postgresql_with_parquet_files_and_follows_the_ontology(cluster, database):
    query = (orchard.FOLDER / "queries" / "yields.rq").read_text()
    with Engine(db=orchard.set_up(cluster, database()), **orchard.FILES) as engine:
        pome = ["Long Acre 2024 455", "Long Acre 2025 510.5", "Mill Slope 2024 1460.5", "Mill Slope 2025 910"]
        assert listed(engine, query) == pome
        assert "ScanFilter" in engine.explain(query, plan=True)["plan"]
        engine.change(
            add="<http://example.org/orchard/PlumPlot> rdfs:subClassOf <http://example.org/orchard/PomePlot> ."
        )
        assert listed(engine, query) == ["Brookside 2024 310", "Brookside 2025 275.5", *pome]
        assert engine.check()["violations"] == []


def test_the_keys_of_the_postgresql_behind_it_save_joins(engine):
    statement = sql(engine, "SELECT * { ?x :in ?y ; :name ?name }")
    assert statement.count('"part"') == 1 and "DISTINCT" not in statement


def test_a_path_goes_round_a_cycle_that_is_longer_than_trinos_own_recursion(engine):
    assert rows(engine, "SELECT (COUNT(*) AS ?n) { :1 :in+ ?x }") == ["14"]
    assert rows(engine, "SELECT ?x { ?x a :Late }") == [":14"]


def test_a_nested_exists_may_name_the_outermost_solution(engine):
    query = "SELECT ?x { ?x a :Late FILTER EXISTS { ?y :in ?x FILTER NOT EXISTS { ?x :in ?y } } }"
    assert rows(engine, query) == [":14"]


def test_every_triple_of_a_template_is_made_of_the_same_solutions(engine):
    query = "CONSTRUCT { [] :of ?x ; :draw ?r ; :again ?r } { ?x :name ?name BIND(RAND() AS ?r) } LIMIT 3"
    nodes = {}
    for node, _, value in engine.query(PREFIX + query):
        nodes.setdefault(node, []).append(value)
    assert [(len(values), len(set(values))) for values in nodes.values()] == [(3, 2)] * 3


def test_constants_stay_text(engine):
    text = "'; $1 /*<direct r*/ -- \\ \" \n/*>*/"
    assert listed(engine, f"SELECT (CONCAT({json.dumps(text)}, ?name) AS ?text) {{ :1 :name ?name }}") == [
        f"{text}part 1"
    ]


def test_errors_have_their_kinds(engine, settings, tmp_path):
    with pytest.raises(DataError, match="ivision by zero"):
        rows(engine, "SELECT * { ?x :broken ?y }")
    with pytest.raises(Unsupported, match="Trino has no SHA384"):
        rows(engine, "SELECT (SHA384(?name) AS ?hash) { ?x :name ?name }")
    for source, words in [
        ("SELECT id FROM prat", "did you mean part"),
        ("SELECT id FROM part WHERE id = 'a'", "Cannot"),
    ]:
        with pytest.raises(InvalidInput, match=words):
            Engine(db=settings["db"], **write_files(tmp_path, f":{{id}} a :A <- {source}"))


def test_closing_an_answer_or_running_out_of_time_cancels_the_statement(cluster, engine, settings):
    chunks = engine.query(PREFIX + _ENDLESS).serialize("csv")
    assert any(len(chunk) > 100 for chunk in chunks)
    chunks.close()
    eventually(lambda: _is_idle(cluster))
    with Engine(**settings, statement_timeout=10) as hasty, pytest.raises(TimedOut):
        rows(hasty, f"SELECT (MAX(MD5(CONCAT(STR(?x), STR(?y)))) AS ?last) {_PAIRS}")
    eventually(lambda: _is_idle(cluster))


def test_a_change_of_the_schema_is_seen(cluster, database, tmp_path):
    dsn = database("CREATE TABLE t AS SELECT 1 AS v")
    files = write_files(tmp_path, ":a :p {v} <- SELECT v FROM t")
    with Engine(**trino.on_trino(dsn, None), **files, schema_check_interval=0.2) as engine:
        execute(dsn, "ALTER TABLE t ALTER v TYPE text")
        eventually(lambda: rows(engine, "SELECT (DATATYPE(?v) AS ?type) { :a :p ?v }")[0].endswith("string"))


def test_the_direct_mapping_is_bootstrapped_validated_and_materialized(settings, tmp_path):
    assert run("bootstrap", "--db", settings["db"], "--output", tmp_path).returncode == 0
    mapping = tmp_path / "mapping.ttl"
    assert run("validate", "--db", settings["db"], "--mapping", mapping).returncode == 0
    triples = run("materialize", "--db", settings["db"], "--mapping", mapping).stdout.splitlines()
    assert len(set(triples)) == len(triples) == 14 * 6 + 2 * 2


def _token(key):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=").decode()

    claims = ".".join(encoded(json.dumps(part).encode()) for part in ({"alg": "HS256"}, {"sub": "ontolive"}))
    return f"{claims}.{encoded(hmac.digest(key.encode(), claims.encode(), 'sha256'))}"


def test_tls_takes_a_password_or_a_token(cluster, settings):
    def opened(user, options):
        place = f"127.0.0.1:{cluster.tls_port}/{settings['db'].split('/', 3)[3]}"
        return Engine(**settings | {"db": f"trino://{user}@{place}?{options}"})

    trusting, known = f"ca_file={cluster.certificate}", f"ontolive:{quote(trino.PASSWORD, safe='')}"
    for user, options in [(known, trusting), ("ontolive", f"{trusting}&token={_token(trino.TOKEN_KEY)}")]:
        with opened(user, options) as engine:
            assert rows(engine, "SELECT ?name { :1 :name ?name }") == ["part 1"]
    for user, options, words in [
        ("ontolive:secret", trusting, "refuses the user"),
        ("ontolive", f"{trusting}&token={_token('secret' * 12)}", "refuses the user"),
        (known, "", "no trusted TLS"),
    ]:
        with pytest.raises(SourceError, match=words) as refusal:
            opened(user, options)
        assert "secret" not in str(refusal.value)


def test_killing_a_worker_ends_the_answer_with_an_error_and_the_next_query_works(cluster, engine):
    cluster.add_workers(1)
    chunks = engine.query(PREFIX + _ENDLESS).serialize("csv")
    assert any(len(chunk) > 100 for chunk in chunks)
    eventually(
        lambda: cluster.execute("SELECT 1 FROM system.runtime.tasks WHERE node_id <> 'node0' AND state = 'RUNNING'")
    )
    cluster.nodes[-1].kill()
    with pytest.raises(SourceError, match="a node of Trino failed"):
        all(True for _ in chunks)
    assert rows(engine, "SELECT (COUNT(*) AS ?n) { ?x :name ?name }") == ["14"]


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("trino://127.0.0.1/c/s", "has a user"),
        ("trino://u@127.0.0.1:x/c/s", "cannot be read"),
        ("trino://u:secret@127.0.0.1/c/s?tls=false", "only sent over TLS"),
        ("trino://u@127.0.0.1/c/s?tokn=secret", "did you mean token"),
    ],
)
def test_a_bad_url_is_refused_without_its_secret(url, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        Engine(db=url)
    assert "secret" not in str(refusal.value)


def test_a_cluster_that_is_down_is_named():
    with pytest.raises(SourceError, match=f"cannot reach Trino at 127.0.0.1:{(port := free_port())}"):
        Engine(db=f"trino://u@127.0.0.1:{port}/c/s")
