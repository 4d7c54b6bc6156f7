"""What fails in production, made to fail."""

import http.client
import os
import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

from ontolive import Engine, SourceError
from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.support.databases import execute
from tests.support.examples import PREFIX, flags, obda, rows, sql, write_files
from tests.support.servers import eventually, serving
from tests.support.soak import soak

MAPPING = """:a a :A <- SELECT 1
    :a a :Slow <- SELECT pg_sleep(100)::text
    :a a :Brief <- SELECT pg_sleep(1.5)::text
    :i{n} a :Many <- SELECT n FROM many"""
MANY = "CREATE TABLE many (n int PRIMARY KEY); INSERT INTO many SELECT generate_series(1, 400000)"
QUICK = PREFIX + "SELECT * { ?x a :A }"
ENV, BEARER = {"ONTOLIVE_TBOX_SECRET": "s"}, {"Authorization": "Bearer s"}


@pytest.fixture(scope="module")
def own():
    """A PostgreSQL that the tests may stop."""
    with EmbeddedPostgres() as server:
        execute(server.dsn(), MANY)
        yield server


def sleeping(dsn):
    return execute(dsn, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'")[0][0]


def begin(server, query):
    connection = server.connect()
    connection.request("GET", "/sparql?" + urlencode({"query": PREFIX + query}))
    return connection


def test_postgresql_restarts_and_the_state_store_with_it(own, tmp_path):
    with serving(*flags(own.dsn(), tmp_path, MAPPING), env=ENV) as server:
        assert server.query(QUICK).rows()
        own.stop()
        assert [server.query(QUICK).status, server.get("/health/ready").status, server.get("/health/live").status] == [
            503,
            503,
            200,
        ]
        assert own.password not in server.query(QUICK).text + server.output()
        own.start()
        assert server.query(QUICK).rows()
        own.stop()
        own.start()
        assert server.query(QUICK).rows() and server.get("/health/ready").status == 200


def test_without_the_state_store_queries_go_on_and_changes_are_refused(own, scratch, tmp_path):
    with serving(*flags(scratch, tmp_path, ":a a :A <- SELECT 1"), "--state", own.dsn(), env=ENV) as server:
        own.stop()
        refused = server.request("POST", "/tbox/changes", {"add": ":b a :A ."}, BEARER)
        assert (refused.status, len(server.query(QUICK).rows()), server.get("/health/ready").status) == (503, 1, 200)
        own.start()
        assert server.request("POST", "/tbox/changes", {"add": ":b a :A ."}, BEARER).json()["version"] == 1


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it limits the size of another process's files")
def test_a_full_disk_refuses_the_change_wholly(scratch, tmp_path):
    with serving(*flags(scratch, tmp_path, ":a a :A <- SELECT 1"), env=ENV) as server:
        resource.prlimit(server.workers()[0], resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
        large = {"add": "".join(f":b{n} a :A ." for n in range(5000))}
        assert server.request("POST", "/tbox/changes", large, BEARER).status == 503
        assert len(server.query(QUICK).rows()) == 1
        resource.prlimit(server.workers()[0], resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert server.request("POST", "/tbox/changes", large, BEARER).json()["version"] == 1


def test_a_dry_pool_refuses_and_a_client_that_leaves_cancels_its_statement(own, tmp_path):
    with serving(
        *flags(own.dsn(), tmp_path, MAPPING), env={"ONTOLIVE_POOL_SIZE": "1", "ONTOLIVE_POOL_WAIT": "200ms"}
    ) as server:
        connection = begin(server, "ASK { ?x a :Slow }")
        eventually(lambda: sleeping(own.dsn()))
        assert server.query(QUICK).json()["code"] == "busy"
        connection.close()
        eventually(lambda: not sleeping(own.dsn()), 30)
        assert eventually(lambda: server.query(QUICK).status == 200)


def test_a_client_can_tell_that_an_answer_is_cut(own, tmp_path):
    with serving(*flags(own.dsn(), tmp_path, MAPPING)) as server:
        response = begin(server, "SELECT * { ?x a :Many . ?y a :Many }").getresponse()
        assert response.status == 200 and response.read(1000)
        execute(own.dsn(), "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'ontolive'")
        with pytest.raises(http.client.IncompleteRead):
            response.read()
        assert len(server.query(PREFIX + "SELECT * { ?x a :Many }").rows()) == 400_000


def test_a_dead_worker_is_replaced_and_sigterm_drains(own, tmp_path):
    with serving(*flags(own.dsn(), tmp_path, MAPPING), env=ENV) as server, ThreadPoolExecutor() as threads:
        server.request("POST", "/tbox/changes", {"add": ":b a :A ."}, BEARER)
        os.kill(server.workers()[0], signal.SIGKILL)
        eventually(lambda: "SIGKILL" in server.output())
        assert len(server.query(QUICK).rows()) == 2
        running = threads.submit(server.query, PREFIX + "SELECT * { ?x a :Brief }")
        eventually(lambda: sleeping(own.dsn()))
        server.process.terminate()
        assert running.result().rows() == [{"x": "http://e/a"}]
        assert server.process.wait(60) == 0


def test_sighup_reloads_the_mapping_and_a_failed_reload_keeps_the_old_one(scratch, tmp_path):
    with serving(*flags(scratch, tmp_path, ":a a :A <- SELECT 1")) as server:
        (tmp_path / "mapping.txt").write_text(obda(":b a :A <- SELECT FROM nowhere"))
        server.process.send_signal(signal.SIGHUP)
        eventually(lambda: "the old one stays in use" in server.output())
        assert server.query(QUICK).rows() == [{"x": "http://e/a"}]
        (tmp_path / "mapping.txt").write_text(obda(":b a :A <- SELECT 1"))
        server.process.send_signal(signal.SIGHUP)
        eventually(lambda: server.query(QUICK).rows() == [{"x": "http://e/b"}])


def test_a_dropped_key_is_noticed(database, tmp_path):
    dsn = database("CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (1)")
    with Engine(db=dsn, **write_files(tmp_path, ":i{n} a :A <- SELECT * FROM t"), schema_check_interval=0.1) as engine:
        assert "DISTINCT" not in sql(engine, QUICK)
        execute(dsn, "ALTER TABLE t DROP CONSTRAINT t_pkey; INSERT INTO t VALUES (1)")
        eventually(lambda: rows(engine, QUICK) == [":i1"])
        execute(dsn, "ALTER TABLE t RENAME n TO m")
        with pytest.raises(SourceError, match="the schema has changed"):
            rows(engine, QUICK)


def test_a_short_soak():
    found = soak(seconds=12, clients=8)
    assert (found["wrong answers"], found["other statuses"], found["changes lost"]) == (0, 0, 0)
    assert found["right answers"] > 100 and found["changes acknowledged"] > 10
