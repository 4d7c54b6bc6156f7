"""Several hosts and workers around one log: restores, outages, roll-outs and replicas."""

import contextlib
import itertools
import os
import signal
import time

import psycopg
import pytest

from ontolive import Engine, OntoliveError
from tests.support.databases import execute
from tests.support.examples import PREFIX, flags, obda, rows, write_files
from tests.support.logs import back_up, restore, unreachable
from tests.support.servers import eventually, serving

MAPPING = ":a a :A . :b a :B . :c a :C <- SELECT 1"
ONTOLOGY = ":Top a owl:Class ."
TOP = "SELECT ?x { ?x a :Top }"
ENV = {"ONTOLIVE_TBOX_SECRET": "s", "ONTOLIVE_WARM_QUERIES": "0"}


def under_top(name):
    return f":{name} rdfs:subClassOf :Top ."


def add(server, name):
    return server.request("POST", "/tbox/changes", {"add": under_top(name)}, {"Authorization": "Bearer s"}).json()


def members(server, **parameters):
    return "".join(sorted(row["x"][-1] for row in server.query(PREFIX + TOP, **parameters).rows()))


@contextlib.contextmanager
def frozen(server):
    os.killpg(server.process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.killpg(server.process.pid, signal.SIGCONT)


def test_a_host_that_was_cut_off_during_a_restore_follows_the_log_again(scratch, database, tmp_path):
    state = database()
    arguments = [*flags(scratch, tmp_path, MAPPING, ONTOLOGY), "--state", state]
    (tmp_path / "other").mkdir()
    elsewhere = ENV | {"TMPDIR": str(tmp_path / "other")}
    with serving(*arguments, env=ENV, workers=2) as one, serving(*arguments, env=elsewhere) as other:
        backup = back_up(state)
        add(one, "A")
        # The log comes back to the number that the other host has, then goes beyond it, then stays short of it.
        for names, stale in (("B", "a"), ("AC", "b"), ("B", "ac")):
            eventually(lambda stale=stale: members(other) == stale, 20)
            with frozen(other):
                restore(state, backup)
                assert [add(one, name)["version"] for name in names] == [*range(1, len(names) + 1)]
                assert {members(one) for _ in range(8)} == {names.lower()}
        eventually(lambda: members(other) == "b", 20)
        newest, first = other.get("/tbox/changes").json()["changes"]
        assert (newest["previous"], first["previous"]) == (first["hash"], None)


def test_an_earlier_version_is_not_remembered_across_a_restore(scratch, database, tmp_path):
    state = database()
    with Engine(db=scratch, state=state, **write_files(tmp_path, MAPPING, ONTOLOGY)) as engine:
        backup = back_up(state)
        for name in "AB":
            restore(state, backup)
            engine.change(add=under_top(name))
            engine.change(add=under_top("C"))
            assert rows(engine, TOP, version=1) == [f":{name.lower()}"]


def test_a_new_worker_that_cannot_read_the_log_answers_nothing_and_is_not_ready(scratch, database, tmp_path):
    state = database()
    with serving(*flags(scratch, tmp_path, MAPPING, ONTOLOGY), "--state", state, env=ENV) as server:
        add(server, "A")
        with unreachable(state):
            assert members(server) == "a"
            (worker,) = server.workers()
            os.kill(worker, signal.SIGKILL)
            eventually(lambda: set(server.workers()) - {worker})
            paths = ["/sparql?query=ASK%7B%7D", "/tbox", "/consistency", "/health/ready", "/health/live"]
            assert [server.get(path).status for path in paths] == [503, 503, 503, 503, 200]
        eventually(lambda: server.get("/health/ready").status == 200)
        assert members(server) == "a"


def test_a_revert_reaches_new_hosts_and_an_old_copy_does_not(scratch, database, tmp_path):
    state, hosts = database(), itertools.count()

    def new_host(ontology, age=0):
        (folder := tmp_path / str(next(hosts))).mkdir()
        arguments = flags(scratch, folder, MAPPING, ontology)
        os.utime(folder / "ontology.ttl", (time.time() - age,) * 2)
        return serving(*arguments, "--state", state, env=ENV)

    first, second = ONTOLOGY + under_top("A"), ONTOLOGY + under_top("B")
    with new_host(first) as server:
        add(server, "C")
    with new_host(second) as server:
        assert members(server) == "bc"
    with new_host(first, age=3600) as server:
        assert members(server) == "bc"
        warning = server.output()
    with new_host(first) as server:
        assert members(server) == "ac"
    assert "ontolive tbox replace" in warning


def test_files_that_a_command_has_reverted_are_the_newest_again(scratch, tmp_path, caplog):
    def engine(folder, ontology):
        (tmp_path / folder).mkdir()
        files = write_files(tmp_path / folder, MAPPING, ONTOLOGY + ontology)
        os.utime(files["ontologies"][0], (0, 0))
        return Engine(db=scratch, state=tmp_path / "state", **files)

    engine("first", "").close()
    with engine("second", under_top("A")) as edited:
        edited.rollback(0)
    engine("third", "").close()
    with engine("fourth", under_top("A") + under_top("B")) as later:
        assert rows(later, TOP) == [":a", ":b"] and "later edit" not in caplog.text


def test_the_guard_reads_the_primary_though_a_replica_lags(database, tmp_path):
    tables = "CREATE TABLE a (n int); CREATE TABLE b (n int); INSERT INTO a VALUES (1)"
    primary, lagging = database(f"{tables}; INSERT INTO b VALUES (1)"), database(tables)
    mapping = ":i{n} a :A <- SELECT n FROM a\n:i{n} a :B <- SELECT n FROM b"
    with serving(*flags(primary, tmp_path, mapping), env=ENV | {"ONTOLIVE_REPLICAS": lagging}) as server:
        body, headers = {"add": ":A owl:disjointWith :B ."}, {"Authorization": "Bearer s"}
        assert [server.request("POST", "/tbox/changes?guard=true", body, headers).status for _ in range(4)] == [409] * 4


def test_a_reload_that_waits_for_a_lock_fails_and_leaves_the_old_mapping_serving(database, tmp_path):
    dsn = database("CREATE TABLE t (n int); INSERT INTO t VALUES (1)")
    with Engine(db=dsn, **write_files(tmp_path, ":a a :Top <- SELECT 1")) as engine:
        (tmp_path / "mapping.txt").write_text(obda(":i{m} a :Top <- SELECT n + 1 AS m FROM t"))
        with psycopg.connect(dsn, options="-c idle_in_transaction_session_timeout=30s") as locker:
            locker.execute("LOCK TABLE t")
            with pytest.raises(OntoliveError):
                engine.reload()
            assert rows(engine, TOP) == [":a"]
        execute(dsn, "INSERT INTO t VALUES (2)")
        engine.reload()
        assert rows(engine, TOP) == [":i2", ":i3"]
