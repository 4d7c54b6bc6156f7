"""PostgreSQL as a source: its connections, replicas, locks and prepared statements."""

import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from ontolive import Engine, OntoliveError, SourceError, Unsupported
from ontolive.sources.postgres.embedded import free_port
from tests.support.databases import execute
from tests.support.examples import PREFIX, rows, write_files
from tests.support.relay import Relay
from tests.support.servers import PATIENCE, eventually

THINGS = "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c')"
MANY = "CREATE TABLE t AS SELECT id, 'n' || id AS name FROM generate_series(1, 2000) id"
NAMES = ":{id} :name {name} <- SELECT id, name FROM t"
ALL = "SELECT ?n { ?x :name ?n }"
#: With a pool of one, this shows the state of the connection that answers.
PREPARED = """
:c :bytes {bytes} <- SELECT coalesce(sum(length(statement)), 0) AS bytes FROM pg_prepared_statements
:c :generic {n} <- SELECT coalesce(sum(generic_plans), 0) AS n FROM pg_prepared_statements WHERE statement ~ '[$]1'"""


def answered(engine, backend, query):
    snapshot = engine.upkeep.current()
    return backend.answer(snapshot.compile(PREFIX + query, "certain"), snapshot.version)


def test_nested_loops_need_one_connection(engine_for):
    engine = engine_for(MANY, NAMES, pool_size=1, pool_wait=0.2)
    outer, middle, inner = (iter(engine.query(PREFIX + ALL)) for _ in range(3))
    begun = [next(loop) for loop in (outer, middle, inner)]
    assert [len({first, *rest}) for first, rest in zip(begun, (outer, middle, inner), strict=True)] == [2000] * 3


def test_a_pinned_backend_reads_one_state_also_after_a_failed_or_unfinished_answer(database, tmp_path):
    dsn = database(MANY)
    mapping = f"{NAMES}\n:{{id}} :ratio {{r}} <- SELECT id, 1 / (id - 7) AS r FROM t"
    with Engine(db=dsn, **write_files(tmp_path, mapping), pool_size=1) as engine:
        with engine.backend.pinned() as data:
            overlapped, unfinished = (answered(engine, data, ALL) for _ in range(2))
            rest = overlapped.terms()
            next(rest)
            execute(dsn, "DELETE FROM t WHERE id > 10")
            with unfinished:
                next(unfinished.terms())
            with pytest.raises(SourceError, match="division by zero"):
                list(answered(engine, data, "SELECT * { ?x :ratio ?r }"))
            assert (len(list(rest)), len(list(answered(engine, data, ALL)))) == (1999, 2000)
        assert len(rows(engine, ALL)) == 10


def test_the_schema_and_a_pinned_primary_are_never_read_from_a_replica(database, tmp_path):
    primary, lagging = database(THINGS), database("CREATE TABLE t AS SELECT 1 AS id")
    with Engine(db=primary, replicas=[lagging], **write_files(tmp_path, NAMES)) as engine:
        for _ in range(3):
            engine.reload()
        for _ in range(2):
            assert not engine.backend.is_outdated()
            with engine.backend.pinned(primary=True) as data:
                assert len(list(answered(engine, data, ALL))) == 3
        assert [rows(engine, ALL) for _ in range(2)] == [["a", "b", "c"]] * 2


def test_only_ddl_that_the_mapping_can_see_drops_plans(database, tmp_path):
    dsn = database(f"{THINGS}; CREATE TABLE other (id int PRIMARY KEY)")
    with Engine(db=dsn, **write_files(tmp_path, NAMES), schema_check_interval=0.05, warm_queries=0) as engine:
        rows(engine, ALL)
        execute(
            dsn, "CREATE TABLE child (id int REFERENCES t); ALTER TABLE other ADD size int; CREATE VIEW v AS TABLE t"
        )
        time.sleep(0.5)
        assert engine.query(PREFIX + ALL).was_cached
        execute(dsn, "ALTER TABLE t DROP CONSTRAINT t_pkey CASCADE")
        eventually(lambda: not engine.query(PREFIX + ALL).was_cached)


def test_a_frozen_replica_is_passed_over_and_a_slow_one_is_not(database, tmp_path):
    dsn = database(THINGS)
    address = conninfo_to_dict(dsn)
    mapping = f"{NAMES}\n:c :port {{p}} <- SELECT current_setting('application_name') AS p FROM pg_sleep(1.5)"
    with ThreadPoolExecutor(6) as threads, Relay(address["host"], int(address["port"])) as relay:
        replica = make_conninfo(dsn, port=relay.port, application_name="replica")
        with Engine(db=dsn, replicas=[replica], **write_files(tmp_path, mapping)) as engine:
            slow = threads.map(lambda _: rows(engine, "SELECT ?p { :c :port ?p }"), range(6))
            assert sorted(slow) == [["ontolive"]] * 3 + [["replica"]] * 3
            relay.is_frozen = True
            before = relay.connections
            assert list(threads.map(lambda _: rows(engine, ALL), range(6), timeout=30)) == [["a", "b", "c"]] * 6
            assert relay.connections - before < 3, "one probe frees the three that wait"
            assert [rows(engine, ALL) for _ in range(4)] == [["a", "b", "c"]] * 4


def test_reading_the_catalog_does_not_wait_for_ever_on_a_lock(database, tmp_path):
    dsn = database(THINGS)
    with (
        Engine(db=dsn, **write_files(tmp_path, NAMES)) as engine,
        ThreadPoolExecutor(1) as threads,
        psycopg.connect(dsn) as migration,
    ):
        migration.execute("LOCK t")
        with pytest.raises(SourceError, match="lock timeout"):
            threads.submit(engine.reload).result(30)
        migration.rollback()
        assert rows(engine, ALL) == ["a", "b", "c"]


def test_prepared_statements_are_bounded_in_bytes(engine_for):
    engine = engine_for(THINGS, NAMES + PREPARED, pool_size=1, cache_bytes=2**18)
    for number in range(40):
        assert rows(engine, f"SELECT ?v{number}{'x' * 1000} {{ :1 :name ?v{number}{'x' * 1000} }}") == ["a"]
    assert 1000 < int(rows(engine, "SELECT ?n { :c :bytes ?n }")[0]) < 2**18 / 16 + 1000


def test_a_plan_is_shared_between_constants_only_where_none_selects_many_rows(engine_for):
    skewed = """CREATE TABLE t (id int PRIMARY KEY, name text); CREATE INDEX ON t (name); CREATE TABLE u (t int, n int);
        INSERT INTO t SELECT id, CASE WHEN id > 50 THEN 'common' ELSE 'n' || id END FROM generate_series(1, 3000) id;
        INSERT INTO u SELECT least(id, 50), id FROM t; ANALYZE"""
    engine = engine_for(skewed, f"{NAMES}\n:{{t}} :part {{n}} <- SELECT t, n FROM u{PREPARED}", pool_size=1)

    def generic_plans_after(query):
        for _ in range(8):
            rows(engine, query)
        return int(rows(engine, "SELECT ?n { :c :generic ?n }")[0])

    assert generic_plans_after("SELECT (COUNT(*) AS ?n) { ?x :name 'common' }") == 0
    assert generic_plans_after("SELECT (COUNT(*) AS ?n) { :50 :name ?name ; :part ?part }") == 0
    assert generic_plans_after("SELECT * { :7 :name ?n }") > 0


@pytest.mark.parametrize(
    ("password", "has_port"),
    [("first@second", True), ("first@second/third", True), ("first/second", False), ("first@second:third", False)],
)
def test_no_part_of_an_unescaped_password_is_shown(password, has_port):
    # The host is given apart, so that no piece of the password is looked up as a name.
    with pytest.raises(OntoliveError, match="percent-encode") as fault:
        Engine(db=f"postgresql://me:{password}@127.0.0.1/db?hostaddr=127.0.0.1" + f"&port={free_port()}" * has_port)
    assert not any(part in str(fault.value) for part in ("first", "second", "third"))


@pytest.mark.parametrize("pattern", [r"?x :name 'a\u0000b'", r"?x :name ?n FILTER(?n = 'a\u0000')"])
def test_a_constant_is_never_cut_at_a_null_character(engine_for, pattern):
    engine = engine_for(THINGS, NAMES)
    assert rows(engine, "SELECT ?x { ?x :name 'a' }") == [":1"]
    with pytest.raises(Unsupported, match=r"U\+0000"):
        rows(engine, f"SELECT ?x {{ {pattern} }}")


@pytest.mark.parametrize("prepared_statements", [True, False])
def test_init_sql_runs_before_every_connections_work(engine_for, prepared_statements):
    sql = f"CREATE SCHEMA s; SET search_path = s; {THINGS}"
    mapping = ":{id} :name {name} <- SELECT * FROM t WHERE name = current_setting('app.tenant')"
    init_sql = "SET search_path = s; SET app.tenant = 'b' -- the only one"
    engine = engine_for(sql, mapping, init_sql=init_sql, prepared_statements=prepared_statements)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(lambda _: rows(engine, ALL), range(6), timeout=PATIENCE)) == [["b"]] * 6
    with pytest.raises(SourceError, match=r"init_sql fails.*nobody"):
        engine_for(sql, mapping, init_sql="SET ROLE nobody", prepared_statements=prepared_statements)
